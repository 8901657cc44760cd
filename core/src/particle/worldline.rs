//! The particle's path in chart time, as piecewise Taylor polynomials that are accurate to round-off.

use std::collections::VecDeque;

use super::horizon::Circle;
use super::integrator::Integrator;
use super::segment::{Regime, Segment, TERMS};
use crate::error::{Error, Result};
use crate::numbers::jet::{StepBound, Tape, Traced};
use crate::numbers::polynomial::shift;
use crate::numbers::root::root;
use crate::problem::equation::Equation;
use crate::{limits, require};

/// The worldline from some chart time on. Its state is [σ, t], then the problem's own variables.
/// Once the particle has left the domain, σ goes on beyond it.
pub struct Trajectory {
    integrator: Integrator,
    segments: VecDeque<Segment>,
    spare: Vec<Segment>,
    /// The step-size limits from the source's Taylor series: with the equations of motion, and on a table.
    strides: [Option<StepBound>; 2],
}

impl Trajectory {
    /// The worldline from chart time `from`, at which the particle must be in the domain.
    pub fn new(equation: &Equation, from: f64) -> Result<Self> {
        require!(from.is_finite(), "the time must be finite, not {from}");
        Self::from_time(Integrator::new(equation, from)?, from)
    }

    /// The same, if the problem's own variables have these values at the event that it starts from.
    pub fn with_variables(equation: &Equation, variables: &[f64], from: f64) -> Result<Self> {
        let mut integrator = Integrator::new(equation, from)?;
        integrator.set_variables(variables);
        Self::from_time(integrator, from)
    }

    /// The solution of the equations of motion that has this state at τ, from the time `from` on.
    pub fn through(equation: &Equation, tau: f64, state: &[f64], from: f64) -> Result<Self> {
        let mut untabulated = equation.clone();
        untabulated.problem.table = None;
        let mut integrator = Integrator::unplaced(&untabulated, tau)?;
        integrator.state.copy_from_slice(state);
        Self::from_time(integrator, from)
    }

