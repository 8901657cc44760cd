//! Static condensation of one element.
//!
//! The matrices here write to a *block*: the change of Ψ and Π at the interior nodes, then the right-hand side
//! of the system on the element edges, as `[edge][pole][re, im]`, the lower edge first.

use num_complex::Complex64;

use super::super::poles::PoleForm;
use crate::error::Result;
use crate::numbers::linear::{Packed, invert};

pub struct Element {
    /// From Ψ and Π at all its nodes to the block.
    pub from_state: Packed,
    /// From the load at its interior nodes, as `[pole][node][re, im]`, to the block.
    pub from_load: Packed,
    /// From π at its edges, as `[edge][pole][re, im]`, to the interior part of the block.
    pub from_edges: Packed,
    /// For each pole, the Schur complement of K on the element's two edges.
    pub coupling: Vec<[[Complex64; 2]; 2]>,
}

/// The length of a block.
pub fn block_length(degree: usize, poles: usize) -> usize {
    2 * (degree - 1) + 4 * poles
}

impl Element {
    /// The element whose lowest node is `first`.
    pub fn new(form: &PoleForm, first: usize, degree: usize) -> Result<Self> {
        let grid = &*form.grid;
        let h = form.h;
        let poles = form.poles.len();
        let inner = degree - 1;
        let size = degree + 1;
        let rows = block_length(degree, poles);
        // L₁ and L₂ on the element. An edge's diagonal entry goes to the element above it, if any.
        let mut local = vec![[0.0; 2]; size * size];
        for (i, row) in local.chunks_mut(size).enumerate() {
            let [l1, l2] = [&grid.l1, &grid.l2].map(|l| l.part(first + i, first..first + size));
            row.iter_mut()
                .enumerate()
                .for_each(|(j, entry)| *entry = [l1[j], l2[j]]);
        }
        if first + size < grid.nodes().len() {
            local[size * size - 1] = [0.0; 2];
        }
        let l = |i: usize, j: usize| local[i * size + j];
        let interior_rows: Vec<f64> = (0..2 * size)
            .flat_map(|column| (1..degree).map(move |i| l(i, column / 2)[column % 2]))
            .collect();

        let mut from_state = vec![0.0; rows * 2 * size];
        let mut from_load = vec![0.0; rows * 2 * inner * poles];
        let mut from_edges = vec![0.0; rows * 4 * poles];
        let mut coupling = Vec::with_capacity(poles);
        let mut response = vec![Complex64::ZERO; inner];
        for (index, pole) in form.poles.iter().enumerate() {
            let k = |i: usize, j: usize| form.system(pole, l(i, j)[0], l(i, j)[1], i == j);
            let inverse = invert(inner, |i, j| k(i + 1, j + 1))?;
            // K⁻¹L₁ and K⁻¹L₂ on the interior, in alternate columns.
            let packed = Packed::from_fn(2 * inner, inner, |i, j| {
                let entry = inverse[j * inner + i / 2];
                if i % 2 == 0 { entry.re } else { entry.im }
            });
            let mut solved = vec![0.0; packed.rows() * 2 * size];
            packed.add_product(
                (&interior_rows, inner),
                (&mut solved, packed.rows()),
                2 * size,
            );
            let solved =
                |column: usize| solved[column * packed.rows()..][..2 * inner].chunks_exact(2);
            let combine = |j: usize, [a, b]: [Complex64; 2], response: &mut [Complex64]| {
                for ((to, x), y) in response
                    .iter_mut()
                    .zip(solved(2 * j))
                    .zip(solved(2 * j + 1))
                {
                    *to = a * Complex64::new(x[0], x[1]) + b * Complex64::new(y[0], y[1]);
                }
            };

            let edge_rows = [0, degree].map(|i| (1..degree).map(|j| k(i, j)).collect::<Vec<_>>());
            let pull = |pi: &[Complex64]| -> [Complex64; 2] {
                [0, 1].map(|edge| edge_rows[edge].iter().zip(pi).map(|(k, pi)| k * pi).sum())
            };
            // Adds the effect of an interior π, times `unit`, and of a right side on the edges.
            let record =
                |block: &mut [f64], pi: &[Complex64], unit: Complex64, right: [Complex64; 2]| {
                    let to_psi = unit * h / pole.root;
                    for (pair, pi) in block.chunks_exact_mut(2).zip(pi) {
                        pair[0] += to_psi.re * pi.re - to_psi.im * pi.im;
                        pair[1] += unit.re * pi.re - unit.im * pi.im;
                    }
                    for (edge, right) in right.into_iter().enumerate() {
                        let at = 2 * (inner + edge * poles + index);
                        (block[at], block[at + 1]) = ((unit * right).re, (unit * right).im);
                    }
                };

            let [a, b] = form.state_factors(pole);
            for (column, block) in from_state.chunks_mut(rows).enumerate() {
                let j = column / 2;
                let factors = if column % 2 == 0 {
                    [a, Complex64::ZERO]
                } else {
                    [b, a]
                };
                combine(j, factors, &mut response);
                let direct = |i: usize| factors[0] * l(i, j)[0] + factors[1] * l(i, j)[1];
                let [lower, upper] = pull(&response);
                record(
                    block,
                    &response,
                    Complex64::ONE,
                    [direct(0) - lower, direct(degree) - upper],
                );
            }
            let units = [Complex64::ONE, Complex64::I];
            let blocks = from_load[index * 2 * inner * rows..].chunks_mut(2 * rows);
            for (pi, blocks) in inverse.chunks(inner).zip(blocks) {
                let right = pull(pi).map(|z| -z);
                for (block, unit) in blocks.chunks_mut(rows).zip(units) {
                    record(block, pi, unit, right);
                }
            }
            let mut reduced = [[k(0, 0), k(0, degree)], [k(degree, 0), k(degree, degree)]];
            if first + size < grid.nodes().len() {
                reduced[1][1] = Complex64::ZERO;
            }
            for (edge, j) in [0, degree].into_iter().enumerate() {
                combine(j, [(-h * h).into(), -h * pole.root], &mut response);
                for (row, pull) in reduced.iter_mut().zip(pull(&response)) {
                    row[edge] += pull;
                }
                let blocks = from_edges[2 * (edge * poles + index) * rows..].chunks_mut(rows);
                for (block, unit) in blocks.zip(units) {
                    record(block, &response, unit, [Complex64::ZERO; 2]);
                }
            }
            coupling.push(reduced);
        }
        for i in 0..inner {
            from_state[(2 * i + 3) * rows + 2 * i] += h;
        }
        let pack = |entries: &[f64], kept: usize| {
            let mut matrix = Packed::default();
            matrix.reset(kept, entries.len() / rows);
            for (j, column) in entries.chunks(rows).enumerate() {
                matrix.set_column(j, column[..kept].iter().copied());
            }
            matrix
        };
        Ok(Self {
            from_state: pack(&from_state, rows),
            from_load: pack(&from_load, rows),
            from_edges: pack(&from_edges, 2 * inner),
            coupling,
        })
    }
}
