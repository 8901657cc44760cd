//! `discotex verify`.

use discotex_observables::Catalogue;
use discotex_solvers::{Check, Error, Problem, require};
use rayon::prelude::*;
use serde::Serialize;
use serde_json::json;

use crate::arguments::Parameters;
use crate::failure::{Failure, Result};
use crate::output::progress::Progress;
use crate::output::report::Report;
use crate::output::table::{Cell, Table, row};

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
fn chosen(catalogue: &Catalogue, arguments: &Arguments) -> Result<Vec<Problem>> {
    let Arguments { names, parameters } = arguments;
    if !names.is_empty() {
        let problem = |name: &String| parameters.problem(catalogue, name);
        return names.iter().map(problem).collect();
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

type Outcome = discotex_solvers::Result<Vec<Check>>;

/// The checks of one problem, or the `failure` that kept them from running.
#[derive(Serialize)]
struct Verified {
    name: &'static str,
    passed: bool,
    checks: Vec<Checked>,
    #[serde(skip_serializing_if = "Option::is_none")]
    failure: Option<String>,
}

#[derive(Serialize)]
struct Checked {
    check: &'static str,
    error: f64,
    limit: f64,
    passed: bool,
}

fn table(problems: &[Verified]) -> Table {
    let mut table = Table::new(["problem", "check", "relative error", "limit", ""]);
    for problem in problems {
        for one in &problem.checks {
            let error = Cell::error(one.error);
            let limit = Cell::Digits(one.limit, 1);
            let verdict = if one.passed { "ok" } else { "FAILED" };
            table.push(row![problem.name, one.check, error, limit, verdict]);
        }
        if let Some(cause) = &problem.failure {
            table.push(row![problem.name, "", "", "", format!("FAILED: {cause}")]);
        }
    }
    table
}

pub fn execute(catalogue: &Catalogue, arguments: &Arguments) -> Result<Report> {
    let problems = chosen(catalogue, arguments)?;
    let progress = Progress::new(problems.len() as u64);
    let outcomes = problems.par_iter().map(discotex_solvers::verify);
    let outcomes: Vec<_> = outcomes.inspect(|_| progress.add(0, 1)).collect();
    let checked = |one: &Check| Checked {
        check: one.name,
        error: one.error,
        limit: one.limit,
        passed: one.passed(),
    };
    let verified = |(problem, outcome): (&Problem, &Outcome)| Verified {
        name: problem.name(),
        passed: (outcome.as_ref()).is_ok_and(|checks| checks.iter().all(Check::passed)),
        checks: outcome.iter().flatten().map(checked).collect(),
        failure: outcome.as_ref().err().map(Error::to_string),
    };
    let results: Vec<_> = problems.iter().zip(&outcomes).map(verified).collect();
    let failed = Vec::from_iter(results.iter().filter(|one| !one.passed).map(|one| one.name));
    let json = json!({ "passed": failed.is_empty(), "problems": results });
    let mut report = Report::new(&json, table(&results).to_string());
    if !failed.is_empty() {
        let mut errors = outcomes.into_iter().filter_map(|outcome| outcome.err());
        let refusal = errors.find(|error| matches!(error, Error::Input(_)));
        let mismatch = format!("verification failed for {}", failed.join(", "));
        report.failure = Some(refusal.map_or(Failure::Computation(mismatch), Failure::from));
    }
    Ok(report)
}
