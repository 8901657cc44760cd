//! A source that repeats, one frequency at a time.
//!
//! At each frequency one field obeys an ordinary differential equation, and its value at an edge is a
//! mean over the period of the source times a solution of the adjoint equation. That needs no jumps
//! and no grid, and a weak harmonic keeps its relative accuracy.

mod coefficients;
mod green;
mod period;
mod source;
mod taylor;

use std::f64::consts::TAU;
use std::sync::Arc;

use num_complex::Complex64;

use self::coefficients::{Cell, ZERO};
use self::green::{Green, Piece, Response};
pub use self::period::Period;
use self::source::SampledSource;
use self::taylor::Ode;
use crate::error::{Error, Result};
use crate::numbers::lanes::Reals;
use crate::numbers::vectors::LANES;
use crate::problem::Problem;
use crate::problem::coupling::Slot;
use crate::problem::harmonics::ON_EQUATOR;
use crate::problem::separation::Separation;

/// A frequency counts as zero below this many turns in a period.
const STATIC: f64 = 1e-15;
/// The error of a term of the mean, in units of a step's; fitted to solutions at a higher accuracy.
const NOISE: f64 = 2.0;
/// How far below its envelope the integrand's spectrum may lie, for all the tones at once.
const TROUGH: f64 = 30.0;

/// One mode of a problem, or with an angle all those of one m.
pub struct Fourier {
    period: Arc<Period>,
    slots: &'static [Slot],
    cells: Arc<[Cell]>,
    separation: Option<Separation>,
    source: SampledSource,
}

/// One frequency of one mode.
#[derive(Clone, Copy)]
pub struct Tone<'a> {
    /// The mode. Only those of a particle at rest may differ within a call.
    pub mode: &'a Fourier,
    /// The spheroidal l, if there is an angle.
    pub l: usize,
    /// The field goes as exp(−iωτ).
    pub omega: f64,
}

/// How finely some tones are found.
#[derive(Clone, Copy, Debug)]
pub struct Effort {
    /// There are 2ˡᵉᵛᵉˡ samples, and the level is at least 2.
    pub level: usize,
    /// The middle of the band of the integrand's Fourier indices in Kepler's anomaly, with zero included.
    pub centre: f64,
    /// The relative error of a step, for the field at the lower and the upper edge.
    pub accuracy: [f64; 2],
}

/// A tone at the lower and the upper edge.
#[derive(Clone, Copy, Debug, Default)]
pub struct Amplitude {
    /// Ψ at τ = 0.
    pub values: [Complex64; 2],
    /// Its error from too few samples.
    pub aliasing: [f64; 2],
    /// Its error from the steps and from rounding.
    pub noise: [f64; 2],
    /// The squared size of the source's own Fourier coefficient at this frequency, and its error.
    pub source_power: [f64; 2],
    /// That of its spheroidal harmonic.
    pub eigenvalue: f64,
    /// The steps that it took.
    pub steps: usize,
    /// The most terms that a step had.
    pub terms: usize,
}

impl Fourier {
    /// There is none unless the problem has one field, whose coefficients are smooth. With an angle, it
    /// serves for l up to `highest`. `phase` is the factor that the source gains in a period.
    pub fn new(
        problem: &Problem,
        period: &Arc<Period>,
        phase: Complex64,
        highest: usize,
    ) -> Result<Option<Self>> {
        problem.check(true)?;
        let Some(cells) = coefficients::cells(problem, period.space, period.is_irregular)? else {
            return Ok(None);
        };
        Ok(Some(Self {
            period: period.clone(),
            slots: problem.outline().slots,
            cells: cells.into(),
            separation: Separation::of(problem, highest)?,
            source: SampledSource::new(problem, phase),
        }))
    }

