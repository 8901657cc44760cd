//! `discotex sweep`.

#[cfg(feature = "mpi")]
mod cluster;
mod launcher;
mod orbits;
mod results;

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use discotex_observables::{Catalogue, FluxOptions, Method, SPIN, Subject, check_options, flux};
use discotex_runtime::{Problem, Settings};
use serde::{Deserialize, Serialize};
use serde_json::json;

pub use self::launcher::Role;
use self::orbits::{Content, Elements, Row};
use self::results::FILES;
use super::flux::{errors, numbers};
use crate::arguments::{Control, ModeSum, SubjectChoice, named};
use crate::failure::{Failure, Result};
use crate::output::checkpoint::Checkpoint;
use crate::output::folder::Folder;
use crate::output::progress::Progress;
use crate::output::report::{Report, merged};

/// Compute the total fluxes of each orbit in a CSV file with columns p, e and, for a spin, a
///
/// Each finished row goes into a checkpoint, and the same command goes on from it. A build with the
/// feature `mpi` shares the rows between the ranks of `mpirun`.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  discotex sweep orbits.csv --lmax 8 --out survey")]
pub struct Arguments {
    /// The orbits. Other columns are copied to the result
    #[arg(value_name = "ORBITS.csv")]
    orbits: PathBuf,
    /// The names of the columns, for a list with no header
    #[arg(long, value_name = "p,e,...", value_delimiter = ',')]
    columns: Option<Vec<String>>,
    /// The folder for fluxes.csv
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Replace results that are there already
    #[arg(long)]
    overwrite: bool,
    #[command(flatten)]
    subject: SubjectChoice,
    #[command(flatten)]
    sum: ModeSum,
    #[command(flatten)]
    control: Control,
}

#[derive(Serialize, Deserialize)]
struct Task {
    row: usize,
    orbit: Elements,
}

/// A checkpoint's entry, so its fields are part of that format.
#[derive(Serialize, Deserialize)]
struct Done {
    row: usize,
    outcome: Result<Total>,
}

#[derive(Serialize, Deserialize)]
struct Total {
    fluxes: [f64; 5],
    lmax: u32,
    warnings: Vec<String>,
    /// Those of the four fluxes. Releases up to commit 1ceafa4 did not store them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    errors: Option<[f64; 4]>,
}

impl Total {
    /// A row of an earlier release has only the error of the energy. On a circular orbit that gives the
    /// error of the angular momentum too, as the two fluxes are in a fixed ratio. On another it is unknown.
    fn errors(&self, orbit: Elements) -> [f64; 4] {
        let [energy, _, angular_momentum, _, error] = self.fluxes;
        let scaled = match orbit.e == 0.0 {
            true => error * (angular_momentum / energy).abs(),
            false => f64::NAN,
        };
        self.errors.unwrap_or([error, error, scaled, scaled])
    }
}

fn solve(
    catalogue: &Catalogue,
    subject: &Subject,
    options: &FluxOptions,
    Task {
        row,
        orbit: Elements { p, e, a },
    }: Task,
) -> Done {
    let fluxes = subject
        .on_orbit(a, p, e)
        .and_then(|(subject, orbit)| flux(catalogue, &subject, orbit, options, &|_, _| {}));
    let outcome = fluxes.map_err(Failure::from).map(|fluxes| Total {
        fluxes: numbers(&fluxes.total),
        errors: Some(errors(&fluxes.total)),
        lmax: fluxes.modes.last().map_or(0, |(mode, _)| mode.l),
        warnings: fluxes.warnings,
    });
    Done { row, outcome }
}

type Keep<'a> = &'a (dyn Fn(Done) -> Result<()> + Sync);

pub fn execute(catalogue: &Catalogue, arguments: &Arguments) -> Result<Report> {
    let mut options = arguments.sum.options();
    options.control = arguments.control.settings();
    let subject = &arguments.subject.subject(catalogue)?;
    check_options(subject, &options)?;
    // A spin that is wrong is so for every orbit.
    subject.on_orbit(arguments.subject.spin, 100.0, 0.0)?;
    let work = |task: Task| solve(catalogue, subject, &options, task);
    launcher::launch(
        &Job {
            arguments,
            subject,
            kernels: [
                subject.kernels(catalogue, false)?,
                subject.kernels(catalogue, true)?,
            ],
        },
        work,
    )
}

/// A sweep as it was asked for.
struct Job<'a> {
    arguments: &'a Arguments,
    subject: &'a Subject,
    /// For a hole with no spin, and for one with a spin.
    kernels: [Vec<Problem>; 2],
}

