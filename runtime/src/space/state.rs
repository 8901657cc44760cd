//! The unknowns of an evolution.

use num_complex::Complex64;

use crate::numbers::vectors::{Aligned, padded};

/// Real columns, two for each complex mode. A column holds Ψ and Π node by node.
#[derive(Clone)]
pub struct State {
    pub data: Aligned,
    pub stride: usize,
}

impl State {
    pub fn zeros(nodes: usize, columns: usize) -> Self {
        let stride = padded(2 * nodes);
        Self {
            data: Aligned::zeros(stride * columns),
            stride,
        }
    }

    /// A mode's Ψ at node i is its entry 2i, and Π there is entry 2i + 1.
    #[inline]
    pub fn get(&self, mode: usize, entry: usize) -> Complex64 {
        let at = 2 * mode * self.stride + entry;
        Complex64::new(self.data[at], self.data[at + self.stride])
    }

    #[inline]
    pub fn set(&mut self, mode: usize, entry: usize, value: Complex64) {
        let at = 2 * mode * self.stride + entry;
        (self.data[at], self.data[at + self.stride]) = (value.re, value.im);
    }

    /// The first mode's Ψ and Π at a node.
    #[inline]
    pub fn at_node(&self, node: usize) -> [Complex64; 2] {
        [0, 1].map(|part| self.get(0, 2 * node + part))
    }

    /// Sets the first mode at every node.
    pub fn fill(&mut self, field: &[[Complex64; 2]]) {
        for (entry, &value) in field.as_flattened().iter().enumerate() {
            self.set(0, entry, value);
        }
    }

    /// Adds a state of the same shape.
    #[inline(always)]
    pub fn add(&mut self, other: &Self) {
        self.data
            .iter_mut()
            .zip(other.data.iter())
            .for_each(|(to, from)| *to += from);
    }

    /// Adds a multiple of another state of one mode.
    #[inline(always)]
    pub fn add_scaled(&mut self, other: &Self, factor: Complex64) {
        let (re, im) = self.data.split_at_mut(self.stride);
        let (other_re, other_im) = other.data.split_at(self.stride);
        for ((re, im), (a, b)) in re.iter_mut().zip(im).zip(other_re.iter().zip(other_im)) {
            *re += factor.re * a - factor.im * b;
            *im += factor.re * b + factor.im * a;
        }
    }

    /// Whether every entry is finite, with room left to square it.
    pub fn is_bounded(&self) -> bool {
        self.data.iter().all(|x| x.abs() < 1e150)
    }
}
