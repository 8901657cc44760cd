//! The coefficients of the radial equation as piecewise polynomials in σ.
//!
//! Coefficients that are polynomials are used as they are. Any others are interpolated at Chebyshev points
//! on cells, which are halved until the residual is at rounding level, at the landmarks too. So a narrow or
//! distant feature has cells of its own. The series about a boundary is then that of an equation which
//! agrees with the true one on the real axis, throughout the cell in which the series is used.

use std::array::from_fn;
use std::f64::consts::PI;
use std::sync::LazyLock;

use discotex_core::error::Result;
use discotex_core::numbers::jet::{Program, Tape};
use discotex_core::problem::Problem;
use discotex_core::problem::coupling::{Slot, Term};
use discotex_core::problem::harmonics::Angular;
use discotex_core::problem::landmarks::Landmarks;

/// Coefficients that are polynomials may have fewer terms than this.
const TERMS: usize = 20;
/// At a boundary, a term below this fraction of the largest counts as zero.
pub const ZERO: f64 = 1e-11;
/// The Chebyshev points of a cell.
const POINTS: usize = 17;
/// The relative residual that is aimed at, and the largest that may be put down to rounding.
const TARGET: f64 = 4e-15;
const LARGEST_ROUNDING: f64 = 1e-10;
/// A residual is rounding if so many halvings of the cell do not lower it by this factor.
const TRIAL_HALVINGS: usize = 8;
const LEAST_GAIN: f64 = 30.0;
/// The most that the factor on Ψ″ may vary in a cell. This keeps the cell away from its complex zeros.
const LARGEST_VARIATION: f64 = 3.0;
const MOST_CELLS: usize = 4000;
/// The shortest cell, as a fraction of the domain.
const SHORTEST: f64 = 1e-13;

pub struct Cell {
    pub ends: [f64; 2],
    /// The boundary if the cell touches one, and else the middle of the cell.
    pub origin: f64,
    /// For each slot, in powers of σ − origin.
    pub polynomials: Vec<Vec<f64>>,
    /// Their relative error.
    pub fit_error: f64,
}

/// The cells in increasing σ. Returns `None` for a system, or for coefficients that are not smooth enough.
pub fn cells(
    problem: &Problem,
    domain: [f64; 2],
    is_irregular: [bool; 2],
) -> Result<Option<Vec<Cell>>> {
    let outline = problem.outline();
    if outline.fields.len() > 1 || outline.has_kinks {
        return Ok(None);
    }
    let tape = Tape::default();
    let mut entries = vec![0.0.into(); outline.slots.len()];
    tape.expect_no_repeats();
    (problem.kernel.cleared)(&problem.values, tape.variable(), &mut entries);
    if let Some(degree) = tape.degree(&entries).filter(|degree| *degree < TERMS) {
        // At least the terms that tell a horizon from null infinity.
        let program = tape.compile(&entries, degree.max(2) + 1);
        if let Some(cells) = exact(outline.slots, &program, domain, is_irregular) {
            return Ok(Some(cells));
        }
    }
    let fit = Fit {
        slots: outline.slots,
        program: tape.compile(&entries, 1),
        landmarks: Landmarks::of_operator(problem, domain),
        domain,
        is_irregular,
    };
    fit.cells()
}

fn is_leading(slot: &Slot) -> bool {
    (slot.term, slot.is_imaginary, slot.angular) == (Term::P, false, Angular::One)
}

/// The order of a coefficient's zero at a boundary. At a horizon p has a simple zero; at null infinity it
/// has a double one, and dp a simple one.
fn zero_order(slot: &Slot, is_irregular: bool) -> usize {
    match slot.term {
        Term::P => 1 + usize::from(is_irregular),
        Term::Dp => usize::from(is_irregular),
        _ => 0,
    }
}

