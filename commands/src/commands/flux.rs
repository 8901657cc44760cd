//! `discotex flux`.

use discotex_observables::{Catalogue, Flux, Fluxes, Modes, flux};
use serde_json::Value;

use crate::arguments::{Control, Geodesic, ModeSum, Out, SubjectChoice, caption, elements, named};
use crate::failure::Result;
use crate::output::plot::{Axis, Plot, Style};
use crate::output::progress::Progress;
use crate::output::report::{Report, merged};
use crate::output::table::{Cell, Table};

pub const CONVENTIONS: &str = "G = c = M = 1; unit particle mass or charge; per unit t; orbit-averaged; \
    +m and -m summed; error is of the two energy fluxes together";
pub const KEYS: [&str; 5] = [
    "energy_infinity",
    "energy_horizon",
    "angular_momentum_infinity",
    "angular_momentum_horizon",
    "error",
];

/// Compute an orbit's fluxes of energy and angular momentum, at infinity and the horizon
///
/// The steady field is solved for directly, to --tol. With any control factor, each mode is evolved
/// from zero data instead. With a spin, l is spheroidal.
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  discotex flux --field gravity --spin 0.9 --p 10 --e 0.3\n  \
    discotex flux --field scalar --p 6 --mode 2,2 --nodes 60 --jumps 12 --dt 0.05 --to 2000"
)]
pub struct Arguments {
    #[command(flatten)]
    subject: SubjectChoice,
    #[command(flatten)]
    geodesic: Geodesic,
    #[command(flatten)]
    sum: ModeSum,
    /// Print a row for every mode (l, m), not for each l
    #[arg(long)]
    all_modes: bool,
    #[command(flatten)]
    out: Out,
    #[command(flatten)]
    control: Control,
}

/// In the order of [`KEYS`].
pub fn numbers(flux: &Flux) -> [f64; 5] {
    [
        flux.energy_infinity,
        flux.energy_horizon,
        flux.angular_momentum_infinity,
        flux.angular_momentum_horizon,
        flux.error,
    ]
}

/// The errors of the four fluxes, in the same order.
pub fn errors(flux: &Flux) -> [f64; 4] {
    let errors = &flux.errors;
    [
        errors.energy_infinity,
        errors.energy_horizon,
        errors.angular_momentum_infinity,
        errors.angular_momentum_horizon,
    ]
}

/// The entries of a JSON object of fluxes.
pub fn keyed(numbers: [f64; 5], errors: [f64; 4]) -> impl Iterator<Item = (&'static str, Value)> {
    let errors = Value::from_iter(KEYS.into_iter().zip(errors));
    let values = KEYS.into_iter().zip(numbers.map(Value::from));
    values.chain([("errors", errors)])
}

/// Each flux to the digits that its own error allows, and then the error of the energy.
pub fn cells(numbers: [f64; 5], errors: [f64; 4]) -> [Cell; 5] {
    std::array::from_fn(|index| match errors.get(index) {
        Some(&error) => Cell::measured(numbers[index], error),
        None => Cell::error(numbers[index]),
    })
}

pub fn execute(catalogue: &Catalogue, arguments: &Arguments) -> Result<Report> {
    let (ref field, orbit) = arguments.subject.on(catalogue, &arguments.geodesic)?;
    let mut options = arguments.sum.options();
    options.control = arguments.control.settings();
    let folder = arguments.out.folder(&["modes.csv", "modes"])?;
    let progress = Progress::new(0);
    let mut fluxes = flux(catalogue, field, orbit, &options, &|found, done| {
        progress.add(found, done)
    })?;

    let mut table = Table::new(["l", "m"].into_iter().chain(KEYS));
    let mut modes = Vec::new();
    for ((mode, flux), factors) in fluxes.modes.iter().zip(fluxes.factors.drain(..)) {
        table.push(
            [f64::from(mode.l).into(), f64::from(mode.m).into()]
                .into_iter()
                .chain(cells(numbers(flux), errors(flux))),
        );
        let label = [("l", mode.l.into()), ("m", mode.m.into())];
        let values = keyed(numbers(flux), errors(flux));
        modes.push(Value::from_iter(
            label
                .into_iter()
                .chain(values)
                .chain([("factors", factors)]),
        ));
    }
    let total = cells(numbers(&fluxes.total), errors(&fluxes.total));
    let shown = if arguments.all_modes || matches!(options.modes, Modes::One(_)) {
        let mut shown = table.clone();
        shown.push(["total".into(), "".into()].into_iter().chain(total));
        shown
    } else {
        let mut shown = by_multipole(&fluxes);
        shown.push(["total".into()].into_iter().chain(total));
        shown
    };
    let subject = merged([named(field), elements(orbit)]);
    let result = Value::from_iter([
        ("modes", modes.into()),
        (
            "total",
            Value::from_iter(keyed(numbers(&fluxes.total), errors(&fluxes.total))),
        ),
        ("conventions", CONVENTIONS.into()),
    ]);
    let report = Report::new(
        merged([subject.clone(), result]),
        format!("{shown}\n{CONVENTIONS}"),
    )
    .warning(&fluxes.warnings);
    if let Some(folder) = folder {
        folder.table("modes.csv", &table, CONVENTIONS)?;
        let title = format!("Flux by mode: {}", caption(field, orbit));
        folder.plot("modes", &plot(title, &fluxes))?;
        let inputs = merged([subject, arguments.sum.json(), arguments.control.json()]);
        folder.record(
            "flux",
            &inputs,
            &field.kernels(catalogue, orbit.spin() != 0.0)?,
            &report,
        )?;
    }
    Ok(report)
}

/// A row for each l, with its fluxes and their errors summed over m.
fn by_multipole(fluxes: &Fluxes) -> Table {
    let mut table = Table::new(["l"].into_iter().chain(KEYS));
    for modes in fluxes.modes.chunk_by(|(a, _), (b, _)| a.l == b.l) {
        let sum = |key: usize| modes.iter().map(|(_, flux)| numbers(flux)[key]).sum();
        let error = |key: usize| modes.iter().map(|(_, flux)| errors(flux)[key]).sum();
        let l = f64::from(modes[0].0.l);
        table.push(
            [l.into()]
                .into_iter()
                .chain(cells(std::array::from_fn(sum), std::array::from_fn(error))),
        );
    }
    table
}

fn plot(title: String, fluxes: &Fluxes) -> Plot {
    let across =
        Axis::Linear("l, with m rising within each; fluxes below their error are left out".into());
    let mut plot = Plot::new(
        title,
        across,
        Axis::Log("|energy flux| (G = c = M = 1, ±m summed)".into()),
    );
    for (index, label) in ["infinity", "horizon"].into_iter().enumerate() {
        let points = fluxes
            .modes
            .iter()
            .filter(|(_, flux)| numbers(flux)[index].abs() > errors(flux)[index])
            .map(|(mode, flux)| {
                let l = f64::from(mode.l);
                (
                    l + 0.8 * f64::from(mode.m.abs()) / (l + 1.0),
                    numbers(flux)[index].abs(),
                )
            });
        plot.add(label, Style::Dots, points);
    }
    plot
}
