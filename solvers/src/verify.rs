//! Compares a generated kernel with its problem's exact solution.

use num_complex::Complex64;

use discotex_core::error::Result;
use discotex_core::evolution::settings::Settings;
use discotex_core::evolution::{Evolution, Hints};
use discotex_core::numbers::vectors::LANES;
use discotex_core::particle::jumps::JumpProgram;
use discotex_core::particle::worldline::Trajectory;
use discotex_core::problem::Problem;
use discotex_core::problem::defaults::{GridKind, StepperKind};
use discotex_core::problem::equation::Equation;
use discotex_core::problem::exact::exact_derivatives;
use discotex_core::problem::kernel::Side;
use discotex_core::require;
use discotex_core::time::time_loop::WorldlineSource;

const JUMPS: usize = 12;
const TIME_JUMPS: usize = 5;
const TIMES: u32 = 7;
const JUMP_LIMIT: f64 = 1e-11;
const TIME_JUMP_LIMIT: f64 = 1e-7;
const EVOLUTION_LIMIT: f64 = 1e-8;
/// An entry may be wrong by this many times its measured rounding noise.
const NOISE_ALLOWANCE: f64 = 30.0;

/// One comparison with an exact solution.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Check {
    /// What was compared: `jumps`, `time jumps` or `evolution`.
    pub name: &'static str,
    /// The largest relative error.
    pub error: f64,
    /// The error above which the check fails.
    pub limit: f64,
}

impl Check {
    /// Whether the error is within the limit.
    pub fn passed(&self) -> bool {
        self.error <= self.limit
    }
}

/// Compares the jumps, the time jumps and an evolution with the exact solution.
pub fn verify(problem: &Problem) -> Result<Vec<Check>> {
    let equation = &Equation::new(problem)?;
    let outline = equation.problem.outline();
    require!(
        outline.has_exact,
        "{} has no exact solution to verify against",
        outline.name
    );
    let mut checks: Vec<Check> = Vec::new();
    for shown in (0..equation.fields()).filter(|_| outline.has_source) {
        let mut one = equation.clone();
        one.problem.shown = shown;
        let mut found = check_jumps(&one)?.to_vec();
        found
            .iter_mut()
            .zip(&checks)
            .for_each(|(new, old)| new.error = new.error.max(old.error));
        checks = found;
    }
    checks.push(check_evolution(equation, checks.iter().all(Check::passed))?);
    Ok(checks)
}

/// The largest value of each entry of a table so far.
struct Largest([[f64; JUMPS + 1]; TIME_JUMPS + 1]);

impl Largest {
    fn note(
        &mut self,
        a: &[Vec<Complex64>],
        b: &[Vec<Complex64>],
        of: impl Fn(Complex64, Complex64) -> f64,
    ) {
        let pairs = a.iter().flatten().zip(b.iter().flatten());
        for (largest, (&a, &b)) in self.0.as_flattened_mut().iter_mut().zip(pairs) {
            let value = of(a, b);
            *largest = largest.max(if value.is_nan() { f64::INFINITY } else { value });
        }
    }
}

