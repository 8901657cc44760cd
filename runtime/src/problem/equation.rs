//! A problem whose parameters, chart and boundaries have been checked.

use std::f64::consts::PI;

use super::coupling::{Coupling, Shape, Term};
use super::harmonics::Truncation;
use super::kernel::{Boundary, Operator, Side};
use super::landmarks::Landmarks;
use super::{Problem, edge, waves};
use crate::error::{Error, Result};
use crate::{limits, require};

/// Below this share of its size in the middle, p is zero at an edge: at one that is meant to be
/// closed, and at any other.
const CLOSED: [f64; 2] = [1e-9, 1e-13];

/// A well-posed problem, with its operator's limits at the edges.
#[derive(Clone, Debug)]
pub struct Equation {
    /// The problem.
    pub problem: Problem,
    /// The ends of the domain in σ.
    pub space: [f64; 2],
    /// The file's first and last chart time.
    pub time: [f64; 2],
    pub(crate) coupling: Coupling,
    /// Where the file says that a coefficient has a kink or a step.
    pub(crate) kinks: Vec<f64>,
    edges: [Vec<f64>; 2],
    is_closed: [bool; 2],
}

impl Equation {
    /// Checks the problem at its present parameters.
    pub fn new(problem: &Problem) -> Result<Self> {
        Self::checked(problem, true)
    }

    /// The same. Without a source, what is required of the particle alone does not count.
    pub fn checked(problem: &Problem, is_sourced: bool) -> Result<Self> {
        problem.check(is_sourced)?;
        Self::on_harmonics(problem, problem.truncation()?)
    }

    /// Without a source, and with the one harmonic that is reported in place of all.
    pub(crate) fn of_one_harmonic(problem: &Problem) -> Result<Self> {
        problem.check(false)?;
        Self::on_harmonics(problem, problem.truncation()?.map(Truncation::alone))
    }

    fn on_harmonics(problem: &Problem, truncation: Option<Truncation>) -> Result<Self> {
        crate::numbers::vectors::requested()?;
        let (kernel, values, name) = (problem.kernel, &problem.values, problem.name());
        let count = truncation.map_or(1, Truncation::count);
        require!(
            count <= limits::HARMONICS,
            "{name} would couple {count} harmonics in time, more than the limit of {}",
            limits::HARMONICS
        );
        let [low, high, from, to] = (kernel.domain)(values);
        require!(
            low < high && (high - low).is_finite(),
            "the domain of {name}, from {low} to {high}, is empty or not finite"
        );
        let at_edge = |edge: Side| {
            let mut entries = vec![0.0; kernel.outline.slots.len()];
            (kernel.operator_at_edge)(values, edge, &mut entries);
            entries
        };
        let mut equation = Self {
            problem: problem.clone(),
            space: [low, high],
            time: problem
                .table
                .as_ref()
                .map_or([from, to], |table| table.span()),
            coupling: problem.coupling(truncation),
            kinks: Vec::new(),
            edges: [Side::Below, Side::Above].map(at_edge),
            is_closed: [false; 2],
        };
        let mut entries = equation.edges[0].clone();
        for i in 0..48 {
            let fraction = (PI * (f64::from(i) + 0.75) / 97.0).sin().powi(2);
            equation.checked_entries(low + (high - low) * fraction, &mut entries)?;
        }
        for edge in [Side::Below, Side::Above] {
            equation.take_limits(edge)?;
            equation.check_boundary(edge)?;
        }
        if kernel.outline.has_kinks {
            equation.kinks = equation.landmarks().kinks;
        }
        Ok(equation)
    }

