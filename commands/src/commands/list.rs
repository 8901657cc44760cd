//! `discotex list`.

use discotex_observables::Catalogue;
use serde_json::json;

use crate::arguments::parameters;
use crate::output::report::Report;
use crate::output::table::{Table, short};

pub fn execute(catalogue: &Catalogue) -> Report {
    let mut table = Table::new(["problem", "parameters", "exact", "description"]);
    let mut problems = catalogue.all().to_vec();
    let mut listed = Vec::new();
    problems.sort_by_key(discotex_runtime::Problem::name);
    for problem in problems {
        let values = problem
            .parameters()
            .map(|(name, value)| format!("{name}={}", short(value)));
        let values = values.collect::<Vec<_>>().join(" ");
        let exact = if problem.has_exact_solution() {
            "yes"
        } else {
            "no"
        };
        table.push([problem.name(), &values, exact, problem.description()].map(Into::into));
        listed.push(json!({
            "name": problem.name(),
            "description": problem.description(),
            "parameters": parameters(&problem),
            "exact": problem.has_exact_solution(),
            "fingerprint": problem.fingerprint(),
        }));
    }
    Report::new(json!({ "problems": listed }), table.to_string())
}
