//! One multipole of the field at the particle, from either side.

use discotex_solvers::engine::{Equation, Limit};
use discotex_solvers::{Problem, Result, Settings, Side};
use num_complex::Complex64;

use rustfft::FftPlanner;

use super::master::{Master, Values};
use super::moment::{Moment, Orbital};
use super::periodic::Periodic;
use super::quantities::{ALONG, of_orbit};
use crate::radiation::flux::Flux;
use crate::solve::resolution::{ROUNDING, Resolution};
use crate::solve::{evolved, steady};
use crate::source::mode::{Field, Mode};

/// One mode at the particle when t = 0, from inside and then from outside.
#[derive(Clone)]
#[allow(missing_docs)]
pub struct Amplitude {
    pub m: i32,
    pub sides: [Values<Complex64>; 2],
}

/// The relative error that a multipole of a circular orbit is refined to. Regularising cancels most of it,
/// and the fit of the tail magnifies what is left, so it is little above rounding.
pub const TOLERANCE: f64 = 1e-12;
/// The most modes that share one time evolution.
const GROUP: usize = 4;
/// The relative residual to which the periodic solution is sought.
const STEADY: f64 = 3e-14;

/// One l, summed over m at the particle.
#[derive(Clone)]
pub struct Multipole {
    /// The limits from inside and from outside the orbit, averaged over proper time.
    pub sides: [Values<f64>; 2],
    /// For each of those quantities, the error of either side's value.
    pub errors: Values<f64>,
    /// For each of them, the sum of the absolute values of its terms, which sets its rounding error.
    magnitudes: Values<f64>,
    /// At each sample of the orbit, the mean of the two limits of each of [`ALONG`].
    pub(super) along: Vec<[f64; 4]>,
    /// For m ≥ 0.
    pub amplitudes: Vec<Amplitude>,
    /// For each kind of amplitude, its largest change between two resolutions.
    pub scatter: Values<f64>,
    /// The energy flux, to infinity and the horizon together.
    pub energy_flux: f64,
    /// The flux of angular momentum.
    pub angular_momentum_flux: f64,
    /// The errors of those two that a second resolution may share: rounding, and a state that is not quite steady.
    pub(super) flux_floors: [f64; 2],
    /// The resolution that was used, for the record.
    pub factors: serde_json::Value,
    /// What ended its refinement short of the tolerance, if anything did.
    pub limit: Option<Limit>,
}

impl Multipole {
    /// A quantity from inside and from outside; zero if this l has no part in it.
    pub fn get(&self, name: &str) -> [f64; 2] {
        let find = |side: &Values<f64>| {
            side.iter()
                .find(|(known, _)| *known == name)
                .map(|(_, value)| *value)
        };
        self.sides.each_ref().map(|side| find(side).unwrap_or(0.0))
    }

    /// Estimates the errors by comparison with the same multipole at another resolution.
    pub(super) fn compare(&mut self, check: &Self) {
        let pairs = self.amplitudes.iter().zip(&check.amplitudes);
        let values =
            pairs.flat_map(|(a, b)| a.sides.iter().flatten().zip(b.sides.iter().flatten()));
        for (&(name, value), (_, other)) in values {
            let distance = (value - other).norm().max(ROUNDING * value.norm());
            match self.scatter.iter_mut().find(|(known, _)| *known == name) {
                Some((_, most)) => *most = most.max(distance),
                None => self.scatter.push((name, distance)),
            }
        }
        // One difference can be small by chance, so the amplitudes' scatter counts for their sums too.
        let relative = self.relative_scatter().max(ROUNDING);
        let error = |&(name, magnitude): &(&'static str, f64)| {
            let changes = self.get(name).into_iter().zip(check.get(name));
            let changes = changes.map(|(own, other)| (own - other).abs());
            (name, changes.fold(relative * magnitude, f64::max))
        };
        self.errors = self.magnitudes.iter().map(error).collect();
    }

    /// The largest scatter of any kind of amplitude, relative to the largest of that kind.
    pub(super) fn relative_scatter(&self) -> f64 {
        let relative = |&(name, scatter): &(&str, f64)| {
            let all = self
                .amplitudes
                .iter()
                .flat_map(|a| a.sides.iter().flatten());
            let sizes = all
                .filter(|(known, _)| *known == name)
                .map(|(_, value)| value.norm());
            scatter / sizes.fold(f64::MIN_POSITIVE, f64::max)
        };
        self.scatter.iter().map(relative).fold(0.0, f64::max)
    }

