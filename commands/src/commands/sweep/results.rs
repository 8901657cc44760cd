//! A sweep's tables and report. Each row is made as it is written, so a long list fits in memory.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde_json::{Value, json};

use super::Total;
use super::orbits::{Elements, List};
use crate::commands::flux::{CONVENTIONS, KEYS, cells, keyed};
use crate::failure::{Failure, Result};
use crate::output::folder::Folder;
use crate::output::json::Json;
use crate::output::note;
use crate::output::report::{Report, merged};
use crate::output::table::{Cell, Table};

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

struct Failed {
    row: usize,
    line: usize,
    cause: String,
}

/// `outcomes` are by the number of their row, counted from 1.
pub(super) fn write(
    folder: &Folder,
    list: List,
    mut outcomes: BTreeMap<usize, Result<Total>>,
) -> Result<Report> {
    let (mut computed, mut failed, mut status) = (Vec::new(), Vec::new(), 0);
    let mut warnings = list.warnings.clone();
    for (row, entry) in (1..).zip(&list.rows) {
        let line = entry.line;
        match (outcomes.remove(&row), entry.orbit()) {
            (Some(Ok(total)), Some(orbit)) => {
                let placed = |warning| format!("row {row} (line {line}): {warning}");
                warnings.extend(total.warnings.iter().map(placed));
                computed.push(Computed { row, orbit, total });
            }
            (Some(Err(failure)), _) => {
                note("error", &format!("row {row} (line {line}): {failure}"));
                status = failure.status().max(status);
                failed.push(Failed {
                    row,
                    line,
                    cause: failure.to_string(),
                });
            }
            _ => {}
        }
    }
    let (computed, failed) = (Arc::new(computed), Arc::new(failed));
    let summary = format!(
        "{} of {} rows failed; see {}",
        failed.len(),
        computed.len() + failed.len(),
        folder.path(FAILURES).display()
    );
    let table = flux_table(list, Arc::clone(&computed));
    folder.table(FLUXES, &table, CONVENTIONS)?;
    if failed.is_empty() {
        folder.remove(FAILURES)?;
    } else {
        let table = failure_table(Arc::clone(&failed));
        folder.table(FAILURES, &table, "rows count from the one below the header")?;
    }
    let shown = match computed.len() <= MOST_ROWS_SHOWN {
        true => format!("{table}\n{CONVENTIONS}\n"),
        false => String::new(),
    };
    let text = format!(
        "{shown}{} orbits are in {}.",
        computed.len(),
        folder.path(FLUXES).display()
    );
    let orbits = Json::list(computed.len(), move |i| computed[i].json());
    let failures = Json::list(failed.len(), move |i| failed[i].json());
    Ok(Report {
        failure: match status {
            0 => None,
            2 => Some(Failure::Input(summary)),
            _ => Some(Failure::Computation(summary)),
        },
        streamed: vec![("orbits", orbits), ("failures", failures)],
        warnings,
        ..Report::new(
            json!({ "orbits": [], "failures": [], "conventions": CONVENTIONS }),
            text,
        )
    })
}

impl Computed {
    fn json(&self) -> Value {
        let Elements { p, e, a } = self.orbit;
        merged([
            json!({ "row": self.row, "p": p, "e": e, "lmax": self.total.lmax }),
            keyed(self.total.fluxes, self.total.errors(self.orbit)).collect(),
            a.into_iter()
                .filter(|a| *a != 0.0)
                .map(|a| ("spin", a))
                .collect(),
        ])
    }
}

impl Failed {
    fn json(&self) -> Value {
        json!({ "row": self.row, "line": self.line, "cause": self.cause })
    }
}

fn flux_table(list: List, computed: Arc<Vec<Computed>>) -> Table {
    let ours: Vec<_> = ["p", "e"]
        .into_iter()
        .chain(KEYS)
        .chain(["lmax", "row"])
        .collect();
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
            .chain(cells(total.fluxes, total.errors(*orbit)))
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
