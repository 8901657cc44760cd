//! The frequency-domain solver, for a periodic source.
//!
//! At each frequency the field obeys a radial ordinary differential equation. By the Green's function
//! method, its value at a boundary is the mean over the period of the source times a homogeneous solution.
//! That needs no jump conditions and no grid, and a weak harmonic keeps its relative accuracy.
//!
//! 1. `coefficients` writes the equation's coefficients as piecewise polynomials.
//! 2. `period` samples the orbit, and `source` evaluates the source at the samples. On an inclined orbit,
//!    `torus` gives the polar motion, `kernel` the source on it, `low_rank` separates that, and `polar` averages over that motion.
//! 3. `integrator` steps by the series of `taylor`, from the `homogeneous` solutions at the boundaries.
//! 4. `green` sums over the samples. This file turns the sums into amplitudes with error estimates.

mod coefficients;
mod green;
mod homogeneous;
mod integrator;
mod kernel;
mod low_rank;
mod period;
mod polar;
mod source;
mod taylor;
mod torus;

use std::f64::consts::TAU;
use std::sync::Arc;

use num_complex::Complex64;

use self::coefficients::{Cell, ZERO};
use self::green::BoundaryField;
use self::integrator::{Integrator, Subdomain};
pub use self::period::Period;
use self::source::{LaneHarmonics, SampledSource, SourceTerms};
use self::taylor::Ode;
pub use self::torus::Torus;
use discotex_core::error::{Error, Result};
use discotex_core::numbers::lanes::{Complexes, Reals};
use discotex_core::numbers::vectors::LANES;
use discotex_core::problem::Problem;
use discotex_core::problem::coupling::Slot;
use discotex_core::problem::harmonics::ON_EQUATOR;
use discotex_core::problem::separation::Separation;

/// A frequency counts as zero below this many cycles in a period.
const STATIC: f64 = 1e-15;
/// The error of one term of the mean, in units of a step's error. Fitted to the differences from solutions
/// at a higher accuracy.
const NOISE: f64 = 2.0;
/// The means over the polar motion aim at this fraction of the error of a radial step, as they often cancel.
const FOR_POLAR: f64 = 0.1;
/// How far below its envelope the integrand's spectrum may lie, in all the lanes at once.
const TROUGH: f64 = 30.0;

/// The radial equation and the source of one mode; or of all the modes of one m, if the problem has an angle.
pub struct RadialProblem {
    period: Arc<Period>,
    slots: &'static [Slot],
    cells: Arc<[Cell]>,
    separation: Option<Separation>,
    source: SampledSource,
}

/// One frequency of one mode.
#[derive(Clone, Copy)]
pub struct ModeFrequency<'a> {
    /// The mode. Within one call, modes may differ only if the particle stays at one radius.
    pub mode: &'a RadialProblem,
    /// The spheroidal l, if the problem has an angle.
    pub l: usize,
    /// The polar index, on an inclined orbit.
    pub k: i32,
    /// The field goes as exp(−iωτ).
    pub omega: f64,
}

/// The numerical parameters of a batch of frequencies.
#[derive(Clone, Copy, Debug)]
pub struct Discretisation {
    /// The orbit has 2ˡᵉᵛᵉˡ samples, and the level is at least 2.
    pub level: usize,
    /// The middle of the band of the integrand's Fourier indices in the eccentric anomaly, zero included.
    pub centre: f64,
    /// The relative error of a radial step, for the field at the lower and the upper boundary.
    pub accuracy: [f64; 2],
}

/// The field of one frequency at the lower and the upper boundary.
#[derive(Clone, Copy, Debug, Default)]
pub struct BoundaryAmplitudes {
    /// Ψ at τ = 0.
    pub values: [Complex64; 2],
    /// Its error from too few samples of the orbit.
    pub aliasing: [f64; 2],
    /// Its error from the radial steps and from rounding.
    pub noise: [f64; 2],
    /// The squared modulus of the source's Fourier coefficient at this frequency, and its error.
    pub source_power: [f64; 2],
    /// The eigenvalue of the spheroidal harmonic.
    pub eigenvalue: f64,
    /// The number of radial steps.
    pub steps: usize,
    /// The most Taylor terms that a step had.
    pub terms: usize,
}

