//! Taylor series of A u″ + B u′ + C u = 0 with polynomial coefficients, one equation to a lane.
//!
//! In x = (σ − σ₀)/h, with u = Σ tₙ xⁿ, the equation is Σⱼ wⱼ(n − j) tₙ₋ⱼ = 0. Here
//! wⱼ(i) = hʲ (Aⱼ i(i − 1) + Bⱼ₋₁ i + Cⱼ₋₂), and Aⱼ, Bⱼ and Cⱼ are the Taylor coefficients at σ₀.

use crate::numbers::lanes::{Complexes, Reals};
use crate::numbers::vectors::{LANES, vectorised_with_fma};

const MOST_TERMS: usize = 120;
/// A series is looked at after each so many terms.
pub const STRETCH: usize = 3;

/// Aⱼ, Bⱼ₋₁ and Cⱼ₋₂, for each j. There are at least three.
#[derive(Clone, Default)]
pub struct Ode(pub Vec<[Complexes; 3]>);

impl Ode {
    /// Drops the rows that are zero, and gives the lanes from this one on the equation of the first.
    pub fn complete(&mut self, lanes: usize) {
        let is_zero =
            |row: &[Complexes; 3]| row.iter().all(|z| z.size().all_within(Reals::default()));
        while self.0.len() > 3 && self.0.last().is_some_and(is_zero) {
            self.0.pop();
        }
        for entry in self.0.as_flattened_mut() {
            (lanes..LANES).for_each(|lane| entry.set(lane, entry.get(0)));
        }
    }

    /// Becomes the adjoint of another: the equation (Aψ)″ − (Bψ)′ + Cψ = 0.
    #[inline(always)]
    pub fn set_to_adjoint(&mut self, other: &Self) {
        self.0.clone_from(&other.0);
        for (j, [a, b, c]) in self.0.iter_mut().enumerate() {
            let j = j as f64;
            *c = *c + (*a * j - *b) * (j - 1.0);
            *b = *a * (2.0 * j) - *b;
        }
    }

    /// Becomes another, about a point at this offset from the other's origin.
    pub fn shift(&mut self, other: &Self, offset: Complexes) {
        vectorised_with_fma!(FUSED => self.shifted::<FUSED>(other, offset));
    }

    #[inline(always)]
    fn shifted<const FUSED: bool>(&mut self, other: &Self, offset: Complexes) {
        self.0.clone_from(&other.0);
        let (rows, count) = (&mut self.0[..], other.0.len());
        for done in 0..count - 1 {
            for j in (done..count - 1).rev() {
                let next = rows[j + 1];
                for part in 0..(j + 1 - done).min(3) {
                    rows[j][part] = next[part].mul_add::<FUSED>(offset, rows[j][part]);
                }
            }
        }
    }

    /// A, B − A′ at the origin.
    #[inline(always)]
    pub fn leading(&self) -> [Complexes; 2] {
        [self.0[0][0], self.0[1][1] - self.0[1][0]]
    }

    /// A bound on |u′/u| of a wave at the origin.
    #[inline(always)]
    pub fn rate(&self) -> Reals {
        let (a, half) = (self.0[0][0], self.0[1][1] * 0.5);
        let root = (half * half - a * self.0[2][2]).norm().sqrt();
        (half.norm() + root) / a.norm()
    }
}

/// A series, with the memory for the next.
#[derive(Default)]
pub struct Series {
    weights: Vec<[Complexes; 3]>,
    pub terms: Vec<Complexes>,
    /// The sizes of all its terms over that of their sum, which multiplies rounding errors.
    pub spread: Reals,
    /// Its last terms in du/dx, over its sum. They stand for those that are left out.
    pub truncation: Reals,
}

impl Series {
    #[inline(always)]
    fn scale(&mut self, ode: &Ode, mut power: Complexes, h: Complexes) {
        self.weights.clear();
        for [a, b, c] in &ode.0[1..] {
            power = power * h;
            self.weights.push([*a * power, *b * power, *c * power]);
        }
    }

    /// Σ wⱼ(i) tᵢ over the terms so far, with the newest taking the weight of this place.
    #[inline(always)]
    fn convolved<const FUSED: bool>(&self, place: usize) -> Complexes {
        let (weights, count) = (&self.weights[place..], self.terms.len());
        let first = count.saturating_sub(weights.len());
        let (mut sum, mut i) = (Complexes::default(), first as f64);
        for (term, [a, b, c]) in self.terms[first..]
            .iter()
            .zip(weights[..count - first].iter().rev())
        {
            let weight = a
                .real_mul_add::<FUSED>(i - 1.0, *b)
                .real_mul_add::<FUSED>(i, *c);
            sum = weight.mul_add::<FUSED>(*term, sum);
            i += 1.0;
        }
        sum
    }