/// Drops the rows of an earlier release that may be wrong, and gives a note if there are any. Its sum
/// over the harmonics of an eccentric orbit could lose modes, and it could miss a feature of a user's potential.
fn drop_faulty(
    outcomes: &mut BTreeMap<usize, Result<Total>>,
    rows: &[Row],
    subject: &Subject,
    arguments: &Arguments,
) -> Option<String> {
    let sums_harmonics = arguments.sum.options().method == Method::Auto
        && arguments.control.settings() == Settings::default();
    let before = outcomes.len();
    outcomes.retain(|row, outcome| {
        let orbit = row
            .checked_sub(1)
            .and_then(|index| rows.get(index)?.orbit());
        let is_eccentric = orbit.is_some_and(|orbit| orbit.e != 0.0);
        let may_be_wrong = matches!(subject, Subject::Problem(_)) || sums_harmonics && is_eccentric;
        !(may_be_wrong && outcome.as_ref().is_ok_and(|total| total.errors.is_none()))
    });
    let dropped = before - outcomes.len();
    (dropped > 0).then(|| {
        format!(
            "{dropped} of the checkpoint's rows were recomputed: the earlier release that wrote them could \
            lose modes of an eccentric orbit, or miss a feature of a problem's potential"
        )
    })
}

/// Reads the list, has `share` do the rows that are not yet done, and writes the results.
fn lead(
    Job {
        arguments,
        subject: field,
        kernels,
    }: &Job<'_>,
    share: impl FnOnce(Vec<Task>, Keep<'_>) -> Result<()>,
) -> Result<Report> {
    let mut list = orbits::read(
        &arguments.orbits,
        arguments.columns.as_deref(),
        arguments.subject.spin,
    )?;
    if let (Subject::Problem(problem), None) = (field, arguments.subject.spin)
        && field.has_spin()
        && if list.has_spins {
            arguments.subject.gives_spin()
        } else {
            list.has_senses
        }
    {
        let cause = format!(
            "with such columns, give the spin of {} in the column `a` or with --spin, not with --set",
            problem.name()
        );
        return Err(Failure::reading(&arguments.orbits, cause));
    }
    if let Some(row) = list.row_of_another_field(field.name()) {
        let cause = format!(
            "line {} names another field than --field {}; a sweep has one field",
            row.line,
            field.name()
        );
        return Err(Failure::reading(&arguments.orbits, cause));
    }
    if let Some(name) = list
        .other_names()
        .filter(|name| !(*name == SPIN && field.has_spin()))
        .find(|name| named(field)["parameters"].get(name).is_some())
    {
        let cause = format!(
            "the column `{name}` is a parameter of {}; a sweep has one value of it, from --set",
            field.name()
        );
        return Err(Failure::reading(&arguments.orbits, cause));
    }
    let mut inputs = merged([named(field), arguments.sum.json(), arguments.control.json()]);
    if let Some(spin) = arguments.subject.spin.filter(|spin| *spin != 0.0) {
        inputs["spin"] = spin.into();
    }
    // A problem has a spin of its own, from which even zero differs.
    let is_default =
        |a: &f64| *a == 0.0 && (matches!(field, Subject::Field(_)) || !field.has_spin());
    let listed = |Elements { p, e, a }| {
        [p, e]
            .into_iter()
            .chain(a.filter(|a| !is_default(a)))
            .collect::<Vec<_>>()
    };
    inputs["orbits"] = list
        .rows
        .iter()
        .map(|row| json!(row.orbit().map(listed)))
        .collect();
    let is_spinning = matches!(field, Subject::Field(_))
        && list
            .rows
            .iter()
            .any(|row| row.orbit().is_some_and(Elements::is_spinning));
    let kernels = &kernels[..1 + usize::from(is_spinning)].concat();
    let folder = Folder::open(&arguments.out, arguments.overwrite)?;
    orbits::resume::renumber(&folder, &inputs, &list.rows)?;
    let (checkpoint, saved) = Checkpoint::open::<Done>(&folder, &inputs, kernels, &FILES)?;

    let mut outcomes: BTreeMap<_, _> = saved
        .into_iter()
        .map(|done| (done.row, done.outcome))
        .collect();
    let redone = drop_faulty(&mut outcomes, &list.rows, field, arguments);
    list.warnings.extend(redone);
    let mut tasks = Vec::new();
    for (row, entry) in (1..).zip(&list.rows) {
        if let Content::Refused(cause) = &entry.content {
            outcomes.insert(row, Err(Failure::Input(cause.clone())));
        } else if let Some(orbit) = entry.orbit().filter(|_| !outcomes.contains_key(&row)) {
            tasks.push(Task { row, orbit });
        }
    }
    let (progress, outcomes) = (Progress::new(tasks.len() as u64), Mutex::new(outcomes));
    share(tasks, &|done: Done| {
        discotex_runtime::interrupt::check()?;
        let mut outcomes = outcomes.lock().unwrap_or_else(PoisonError::into_inner);
        checkpoint.append(&done)?;
        outcomes.insert(done.row, done.outcome);
        progress.add(0, 1);
        Ok(())
    })?;
    drop(progress);

    let outcomes = outcomes
        .into_inner()
        .unwrap_or_else(PoisonError::into_inner);
    let report = results::write(&folder, list, outcomes)?;
    folder.record("sweep", &inputs, kernels, &report)?;
    checkpoint.finish().map(|()| report)
}
