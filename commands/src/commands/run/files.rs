//! What `run --out` writes.

use discotex_solvers::engine::Snapshot;
use discotex_solvers::{Complex64, Observer, Problem, Sample, Side, Solution};

use super::observer;
use super::report::conventions;
use crate::failure::Result;
use crate::output::folder::Folder;
use crate::output::plot::{Axis, Plot, Style};
use crate::output::table::{Cell, Table, short};

const ERRORS: [&str; 2] = ["series_errors.csv", "field_errors.npy"];
pub const FILES: [&str; 9] = [
    "series.csv",
    "nodes.npy",
    "times.npy",
    "field.npy",
    ERRORS[0],
    ERRORS[1],
    "field",
    "series",
    "phase",
];
/// The points of the last slice's plot: evenly spaced, and at the nodes.
const EVEN_POINTS: u32 = 600;
const MOST_POINTS: usize = 20_000;

pub fn write(
    folder: &Folder,
    problem: &Problem,
    solution: &Solution,
    observers: &[Observer],
) -> Result<()> {
    let [time, space] = problem.outline().coordinates;
    let conventions = conventions(problem);
    let labels = observer::labels(observers, space);
    let table = |parts: &[&str], row: &dyn Fn(usize) -> Vec<f64>| {
        let columns = labels
            .iter()
            .flat_map(|label| parts.iter().map(move |part| format!("{part}@{label}")));
        let mut table = Table::new([time.to_owned()].into_iter().chain(columns));
        for (index, kept) in solution.series.iter().enumerate() {
            table.push([kept.time].into_iter().chain(row(index)).map(Cell::from));
        }
        table
    };
    let values = |row: usize| {
        let values = solution.series[row].values.as_flattened();
        values.iter().flat_map(|z| [z.re, z.im]).collect()
    };
    let series = table(&["psi_re", "psi_im", "pi_re", "pi_im"], &values);
    folder.table("series.csv", &series, &conventions)?;

    let nodes = &solution.basis.nodes;
    let frames = &solution.snapshots;
    let times: Vec<_> = frames.iter().map(|frame| frame.time).collect();
    let shape = [frames.len(), nodes.len(), 2];
    folder.array("nodes.npy", &[nodes.len()], nodes)?;
    folder.array("times.npy", &[frames.len()], &times)?;
    folder.array("field.npy", &shape, &flat(frames, |frame| &frame.values))?;
    if solution.field_error.is_some() {
        let errors = |row: usize| solution.series[row].errors.concat();
        let errors = table(&["psi_error", "pi_error"], &errors);
        folder.table(ERRORS[0], &errors, &conventions)?;
        folder.array(ERRORS[1], &shape, &flat(frames, |frame| &frame.errors))?;
    } else {
        ERRORS.iter().try_for_each(|name| folder.remove(name))?;
    }
    plots(folder, problem, solution, &labels)
}

fn flat<T: Copy>(frames: &[Snapshot], part: fn(&Snapshot) -> &Vec<[T; 2]>) -> Vec<T> {
    let values = frames.iter().flat_map(|frame| part(frame).as_flattened());
    values.copied().collect()
}

fn plots(folder: &Folder, problem: &Problem, solution: &Solution, labels: &[String]) -> Result<()> {
    let name = problem.name();
    let [time, space] = problem.outline().coordinates;
    let linear = |label: &str| Axis::Linear(label.into());
    let mut series = Plot::new(
        format!("{name}: the field at the observers"),
        linear(time),
        linear("Re Ψ"),
    );
    let mut phase = Plot::new(
        format!("{name}: phase portrait"),
        linear("Re Ψ"),
        linear(&format!("Re Π = Re ∂Ψ/∂{time}")),
    );
    for (index, label) in labels.iter().enumerate().take(4) {
        let stride = solution.series.len().div_ceil(MOST_POINTS);
        let rows = solution.series.iter().step_by(stride);
        let states = rows.map(|row| (row.time, row.values[index].map(|z| z.re)));
        let history = states.clone().map(|(time, [psi, _])| (time, psi));
        series.add(label, Style::Line, history);
        phase.add(label, Style::Line, states.map(|(_, [psi, pi])| (psi, pi)));
    }
    folder.plot("series", &series)?;
    folder.plot("phase", &phase)?;
    let title = format!("{name} at {time} = {}", short(solution.time));
    let field = Plot::new(title, linear(space), linear("Ψ"));
    folder.plot("field", &last_slice(field, solution))
}

/// Draws each side up to its own limit at the particle, so that the jump shows as a gap.
fn last_slice(mut plot: Plot, solution: &Solution) -> Plot {
    let nodes = &solution.basis.nodes;
    let (low, high) = (nodes[0], nodes[nodes.len() - 1]);
    let even = (1..EVEN_POINTS).map(|i| low + (high - low) * f64::from(i) / f64::from(EVEN_POINTS));
    let at_nodes = nodes
        .iter()
        .zip(&solution.last.values)
        .map(|(&sigma, [psi, _])| (sigma, *psi));
    let point = |sample: Sample| (sample.position, sample.psi);
    let mut points: Vec<_> = even
        .map(|sigma| point(solution.sample(sigma, None)))
        .chain(at_nodes)
        .collect();
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    let particle = solution.last.cut.as_ref().map(|cut| cut.position);
    let particle = particle.filter(|position| (low..=high).contains(position));
    let (below, above) = points
        .split_at(points.partition_point(|(sigma, _)| particle.is_none_or(|at| *sigma <= at)));
    let limits = [Side::Below, Side::Above]
        .map(|side| particle.map(|at| point(solution.sample(at, Some(side)))));
    for side in [
        [below, limits[0].as_slice()].concat(),
        [limits[1].as_slice(), above].concat(),
    ] {
        let part = |of: fn(&Complex64) -> f64| side.iter().map(move |(at, psi)| (*at, of(psi)));
        plot.add("Re Ψ", Style::Line, part(|psi| psi.re));
        plot.add("Im Ψ", Style::Line, part(|psi| psi.im));
    }
    for (sigma, psi) in limits.into_iter().flatten() {
        let parts = [(sigma, psi.re), (sigma, psi.im)];
        plot.add("limits at the particle", Style::Dots, parts);
    }
    plot
}
