//! `discotex sweep`.

#[cfg(feature = "mpi")]
mod cluster;
mod launcher;
mod orbits;
mod results;

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use discotex_observables::{Catalogue, Flux, Fluxes, Method, SPIN, Subject, check_options, flux};
use discotex_solvers::{Problem, Settings};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

pub use self::launcher::Role;
use self::orbits::{Content, Elements, List, Orbits, Row, Shared};
use self::results::FILES;
use crate::arguments::{Inclination, MethodChoice, ModeChoice, Numerics, SubjectChoice, named};
use crate::failure::{Failure, Result};
use crate::output::checkpoint::Checkpoint;
use crate::output::folder::Folder;
use crate::output::progress::Progress;
use crate::output::rates::Rates;
use crate::output::report::{Report, merged};
use crate::output::totals::Totals;

/// Compute the total fluxes of each orbit in a CSV file with columns p, e and optionally a and x
///
/// Each finished row goes into a checkpoint, and the same command resumes from it. A build with the
/// feature `mpi` shares the rows between the ranks of `mpirun`.
#[derive(clap::Args, Deserialize)]
#[serde(deny_unknown_fields)]
#[command(after_help = "Example:\n  discotex sweep orbits.csv --lmax 8 --out survey")]
pub struct Arguments {
    /// The orbits. Other columns are copied to the result
    #[arg(value_name = "ORBITS.csv")]
    orbits: Orbits,
    /// The names of the columns, for a list with no header
    #[arg(long, value_name = "p,e,...", value_delimiter = ',')]
    columns: Option<Vec<String>>,
    /// The folder for fluxes.csv
    #[arg(long, value_name = "DIR", required = true)]
    #[serde(default, deserialize_with = "crate::arguments::some_path")]
    out: Option<PathBuf>,
    /// Replace results that are there already
    #[arg(long)]
    #[serde(default)]
    overwrite: bool,
    #[command(flatten)]
    #[serde(flatten)]
    subject: SubjectChoice,
    #[command(flatten)]
    #[serde(default)]
    x: Inclination,
    #[command(flatten)]
    #[serde(flatten)]
    modes: ModeChoice,
    #[command(flatten)]
    #[serde(default)]
    method: MethodChoice,
    #[command(flatten)]
    #[serde(flatten)]
    numerics: Numerics,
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

/// An orbit's result as a checkpoint stores it.
#[derive(Serialize, Deserialize)]
struct Total {
    /// In the order of [`Totals`]: the four fluxes, and the error of the energy.
    fluxes: [f64; 5],
    lmax: u32,
    warnings: Vec<String>,
    /// Those of the four fluxes. Releases up to commit 1ceafa4 did not store them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    errors: Option<[f64; 4]>,
    /// The Carter constant's flux at infinity and the horizon, and then their errors. They are zero in the rows of
    /// releases that had only equatorial orbits.
    #[serde(default)]
    carter: [f64; 4],
    /// Those releases did not store them either.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    rates: Option<Rates>,
}

impl Total {
    fn new(fluxes: Fluxes, rates: Option<Rates>) -> Self {
        let measured = Totals::new(&fluxes.total, true)
            .measured()
            .map(Option::unwrap_or_default);
        let [a, b, c, d] = measured.map(|(value, _)| value);
        Self {
            fluxes: [a, b, c, d, fluxes.total.error],
            errors: Some(measured.map(|(_, error)| error)),
            carter: [
                fluxes.total.carter_infinity,
                fluxes.total.carter_horizon,
                fluxes.total.errors.carter_infinity,
                fluxes.total.errors.carter_horizon,
            ],
            lmax: fluxes.modes.last().map_or(0, |(mode, _)| mode.l),
            warnings: fluxes.warnings,
            rates,
        }
    }

