//! The wave equation of a problem at given parameters, checked to be well posed.
//!
//! w Ψ_ττ = p Ψ_σσ + dp Ψ_σ − q Ψ + 2g Ψ_τσ + dg Ψ_τ.
//!
//! A boundary at which p = 0 is compactified: it is future null infinity or a horizon, no
//! characteristic enters there, and no boundary condition is needed.

use std::f64::consts::PI;

use super::coupling::{Coupling, Shape, Term};
use super::harmonics::Truncation;
use super::kernel::{Boundary, Operator, Side};
use super::landmarks::Landmarks;
use super::{Problem, boundary_limit, waves};
use crate::error::{Error, Result};
use crate::{limits, require};

/// p counts as zero at a boundary if it is below this fraction of its value in the middle of the
/// domain. The looser bound applies where the file declares `outflow`.
const ZERO_AT_OUTFLOW: f64 = 1e-9;
const ZERO_ELSEWHERE: f64 = 1e-13;

/// A well-posed problem, with the limits of its coefficients at the boundaries.
#[derive(Clone, Debug)]
pub struct Equation {
    /// The problem.
    pub problem: Problem,
    /// The ends of the domain in σ.
    pub space: [f64; 2],
    /// The first and last value of the time coordinate τ.
    pub time: [f64; 2],
    pub coupling: Coupling,
    /// The values of σ at which a coefficient has a kink or a discontinuity.
    pub kinks: Vec<f64>,
    /// The kernel's entries at the lower and the upper boundary.
    boundary_entries: [Vec<f64>; 2],
    compactified: [bool; 2],
}

impl Equation {
    /// Checks the problem at its present parameters.
    pub fn new(problem: &Problem) -> Result<Self> {
        Self::checked(problem, true)
    }

    /// As [`Self::new`]. If `is_sourced` is false, requirements on the particle alone are ignored.
    pub fn checked(problem: &Problem, is_sourced: bool) -> Result<Self> {
        problem.check(is_sourced)?;
        Self::on_harmonics(problem, problem.truncation()?)
    }

    /// The homogeneous equation, truncated to the single harmonic that is reported.
    pub fn of_one_harmonic(problem: &Problem) -> Result<Self> {
        problem.check(false)?;
        Self::on_harmonics(problem, problem.truncation()?.map(Truncation::alone))
    }

