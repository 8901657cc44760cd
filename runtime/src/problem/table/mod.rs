//! A worldline from a table, as polynomials in chart time.
//!
//! The jumps take some twenty derivatives of the worldline, which would magnify the rounding of close
//! rows. So each polynomial is a least-squares fit to as many rows as it can follow, and serves only in
//! the middle of them. A second fit, of a lower degree to fewer rows, shows the error.

use std::sync::Arc;

use nalgebra::DMatrix;

use super::Problem;
use super::equation::Equation;
use crate::error::{Error, Result};
use crate::numbers::jet::Tape;
use crate::numbers::polynomial::{horner, shift};
use crate::numbers::root::root;
use crate::{limits, require};

const FEWEST_ROWS: usize = 12;
/// For the two fits: the highest degree, and the fewest rows that it is fitted to.
const DEGREES: [usize; 2] = [15, 13];
const WINDOWS: [usize; 2] = [24, 20];
/// The second fit leaves out one row in this many.
const THINNING: usize = 3;
/// A fit is to at most this many rows, and is checked on all.
const MOST_FITTED: usize = 256;
/// A window may grow until its residual is this many times that of the shorter ones.
const SLACK: f64 = 4.0;

/// Where noise limits both fits, the rows that they share leave their difference only half the variance of
/// the first one's error. That is a factor √2, and as much again allows for the times between steps.
const SHARED_NOISE: f64 = 2.0;
/// Noise is not the limit if the second fit misses the rows by this many times more than the first.
const MUCH_WORSE: f64 = 5.0;

/// A table's columns, by name.
pub struct Columns {
    /// t, the position, and any of the worldline's variables.
    pub columns: Vec<(String, Vec<f64>)>,
    /// What each row is called in a message, as in "line 7".
    pub label: Box<dyn Fn(usize) -> String + Send + Sync>,
}

impl Columns {
    /// With rows that are counted from 1.
    pub fn counted(columns: Vec<(String, Vec<f64>)>) -> Self {
        Self {
            columns,
            label: Box::new(|row| format!("row {}", row + 1)),
        }
    }
}

/// The state between two times.
#[derive(Clone, Debug)]
pub(crate) struct Piece {
    pub span: [f64; 2],
    /// For each entry, its coefficients about the start. There are none for an entry that is not known.
    pub taylor: Vec<Vec<f64>>,
}

#[derive(Clone, Debug)]
pub(crate) struct Table {
    pub pieces: Arc<[Piece]>,
    /// The second fit; and how far the two lie apart in σ, at which row.
    rough: Arc<[Piece]>,
    pub doubt: (f64, String),
    /// The most that the first fit's error may be, over the distance between the two.
    pub margin: f64,
    /// Whether the problem's own equations can go on from its end.
    pub is_continued: bool,
}

impl Table {
    pub fn span(&self) -> [f64; 2] {
        [
            self.pieces[0].span[0],
            self.pieces[self.pieces.len() - 1].span[1],
        ]
    }
}

