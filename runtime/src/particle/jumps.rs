//! Runs a kernel's recurrence on jets, to get the jumps of ∂τᵏ ∂σᵐ Ψ.

use num_complex::Complex64;

use crate::error::{Error, Result};
use crate::numbers::jet::{Nudge, Program, Tape};
use crate::numbers::real::{Function, Real};
use crate::numbers::vectors::{Aligned, LANES, chosen};
use crate::particle::worldline::Trajectory;
use crate::problem::Problem;
use crate::problem::coupling::Shape;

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
/// A table is laid out as `[k][ladder][m]`, with a real and an imaginary ladder for each field of each
/// mode, in the order of [`Shape::places`].
pub struct JumpProgram {
    program: Program,
    memory: Aligned,
    /// The particle's state, then τ.
    inputs: Vec<[f64; LANES]>,
    tables: Vec<f64>,
    /// The highest m.
    pub top: usize,
    pub(crate) ladders: usize,
    pub(crate) shape: Shape,
}

impl JumpProgram {
    /// For m ≤ `top` and k ≤ `depth`. The modes must differ in nothing but their sources; the
    /// worldline and the recurrence's coefficients are computed once for all of them.
    pub fn new(modes: &[&Problem], top: usize, depth: usize, switch_on: Option<SwitchOn>) -> Self {
        let (kernel, values) = (modes[0].kernel, &modes[0].values);
        let entries = 2 + kernel.outline.variables.len();
        let tape = Tape::default();
        let all = tape.solve(entries + 1, |all| {
            let mut rates = (kernel.rates)(values, &all[..entries]);
            rates.push(1.0.into());
            rates
        });
        let (state, xi) = (&all[..entries], all[0]);
        let factor = switch_on.map_or(1.0.into(), |s| s.factor(all[entries]));

        // An equation has checked the harmonics.
        let coupling = modes[0].coupling(modes[0].truncation().unwrap_or_default());
        let of_mode =
            |mode: &&Problem| coupling.ladders(&(kernel.source)(&mode.values, state, factor));
        let mut ladders: Vec<_> = modes.iter().flat_map(of_mode).collect();
        tape.expect_no_repeats();
        (kernel.recurrence)(
            values,
            &coupling,
            xi,
            &mut ladders,
            (top + depth).saturating_sub(1),
        );

        let mut rows: Vec<Vec<_>> = ladders
            .iter()
            .map(|ladder| (0..=(top + depth) as isize).map(|m| ladder.at(m)).collect())
            .collect();
        let mut outputs = Vec::new();
        for _ in 0..=depth {
            for jumps in &mut rows {
                outputs.extend_from_slice(&jumps[..=top]);
                *jumps = jumps
                    .windows(2)
                    .map(|j| (kernel.time_jump)(xi, j[0], j[1]))
                    .collect();
            }
        }
        let program = tape.compile(&outputs, 1);
        Self {
            memory: program.workspace(),
            program,
            inputs: vec![[0.0; LANES]; entries + 1],
            tables: vec![0.0; LANES * outputs.len()],
            top,
            ladders: ladders.len(),
            shape: coupling.shape,
        }
    }

    /// Multiplications and additions for one time, a fused pair counting as one.
    pub fn operation_count(&self) -> usize {
        self.program.operation_count()
    }

    /// Computes the tables at up to eight times, which the trajectory must have reached.
    pub fn run(&mut self, trajectory: &Trajectory, times: &[f64]) -> Result<()> {
        self.run_perturbed(trajectory, times, |value, _, _| value)
    }

    /// As [`Self::run`], with each input passed through `perturb(value, entry, lane)`.
    pub(crate) fn run_perturbed(
        &mut self,
        trajectory: &Trajectory,
        times: &[f64],
        perturb: impl Fn(f64, usize, usize) -> f64,
    ) -> Result<()> {
        for (entry, input) in self.inputs.iter_mut().enumerate() {
            for (lane, &tau) in times.iter().enumerate() {
                let is_state = entry < trajectory.entries();
                let value = if is_state {
                    trajectory.value(entry, tau)
                } else {
                    tau
                };
                input[lane] = perturb(value, entry, lane);
            }
            // Idle lanes repeat the first, as a stale value could be slow to compute with.
            let first = input[0];
            input[times.len()..].fill(first);
        }
        let (memory, tables) = (&mut self.memory, &mut self.tables);
        self.program
            .expand_lanes(chosen().1, &self.inputs, times.len(), memory, tables);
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
    /// cancels a digit or more. A step's weights hᵏ make up for that, but a reader of the table has none.
    pub(super) fn sharpen(&mut self, nudge: Option<Nudge>) {
        let inputs: Vec<_> = self.inputs.iter().map(|lanes| lanes[0]).collect();
        for (entry, sharper) in self
            .tables
            .iter_mut()
            .zip(self.program.expand_nudged(&inputs, nudge))
        {
            *entry = if sharper.is_finite() { sharper } else { *entry };
        }
    }

    /// The table for one of the last run's times.
    pub fn table(&self, lane: usize) -> &[f64] {
        let count = self.program.output_count();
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
            .chunks(self.ladders * width)
            .map(row)
            .collect()
    }
}
