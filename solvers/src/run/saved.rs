//! The checkpoint of a run.

use serde::{Deserialize, Serialize};

use super::adaptive::AdaptiveSolver;
use super::fixed::FixedRun;
use super::pass::PassState;
use super::record::{OutputPlan, Record, Row, Snapshot};
use discotex_core::error::Result;
use discotex_core::space::slice::Pair;

/// The single entry of a checkpoint. The names of its fields, and of all fields within them, are part of that format.
#[derive(Default, Serialize, Deserialize)]
pub struct Saved {
    /// Of the evolution with fixed parameters: the number of steps so far, the field, and the times and values
    /// of its series and its snapshots.
    steps: u64,
    field: Vec<Pair>,
    series: Vec<(f64, Vec<Pair>)>,
    snapshots: Vec<(f64, Vec<Pair>)>,
    /// The passes so far, and the one under way.
    #[serde(default, rename = "search")]
    pub(super) adaptive: Option<AdaptiveSolver>,
    #[serde(default)]
    pub(super) pass: Option<PassState>,
}

impl Saved {
    pub(super) fn of(FixedRun { evolution, record }: &FixedRun) -> Self {
        let row = |row: &Row| (row.time, row.values.clone());
        let frame = |frame: &Snapshot| (frame.time, frame.values.clone());
        Self {
            steps: evolution.steps_taken(),
            field: evolution.whole(),
            series: record.series.iter().map(row).collect(),
            snapshots: record.snapshots.iter().map(frame).collect(),
            ..Self::default()
        }
    }

    pub(super) fn restore(self, fixed: &mut FixedRun, plan: &OutputPlan) -> Result<()> {
        fixed.evolution.restore(self.steps, &self.field)?;
        let row = |(time, values)| Row {
            time,
            values,
            errors: Vec::new(),
        };
        let frame = |(time, values)| Snapshot {
            time,
            values,
            ..Snapshot::default()
        };
        fixed.record = Record {
            series: self.series.into_iter().map(row).collect(),
            snapshots: self.snapshots.into_iter().map(frame).collect(),
        };
        fixed.update(plan);
        Ok(())
    }
}
