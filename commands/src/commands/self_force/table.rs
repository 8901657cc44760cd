//! `discotex self-force --worldline`.

use discotex_observables::accelerated::{PathPoint, PathValues, along_table};
use discotex_observables::{Point, Subject};
use discotex_solvers::{Problem, require};
use serde::Serialize;
use serde_json::{Value, json};

use super::Arguments;
use crate::arguments::{Input, named};
use crate::commands::run::worldline::follow;
use crate::failure::Result;
use crate::output::plot::{Axis, Plot, Style};
use crate::output::progress::Progress;
use crate::output::report::{Report, merged};
use crate::output::table::{Cell, Table};

const CONVENTIONS: &str = "G = c = M = 1; unit charge; covariant Schwarzschild components";
const TOLERANCE: f64 = 1e-6;

#[derive(Serialize)]
struct Outcome<'a> {
    #[serde(flatten)]
    source: &'a Value,
    lmax: u32,
    conventions: &'a str,
    along: &'a [PathPoint],
}

/// In the order of [`Point::NAMES`].
fn force(values: &PathValues) -> [f64; 4] {
    [values.regular_field, values.f_t, values.f_r, values.f_phi]
}

pub fn execute(
    arguments: &Arguments,
    subject: &Subject,
    problem: &Problem,
    input: &Input<Vec<Vec<f64>>>,
) -> Result<Report> {
    require!(
        arguments.p.is_none() && arguments.e == 0.0 && arguments.omega.is_none(),
        "--worldline cannot be used with --p, --e or --omega"
    );
    require!(
        arguments.lmax.is_none() && !arguments.all_modes,
        "--worldline cannot be used with --lmax or --all-modes; --tol sets its accuracy"
    );
    let followed = follow(problem.clone(), input, arguments.columns.as_deref(), None)?;
    require!(
        followed.has_azimuth,
        "the self-force needs the worldline's azimuth, as a column phi"
    );
    let folder = arguments.out.folder(&["along.csv", "force"])?;
    let tolerance = arguments.tol.unwrap_or(TOLERANCE);
    let progress = Progress::new(0);
    let found = along_table(
        &followed.problem,
        &followed.times,
        arguments.samples,
        tolerance,
        &progress.reporter(),
    )?;
    let names = merged([
        named(subject),
        json!({ "worldline": followed.hash, "tol": tolerance }),
    ]);
    let outcome = Outcome {
        source: &names,
        lmax: found.lmax,
        conventions: CONVENTIONS,
        along: &found.along,
    };
    let table = table(&found.along);
    let warnings = [followed.warnings, found.warnings].concat();
    let mut report = Report::new(&outcome, format!("{table}\n{CONVENTIONS}\n")).warning(&warnings);
    if let Some(folder) = folder {
        folder.table("along.csv", &table, CONVENTIONS)?;
        folder.plot("force", &plot(subject.name(), &found.along))?;
        let inputs = merged([names, json!({ "samples": arguments.samples })]);
        folder.record("self-force", &inputs, &[followed.problem], &mut report)?;
    }
    Ok(report)
}

fn table(along: &[PathPoint]) -> Table {
    let names = Point::NAMES
        .into_iter()
        .flat_map(|name| [name.into(), format!("{name}_error")]);
    let mut table = Table::new(["t", "r", "phi"].map(String::from).into_iter().chain(names));
    for point in along {
        let place = [point.t, point.values.r, point.values.phi].map(|value| Cell::Digits(value, 9));
        let pairs = force(&point.values).into_iter().zip(force(&point.errors));
        let cells =
            pairs.flat_map(|(value, error)| [Cell::measured(value, error), Cell::error(error)]);
        table.push(place.into_iter().chain(cells));
    }
    table
}

fn plot(name: &str, along: &[PathPoint]) -> Plot {
    let mut plot = Plot::new(
        format!("Self-force along the worldline: {name}"),
        Axis::Linear("t / M".into()),
        Axis::Linear("force over its largest size".into()),
    );
    for (part, name) in Point::NAMES.into_iter().enumerate().skip(1) {
        let value = |point: &PathPoint| force(&point.values)[part];
        let sizes = along.iter().map(|point| value(point).abs());
        let size = sizes.fold(f64::MIN_POSITIVE, f64::max);
        let points = along.iter().map(|point| (point.t, value(point) / size));
        plot.add(&format!("{name} / {size:.2e}"), Style::DottedLine, points);
    }
    plot
}