    /// A row of an earlier release has only the error of the energy. On a circular orbit that gives the
    /// error of the angular momentum too, as the two fluxes are in a fixed ratio. On another it is unknown.
    fn totals(&self, orbit: Elements) -> Totals {
        let mut flux = Flux::default();
        [
            flux.energy_infinity,
            flux.energy_horizon,
            flux.angular_momentum_infinity,
            flux.angular_momentum_horizon,
            flux.error,
        ] = self.fluxes;
        let scaled = match orbit.e == 0.0 {
            true => flux.error * (flux.angular_momentum_infinity / flux.energy_infinity).abs(),
            false => f64::NAN,
        };
        [
            flux.errors.energy_infinity,
            flux.errors.energy_horizon,
            flux.errors.angular_momentum_infinity,
            flux.errors.angular_momentum_horizon,
        ] = self
            .errors
            .unwrap_or([flux.error, flux.error, scaled, scaled]);
        [
            flux.carter_infinity,
            flux.carter_horizon,
            flux.errors.carter_infinity,
            flux.errors.carter_horizon,
        ] = self.carter;
        Totals::bound(&flux)
    }
}

type Keep<'a> = &'a (dyn Fn(Done) -> Result<()> + Sync);

pub fn execute(catalogue: &Catalogue, arguments: &Arguments, role: Role) -> Result<Report> {
    let mut options = arguments.modes.options()?;
    options.method = arguments.method.method();
    options.control = arguments.numerics.settings();
    let subject = &arguments.subject.subject(catalogue)?;
    check_options(subject, &options)?;
    // A spin or an inclination that is wrong is so for every orbit.
    let (_, wide) = subject.on_orbit(arguments.subject.spin, 100.0, 0.0)?;
    wide.inclined(arguments.x.x.unwrap_or(1.0))?;
    let solve = |Elements { p, e, a, x }| -> Result<Total> {
        let (subject, equatorial) = subject.on_orbit(a, p, e)?;
        let orbit = equatorial.inclined(x)?;
        let fluxes = flux(catalogue, &subject, orbit, &options, &|_, _| {})?;
        let rates = Rates::new(catalogue, &subject, orbit, &options, &fluxes.total);
        Ok(Total::new(fluxes, rates))
    };
    let work = |Task { row, orbit }: Task| {
        let outcome = solve(orbit);
        Done { row, outcome }
    };
    let kernels = [
        subject.kernels(catalogue, false)?,
        subject.kernels(catalogue, true)?,
    ];
    let job = Job {
        arguments,
        subject,
        kernels,
    };
    launcher::launch(role, &job, work)
}

/// A sweep as it was asked for.
struct Job<'a> {
    arguments: &'a Arguments,
    subject: &'a Subject,
    /// For a black hole with no spin, and for one with a spin.
    kernels: [Vec<Problem>; 2],
}

