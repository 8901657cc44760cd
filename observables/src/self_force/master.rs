//! From a mode's master function to the field or the metric at the particle.

use discotex_runtime::Sample;
use discotex_runtime::engine::Equation;
use num_complex::Complex64;

use crate::source::Source;
use crate::source::mode::{Field, Mode};

/// Named numbers.
pub type Values<T> = Vec<(&'static str, T)>;

/// What one mode gives on one side of the particle.
pub struct Quantities {
    pub amplitudes: Values<Complex64>,
    /// Its parts of the quantities at the particle, each over its harmonic.
    pub parts: Values<Complex64>,
}

/// Ψ and its first two r-derivatives at fixed t, when the particle is at φ = 0.
pub struct Master {
    psi: Complex64,
    slope: Complex64,
    curvature: Complex64,
    r: f64,
    rotation: f64,
}

impl Master {
    pub fn new(source: &Source, mode: Mode, equation: &Equation, tau: f64, sample: Sample) -> Self {
        let (sigma, r, rotation) = (sample.position, source.orbit.p(), source.rotation());
        let (f, omega) = (1.0 - 2.0 / r, f64::from(mode.m) * rotation);
        let [lapse, tilt, stretch] = equation.chart_slopes(sigma);
        let turn = Complex64::cis(omega * equation.chart(tau, sigma)[0]);
        let psi = sample.psi * turn;
        let slope = (sample.slope - tilt * sample.pi / lapse) * turn / (f * stretch);
        // The equation gives the second derivative with fewer rounding errors than the grid does.
        let potential = equation.operator(sigma).q / (lapse * stretch.abs());
        let curvature = ((potential - omega * omega) * psi / f - 2.0 * slope / (r * r)) / f;
        Self {
            psi,
            slope,
            curvature,
            r,
            rotation,
        }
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
            ..self
        }
    }

    pub fn quantities(&self, field: Field, mode: Mode) -> Quantities {
        let Self {
            psi,
            slope,
            curvature,
            r,
            rotation,
        } = *self;
        let (f, clock_squared) = (1.0 - 2.0 / r, r / (r - 3.0));
        let d_phi = Complex64::new(0.0, mode.m.into());
        let d_t = -rotation * d_phi;
        let mut amplitudes = vec![("psi", psi), ("dpsi_dr", slope)];
        let parts = match field {
            Field::Scalar => vec![
                ("field", psi / r),
                ("F_t", d_t * psi / r),
                ("F_r", (slope - psi / r) / r),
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
                let metric = [
                    ("h_tt", h_tt),
                    ("h_tr", r * d_t * (slope + b * psi)),
                    ("h_rr", h_tt / (f * f)),
                ];
                amplitudes.extend(metric.into_iter().chain([("K", k)]));
                let h_uu = clock_squared * (h_tt + (rotation * r).powi(2) * k);
                metric
                    .into_iter()
                    .chain([("h_phi_phi", r * r * k), ("h_uu", h_uu)])
                    .collect()
            }
            Field::Gravity => {
                let (h_t, h_r) = (f / 2.0 * (psi + r * slope), r * d_t * psi / (2.0 * f));
                let h_t_slope =
                    (psi + r * slope) / (r * r) + f / 2.0 * (2.0 * slope + r * curvature);
                let beta = [("beta", h_t / r), ("dbeta_dr", (h_t_slope - h_t / r) / r)];
                amplitudes.extend([("h_t", h_t), ("h_r", h_r)].into_iter().chain(beta));
                let h_uu = 2.0 * clock_squared * rotation * h_t;
                let force = f * clock_squared * rotation * h_t_slope;
                vec![
                    ("h_t_phi", h_t),
                    ("h_r_phi", h_r),
                    ("h_uu", h_uu),
                    ("h_uu_odd", h_uu),
                    ("F_up_r_odd", force),
                ]
            }
        };
        Quantities { amplitudes, parts }
    }
}
