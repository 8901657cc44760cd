//! The terms in the angle of an equation that separates, kept apart from its radial terms.
//!
//! With L₁ and L₂ those of one harmonic, and W, Q and G constant matrices between the harmonics,
//!
//! (1 + f W) Π_τ = L₁Ψ + L₂Π + f (GΠ − QΨ) + s.

use nalgebra::DMatrix;
use num_complex::Complex64;

use super::{Grid, Mesh};
use crate::problem::coupling::Term;
use crate::problem::equation::Equation;
use crate::problem::harmonics::Angular;
use crate::problem::kernel::Side;
use crate::problem::separation::Separation;

pub struct Angle {
    /// At each node.
    pub f: Vec<f64>,
    pub w: DMatrix<Complex64>,
    pub q: DMatrix<Complex64>,
    /// That of dg.
    pub g: DMatrix<Complex64>,
}

/// The grid of several complex harmonics, if their equation is smooth and separates, and no edge
/// has a condition that could couple them.
pub fn separated(equation: &Equation, mesh: &Mesh, degree: usize) -> Option<Grid> {
    let (shape, kept) = (equation.shape(), equation.coupling.truncation?);
    let outline = equation.problem.outline();
    let is_closed = [Side::Below, Side::Above].map(|edge| equation.is_compactified(edge));
    let is_smooth = !outline.has_kinks && !outline.is_plain;
    (shape.is_complex && shape.fields > 1 && is_smooth && is_closed == [true; 2]).then_some(())?;
    let separation = Separation::of(&equation.problem, 0).ok()??;
    let mut radial = equation.clone();
    radial.coupling = equation.coupling.radial();
    let grid = Grid::coupled(&radial, mesh, degree).ok()?;
    let factor = |&sigma: &f64| {
        let entries = equation.entries(sigma);
        let (w, mut each) = (
            radial.coupling.matrix(Term::W, &entries),
            outline.slots.iter().zip(&entries),
        );
        let (_, on_laplacian) = each.find(|(slot, _)| slot.angular == Angular::Laplacian)?;
        (w[(0, 0)] > 0.0 && w[(1, 0)] == 0.0).then(|| on_laplacian / w[(0, 0)])
    };
    let f = grid.nodes().iter().map(factor).collect::<Option<_>>()?;
    let [w, q, g] = [Term::W, Term::Q, Term::Dg].map(|term| separation.matrix(term, kept));
    Some(Grid {
        shape,
        angle: Some(Angle { f, w, q, g }),
        ..grid
    })
}
