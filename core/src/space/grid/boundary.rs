//! Boundary conditions, and the boundary term v (pΨ′ + gΠ) that they add to the weak form.

use nalgebra::DMatrix;

use crate::error::{Error, Result};
use crate::problem::coupling::Term;
use crate::problem::equation::{Equation, outward};
use crate::problem::kernel::{Boundary, Operator, Side};
use crate::problem::waves::one_way;

/// The matrices [A, B] of the boundary condition Ψ′ = AΨ + BΠ, or `None` for a Dirichlet condition.
pub fn condition(equation: &Equation, side: Side) -> Result<Option<[DMatrix<f64>; 2]>> {
    let sigma = equation.space[side as usize];
    let shape = equation.shape();
    let mut on_psi = DMatrix::zeros(shape.size(), shape.size());
    let on_pi = match equation.boundary(side) {
        _ if equation.is_compactified(side) => on_psi.clone(),
        Boundary::Dirichlet => return Ok(None),
        Boundary::Neumann => {
            let growth = (equation.problem.kernel.growth)(&equation.problem.values, sigma);
            for (field, growth) in growth.chunks(2).enumerate() {
                let [re, im] = shape.places(0, field);
                on_psi[(re, re)] = -growth[0];
                if shape.is_complex {
                    (on_psi[(im, im)], on_psi[(re, im)], on_psi[(im, re)]) =
                        (-growth[0], growth[1], -growth[1]);
                }
            }
            let [lapse, tilt, _] = equation.chart_slopes(sigma);
            DMatrix::from_diagonal_element(shape.size(), shape.size(), tilt / lapse)
        }
        _ => {
            let speeds = one_way(&equation.coupling, &equation.entries(sigma), outward(side));
            -speeds.and_then(DMatrix::try_inverse).ok_or_else(|| {
                let name = equation.problem.name();
                let at = equation.coordinate();
                Error::Input(format!("the characteristics of {name} at {at} = {sigma} do not split into outgoing and ingoing ones"))
            })?
        }
    };
    Ok(Some([on_psi, on_pi]))
}

/// The matrices that multiply Ψ and Π in the boundary term, with the sign of the outward normal, or
/// `None` for a Dirichlet condition.
pub fn flux(equation: &Equation, side: Side) -> Result<Option<[DMatrix<f64>; 2]>> {
    let sigma = equation.space[side as usize];
    let is_open = matches!(
        equation.boundary(side),
        Boundary::Outflow | Boundary::Radiation
    );
    if equation.shape().size() == 1 && is_open {
        // With Π = −λΨ′ on the outgoing characteristic, the term is −√(g² + wp) vΠ.
        let Operator { w, p, g, .. } = equation.operator(sigma);
        return Ok(Some(
            [0.0, -(g * g + w * p).sqrt()].map(|entry| DMatrix::from_element(1, 1, entry)),
        ));
    }
    let entries = equation.entries(sigma);
    let [p, g] =
        [Term::P, Term::G].map(|term| equation.coupling.matrix(term, &entries) * outward(side));
    Ok(condition(equation, side)?.map(|[on_psi, on_pi]| [&p * on_psi, &p * on_pi + g]))
}
