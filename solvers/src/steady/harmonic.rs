//! The steady state of a particle at constant σ whose source goes as exp(−iωτ), as on a circular orbit.
//!
//! Then Π = λΨ with λ = −iω, and the field follows from one linear solve: (L₁ + λL₂ − λ²) Ψ = −s.

use num_complex::Complex64;

use discotex_core::error::{Error, Result};
use discotex_core::problem::coupling::Shape;
use discotex_core::problem::equation::{Equation, outward};
use discotex_core::problem::kernel::Side;
use discotex_core::space::correction::Correction;
use discotex_core::space::grid::{Grid, Mesh};
use discotex_core::space::interpolate::Sample;
use discotex_core::space::slice::{ParticleJumps, Slice};
use discotex_core::space::state::State;

/// The steady field on one slice.
pub struct MonochromaticField<'a> {
    grid: &'a Grid,
    cut: ParticleJumps,
    rate: Complex64,
    /// Each field, node by node.
    psi: Vec<Complex64>,
}

impl<'a> MonochromaticField<'a> {
    /// Elements for [`Self::solve`], as [`Grid::elements`] takes them.
    pub fn grid(equation: &Equation, edges: Vec<f64>, degree: usize) -> Result<Grid> {
        Grid::coupled(equation, &Mesh::through(edges, &equation.kinks), degree)
    }

    /// Solves for the slice on which the particle is at `position`, and each field has these jumps J₀, J₁, ….
    pub fn solve(
        grid: &'a Grid,
        position: f64,
        jumps: &[Vec<Complex64>],
        frequency: f64,
    ) -> Result<Self> {
        let rate = Complex64::new(0.0, -frequency);
        let shape = grid.shape;
        let width = jumps[0].len();
        let rows =
            |own: &Vec<Complex64>| [own.clone(), own.iter().map(|jump| jump * rate).collect()];
        let mut table = vec![0.0; 4 * shape.fields * width];
        for (field, own) in jumps.iter().enumerate() {
            let [re, im] = shape.places(0, field).map(|component| component * width);
            for (row, jumps) in table.chunks_mut(2 * shape.fields * width).zip(rows(own)) {
                jumps
                    .iter()
                    .enumerate()
                    .for_each(|(m, jump)| (row[re + m], row[im + m]) = (jump.re, jump.im));
            }
        }
        let mut correction = Correction::new(grid, width - 1, 1, shape.columns());
        let mut sources = correction.blank();
        correction.apply(grid, position, &table, &mut sources);

        let mut loads = State::on(grid, 1);
        for (column, data) in loads.data.chunks_mut(loads.stride).enumerate() {
            sources
                .nodes
                .clone()
                .zip(sources.get(0, column))
                .for_each(|(i, s)| data[2 * i] = -s);
        }
        let mut psi: Vec<_> = (0..grid.nodes().len() * shape.fields)
            .map(|i| loads.get(0, 2 * i))
            .collect();
        let shift = |diagonal: bool| if diagonal { frequency * frequency } else { 0.0 };
        grid.factor_fields(|l1, l2, diagonal| l1 + shift(diagonal) + l2 * rate)?
            .solve(&mut psi);
        if !psi.iter().all(|z| z.is_finite()) {
            return Err(Error::Computation("the steady field is not finite".into()));
        }
        Ok(Self {
            grid,
            cut: ParticleJumps::new(position, &rows(&jumps[shape.shown])),
            rate,
            psi,
        })
    }

    /// The relative rounding error of the radiation, which a comparison with a higher degree would not show.
    pub fn rounding(&self) -> f64 {
        super::rounding::rounding(self.grid)
    }

    /// Ψ of each field at the lower and the upper boundary.
    pub fn edges(&self) -> Vec<[Complex64; 2]> {
        let upper = &self.psi[self.psi.len() - self.grid.shape.fields..];
        self.psi
            .iter()
            .zip(upper)
            .map(|(&lower, &upper)| [lower, upper])
            .collect()
    }

    /// The field's limit at the particle from one side.
    pub fn limit(&self, side: Side) -> Sample {
        let Shape { fields, shown, .. } = self.grid.shape;
        let slice = Slice {
            basis: &self.grid.basis,
            field: &|node| {
                [Complex64::ONE, self.rate].map(|factor| self.psi[node * fields + shown] * factor)
            },
            cut: Some(&self.cut),
        };
        let mut sample = slice.sample(self.cut.position, Some(side));
        let jumps = &self.cut.jumps[0];
        let node = self
            .grid
            .nodes()
            .iter()
            .position(|node| *node == self.cut.position);
        let value = |node: usize| self.psi[node * fields + shown];
        if let Some(mean) = node.and_then(|node| self.grid.mean_slope(node, value, jumps[0])) {
            sample.slope = mean + jumps[1] * outward(side) / 2.0;
        }
        sample
    }
}