/// For polynomial coefficients: each half of the domain, expanded about its own boundary.
fn exact(
    slots: &[Slot],
    program: &Program,
    domain: [f64; 2],
    is_irregular: [bool; 2],
) -> Option<Vec<Cell>> {
    let middle = domain[0].midpoint(domain[1]);
    let half = |side: usize| {
        let series = program.expand(&[domain[side]]);
        let each = slots.iter().zip(series.chunks(series.len() / slots.len()));
        let polynomials = each.map(|(slot, terms)| at_boundary(slot, terms, is_irregular[side]));
        Some(Cell {
            ends: [[domain[0], middle], [middle, domain[1]]][side],
            origin: domain[side],
            polynomials: polynomials.collect::<Option<_>>()?,
            fit_error: 0.0,
        })
    };
    let cells = vec![half(0)?, half(1)?];
    let leading = &cells[0].polynomials[slots.iter().position(is_leading)?];
    let far_order = 1 + usize::from(is_irregular[1]);
    has_no_zero_nearby(leading, domain[1] - domain[0], far_order).then_some(cells)
}

/// A coefficient's polynomial about a boundary, with its zero there made exact.
fn at_boundary(slot: &Slot, terms: &[f64], is_irregular: bool) -> Option<Vec<f64>> {
    let zeros = zero_order(slot, is_irregular);
    let least = ZERO * terms.iter().fold(0.0, |most, term| term.abs().max(most));
    let fits = terms[..zeros].iter().all(|term| term.abs() <= least)
        && (!is_leading(slot) || terms[zeros].abs() > least);
    let count = terms
        .iter()
        .rposition(|term| *term != 0.0)
        .map_or(0, |last| last + 1);
    let kept = (0..count).map(|k| if k < zeros { 0.0 } else { terms[k] });
    (fits && least.is_finite()).then(|| kept.collect())
}

/// Whether a polynomial's Bernstein coefficients on [0, length] have one sign, apart from those of its
/// zeros at the far end. It then has no complex zero close to that interval (Obreschkoff's theorem).
fn has_no_zero_nearby(terms: &[f64], length: f64, far_order: usize) -> bool {
    let degree = terms.len() - 1;
    let bernstein = |k: usize| {
        let mut weight = 1.0;
        let mut sum = terms[0];
        for (j, term) in terms.iter().enumerate().take(k + 1).skip(1) {
            weight *= length * (k + 1 - j) as f64 / (degree + 1 - j) as f64;
            sum += weight * term;
        }
        sum
    };
    let all = (0..terms.len().saturating_sub(far_order)).map(bernstein);
    all.clone().all(|value| value >= 0.0) || all.clone().all(|value| value <= 0.0)
}

struct Fit<'a> {
    slots: &'a [Slot],
    program: Program,
    landmarks: Landmarks,
    domain: [f64; 2],
    is_irregular: [bool; 2],
}

