//! The state vector of an evolution: Ψ and Π at every node.

use num_complex::Complex64;

use super::grid::Grid;
use crate::numbers::vectors::{Aligned, padded};
use crate::problem::coupling::Shape;

/// The fields of one or more modes, stored as real columns with Ψ and Π interleaved. A mode has two
/// columns, its real and imaginary parts, or one if the coefficients are complex.
#[derive(Clone)]
pub struct State {
    pub data: Aligned,
    pub stride: usize,
    pub shape: Shape,
}

impl State {
    /// The zero state of a single field with real coefficients.
    pub fn zeros(nodes: usize, columns: usize) -> Self {
        let stride = padded(2 * nodes);
        Self {
            data: Aligned::zeros(stride * columns),
            stride,
            shape: Shape::ONE,
        }
    }

    /// The zero state of several modes on a grid.
    pub fn on(grid: &Grid, modes: usize) -> Self {
        let unknowns = grid.nodes().len() * grid.shape.size();
        Self {
            shape: grid.shape,
            ..Self::zeros(unknowns, modes * grid.shape.columns())
        }
    }

    /// The indices in `data` of an entry's real and imaginary parts. With the fields numbered node
    /// by node, Ψ of the i-th is entry 2i of its mode, and Π is entry 2i + 1.
    #[inline]
    pub fn places(&self, mode: usize, entry: usize) -> [usize; 2] {
        let (at, gap) = match self.shape.is_complex {
            true => (mode * self.stride + 2 * entry - entry % 2, 2),
            false => (2 * mode * self.stride + entry, self.stride),
        };
        [at, at + gap]
    }

    #[inline]
    pub fn get(&self, mode: usize, entry: usize) -> Complex64 {
        let [re, im] = self.places(mode, entry);
        Complex64::new(self.data[re], self.data[im])
    }

    #[inline]
    pub fn set(&mut self, mode: usize, entry: usize, value: Complex64) {
        let [re, im] = self.places(mode, entry);
        (self.data[re], self.data[im]) = (value.re, value.im);
    }

    /// [Ψ, Π] of one field of one mode at a node.
    #[inline]
    pub fn of_mode(&self, mode: usize, field: usize, node: usize) -> [Complex64; 2] {
        [0, 1].map(|part| self.get(mode, 2 * (node * self.shape.fields + field) + part))
    }

    /// [Ψ, Π] of one field of the first mode at a node.
    #[inline]
    pub fn of_field(&self, field: usize, node: usize) -> [Complex64; 2] {
        self.of_mode(0, field, node)
    }

    /// [Ψ, Π] of the reported field of the first mode at a node.
    #[inline]
    pub fn at_node(&self, node: usize) -> [Complex64; 2] {
        self.of_field(self.shape.shown, node)
    }

    /// [Ψ, Π] of every field of the first mode, node by node.
    pub fn whole(&self, nodes: usize) -> Vec<[Complex64; 2]> {
        (0..nodes * self.shape.fields)
            .map(|i| [0, 1].map(|part| self.get(0, 2 * i + part)))
            .collect()
    }

    /// Sets the first mode, from values in the order of [`Self::whole`].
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

    /// Adds a complex multiple of another state. Both must hold one mode, with real coefficients.
    #[inline(always)]
    pub fn add_scaled(&mut self, other: &Self, factor: Complex64) {
        let (re, im) = self.data.split_at_mut(self.stride);
        let (other_re, other_im) = other.data.split_at(self.stride);
        for ((re, im), (a, b)) in re.iter_mut().zip(im).zip(other_re.iter().zip(other_im)) {
            *re += factor.re * a - factor.im * b;
            *im += factor.re * b + factor.im * a;
        }
    }

    /// Whether every entry is small enough to be squared without overflow.
    pub fn is_bounded(&self) -> bool {
        self.data.iter().all(|x| x.abs() < 1e150)
    }
}
