//! A problem file, read and checked, with every expression in the chart's own coordinates.

mod defaults;
mod document;
mod reader;
mod scope;

use std::path::PathBuf;

pub use defaults::Factor;
pub use document::Document;

use crate::error::Place;
use crate::expression::{Comparison, Expr};

/// An expression and where it was written.
#[derive(Clone)]
pub struct Located {
    pub expr: Expr,
    pub place: Place,
}

/// t(τ, σ), x(σ), and ρ(σ): the coordinate of the worldline and of δ, which is x or a radius.
pub struct Chart {
    pub coordinates: [String; 2],
    pub t: Located,
    pub x: Located,
    pub radius: Expr,
}

pub struct Variable {
    pub name: String,
    /// d/dt.
    pub rate: Expr,
    pub start: Expr,
}

/// Its expressions are in the particle's σ, t and variables.
pub struct Particle {
    /// ρ on the worldline.
    pub position: Expr,
    /// Where it or its rate is given.
    pub place: Place,
    pub variables: Vec<Variable>,
    /// The t at which the variables start.
    pub start: Expr,
    /// G and F.
    pub source: [Expr; 2],
}

pub struct Requirement {
    pub text: String,
    pub alternatives: Vec<Vec<Comparison>>,
}

pub struct Problem {
    pub name: String,
    pub description: String,
    pub files: Vec<PathBuf>,
    pub fingerprint: String,
    pub parameters: Vec<(String, f64)>,
    pub requirements: Vec<Requirement>,
    pub chart: Chart,
    pub potential: Located,
    pub particle: Option<Particle>,
    pub space: [Located; 2],
    pub time: [Located; 2],
    /// Whether each edge is `outflow`, and where that is said.
    pub outflow: [(bool, Place); 2],
    /// At smaller x than the particle, and at larger.
    pub exact: Option<[Expr; 2]>,
    /// Ψ and Π.
    pub initial: Option<[Expr; 2]>,
    pub defaults: Vec<(String, Factor)>,
}

impl Problem {
    /// The parameters' defaults.
    pub fn values(&self) -> Vec<f64> {
        self.parameters.iter().map(|(_, value)| *value).collect()
    }
}
