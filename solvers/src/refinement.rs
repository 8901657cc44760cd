//! Refinement to a tolerance.
//!
//! The caller solves at one resolution level after another, and estimates the error of each solution.
//! A [`Refinement`] keeps the best one, decides when to stop, and records what limited the accuracy.
//! Checkpoints store these types, so the names of their fields and variants are part of that format.

use serde::{Deserialize, Serialize};

/// A level counts as progress if it lowers the error by this factor.
const PROGRESS: f64 = 3.0;
/// If a finer level has a larger error than the best one, the best is given at least that error over this.
const CONTRADICTION: f64 = 10.0;

/// A solution at one resolution.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Candidate<T> {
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
    /// Finer levels did not lower the error.
    Stalled,
    /// The limit on the number of nodes.
    Nodes,
    /// The limit on the cost of one solution.
    Work,
    /// There is no finer level.
    #[serde(rename = "Ladder")]
    FinestLevel,
}

impl std::fmt::Display for Limit {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::Rounding => "rounding errors limit it",
            Self::Stalled => {
                "refining no longer helps, as happens where the field is not smooth or its jumps lose their digits"
            }
            Self::Nodes => "a finer mesh would exceed the limit on nodes",
            Self::Work => {
                "a finer solution would exceed the limit on work, as happens where the field is not smooth"
            }
            Self::FinestLevel => "the finest resolution was reached",
        })
    }
}

/// The state of the refinement of one result.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Refinement<T> {
    best: Option<Candidate<T>>,
    /// How many more levels in a row may make no progress, and how many at first.
    patience: u32,
    full_patience: u32,
    is_met: bool,
    limit: Option<Limit>,
}

impl<T> Refinement<T> {
    /// A refinement that gives up after `patience` levels in a row without progress.
    pub fn new(patience: u32) -> Self {
        Self {
            best: None,
            patience,
            full_patience: patience,
            is_met: false,
            limit: None,
        }
    }

    /// Whether a finer level is needed.
    pub fn is_open(&self) -> bool {
        !self.is_met && self.limit.is_none()
    }

    /// Records the solution at the next level.
    pub fn take(&mut self, candidate: Candidate<T>) {
        let before = self.best.as_ref().map_or(f64::INFINITY, |best| best.error);
        self.is_met = candidate.error <= candidate.allowed;
        self.patience = match candidate.error * PROGRESS <= before {
            true => self.full_patience,
            false => self.patience.saturating_sub(1),
        };
        if self.patience == 0 {
            self.stop(Limit::Stalled);
        }
        match &mut self.best {
            Some(best)
                if candidate.error >= before && candidate.error.is_finite() && !self.is_met =>
            {
                best.error = before.max(candidate.error / CONTRADICTION);
            }
            best => *best = Some(candidate),
        }
    }

    /// Raises the error of the best solution to at least this, for a reason that the caller has found.
    pub fn doubt(&mut self, error: f64) {
        if let Some(best) = &mut self.best {
            best.error = best.error.max(error);
        }
    }

    /// Ends a refinement that is still going, for a reason that the caller has found.
    pub fn stop(&mut self, limit: Limit) {
        if self.is_open() {
            self.limit = Some(limit);
        }
    }

    /// The solution with the least error so far.
    pub fn best(&self) -> Option<&Candidate<T>> {
        self.best.as_ref()
    }

    /// What ended the refinement short of its tolerance, if anything did.
    pub fn limit(&self) -> Option<Limit> {
        self.limit
    }

    /// The solution with the least error.
    pub fn into_best(self) -> Option<Candidate<T>> {
        self.best
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn refined(errors: &[f64]) -> Refinement<usize> {
        let mut refinement = Refinement::new(2);
        for (solution, &error) in errors.iter().enumerate() {
            assert!(refinement.is_open());
            refinement.take(Candidate {
                solution,
                error,
                allowed: 1e-6,
            });
        }
        refinement
    }

    #[test]
    fn refinement_ends_at_the_first_level_that_meets_the_tolerance() {
        let refinement = refined(&[f64::INFINITY, 1e-2, 2e-2, 1e-7]);
        assert!(!refinement.is_open() && refinement.limit().is_none());
        assert_eq!(refinement.into_best().unwrap().solution, 3);
    }

    #[test]
    fn a_best_solution_that_finer_ones_contradict_loses_its_small_error() {
        let refinement = refined(&[1e-2, 1e-5, 0.5, 0.25]);
        assert_eq!(refinement.limit(), Some(Limit::Stalled));
        let best = refinement.into_best().unwrap();
        assert_eq!((best.solution, best.error), (1, 0.05));
    }
}
