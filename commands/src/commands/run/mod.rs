//! `discotex run`.

mod history;
mod initial;
mod observer;
mod signals;

use std::path::PathBuf;
use std::sync::atomic::Ordering;
use std::time::Instant;

use discotex_observables::{Catalogue, describe};
use discotex_runtime::require;
use discotex_runtime::{Complex64, Evolution, Problem, Sample};
use serde_json::{Value, json};

use self::history::{FILES, History, Plan};
use self::observer::Observer;
use crate::arguments::{Control, Out, Parameters, number, parameters};
use crate::failure::{Failure, Result};
use crate::output::checkpoint::Checkpoint;
use crate::output::folder::Folder;
use crate::output::progress::Progress;
use crate::output::report::{Report, merged};
use crate::output::table::{Cell, Table, short};

/// The most values of Ψ that the series, or the snapshots, may hold.
const MOST_KEPT: u64 = 4_000_000;

/// Evolve a problem
///
/// With --out the run keeps a checkpoint, and the same command goes on from it.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  discotex run field-1-hyperboloidal --observe 0 --observe particle --out first"
)]
pub struct Arguments {
    /// The problem
    name: String,
    #[command(flatten)]
    parameters: Parameters,
    /// A chart position, or `particle` (repeatable) [default: both edges]
    #[arg(long, value_name = "POSITION", value_parser = Observer::parse, allow_hyphen_values = true)]
    observe: Vec<Observer>,
    /// Leave the particle out
    #[arg(long)]
    source_free: bool,
    /// Start from Psi and Pi in a .npy file of shape (nodes, 2), or from the last of its snapshots
    #[arg(long, value_name = "FILE")]
    initial: Option<PathBuf>,
    #[command(flatten)]
    out: Out,
    /// The rows of the time series
    #[arg(long, value_name = "N", default_value_t = 2001, value_parser = clap::value_parser!(u64).range(1..=MOST_KEPT))]
    samples: u64,
    /// The snapshots of the whole field
    #[arg(long, value_name = "N", default_value_t = 11, value_parser = clap::value_parser!(u64).range(1..=MOST_KEPT))]
    snapshots: u64,
    /// The time between checkpoints
    #[arg(long, value_name = "SECONDS", default_value_t = 2.0, value_parser = number)]
    checkpoint_every: f64,
    #[command(flatten)]
    control: Control,
}

pub fn execute(catalogue: &Catalogue, arguments: &Arguments) -> Result<Report> {
    let problem = arguments.parameters.problem(catalogue, &arguments.name)?;
    let mut settings = arguments.control.settings();
    settings.source_free = arguments.source_free;
    settings.initial = arguments
        .initial
        .as_deref()
        .map(initial::read)
        .transpose()?;
    let mut evolution = problem.evolution(&settings)?;
    let nodes = evolution.nodes();
    let mut observers = arguments.observe.clone();
    if observers.is_empty() {
        observers = vec![Observer::At(nodes[0]), Observer::At(nodes[nodes.len() - 1])];
    }
    // A bad observer is refused before the work is done.
    report(&problem, &evolution, &observers)?;
    let Some(path) = &arguments.out.out else {
        advance(&mut evolution, |evolution| {
            Ok(Some(evolution.factors().steps))
        })?;
        return report(&problem, &evolution, &observers);
    };

    let plan = Plan {
        observers: &observers,
        samples: arguments.samples,
        snapshots: arguments.snapshots,
    };
    require!(
        (plan.samples * observers.len() as u64).max(plan.snapshots * nodes.len() as u64)
            <= MOST_KEPT,
        "the series or the snapshots would hold more than the limit of {MOST_KEPT} values"
    );
    let inputs = json!({
        "problem": problem.name(),
        "problem_hash": problem.fingerprint().split('-').next(),
        "parameters": parameters(&problem),
        "factors": describe(evolution.factors()),
        "source_free": settings.source_free,
        "initial": settings.initial,
        "observe": observers.iter().map(|observer| observer.json()).collect::<Value>(),
        "samples": plan.samples,
        "snapshots": plan.snapshots,
    });
    let (folder, kernels) = (
        Folder::open(path, arguments.out.overwrite)?,
        std::slice::from_ref(&problem),
    );
    let (checkpoint, mut saved) = Checkpoint::open::<History>(&folder, &inputs, kernels, &FILES)?;
    if let Some(history) = saved.last() {
        evolution.restore(history.steps, &history.field)?;
    }
    let mut history = saved.pop().unwrap_or_default();
    let stop = signals::watch();
    let mut last_saved = Instant::now();
    advance(&mut evolution, |evolution| {
        let next = history.observe(evolution, &plan)?;
        let interrupted = stop.load(Ordering::Relaxed);
        if interrupted || last_saved.elapsed().as_secs_f64() >= arguments.checkpoint_every {
            (history.steps, history.field) = (evolution.steps_taken(), evolution.field());
            checkpoint.replace(&[&history])?;
            last_saved = Instant::now();
        }
        if interrupted {
            Err(Failure::Interrupted)
        } else {
            Ok(next)
        }
    })?;
    let report = report(&problem, &evolution, &observers)?;
    history.write(
        &folder,
        &problem,
        &evolution,
        &observers,
        &conventions(&problem),
    )?;
    folder.record("run", &inputs, kernels, &report)?;
    checkpoint.finish().map(|()| report)
}

