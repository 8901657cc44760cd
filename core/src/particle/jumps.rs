//! Runs a kernel's recurrence on jets, to get the jumps of ∂τᵏ ∂σᵐ Ψ.

use num_complex::Complex64;

use super::horizon::{self, Circle};
use super::segment::{self, Regime};
use crate::error::{Error, Result};
use crate::numbers::jet::{Program, RoundingPerturbation, Tape, Traced};
use crate::numbers::polynomial::horner;
use crate::numbers::real::{Function, Real};
use crate::numbers::vectors::{Aligned, LANES, chosen};
use crate::particle::worldline::Trajectory;
use crate::problem::Problem;
use crate::problem::coupling::Shape;
use crate::{limits, require};

/// The jumps across the particle at one chart time: the side of larger σ minus the other.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct JumpTable {
    /// The particle's σ.
    pub position: f64,
    /// `jumps[k][m]` is the jump of ∂τᵏ ∂σᵐ Ψ.
    pub jumps: Vec<Vec<Complex64>>,
    /// An estimate of the absolute error of `position`.
    pub position_error: f64,
    /// `errors[k][m]` estimates the absolute error of `jumps[k][m]`. It may be infinite.
    pub errors: Vec<Vec<f64>>,
}

impl JumpTable {
    /// A table whose errors are not known, and so count as infinite.
    pub(crate) fn new(position: f64, jumps: Vec<Vec<Complex64>>) -> Self {
        Self {
            position,
            position_error: f64::INFINITY,
            errors: jumps
                .iter()
                .map(|row| vec![f64::INFINITY; row.len()])
                .collect(),
            jumps,
        }
    }
}

/// A factor on the source that rises from 1e-17 to 1 with no kink.
#[derive(Clone, Copy, Debug)]
pub struct SwitchOn {
    pub start: f64,
    pub duration: f64,
}

impl SwitchOn {
    pub fn factor<T: Real>(self, tau: T) -> T {
        (-(tau - self.start) * (12.0 / self.duration) + 6.0).apply(Function::Erfc) * 0.5
    }
}

/// Jump tables at up to eight times at once.
///
/// A table is laid out as `[k][component][m]`, with a real and an imaginary component for each field of each
/// mode, in the order of [`Shape::places`].
pub struct JumpProgram {
    modes: Vec<Problem>,
    depth: usize,
    switch_on: Option<SwitchOn>,
    /// With an angle: whether the jumps are those of the whole field, and not of the truncated system.
    pub(crate) is_untruncated: bool,
    /// The compiled recurrence for each [`Regime`] that has been met, and the regime of the last run.
    runners: [Option<Runner>; 3],
    last: Regime,
    /// The Taylor series of the source's coefficients at a horizon crossing.
    loads: Vec<Vec<f64>>,
    tables: Vec<f64>,
    /// The highest m.
    pub top: usize,
    pub(crate) sequences: usize,
    pub shape: Shape,
}

struct Runner {
    program: Program,
    memory: Aligned,
    /// The particle's state, then τ; or their Taylor coefficients; or those of σ and the source.
    inputs: Vec<[f64; LANES]>,
}

fn fill<'a>(inputs: impl Iterator<Item = &'a mut f64>, values: impl IntoIterator<Item = f64>) {
    inputs.zip(values).for_each(|(input, value)| *input = value);
}

impl JumpProgram {
    /// For m ≤ `top` and k ≤ `depth`. The modes must differ in nothing but their sources; the
    /// worldline and the recurrence's coefficients are computed once for all of them.
    pub fn new(modes: &[&Problem], top: usize, depth: usize, switch_on: Option<SwitchOn>) -> Self {
        // `Equation::new` has already refused a truncation that is not valid.
        let shape = modes[0]
            .coupling(modes[0].truncation().unwrap_or_default())
            .shape;
        let sequences = 2 * shape.fields * modes.len();
        Self {
            modes: modes.iter().copied().cloned().collect(),
            depth,
            switch_on,
            is_untruncated: false,
            runners: [None, None, None],
            last: Regime::Equations,
            loads: Vec::new(),
            tables: vec![0.0; LANES * (depth + 1) * sequences * (top + 1)],
            top,
            sequences,
            shape,
        }
    }

