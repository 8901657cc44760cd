//! The particle at one moment of its orbit.

use std::f64::consts::TAU;

use discotex_runtime::engine::Equation;

use crate::source::Source;

/// In Schwarzschild's coordinates.
#[derive(Clone, Copy, Debug)]
pub struct Moment {
    pub r: f64,
    pub phi: f64,
    /// dr/dt and dφ/dt.
    pub velocity: f64,
    pub rotation: f64,
    /// uᵗ.
    pub clock: f64,
    /// dt/dτ along the worldline, for the chart's τ.
    pub lapse: f64,
    pub energy: f64,
    pub angular_momentum: f64,
    pub is_circular: bool,
}

impl Moment {
    /// At a chart time within the period.
    pub fn at(source: &Source, equation: &Equation, tau: f64) -> Self {
        let (p, e, trajectory) = (
            source.orbit.p(),
            source.orbit.e(),
            &source.motion.trajectory,
        );
        let (sigma, lapse, phi) = (
            trajectory.value(0, tau),
            trajectory.rate(1, tau),
            source.motion.azimuth,
        );
        let r = if source.orbit.is_circular() {
            p
        } else {
            equation.radius(sigma)
        };
        let (energy, f) = (
            (((p - 2.0).powi(2) - 4.0 * e * e) / (p * (p - 3.0 - e * e))).sqrt(),
            1.0 - 2.0 / r,
        );
        Self {
            r,
            phi: trajectory.value(phi, tau),
            velocity: f * equation.chart_slopes(sigma)[2] * trajectory.rate(0, tau) / lapse,
            rotation: trajectory.rate(phi, tau) / lapse,
            clock: energy / f,
            lapse,
            energy,
            is_circular: source.orbit.is_circular(),
            angular_momentum: p / (p - 3.0 - e * e).sqrt(),
        }
    }

    /// The starts of so many even steps in τ over the period, each with its weight in a mean over proper time.
    pub fn over_period(source: &Source, equation: &Equation, count: usize) -> Vec<(Self, f64)> {
        let [from, to] = source.motion.times;
        let all: Vec<_> = (0..count)
            .map(|j| {
                Self::at(
                    source,
                    equation,
                    from + (to - from) * j as f64 / count as f64,
                )
            })
            .collect();
        let total: f64 = all.iter().map(|moment| moment.lapse / moment.clock).sum();
        all.into_iter()
            .map(|moment| (moment, moment.lapse / moment.clock / total))
            .collect()
    }

    /// uʳ.
    pub fn speed(&self) -> f64 {
        self.clock * self.velocity
    }
}

/// What the multipoles of one orbit share.
pub struct Orbital<'a> {
    pub source: &'a Source,
    /// Enough moments for a mean over the orbit, with their weights.
    pub means: Vec<(Moment, f64)>,
    /// At χ = 2πk/N: the share of the period in τ that has passed, t and the moment.
    pub samples: Vec<(f64, f64, Moment)>,
}

/// The moments that resolve a smooth function of the orbit, for each harmonic in a band as wide as the
/// rotation at periastron; fitted to an error of 1e-13.
const MOMENTS_PER_BAND: f64 = 48.0;

impl<'a> Orbital<'a> {
    /// A circular orbit has no samples.
    pub fn new(source: &'a Source, equation: &Equation, samples: usize) -> Self {
        let (motion, [from, to]) = (&source.motion, source.motion.times);
        let at = |k: usize| {
            let tau = motion.when_anomaly(TAU * k as f64 / samples as f64);
            (
                (tau - from) / (to - from),
                motion.trajectory.value(1, tau),
                Moment::at(source, equation, tau),
            )
        };
        let bands = motion.fastest_rotation / source.libration() / (1.0 - source.orbit.e()).sqrt();
        let (count, samples) = if source.orbit.is_circular() {
            (1, 0)
        } else {
            ((MOMENTS_PER_BAND * bands) as usize, samples)
        };
        Self {
            source,
            means: Moment::over_period(source, equation, count),
            samples: (0..samples).map(at).collect(),
        }
    }

    /// The largest (uᵗ)² on the orbit. The multipoles of the particle's field start to fall near this l.
    pub fn beam(&self) -> f64 {
        self.means[0].0.clock.powi(2)
    }

    /// The mean over proper time.
    pub fn mean(&self, of: impl Fn(&Moment) -> f64) -> f64 {
        self.means
            .iter()
            .map(|(moment, weight)| weight * of(moment))
            .sum()
    }
}