impl RadialProblem {
    /// Returns `None` unless the problem has one field and smooth coefficients. With an angle, it serves
    /// for l up to `highest`. `phase` is the factor that the source gains in a period.
    pub fn new(
        problem: &Problem,
        period: &Arc<Period>,
        phase: Complex64,
        highest: usize,
    ) -> Result<Option<Self>> {
        problem.check(true)?;
        let Some(cells) = coefficients::cells(problem, period.domain, period.is_irregular)? else {
            return Ok(None);
        };
        Ok(Some(Self {
            period: period.clone(),
            slots: problem.outline().slots,
            cells: cells.into(),
            separation: Separation::of(problem, highest)?,
            source: SampledSource::new(problem, period, phase)?,
        }))
    }

    /// The same operator, with the source of another problem that is known to have that operator.
    pub fn with_source(&self, problem: &Problem, phase: Complex64) -> Result<Self> {
        Ok(Self {
            period: self.period.clone(),
            slots: self.slots,
            cells: self.cells.clone(),
            separation: self.separation.clone(),
            source: SampledSource::new(problem, &self.period, phase)?,
        })
    }

    /// The orbit's radial extent over the width of the narrowest feature of the coefficients that it
    /// crosses, or zero. Crossing that feature excites about this many harmonics of the radial frequency.
    pub fn feature_harmonics(&self) -> f64 {
        let positions = &self.period.samples(1).positions;
        let low = positions[0];
        let high = positions[positions.len() - 1];
        let inner = self.cells.iter().take(self.cells.len() - 1).skip(1);
        let crossed = inner.filter(|cell| cell.ends[0] < high && low < cell.ends[1]);
        let ratios = crossed.map(|cell| (high - low) / (cell.ends[1] - cell.ends[0]));
        ratios.fold(0.0, f64::max)
    }

    /// The mean square of the source over a period, and its error. By Parseval's identity it is the
    /// sum of [`BoundaryAmplitudes::source_power`] over all harmonics.
    pub fn source_power(&self, level: usize) -> Result<[f64; 2]> {
        let table = self.source.table(&self.period, level)?;
        Ok(table.mean_square(self.period.samples(level)))
    }

