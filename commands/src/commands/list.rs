//! `discotex list`.

use discotex_observables::Catalogue;
use serde::Serialize;
use serde_json::{Value, json};

use crate::arguments::parameters;
use crate::output::report::Report;
use crate::output::table::{Table, row, short};

#[derive(Serialize)]
struct Listed {
    name: &'static str,
    description: &'static str,
    parameters: Value,
    exact: bool,
    fingerprint: &'static str,
}

pub fn execute(catalogue: &Catalogue) -> Report {
    let mut table = Table::new(["problem", "parameters", "exact", "description"]);
    let mut problems = catalogue.all().to_vec();
    let mut listed = Vec::new();
    problems.sort_by_key(discotex_solvers::Problem::name);
    for problem in problems {
        let entry = Listed {
            name: problem.name(),
            description: problem.description(),
            parameters: parameters(&problem),
            exact: problem.has_exact_solution(),
            fingerprint: problem.fingerprint(),
        };
        let assignment = |(name, value)| format!("{name}={}", short(value));
        let values = Vec::from_iter(problem.parameters().map(assignment)).join(" ");
        let exact = if entry.exact { "yes" } else { "no" };
        table.push(row![entry.name, values, exact, entry.description]);
        listed.push(entry);
    }
    Report::new(&json!({ "problems": listed }), table.to_string())
}
