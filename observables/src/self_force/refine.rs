//! A multipole at the particle, refined until its amplitudes agree between successive resolution levels.

use discotex_solvers::engine::{Candidate, Limit};
use discotex_solvers::{Result, Settings};

use super::moment::Orbital;
use super::multipole::{Multipole, TOLERANCE, multipole};
use crate::solve::refine::{ErrorEstimator, Measurement, Stopping, refine_levels};
use crate::solve::resolution::Resolution;

/// The coarsest level that comes near the tolerance of a circular orbit.
const FIRST_LEVEL: usize = 8;
/// The tolerance and the coarsest level of an eccentric orbit, where the time steps add rounding and each level costs far more.
const ECCENTRIC_TOLERANCE: f64 = 1e-9;
pub const FIRST_ECCENTRIC_LEVEL: usize = 6;
/// A level that lowers the error by less than this factor is limited by rounding, which grows with resolution.
const LEAST_GAIN: f64 = 10.0;

/// A multipole, and a second solution whose difference from it is its error.
#[derive(Clone)]
pub struct Compared {
    pub found: Multipole,
    pub check: Multipole,
}

/// The periodic multipole l. If any numerical parameter is given, the evolved one, checked against that.
pub fn refine(orbital: &Orbital<'_>, l: u32, control: &Settings) -> Result<Compared> {
    let is_circular = orbital.source.orbit.is_circular();
    let (coarsest, tolerance) = match is_circular {
        true => (FIRST_LEVEL, TOLERANCE),
        false => (FIRST_ECCENTRIC_LEVEL, ECCENTRIC_TOLERANCE),
    };
    let estimator = MultipoleEstimator {
        is_circular,
        tolerance,
        previous: None,
        first_pair: None,
    };
    let at = |level| multipole(orbital, l, level, &Settings::default());
    let steady = refine_levels(
        coarsest..=Resolution::FINEST,
        [estimator],
        Resolution::refinement,
        Stopping::Separately,
        |level, _| Ok(Some(vec![at(level)?])),
    )?
    .remove(0);
    if *control == Settings::default() {
        return Ok(steady);
    }
    let mut found = multipole(orbital, l, FIRST_LEVEL, control)?;
    found.compare(&steady.found);
    Ok(Compared {
        found,
        check: steady.found,
    })
}

struct MultipoleEstimator {
    is_circular: bool,
    tolerance: f64,
    previous: Option<Multipole>,
    /// On a circular orbit, the dissipative parts are taken from the two coarsest levels.
    first_pair: Option<Compared>,
}

impl ErrorEstimator for MultipoleEstimator {
    type Raw = Multipole;
    type Solution = Compared;
    type Output = Compared;

    fn measure(&mut self, mut found: Multipole, best_error: f64) -> Measurement<Compared> {
        let Some(check) = self.previous.replace(found.clone()) else {
            return Measurement::default();
        };
        found.compare(&check);
        let error = found.relative_scatter().max(found.change_of_means(&check));
        let solution = Compared { found, check };
        if self.is_circular {
            self.first_pair.get_or_insert_with(|| solution.clone());
        }
        let is_rounding = LEAST_GAIN * error > best_error;
        Measurement {
            candidate: (!is_rounding).then_some(Candidate {
                solution,
                error,
                allowed: self.tolerance,
            }),
            limit: is_rounding.then_some(Limit::Rounding),
            ..Measurement::default()
        }
    }

    fn finish(self, mut best: Compared, _: f64, limit: Option<Limit>) -> Compared {
        if let Some(first) = &self.first_pair {
            best.found.take_dissipation(&first.found);
            best.check.take_dissipation(&first.check);
        }
        best.found.limit = limit;
        best
    }
}