    /// Solves a batch of up to [`LANES`] frequencies, one in each SIMD lane.
    pub fn solve(
        batch: &[ModeFrequency<'_>],
        effort: Discretisation,
    ) -> Result<Vec<BoundaryAmplitudes>> {
        discotex_core::interrupt::check()?;
        let first = batch[0].mode;
        let period = &first.period;
        let ends = |cell: &Cell| cell.ends;
        let shares_cells = |one: &ModeFrequency<'_>| {
            (one.mode.cells.iter().map(ends)).eq(first.cells.iter().map(ends))
        };
        if !batch.iter().all(shares_cells) {
            let each = batch.iter().map(|one| Self::solve(&[*one], effort));
            return Ok(each.collect::<Result<Vec<_>>>()?.concat());
        }

        let (eigenvalues, lanes, polar_error) =
            harmonics(batch, effort.accuracy[0].min(effort.accuracy[1]))?;
        let (subdomains, is_zero) = equations(batch, eigenvalues);
        let orbit = period.samples(effort.level);
        let table = |one: &ModeFrequency<'_>| one.mode.source.table(period, effort.level);
        let source = if period.is_at_rest() {
            let tables = batch.iter().map(table).collect::<Result<Vec<_>>>()?;
            SourceTerms::at_rest(&tables, orbit, &lanes)
        } else {
            table(&batch[0])?.project(orbit, effort.centre, &lanes)
        };
        let failure = || {
            let cause = "the radial series do not converge in the frequency domain";
            Error::Computation(format!("{cause}; try --method time"))
        };
        let mut integrator = Integrator::new(&subdomains);
        let fields = green::boundary_fields(
            &mut integrator,
            period.is_irregular,
            effort.accuracy,
            &source,
        )
        .ok_or_else(failure)?;

        let samples = orbit.count();
        let [coefficient, uncertainty] = source.coefficient.map(|sum| sum.norm() * samples.recip());
        // The integrand's spectrum has fallen this far at the probe. The alias is twice as far from the band.
        let decays = fields.each_ref().map(|BoundaryField { probe, size, .. }| {
            let each = (0..batch.len()).map(|lane| probe.get(lane).l1_norm() / size.0[lane]);
            (TROUGH * each.fold(0.0, f64::max)).sqrt().min(1.0)
        });
        let mut all = vec![BoundaryAmplitudes::default(); batch.len()];
        for (lane, (found, one)) in all.iter_mut().zip(batch).enumerate() {
            let size = coefficient.0[lane];
            let error = uncertainty.0[lane];
            found.source_power = [size * size, error * (2.0 * size + error)];
            found.eigenvalue = eigenvalues.0[lane];
            if is_zero[lane] {
                continue;
            }
            // Rounding shifts the phase and the position of each sample independently.
            let cycles = match period.is_at_rest() {
                true => 0.0,
                false => {
                    (one.omega * period.length()).abs() / TAU
                        + f64::from(one.k.abs()) * period.polar_turns(period.times[1])
                }
            };
            let jitter =
                (f64::EPSILON * (cycles + one.l as f64) + orbit.asymmetry) / samples.sqrt();
            for (side, field) in fields.iter().enumerate() {
                let value = field.sum.get(lane) / samples;
                let of_term =
                    jitter + polar_error.0[lane] + NOISE * effort.accuracy[side].max(f64::EPSILON);
                found.values[side] = value;
                found.aliasing[side] = field.probe.get(lane).l1_norm() / samples * decays[side];
                found.noise[side] =
                    of_term * field.size.0[lane] / samples + field.error.0[lane] * value.l1_norm();
                if !found.noise[side].is_finite() {
                    return Err(failure());
                }
            }
            found.steps = integrator.steps;
            found.terms = integrator.terms;
        }
        Ok(all)
    }

    /// Whether a static field reaches the outer boundary. At null infinity a constant must solve the equation.
    fn has_monopole(&self, eigenvalue: f64) -> bool {
        let Some(side) = self.period.is_irregular.iter().position(|is| *is) else {
            return true;
        };
        let cell = &self.cells[side * (self.cells.len() - 1)];
        let mut sum = Complex64::ZERO;
        let mut size = 0.0_f64;
        for (slot, terms) in self.slots.iter().zip(&cell.polynomials) {
            let (order, factor) = slot.separated(Complex64::ZERO, eigenvalue.into());
            let term = factor * terms.get(order).unwrap_or(&0.0);
            size = size.max(term.norm());
            if order == 0 {
                sum += term;
            }
        }
        sum.norm() <= ZERO * size
    }
}

