//! `discotex self-force`.

mod along;

use discotex_observables::{Catalogue, Multipole, Regularised, Series, kernels, self_force_with};
use discotex_runtime::engine::Limit;
use discotex_runtime::{Complex64, Settings};
use serde_json::{Value, json};

use crate::arguments::{Control, FieldChoice, Geodesic, Out, caption};
use crate::failure::Result;
use crate::output::plot::{Axis, Plot, Style};
use crate::output::progress::Progress;
use crate::output::report::{Report, merged};
use crate::output::table::{Cell, Table};

/// The relative error above which a sum gets a warning.
const DOUBTFUL: f64 = 1e-4;

const CONVENTIONS: &str = "G = c = M = 1; unit particle mass or charge; covariant Schwarzschild components; \
    each l summed over m and regularised; scalar terms are the mean of the two sides and the redshift is from outside";
const SIDE_CONVENTIONS: &str = "G = c = M = 1; unit particle mass or charge; Regge-Wheeler gauge; \
    each l summed over m at the particle and not regularised; inside is r < p";
const AMPLITUDE_CONVENTIONS: &str = "each mode at the particle when t = 0, not regularised; inside is r < p; \
    scatter is the largest change of any m with the resolution";
const ALONG_CONVENTIONS: &str =
    "G = c = M = 1; unit charge; covariant Schwarzschild components; r = p/(1 + e cos chi)";
/// The usual last multipole and number of samples, on a circular orbit and on an eccentric one.
const USUAL: [(u32, u32); 2] = [(40, 0), (24, 32)];
const SIDES: [&str; 2] = ["inside", "outside"];

/// Compute the regularised self-force, and the redshift
///
/// On an eccentric orbit the totals are means over proper time, and the scalar field's force is also given
/// along the orbit. --json and --out also give each multipole of the field or metric at the particle, from both sides.
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  discotex self-force --field scalar --p 6\n  discotex self-force --field scalar --p 10 --e 0.2 --out loop"
)]
pub struct Arguments {
    #[command(flatten)]
    field: FieldChoice,
    #[command(flatten)]
    geodesic: Geodesic,
    /// The last multipole that is computed; the rest are fitted [default: 40, or 24 if e > 0]
    #[arg(long, value_name = "L")]
    lmax: Option<u32>,
    /// The points along the orbit, at even steps of its anomaly [default: 32 if e > 0]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    samples: Option<u32>,
    /// Also print the amplitudes of every mode (l, m) at the particle
    #[arg(long)]
    all_modes: bool,
    #[command(flatten)]
    out: Out,
    #[command(flatten)]
    control: Control,
}

