//! A sweep's tables and report. Each row is made as it is written, so a long list fits in memory.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::Serialize;

use super::Total;
use super::orbits::List;
use crate::commands::flux::CONVENTIONS;
use crate::failure::{Failure, Result};
use crate::output::folder::Folder;
use crate::output::json::Json;
use crate::output::rates::{RATE_COLUMNS, Rates};
use crate::output::report::{Report, streamed};
use crate::output::table::{Cell, Table, row};
use crate::output::totals::{CARTER_COLUMNS, COLUMNS, Totals};

const FLUXES: &str = "fluxes.csv";
const FAILURES: &str = "failures.csv";
pub const FILES: [&str; 2] = [FLUXES, FAILURES];
/// A longer table is not printed.
const MOST_ROWS_SHOWN: usize = 40;
/// The columns before those of the list. Those after the list's are written, but not printed.
const FIRST_COLUMNS: usize = 9;

#[derive(Serialize)]
struct Sweep {
    #[serde(serialize_with = "streamed")]
    orbits: Arc<Vec<Computed>>,
    #[serde(serialize_with = "streamed")]
    failures: Arc<Vec<Failed>>,
    conventions: &'static str,
}

#[derive(Serialize)]
struct Computed {
    row: usize,
    p: f64,
    e: f64,
    lmax: u32,
    #[serde(flatten)]
    totals: Totals,
    #[serde(skip_serializing_if = "Option::is_none")]
    spin: Option<f64>,
    x: f64,
    rates: Option<Rates>,
}

#[derive(Serialize)]
struct Failed {
    row: usize,
    line: usize,
    cause: String,
}

/// Writes the tables too, if there is a folder. `outcomes` are by the number of their row, counted from 1.
pub(super) fn report(
    folder: Option<&Folder>,
    list: List,
    mut outcomes: BTreeMap<usize, Result<Total>>,
) -> Result<Report> {
    let mut warnings = list.warnings.clone();
    let mut errors = Vec::new();
    let mut computed = Vec::new();
    let mut failed = Vec::new();
    let mut has_bad_input = false;
    for (row, entry) in (1..).zip(&list.rows) {
        let line = entry.line;
        let placed = |message: &String| format!("row {row} (line {line}): {message}");
        match (outcomes.remove(&row), entry.orbit()) {
            (Some(Ok(total)), Some(orbit)) => {
                warnings.extend(total.warnings.iter().map(placed));
                computed.push(Computed {
                    row,
                    p: orbit.p,
                    e: orbit.e,
                    lmax: total.lmax,
                    totals: total.totals(orbit),
                    spin: orbit.a.filter(|a| *a != 0.0),
                    x: orbit.x,
                    rates: total.rates,
                });
            }
            (Some(Err(failure)), _) => {
                let cause = failure.to_string();
                has_bad_input |= matches!(failure, Failure::Input(_));
                errors.push(placed(&cause));
                failed.push(Failed { row, line, cause });
            }
            _ => {}
        }
    }
    let sweep = Sweep {
        orbits: Arc::new(computed),
        failures: Arc::new(failed),
        conventions: CONVENTIONS,
    };
    let computed = &sweep.orbits;
    let failed = &sweep.failures;
    let mut report = Report {
        warnings,
        errors,
        streamed: vec![
            ("orbits", Json::list(computed, |rows| rows)),
            ("failures", Json::list(failed, |rows| rows)),
        ],
        ..Report::new(&sweep, "")
    };
    if !failed.is_empty() {
        report.warnings.push(format!(
            "{} of the rows could not be computed; `failures` has their causes",
            failed.len()
        ));
    }
    if let Some(folder) = folder {
        let shown = FIRST_COLUMNS + list.other_names().count();
        let table = flux_table(list, Arc::clone(computed));
        folder.table(FLUXES, &table, CONVENTIONS)?;
        if computed.len() <= MOST_ROWS_SHOWN {
            let table = table.first_columns(shown);
            report.text = format!("{table}\n{CONVENTIONS}\n");
        }
        let path = folder.path(FLUXES);
        report.text += &format!("{} orbits are in {}.", computed.len(), path.display());
        if failed.is_empty() {
            folder.remove(FAILURES)?;
        } else {
            let table = failure_table(Arc::clone(failed));
            folder.table(FAILURES, &table, "rows count from the one below the header")?;
            let summary = format!(
                "{} of {} rows failed; see {}",
                failed.len(),
                computed.len() + failed.len(),
                folder.path(FAILURES).display()
            );
            report.failure = Some(match has_bad_input {
                true => Failure::Input(summary),
                false => Failure::Computation(summary),
            });
        }
    }
    Ok(report)
}

fn flux_table(list: List, computed: Arc<Vec<Computed>>) -> Table {
    let ours = [&["p", "e"], &COLUMNS[..5], &["lmax", "row"]].concat();
    let last = [&CARTER_COLUMNS[..], &RATE_COLUMNS].concat();
    let renamed = |name: &str| match ours.contains(&name) || last.contains(&name) {
        true => format!("input_{name}"),
        false => name.to_owned(),
    };
    let mut header: Vec<_> = ours.iter().map(|&name| name.to_owned()).collect();
    header.extend(list.other_names().map(renamed));
    header.extend(last.iter().map(|&name| name.to_owned()));
    Table::streamed(header, computed.len(), move |i| {
        let orbit = &computed[i];
        let others = list.other_cells(&list.rows[orbit.row - 1]);
        (row![orbit.p, orbit.e].into_iter())
            .chain(orbit.totals.cells())
            .chain(row![orbit.lmax, orbit.row])
            .chain(others.into_iter().map(Cell::from))
            .chain(orbit.totals.carter_cells())
            .chain(Rates::cells(orbit.rates))
            .collect()
    })
}

fn failure_table(failed: Arc<Vec<Failed>>) -> Table {
    Table::streamed(["row", "line", "cause"], failed.len(), move |i| {
        row![failed[i].row, failed[i].line, failed[i].cause.as_str()]
    })
}
