//! `discotex waveform`.

use std::f64::consts::FRAC_PI_3;

use discotex::internal::flux_with_progress;
use discotex::{Complex64, Field, Mode};
use discotex_runtime::require;
use rayon::prelude::*;
use serde_json::json;

use super::flux::kernels;
use crate::cli::arguments::{FieldChoice, Geodesic, ModeSum, Out, number};
use crate::cli::failure::Result;
use crate::cli::output::plot::{Axis, Plot, Style};
use crate::cli::output::progress::Progress;
use crate::cli::output::report::{Report, merged};
use crate::cli::output::table::{Cell, Table};

const CONVENTIONS: &str = "G = c = M = 1; unit particle mass; h is multiplied by the distance r; \
    u = t - r - 2 log(r/2 - 1); periastron at t = 0 and phi = 0; +m and -m summed";
const MODE_CONVENTIONS: &str = "G = c = M = 1; unit particle mass or charge; coefficient of the spin -2 harmonic in \
    r (h_plus - i h_cross) or of Y_lm in r Phi; one m each; -m is (-1)^l conj for gravity and (-1)^m conj for the scalar";
/// The most samples of all modes together.
const MOST_VALUES: usize = 5_000_000;

/// Compute h+ and hx at infinity in one direction, and each mode's time series
///
/// --tol bounds the power that is left out, so the strain is good to about its square root. The
/// scalar field has time series only.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  discotex waveform --p 9 --e 0.6 --theta 1 --lmax 6 --out chirp"
)]
pub struct Arguments {
    #[command(flatten)]
    field: FieldChoice,
    #[command(flatten)]
    geodesic: Geodesic,
    /// The angle from the orbit's angular momentum, in radians
    #[arg(long, default_value_t = FRAC_PI_3, value_parser = number, allow_hyphen_values = true)]
    theta: f64,
    /// The angle from the periastron at t = 0, in radians
    #[arg(long, default_value_t = 0.0, value_parser = number, allow_hyphen_values = true)]
    phi: f64,
    /// The first retarded time
    #[arg(long, value_name = "U", default_value_t = 0.0, value_parser = number, allow_hyphen_values = true)]
    from: f64,
    /// The last retarded time [default: two periods later]
    #[arg(long, value_name = "U", value_parser = number, allow_hyphen_values = true)]
    to: Option<f64>,
    /// The number of times
    #[arg(long, value_name = "N", default_value_t = 801, value_parser = clap::value_parser!(u32).range(2..=1_000_000))]
    samples: u32,
    #[command(flatten)]
    sum: ModeSum,
    #[command(flatten)]
    out: Out,
}

