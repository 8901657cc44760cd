//! `discotex run`.

mod files;
mod initial;
mod observer;
mod report;
pub(super) mod worldline;

use std::sync::atomic::Ordering;
use std::time::Instant;

use discotex_observables::{Catalogue, describe};
use discotex_solvers::engine::{Equation, Run, Saved};
use discotex_solvers::limits::KEPT;
use discotex_solvers::{Error, Observer, Problem, Request, Solution, require};
use serde::Deserialize;
use serde_json::{Value, json};

use self::files::FILES;
use self::observer::Place;
use self::worldline::Azimuth;
use crate::arguments::{Input, Numerics, Out, ProblemChoice, check_count, number, parameters};
use crate::failure::{Failure, Result};
use crate::output::checkpoint::{Checkpoint, same_inputs, stored_inputs};
use crate::output::folder::{CHECKPOINT, Folder};
use crate::output::progress::Progress;
use crate::output::report::{Report, merged};
use crate::signals;

/// The progress bar's units in one evolution or pass.
const PER_PASS: u64 = 1000;
const INTERPOLATION_HINT: &str = "initial data is interpolated only if its nodes are known: give a field.npy with \
    its nodes.npy beside it, or in Python the result or its `snapshots` in place of an array";

/// Evolve a problem to a tolerance, with an error on every value
///
/// The mesh and the time steps are chosen to meet --tol. Given any numerical parameter other than the times,
/// the run uses exactly those, and still estimates its error. With --out the run keeps a checkpoint, and the
/// same command resumes from it.
#[derive(clap::Args, Deserialize)]
#[serde(deny_unknown_fields)]
#[command(
    after_help = "Example:\n  discotex run field-1-hyperboloidal --observe scri --observe particle --out first"
)]
pub struct Arguments {
    #[command(flatten)]
    #[serde(flatten)]
    problem: ProblemChoice,
    /// `scri` (future null infinity), `horizon`, `particle`, or a value of the problem's spatial
    /// coordinate (repeatable) [default: both boundaries]
    #[arg(long, value_name = "POSITION", value_parser = Place::parse, allow_hyphen_values = true)]
    #[serde(default)]
    observe: Vec<Place>,
    /// The error allowed in Psi, relative to its largest size [default: 1e-8]
    #[arg(long, value_name = "X", value_parser = number, allow_hyphen_values = true)]
    tol: Option<f64>,
    /// Leave out the error estimate of a run with fixed numerical parameters, as for timing it
    #[arg(long)]
    #[serde(default)]
    no_estimate: bool,
    /// Leave the particle out
    #[arg(long)]
    #[serde(default)]
    source_free: bool,
    /// Start from Psi and Pi in a .npy file of shape (nodes, 2), or from the last of its snapshots
    #[arg(long, value_name = "FILE")]
    initial: Option<Input<initial::Data>>,
    /// Take the worldline from a CSV or .npy table with the columns t, r and, for an orbit, phi
    #[arg(long, value_name = "FILE")]
    worldline: Option<Input<Vec<Vec<f64>>>>,
    /// The names of that table's columns, if it has no header
    #[arg(long, value_name = "t,r,...", value_delimiter = ',')]
    columns: Option<Vec<String>>,
    /// What the table's phi is on Kerr [default: told from the table, or else ingoing]
    #[arg(long, ignore_case = true)]
    azimuth: Option<Azimuth>,
    #[command(flatten)]
    #[serde(flatten)]
    out: Out,
    /// Give the time series and the snapshots in the JSON too
    #[arg(long)]
    #[serde(default)]
    series: bool,
    /// The rows of the time series
    #[arg(long, value_name = "N", default_value_t = default_samples())]
    #[serde(default = "default_samples")]
    samples: u64,
    /// The snapshots of the whole field
    #[arg(long, value_name = "N", default_value_t = default_snapshots())]
    #[serde(default = "default_snapshots")]
    snapshots: u64,
    /// The time between checkpoints
    #[arg(long, value_name = "SECONDS", value_parser = number, default_value_t = default_checkpoint_every())]
    #[serde(default = "default_checkpoint_every")]
    checkpoint_every: f64,
    #[command(flatten)]
    #[serde(flatten)]
    numerics: Numerics,
}

fn default_samples() -> u64 {
    2001
}

fn default_snapshots() -> u64 {
    11
}

fn default_checkpoint_every() -> f64 {
    2.0
}

impl Arguments {
    fn check(&self) -> Result<()> {
        require!(
            !self.no_estimate || self.tol.is_none(),
            "--no-estimate cannot be used with --tol"
        );
        require!(
            self.worldline.is_none() || !self.source_free,
            "--worldline cannot be used with --source-free"
        );
        require!(
            self.worldline.is_some() || self.columns.is_none() && self.azimuth.is_none(),
            "--columns and --azimuth need --worldline"
        );
        check_count("--samples", self.samples, 1, KEPT)?;
        check_count("--snapshots", self.snapshots, 1, KEPT)
    }

    fn request(&self, problem: &Problem) -> Result<Request> {
        let mut request = Request::default();
        request.settings = self.numerics.settings();
        request.settings.source_free = self.source_free;
        if let Some(input) = &self.initial {
            let (field, nodes) = initial::read(input)?;
            request.settings.initial = Some(field);
            request.initial_nodes = nodes;
        }
        request.tolerance = self.tol;
        request.estimates = !self.no_estimate;
        let equation = Equation::checked(problem, !self.source_free)?;
        if self.observe.is_empty() {
            request.observers = equation.space.map(Observer::At).into();
        }
        for place in &self.observe {
            request.observers.push(place.observer(&equation)?);
        }
        if self.out.out.is_some() || self.series {
            request.samples = self.samples;
            request.snapshots = self.snapshots;
        }
        Ok(request)
    }
}

