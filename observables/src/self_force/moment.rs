//! The particle's position and four-velocity at points of its orbit, and means over proper time.

use std::f64::consts::TAU;
use std::sync::Arc;

use discotex_solvers::Result;
use discotex_solvers::engine::{Equation, Trajectory};

use super::charge::Charge;
use super::quantities::of_orbit;
use crate::source::Source;
use crate::source::mode::Field;

/// The particle at one time, in Schwarzschild coordinates.
#[derive(Clone, Debug)]
pub struct Moment {
    /// σ, t and the worldline's variables, as the kernel takes them.
    pub state: Vec<f64>,
    pub r: f64,
    pub phi: f64,
    /// dr/dt and dφ/dt.
    pub velocity: f64,
    pub rotation: f64,
    /// dr*/dt.
    pub tortoise_velocity: f64,
    /// uᵗ.
    pub clock: f64,
    /// dt/dτ along the worldline, for the chart's τ.
    pub lapse: f64,
    pub energy: f64,
    pub angular_momentum: f64,
    pub is_circular: bool,
    /// The scalar field's regularisation parameters B, at the points that an [`Orbital`] holds.
    pub singular: Option<[f64; 4]>,
}

impl Moment {
    /// At a hyperboloidal time within the period.
    pub fn at(source: &Source, equation: &Equation, tau: f64) -> Result<Self> {
        let trajectory = &source.motion.trajectory;
        let azimuth = source.motion.azimuth;
        let state = trajectory.state(tau);
        let sigma = state[0];
        let lapse = trajectory.rate(1, tau);
        let is_circular = source.orbit.is_circular();
        let sigma_velocity = trajectory.rate(0, tau) / lapse;
        let tortoise_velocity = equation.chart_slopes(sigma)[2] * sigma_velocity;
        let rotation = trajectory.rate(azimuth, tau) / lapse;
        let problem = &source.subject.kernels[0];
        let velocity = of_orbit(problem, "dr_dx", &state, [0.0; 2])? * tortoise_velocity;
        let get = |name: &str| of_orbit(problem, name, &state, [velocity, rotation]);
        Ok(Self {
            r: if is_circular {
                source.orbit.p()
            } else {
                equation.radius(sigma)
            },
            phi: state[azimuth],
            clock: get("dt_dtau")?,
            energy: get("energy")?,
            angular_momentum: get("angular_momentum")?,
            velocity,
            tortoise_velocity,
            rotation,
            lapse,
            is_circular,
            singular: None,
            state,
        })
    }

    /// The starts of so many even steps in τ over the period, each with its weight in a mean over proper time.
    pub fn over_period(
        source: &Source,
        equation: &Equation,
        count: usize,
    ) -> Result<Vec<(Self, f64)>> {
        let [from, to] = source.motion.times;
        let at = |j: usize| {
            Self::at(
                source,
                equation,
                from + (to - from) * j as f64 / count as f64,
            )
        };
        let all: Vec<_> = (0..count).map(at).collect::<Result<_>>()?;
        let proper_time = |moment: &Self| moment.lapse / moment.clock;
        let total: f64 = all.iter().map(proper_time).sum();
        let weighted = |moment: Self| {
            let weight = proper_time(&moment) / total;
            (moment, weight)
        };
        Ok(all.into_iter().map(weighted).collect())
    }

    /// Adds the regularisation parameters, and gives the charge's worldline through this point from τ = 0.
    fn regularise(&mut self, source: &Source, charge: &Charge) -> Result<Arc<Trajectory>> {
        let trajectory = if charge.problem().table.is_some() {
            source.motion.trajectory.clone()
        } else {
            let sigma = self.state[0];
            let [t, _] = charge.equation.chart(0.0, sigma);
            let state = charge.state_on_path(sigma, t, 0.0, [self.velocity, self.rotation])?;
            Arc::new(Trajectory::through(&charge.equation, 0.0, &state, 0.0)?)
        };
        self.singular = Some(charge.singular_field(&trajectory, 0.0)?.parameters);
        Ok(trajectory)
    }

    /// uʳ.
    pub fn speed(&self) -> f64 {
        self.clock * self.velocity
    }
}

/// What the multipoles of one orbit share.
pub struct Orbital<'a> {
    pub source: &'a Source,
    pub field: Field,
    /// Whether it is a geodesic of a shipped field on Schwarzschild, whose higher regularisation parameters are known.
    pub is_published: bool,
    /// The points and weights of the trapezoidal rule for a mean over proper time.
    pub means: Vec<(Moment, f64)>,
    /// At χ = 2πk/N: the share of the period in τ that has passed, t and the moment.
    pub samples: Vec<(f64, f64, Moment)>,
}

/// The points of that rule, for each unit of (dφ/dt at periastron)/(Ωr √(1 − e)). It was fitted so that the
/// means have an error of 1e-13.
const MOMENTS_PER_BAND: f64 = 48.0;

impl<'a> Orbital<'a> {
    /// A circular orbit has no samples.
    pub fn new(
        source: &'a Source,
        field: Field,
        is_published: bool,
        equation: &Equation,
        samples: usize,
    ) -> Result<Self> {
        let motion = &source.motion;
        let [from, to] = motion.times;
        let at = |k: usize| {
            let tau = motion.when_anomaly(equation, source.orbit, TAU * k as f64 / samples as f64);
            let moment = Moment::at(source, equation, tau)?;
            Ok(((tau - from) / (to - from), moment.state[1], moment))
        };
        let bands = motion.fastest_rotation / source.libration() / (1.0 - source.orbit.e()).sqrt();
        let (count, samples) = if source.orbit.is_circular() {
            (1, 0)
        } else {
            ((MOMENTS_PER_BAND * bands) as usize, samples)
        };
        let mut orbital = Self {
            is_published,
            source,
            field,
            means: Moment::over_period(source, equation, count)?,
            samples: (0..samples).map(at).collect::<Result<_>>()?,
        };
        if field == Field::Scalar {
            let charge = Charge::new(&source.subject.kernels[0])?;
            let means = orbital.means.iter_mut().map(|(moment, _)| moment);
            let samples = orbital.samples.iter_mut().map(|(.., moment)| moment);
            for (index, moment) in means.chain(samples).enumerate() {
                let trajectory = moment.regularise(source, &charge)?;
                if index == 0 {
                    charge.check_source(&trajectory, 0.0)?;
                }
            }
        }
        Ok(orbital)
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
