//! From a mode's master function to the field or the metric at the particle.

use discotex_runtime::Sample;
use discotex_runtime::engine::Equation;
use num_complex::Complex64;

use rustfft::FftPlanner;

use super::moment::Moment;
use super::periodic::Periodic;
use crate::source::mode::{Field, Mode};

/// Named numbers.
pub type Values<T> = Vec<(&'static str, T)>;

/// What one mode gives on one side of the particle.
pub struct Quantities {
    pub amplitudes: Values<Complex64>,
    /// Its parts of the quantities at the particle, each over its harmonic.
    pub parts: Values<Complex64>,
}

/// Ψ and its derivatives in r and t at the particle, times exp(imφ).
#[derive(Clone, Copy)]
pub struct Master {
    psi: Complex64,
    slope: Complex64,
    curvature: Complex64,
    rate: Complex64,
    rate_of_slope: Complex64,
    moment: Moment,
}

/// The potential V, and Ψ, ∂tΨ and ∂xΨ times a phase.
fn plain(equation: &Equation, sample: &Sample, turn: Complex64) -> (f64, [Complex64; 3]) {
    let [lapse, tilt, stretch] = equation.chart_slopes(sample.position);
    let rate = sample.pi / lapse;
    let potential = equation.operator(sample.position).q / (lapse * stretch.abs());
    (
        potential,
        [sample.psi, rate, (sample.slope - tilt * rate) / stretch].map(|value| value * turn),
    )
}

impl Master {
    /// From Ψ, ∂tΨ and ∂xΨ, and the rates of the last two along the worldline. With the equation those
    /// give the second derivatives, with fewer errors than the grid does.
    fn new(
        moment: Moment,
        potential: f64,
        [psi, rate, along_x]: [Complex64; 3],
        [of_rate, of_along_x]: [Complex64; 2],
    ) -> Self {
        let (r, f) = (moment.r, 1.0 - 2.0 / moment.r);
        let (v, slope) = (moment.velocity / f, along_x / f);
        let twice = (of_rate - v * of_along_x + potential * psi) / (1.0 - v * v);
        Self {
            psi,
            slope,
            curvature: (twice / f - 2.0 * slope / (r * r)) / f,
            rate,
            rate_of_slope: (of_along_x - v * twice) / f,
            moment,
        }
    }

    /// On a circular orbit, from the slice τ.
    pub fn circular(
        moment: Moment,
        mode: Mode,
        equation: &Equation,
        tau: f64,
        sample: Sample,
    ) -> Self {
        let d_t = Complex64::new(0.0, -f64::from(mode.m) * moment.rotation);
        let (potential, [psi, _, along_x]) = plain(
            equation,
            &sample,
            (-d_t * equation.chart(tau, sample.position)[0]).exp(),
        );
        Self::new(
            moment,
            potential,
            [psi, d_t * psi, along_x],
            [d_t * d_t * psi, d_t * along_x],
        )
    }

    /// At each of some even steps over a period of this length in τ.
    pub fn along<'a>(
        steps: impl Iterator<Item = (&'a Moment, &'a Sample)>,
        mode: Mode,
        equation: &Equation,
        length: f64,
        planner: &mut FftPlanner<f64>,
    ) -> Vec<Self> {
        let m = f64::from(mode.m);
        let all: Vec<_> = steps
            .map(|(moment, sample)| {
                (
                    moment,
                    plain(equation, sample, Complex64::cis(m * moment.phi)),
                )
            })
            .collect();
        let rates = [1, 2].map(|part| {
            Periodic::new(
                all.iter().map(|(_, (_, values))| values[part]).collect(),
                planner,
            )
            .rates(planner)
        });
        let master =
            |(step, &(moment, (potential, values))): (usize, &(&Moment, (f64, [Complex64; 3])))| {
                let rate = |part: usize| {
                    rates[part][step] / (length * moment.lapse)
                        - Complex64::new(0.0, m * moment.rotation) * values[part + 1]
                };
                Self::new(*moment, potential, values, [rate(0), rate(1)])
            };
        all.iter().enumerate().map(master).collect()
    }

    /// The angle by which the jump of the slope, from here to the other side, misses being real.
    pub fn slip(&self, other: &Self) -> f64 {
        let kink = other.slope - self.slope;
        (kink.im / kink.re).atan()
    }

    pub fn turned(self, angle: f64) -> Self {
        let turn = Complex64::cis(angle);
        Self {
            psi: self.psi * turn,
            slope: self.slope * turn,
            curvature: self.curvature * turn,
            rate: self.rate * turn,
            rate_of_slope: self.rate_of_slope * turn,
            ..self
        }
    }

    pub fn quantities(&self, field: Field, mode: Mode) -> Quantities {
        let Self {
            psi,
            slope,
            curvature,
            rate,
            rate_of_slope,
            moment,
        } = *self;
        let Moment {
            r,
            velocity,
            rotation,
            clock,
            ..
        } = moment;
        let (f, clock_squared) = (1.0 - 2.0 / r, clock * clock);
        let mut amplitudes = vec![("psi", psi), ("dpsi_dr", slope)];
        let parts = match field {
            Field::Scalar => vec![
                ("field", psi / r),
                ("F_t", rate / r),
                ("F_r", (slope - psi / r) / r),
                ("F_phi", Complex64::new(0.0, mode.m.into()) * psi / r),
            ],
            Field::Gravity if mode.is_even() => {
                let lambda = f64::from((mode.l - 1) * (mode.l + 2)) / 2.0;
                let (big, below) = (lambda + 3.0 / r, lambda * r + 3.0);
                // K = fΨ′ + aΨ, and b is Ψ's factor in h_tr = r ∂t(Ψ′ + bΨ).
                let a = (lambda * (lambda + 1.0) + 3.0 * (lambda + 2.0 / r) / r) / below;
                let a_slope = (-3.0 * (lambda + 4.0 / r) / (r * r) - a * lambda) / below;
                let b = (lambda * (1.0 - 3.0 / r) - 3.0 / (r * r)) / (f * below);
                let k = f * slope + a * psi;
                let k_slope = f * curvature + (2.0 / (r * r) + a) * slope + a_slope * psi;
                let h_tt = big * ((lambda + 1.0) * psi / r - k) + r * f * k_slope;
                let (h_tr, h_rr) = (r * (rate_of_slope + b * rate), h_tt / (f * f));
                let metric = [("h_tt", h_tt), ("h_tr", h_tr), ("h_rr", h_rr)];
                amplitudes.extend(metric.into_iter().chain([("K", k)]));
                let h_uu = clock_squared
                    * (h_tt
                        + velocity * (2.0 * h_tr + velocity * h_rr)
                        + (rotation * r).powi(2) * k);
                metric
                    .into_iter()
                    .chain([("h_phi_phi", r * r * k), ("h_uu", h_uu)])
                    .collect()
            }
            Field::Gravity => {
                let (h_t, h_r) = (f / 2.0 * (psi + r * slope), r * rate / (2.0 * f));
                let h_t_slope =
                    (psi + r * slope) / (r * r) + f / 2.0 * (2.0 * slope + r * curvature);
                let beta = [("beta", h_t / r), ("dbeta_dr", (h_t_slope - h_t / r) / r)];
                amplitudes.extend([("h_t", h_t), ("h_r", h_r)].into_iter().chain(beta));
                let h_uu = 2.0 * clock_squared * rotation * (h_t + velocity * h_r);
                let force = f * clock_squared * rotation * h_t_slope;
                let parts = [
                    ("h_t_phi", h_t),
                    ("h_r_phi", h_r),
                    ("h_uu", h_uu),
                    ("h_uu_odd", h_uu),
                ];
                // That force is a circular orbit's.
                parts
                    .into_iter()
                    .chain(moment.is_circular.then_some(("F_up_r_odd", force)))
                    .collect()
            }
        };
        Quantities { amplitudes, parts }
    }
}
