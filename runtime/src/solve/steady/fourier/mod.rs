//! A source that repeats, one frequency at a time.
//!
//! At each frequency one field obeys an ordinary differential equation, and its value at an edge is a
//! mean over the period of the source times a solution of the adjoint equation. That needs no jumps
//! and no grid, and a weak harmonic keeps its relative accuracy.

mod green;
mod period;
mod taylor;

use std::f64::consts::TAU;
use std::sync::{Arc, Mutex, PoisonError};

use num_complex::Complex64;

use self::green::{Edge, Green, Response};
pub use self::period::Period;
use self::taylor::Ode;
use crate::error::{Error, Result};
use crate::numbers::jet::Tape;
use crate::numbers::lanes::{Complexes, Reals};
use crate::numbers::vectors::{LANES, vectorised};
use crate::particle::loads::LoadProgram;
use crate::problem::Problem;
use crate::problem::coupling::{Slot, Term};
use crate::problem::harmonics::{Angular, ON_EQUATOR};
use crate::problem::ladder::DELTAS;
use crate::problem::separation::Separation;

/// The coefficients may have fewer terms than this.
const TERMS: usize = 20;
/// Below this share of the largest term, one at an edge is zero.
const ZERO: f64 = 1e-11;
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
    deltas: usize,
    /// About each edge, each slot's polynomial.
    polynomials: [Vec<Vec<f64>>; 2],
    separation: Option<Separation>,
    source: LoadProgram,
    /// The factor that the source gains in a period.
    phase: Complex64,
    /// The loads at the finest level so far, with their weights.
    table: Mutex<Arc<Table>>,
}

#[derive(Default)]
struct Table {
    level: usize,
    /// For each visit.
    width: usize,
    loads: Vec<f64>,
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
    /// The relative error of a step.
    pub accuracy: f64,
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
    /// That of its spheroidal harmonic.
    pub eigenvalue: f64,
    /// The steps that it took.
    pub steps: usize,
    /// The most terms that a step had.
    pub terms: usize,
}

impl Fourier {
    /// There is none unless the problem has one field whose cleared coefficients are polynomials. With
    /// an angle, it serves for l up to `highest`.
    pub fn new(
        problem: &Problem,
        period: &Arc<Period>,
        phase: Complex64,
        highest: usize,
    ) -> Result<Option<Self>> {
        problem.check(true)?;
        let (outline, tape) = (problem.outline(), Tape::default());
        let mut entries = vec![0.0.into(); outline.slots.len()];
        tape.expect_no_repeats();
        (problem.kernel.cleared)(&problem.values, tape.variable(), &mut entries);
        let Some(degree) = tape.degree(&entries).filter(|_| outline.fields.len() == 1) else {
            return Ok(None);
        };
        // At least the terms that tell the kind of an edge.
        let program = tape.compile(&entries, degree.clamp(2, TERMS - 1) + 1);
        let about = |side: usize| {
            polynomials(
                outline.slots,
                &program.expand(&[period.space[side]]),
                period.is_irregular[side],
            )
        };
        let Some((lower, upper)) = about(0).zip(about(1)) else {
            return Ok(None);
        };
        Ok(Some(Self {
            period: period.clone(),
            slots: outline.slots,
            deltas: outline.deltas,
            polynomials: [lower, upper],
            separation: Separation::of(problem, highest)?,
            source: LoadProgram::new(problem),
            phase,
            table: Mutex::default(),
        }))
    }

