//! Taylor series of A u″ + B u′ + C u = 0 with polynomial coefficients, one equation in each SIMD lane.
//!
//! In x = (σ − σ₀)/h, with u = Σ tₙ xⁿ, the equation is the recurrence Σⱼ wⱼ(n − j) tₙ₋ⱼ = 0. Here
//! wⱼ(i) = hʲ (Aⱼ i(i − 1) + Bⱼ₋₁ i + Cⱼ₋₂), and Aⱼ, Bⱼ and Cⱼ are the Taylor coefficients at σ₀.

use discotex_core::numbers::lanes::{Complexes, Reals};
use discotex_core::numbers::vectors::{LANES, vectorised_with_fma};

const MOST_TERMS: usize = 120;
/// Convergence is tested after each block of this many terms.
const BLOCK: usize = 3;
/// Zeros stored before t₀, so that a recurrence this deep can be unrolled from its first term on.
const PADDING: usize = 6;

/// The rows [Aⱼ, Bⱼ₋₁, Cⱼ₋₂], for each j. There are at least three.
#[derive(Clone, Default)]
pub struct Ode(pub Vec<[Complexes; 3]>);

impl Ode {
    /// Drops trailing rows of zeros, and copies the first equation into the unused lanes.
    pub fn complete(&mut self, used_lanes: usize) {
        let is_zero =
            |row: &[Complexes; 3]| row.iter().all(|z| z.size().all_at_most(Reals::default()));
        while self.0.len() > 3 && self.0.last().is_some_and(is_zero) {
            self.0.pop();
        }
        for entry in self.0.as_flattened_mut() {
            (used_lanes..LANES).for_each(|lane| entry.set(lane, entry.get(0)));
        }
    }

    /// Sets this to the adjoint of `other`, the equation (Aψ)″ − (Bψ)′ + Cψ = 0.
    #[inline(always)]
    pub fn set_to_adjoint(&mut self, other: &Self) {
        self.0.clone_from(&other.0);
        for (j, [a, b, c]) in self.0.iter_mut().enumerate() {
            let j = j as f64;
            *c = *c + (*a * j - *b) * (j - 1.0);
            *b = *a * (2.0 * j) - *b;
        }
    }

    /// Sets this to `other`, expanded about the point at `offset` from its origin (a Taylor shift).
    #[inline(always)]
    pub fn set_to_shifted<const FUSED: bool>(&mut self, other: &Self, offset: Complexes) {
        self.0.clone_from(&other.0);
        let rows = &mut self.0[..];
        for done in 0..rows.len() - 1 {
            for j in (done..rows.len() - 1).rev() {
                let next = rows[j + 1];
                for part in 0..(j + 1 - done).min(3) {
                    rows[j][part] = next[part].mul_add::<FUSED>(offset, rows[j][part]);
                }
            }
        }
    }

    /// A and B − A′ at this offset from the origin, by Horner's rule.
    #[inline(always)]
    pub fn leading(&self, offset: f64) -> [Complexes; 2] {
        let mut a = Complexes::default();
        let mut drift = Complexes::default();
        for (j, row) in self.0.iter().enumerate().skip(1).rev() {
            a = a * offset + row[0];
            drift = drift * offset + (row[1] - row[0] * j as f64);
        }
        [a * offset + self.0[0][0], drift]
    }

    /// A bound on the local wavenumber |u′/u| at the origin.
    #[inline(always)]
    pub fn wavenumber(&self) -> Reals {
        let a = self.0[0][0];
        let half_b = self.0[1][1] * 0.5;
        let root = (half_b * half_b - a * self.0[2][2]).norm().sqrt();
        (half_b.norm() + root) / a.norm()
    }
}

/// The Taylor series of one step. Its memory is reused for the next.
pub struct TaylorStep {
    /// The rows of the equation from j = 1 on, each times hʲ.
    weights: Vec<[Complexes; 3]>,
    /// [`PADDING`] zeros, and then the terms tₙ.
    padded: [Complexes; PADDING + MOST_TERMS + BLOCK],
    /// The summed sizes of each block of terms, from t₂ on.
    block_sizes: [Reals; MOST_TERMS / BLOCK],
    /// The number of terms.
    pub count: usize,
    /// Σ|tₙ| over |Σtₙ|, the factor by which cancellation amplifies rounding errors.
    pub cancellation: Reals,
    /// The relative truncation error of du/dx, estimated by the last block of terms.
    pub truncation: Reals,
}

