//! The regularisation parameters of a scalar charge on any equatorial path, and its forced equation of motion.
//!
//! At a coordinate displacement δ from the particle, with four-velocity u and acceleration a, the singular field is
//!
//! Φˢ = S₀^(−1/2) − ½ S₁ S₀^(−3/2) + O(δ),
//! S₀ = δ·δ + (u·δ)²,
//! S₁ = (δ^γ + (u·δ) u^γ) Γ_γαβ δ^α δ^β + (a·δ)(δ·δ).

use std::array::from_fn;

use super::algebra::derivative;
use super::geometry::Geometry;
use super::particle;
use super::simplify::Simplifier;
use crate::expression::{Expr, Var};
use crate::problem::{Particle, SelfForce};

/// Components in (t, r, θ, φ).
type Vector = [Expr; 4];
const COORDINATES: [&str; 4] = ["t", "r", "theta", "phi"];
const RADIAL: usize = 1;

pub struct ChargeFormulas {
    /// The parameter B of the field and of ∂t, ∂r and ∂φ of it, before its mean over the directions
    /// δ = (0, 0, sin β, cos β). Then the jump of the multipole l of ∂rΦ across the particle, over 2l + 1.
    /// The locals are dr/dt, dφ/dt, their rates in t, cos β and sin β.
    pub singular: Vec<Expr>,
    /// d/dτ of the state and of the mass, if the file gives them. The locals are F_t, F_σ, F_φ and the mass.
    /// F_σ is the component along the slice, which stays finite at a horizon.
    pub rates: Vec<Expr>,
}

fn named(name: &str, vector: Vector) -> Vector {
    from_fn(|i| vector[i].named(&format!("{name}_{}", COORDINATES[i])))
}

fn contracted(a: &Vector, b: &Vector) -> Expr {
    Expr::sum(a.iter().zip(b).map(|(a, b)| a * b))
}

/// A diagonal metric that depends on r alone, and its derivative.
struct Metric {
    g: Vector,
    slope: Vector,
}

impl Metric {
    fn lowered(&self, v: &Vector) -> Vector {
        from_fn(|i| &self.g[i] * &v[i])
    }

    /// Γ_γαβ v^α v^β.
    fn connection(&self, v: &Vector) -> Vector {
        let mut terms: Vector = from_fn(|i| &self.slope[i] * &v[i] * &v[RADIAL]);
        terms[RADIAL] = &terms[RADIAL] - contracted(&self.slope, &from_fn(|i| v[i].pow(2))) / 2;
        terms
    }

    /// u^α and a_α, on a path whose coordinates have these first and second derivatives in t.
    fn motion(&self, velocity: &Vector, rate: &Vector) -> [Vector; 2] {
        let lowered = self.lowered(velocity);
        let ut = (-contracted(&lowered, velocity)).sqrt().pow(-1).named("ut");
        let u = named("u", from_fn(|i| &ut * &velocity[i]));
        let connection = self.connection(&u);
        // The acceleration of the path in the parameter t, projected orthogonally to u.
        let raw = from_fn(|i| &self.g[i] * ut.pow(2) * &rate[i] + &connection[i]);
        let raw = named("raw", raw);
        let along = contracted(&raw, &u).named("along");
        let a = from_fn(|i| &raw[i] + &along * &self.g[i] * &u[i]);
        [u, named("a", a)]
    }
}

fn singular(metric: &Metric) -> Vec<Expr> {
    let local = |index: usize| Expr::from(Var::Local(index));
    let velocity = [1.into(), local(0), 0.into(), local(1)];
    let [u, a] = metric.motion(&velocity, &[0.into(), local(2), 0.into(), local(3)]);
    let direction = [0.into(), 0.into(), local(5), local(4)];
    let displacement: [Var; 4] = from_fn(|i| Var::Local(6 + i));
    let delta = displacement.map(Expr::from);

    let length = contracted(&metric.lowered(&delta), &delta);
    let along = contracted(&metric.lowered(&u), &delta);
    let s0 = &length + along.pow(2);
    let projected = from_fn(|i| &delta[i] + &along * &u[i]);
    let s1 = contracted(&projected, &metric.connection(&delta)) + contracted(&a, &delta) * length;

    let on_sphere: Vec<_> = displacement.into_iter().zip(direction).collect();
    let at = |expr: &Expr| expr.substitute(&on_sphere);
    let [s0_there, s1_there] = [at(&s0).named("s0"), at(&s1).named("s1")];
    let field = s0_there.sqrt().pow(-1).named("field");
    let gradient = [0, RADIAL, 3].map(|i| {
        let [of_s0, of_s1] = [&s0, &s1].map(|s| at(&derivative(s, displacement[i])));
        (&s1_there * of_s0 * 3 / 4 / &s0_there - of_s1 / 2) * field.pow(3)
    });

    // Gauss's law for the spatial metric P = g + uu of S₀ gives the jump −1/(Pʳʳ √det P).
    let g = &metric.g;
    let boost = (-&g[0] * u[0].pow(2)).named("boost");
    let inverse = g[RADIAL].pow(-1) - u[RADIAL].pow(2) / &boost;
    let jump = -(inverse * (&g[RADIAL] * &boost).sqrt() * &g[3]).pow(-1);
    [field].into_iter().chain(gradient).chain([jump]).collect()
}

fn forced_rates(
    force: &SelfForce,
    particle: &Particle,
    geometry: &Geometry,
    simplifier: &Simplifier,
) -> Vec<Expr> {
    let Some((mass, added)) = force.rates.split_last() else {
        return Vec::new();
    };
    let [f_t, f_sigma] = [0, 1].map(|index| Expr::from(Var::Local(index)));
    let f_r = ((f_sigma - &geometry.tilt * f_t) / &geometry.slope).named("F_r");
    let on_slice = |rate: &Expr| rate.substitute(&[(Var::Local(1), f_r.clone())]);
    let mut forced = particle.clone();
    for (variable, added) in forced.variables.iter_mut().zip(added) {
        variable.rate.expr = &variable.rate.expr + on_slice(&added.expr);
    }
    let mut rates = particle::rates(&forced, geometry, simplifier);
    rates.push(on_slice(&mass.expr) * &rates[1]);
    rates
}

pub fn formulas(
    force: &SelfForce,
    particle: &Particle,
    geometry: &Geometry,
    simplifier: &Simplifier,
) -> ChargeFormulas {
    // On the equator g_θθ = g_φφ.
    let components = [0, 1, 2, 2].map(|index| &force.metric[index].expr);
    let slope = |g: &Expr| derivative(g, Var::Sigma) / &geometry.slope;
    let metric = Metric {
        g: named("g", components.map(Clone::clone)),
        slope: named("dg", components.map(slope)),
    };
    ChargeFormulas {
        singular: singular(&metric),
        rates: forced_rates(force, particle, geometry, simplifier),
    }
}
