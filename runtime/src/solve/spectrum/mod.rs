//! Quasinormal frequencies: the zeros of the Wronskian of the two boundaries' own solutions.
//!
//! 1. `wronskian` evaluates it. Solutions start at a `horizon`, at null `infinity` or at a wall, and
//!    `transport` carries them along the real `axis`, and along complex rays within a valid `sector`.
//!    `approach` chooses between those routes.
//! 2. `contour` counts its zeros in a rectangle by the argument principle.
//! 3. `zeros` finds them all, each on three paths whose differences give its error.
//! 4. `search` enlarges the rectangle until it holds the frequencies that are wanted.

mod approach;
mod axis;
mod coefficients;
mod contour;
mod horizon;
mod infinity;
mod search;
mod sector;
mod transport;
mod wronskian;
mod zeros;

use num_complex::Complex64;

use self::search::{Aim, Search};
use self::wronskian::Wronskian;
use crate::error::Result;
use crate::problem::equation::Equation;
use crate::problem::kernel::Side;
use crate::{limits, require};

/// A free oscillation exp(−iωt).
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Frequency {
    /// ω, which is conjugate to t.
    pub omega: Complex64,
    /// An estimate of its absolute error.
    pub error: f64,
}

/// A rectangle of the ω plane in which the quasinormal frequencies were counted, and all were found.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Region {
    /// The least Re ω, and the largest.
    pub re: [f64; 2],
    /// The least Im ω, and the largest.
    pub im: [f64; 2],
    /// If a branch cut enters the rectangle, the strip with |Re ω| and Im ω below this is left out.
    pub cut: Option<f64>,
    /// The number of frequencies in it, with their multiplicities.
    pub zeros: usize,
}

/// The result of a search for quasinormal frequencies.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Spectrum {
    /// The least damped first, or the nearest. No frequency of the region is missing between them.
    pub frequencies: Vec<Frequency>,
    /// If those are too few, others that were found where the count failed. Any number may be
    /// missing before and between them.
    pub uncounted: Vec<Frequency>,
    /// There is none if no count succeeded.
    pub region: Option<Region>,
    /// Why there are fewer `frequencies` than were asked for.
    pub warning: Option<String>,
}

/// What keeps the zeros from being counted or found.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
enum Obstacle {
    #[error("rounding hides the Wronskian, or it is not analytic")]
    Rounding,
    #[error("no expansion about a boundary is valid")]
    Boundary,
    #[error("the spheroidal eigenvalue has a branch point")]
    Spheroidal,
    #[error("the search reached its limit of work")]
    Effort,
}

/// The `count` frequencies that are least damped, or nearest to a given one.
pub fn spectrum(equation: &Equation, count: usize, near: Option<Complex64>) -> Result<Spectrum> {
    require!(
        (1..=limits::FREQUENCIES).contains(&count),
        "the number of frequencies must be from 1 to {}, not {count}",
        limits::FREQUENCIES
    );
    if let Some(near) = near {
        require!(
            near.norm() <= limits::FREQUENCY,
            "the frequency to search near must be at most {:e} in size, not {near}",
            limits::FREQUENCY
        );
    }
    let lapse = equation.chart_slopes(equation.near(Side::Below, 0.5))[0];
    let aim = near.map_or(Aim::LeastDamped, |near| Aim::Near(near * lapse));
    let wronskian = Wronskian::new(equation)?;
    let mut search = Search::new(&wronskian, !equation.shape().is_complex);
    let outcome = search.run(aim, count);
    let region = (outcome.searched).map(|rectangle| search.region(aim, rectangle, lapse));
    let counted = outcome.frequencies.len();
    if outcome.obstacle.is_some() {
        search.salvage(aim, count);
    }
    crate::interrupt::check()?;
    let mut uncounted = search.ranked(aim, |omega| {
        !outcome.frequencies.iter().any(|one| one.omega == omega)
    });
    uncounted.truncate(count - counted);

    let shortfall = format!("only {counted} of {count} frequencies could be confirmed by counting");
    let warning = (counted < count).then(|| match (outcome.obstacle, region) {
        (Some(obstacle), Some(_)) => format!("{shortfall}: beyond the searched region, {obstacle}"),
        (Some(obstacle), None) => format!("{shortfall}: {obstacle}"),
        (None, _) => format!("{shortfall}: the searched region has no more"),
    });
    let in_t = |one: Frequency| Frequency {
        omega: one.omega / lapse,
        error: one.error / lapse,
    };
    Ok(Spectrum {
        frequencies: outcome.frequencies.into_iter().map(in_t).collect(),
        uncounted: uncounted.into_iter().map(in_t).collect(),
        region,
        warning,
    })
}
