//! `discotex qnm`.

use discotex_observables::Catalogue;
use serde_json::{Value, json};

use crate::arguments::{Out, Parameters, parameters};
use crate::failure::Result;
use crate::output::plot::{Axis, Plot, Style};
use crate::output::report::Report;
use crate::output::table::{Cell, Table};

const CONVENTIONS: &str = "G = c = M = 1; a mode goes as exp(-i omega t); least damped first; \
    of a mirror pair, the one with Re omega > 0";

/// Find a problem's quasinormal frequencies, each with an error
#[derive(clap::Args)]
#[command(after_help = "Example:\n  discotex qnm regge-wheeler --set l=3 --count 4")]
pub struct Arguments {
    /// The problem
    name: String,
    /// How many
    #[arg(long, value_name = "N", default_value_t = 4)]
    count: usize,
    #[command(flatten)]
    parameters: Parameters,
    #[command(flatten)]
    out: Out,
}

pub fn execute(catalogue: &Catalogue, arguments: &Arguments) -> Result<Report> {
    let (problem, count) = (
        arguments.parameters.problem(catalogue, &arguments.name)?,
        arguments.count,
    );
    let found = problem.quasinormal_modes(count)?;
    let mut table = Table::new(["n", "re", "im", "error"]);
    for (n, mode) in found.iter().enumerate() {
        let [re, im] = [mode.omega.re, mode.omega.im].map(|part| Cell::measured(part, mode.error));
        table.push([(n as f64).into(), re, im, Cell::error(mode.error)]);
    }
    let frequencies: Value = found
        .iter()
        .map(|mode| json!({ "omega": mode.omega, "error": mode.error }))
        .collect();
    let shortfall = (found.len() < count).then(|| {
        format!("only {} of {count} frequencies could be confirmed; there may be no more, or rounding hides them", found.len())
    });
    let json = json!({ "problem": problem.name(), "frequencies": frequencies, "conventions": CONVENTIONS });
    let report = Report::new(json, format!("{table}\n{CONVENTIONS}")).warning(shortfall.as_slice());
    if let Some(folder) = arguments.out.folder(&["frequencies.csv", "spectrum"])? {
        folder.table("frequencies.csv", &table, CONVENTIONS)?;
        let [across, up] = ["Re ω", "Im ω"].map(|label| Axis::Linear(label.into()));
        let mut plot = Plot::new(
            format!("{}: quasinormal frequencies", problem.name()),
            across,
            up,
        );
        plot.add(
            "ω",
            Style::Dots,
            found.iter().map(|mode| (mode.omega.re, mode.omega.im)),
        );
        folder.plot("spectrum", &plot)?;
        let inputs = json!({ "problem": problem.name(), "parameters": parameters(&problem), "count": count });
        folder.record("qnm", &inputs, &[problem], &report)?;
    }
    Ok(report)
}
