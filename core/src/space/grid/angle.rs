//! The angular terms of a separable equation, stored apart from its radial operator.
//!
//! With L₁ and L₂ the radial matrices of one harmonic, and W, Q and G constant matrices that couple
//! the harmonics,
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

/// The function f and the matrices W, Q and G.
pub struct Angle {
    /// f at each node.
    pub f: Vec<f64>,
    pub w: DMatrix<Complex64>,
    pub q: DMatrix<Complex64>,
    /// G, which comes from the coefficient dg.
    pub g: DMatrix<Complex64>,
}

/// A grid with the angular terms stored apart. It is `None` unless the equation is smooth and
/// separable, couples several complex harmonics, and has both boundaries compactified, so that no
/// boundary condition mixes the harmonics.
pub fn separated(equation: &Equation, mesh: &Mesh, degree: usize) -> Option<Grid> {
    let shape = equation.shape();
    let kept = equation.coupling.truncation?;
    let outline = equation.problem.outline();
    let compactified = [Side::Below, Side::Above].map(|side| equation.is_compactified(side));
    let is_smooth = !outline.has_kinks && !outline.is_plain;
    (shape.is_complex && shape.fields > 1 && is_smooth && compactified == [true; 2])
        .then_some(())?;
    let separation = Separation::of(&equation.problem, 0).ok()??;
    let mut radial = equation.clone();
    radial.coupling = equation.coupling.radial();
    let grid = Grid::coupled(&radial, mesh, degree).ok()?;
    let factor = |&sigma: &f64| {
        let entries = equation.entries(sigma);
        let w = radial.coupling.matrix(Term::W, &entries);
        let mut each = outline.slots.iter().zip(&entries);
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
