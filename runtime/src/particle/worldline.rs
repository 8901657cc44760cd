//! The particle's path in chart time, as a chain of Taylor polynomials that are right to round-off.

use std::collections::VecDeque;
use std::f64::consts::PI;

use crate::error::{Error, Result};
use crate::numbers::jet::{Program, Stride, Tape};
use crate::numbers::polynomial::horner;
use crate::numbers::root::{minimum, root};
use crate::problem::equation::Equation;
use crate::{limits, require};

/// Coefficients in each polynomial.
const TERMS: usize = 24;
/// Intervals into which a segment is cut to look for turning points and trouble.
const PROBES: usize = 16;
/// The least 1 − ẋ² that counts as slower than light.
const LEAST_MARGIN: f64 = 1e-7;
/// This near to a kink, as a share of the domain, the particle has reached it.
const AT_A_KINK: f64 = 1e-12;
/// A closed form can be flat to round-off and then move, which no Taylor coefficient foretells.
const LONGEST_CLOSED_FORM_SEGMENT: f64 = 0.5;

#[derive(Default)]
struct Segment {
    start: f64,
    end: f64,
    /// [`TERMS`] coefficients for each entry of the state.
    taylor: Vec<f64>,
    /// The start, then the turning points.
    breaks: Vec<f64>,
}

impl Segment {
    fn value(&self, entry: usize, tau: f64) -> f64 {
        horner(&self.taylor[entry * TERMS..][..TERMS], tau - self.start)
    }

    fn rate(&self, entry: usize, tau: f64) -> f64 {
        let terms = self.taylor[entry * TERMS..][..TERMS]
            .iter()
            .enumerate()
            .skip(1);
        terms
            .rev()
            .fold(0.0, |sum, (k, c)| sum * (tau - self.start) + k as f64 * c)
    }

    fn probe(&self, i: usize) -> f64 {
        self.start + (self.end - self.start) * i as f64 / PROBES as f64
    }
}

/// The worldline from some chart time on. Its state is [σ, t], then the problem's own variables.
pub struct Trajectory {
    equation: Equation,
    program: Program,
    /// ∂t/∂τ at fixed σ.
    lapse: f64,
    segments: VecDeque<Segment>,
    spare: Vec<Segment>,
    memory: Vec<f64>,
    /// Where the next segment starts, and how long it may be.
    tau: f64,
    state: Vec<f64>,
    longest: f64,
    closed_form: bool,
    /// When the worldline stops being usable, and why.
    failure: Option<(f64, &'static str)>,
}

impl Trajectory {
    /// The worldline from chart time `from`.
    pub fn new(equation: &Equation, from: f64) -> Result<Self> {
        require!(from.is_finite(), "the time must be finite, not {from}");
        let mut trajectory = Self::at_origin(equation, from)?;
        for count in 0.. {
            if trajectory.tau == from {
                break;
            }
            require!(
                count < limits::SEGMENTS,
                "time {from} is too far along the worldline"
            );
            let segment = trajectory.next_segment(from)?;
            trajectory.spare.push(segment);
        }
        trajectory.longest = LONGEST_CLOSED_FORM_SEGMENT;
        match trajectory.reach(from) {
            Ok(()) => Ok(trajectory),
            Err(error) => Err(Error::Input(error.to_string())),
        }
    }

    /// The worldline from the event at which its differential equations start.
    pub fn from_start(equation: &Equation) -> Result<Self> {
        let mut trajectory = Self::at_origin(equation, equation.time[0])?;
        trajectory.reach(trajectory.tau)?;
        Ok(trajectory)
    }

    fn at_origin(equation: &Equation, from: f64) -> Result<Self> {
        let (kernel, values) = (equation.problem.kernel, &equation.problem.values);
        require!(
            kernel.outline.has_source,
            "{} has no particle",
            kernel.outline.name
        );
        let given = (kernel.start)(values);
        let tape = Tape::default();
        let states = tape.solve(given.len().max(1) + 1, |state| {
            (kernel.rates)(values, state)
        });
        let mut trajectory = Self {
            equation: equation.clone(),
            program: tape.compile(&states, TERMS),
            lapse: equation.chart_slopes(equation.space[0].midpoint(equation.space[1]))[0],
            segments: VecDeque::new(),
            spare: Vec::new(),
            memory: Vec::new(),
            tau: from,
            state: vec![0.0; states.len()],
            longest: LONGEST_CLOSED_FORM_SEGMENT,
            closed_form: given.is_empty(),
            failure: None,
        };
        trajectory.locate(&given)?;
        Ok(trajectory)
    }