/// Steps to the end. `pause` is called often, and gives the next step that it must be called at.
fn advance(
    evolution: &mut Evolution,
    mut pause: impl FnMut(&Evolution) -> Result<Option<u64>>,
) -> Result<()> {
    let steps = evolution.factors().steps;
    let (progress, stretch) = (
        Progress::new(steps - evolution.steps_taken()),
        1 + 100_000 / evolution.nodes().len() as u64,
    );
    loop {
        let next = pause(evolution)?.unwrap_or(steps);
        let some = next
            .saturating_sub(evolution.steps_taken())
            .clamp(1, stretch);
        if evolution.steps_taken() == steps {
            return Ok(());
        }
        evolution.advance(some)?;
        progress.add(0, some);
    }
}

fn conventions(problem: &Problem) -> String {
    let [time, space] = problem.outline().coordinates;
    format!(
        "G = c = M = 1; pi = dPsi/d{time} at fixed {space}; below and above the particle mean smaller and larger {space}"
    )
}

fn report(problem: &Problem, evolution: &Evolution, observers: &[Observer]) -> Result<Report> {
    let ([time, space], max_error) = (problem.outline().coordinates, evolution.max_error()?);
    let mut table = Table::new(["observer", space, "Re psi", "Im psi", "Re pi", "Im pi"]);
    let mut listed = Vec::new();
    for observer in observers {
        let samples = observer.samples(evolution)?;
        for (label, sample) in observer.labels(space).into_iter().zip(&samples) {
            let cell = |value: f64| {
                max_error.map_or(Cell::Digits(value, 9), |error| Cell::measured(value, error))
            };
            let values = [sample.psi.re, sample.psi.im, sample.pi.re, sample.pi.im].map(cell);
            table.push(
                [label.into(), sample.position.into()]
                    .into_iter()
                    .chain(values),
            );
        }
        let mut entry = mean(&samples);
        if let [below, above] = samples[..] {
            entry = merged([
                entry,
                json!({ "side": "mean", "below": mean(&[below]), "above": mean(&[above]) }),
            ]);
        }
        listed.push(entry);
    }
    let (f, conventions) = (evolution.factors(), conventions(problem));
    let error = max_error
        .map(|error| format!("largest error over the nodes: {error:.1e}\n"))
        .unwrap_or_default();
    let text = format!(
        "{} at {time} = {}, after {} steps of {} ({} order {}; {} grid, N = {}, J = {})\n{table}\n{error}{conventions}",
        problem.name(),
        short(evolution.time()),
        f.steps,
        short(f.dt),
        f.stepper.name(),
        f.order,
        f.grid.name(),
        f.nodes,
        f.jumps,
    );
    let json = json!({
        "time": evolution.time(), "max_error": max_error, "observers": listed,
        "factors": describe(f), "conventions": conventions,
    });
    Ok(Report::new(json, text).warning(evolution.warnings()))
}

fn mean(samples: &[Sample]) -> Value {
    let of = |part: fn(&Sample) -> Complex64| {
        samples.iter().map(part).sum::<Complex64>() / samples.len() as f64
    };
    json!({
        "position": samples[0].position, "psi": of(|s| s.psi), "pi": of(|s| s.pi),
        "slope": of(|s| s.slope), "curvature": of(|s| s.curvature),
    })
}
