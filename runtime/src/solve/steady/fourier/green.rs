//! What loads at some stations send to each edge, for eight equations A u″ + B u′ + C u = S at once.
//!
//! Each edge's own solution u, which is 1 there, is carried to the nearest station. The field at one
//! edge is ∫ ψ S dσ, where ψ solves the adjoint equation, has the other edge's behaviour, and is
//! scaled so that K = A(ψu′ − ψ′u) + (B − A′)ψu is ∓1. Every solution is carried the way that it grows.

use super::source::Loads;
use super::taylor::{Ode, STRETCH, Series};
use crate::numbers::lanes::{Complexes, Reals};
use crate::numbers::vectors::{LANES, vectorised, vectorised_with_fma};

/// The share of the distance to an edge that a step takes.
const REACH: f64 = 0.45;
/// The first step from a horizon, as a share of A′/(A″/2), which guesses at the next zero of A.
const FIRST_REACH: f64 = 0.55;
/// A wave may turn or grow in a step by this much at the highest accuracy, and by this much at most.
const TURNS: [f64; 2] = [2.5, 8.0];
/// The unwanted wave at an asymptotic series' point is this many e-folds more than the accuracy needs.
const SPARE_FOLDS: f64 = 6.0;
/// With its derivatives, a term of this many times the accuracy is like the last of a whole step.
const UNSEEN: f64 = 30.0;
/// Beyond this cancellation, a second way to K is worth its cost.
const LARGEST_CANCELLATION: f64 = 300.0;
/// Safety factor on the truncation errors, which a well in the potential can amplify.
const SAFETY: f64 = 2.0;
const MOST_STEPS: usize = 200_000;
const MOST_TRIES: usize = 24;

/// The equations on one cell of the domain.
pub struct Piece {
    pub ends: [f64; 2],
    /// The point that `ode` is expanded about. For the first and the last cell it is the domain's edge.
    pub origin: f64,
    pub ode: Ode,
    /// The relative error of the coefficients.
    pub misfit: f64,
}

/// The field at one edge.
#[derive(Clone, Copy, Default)]
pub struct Response {
    /// The sum over the samples, and the same sum with the probe's weights.
    pub sums: [Complexes; 2],
    /// The sum of the sizes of its terms.
    pub size: Reals,
    /// The same, with the terms of δ and its derivatives at each station added up first.
    net_size: Reals,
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
    /// In increasing σ.
    pieces: &'a [Piece],
    space: [f64; 2],
    is_irregular: [bool; 2],
    accuracies: [f64; 2],
    /// That of the present steps, and the most that they may turn.
    accuracy: f64,
    turn: f64,
    local: Ode,
    adjoint: Ode,
    series: Series,
    /// The sums of the steps' relative errors, from truncation and from rounding.
    truncation: Reals,
    rounding: Reals,
    /// The steps so far, and the most terms that one had.
    pub steps: usize,
    pub terms: usize,
}

impl<'a> Green<'a> {
    /// Each step towards the field at the lower and the upper edge will have about this relative error.
    pub fn new(pieces: &'a [Piece], is_irregular: [bool; 2], accuracies: [f64; 2]) -> Self {
        // The edges' own solutions serve both.
        let accuracy = accuracies[0].min(accuracies[1]);
        Self {
            pieces,
            space: [pieces[0].origin, pieces[pieces.len() - 1].origin],
            is_irregular,
            accuracies,
            accuracy,
            turn: turn_at(accuracy),
            local: Ode::default(),
            adjoint: Ode::default(),
            series: Series::default(),
            truncation: Reals::default(),
            rounding: Reals::default(),
            steps: 0,
            terms: 0,
        }
    }

