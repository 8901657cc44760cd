//! `discotex flux`.

use std::sync::Arc;

use discotex_observables::{Catalogue, flux};
use serde::Deserialize;
use serde_json::json;

use super::harmonics::HarmonicChoice;
use crate::arguments::{
    Geodesic, Inclination, MethodChoice, ModeChoice, Numerics, Out, SubjectChoice, caption,
    inclined_elements, named,
};
use crate::failure::Result;
use crate::output::harmonics::{self, Harmonics};
use crate::output::plot::{Axis, Plot, Style};
use crate::output::progress::Progress;
use crate::output::rates::Rates;
use crate::output::report::{Report, merged};
use crate::output::totals::{ModeSum, ModeTotals, Totals};

pub const CONVENTIONS: &str = "G = c = M = 1; unit particle mass or charge; per unit t; orbit-averaged; \
    +m and -m summed; error is of the two energy fluxes together";

/// Compute an orbit's fluxes of energy, angular momentum and the Carter constant, at infinity and the horizon
///
/// The periodic steady state is solved for directly, to --tol. With any numerical parameter, each mode is
/// evolved in time from zero initial data instead. With a spin, l is the spheroidal index.
#[derive(clap::Args, Deserialize)]
#[serde(deny_unknown_fields)]
#[command(
    after_help = "Examples:\n  discotex flux --field gravity --spin 0.9 --p 10 --e 0.3\n  \
    discotex flux --spin 0.9 --p 6 --e 0.3 --x 0.5\n  \
    discotex flux --field scalar --p 6 --mode 2,2 --nodes 60 --jumps 12 --dt 0.05 --to 2000"
)]
pub struct Arguments {
    #[command(flatten)]
    #[serde(flatten)]
    subject: SubjectChoice,
    #[command(flatten)]
    #[serde(flatten)]
    geodesic: Geodesic,
    #[command(flatten)]
    #[serde(default)]
    x: Inclination,
    #[command(flatten)]
    #[serde(flatten)]
    modes: ModeChoice,
    #[command(flatten)]
    #[serde(default)]
    method: MethodChoice,
    /// Print a row for every mode (l, m), not for each l
    #[arg(long)]
    #[serde(default)]
    all_modes: bool,
    #[command(flatten)]
    #[serde(flatten)]
    harmonics: HarmonicChoice,
    #[command(flatten)]
    #[serde(flatten)]
    out: Out,
    #[command(flatten)]
    #[serde(flatten)]
    numerics: Numerics,
}

pub fn execute(catalogue: &Catalogue, arguments: &Arguments) -> Result<Report> {
    let (ref subject, orbit) =
        arguments
            .subject
            .on(catalogue, &arguments.geodesic, &arguments.x)?;
    let mut options = arguments.modes.options()?;
    options.method = arguments.method.method();
    options.control = arguments.numerics.settings();
    let choice = &arguments.harmonics;
    choice.check(&options)?;
    if let Some(report) = choice.single(catalogue, subject, orbit, &options, &arguments.out)? {
        return Ok(report);
    }
    options.lists_harmonics = choice.lists_all();
    let mut files = vec!["modes.csv", "modes"];
    files.extend(harmonics::FILES.iter().filter(|_| choice.lists_all()));
    let folder = arguments.out.folder(&files)?;
    let progress = Progress::new(0);
    let fluxes = flux(catalogue, subject, orbit, &options, &progress.reporter())?;
    let listed = choice.lists_all().then(|| fluxes.harmonics(choice.basis()));
    let listed = listed
        .transpose()?
        .map(|list| Harmonics::new(list, choice.basis()));

    let modes = (fluxes.modes.iter().zip(fluxes.factors))
        .map(|((mode, flux), factors)| ModeTotals::new(*mode, Totals::bound(flux), factors));
    let result = ModeSum {
        source: merged([named(subject), inclined_elements(orbit)]),
        fate: None,
        modes: Arc::new(modes.collect()),
        total: Totals::bound(&fluxes.total),
        conventions: CONVENTIONS,
    };
    let has_m = arguments.all_modes || arguments.modes.is_single();
    let mut report = result.report(has_m).warning(&fluxes.warnings);
    let rates = Rates::new(catalogue, subject, orbit, &options, &fluxes.total);
    report.json["rates"] = json!(rates);
    if let Some(rates) = rates {
        report.text = format!("{}\n{}", rates.describe(), report.text);
    }
    if let Some(folder) = &folder {
        if let Some(listed) = &listed {
            listed.write(folder)?;
        }
        folder.table("modes.csv", &result.table(true), CONVENTIONS)?;
        folder.plot("modes", &plot(&caption(subject, orbit), &result.modes))?;
        let inputs = merged([
            result.source,
            arguments.modes.json(),
            choice.json(),
            arguments.method.json(),
            arguments.numerics.json(),
        ]);
        let kernels = subject.kernels(catalogue, orbit.spin() != 0.0)?;
        folder.record("flux", &inputs, &kernels, &mut report)?;
    }
    // The record leaves the harmonics to the tables beside it.
    if let Some(listed) = &listed {
        listed.add_to(&mut report);
        if folder.is_none() {
            let totals = report.table.replace(listed.table(false));
            let totals = totals.map(|table| table.to_string()).unwrap_or_default();
            report.text = format!("{}\n\n{totals}\n{}", harmonics::CONVENTIONS, report.text);
        }
    }
    Ok(report)
}

fn plot(caption: &str, modes: &[ModeTotals]) -> Plot {
    let mut plot = Plot::new(
        format!("Flux by mode: {caption}"),
        Axis::Linear("l, with m rising within each; fluxes below their error are left out".into()),
        Axis::Log("|energy flux| (G = c = M = 1, ±m summed)".into()),
    );
    for (index, label) in ["infinity", "horizon"].into_iter().enumerate() {
        let points = modes.iter().filter_map(|mode| {
            let (energy, error) = mode.totals.measured()[index]?;
            let l = f64::from(mode.l);
            let place = l + 0.8 * f64::from(mode.m.abs()) / (l + 1.0);
            (energy.abs() > error).then_some((place, energy.abs()))
        });
        plot.add(label, Style::Dots, points);
    }
    plot
}
