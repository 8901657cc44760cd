//! `discotex paper`: the results of arXiv:2401.08758, computed again.

mod black_hole;
mod building_blocks;
mod flat_space;
mod ringdown;

use clap::ValueEnum;
use discotex_observables::Catalogue;
use serde_json::json;

use crate::arguments::Out;
use crate::failure::{Failure, Result};
use crate::output::progress::Progress;
use crate::output::report::Report;
use crate::output::table::{Cell, Table, row};

const CONVENTIONS: &str = "G = c = M = 1; unit particle mass or charge; +m and -m summed; \
    an error is relative to the reference, and absolute where there is none";

/// Recompute the paper's results, each beside the paper's figure and a reference
#[derive(clap::Args)]
#[command(after_help = "Example:\n  discotex paper legendre fields")]
pub struct Arguments {
    /// The parts to compute [default: all, which takes minutes]
    #[arg(value_name = "PART", ignore_case = true)]
    parts: Vec<Part>,
    /// End the long evolutions at hyperboloidal time 600, not at the paper's 10000
    #[arg(long)]
    quick: bool,
    #[command(flatten)]
    out: Out,
}

#[derive(Clone, Copy, ValueEnum)]
enum Part {
    /// The derivative of sin(pi |x - 0.001|): N = 32, J = 12
    Derivative,
    /// The change of energy of a pulse in flat space, over 500 steps
    Energy,
    /// The integral of a Legendre function with a jump: step 1e-4
    Legendre,
    /// Field's solutions with H4: N = 34, J = 15, dt = 0.0029 and N = 45, J = 15, dt = 0.0067
    Fields,
    /// The interpolator at the particle: Field I in (t, x) at t = 6.6
    Interpolator,
    /// The regularised scalar F_r at r = 6, l = 1 to 5: N = 60, J = 12, dt = 0.05
    Scalar,
    /// Fluxes at infinity: r = 7.9456 with N = 89, J = 11, dt = 0.02; r = 8 with N = 45, J = 10, dt = 0.01
    Fluxes,
    /// Total fluxes at r = 7.9456, l <= 20: N = 89, J = 11, dt = 0.02
    Totals,
    /// Odd-parity modes at the particle, r = 7.9456: steady, and with N = 89, J = 11, dt = 0.02 to 400
    Odd,
    /// The mode (2,2) at r = 7.9456 by each stepper: N = 60, J = 11, dt = 0.02 (RK2: 0.002)
    Timing,
    /// Quasinormal frequencies from a source-free evolution, which the paper does not have
    Ringdown,
}

/// One result. What does not apply is `None`.
#[derive(Default, serde::Serialize)]
struct Row {
    result: String,
    value: Option<f64>,
    paper: Option<f64>,
    reference: Option<f64>,
    error: f64,
    paper_error: Option<f64>,
    /// The error at which the command fails.
    limit: Option<f64>,
    note: String,
}

impl Row {
    fn error(result: impl Into<String>, error: f64) -> Self {
        Self {
            result: result.into(),
            error,
            ..Self::default()
        }
    }

    fn value(result: impl Into<String>, value: f64, reference: f64) -> Self {
        let error = (value / reference - 1.0).abs();
        Self {
            value: Some(value),
            reference: Some(reference),
            ..Self::error(result, error)
        }
    }

    fn printed(mut self, figure: f64) -> Self {
        self.paper = Some(figure);
        self
    }

    fn stated(mut self, error: f64) -> Self {
        self.paper_error = Some(error);
        self
    }

    fn within(mut self, limit: f64) -> Self {
        self.limit = Some(limit);
        self
    }

    /// The limit holds only where the numerical parameters allow it.
    fn within_if(self, reachable: bool, limit: f64) -> Self {
        if reachable { self.within(limit) } else { self }
    }

    fn note(self, note: String) -> Self {
        Self { note, ..self }
    }

    fn passed(&self) -> bool {
        self.limit.is_none_or(|limit| self.error <= limit)
    }

    const HEADER: [&str; 8] = [
        "result",
        "ours",
        "paper",
        "reference",
        "error",
        "paper's error",
        "limit",
        "note",
    ];

    fn cells(&self) -> Vec<Cell> {
        let cell = |value: Option<f64>, digits| value.map(|value| Cell::Digits(value, digits));
        let verdict = match self.paper_error {
            _ if !self.passed() => "FAILED ",
            Some(stated) if self.limit.is_none() && self.error > stated => "short of the paper ",
            _ => "",
        };
        row![
            self.result.as_str(),
            cell(self.value, 11),
            self.paper.map(|figure| format!("{figure:e}")),
            cell(self.reference, 11),
            Cell::error(self.error),
            cell(self.paper_error, 2),
            cell(self.limit, 2),
            format!("{verdict}{}", self.note),
        ]
    }
}

pub fn execute(catalogue: &Catalogue, arguments: &Arguments) -> Result<Report> {
    let parts = if arguments.parts.is_empty() {
        Part::value_variants()
    } else {
        &arguments.parts
    };
    let folder = arguments.out.folder(&["paper.csv"])?;
    let progress = Progress::new(0);
    let runs = black_hole::Runs {
        catalogue,
        end: if arguments.quick { 600.0 } else { 1e4 },
        progress: &progress.reporter(),
    };
    let mut text = String::new();
    let mut listed = json!({});
    let mut failed = 0;
    let mut whole = Table::new(["part"].into_iter().chain(Row::HEADER));
    for part in parts {
        let rows = match part {
            Part::Derivative => building_blocks::derivative(catalogue),
            Part::Energy => building_blocks::energy(catalogue),
            Part::Legendre => building_blocks::legendre(catalogue),
            Part::Fields => flat_space::fields(catalogue),
            Part::Interpolator => flat_space::interpolator(catalogue),
            Part::Scalar => runs.scalar(),
            Part::Fluxes => runs.fluxes(),
            Part::Totals => runs.totals(),
            Part::Odd => runs.odd(),
            Part::Timing => runs.timing(),
            Part::Ringdown => ringdown::frequencies(catalogue),
        }?;
        let about = part.to_possible_value().unwrap_or_else(|| "".into());
        let name = about.get_name();
        let mut table = Table::new(Row::HEADER);
        for row in &rows {
            table.push(row.cells());
            whole.push([name.into()].into_iter().chain(row.cells()));
        }
        text += &format!(
            "{name}: {}\n{}\n\n",
            about.get_help().unwrap_or_default(),
            table.without_empty_columns()
        );
        failed += rows.iter().filter(|row| !row.passed()).count();
        listed[name] = json!(rows);
    }
    let json = json!({ "passed": failed == 0, "parts": listed, "conventions": CONVENTIONS });
    let mut report = Report {
        failure: (failed > 0)
            .then(|| Failure::Computation(format!("{failed} results are outside their limits"))),
        ..Report::new(&json, text + CONVENTIONS)
    };
    if let Some(folder) = folder {
        folder.table("paper.csv", &whole, CONVENTIONS)?;
        let inputs = json!({ "quick": arguments.quick });
        folder.record("paper", &inputs, catalogue.all(), &mut report)?;
    }
    Ok(report)
}