    /// The solution from this state at τ of other equations than the problem's own.
    pub fn with_rates(
        equation: &Equation,
        tau: f64,
        state: &[f64],
        rates: impl for<'t> FnOnce(&[Traced<'t>]) -> Vec<Traced<'t>>,
    ) -> Result<Self> {
        let mut integrator = Integrator::unplaced(equation, tau)?;
        let tape = Tape::default();
        integrator.program = tape.compile(&tape.solve(state.len(), rates), TERMS);
        integrator.state.copy_from_slice(state);
        Self::along(integrator)
    }

    fn from_time(mut integrator: Integrator, from: f64) -> Result<Self> {
        integrator.go_to(from)?;
        let begun = Self::along(integrator).and_then(|mut trajectory| {
            trajectory.forget_before(from)?;
            trajectory.reach(from).map(|()| trajectory)
        });
        let trajectory = begun.map_err(|error| Error::Input(error.to_string()))?;
        if let Some(exit) = trajectory.exit().filter(|exit| *exit < from) {
            return Err(Error::Input(format!(
                "the particle has left the domain, at time {exit}"
            )));
        }
        Ok(trajectory)
    }

    /// The worldline from the event at which its differential equations start.
    pub fn from_start(equation: &Equation) -> Result<Self> {
        Self::along(Integrator::new(equation, equation.time[0])?)
    }

    fn along(integrator: Integrator) -> Result<Self> {
        let mut trajectory = Self {
            integrator,
            segments: VecDeque::new(),
            spare: Vec::new(),
            strides: [None, None],
        };
        trajectory
            .reach(trajectory.integrator.tau)
            .map(|()| trajectory)
    }

    /// Extends the worldline to cover `tau`.
    pub fn reach(&mut self, tau: f64) -> Result<()> {
        while self.integrator.failure.is_none() && self.integrator.tau <= tau.min(f64::MAX) {
            require!(
                self.segments.len() < limits::SEGMENTS,
                "time {tau} is too far along the worldline for one step"
            );
            let from = self.integrator.tau;
            let segment = self.integrator.next(self.spare.pop().unwrap_or_default())?;
            self.segments
                .extend((self.integrator.tau > from).then_some(segment));
        }
        match self.integrator.failure {
            Some((at, cause)) if at <= tau => {
                let at = (at * 1e6).round() / 1e6;
                Err(Error::Computation(format!(
                    "the particle {cause} at time {at}"
                )))
            }
            _ => Ok(()),
        }
    }

    /// Extends the worldline towards `tau`, and returns the time that it could reach.
    pub fn reach_at_most(&mut self, tau: f64) -> f64 {
        match self.reach(tau) {
            Ok(()) => tau,
            Err(_) => (self.integrator.failure).map_or(self.reached(), |(at, _)| at.next_down()),
        }
    }

    /// When the particle leaves the domain, if it does so by the time that has been reached or soon after.
    pub fn exit(&self) -> Option<f64> {
        self.integrator.exit.map(|[exit, ..]| exit)
    }

    /// What gives the source at a time that has been reached. The particle's crossing of the boundary node
    /// may be found a rounding error after its exit, and still has a source.
    pub(super) fn regime(&self, tau: f64) -> Regime {
        self.segment_of_source(tau).regime
    }

    fn segment_of_source(&self, tau: f64) -> &Segment {
        let index = self.segment_index(tau);
        let own = &self.segments[index];
        let before = &self.segments[index.saturating_sub(1)];
        let is_leaving =
            own.regime == Regime::Gone && tau - own.start <= 1e-9 * (before.end - before.start);
        if is_leaving { before } else { own }
    }

    pub(super) fn circle(&self) -> Option<&Circle> {
        self.integrator.circle.as_ref()
    }

    /// The Taylor coefficients at τ of each entry, and of τ itself.
    pub(super) fn taylor(&self, tau: f64) -> Vec<f64> {
        let segment = self.segment_of_source(tau);
        let mut all = segment.taylor.clone();
        all.chunks_mut(TERMS)
            .for_each(|terms| shift(terms, tau - segment.start));
        all.extend([tau, 1.0].into_iter().chain([0.0; TERMS - 2]));
        all
    }

    /// Drops what lies before `tau`, extending the worldline that far first.
    pub fn forget_before(&mut self, tau: f64) -> Result<()> {
        while self.segments[0].end <= tau {
            self.reach(self.segments[0].end)?;
            if self.segments.len() == 1 {
                break;
            }
            self.spare.extend(self.segments.pop_front());
        }
        Ok(())
    }

    /// The time up to which it has been computed.
    pub fn reached(&self) -> f64 {
        self.integrator.tau
    }

    /// Whether more of the state than σ is known at a time that has been reached.
    pub fn is_whole(&self, tau: f64) -> bool {
        matches!(self.regime(tau), Regime::Equations | Regime::Table)
    }

    /// The earliest time that is still held.
    pub fn first_time(&self) -> f64 {
        self.segments[0].start
    }

    /// The whole state at a time that has been reached.
    pub fn state(&self, tau: f64) -> Vec<f64> {
        (0..self.entries())
            .map(|entry| self.value(entry, tau))
            .collect()
    }

    /// The longest step from τ that resolves the worldline and the source, and that stays within the
    /// limit on segments.
    pub fn stride(&mut self, tau: f64) -> f64 {
        let segment = &self.segments[self.segment_index(tau)];
        let length = segment.end - segment.start;
        let is_table = segment.regime == Regime::Table;
        match segment.regime {
            Regime::Gone => return f64::INFINITY,
            Regime::Horizon => return self.circle().map_or(length, |circle| circle.radius / 2.0),
            _ => {}
        }
        let problem = &self.integrator.equation.problem;
        let entries = self.entries();
        let inputs = if is_table {
            self.taylor(tau)
        } else {
            self.state(tau)
        };
        let stride = self.strides[usize::from(is_table)].get_or_insert_with(|| {
            let tape = Tape::default();
            let state = match is_table {
                true => tape.polynomials(entries, TERMS),
                false => tape.solve(entries, |state| {
                    (problem.kernel.rates)(&problem.values, state)
                }),
            };
            (problem.kernel.source)(&problem.values, &state, 1.0.into());
            StepBound::new(&tape)
        });
        stride
            .at(&inputs)
            .min(length * if is_table { 1 } else { limits::SEGMENTS / 100 } as f64)
    }

    /// The length of the state.
    pub fn entries(&self) -> usize {
        self.integrator.state.len()
    }

    fn segment_index(&self, tau: f64) -> usize {
        self.segments
            .partition_point(|s| s.start <= tau)
            .saturating_sub(1)
    }

    /// An entry of the state at a time that has been reached. Entry 0 is σ.
    pub fn value(&self, entry: usize, tau: f64) -> f64 {
        self.segments[self.segment_index(tau)].value(entry, tau)
    }

    /// Its derivative in τ.
    pub fn rate(&self, entry: usize, tau: f64) -> f64 {
        self.segments[self.segment_index(tau)].rate(entry, tau)
    }

    /// Its second derivative in τ.
    pub fn second_rate(&self, entry: usize, tau: f64) -> f64 {
        let segment = &self.segments[self.segment_index(tau)];
        let mut terms = segment.taylor[entry * TERMS..][..TERMS].to_vec();
        shift(&mut terms, tau - segment.start);
        2.0 * terms[2]
    }

    /// The times strictly between a and b that cut the path into pieces on which σ is monotonic.
    pub fn breaks(&self, a: f64, b: f64) -> impl Iterator<Item = f64> + '_ {
        let breaks = self.between(a, b).flat_map(|segment| &segment.breaks);
        breaks.copied().filter(move |&tau| a < tau && tau < b)
    }

    /// The times after a, and up to b, of the turning points of σ.
    pub fn turns(&self, a: f64, b: f64) -> impl Iterator<Item = f64> + '_ {
        let turns = self.between(a, b).flat_map(|segment| &segment.breaks[1..]);
        turns.copied().filter(move |&tau| a < tau && tau <= b)
    }

    fn between(&self, a: f64, b: f64) -> impl Iterator<Item = &Segment> {
        (self.segments).range(self.segment_index(a)..=self.segment_index(b))
    }

    /// As [`Self::reach`], for a particle that must stay in the domain.
    fn extend(&mut self, tau: f64) -> Result<()> {
        self.reach(tau)?;
        self.exit().map_or(Ok(()), |exit| {
            Err(Error::Computation(format!(
                "the particle leaves the domain at time {exit}"
            )))
        })
    }

    /// Extends the worldline to its first turning point after this time, if there is one
    /// within the limit on segments.
    pub fn next_turn(&mut self, after: f64) -> Result<f64> {
        let mut from = after;
        loop {
            let to = self.reached();
            if let Some(turn) = self.turns(from, to).next() {
                return Ok(turn);
            }
            self.extend(to)?;
            from = from.max(to.next_down());
        }
    }

    /// Extends the worldline until an entry that only grows has this value, and gives the time.
    pub fn time_when(&mut self, entry: usize, value: f64) -> Result<f64> {
        while self.integrator.state[entry] <= value {
            self.extend(self.integrator.tau)?;
        }
        let last = &self.segments[self.segments.len() - 1];
        Ok(root(
            |tau| last.value(entry, tau) - value,
            last.start,
            last.end,
        ))
    }
}