    /// The same operator, with the source of another problem that is known to have that operator.
    pub fn with_source(&self, problem: &Problem, phase: Complex64) -> Self {
        Self {
            period: self.period.clone(),
            slots: self.slots,
            cells: self.cells.clone(),
            separation: self.separation.clone(),
            source: SampledSource::new(problem, phase),
        }
    }

    /// The orbit's radial extent over the width of the narrowest feature of the coefficients that it
    /// crosses, or zero. Passing that feature excites about so many harmonics of the radial frequency.
    pub fn feature_harmonics(&self) -> f64 {
        let positions = &self.period.stations(1).positions;
        let (low, high) = (positions[0], positions[positions.len() - 1]);
        let inner = self.cells.iter().take(self.cells.len() - 1).skip(1);
        let crossed = inner.filter(|cell| cell.ends[0] < high && low < cell.ends[1]);
        let ratios = crossed.map(|cell| (high - low) / (cell.ends[1] - cell.ends[0]));
        ratios.fold(0.0, f64::max)
    }

    /// The mean square of the source over a period, and its error. By Parseval's identity it is the
    /// sum of [`Amplitude::source_power`] over all harmonics.
    pub fn source_power(&self, level: usize) -> Result<[f64; 2]> {
        let table = self.source.table(&self.period, level)?;
        Ok(table.mean_square(self.period.stations(level), level))
    }

