//! Refinement to a tolerance: the one way in which any result climbs from coarse solutions to fine.
//!
//! The caller solves at one rung after another, and says how far each solution may be from the
//! truth. A [`Climb`] keeps the best, and decides when to stop and what to blame.

use serde::{Deserialize, Serialize};

/// A rung counts as progress if it lowers the error by this factor.
const PROGRESS: f64 = 3.0;
/// A finer rung that is worse casts doubt on the best one, whose error is then at least its own over this.
const DOUBT: f64 = 10.0;

/// A solution at one resolution.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Rung<T> {
    /// The solution.
    pub solution: T,
    /// An estimate of its error, which is infinite if there is nothing to compare it with.
    pub error: f64,
    /// The error that is allowed, in the same units.
    pub allowed: f64,
}

/// What kept a result from its tolerance.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Limit {
    /// Double precision.
    Rounding,
    /// Finer rungs brought no gain.
    Stalled,
    /// The most nodes.
    Nodes,
    /// The most work.
    Work,
    /// There is no finer rung.
    Ladder,
}

impl std::fmt::Display for Limit {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::Rounding => "rounding errors limit it",
            Self::Stalled => {
                "refining no longer helps, as happens where the field is not smooth or its jumps lose their digits"
            }
            Self::Nodes => "a finer mesh would pass the limit on nodes",
            Self::Work => {
                "a finer solution would pass the limit on work, as happens where the field is not smooth"
            }
            Self::Ladder => "the finest resolution was reached",
        })
    }
}

/// One result on its way up.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Climb<T> {
    best: Option<Rung<T>>,
    /// How many more rungs in a row may bring no progress, and how many at first.
    patience: u32,
    full_patience: u32,
    is_met: bool,
    limit: Option<Limit>,
}

impl<T> Climb<T> {
    /// A climb that gives up after `patience` rungs in a row without progress.
    pub fn new(patience: u32) -> Self {
        Self {
            best: None,
            patience,
            full_patience: patience,
            is_met: false,
            limit: None,
        }
    }

    /// Whether another rung is wanted.
    pub fn is_open(&self) -> bool {
        !self.is_met && self.limit.is_none()
    }

    /// Takes the next rung.
    pub fn take(&mut self, rung: Rung<T>) {
        let before = self.best.as_ref().map_or(f64::INFINITY, |best| best.error);
        self.is_met = rung.error <= rung.allowed;
        self.patience = match rung.error * PROGRESS <= before {
            true => self.full_patience,
            false => self.patience.saturating_sub(1),
        };
        if self.patience == 0 {
            self.stop(Limit::Stalled);
        }
        match &mut self.best {
            Some(best) if rung.error >= before && rung.error.is_finite() && !self.is_met => {
                best.error = before.max(rung.error / DOUBT);
            }
            best => *best = Some(rung),
        }
    }

    /// Raises the error of the best rung to at least this, for a reason that the caller has found.
    pub fn doubt(&mut self, error: f64) {
        if let Some(best) = &mut self.best {
            best.error = best.error.max(error);
        }
    }

    /// Ends a climb that is still open, for a reason that the caller has found.
    pub fn stop(&mut self, limit: Limit) {
        if self.is_open() {
            self.limit = Some(limit);
        }
    }

    /// The rung with the least error so far.
    pub fn best(&self) -> Option<&Rung<T>> {
        self.best.as_ref()
    }

    /// What ended the climb short of its tolerance, if anything did.
    pub fn limit(&self) -> Option<Limit> {
        self.limit
    }

    /// The rung with the least error.
    pub fn into_best(self) -> Option<Rung<T>> {
        self.best
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn climbed(errors: &[f64]) -> Climb<usize> {
        let mut climb = Climb::new(2);
        for (solution, &error) in errors.iter().enumerate() {
            assert!(climb.is_open());
            climb.take(Rung {
                solution,
                error,
                allowed: 1e-6,
            });
        }
        climb
    }

    #[test]
    fn a_climb_ends_at_the_first_rung_that_is_good_enough() {
        let climb = climbed(&[f64::INFINITY, 1e-2, 2e-2, 1e-7]);
        assert!(!climb.is_open() && climb.limit().is_none());
        assert_eq!(climb.into_best().unwrap().solution, 3);
    }

    #[test]
    fn a_best_rung_that_finer_ones_contradict_loses_its_small_error() {
        let climb = climbed(&[1e-2, 1e-5, 0.5, 0.25]);
        assert_eq!(climb.limit(), Some(Limit::Stalled));
        let best = climb.into_best().unwrap();
        assert_eq!((best.solution, best.error), (1, 0.05));
    }
}