impl Problem {
    /// The problem with its particle on a tabulated worldline. Its parameters must have their last values.
    #[doc(hidden)]
    pub fn following(mut self, given: &Columns) -> Result<Self> {
        let (outline, equation) = (self.outline(), Equation::new(&self)?);
        require!(outline.has_source, "{} has no particle", outline.name);
        let column = |name: &str| {
            given
                .columns
                .iter()
                .find(|(known, _)| known == name)
                .map(|(_, values)| values)
        };
        let position = column(outline.radial)
            .map(|values| (values, true))
            .or(column("x").map(|values| (values, false)));
        let (Some(t), Some((position, is_radial))) = (column("t"), position) else {
            return Err(Error::Input(format!(
                "a worldline of {} needs the columns t and {}",
                outline.name, outline.radial
            )));
        };
        check(given, t.len())?;
        let sigma = (position.iter().enumerate()).map(|(row, &value)| {
            located(&equation, value, is_radial).ok_or_else(|| {
                Error::Input(format!(
                    "at {} the particle is outside the domain of {}",
                    (given.label)(row),
                    outline.name
                ))
            })
        });
        let sigma: Vec<_> = sigma.collect::<Result<_>>()?;
        let times = chart_times(&equation, given, t, &sigma)?;

        let own = outline.variables.iter().map(|&name| column(name).cloned());
        let mut entries: Vec<_> = [Some(sigma), Some(t.clone())]
            .into_iter()
            .chain(own)
            .collect();
        for (entry, constant) in entries.iter_mut().zip(self.constant_variables()) {
            *entry = entry.take().or(constant.map(|value| vec![value; t.len()]));
        }
        let all: Vec<_> = (0..t.len()).collect();
        let is_kept = |row: &usize| row % THINNING != 1 || row + 1 == t.len();
        let fewer: Vec<_> = all.iter().copied().filter(is_kept).collect();
        let [pieces, rough] = [(&all, 0), (&fewer, 1)].map(|(rows, kind)| {
            Fit {
                times: &times,
                entries: &entries,
                rows,
                kind,
            }
            .pieces()
        });
        let apart = |(row, pair): (usize, &[f64])| {
            let tau = pair[0].midpoint(pair[1]);
            (
                (position_at(&pieces, tau) - position_at(&rough, tau)).abs(),
                row,
            )
        };
        let (doubt, row) = times
            .windows(2)
            .enumerate()
            .map(apart)
            .fold((0.0, 0), |a, b| if b.0 > a.0 { b } else { a });
        let [miss, rough_miss] = [&pieces, &rough].map(|fit| {
            let rows = times.iter().zip(entries[0].iter().flatten());
            let misses = rows.map(|(&tau, sigma)| (position_at(fit, tau) - sigma).abs());
            misses.fold(0.0, f64::max)
        });
        let is_passenger = |name: &str| name == outline.radial;
        let mut variables = outline.variables.iter().zip(&entries[2..]);
        self.table = Some(Table {
            pieces: pieces.into(),
            rough: rough.into(),
            doubt: (doubt, (given.label)(row)),
            margin: if rough_miss > MUCH_WORSE * miss {
                1.0
            } else {
                SHARED_NOISE
            },
            is_continued: outline.variables.contains(&outline.radial)
                && variables.all(|(name, entry)| entry.is_some() || is_passenger(name)),
        });
        let missing = self.unknown_variables(&entries);
        require!(
            missing.is_empty(),
            "the source of {} needs the column {}",
            outline.name,
            missing.join(" and the column ")
        );
        Ok(self)
    }

    /// The same problem on the second fit to its table, if it has one.
    pub(crate) fn on_rough_table(&self) -> Option<Self> {
        let table = self.table.clone().map(|table| Table {
            pieces: table.rough.clone(),
            ..table
        })?;
        Some(Self {
            table: Some(table),
            ..self.clone()
        })
    }

    /// For each entry of the state, its value if its rate is zero.
    fn constant_variables(&self) -> Vec<Option<f64>> {
        let (count, start) = (
            2 + self.outline().variables.len(),
            (self.kernel.start)(&self.values),
        );
        let tape = Tape::default();
        let state = tape.polynomials(count, 1);
        let rates = tape
            .compile(&(self.kernel.rates)(&self.values, &state), 1)
            .expand(&vec![f64::NAN; count]);
        (0..count)
            .map(|entry| (entry >= 2 && rates[entry] == 0.0).then(|| start[entry - 1]))
            .collect()
    }

    /// The variables that the source depends on, and that have no values.
    fn unknown_variables(&self, entries: &[Option<Vec<f64>>]) -> Vec<&'static str> {
        let tape = Tape::default();
        let state = tape.polynomials(entries.len(), 2);
        let program = tape.compile(&(self.kernel.source)(&self.values, &state, 1.0.into()), 1);
        let is_needed = |missing: usize| {
            let value = |(entry, values): (usize, &Option<Vec<f64>>)| match values {
                _ if entry == missing => f64::NAN,
                values => values.as_ref().map_or(1.0, |values| values[0]),
            };
            let mut inputs: Vec<_> = entries
                .iter()
                .enumerate()
                .map(value)
                .flat_map(|value| [value, 1.0])
                .collect();
            inputs[1] = 0.0;
            program.expand(&inputs).iter().any(|load| load.is_nan())
        };
        let names = (2..).zip(self.outline().variables);
        names
            .filter(|&(entry, _)| entries[entry].is_none() && is_needed(entry))
            .map(|(_, name)| *name)
            .collect()
    }
}

