//! Builds the worldline segment by segment: from its table, then by Taylor integration of the equations of
//! motion, until the particle leaves the domain.

use std::f64::consts::PI;

use super::horizon::Circle;
use super::loads::LoadProgram;
use super::segment::{Regime, Segment, TERMS};
use crate::error::{Error, Result};
use crate::numbers::jet::{Program, Tape};
use crate::numbers::polynomial::horner;
use crate::numbers::root::root;
use crate::problem::Problem;
use crate::problem::equation::{Equation, outward};
use crate::problem::kernel::{Boundary, Side};
use crate::{limits, require};

/// The least 1 − ẋ² that counts as slower than light.
const LEAST_MARGIN: f64 = 1e-7;
/// The particle has reached a kink of the coefficients when it is within this fraction of the domain.
const AT_A_KINK: f64 = 1e-12;
/// A worldline in closed form can be constant to round-off and then move, which its Taylor series does not show.
const LONGEST_CLOSED_FORM_SEGMENT: f64 = 0.5;
/// A Cauchy circle is tried once σ's Taylor series predicts the horizon crossing to this fraction of the domain.
const CROSSING_ACCURACY: f64 = 1e-9;
/// A step shorter than this fraction of the time means that the worldline is singular.
const SHORTEST_SEGMENT: f64 = 1e-12;
/// A Taylor coefficient below this may have lost its digits to underflow in the products that made it.
const UNDERFLOW: f64 = 1e-230;
/// A series that underflows before this term is flat, and not merely slow.
const FEWEST_TERMS: usize = 6;
/// The last piece of a table lasts this fraction longer, so that the table also gives the derivatives at its last
/// row. The equations of motion would give the acceleration of a geodesic there.
const OVERHANG: f64 = 1e-9;
const BOUNDARIES: [Side; 2] = [Side::Below, Side::Above];

pub struct Integrator {
    pub equation: Equation,
    pub program: Program,
    /// ∂t/∂τ at fixed σ.
    lapse: f64,
    memory: Vec<f64>,
    /// Where the next segment starts, and how long it may be.
    pub tau: f64,
    pub state: Vec<f64>,
    longest: f64,
    closed_form: bool,
    is_horizon: [bool; 2],
    /// The Cauchy circle round the horizon crossing, once that is near.
    pub circle: Option<Circle>,
    /// When the particle leaves the domain, once that is known; and its σ and dσ/dτ then.
    pub exit: Option<[f64; 3]>,
    /// When the worldline stops being usable, and why.
    pub failure: Option<(f64, &'static str)>,
}

/// The last coefficient that can be trusted. On a very wide orbit the later ones underflow.
fn last_reliable_term(taylor: &[f64]) -> usize {
    let last = taylor.iter().rposition(|term| term.abs() > UNDERFLOW);
    last.filter(|&k| k >= FEWEST_TERMS && taylor[k].abs() < UNDERFLOW.sqrt())
        .unwrap_or(TERMS - 1)
}

/// The length over which the Taylor series of a state are accurate to round-off. The error of σ is relative to
/// its value, or to `least` if that is larger.
pub fn accurate_length(state: &[f64], least: f64) -> f64 {
    let mut length = f64::INFINITY;
    for (entry, taylor) in state.chunks(TERMS).enumerate() {
        let scale = taylor[0].abs().max(if entry == 0 { least } else { 1.0 });
        let last = last_reliable_term(taylor);
        for (k, term) in taylor.iter().enumerate().take(last + 1).skip(last - 2) {
            length = length.min((1e-17 * scale / term.abs()).powf(1.0 / k as f64));
        }
    }
    length
}

impl Integrator {
    /// At the start of its table, or else at the event that its equations start from. A closed form
    /// starts at chart time `from`.
    pub fn new(equation: &Equation, from: f64) -> Result<Self> {
        let mut integrator = Self::unplaced(equation, from)?;
        let Problem { kernel, values, .. } = &equation.problem;
        match &equation.problem.table {
            Some(table) => integrator.tau = table.span()[0],
            None => integrator.locate(&(kernel.start)(values))?,
        }
        Ok(integrator)
    }

    /// At the time τ, with a state that is still to be set.
    pub fn unplaced(equation: &Equation, tau: f64) -> Result<Self> {
        let Problem { kernel, values, .. } = &equation.problem;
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
        Ok(Self {
            equation: equation.clone(),
            program: tape.compile(&states, TERMS),
            lapse: equation.chart_slopes(equation.space[0].midpoint(equation.space[1]))[0],
            memory: Vec::new(),
            tau,
            state: vec![0.0; states.len()],
            longest: LONGEST_CLOSED_FORM_SEGMENT,
            closed_form: given.is_empty(),
            is_horizon: BOUNDARIES
                .map(|side| equation.is_compactified(side) && !equation.is_irregular(side)),
            circle: None,
            exit: None,
            failure: None,
        })
    }

