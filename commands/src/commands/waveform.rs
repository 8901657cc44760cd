//! `discotex waveform`.

use std::f64::consts::FRAC_PI_3;
use std::sync::Arc;

use discotex_observables::{Catalogue, Field, Fluxes, Mode, flux_if_admitted};
use discotex_runtime::Complex64;
use discotex_runtime::require;
use rayon::prelude::*;
use serde_json::{Value, json};

use crate::arguments::{Geodesic, ModeSum, Out, SubjectChoice, caption, elements, named, number};
use crate::failure::Result;
use crate::output::json::Json;
use crate::output::plot::{Axis, Plot, Style};
use crate::output::progress::Progress;
use crate::output::report::{Report, merged};
use crate::output::table::{Cell, Table};

const CONVENTIONS: &str = "G = c = M = 1; unit particle mass; h is multiplied by the distance r; \
    u = t - x, which on Schwarzschild is t - r - 2 log(r/2 - 1); periastron at t = 0 and phi = 0; +m and -m summed";
pub const MODE_CONVENTIONS: &str = "G = c = M = 1; unit particle mass or charge; coefficient of the spin -2 harmonic in \
    r (h_plus - i h_cross) or of Y_lm in r Phi, or a problem's first field; one m each; -m is (-1)^l conj for gravity and (-1)^m conj for the scalar";
/// The most samples of all modes together.
const MOST_VALUES: usize = 5_000_000;

/// Compute h+ and hx at infinity in one direction, and each mode's time series
///
/// --tol bounds the power that is left out, so the strain is good to about its square root. The
/// scalar field and a --problem have time series only.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  discotex waveform --p 9 --e 0.6 --theta 1 --lmax 6 --out chirp"
)]
pub struct Arguments {
    #[command(flatten)]
    subject: SubjectChoice,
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

pub fn execute(catalogue: &Catalogue, arguments: &Arguments) -> Result<Report> {
    let &Arguments {
        theta,
        phi,
        from,
        samples,
        ..
    } = arguments;
    let (ref field, orbit) = arguments.subject.on(catalogue, &arguments.geodesic)?;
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
    let admit = |count: usize| -> discotex_runtime::Result<()> {
        require!(
            count * samples as usize <= MOST_VALUES,
            "{samples} samples of {count} modes are more than the limit of {MOST_VALUES} values; \
            lower --samples, or ask for fewer modes with --lmax"
        );
        Ok(())
    };
    let options = arguments.sum.options();
    let fluxes = flux_if_admitted(
        catalogue,
        field,
        orbit,
        &options,
        &|found, done| progress.add(found, done),
        &admit,
    )?;
    let period = fluxes.waveform.period();
    let to = arguments.to.unwrap_or(from + 2.0 * period);
    let times: Arc<[f64]> = (0..samples)
        .map(|i| from + (to - from) * f64::from(i) / f64::from(samples - 1))
        .collect();
    let error = fluxes.waveform.error_until(from.abs().max(to.abs()))?;
    let modes = ModeSeries::new(&fluxes, &times, error);
    let strain = (field.field() == Field::Gravity)
        .then(|| Strain::new(&fluxes, &times, [theta, phi], error))
        .transpose()?;

    let subject = merged([
        named(field),
        elements(orbit),
        json!({ "theta": theta, "phi": phi }),
    ]);
    let labels: Vec<_> = (fluxes.modes.iter().zip(&fluxes.factors))
        .map(|((mode, _), factors)| json!({ "l": mode.l, "m": mode.m, "factors": factors }))
        .collect();
    let result = json!({ "period": period, "error": modes.error, "conventions": CONVENTIONS, "mode_conventions": MODE_CONVENTIONS, "modes": labels });
    let (table, text) = match (&arguments.out.out, &strain) {
        (Some(path), _) => (
            None,
            format!(
                "{samples} samples of {} modes are in {}.",
                labels.len(),
                path.display()
            ),
        ),
        (None, Some(strain)) => (Some(strain.table()), CONVENTIONS.into()),
        (None, None) => (Some(modes.table()), MODE_CONVENTIONS.into()),
    };
    let text = format!(
        "The error of any value is at most about {:.1e}.\n{text}",
        modes.error
    );
    let mut report = Report::new(merged([subject.clone(), result]), text).warning(&fluxes.warnings);
    report.table = table;
    if let Some(folder) = folder {
        match &strain {
            Some(strain) => folder.table("waveform.csv", &strain.table(), CONVENTIONS)?,
            None => folder.remove("waveform.csv")?,
        }
        folder.table("modes.csv", &modes.table(), MODE_CONVENTIONS)?;
        let title = format!("Waveform: {}, θ = {theta:.3}", caption(field, orbit));
        let mut plot = Plot::new(
            title,
            Axis::Linear("retarded time u / M".into()),
            Axis::Linear("amplitude × distance / particle mass or charge".into()),
        );
        match &strain {
            Some(strain) => strain.draw(&mut plot),
            None => modes.draw(&mut plot),
        }
        folder.plot("waveform", &plot)?;
        let inputs = merged([
            subject,
            arguments.sum.json(),
            json!({ "from": from, "to": to, "samples": samples }),
        ]);
        folder.record(
            "waveform",
            &inputs,
            &field.kernels(catalogue, orbit.spin() != 0.0)?,
            &report,
        )?;
    }
    // The record leaves the samples to the tables beside it.
    report.streamed = vec![("modes", modes.json(labels)), ("u", listed(&times))];
    if let Some(Strain { plus, cross, .. }) = &strain {
        report
            .streamed
            .extend([("h_plus", listed(plus)), ("h_cross", listed(cross))]);
    }
    Ok(report)
}

fn listed<T: serde::Serialize + Send + Sync + 'static>(values: &Arc<[T]>) -> Json {
    let values = Arc::clone(values);
    Json::list(values.len(), move |i| json!(values[i]))
}

