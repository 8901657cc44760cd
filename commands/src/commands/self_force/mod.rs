//! `discotex self-force`.

mod along;
mod result;
mod table;

use discotex_observables::{
    Catalogue, Field, Multipole, Orbit, Series, Subject, self_force_on_circle, self_force_with,
};
use discotex_solvers::{Settings, require};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

pub use self::result::{ForceAtPoint, SelfForce, self_force};
use crate::arguments::{FieldChoice, Input, Numerics, Out, Parameters, caption, named, number};
use crate::failure::{Failure, Result};
use crate::output::plot::{Axis, Plot, Style};
use crate::output::progress::Progress;
use crate::output::report::{Report, merged};
use crate::output::table::{Cell, Table, row};

const CONVENTIONS: &str = "G = c = M = 1; unit particle mass or charge; covariant Schwarzschild components; \
    each l summed over m and regularised; scalar terms are the mean of the two sides and the redshift is from outside";
const SIDE_CONVENTIONS: &str = "G = c = M = 1; unit particle mass or charge; Regge-Wheeler gauge; \
    each l summed over m at the particle and not regularised; inside is r < p";
const AMPLITUDE_CONVENTIONS: &str = "each mode at the particle when t = 0, not regularised; inside is r < p; \
    scatter is the largest change of any m with the resolution";
const ALONG_CONVENTIONS: &str =
    "G = c = M = 1; unit charge; covariant Schwarzschild components; r = p/(1 + e cos chi)";
/// An error of the force on a charge at rest that needs no warning.
const NEGLIGIBLE_AT_REST: f64 = 1e-10;
const SIDES: [&str; 2] = ["inside", "outside"];

/// Compute the regularised self-force, and the redshift
///
/// On an eccentric orbit the totals are means over proper time, and the scalar field's force is also given
/// along the orbit. --json and --out also give each multipole of the field or metric at the particle, from both sides.
#[derive(clap::Args, Deserialize)]
#[serde(deny_unknown_fields)]
#[command(
    after_help = "Examples:\n  discotex self-force --field scalar --p 6\n  discotex self-force --field scalar --p 10 --e 0.2 --out loop\n  discotex self-force --p 8 --omega 0.03"
)]
pub struct Arguments {
    #[command(flatten)]
    #[serde(default)]
    field: FieldChoice,
    /// The problem of a scalar charge near a static black hole, in place of --field
    #[arg(long, value_name = "NAME")]
    problem: Option<String>,
    #[command(flatten)]
    #[serde(default)]
    set: Parameters,
    /// The semi-latus rectum, which is the radius when e = 0
    #[arg(long, required_unless_present = "worldline", value_parser = number, allow_hyphen_values = true)]
    p: Option<f64>,
    /// The eccentricity
    #[arg(long, default_value_t, value_parser = number, allow_hyphen_values = true)]
    #[serde(default)]
    e: f64,
    /// Hold a scalar charge on the circle r = p at this angular velocity; 0 is at rest
    #[arg(long, value_name = "W", value_parser = number, allow_hyphen_values = true)]
    omega: Option<f64>,
    /// Move a scalar charge along this table of t, r and phi
    #[arg(long, value_name = "FILE")]
    worldline: Option<Input<Vec<Vec<f64>>>>,
    /// The names of that table's columns, if it has no header
    #[arg(long, value_name = "t,r,...", value_delimiter = ',')]
    columns: Option<Vec<String>>,
    /// The error allowed along that table, relative to the largest force [default: 1e-6]
    #[arg(long, value_name = "X", value_parser = number, allow_hyphen_values = true)]
    tol: Option<f64>,
    /// The last multipole that is computed; the rest are fitted [default: 40; 56 with --omega or --problem; 28 at rest; 24 if e > 0]
    #[arg(long, value_name = "L")]
    lmax: Option<u32>,
    /// The points along the orbit, at even steps of its anomaly, or of t along a table [default: 32 if e > 0; a table's rows]
    #[arg(long, value_name = "N")]
    samples: Option<usize>,
    /// Also print the amplitudes of every mode (l, m) at the particle
    #[arg(long)]
    #[serde(default)]
    all_modes: bool,
    #[command(flatten)]
    #[serde(flatten)]
    out: Out,
    #[command(flatten)]
    #[serde(flatten)]
    numerics: Numerics,
}

/// The result. Which quantities it has depends on the field, so they are maps from their names.
#[derive(Serialize)]
struct Outcome<'a> {
    #[serde(flatten)]
    source: &'a Value,
    #[serde(flatten)]
    values: Value,
    errors: Value,
    modes: Vec<Term<'a>>,
    conventions: &'a str,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    along: Vec<along::Entry>,
}