impl TaylorStep {
    pub fn new() -> Self {
        Self {
            weights: Vec::with_capacity(PADDING),
            padded: [Complexes::default(); _],
            block_sizes: [Reals::default(); _],
            count: 0,
            cancellation: Reals::default(),
            truncation: Reals::default(),
        }
    }

    #[inline(always)]
    fn set_weights(&mut self, ode: &Ode, mut factor: Complexes, h: Complexes) {
        self.weights.resize(ode.0.len() - 1, Default::default());
        for (weights, [a, b, c]) in self.weights.iter_mut().zip(&ode.0[1..]) {
            factor = factor * h;
            *weights = [*a * factor, *b * factor, *c * factor];
        }
    }

    /// Expands from u and u′ at an ordinary point. Returns whether the series converges at x = 1.
    ///
    /// `fraction` is h over the length on which u varies, up to one. An error in the terms is divided by
    /// it in u′, so a short step needs a smaller error.
    pub fn expand(
        &mut self,
        ode: &Ode,
        [u, slope]: [Complexes; 2],
        h: Complexes,
        fraction: Reals,
        accuracy: f64,
    ) -> bool {
        vectorised_with_fma!(FUSED => {
            self.set_weights(ode, ode.0[0][0].inv(), h);
            let first = [u, slope * h];
            // A constant depth lets the compiler unroll the recurrence.
            match self.weights.len() {
                3 => self.recur::<FUSED>(3, first, fraction, accuracy),
                4 => self.recur::<FUSED>(4, first, fraction, accuracy),
                5 => self.recur::<FUSED>(5, first, fraction, accuracy),
                6 => self.recur::<FUSED>(6, first, fraction, accuracy),
                depth => self.recur::<FUSED>(depth, first, fraction, accuracy),
            }
        })
    }

    #[inline(always)]
    fn recur<const FUSED: bool>(
        &mut self,
        depth: usize,
        first: [Complexes; 2],
        fraction: Reals,
        accuracy: f64,
    ) -> bool {
        let weights = &self.weights[..depth];
        self.padded[PADDING..PADDING + 2].copy_from_slice(&first);
        let start = first[0].size() + first[1].size();
        let tolerance = fraction * accuracy;
        let mut newest = first[1];
        let mut sum = first[0] + first[1];
        let mut total_size = start;
        let mut count = 2;
        for block_size in &mut self.block_sizes {
            let mut last = Reals::default();
            for _ in 0..BLOCK {
                let n = count as f64;
                let known = &self.padded[..PADDING + count - 1];
                let older = convolution::<FUSED>(&weights[1..], known, n - 2.0);
                newest = weight::<FUSED>(&weights[0], n - 1.0).mul_add::<FUSED>(newest, older)
                    * (-1.0 / (n * (n - 1.0)));
                self.padded[PADDING + count] = newest;
                sum = sum + newest;
                last = last + newest.size();
                count += 1;
            }
            *block_size = last;
            total_size = total_size + last;
            let scale = start + sum.size();
            // Until count exceeds the depth, some coefficients of the equation have not been used.
            if count > depth && last.all_at_most(scale * tolerance) {
                self.count = count;
                self.cancellation = total_size / scale;
                self.truncation = last * count as f64 / (scale * fraction);
                return true;
            }
        }
        false
    }

    /// Expands the solution that is 1 at a boundary where A = 0: a Frobenius series, or an asymptotic one
    /// if A′ = 0 too. Each lane therefore stops as soon as it is accurate. Returns the size of the last
    /// block of terms, relative to the sum.
    pub fn expand_at_boundary(&mut self, ode: &Ode, h: Complexes, accuracy: f64) -> Reals {
        vectorised_with_fma!(FUSED => self.recur_at_boundary::<FUSED>(ode, h, accuracy))
    }

