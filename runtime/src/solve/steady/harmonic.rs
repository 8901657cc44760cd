//! A particle at rest in the chart, with a source that goes as exp(−iωτ).
//!
//! Then Π = λΨ with λ = −iω, and the field is one linear solve: (L₁ + λL₂ − λ²) Ψ = −s.

use num_complex::Complex64;

use crate::error::{Error, Result};
use crate::problem::kernel::Side;
use crate::space::correction::Correction;
use crate::space::grid::Grid;
use crate::space::interpolate::Sample;
use crate::space::slice::{Cut, Slice};

/// The steady field on one slice.
pub struct Harmonic<'a> {
    grid: &'a Grid,
    cut: Cut,
    rate: Complex64,
    psi: Vec<Complex64>,
}

impl<'a> Harmonic<'a> {
    /// Solves for the slice on which the particle, at `position`, has the jumps J₀, J₁, ….
    pub fn solve(
        grid: &'a Grid,
        position: f64,
        jumps: &[Complex64],
        frequency: f64,
    ) -> Result<Self> {
        let rate = Complex64::new(0.0, -frequency);
        let jumps = vec![
            jumps.to_vec(),
            jumps.iter().map(|jump| jump * rate).collect(),
        ];
        let parts = |row: &Vec<Complex64>| {
            [
                row.iter().map(|z| z.re).collect(),
                row.iter().map(|z| z.im).collect(),
            ]
        };
        let columns: Vec<Vec<f64>> = jumps.iter().flat_map(parts).collect();
        let mut correction = Correction::new(grid, jumps[0].len() - 1, 1, 2);
        let mut sources = correction.blank();
        correction.apply(grid, position, &columns.concat(), &mut sources);

        let mut psi = vec![Complex64::ZERO; grid.nodes().len()];
        for (i, psi) in psi[sources.nodes.clone()].iter_mut().enumerate() {
            *psi = -Complex64::new(sources.get(0, 0)[i], sources.get(0, 1)[i]);
        }
        let entry = |l1: f64, l2: f64, diagonal: bool| {
            Complex64::new(
                if diagonal {
                    l1 + frequency * frequency
                } else {
                    l1
                },
                -frequency * l2,
            )
        };
        grid.factor(entry)?.solve(&mut psi);
        if !psi.iter().all(|z| z.is_finite()) {
            return Err(Error::Computation("the steady field is not finite".into()));
        }
        let cut = Cut::new(position, &jumps);
        Ok(Self {
            grid,
            cut,
            rate,
            psi,
        })
    }

    /// Ψ at the lower and the upper edge.
    pub fn edges(&self) -> [Complex64; 2] {
        [self.psi[0], self.psi[self.psi.len() - 1]]
    }

    /// The field's limit at the particle from one side.
    pub fn limit(&self, side: Side) -> Sample {
        let slice = Slice {
            basis: &self.grid.basis,
            field: &|node| [self.psi[node], self.psi[node] * self.rate],
            cut: Some(&self.cut),
        };
        slice.sample(self.cut.position, Some(side))
    }
}
