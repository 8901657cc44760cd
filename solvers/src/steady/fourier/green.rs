//! The Green's function method for A u″ + B u′ + C u = S, eight equations at once.
//!
//! The field at one boundary is ∫ ψ S dσ, where ψ solves the adjoint equation and obeys the condition at
//! the other boundary. It is normalised by the Wronskian K = A(ψu′ − ψ′u) + (B − A′)ψu = ∓1, where u is
//! the first boundary's homogeneous solution. Each solution is integrated in the direction in which it grows.

use super::homogeneous;
use super::integrator::{Integrator, Solution, Subdomain};
use super::source::SourceTerms;
use super::taylor::{Ode, TaylorStep};
use discotex_core::numbers::lanes::{Complexes, Reals};
use discotex_core::numbers::vectors::{LANES, vectorised_with_fma};

/// Inside a step, terms are dropped below this multiple of the accuracy, derivatives included. That
/// matches the last terms of a whole step.
const NEGLIGIBLE: f64 = 30.0;
/// If the terms of K cancel by more than this factor, it is evaluated at a second point too.
const LARGEST_CANCELLATION: f64 = 300.0;
/// Safety factor on the truncation errors, which a well in the potential can amplify.
const SAFETY: f64 = 2.0;

/// The field at one boundary, as a sum over the samples of the orbit.
#[derive(Clone, Copy, Default)]
pub struct BoundaryField {
    pub sum: Complexes,
    /// The same sum with the weights that measure aliasing; see [`SourceTerms`].
    pub probe: Complexes,
    /// The sum of the sizes of its terms.
    pub size: Reals,
    /// The same, with the terms of δ and its derivatives at each position added up first.
    net_size: Reals,
    /// The relative error of the homogeneous solutions.
    pub error: Reals,
}

/// The field at the lower and the upper boundary, with steps of the given relative error for each.
pub fn boundary_fields(
    integrator: &mut Integrator,
    is_irregular: [bool; 2],
    accuracies: [f64; 2],
    source: &SourceTerms,
) -> Option<[BoundaryField; 2]> {
    let positions = source.positions;
    let ends = [positions[0], positions[positions.len() - 1]];
    let leading = ends.map(|end| integrator.subdomains[integrator.index_at(end)].leading(end));
    // Both fields need both homogeneous solutions.
    integrator.set_accuracy(accuracies[0].min(accuracies[1]));
    let solutions = [
        homogeneous::solution(integrator, 0, is_irregular[0], ends[0])?,
        homogeneous::solution(integrator, 1, is_irregular[1], ends[1])?,
    ];
    let shared_errors = integrator.errors;
    let mut fields = [BoundaryField::default(); 2];
    for (side, field) in fields.iter_mut().enumerate() {
        let other = 1 - side;
        integrator.errors = shared_errors;
        integrator.set_accuracy(accuracies[side]);
        let [u, slope] = solutions[other].state;
        let [a, drift] = leading[other];
        let first = [u, slope + u * drift * a.inv()];
        let mut psi = Solution {
            state: first,
            scale: Reals::splat(1.0),
        };
        *field = vectorised_with_fma!(
            FUSED => integrate_source::<FUSED>(integrator, &mut psi, side, source)
        )?;
        let (mut factor, mut cancellation) =
            inverse_wronskian(&psi.state, &solutions[side], &leading[side]);
        // Far out, the outgoing wave can outgrow the ingoing one that K measures. K is constant, so it is
        // then evaluated at the other turning point too.
        if is_irregular[side] && cancellation.most() > LARGEST_CANCELLATION && ends[0] < ends[1] {
            let inner = homogeneous::solution(integrator, side, true, ends[other])?;
            let (second, less) = inverse_wronskian(&first, &inner, &leading[other]);
            for lane in (0..LANES).filter(|&lane| less.0[lane] < cancellation.0[lane]) {
                factor.set(lane, second.get(lane) / psi.scale.0[lane]);
            }
            cancellation = less.min(cancellation);
        }
        let factor = factor * [-1.0, 1.0][side];
        // Where the terms of δ and its derivatives cancel, their truncation errors do not.
        let gain = (field.size / field.net_size).min(Reals::splat(f64::EPSILON.recip()));
        let growth = match is_irregular[other] {
            true => homogeneous::ingoing_growth(
                integrator.at_boundary(other),
                [ends[other], ends[side]],
            ),
            false => Reals::splat(1.0),
        };
        let errors = &integrator.errors;
        field.error = cancellation * growth * (errors.truncation * gain * SAFETY + errors.rounding);
        field.sum = field.sum * factor;
        field.probe = field.probe * factor;
        field.size = field.size * factor.norm();
    }
    Some(fields)
}

/// 1/K, and the summed sizes of the terms of K over its own size. They cancel near a quasinormal
/// frequency, where the two homogeneous solutions are nearly proportional.
fn inverse_wronskian(
    psi: &[Complexes; 2],
    solution: &Solution,
    &[a, drift]: &[Complexes; 2],
) -> (Complexes, Reals) {
    let [u, slope] = solution.state;
    let terms = [a * psi[0] * slope, a * psi[1] * u, drift * psi[0] * u];
    let wronskian = terms[0] - terms[1] + terms[2];
    let cancellation = (terms[0].size() + terms[1].size() + terms[2].size()) / wronskian.size();
    (wronskian.inv() * solution.scale, cancellation)
}

