//! A run's state as it is stored.

use serde::{Deserialize, Serialize};

use super::fixed::Fixed;
use super::pass::Progress;
use super::record::{Frame, Plan, Record, Row};
use super::search::Search;
use crate::error::Result;
use crate::space::slice::Pair;

/// It is a checkpoint's one entry, so its fields, and all within them, are part of that format.
#[derive(Default, Serialize, Deserialize)]
pub struct Saved {
    /// Of the evolution with control factors: the steps so far, the field, and the times and values
    /// of its series and its snapshots.
    steps: u64,
    field: Vec<Pair>,
    series: Vec<(f64, Vec<Pair>)>,
    snapshots: Vec<(f64, Vec<Pair>)>,
    /// The passes so far, and the one under way.
    #[serde(default)]
    pub(super) search: Option<Search>,
    #[serde(default)]
    pub(super) pass: Option<Progress>,
}

impl Saved {
    pub(super) fn of(Fixed { evolution, record }: &Fixed) -> Self {
        Self {
            steps: evolution.steps_taken(),
            field: evolution.whole(),
            series: record
                .series
                .iter()
                .map(|row| (row.time, row.values.clone()))
                .collect(),
            snapshots: record
                .snapshots
                .iter()
                .map(|frame| (frame.time, frame.values.clone()))
                .collect(),
            ..Self::default()
        }
    }

    pub(super) fn restore(self, fixed: &mut Fixed, plan: &Plan) -> Result<()> {
        fixed.evolution.restore(self.steps, &self.field)?;
        let row = |(time, values)| Row {
            time,
            values,
            errors: Vec::new(),
        };
        let frame = |(time, values)| Frame {
            time,
            values,
            ..Frame::default()
        };
        fixed.record = Record {
            series: self.series.into_iter().map(row).collect(),
            snapshots: self.snapshots.into_iter().map(frame).collect(),
        };
        fixed.look(plan);
        Ok(())
    }
}