    /// The amplitudes of up to [`LANES`] tones.
    pub fn amplitudes(tones: &[Tone<'_>], effort: Effort) -> Result<Vec<Amplitude>> {
        crate::interrupt::check()?;
        let (first, mut found) = (tones[0].mode, vec![Amplitude::default(); tones.len()]);
        let (period, longest) = (&first.period, |tone: &Tone<'_>| {
            tone.mode.polynomials.iter().flatten().map(Vec::len).max()
        });
        let rows = vec![
            [Complexes::default(); 3];
            2 + tones.iter().filter_map(longest).max().unwrap_or(0)
        ];
        let mut edges = [0, 1].map(|side| Edge {
            position: period.space[side],
            is_irregular: period.is_irregular[side],
            ode: Ode(rows.clone()),
        });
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
            // A static multipole dies away towards infinity. A monopole is the limit of slow waves.
            let unit = TAU / period.length();
            if omega.abs() < STATIC * unit {
                is_silent[lane] = !mode.has_monopole(found.eigenvalue);
                omega = if is_silent[lane] { unit } else { STATIC * unit };
            }
            turns.0[lane] = omega / TAU;
            mode.fill(&mut edges, lane, omega, found.eigenvalue);
        }
        for Edge { ode, .. } in &mut edges {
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
            .map(|tone| tone.mode.table(effort.level))
            .collect::<Result<Vec<_>>>()?;
        let mut green = Green::new(&edges, effort.accuracy);
        let responses = vectorised(
            #[inline(always)]
            || {
                let loads = first.loads(&tables, effort.level, turns, &on_equator);
                green.respond(&stations.positions, &loads, first.deltas)
            },
        );
        let failure = || {
            Error::Computation("the series of a harmonic do not converge; try --method time".into())
        };
        let (responses, samples) = (
            responses.ok_or_else(failure)?,
            stations.visits.len().saturating_sub(2).max(1) as f64,
        );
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
            let jitter = NOISE * effort.accuracy
                + (f64::EPSILON * (radians + tone.l as f64) + stations.blur) / samples.sqrt();
            for (
                side,
                Response {
                    halves,
                    size,
                    error,
                },
            ) in responses.iter().enumerate()
            {
                // The spectrum of the integrand has fallen this far at half the samples, and falls further.
                let fallen = |lane: usize| {
                    (halves[0].get(lane) - halves[1].get(lane)).l1_norm() / size.0[lane]
                };
                let fall = (TROUGH * (0..tones.len()).map(fallen).fold(0.0, f64::max))
                    .sqrt()
                    .min(1.0);
                let [even, odd] = halves.each_ref().map(|half| half.get(lane) / samples);

                found.values[side] = even + odd;
                found.aliasing[side] = if period.is_at_rest() {
                    0.0
                } else {
                    (even - odd).l1_norm() * fall
                };
                found.noise[side] =
                    jitter * size.0[lane] / samples + error.0[lane] * (even + odd).l1_norm();
                found.noise[side]
                    .is_finite()
                    .then_some(())
                    .ok_or_else(failure)?;
            }
            (found.steps, found.terms) = (green.steps, green.terms);
        }
        Ok(found)
    }

    /// Whether a constant solves the static equation at null infinity.
    fn has_monopole(&self, eigenvalue: f64) -> bool {
        let side = usize::from(!self.period.is_irregular[0]);
        let (mut sum, mut size) = (Complex64::ZERO, 0.0_f64);
        for (slot, terms) in self.slots.iter().zip(&self.polynomials[side]) {
            let (order, factor) = slot.separated(Complex64::ZERO, eigenvalue.into());
            let term = factor * terms.get(order).unwrap_or(&0.0);
            (sum, size) = (
                if order == 0 { sum + term } else { sum },
                size.max(term.norm()),
            );
        }
        sum.norm() <= ZERO * size
    }

    fn fill(&self, edges: &mut [Edge; 2], lane: usize, omega: f64, eigenvalue: f64) {
        for (index, slot) in self.slots.iter().enumerate() {
            let (order, factor) = slot.separated(omega.into(), eigenvalue.into());
            for (edge, polynomials) in edges.iter_mut().zip(&self.polynomials) {
                for (row, term) in edge.ode.0[2 - order..].iter_mut().zip(&polynomials[index]) {
                    row[2 - order].set(lane, row[2 - order].get(lane) + factor * term);
                }
            }
        }
    }

    /// A table of at least this level.
    fn table(&self, level: usize) -> Result<Arc<Table>> {
        let mut table = self.table.lock().unwrap_or_else(PoisonError::into_inner);
        if table.loads.is_empty() || table.level < level && !self.period.is_at_rest() {
            let stations = self.period.stations(level);
            let mut loads = self.source.run(&stations.states);
            let width = loads.len() / stations.visits.len();
            for (loads, visit) in loads.chunks_mut(width).zip(&stations.visits) {
                let back = if visit.tau == visit.reached {
                    Complex64::ONE
                } else {
                    self.phase.conj()
                };
                for pair in loads.chunks_mut(2) {
                    let load = Complex64::new(pair[0], pair[1]) * back * visit.weight;
                    pair.copy_from_slice(&[load.re, load.im]);
                }
            }
            if !loads.iter().sum::<f64>().is_finite() {
                return Err(Error::Computation(
                    "the source is not finite along the orbit".into(),
                ));
            }
            *table = Arc::new(Table {
                level,
                width,
                loads,
            });
        }
        Ok(table.clone())
    }

    /// Each station's loads, turned by exp(iωτ) and projected on each lane's harmonic.
    #[inline(always)]
    fn loads(
        &self,
        tables: &[Arc<Table>],
        level: usize,
        turns: Reals,
        on_equator: &[Reals; ON_EQUATOR],
    ) -> Vec<[Complexes; DELTAS]> {
        let (stations, table) = (self.period.stations(level), &*tables[0]);
        let mut all = Vec::with_capacity(stations.positions.len());
        if self.period.is_at_rest() {
            let mut loads = [Complexes::default(); DELTAS];
            for (lane, table) in tables.iter().enumerate() {
                let turn = Complex64::cis(TAU * turns.0[lane] * stations.visits[0].tau);
                for (index, pair) in table.loads.chunks(2).enumerate() {
                    let (sum, weight) = (
                        &mut loads[index % self.deltas],
                        on_equator[index / self.deltas].0[lane],
                    );
                    sum.set(
                        lane,
                        sum.get(lane) + Complex64::new(pair[0], pair[1]) * turn * weight,
                    );
                }
            }
            return vec![loads];
        }
        let rows = table
            .loads
            .chunks(2 * table.width)
            .step_by(1 << (table.level - level));
        for (visits, row) in stations.visits.chunks(2).zip(rows) {
            let mut loads = [Complexes::default(); DELTAS];
            for (visit, given) in visits.iter().zip(row.chunks(table.width)) {
                let turn = (turns * visit.tau).turned();
                for (j, sum) in loads.iter_mut().enumerate().take(self.deltas) {
                    let mut load = Complexes::default();
                    for (part, &weight) in given.chunks_exact(2 * self.deltas).zip(on_equator) {
                        load = load
                            + Complexes {
                                re: weight * part[2 * j],
                                im: weight * part[2 * j + 1],
                            };
                    }
                    *sum = *sum + load * turn;
                }
            }
            all.push(loads);
        }
        all
    }
}