/// One multipole: its regularised terms, and its one-sided values before regularisation.
#[derive(Serialize)]
struct Term<'a> {
    l: usize,
    #[serde(flatten)]
    values: Value,
    errors: Value,
    amplitudes: Vec<Amplitude>,
    factors: &'a Value,
}

/// The one-sided values of a mode (l, m) at the particle.
#[derive(Serialize)]
struct Amplitude {
    m: i32,
    #[serde(flatten)]
    values: Value,
    errors: Value,
}

/// An object for each side of the particle, whose values `entry` makes from a name and a number.
fn sided<T>(sides: &[Vec<(&'static str, T)>; 2], entry: impl Fn(&str, &T) -> Value) -> Value {
    let object = |side: &Vec<(&'static str, T)>| -> Value {
        let entries = side.iter().map(|(name, value)| (*name, entry(name, value)));
        entries.collect()
    };
    SIDES.into_iter().zip(sides.iter().map(object)).collect()
}

fn error_named(errors: &[(&str, f64)], name: &str) -> Option<f64> {
    Some(errors.iter().find(|(known, _)| *known == name)?.1)
}

/// One number from each quantity's series, by name.
fn each(all: &[Series], number: impl Fn(&Series) -> f64) -> Value {
    all.iter().map(|one| (one.name, number(one))).collect()
}

fn term<'a>(all: &[Series], l: usize, multipole: &'a Multipole) -> Term<'a> {
    let amplitudes = multipole.amplitudes.iter().map(|one| Amplitude {
        m: one.m,
        values: sided(&one.sides, |_, value| json!(value)),
        errors: sided(&one.sides, |name, _| {
            error_named(&multipole.scatter, name).into()
        }),
    });
    let sides = sided(&multipole.sides, |_, value| json!(value));
    let errors = sided(&multipole.sides, |name, _| {
        error_named(&multipole.errors, name).into()
    });
    Term {
        l,
        values: merged([each(all, |series| series.terms[l]), sides]),
        errors: merged([each(all, |series| series.error_at(l)), errors]),
        amplitudes: amplitudes.collect(),
        factors: &multipole.factors,
    }
}

pub fn execute(catalogue: &Catalogue, arguments: &Arguments) -> Result<Report> {
    let is_forced = arguments.omega.is_some() || arguments.worldline.is_some();
    let default = if is_forced {
        Field::Scalar
    } else {
        Field::Gravity
    };
    let name = arguments.problem.as_deref();
    let subject = (arguments.field).or_problem(catalogue, name, &arguments.set, default)?;
    let settings = arguments.numerics.settings();
    require!(
        !is_forced || subject.field() == Field::Scalar,
        "--omega and --worldline are for a scalar charge, not for --field gravity: a mass must follow a geodesic"
    );
    require!(
        !is_forced || settings == Settings::default(),
        "numerical parameters cannot be used with --omega or --worldline"
    );
    let kernels = subject.kernels(catalogue, false)?;
    if let Some(input) = &arguments.worldline {
        return table::execute(arguments, &subject, &kernels[0], input);
    }
    require!(
        arguments.tol.is_none() && arguments.columns.is_none(),
        "--tol and --columns need --worldline; on an orbit, --lmax sets the accuracy"
    );
    require!(
        arguments.omega.is_none() || arguments.e == 0.0,
        "--omega holds the particle on a circle, so it cannot be used with --e"
    );
    let p = (arguments.p).ok_or_else(|| Failure::Input("give --p or --worldline".into()))?;
    let is_shipped = matches!(subject, Subject::Field(_)) && !is_forced;
    let orbit = match is_shipped {
        true => Orbit::new(p, arguments.e)?,
        false => Orbit::of_any_hole(p, arguments.e)?,
    };
    let is_eccentric = orbit.e() > 0.0;
    require!(arguments.samples != Some(0), "--samples must be at least 1");
    // With fewer regularisation parameters, the fit needs more multipoles. The series of a charge at rest
    // converges fast, and more of it only adds rounding errors.
    let is_at_rest = arguments.omega == Some(0.0);
    let on_circle = match (is_shipped, is_at_rest) {
        (true, _) => 40,
        (false, true) => 28,
        (false, false) => 56,
    };
    let lmax = arguments
        .lmax
        .unwrap_or(if is_eccentric { 24 } else { on_circle });
    let samples = (arguments.samples).unwrap_or(if is_eccentric { 32 } else { 0 });
    let files = ["modes.csv", "sides.csv", "modes", "along.csv", "loop"];
    let folder = arguments.out.folder(&files)?;
    let progress = Progress::new(0);
    let reporter = progress.reporter();
    let size = (lmax, samples);
    let found = match arguments.omega {
        Some(omega) => self_force_on_circle(&kernels[0], [p, omega], size, &reporter)?,
        None => self_force_with(
            catalogue,
            subject.clone(),
            orbit,
            size,
            &settings,
            &reporter,
        )?,
    };
    let all = &found.series;

    let mut terms = Table::new(["l"].into_iter().chain(all.iter().map(|one| one.name)));
    let mut modes = Vec::new();
    for (l, multipole) in found.multipoles.iter().enumerate() {
        let cell = |series: &Series| Cell::measured(series.terms[l], series.error_at(l));
        terms.push(row![l].into_iter().chain(all.iter().map(cell)));
        modes.push(term(all, l, multipole));
    }
    let mut names = merged([named(&subject), json!({ "p": orbit.p(), "lmax": lmax })]);
    if let Some(omega) = arguments.omega {
        names["omega"] = omega.into();
    }
    let mut heading = "total, with the tail";
    if is_eccentric {
        names["e"] = orbit.e().into();
        heading = "mean over proper time";
    }
    let mut sums = Table::new([heading, "value", "error"]);
    for Series { name, sum, .. } in all {
        let value = Cell::measured(sum.value, sum.error);
        sums.push(row![*name, value, Cell::error(sum.error)]);
    }
    let outcome = Outcome {
        source: &names,
        values: each(all, |one| one.sum.value),
        errors: each(all, |one| one.sum.error),
        modes,
        conventions: CONVENTIONS,
        along: found.along.iter().map(along::Entry::new).collect(),
    };
    let mut text = format!("{terms}\n{CONVENTIONS}\n\n{sums}");
    let along = &found.along;
    if !along.is_empty() {
        text = format!("{}\n{ALONG_CONVENTIONS}\n\n{sums}", along::table(along));
    }
    if arguments.all_modes {
        let table = amplitudes(&found.multipoles);
        text = format!("{table}\n{AMPLITUDE_CONVENTIONS}\n\n{text}");
    }
    // The force on a charge at rest can vanish, and a relative error then means nothing.
    let least_error = if is_at_rest { NEGLIGIBLE_AT_REST } else { 0.0 };
    let warnings = result::warnings(&found, &settings, least_error);
    let mut report = Report::new(&outcome, text).warning(&warnings);
    if let Some(folder) = folder {
        folder.table("modes.csv", &terms, CONVENTIONS)?;
        folder.table("sides.csv", &sides(&found.multipoles), SIDE_CONVENTIONS)?;
        folder.plot("modes", &plot(&caption(&subject, orbit), all))?;
        if !along.is_empty() {
            folder.table("along.csv", &along::table(along), ALONG_CONVENTIONS)?;
            folder.plot("loop", &along::plot(orbit, along))?;
        }
        let inputs = merged([names, arguments.numerics.json()]);
        folder.record("self-force", &inputs, &kernels, &mut report)?;
    }
    Ok(report)
}

