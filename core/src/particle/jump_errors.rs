//! The rounding error of each jump.
//!
//! The error of the double-double arithmetic is negligible. What remains comes from its inputs: the
//! parameters, the worldline's state, constants and elementary functions. So the table is computed again
//! with all of those perturbed by their rounding errors, and the scatter estimates its error.

use crate::error::Result;
use crate::numbers::jet::RoundingPerturbation;
use crate::particle::jumps::{JumpProgram, JumpTable};
use crate::particle::worldline::Trajectory;
use crate::problem::equation::Equation;

/// Enough that two large roundings are unlikely to cancel in all of them.
const TRIALS: u64 = 5;
/// The estimate over the largest change in any trial.
const MARGIN: f64 = 2.0;
/// The entries of a state that has only σ and t, as that of a worldline in closed form.
const CLOSED_FORM: usize = 2;

impl JumpTable {
    /// The table for m ≤ `top` and k ≤ `depth`, with its errors.
    pub(crate) fn with_errors(
        equation: &Equation,
        at: f64,
        top: usize,
        depth: usize,
    ) -> Result<Self> {
        let trajectory = Trajectory::new(equation, at)?;
        let mut program = JumpProgram::new(&[&equation.problem], top, depth, None);
        program.run(&trajectory, &[at])?;
        program.recompute_precisely(None);
        let mut table = Self::new(trajectory.value(0, at), program.complex_table(0, 0));

        let origin = match trajectory.entries() {
            CLOSED_FORM => at,
            _ => Trajectory::from_start(equation).map_or(at, |start| start.first_time()),
        };
        let trials: Result<Vec<_>> = (0..TRIALS)
            .map(|seed| trial(equation, origin, at, top, depth, RoundingPerturbation(seed)))
            .collect();
        // If so small a change breaks the computation, nothing is known.
        let Ok(trials) = trials else {
            return Ok(table);
        };
        let error = |size: f64, change: &dyn Fn(&Self) -> f64| {
            let changes = trials.iter().map(change);
            MARGIN * changes.fold(f64::EPSILON * size, f64::max)
        };
        table.position_error = error(table.position.abs(), &|other| {
            (other.position - table.position).abs()
        });
        for (k, row) in table.jumps.iter().enumerate() {
            for (m, jump) in row.iter().enumerate() {
                table.errors[k][m] = error(jump.norm(), &|other| (other.jumps[k][m] - jump).norm());
            }
        }
        Ok(table)
    }
}

/// The table as other roundings would have left it. The worldline is integrated from `origin`.
fn trial(
    equation: &Equation,
    origin: f64,
    at: f64,
    top: usize,
    depth: usize,
    nudge: RoundingPerturbation,
) -> Result<JumpTable> {
    let mut equation = equation.clone();
    for value in &mut equation.problem.values {
        *value += nudge.shift(*value) / 2.0;
    }
    // Stopping on the way moves the ends of all later segments, so the integration's rounding errors differ.
    let pause = at.min(origin + (nudge.0 + 1) as f64 / (2 * TRIALS + 1) as f64);
    let mut trajectory = Trajectory::new(&equation, pause)?;
    trajectory.forget_before(at)?;

    // An entry has its own rounding error, and a phase error from the rounding of its rate and of the time.
    let elapsed = at.abs().max((at - origin).abs());
    let [low, high] = equation.space;
    let moved = |value: f64, entry: usize| {
        if entry == trajectory.entries() {
            return value;
        }
        // A σ near zero may be a difference of terms of order one.
        let least = (high - low).min(if entry == 0 { 1.0 } else { 0.0 });
        let size = value.abs().max(least) + trajectory.rate(entry, at).abs() * elapsed;
        value + size * nudge.share(entry as u64)
    };
    let mut program = JumpProgram::new(&[&equation.problem], top, depth, None);
    program.run_perturbed(&trajectory, &[at], |value, entry, _| moved(value, entry))?;
    program.recompute_precisely(Some(nudge));
    let position = moved(trajectory.value(0, at), 0);
    Ok(JumpTable::new(position, program.complex_table(0, 0)))
}