/// Each slot's polynomial about an edge, from their Taylor series there. At a horizon p must have a
/// simple zero; at null infinity a double one, and dp a zero.
fn polynomials(slots: &[Slot], series: &[f64], is_irregular: bool) -> Option<Vec<Vec<f64>>> {
    let of_slot = |(slot, terms): (&Slot, &[f64])| {
        let zeros = match slot.term {
            Term::P => 1 + usize::from(is_irregular),
            Term::Dp => usize::from(is_irregular),
            _ => 0,
        };
        let least = ZERO * terms.iter().fold(0.0, |most, term| term.abs().max(most));
        let is_lead =
            (slot.term, slot.is_imaginary, slot.angular) == (Term::P, false, Angular::One);
        let fits = terms[..zeros].iter().all(|term| term.abs() <= least)
            && (!is_lead || terms[zeros].abs() > least);
        let count = terms
            .iter()
            .rposition(|term| *term != 0.0)
            .map_or(0, |last| last + 1);
        let kept = (0..count).map(|k| if k < zeros { 0.0 } else { terms[k] });
        (fits && count < TERMS - 1 && least.is_finite()).then(|| kept.collect())
    };
    slots
        .iter()
        .zip(series.chunks(series.len() / slots.len()))
        .map(of_slot)
        .collect()
}
