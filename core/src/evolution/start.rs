//! The initial data of an evolution.

use super::settings::{ControlFactors, Settings};
use crate::error::Result;
use crate::numbers::jet::{StepBound, Tape};
use crate::problem::equation::Equation;
use crate::problem::exact::{ExactField, initial_field};
use crate::problem::kernel::{Boundary, Side};
use crate::problem::landmarks::position_rounding;
use crate::space::grid::{Grid, lobatto_rule, scaled};
use crate::space::interpolate::Basis;
use crate::space::slice::{Pair, ParticleJumps, Slice};
use crate::{limits, require};

pub struct Start {
    /// Whether there is a particle.
    pub is_sourced: bool,
    /// Whether the problem's exact solution is that of this evolution.
    pub is_comparable: bool,
    equation: Equation,
    time: f64,
    data: Data,
}

enum Data {
    Zero,
    /// The file's `[initial]`.
    Initial,
    Exact(ExactField),
    /// Values at the nodes of a basis, or else at those of the evolution.
    Given(Vec<Pair>, Option<Basis>),
}

impl Start {
    /// `basis` is the interpolation basis of any initial data in the settings.
    pub fn new(
        equation: &Equation,
        settings: &Settings,
        factors: &ControlFactors,
        basis: Option<&Basis>,
    ) -> Result<Self> {
        let outline = equation.problem.outline();
        let is_sourced = outline.has_source && !settings.source_free;
        let is_comparable = equation.problem.has_exact_solution()
            && is_sourced == outline.has_source
            && settings.initial.is_none();
        require!(
            settings.initial.is_none() || equation.fields() == 1,
            "{} has several fields, so its initial data must come from its file",
            outline.name
        );
        require!(
            !outline.has_initial || equation.coupling.truncation.is_none(),
            "{} has an angle, so it starts from zero data and can have no [initial]",
            outline.name
        );
        let data = match &settings.initial {
            Some(field) => Data::Given(field.clone(), basis.cloned()),
            None if outline.has_initial => Data::Initial,
            None if is_comparable && factors.switch_on == 0.0 => {
                Data::Exact(ExactField::new(equation))
            }
            None => Data::Zero,
        };
        require!(
            is_sourced || is_comparable || !matches!(data, Data::Zero),
            "with no source and no initial data the field of {} stays zero",
            outline.name
        );
        let mut given = settings.initial.iter().flatten().flatten();
        require!(given.all(|z| z.is_finite()), "the field is not finite");
        Ok(Self {
            is_sourced,
            is_comparable,
            equation: equation.clone(),
            time: factors.from,
            data,
        })
    }

    /// Zero data and no particle.
    pub fn empty(equation: &Equation) -> Self {
        Self {
            is_sourced: false,
            is_comparable: false,
            equation: equation.clone(),
            time: 0.0,
            data: Data::Zero,
        }
    }

    /// Ψ and Π of each field at the nodes of a grid. On a Dirichlet wall they are zero.
    pub fn on(&self, nodes: &[f64], cut: Option<&ParticleJumps>) -> Result<Vec<Pair>> {
        let mut all = match &self.data {
            Data::Given(field, None) => field.clone(),
            Data::Given(values, Some(basis)) => {
                let field = &|node: usize| values[node];
                Slice { basis, field, cut }.on(nodes)
            }
            _ => {
                let particle = cut.map(|cut| cut.position);
                let at = |&sigma: &f64| self.formula(Side::of(sigma, particle), sigma);
                nodes.iter().map(at).collect::<Result<Vec<_>>>()?.concat()
            }
        };
        let mut each = all.chunks_mut(self.equation.fields());
        for (side, fields) in [(Side::Below, each.next()), (Side::Above, each.next_back())] {
            if let Some(fields) = fields
                && self.equation.boundary(side) == Boundary::Dirichlet
            {
                fields.fill(Pair::default());
            }
        }
        Ok(all)
    }

    /// The data of each field on one side of the particle, as far as a formula gives it.
    pub fn formula(&self, side: Side, sigma: f64) -> Result<Vec<Pair>> {
        match &self.data {
            Data::Initial => initial_field(&self.equation, self.time, sigma),
            Data::Exact(exact) => exact.at(&self.equation, side, self.time, sigma),
            _ => Ok(vec![Pair::default(); self.equation.fields()]),
        }
    }

    /// Bounds on the steps in σ that skip no feature of that formula, if there is one.
    pub fn stride(&self, side: Side) -> Option<StepBound> {
        let kernel = self.equation.problem.kernel;
        let values = &self.equation.problem.values;
        let tape = Tape::default();
        let tau = self.time.into();
        let sigma = tape.variable();
        let _recorded = match self.data {
            Data::Initial => (kernel.traced_initial)(values, tau, sigma)[0],
            Data::Exact(_) => (kernel.exact)(values, side, tau, sigma)[0],
            _ => return None,
        };
        Some(StepBound::new(&tape))
    }

    /// The data, if it is given at nodes.
    pub fn given(&self) -> Option<(&Basis, &[Pair])> {
        match &self.data {
            Data::Given(field, Some(basis)) => Some((basis, field)),
            _ => None,
        }
    }
}

/// The interpolation basis of given initial data, if their nodes are those of one of the solver's grids: Gauss–Lobatto
/// elements, a Chebyshev grid or finite differences. The nodes may have been rounded to single precision.
pub fn basis_of(equation: &Equation, nodes: &[f64]) -> Option<Basis> {
    let domain = equation.space;
    let count = nodes
        .len()
        .checked_sub(1)
        .filter(|count| (2..=limits::NODES).contains(count))?;
    let is_single = nodes.iter().all(|&node| f64::from(node as f32) == node);
    let precision = if is_single {
        f32::EPSILON.into()
    } else {
        f64::EPSILON
    };
    let tolerance = position_rounding(domain) * precision / f64::EPSILON;
    let matches = |basis: &Basis| {
        basis.nodes.is_sorted_by(|a, b| a < b)
            && basis
                .nodes
                .iter()
                .zip(nodes)
                .all(|(a, b)| (a - b).abs() <= tolerance)
    };
    let elements = |degree: usize| {
        let points = lobatto_rule(degree).0;
        let mut edges: Vec<_> = nodes.iter().copied().step_by(degree).collect();
        edges[0] = domain[0];
        edges[count / degree] = domain[1];
        let rest = edges
            .windows(2)
            .flat_map(|ends| scaled(&points[1..], [ends[0], ends[1]]));
        Basis {
            nodes: [domain[0]].into_iter().chain(rest).collect(),
            degree,
            is_centred: false,
        }
    };
    let collocated = || {
        let chebyshev = (count <= limits::DENSE_NODES).then(|| Grid::chebyshev(equation, count));
        let orders = (2..=limits::DEGREE.min(count)).step_by(2);
        let differences = orders.map(|order| Grid::finite_difference(equation, count, order));
        chebyshev
            .into_iter()
            .chain(differences)
            .flatten()
            .map(|grid| grid.basis)
            .find(matches)
    };
    let degrees = (2..=limits::DEGREE).filter(|degree| count.is_multiple_of(*degree));
    degrees
        .map(elements)
        .find(matches)
        .or_else(|| (!equation.needs_elements()).then(collocated)?)
}
