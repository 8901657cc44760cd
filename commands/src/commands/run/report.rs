//! What `run` prints.

use discotex_observables::describe;
use discotex_solvers::{Complex64, Observer, Problem, Reading, Sample, SampleError, Solution};
use serde::Serialize;
use serde_json::{Value, json};

use super::observer::labels;
use crate::output::report::{Report, merged};
use crate::output::table::{Cell, Table, row, short};

/// The digits that are shown where no error is known.
const UNCHECKED_DIGITS: usize = 9;

pub fn conventions(problem: &Problem) -> String {
    let [time, space] = problem.outline().coordinates;
    format!(
        "G = c = M = 1; pi = dPsi/d{time} at fixed {space}; below and above the particle mean smaller and larger {space}"
    )
}

#[derive(Serialize)]
struct Outcome {
    time: f64,
    /// The largest error over the nodes, against the exact solution.
    max_error: Option<f64>,
    observers: Vec<Observed>,
    factors: Value,
    conventions: String,
    /// The estimate of that error.
    error: Option<f64>,
    size: f64,
    tol: f64,
    tolerance_met: Option<bool>,
}

#[derive(Serialize)]
#[serde(untagged)]
enum Observed {
    Point(Values),
    Particle {
        #[serde(flatten)]
        mean: Values,
        side: &'static str,
        below: Box<Values>,
        above: Box<Values>,
    },
}

/// The field and its derivatives at one place.
#[derive(Serialize)]
struct Values {
    position: f64,
    psi: Complex64,
    pi: Complex64,
    slope: Complex64,
    curvature: Complex64,
    error: Option<f64>,
    errors: Option<SampleError>,
}

impl Observed {
    fn new(readings: &[Reading]) -> Self {
        match *readings {
            [below, above] => Self::Particle {
                mean: Values::mean(readings),
                side: "mean",
                below: Values::mean(&[below]).into(),
                above: Values::mean(&[above]).into(),
            },
            _ => Self::Point(Values::mean(readings)),
        }
    }
}

impl Values {
    fn mean(readings: &[Reading]) -> Self {
        let of = |part: fn(&Sample) -> Complex64| {
            let sum: Complex64 = readings.iter().map(|one| part(&one.sample)).sum();
            sum / readings.len() as f64
        };
        let errors = readings.iter().filter_map(|reading| reading.error);
        let errors = errors.reduce(|a, b| a.with(b, f64::midpoint));
        Self {
            position: readings[0].sample.position,
            psi: of(|sample| sample.psi),
            pi: of(|sample| sample.pi),
            slope: of(|sample| sample.slope),
            curvature: of(|sample| sample.curvature),
            error: errors.map(|errors| errors.psi),
            errors,
        }
    }
}

pub fn report(problem: &Problem, solution: &Solution, observers: &[Observer]) -> Report {
    let [time, space] = problem.outline().coordinates;
    let f = &solution.factors;
    let outcome = Outcome {
        time: solution.time,
        // A source that is switched on starts from zero data, so the exact solution does not apply.
        max_error: solution.max_error.filter(|_| f.switch_on == 0.0),
        observers: Vec::from_iter(solution.readings.iter().map(|all| Observed::new(all))),
        factors: merged([describe(f), json!(solution.adaptation)]),
        conventions: conventions(problem),
        error: solution.field_error,
        size: solution.size,
        tol: solution.tolerance,
        tolerance_met: solution.field_error.map(|_| solution.shortfall.is_none()),
    };
    let steps = match solution.adaptation {
        Some(dt) => format!("from {:.3e} to {:.3e}", dt.shortest_step, dt.longest_step),
        None => format!("of {}", short(f.dt)),
    };
    let errors = [
        (outcome.error).map(|error| format!("{error:.1e} estimated")),
        (outcome.max_error).map(|error| format!("{error:.1e} against the exact solution")),
    ];
    let errors = match errors.into_iter().flatten().collect::<Vec<_>>().join(", ") {
        none if none.is_empty() => "the error was not estimated".into(),
        some => format!("largest error over the nodes: {some}"),
    };
    let text = format!(
        "{} at {time} = {}, after {} steps {steps} ({} order {}; {} grid, N = {}, J = {})\n{}\n{errors}\n{}",
        problem.name(),
        short(outcome.time),
        f.steps,
        f.stepper.name(),
        f.order,
        f.grid.name(),
        f.nodes,
        f.jumps,
        table(space, observers, &solution.readings),
        outcome.conventions,
    );
    Report::new(&outcome, text)
}

