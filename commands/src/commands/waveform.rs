//! `discotex waveform`.

use std::sync::Arc;

use discotex_observables::{Catalogue, Direction, Mode, flux_if_admitted};
use discotex_runtime::{Complex64, require};
use rayon::prelude::*;
use serde::Deserialize;
use serde_json::json;

use crate::arguments::{
    Geodesic, MethodChoice, ModeChoice, Out, SubjectChoice, caption, check_count, default_theta,
    elements, named, number,
};
use crate::failure::Result;
use crate::output::json::Json;
use crate::output::progress::Progress;
use crate::output::report::{Report, merged};
use crate::output::strain::{MODE_CONVENTIONS, Strain, even_times, plot};
use crate::output::table::{Cell, Table};

const CONVENTIONS: &str = "G = c = M = 1; unit particle mass; h is multiplied by the distance r; \
    u = t - x, which on Schwarzschild is t - r - 2 log(r/2 - 1); periastron at t = 0 and phi = 0; +m and -m summed";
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
    /// The angle from the orbit's angular momentum, in radians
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

pub fn execute(catalogue: &Catalogue, arguments: &Arguments) -> Result<Report> {
    let &Arguments {
        theta,
        phi,
        from,
        samples,
        ..
    } = arguments;
    let (ref subject, orbit) = arguments.subject.on(catalogue, &arguments.geodesic)?;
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
    let folder = arguments
        .out
        .folder(&["waveform.csv", "modes.csv", "waveform"])?;
    let progress = Progress::new(0);
    let admit = |count: usize| -> discotex_runtime::Result<()> {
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
    let times = Arc::new(even_times(from, to, samples));
    let error = waveform.error_until(from.abs().max(to.abs()))?;
    let series = |&(mode, _): &(Mode, _)| {
        let values = times.iter().map(|&u| waveform.mode(mode, u));
        (mode, Arc::new(values.collect()))
    };
    let modes: Vec<ModeSeries> = fluxes.modes.par_iter().map(series).collect();
    let strain = || -> Result<_> {
        let at = |&u: &f64| {
            waveform
                .strain(theta, phi, u)
                .map(|[plus, cross]| (plus, cross))
        };
        let (h_plus, h_cross) = times
            .par_iter()
            .map(at)
            .collect::<discotex_runtime::Result<_>>()?;
        let u = times.to_vec();
        Ok(Arc::new(Strain {
            u,
            h_plus,
            h_cross,
            error,
        }))
    };
    let strain = subject.has_strain().then(strain).transpose()?;
    let strain_table = strain.clone().map(|strain| strain.table(false));
    let mode_table = mode_table(Arc::clone(&times), modes.clone(), error);

    let direction = json!({ "theta": theta, "phi": phi });
    let names = merged([named(subject), elements(orbit), direction]);
    let labels: Vec<_> = (modes.iter().zip(&fluxes.factors))
        .map(|((mode, _), factors)| json!({ "l": mode.l, "m": mode.m, "factors": factors }))
        .collect();
    let result = json!({ "period": period, "error": error, "conventions": CONVENTIONS, "mode_conventions": MODE_CONVENTIONS, "modes": labels });
    let text = format!("The error of any value is at most about {error:.1e}.\n");
    let mut report = Report::new(merged([names.clone(), result]), text).warning(&fluxes.warnings);
    if let Some((folder, path)) = folder.zip(arguments.out.out.as_ref()) {
        match &strain_table {
            Some(table) => folder.table("waveform.csv", table, CONVENTIONS)?,
            None => folder.remove("waveform.csv")?,
        }
        folder.table("modes.csv", &mode_table, MODE_CONVENTIONS)?;
        let caption = format!("{}, θ = {theta:.3}", caption(subject, orbit));
        let each: Vec<_> = modes.iter().map(|(mode, z)| (*mode, &z[..])).collect();
        folder.plot(
            "waveform",
            &plot(&caption, &times, strain.as_deref(), &each),
        )?;
        let span = json!({ "from": from, "to": to, "samples": samples });
        let inputs = merged([names, arguments.modes.json(), arguments.method.json(), span]);
        let kernels = subject.kernels(catalogue, orbit.spin() != 0.0)?;
        folder.record("waveform", &inputs, &kernels, &mut report)?;
        let count = modes.len();
        report.text += &format!(
            "{samples} samples of {count} modes are in {}.",
            path.display()
        );
    } else {
        report.text += strain.as_ref().map_or(MODE_CONVENTIONS, |_| CONVENTIONS);
        report.table = strain_table.or(Some(mode_table));
    }

    // The record leaves the samples to the tables beside it.
    let entries = Json::list(labels.len(), move |i| {
        Json::from(labels[i].clone()).with("values", listed(&modes[i].1, |values| values))
    });
    report.streamed = vec![("modes", entries), ("u", listed(&times, |times| times))];
    if let Some(strain) = &strain {
        report.streamed.extend([
            ("h_plus", listed(strain, |strain| &strain.h_plus)),
            ("h_cross", listed(strain, |strain| &strain.h_cross)),
        ]);
    }
    Ok(report)
}

/// A mode, and its value at each time.
type ModeSeries = (Mode, Arc<Vec<Complex64>>);

/// A part of some shared data, as a list that is not copied.
fn listed<T: Send + Sync + 'static, V: serde::Serialize + 'static>(
    shared: &Arc<T>,
    part: fn(&T) -> &[V],
) -> Json {
    let shared = Arc::clone(shared);
    Json::list(part(&shared).len(), move |i| json!(part(&shared)[i]))
}

fn mode_table(times: Arc<Vec<f64>>, modes: Vec<ModeSeries>, error: f64) -> Table {
    let mut header = vec!["u".to_owned()];
    for (Mode { l, m }, _) in &modes {
        header.extend(["re", "im"].map(|part| format!("l{l}_m{m}_{part}")));
    }
    Table::streamed(header, times.len(), move |i| {
        let values = modes.iter().flat_map(|(_, z)| [z[i].re, z[i].im]);
        let cells = values.map(|value| Cell::measured(value, error));
        [times[i].into()].into_iter().chain(cells).collect()
    })
}
