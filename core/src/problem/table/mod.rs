//! A worldline from a table, as piecewise polynomials in the chart's time τ.

mod fit;
mod velocity;

use std::sync::Arc;

pub use self::fit::Piece;
use self::velocity::Path;
use super::Problem;
use super::equation::Equation;
use crate::error::{Error, Result};
use crate::numbers::jet::{Program, Tape};
use crate::numbers::root::root;
use crate::{limits, require};

const FEWEST_ROWS: usize = 12;
/// Where noise limits both fits, the rows that they share leave their difference only half the variance of
/// the first one's error. That is a factor √2, and as much again allows for the times between steps.
const SHARED_NOISE: f64 = 2.0;
/// Noise is not the limit if the second fit's residuals are this many times the first one's, both the largest
/// and the upper quartile. The largest alone is often at an end of the table.
const MUCH_WORSE: f64 = 5.0;
/// On a noisy table the solver aims at this multiple of the noise. It only sets the work: on geodesics rounded to
/// 6 to 8 digits, 1 and 0.3 gave the same error estimates, in up to 1.5 and 50 times as long.
const NOISE_MARGIN: f64 = 3.0;
/// The Taylor coefficients of the state that a source is evaluated from here: it may take three derivatives.
const SOURCE_TERMS: usize = 4;

/// A table's columns, by name.
pub struct Columns {
    /// t, the position, and any of the worldline's variables.
    pub columns: Vec<(String, Vec<f64>)>,
    /// What each row is called in a message, as in "line 7".
    pub label: Box<dyn Fn(usize) -> String + Send + Sync>,
}

impl Columns {
    /// The values of a column, if there is one of this name.
    pub fn get(&self, name: &str) -> Option<&[f64]> {
        let column = self.columns.iter().find(|(own, _)| own == name);
        column.map(|(_, values)| &values[..])
    }

    fn check(&self, rows: usize) -> Result<()> {
        require!(
            (FEWEST_ROWS..=limits::TABLE_ROWS).contains(&rows),
            "a worldline's table must have from {FEWEST_ROWS} to {} rows, not {rows}",
            limits::TABLE_ROWS
        );
        for (name, values) in &self.columns {
            require!(
                values.len() == rows,
                "the column {name} has {} values, and t has {rows}",
                values.len()
            );
            if let Some(row) = values.iter().position(|value| !value.is_finite()) {
                let row = (self.label)(row);
                return Err(Error::Input(format!("at {row}, {name} is not finite")));
            }
        }
        Ok(())
    }

    /// τ and σ at each row. The rows must follow one another, at less than the speed of light.
    fn in_chart(&self, equation: &Equation) -> Result<[Vec<f64>; 2]> {
        let outline = equation.problem.outline();
        let radii = self.get(outline.radial);
        let (Some(t), Some(positions)) = (self.get("t"), radii.or(self.get("x"))) else {
            return Err(Error::Input(format!(
                "a worldline of {} needs the columns t and {}",
                outline.name, outline.radial
            )));
        };
        self.check(t.len())?;
        let mut times = Vec::with_capacity(t.len());
        let mut sigmas: Vec<f64> = Vec::with_capacity(t.len());
        for (row, position) in positions.iter().enumerate() {
            let offset = |sigma: f64| match radii {
                Some(_) => equation.radius(sigma) - position,
                None => equation.chart(0.0, sigma)[1] - position,
            };
            let sigma = interior_root(offset, equation.space).ok_or_else(|| {
                let row = (self.label)(row);
                Error::Input(format!(
                    "at {row} the particle is outside the domain of {}",
                    outline.name
                ))
            })?;
            sigmas.push(sigma);
            let [height, x] = equation.chart(0.0, sigma);
            times.push((t[row] - height) / equation.chart_slopes(sigmas[0])[0]);
            let Some(before) = row.checked_sub(1) else {
                continue;
            };
            let dt = t[row] - t[before];
            let dx = (x - equation.chart(0.0, sigmas[before])[1]).abs();
            require!(
                dt > 0.0,
                "the worldline is out of order at {}: t = {} does not come after {}",
                (self.label)(row),
                t[row],
                t[before]
            );
            require!(
                dx < dt && times[row] > times[before],
                "the worldline is not timelike at {}: the tortoise coordinate changes by {dx:.3e} in a time of {dt:.3e}",
                (self.label)(row)
            );
        }
        Ok([times, sigmas])
    }
}

/// The zero of a monotonic function inside the domain. At a compactified boundary the function diverges.
fn interior_root(f: impl Fn(f64) -> f64, [low, high]: [f64; 2]) -> Option<f64> {
    let margin = 1e-14 * (high - low);
    let [a, b] = [low + margin, high - margin];
    (f(a) * f(b) < 0.0).then(|| root(f, a, b))
}

