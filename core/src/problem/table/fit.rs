//! Piecewise polynomial least-squares fits to the columns of a table.
//!
//! The jumps need some twenty derivatives of the worldline, and interpolation would amplify the rounding of
//! closely spaced rows. So each polynomial is fitted to as wide a window of rows as it can follow, and is
//! used only in the middle third of that window.

use nalgebra::DMatrix;

use crate::numbers::polynomial::{horner, shift};

/// A fit uses at most this many rows of its window, and is checked on all of them.
const MOST_FITTED: usize = 256;
/// A window may grow until its residual is this many times that of the shortest window. That one has few degrees
/// of freedom, so by chance its residual can lie several times below the noise.
const RESIDUAL_GROWTH: f64 = 8.0;
/// The second fit leaves out one row in this many.
const THINNING: usize = 3;

/// The particle's state between two times.
#[derive(Clone, Debug)]
pub struct Piece {
    pub span: [f64; 2],
    /// The times of the first and last rows that were fitted.
    pub window: [f64; 2],
    /// For each entry of the state, its Taylor coefficients at the start. An unknown entry has none.
    pub taylor: Vec<Vec<f64>>,
}

impl Piece {
    /// The piece that covers τ.
    pub fn at(pieces: &[Self], tau: f64) -> &Self {
        &pieces[pieces.partition_point(|piece| piece.span[0] <= tau) - 1]
    }

    pub fn value(&self, entry: usize, tau: f64) -> f64 {
        horner(&self.taylor[entry], tau - self.span[0])
    }

    /// The first Taylor coefficients of an entry at τ.
    pub fn jet<const TERMS: usize>(&self, entry: usize, tau: f64) -> [f64; TERMS] {
        let mut terms = self.taylor[entry].clone();
        shift(&mut terms, tau - self.span[0]);
        std::array::from_fn(|k| terms.get(k).copied().unwrap_or_default())
    }
}

/// The two fits to columns that are given at `times`. The first is the worldline. The second has a lower
/// degree and fewer rows, and its distance from the first estimates the error.
pub fn fits(times: &[f64], entries: &[Option<Vec<f64>>]) -> [Vec<Piece>; 2] {
    let first = Fit {
        times,
        entries,
        rows: (0..times.len()).collect(),
        degree: 15,
        fewest_rows: 24,
        keeps_small_terms: false,
    };
    let is_kept = |row: &usize| row % THINNING != 1 || row + 1 == times.len();
    let second = Fit {
        rows: (0..times.len()).filter(is_kept).collect(),
        degree: 13,
        fewest_rows: 20,
        keeps_small_terms: true,
        ..first
    };
    [first.pieces(), second.pieces()]
}

struct Fit<'a> {
    times: &'a [f64],
    entries: &'a [Option<Vec<f64>>],
    rows: Vec<usize>,
    degree: usize,
    fewest_rows: usize,
    /// Terms below the residual are noise that grows in the derivatives, so the first fit drops them.
    /// The second keeps all that its rows determine, so that the two differ by what the first leaves out.
    keeps_small_terms: bool,
}

/// Chebyshev series fitted to a window of rows.
struct Window {
    ends: [f64; 2],
    /// The number of rows that were fitted.
    fitted: usize,
    /// A column for each known entry, with its largest residual and the rounding error of its values.
    coefficients: DMatrix<f64>,
    residuals: Vec<f64>,
    roundings: Vec<f64>,
}

