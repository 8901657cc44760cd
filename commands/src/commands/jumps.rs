//! `discotex jumps`.

use discotex_observables::Catalogue;
use discotex_solvers::engine::Equation;
use discotex_solvers::{Complex64, JumpTable};
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::arguments::{Out, ProblemChoice, number, parameters};
use crate::failure::Result;
use crate::output::report::{Report, merged};
use crate::output::table::{Cell, Table, row, short};

/// A jump with no significant digit counts as zero if its error is below this fraction of a jump of
/// similar or lower order.
const NEGLIGIBLE: f64 = 1e-8;

/// Print the jumps of the field's derivatives across the particle
#[derive(clap::Args, Deserialize)]
#[serde(deny_unknown_fields)]
#[command(after_help = "Example:\n  discotex jumps field-1 --at 0.5 --jumps 4 --time-jumps 2")]
pub struct Arguments {
    #[command(flatten)]
    #[serde(flatten)]
    problem: ProblemChoice,
    /// The time, in the problem's time coordinate [default: its initial time]
    #[arg(long, value_name = "T", value_parser = number, allow_hyphen_values = true)]
    at: Option<f64>,
    /// The highest space derivative
    #[arg(long, value_name = "J", default_value_t = default_jumps())]
    #[serde(default = "default_jumps")]
    jumps: usize,
    /// The highest time derivative
    #[arg(long, value_name = "K", default_value_t)]
    #[serde(default)]
    time_jumps: usize,
    #[command(flatten)]
    #[serde(flatten)]
    out: Out,
}

fn default_jumps() -> usize {
    4
}

#[derive(Serialize)]
struct Jumps<'a> {
    time: f64,
    position: f64,
    position_error: f64,
    /// Indexed by the order k of the time derivative, and then by the order m of the space derivative.
    jumps: &'a [Vec<Complex64>],
    errors: &'a [Vec<f64>],
    conventions: &'a str,
}

pub fn execute(catalogue: &Catalogue, arguments: &Arguments) -> Result<Report> {
    let problem = arguments.problem.problem(catalogue)?;
    let at = arguments.at.unwrap_or(Equation::new(&problem)?.time[0]);
    let found = problem.jumps(at, arguments.jumps, arguments.time_jumps)?;
    let mut table = Table::new(["k", "m", "re", "im", "error", "digits"]);
    for (k, row) in found.jumps.iter().enumerate() {
        for (m, jump) in row.iter().enumerate() {
            let error = found.errors[k][m];
            let [re, im] = Cell::parts(*jump, error);
            let digits = digits(&found, k, m);
            table.push(row![k, m, re, im, Cell::error(error), digits]);
        }
    }
    let [time, space] = problem.outline().coordinates;
    let conventions = format!(
        "G = c = M = 1; (d/d{time})^k (d/d{space})^m Psi at larger {space} minus smaller {space}"
    );
    let result = Jumps {
        time: at,
        position: found.position,
        position_error: found.position_error,
        jumps: &found.jumps,
        errors: &found.errors,
        conventions: &conventions,
    };
    let text = format!(
        "At {time} = {} the particle is at {space} = {}, with an error of {:.1e}.\n{table}\n{conventions}",
        short(result.time),
        short(result.position),
        result.position_error
    );
    let mut report = Report::new(&result, text).warning(lost_digits(&found).as_slice());
    if let Some(folder) = arguments.out.folder(&["jumps.csv"])? {
        folder.table("jumps.csv", &table, &conventions)?;
        let inputs = json!({
            "problem": problem.name(), "parameters": parameters(&problem),
            "at": at, "jumps": arguments.jumps, "time_jumps": arguments.time_jumps,
        });
        let inputs = merged([inputs, arguments.problem.component_json()]);
        folder.record("jumps", &inputs, &[problem], &mut report)?;
    }
    Ok(report)
}

/// How many significant digits of a jump hold. One that has no error has all that a double does.
fn digits(table: &JumpTable, k: usize, m: usize) -> f64 {
    match table.errors[k][m] {
        0.0 => f64::DIGITS.into(),
        error => (table.jumps[k][m].norm() / error).log10().floor().max(0.0),
    }
}

/// A warning if any jumps keep no digit, other than those that are zero but for rounding.
fn lost_digits(table: &JumpTable) -> Option<String> {
    let (rows, columns) = (table.jumps.len(), table.jumps[0].len());
    let entries = (0..rows).flat_map(|k| (0..columns).map(move |m| (k, m)));
    let (held, mut lost): (Vec<_>, Vec<_>) = entries.partition(|&(k, m)| digits(table, k, m) > 0.0);
    lost.retain(|&(k, m)| {
        let mut near = held.iter().filter(|&&(i, j)| i <= k + 1 && j <= m + 1);
        !near.any(|&(i, j)| table.errors[k][m] < NEGLIGIBLE * table.jumps[i][j].norm())
    });
    let (k, m) = lost.first()?;
    Some(format!(
        "rounding leaves no digit in {} of the jumps, the first at k = {k}, m = {m}; it grows with k \
         and m, with the particle's speed, and near a compactified boundary",
        lost.len()
    ))
}