#[derive(Clone, Debug)]
pub struct Table {
    pub pieces: Arc<[Piece]>,
    second_fit: Arc<[Piece]>,
    /// The largest distance in σ between the two fits, and the row where it is.
    pub doubt: (f64, String),
    /// The most that the first fit's error may be, over the distance between the two.
    pub margin: f64,
    /// Whether the problem's equations of motion can continue from its end.
    pub is_continued: bool,
    /// See [`Problem::drift_from_geodesic`].
    drift: Option<f64>,
    warnings: Vec<String>,
}

impl Table {
    pub fn span(&self) -> [f64; 2] {
        let last = &self.pieces[self.pieces.len() - 1];
        [self.pieces[0].span[0], last.span[1]]
    }
}

impl Problem {
    /// The problem with its particle on a tabulated worldline. Its parameters must have their final values.
    /// On Kerr, `is_ingoing` says whether the table's phi is the ingoing azimuth or the Boyer–Lindquist one.
    pub fn on_table(self, given: &Columns, is_ingoing: bool) -> Result<Self> {
        require!(
            !self.is_inclined(),
            "a tabulated worldline lies in the equatorial plane, so {} cannot have an inclination",
            self.name()
        );
        let has_velocity = self.has_velocity_from_path();
        let uses_path = has_velocity && given.get("phi").is_some();
        let mut problem = if uses_path { self.general() } else { self };
        let outline = problem.outline();
        let equation = Equation::new(&problem)?;
        require!(outline.has_source, "{} has no particle", outline.name);
        let [times, sigmas] = given.in_chart(&equation)?;
        let columns = ["t"].iter().chain(outline.variables);
        let mut entries = vec![Some(sigmas.clone())];
        entries.extend(columns.map(|name| given.get(name).map(Vec::from)));

        let mut drift = None;
        let mut warnings = Vec::new();
        let fits = if uses_path {
            let path = Path {
                equation: &equation,
                table: given,
                times: &times,
            };
            let (fits, findings) = path.fits(&entries, is_ingoing)?;
            drift = Some(findings.drift);
            warnings = findings.warnings;
            fits
        } else {
            problem.complete(&mut entries, times.len())?;
            warnings.extend(has_velocity.then(|| {
                "without a column phi the path does not give the four-velocity, so the energy and angular momentum are those of their columns, or else of the parameters".into()
            }));
            fit::fits(&times, &entries)
        };

        let sigma = |fit: &[Piece], tau: f64| Piece::at(fit, tau).value(0, tau);
        let midpoints = times.windows(2).map(|pair| pair[0].midpoint(pair[1]));
        let distances = midpoints.map(|tau| (sigma(&fits[0], tau) - sigma(&fits[1], tau)).abs());
        let (row, distance) =
            (distances.enumerate()).fold((0, 0.0), |a, b| if b.1 > a.1 { b } else { a });
        let [first, second] = fits.each_ref().map(|fit| {
            let rows = times.iter().zip(&sigmas);
            let residual = |(&tau, value): (&f64, &f64)| (sigma(fit, tau) - value).abs();
            let mut residuals: Vec<_> = rows.map(residual).collect();
            residuals.sort_by(f64::total_cmp);
            [residuals[times.len() * 3 / 4], residuals[times.len() - 1]]
        });
        let is_noisy =
            (first.iter().zip(second)).any(|(first, second)| second <= MUCH_WORSE * first);
        let mut variables = outline.variables.iter().zip(&fits[0][0].taylor[2..]);
        let is_continued = outline.variables.contains(&outline.radial)
            && variables.all(|(name, terms)| !terms.is_empty() || *name == outline.radial);
        let [pieces, second_fit] = fits.map(Arc::from);
        problem.table = Some(Table {
            pieces,
            second_fit,
            doubt: (distance, (given.label)(row)),
            margin: if is_noisy { SHARED_NOISE } else { 1.0 },
            is_continued,
            drift,
            warnings,
        });
        Ok(problem)
    }

    /// The problem with its particle on these exact pieces, and on a geodesic after them.
    pub fn on_pieces(mut self, pieces: Vec<Piece>) -> Self {
        let pieces: Arc<[Piece]> = pieces.into();
        self.table = Some(Table {
            second_fit: pieces.clone(),
            pieces,
            doubt: Default::default(),
            margin: 1.0,
            is_continued: true,
            drift: None,
            warnings: Vec::new(),
        });
        self
    }

