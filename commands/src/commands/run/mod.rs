//! `discotex run`.

mod files;
mod initial;
mod observer;
mod report;
mod signals;
mod worldline;

use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;
use std::time::Instant;

use discotex_observables::{Catalogue, describe};
use discotex_runtime::engine::{Equation, Run, Saved};
use discotex_runtime::limits::KEPT;
use discotex_runtime::{Observer, Problem, Request, Solution};
use serde_json::{Value, json};

use self::files::FILES;
use self::report::report;
use crate::arguments::{Component, Control, Out, Parameters, number, parameters};
use crate::failure::{Failure, Result};
use crate::output::checkpoint::{self, Checkpoint};
use crate::output::folder::Folder;
use crate::output::progress::Progress;
use crate::output::report::{Report, merged};

/// The progress bar's units in one evolution or pass.
const PER_PASS: u64 = 1000;

/// Evolve a problem to a tolerance, with an error on every value
///
/// The mesh and the steps are chosen to meet --tol. With any control factor but the times, the run
/// uses exactly those, and still estimates its error. With --out the run keeps a checkpoint, and the same command goes on from it.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  discotex run field-1-hyperboloidal --observe 0 --observe particle --out first"
)]
pub struct Arguments {
    /// The problem
    name: String,
    #[command(flatten)]
    parameters: Parameters,
    #[command(flatten)]
    component: Component,
    /// A chart position, or `particle` (repeatable) [default: both edges]
    #[arg(long, value_name = "POSITION", value_parser = observer::parse, allow_hyphen_values = true)]
    observe: Vec<Observer>,
    /// The error allowed in Psi, relative to its largest size [default: 1e-8]
    #[arg(long, value_name = "X", value_parser = number, allow_hyphen_values = true)]
    tol: Option<f64>,
    /// Leave out the error estimate of a run with control factors, as for timing it
    #[arg(long, conflicts_with = "tol")]
    no_estimate: bool,
    /// Leave the particle out
    #[arg(long)]
    source_free: bool,
    /// Start from Psi and Pi in a .npy file of shape (nodes, 2), or from the last of its snapshots
    #[arg(long, value_name = "FILE")]
    initial: Option<PathBuf>,
    /// Take the worldline from a CSV or .npy table with the columns t, the position and its variables
    #[arg(long, value_name = "FILE", conflicts_with = "source_free")]
    worldline: Option<PathBuf>,
    /// The names of that table's columns, if it has no header
    #[arg(
        long,
        value_name = "t,r,...",
        value_delimiter = ',',
        requires = "worldline"
    )]
    columns: Option<Vec<String>>,
    /// What the table's phi is on Kerr [default: told from the table, or else ingoing]
    #[arg(long, requires = "worldline")]
    azimuth: Option<worldline::Azimuth>,
    #[command(flatten)]
    out: Out,
    /// Give the time series and the snapshots in the JSON too
    #[arg(long)]
    series: bool,
    /// The rows of the time series
    #[arg(long, value_name = "N", default_value_t = 2001, value_parser = clap::value_parser!(u64).range(1..=KEPT))]
    samples: u64,
    /// The snapshots of the whole field
    #[arg(long, value_name = "N", default_value_t = 11, value_parser = clap::value_parser!(u64).range(1..=KEPT))]
    snapshots: u64,
    /// The time between checkpoints
    #[arg(long, value_name = "SECONDS", default_value_t = 2.0, value_parser = number)]
    checkpoint_every: f64,
    #[command(flatten)]
    control: Control,
}

impl Arguments {
    fn request(&self, problem: &Problem) -> Result<Request> {
        let mut request = Request::default();
        request.settings = self.control.settings();
        request.settings.source_free = self.source_free;
        if let Some(path) = &self.initial {
            request.settings.initial = Some(initial::read(path)?);
            request.initial_nodes = initial::nodes_beside(path);
        }
        (request.tolerance, request.estimates) = (self.tol, !self.no_estimate);
        request.observers = match self.observe[..] {
            [] => Equation::checked(problem, !self.source_free)?
                .space
                .map(Observer::At)
                .into(),
            _ => self.observe.clone(),
        };
        if self.out.out.is_some() || self.series {
            (request.samples, request.snapshots) = (self.samples, self.snapshots);
        }
        Ok(request)
    }
}

