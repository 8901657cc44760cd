//! One multipole of the field at the particle, from either side.

use discotex_runtime::engine::{Equation, Limit};
use discotex_runtime::kernel::{dylm, ylm};
use discotex_runtime::{Result, Settings, Side};
use num_complex::Complex64;

use super::master::{Master, Values};
use crate::radiation::flux::Flux;
use crate::solve::resolution::{ROUNDING, Resolution};
use crate::solve::{evolved, steady};
use crate::source::Source;
use crate::source::mode::{Field, Mode};

/// One mode at the particle when t = 0, from inside and then from outside.
#[derive(Clone)]
#[allow(missing_docs)]
pub struct Amplitude {
    pub m: i32,
    pub sides: [Values<Complex64>; 2],
}

/// One l, summed over m at the particle.
#[derive(Clone)]
pub struct Multipole {
    /// From inside, and from outside.
    pub sides: [Values<f64>; 2],
    /// For m ≥ 0.
    pub amplitudes: Vec<Amplitude>,
    /// For each kind of amplitude, the furthest that any lies from a second resolution.
    pub scatter: Values<f64>,
    /// The energy flux, to infinity and the horizon together.
    pub energy_flux: f64,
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

    /// Sets the scatter from the same multipole at another resolution.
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

    /// Takes F_t and the flux from another level. They are a small imaginary part of the field, which
    /// a coarser level resolves as well, and with less rounding.
    pub(super) fn take_dissipation(&mut self, other: &Self) {
        self.energy_flux = other.energy_flux;
        for (side, value) in self.sides.iter_mut().zip(other.get("F_t")) {
            side.iter_mut()
                .filter(|(name, _)| *name == "F_t")
                .for_each(|(_, own)| *own = value);
        }
    }

    fn add(&mut self, side: usize, name: &'static str, value: f64) {
        match self.sides[side]
            .iter_mut()
            .find(|(known, _)| *known == name)
        {
            Some((_, sum)) => *sum += value,
            None => self.sides[side].push((name, value)),
        }
    }
}

/// The multipole l of a circular orbit's field: steady at a level of resolution, or evolved if any
/// control factor is given.
pub fn multipole(source: &Source, l: u32, level: usize, control: &Settings) -> Result<Multipole> {
    let (field, r) = (source.field, source.orbit.p());
    let mut multipole = Multipole {
        sides: Default::default(),
        amplitudes: Vec::new(),
        scatter: Vec::new(),
        energy_flux: 0.0,
        factors: serde_json::Value::Null,
        limit: None,
    };
    if l < field.lowest_l() {
        // The particle's energy and angular momentum, in the gauge where they show outside only.
        let clock = (r / (r - 3.0)).sqrt();
        let [energy, spin] = [(1.0 - 2.0 / r) * clock, clock / r];
        let outside = clock * clock / r * if l == 0 { 2.0 * energy } else { -4.0 * spin };
        multipole.sides = [vec![("h_uu", 0.0)], vec![("h_uu", outside)]];
        return Ok(multipole);
    }
    let highest = Mode { l, m: l as i32 };
    multipole.factors = match *control == Settings::default() {
        true => Resolution::of(source, &[highest], level)?.describe(source),
        false => evolved::describe(evolved::start(source, highest, control)?.factors()),
    };
    for even in [true, false] {
        let all = (0..=l as i32).map(|m| Mode { l, m });
        let modes: Vec<_> = all
            .filter(|&mode| mode.is_even() == even && field.is_driven(mode))
            .collect();
        for AtParticle { mode, flux, sides } in solve(source, &modes, level, control)? {
            multipole.energy_flux += flux.energy();
            let (l, m) = (f64::from(mode.l), f64::from(mode.m));
            let harmonic =
                if even { ylm(l, m) } else { dylm(l, m) } * if m == 0.0 { 1.0 } else { 2.0 };
            // The scalar's slope jumps by a real number, which shows the rounding error of the phase.
            let slip = match field {
                Field::Scalar => sides[0].slip(&sides[1]),
                Field::Gravity => 0.0,
            };
            let sides = sides.map(|master| master.turned(-slip).quantities(field, mode));
            for (side, quantities) in sides.iter().enumerate() {
                quantities
                    .parts
                    .iter()
                    .for_each(|(name, value)| multipole.add(side, name, harmonic * value.re));
            }
            multipole.amplitudes.push(Amplitude {
                m: mode.m,
                sides: sides.map(|side| side.amplitudes),
            });
        }
    }
    multipole.amplitudes.sort_by_key(|amplitude| amplitude.m);
    Ok(multipole)
}

/// One solved mode.
struct AtParticle {
    mode: Mode,
    flux: Flux,
    /// From inside, and from outside.
    sides: [Master; 2],
}

fn solve(
    source: &Source,
    modes: &[Mode],
    level: usize,
    control: &Settings,
) -> Result<Vec<AtParticle>> {
    // Larger σ is inside.
    let sides = [Side::Above, Side::Below];
    if *control == Settings::default() && !modes.is_empty() {
        return steady::circular(
            source,
            modes,
            &Resolution::of(source, modes, level)?,
            |spectrum, equation, field| {
                let mode = spectrum.mode;
                let masters =
                    sides.map(|side| Master::new(source, mode, equation, 0.0, field.limit(side)));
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
            limits.map(|limit| Master::new(source, mode, &equation, evolution.time(), limit));
        Ok(AtParticle { mode, flux, sides })
    };
    modes.iter().map(evolve).collect()
}
