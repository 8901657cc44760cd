//! What `run` prints.

use discotex_observables::describe;
use discotex_runtime::{Complex64, Observer, Problem, Reading, Sample, SampleError, Solution};
use serde_json::{Value, json};

use super::observer::labels;
use crate::output::report::{Report, merged};
use crate::output::table::{Cell, Table, short};

/// The digits that are shown where no error is known.
const UNCHECKED_DIGITS: usize = 9;

pub fn conventions(problem: &Problem) -> String {
    let [time, space] = problem.outline().coordinates;
    format!(
        "G = c = M = 1; pi = dPsi/d{time} at fixed {space}; below and above the particle mean smaller and larger {space}"
    )
}

pub fn report(problem: &Problem, solution: &Solution, observers: &[Observer]) -> Report {
    let [time, space] = problem.outline().coordinates;
    let conventions = conventions(problem);
    let mut table = Table::new([
        "observer",
        space,
        "Re psi",
        "Im psi",
        "psi error",
        "Re pi",
        "Im pi",
        "pi error",
    ]);
    for (observer, readings) in observers.iter().zip(&solution.readings) {
        for (label, Reading { sample, error, .. }) in
            labels(observer, space).into_iter().zip(readings)
        {
            let psi = cells(sample.psi, error.map(|error| error.psi));
            let pi = cells(sample.pi, error.map(|error| error.pi));
            table.push(
                [label.into(), sample.position.into()]
                    .into_iter()
                    .chain(psi)
                    .chain(pi),
            );
        }
    }
    let f = &solution.factors;
    let mut factors = describe(f);
    let steps = match solution.adaptation {
        Some(found) => {
            factors = merged([factors, json!(found)]);
            format!(
                "from {:.3e} to {:.3e}",
                found.shortest_step, found.longest_step
            )
        }
        None => format!("of {}", short(f.dt)),
    };
    let errors = [
        solution
            .field_error
            .map(|error| format!("{error:.1e} estimated")),
        solution
            .max_error
            .map(|error| format!("{error:.1e} against the exact solution")),
    ];
    let errors = match errors.into_iter().flatten().collect::<Vec<_>>().join(", ") {
        none if none.is_empty() => "the error was not estimated".into(),
        some => format!("largest error over the nodes: {some}"),
    };
    let text = format!(
        "{} at {time} = {}, after {} steps {steps} ({} order {}; {} grid, N = {}, J = {})\n{}\n{errors}\n{conventions}",
        problem.name(),
        short(solution.time),
        f.steps,
        f.stepper.name(),
        f.order,
        f.grid.name(),
        f.nodes,
        f.jumps,
        table.without_empty_columns(),
    );
    let json = json!({
        "time": solution.time, "max_error": solution.max_error,
        "observers": solution.readings.iter().map(|readings| entry(readings)).collect::<Value>(),
        "factors": factors, "conventions": conventions,
        "error": solution.field_error, "size": solution.size, "tol": solution.tolerance,
        "tolerance_met": solution.field_error.map(|_| solution.shortfall.is_none()),
    });
    Report::new(json, text)
}

/// Adds the time series, as `[place][time]`, and the snapshots, as `[time][node]`.
pub fn with_series(mut report: Report, solution: &Solution) -> Report {
    let rows = &solution.series;
    let frames = &solution.snapshots;
    let places = rows.first().map_or(0, |row| row.values.len());
    let nodes = &solution.basis.nodes;
    let mut series = json!({ "time": rows.iter().map(|row| row.time).collect::<Value>() });
    let mut snapshots =
        json!({ "time": frames.iter().map(|frame| frame.time).collect::<Value>(), "nodes": nodes });
    for (part, name) in ["psi", "pi"].into_iter().enumerate() {
        series[name] = matrix(places, rows.len(), |i, j| json!(rows[j].values[i][part]));
        snapshots[name] = frames
            .iter()
            .map(|frame| column(&frame.values, part))
            .collect();
        if solution.field_error.is_some() {
            let error = format!("{name}_error");
            series[&error] = matrix(places, rows.len(), |i, j| json!(rows[j].errors[i][part]));
            snapshots[&error] = frames
                .iter()
                .map(|frame| column(&frame.errors, part))
                .collect();
            for group in [&mut series, &mut snapshots] {
                group["errors"][name] = group[&error].clone();
            }
        }
    }
    report.json["series"] = series;
    report.json["snapshots"] = snapshots;
    report
}

fn matrix(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> Value) -> Value {
    let row = |i| (0..columns).map(|j| entry(i, j)).collect::<Value>();
    (0..rows).map(row).collect()
}

fn column<T: serde::Serialize>(pairs: &[[T; 2]], part: usize) -> Value {
    pairs.iter().map(|pair| json!(pair[part])).collect()
}

fn cells(value: Complex64, error: Option<f64>) -> [Cell; 3] {
    let cell = |part: f64| {
        error.map_or(Cell::Digits(part, UNCHECKED_DIGITS), |error| {
            Cell::measured(part, error)
        })
    };
    [
        cell(value.re),
        cell(value.im),
        error.map_or("".into(), Cell::error),
    ]
}

fn entry(readings: &[Reading]) -> Value {
    match *readings {
        [below, above] => merged([
            mean(readings),
            json!({ "side": "mean", "below": mean(&[below]), "above": mean(&[above]) }),
        ]),
        _ => mean(readings),
    }
}

fn mean(readings: &[Reading]) -> Value {
    let count = readings.len() as f64;
    let of = |part: fn(&Sample) -> Complex64| {
        readings
            .iter()
            .map(|reading| part(&reading.sample))
            .sum::<Complex64>()
            / count
    };
    let errors = readings.iter().filter_map(|reading| reading.error);
    let errors: Option<SampleError> = errors.reduce(|a, b| a.with(b, f64::midpoint));
    json!({
        "position": readings[0].sample.position, "psi": of(|s| s.psi), "pi": of(|s| s.pi),
        "slope": of(|s| s.slope), "curvature": of(|s| s.curvature),
        "error": errors.map(|errors| errors.psi), "errors": errors,
    })
}