impl Fit<'_> {
    fn pieces(&self) -> Vec<Piece> {
        let last = self.rows.len() - 1;
        let mut first = 0;
        let mut pieces = Vec::new();
        while first < last {
            let (count, window) = self.widest_window(first);
            let is_last = window.ends[1] == self.time(last);
            let end = if is_last { last } else { first + count / 3 };
            pieces.push(self.piece(&window, [self.time(first), self.time(end)]));
            first = end;
        }
        pieces
    }

    /// The widest window round row `first` that the polynomials still follow, and its number of rows.
    fn widest_window(&self, first: usize) -> (usize, Window) {
        let mut count = self.fewest_rows.min(self.rows.len());
        let mut window = self.window(first, count);
        let mut floors = window.residuals.clone();
        while count < self.rows.len() {
            for (floor, rounding) in floors.iter_mut().zip(&window.roundings) {
                *floor = floor.max(*rounding);
            }
            let more = (count + count / 2).min(self.rows.len());
            let wider = self.window(first, more);
            let mut residuals = wider.residuals.iter().zip(&floors);
            if !residuals.all(|(residual, floor)| *residual <= RESIDUAL_GROWTH * floor) {
                break;
            }
            count = more;
            window = wider;
        }
        (count, window)
    }

    fn time(&self, place: usize) -> f64 {
        self.times[self.rows[place]]
    }

    /// The fit to `count` rows, of which the middle third starts at `first` if the table has room.
    fn window(&self, first: usize, count: usize) -> Window {
        let start = first.saturating_sub(count / 3).min(self.rows.len() - count);
        let rows = &self.rows[start..start + count];
        let known: Vec<_> = self.entries.iter().flatten().collect();
        let ends = [self.time(start), self.time(start + count - 1)];
        let terms = 1 + self.degree.min(2 * count / 3);
        let basis = |row: usize| {
            let z = (2.0 * self.times[row] - ends[0] - ends[1]) / (ends[1] - ends[0]);
            std::iter::successors(Some([1.0, z]), move |&[a, b]| Some([b, 2.0 * z * b - a]))
                .map(|[a, _]| a)
                .take(terms)
        };
        let fitted = count.min(MOST_FITTED);
        let some: Vec<_> = (0..fitted)
            .map(|i| rows[i * (count - 1) / (fitted - 1)])
            .collect();
        let qr =
            DMatrix::from_row_iterator(fitted, terms, some.iter().flat_map(|&row| basis(row))).qr();
        let mut data = DMatrix::from_fn(fitted, known.len(), |i, j| {
            known[j][some[i]] - known[j][rows[0]]
        });
        qr.q_tr_mul(&mut data);
        let mut coefficients = data.rows(0, terms).into_owned();
        qr.r().solve_upper_triangular_mut(&mut coefficients);
        let mut residuals = Vec::new();
        let mut roundings = Vec::new();
        for (j, values) in known.iter().enumerate() {
            let residual = |&row: &usize| {
                let series = coefficients.column(j);
                let fit: f64 = basis(row).zip(&series).map(|(a, b)| a * b).sum();
                (values[row] - values[rows[0]] - fit).abs()
            };
            residuals.push(rows.iter().map(residual).fold(0.0, f64::max));
            let [a, b] = [rows[0], rows[count - 1]].map(|row| values[row]);
            let of_time = (b - a).abs() / (ends[1] - ends[0]) * ends[0].abs().max(ends[1].abs());
            roundings.push(f64::EPSILON * (a.abs().max(b.abs()) + of_time));
            coefficients[(0, j)] += values[rows[0]];
        }
        Window {
            ends,
            fitted,
            coefficients,
            residuals,
            roundings,
        }
    }

    fn piece(&self, window: &Window, span: [f64; 2]) -> Piece {
        let mut columns = window.coefficients.column_iter().zip(&window.residuals);
        let taylor = self.entries.iter().map(|entry| {
            let (series, residual) = entry.as_ref().and_then(|_| columns.next())?;
            let noise = match self.keeps_small_terms {
                true => residual / (window.fitted as f64).sqrt(),
                false => *residual,
            };
            Some(taylor(series.as_slice(), noise, window.ends, span[0]))
        });
        Piece {
            span,
            window: window.ends,
            taylor: taylor.map(Option::unwrap_or_default).collect(),
        }
    }
}

/// The Taylor coefficients at `origin` of a Chebyshev series on an interval, without its last terms below `noise`.
pub fn taylor(series: &[f64], noise: f64, [start, end]: [f64; 2], origin: f64) -> Vec<f64> {
    let count = 1 + series.iter().rposition(|c| c.abs() > noise).unwrap_or(0);
    // Clenshaw's recurrence, on polynomials in z.
    let mut powers = vec![0.0; count];
    let mut previous = vec![0.0; count];
    for (k, coefficient) in series[..count].iter().enumerate().rev() {
        let factor = if k == 0 { 1.0 } else { 2.0 };
        let raised = std::iter::once(*coefficient).chain(powers.iter().map(|term| term * factor));
        let next = raised.zip(&previous).map(|(a, b)| a - b).collect();
        previous = std::mem::replace(&mut powers, next);
    }
    let half = (end - start) / 2.0;
    shift(&mut powers, (origin - start) / half - 1.0);
    let terms = (0..).zip(powers);
    terms.map(|(k, term)| term / half.powi(k)).collect()
}
