//! What the edges of the domain add to the weak form: the term v (pΨ′ + gΠ), outwards.

use nalgebra::DMatrix;

use crate::error::{Error, Result};
use crate::problem::coupling::Term;
use crate::problem::equation::{Equation, outward};
use crate::problem::kernel::{Boundary, Operator, Side};
use crate::problem::waves::one_way;

/// The matrices A and B of the edge's condition Ψ′ = AΨ + BΠ. A Dirichlet wall has none.
pub fn condition(equation: &Equation, edge: Side) -> Result<Option<[DMatrix<f64>; 2]>> {
    let (sigma, shape) = (equation.space[edge as usize], equation.shape());
    let mut on_psi = DMatrix::zeros(shape.size(), shape.size());
    let on_pi = match equation.boundary(edge) {
        _ if equation.is_compactified(edge) => on_psi.clone(),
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
            let speeds = one_way(&equation.coupling, &equation.entries(sigma), outward(edge));
            -speeds.and_then(DMatrix::try_inverse).ok_or_else(|| {
                let (name, at) = (equation.problem.name(), equation.coordinate());
                Error::Input(format!("the waves of {name} at {at} = {sigma} do not part into those that leave and those that enter"))
            })?
        }
    };
    Ok(Some([on_psi, on_pi]))
}

/// The term's matrices on Ψ and on Π.
pub fn flux(equation: &Equation, edge: Side) -> Result<Option<[DMatrix<f64>; 2]>> {
    let sigma = equation.space[edge as usize];
    if equation.shape().size() == 1
        && matches!(
            equation.boundary(edge),
            Boundary::Outflow | Boundary::Radiation
        )
    {
        // With Π = −λΨ′ on the outgoing characteristic, the term is −√(g² + wp) vΠ.
        let Operator { w, p, g, .. } = equation.operator(sigma);
        return Ok(Some(
            [0.0, -(g * g + w * p).sqrt()].map(|entry| DMatrix::from_element(1, 1, entry)),
        ));
    }
    let entries = equation.entries(sigma);
    let [p, g] =
        [Term::P, Term::G].map(|term| equation.coupling.matrix(term, &entries) * outward(edge));
    Ok(condition(equation, edge)?.map(|[on_psi, on_pi]| [&p * on_psi, &p * on_pi + g]))
}