    /// The state by the worldline's equations, and τ after it.
    fn solved<'t>(&self, tape: &'t Tape) -> Vec<Traced<'t>> {
        let problem = &self.modes[0];
        let entries = 2 + problem.outline().variables.len();
        tape.solve(entries + 1, |all| {
            let mut rates = (problem.kernel.rates)(&problem.values, &all[..entries]);
            rates.push(1.0.into());
            rates
        })
    }

    /// The coefficients of δ and its derivatives in each mode's source, one mode after another.
    fn sources<'t>(&self, state: &[Traced<'t>], rise: Traced<'t>) -> Vec<Traced<'t>> {
        self.modes
            .iter()
            .flat_map(|mode| (mode.kernel.source)(&mode.values, state, rise))
            .collect()
    }

    /// Refuses an inclined worldline whose jumps cannot be found. It starts at its closest approach to a pole.
    fn check_inclination(&self, regime: Regime) -> Result<()> {
        let problem = &self.modes[0];
        if !problem.is_inclined() {
            return Ok(());
        }
        require!(
            regime == Regime::Equations && !self.is_untruncated,
            "in the time domain, an inclined worldline must be a bound orbit that follows its own equations"
        );
        let tape = Tape::default();
        let mut state = vec![tape.variable()];
        state.extend(
            (problem.kernel.start)(&problem.values)
                .into_iter()
                .map(Traced::from),
        );
        let angle = (problem.kernel.polar_angle)(&problem.values, &state);
        let [low, high] = problem.space();
        let sine = tape.compile(&[angle], 1).expand(&[low.midpoint(high)])[0].sin();
        require!(
            sine >= limits::POLAR_SINE * (1.0 - 1e-9),
            "this orbit passes too near the pole for the time domain, which needs the cosine of the inclination to be \
             at least {} in size; the frequency domain has no such limit",
            limits::POLAR_SINE
        );
        Ok(())
    }

    fn runner(&mut self, regime: Regime, trajectory: &Trajectory) -> Result<Runner> {
        self.check_inclination(regime)?;
        let tape = Tape::default();
        let entries = trajectory.entries();
        let polynomials = |count: usize, terms: usize| (tape.polynomials(count, terms), terms);
        let (all, terms) = match regime {
            Regime::Equations => (self.solved(&tape), 1),
            Regime::Table => polynomials(entries + 1, segment::TERMS),
            _ => {
                self.loads = trajectory.circle().and_then(|circle| self.loads_on(circle)).ok_or_else(|| {
                    Error::Computation("the source is not regular where the particle crosses the horizon, or is switched on too fast there".into())
                })?;
                polynomials(1 + self.loads.len(), horizon::TERMS)
            }
        };
        let loads = match (regime, self.switch_on) {
            (Regime::Horizon, _) => all[1..].to_vec(),
            (_, Some(switch_on)) => self.sources(&all[..entries], switch_on.factor(all[entries])),
            (_, None) => self.sources(&all[..entries], 1.0.into()),
        };
        let first = &self.modes[0];
        let angle = (first.is_inclined())
            .then(|| (first.kernel.polar_angle)(&first.values, &all[..entries]));
        tape.expect_no_repeats();
        let program = tape.compile(&self.jumps(all[0], angle, &loads), 1);
        Ok(Runner {
            memory: program.workspace(),
            program,
            inputs: vec![[0.0; LANES]; all.len() * terms],
        })
    }

    fn loads_on(&self, circle: &Circle) -> Option<Vec<Vec<f64>>> {
        let rise = self.switch_on.map_or(vec![1.0], |switch_on| {
            let tape = Tape::default();
            tape.compile(&[switch_on.factor(tape.variable())], segment::TERMS)
                .expand(&[circle.centre])
        });
        let tape = Tape::default();
        let all = self.solved(&tape);
        let (tau, state) = all.split_last()?;
        let is_resolved =
            rise.len() == 1 || rise.last()?.abs() * circle.radius.powi(rise.len() as i32) < 1e-12;
        circle
            .series(&tape.compile(&self.sources(state, horner(&rise, *tau - circle.centre)), 1))
            .filter(|_| is_resolved)
    }

    /// A whole table, from the particle's position ξ, its θ if it is off the equator, and the source's coefficients.
    fn jumps<'t>(
        &self,
        xi: Traced<'t>,
        angle: Option<Traced<'t>>,
        loads: &[Traced<'t>],
    ) -> Vec<Traced<'t>> {
        let Self { top, depth, .. } = *self;
        let first = &self.modes[0];
        let coupling = first.coupling(first.truncation().unwrap_or_default());
        let on_equator = self
            .is_untruncated
            .then(|| coupling.on_equator(top + depth));
        let coupling = on_equator.flatten().unwrap_or(coupling);
        let to_harmonics = coupling.to_harmonics();
        let mut sequences: Vec<_> = loads
            .chunks(loads.len() / self.modes.len())
            .flat_map(|own| coupling.sequences(own, angle))
            .collect();
        (first.kernel.recurrence)(
            &first.values,
            &coupling,
            xi,
            &mut sequences,
            (top + depth).saturating_sub(1),
        );
        let mut rows: Vec<Vec<_>> = sequences
            .iter()
            .map(|ladder| (0..=(top + depth) as isize).map(|m| ladder.at(m)).collect())
            .collect();
        let mut outputs = Vec::new();
        for _ in 0..=depth {
            let kept = rows.iter().map(|jumps| jumps[..=top].to_vec()).collect();
            outputs.extend(to_harmonics(kept).into_iter().flatten());
            for jumps in &mut rows {
                *jumps = jumps
                    .windows(2)
                    .map(|j| (first.kernel.time_jump)(xi, j[0], j[1]))
                    .collect();
            }
        }
        outputs
    }

    fn last_runner(&self) -> Option<&Runner> {
        self.runners.get(self.last as usize)?.as_ref()
    }

    /// Multiplications and additions for one time of the last run, a fused pair counting as one.
    pub fn operation_count(&self) -> usize {
        self.last_runner()
            .map_or(0, |runner| runner.program.operation_count())
    }

    /// Computes the tables at up to eight times, which the trajectory must have reached.
    pub fn run(&mut self, trajectory: &Trajectory, times: &[f64]) -> Result<()> {
        self.run_perturbed(trajectory, times, |value, _, _| value)
    }

    /// As [`Self::run`], with the state and τ passed through `perturb(value, entry, lane)` where the
    /// equations give them.
    pub fn run_perturbed(
        &mut self,
        trajectory: &Trajectory,
        times: &[f64],
        perturb: impl Fn(f64, usize, usize) -> f64,
    ) -> Result<()> {
        let mut done = 0;
        for some in times.chunk_by(|a, b| trajectory.regime(*a) == trajectory.regime(*b)) {
            let regime = trajectory.regime(some[0]);
            let first_lane = done;
            let first = first_lane * self.tables.len() / LANES;
            self.last = regime;
            done += some.len();
            if regime == Regime::Gone {
                self.tables[first..].fill(0.0);
                continue;
            }
            let kept = self.runners[regime as usize].take();
            let mut runner = kept.map_or_else(|| self.runner(regime, trajectory), Ok)?;
            for (lane, &tau) in some.iter().enumerate() {
                let inputs = runner.inputs.iter_mut().map(|input| &mut input[lane]);
                match trajectory.circle().filter(|_| regime == Regime::Horizon) {
                    Some(circle) => {
                        let all = [&circle.position].into_iter().chain(&self.loads);
                        let terms =
                            all.flat_map(|series| circle.about(series, tau).take(horizon::TERMS));
                        fill(inputs, terms);
                    }
                    None if regime == Regime::Table => fill(inputs, trajectory.taylor(tau)),
                    None => {
                        let values = (0..trajectory.entries())
                            .map(|entry| trajectory.value(entry, tau))
                            .chain([tau]);
                        let perturbed = |(entry, value)| perturb(value, entry, first_lane + lane);
                        fill(inputs, values.enumerate().map(perturbed));
                    }
                }
            }
            for input in &mut runner.inputs {
                // Idle lanes repeat the first, as a stale value could be slow to compute with.
                let first = input[0];
                input[some.len()..].fill(first);
            }
            let Runner {
                program,
                memory,
                inputs,
            } = self.runners[regime as usize].insert(runner);
            program.expand_lanes(
                chosen().1,
                inputs,
                some.len(),
                memory,
                &mut self.tables[first..],
            );
        }
        let is_finite = |lane: usize| {
            self.table(lane)
                .iter()
                .fold(true, |all, x| all & x.is_finite())
        };
        match (0..times.len()).find(|&lane| !is_finite(lane)) {
            None => Ok(()),
            Some(lane) => Err(Error::Computation(format!(
                "the jumps are not finite at time {}: the source or the potential is singular \
                 there, or so many jumps overflow",
                times[lane]
            ))),
        }
    }

    /// Computes the last run's first table again, in double-double arithmetic. Each time derivative
    /// loses a digit or more to cancellation. That is harmless in a time step, whose weights are hᵏ, but not in a printed table.
    pub(super) fn recompute_precisely(&mut self, nudge: Option<RoundingPerturbation>) {
        let Some(runner) = self.last_runner() else {
            return;
        };
        let inputs: Vec<_> = runner.inputs.iter().map(|lanes| lanes[0]).collect();
        let precise = runner.program.expand_perturbed(&inputs, nudge);
        for (entry, precise) in self.tables.iter_mut().zip(precise) {
            *entry = if precise.is_finite() { precise } else { *entry };
        }
    }

    /// The table for one of the last run's times.
    pub fn table(&self, lane: usize) -> &[f64] {
        let count = self.tables.len() / LANES;
        &self.tables[lane * count..][..count]
    }

    /// One mode's part of it, as `[k][m]`, for the field that is shown.
    pub fn complex_table(&self, lane: usize, mode: usize) -> Vec<Vec<Complex64>> {
        self.field_table(lane, mode, self.shape.shown)
    }

    /// The same for any field.
    pub fn field_table(&self, lane: usize, mode: usize, field: usize) -> Vec<Vec<Complex64>> {
        let width = self.top + 1;
        let [re, im] = self.shape.places(mode, field).map(|ladder| ladder * width);
        let row = |row: &[f64]| {
            (0..width)
                .map(|m| Complex64::new(row[re + m], row[im + m]))
                .collect()
        };
        self.table(lane)
            .chunks(self.sequences * width)
            .map(row)
            .collect()
    }
}