impl Fit<'_> {
    fn cells(&self) -> Result<Option<Vec<Cell>>> {
        let mut pending = self.halves(self.domain);
        let mut cells = Vec::new();
        while let Some(cell) = pending.pop() {
            discotex_core::interrupt::check()?;
            let is_shortest =
                cell.ends[1] - cell.ends[0] < SHORTEST * (self.domain[1] - self.domain[0]);
            let may_be_rounding = cell.fit_error <= LARGEST_ROUNDING;
            if cell.fit_error <= TARGET
                || may_be_rounding && (is_shortest || !self.can_improve(&cell))
            {
                cells.push(cell);
            } else if is_shortest || cells.len() > MOST_CELLS {
                return Ok(None);
            } else {
                pending.extend(self.halves(cell.ends));
            }
        }
        Ok(Some(cells))
    }

    /// Whether the error of the fit falls as the worse half of the cell is halved repeatedly.
    fn can_improve(&self, cell: &Cell) -> bool {
        let worse_half = |ends: [f64; 2]| {
            let halves = self.halves(ends).into_iter();
            halves.max_by(|a, b| a.fit_error.total_cmp(&b.fit_error))
        };
        std::iter::successors(worse_half(cell.ends), |half| worse_half(half.ends))
            .take(TRIAL_HALVINGS)
            .any(|half| half.fit_error <= TARGET.max(cell.fit_error / LEAST_GAIN))
    }

    /// The upper half, and then the lower.
    fn halves(&self, [low, high]: [f64; 2]) -> Vec<Cell> {
        let middle = low.midpoint(high);
        vec![self.cell([middle, high]), self.cell([low, middle])]
    }

    /// Fits one cell. Its error is infinite if the coefficients are not finite, or if p varies too much.
    fn cell(&self, ends: [f64; 2]) -> Cell {
        let boundary = (0..2).find(|&side| ends[side] == self.domain[side]);
        let middle = ends[0].midpoint(ends[1]);
        let radius = (ends[1] - ends[0]) / 2.0;
        let origin = boundary.map_or(middle, |side| self.domain[side]);
        let zero_order_of =
            |slot: &Slot| boundary.map_or(0, |side| zero_order(slot, self.is_irregular[side]));
        // The zeros at a boundary are divided out, so that the fit keeps them exactly.
        let values_at = |sigma: f64| -> Vec<f64> {
            let each = self.program.expand(&[sigma]).into_iter().zip(self.slots);
            each.map(|(value, slot)| value / (sigma - origin).powi(zero_order_of(slot) as i32))
                .collect()
        };
        let nodes: [f64; POINTS] = from_fn(|j| middle + radius * angle(j).cos());
        let at_nodes = nodes.map(values_at);
        let checks = self
            .landmarks
            .within(ends)
            .iter()
            .map(|&sigma| (sigma, values_at(sigma)));
        let checks: Vec<_> = checks.collect();

        let largest = |term: Term| {
            let own = self
                .slots
                .iter()
                .enumerate()
                .filter(|(_, slot)| slot.term == term);
            let size = |(index, slot): (usize, &Slot)| {
                let most = at_nodes
                    .iter()
                    .map(|values| values[index].abs())
                    .fold(0.0, f64::max);
                most * (2.0 * radius).powi(zero_order_of(slot) as i32)
            };
            own.map(size).fold(0.0, f64::max)
        };
        let scales = ErrorScales::new(largest, ends, self.domain);
        let mut fit_error = 0.0_f64;
        let mut polynomials = Vec::new();
        for (index, slot) in self.slots.iter().enumerate() {
            let values = at_nodes.each_ref().map(|values| values[index]);
            let series = Chebyshev::through(&values);
            let residual_at = |(sigma, own): &(f64, Vec<f64>)| {
                // Closer to a boundary than the nodes are, a formula loses digits in proportion.
                let fraction = ((sigma - origin) / (2.0 * radius)).abs();
                let weight =
                    boundary.map_or(1.0, |_| (fraction * (POINTS * POINTS) as f64).min(1.0));
                (own[index] - series.at((sigma - middle) / radius)).abs() * weight
            };
            let residual = checks.iter().map(residual_at).fold(series.error, f64::max);
            let zeros = zero_order_of(slot);
            if residual > 0.0 {
                fit_error = fit_error
                    .max(residual * (2.0 * radius).powi(zeros as i32) / scales.of(slot.term));
            }
            let sizes = values
                .iter()
                .chain(checks.iter().map(|(_, own)| &own[index]));
            let sizes = sizes.map(|value| value.abs());
            let varies = sizes.clone().fold(0.0, f64::max)
                > LARGEST_VARIATION * sizes.clone().fold(f64::INFINITY, f64::min);
            if !sizes.sum::<f64>().is_finite() || is_leading(slot) && varies {
                fit_error = f64::INFINITY;
            }
            polynomials.push(
                [
                    vec![0.0; zeros],
                    series.powers((origin - middle) / radius, radius),
                ]
                .concat(),
            );
        }
        Cell {
            ends,
            origin,
            polynomials,
            fit_error,
        }
    }
}

