//! The part of a run that has control factors of its own.

use super::record::{Frame, Outcome, Plan, Record, Row, Sizes};
use crate::error::Result;
use crate::solve::evolution::Evolution;

/// The nodes times steps between two pauses.
const STRETCH: u64 = 100_000;

pub struct Fixed {
    pub evolution: Evolution,
    pub record: Record,
}

impl Fixed {
    pub fn is_done(&self) -> bool {
        self.evolution.steps_taken() == self.evolution.factors().steps
    }

    /// Keeps what is due now. Doing so twice changes nothing.
    pub fn look(&mut self, plan: &Plan) {
        let (evolution, time) = (&self.evolution, self.evolution.time());
        let [row, snapshot] = plan
            .next(&self.record)
            .map(|tick| tick == Some(evolution.steps_taken()));
        if row {
            let values = evolution.read(|slice| plan.values(slice));
            self.record.series.push(Row {
                time,
                values,
                errors: Vec::new(),
            });
        }
        if snapshot {
            self.record.snapshots.push(Frame {
                time,
                values: evolution.field(),
                ..Frame::default()
            });
        }
    }

    /// Takes some steps.
    pub fn advance(&mut self, plan: &Plan) -> Result<()> {
        let until_stop = plan
            .next_stop(&self.record)
            .saturating_sub(self.evolution.steps_taken());
        let most = 1 + STRETCH / self.evolution.nodes().len() as u64;
        self.evolution.advance(until_stop.clamp(1, most))?;
        self.look(plan);
        Ok(())
    }

    /// The solution, with no errors yet.
    pub fn outcome(&self) -> Outcome {
        let (evolution, values) = (&self.evolution, self.evolution.field());
        let field = values.iter().map(|[psi, _]| psi.norm()).fold(0.0, f64::max);
        Outcome {
            basis: evolution.basis().clone(),
            record: self.record.clone(),
            last: Frame {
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
