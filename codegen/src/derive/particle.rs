//! The worldline in chart time, and the two jumps that the source fixes.

use super::algebra::{Flow, derivative, solve_linear};
use super::geometry::Geometry;
use super::simplify::Simplifier;
use crate::expression::{Expr, Var};
use crate::problem::Particle;

/// d/dτ of the particle's state, and J₀ and J₁.
pub fn derive(
    particle: &Particle,
    radius: &Expr,
    geometry: &Geometry,
    simplifier: &Simplifier,
) -> (Vec<Expr>, [Expr; 2]) {
    let own = particle
        .variables
        .iter()
        .map(|variable| variable.rate.clone());
    let in_time = (0..)
        .map(Var::Variable)
        .zip(own.clone())
        .chain([(Var::T, 1.into())]);
    let velocity = Flow(in_time.collect())
        .of(&particle.position)
        .named("velocity");
    let slope = simplifier.simplify(&derivative(radius, Var::Sigma));
    let [inverse, tilt] =
        [1.into(), geometry.tilt.clone()].map(|above: Expr| simplifier.simplify(&(above / &slope)));

    // Along the worldline dt = c dτ + h′ dσ and dρ = ρ′ dσ.
    let clock = (&geometry.lapse / (-(tilt * &velocity) + 1)).named("clock");
    let per_t = [&velocity * inverse, 1.into()].into_iter().chain(own);
    let rates = per_t.map(|rate| rate * &clock).collect();

    let metric = simplifier.simplify(&(&slope * &geometry.stretch));
    let gradient = simplifier.simplify(&(derivative(&metric, Var::Sigma) / &slope));
    let [value, in_radius] = matched(&velocity, &metric.named("metric"), &gradient);
    // ∂σ = ρ′ ∂ρ + h′ ∂t, and the sides swap where ρ falls with σ.
    let in_time = value.dot() - &velocity * &in_radius;
    let in_sigma = slope.clone() * in_radius + in_time * &geometry.tilt;
    let sign = simplifier.samples(&slope, 1)[0].1.signum() as i32;
    (rates, [value * sign, in_sigma * sign])
}

/// The jumps A of Ψ and B of ∂ρΨ, for the operator −∂t² + f ∂ρ f ∂ρ with f = dρ/dx.
///
/// Ψ's singular part is (A + By) Θ(y) with y = ρ − ρ_p(t). The operator turns it into
/// aΘ + bδ + cδ′, and c(y) δ′ = c(0) δ′ − c′(0) δ.
fn matched(velocity: &Expr, metric: &Expr, gradient: &Expr) -> [Expr; 2] {
    let locals @ [at_y, at_a, at_rate, at_b, at_v, ..] = [0, 1, 2, 3, 4, 5, 6, 7].map(Var::Local);
    let [y, a, a_rate, b, v, v_rate, f, df] = locals.map(Expr::from);
    let d_t = Flow(vec![(at_y, -&v), (at_a, a_rate), (at_v, v_rate)]);
    let d_radius = Flow(vec![(at_y, 1.into())]);
    let differentiate = |flow: &Flow, [step, delta, prime]: [Expr; 3]| {
        let dy = flow.of(&y);
        [
            flow.of(&step),
            step * &dy + flow.of(&delta),
            delta * &dy + flow.of(&prime),
        ]
    };
    let d_x = |u: [Expr; 3]| differentiate(&d_radius, u).map(|part| part * (&f + &df * &y));

    let psi = [a + b * &y, 0.into(), 0.into()];
    let in_time = differentiate(&d_t, differentiate(&d_t, psi.clone()));
    let in_space = d_x(d_x(psi));
    let [delta, prime] = [1, 2].map(|i| &in_space[i] - &in_time[i]);
    let on_particle = |expr: Expr| expr.substitute(&[(at_y, 0.into())]);
    let match_delta = on_particle(delta - derivative(&prime, at_y) - Var::G);
    let match_prime = on_particle(prime - Var::F);

    let mut known = vec![
        (at_v, velocity.clone()),
        (locals[5], velocity.dot().named("acceleration")),
        (locals[6], metric.clone()),
        (locals[7], gradient.clone()),
    ];
    let value = solve_linear(&match_prime, at_a)
        .substitute(&known)
        .named("value");
    known.extend([
        (at_a, value.clone()),
        (at_rate, value.dot().named("value_rate")),
    ]);
    [
        value,
        solve_linear(&match_delta, at_b)
            .substitute(&known)
            .named("slope"),
    ]
}
