//! The evolution with fixed numerical parameters, as part of a run.

use super::record::{Outcome, OutputPlan, Record, Row, Sizes, Snapshot};
use discotex_core::error::Result;
use discotex_core::evolution::Evolution;

/// The work, in nodes times steps, of one call of [`FixedRun::advance`].
const WORK_PER_CALL: u64 = 100_000;

pub struct FixedRun {
    pub evolution: Evolution,
    pub record: Record,
}

impl FixedRun {
    pub fn is_done(&self) -> bool {
        self.evolution.steps_taken() == self.evolution.factors().steps
    }

    /// Records any output that is due now. It is idempotent.
    pub fn update(&mut self, plan: &OutputPlan) {
        let evolution = &self.evolution;
        let time = self.evolution.time();
        let [row, snapshot] = plan.due_at(evolution.steps_taken() as f64, &self.record);
        if row {
            let values = evolution.read(|slice| plan.values(slice));
            self.record.series.push(Row {
                time,
                values,
                errors: Vec::new(),
            });
        }
        if snapshot {
            self.record.snapshots.push(Snapshot {
                time,
                values: evolution.field(),
                ..Snapshot::default()
            });
        }
    }

    /// Takes some steps.
    pub fn advance(&mut self, plan: &OutputPlan) -> Result<()> {
        let stop = plan.next_stop(&self.record);
        let until_stop = stop.saturating_sub(self.evolution.steps_taken());
        let most = 1 + WORK_PER_CALL / self.evolution.nodes().len() as u64;
        self.evolution.advance(until_stop.clamp(1, most))?;
        self.update(plan);
        Ok(())
    }

    /// The solution, with no errors yet.
    pub fn outcome(&self) -> Outcome {
        let evolution = &self.evolution;
        let values = self.evolution.field();
        let field = values.iter().map(|[psi, _]| psi.norm()).fold(0.0, f64::max);
        Outcome {
            basis: evolution.basis().clone(),
            record: self.record.clone(),
            last: Snapshot {
                time: evolution.time(),
                values,
                errors: Vec::new(),
                cut: evolution.cut(),
            },
            errors: Vec::new(),
            sizes: Sizes {
                field,
                places: Vec::new(),
            },
        }
    }
}
