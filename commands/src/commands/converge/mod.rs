//! `discotex converge`.

mod study;

use discotex_observables::{Catalogue, describe};
use discotex_solvers::{ControlFactors, Problem, Request, Solution, require};
use serde::Serialize;
use serde_json::{Value, json};

pub use self::study::{Factor, Study};
use crate::arguments::{Numerics, Out, Parameters, number, parameters};
use crate::failure::Result;
use crate::output::plot::{Axis, Plot, Style};
use crate::output::report::{Report, merged};
use crate::output::table::{Cell, Table, row, short};

/// Study how the error depends on one numerical parameter, and recommend a value
///
/// The error is against the exact solution if there is one, and else against the solver's own
/// solution to a tolerance. A value is recommended only if its error is within --tol.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  discotex converge field-1-hyperboloidal --vary dt --order 4")]
pub struct Arguments {
    /// The problem
    name: String,
    /// The numerical parameter to vary
    #[arg(long, value_name = "FACTOR", ignore_case = true)]
    vary: Factor,
    /// Its values [default: a range round the one in use]
    #[arg(long, value_delimiter = ',', value_parser = number, allow_hyphen_values = true)]
    values: Vec<f64>,
    /// The error that the recommended value is to reach
    #[arg(long, value_name = "X", default_value = "1e-9", value_parser = number)]
    tol: f64,
    #[command(flatten)]
    parameters: Parameters,
    #[command(flatten)]
    out: Out,
    #[command(flatten)]
    numerics: Numerics,
}

#[derive(Serialize)]
struct Convergence<'a> {
    vary: &'a str,
    rows: Vec<Trial>,
    order: Option<f64>,
    recommended: Option<f64>,
    factors: Value,
    conventions: &'a str,
}

#[derive(Serialize)]
struct Trial {
    value: f64,
    error: f64,
    /// The observed order of convergence since the row before.
    order: Option<f64>,
}

/// The solver's own solution, with an error well below `allowed` if that can be reached.
fn reference(problem: &Problem, base: &ControlFactors, allowed: f64) -> Result<Solution> {
    const SHARE: f64 = 0.03;
    let mut request = Request::default();
    request.settings.from = Some(base.from);
    request.settings.to = Some(base.to);
    request.settings.switch_on = Some(base.switch_on);
    request.tolerance = Some((SHARE * allowed).min(SHARE));
    let solution = discotex_solvers::solve(problem, &request)?;
    if solution.size <= 1.0
        || solution.shortfall.is_some()
        || solution.field_error <= Some(SHARE * allowed)
    {
        return Ok(solution);
    }
    request.tolerance = Some(solution.tolerance / solution.size);
    Ok(discotex_solvers::solve(problem, &request)?)
}

pub fn execute(catalogue: &Catalogue, arguments: &Arguments) -> Result<Report> {
    let problem = arguments.parameters.problem(catalogue, &arguments.name)?;
    let factor = arguments.vary;
    let is_count = matches!(factor, Factor::Nodes | Factor::Jumps);
    require!(
        arguments.values.len() <= 100,
        "a study takes at most 100 values"
    );
    require!(
        arguments.tol > 0.0,
        "the tolerance must be positive, not {}",
        arguments.tol
    );
    let is_whole = |value: &f64| value.fract() == 0.0 && *value > 0.0;
    require!(
        !is_count || arguments.values.iter().all(is_whole),
        "{} must be positive whole numbers",
        factor.name()
    );
    let mut settings = arguments.numerics.settings();
    let base = *problem.evolution(&settings)?.factors();
    settings.grid = Some(base.grid);
    settings.stepper = Some(base.stepper);
    settings.order = Some(base.order);
    settings.degree =
        Some(base.degree).filter(|_| base.grid != discotex_solvers::GridKind::Chebyshev);
    let values = if arguments.values.is_empty() {
        factor.usual_values(&base)
    } else {
        arguments.values.clone()
    };
    let folder = arguments.out.folder(&["convergence.csv", "convergence"])?;
    let is_exact = problem.has_exact_solution() && base.switch_on == 0.0;
    let reference = (!is_exact && factor != Factor::To)
        .then(|| reference(&problem, &base, arguments.tol))
        .transpose()?;
    let reference = reference.as_ref();
    let mut study = Study::new(catalogue, &problem, factor, &settings, &values, reference)?;

    let name = factor.name();
    let least = study.least();
    let sufficient = study.rows.iter().find(|row| row.1 <= arguments.tol);
    let recommended = sufficient.map(|row| row.0);
    if recommended.is_none() {
        let warning = format!(
            "no value reaches {:e}: the least error is {least:.1e}; try more values, or another parameter",
            arguments.tol
        );
        study.skipped.push(warning);
    }
    let against = format!("against {}", study.against);
    let conventions = format!("G = c = M = 1; chart time; the error is {against}");
    let trial = |(index, &(value, error))| Trial {
        value,
        error,
        order: study.order_at(index),
    };
    let result = Convergence {
        vary: name,
        rows: study.rows.iter().enumerate().map(trial).collect(),
        order: study.order(),
        recommended,
        factors: describe(&base),
        conventions: &conventions,
    };
    let mut shown = Table::new([name, "error", "order"]);
    let mut table = Table::new([name, "error"]);
    for trial in &result.rows {
        let order = trial.order.map(|order| (order * 10.0).round() / 10.0 + 0.0);
        shown.push(row![trial.value, Cell::error(trial.error), order]);
        table.push(row![trial.value, trial.error]);
    }
    let text = format!(
        "{shown}\nobserved order: {}\nrecommended: {}\n{conventions}",
        (result.order).map_or("none".into(), |order| format!("{order:.1}")),
        recommended.map_or("none".into(), |value| format!("--{name} {}", short(value)))
    );
    let mut report = Report::new(&result, text).warning(&study.skipped);
    if let Some(folder) = folder {
        folder.table("convergence.csv", &table, &conventions)?;
        let across = match factor {
            Factor::Dt => Axis::Log(name.into()),
            _ => Axis::Linear(name.into()),
        };
        let title = format!("Convergence of {}", problem.name());
        let mut plot = Plot::new(title, across, Axis::Log("error".into()));
        plot.add(&against, Style::DottedLine, study.rows);
        folder.plot("convergence", &plot)?;
        let inputs = json!({ "problem": problem.name(), "parameters": parameters(&problem), "vary": name, "values": values, "tol": arguments.tol });
        let inputs = merged([inputs, arguments.numerics.json()]);
        folder.record("converge", &inputs, &[problem], &mut report)?;
    }
    Ok(report)
}
