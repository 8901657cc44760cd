//! The four-velocity of a tabulated worldline, from the derivatives of its fitted path.
//!
//! The problem file gives its variables, such as dr/dτ, E and L, in terms of r, dr/dt and dφ/dt. Each fit is
//! differentiated by itself, so their distance includes the error of the differentiation. A column for such a
//! variable is checked against the path, and is used where the two agree, as it carries no error of differentiation.

use std::f64::consts::PI;
use std::ops::Range;

use super::Columns;
use super::fit::{self, Piece};
use crate::error::{Error, Result};
use crate::problem::Problem;
use crate::problem::equation::Equation;

/// The Chebyshev nodes at which a variable is interpolated on each piece.
const NODES: usize = 22;
/// Two values agree if they differ by less than this many times the distance between the two fits.
const AGREEMENT: f64 = 10.0;
/// A smaller relative error in the path's speed contradicts nothing: it may be that of the integrator that wrote the table.
const NEGLIGIBLE: f64 = 1e-6;

/// What the path shows about the table.
#[derive(Clone, Debug)]
pub(crate) struct Findings {
    /// The largest change in a constant of geodesic motion, over what its error allows.
    pub drift: f64,
    pub warnings: Vec<String>,
}

impl Problem {
    /// Whether the file gives the variables of its general worldline in terms of a path.
    pub fn has_velocity_from_path(&self) -> bool {
        let general = self.clone().general();
        general.azimuth_shift(general.middle()).is_some()
    }

    /// Whether the worldline's azimuth differs from the Boyer–Lindquist one.
    pub fn has_two_azimuths(&self) -> bool {
        let general = self.clone().general();
        (general.azimuth_shift(general.middle())).is_some_and(|shift| shift != 0.0)
    }

    fn middle(&self) -> f64 {
        let [low, high] = self.space();
        low.midpoint(high)
    }

    /// The place of a variable in the state [σ, t, variables].
    fn entry(&self, name: &str) -> Option<usize> {
        let mut variables = self.outline().variables.iter();
        variables.position(|own| *own == name).map(|i| i + 2)
    }

    /// The worldline's azimuth minus the Boyer–Lindquist one.
    fn azimuth_shift(&self, sigma: f64) -> Option<f64> {
        Some(self.variables_on_path(sigma, 0.0, 0.0, 0.0, 0.0)?[self.entry("phi")? - 2])
    }
}

/// The rows of a table, for a problem that takes its four-velocity from the path.
pub struct Path<'a> {
    pub equation: &'a Equation,
    pub table: &'a Columns,
    pub times: &'a [f64],
}