    /// Finds σ on the worldline: on the slice τ for a closed form, else at the given event.
    fn locate(&mut self, given: &[f64]) -> Result<()> {
        let (equation, problem) = (&self.equation, &self.equation.problem);
        let state = |sigma: f64| match given {
            [] => vec![sigma, equation.chart(self.tau, sigma)[0]],
            _ => [&[sigma], given].concat(),
        };
        let offset = |sigma: f64| (problem.kernel.offset)(&problem.values, &state(sigma));
        // Probes crowd the edges, where a compactified chart holds most of x.
        let [low, high] = equation.space;
        let probe =
            |i: i32| low + (high - low) / (1.0 + (-PI * (f64::from(i) / 21.0).sinh()).exp());
        let probes: Vec<_> = (-64..=64).map(|i| (probe(i), offset(probe(i)))).collect();
        let brackets = probes
            .windows(2)
            .filter(|pair| pair[0].1 * pair[1].1 <= 0.0);
        let roots = brackets.map(|pair| state(root(offset, pair[0].0, pair[1].0)));
        // The far part of a slice can meet the formula again, where it is no longer a worldline.
        let margin = |state: &Vec<f64>| {
            let taylor = self.program.expand(state);
            self.margin(state[0], taylor[1], taylor[TERMS + 1])
                .clamp(-1.0, LEAST_MARGIN)
        };
        let inside = roots.filter(|state| low < state[0] && state[0] < high);
        let Some(state) = inside.max_by(|a, b| margin(a).total_cmp(&margin(b))) else {
            return Err(Error::Input(format!(
                "the particle is outside the domain at time {}, or its worldline is not finite \
                 and slower than light",
                self.tau
            )));
        };
        if !given.is_empty() {
            self.tau = (state[1] - equation.chart(0.0, state[0])[0]) / self.lapse;
        }
        self.state = state;
        Ok(())
    }

    /// 1 − (dx/dt)², from the rates of σ and t.
    fn margin(&self, sigma: f64, velocity: f64, clock: f64) -> f64 {
        let operator = self.equation.operator(sigma);
        let gap = operator.p - velocity * (2.0 * operator.g + operator.w * velocity);
        gap / operator.p * (self.lapse / clock).powi(2)
    }

    /// Expands at the present state, and moves it towards `goal` by as much as the series allows.
    fn next_segment(&mut self, goal: f64) -> Result<Segment> {
        let mut segment = self.spare.pop().unwrap_or_default();
        segment.start = self.tau;
        segment.taylor.resize(self.program.output_count(), 0.0);
        self.program
            .expand_into(&self.state, &mut self.memory, &mut segment.taylor);
        let mut length = self.longest;
        for (entry, taylor) in segment.taylor.chunks(TERMS).enumerate() {
            let scale = taylor[0].abs().max(if entry == 0 { 1e-3 } else { 1.0 });
            for (k, term) in taylor.iter().enumerate().skip(TERMS - 3) {
                length = length.min((1e-17 * scale / term.abs()).powf(1.0 / k as f64));
            }
        }
        let finite = segment.taylor.iter().all(|c| c.is_finite());
        if !finite || length < 1e-12 * self.tau.abs().max(1.0) {
            return Err(Error::Computation(format!(
                "the worldline is not finite and smooth at time {}",
                self.tau
            )));
        }
        segment.end = goal.clamp(self.tau - length, self.tau + length);
        self.tau = segment.end;
        for (entry, value) in self.state.iter_mut().enumerate() {
            *value = segment.value(entry, segment.end);
        }
        // t is a function of τ and σ, so its rounding errors need not add up.
        self.state[1] = self.equation.chart(self.tau, self.state[0])[0];
        self.longest = if self.closed_form {
            LONGEST_CLOSED_FORM_SEGMENT
        } else {
            2.0 * length
        };
        Ok(segment)
    }

    /// The first time in the segment at which the particle leaves the domain, meets a kink or is as
    /// fast as light.
    fn first_failure(&self, segment: &Segment) -> Option<(f64, &'static str)> {
        let [low, high] = self.equation.space;
        let room = |tau: f64| {
            let sigma = segment.value(0, tau);
            (sigma - low).min(high - sigma) / (high - low)
        };
        let speed = |tau: f64| {
            let (velocity, clock) = (segment.rate(0, tau), segment.rate(1, tau));
            self.margin(segment.value(0, tau), velocity, clock) - LEAST_MARGIN
        };
        let first_zero = |f: &dyn Fn(f64) -> f64| {
            let mut before = f(segment.start);
            (0..PROBES).find_map(|i| {
                let (a, b) = (segment.probe(i), segment.probe(i + 1));
                let ends = [before, f(b)];
                before = ends[1];
                // A small value may hide a dip to zero between two probes.
                let least = if ends[0].min(ends[1]) < 1e-2 {
                    minimum(f, a, b)
                } else {
                    a
                };
                if ends[0] <= 0.0 {
                    return Some(a);
                }
                let past = if ends[1] <= 0.0 { b } else { least };
                (past > a && f(past) <= 0.0).then(|| root(f, a, past))
            })
        };
        let outside = first_zero(&room).map(|tau| (tau, "leaves the domain"));
        let too_fast = first_zero(&speed).map(|tau| (tau, "reaches the speed of light"));
        let first = segment.value(0, segment.start);
        let kinks = self.equation.kinks.iter().filter_map(|kink| {
            let gap = |tau: f64| {
                (segment.value(0, tau) - kink) * (first - kink).signum() / (high - low) - AT_A_KINK
            };
            first_zero(&gap).map(|tau| {
                (
                    tau,
                    "reaches a kink of the equation, where its jumps do not exist,",
                )
            })
        });
        outside
            .into_iter()
            .chain(kinks)
            .chain(too_fast)
            .min_by(|a, b| a.0.total_cmp(&b.0))
    }