pub fn execute(catalogue: &Catalogue, arguments: &Arguments) -> Result<Report> {
    let problem = arguments
        .component
        .of(arguments.parameters.problem(catalogue, &arguments.name)?)?;
    let Some(path) = &arguments.worldline else {
        return solve(problem, arguments, Value::Null);
    };
    let names = arguments.columns.as_deref();
    let table = worldline::Table::File { path, names };
    let followed = worldline::follow(problem, table, arguments.azimuth)?;
    let mut warnings = followed.warnings;
    let inputs = json!({ "worldline": followed.hash });
    let mut report = solve(followed.problem, arguments, inputs)?;
    warnings.append(&mut report.warnings);
    Ok(report.warning(&warnings))
}

/// `more` are further keys that name the run.
fn solve(problem: Problem, arguments: &Arguments, more: Value) -> Result<Report> {
    let request = arguments.request(&problem)?;
    let mut run = Run::new(&problem, &request)?;
    let with_series = |report: Report, solution: &Solution| match arguments.series {
        true => report::with_series(report, solution),
        false => report,
    };
    let Some(path) = &arguments.out.out else {
        advance(&mut run, |_| Ok(()))?;
        let solution = run.finish()?;
        return Ok(with_series(
            report(&problem, &solution, &request.observers),
            &solution,
        ));
    };

    let mut run = begun_at_defaults(&problem, &request, path).unwrap_or(run);
    let inputs = merged([
        inputs(&problem, &request, &run),
        arguments.component.json(),
        more,
    ]);
    let (folder, kernels) = (
        Folder::open(path, arguments.out.overwrite)?,
        std::slice::from_ref(&problem),
    );
    let (checkpoint, mut saved) = Checkpoint::open::<Saved>(&folder, &inputs, kernels, &FILES)?;
    saved.pop().map(|saved| run.restore(saved)).transpose()?;
    let (stop, mut last_saved) = (signals::watch(), Instant::now());
    advance(&mut run, |run| {
        let interrupted = stop.load(Ordering::Relaxed);
        if interrupted || last_saved.elapsed().as_secs_f64() >= arguments.checkpoint_every {
            checkpoint.replace(&[run.saved()])?;
            last_saved = Instant::now();
        }
        if interrupted {
            Err(Failure::Interrupted)
        } else {
            Ok(())
        }
    })?;
    let solution = run.finish()?;
    let report = report(&problem, &solution, &request.observers);
    files::write(&folder, &problem, &solution, &request.observers)?;
    let used = json!({ "factors": report.json["factors"], "tol": solution.tolerance });
    folder.record("run", &merged([inputs, used]), kernels, &report)?;
    checkpoint.finish().map(|()| with_series(report, &solution))
}

/// What names a run in its checkpoint.
fn inputs(problem: &Problem, request: &Request, run: &Run) -> Value {
    let factors = match run.factors() {
        (factors, true) => describe(factors),
        (f, false) => {
            json!({ "from": f.from, "to": f.to, "switch_on": f.switch_on, "tol": request.tolerance })
        }
    };
    json!({
        "problem": problem.name(),
        "problem_hash": problem.fingerprint().split('-').next(),
        "parameters": parameters(problem),
        "factors": factors,
        "source_free": request.settings.source_free,
        "initial": request.settings.initial,
        "observe": request.observers.iter().map(observer::json).collect::<Value>(),
        "samples": request.samples,
        "snapshots": request.snapshots,
    })
}

/// The run that goes on from a checkpoint of this request at the default control factors, if the
/// folder holds one. Version 0.1 wrote those for a command that named no factor.
fn begun_at_defaults(problem: &Problem, request: &Request, folder: &Path) -> Option<Run> {
    let stored = checkpoint::stored_inputs(folder)?;
    let mut request = request.clone();
    request.tries_defaults = true;
    let run = Run::new(problem, &request).ok()?;
    (inputs(problem, &request, &run) == stored).then_some(run)
}

/// Does all the work, and calls `pause` often.
fn advance(run: &mut Run, mut pause: impl FnMut(&Run) -> Result<()>) -> Result<()> {
    let (progress, mut found, mut done) = (Progress::new(0), 0, 0);
    while run.advance()? {
        let now = (run.progress() * PER_PASS as f64) as u64;
        let all = (now + 1).next_multiple_of(PER_PASS);
        progress.add(all.saturating_sub(found), now.saturating_sub(done));
        (found, done) = (all.max(found), now.max(done));
        pause(run)?;
    }
    Ok(())
}
