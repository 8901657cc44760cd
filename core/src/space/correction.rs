//! The jump correction: the source term that the particle adds to the discretised equation.
//!
//! Each row of L must act on the smooth extension of the field from its own side of the particle.
//! The two extensions differ by the jump polynomial g(σ) = Σ J_m (σ − ξ)ᵐ/m!. So, with θ = 1 above
//! the particle and 0 below,
//!
//! sᵢ = Σⱼ (θᵢ − θⱼ) (L₁ᵢⱼ gⱼ + L₂ᵢⱼ ġⱼ).
//!
//! On a single Chebyshev domain, g is huge on the longer side of the particle, and its rounding
//! error would swamp the field. There the sum over that side is replaced by an equal quantity:
//! (Lg)(σᵢ) minus the sum over the shorter side.

use std::ops::Range;

use crate::numbers::linear::Packed;
use crate::numbers::vectors::{Aligned, LANES, padded};
use crate::particle::crossing::nodes_below;
use crate::space::grid::{Grid, Layout};

/// The source s and its time derivatives at one time, as `[k][column][unknown]`.
#[derive(Clone)]
pub struct Sources {
    /// The unknowns at which s is not zero. Only these are stored.
    pub nodes: Range<usize>,
    stride: usize,
    columns: usize,
    data: Aligned,
}

impl Sources {
    /// One column of s⁽ᵏ⁾, on [`Self::nodes`].
    #[inline]
    pub fn get(&self, k: usize, column: usize) -> &[f64] {
        &self.data[(k * self.columns + column) * self.stride..][..self.nodes.len()]
    }
}

/// Turns jump tables into [`Sources`], without allocating.
pub struct Correction {
    /// The numbers of jumps, of time derivatives of s, of columns, and of components in a column.
    shape: [usize; 4],
    /// The number of nodes below the particle, and the nodes at which g is needed.
    placement: (usize, Range<usize>),
    /// L₁ and L₂ times θᵢ − θⱼ. Their columns are grouped by component, `stride` apart.
    masked: [Packed; 2],
    /// (σⱼ − ξ)ᵐ/m!, as `[m][j]`.
    powers: Vec<f64>,
    /// A matrix that multiplies the jumps J_m, such as `powers`.
    on_table: Packed,
    /// g and its time derivatives at the nodes.
    taylor: Aligned,
    /// The largest number of nodes that a correction involves, plus padding.
    stride: usize,
}

impl Correction {
    /// For tables with m ≤ `top` and k ≤ `terms`, which give s⁽ᵏ⁾ for k < `terms`.
    pub fn new(grid: &Grid, top: usize, terms: usize, columns: usize) -> Self {
        let widest = grid.l1.spans().iter().map(Range::len).max().unwrap_or(0);
        let size = grid.block();
        let most = grid.nodes().len().min(2 * widest / size);
        let stride = padded(most) + LANES;
        let zeros = |rows: usize, columns: usize| {
            let mut matrix = Packed::default();
            matrix.reset(rows, columns);
            matrix
        };
        Self {
            shape: [top + 1, terms, columns, size],
            placement: (usize::MAX, 0..0),
            masked: [(); 2].map(|()| zeros(most * size, stride * size)),
            powers: vec![0.0; (top + 1) * most],
            on_table: zeros(most, top + 1),
            taylor: Aligned::zeros(
                (columns + (terms * columns).next_multiple_of(2)) * size * stride,
            ),
            stride,
        }
    }

    /// Zeroed storage for the result of [`Self::apply`].
    pub fn blank(&self) -> Sources {
        let [_, terms, columns, size] = self.shape;
        Sources {
            nodes: 0..0,
            stride: self.stride * size,
            columns,
            data: Aligned::zeros((terms * columns).next_multiple_of(2) * self.stride * size),
        }
    }

    /// Computes the sources for a particle at `position` with this jump table.
    pub fn apply(&mut self, grid: &Grid, position: f64, table: &[f64], sources: &mut Sources) {
        let [width, terms, columns, size] = self.shape;
        let n = grid.nodes().len();
        let below = nodes_below(grid.nodes(), position);
        let stride = self.stride;
        if below == 0 || below == n {
            // The particle has left the domain.
            sources.nodes = 0..size;
            return sources.data.fill(0.0);
        }
        let rows =
            grid.rows_reading(below * size..n * size).start..grid.rows_reading(0..below * size).end;
        let lower_is_shorter = position < grid.nodes()[0].midpoint(grid.nodes()[n - 1]);
        let needed = match grid.layout {
            Layout::Chebyshev(_) if lower_is_shorter => 0..below,
            Layout::Chebyshev(_) => below..n,
            Layout::Elements { .. } => rows.start / size..rows.end / size,
            Layout::FiniteDifference => {
                grid.l1.spans()[rows.start].start..grid.l1.spans()[rows.end - 1].end
            }
        };
        let short_sign = if lower_is_shorter { 1.0 } else { -1.0 };
        if self.placement != (below, needed.clone()) {
            self.placement = (below, needed.clone());
            let sign = |i: usize, j: usize| match grid.layout {
                Layout::Chebyshev(_) => short_sign,
                _ => f64::from(i >= below * size) - f64::from(j >= below),
            };
            for (masked, matrix) in self.masked.iter_mut().zip([&grid.l1, &grid.l2]) {
                masked.reset(rows.len(), (size - 1) * stride + needed.len());
                for component in 0..size {
                    for (column, j) in (component * stride..).zip(needed.clone()) {
                        masked.set_column(
                            column,
                            rows.clone()
                                .map(|i| sign(i, j) * matrix.get(i, j * size + component)),
                        );
                    }
                }
            }
        }

        let count = needed.len();
        self.powers[..count].fill(1.0);
        for m in 1..width {
            let (lower, power) = self.powers[(m - 1) * count..].split_at_mut(count);
            let inverse = 1.0 / m as f64;
            for ((power, lower), node) in power
                .iter_mut()
                .zip(lower)
                .zip(&grid.nodes()[needed.clone()])
            {
                *power = *lower * (node - position) * inverse;
            }
        }
        self.on_table.reset(count, width);
        for (m, power) in self.powers.chunks(count).take(width).enumerate() {
            self.on_table.set_column(m, power.iter().copied());
        }
        self.taylor.fill(0.0);
        self.on_table.add_product(
            (table, width),
            (&mut self.taylor, stride),
            (terms + 1) * columns * size,
        );

        sources.nodes = rows;
        sources.data.fill(0.0);
        for (k, masked) in self.masked.iter().enumerate() {
            let taylor = &self.taylor[k * columns * size * stride..];
            masked.add_product(
                (taylor, size * stride),
                (&mut sources.data, size * stride),
                (terms * columns).next_multiple_of(2),
            );
        }
        if let Layout::Chebyshev(pointwise) = &grid.layout {
            for k in 0..2 {
                self.on_table.refill(count, width, |j, m| {
                    let factors = pointwise[needed.start + j][k].iter().zip((0..=m).rev());
                    // A loop, because `sum` is not always inlined here.
                    let mut sum = 0.0;
                    for (a, m) in factors {
                        sum += a * self.powers[m * count + j];
                    }
                    -short_sign * sum
                });
                let into = (&mut sources.data[needed.start..], stride);
                self.on_table.add_product(
                    (&table[k * columns * width..], width),
                    into,
                    terms * columns,
                );
            }
        }
    }
}
