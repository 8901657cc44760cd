//! What loads at some stations send to each edge, for eight equations A u″ + B u′ + C u = S at once.
//!
//! Each edge's own solution u, which is 1 there, is carried to the nearest station. The field at one
//! edge is ∫ ψ S dσ, where ψ solves the adjoint equation, has the other edge's behaviour, and is
//! scaled so that K = A(ψu′ − ψ′u) + (B − A′)ψu is ∓1. Every solution is carried the way that it grows.

use super::taylor::{Ode, Series};
use crate::numbers::lanes::{Complexes, Reals};
use crate::numbers::vectors::LANES;
use crate::problem::ladder::DELTAS;

/// The share of the distance to an edge that a step takes.
const REACH: f64 = 0.4;
/// The first step from a horizon, as a share of A′/(A″/2), which guesses at the next zero of A.
const FIRST_REACH: f64 = 0.55;
/// A wave may turn or grow in a step by this much at the highest accuracy, and by this much at most.
const TURNS: [f64; 2] = [2.5, 8.0];
/// The unwanted wave at an asymptotic series' point is this many e-folds more than the accuracy needs.
const SPARE_FOLDS: f64 = 6.0;
/// With its derivatives, a term of this many times the accuracy is like the last of a whole step.
const UNSEEN: f64 = 30.0;
/// A way changes its origin at the first share of the domain, if it ends beyond the second.
const ACROSS: [f64; 2] = [0.75, 0.9];
const MOST_STEPS: usize = 200_000;
const MOST_TRIES: usize = 24;

/// An edge, with the equations about it.
pub struct Edge {
    pub position: f64,
    pub is_irregular: bool,
    pub ode: Ode,
}

/// The field at one edge.
#[derive(Clone, Copy, Default)]
pub struct Response {
    /// From the even stations, and from the odd ones.
    pub halves: [Complexes; 2],
    /// The sum of the sizes of its terms.
    pub size: Reals,
    /// The relative error of the solutions that it was found with.
    pub error: Reals,
}

/// u and u′, each times `scale`.
#[derive(Clone, Copy)]
struct Carried {
    state: [Complexes; 2],
    scale: Reals,
}

pub struct Green<'a> {
    edges: &'a [Edge; 2],
    accuracy: f64,
    turn: f64,
    local: Ode,
    series: Series,
    /// The sum of the steps' relative errors.
    error: Reals,
    /// The steps so far, and the most terms that one had.
    pub steps: usize,
    pub terms: usize,
}

impl<'a> Green<'a> {
    /// Each step will have about this relative error.
    #[inline(always)]
    pub fn new(edges: &'a [Edge; 2], accuracy: f64) -> Self {
        // A series that turns by z cancels about eᶻ of its terms.
        let turn = (TURNS[0] + (accuracy / f64::EPSILON).ln()).clamp(TURNS[0], TURNS[1]);
        Self {
            edges,
            accuracy,
            turn,
            local: Ode::default(),
            series: Series::default(),
            error: Reals::default(),
            steps: 0,
            terms: 0,
        }
    }

