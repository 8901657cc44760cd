//! The worldline in chart time.

use super::algebra::Flow;
use super::geometry::Geometry;
use super::simplify::Simplifier;
use crate::expression::{Expr, Var};
use crate::problem::Particle;

/// d/dτ of σ, t and the worldline's variables.
pub fn rates(particle: &Particle, geometry: &Geometry, simplifier: &Simplifier) -> Vec<Expr> {
    let own = particle
        .variables
        .iter()
        .map(|variable| variable.rate.expr.clone());
    let in_time = (0..)
        .map(Var::Variable)
        .zip(own.clone())
        .chain([(Var::T, 1.into())]);
    let velocity = Flow(in_time.collect())
        .of(&particle.position.expr)
        .named("velocity");
    let [inverse, tilt] = [1.into(), geometry.tilt.clone()]
        .map(|above: Expr| simplifier.simplify(&(above / &geometry.slope)));

    // Along the worldline dt = c dτ + h′ dσ and dρ = ρ′ dσ.
    let clock = (&geometry.lapse / (-(tilt * &velocity) + 1)).named("clock");
    let per_t = [&velocity * inverse, 1.into()].into_iter().chain(own);
    per_t.map(|rate| rate * &clock).collect()
}