    /// The name of σ.
    pub fn coordinate(&self) -> &'static str {
        self.problem.outline().coordinates[1]
    }

    pub(crate) fn shape(&self) -> Shape {
        self.coupling.shape
    }

    /// The complex fields at each point.
    pub fn fields(&self) -> usize {
        self.shape().fields
    }

    /// Whether it is one real field with no angle.
    fn is_single(&self) -> bool {
        self.shape().size() == 1 && self.coupling.truncation.is_none()
    }

    pub(crate) fn boundary(&self, edge: Side) -> Boundary {
        self.problem.outline().boundaries[edge as usize]
    }

    /// Whether it is more than one smooth real field between open edges.
    pub fn needs_elements(&self) -> bool {
        let outline = self.problem.outline();
        let is_wall =
            |boundary: &Boundary| matches!(boundary, Boundary::Dirichlet | Boundary::Neumann);
        !self.is_single() || outline.has_kinks || outline.boundaries.iter().any(is_wall)
    }

    /// Points that no feature of the coefficients lies between.
    pub(crate) fn landmarks(&self) -> Landmarks {
        Landmarks::of_operator(&self.problem, self.space)
    }

    /// The kernel's entries anywhere in the domain, its edges included.
    pub(crate) fn fill(&self, sigma: f64, entries: &mut [f64]) {
        match self.space.iter().position(|&edge| edge == sigma) {
            Some(edge) => entries.copy_from_slice(&self.edges[edge]),
            None => (self.problem.kernel.operator)(&self.problem.values, sigma, entries),
        }
    }

    pub(crate) fn entries(&self, sigma: f64) -> Vec<f64> {
        let mut entries = vec![0.0; self.coupling.slots.len()];
        self.fill(sigma, &mut entries);
        entries
    }

    /// The coefficients of one real field. For a system, those of a field as slow as its slowest waves.
    pub fn operator(&self, sigma: f64) -> Operator<f64> {
        if !self.is_single() {
            return self.operator_of(&self.entries(sigma));
        }
        let mut entries = [0.0; 6];
        self.fill(sigma, &mut entries);
        self.operator_of(&entries)
    }

    /// The same for the waves that a particle must be slower than: with an angle, those on the equator.
    pub(crate) fn operator_at_particle(&self, sigma: f64) -> Operator<f64> {
        match self.coupling.truncation {
            Some(_) => waves::representative(&self.coupling, &self.entries(sigma), &[0.0]),
            None => self.operator(sigma),
        }
    }

    /// Their |dσ/dτ|, towards smaller σ and towards larger.
    pub fn speeds_at_particle(&self, sigma: f64) -> [f64; 2] {
        let Operator { w, p, g, .. } = self.operator_at_particle(sigma);
        waves::speeds(w, p, g)
    }

    fn operator_of(&self, entries: &[f64]) -> Operator<f64> {
        match *entries {
            [w, p, dp, q, g, dg] if self.is_single() => Operator { w, p, dp, q, g, dg },
            _ => waves::representative(&self.coupling, entries, waves::ALL_ANGLES),
        }
    }

    /// As [`Self::fill`], refusing a point at which the chart or the potential breaks down.
    pub(crate) fn checked_entries(&self, sigma: f64, entries: &mut [f64]) -> Result<Operator<f64>> {
        self.fill(sigma, entries);
        let (name, at) = (self.problem.name(), self.coordinate());
        require!(
            entries.iter().sum::<f64>().is_finite(),
            "the potential or the chart of {name} is singular or overflows at {at} = {sigma}, where x = {}",
            self.chart(0.0, sigma)[1]
        );
        let operator @ Operator { w, p, g, .. } = self.operator_of(entries);
        let is_plain = self.problem.outline().is_plain && self.is_single();
        require!(
            is_plain || g * g + w * p > 0.0,
            "{name} is not hyperbolic at {at} = {sigma}: its wave speeds are not real"
        );
        let runs_both_ways = p > 0.0 || self.space.contains(&sigma);
        require!(
            runs_both_ways || !is_plain,
            "the chart of {name} is not monotonic: x turns round by {at} = {sigma}"
        );
        require!(
            w > 0.0 && runs_both_ways,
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

    /// Whether no wave can enter at the edge, as at infinite x or on a horizon.
    pub fn is_compactified(&self, edge: Side) -> bool {
        self.is_closed[edge as usize]
    }

    /// The point at this share of the domain from an edge.
    pub(crate) fn near(&self, edge: Side, share: f64) -> f64 {
        self.space[edge as usize] - outward(edge) * share * (self.space[1] - self.space[0])
    }

    /// Whether p has a double zero at a compactified edge, as at null infinity. The equation then
    /// has an irregular singular point there.
    pub fn is_irregular(&self, edge: Side) -> bool {
        let [close, further] = [1e-6, 2e-6].map(|share| self.operator(self.near(edge, share)).p);
        self.is_compactified(edge) && further > 3.0 * close
    }

    /// |dσ/dτ| of the waves that run to smaller σ, and to larger.
    pub fn speeds(&self, sigma: f64) -> [f64; 2] {
        let Operator { w, p, g, .. } = self.operator(sigma);
        waves::speeds(w, p, g)
    }

    /// dσ/dτ of the wave that leaves through an edge: a root of wλ² + 2gλ − p.
    pub fn outgoing_speed(&self, edge: Side) -> f64 {
        let Operator { w, p, g, .. } = self.operator(self.space[edge as usize]);
        (outward(edge) * (g * g + w * p).sqrt() - g) / w
    }

    /// [t, x] at a point of the chart.
    pub fn chart(&self, tau: f64, sigma: f64) -> [f64; 2] {
        (self.problem.kernel.chart)(&self.problem.values, tau, sigma)
    }

    /// The coordinate that the worldline is given in.
    pub fn radius(&self, sigma: f64) -> f64 {
        (self.problem.kernel.radius)(&self.problem.values, sigma)
    }

    /// [∂t/∂τ, ∂t/∂σ, dx/dσ].
    pub fn chart_slopes(&self, sigma: f64) -> [f64; 3] {
        (self.problem.kernel.slopes)(&self.problem.values, sigma)
    }

    /// The limit at an edge of a function of σ whose formula gives `direct` there.
    pub fn limit(&self, edge: Side, direct: f64, f: impl Fn(f64) -> f64) -> Option<f64> {
        let inward = -outward(edge) * (self.space[1] - self.space[0]);
        edge::limit(direct, f, self.space[edge as usize], inward)
    }

    fn take_limits(&mut self, edge: Side) -> Result<()> {
        let mut entries = self.edges[edge as usize].clone();
        let (slots, middle) = (self.coupling.slots, self.entries(self.near(edge, 0.5)));
        let of_p = || (0..slots.len()).filter(|&slot| slots[slot].term == Term::P);
        let largest_p =
            |entries: &[f64]| of_p().map(|slot| entries[slot].abs()).fold(0.0, f64::max);
        let is_outflow = self.boundary(edge) == Boundary::Outflow;
        let least = CLOSED[usize::from(!is_outflow)] * largest_p(&middle);
        // Where waves can enter, the formula holds at the edge as it does inside.
        if is_outflow || !entries.iter().sum::<f64>().is_finite() || largest_p(&entries) < least {
            let approach = edge::approach(
                self.space[edge as usize],
                self.near(edge, 1.0) - self.near(edge, 0.0),
            );
            let inside: Vec<_> = approach.map(|sigma| self.entries(sigma)).collect();
            for (slot, entry) in entries.iter_mut().enumerate() {
                let found = edge::extrapolated(*entry, inside.iter().map(|entries| entries[slot]));
                *entry = found.ok_or_else(|| self.singular(edge, slots[slot].term))?;
            }
        }
        self.is_closed[edge as usize] = largest_p(&entries) < least;
        of_p()
            .filter(|_| self.is_closed[edge as usize])
            .for_each(|slot| entries[slot] = 0.0);
        self.edges[edge as usize] = entries;
        Ok(())
    }

    fn singular(&self, edge: Side, term: Term) -> Error {
        let cause = match term {
            Term::Q => "the potential must be finite, and fall off at infinite x",
            Term::Dp | Term::Dg => {
                "a first derivative's factor is unbounded; divide the field's growth out in [fields]"
            }
            _ => "the slices must end at a finite x or at null infinity",
        };
        let (name, at, position) = (
            self.problem.name(),
            self.coordinate(),
            self.space[edge as usize],
        );
        Error::Input(format!(
            "{name} is singular at the edge {at} = {position}: {cause}"
        ))
    }

    fn check_boundary(&self, edge: Side) -> Result<()> {
        let position = self.space[edge as usize];
        let g = self
            .checked_entries(position, &mut self.entries(position))?
            .g;
        let (name, at) = (self.problem.name(), self.coordinate());
        if self.is_compactified(edge) {
            require!(
                outward(edge) * g < 0.0,
                "waves enter {name} at {at} = {position}: its slices do not reach future null infinity"
            );
            require!(
                matches!(self.boundary(edge), Boundary::Outflow | Boundary::Radiation),
                "no wave returns from the edge {at} = {position} of {name}, so it can be no wall"
            );
        } else {
            require!(
                self.boundary(edge) != Boundary::Outflow,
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