impl Path<'_> {
    /// The two fits to the whole state. `entries` are its columns, of which the azimuth must be one.
    pub fn fits(
        &self,
        entries: &[Option<Vec<f64>>],
        is_ingoing: bool,
    ) -> Result<([Vec<Piece>; 2], Findings)> {
        let problem = &self.equation.problem;
        let outline = problem.outline();
        let azimuth = problem.entry("phi").unwrap_or_default();
        let sigma = || entries[0].iter().flatten().copied();
        let mut columns = entries.to_vec();
        if !is_ingoing {
            for (phi, sigma) in columns[azimuth].iter_mut().flatten().zip(sigma()) {
                *phi += self.shift(sigma);
            }
        }
        // The radius follows the state, as it need not be one of the variables.
        columns.push(Some(sigma().map(|s| self.equation.radius(s)).collect()));
        let mut fits = fit::fits(self.times, &columns);
        let mut derived = fits.clone();
        for piece in derived.iter_mut().flatten() {
            self.differentiate(piece, azimuth);
        }

        let mut findings = Findings {
            drift: 0.0,
            warnings: Vec::new(),
        };
        let constants = problem.constant_entries();
        let condition = |&tau: &f64| self.condition_number(Piece::at(&fits[0], tau), tau);
        let conditions: Vec<_> = self.times.iter().map(condition).collect();
        for (entry, name) in (2..).zip(outline.variables).filter(|(i, _)| *i != azimuth) {
            let estimate = self.estimate(&derived, entry, &conditions);
            if constants[entry].is_some() {
                findings.drift = findings.drift.max(estimate.drift());
            }
            let mut column = entries[entry].as_ref().filter(|_| *name != outline.radial);
            let worst = column.map(|values| estimate.worst_row(|row| values[row], 0.0));
            if let Some((values, (row, 1.0..))) = column.zip(worst) {
                findings.warnings.push(format!(
                    "the column {name} contradicts the path, and is not used: at {} it is {}, and the path gives {:.7}",
                    (self.table.label)(row),
                    values[row],
                    estimate.values[row]
                ));
                column = None;
            }
            for (piece, derived) in fits.iter_mut().flatten().zip(derived.iter().flatten()) {
                let agrees = |values: &Vec<f64>| {
                    self.rows(piece)
                        .all(|row| estimate.admits(row, values[row]))
                };
                if !column.is_some_and(agrees) {
                    piece.taylor[entry].clone_from(&derived.taylor[entry]);
                }
            }
        }
        for piece in fits.iter_mut().flatten() {
            piece.taylor.pop();
            if piece.taylor.iter().flatten().any(|term| !term.is_finite()) {
                let rows = self.rows(piece);
                return Err(Error::Input(format!(
                    "between {} and {} the worldline is not timelike, or its table is too coarse, or phi is wrapped",
                    (self.table.label)(rows.start),
                    (self.table.label)(rows.end - 1)
                )));
            }
        }
        Ok((fits, findings))
    }

    fn rows(&self, piece: &Piece) -> Range<usize> {
        let [first, last] = (piece.span).map(|tau| self.times.partition_point(|own| *own < tau));
        first..last + 1
    }

    fn shift(&self, sigma: f64) -> f64 {
        let shift = self.equation.problem.azimuth_shift(sigma);
        shift.unwrap_or(f64::NAN)
    }

    /// d(shift)/dσ, by central differences of eighth order. The shift is singular at the horizon, so the
    /// step is a fixed part of the distance to the boundary, which leaves a relative error of 2e-13.
    fn shift_slope(&self, sigma: f64) -> f64 {
        const WEIGHTS: [f64; 4] = [4.0 / 5.0, -1.0 / 5.0, 4.0 / 105.0, -1.0 / 280.0];
        let [low, high] = self.equation.space;
        // With a power of two, σ ± kh is exact.
        let step = ((sigma - low).min(high - sigma) / 64.0)
            .log2()
            .floor()
            .exp2();
        let difference = |h: f64| self.shift(sigma + h) - self.shift(sigma - h);
        let terms = (1..).zip(WEIGHTS);
        let sum: f64 = terms
            .map(|(k, w)| w * difference(f64::from(k) * step))
            .sum();
        sum / step
    }

    /// Replaces every variable of a piece but the azimuth by a polynomial through its values on the path.
    fn differentiate(&self, piece: &mut Piece, azimuth: usize) {
        let radius = piece.taylor.len() - 1;
        // An interval wider than the span keeps rounding out of the high derivatives at the span's ends.
        let margin = (piece.span[1] - piece.span[0]) / 2.0;
        let start = piece.window[0].max(piece.span[0] - margin);
        let end = piece.window[1].min(piece.span[1] + margin);
        let angle = |node: usize| PI * (node as f64 + 0.5) / NODES as f64;
        let at_node = |node: usize| {
            let tau = start.midpoint(end) + (end - start) / 2.0 * angle(node).cos();
            let [sigma, sigma_rate] = piece.jet(0, tau);
            let [phi, phi_rate] = piece.jet(azimuth, tau);
            let [_, r_rate] = piece.jet(radius, tau);
            let [lapse, height_slope, _] = self.equation.chart_slopes(sigma);
            let t_rate = lapse + height_slope * sigma_rate;
            let variables = self.equation.problem.variables_on_path(
                sigma,
                self.equation.chart(tau, sigma)[0],
                phi - self.shift(sigma),
                r_rate / t_rate,
                (phi_rate - self.shift_slope(sigma) * sigma_rate) / t_rate,
            );
            variables.unwrap_or_default()
        };
        let values: Vec<_> = (0..NODES).map(at_node).collect();
        for entry in (2..radius).filter(|entry| *entry != azimuth) {
            let first = values[0][entry - 2];
            let coefficient = |k: usize| {
                let terms = (values.iter().enumerate())
                    .map(|(node, all)| (all[entry - 2] - first) * (k as f64 * angle(node)).cos());
                2.0 * terms.sum::<f64>() / NODES as f64
            };
            let mut series: Vec<_> = (0..NODES).map(coefficient).collect();
            series[0] = first + series[0] / 2.0;
            let tail = series[NODES - 3..].iter().map(|term| term.abs());
            let noise = 2.0 * tail.fold(f64::EPSILON * first.abs(), f64::max);
            piece.taylor[entry] = fit::taylor(&series, noise, [start, end], piece.span[0]);
        }
    }

    /// 1/(1 − ẋ²), where x is the tortoise coordinate: the factor from a relative error in ẋ to that of the
    /// four-velocity. It diverges at a horizon.
    fn condition_number(&self, piece: &Piece, tau: f64) -> f64 {
        let [sigma, sigma_rate] = piece.jet(0, tau);
        let [lapse, height_slope, x_slope] = self.equation.chart_slopes(sigma);
        let speed = x_slope * sigma_rate / (lapse + height_slope * sigma_rate);
        (1.0 - speed * speed).abs().recip()
    }

    fn estimate<'a>(
        &self,
        [first, second]: &[Vec<Piece>; 2],
        entry: usize,
        conditions: &'a [f64],
    ) -> Estimate<'a> {
        let at_rows = |fit: &[Piece]| -> Vec<f64> {
            let value = |&tau: &f64| Piece::at(fit, tau).value(entry, tau);
            self.times.iter().map(value).collect()
        };
        let values = at_rows(first);
        let others = at_rows(second);
        let distance = |row: usize| match (values[row] - others[row]).abs() {
            distance if distance.is_nan() => f64::INFINITY,
            distance => distance,
        };
        // The two fits cross often, so a row's error is their largest distance on its piece and the next ones.
        let largest = |piece: &Piece| self.rows(piece).map(distance).fold(0.0, f64::max);
        let distances: Vec<_> = first.iter().map(largest).collect();
        let mut errors = vec![0.0; values.len()];
        for (index, piece) in first.iter().enumerate() {
            let near = &distances[index.saturating_sub(1)..distances.len().min(index + 2)];
            errors[self.rows(piece)].fill(near.iter().copied().fold(0.0, f64::max));
        }
        Estimate {
            values,
            errors,
            conditions,
        }
    }
}

