//! `discotex verify`.

use discotex_observables::Catalogue;
use discotex_runtime::require;
use discotex_runtime::{Error, Problem};
use rayon::prelude::*;
use serde_json::json;

use crate::arguments::Parameters;
use crate::failure::{Failure, Result};
use crate::output::progress::Progress;
use crate::output::report::Report;
use crate::output::table::{Cell, Table};

/// Compare generated jumps, time jumps and an evolution with each exact solution
#[derive(clap::Args)]
#[command(after_help = "Example:\n  discotex verify field-1 field-1-hyperboloidal --set v=-0.2")]
pub struct Arguments {
    /// The problems [default: all that have an exact solution]
    #[arg(value_name = "NAME")]
    names: Vec<String>,
    #[command(flatten)]
    parameters: Parameters,
}

/// With no names, a parameter is set wherever it exists.
fn chosen(
    catalogue: &Catalogue,
    Arguments { names, parameters }: &Arguments,
) -> Result<Vec<Problem>> {
    if !names.is_empty() {
        return names
            .iter()
            .map(|name| parameters.problem(catalogue, name))
            .collect();
    }
    let mut problems = catalogue.all().to_vec();
    problems.retain(Problem::has_exact_solution);
    problems.sort_by_key(Problem::name);
    for (name, value) in &parameters.assignments {
        let mut found = false;
        for problem in &mut problems {
            if let Ok(changed) = problem.clone().with(name, *value) {
                *problem = changed;
                found = true;
            }
        }
        require!(
            found,
            "no problem with an exact solution has a parameter `{name}`"
        );
    }
    Ok(problems)
}

pub fn execute(catalogue: &Catalogue, arguments: &Arguments) -> Result<Report> {
    let problems = chosen(catalogue, arguments)?;
    let progress = Progress::new(problems.len() as u64);
    let outcomes: Vec<_> = problems
        .par_iter()
        .map(discotex_runtime::verify)
        .inspect(|_| progress.add(0, 1))
        .collect();
    let mut table = Table::new(["problem", "check", "relative error", "limit", ""]);
    let mut listed = Vec::new();
    let mut failed = Vec::new();
    let mut refusal = None;
    for (problem, outcome) in problems.iter().zip(outcomes) {
        let name = problem.name();
        let checks = outcome.as_deref().unwrap_or_default();
        for check in checks {
            let verdict = if check.passed() { "ok" } else { "FAILED" };
            table.push([
                name.into(),
                check.name.into(),
                Cell::error(check.error),
                Cell::Digits(check.limit, 1),
                verdict.into(),
            ]);
        }
        let passed = outcome.is_ok() && checks.iter().all(discotex_runtime::Check::passed);
        let checks = checks.iter().map(|c| json!({ "check": c.name, "error": c.error, "limit": c.limit, "passed": c.passed() }));
        let mut entry =
            json!({ "name": name, "passed": passed, "checks": checks.collect::<Vec<_>>() });
        if let Err(error) = outcome {
            table.push([name, "", "", "", &format!("FAILED: {error}")].map(Into::into));
            entry["failure"] = error.to_string().into();
            refusal = refusal.or(matches!(error, Error::Input(_)).then_some(error));
        }
        listed.push(entry);
        failed.extend((!passed).then_some(name));
    }
    let mismatch =
        || Failure::Computation(format!("verification failed for {}", failed.join(", ")));
    Ok(Report {
        failure: refusal
            .map(Failure::from)
            .or_else(|| (!failed.is_empty()).then(mismatch)),
        ..Report::new(
            json!({ "passed": failed.is_empty(), "problems": listed }),
            table.to_string(),
        )
    })
}