    #[inline(always)]
    fn recur_at_boundary<const FUSED: bool>(
        &mut self,
        ode: &Ode,
        h: Complexes,
        accuracy: f64,
    ) -> Reals {
        let one = Reals::splat(1.0);
        let mut sum = Complexes::real(one);
        self.set_weights(ode, sum, h);
        self.padded[PADDING] = sum;
        self.count = 1;
        self.truncation = Reals::default();
        let [a, b, _] = self.weights[0];
        let mut total_size = one;
        let mut is_active = one;
        let mut remainder = one;
        while self.count < MOST_TERMS && !remainder.all_at_most(Reals::splat(accuracy)) {
            let mut last = Reals::default();
            for _ in 0..BLOCK {
                let n = self.count as f64;
                let known = &self.padded[..PADDING + self.count];
                let factor = (a * (n * (1.0 - n)) - b * n).inv() * is_active;
                let term = convolution::<FUSED>(&self.weights[1..], known, n - 1.0) * factor;
                self.padded[PADDING + self.count] = term;
                sum = sum + term;
                last = last + term.size();
                self.count += 1;
            }
            total_size = total_size + last;
            remainder = last / sum.size();
            // A lane that has stopped keeps the estimate from its own last terms.
            let estimate = remainder * self.count as f64;
            self.truncation = select(is_active, estimate, self.truncation);
            is_active = exceeds(remainder, Reals::splat(accuracy));
        }
        self.cancellation = total_size / sum.size();
        remainder
    }

    /// The size of u at the start of the step.
    #[inline(always)]
    pub fn initial_size(&self) -> Reals {
        self.padded[PADDING].size()
    }

    /// The number of terms needed at x, if `count` were needed at a smaller x. The first block that is
    /// left out adds less than `negligible` to u and to its first two derivatives.
    #[inline(always)]
    pub fn terms_needed(&self, x: f64, count: usize, negligible: Reals) -> usize {
        // Two derivatives multiply a term by less than the square of the number of terms.
        let mut factor = (self.count * self.count) as f64;
        let mut block = ((count.max(2) - 2) / BLOCK).max(1);
        let cube = x * x * x;
        for _ in 0..block {
            factor *= cube;
        }
        while 2 + BLOCK * block < self.count
            && !(self.block_sizes[block] * factor).all_at_most(negligible)
        {
            block += 1;
            factor *= cube;
        }
        2 + BLOCK * block
    }

    /// The sum of the first `count` terms at x and its derivatives in x, each over its order's factorial.
    #[inline(always)]
    pub fn at<const ORDERS: usize, const FUSED: bool>(
        &self,
        x: f64,
        count: usize,
    ) -> [Complexes; ORDERS] {
        let mut sums = [Complexes::default(); ORDERS];
        for term in self.padded[PADDING..PADDING + count].iter().rev() {
            for order in (1..ORDERS).rev() {
                sums[order] = sums[order].real_mul_add::<FUSED>(x, sums[order - 1]);
            }
            sums[0] = sums[0].real_mul_add::<FUSED>(x, *term);
        }
        sums
    }
}

/// wⱼ(i), from row j.
#[inline(always)]
fn weight<const FUSED: bool>([a, b, c]: &[Complexes; 3], i: f64) -> Complexes {
    a.real_mul_add::<FUSED>(i - 1.0, *b)
        .real_mul_add::<FUSED>(i, *c)
}

/// Σ w(i) tᵢ, where the first row of weights goes with the last term, whose index is `last`.
#[inline(always)]
fn convolution<const FUSED: bool>(
    weights: &[[Complexes; 3]],
    padded: &[Complexes],
    last: f64,
) -> Complexes {
    let depth = match weights.len() <= PADDING {
        true => weights.len(),
        false => weights.len().min(padded.len() - PADDING),
    };
    let terms = &padded[padded.len() - depth..];
    let mut sum = Complexes::default();
    let mut i = last + 1.0 - depth as f64;
    for k in 0..depth {
        sum = weight::<FUSED>(&weights[depth - 1 - k], i).mul_add::<FUSED>(terms[k], sum);
        i += 1.0;
    }
    sum
}

/// A mask: 0 in the lanes where a ≤ b, and 1 in the others.
#[inline(always)]
pub fn exceeds(a: Reals, b: Reals) -> Reals {
    Reals::from_fn(|lane| if a.0[lane] <= b.0[lane] { 0.0 } else { 1.0 })
}

/// `a` in the lanes where the mask is 1, and `b` where it is 0.
#[inline(always)]
pub fn select(mask: Reals, a: Reals, b: Reals) -> Reals {
    Reals::from_fn(|lane| {
        let a = a.0[lane];
        let b = b.0[lane];
        if mask.0[lane] == 0.0 { b } else { a }
    })
}