    /// `loads` are the factors on δ, δ′ and δ″ at each station, of which the first `deltas` count.
    #[inline(always)]
    pub fn respond(
        &mut self,
        stations: &[f64],
        loads: &[[Complexes; DELTAS]],
        deltas: usize,
    ) -> Option<[Response; 2]> {
        let ends = [stations[0], stations[stations.len() - 1]];
        let mut own = Vec::with_capacity(2);
        for (side, end) in ends.into_iter().enumerate() {
            let carried = self.own_solution(side, end)?;
            self.move_to([&self.edges[0].ode, &self.edges[1].ode], end);
            own.push((carried, self.local.leading()));
        }
        let adjoints = [self.edges[0].ode.adjoint(), self.edges[1].ode.adjoint()];
        let mut responses = [Response::default(); 2];
        for (side, response) in responses.iter_mut().enumerate() {
            let (
                Carried {
                    state: [u, slope], ..
                },
                [a, drift],
            ) = own[1 - side];
            let mut psi = [u, slope + u * drift * a.inv()];
            *response = self.sweep(
                [&adjoints[0], &adjoints[1]],
                &mut psi,
                side,
                stations,
                loads,
                deltas,
            )?;
            let (
                Carried {
                    state: [u, slope],
                    scale,
                },
                [a, drift],
            ) = own[side];
            let parts = [a * psi[0] * slope, a * psi[1] * u, drift * psi[0] * u];
            let constant = parts[0] - parts[1] + parts[2];
            // Near a quasinormal frequency the two edges' solutions are nearly the same.
            let cancellation =
                (parts[0].size() + parts[1].size() + parts[2].size()) / constant.size();
            response.error =
                cancellation * Self::growth(&self.edges[1 - side], [ends[1 - side], ends[side]]);
            let factor = constant.inv() * scale * [-1.0, 1.0][side];
            response.halves = [response.halves[0] * factor, response.halves[1] * factor];
            response.size = response.size * factor.norm();
        }
        responses
            .iter_mut()
            .for_each(|response| response.error = response.error * self.error);
        Some(responses)
    }

    /// Expands the coefficients at σ, from the nearer edge.
    #[inline(always)]
    fn move_to(&mut self, odes: [&Ode; 2], sigma: f64) {
        let side = usize::from(sigma > self.edges[0].position.midpoint(self.edges[1].position));
        self.local.shift(
            odes[side],
            Complexes::splat(sigma - self.edges[side].position),
        );
    }

    /// The longest step from a point at this offset from an edge, where the coefficients have been expanded.
    #[inline(always)]
    fn longest(&self, side: usize, offset: Complexes) -> Reals {
        let other = Complexes::splat(self.edges[1 - side].position - self.edges[side].position);
        let room = offset.norm().min((other - offset).norm());
        (Reals::splat(self.turn) / self.local.rate()).min(room * REACH)
    }

    /// Takes the series for a step of h, or of a part of it if it must. Gives that part.
    #[inline(always)]
    fn expand(&mut self, state: [Complexes; 2], h: Complexes) -> Option<f64> {
        let mut part = 1.0;
        while !self
            .series
            .expand(&self.local, state, h * part, self.accuracy)
        {
            part = Some(part / 2.0).filter(|part| *part > 1e-6)?;
        }
        self.count();
        (self.steps < MOST_STEPS).then_some(part)
    }

    #[inline(always)]
    fn count(&mut self) {
        (self.steps, self.terms) = (self.steps + 1, self.terms.max(self.series.terms.len()));
        self.error = self.error + Reals::splat(self.accuracy) + self.series.spread * f64::EPSILON;
    }

    /// How much the wave that enters at null infinity gains on that which leaves, on the way in from one
    /// point to another. It goes as a power of the offset as far as the centrifugal barrier.
    #[inline(always)]
    fn growth(edge: &Edge, [far, near]: [f64; 2]) -> Reals {
        Reals::from_fn(|lane| {
            let term = |j: usize, part: usize| {
                edge.ode
                    .0
                    .get(j)
                    .map(|row| row[part].get(lane) / edge.ode.0[2][0].get(lane))
                    .unwrap_or_default()
            };
            let power = 2.0 - (term(2, 1) - term(1, 1) * term(3, 0)).re;
            if !edge.is_irregular || power < 1e-9 {
                return 1.0;
            }
            let barrier = term(1, 1).norm() / (1.0 + 2.0 * term(2, 2).norm().sqrt());
            (barrier.min((near - edge.position).abs()) / (far - edge.position).abs())
                .max(1.0)
                .powf(power)
        })
    }

    /// The end of a step of h, brought to a size of about one.
    #[inline(always)]
    fn arrive(&self, x: f64, h: Complexes, scale: Reals) -> Carried {
        let [u, slope] = self.series.at(x, self.series.terms.len());
        let shrink = Reals::splat(1.0) / (u.size() + slope.size());
        Carried {
            state: [u * shrink, slope * h.inv() * shrink],
            scale: scale * shrink,
        }
    }

