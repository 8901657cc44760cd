//! `discotex converge`.

mod study;

use discotex_observables::{Catalogue, describe};
use discotex_runtime::{ControlFactors, Problem, Request, Solution, require};
use serde_json::json;

pub use self::study::{Factor, Study};
use crate::arguments::{Numerics, Out, Parameters, number, parameters};
use crate::failure::Result;
use crate::output::plot::{Axis, Plot, Style};
use crate::output::report::{Report, merged};
use crate::output::table::{Cell, Table, short};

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

/// The solver's own solution, with an error well below `allowed` if that can be reached.
fn reference(problem: &Problem, base: &ControlFactors, allowed: f64) -> Result<Solution> {
    const SHARE: f64 = 0.03;
    let mut request = Request::default();
    request.settings.from = Some(base.from);
    request.settings.to = Some(base.to);
    request.settings.switch_on = Some(base.switch_on);
    request.tolerance = Some((SHARE * allowed).min(SHARE));
    let solution = discotex_runtime::solve(problem, &request)?;
    if solution.size <= 1.0
        || solution.shortfall.is_some()
        || solution.field_error <= Some(SHARE * allowed)
    {
        return Ok(solution);
    }
    request.tolerance = Some(solution.tolerance / solution.size);
    Ok(discotex_runtime::solve(problem, &request)?)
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
    require!(
        !is_count
            || arguments
                .values
                .iter()
                .all(|value| value.fract() == 0.0 && *value > 0.0),
        "{} must be positive whole numbers",
        factor.name()
    );
    let mut settings = arguments.numerics.settings();
    let base = *problem.evolution(&settings)?.factors();
    settings.grid = Some(base.grid);
    settings.stepper = Some(base.stepper);
    settings.order = Some(base.order);
    settings.degree =
        Some(base.degree).filter(|_| base.grid != discotex_runtime::GridKind::Chebyshev);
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
    let mut study = Study::new(
        catalogue,
        &problem,
        factor,
        &settings,
        &values,
        reference.as_ref(),
    )?;

    let name = factor.name();
    let least = study.least();
    let recommended = study
        .rows
        .iter()
        .find(|row| row.1 <= arguments.tol)
        .map(|row| row.0);
    if recommended.is_none() {
        let warning = format!(
            "no value reaches {:e}: the least error is {least:.1e}; try more values, or another parameter",
            arguments.tol
        );
        study.skipped.push(warning);
    }
    let mut shown = Table::new([name, "error", "order"]);
    let mut table = Table::new([name, "error"]);
    let mut rows = Vec::new();
    for (index, &(value, error)) in study.rows.iter().enumerate() {
        let order = study.order_at(index);
        shown.push([
            value.into(),
            Cell::error(error),
            order.map_or("".into(), |order| {
                ((order * 10.0).round() / 10.0 + 0.0).into()
            }),
        ]);
        table.push([value.into(), error.into()]);
        rows.push(json!({ "value": value, "error": error, "order": order }));
    }
    let conventions = format!(
        "G = c = M = 1; chart time; the error is against {}",
        study.against
    );
    let order = study
        .order()
        .map_or("none".into(), |order| format!("{order:.1}"));
    let text = format!(
        "{shown}\nobserved order: {order}\nrecommended: {}\n{conventions}",
        recommended.map_or("none".into(), |value| format!("--{name} {}", short(value)))
    );
    let json = json!({
        "vary": name, "rows": rows, "order": study.order(), "recommended": recommended,
        "factors": describe(&base), "conventions": conventions,
    });
    let mut report = Report::new(json, text).warning(&study.skipped);
    if let Some(folder) = folder {
        folder.table("convergence.csv", &table, &conventions)?;
        let across = if factor == Factor::Dt {
            Axis::Log
        } else {
            Axis::Linear
        };
        let mut plot = Plot::new(
            format!("Convergence of {}", problem.name()),
            across(name.into()),
            Axis::Log("error".into()),
        );
        plot.add(
            &format!("against {}", study.against),
            Style::DottedLine,
            study.rows,
        );
        folder.plot("convergence", &plot)?;
        let inputs = json!({ "problem": problem.name(), "parameters": parameters(&problem), "vary": name, "values": values, "tol": arguments.tol });
        let inputs = merged([inputs, arguments.numerics.json()]);
        folder.record("converge", &inputs, &[problem], &mut report)?;
    }
    Ok(report)
}
