//! `discotex sweep`.

#[cfg(feature = "mpi")]
mod cluster;
mod launcher;
mod orbits;

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use discotex::internal::check_options;
use discotex::{Field, FluxOptions, Orbit};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

pub use self::launcher::is_on_cluster;
use self::orbits::List;
use super::flux::{CONVENTIONS, KEYS, cells, kernels, keyed, numbers};
use crate::cli::arguments::{Control, FieldChoice, ModeSum};
use crate::cli::failure::{Failure, Result};
use crate::cli::output::checkpoint::Checkpoint;
use crate::cli::output::folder::Folder;
use crate::cli::output::note;
use crate::cli::output::progress::Progress;
use crate::cli::output::report::{Report, merged};
use crate::cli::output::table::{Cell, Table};

const FILES: [&str; 2] = ["fluxes.csv", "failures.csv"];

/// Compute the total fluxes of each orbit in a CSV file with columns p and e
///
/// Each finished row goes into a checkpoint, and the same command goes on from it. A build with the
/// feature `mpi` shares the rows between the ranks of `mpirun`.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  discotex sweep orbits.csv --lmax 8 --out survey")]
pub struct Arguments {
    /// The orbits. Other columns are copied to the result
    #[arg(value_name = "ORBITS.csv")]
    orbits: PathBuf,
    /// The folder for fluxes.csv
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Replace results that are there already
    #[arg(long)]
    overwrite: bool,
    #[command(flatten)]
    field: FieldChoice,
    #[command(flatten)]
    sum: ModeSum,
    #[command(flatten)]
    control: Control,
}

#[derive(Serialize, Deserialize)]
struct Task {
    row: usize,
    orbit: [f64; 2],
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
}

fn solve(field: Field, options: &FluxOptions, Task { row, orbit: [p, e] }: Task) -> Done {
    let fluxes = Orbit::new(p, e).and_then(|orbit| discotex::flux(field, orbit, options));
    let outcome = fluxes.map_err(Failure::from).map(|fluxes| Total {
        fluxes: numbers(&fluxes.total),
        lmax: fluxes.modes.last().map_or(0, |(mode, _)| mode.l),
        warnings: fluxes.warnings,
    });
    Done { row, outcome }
}

type Keep<'a> = &'a (dyn Fn(Done) -> Result<()> + Sync);

pub fn execute(arguments: &Arguments) -> Result<Report> {
    let mut options = arguments.sum.options();
    options.control = arguments.control.settings();
    check_options(arguments.field.field, &options)?;
    let work = |task: Task| solve(arguments.field.field, &options, task);
    launcher::launch(arguments, work)
}