    /// An edge's own solution, at this σ.
    #[inline(always)]
    fn own_solution(&mut self, side: usize, end: f64) -> Option<Carried> {
        let offset = end - self.edges[side].position;
        let (edge, goal) = (&self.edges[side], Complexes::splat(offset));
        let landing = match edge.is_irregular {
            true => Complexes::real(clear_radius(&edge.ode, offset.abs()) * offset.signum()),
            false => goal,
        };
        let mut at = self.first_step(edge, landing)?;
        let mut carried = self.arrive(1.0, at, Reals::splat(1.0));
        // Near the other edge, offsets from that one keep more digits.
        let across = self.edges[1 - side].position - edge.position;
        let is_across = offset.abs() > ACROSS[1] * across.abs();
        let first_legs = [
            (side, landing),
            (
                side,
                if is_across {
                    Complexes::splat(across * ACROSS[0])
                } else {
                    goal
                },
            ),
        ];
        let last_leg = is_across.then(|| {
            (
                1 - side,
                Complexes::splat(end - self.edges[1 - side].position),
            )
        });
        let skipped = usize::from(!edge.is_irregular);
        for (origin, goal) in first_legs.into_iter().skip(skipped).chain(last_leg) {
            if origin != side {
                at = at - Complexes::splat(across);
            }
            loop {
                let (rest, near) = ((goal - at).norm(), at.norm() * (4.0 * f64::EPSILON));
                if rest.all_within(near) {
                    break;
                }
                self.local.shift(&self.edges[origin].ode, at);
                let share = (self.longest(origin, at) / rest).min(Reals::splat(1.0));
                // A step is what the position really changes by, and a lane that has arrived takes a trial one.
                let mut h = at + (goal - at) * share - at;
                let is_there = |lane: usize| rest.0[lane] <= near.0[lane];
                (0..LANES)
                    .filter(|&lane| is_there(lane))
                    .for_each(|lane| h.set(lane, at.get(lane) * 1e-9));
                h = h * self.expand(carried.state, h)?;
                let next = self.arrive(1.0, h, carried.scale);
                for lane in (0..LANES).filter(|&lane| !is_there(lane)) {
                    at.set(lane, at.get(lane) + h.get(lane));
                    (0..2).for_each(|k| carried.state[k].set(lane, next.state[k].get(lane)));
                    carried.scale.0[lane] = next.scale.0[lane];
                }
            }
        }
        Some(carried)
    }

    /// Takes the series about an edge, and gives the offset that it reaches.
    ///
    /// At null infinity the unwanted wave is exp(w), with w = B/(zA″/2) at the offset z. The series is
    /// summed where w has a large real part: there its terms do not cancel, and on the way in that wave dies.
    #[inline(always)]
    fn first_step(&mut self, edge: &Edge, goal: Complexes) -> Option<Complexes> {
        let ([slope, b, _], curvature) = (edge.ode.0[1], edge.ode.0[2][0]);
        let (scale, folds) = (b * curvature.inv(), SPARE_FOLDS - self.accuracy.ln());
        let w = scale * goal.inv();
        let domain = self.edges[1].position - self.edges[0].position;
        // How far to stay from the goal: the real part of w, or the goal's offset over the step.
        let mut caution = match edge.is_irregular {
            true => Reals::from_fn(|lane| (folds * folds - w.get(lane).norm_sqr()).max(0.0)).sqrt(),
            false => {
                let longest = (slope.norm() / curvature.norm() * FIRST_REACH)
                    .min(Reals::splat(REACH * domain));
                goal.norm() / longest.min(goal.norm())
            }
        };
        for _ in 0..MOST_TRIES {
            let h = match edge.is_irregular {
                true => scale * (w + Complexes::real(caution)).inv(),
                false => goal * (Reals::splat(1.0) / caution),
            };
            let rest = self.series.expand_at_edge(&edge.ode, h, self.accuracy);
            let most = self.turn.exp();
            let fails = |lane: &usize| {
                !(rest.0[*lane] <= self.accuracy && self.series.spread.0[*lane] <= most)
            };
            if !(0..LANES).any(|lane| fails(&lane)) {
                self.count();
                return Some(h);
            }
            for lane in (0..LANES).filter(fails) {
                caution.0[lane] = 2.0 * caution.0[lane]
                    + if edge.is_irregular {
                        0.3 * w.get(lane).norm()
                    } else {
                        0.0
                    };
            }
        }
        None
    }