/// The spheroidal eigenvalue of each lane, the harmonic that its source is projected on, and the relative error of
/// that projection.
fn harmonics(batch: &[ModeFrequency<'_>], accuracy: f64) -> Result<(Reals, LaneHarmonics, Reals)> {
    let of_lane = |lane: usize| batch.get(lane).unwrap_or(&batch[0]);
    let mut lanes = LaneHarmonics {
        frequencies: Reals::from_fn(|lane| of_lane(lane).omega / TAU),
        on_equator: [Reals::splat(1.0); ON_EQUATOR],
        indices: Reals::from_fn(|lane| of_lane(lane).k.into()),
        polar: None,
    };
    let mut eigenvalues = Reals::default();
    let mut errors = Reals::default();
    if batch[0].mode.source.polar.is_none() {
        let angular: Vec<_> = (0..LANES)
            .map(of_lane)
            .filter_map(|one| Some((one.mode.separation.as_ref()?, one.l, one.omega)))
            .collect();
        if let Some(angular) = angular.as_array() {
            (eigenvalues, lanes.on_equator) = Separation::on_equator(angular)?;
        }
        return Ok((eigenvalues, lanes, errors));
    }
    let mut all: Vec<Complexes> = Vec::new();
    let mut first = 0;
    for some in batch.chunk_by(|a, b| std::ptr::eq(a.mode, b.mode) && a.l == b.l) {
        let ModeFrequency { mode, l, .. } = some[0];
        let own = first..first + some.len();
        first = own.end;
        let parts = mode
            .source
            .polar
            .as_ref()
            .zip(mode.source.kernel(&mode.period));
        let Some(((polar, kernel), separation)) = parts.zip(mode.separation.as_ref()) else {
            continue;
        };
        let of_lane = |lane: usize| {
            if own.contains(&lane) {
                &batch[lane]
            } else {
                &some[0]
            }
        };
        let omegas = Reals::from_fn(|lane| of_lane(lane).omega);
        let expansion = separation.expansion(l, omegas, FOR_POLAR * FOR_POLAR * accuracy)?;
        let rates = [
            Reals::from_fn(|lane| of_lane(lane).k.into()),
            Reals::from_fn(|lane| omegas.0[lane] / TAU),
        ];
        let means = polar.means(&kernel, &expansion, l, rates, FOR_POLAR * accuracy)?;
        all.resize(all.len().max(means.values.len()), Complexes::default());
        for lane in own {
            eigenvalues.0[lane] = expansion.eigenvalues.0[lane];
            errors.0[lane] = means.error.0[lane];
            for (all, mean) in all.iter_mut().zip(&means.values) {
                all.set(lane, mean.get(lane));
            }
        }
    }
    lanes.polar = Some(all);
    Ok((eigenvalues, lanes, errors))
}

/// The radial equation of each lane, and whether its field is known to be zero at the boundaries.
fn equations(batch: &[ModeFrequency<'_>], eigenvalues: Reals) -> (Vec<Subdomain>, [bool; LANES]) {
    let empty = |(index, cell): (usize, &Cell)| {
        let cells = batch.iter().map(|one| &one.mode.cells[index]);
        let lengths = cells
            .clone()
            .flat_map(|cell| &cell.polynomials)
            .map(Vec::len);
        Subdomain {
            ends: cell.ends,
            origin: cell.origin,
            ode: Ode(vec![Default::default(); 2 + lengths.fold(1, usize::max)]),
            fit_error: cells.map(|cell| cell.fit_error).fold(0.0, f64::max),
        }
    };
    let mut subdomains: Vec<_> = batch[0].mode.cells.iter().enumerate().map(empty).collect();
    let mut is_zero = [false; LANES];
    for (
        lane,
        &ModeFrequency {
            mode, mut omega, ..
        },
    ) in batch.iter().enumerate()
    {
        let eigenvalue = eigenvalues.0[lane];
        // A static multipole vanishes at infinity. A static monopole is the limit of slow waves.
        let unit = TAU / mode.period.length();
        if omega.abs() < STATIC * unit {
            is_zero[lane] = !mode.has_monopole(eigenvalue);
            omega = if is_zero[lane] { unit } else { STATIC * unit };
        }
        for (index, slot) in mode.slots.iter().enumerate() {
            let (order, factor) = slot.separated(omega.into(), eigenvalue.into());
            let part = 2 - order;
            for (Subdomain { ode, .. }, cell) in subdomains.iter_mut().zip(mode.cells.iter()) {
                for (row, term) in ode.0[part..].iter_mut().zip(&cell.polynomials[index]) {
                    row[part].set(lane, row[part].get(lane) + factor * term);
                }
            }
        }
    }
    for Subdomain { ode, .. } in &mut subdomains {
        ode.complete(batch.len());
    }
    (subdomains, is_zero)
}