fn table(space: &str, observers: &[Observer], readings: &[Vec<Reading>]) -> Table {
    let columns = [
        "Re psi",
        "Im psi",
        "psi error",
        "Re pi",
        "Im pi",
        "pi error",
    ];
    let mut table = Table::new(["observer", space].into_iter().chain(columns));
    let cells = |value: Complex64, error: Option<f64>| {
        let unchecked = [value.re, value.im].map(|part| Cell::Digits(part, UNCHECKED_DIGITS));
        let [re, im] = error.map_or(unchecked, |error| Cell::parts(value, error));
        row![re, im, error.map(Cell::error)]
    };
    let labels = labels(observers, space).into_iter();
    for (label, Reading { sample, error, .. }) in labels.zip(readings.iter().flatten()) {
        let psi = cells(sample.psi, error.map(|error| error.psi));
        let pi = cells(sample.pi, error.map(|error| error.pi));
        table.push([row![label, sample.position], psi, pi].concat());
    }
    table.without_empty_columns()
}

/// Ψ and Π as matrices, with their errors if those were estimated.
#[derive(Serialize)]
struct History<'a> {
    time: Vec<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    nodes: Option<&'a [f64]>,
    psi: Vec<Vec<Complex64>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    psi_error: Option<Vec<Vec<f64>>>,
    /// Both errors again, under the names of their quantities.
    #[serde(skip_serializing_if = "Option::is_none")]
    errors: Option<Value>,
    pi: Vec<Vec<Complex64>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pi_error: Option<Vec<Vec<f64>>>,
}

impl History<'_> {
    fn new(
        time: Vec<f64>,
        shape: [usize; 2],
        values: impl Fn(usize, usize) -> [Complex64; 2],
        errors: Option<impl Fn(usize, usize) -> [f64; 2]>,
    ) -> Self {
        let [psi, pi] = matrices(shape, values);
        let errors = errors.map(|errors| matrices(shape, errors));
        Self {
            time,
            nodes: None,
            psi,
            pi,
            psi_error: errors.as_ref().map(|[psi, _]| psi.clone()),
            pi_error: errors.as_ref().map(|[_, pi]| pi.clone()),
            errors: errors.map(|[psi, pi]| json!({ "psi": psi, "pi": pi })),
        }
    }
}

/// A matrix of pairs as a pair of matrices.
fn matrices<T: Copy>(shape: [usize; 2], pair: impl Fn(usize, usize) -> [T; 2]) -> [Vec<Vec<T>>; 2] {
    let row = |i, part: usize| (0..shape[1]).map(|j| pair(i, j)[part]).collect();
    [0, 1].map(|part| (0..shape[0]).map(|i| row(i, part)).collect())
}

/// Adds the time series, as `[place][time]`, and the snapshots, as `[time][node]`.
pub fn add_series(report: &mut Report, solution: &Solution) {
    let rows = &solution.series;
    let frames = &solution.snapshots;
    let has_errors = solution.field_error.is_some();
    let series = History::new(
        rows.iter().map(|row| row.time).collect(),
        [rows.first().map_or(0, |row| row.values.len()), rows.len()],
        |i, j| rows[j].values[i],
        has_errors.then_some(|i: usize, j: usize| rows[j].errors[i]),
    );
    let mut snapshots = History::new(
        frames.iter().map(|frame| frame.time).collect(),
        [frames.len(), solution.basis.nodes.len()],
        |i, j| frames[i].values[j],
        has_errors.then_some(|i: usize, j: usize| frames[i].errors[j]),
    );
    snapshots.nodes = Some(&solution.basis.nodes);
    report.json["series"] = json!(series);
    report.json["snapshots"] = json!(snapshots);
}
