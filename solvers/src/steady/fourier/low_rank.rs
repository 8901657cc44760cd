//! Separates the source of an inclined orbit into a short sum of radial factors times polar factors.
//!
//! The source is a matrix K. Its rows are the points of the radial motion with the order of δ, and its columns are
//! the points of the polar motion with the order of the harmonic's derivative. Gaussian elimination with complete
//! pivoting on a coarse grid gives K ≈ Σ u_α v_α (a cross approximation). Each factor is then known at any other
//! point, from the source at that point and at the pivots.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::kernel::Kernel;
use super::period::Period;
use discotex_core::error::Result;
use discotex_core::numbers::root::root;
use discotex_core::problem::harmonics::ON_EQUATOR;

/// The points of the coarse grid in each direction: at first, and at most.
const POINTS: [usize; 2] = [18, 96];
/// The elimination stops at a pivot below this fraction of the first, which is rounding.
const SMALLEST_PIVOT: f64 = 2e-15;
/// The grid is refined until the error between its points is below this.
const BETWEEN_POINTS: f64 = 2e-13;
/// The number of points in each direction at which that error is measured.
const CHECKS: usize = 4;
/// Shifts the polar points by this fraction of their spacing, so that no two of them have the same θ.
const POLAR_OFFSET: f64 = 0.37;

type Rows = Vec<Vec<Complex64>>;

/// One term of the sum.
struct Pivot {
    /// The places of its points in [`LowRank::radial`] and [`LowRank::polar`], and its orders of δ and of the harmonic.
    points: [usize; 2],
    orders: [usize; 2],
    /// The earlier terms' u in its row, and their v in its column.
    in_row: Vec<Complex64>,
    in_column: Vec<Complex64>,
    inverse: Complex64,
}

pub(super) struct LowRank {
    /// The states and the values of ψ at which there is a pivot.
    radial: Vec<Vec<f64>>,
    polar: Vec<f64>,
    pivots: Vec<Pivot>,
    /// The size of each term, relative to the first. What a truncated sum lacks is about its next term.
    pub sizes: Vec<f64>,
    /// For each term, the factor that brings its v to the scale of its row of K.
    pub scales: Vec<f64>,
    /// The relative error of the whole sum.
    pub error: f64,
}

/// The place of an item in a list, to which it is added if it is new.
fn place_of<T: PartialEq + Clone>(list: &mut Vec<T>, item: &T) -> usize {
    list.iter().position(|own| own == item).unwrap_or_else(|| {
        list.push(item.clone());
        list.len() - 1
    })
}

/// So many states of the radial motion, evenly spaced in its anomaly where it has one.
fn radial_grid(
    period: &Period,
    anomaly: Option<usize>,
    count: usize,
    offset: f64,
) -> Vec<Vec<f64>> {
    let [from, to] = period.times;
    let state = |i: usize| {
        let share = (i as f64 + offset) / count as f64;
        let tau = anomaly.map_or(from + share * (to - from), |entry| {
            root(
                |tau| period.trajectory.value(entry, tau) - TAU * share,
                from,
                to,
            )
        });
        period.trajectory.state(tau)
    };
    match period.is_at_rest() {
        true => vec![period.trajectory.state(from)],
        false => (0..count).map(state).collect(),
    }
}

fn polar_grid(count: usize, offset: f64) -> Vec<f64> {
    (0..count)
        .map(|i| TAU * (i as f64 + offset) / count as f64)
        .collect()
}

/// K on a grid as rows, and the factors on its rows and columns that make its entries comparable.
fn matrix(
    kernel: &Kernel<'_>,
    radial: &[Vec<f64>],
    polar: &[f64],
    growth: f64,
) -> Result<(Rows, [Vec<f64>; 2])> {
    let deltas = kernel.deltas;
    let values = kernel.at(radial.iter().map(Vec::as_slice), polar)?;
    let width = polar.len() * ON_EQUATOR;
    let row = |index: usize| -> Vec<_> {
        let own = &values[index / deltas * width * deltas + index % deltas..];
        own.iter().step_by(deltas).take(width).copied().collect()
    };
    let rows: Vec<_> = (0..radial.len() * deltas).map(row).collect();
    let inverse = |largest: f64| if largest > 0.0 { largest.recip() } else { 0.0 };
    let by_order = |column: usize| growth.powi((column % ON_EQUATOR) as i32);
    let size = |row: &[Complex64], column: usize| row[column].l1_norm() * by_order(column);
    let on_rows: Vec<_> = rows
        .iter()
        .map(|row| {
            inverse(
                (0..width)
                    .map(|column| size(row, column))
                    .fold(0.0, f64::max),
            )
        })
        .collect();
    let on_column = |column: usize| {
        let first = column / ON_EQUATOR * ON_EQUATOR;
        let each = rows.iter().zip(&on_rows).flat_map(|(row, factor)| {
            (first..first + ON_EQUATOR).map(move |own| factor * size(row, own))
        });
        by_order(column) * inverse(each.fold(0.0, f64::max))
    };
    let on_columns = (0..width).map(on_column).collect();
    Ok((rows, [on_rows, on_columns]))
}