    /// The field at the lower and the upper edge.
    pub fn respond(&mut self, stations: &[f64], loads: &Loads) -> Option<[Response; 2]> {
        let ends = [stations[0], stations[stations.len() - 1]];
        let own = [
            self.own_solution(0, ends[0])?,
            self.own_solution(1, ends[1])?,
        ];
        let mut responses = [Response::default(); 2];
        let shared_errors = [self.truncation, self.rounding];
        for (side, response) in responses.iter_mut().enumerate() {
            [self.truncation, self.rounding] = shared_errors;
            self.accuracy = self.accuracies[side];
            self.turn = turn_at(self.accuracy);
            let [u, slope] = own[1 - side].state;
            let [a, drift] = self.leading(self.piece_at(ends[1 - side]), ends[1 - side]);
            let first = [u, slope + u * drift * a.inv()];
            let mut psi = Carried {
                state: first,
                scale: Reals::splat(1.0),
            };
            *response = self.sweep(&mut psi, side, stations, loads)?;
            let (mut factor, mut cancellation) =
                self.normalisation(psi.state, own[side], ends[side]);
            // Far out, an outgoing wave can outgrow the ingoing one that K measures. K is constant, so
            // it is then taken at the other end too.
            if self.is_irregular[side]
                && cancellation.most() > LARGEST_CANCELLATION
                && ends[0] < ends[1]
            {
                let inner = self.own_solution(side, ends[1 - side])?;
                let (other, less) = self.normalisation(first, inner, ends[1 - side]);
                for lane in (0..LANES).filter(|&lane| less.0[lane] < cancellation.0[lane]) {
                    factor.set(lane, other.get(lane) / psi.scale.0[lane]);
                }
                cancellation = less.min(cancellation);
            }
            let factor = factor * [-1.0, 1.0][side];
            response.sums = [response.sums[0] * factor, response.sums[1] * factor];
            // Where the terms of δ and its derivatives cancel, their truncation errors do not.
            let gain = (response.size / response.net_size).min(Reals::splat(f64::EPSILON.recip()));
            let growth = self.growth(1 - side, [ends[1 - side], ends[side]]);
            response.error =
                cancellation * growth * (self.truncation * gain * SAFETY + self.rounding);
            response.size = response.size * factor.norm();
        }
        Some(responses)
    }

    /// One over K, from ψ and an edge's own solution at σ; and the sizes of K's terms over that of their sum.
    /// They cancel near a quasinormal frequency, where the two edges' solutions are nearly the same.
    fn normalisation(
        &mut self,
        psi: [Complexes; 2],
        own: Carried,
        sigma: f64,
    ) -> (Complexes, Reals) {
        let [u, slope] = own.state;
        let [a, drift] = self.leading(self.piece_at(sigma), sigma);
        let parts = [a * psi[0] * slope, a * psi[1] * u, drift * psi[0] * u];
        let constant = parts[0] - parts[1] + parts[2];
        let cancellation = (parts[0].size() + parts[1].size() + parts[2].size()) / constant.size();
        (constant.inv() * own.scale, cancellation)
    }

    /// The index of the piece that holds σ.
    fn piece_at(&self, sigma: f64) -> usize {
        let index = self.pieces.partition_point(|piece| piece.ends[1] < sigma);
        index.min(self.pieces.len() - 1)
    }