    /// The problem with its particle held on the circle σ with this dφ/dt, between two values of τ. `phi` is its
    /// azimuth at the first.
    pub fn on_circle(self, sigma: f64, rotation: f64, phi: f64, span: [f64; 2]) -> Result<Self> {
        let problem = self.general();
        let [t, _] = (problem.kernel.chart)(&problem.values, span[0], sigma);
        let [lapse, ..] = (problem.kernel.slopes)(&problem.values, sigma);
        let variables = problem.variables_on_path(sigma, t, phi, 0.0, rotation);
        let name = problem.name();
        let variables = variables.ok_or_else(|| {
            Error::Input(format!(
                "{name} has no [worldline.path], so its particle cannot be held on a circle"
            ))
        })?;
        require!(
            variables.iter().all(|value| value.is_finite()),
            "a circle of radius {} at the angular velocity {rotation} is not slower than light",
            (problem.kernel.radius)(&problem.values, sigma)
        );
        let mut taylor = vec![vec![sigma], vec![t, lapse]];
        for (name, value) in problem.outline().variables.iter().zip(variables) {
            taylor.push(vec![
                value,
                if *name == "phi" {
                    lapse * rotation
                } else {
                    0.0
                },
            ]);
        }
        Ok(problem.on_pieces(vec![Piece {
            span,
            window: span,
            taylor,
        }]))
    }

    /// What was found wrong with its table, or was assumed.
    pub fn table_warnings(&self) -> &[String] {
        self.table.as_ref().map_or(&[], |table| &table.warnings)
    }

    /// If the four-velocity comes from a table's path: the largest change of E or L along it, over what
    /// the fit's error allows. The path is a geodesic if that is at most 1.
    pub fn drift_from_geodesic(&self) -> Option<f64> {
        self.table.as_ref()?.drift
    }

    /// The same problem on the second fit to its table, if it has one.
    pub fn on_second_fit(&self) -> Option<Self> {
        let mut problem = self.clone();
        let table = problem.table.as_mut()?;
        table.pieces = table.second_fit.clone();
        Some(problem)
    }

    /// The tolerance that a solver should aim at between two times. It is looser than the one asked for if the
    /// source has larger relative steps from one piece of its table to the next: refinement cannot remove that noise.
    pub fn attainable_tolerance(&self, tolerance: f64, from: f64, to: f64) -> f64 {
        let Some(table) = &self.table else {
            return tolerance;
        };
        let program = self.source_program();
        let mut size = f64::MIN_POSITIVE;
        let mut step = 0.0_f64;
        for pair in table.pieces.windows(2) {
            let tau = pair[1].span[0];
            if tau <= from || to <= tau {
                continue;
            }
            let [before, after] = [&pair[0], &pair[1]].map(|piece| {
                let jets = (0..piece.taylor.len()).map(|i| piece.jet::<SOURCE_TERMS>(i, tau));
                program.expand(&jets.flatten().collect::<Vec<_>>())
            });
            for (before, after) in before.iter().zip(after) {
                size = size.max(after.abs());
                step = step.max((after - before).abs());
            }
        }
        match step / size {
            noise if noise > tolerance => (NOISE_MARGIN * noise).min(0.1).max(tolerance),
            _ => tolerance,
        }
    }

    /// The source, as a function of the Taylor coefficients of the state.
    fn source_program(&self) -> Program {
        let tape = Tape::default();
        let state = tape.polynomials(2 + self.outline().variables.len(), SOURCE_TERMS);
        tape.compile(&(self.kernel.source)(&self.values, &state, 1.0.into()), 1)
    }

    /// For each entry of the state, its initial value if it is a variable whose rate is zero.
    fn constant_entries(&self) -> Vec<Option<f64>> {
        let count = 2 + self.outline().variables.len();
        let start = (self.kernel.start)(&self.values);
        let tape = Tape::default();
        let state = tape.polynomials(count, 1);
        let rates = tape
            .compile(&(self.kernel.rates)(&self.values, &state), 1)
            .expand(&vec![f64::NAN; count]);
        (0..count)
            .map(|entry| (entry >= 2 && rates[entry] == 0.0).then(|| start[entry - 1]))
            .collect()
    }

    /// Adds a column for each constant that has none, and refuses a table that lacks another one which the source uses.
    fn complete(&self, entries: &mut [Option<Vec<f64>>], rows: usize) -> Result<()> {
        for (entry, constant) in entries.iter_mut().zip(self.constant_entries()) {
            *entry = entry.take().or(constant.map(|value| vec![value; rows]));
        }
        let program = self.source_program();
        let is_needed = |entry: usize| {
            let value = |values: &Option<Vec<f64>>| values.as_ref().map_or(1.0, |all| all[0]);
            let mut jets: Vec<_> = entries.iter().map(|v| [value(v), 1.0, 0.0, 0.0]).collect();
            jets[0][1] = 0.0;
            jets[entry][0] = f64::NAN;
            let source = program.expand(jets.as_flattened());
            source.iter().any(|value| value.is_nan())
        };
        let missing: Vec<_> = ((2..).zip(self.outline().variables))
            .filter(|&(entry, _)| entries[entry].is_none() && is_needed(entry))
            .map(|(_, name)| *name)
            .collect();
        require!(
            missing.is_empty(),
            "the source of {} needs the column {}",
            self.name(),
            missing.join(" and the column ")
        );
        Ok(())
    }
}