    /// Carries ψ past the stations towards an edge, and sums (−1)ʲ ψ⁽ʲ⁾ times their loads.
    #[inline(always)]
    fn sweep(
        &mut self,
        odes: [&Ode; 2],
        psi: &mut [Complexes; 2],
        side: usize,
        stations: &[f64],
        loads: &[[Complexes; DELTAS]],
        deltas: usize,
    ) -> Option<Response> {
        let (last, direction) = (stations.len() - 1, [-1.0, 1.0][side]);
        let index = |passed: usize| if side == 0 { last - passed } else { passed };
        let (mut sigma, goal) = (stations[index(0)], stations[index(last)]);
        let (mut response, mut passed) = (Response::default(), 0);
        loop {
            self.move_to(odes, sigma);
            let longest = self
                .longest(0, Complexes::splat(sigma - self.edges[0].position))
                .least();
            // A very short step would lose the derivatives.
            let length = (goal - sigma).abs().max(longest / 4.0).min(longest);
            let h = direction * length * self.expand(*psi, Complexes::splat(direction * length))?;
            let is_last = (goal - sigma) / h <= 1.0;
            let (mut count, least) = (2, self.series.terms[0].size() * (UNSEEN * self.accuracy));
            while passed <= last && (is_last || (stations[index(passed)] - sigma) / h <= 1.0) {
                let (station, x) = (index(passed), (stations[index(passed)] - sigma) / h);
                let load = &loads[station];
                count = self.series.needed(x, count, least);
                let parts = if deltas < DELTAS {
                    let [u, slope] = self.series.at(x, count);
                    [
                        u * load[0],
                        slope * load[1] * (-1.0 / h),
                        Complexes::default(),
                    ]
                } else {
                    let [u, slope, half] = self.series.at(x, count);
                    [
                        u * load[0],
                        slope * load[1] * (-1.0 / h),
                        half * load[2] * (2.0 / (h * h)),
                    ]
                };
                response.halves[station % 2] =
                    response.halves[station % 2] + parts[0] + parts[1] + parts[2];
                response.size = response.size + parts[0].size() + parts[1].size() + parts[2].size();
                passed += 1;
            }
            let next = if is_last { goal } else { sigma + h };
            let Carried { state, scale } =
                self.arrive((next - sigma) / h, Complexes::splat(h), Reals::splat(1.0));
            (response.halves, response.size) = (
                [response.halves[0] * scale, response.halves[1] * scale],
                response.size * scale,
            );
            (*psi, sigma) = (state, next);
            if is_last {
                return Some(response);
            }
        }
    }
}

/// A distance, of at most `wanted`, within which A has no zero but its double one at the origin. The
/// way through the complex plane keeps to it, and so goes round no singularity.
#[inline(always)]
fn clear_radius(ode: &Ode, wanted: f64) -> Reals {
    Reals::from_fn(|lane| {
        let size = |row: &[Complexes; 3]| row[0].get(lane).l1_norm();
        let rest = |radius: f64| {
            ode.0[3..]
                .iter()
                .rfold(0.0, |sum, row| (sum + size(row)) * radius)
        };
        let mut radius = wanted;
        while rest(radius) > 0.7 * size(&ode.0[2]) {
            radius *= 0.8;
        }
        radius
    })
}