    fn at_edge(&self, side: usize) -> &'a Piece {
        &self.pieces[side * (self.pieces.len() - 1)]
    }

    /// A and B − A′ of a piece at σ.
    fn leading(&mut self, index: usize, sigma: f64) -> [Complexes; 2] {
        let piece = &self.pieces[index];
        self.local
            .shift(&piece.ode, Complexes::splat(sigma - piece.origin));
        self.local.leading()
    }

    /// The longest step from a point at this offset from an origin, where the coefficients have been expanded.
    fn longest(&self, origin: f64, offset: Complexes) -> Reals {
        let [low, high] = self.space;
        let [below, above] = [
            Complexes::splat(low - origin),
            Complexes::splat(high - origin),
        ];
        vectorised(
            #[inline(always)]
            || {
                let room = (below - offset)
                    .norm_sqr()
                    .min((above - offset).norm_sqr())
                    .sqrt();
                (Reals::splat(self.turn) / self.local.rate()).min(room * REACH)
            },
        )
    }

    /// Takes the series for a step of h, or of a part of it if it must. Gives that part. `share` is h over
    /// the longest step from here.
    fn expand(
        &mut self,
        piece: &Piece,
        state: [Complexes; 2],
        h: Complexes,
        share: Reals,
    ) -> Option<f64> {
        let mut part = 1.0;
        while !self
            .series
            .expand(&self.local, state, h * part, share * part, self.accuracy)
        {
            part = Some(part / 2.0).filter(|part| *part > 1e-6)?;
        }
        self.count(piece);
        (self.steps < MOST_STEPS).then_some(part)
    }

    fn count(&mut self, piece: &Piece) {
        (self.steps, self.terms) = (self.steps + 1, self.terms.max(self.series.terms.len()));
        let coefficients = Reals::splat(self.turn * piece.misfit);
        self.truncation = self.truncation + self.series.truncation;
        self.rounding = self.rounding + coefficients + self.series.spread * f64::EPSILON;
    }

    /// How much the wave that enters at null infinity gains on that which leaves, on the way in from one
    /// point to another. It goes as a power of the offset as far as the centrifugal barrier.
    fn growth(&self, side: usize, [far, near]: [f64; 2]) -> Reals {
        let edge = self.at_edge(side);
        if !self.is_irregular[side] {
            return Reals::splat(1.0);
        }
        Reals::from_fn(|lane| {
            let term = |j: usize, part: usize| {
                edge.ode
                    .0
                    .get(j)
                    .map(|row| row[part].get(lane) / edge.ode.0[2][0].get(lane))
                    .unwrap_or_default()
            };
            let power = 2.0 - (term(2, 1) - term(1, 1) * term(3, 0)).re;
            if power < 1e-9 {
                return 1.0;
            }
            let barrier = term(1, 1).norm() / (1.0 + 2.0 * term(2, 2).norm().sqrt());
            (barrier.min((near - edge.origin).abs()) / (far - edge.origin).abs())
                .max(1.0)
                .powf(power)
        })
    }

    /// The end of a step of h, brought to a size of about one.
    fn arrive(&self, x: f64, h: Complexes, scale: Reals) -> Carried {
        let [u, slope] = self.series.end(x);
        let shrink = Reals::splat(1.0) / (u.size() + slope.size());
        Carried {
            state: [u * shrink, slope * h.inv() * shrink],
            scale: scale * shrink,
        }
    }

    /// An edge's own solution, at this σ.
    fn own_solution(&mut self, side: usize, end: f64) -> Option<Carried> {
        let edge = self.at_edge(side);
        let offset = end.clamp(edge.ends[0], edge.ends[1]) - edge.origin;
        let landing = match self.is_irregular[side] {
            true => Complexes::real(clear_radius(&edge.ode, offset.abs()) * offset.signum()),
            false => Complexes::splat(offset),
        };
        let mut at = self.first_step(side, landing)?;
        let mut carried = self.arrive(1.0, at, Reals::splat(1.0));
        let (mut index, last) = (side * (self.pieces.len() - 1), self.piece_at(end));
        // The first leg ends on the real axis. Each later one crosses a piece.
        let mut goal = landing;
        let mut is_first = true;
        loop {
            let piece = &self.pieces[index];
            carried = self.carry(piece, carried, [at, goal])?;
            at = goal;
            if !std::mem::take(&mut is_first) {
                if index == last {
                    return Some(carried);
                }
                index = [index + 1, index.saturating_sub(1)][side];
                at = Complexes::splat(self.pieces[index].ends[side] - self.pieces[index].origin);
            }
            let Piece { ends, origin, .. } = self.pieces[index];
            goal = Complexes::splat(end.clamp(ends[0], ends[1]) - origin);
        }
    }

    /// Carries a solution on a straight line between two offsets from a piece's origin.
    fn carry(
        &mut self,
        piece: &Piece,
        mut carried: Carried,
        [mut at, goal]: [Complexes; 2],
    ) -> Option<Carried> {
        let near = goal.norm() * (4.0 * f64::EPSILON);
        loop {
            let rest = (goal - at).norm();
            if rest.all_within(near) {
                return Some(carried);
            }
            self.local.shift(&piece.ode, at);
            let longest = self.longest(piece.origin, at);
            let share = (longest / rest).min(Reals::splat(1.0));
            // A step is what the position really changes by, and a lane that has arrived takes a trial one.
            let mut h = at + (goal - at) * share - at;
            let is_there = |lane: usize| rest.0[lane] <= near.0[lane];
            (0..LANES)
                .filter(|&lane| is_there(lane))
                .for_each(|lane| h.set(lane, at.get(lane) * 1e-9));
            h = h * self.expand(piece, carried.state, h, h.norm() / longest)?;
            let next = self.arrive(1.0, h, carried.scale);
            for lane in (0..LANES).filter(|&lane| !is_there(lane)) {
                at.set(lane, at.get(lane) + h.get(lane));
                (0..2).for_each(|k| carried.state[k].set(lane, next.state[k].get(lane)));
                carried.scale.0[lane] = next.scale.0[lane];
            }
        }
    }

    /// Takes the series about an edge, and gives the offset that it reaches.
    ///
    /// At null infinity the unwanted wave is exp(w), with w = B/(zA″/2) at the offset z. The series is
    /// summed where w has a large real part: there its terms do not cancel, and on the way in that wave dies.
    fn first_step(&mut self, side: usize, goal: Complexes) -> Option<Complexes> {
        let edge = self.at_edge(side);
        let is_irregular = self.is_irregular[side];
        let ([slope, b, _], curvature) = (edge.ode.0[1], edge.ode.0[2][0]);
        let (scale, folds) = (b * curvature.inv(), SPARE_FOLDS - self.accuracy.ln());
        let w = scale * goal.inv();
        let domain = self.space[1] - self.space[0];
        // How far to stay from the goal: the real part of w, or the goal's offset over the step.
        let mut caution = match is_irregular {
            true => Reals::from_fn(|lane| (folds * folds - w.get(lane).norm_sqr()).max(0.0)).sqrt(),
            false => {
                let longest = (slope.norm() / curvature.norm() * FIRST_REACH)
                    .min(Reals::splat(REACH * domain));
                goal.norm() / longest.min(goal.norm())
            }
        };
        for _ in 0..MOST_TRIES {
            let h = match is_irregular {
                true => scale * (w + Complexes::real(caution)).inv(),
                false => goal * (Reals::splat(1.0) / caution),
            };
            let rest = self.series.expand_at_edge(&edge.ode, h, self.accuracy);
            let most = self.turn.exp();
            let fails = |lane: &usize| {
                !(rest.0[*lane] <= self.accuracy && self.series.spread.0[*lane] <= most)
            };
            if !(0..LANES).any(|lane| fails(&lane)) {
                self.count(edge);
                return Some(h);
            }
            for lane in (0..LANES).filter(fails) {
                caution.0[lane] = 2.0 * caution.0[lane]
                    + if is_irregular {
                        0.3 * w.get(lane).norm()
                    } else {
                        0.0
                    };
            }
        }
        None
    }

    /// Carries ψ past the stations towards an edge, and sums (−1)ʲ ψ⁽ʲ⁾ times their loads.
    fn sweep(
        &mut self,
        psi: &mut Carried,
        side: usize,
        stations: &[f64],
        loads: &Loads,
    ) -> Option<Response> {
        let (last, direction) = (stations.len() - 1, [-1.0, 1.0][side]);
        let index = |passed: usize| if side == 0 { last - passed } else { passed };
        let (mut sigma, end) = (stations[index(0)], stations[index(last)]);
        let (mut response, mut passed) = (Response::default(), 0);
        let (mut current, last_piece) = (self.piece_at(sigma), self.piece_at(end));
        self.adjoint.set_to_adjoint(&self.pieces[current].ode);
        loop {
            let piece = &self.pieces[current];
            let goal = end.clamp(piece.ends[0], piece.ends[1]);
            let offset = Complexes::splat(sigma - piece.origin);
            self.local.shift(&self.adjoint, offset);
            let longest = self.longest(piece.origin, offset).least();
            // A very short step would lose the derivatives.
            let length = (goal - sigma).abs().max(longest / 4.0).min(longest);
            let length = length.min(piece.ends[1] - piece.ends[0]);
            let share = length / longest;
            let h = direction
                * length
                * self.expand(
                    piece,
                    psi.state,
                    Complexes::splat(direction * length),
                    Reals::splat(share),
                )?;
            let ends_piece = (goal - sigma) / h <= 1.0;
            let is_last = ends_piece && current == last_piece;
            let next = if ends_piece { goal } else { sigma + h };
            let is_passed =
                |count: &usize| is_last || (next - stations[index(*count)]) * direction >= 0.0;
            let within = passed..passed + (passed..=last).take_while(is_passed).count();
            passed = within.end;
            let points = within.map(|count| (index(count), (stations[index(count)] - sigma) / h));
            self.add_stations(&mut response, points, [h, share], loads);
            let Carried { state, scale } =
                self.arrive((next - sigma) / h, Complexes::splat(h), Reals::splat(1.0));
            (response.sums, response.size) = (
                [response.sums[0] * scale, response.sums[1] * scale],
                response.size * scale,
            );
            response.net_size = response.net_size * scale;
            *psi = Carried {
                state,
                scale: psi.scale * scale,
            };
            sigma = next;
            if is_last {
                return Some(response);
            }
            if ends_piece {
                let following = [current.saturating_sub(1), current + 1][side];
                // Two fits differ slightly where they meet. Aψ and Aψ′ − (B − A′)ψ are continuous.
                let [a, drift] = self.leading(current, sigma);
                let [next_a, next_drift] = self.leading(following, sigma);
                let value = a * state[0] * next_a.inv();
                let slope = (a * state[1] - drift * state[0] + next_drift * value) * next_a.inv();
                psi.state = [value, slope];
                current = following;
                self.adjoint.set_to_adjoint(&self.pieces[current].ode);
            }
        }
    }

    /// Adds some stations, each with its x in the present step, which is h and this share of the longest.
    fn add_stations(
        &self,
        response: &mut Response,
        points: impl Iterator<Item = (usize, f64)>,
        step: [f64; 2],
        loads: &Loads,
    ) {
        vectorised_with_fma!(FUSED => match loads.deltas {
            1 => self.add::<1, FUSED>(response, points, step, loads),
            2 => self.add::<2, FUSED>(response, points, step, loads),
            _ => self.add::<3, FUSED>(response, points, step, loads),
        });
    }

    #[inline(always)]
    fn add<const DELTAS: usize, const FUSED: bool>(
        &self,
        response: &mut Response,
        points: impl Iterator<Item = (usize, f64)>,
        [h, share]: [f64; 2],
        loads: &Loads,
    ) {
        let least =
            self.series.terms[0].size() * (UNSEEN * self.accuracy * share.powi(DELTAS as i32 - 1));
        let mut count = 2 + STRETCH;
        let mut reach = self.series.reach(count, least);
        let factors = [1.0, -1.0 / h, 2.0 / (h * h)];
        for (station, x) in points {
            while x > reach {
                count += STRETCH;
                reach = self.series.reach(count, least);
            }
            let derivatives = self.series.at::<DELTAS, FUSED>(x, count);
            let mut sum = Complexes::default();
            let mut probe = response.sums[1];
            let mut size = response.size;
            for ((derivative, factor), [load, probed]) in
                derivatives.into_iter().zip(factors).zip(loads.at(station))
            {
                let derivative = derivative * factor;
                let part = derivative.mul_add::<FUSED>(*load, Complexes::default());
                sum = sum + part;
                size = size + part.size();
                probe = derivative.mul_add::<FUSED>(*probed, probe);
            }
            response.sums = [response.sums[0] + sum, probe];
            response.net_size = response.net_size + sum.size();
            response.size = size;
        }
    }
}

/// A series that turns by z cancels about eᶻ of its terms.
fn turn_at(accuracy: f64) -> f64 {
    (TURNS[0] + (accuracy / f64::EPSILON).ln()).clamp(TURNS[0], TURNS[1])
}

/// A distance, of at most `wanted`, within which A has no zero but its double one at the origin. The
/// way through the complex plane keeps to it, and so goes round no singularity.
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
