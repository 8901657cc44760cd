//! The sums over m and the polar index k of one multipole, on an inclined orbit.
//!
//! Without spin, the harmonics (m, k) are those of the equatorial mode m′ = k ± m, rotated. The sign is that of L_z.
//! So the sum runs over m′, from l downwards and upwards, until the flux has decayed. For each m′ it takes all the m
//! that a rotation allows classically, and goes on at both ends until the flux has decayed. What is skipped is
//! reported as zero, with the last terms that were solved as its error.

use std::collections::BTreeMap;

use discotex_solvers::engine::LANES;
use discotex_solvers::{Error, Result};
use rayon::prelude::*;

use super::budget::ErrorBudget;
use super::solved::Solved;
use super::sum_over_n;
use crate::radiation::magnitudes::Magnitudes;
use crate::solve::harmonics::{ModeSolver, OperatorCache};
use crate::source::Source;
use crate::source::mode::Mode;

/// The terms that are skipped at one end may together have this many times the error of one that is solved.
const SKIPPED_BUDGET: f64 = 2.5;
/// A sum that has not decayed this far beyond l is given up.
const MOST_BEYOND_L: i32 = 300;

/// An upper bound on one term of a sum, and the error of its energy at infinity and at the horizon.
#[derive(Clone, Copy, Default)]
struct Term {
    bound: Magnitudes,
    errors: [f64; 2],
    /// The energy flux into the horizon, with its sign.
    absorbed: f64,
}

impl Term {
    fn of(rows: &[Solved]) -> Self {
        Self::sum(rows.iter().map(|row| Self {
            bound: row.upper_bound(),
            errors: row.flux.error_magnitudes().energy,
            absorbed: row.flux.energy_horizon,
        }))
    }

    fn sum(terms: impl Iterator<Item = Self>) -> Self {
        terms.fold(Self::default(), |sum, term| Self {
            bound: sum.bound + term.bound,
            errors: [0, 1].map(|edge| sum.errors[edge] + term.errors[edge]),
            absorbed: sum.absorbed + term.absorbed,
        })
    }

    fn energy(&self) -> f64 {
        self.bound.total_energy()
    }

    fn is_noise(&self) -> bool {
        self.energy() <= 2.0 * (self.errors[0] + self.errors[1])
    }

    /// The same at one boundary.
    fn is_noise_at(&self, edge: usize) -> bool {
        self.bound.energy[edge] <= 2.0 * self.errors[edge]
    }
}

/// A bound on each term after these, if they have decayed and that bound is below `allowed`. The parities differ in
/// size, and either can pass through zero by accident, so the last two count.
fn bound_on_rest(terms: &[Term], allowed: f64) -> Option<Magnitudes> {
    let [.., first, second, third] = terms else {
        return None;
    };
    let bound = second.bound.max(third.bound);
    let is_decaying = third.energy() < first.energy() / 2.0 || third.is_noise();
    // A slow orbit raises tides on the horizon at any frequency. Their energy falls with it, but not their torque.
    let [earlier, later] = [first, third].map(|term| term.bound.angular_momentum[1]);
    let has_tides = later > earlier && !third.is_noise_at(1);
    (is_decaying && !has_tides && bound.total_energy() <= allowed).then_some(bound)
}

/// The same outside the range that a rotation allows. There the terms fall ever faster, so once they have halved
/// at both boundaries the last one bounds all the rest. The factors m and ω − mΩ_H can make some of its fluxes
/// vanish, so the term before it counts too, reduced as the energy at infinity is. The terms that the spin adds beyond
/// m′ = l can have zeros of their own, and there it counts in full.
fn bound_on_tail(terms: &[Term], is_beyond_l: bool, allowed: f64) -> Option<Magnitudes> {
    let [.., before, last] = terms else {
        return None;
    };
    let [earlier, later] = [before, last].map(|term| term.bound.energy);
    let is_decaying = |edge: usize| later[edge] < earlier[edge] / 2.0 || last.is_noise_at(edge);
    let decay = (later[0] / earlier[0]).min(1.0);
    // The flux into the horizon falls to zero at the threshold of superradiance, and rises again beyond it.
    let is_near_threshold =
        before.absorbed * last.absorbed < 0.0 || later[1] < earlier[1] * decay / 2.0;
    if is_near_threshold && !last.is_noise_at(0) && !last.is_noise_at(1) {
        return None;
    }
    let bound = last
        .bound
        .max(before.bound * if is_beyond_l { 1.0 } else { decay });
    (is_decaying(0) && is_decaying(1) && bound.total_energy() <= allowed).then_some(bound)
}

/// The search through one multipole.
struct Search<'a> {
    source: &'a Source,
    shared: &'a OperatorCache,
    l: i32,
    /// The budget of the harmonics of one m and k.
    budget: ErrorBudget,
    /// The sign of L_z.
    sense: i32,
    rows: Vec<Solved>,
    /// For each m that is solved, a bound on what was skipped.
    skipped: BTreeMap<i32, Magnitudes>,
}

