//! DiscoIMP on spectral elements, with static condensation: the interior nodes of each element are eliminated
//! in advance, which leaves a tridiagonal system on the element edges.
//!
//! A step is one real matrix product for each element, one tridiagonal solve for each pole, and a second, thin
//! product for each element. Its cost is linear in the number of elements.

mod element;

use std::sync::Arc;

use num_complex::Complex64;

use self::element::{Element, block_length};
use super::interface::Stepper;
use super::poles::PoleForm;
use crate::error::Result;
use crate::numbers::vectors::{Aligned, padded, vectorised};
use crate::problem::scheme::Scheme;
use crate::space::grid::Grid;
use crate::space::state::State;
use crate::time::forcing::Forcing;

/// The LU factors of the edges' tridiagonal system, at one edge and for one pole.
#[derive(Clone, Copy, Default)]
struct Pivot {
    multiplier: Complex64,
    inverse: Complex64,
    upper: Complex64,
}

pub struct Condensed {
    form: PoleForm,
    degree: usize,
    columns: usize,
    elements: Vec<Element>,
    /// `[edge][pole]`.
    pivots: Vec<Pivot>,
    /// h/ρ for each pole.
    to_psi: Vec<Complex64>,
    /// `[element][column]`, each `stride` long.
    blocks: Aligned,
    stride: usize,
    /// π on the edges, as `[column][edge][pole]`.
    edges: Vec<Complex64>,
    interior_load: Vec<Complex64>,
}

impl Condensed {
    pub fn new(
        grid: &Arc<Grid>,
        degree: usize,
        scheme: &'static Scheme,
        h: f64,
        columns: usize,
    ) -> Result<Self> {
        let form = PoleForm::new(grid, scheme, h, columns);
        let count = grid.nodes().len() / degree;
        let poles = scheme.poles.len();
        let elements = (0..count).map(|e| Element::new(&form, e * degree, degree));
        let elements: Vec<_> = elements.collect::<Result<_>>()?;
        // Every ρ has a positive real part, which makes K coercive: no pivoting is needed.
        let mut pivots = vec![Pivot::default(); (count + 1) * poles];
        for at in 0..pivots.len() {
            let edge = at / poles;
            let pole = at % poles;
            let above = elements
                .get(edge)
                .map(|e| e.coupling[pole][0])
                .unwrap_or_default();
            let [mut diagonal, upper] = above;
            let mut multiplier = Complex64::ZERO;
            if edge > 0 {
                let [lower, own] = elements[edge - 1].coupling[pole][1];
                multiplier = lower * pivots[at - poles].inverse;
                diagonal += own - multiplier * pivots[at - poles].upper;
            }
            let inverse = diagonal.inv();
            pivots[at] = Pivot {
                multiplier,
                inverse,
                upper,
            };
        }
        let stride = padded(block_length(degree, poles));
        let blocks = Aligned::zeros(count * columns * stride);
        Ok(Self {
            form,
            degree,
            columns,
            elements,
            edges: vec![Complex64::ZERO; columns * pivots.len()],
            pivots,
            to_psi: scheme.poles.iter().map(|pole| h / pole.root).collect(),
            blocks,
            stride,
            interior_load: vec![Complex64::ZERO; columns * poles * (degree - 1)],
        })
    }

    /// Puts the forcing's part into the blocks, which must be zero.
    #[inline(always)]
    fn load(&mut self, forcing: &Forcing<'_>) {
        let degree = self.degree;
        let stride = self.stride;
        let poles = self.to_psi.len();
        let nodes = self.form.set_forcing(forcing);
        let elements = nodes.start / degree..(nodes.end - 1).div_ceil(degree);
        let blocks = self
            .blocks
            .chunks_mut(self.columns * stride)
            .skip(elements.start);
        for (e, blocks) in elements.clone().zip(blocks) {
            for (index, interior) in self.interior_load.chunks_mut(degree - 1).enumerate() {
                let column = index / poles;
                let pole = index % poles;
                let load = &self.form.load(column, pole)[e * degree..][..=degree];
                interior.copy_from_slice(&load[1..degree]);
                // A shared edge's load goes to the element above it.
                let upper = if e + 1 == elements.end {
                    load[degree]
                } else {
                    Complex64::ZERO
                };
                let on_edges = edge_part(&mut blocks[column * stride..], degree, poles);
                (on_edges[pole], on_edges[poles + pole]) = (load[0], upper);
            }
            let load = (
                bytemuck::cast_slice(&self.interior_load),
                2 * poles * (degree - 1),
            );
            self.elements[e]
                .from_load
                .add_product(load, (blocks, stride), self.columns);
        }
    }

