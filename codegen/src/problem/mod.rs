//! A problem file, read and checked, with its expressions as they were written.

mod alternative;
mod at_particle;
mod defaults;
mod document;
mod fields;
mod hash;
mod path;
mod reader;
mod scope;
mod self_force;

use std::path::PathBuf;

pub use at_particle::Quantity;
pub use defaults::Factor;
pub use document::Document;
pub use self_force::SelfForce;

use crate::error::Place;
use crate::expression::{Comparison, Expr, Var};
use crate::graph::evaluate;

/// An expression and where it was written.
#[derive(Clone)]
pub struct Located {
    pub expr: Expr,
    pub place: Place,
}

/// t(τ, σ), x(ρ), and ρ(σ): the coordinate of the worldline and of δ, which is x or a radius.
#[derive(Clone)]
pub struct Chart {
    pub coordinates: [String; 2],
    /// The name of ρ.
    pub radial: String,
    pub t: Located,
    pub x: Located,
    pub radius: Located,
}

#[derive(Clone)]
pub struct Variable {
    pub name: String,
    /// d/dt.
    pub rate: Located,
    pub start: Located,
}

/// Its expressions are in the particle's coordinates and variables.
#[derive(Clone)]
pub struct Particle {
    /// ρ on the worldline.
    pub position: Located,
    pub variables: Vec<Variable>,
    /// The t at which the variables start.
    pub start: Located,
    /// Each variable on any path, if the file says. `Local(0)` is dr/dt and `Local(1)` is dφ/dt.
    pub path: Vec<Located>,
}

/// The same problem on another worldline.
#[derive(Clone)]
pub struct Alternative {
    pub problem: Problem,
    /// The values of the parameters that select it.
    pub when: Option<Requirement>,
}

#[derive(Clone)]
pub struct Requirement {
    pub text: String,
    pub place: Place,
    pub alternatives: Vec<Vec<Comparison>>,
}

/// One unknown.
#[derive(Clone)]
pub struct Field {
    pub name: String,
    /// What it is divided by before it is evolved.
    pub factor: Located,
    /// At smaller x than the particle, and at larger.
    pub exact: Option<[Located; 2]>,
    /// The unknown and its τ-derivative.
    pub initial: Option<[Located; 2]>,
    /// The factors on |∂tΨ|² in the power at infinity, and at the horizon.
    pub power: Option<[Located; 2]>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Boundary {
    Outflow,
    Radiation,
    Dirichlet,
    Neumann,
}

#[derive(Clone)]
pub struct Problem {
    pub name: String,
    pub description: String,
    pub files: Vec<PathBuf>,
    /// A hash of the files' text and of the generator, which tells when a kernel is stale.
    pub fingerprint: String,
    /// The hash of the parsed problem, and then those that earlier releases gave it.
    pub hashes: Vec<String>,
    /// Its own, those of its inclined worldline, and then those that only its general worldline has.
    pub parameters: Vec<(String, f64)>,
    pub own_parameters: usize,
    /// The entries of `[constants]`, as they were written.
    pub declared: Vec<(String, Located)>,
    /// Those, and the roots and integrals that depend on the parameters alone, once they have been taken out.
    pub constants: Vec<(String, Expr)>,
    pub requirements: Vec<Requirement>,
    pub chart: Chart,
    pub fields: Vec<Field>,
    /// Each is zero. `[equation]` is here in its long form.
    pub equations: Vec<Located>,
    /// The harmonics' spin weight and m, the l that is reported, and how many more are kept.
    pub angle: Option<[Located; 4]>,
    pub particle: Option<Particle>,
    /// On the geodesic equation, which serves for flybys, plunges and tables.
    pub general: Option<Box<Alternative>>,
    /// On an orbit that leaves the equator.
    pub inclined: Option<Box<Alternative>>,
    /// The factor from a wave at infinity to its strain.
    pub strain: Option<Located>,
    /// "L" or "M", if the waveform's mode −m is (−1)^l or (−1)^m times the conjugate of the mode m.
    pub mirror: Option<&'static str>,
    pub at_particle: Vec<Quantity>,
    pub self_force: Option<SelfForce>,
    pub space: [Located; 2],
    pub time: [Located; 2],
    /// The lower boundary and the upper, and where each is given.
    pub boundaries: [(Boundary, Place); 2],
    pub defaults: Vec<(String, Factor)>,
}

impl Problem {
    /// The defaults of the parameters, and the constants at those.
    pub fn values(&self) -> Vec<f64> {
        let mut values: Vec<_> = self.parameters.iter().map(|(_, value)| *value).collect();
        for (_, constant) in &self.constants {
            values.push(evaluate(constant, &values, 0.0));
        }
        values
    }

    /// The name of a parameter or a constant.
    pub fn value_name(&self, index: usize) -> &str {
        match index.checked_sub(self.parameters.len()) {
            Some(constant) => &self.constants[constant].0,
            None => &self.parameters[index].0,
        }
    }

    /// Whether an expression depends on a parameter, itself or through a constant.
    pub fn uses(&self, expr: &Expr, parameter: usize) -> bool {
        expr.depends(&|var| match var {
            Var::Parameter(index) => match index.checked_sub(self.parameters.len()) {
                Some(constant) => self.uses(&self.constants[constant].1, parameter),
                None => index == parameter,
            },
            _ => false,
        })
    }
}