    fn on_harmonics(problem: &Problem, truncation: Option<Truncation>) -> Result<Self> {
        crate::numbers::vectors::requested()?;
        let kernel = problem.kernel;
        let values = &problem.values;
        let name = problem.name();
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
        let at_boundary = |side: Side| {
            let mut entries = vec![0.0; kernel.outline.slots.len()];
            (kernel.operator_at_edge)(values, side, &mut entries);
            entries
        };
        let table = problem.table.as_ref();
        let mut equation = Self {
            problem: problem.clone(),
            space: [low, high],
            time: table.map_or([from, to], |table| table.span()),
            coupling: problem.coupling(truncation),
            kinks: Vec::new(),
            boundary_entries: [Side::Below, Side::Above].map(at_boundary),
            compactified: [false; 2],
        };
        // Check the interior at points that cluster towards the boundaries.
        let mut entries = equation.boundary_entries[0].clone();
        for i in 0..48 {
            let fraction = (PI * (f64::from(i) + 0.75) / 97.0).sin().powi(2);
            equation.checked_entries(low + (high - low) * fraction, &mut entries)?;
        }
        for side in [Side::Below, Side::Above] {
            equation.take_limits(side)?;
            equation.check_boundary(side)?;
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

    pub fn shape(&self) -> Shape {
        self.coupling.shape
    }

    /// The number of complex fields at each point. Each coupled harmonic counts as one.
    pub fn fields(&self) -> usize {
        self.shape().fields
    }

    /// Whether the equation is for a single field, with real coefficients and no dependence on θ.
    fn is_single(&self) -> bool {
        self.shape().size() == 1 && self.coupling.truncation.is_none()
    }

    pub fn boundary(&self, side: Side) -> Boundary {
        self.problem.outline().boundaries[side as usize]
    }

    /// Whether only the spectral-element grid can solve it: it is a system, has complex or
    /// non-smooth coefficients, or has a Dirichlet or Neumann boundary.
    pub fn needs_elements(&self) -> bool {
        let outline = self.problem.outline();
        let is_wall =
            |boundary: &Boundary| matches!(boundary, Boundary::Dirichlet | Boundary::Neumann);
        !self.is_single() || outline.has_kinks || outline.boundaries.iter().any(is_wall)
    }

    /// Sample points that resolve every narrow feature of the coefficients.
    pub fn landmarks(&self) -> Landmarks {
        Landmarks::of_operator(&self.problem, self.space)
    }

    /// Writes the kernel's entries at σ. At a boundary, these are their limits.
    pub(crate) fn fill(&self, sigma: f64, entries: &mut [f64]) {
        match self.space.iter().position(|&end| end == sigma) {
            Some(side) => entries.copy_from_slice(&self.boundary_entries[side]),
            None => (self.problem.kernel.operator)(&self.problem.values, sigma, entries),
        }
    }

    pub fn entries(&self, sigma: f64) -> Vec<f64> {
        let mut entries = vec![0.0; self.coupling.slots.len()];
        self.fill(sigma, &mut entries);
        entries
    }

    /// The coefficients at σ. For a system, those of a scalar equation with the same slowest
    /// characteristic speeds.
    pub fn operator(&self, sigma: f64) -> Operator<f64> {
        if !self.is_single() {
            return self.operator_of(&self.entries(sigma));
        }
        let mut entries = [0.0; 6];
        self.fill(sigma, &mut entries);
        self.operator_of(&entries)
    }

    /// As [`Self::operator`], for the characteristics that bound the particle's speed. If the field
    /// depends on θ, these are the ones on the equator.
    pub(crate) fn operator_at_particle(&self, sigma: f64) -> Operator<f64> {
        match self.coupling.truncation {
            Some(_) => waves::representative(&self.coupling, &self.entries(sigma), &[0.0]),
            None => self.operator(sigma),
        }
    }

    /// The speeds |dσ/dτ| of those characteristics, towards smaller and larger σ.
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

    /// As [`Self::fill`], and returns the coefficients. Fails if they are singular at σ, if the
    /// equation is not hyperbolic there, or if the slice is not spacelike.
    pub fn checked_entries(&self, sigma: f64, entries: &mut [f64]) -> Result<Operator<f64>> {
        self.fill(sigma, entries);
        let name = self.problem.name();
        let at = self.coordinate();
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
            "the chart of {name} is not monotonic: x reverses direction by {at} = {sigma}"
        );
        require!(
            w > 0.0 && runs_both_ways,
            "the slices of {name} are not spacelike at {at} = {sigma}"
        );
        Ok(operator)
    }

    /// Fails if the position is outside the domain.
    pub fn check_position(&self, position: f64) -> Result<()> {
        let [low, high] = self.space;
        require!(
            (low..=high).contains(&position),
            "the position {position} is outside the domain, which runs from {low} to {high}"
        );
        Ok(())
    }

    /// Whether no wave can enter through this boundary, as at future null infinity or a horizon.
    pub fn is_compactified(&self, side: Side) -> bool {
        self.compactified[side as usize]
    }

    /// The σ that lies this fraction of the domain inside a boundary.
    pub fn near(&self, side: Side, fraction: f64) -> f64 {
        self.space[side as usize] - outward(side) * fraction * (self.space[1] - self.space[0])
    }

    /// Whether the boundary is an irregular singular point of the radial equation, as null infinity
    /// is. The test is that p has a double zero there.
    pub fn is_irregular(&self, side: Side) -> bool {
        let [close, further] =
            [1e-6, 2e-6].map(|fraction| self.operator(self.near(side, fraction)).p);
        self.is_compactified(side) && further > 3.0 * close
    }

    /// The characteristic speeds |dσ/dτ|, towards smaller and larger σ.
    pub fn speeds(&self, sigma: f64) -> [f64; 2] {
        let Operator { w, p, g, .. } = self.operator(sigma);
        waves::speeds(w, p, g)
    }

    /// dσ/dτ of the outgoing characteristic at a boundary: a root λ of wλ² + 2gλ − p.
    pub fn outgoing_speed(&self, side: Side) -> f64 {
        let Operator { w, p, g, .. } = self.operator(self.space[side as usize]);
        (outward(side) * (g * g + w * p).sqrt() - g) / w
    }

    /// The original coordinates [t, x] of the point (τ, σ).
    pub fn chart(&self, tau: f64, sigma: f64) -> [f64; 2] {
        (self.problem.kernel.chart)(&self.problem.values, tau, sigma)
    }

    /// The radial coordinate that the worldline is given in, at σ.
    pub fn radius(&self, sigma: f64) -> f64 {
        (self.problem.kernel.radius)(&self.problem.values, sigma)
    }

    /// [∂t/∂τ, ∂t/∂σ, dx/dσ].
    pub fn chart_slopes(&self, sigma: f64) -> [f64; 3] {
        (self.problem.kernel.slopes)(&self.problem.values, sigma)
    }

    /// The limit of f(σ) at a boundary, if it exists. `direct` is the value of f's formula there,
    /// which may be NaN.
    pub fn limit(&self, side: Side, direct: f64, f: impl Fn(f64) -> f64) -> Option<f64> {
        let inward = -outward(side) * (self.space[1] - self.space[0]);
        boundary_limit::limit(direct, f, self.space[side as usize], inward)
    }

    /// Replaces the entries at a boundary by their limits, and finds whether it is compactified.
    fn take_limits(&mut self, side: Side) -> Result<()> {
        let mut entries = self.boundary_entries[side as usize].clone();
        let slots = self.coupling.slots;
        let middle = self.entries(self.near(side, 0.5));
        let of_p = || (0..slots.len()).filter(|&slot| slots[slot].term == Term::P);
        let largest_p =
            |entries: &[f64]| of_p().map(|slot| entries[slot].abs()).fold(0.0, f64::max);
        let is_outflow = self.boundary(side) == Boundary::Outflow;
        let tolerance = match is_outflow {
            true => ZERO_AT_OUTFLOW,
            false => ZERO_ELSEWHERE,
        };
        let zero_below = tolerance * largest_p(&middle);
        // At any other boundary the coefficients are regular, and their formula is used as it is.
        if is_outflow
            || !entries.iter().sum::<f64>().is_finite()
            || largest_p(&entries) < zero_below
        {
            let approach = boundary_limit::approach(
                self.space[side as usize],
                self.near(side, 1.0) - self.near(side, 0.0),
            );
            let inside: Vec<_> = approach.map(|sigma| self.entries(sigma)).collect();
            for (slot, entry) in entries.iter_mut().enumerate() {
                let found = boundary_limit::extrapolated(
                    *entry,
                    inside.iter().map(|entries| entries[slot]),
                );
                *entry = found.ok_or_else(|| self.singular(side, slots[slot].term))?;
            }
        }
        self.compactified[side as usize] = largest_p(&entries) < zero_below;
        of_p()
            .filter(|_| self.compactified[side as usize])
            .for_each(|slot| entries[slot] = 0.0);
        self.boundary_entries[side as usize] = entries;
        Ok(())
    }

    fn singular(&self, side: Side, term: Term) -> Error {
        let cause = match term {
            Term::Q => "the potential must be finite, and fall off at infinite x",
            Term::Dp | Term::Dg => {
                "the coefficient of a first derivative is unbounded; factor out the field's growth in [fields]"
            }
            _ => "the slices must end at a finite x or at null infinity",
        };
        let name = self.problem.name();
        let at = self.coordinate();
        let position = self.space[side as usize];
        Error::Input(format!(
            "{name} is singular at the boundary {at} = {position}: {cause}"
        ))
    }

    /// Fails if the file's boundary condition does not match the characteristics there.
    fn check_boundary(&self, side: Side) -> Result<()> {
        let position = self.space[side as usize];
        let Operator { g, .. } = self.checked_entries(position, &mut self.entries(position))?;
        let name = self.problem.name();
        let at = self.coordinate();
        if self.is_compactified(side) {
            require!(
                outward(side) * g < 0.0,
                "waves enter {name} at {at} = {position}: its slices do not reach future null infinity"
            );
            require!(
                matches!(self.boundary(side), Boundary::Outflow | Boundary::Radiation),
                "no wave returns from the boundary {at} = {position} of {name}, so there can be no wall there; use `outflow`"
            );
        } else {
            require!(
                self.boundary(side) != Boundary::Outflow,
                "waves enter {name} at {at} = {position}, so `outflow` does not fit; use `radiation`"
            );
        }
        Ok(())
    }
}

/// The sign of the outward normal.
pub fn outward(side: Side) -> f64 {
    match side {
        Side::Below => -1.0,
        Side::Above => 1.0,
    }
}