impl LowRank {
    /// Each derivative of a harmonic is about `growth` times the one before.
    pub fn new(kernel: &Kernel<'_>, period: &Period, growth: f64) -> Result<Self> {
        let anomaly = kernel.torus.radial_anomaly;
        let radial = radial_grid(period, anomaly, CHECKS, 0.09);
        let polar = polar_grid(CHECKS, 0.13);
        let (expected, [on_rows, on_columns]) = matrix(&kernel.direct(), &radial, &polar, growth)?;
        let mut count = POINTS[0];
        let mut best: Option<Self> = None;
        loop {
            let grid = radial_grid(period, anomaly, count, 0.25);
            let mut found = Self::on_grid(kernel, &grid, &polar_grid(count, POLAR_OFFSET), growth)?;
            let u = found.radial_factors(kernel, radial.iter().map(Vec::as_slice))?;
            let v = found.polar_factors(kernel, &polar)?;
            let rank = found.pivots.len();
            for (index, (row, on_row)) in expected.iter().zip(&on_rows).enumerate() {
                let u = |term: usize| {
                    u[(index / kernel.deltas * rank + term) * kernel.deltas + index % kernel.deltas]
                };
                for (column, (entry, on_column)) in row.iter().zip(&on_columns).enumerate() {
                    let sum: Complex64 = (0..rank)
                        .map(|term| u(term) * v[column * rank + term])
                        .sum();
                    found.error = found
                        .error
                        .max((sum - entry).l1_norm() * on_row * on_column);
                }
            }
            // A finer grid that gains little is limited by rounding.
            let has_stalled = best.as_ref().is_some_and(|best| {
                found.error > best.error / 4.0 && found.error < BETWEEN_POINTS.sqrt() / 1e3
            });
            let found = best
                .take()
                .filter(|best| best.error < found.error)
                .unwrap_or(found);
            if found.error <= BETWEEN_POINTS || has_stalled || count >= POINTS[1] {
                return Ok(found);
            }
            best = Some(found);
            count += count / 2;
        }
    }

    fn on_grid(
        kernel: &Kernel<'_>,
        radial: &[Vec<f64>],
        polar: &[f64],
        growth: f64,
    ) -> Result<Self> {
        let (mut rows, [on_rows, on_columns]) = matrix(kernel, radial, polar, growth)?;
        let mut found = Self {
            radial: Vec::new(),
            polar: Vec::new(),
            pivots: Vec::new(),
            sizes: Vec::new(),
            scales: Vec::new(),
            error: 0.0,
        };
        let mut terms: Vec<[Vec<Complex64>; 2]> = Vec::new();
        while terms.len() < rows.len().min(on_columns.len()) {
            let mut largest = (0.0, 0, 0);
            for (i, (row, on_row)) in rows.iter().zip(&on_rows).enumerate() {
                for (j, (entry, on_column)) in row.iter().zip(&on_columns).enumerate() {
                    let size = entry.l1_norm() * on_row * on_column;
                    if size > largest.0 {
                        largest = (size, i, j);
                    }
                }
            }
            let (size, i, j) = largest;
            if size <= SMALLEST_PIVOT {
                break;
            }
            let inverse = rows[i][j].finv();
            let u: Vec<_> = rows.iter().map(|row| row[j]).collect();
            let v: Vec<_> = rows[i].iter().map(|entry| entry * inverse).collect();
            for (row, u) in rows.iter_mut().zip(&u) {
                row.iter_mut()
                    .zip(&v)
                    .for_each(|(entry, v)| *entry -= u * v);
            }
            found.pivots.push(Pivot {
                points: [
                    place_of(&mut found.radial, &radial[i / kernel.deltas]),
                    place_of(&mut found.polar, &polar[j / ON_EQUATOR]),
                ],
                orders: [i % kernel.deltas, j % ON_EQUATOR],
                in_row: terms.iter().map(|[u, _]| u[i]).collect(),
                in_column: terms.iter().map(|[_, v]| v[j]).collect(),
                inverse,
            });
            found.sizes.push(size);
            found.scales.push(size / on_columns[j]);
            terms.push([u, v]);
        }
        Ok(found)
    }

    /// u at some states, as `[state][term][order of δ]`.
    pub fn radial_factors<'s>(
        &self,
        kernel: &Kernel<'_>,
        states: impl Iterator<Item = &'s [f64]>,
    ) -> Result<Vec<Complex64>> {
        let deltas = kernel.deltas;
        if self.pivots.is_empty() {
            return Ok(Vec::new());
        }
        let values = kernel.at(states, &self.polar)?;
        let mut all = Vec::new();
        for own in values.chunks(self.polar.len() * ON_EQUATOR * deltas) {
            let first = all.len();
            for Pivot {
                points,
                orders,
                in_column,
                ..
            } in &self.pivots
            {
                for j in 0..deltas {
                    let earlier = all[first..].iter().skip(j).step_by(deltas).zip(in_column);
                    let entry = own[(points[1] * ON_EQUATOR + orders[1]) * deltas + j];
                    let rest = earlier.fold(entry, |rest, (u, v): (&Complex64, _)| rest - u * v);
                    all.push(rest);
                }
            }
        }
        Ok(all)
    }

    /// v at some values of ψ, as `[point][derivative of the harmonic][term]`.
    pub fn polar_factors(&self, kernel: &Kernel<'_>, anomalies: &[f64]) -> Result<Vec<Complex64>> {
        if self.pivots.is_empty() {
            return Ok(Vec::new());
        }
        let values = kernel.at(self.radial.iter().map(Vec::as_slice), anomalies)?;
        let width = anomalies.len() * ON_EQUATOR;
        let mut all = Vec::new();
        for column in 0..width {
            let first = all.len();
            for Pivot {
                points,
                orders,
                in_row,
                inverse,
                ..
            } in &self.pivots
            {
                let entry = values[(points[0] * width + column) * kernel.deltas + orders[0]];
                let rest = all[first..]
                    .iter()
                    .zip(in_row)
                    .fold(entry, |rest, (v, u): (&Complex64, _)| rest - u * v);
                all.push(rest * inverse);
            }
        }
        Ok(all)
    }
}