impl<'a> Search<'a> {
    fn new(source: &'a Source, shared: &'a OperatorCache, l: u32, budget: ErrorBudget) -> Self {
        Self {
            source,
            shared,
            l: l as i32,
            budget,
            sense: if source.rotation() < 0.0 { -1 } else { 1 },
            rows: Vec::new(),
            skipped: BTreeMap::new(),
        }
    }

    /// Solves the harmonics of each (m, k), in parallel if that is allowed.
    fn solve(&self, indices: &[(i32, i32)], is_parallel: bool) -> Result<Vec<Solved>> {
        let source = self.source;
        let solve = |some: &[(i32, i32)]| {
            let solver = |&(m, k): &(i32, i32)| {
                let found = ModeSolver::new(
                    source,
                    self.shared,
                    Mode {
                        l: self.l as u32,
                        m,
                    },
                )?;
                found.map(|solver| solver.with_k(k)).ok_or_else(|| {
                    Error::Input(
                        "an inclined orbit needs the frequency domain, and so smooth coefficients"
                            .into(),
                    )
                })
            };
            let solvers = some.iter().map(solver).collect::<Result<Vec<_>>>()?;
            sum_over_n::solve(
                source,
                solvers.iter().map(|one| (one, self.budget)),
                &|_, _| {},
            )
        };
        let size = if source.orbit.is_circular() { LANES } else { 1 };
        let all: Vec<_> = match is_parallel && indices.len() > size {
            true => indices.par_chunks(size).map(solve).collect(),
            false => indices.chunks(size).map(solve).collect(),
        };
        Ok(all
            .into_iter()
            .collect::<Result<Vec<_>>>()?
            .into_iter()
            .flatten()
            .collect())
    }

    /// Whether symmetry leaves the harmonics of this m′ without a source.
    fn is_silent(&self, rotated: i32) -> bool {
        self.source.subject.has_reflection_parity && (self.l + rotated) % 2 != 0
    }

    /// The (m, k) that stand for this m and m′ ≥ 0 and for their opposites. Of a mirrored problem only m ≥ 0 is solved.
    fn indices(&self, m: i32, rotated: i32) -> Vec<(i32, i32)> {
        let own = (m, rotated - self.sense * m);
        let mut both = vec![own];
        both.extend((rotated > 0).then_some((-own.0, -own.1)));
        both.retain(|(m, _)| *m >= 0 || !self.source.subject.is_mirrored());
        both
    }

    /// Solves these m of one m′, and gives a term for each.
    fn cells(&mut self, azimuthal: &[i32], rotated: i32) -> Result<Vec<Term>> {
        let each: Vec<_> = azimuthal
            .iter()
            .map(|&m| self.indices(m, rotated))
            .collect();
        let first = self.rows.len();
        self.rows.extend(self.solve(&each.concat(), true)?);
        let mut rest = &self.rows[first..];
        let term = |own: &Vec<_>| Term::of(rest.split_off(..own.len()).unwrap_or_default());
        Ok(each.iter().map(term).collect())
    }

    /// Adds a bound on the skipped terms of some m together. Each of those m is given an even share of
    /// what reaches infinity. The terms at the horizon decay slowly, so any one m may hold all of them.
    fn skip(&mut self, azimuthal: impl Iterator<Item = i32>, bound: Magnitudes) {
        let all: Vec<_> = azimuthal.collect();
        let even = (all.len() as f64).recip();
        let split = |[infinity, horizon]: [f64; 2]| [infinity * even, horizon];
        let share = Magnitudes {
            energy: split(bound.energy),
            angular_momentum: split(bound.angular_momentum),
            carter: split(bound.carter),
            amplitude: bound.amplitude * even,
        };
        for m in &all {
            let m = if self.source.subject.is_mirrored() {
                m.abs()
            } else {
                *m
            };
            let own = self.skipped.entry(m).or_default();
            *own = *own + share;
        }
    }

    /// The sum over m of one m′ ≥ 0.
    fn sum_over_m(&mut self, rotated: i32) -> Result<Term> {
        let l = self.l;
        let x = self.source.orbit.x();
        let centre = f64::from(rotated) * x;
        let width = ((1.0 - x * x) * f64::from((l * (l + 1) - rotated * rotated).max(l))).sqrt();
        // The mirror image of m′ = 0 has the opposite m.
        let lowest = if rotated == 0 && self.source.subject.is_mirrored() {
            0
        } else {
            -l
        };
        let mut ends =
            [centre - width, centre + width].map(|end| (end.round() as i32).clamp(lowest, l));
        let mut terms = self.cells(&Vec::from_iter(ends[0]..=ends[1]), rotated)?;
        let mut is_open = [true; 2];
        // The terms are kept in the order that leads to the end in hand.
        while is_open != [false; 2] {
            for (side, step) in [(1, 1), (0, -1)] {
                let limit = [lowest, l][side];
                if is_open[side] && ends[side] != limit {
                    match bound_on_tail(&terms, rotated > l, SKIPPED_BUDGET * self.budget.absolute)
                    {
                        Some(bound) => {
                            let rest =
                                (1..=(limit - ends[side]).abs()).map(|k| ends[side] + step * k);
                            // Its neighbour could hold nearly all of it, and the others hold less.
                            self.skip(rest.clone().take(1), bound * 0.5);
                            self.skip(rest, bound * 0.5);
                            is_open[side] = false;
                        }
                        None => {
                            ends[side] += step;
                            terms.extend(self.cells(&[ends[side]], rotated)?);
                        }
                    }
                }
                is_open[side] &= ends[side] != limit;
                terms.reverse();
            }
        }
        Ok(Term::sum(terms.into_iter()))
    }