/// Each mode at each time. A clone shares the samples.
#[derive(Clone)]
struct ModeSeries {
    times: Arc<[f64]>,
    modes: Vec<(Mode, Arc<[Complex64]>)>,
    error: f64,
}

impl ModeSeries {
    fn new(fluxes: &Fluxes, times: &Arc<[f64]>, error: f64) -> Self {
        let series = |&(mode, _): &(Mode, _)| {
            let values = times.iter().map(|&u| fluxes.waveform.mode(mode, u));
            (mode, values.collect())
        };
        Self {
            times: Arc::clone(times),
            modes: fluxes.modes.par_iter().map(series).collect(),
            error,
        }
    }

    fn table(&self) -> Table {
        let names = self.modes.iter().flat_map(|(mode, _)| {
            ["re", "im"].map(|part| format!("l{}_m{}_{part}", mode.l, mode.m))
        });
        let Self {
            times,
            modes,
            error,
        } = self.clone();
        Table::streamed(
            ["u".to_owned()].into_iter().chain(names),
            times.len(),
            move |i| {
                let values = modes
                    .iter()
                    .flat_map(|(_, values)| [values[i].re, values[i].im]);
                let cells = values.map(|value| Cell::measured(value, error));
                [times[i].into()].into_iter().chain(cells).collect()
            },
        )
    }

    fn draw(&self, plot: &mut Plot) {
        let leading = self
            .modes
            .iter()
            .filter(|(mode, _)| mode.m.unsigned_abs() == mode.l || self.modes.len() == 1);
        for (mode, values) in leading.take(4) {
            let points = self
                .times
                .iter()
                .zip(values.iter())
                .map(|(&u, z)| (u, z.re));
            plot.add(&format!("Re ({}, {})", mode.l, mode.m), Style::Line, points);
        }
    }

    fn json(self, labels: Vec<Value>) -> Json {
        Json::list(labels.len(), move |i| {
            Json::from(labels[i].clone()).with("values", listed(&self.modes[i].1))
        })
    }
}

/// The two polarisations in one direction. A clone shares the samples.
#[derive(Clone)]
struct Strain {
    times: Arc<[f64]>,
    plus: Arc<[f64]>,
    cross: Arc<[f64]>,
    error: f64,
}

impl Strain {
    fn new(
        fluxes: &Fluxes,
        times: &Arc<[f64]>,
        [theta, phi]: [f64; 2],
        error: f64,
    ) -> Result<Self> {
        let values: Vec<_> = times
            .par_iter()
            .map(|&u| fluxes.waveform.strain(theta, phi, u))
            .collect::<discotex_runtime::Result<_>>()?;
        Ok(Self {
            times: Arc::clone(times),
            plus: values.iter().map(|&[plus, _]| plus).collect(),
            cross: values.iter().map(|&[_, cross]| cross).collect(),
            error,
        })
    }

    fn table(&self) -> Table {
        let strain = self.clone();
        Table::streamed(["u", "h_plus", "h_cross"], self.times.len(), move |i| {
            vec![
                strain.times[i].into(),
                Cell::measured(strain.plus[i], strain.error),
                Cell::measured(strain.cross[i], strain.error),
            ]
        })
    }

    fn draw(&self, plot: &mut Plot) {
        for (label, values) in [("h+", &self.plus), ("h×", &self.cross)] {
            let points = self.times.iter().copied().zip(values.iter().copied());
            plot.add(label, Style::Line, points);
        }
    }
}