/// For each coefficient, the error on a cell that would change a solution by its own size.
struct ErrorScales([f64; 6]);

impl ErrorScales {
    /// From each coefficient's largest size on the cell.
    fn new(largest: impl Fn(Term) -> f64, ends: [f64; 2], domain: [f64; 2]) -> Self {
        let [w, p, dp, q, g, dg] =
            [Term::W, Term::P, Term::Dp, Term::Q, Term::G, Term::Dg].map(largest);
        // A solution varies at least on the scale of the distance to the nearer boundary.
        let distance = (ends[1] - domain[0]).min(domain[1] - ends[0]);
        let length = ends[1] - ends[0];
        let g = g.max((w * p).sqrt());
        let q = q.max((p / distance).max((p * q).sqrt()) / length);
        Self([w, p, dp.max(p / length), q, g, dg.max(g / length)])
    }

    fn of(&self, term: Term) -> f64 {
        self.0[term as usize]
    }
}

fn angle(node: usize) -> f64 {
    PI * (node as f64 + 0.5) / POINTS as f64
}

/// A Chebyshev series on [−1, 1], without its last terms if they are rounding.
struct Chebyshev {
    terms: Vec<f64>,
    /// The size of the last two terms of the whole series.
    error: f64,
}

impl Chebyshev {
    fn through(values: &[f64; POINTS]) -> Self {
        // Differences from one value keep the digits of a function that hardly varies.
        let reference = values[POINTS / 2];
        static COSINES: LazyLock<[[f64; POINTS]; POINTS]> =
            LazyLock::new(|| from_fn(|k| from_fn(|node| (k as f64 * angle(node)).cos())));
        let term = |k: usize| {
            let each = values.iter().zip(&COSINES[k]);
            let sum: f64 = each
                .map(|(value, cosine)| (value - reference) * cosine)
                .sum();
            match k {
                0 => reference + sum / POINTS as f64,
                _ => 2.0 * sum / POINTS as f64,
            }
        };
        let mut terms: Vec<_> = (0..POINTS).map(term).collect();
        let error = terms[POINTS - 2].abs() + terms[POINTS - 1].abs();
        let rounding = f64::EPSILON * terms.iter().map(|term| term.abs()).sum::<f64>();
        let last = terms.iter().rposition(|term| term.abs() > rounding);
        terms.truncate(last.map_or(0, |last| last + 1));
        Self { terms, error }
    }

    /// By Clenshaw's recurrence.
    fn at(&self, x: f64) -> f64 {
        let [b0, b1] =
            (self.terms.iter()).rfold([0.0; 2], |[b1, b2], term| [term + 2.0 * x * b1 - b2, b1]);
        b0 - x * b1
    }

    /// Its coefficients in powers of y, where x = start + y/radius.
    fn powers(&self, start: f64, radius: f64) -> Vec<f64> {
        let count = self.terms.len();
        let mut sum = vec![0.0; count];
        // Tₖ₊₁ = 2xTₖ − Tₖ₋₁, with T₋₁ = T₁.
        let mut before = vec![start, 1.0];
        let mut current = vec![1.0];
        for term in &self.terms {
            sum.iter_mut()
                .zip(&current)
                .for_each(|(sum, own)| *sum += term * own);
            let entry = |all: &[f64], j: usize| all.get(j).copied().unwrap_or(0.0);
            let next = (0..=current.len()).map(|j| {
                let raised = j.checked_sub(1).map_or(0.0, |lower| current[lower]);
                2.0 * (start * entry(&current, j) + raised) - entry(&before, j)
            });
            let next = next.collect();
            before = std::mem::replace(&mut current, next);
        }
        (0..)
            .zip(sum)
            .map(|(j, term)| term / radius.powi(j))
            .collect()
    }
}
