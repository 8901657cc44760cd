//! `discotex waveform`.

use std::sync::Arc;

use discotex_observables::{Catalogue, Direction, Mode, flux_if_admitted};
use discotex_solvers::require;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::arguments::{
    Geodesic, Inclination, MethodChoice, ModeChoice, Out, SubjectChoice, caption, check_count,
    default_theta, inclined_elements, named, number,
};
use crate::failure::Result;
use crate::output::json::Json;
use crate::output::progress::Progress;
use crate::output::report::{Report, merged};
use crate::output::strain::{MODE_CONVENTIONS, ModeSeries, Signal, Strain, even_times};

const CONVENTIONS: &str = "G = c = M = 1; unit particle mass; h is multiplied by the distance r; \
    u = t - x, which on Schwarzschild is t - r - 2 log(r/2 - 1); periastron at t = 0 and phi = 0; +m and -m summed";
const FILES: [&str; 3] = ["waveform.csv", "modes.csv", "waveform"];
/// The most samples of all modes together.
const MOST_VALUES: usize = 5_000_000;

/// Compute h+ and hx at infinity in one direction, and each mode's time series
///
/// --tol bounds the power that is left out, so the strain is good to about its square root. A field
/// other than gravity has only the time series of its modes.
#[derive(clap::Args, Deserialize)]
#[serde(deny_unknown_fields)]
#[command(
    after_help = "Example:\n  discotex waveform --p 9 --e 0.6 --theta 1 --lmax 6 --out chirp"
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
    /// The angle from the z axis, along which the spin and x are signed, in radians
    #[arg(long, default_value_t = default_theta(), value_parser = number, allow_hyphen_values = true)]
    #[serde(default = "default_theta")]
    theta: f64,
    /// The angle from the periastron at t = 0, in radians
    #[arg(long, default_value_t, value_parser = number, allow_hyphen_values = true)]
    #[serde(default)]
    phi: f64,
    /// The first retarded time
    #[arg(long, value_name = "U", default_value_t, value_parser = number, allow_hyphen_values = true)]
    #[serde(default)]
    from: f64,
    /// The last retarded time [default: two periods later]
    #[arg(long, value_name = "U", value_parser = number, allow_hyphen_values = true)]
    to: Option<f64>,
    /// The number of times, from 2 to 1000000
    #[arg(long, value_name = "N", default_value_t = default_samples())]
    #[serde(default = "default_samples")]
    samples: u32,
    #[command(flatten)]
    #[serde(flatten)]
    modes: ModeChoice,
    #[command(flatten)]
    #[serde(default)]
    method: MethodChoice,
    #[command(flatten)]
    #[serde(flatten)]
    out: Out,
}

fn default_samples() -> u32 {
    801
}

/// The result, without the samples. The record of a folder leaves those to the tables beside it.
#[derive(Serialize)]
struct Summary<'a> {
    #[serde(flatten)]
    source: &'a Value,
    period: f64,
    error: f64,
    conventions: &'a str,
    mode_conventions: &'a str,
    modes: &'a [ModeSeries],
}

pub fn execute(catalogue: &Catalogue, arguments: &Arguments) -> Result<Report> {
    let Arguments { theta, phi, .. } = *arguments;
    let Arguments { from, samples, .. } = *arguments;
    let (ref subject, orbit) =
        arguments
            .subject
            .on(catalogue, &arguments.geodesic, &arguments.x)?;
    let mut options = arguments.modes.options()?;
    options.method = arguments.method.method();
    check_count("--samples", samples.into(), 2, 1_000_000)?;
    Direction::new(theta, phi)?;
    require!(
        arguments.to.is_none_or(|to| to > from),
        "--to must be later than --from"
    );
    require!(
        from.abs().max(arguments.to.unwrap_or(0.0).abs()) <= 1e15,
        "a time may be at most 1e15"
    );
    let folder = arguments.out.folder(&FILES)?;
    let progress = Progress::new(0);
    let admit = |count: usize| -> discotex_solvers::Result<()> {
        require!(
            count * samples as usize <= MOST_VALUES,
            "{samples} samples of {count} modes are more than the limit of {MOST_VALUES} values; \
            lower --samples, or ask for fewer modes with --lmax"
        );
        Ok(())
    };
    let reporter = progress.reporter();
    let fluxes = flux_if_admitted(catalogue, subject, orbit, &options, &reporter, &admit)?;

    let waveform = &fluxes.waveform;
    let period = waveform.period();
    let to = arguments.to.unwrap_or(from + 2.0 * period);
    let times = even_times(from, to, samples);
    let error = waveform.error_until(from.abs().max(to.abs()))?;
    let series = |((mode, _), factors): (&(Mode, _), Value)| ModeSeries {
        l: mode.l,
        m: mode.m,
        factors,
        values: times.iter().map(|&u| waveform.mode(*mode, u)).collect(),
        error,
    };
    let modes = fluxes.modes.par_iter().zip(fluxes.factors).map(series);
    let strain = || -> discotex_solvers::Result<_> {
        let at = |&u: &f64| waveform.strain(theta, phi, u).map(<(f64, f64)>::from);
        let values: discotex_solvers::Result<_> = times.par_iter().map(at).collect();
        let (h_plus, h_cross) = values?;
        Ok(Arc::new(Strain {
            u: times.clone(),
            h_plus,
            h_cross,
            error,
        }))
    };
    let signal = Arc::new(Signal {
        modes: modes.collect(),
        strain: subject.has_strain().then(strain).transpose()?,
        times,
        has_error_columns: false,
    });

    let direction = json!({ "theta": theta, "phi": phi });
    let source = merged([named(subject), inclined_elements(orbit), direction]);
    let summary = Summary {
        source: &source,
        period,
        error,
        conventions: CONVENTIONS,
        mode_conventions: MODE_CONVENTIONS,
        modes: &signal.modes,
    };
    let text = format!("The error of any value is at most about {error:.1e}.\n");
    let mut report = Report::new(&summary, text).warning(&fluxes.warnings);
    if let Some((folder, path)) = folder.zip(arguments.out.out.as_ref()) {
        let caption = format!("{}, θ = {theta:.3}", caption(subject, orbit));
        signal.write(&folder, &caption, CONVENTIONS)?;
        let span = json!({ "from": from, "to": to, "samples": samples });
        let inputs = merged([
            source,
            arguments.modes.json(),
            arguments.method.json(),
            span,
        ]);
        let kernels = subject.kernels(catalogue, orbit.spin() != 0.0)?;
        folder.record("waveform", &inputs, &kernels, &mut report)?;
        let count = signal.modes.len();
        let path = path.display();
        report.text += &format!("{samples} samples of {count} modes are in {path}.");
    } else {
        let table = signal.strain_table();
        report.text += table.as_ref().map_or(MODE_CONVENTIONS, |_| CONVENTIONS);
        report.table = table.or_else(|| Some(signal.mode_table()));
    }
    report.streamed = Arc::clone(&signal)
        .streamed(move |i, values| Json::from(json!(signal.modes[i])).with("values", values));
    Ok(report)
}
