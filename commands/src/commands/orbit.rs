//! `discotex orbit`.

use discotex_observables::{Catalogue, Field, SPIN, Spacetime, Subject};
use discotex_solvers::require;
use serde::Deserialize;
use serde_json::{Value, json};

use crate::arguments::{Geodesic, Inclination, Out, Parameters, named, number};
use crate::failure::Result;
use crate::output::report::{Report, merged};
use crate::output::table::{Cell, Table, row};

const CONVENTIONS: &str =
    "G = c = M = 1; unit particle mass; angular_momentum is L_z; frequencies are per unit t";
const FILE: &str = "orbit.csv";

/// Compute a bound geodesic's constants of motion, frequencies and separatrix
#[derive(clap::Args, Deserialize)]
#[serde(deny_unknown_fields)]
#[command(
    after_help = "Examples:\n  discotex orbit --spin 0.9 --p 6 --e 0.3 --x 0.5\n  \
    discotex orbit --problem reissner-nordstrom-scalar --set Q=0.5 --p 8"
)]
pub struct Arguments {
    /// A problem, whose black hole takes the place of Kerr's
    #[arg(long, value_name = "NAME")]
    problem: Option<String>,
    #[command(flatten)]
    #[serde(default)]
    set: Parameters,
    /// The black hole's spin along the z axis, from -0.999 to 0.999 [default: 0]
    #[arg(long, value_name = "A", value_parser = number, allow_hyphen_values = true)]
    spin: Option<f64>,
    #[command(flatten)]
    #[serde(flatten)]
    geodesic: Geodesic,
    #[command(flatten)]
    #[serde(default)]
    x: Inclination,
    #[command(flatten)]
    #[serde(flatten)]
    out: Out,
}

pub fn execute(catalogue: &Catalogue, arguments: &Arguments) -> Result<Report> {
    let Arguments { spin, ref set, .. } = *arguments;
    let Geodesic { p, e } = arguments.geodesic;
    let x = arguments.x.x.unwrap_or(1.0);
    require!(
        spin.is_none() || !set.names().any(|name| name == SPIN),
        "give the spin with --spin or with --set {SPIN}, not with both"
    );
    let problem = set.subject(catalogue, arguments.problem.as_deref())?;
    // Every field has the same geodesics.
    let subject = problem.unwrap_or(Field::Scalar.into());
    let found = Spacetime::new(catalogue, &subject, spin)?.geodesic(p, e, x)?;
    let quantities = [
        ("energy", found.energy),
        ("angular_momentum", found.angular_momentum),
        ("carter", found.carter),
        ("omega_r", found.omega_r),
        ("omega_theta", found.omega_theta),
        ("omega_phi", found.omega_phi),
        ("separatrix", found.separatrix),
    ];

    let black_hole = match subject {
        Subject::Field(_) => json!({ "spin": spin.unwrap_or(0.0) }),
        Subject::Problem(_) => named(&subject.on_orbit(spin, p, e)?.0),
    };
    let inputs = merged([black_hole, json!({ "p": p, "e": e, "x": x })]);
    let values: Value = quantities
        .iter()
        .map(|(name, one)| (*name, one.value))
        .collect();
    let errors: Value = quantities
        .iter()
        .map(|(name, one)| (*name, one.error))
        .collect();
    let rest = json!({ "errors": errors, "conventions": CONVENTIONS });
    let mut report = Report::new(&merged([inputs.clone(), values, rest]), CONVENTIONS);
    let mut table = Table::new(["quantity", "value", "error"]);
    for (name, one) in quantities {
        table.push(row![
            name,
            Cell::measured(one.value, one.error),
            Cell::error(one.error)
        ]);
    }
    if let Some(folder) = arguments.out.folder(&[FILE])? {
        folder.table(FILE, &table, CONVENTIONS)?;
        folder.record(
            "orbit",
            &inputs,
            &subject.kernels(catalogue, true)?,
            &mut report,
        )?;
    }
    report.table = Some(table);
    Ok(report)
}