pub fn execute(catalogue: &Catalogue, arguments: &Arguments) -> Result<Report> {
    arguments.check()?;
    let mut problem = arguments.problem.problem(catalogue)?;
    let mut more_inputs = arguments.problem.component_json();
    let mut warnings = Vec::new();
    if let Some(table) = &arguments.worldline {
        let names = arguments.columns.as_deref();
        let followed = worldline::follow(problem, table, names, arguments.azimuth)?;
        problem = followed.problem;
        warnings = followed.warnings;
        more_inputs["worldline"] = followed.hash.into();
    }
    let request = arguments.request(&problem)?;
    let mut run = Run::new(&problem, &request).map_err(|error| match error {
        Error::Input(cause)
            if request.initial_nodes.is_none() && cause.contains("but the grid has") =>
        {
            Error::Input(format!("{cause}; {INTERPOLATION_HINT}"))
        }
        other => other,
    })?;
    let describe = |solution: &Solution| {
        let all = [&warnings[..], &solution.warnings].concat();
        report::report(&problem, solution, &request.observers).warning(&all)
    };
    let with_series = |mut report: Report, solution: &Solution| {
        if arguments.series {
            report::add_series(&mut report, solution);
        }
        report
    };
    let Some(folder) = arguments.out.open()? else {
        advance(&mut run, |_| Ok(()))?;
        let solution = run.finish()?;
        return Ok(with_series(describe(&solution), &solution));
    };

    let mut run = begun_at_defaults(&problem, &request, &folder).unwrap_or(run);
    let inputs = merged([inputs(&problem, &request, &run), more_inputs]);
    discard_if_superseded(&folder, &inputs)?;
    let kernels = std::slice::from_ref(&problem);
    let (checkpoint, mut saved) = Checkpoint::open::<Saved>(&folder, &inputs, kernels, &FILES)?;
    saved.pop().map(|saved| run.restore(saved)).transpose()?;
    let stop = signals::watch();
    let mut last_saved = Instant::now();
    advance(&mut run, |run| {
        let interrupted = stop.load(Ordering::Relaxed);
        if interrupted || last_saved.elapsed().as_secs_f64() >= arguments.checkpoint_every {
            checkpoint.replace(&[run.saved()])?;
            last_saved = Instant::now();
        }
        match interrupted {
            true => Err(Failure::Interrupted),
            false => Ok(()),
        }
    })?;
    let solution = run.finish()?;
    let mut report = describe(&solution);
    files::write(&folder, &problem, &solution, &request.observers)?;
    let used = json!({ "factors": report.json["factors"], "tol": solution.tolerance });
    folder.record("run", &merged([inputs, used]), kernels, &mut report)?;
    checkpoint.finish().map(|()| with_series(report, &solution))
}

/// What identifies a run in its checkpoint.
fn inputs(problem: &Problem, request: &Request, run: &Run) -> Value {
    let factors = match run.factors() {
        (factors, true) => describe(factors),
        (f, false) => {
            json!({ "from": f.from, "to": f.to, "switch_on": f.switch_on, "tol": request.tolerance })
        }
    };
    json!({
        "problem": problem.name(),
        "problem_hash": problem.hash(),
        "parameters": parameters(problem),
        "factors": factors,
        "source_free": request.settings.source_free,
        "initial": request.settings.initial,
        "observe": request.observers.iter().map(observer::json).collect::<Value>(),
        "samples": request.samples,
        "snapshots": request.snapshots,
    })
}

/// The run that resumes a checkpoint of this request at the default numerical parameters, if the
/// folder holds one. Version 0.1 wrote those for a command that gave none.
fn begun_at_defaults(problem: &Problem, request: &Request, folder: &Folder) -> Option<Run> {
    let stored = stored_inputs(folder)?;
    let mut request = request.clone();
    request.tries_defaults = true;
    let run = Run::new(problem, &request).ok()?;
    let kernels = std::slice::from_ref(problem);
    same_inputs(&stored, &inputs(problem, &request, &run), kernels).then_some(run)
}

/// Removes a checkpoint whose source did not take its four-velocity from the table, as this run's does.
fn discard_if_superseded(folder: &Folder, inputs: &Value) -> Result<()> {
    let is_from_path = |inputs: &Value| Some(inputs["worldline"].as_str()?.starts_with("path-"));
    if let Some(stored) = stored_inputs(folder)
        && stored["problem"] == inputs["problem"]
        && (is_from_path(&stored), is_from_path(inputs)) == (Some(false), Some(true))
    {
        folder.warn("the checkpoint is from a version that took the four-velocity from the parameters and not from the table, so the run starts again");
        folder.remove(CHECKPOINT)?;
    }
    Ok(())
}

/// Does all the work, and calls `pause` every few milliseconds.
fn advance(run: &mut Run, mut pause: impl FnMut(&Run) -> Result<()>) -> Result<()> {
    let progress = Progress::new(0);
    let mut found = 0;
    let mut done = 0;
    while run.advance()? {
        let now = ((run.progress() * PER_PASS as f64) as u64).max(done);
        let all = (now + 1).next_multiple_of(PER_PASS);
        progress.add(all - found, now - done);
        found = all;
        done = now;
        pause(run)?;
    }
    Ok(())
}
