//! `discotex jumps`.

use discotex_observables::Catalogue;
use discotex_runtime::engine::Equation;
use serde_json::json;

use crate::arguments::{Out, Parameters, number, parameters};
use crate::failure::Result;
use crate::output::report::Report;
use crate::output::table::{Cell, Table, short};

/// Print the jumps of the field's derivatives across the particle
#[derive(clap::Args)]
#[command(after_help = "Example:\n  discotex jumps field-1 --at 0.5 --jumps 4 --time-jumps 2")]
pub struct Arguments {
    /// The problem
    name: String,
    /// The chart time [default: the problem's first]
    #[arg(long, value_name = "T", value_parser = number, allow_hyphen_values = true)]
    at: Option<f64>,
    /// The highest space derivative
    #[arg(long, value_name = "J", default_value_t = 4)]
    jumps: usize,
    /// The highest time derivative
    #[arg(long, value_name = "K", default_value_t = 0)]
    time_jumps: usize,
    #[command(flatten)]
    parameters: Parameters,
    #[command(flatten)]
    out: Out,
}

pub fn execute(catalogue: &Catalogue, arguments: &Arguments) -> Result<Report> {
    let problem = arguments.parameters.problem(catalogue, &arguments.name)?;
    let at = arguments.at.unwrap_or(Equation::new(&problem)?.time[0]);
    let found = problem.jumps(at, arguments.jumps, arguments.time_jumps)?;
    let mut table = Table::new(["k", "m", "re", "im"]);
    for (k, row) in found.jumps.iter().enumerate() {
        for (m, jump) in row.iter().enumerate() {
            // Each time derivative can cost a digit.
            let error = jump.norm() * 10_f64.powi(k.min(11) as i32 - 13);
            let [re, im] = [jump.re, jump.im].map(|part| Cell::measured(part, error));
            table.push([(k as f64).into(), (m as f64).into(), re, im]);
        }
    }
    let [time, space] = problem.outline().coordinates;
    let conventions = format!(
        "G = c = M = 1; (d/d{time})^k (d/d{space})^m Psi at larger {space} minus smaller {space}"
    );
    let json = json!({ "time": at, "position": found.position, "jumps": found.jumps, "conventions": conventions });
    let text = format!(
        "At {time} = {} the particle is at {space} = {}.\n{table}\n{conventions}",
        short(at),
        short(found.position)
    );
    let report = Report::new(json, text);
    if let Some(folder) = arguments.out.folder(&["jumps.csv"])? {
        folder.table("jumps.csv", &table, &conventions)?;
        let inputs = json!({
            "problem": problem.name(), "parameters": parameters(&problem),
            "at": at, "jumps": arguments.jumps, "time_jumps": arguments.time_jumps,
        });
        folder.record("jumps", &inputs, &[problem], &report)?;
    }
    Ok(report)
}