    /// Extends the worldline to cover `tau`.
    pub fn reach(&mut self, tau: f64) -> Result<()> {
        while self.failure.is_none() && (self.segments.is_empty() || self.tau <= tau) {
            require!(
                self.segments.len() < limits::SEGMENTS,
                "time {tau} is too far along the worldline for one step"
            );
            let mut segment = self.next_segment(f64::INFINITY)?;
            segment.breaks.clear();
            segment.breaks.push(segment.start);
            for i in 0..PROBES {
                let (a, b) = (segment.probe(i), segment.probe(i + 1));
                if (segment.rate(0, a) < 0.0) != (segment.rate(0, b) < 0.0) {
                    segment.breaks.push(root(|tau| segment.rate(0, tau), a, b));
                }
            }
            self.failure = self.first_failure(&segment);
            self.segments.push_back(segment);
        }
        match self.failure {
            Some((at, cause)) if at <= tau => {
                let at = (at * 1e6).round() / 1e6;
                Err(Error::Computation(format!(
                    "the particle {cause} at time {at}"
                )))
            }
            _ => Ok(()),
        }
    }

    /// Drops what lies before `tau`, extending the worldline that far first.
    pub fn forget_before(&mut self, tau: f64) -> Result<()> {
        while self.segments[0].end <= tau {
            self.reach(self.segments[0].end)?;
            self.spare.extend(self.segments.pop_front());
        }
        Ok(())
    }

    /// The earliest time that is still held.
    pub fn first_time(&self) -> f64 {
        self.segments[0].start
    }

    /// A time that is safe to ask for in one go, without passing the limit on segments.
    pub fn reach_at_once(&self, tau: f64) -> f64 {
        let segment = &self.segments[self.segment_index(tau)];
        (segment.end - segment.start) * (limits::SEGMENTS / 100) as f64
    }

    /// The whole state at a time that has been reached.
    pub fn state(&self, tau: f64) -> Vec<f64> {
        (0..self.entries())
            .map(|entry| self.value(entry, tau))
            .collect()
    }

    /// The strides in time of the worldline and the source, as functions of that state.
    pub(crate) fn stride(&self) -> Stride {
        let (kernel, values) = (self.equation.problem.kernel, &self.equation.problem.values);
        let tape = Tape::default();
        let state = tape.solve(self.entries(), |state| (kernel.rates)(values, state));
        (kernel.source)(values, &state, 1.0.into());
        Stride::new(&tape)
    }

    /// The length of the state.
    pub fn entries(&self) -> usize {
        self.state.len()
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

    /// The times strictly between a and b that cut the path into pieces on which σ is monotonic.
    pub fn breaks(&self, a: f64, b: f64) -> impl Iterator<Item = f64> + '_ {
        let segments = self
            .segments
            .range(self.segment_index(a)..=self.segment_index(b));
        let breaks = segments.flat_map(|segment| segment.breaks.iter().copied());
        breaks.filter(move |&tau| a < tau && tau < b)
    }

    /// Extends the worldline to the first time after this one at which σ turns round, if it does so
    /// within the limit on segments.
    pub fn next_turn(&mut self, after: f64) -> Result<f64> {
        let mut index = self.segment_index(after);
        loop {
            if let Some(&turn) = self.segments[index].breaks[1..]
                .iter()
                .find(|&&turn| turn > after)
            {
                return Ok(turn);
            }
            self.reach(self.segments[index].end)?;
            index += 1;
        }
    }

    /// Extends the worldline until an entry that only grows has this value, and gives the time.
    pub fn time_when(&mut self, entry: usize, value: f64) -> Result<f64> {
        while self.state[entry] <= value {
            self.reach(self.tau)?;
        }
        let last = &self.segments[self.segments.len() - 1];
        Ok(root(
            |tau| last.value(entry, tau) - value,
            last.start,
            last.end,
        ))
    }
}
