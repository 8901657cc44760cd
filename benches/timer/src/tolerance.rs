//! A run to a tolerance, against the best that fixed numerical parameters can do.

use discotex::{GridKind, Problem, Request, Settings, Solution, StepperKind};
use discotex_runtime::engine::{Equation, Hints, Trajectory};
use serde_json::{Value, json};

use crate::{Result, fastest};

const TOLERANCE: f64 = 1e-8;
const OF_REFERENCE: f64 = 1e-3;
/// The ladders of elements and of steps rise by this factor.
const RUNG: f64 = 1.25;

fn solve(problem: &Problem, to: Option<f64>, tolerance: f64) -> discotex::Result<Solution> {
    let mut request = Request::default();
    (request.tolerance, request.settings.to) = (Some(tolerance), to);
    problem.solve(&request)
}

fn ladder(first: f64, last: f64) -> impl Iterator<Item = usize> {
    let rungs = std::iter::successors(Some(first), |rung| Some((rung * RUNG).ceil()));
    rungs
        .take_while(move |rung| *rung <= last)
        .map(|rung| rung as usize)
}

fn elements(count: usize, degree: usize, jumps: usize, dt: f64) -> Settings {
    let mut s = Settings::default();
    (s.grid, s.nodes, s.degree) = (Some(GridKind::Elements), Some(count * degree), Some(degree));
    (s.stepper, s.order) = (Some(StepperKind::Imp), Some(11));
    (s.jumps, s.dt) = (Some(jumps), Some(dt));
    s
}

/// The search for the fastest factors that meet the tolerance is not timed, and they get no estimate.
pub fn against_hand(problem: &Problem) -> Result<Value> {
    let reference = solve(problem, None, OF_REFERENCE * TOLERANCE)?;
    let (seconds, solution) = fastest(7, || solve(problem, None, TOLERANCE));
    let duration = reference.factors.to - reference.factors.from;
    let run = |settings: &Settings| {
        let mut evolution = problem.evolution(settings)?;
        evolution.finish().map(|()| evolution)
    };
    let mut best = (f64::INFINITY, String::new());
    for (degree, jumps) in [(8, 8), (10, 10), (12, 10), (16, 12), (20, 14)] {
        for count in ladder(1.0, 60.0) {
            for steps in ladder(4.0, 5000.0) {
                let settings = elements(count, degree, jumps, duration / steps as f64);
                let (once, evolution) = fastest(1, || run(&settings));
                if once > 2.0 * best.0.min(seconds) {
                    break;
                }
                if evolution.is_ok_and(|e| reference.distance(&e) <= TOLERANCE * reference.size) {
                    let taken = fastest(7, || run(&settings)).0;
                    if taken < best.0 {
                        best = (
                            taken,
                            format!("{count} elements of degree {degree}, {steps} steps"),
                        );
                    }
                    break;
                }
            }
        }
    }
    Ok(json!({
        "seconds": seconds, "met": solution?.shortfall.is_none(),
        "hand": best.0.is_finite().then_some(best.0), "factors": best.1,
    }))
}

/// The steps of one radial period of `zerilli`, and the fewest even ones that have no larger error
/// on the same mesh.
pub fn against_even_steps(p: f64, e: f64) -> Result<Value> {
    let problem = discotex::problem("zerilli")?.with("p", p)?.with("e", e)?;
    let equation = Equation::new(&problem)?;
    let mut trajectory = Trajectory::from_start(&equation)?;
    let anomaly = 2;
    let period = trajectory.time_when(anomaly, std::f64::consts::TAU)? - trajectory.first_time();
    let reference = solve(&problem, Some(period), OF_REFERENCE * TOLERANCE)?;
    let own = solve(&problem, Some(period), TOLERANCE)?;
    let each = own.basis.nodes.iter().zip(&own.last.values);
    let error = each
        .map(|(&sigma, [psi, _])| (reference.sample(sigma, None).psi - psi).norm())
        .fold(0.0, f64::max);

    let factors = own.factors;
    let hints = Hints {
        edges: Some(
            own.basis
                .nodes
                .iter()
                .step_by(factors.degree)
                .copied()
                .collect(),
        ),
        ..Hints::default()
    };
    for steps in ladder(factors.steps as f64, 1e6) {
        let mut settings = elements(1, factors.degree, factors.jumps, period / steps as f64);
        settings.to = Some(period);
        let mut evolution = discotex::Evolution::new(&equation, &settings, &hints)?;
        // The error in space is common to both, and is given as much again.
        if evolution.finish().is_ok() && reference.distance(&evolution) <= 2.0 * error {
            return Ok(json!({ "steps": factors.steps, "even": steps, "error": error / own.size }));
        }
    }
    Err("no even steps reach that error".into())
}