    /// The amplitudes of up to [`LANES`] tones.
    pub fn amplitudes(tones: &[Tone<'_>], effort: Effort) -> Result<Vec<Amplitude>> {
        crate::interrupt::check()?;
        let (first, mut found) = (tones[0].mode, vec![Amplitude::default(); tones.len()]);
        let period = &first.period;
        let ends = |cell: &Cell| cell.ends;
        let shares_cells =
            |tone: &Tone<'_>| (tone.mode.cells.iter().map(ends)).eq(first.cells.iter().map(ends));
        if !tones.iter().all(shares_cells) {
            let each = tones.iter().map(|tone| Self::amplitudes(&[*tone], effort));
            return Ok(each.collect::<Result<Vec<_>>>()?.concat());
        }
        let blank = |index: usize| {
            let cells = tones.iter().map(|tone| &tone.mode.cells[index]);
            let longest = cells
                .clone()
                .flat_map(|cell| &cell.polynomials)
                .map(Vec::len)
                .max();
            Piece {
                ends: first.cells[index].ends,
                origin: first.cells[index].origin,
                ode: Ode(vec![Default::default(); 2 + longest.unwrap_or(0).max(1)]),
                misfit: cells.map(|cell| cell.misfit).fold(0.0, f64::max),
            }
        };
        let mut pieces: Vec<_> = (0..first.cells.len()).map(blank).collect();
        let (mut turns, mut on_equator, mut is_silent) = (
            Reals::default(),
            [Reals::splat(1.0); ON_EQUATOR],
            [false; LANES],
        );
        for (lane, (&Tone { mode, l, mut omega }, found)) in
            tones.iter().zip(&mut found).enumerate()
        {
            if let Some(separation) = &mode.separation {
                let spheroidal = separation.at(l, omega)?;
                found.eigenvalue = spheroidal.eigenvalue;
                on_equator
                    .iter_mut()
                    .zip(separation.on_equator(&spheroidal))
                    .for_each(|(all, own)| all.0[lane] = own);
            }
            turns.0[lane] = omega / TAU;
            // A static multipole dies away towards infinity. A monopole is the limit of slow waves.
            let unit = TAU / period.length();
            if omega.abs() < STATIC * unit {
                is_silent[lane] = !mode.has_monopole(found.eigenvalue);
                omega = if is_silent[lane] { unit } else { STATIC * unit };
            }
            mode.fill(&mut pieces, lane, omega, found.eigenvalue);
        }
        for Piece { ode, .. } in &mut pieces {
            ode.complete(tones.len());
        }

        let stations = period.stations(effort.level);
        let distinct = if period.is_at_rest() {
            tones
        } else {
            &tones[..1]
        };
        let tables = distinct
            .iter()
            .map(|tone| tone.mode.source.table(period, effort.level))
            .collect::<Result<Vec<_>>>()?;
        let loads = match period.is_at_rest() {
            true => source::loads_at_rest(&tables, stations, turns, &on_equator),
            false => tables[0].loads(stations, effort, turns, &on_equator),
        };
        let mut green = Green::new(&pieces, period.is_irregular, effort.accuracy);
        let responses = green.respond(&stations.positions, &loads);
        let failure = || {
            Error::Computation("the series of a harmonic do not converge; try --method time".into())
        };
        let responses = responses.ok_or_else(failure)?;
        let samples = stations.samples();
        for (lane, found) in found.iter_mut().enumerate() {
            let [size, error] = loads.source.map(|sum| sum.get(lane).norm() / samples);
            found.source_power = [size * size, error * (2.0 * size + error)];
        }
        // The integrand's spectrum has fallen this far at the probe. The alias is twice as far from the band.
        let falls = responses.each_ref().map(|Response { sums, size, .. }| {
            let fallen = (0..tones.len()).map(|lane| sums[1].get(lane).l1_norm() / size.0[lane]);
            (TROUGH * fallen.fold(0.0, f64::max)).sqrt().min(1.0)
        });
        for (lane, (found, tone)) in found
            .iter_mut()
            .zip(tones)
            .enumerate()
            .filter(|(lane, _)| !is_silent[*lane])
        {
            // Rounding moves each sample's phase and position, each in its own way.
            let radians = if period.is_at_rest() {
                0.0
            } else {
                (tone.omega * period.length()).abs() / TAU
            };
            let jitter =
                (f64::EPSILON * (radians + tone.l as f64) + stations.blur) / samples.sqrt();
            for (
                side,
                Response {
                    sums, size, error, ..
                },
            ) in responses.iter().enumerate()
            {
                let [value, probe] = sums.each_ref().map(|sum| sum.get(lane) / samples);
                let jitter = jitter + NOISE * effort.accuracy[side].max(f64::EPSILON);
                found.values[side] = value;
                found.aliasing[side] = probe.l1_norm() * falls[side];
                found.noise[side] =
                    jitter * size.0[lane] / samples + error.0[lane] * value.l1_norm();
                found.noise[side]
                    .is_finite()
                    .then_some(())
                    .ok_or_else(failure)?;
            }
            (found.steps, found.terms) = (green.steps, green.terms);
        }
        Ok(found)
    }

    /// Whether a static field reaches the outer edge. At null infinity a constant must solve the equation.
    fn has_monopole(&self, eigenvalue: f64) -> bool {
        let Some(side) = self.period.is_irregular.iter().position(|is| *is) else {
            return true;
        };
        let cell = &self.cells[side * (self.cells.len() - 1)];
        let (mut sum, mut size) = (Complex64::ZERO, 0.0_f64);
        for (slot, terms) in self.slots.iter().zip(&cell.polynomials) {
            let (order, factor) = slot.separated(Complex64::ZERO, eigenvalue.into());
            let term = factor * terms.get(order).unwrap_or(&0.0);
            (sum, size) = (
                if order == 0 { sum + term } else { sum },
                size.max(term.norm()),
            );
        }
        sum.norm() <= ZERO * size
    }

    fn fill(&self, pieces: &mut [Piece], lane: usize, omega: f64, eigenvalue: f64) {
        for (index, slot) in self.slots.iter().enumerate() {
            let (order, factor) = slot.separated(omega.into(), eigenvalue.into());
            for (piece, cell) in pieces.iter_mut().zip(self.cells.iter()) {
                for (row, term) in piece.ode.0[2 - order..]
                    .iter_mut()
                    .zip(&cell.polynomials[index])
                {
                    row[2 - order].set(lane, row[2 - order].get(lane) + factor * term);
                }
            }
        }
    }
}