/// Drops the rows of an earlier release that may be wrong, and gives a warning if there are any. Its sum
/// over the harmonics of an eccentric orbit could lose modes, and it could miss a feature of a user's potential.
fn drop_faulty(
    outcomes: &mut BTreeMap<usize, Result<Total>>,
    rows: &[Row],
    subject: &Subject,
    arguments: &Arguments,
) -> Option<String> {
    let sums_harmonics = arguments.method.method() == Method::Auto
        && arguments.numerics.settings() == Settings::default();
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

/// Why the columns of a list contradict the arguments, if they do.
fn contradiction(list: &List, subject: &Subject, choice: &SubjectChoice) -> Option<String> {
    let name = subject.name();
    let overrides_own_spin = match list.has_spins {
        true => choice.sets_spin(),
        false => list.is_mirrored,
    };
    let has_own_spin = matches!(subject, Subject::Problem(_)) && subject.has_spin();
    if has_own_spin && choice.spin.is_none() && overrides_own_spin {
        return Some(format!(
            "with such columns, give the spin of {name} in the column `a` or with --spin, not with --set"
        ));
    }
    if let Some(Row { line, .. }) = list.row_of_another_field(name) {
        return Some(format!(
            "line {line} names another field than --field {name}; a sweep has one field"
        ));
    }
    let column = list
        .other_names()
        .filter(|column| !(*column == SPIN && subject.has_spin()))
        .find(|column| named(subject)["parameters"].get(column).is_some())?;
    Some(format!(
        "the column `{column}` is a parameter of {name}; a sweep has one value of it, from --set"
    ))
}

/// What identifies a sweep in its checkpoint.
fn inputs(arguments: &Arguments, subject: &Subject, rows: &[Row]) -> Value {
    let mut inputs = merged([
        named(subject),
        arguments.modes.json(),
        arguments.method.json(),
        arguments.numerics.json(),
    ]);
    if let Some(spin) = arguments.subject.spin.filter(|spin| *spin != 0.0) {
        inputs["spin"] = spin.into();
    }
    // A problem has a spin of its own, from which even zero differs.
    let has_own_spin = matches!(subject, Subject::Problem(_)) && subject.has_spin();
    let listed = |Elements { p, e, a, x }| match a.filter(|a| *a != 0.0 || has_own_spin) {
        a if x != 1.0 => json!([p, e, a, x]),
        Some(a) => json!([p, e, a]),
        None => json!([p, e]),
    };
    let orbits = rows.iter().map(|row| row.orbit().map(listed));
    inputs["orbits"] = orbits.collect();
    inputs
}

/// Reads the list, has `share` solve the rows that are not yet done, and writes the results.
fn lead(job: &Job<'_>, share: impl FnOnce(Vec<Task>, Keep<'_>) -> Result<()>) -> Result<Report> {
    let arguments = job.arguments;
    let subject = job.subject;
    let names = arguments.columns.as_deref();
    let shared = Shared {
        spin: arguments.subject.spin,
        x: arguments.x.x,
    };
    let mut list = orbits::read(&arguments.orbits, names, shared)?;
    if let Some(cause) = contradiction(&list, subject, &arguments.subject) {
        return Err(orbits::refusal(&arguments.orbits, cause));
    }
    let inputs = inputs(arguments, subject, &list.rows);
    let is_spinning = matches!(subject, Subject::Field(_))
        && (list.rows.iter().filter_map(Row::orbit)).any(Elements::is_spinning);
    let kernels = &job.kernels[..1 + usize::from(is_spinning)].concat();
    let open = |path: &PathBuf| Folder::open(path, arguments.overwrite);
    let folder = arguments.out.as_ref().map(open).transpose()?;
    let mut checkpoint = None;
    let mut outcomes = BTreeMap::new();
    if let Some(folder) = &folder {
        orbits::resume::renumber(folder, &inputs, kernels, &list.rows)?;
        let (opened, saved) = Checkpoint::open::<Done>(folder, &inputs, kernels, &FILES)?;
        outcomes.extend(saved.into_iter().map(|done| (done.row, done.outcome)));
        checkpoint = Some(opened);
    }
    let redone = drop_faulty(&mut outcomes, &list.rows, subject, arguments);
    list.warnings.extend(redone);

    let mut tasks = Vec::new();
    for (row, entry) in (1..).zip(&list.rows) {
        if let Content::Refused(cause) = &entry.content {
            outcomes.insert(row, Err(Failure::Input(cause.clone())));
        } else if let Some(orbit) = entry.orbit().filter(|_| !outcomes.contains_key(&row)) {
            tasks.push(Task { row, orbit });
        }
    }
    let progress = Progress::new(tasks.len() as u64);
    let shared = Mutex::new(&mut outcomes);
    share(tasks, &|done: Done| {
        discotex_solvers::interrupt::check()?;
        let mut outcomes = shared.lock().unwrap_or_else(PoisonError::into_inner);
        checkpoint.iter().try_for_each(|file| file.append(&done))?;
        outcomes.insert(done.row, done.outcome);
        progress.add(0, 1);
        Ok(())
    })?;
    drop(progress);

    let mut report = results::report(folder.as_ref(), list, outcomes)?;
    if let Some((folder, checkpoint)) = folder.as_ref().zip(checkpoint) {
        folder.record("sweep", &inputs, kernels, &mut report)?;
        checkpoint.finish()?;
    }
    Ok(report)
}