    /// Starts with these values of the problem's own variables in place of the file's.
    pub fn set_variables(&mut self, variables: &[f64]) {
        self.state[2..].copy_from_slice(variables);
    }

    /// Finds σ on the worldline: on the slice τ for a closed form, else at the given event.
    fn locate(&mut self, given: &[f64]) -> Result<()> {
        let equation = &self.equation;
        let problem = &equation.problem;
        let state = |sigma: f64| match given {
            [] => vec![sigma, equation.chart(self.tau, sigma)[0]],
            _ => [&[sigma], given].concat(),
        };
        let offset = |sigma: f64| (problem.kernel.offset)(&problem.values, &state(sigma));
        // The probes cluster at the boundaries, where a compactified chart holds most of the tortoise coordinate.
        let [low, high] = equation.space;
        let probe =
            |i: i32| low + (high - low) / (1.0 + (-PI * (f64::from(i) / 21.0).sinh()).exp());
        let probes: Vec<_> = (-64..=64).map(|i| (probe(i), offset(probe(i)))).collect();
        let brackets = probes
            .windows(2)
            .filter(|pair| pair[0].1 * pair[1].1 <= 0.0);
        let roots = brackets.map(|pair| state(root(offset, pair[0].0, pair[1].0)));
        // A slice can meet the curve again where that is no longer timelike, so the slowest root is taken.
        let margin = |state: &Vec<f64>| {
            let taylor = self.program.expand(state);
            self.speed_margin(state[0], taylor[1], taylor[TERMS + 1])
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

    /// 1 − (dx/dt)², from dσ/dτ and dt/dτ. Here x is the tortoise coordinate.
    fn speed_margin(&self, sigma: f64, velocity: f64, t_rate: f64) -> f64 {
        let operator = self.equation.operator_at_particle(sigma);
        let gap = operator.p - velocity * (2.0 * operator.g + operator.w * velocity);
        gap / operator.p * (self.lapse / t_rate).powi(2)
    }

    /// Integrates to a time, forwards or backwards. It stops early near a horizon, and does nothing on a table.
    pub fn go_to(&mut self, goal: f64) -> Result<()> {
        let mut segment = Segment::default();
        for count in 0.. {
            if self.tau == goal || self.circle.is_some() || self.equation.problem.table.is_some() {
                break;
            }
            require!(
                count < limits::SEGMENTS,
                "time {goal} is too far along the worldline"
            );
            self.integrate(&mut segment, goal)?;
        }
        self.longest = LONGEST_CLOSED_FORM_SEGMENT;
        Ok(())
    }

    /// The next segment. It reuses the memory of `segment`.
    pub fn next(&mut self, mut segment: Segment) -> Result<Segment> {
        let entries = self.state.len();
        let table = self.equation.problem.table.as_ref();
        if let Some([exit, sigma, velocity]) = self.exit.filter(|[exit, ..]| *exit <= self.tau) {
            self.tau = f64::INFINITY;
            return Ok(Segment::given(
                [exit, self.tau],
                Regime::Gone,
                entries,
                [[sigma, velocity]],
            ));
        }
        if let Some((circle, [exit, ..])) = self
            .circle
            .as_ref()
            .zip(self.exit)
            .filter(|(circle, _)| circle.start() <= self.tau)
        {
            let span = [self.tau, exit.min(self.tau + circle.radius / 3.0)];
            segment = Segment::given(
                span,
                Regime::Horizon,
                entries,
                [circle.about(&circle.position, self.tau)],
            );
            self.tau = segment.end;
            return Ok(segment);
        }
        let pieces = table.map_or(&[][..], |table| &table.pieces);
        match &pieces[pieces.partition_point(|piece| piece.span[1] <= self.tau)..] {
            [piece, later @ ..] => {
                segment = Segment::given(piece.span, Regime::Table, entries, piece.taylor.clone());
                if later.is_empty() {
                    segment.end += OVERHANG * (segment.end - segment.start);
                }
                self.arrive(&segment);
            }
            [] if table.is_some_and(|table| !table.is_continued) => {
                self.failure = Some((self.tau.next_up(), "comes to the end of its table"))
            }
            [] => self.integrate(&mut segment, f64::INFINITY)?,
        }
        if self.failure.is_none() {
            segment.find_breaks();
            self.find_events(&mut segment);
        }
        Ok(segment)
    }

    /// One Taylor step towards `goal`, as long as the series is accurate to round-off.
    fn integrate(&mut self, segment: &mut Segment, mut goal: f64) -> Result<()> {
        segment.start = self.tau;
        segment.regime = Regime::Equations;
        segment.taylor.resize(self.program.output_count(), 0.0);
        self.program
            .expand_into(&self.state, &mut self.memory, &mut segment.taylor);
        // A particle near null infinity at σ = 0 keeps its relative accuracy.
        let is_scri = self.equation.space[0] == 0.0 && self.equation.is_compactified(Side::Below);
        let least = if is_scri { 0.0 } else { 1e-3 };
        let shortest = SHORTEST_SEGMENT * self.tau.abs().max(1.0);
        let longest = match self.closed_form {
            true => self.longest,
            false => self.longest.max(shortest),
        };
        let length = accurate_length(&segment.taylor, least).min(longest);
        let finite = segment.taylor.iter().all(|c| c.is_finite());
        if !finite || length < shortest {
            return Err(Error::Computation(format!(
                "the worldline is not finite and smooth at time {}",
                self.tau
            )));
        }
        if goal > self.tau {
            if self.circle.is_none() {
                self.prepare_horizon_crossing(&segment.taylor[..TERMS]);
            }
            goal = goal.min(self.circle.as_ref().map_or(goal, Circle::start));
        }
        segment.end = goal.clamp(self.tau - length, self.tau + length);
        self.arrive(segment);
        if !self.closed_form {
            self.longest = 2.0 * length;
        }
        Ok(())
    }

    fn arrive(&mut self, segment: &Segment) {
        self.tau = segment.end;
        for (entry, value) in self.state.iter_mut().enumerate() {
            *value = segment.value(entry, segment.end);
        }
        // t is a function of τ and σ, so its rounding errors need not add up.
        self.state[1] = self.equation.chart(self.tau, self.state[0])[0];
    }

    /// Sets up the Cauchy circle, if σ's Taylor series predicts a horizon crossing within its range.
    fn prepare_horizon_crossing(&mut self, taylor: &[f64]) {
        let side = usize::from(taylor[1] > 0.0);
        let [low, high] = self.equation.space;
        let boundary = self.equation.space[side];
        let gap = |series: &[f64], x: f64| horner(series, x) - boundary;
        let last = last_reliable_term(taylor);
        let reach = (CROSSING_ACCURACY * (high - low)
            / taylor[last - 1].abs().max(taylor[last].abs()))
        .powf(1.0 / last as f64);
        let reach = reach.min(-2.0 * gap(taylor, 0.0) / taylor[1]);
        if !(self.is_horizon[side] && gap(taylor, 0.0) * gap(taylor, reach) < 0.0) {
            return;
        }
        let centre = self.tau + root(|x| gap(taylor, x), 0.0, reach);
        self.circle = Circle::new(&self.program, self.tau, &self.state, centre).filter(|circle| {
            circle.is_well_conditioned(&LoadProgram::new(&self.equation.problem).program)
        });
        self.exit = self.circle.as_ref().map(|circle| {
            let exit = centre + circle.radius * root(|z| gap(&circle.position, z), -0.25, 0.25);
            let velocity = circle.about(&circle.position, exit).nth(1);
            [exit, boundary, velocity.unwrap_or_default()]
        });
    }

    /// Finds the first time in the segment at which the particle reaches a boundary, a kink or the speed
    /// of light. At an open boundary the segment ends.
    fn find_events(&mut self, segment: &mut Segment) {
        let [low, high] = self.equation.space;
        let room = |tau: f64| {
            let sigma = segment.value(0, tau);
            (sigma - low).min(high - sigma) / (high - low)
        };
        let speed = |tau: f64| {
            let [velocity, t_rate] = [0, 1].map(|entry| segment.rate(entry, tau));
            self.speed_margin(segment.value(0, tau), velocity, t_rate) - LEAST_MARGIN
        };
        let too_fast = segment
            .first_zero(&speed)
            .map(|tau| (tau, "reaches the speed of light"));
        let first = segment.value(0, segment.start);
        let kinks = self.equation.kinks.iter().filter_map(|kink| {
            let gap = |tau: f64| {
                (segment.value(0, tau) - kink) * (first - kink).signum() / (high - low) - AT_A_KINK
            };
            let cause = "reaches a kink of the equation, where its jumps do not exist,";
            segment.first_zero(&gap).map(|tau| (tau, cause))
        });
        self.failure = kinks.chain(too_fast).min_by(|a, b| a.0.total_cmp(&b.0));
        let Some(tau) = segment
            .first_zero(&room)
            .filter(|tau| self.failure.is_none_or(|(other, _)| *tau <= other))
        else {
            return;
        };
        let side = BOUNDARIES[usize::from(segment.value(0, tau) > low.midpoint(high))];
        let velocity = segment.rate(0, tau);
        self.failure = match self.equation.boundary(side) {
            Boundary::Dirichlet | Boundary::Neumann => Some((tau, "reaches a wall")),
            _ if self.equation.is_compactified(side) => Some((tau, "reaches the speed of light")),
            _ if tau == segment.start || velocity * outward(side) <= 0.0 => {
                Some((tau, "is outside the domain"))
            }
            _ => {
                segment.end = tau;
                self.tau = tau;
                self.exit = Some([tau, [low, high][side as usize], velocity]);
                segment.breaks.retain(|turn| *turn < tau);
                None
            }
        };
    }
}
