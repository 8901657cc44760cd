//! A problem whose parameters, chart and boundaries have been checked.

use std::f64::consts::PI;

use crate::error::{Error, Result};
use crate::numbers::jet::derivatives;
use crate::problem::Problem;
use crate::problem::edge;
use crate::problem::kernel::{Boundary, Operator, Side};
use crate::require;

/// A well-posed problem, with its operator's limits at the edges.
#[derive(Clone, Debug)]
pub struct Equation {
    /// The problem.
    pub problem: Problem,
    /// The ends of the domain in σ.
    pub space: [f64; 2],
    /// The file's first and last chart time.
    pub time: [f64; 2],
    edges: [Operator<f64>; 2],
}

impl Equation {
    /// Checks the problem at its present parameters.
    pub fn new(problem: &Problem) -> Result<Self> {
        crate::numbers::vectors::requested()?;
        let (kernel, values, name) = (problem.kernel, &problem.values, problem.name());
        if let Some(broken) = (kernel.broken_requirement)(values) {
            return Err(Error::Input(format!("{name} requires {broken}")));
        }
        let [low, high, from, to] = (kernel.domain)(values);
        require!(
            low < high && (high - low).is_finite(),
            "the domain of {name}, from {low} to {high}, is empty or not finite"
        );
        let mut equation = Self {
            problem: problem.clone(),
            space: [low, high],
            time: [from, to],
            edges: [Side::Below, Side::Above].map(|edge| (kernel.operator_at_edge)(values, edge)),
        };
        for i in 0..48 {
            let fraction = (PI * (f64::from(i) + 0.75) / 97.0).sin().powi(2);
            equation.checked_operator(low + (high - low) * fraction)?;
        }
        for edge in [Side::Below, Side::Above] {
            equation.edges[edge as usize] = equation.operator_limit(edge)?;
            equation.check_boundary(edge)?;
        }
        Ok(equation)
    }