    fn give_up(&self) -> Error {
        Error::Computation(format!(
            "the harmonics of l = {} do not decay within the limit of {MOST_BEYOND_L} values of k beyond l",
            self.l
        ))
    }

    /// The sum over m′. `allowed` is the error that each m′ may have.
    fn sum(&mut self, allowed: f64) -> Result<()> {
        let l = self.l;
        let mut inwards: Vec<Term> = Vec::new();
        for rotated in (0..=l).rev() {
            let left = (0..=rotated).filter(|own| !self.is_silent(*own)).count() as f64;
            if let Some(bound) = bound_on_rest(&inwards, SKIPPED_BUDGET * allowed / left) {
                self.skip(-l..=l, bound * left);
                break;
            }
            if !self.is_silent(rotated) {
                inwards.push(self.sum_over_m(rotated)?);
            }
        }
        let mut outwards: Vec<_> = inwards.into_iter().take(2).rev().collect();
        for rotated in l + 1..l + MOST_BEYOND_L {
            if !self.is_silent(rotated) {
                outwards.push(self.sum_over_m(rotated)?);
            }
            if let Some(bound) = bound_on_rest(&outwards, SKIPPED_BUDGET * allowed) {
                self.skip(-l..=l, bound);
                return Ok(());
            }
        }
        Err(self.give_up())
    }

    /// The rows and the bounds of one m.
    fn take(&mut self, m: i32) -> Solved {
        let mode = Mode {
            l: self.l as u32,
            m,
        };
        let rows = self.rows.extract_if(.., |row| row.spectrum.mode == mode);
        let rows: Vec<_> = rows.collect();
        let skipped = self.skipped.get(&m).copied().unwrap_or_default();
        Solved::of_rows(self.source, mode, rows, skipped)
    }
}

/// Solves every mode of one l. Each (m, k) has a share of `budget`, which is that of an equatorial mode.
pub fn multipole(
    source: &Source,
    shared: &OperatorCache,
    modes: &[Mode],
    budget: ErrorBudget,
) -> Result<Vec<Solved>> {
    let l = modes[0].l;
    let spread = (f64::from(l) * (1.0 - source.orbit.x().powi(2))).sqrt();
    let share = ErrorBudget {
        absolute: budget.absolute / (1.0 + 1.5 * spread),
        ..budget
    };
    let mut search = Search::new(source, shared, l, share);
    search.sum(budget.absolute)?;
    Ok(modes.iter().map(|mode| search.take(mode.m)).collect())
}

/// Solves one mode on this thread: every m′ up to l, and those beyond until the flux has decayed.
pub fn single(
    source: &Source,
    shared: &OperatorCache,
    mode: Mode,
    budget: ErrorBudget,
) -> Result<Solved> {
    let mut search = Search::new(source, shared, mode.l, budget);
    let (l, m) = (search.l, mode.m);
    let row = |search: &mut Search<'_>, rotated: i32| -> Result<Option<Term>> {
        if search.is_silent(rotated) {
            return Ok(None);
        }
        let total: f64 = search.rows.iter().map(|row| row.flux.energy()).sum();
        search.budget.absolute =
            budget.absolute.max(budget.relative * total.abs()) / f64::from(8 * l + 16);
        search.budget.relative = budget.relative / 4.0;
        let found = search.solve(&[(m, rotated - search.sense * m)], false)?;
        let term = Term::of(&found);
        search.rows.extend(found);
        Ok(Some(term))
    };
    // The strongest harmonics come first, so that the weak ones need no more digits than they add.
    let x = source.orbit.x();
    let reach = ((1.0 - x * x) * f64::from(l * (l + 1) - m * m)).sqrt();
    let peak = ((f64::from(m) * x).abs() + reach)
        .round()
        .min(l.into())
        .copysign(f64::from(m) * x) as i32;
    let mut order: Vec<_> = (-l..=l).collect();
    order.sort_by_key(|rotated| (rotated - peak).abs());
    let mut terms = BTreeMap::new();
    for rotated in order {
        terms.extend(row(&mut search, rotated)?.map(|term| (rotated, term)));
    }
    let mut terms: Vec<_> = terms.into_values().collect();
    for step in [1, -1] {
        let mut outwards = terms.clone();
        let mut beyond = l + 1..l + MOST_BEYOND_L;
        let bound = loop {
            let rotated = beyond.next().ok_or_else(|| search.give_up())?;
            outwards.extend(row(&mut search, step * rotated)?);
            if let Some(bound) = bound_on_rest(&outwards, search.budget.absolute) {
                break bound;
            }
        };
        search.skip([m].into_iter(), bound);
        terms.reverse();
    }
    Ok(search.take(m))
}