fn sided<T: serde::Serialize>(sides: &[Vec<(&'static str, T)>; 2]) -> Value {
    let object = |side: &Vec<(&str, T)>| {
        side.iter()
            .map(|(name, value)| ((*name).to_owned(), json!(value)))
            .collect::<Value>()
    };
    SIDES
        .iter()
        .zip(sides)
        .map(|(name, side)| ((*name).to_owned(), object(side)))
        .collect()
}

/// The errors of the values on both sides, from one error for each name.
fn sided_errors<T>(sides: &[Vec<(&'static str, T)>; 2], errors: &[(&str, f64)]) -> Value {
    let error = |(name, _): &(&'static str, T)| {
        let found = errors.iter().find(|(known, _)| known == name);
        (*name, found.map(|(_, error)| *error))
    };
    sided(
        &sides
            .each_ref()
            .map(|side| side.iter().map(error).collect()),
    )
}

pub fn execute(catalogue: &Catalogue, arguments: &Arguments) -> Result<Report> {
    let (field, orbit) = (
        arguments.field.field,
        discotex_observables::Orbit::new(arguments.geodesic.p, arguments.geodesic.e)?,
    );
    let (is_eccentric, usual) = (orbit.e() > 0.0, USUAL[usize::from(orbit.e() > 0.0)]);
    let (lmax, samples) = (
        arguments.lmax.unwrap_or(usual.0),
        arguments.samples.unwrap_or(usual.1),
    );
    let folder = arguments
        .out
        .folder(&["modes.csv", "sides.csv", "modes", "along.csv", "loop"])?;
    let (control, progress) = (arguments.control.settings(), Progress::new(0));
    let Regularised {
        series: all,
        multipoles,
        along,
    } = self_force_with(
        catalogue,
        field,
        orbit,
        (lmax, samples as usize),
        &control,
        &|found, done| progress.add(found, done),
    )?;
    let each = |value: &dyn Fn(usize) -> f64| -> Value {
        all.iter()
            .enumerate()
            .map(|(i, series)| (series.name.to_owned(), json!(value(i))))
            .collect()
    };

    let mut terms = Table::new(
        ["l"]
            .into_iter()
            .chain(all.iter().map(|series| series.name)),
    );
    let mut modes = Vec::new();
    for (l, multipole) in multipoles.iter().enumerate() {
        let row = all
            .iter()
            .map(|series| Cell::measured(series.terms[l], series.error_at(l)));
        terms.push([(l as f64).into()].into_iter().chain(row));
        let amplitudes = multipole.amplitudes.iter().map(|a| {
            let errors = json!({ "errors": sided_errors(&a.sides, &multipole.scatter) });
            merged([json!({ "m": a.m }), sided::<Complex64>(&a.sides), errors])
        });
        let errors = merged([
            each(&|i| all[i].error_at(l)),
            sided_errors(&multipole.sides, &multipole.errors),
        ]);
        let more = json!({
            "errors": errors, "amplitudes": amplitudes.collect::<Vec<_>>(), "factors": multipole.factors,
        });
        modes.push(merged([
            json!({ "l": l }),
            each(&|i| all[i].terms[l]),
            sided(&multipole.sides),
            more,
        ]));
    }
    let (mut sums, mut warnings) = (
        Table::new([
            if is_eccentric {
                "mean over proper time"
            } else {
                "total, with the tail"
            },
            "value",
            "error",
        ]),
        Vec::new(),
    );
    for series in &all {
        let (name, value, error) = (series.name, series.sum.value, series.sum.error);
        sums.push([
            name.into(),
            Cell::measured(value, error),
            Cell::error(error),
        ]);
        if error > DOUBTFUL * value.abs() {
            let cause = what_limited(series, &multipoles, &control);
            warnings.push(format!("{name} has an error of about {error:.1e}; {cause}"));
        }
    }
    warnings.extend(along::doubts(&along, DOUBTFUL));
    let eccentricity = is_eccentric.then(|| json!({ "e": orbit.e() }));
    let subject = merged(
        [json!({ "field": field.name(), "p": orbit.p(), "lmax": lmax })]
            .into_iter()
            .chain(eccentricity),
    );
    let rest = json!({ "errors": each(&|i| all[i].sum.error), "modes": modes, "conventions": CONVENTIONS });
    let mut json = merged([subject.clone(), each(&|i| all[i].sum.value), rest]);
    let mut text = format!("{terms}\n{CONVENTIONS}\n\n{sums}");
    if !along.is_empty() {
        json["along"] = along::json(&along);
        text = format!("{}\n{ALONG_CONVENTIONS}\n\n{sums}", along::table(&along));
    }
    if arguments.all_modes {
        text = format!(
            "{}\n{AMPLITUDE_CONVENTIONS}\n\n{text}",
            amplitudes(&multipoles)
        );
    }
    let report = Report::new(json, text).warning(&warnings);
    if let Some(folder) = folder {
        folder.table("modes.csv", &terms, CONVENTIONS)?;
        folder.table("sides.csv", &sides(&multipoles), SIDE_CONVENTIONS)?;
        let title = format!("Regularised multipoles: {}", caption(&field.into(), orbit));
        let mut plot = Plot::new(
            title,
            Axis::Linear("l".into()),
            Axis::Log("size of the term (G = c = M = 1)".into()),
        );
        for series in all.iter().take(4) {
            let points = series
                .terms
                .iter()
                .enumerate()
                .map(|(l, term)| (l as f64, *term));
            plot.add(
                series.name,
                Style::DottedLine,
                points.filter(|(_, term)| term.abs() > series.scatter),
            );
        }
        folder.plot("modes", &plot)?;
        if !along.is_empty() {
            folder.table("along.csv", &along::table(&along), ALONG_CONVENTIONS)?;
            folder.plot("loop", &along::plot(orbit, &along))?;
        }
        folder.record(
            "self-force",
            &merged([subject, arguments.control.json()]),
            &kernels(catalogue, field)?,
            &report,
        )?;
    }
    Ok(report)
}

/// The cause of most of a sum's error.
fn what_limited(series: &Series, multipoles: &[Multipole], control: &Settings) -> String {
    if 2.0 * series.scatter < series.sum.error {
        return "a higher --lmax may lower it".into();
    }
    if *control != Settings::default() {
        return "the control factors that were given limit it".into();
    }
    let limit = multipoles
        .iter()
        .rev()
        .find_map(|multipole| multipole.limit);
    limit.unwrap_or(Limit::Rounding).to_string()
}

fn amplitudes(multipoles: &[Multipole]) -> Table {
    let mut table = Table::new([
        "l",
        "m",
        "amplitude",
        "inside_re",
        "inside_im",
        "outside_re",
        "outside_im",
        "scatter",
    ]);
    for (l, multipole) in (0_u32..).zip(multipoles) {
        for amplitude in &multipole.amplitudes {
            let [inside, outside] = &amplitude.sides;
            for (&(name, inner), (_, outer)) in inside.iter().zip(outside) {
                let scatter = multipole.scatter.iter().find(|(known, _)| *known == name);
                let scatter = scatter.map_or(f64::INFINITY, |(_, scatter)| *scatter);
                let label = [
                    f64::from(l).into(),
                    f64::from(amplitude.m).into(),
                    name.into(),
                ];
                let parts = [inner.re, inner.im, outer.re, outer.im]
                    .map(|part| Cell::measured(part, scatter));
                table.push(label.into_iter().chain(parts).chain([Cell::error(scatter)]));
            }
        }
    }
    table
}

fn sides(multipoles: &[Multipole]) -> Table {
    let names: Vec<_> = multipoles
        .last()
        .iter()
        .flat_map(|last| &last.sides[0])
        .map(|(name, _)| *name)
        .collect();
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
