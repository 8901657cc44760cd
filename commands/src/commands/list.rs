//! `discotex list`.

use serde_json::json;

use crate::cli::arguments::parameters;
use crate::cli::output::report::Report;
use crate::cli::output::table::{Table, short};

pub fn execute() -> Report {
    let mut table = Table::new(["problem", "parameters", "exact", "description"]);
    let (mut problems, mut listed) = (discotex::problems(), Vec::new());
    problems.sort_by_key(discotex::Problem::name);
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
