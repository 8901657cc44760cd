//! The homogeneous solution that is regular at one boundary, and equal to 1 there.
//!
//! At a horizon it is the ingoing wave, and starts from a Frobenius series. At null infinity it is the
//! outgoing wave, and starts from an asymptotic series at a complex σ.

use super::integrator::{Integrator, STEP_FRACTION, Solution, Subdomain};
use super::taylor::Ode;
use discotex_core::numbers::lanes::{Complexes, Reals};
use discotex_core::numbers::vectors::LANES;

/// The first step from a horizon, as a fraction of A′/(A″/2), the estimated distance to the next zero of A.
const HORIZON_STEP_FRACTION: f64 = 0.55;
/// Where the asymptotic series is summed, the ingoing wave is suppressed by this many e-folds more than
/// the accuracy needs.
const SPARE_FOLDS: f64 = 6.0;
const MOST_TRIES: usize = 24;

/// The solution of the lower (0) or the upper (1) boundary, at σ = `end`. An irregular singular point is
/// null infinity.
pub fn solution(
    integrator: &mut Integrator,
    side: usize,
    is_irregular: bool,
    end: f64,
) -> Option<Solution> {
    let subdomains = integrator.subdomains;
    let outermost = integrator.at_boundary(side);
    let offset = outermost.nearest(end) - outermost.origin;
    let mut on_axis = match is_irregular {
        true => Complexes::real(regular_radius(&outermost.ode, offset.abs()) * offset.signum()),
        false => Complexes::splat(offset),
    };
    let start = first_step(integrator, side, is_irregular, on_axis)?;
    let mut solution = integrator.end_step(1.0, start);
    integrator.integrate(outermost, &mut solution, [start, on_axis])?;
    let mut index = side * (subdomains.len() - 1);
    loop {
        let subdomain = &subdomains[index];
        let goal = Complexes::splat(subdomain.nearest(end) - subdomain.origin);
        integrator.integrate(subdomain, &mut solution, [on_axis, goal])?;
        if index == integrator.index_at(end) {
            return Some(solution);
        }
        index = [index + 1, index.saturating_sub(1)][side];
        on_axis = Complexes::splat(subdomains[index].ends[side] - subdomains[index].origin);
    }
}

/// Expands about a boundary, towards the offset `goal`. Returns the offset that the series reaches.
///
/// At null infinity the ingoing wave is exp(w), with w = B/(zA″/2) at the offset z. The series is summed
/// where w has a large real part: there its terms do not cancel, and on the way in that wave decays.
fn first_step(
    integrator: &mut Integrator,
    side: usize,
    is_irregular: bool,
    goal: Complexes,
) -> Option<Complexes> {
    let outermost = integrator.at_boundary(side);
    let accuracy = integrator.accuracy;
    let [slope, b, _] = outermost.ode.0[1];
    let curvature = outermost.ode.0[2][0];
    let scale = b * curvature.inv();
    let w = scale * goal.inv();
    // How far to stay from the goal: the real part added to w, or the goal's offset over the step.
    let mut margin = if is_irregular {
        let folds = SPARE_FOLDS - accuracy.ln();
        Reals::from_fn(|lane| (folds * folds - w.get(lane).norm_sqr()).max(0.0)).sqrt()
    } else {
        let domain = integrator.at_boundary(1).origin - integrator.at_boundary(0).origin;
        let longest = (slope.norm() / curvature.norm() * HORIZON_STEP_FRACTION)
            .min(Reals::splat(STEP_FRACTION * domain));
        goal.norm() / longest.min(goal.norm())
    };
    let most_cancellation = integrator.phase_limit.exp();
    for _ in 0..MOST_TRIES {
        let h = match is_irregular {
            true => scale * (w + Complexes::real(margin)).inv(),
            false => goal * (Reals::splat(1.0) / margin),
        };
        let series = &mut integrator.series;
        let remainder = series.expand_at_boundary(&outermost.ode, h, accuracy);
        let is_accurate = |lane: usize| {
            remainder.0[lane] <= accuracy && series.cancellation.0[lane] <= most_cancellation
        };
        if (0..LANES).all(is_accurate) {
            integrator.record_step(outermost);
            return Some(h);
        }
        for lane in (0..LANES).filter(|&lane| !is_accurate(lane)) {
            margin.0[lane] *= 2.0;
            if is_irregular {
                margin.0[lane] += 0.3 * w.get(lane).norm();
            }
        }
    }
    None
}

/// A distance, of at most `wanted`, within which A has no zero but its double one at the origin. The
/// path through the complex plane stays within it, and so goes round no singular point.
fn regular_radius(ode: &Ode, wanted: f64) -> Reals {
    Reals::from_fn(|lane| {
        let size = |row: &[Complexes; 3]| row[0].get(lane).l1_norm();
        let higher_terms =
            |radius: f64| (ode.0[3..].iter()).rfold(0.0, |sum, row| (sum + size(row)) * radius);
        let mut radius = wanted;
        while higher_terms(radius) > 0.7 * size(&ode.0[2]) {
            radius *= 0.8;
        }
        radius
    })
}

/// The factor by which the ingoing wave grows relative to the outgoing one, between two values of σ on
/// the way in from null infinity. It is a power of the offset, as far as the centrifugal barrier.
pub fn ingoing_growth(outermost: &Subdomain, [far, near]: [f64; 2]) -> Reals {
    let Subdomain { ode, origin, .. } = outermost;
    Reals::from_fn(|lane| {
        let term = |j: usize, part: usize| {
            let entry = ode.0.get(j).map(|row| row[part].get(lane));
            entry.unwrap_or_default() / ode.0[2][0].get(lane)
        };
        let power = 2.0 - (term(2, 1) - term(1, 1) * term(3, 0)).re;
        if power < 1e-9 {
            return 1.0;
        }
        let barrier = term(1, 1).norm() / (1.0 + 2.0 * term(2, 2).norm().sqrt());
        let ratio = barrier.min((near - origin).abs()) / (far - origin).abs();
        ratio.max(1.0).powf(power)
    })
}