fn check(given: &Columns, rows: usize) -> Result<()> {
    require!(
        (FEWEST_ROWS..=limits::TABLE_ROWS).contains(&rows),
        "a worldline's table must have from {FEWEST_ROWS} to {} rows, not {rows}",
        limits::TABLE_ROWS
    );
    for (name, values) in &given.columns {
        require!(
            values.len() == rows,
            "the column {name} has {} values, and t has {rows}",
            values.len()
        );
        if let Some(row) = values.iter().position(|value| !value.is_finite()) {
            return Err(Error::Input(format!(
                "at {}, {name} is not finite",
                (given.label)(row)
            )));
        }
    }
    Ok(())
}

/// The σ at which the worldline's own coordinate, or else x, has a value.
fn located(equation: &Equation, value: f64, is_radial: bool) -> Option<f64> {
    /// A compactified edge has no coordinate.
    const MARGIN: f64 = 1e-14;
    let miss = |sigma: f64| match is_radial {
        true => equation.radius(sigma) - value,
        false => equation.chart(0.0, sigma)[1] - value,
    };
    let [low, high] = equation.space;
    let ends = [low + MARGIN * (high - low), high - MARGIN * (high - low)];
    (miss(ends[0]) * miss(ends[1]) < 0.0).then(|| root(miss, ends[0], ends[1]))
}

/// τ at each row. The rows must follow one another, at less than the speed of light.
fn chart_times(equation: &Equation, given: &Columns, t: &[f64], sigma: &[f64]) -> Result<Vec<f64>> {
    let lapse = equation.chart_slopes(sigma[0])[0];
    let (mut times, mut last_x) = (Vec::with_capacity(t.len()), 0.0);
    for (row, &sigma) in sigma.iter().enumerate() {
        let [offset, x] = equation.chart(0.0, sigma);
        times.push((t[row] - offset) / lapse);
        if let Some(before) = row.checked_sub(1) {
            let (wait, way) = (t[row] - t[before], (x - last_x).abs());
            require!(
                wait > 0.0,
                "the worldline is out of order at {}: t = {} does not come after {}",
                (given.label)(row),
                t[row],
                t[before]
            );
            require!(
                way < wait && times[row] > times[before],
                "the worldline is not timelike at {}: x changes by {way:.3e} in a time of {wait:.3e}",
                (given.label)(row)
            );
        }
        last_x = x;
    }
    Ok(times)
}

fn position_at(pieces: &[Piece], tau: f64) -> f64 {
    let piece = &pieces[pieces.partition_point(|piece| piece.span[0] <= tau) - 1];
    horner(&piece.taylor[0], tau - piece.span[0])
}

/// One of the two fits.
struct Fit<'a> {
    times: &'a [f64],
    entries: &'a [Option<Vec<f64>>],
    rows: &'a [usize],
    kind: usize,
}

/// Polynomials through some rows, in Chebyshev's basis.
struct Window {
    ends: [f64; 2],
    /// The number of rows that were fitted.
    fitted: usize,
    /// A column for each entry that is known, with its largest residual and the rounding of its values.
    coefficients: DMatrix<f64>,
    residuals: Vec<f64>,
    roundings: Vec<f64>,
}