/// An entry's error is relative to the size of that derivative over the run.
///
/// A derivative can be far smaller than the terms that cancel to give it, or zero. So both sides
/// are also evaluated at inputs moved by a few units in the last place; the scatter is rounding,
/// and sets a floor under the size. A wrong formula makes a smooth error, which the floor ignores.
fn check_jumps(equation: &Equation) -> Result<[Check; 2]> {
    let [from, to] = equation.time;
    let mut trajectory = Trajectory::new(equation, from)?;
    let mut program = JumpProgram::new(&[&equation.problem], JUMPS, TIME_JUMPS, None);
    let [mut error, mut size, mut noise] = [(); 3].map(|()| Largest(Default::default()));
    let nudge = |value: f64, entry: usize, lane: usize| {
        let direction = ((lane * (3 + 4 * entry)) as f64).sin();
        value + 4.0 * f64::EPSILON * direction * (value.abs() + 0.1)
    };
    for i in 0..TIMES {
        let tau = from + (to - from) * f64::from(i) / f64::from(TIMES - 1);
        trajectory.cover(tau, tau)?;
        program.run_perturbed(&trajectory, &[tau; LANES], nudge)?;
        let exact = |lane: usize| {
            let at = [
                nudge(tau, 1, lane),
                nudge(trajectory.value(0, tau), 0, lane),
            ];
            [Side::Below, Side::Above]
                .map(|side| exact_derivatives(equation, side, at, JUMPS, TIME_JUMPS))
        };
        let [below, above] = exact(0);
        let generated = program.complex_table(0, 0);
        let mut expected = above.clone();
        for (a, b) in expected.iter_mut().flatten().zip(below.iter().flatten()) {
            *a -= b;
        }
        let distance = |a: Complex64, b: Complex64| (a - b).norm();
        error.note(&generated, &expected, distance);
        size.note(&below, &above, |a, b| a.norm().max(b.norm()));
        for lane in 1..LANES {
            noise.note(&program.complex_table(lane, 0), &generated, distance);
        }
        for (moved, still) in exact(1).iter().zip([&below, &above]) {
            noise.note(moved, still, distance);
        }
    }
    let check = |name: &'static str, rows: std::ops::Range<usize>, limit: f64| {
        let relative = |(k, m): (usize, usize)| {
            let scale = size.0[k][m].max(NOISE_ALLOWANCE * noise.0[k][m] / limit);
            if scale.is_finite() {
                error.0[k][m] / scale.max(f64::MIN_POSITIVE)
            } else {
                f64::MAX
            }
        };
        let entries = rows.flat_map(|k| (0..=JUMPS).map(move |m| (k, m)));
        let error = entries.map(relative).fold(0.0, f64::max).min(f64::MAX);
        Check { name, error, limit }
    };
    Ok([
        check("jumps", 0..1, JUMP_LIMIT),
        check("time jumps", 1..TIME_JUMPS + 1, TIME_JUMP_LIMIT),
    ])
}

/// The error at the final time, relative to the largest |Ψ| at the initial or final time. The file's numerical
/// parameters are tried first. If they miss the limit although the jumps are right, successively finer spectral
/// elements follow.
fn check_evolution(equation: &Equation, worth_refining: bool) -> Result<Check> {
    let defaults = equation.problem.outline().defaults;
    let limit = defaults.tolerance.unwrap_or(EVOLUTION_LIMIT);
    let largest = |evolution: &Evolution| -> Result<f64> {
        let exact = evolution.exact_field()?.unwrap_or_default();
        let sizes = exact.iter().map(|[psi, _]| psi.norm());
        Ok(sizes.fold(f64::MIN_POSITIVE, f64::max))
    };
    let mut settings = Settings::default();
    let mut error = f64::MAX;
    for level in 0..if worth_refining { 4 } else { 1 } {
        let mut evolution = Evolution::new(equation, &settings, &Hints::default())?;
        let size = largest(&evolution)?;
        evolution.finish()?;
        let exact = evolution.exact_field()?.unwrap_or_default();
        let each = exact
            .iter()
            .zip(evolution.whole())
            .map(|(a, b)| (a[0] - b[0]).norm());
        error =
            error.min(each.reduce(f64::max).unwrap_or(f64::MAX) / size.max(largest(&evolution)?));
        if error <= limit {
            break;
        }
        settings.grid = Some(GridKind::Elements);
        settings.nodes = Some(480 << level);
        settings.degree = Some(16);
        settings.jumps = Some(16);
        settings.stepper = Some(StepperKind::Imp);
        settings.order = Some(9);
        settings.dt = Some((equation.time[1] - equation.time[0]) / f64::from(3000 << level));
    }
    Ok(Check {
        name: "evolution",
        error,
        limit,
    })
}
