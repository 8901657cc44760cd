//! Quasinormal frequencies: the zeros of the Wronskian of the solutions that obey each boundary condition.
//!
//! 1. `wronskian` evaluates it. The solutions start at a `horizon`, at null `infinity` or at a finite
//!    boundary. `integrator` integrates them along the real `axis`, and along complex rays within a
//!    `sector` in which the equation is analytic. `boundary` chooses between those paths.
//! 2. `contour` counts its zeros in a rectangle by the argument principle.
//! 3. `zeros` finds them all, each on three different paths, whose differences give its error.
//! 4. `search` enlarges the rectangle until it holds the frequencies that are wanted.

mod axis;
mod boundary;
mod coefficients;
mod contour;
mod horizon;
mod infinity;
mod integrator;
mod results;
mod search;
mod sector;
mod wronskian;
mod zeros;

use num_complex::Complex64;

pub use self::results::{Frequency, Region, Spectrum};
use self::search::{RegionSearch, Target};
use self::wronskian::Wronskian;
use discotex_core::error::Result;
use discotex_core::problem::Problem;
use discotex_core::problem::equation::Equation;
use discotex_core::problem::kernel::Side;
use discotex_core::{limits, require};

/// The `count` frequencies that are least damped, or nearest to `near`.
pub fn spectrum(problem: &Problem, count: usize, near: Option<Complex64>) -> Result<Spectrum> {
    let equation = &Equation::of_one_harmonic(problem)?;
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
    let target = near.map_or(Target::LeastDamped, |near| Target::Near(near * lapse));
    let wronskian = Wronskian::new(equation)?;
    let mut search = RegionSearch::new(&wronskian, !equation.shape().is_complex);
    let outcome = search.run(target, count);
    let region = (outcome.searched).map(|rectangle| search.region(target, rectangle, lapse));
    let counted = outcome.frequencies.len();
    if outcome.failure.is_some() {
        search.find_uncounted(target, count);
    }
    discotex_core::interrupt::check()?;
    let mut uncounted = search.ranked(target, |omega| {
        !outcome.frequencies.iter().any(|one| one.omega == omega)
    });
    uncounted.truncate(count - counted);

    let shortfall = format!("only {counted} of {count} frequencies could be confirmed by counting");
    let warning = (counted < count).then(|| match (outcome.failure, region) {
        (Some(failure), Some(_)) => format!("{shortfall}: beyond the searched region, {failure}"),
        (Some(failure), None) => format!("{shortfall}: {failure}"),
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
