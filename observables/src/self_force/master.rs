//! A mode's master function and its derivatives at the particle, and the quantities of `[at_particle]`.

use discotex_solvers::engine::Equation;
use discotex_solvers::kernel::AtParticle;
use discotex_solvers::{Problem, Sample};
use num_complex::Complex64;

use rustfft::FftPlanner;

use super::moment::Moment;
use super::periodic::Periodic;
use crate::source::mode::Mode;

/// Named numbers.
pub type Values<T> = Vec<(&'static str, T)>;

/// What one mode gives on one side of the particle.
pub struct Quantities {
    pub amplitudes: Values<Complex64>,
    /// Its terms in the sums over m.
    pub parts: Values<Complex64>,
}

/// The field on one side of the particle.
#[derive(Clone, Copy)]
pub struct Master<'a> {
    /// Ψ, ∂tΨ, ∂xΨ, ∂t²Ψ, ∂t∂xΨ and ∂x²Ψ, times exp(imφ).
    derivatives: [Complex64; 6],
    moment: &'a Moment,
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

impl<'a> Master<'a> {
    /// From Ψ, ∂tΨ and ∂xΨ, and the rates of the last two along the worldline. With the equation those
    /// give the second derivatives, with fewer errors than the grid does.
    fn new(
        moment: &'a Moment,
        potential: f64,
        [psi, rate, along_x]: [Complex64; 3],
        [of_rate, of_along_x]: [Complex64; 2],
    ) -> Self {
        let v = moment.tortoise_velocity;
        let twice_x = (of_rate - v * of_along_x + potential * psi) / (1.0 - v * v);
        let mixed = of_along_x - v * twice_x;
        Self {
            derivatives: [psi, rate, along_x, of_rate - v * mixed, mixed, twice_x],
            moment,
        }
    }

    /// On a circular orbit, from the slice τ.
    pub fn circular(
        moment: &'a Moment,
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
    pub fn along<'s>(
        steps: impl Iterator<Item = (&'a Moment, &'s Sample)>,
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
        let master = |(step, &(moment, (potential, values))): (
            usize,
            &(&'a Moment, (f64, [Complex64; 3])),
        )| {
            let rate = |part: usize| {
                rates[part][step] / (length * moment.lapse)
                    - Complex64::new(0.0, m * moment.rotation) * values[part + 1]
            };
            Self::new(moment, potential, values, [rate(0), rate(1)])
        };
        all.iter().enumerate().map(master).collect()
    }

    /// The angle by which the jump of the slope, from here to the other side, misses being real.
    pub fn slip(&self, other: &Self) -> f64 {
        let kink = other.derivatives[2] - self.derivatives[2];
        (kink.im / kink.re).atan()
    }

    pub fn turned(self, angle: f64) -> Self {
        Self {
            derivatives: self.derivatives.map(|value| value * Complex64::cis(angle)),
            ..self
        }
    }

    /// `problem` is that of its mode.
    pub fn quantities(&self, problem: &Problem) -> Quantities {
        let moment = self.moment;
        let values = problem.at_particle(
            &moment.state,
            [moment.velocity, moment.rotation],
            self.derivatives,
        );
        let of_kinds = |kinds: &[AtParticle]| {
            let all = problem.outline().at_particle.iter().zip(&values);
            all.filter(|((kind, _), _)| kinds.contains(kind))
                .map(|((_, name), value)| (*name, *value))
                .collect()
        };
        let sums = [AtParticle::Sum, AtParticle::CircularSum];
        Quantities {
            amplitudes: of_kinds(&[AtParticle::Amplitude]),
            parts: of_kinds(&sums[..1 + usize::from(moment.is_circular)]),
        }
    }
}