    /// The largest relative change, from another resolution, of the means that are regularised. On an
    /// eccentric orbit they show the errors away from periastron, where the amplitudes are taken.
    pub(super) fn change_of_means(&self, check: &Self) -> f64 {
        let change = |name: &str| {
            let [inside, outside] = self.get(name);
            let [other_inside, other_outside] = check.get(name);
            (inside - other_inside).hypot(outside - other_outside)
                / inside.hypot(outside).max(f64::MIN_POSITIVE)
        };
        change("field").max(change("F_r")).max(change("h_uu"))
    }

    /// Takes F_t and the flux from another level. They are a small imaginary part of the field, which
    /// a coarser level resolves as well, and with less rounding.
    pub(super) fn take_dissipation(&mut self, other: &Self) {
        (self.energy_flux, self.angular_momentum_flux) =
            (other.energy_flux, other.angular_momentum_flux);
        for (side, value) in self.sides.iter_mut().zip(other.get("F_t")) {
            side.iter_mut()
                .filter(|(name, _)| *name == "F_t")
                .for_each(|(_, own)| *own = value);
        }
    }

    /// Adds one m, given its field inside and outside the orbit at the points of a quadrature rule with these
    /// weights. Returns its terms of [`ALONG`] at those points. `floor` is the least relative error of its flux.
    fn add_mode(
        &mut self,
        problem: &Problem,
        mode: Mode,
        (flux, floor): (Flux, f64),
        sides: &[Vec<Master<'_>>; 2],
        weights: &[f64],
    ) -> Vec<[f64; 4]> {
        self.energy_flux += flux.energy();
        let angular_momentum = flux.angular_momentum_infinity + flux.angular_momentum_horizon;
        self.angular_momentum_flux += angular_momentum;
        self.flux_floors[0] += floor * flux.energy().abs();
        self.flux_floors[1] += floor * angular_momentum.abs();
        // The mode −m gives the complex conjugate.
        let count = if mode.m == 0 { 1.0 } else { 2.0 };
        let mut along = vec![[0.0; 4]; weights.len()];
        for (side, masters) in sides.iter().enumerate() {
            for ((master, weight), along) in masters.iter().zip(weights).zip(&mut along) {
                let parts = master.quantities(problem).parts;
                for (name, value) in &parts {
                    add(&mut self.sides[side], name, weight * count * value.re);
                    let magnitude = (weight * count).abs() * value.l1_norm();
                    add(&mut self.magnitudes, name, magnitude / 2.0);
                }
                for (sum, name) in along.iter_mut().zip(ALONG) {
                    let found = parts.iter().find(|(own, _)| *own == name);
                    *sum += found.map_or(0.0, |(_, value)| count * value.re / 2.0);
                }
            }
        }
        self.amplitudes.push(Amplitude {
            m: mode.m,
            sides: sides
                .each_ref()
                .map(|masters| masters[0].quantities(problem).amplitudes),
        });
        along
    }
}

fn add(sums: &mut Values<f64>, name: &'static str, value: f64) {
    match sums.iter_mut().find(|(known, _)| *known == name) {
        Some((_, sum)) => *sum += value,
        None => sums.push((name, value)),
    }
}

/// The multipole l of an orbit's field: steady at a level of resolution, or evolved if any control
/// factor is given.
pub fn multipole(
    orbital: &Orbital<'_>,
    l: u32,
    level: usize,
    control: &Settings,
) -> Result<Multipole> {
    let Orbital { source, field, .. } = *orbital;
    let mut multipole = Multipole {
        sides: Default::default(),
        errors: Vec::new(),
        magnitudes: Vec::new(),
        along: Vec::new(),
        amplitudes: Vec::new(),
        scatter: Vec::new(),
        energy_flux: 0.0,
        angular_momentum_flux: 0.0,
        flux_floors: [0.0; 2],
        factors: serde_json::Value::Null,
        limit: None,
    };
    if l < source.subject.lowest_l {
        let problem = source.problem(Mode { l, m: 0 })?;
        let mut outside = 0.0;
        for (moment, weight) in &orbital.means {
            let velocity = [moment.velocity, moment.rotation];
            outside += weight * of_orbit(&problem, "h_uu_nonradiative", &moment.state, velocity)?;
        }
        multipole.sides = [vec![("h_uu", 0.0)], vec![("h_uu", outside)]];
        multipole.magnitudes = vec![("h_uu", outside.abs())];
        return Ok(multipole);
    }
    let highest = Mode { l, m: l as i32 };
    multipole.factors = match *control == Settings::default() {
        true => resolution(orbital, &[highest], level)?.describe(source),
        false => evolved::describe(evolved::start(source, highest, control)?.factors()),
    };
    multipole.along = vec![[0.0; 4]; orbital.samples.len()];
    for even in [true, false] {
        let mut modes = Vec::new();
        for mode in (0..=l as i32).map(|m| Mode { l, m }) {
            if mode.is_even() == even && source.is_driven(mode)? {
                modes.push(mode);
            }
        }
        if source.orbit.is_circular() {
            for AtParticle { mode, flux, sides } in solve(orbital, &modes, level, control)? {
                // The scalar's slope jumps by a real number, which shows the rounding error of the phase.
                let slip = if field == Field::Scalar {
                    sides[0].slip(&sides[1])
                } else {
                    0.0
                };
                multipole.add_mode(
                    &source.problem(mode)?,
                    mode,
                    (flux, TOLERANCE),
                    &sides.map(|master| vec![master.turned(-slip)]),
                    &[1.0],
                );
            }
        } else {
            modes
                .rchunks(GROUP)
                .try_for_each(|group| add_eccentric(&mut multipole, orbital, group, level))?;
        }
    }
    multipole.amplitudes.sort_by_key(|amplitude| amplitude.m);
    Ok(multipole)
}

/// The resolution for the field at the particle. That is not weak, so it needs none of the slower time steps
/// that have less rounding error.
pub fn resolution(orbital: &Orbital<'_>, modes: &[Mode], level: usize) -> Result<Resolution> {
    let mut resolution = Resolution::of(orbital.source, modes, level)?;
    if !orbital.source.orbit.is_circular() {
        (resolution.precise, resolution.reads_particle) = (false, true);
        resolution.steps = resolution.steps.max(orbital.means.len() + level);
    }
    Ok(resolution)
}

fn add_eccentric(
    multipole: &mut Multipole,
    orbital: &Orbital<'_>,
    modes: &[Mode],
    level: usize,
) -> Result<()> {
    let source = orbital.source;
    let resolution = resolution(orbital, modes, level)?;
    let equation = Equation::new(&source.problem(modes[0])?)?;
    let [from, to] = source.motion.times;
    let (moments, weights): (Vec<_>, Vec<_>) =
        Moment::over_period(source, &equation, resolution.steps)?
            .into_iter()
            .unzip();
    let planner = &mut FftPlanner::new();
    let mut along = vec![[0.0; 4]; moments.len()];
    for (steady, &mode) in steady::solve(source, modes, &resolution, &vec![STEADY; modes.len()])?
        .into_iter()
        .zip(modes)
    {
        // Larger σ is inside.
        let sides = [1, 0].map(|side| {
            Master::along(
                moments
                    .iter()
                    .zip(steady.at_particle.iter().map(|both| &both[side])),
                mode,
                &equation,
                to - from,
                planner,
            )
        });
        // A flux is the square of an amplitude.
        let flux = (steady.spectrum.flux(), TOLERANCE.max(2.0 * steady.residual));
        let own = multipole.add_mode(&source.problem(mode)?, mode, flux, &sides, &weights);
        along
            .as_flattened_mut()
            .iter_mut()
            .zip(own.as_flattened())
            .for_each(|(sum, part)| *sum += part);
    }
    for part in 0..ALONG.len() {
        let series = Periodic::new(
            along.iter().map(|parts| parts[part].into()).collect(),
            planner,
        );
        for (parts, (share, ..)) in multipole.along.iter_mut().zip(&orbital.samples) {
            parts[part] += series.at(*share).re;
        }
    }
    Ok(())
}

/// One solved mode.
struct AtParticle<'a> {
    mode: Mode,
    flux: Flux,
    /// From inside, and from outside.
    sides: [Master<'a>; 2],
}

fn solve<'a>(
    orbital: &'a Orbital<'_>,
    modes: &[Mode],
    level: usize,
    control: &Settings,
) -> Result<Vec<AtParticle<'a>>> {
    let source = orbital.source;
    let moment = &orbital.means[0].0;
    // Larger σ is inside.
    let sides = [Side::Above, Side::Below];
    if *control == Settings::default() && !modes.is_empty() {
        return steady::circular(
            source,
            modes,
            &Resolution::of(source, modes, level)?,
            |spectrum, equation, field| {
                let mode = spectrum.mode;
                let masters = sides
                    .map(|side| Master::circular(moment, mode, equation, 0.0, field.limit(side)));
                AtParticle {
                    mode,
                    flux: spectrum.flux(),
                    sides: masters,
                }
            },
        );
    }
    let evolve = |&mode: &Mode| {
        let mut evolution = evolved::start(source, mode, control)?;
        let flux = evolved::finish(source, mode, &mut evolution, &|_, _| {})?.flux();
        let equation = Equation::new(&source.problem(mode)?)?;
        let limits = sides.map(|side| evolution.limit(side).expect("an orbit has a particle"));
        let sides =
            limits.map(|limit| Master::circular(moment, mode, &equation, evolution.time(), limit));
        Ok(AtParticle { mode, flux, sides })
    };
    modes.iter().map(evolve).collect()
}