pub fn execute(arguments: &Arguments) -> Result<Report> {
    let &Arguments {
        theta,
        phi,
        from,
        samples,
        ..
    } = arguments;
    let (field, orbit) = (arguments.field.field, arguments.geodesic.orbit()?);
    require!(
        (0.0..=std::f64::consts::PI).contains(&theta),
        "theta must lie between 0 and pi, not {theta}"
    );
    require!(
        arguments.to.is_none_or(|to| to > from),
        "--to must be later than --from"
    );
    require!(
        from.abs().max(arguments.to.unwrap_or(0.0).abs()) <= 1e15,
        "a time may be at most 1e15"
    );
    let folder = arguments
        .out
        .folder(&["waveform.csv", "modes.csv", "waveform"])?;
    let progress = Progress::new(0);
    let fluxes = flux_with_progress(field, orbit, &arguments.sum.options(), &|found, done| {
        progress.add(found, done)
    })?;
    let (waveform, count) = (&fluxes.waveform, fluxes.modes.len());
    require!(
        count * samples as usize <= MOST_VALUES,
        "{samples} samples of {count} modes are more than the limit of {MOST_VALUES} values"
    );
    let to = arguments.to.unwrap_or(from + 2.0 * waveform.period());
    let times: Vec<_> = (0..samples)
        .map(|i| from + (to - from) * f64::from(i) / f64::from(samples - 1))
        .collect();
    let series = |&(mode, _): &(Mode, _)| {
        (
            mode,
            times.iter().map(|&u| waveform.mode(mode, u)).collect(),
        )
    };
    let modes: Vec<(Mode, Vec<Complex64>)> = fluxes.modes.par_iter().map(series).collect();

    let names = modes
        .iter()
        .flat_map(|(mode, _)| ["re", "im"].map(|part| format!("l{}_m{}_{part}", mode.l, mode.m)));
    let mut by_mode = Table::new(["u".to_owned()].into_iter().chain(names));
    for (i, &u) in times.iter().enumerate() {
        let values = modes
            .iter()
            .flat_map(|(_, values)| [values[i].re, values[i].im]);
        by_mode.push(
            [u.into()]
                .into_iter()
                .chain(values.map(|value| Cell::Digits(value, 6))),
        );
    }
    let subject = json!({ "field": field.name(), "p": orbit.p(), "e": orbit.e(), "theta": theta, "phi": phi });
    let mut result = json!({ "period": waveform.period(), "conventions": CONVENTIONS, "mode_conventions": MODE_CONVENTIONS });
    let title = format!(
        "Waveform: {}, p = {}, e = {}, θ = {theta:.3}",
        field.name(),
        orbit.p(),
        orbit.e()
    );
    let mut plot = Plot::new(
        title,
        Axis::Linear("retarded time u / M".into()),
        Axis::Linear("amplitude × distance / particle mass or charge".into()),
    );
    let mut strain = None;
    let mut series = json!({ "u": times });
    if field == Field::Gravity {
        let values: Vec<_> = times
            .par_iter()
            .map(|&u| waveform.strain(theta, phi, u))
            .collect::<discotex::Result<_>>()?;
        let size = values
            .as_flattened()
            .iter()
            .fold(0.0, |most: f64, h| most.max(h.abs()));
        let error = size * (fluxes.total.error / fluxes.total.energy()).sqrt();
        let table = strain.insert(Table::new(["u", "h_plus", "h_cross"]));
        for (&u, [plus, cross]) in times.iter().zip(&values) {
            table.push([
                u.into(),
                Cell::measured(*plus, error),
                Cell::measured(*cross, error),
            ]);
        }
        for (index, (key, label)) in [("h_plus", "h+"), ("h_cross", "h×")]
            .into_iter()
            .enumerate()
        {
            series[key] = values.iter().map(|h| h[index]).collect();
            plot.add(
                label,
                Style::Line,
                times.iter().zip(&values).map(|(&u, h)| (u, h[index])),
            );
        }
    } else {
        for (mode, values) in modes
            .iter()
            .filter(|(mode, _)| mode.m.unsigned_abs() == mode.l || count == 1)
            .take(4)
        {
            plot.add(
                &format!("Re ({}, {})", mode.l, mode.m),
                Style::Line,
                times.iter().zip(values).map(|(&u, z)| (u, z.re)),
            );
        }
    }
    let labels = modes.iter().zip(&fluxes.factors);
    result["modes"] = labels
        .map(|((mode, _), factors)| json!({ "l": mode.l, "m": mode.m, "factors": factors }))
        .collect();
    let text = match (&arguments.out.out, &strain) {
        (Some(path), _) => format!(
            "{samples} samples of {count} modes are in {}.",
            path.display()
        ),
        (None, Some(table)) => format!("{table}\n{CONVENTIONS}"),
        (None, None) => format!("{by_mode}\n{MODE_CONVENTIONS}"),
    };
    let mut report = Report::new(merged([subject.clone(), result]), text).warning(&fluxes.warnings);
    if let Some(folder) = folder {
        match &strain {
            Some(table) => folder.table("waveform.csv", table, CONVENTIONS)?,
            None => folder.remove("waveform.csv")?,
        }
        folder.table("modes.csv", &by_mode, MODE_CONVENTIONS)?;
        folder.plot("waveform", &plot)?;
        let inputs = merged([
            subject,
            arguments.sum.json(),
            json!({ "from": from, "to": to, "samples": samples }),
        ]);
        folder.record("waveform", &inputs, &kernels(field)?, &report)?;
    }
    for (index, (_, values)) in modes.iter().enumerate() {
        report.json["modes"][index]["values"] = json!(values);
    }
    report.json = merged([report.json, series]);
    Ok(report)
}