/// A variable at each row, as the path gives it. Its error is infinite where the path does not give it.
struct Estimate<'a> {
    values: Vec<f64>,
    errors: Vec<f64>,
    conditions: &'a [f64],
}

impl Estimate<'_> {
    /// Whether a column's value, which does not contradict the path, may stand in for the path's.
    fn admits(&self, row: usize, value: f64) -> bool {
        let allowed = AGREEMENT * (self.errors[row] + f64::EPSILON * value.abs());
        allowed == f64::INFINITY || (value - self.values[row]).abs() <= allowed
    }

    /// The row at which other values, with this error, differ most; and by what multiple of the allowed difference.
    fn worst_row(&self, other: impl Fn(usize) -> f64, error: f64) -> (usize, f64) {
        let excess = |(row, value): (usize, &f64)| {
            let allowed = AGREEMENT * (self.errors[row] + error)
                + NEGLIGIBLE * self.conditions[row] * value.abs().max(1.0);
            (row, (other(row) - value).abs() / allowed)
        };
        let rows = self.values.iter().enumerate().map(excess);
        rows.fold((0, 0.0), |a, b| if b.1 > a.1 { b } else { a })
    }

    /// How far it lies from its most accurate value, over what is allowed.
    fn drift(&self) -> f64 {
        let rows = self.values.iter().zip(&self.errors);
        let best = rows.min_by(|a, b| a.1.total_cmp(b.1));
        best.map_or(0.0, |(value, error)| self.worst_row(|_| *value, *error).1)
    }
}