/// Integrates ψ across the orbit towards one boundary, and sums (−1)ʲ ψ⁽ʲ⁾ times the factor on δ⁽ʲ⁾ at
/// each position. The sums are kept in the same scale as ψ.
#[inline(always)]
fn integrate_source<const FUSED: bool>(
    integrator: &mut Integrator,
    psi: &mut Solution,
    side: usize,
    source: &SourceTerms,
) -> Option<BoundaryField> {
    let positions = source.positions;
    let last = positions.len() - 1;
    let direction = [-1.0, 1.0][side];
    let index = |passed: usize| if side == 0 { last - passed } else { passed };
    let end = positions[index(last)];
    let mut sigma = positions[index(0)];
    let mut passed = 0;
    let mut field = BoundaryField::default();
    let mut current = integrator.index_at(sigma);
    let mut adjoint = Ode::default();
    adjoint.set_to_adjoint(&integrator.subdomains[current].ode);
    loop {
        let subdomain = &integrator.subdomains[current];
        let Subdomain { ends, origin, .. } = *subdomain;
        let goal = subdomain.nearest(end);
        let offset = Complexes::splat(sigma - origin);
        let longest = least(&integrator.start_step::<FUSED>(&adjoint, origin, offset));
        // A very short step would lose the derivatives to rounding.
        let length = (goal - sigma).abs().max(longest / 4.0).min(longest);
        let length = length.min(ends[1] - ends[0]);
        let fraction = length / longest;
        let trial = Complexes::splat(direction * length);
        let part = integrator.expand(subdomain, psi.state, trial, Reals::splat(fraction))?;
        let h = direction * length * part;

        let reaches_goal = (goal - sigma) / h <= 1.0;
        let is_last = reaches_goal && current == integrator.index_at(end);
        let next = if reaches_goal { goal } else { sigma + h };
        let is_passed =
            |count: &usize| is_last || (next - positions[index(*count)]) * direction >= 0.0;
        let within = passed..passed + (passed..=last).take_while(is_passed).count();
        passed = within.end;
        let points = within.map(|count| (index(count), (positions[index(count)] - sigma) / h));
        let tolerance = NEGLIGIBLE * integrator.accuracy * fraction.powi(source.deltas as i32 - 1);
        field.add(&integrator.series, source, points, h, tolerance);

        let Solution { state, scale } =
            integrator.end_step((next - sigma) / h, Complexes::splat(h));
        field.sum = field.sum * scale;
        field.probe = field.probe * scale;
        field.size = field.size * scale;
        field.net_size = field.net_size * scale;
        psi.state = state;
        psi.scale = psi.scale * scale;
        sigma = next;
        if is_last {
            return Some(field);
        }
        if reaches_goal {
            current = [current.saturating_sub(1), current + 1][side];
            let following = &integrator.subdomains[current];
            // Two fits differ slightly where they meet. Aψ and Aψ′ − (B − A′)ψ are continuous.
            let [a, drift] = subdomain.leading(sigma);
            let [next_a, next_drift] = following.leading(sigma);
            let value = a * state[0] * next_a.inv();
            let slope = (a * state[1] - drift * state[0] + next_drift * value) * next_a.inv();
            psi.state = [value, slope];
            adjoint.set_to_adjoint(&following.ode);
        }
    }
}

/// Inlined, this reduction would keep the compiler from vectorising the arithmetic that leads to it.
#[inline(never)]
fn least(lanes: &Reals) -> f64 {
    lanes.least()
}

impl BoundaryField {
    /// Adds the terms of some positions, each given by its index and by its x in a step of h.
    #[inline(never)]
    fn add(
        &mut self,
        series: &TaylorStep,
        source: &SourceTerms,
        points: impl Iterator<Item = (usize, f64)>,
        h: f64,
        tolerance: f64,
    ) {
        vectorised_with_fma!(FUSED => match source.deltas {
            1 => self.add_lanes::<1, FUSED>(series, source, points, h, tolerance),
            2 => self.add_lanes::<2, FUSED>(series, source, points, h, tolerance),
            _ => self.add_lanes::<3, FUSED>(series, source, points, h, tolerance),
        });
    }

    #[inline(always)]
    fn add_lanes<const DELTAS: usize, const FUSED: bool>(
        &mut self,
        series: &TaylorStep,
        source: &SourceTerms,
        points: impl Iterator<Item = (usize, f64)>,
        h: f64,
        tolerance: f64,
    ) {
        let negligible = series.initial_size() * tolerance;
        let factors = [1.0, -1.0 / h, 2.0 / (h * h)];
        let mut count = 0;
        for (position, x) in points {
            count = series.terms_needed(x, count, negligible);
            let derivatives = series.at::<DELTAS, FUSED>(x, count);
            let terms = source.at::<DELTAS>(position);
            let mut sum = Complexes::default();
            let mut probe = self.probe;
            let mut size = self.size;
            for j in 0..DELTAS {
                let derivative = derivatives[j] * factors[j];
                let term = derivative.mul_add::<FUSED>(terms[j][0], Complexes::default());
                sum = sum + term;
                size = size + term.size();
                probe = derivative.mul_add::<FUSED>(terms[j][1], probe);
            }
            self.sum = self.sum + sum;
            self.probe = probe;
            self.size = size;
            self.net_size = self.net_size + sum.size();
        }
    }
}