fn plot(caption: &str, all: &[Series]) -> Plot {
    let mut plot = Plot::new(
        format!("Regularised multipoles: {caption}"),
        Axis::Linear("l".into()),
        Axis::Log("size of the term (G = c = M = 1)".into()),
    );
    for series in all.iter().take(4) {
        let points = (0..).map(f64::from).zip(series.terms.iter().copied());
        let resolved = points.filter(|(_, term)| term.abs() > series.scatter);
        plot.add(series.name, Style::DottedLine, resolved);
    }
    plot
}

fn amplitudes(multipoles: &[Multipole]) -> Table {
    let parts = ["inside_re", "inside_im", "outside_re", "outside_im"];
    let mut table = Table::new([&["l", "m", "amplitude"][..], &parts, &["scatter"]].concat());
    for (l, multipole) in (0_u32..).zip(multipoles) {
        for amplitude in &multipole.amplitudes {
            let [inside, outside] = &amplitude.sides;
            for (&(name, inner), (_, outer)) in inside.iter().zip(outside) {
                let scatter = error_named(&multipole.scatter, name).unwrap_or(f64::INFINITY);
                let mut cells = row![l, amplitude.m, name];
                cells.extend(Cell::parts(inner, scatter));
                cells.extend(Cell::parts(*outer, scatter));
                table.push(cells.into_iter().chain([Cell::error(scatter)]));
            }
        }
    }
    table
}

fn sides(multipoles: &[Multipole]) -> Table {
    let last = multipoles
        .last()
        .into_iter()
        .flat_map(|last| &last.sides[0]);
    let names: Vec<_> = last.map(|(name, _)| *name).collect();
    let header = names
        .iter()
        .flat_map(|name| SIDES.map(|side| format!("{name}_{side}")));
    let mut table = Table::new(["l".to_owned()].into_iter().chain(header));
    for (l, multipole) in multipoles.iter().enumerate() {
        let values = names.iter().flat_map(|name| multipole.get(name));
        table.push([l as f64].into_iter().chain(values).map(Cell::from));
    }
    table
}