    /// The series from u and u′ at an ordinary point. It is false if it does not converge at x = 1.
    ///
    /// `share` is h over the length on which u varies, up to one. An error in the terms weighs that much
    /// more on u′, so a short step needs a smaller one.
    pub fn expand(
        &mut self,
        ode: &Ode,
        state: [Complexes; 2],
        h: Complexes,
        share: Reals,
        accuracy: f64,
    ) -> bool {
        vectorised_with_fma!(FUSED => self.expanded::<FUSED>(ode, state, h, share, accuracy))
    }

    #[inline(always)]
    fn expanded<const FUSED: bool>(
        &mut self,
        ode: &Ode,
        [u, slope]: [Complexes; 2],
        h: Complexes,
        share: Reals,
        accuracy: f64,
    ) -> bool {
        self.scale(ode, ode.0[0][0].inv(), h);
        self.terms.clear();
        self.terms.extend([u, slope * h]);
        let (start, mut sum) = (u.size() + self.terms[1].size(), u + self.terms[1]);
        let mut spread = start;
        while self.terms.len() < MOST_TERMS {
            let mut last = Reals::default();
            for _ in 0..STRETCH {
                let n = self.terms.len() as f64;
                let term = self.convolved::<FUSED>(0) * (-1.0 / (n * (n - 1.0)));
                (sum, last) = (sum + term, last + term.size());
                self.terms.push(term);
            }
            spread = spread + last;
            // Until then, some terms of the coefficients have not been used.
            let is_complete = self.terms.len() > self.weights.len();
            if is_complete && last.all_within((start + sum.size()) * share * accuracy) {
                self.spread = spread / (start + sum.size());
                self.truncation = last * self.terms.len() as f64 / ((start + sum.size()) * share);
                return true;
            }
        }
        false
    }

    /// The series that is 1 at an edge where A is zero. If A′ is zero too, it is only asymptotic, so
    /// each lane ends as soon as it is accurate. Gives its last terms over its sum.
    pub fn expand_at_edge(&mut self, ode: &Ode, h: Complexes, accuracy: f64) -> Reals {
        vectorised_with_fma!(FUSED => self.expanded_at_edge::<FUSED>(ode, h, accuracy))
    }

    #[inline(always)]
    fn expanded_at_edge<const FUSED: bool>(
        &mut self,
        ode: &Ode,
        h: Complexes,
        accuracy: f64,
    ) -> Reals {
        self.scale(ode, Complexes::splat(1.0), h);
        self.terms.clear();
        self.terms.push(Complexes::splat(1.0));
        let ([a, b, _], one) = (self.weights[0], Reals::splat(1.0));
        self.truncation = Reals::default();
        let (mut sum, mut spread, mut open, mut rest) = (self.terms[0], one, one, one);
        while self.terms.len() < MOST_TERMS && !rest.all_within(Reals::splat(accuracy)) {
            let mut last = Reals::default();
            for _ in 0..STRETCH {
                let n = self.terms.len() as f64;
                let term = self.convolved::<FUSED>(1) * (a * (n * (1.0 - n)) - b * n).inv() * open;
                (sum, last) = (sum + term, last + term.size());
                self.terms.push(term);
            }
            (spread, rest) = (spread + last, last / sum.size());
            // A lane that has ended keeps what its own last terms were.
            self.truncation = Reals::from_fn(|lane| match open.0[lane] == 0.0 {
                true => self.truncation.0[lane],
                false => rest.0[lane] * self.terms.len() as f64,
            });
            open = Reals::from_fn(|lane| if rest.0[lane] <= accuracy { 0.0 } else { 1.0 });
        }
        self.spread = spread / sum.size();
        rest
    }

    /// The x below which the terms from `count` on add less than `least`, derivatives included.
    #[inline(always)]
    pub fn reach(&self, count: usize, least: Reals) -> f64 {
        let Some([a, b, c]) = self.terms.get(count..count + STRETCH) else {
            return f64::INFINITY;
        };
        // Two derivatives multiply a term by less than this.
        let growth = (self.terms.len() * self.terms.len()) as f64;
        let excess = ((a.size() + b.size() + c.size()) * growth / least).most() as f32;
        (-excess.log2() / (count - 2) as f32).exp2().into()
    }

    /// u and du/dx.
    pub fn end(&self, x: f64) -> [Complexes; 2] {
        vectorised_with_fma!(FUSED => self.at::<2, FUSED>(x, self.terms.len()))
    }

    /// The first `count` terms and their next derivatives in x, each over its order's factorial.
    #[inline(always)]
    pub fn at<const ORDERS: usize, const FUSED: bool>(
        &self,
        x: f64,
        count: usize,
    ) -> [Complexes; ORDERS] {
        let mut sums = [Complexes::default(); ORDERS];
        for term in self.terms[..count].iter().rev() {
            for order in (1..ORDERS).rev() {
                sums[order] = sums[order].real_mul_add::<FUSED>(x, sums[order - 1]);
            }
            sums[0] = sums[0].real_mul_add::<FUSED>(x, *term);
        }
        sums
    }
}
