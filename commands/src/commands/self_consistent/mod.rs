//! `discotex self-consistent`.

mod files;
mod report;
mod saving;

use std::sync::Arc;

use discotex_observables::accelerated::{Inspiral, InspiralOptions, Outcome, Running};
use discotex_observables::{Catalogue, Field, Orbit, Subject};
use serde::Deserialize;
use serde_json::json;

use self::saving::Saving;
use crate::arguments::{ForceChoice, Geodesic, Out, Parameters, caption, elements, named, number};
use crate::failure::{Failure, Result};
use crate::output::progress::Progress;
use crate::output::report::{Report, merged};

/// The length of the progress bar.
const PROGRESS_UNITS: u64 = 10_000;

/// Evolve a scalar charge together with its own field, from a bound orbit through the plunge
///
/// It gives the orbit, the self-force, the waveform at infinity and the radiated energy, each with an error. With
/// --out it also writes tables and plots, and keeps a checkpoint from which the same command resumes.
#[derive(clap::Args, Deserialize)]
#[serde(deny_unknown_fields)]
#[command(
    after_help = "Examples:\n  discotex self-consistent --p 9 --e 0.2 --coupling 0.05 --to 200 --tol 1e-3\n  \
    discotex self-consistent --p 6.5 --e 0.1 --coupling 0.1 --tol 1e-3 --out plunge"
)]
pub struct Arguments {
    #[command(flatten)]
    #[serde(flatten)]
    geodesic: Geodesic,
    /// q²/(μM), for a charge q of initial mass μ; from 0 to 0.2
    #[arg(long, value_name = "C", value_parser = number, allow_hyphen_values = true)]
    coupling: f64,
    /// The last time t [default: through the plunge and the ringdown]
    #[arg(long, value_name = "T", value_parser = number, allow_hyphen_values = true)]
    to: Option<f64>,
    /// The time over which the force is switched on [default: 100]
    #[arg(long, value_name = "T", value_parser = number, allow_hyphen_values = true)]
    ramp: Option<f64>,
    /// The points along the orbit, at even steps of t with both ends [default: 8 to a radian, from 201 to 20001]
    #[arg(long, value_name = "N")]
    samples: Option<usize>,
    /// The error allowed in the force, relative to its largest value [default: 1e-6]
    #[arg(long, value_name = "X", value_parser = number, allow_hyphen_values = true)]
    tol: Option<f64>,
    #[command(flatten)]
    #[serde(default)]
    force: ForceChoice,
    /// A scalar charge near another static black hole [default: Schwarzschild]
    #[arg(long, value_name = "NAME")]
    problem: Option<String>,
    #[command(flatten)]
    #[serde(default)]
    set: Parameters,
    #[command(flatten)]
    #[serde(flatten)]
    out: Out,
    /// The time between checkpoints
    #[arg(long, value_name = "SECONDS", value_parser = number, default_value_t = default_checkpoint_every())]
    #[serde(default = "default_checkpoint_every")]
    checkpoint_every: f64,
}

fn default_checkpoint_every() -> f64 {
    30.0
}

impl Arguments {
    fn subject(&self, catalogue: &Catalogue) -> Result<Subject> {
        let problem = self.set.subject(catalogue, self.problem.as_deref())?;
        Ok(problem.unwrap_or(Field::Scalar.into()))
    }

    fn options(&self) -> InspiralOptions {
        let mut options = InspiralOptions::default();
        options.to = self.to;
        options.ramp = self.ramp.unwrap_or(options.ramp);
        options.samples = self.samples;
        options.tolerance = self.tol.unwrap_or(options.tolerance);
        options.force = self.force.driving();
        options
    }
}

/// The whole evolution, with no checkpoint and no progress bar.
pub fn self_consistent(
    catalogue: &Catalogue,
    subject: &Subject,
    orbit: Orbit,
    coupling: f64,
    options: &InspiralOptions,
) -> discotex_solvers::Result<Outcome> {
    let inspiral = Inspiral::new(catalogue, subject, orbit, coupling, options)?;
    let mut running = inspiral.start(None)?;
    while running.advance()? {}
    running.outcome()
}

pub fn execute(catalogue: &Catalogue, arguments: &Arguments) -> Result<Report> {
    let Geodesic { p, e } = arguments.geodesic;
    let coupling = arguments.coupling;
    let options = arguments.options();
    let (subject, orbit) = arguments.subject(catalogue)?.on_orbit(None, p, e)?;
    let inspiral = Inspiral::new(catalogue, &subject, orbit, coupling, &options)?;
    let kernels = subject.kernels(catalogue, false)?;
    let drive = json!({
        "coupling": coupling, "ramp": options.ramp, "force": arguments.force.name(), "tol": options.tolerance,
    });
    let source = merged([named(&subject), elements(orbit), drive]);
    // The samples do not change the evolution, so a checkpoint serves any number of them.
    let evolved = json!({ "to": options.to, "problem_hash": kernels[0].hash() });
    let inputs = merged([source.clone(), evolved]);

    let folder = arguments.out.open()?;
    let interval = arguments.checkpoint_every;
    let opened = (folder.as_ref()).map(|folder| Saving::open(folder, &inputs, &kernels, interval));
    let (mut saving, saved) = opened.transpose()?.unzip();
    let mut running = inspiral.start(saved.flatten())?;
    let failure = advance(&mut running, saving.as_mut())?;
    let outcome = match running.outcome() {
        Ok(outcome) => Arc::new(outcome),
        Err(error) => return Err(failure.unwrap_or(error.into())),
    };

    let mut report = report::report(&source, &outcome);
    if let Some((folder, saving)) = folder.as_ref().zip(saving) {
        let caption = format!("{}, coupling {coupling}", caption(&subject, orbit));
        files::write(folder, &outcome, inspiral.horizon(), &caption)?;
        // A folder with a record is finished.
        if failure.is_none() {
            let inputs = merged([inputs, json!({ "samples": options.samples })]);
            folder.record("self-consistent", &inputs, &kernels, &mut report)?;
            saving.finish()?;
        }
    }
    report
        .streamed
        .push(("waveform", report::waveform(&outcome)));
    if let Some(failure) = failure {
        let last = outcome.along.last().map_or(0.0, |point| point.t);
        let place = arguments.out.out.as_ref();
        let kept = place.map_or("printed".into(), |path| format!("in {}", path.display()));
        let message = format!("{failure}. The orbit up to t = {last:.1} is {kept}");
        report.json["error"] = message.clone().into();
        report.failure = Some(Failure::Computation(message));
    }
    Ok(report)
}

/// Evolves as far as possible. Gives the failure of the evolution itself, after which there is still a result.
fn advance(running: &mut Running, mut saving: Option<&mut Saving>) -> Result<Option<Failure>> {
    let units = |running: &Running| (running.progress().1 * PROGRESS_UNITS as f64) as u64;
    let mut done = units(running);
    // Work from a checkpoint is left out, as it would spoil the estimate of the remaining time.
    let progress = Progress::new(PROGRESS_UNITS - done);
    loop {
        match running.advance().map_err(Failure::from) {
            Ok(true) => {}
            Ok(false) => return Ok(None),
            Err(Failure::Interrupted) => return Err(Failure::Interrupted),
            Err(failure) => return Ok(Some(failure)),
        }
        let now = units(running).max(done);
        progress.add(0, now - done);
        done = now;
        if let Some(saving) = &mut saving {
            saving.pause(running)?;
        }
    }
}
