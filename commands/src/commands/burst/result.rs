//! A burst's result, which the command and the Rust library share.

use discotex_observables::{
    self as observables, Catalogue, Direction, Emission, Fate, FluxOptions, Mode, Modes, Radiated,
    Sampling, SavedModes, Subject, Unbound, sum_of_modes,
};
use discotex_solvers::{Result, require};

use crate::output::strain::{Strain, even_times};
use crate::output::totals::Totals;

pub const DEFAULT_SAMPLES: u32 = 2001;
pub const MOST_SAMPLES: u32 = 20_000;

/// What to compute of a flyby or a plunge.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct BurstOptions {
    /// The black hole's spin; a negative one makes the orbit retrograde. By default it is zero, or
    /// the problem's own.
    pub spin: Option<f64>,
    /// The modes to sum.
    pub modes: Modes,
    /// The error allowed, relative to the energy of those modes. The default is 1e-9.
    pub tolerance: f64,
    /// The direction [θ, φ] in which to compute the strain, if any. θ is from the orbit's angular
    /// momentum, and φ from the particle's position at t = 0.
    pub direction: Option<[f64; 2]>,
}

impl Default for BurstOptions {
    fn default() -> Self {
        Self {
            spin: None,
            modes: Modes::default(),
            tolerance: FluxOptions::default().tolerance,
            direction: None,
        }
    }
}

/// The radiation of a flyby or a plunge, over all time.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Burst {
    /// Whether the particle escapes or falls in.
    pub fate: Fate,
    /// Each mode with m ≥ 0, together with −m, in rising order.
    pub modes: Vec<(Mode, Totals)>,
    /// Their sum. For [`Modes::Converged`] its errors cover the modes that were left out.
    pub total: Totals,
    /// The waveform of gravity, if a direction was given.
    pub strain: Option<Strain>,
    /// Reasons to doubt the result, such as a tolerance that was not met.
    pub warnings: Vec<String>,
}

impl Burst {
    pub(super) fn new(
        solver: &observables::Burst,
        views: &Sampling,
        emission: &Emission,
        direction: Direction,
    ) -> Self {
        let fate = solver.fate();
        let totals = |one: &Radiated| Totals {
            angular_momentum_error: Some(one.angular_momentum_error()),
            ..Totals::new(&one.flux(), fate == Fate::Flyby)
        };
        let with_opposite = |&Radiated { l, m, .. }: &Radiated| {
            let pair = emission
                .modes
                .iter()
                .filter(|one| (one.l, one.m.abs()) == (l, m));
            (Mode { l, m }, totals(&sum_of_modes(pair)))
        };
        let strain = (solver.subject().has_strain() && !views.times.is_empty()).then(|| {
            let (values, error) = emission.strain(direction);
            Strain {
                u: views.times.clone(),
                h_plus: values.iter().map(|h| h.re).collect(),
                h_cross: values.iter().map(|h| -h.im).collect(),
                error,
            }
        });
        let modes = emission.modes.iter().filter(|one| one.m >= 0);
        Self {
            fate,
            modes: modes.map(with_opposite).collect(),
            total: totals(&emission.total),
            strain,
            warnings: emission.warnings.clone(),
        }
    }
}

/// The retarded times of the waveform, and the frequencies of the spectrum.
pub fn views(
    solver: &observables::Burst,
    from: Option<f64>,
    to: Option<f64>,
    samples: u32,
) -> Result<Sampling> {
    let [first, last] = solver.usual_times()?;
    let [earliest, latest] = solver.known_times();
    let known = earliest.min(first)..=latest.max(last);
    let from = from.unwrap_or(first);
    let to = to.unwrap_or(last);
    require!(
        from < to,
        "the waveform would end, at {to}, before it starts, at {from}"
    );
    require!(
        known.contains(&from) && known.contains(&to),
        "the waveform of this orbit is known from u = {:.0} to {:.0}",
        known.start().ceil(),
        known.end().floor()
    );
    Ok(Sampling {
        times: even_times(from, to, samples),
        frequencies: solver.usual_frequencies(),
    })
}

/// The burst of a particle with this energy and angular momentum, with no files and no checkpoint.
pub fn burst(
    catalogue: &Catalogue,
    subject: &Subject,
    energy: f64,
    angular_momentum: f64,
    options: &BurstOptions,
) -> Result<Burst> {
    let mut sum = FluxOptions::default();
    sum.modes = options.modes;
    sum.tolerance = options.tolerance;
    let orbit = Unbound {
        energy,
        angular_momentum,
        spin: options.spin,
    };
    let solver = observables::Burst::new(catalogue, subject, orbit, &sum)?;
    let [theta, phi] = options.direction.unwrap_or_default();
    let direction = Direction::new(theta, phi)?;
    let views = match options.direction {
        Some(_) => views(&solver, None, None, DEFAULT_SAMPLES)?,
        None => Sampling::default(),
    };
    let memory = SavedModes {
        kept: Vec::new(),
        keep: &|_| Ok(()),
    };
    let emission = solver.solve(&views, &memory, &|_, _| {})?;
    Ok(Burst::new(&solver, &views, &emission, direction))
}