    #[inline(always)]
    fn advance(&mut self, state: &mut State, forcing: Option<&Forcing<'_>>) {
        let degree = self.degree;
        let stride = self.stride;
        let columns = self.columns;
        self.blocks.fill(0.0);
        if let Some(forcing) = forcing {
            self.load(forcing);
        }
        for (e, blocks) in self.blocks.chunks_mut(columns * stride).enumerate() {
            let local = (&state.data[2 * e * degree..], state.stride);
            self.elements[e]
                .from_state
                .add_product(local, (blocks, stride), columns);
        }
        self.solve_edges();
        let poles = self.to_psi.len();
        for (e, blocks) in self.blocks.chunks_mut(columns * stride).enumerate() {
            let edges = (
                bytemuck::cast_slice(&self.edges[e * poles..]),
                2 * self.pivots.len(),
            );
            self.elements[e]
                .from_edges
                .add_product(edges, (blocks, stride), columns);
            for (u, block) in state
                .data
                .chunks_mut(state.stride)
                .zip(blocks.chunks(stride))
            {
                let interior = &mut u[2 * (e * degree + 1)..][..2 * (degree - 1)];
                interior
                    .iter_mut()
                    .zip(block)
                    .for_each(|(u, change)| *u += change);
            }
        }
        for (u, edges) in state
            .data
            .chunks_mut(state.stride)
            .zip(self.edges.chunks(self.pivots.len()))
        {
            for (u, pis) in u.chunks_mut(2 * degree).zip(edges.chunks(poles)) {
                let mut psi = self.form.h * u[1];
                let mut pi = 0.0;
                for (z, to_psi) in pis.iter().zip(&self.to_psi) {
                    (psi, pi) = (psi + (to_psi * z).re, pi + z.re);
                }
                (u[0], u[1]) = (u[0] + psi, u[1] + pi);
            }
        }
        for term in forcing.map_or(&[][..], |forcing| forcing.crossing_terms) {
            state.data[term.column * state.stride + 2 * term.node] += term.psi;
        }
    }

    #[inline(always)]
    fn solve_edges(&mut self) {
        let poles = self.to_psi.len();
        let total = self.pivots.len();
        for (column, edges) in self.edges.chunks_mut(total).enumerate() {
            edges.fill(Complex64::ZERO);
            for e in 0..self.elements.len() {
                let block = &mut self.blocks[(e * self.columns + column) * self.stride..];
                let right = edge_part(block, self.degree, poles);
                edges[e * poles..]
                    .iter_mut()
                    .zip(right)
                    .for_each(|(to, from)| *to += *from);
            }
            for at in poles..total {
                let below = edges[at - poles];
                edges[at] -= self.pivots[at].multiplier * below;
            }
            for (at, pivot) in self.pivots.iter().enumerate().rev() {
                let above = edges.get(at + poles).copied().unwrap_or_default();
                edges[at] = (edges[at] - pivot.upper * above) * pivot.inverse;
            }
        }
    }
}

/// The part of a block that belongs to the edges.
#[inline]
fn edge_part(block: &mut [f64], degree: usize, poles: usize) -> &mut [Complex64] {
    bytemuck::cast_slice_mut(&mut block[2 * (degree - 1)..][..4 * poles])
}

impl Stepper for Condensed {
    fn step(&mut self, state: &mut State, forcing: Option<&Forcing<'_>>) {
        vectorised(
            #[inline(always)]
            || self.advance(state, forcing),
        );
    }
}