    /// The name of σ.
    pub fn coordinate(&self) -> &'static str {
        self.problem.outline().coordinates[1]
    }

    /// The coefficients anywhere in the domain, its edges included.
    pub fn operator(&self, sigma: f64) -> Operator<f64> {
        match self.space.iter().position(|&edge| edge == sigma) {
            Some(edge) => self.edges[edge],
            None => (self.problem.kernel.operator)(&self.problem.values, sigma),
        }
    }

    /// As [`Self::operator`], refusing a point at which the chart or the potential breaks down.
    pub fn checked_operator(&self, sigma: f64) -> Result<Operator<f64>> {
        let operator @ Operator { w, p, dp, q, g, dg } = self.operator(sigma);
        let (name, at) = (self.problem.name(), self.coordinate());
        require!(
            (w + p + dp + q + g + dg).is_finite(),
            "the potential or the chart of {name} is singular or overflows at {at} = {sigma}, where x = {}",
            self.chart(0.0, sigma)[1]
        );
        require!(
            p > 0.0 || self.space.contains(&sigma),
            "the chart of {name} is not monotonic: x turns round by {at} = {sigma}"
        );
        require!(
            w > 0.0,
            "the slices of {name} are not spacelike at {at} = {sigma}"
        );
        Ok(operator)
    }

    /// Refuses a position outside the domain.
    pub fn check_position(&self, position: f64) -> Result<()> {
        let [low, high] = self.space;
        require!(
            (low..=high).contains(&position),
            "the position {position} is outside the domain, which runs from {low} to {high}"
        );
        Ok(())
    }

    /// Whether the edge lies at infinite x, so that no wave can enter there.
    pub fn is_compactified(&self, edge: Side) -> bool {
        self.edges[edge as usize].p == 0.0
    }

    /// Whether p has a double zero at a compactified edge, as at null infinity. The equation then
    /// has an irregular singular point there.
    pub fn is_irregular(&self, edge: Side) -> bool {
        let [low, high] = self.space;
        let slope = self.edges[edge as usize].dp * (high - low);
        self.is_compactified(edge) && slope.abs() < 1e-6 * self.operator(low.midpoint(high)).p
    }

    /// |dσ/dτ| of the waves that run to smaller σ, and to larger.
    pub fn speeds(&self, sigma: f64) -> [f64; 2] {
        let Operator { w, p, g, .. } = self.operator(sigma);
        let fast = (g * g + w * p).sqrt() + g.abs();
        let speeds = [fast / w, p / fast];
        if g > 0.0 {
            speeds
        } else {
            [speeds[1], speeds[0]]
        }
    }

    /// dσ/dτ of the wave that leaves through an edge: a root of wλ² + 2gλ − p.
    pub fn outgoing_speed(&self, edge: Side) -> f64 {
        let Operator { w, p, g, .. } = self.edges[edge as usize];
        (outward(edge) * (g * g + w * p).sqrt() - g) / w
    }

    /// [t, x] at a point of the chart.
    pub fn chart(&self, tau: f64, sigma: f64) -> [f64; 2] {
        (self.problem.kernel.chart)(&self.problem.values, tau, sigma)
    }

    /// [∂t/∂τ, ∂t/∂σ, dx/dσ].
    pub fn chart_slopes(&self, sigma: f64) -> [f64; 3] {
        let (chart, values) = (self.problem.kernel.traced_chart, &self.problem.values);
        let [in_time, _] = derivatives(|tau| chart(values, tau, sigma.into()), 0.0, 2);
        let [t, x] = derivatives(|sigma| chart(values, 0.0.into(), sigma), sigma, 2);
        [in_time[1], t[1], x[1]]
    }

    /// The limit at an edge of a function of σ whose formula gives `direct` there.
    pub(crate) fn limit(&self, edge: Side, direct: f64, f: impl Fn(f64) -> f64) -> Option<f64> {
        let inward = -outward(edge) * (self.space[1] - self.space[0]);
        edge::limit(direct, f, self.space[edge as usize], inward)
    }

    fn operator_limit(&self, edge: Side) -> Result<Operator<f64>> {
        let direct = self.edges[edge as usize];
        let limit = |part: fn(Operator<f64>) -> f64, cause: &str| {
            let found = self.limit(edge, part(direct), |sigma| part(self.operator(sigma)));
            found.ok_or_else(|| {
                let (name, at) = (self.problem.name(), self.coordinate());
                let position = self.space[edge as usize];
                Error::Input(format!(
                    "{name} is singular at the edge {at} = {position}: {cause}"
                ))
            })
        };
        let chart = "the slices must end at a finite x or at null infinity";
        let p = limit(|o| o.p, chart)?;
        let middle = self.operator(self.space[0].midpoint(self.space[1])).p;
        Ok(Operator {
            w: limit(|o| o.w, chart)?,
            p: if p.abs() < 1e-9 * middle { 0.0 } else { p },
            dp: limit(|o| o.dp, chart)?,
            q: limit(
                |o| o.q,
                "the potential must be finite, and fall off at infinite x",
            )?,
            g: limit(|o| o.g, chart)?,
            dg: limit(|o| o.dg, chart)?,
        })
    }

    fn check_boundary(&self, edge: Side) -> Result<()> {
        let position = self.space[edge as usize];
        let g = self.checked_operator(position)?.g;
        let (name, at) = (self.problem.name(), self.coordinate());
        if self.is_compactified(edge) {
            require!(
                outward(edge) * g < 0.0,
                "waves enter {name} at {at} = {position}: its slices do not reach future null infinity"
            );
        } else {
            require!(
                self.problem.outline().boundaries[edge as usize] == Boundary::Radiation,
                "waves enter {name} at {at} = {position}, so `outflow` does not fit; use `radiation`"
            );
        }
        Ok(())
    }
}

/// The sign of the outward normal.
pub(crate) fn outward(edge: Side) -> f64 {
    match edge {
        Side::Below => -1.0,
        Side::Above => 1.0,
    }
}