/// Reads the list, has `share` do the rows that are not yet done, and writes the results.
fn lead(
    arguments: &Arguments,
    share: impl FnOnce(Vec<Task>, Keep<'_>) -> Result<()>,
) -> Result<Report> {
    let (list, field) = (orbits::read(&arguments.orbits)?, arguments.field.field);
    let named = list
        .others
        .iter()
        .position(|name| name.eq_ignore_ascii_case("field"));
    if let Some(row) = list
        .rows
        .iter()
        .find(|row| named.is_some_and(|i| !row.others[i].eq_ignore_ascii_case(field.name())))
    {
        let cause = format!(
            "line {} names another field than --field {}; a sweep has one field",
            row.line,
            field.name()
        );
        return Err(Failure::reading(&arguments.orbits, cause));
    }
    let orbits: Value = list
        .rows
        .iter()
        .map(|row| json!(row.orbit.as_ref().ok()))
        .collect();
    let inputs = merged([
        json!({ "field": field.name() }),
        arguments.sum.json(),
        arguments.control.json(),
        json!({ "orbits": orbits }),
    ]);
    let (folder, kernels) = (
        Folder::open(&arguments.out, arguments.overwrite)?,
        kernels(field)?,
    );
    let (checkpoint, saved) = Checkpoint::open::<Done>(&folder, &inputs, &kernels, &FILES)?;

    let mut outcomes: BTreeMap<_, _> = saved
        .into_iter()
        .map(|done| (done.row, done.outcome))
        .collect();
    let mut tasks = Vec::new();
    for (row, entry) in (1..).zip(&list.rows) {
        match &entry.orbit {
            Err(cause) => drop(outcomes.insert(row, Err(Failure::Input(cause.clone())))),
            Ok(orbit) if !outcomes.contains_key(&row) => tasks.push(Task { row, orbit: *orbit }),
            Ok(_) => {}
        }
    }
    let (progress, outcomes) = (Progress::new(tasks.len() as u64), Mutex::new(outcomes));
    share(tasks, &|done: Done| {
        let mut outcomes = outcomes.lock().unwrap_or_else(PoisonError::into_inner);
        checkpoint.append(&done)?;
        outcomes.insert(done.row, done.outcome);
        progress.add(0, 1);
        Ok(())
    })?;
    drop(progress);

    let report = write(
        &folder,
        &list,
        outcomes
            .into_inner()
            .unwrap_or_else(PoisonError::into_inner),
    )?;
    folder.record("sweep", &inputs, &kernels, &report)?;
    checkpoint.finish().map(|()| report)
}

fn write(folder: &Folder, list: &List, outcomes: BTreeMap<usize, Result<Total>>) -> Result<Report> {
    let ours: Vec<_> = ["p", "e"]
        .into_iter()
        .chain(KEYS)
        .chain(["lmax", "row"])
        .collect();
    let renamed = |name: &String| {
        if ours.contains(&name.as_str()) {
            format!("input_{name}")
        } else {
            name.clone()
        }
    };
    let mut table = Table::new(
        ours.iter()
            .map(|name| (*name).to_owned())
            .chain(list.others.iter().map(renamed)),
    );
    let mut failures = Table::new(["row", "line", "cause"]);
    let (mut rows, mut failed, mut warnings, mut status) = (Vec::new(), Vec::new(), Vec::new(), 0);
    for (entry, (row, outcome)) in list.rows.iter().zip(outcomes) {
        let (place, [p, e]) = (
            format!("row {row} (line {})", entry.line),
            entry.orbit.clone().unwrap_or_default(),
        );
        match outcome {
            Ok(Total {
                fluxes,
                lmax,
                warnings: found,
            }) => {
                let numbers = [p.into(), e.into()].into_iter().chain(cells(fluxes));
                let others = entry.others.iter().map(|text| Cell::from(text.as_str()));
                table.push(
                    numbers
                        .chain([f64::from(lmax).into(), (row as f64).into()])
                        .chain(others),
                );
                rows.push(merged([
                    json!({ "row": row, "p": p, "e": e, "lmax": lmax }),
                    keyed(fluxes),
                ]));
                warnings.extend(found.iter().map(|warning| format!("{place}: {warning}")));
            }
            Err(failure) => {
                note("error", &format!("{place}: {failure}"));
                failures.push([
                    (row as f64).into(),
                    (entry.line as f64).into(),
                    failure.to_string().into(),
                ]);
                failed
                    .push(json!({ "row": row, "line": entry.line, "cause": failure.to_string() }));
                status = failure.status().max(status);
            }
        }
    }
    folder.table(FILES[0], &table, CONVENTIONS)?;
    if failed.is_empty() {
        folder.remove(FILES[1])?;
    } else {
        folder.table(
            FILES[1],
            &failures,
            "rows count from the one below the header",
        )?;
    }
    let summary = format!(
        "{} of {} rows failed; see {}",
        failed.len(),
        list.rows.len(),
        folder.path(FILES[1]).display()
    );
    let shown = if rows.len() <= 40 {
        format!("{table}\n{CONVENTIONS}\n")
    } else {
        String::new()
    };
    let text = format!(
        "{shown}{} orbits are in {}.",
        rows.len(),
        folder.path(FILES[0]).display()
    );
    Ok(Report {
        failure: match status {
            0 => None,
            2 => Some(Failure::Input(summary)),
            _ => Some(Failure::Computation(summary)),
        },
        ..Report::new(
            json!({ "orbits": rows, "failures": failed, "conventions": CONVENTIONS }),
            text,
        )
        .warning(&warnings)
    })
}
