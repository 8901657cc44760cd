//! A sweep's tables and report. Each row is made as it is written, so a long list fits in memory.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde_json::{Value, json};

use super::Total;
use super::orbits::{Elements, List};
use crate::commands::flux::CONVENTIONS;
use crate::failure::{Failure, Result};
use crate::output::folder::Folder;
use crate::output::json::Json;
use crate::output::report::{Report, merged};
use crate::output::table::{Cell, Table};
use crate::output::totals::COLUMNS;

const FLUXES: &str = "fluxes.csv";
const FAILURES: &str = "failures.csv";
pub const FILES: [&str; 2] = [FLUXES, FAILURES];
/// A longer table is not printed.
const MOST_ROWS_SHOWN: usize = 40;

struct Computed {
    row: usize,
    orbit: Elements,
    total: Total,
}

#[derive(serde::Serialize)]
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
    let json = json!({ "orbits": [], "failures": [], "conventions": CONVENTIONS });
    let mut report = Report::new(json, "").warning(&list.warnings);
    let mut computed = Vec::new();
    let mut failed = Vec::new();
    let mut has_bad_input = false;
    for (row, entry) in (1..).zip(&list.rows) {
        let line = entry.line;
        let placed = |message: &String| format!("row {row} (line {line}): {message}");
        match (outcomes.remove(&row), entry.orbit()) {
            (Some(Ok(total)), Some(orbit)) => {
                report.warnings.extend(total.warnings.iter().map(placed));
                computed.push(Computed { row, orbit, total });
            }
            (Some(Err(failure)), _) => {
                let cause = failure.to_string();
                has_bad_input |= matches!(failure, Failure::Input(_));
                report.errors.push(placed(&cause));
                failed.push(Failed { row, line, cause });
            }
            _ => {}
        }
    }
    let computed = Arc::new(computed);
    let failed = Arc::new(failed);
    if !failed.is_empty() {
        report.warnings.push(format!(
            "{} of the rows could not be computed; `failures` has their causes",
            failed.len()
        ));
    }
    if let Some(folder) = folder {
        let table = flux_table(list, Arc::clone(&computed));
        folder.table(FLUXES, &table, CONVENTIONS)?;
        if computed.len() <= MOST_ROWS_SHOWN {
            report.text = format!("{table}\n{CONVENTIONS}\n");
        }
        let path = folder.path(FLUXES);
        report.text += &format!("{} orbits are in {}.", computed.len(), path.display());
        if failed.is_empty() {
            folder.remove(FAILURES)?;
        } else {
            let table = failure_table(Arc::clone(&failed));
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
    let orbits = Json::list(computed.len(), move |i| computed[i].json());
    let failures = Json::list(failed.len(), move |i| json!(failed[i]));
    report.streamed = vec![("orbits", orbits), ("failures", failures)];
    Ok(report)
}

impl Computed {
    fn json(&self) -> Value {
        let Elements { p, e, a } = self.orbit;
        merged([
            json!({ "row": self.row, "p": p, "e": e, "lmax": self.total.lmax }),
            json!(self.total.totals(self.orbit)),
            a.into_iter()
                .filter(|a| *a != 0.0)
                .map(|a| ("spin", a))
                .collect(),
        ])
    }
}

fn flux_table(list: List, computed: Arc<Vec<Computed>>) -> Table {
    let ours = [&["p", "e"], &COLUMNS[..5], &["lmax", "row"]].concat();
    let renamed = |name: &str| match ours.contains(&name) {
        true => format!("input_{name}"),
        false => name.to_owned(),
    };
    let mut header: Vec<_> = ours.iter().map(|&name| name.to_owned()).collect();
    header.extend(list.other_names().map(renamed));
    Table::streamed(header, computed.len(), move |i| {
        let Computed { row, orbit, total } = &computed[i];
        let others = list.other_cells(&list.rows[row - 1]);
        ([orbit.p, orbit.e].map(Cell::from).into_iter())
            .chain(total.totals(*orbit).cells())
            .chain([f64::from(total.lmax).into(), (*row as f64).into()])
            .chain(others.into_iter().map(Cell::from))
            .collect()
    })
}

fn failure_table(failed: Arc<Vec<Failed>>) -> Table {
    Table::streamed(["row", "line", "cause"], failed.len(), move |i| {
        let Failed { row, line, cause } = &failed[i];
        vec![
            (*row as f64).into(),
            (*line as f64).into(),
            cause.as_str().into(),
        ]
    })
}
