//! The jumps J_m = [∂σᵐΨ] of one real component at the particle, as the recurrence computes them.
//!
//! With the particle at σ = ξ, the two sides differ by Σ J_m (σ − ξ)ᵐ/m!. The terms m = −1, −2, …
//! stand for δ, δ′, …, so the recurrence starts at a negative m, where it matches the source.

use crate::numbers::real::Real;

/// The most terms that a source can have: δ, δ′ and δ″.
pub const DELTAS: usize = 3;

/// The source coefficients of one component, and its jumps so far.
pub struct JumpSequence<T> {
    /// The coefficients of δ, δ′, … in the source.
    loads: Vec<T>,
    jumps: Vec<T>,
}

impl<T: Real> JumpSequence<T> {
    pub(crate) fn new(loads: Vec<T>) -> Self {
        Self {
            loads,
            jumps: Vec::new(),
        }
    }

    /// The first m at which the recurrence gives J_{m+2}.
    pub fn first_order(&self) -> isize {
        -(self.loads.len() as isize)
    }

    /// J_m, or zero if it is below the first jump or has not been computed yet.
    pub fn at(&self, m: isize) -> T {
        entry(&self.jumps, m - self.first_order() - 2)
    }

    /// The source term of the recurrence at order m: the coefficient of δ⁽⁻¹⁻ᵐ⁾, and zero for m ≥
    /// 0.
    pub fn load(&self, m: isize) -> T {
        entry(&self.loads, -1 - m)
    }

    /// Appends the next jump.
    pub fn push(&mut self, jump: T) {
        self.jumps.push(jump);
    }
}

fn entry<T: Real>(list: &[T], index: isize) -> T {
    let found = usize::try_from(index).ok().and_then(|i| list.get(i));
    found.copied().unwrap_or(T::from(0.0))
}

/// The binomial coefficient C(m, j), for m of either sign. It is zero for j > m ≥ 0.
pub fn binomial(m: isize, j: isize) -> f64 {
    (0..j).fold(1.0, |product, i| product * (m - i) as f64 / (i + 1) as f64)
}

/// Leibniz's rule for the m-th derivative of a product: Σⱼ C(m, j) f⁽ʲ⁾ u⁽ᵐ⁻ʲ⁾. For m < 0 the sum
/// ends at the δ″ term of u.
pub fn leibniz<T: Real>(f: &[T], m: isize, u: impl Fn(isize) -> T) -> T {
    let last = if m < 0 { m + DELTAS as isize } else { m };
    let terms = (0..=last)
        .rev()
        .map(|j| f[j as usize] * u(m - j) * binomial(m, j));
    terms.fold(T::from(0.0), |sum, term| sum + term)
}