impl Fit<'_> {
    fn pieces(&self) -> Vec<Piece> {
        let (last, mut first, mut pieces) = (self.rows.len() - 1, 0, Vec::new());
        while first < last {
            let mut count = WINDOWS[self.kind].min(last + 1);
            let mut window = self.window(first, count);
            let mut floors: Vec<_> = window
                .residuals
                .iter()
                .zip(&window.roundings)
                .map(|(a, b)| a.max(*b))
                .collect();
            while count <= last {
                let more = (count + count / 2).min(last + 1);
                let wider = self.window(first, more);
                if !wider
                    .residuals
                    .iter()
                    .zip(&floors)
                    .all(|(residual, floor)| *residual <= SLACK * floor)
                {
                    break;
                }
                floors
                    .iter_mut()
                    .zip(&wider.roundings)
                    .for_each(|(floor, rounding)| *floor = floor.max(*rounding));
                (count, window) = (more, wider);
            }
            let end = if window.ends[1] == self.time(last) {
                last
            } else {
                first + count / 3
            };
            pieces.push(self.piece(&window, [self.time(first), self.time(end)]));
            first = end;
        }
        pieces
    }

    fn time(&self, place: usize) -> f64 {
        self.times[self.rows[place]]
    }

    /// The fit to so many rows, of which the middle third starts at `first` if the table has room.
    fn window(&self, first: usize, count: usize) -> Window {
        let start = first.saturating_sub(count / 3).min(self.rows.len() - count);
        let (rows, known) = (
            &self.rows[start..start + count],
            self.entries.iter().flatten().collect::<Vec<_>>(),
        );
        let (ends, terms) = (
            [self.time(start), self.time(start + count - 1)],
            1 + DEGREES[self.kind].min(2 * count / 3),
        );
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
        let (mut residuals, mut roundings) = (vec![0.0; known.len()], vec![0.0; known.len()]);
        for (j, values) in known.iter().enumerate() {
            let miss = |&row: &usize| {
                let fit: f64 = basis(row)
                    .zip(&coefficients.column(j))
                    .map(|(a, b)| a * b)
                    .sum();
                (values[row] - values[rows[0]] - fit).abs()
            };
            residuals[j] = rows.iter().map(miss).fold(0.0, f64::max);
            let [a, b] = [rows[0], rows[count - 1]].map(|row| values[row]);
            let drift = (b - a).abs() / (ends[1] - ends[0]) * ends[0].abs().max(ends[1].abs());
            roundings[j] = f64::EPSILON * (a.abs().max(b.abs()) + drift);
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
        let (half, mut columns) = ((window.ends[1] - window.ends[0]) / 2.0, 0..);
        let mut of_entry = || {
            let column = columns.next().unwrap_or_default();
            let all = window.coefficients.column(column);
            // What is no more than noise would only grow in the derivatives. The second fit keeps all
            // that its rows determine, so that the two differ by what the first leaves out.
            let noise = match self.kind {
                0 => window.residuals[column],
                _ => window.residuals[column] / (window.fitted as f64).sqrt(),
            };
            let count = all.iter().rposition(|term| term.abs() > noise).unwrap_or(0) + 1;
            let mut powers = from_chebyshev(&all.as_slice()[..count]);
            shift(&mut powers, (span[0] - window.ends[0]) / half - 1.0);
            (0..)
                .zip(powers)
                .map(|(k, term)| term / half.powi(k))
                .collect()
        };
        let taylor = self
            .entries
            .iter()
            .map(|entry| entry.as_ref().map_or(Vec::new(), |_| of_entry()));
        Piece {
            span,
            taylor: taylor.collect(),
        }
    }
}

/// Σ cₖ Tₖ(z) in powers of z, by Clenshaw's recurrence.
fn from_chebyshev(coefficients: &[f64]) -> Vec<f64> {
    let (mut next, mut after) = (vec![0.0; coefficients.len()], vec![0.0; coefficients.len()]);
    for (k, coefficient) in coefficients.iter().enumerate().rev() {
        let raised = [*coefficient].into_iter().chain(
            next.iter()
                .map(|term| term * if k == 0 { 1.0 } else { 2.0 }),
        );
        let own = raised.zip(&after).map(|(a, b)| a - b).collect();
        after = std::mem::replace(&mut next, own);
    }
    next
}
