//! The jumps of one real part of a field, as a kernel's recurrence finds them.
//!
//! Near the particle the field is Σ J_m (σ − ξ)ᵐ/m! on one side. The same series with m = −1, −2, …
//! stands for δ, δ′, …, so the recurrence starts at a negative m, where it matches the source.

use crate::numbers::real::Real;

/// The most that a source has of δ, δ′ and δ″.
pub const DELTAS: usize = 3;

/// The source, and the jumps that have been found so far.
pub struct Ladder<T> {
    /// The factors on δ, δ′, ….
    loads: Vec<T>,
    jumps: Vec<T>,
}

impl<T: Real> Ladder<T> {
    pub(crate) fn new(loads: Vec<T>) -> Self {
        Self {
            loads,
            jumps: Vec::new(),
        }
    }

    /// The first m at which the recurrence gives J_{m+2}.
    pub fn first_rung(&self) -> isize {
        -(self.loads.len() as isize)
    }

    /// J_m, or zero where there is none or it is still to be found.
    pub fn at(&self, m: isize) -> T {
        entry(&self.jumps, m - self.first_rung() - 2)
    }

    /// The source's part in the rung m.
    pub fn load(&self, m: isize) -> T {
        entry(&self.loads, -1 - m)
    }

    /// Appends the next jump.
    pub fn push(&mut self, jump: T) {
        self.jumps.push(jump);
    }
}

fn entry<T: Real>(list: &[T], index: isize) -> T {
    let found = usize::try_from(index)
        .ok()
        .and_then(|index| list.get(index));
    found.copied().unwrap_or(T::from(0.0))
}

/// C(m, j), which is zero for j > m ≥ 0.
pub fn binomial(m: isize, j: isize) -> f64 {
    (0..j).fold(1.0, |product, i| product * (m - i) as f64 / (i + 1) as f64)
}

/// The m-th derivative of a product: Σⱼ C(m, j) f⁽ʲ⁾ u⁽ᵐ⁻ʲ⁾. No u⁽ⁱ⁾ lies below that of δ″.
pub fn leibniz<T: Real>(f: &[T], m: isize, u: impl Fn(isize) -> T) -> T {
    let last = if m < 0 { m + DELTAS as isize } else { m };
    let terms = (0..=last)
        .rev()
        .map(|j| f[j as usize] * u(m - j) * binomial(m, j));
    terms.fold(T::from(0.0), |sum, term| sum + term)
}
