//! Climbs the ladder of resolutions until a multipole's amplitudes agree between two neighbours.

use discotex_runtime::engine::{Limit, Rung};
use discotex_runtime::{Result, Settings};

use super::moment::Orbital;
use super::multipole::{Multipole, TOLERANCE, multipole};
use crate::solve::resolution::Resolution;

/// The coarsest level that comes near the tolerance of a circular orbit.
const FIRST_LEVEL: usize = 8;
/// The tolerance and the coarsest level of an eccentric orbit, where the time steps add rounding and each level costs far more.
const ECCENTRIC_TOLERANCE: f64 = 1e-9;
pub const FIRST_ECCENTRIC_LEVEL: usize = 6;
/// A level that gains less than this shows only rounding, of which the finer has more.
const LEAST_GAIN: f64 = 10.0;

/// A multipole, and a second solution whose distance from it is its error.
pub struct Compared {
    pub found: Multipole,
    pub check: Multipole,
}

/// The steady multipole l or, if any control factor is given, the evolved one beside it.
pub fn refine(orbital: &Orbital<'_>, l: u32, control: &Settings) -> Result<Compared> {
    let steady = climb(orbital, l)?;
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

fn climb(orbital: &Orbital<'_>, l: u32) -> Result<Compared> {
    let at = |level: usize| multipole(orbital, l, level, &Settings::default());
    let is_circular = orbital.source.orbit.is_circular();
    let (coarsest, allowed) = if is_circular {
        (FIRST_LEVEL, TOLERANCE)
    } else {
        (FIRST_ECCENTRIC_LEVEL, ECCENTRIC_TOLERANCE)
    };
    let (mut climb, mut before) = (Resolution::climb(), at(coarsest)?);
    let mut first = None;
    for level in coarsest + 1..=Resolution::FINEST {
        let mut found = at(level)?;
        let check = std::mem::replace(&mut before, found.clone());
        found.compare(&check);
        let error = found.relative_scatter().max(found.change_of_means(&check));
        if is_circular {
            first.get_or_insert_with(|| [found.clone(), check.clone()]);
        }
        if climb
            .best()
            .is_some_and(|best| LEAST_GAIN * error > best.error)
        {
            climb.stop(Limit::Rounding);
            break;
        }
        climb.take(Rung {
            solution: Compared { found, check },
            error,
            allowed,
        });
        if !climb.is_open() {
            break;
        }
    }
    climb.stop(Limit::Ladder);
    let limit = climb.limit();
    let mut best = climb
        .into_best()
        .expect("the ladder has a level above the first")
        .solution;
    for (kept, first) in [&mut best.found, &mut best.check]
        .into_iter()
        .zip(first.iter().flatten())
    {
        kept.take_dissipation(first);
    }
    best.found.limit = limit;
    Ok(best)
}
