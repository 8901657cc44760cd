//! Jumps, grids and time integrators against exact solutions, mainly those of Field et al. for a
//! particle in uniform motion in flat space (the problems `field-*`).

use discotex::{Complex64, GridKind, Problem, Settings, StepperKind};
use discotex_runtime::engine::{Equation, exact_jumps};

fn all() -> impl Iterator<Item = Problem> {
    discotex::problems()
        .into_iter()
        .filter(|problem| problem.name().starts_with("field-"))
}

/// The largest relative error of each ∂τᵏ ∂σᵐ, for each k, over the six problems.
fn jump_errors(speeds: &[f64], times: [f64; 5], top: usize, depth: usize) -> Vec<f64> {
    let mut worst = vec![0.0_f64; depth + 1];
    for problem in all().flat_map(|problem| {
        speeds
            .iter()
            .map(move |&v| problem.clone().with("v", v).unwrap())
    }) {
        let equation = Equation::new(&problem).unwrap();
        let tables = times.map(|at| {
            let table = problem.jumps(at, top, depth).unwrap();
            (
                exact_jumps(&equation, [at, table.position], top, depth),
                table.jumps,
            )
        });
        for (k, m) in (0..=depth).flat_map(|k| (0..=top).map(move |m| (k, m))) {
            let size = tables
                .iter()
                .map(|(exact, _)| exact[k][m].norm())
                .fold(0.0, f64::max);
            let error = tables
                .iter()
                .map(|(exact, found)| (found[k][m] - exact[k][m]).norm())
                .fold(0.0, f64::max);
            // A jump that vanishes still has the rounding error of terms of order one.
            worst[k] = worst[k].max(error / size.max(1.0));
        }
    }
    worst
}

#[test]
fn jumps_match_direct_differentiation() {
    let errors = jump_errors(
        &[-0.6, -0.25, 0.0, 0.25, 0.6],
        [-1.1, -0.3, 0.4, 1.3, 2.6],
        12,
        5,
    );
    println!("|v| <= 0.6, m <= 12: {errors:?}");
    assert!(errors[0] < 1e-11 && errors.iter().all(|error| *error < 1e-7));
}

/// `docs/reference/accuracy.md` quotes what this prints.
#[test]
fn rounding_at_high_order_and_speed_is_as_documented() {
    // Each step of the recurrence divides by 1 − v².
    for (speed, documented) in [(0.25, 1e-13), (0.6, 1e-13), (0.9, 1e-5)] {
        // The particle passes x = 0 at τ = −1.52. A fast one soon lies within rounding of a boundary.
        let times = [-1.0, -0.3, 0.4, 1.0, 2.0].map(|time| -1.52 + time * (1.0 - speed));
        let errors = jump_errors(&[-speed, speed], times, 20, 13);
        println!(
            "|v| = {speed}, m <= 20: {}",
            [0, 1, 3, 5, 9, 13]
                .map(|k| format!("k = {k}: {:.0e}", errors[k]))
                .join(", ")
        );
        assert!(errors[0] < documented);
    }
}

#[test]
fn the_errors_of_jumps_hold_and_are_not_far_too_large() {
    let mut worst = 0.0_f64;
    let mut slack = Vec::new();
    for problem in all() {
        for v in [-0.9_f64, -0.6, 0.0, 0.25, 0.7, 0.9] {
            let problem = problem.clone().with("v", v).unwrap();
            let equation = Equation::new(&problem).unwrap();
            for time in [-1.0, 0.4, 2.0] {
                let at = -1.52 + time * (1.0 - v.abs());
                let table = problem.jumps(at, 20, 13).unwrap();
                let exact = exact_jumps(&equation, [at, table.position], 20, 13).concat();
                let found = table.jumps.concat().into_iter().zip(table.errors.concat());
                for ((jump, estimate), exact) in found.zip(exact) {
                    // A jump that is identically zero is a rounded difference in the exact solution.
                    if estimate == 0.0 && exact.norm() < 1e-13 {
                        assert_eq!(jump, Complex64::ZERO);
                        continue;
                    }
                    let error = (jump - exact).norm();
                    assert!(
                        error <= 3.0 * estimate,
                        "{problem:?} at {at}: {jump} ± {estimate:e}, not {exact}"
                    );
                    if error > 0.0 {
                        worst = worst.max(error / estimate);
                        slack.push(estimate / error.max(f64::EPSILON * exact.norm()));
                    }
                }
            }
        }
    }
    slack.sort_by(f64::total_cmp);
    let [median, most] = [50, 95].map(|percent| slack[slack.len() * percent / 100]);
    println!(
        "error/estimate: {worst:.2} at worst; estimate/error: {median:.0} median, {most:.0} at 95%"
    );
    assert!(median < 100.0 && most < 1000.0);
}

#[test]
fn the_error_of_a_late_position_allows_for_the_worldlines_drift() {
    // The radial period, by the trapezoidal rule in Darwin's relativistic anomaly χ.
    let [p, e] = [10.0_f64, 0.5];
    let points = 64;
    let dt_dchi = |i: i32| {
        let c = e * (std::f64::consts::TAU * f64::from(i) / f64::from(points)).cos();
        p * p * ((p - 2.0).powi(2) - 4.0 * e * e).sqrt()
            / ((p - 2.0 - 2.0 * c) * (1.0 + c).powi(2) * (p - 6.0 - 2.0 * c).sqrt())
    };
    let period = std::f64::consts::TAU * (0..points).map(dt_dchi).sum::<f64>() / f64::from(points);
    let problem = discotex::problem("zerilli").unwrap().with("e", e).unwrap();
    let [early, late] =
        [0.0, 300.0].map(|orbits| problem.jumps(20.0 + orbits * period / 4.0, 0, 0).unwrap());
    let drift = (late.position - early.position).abs();
    println!("drift {drift:e}, estimate {:e}", late.position_error);
    assert!(drift <= 3.0 * late.position_error && late.position_error < 1e-9);
    assert!(early.position_error < 1e-14);
}

#[test]
fn time_jumps_have_their_closed_forms() {
    let t = 0.7_f64;
    let problem = discotex::problem("field-1").unwrap();
    let table = problem.jumps(t, 0, 2).unwrap();
    let first = Complex64::new(-4.0 / 15.0 * t.cos(), -272.0 / 225.0 * t.sin());
    let second = Complex64::new(128.0 / 225.0 * t.sin(), -4864.0 / 3375.0 * t.cos());
    assert!((table.jumps[1][0] - first).norm() + (table.jumps[2][0] - second).norm() < 1e-14);
}

fn error(problem: &Problem, settings: &Settings) -> f64 {
    let mut evolution = problem.evolution(settings).unwrap();
    evolution.finish().unwrap();
    evolution.max_error().unwrap().unwrap()
}

#[test]
fn each_stepper_converges_at_its_order() {
    use StepperKind::{Imp, Rex, Tex};
    let runs = [
        (Tex, 2, 0.01),
        (Tex, 4, 0.04),
        (Tex, 6, 0.2),
        (Imp, 1, 0.002),
        (Imp, 3, 0.02),
        (Imp, 4, 0.04),
        (Imp, 5, 0.1),
        (Rex, 2, 4e-4),
    ];
    for name in ["field-1", "field-1-hyperboloidal"] {
        for (stepper, order, dt) in runs {
            let [coarse, fine] = [dt, dt / 2.0].map(|dt| {
                let mut settings = Settings::default();
                (settings.stepper, settings.order, settings.dt) =
                    (Some(stepper), Some(order), Some(dt));
                error(&discotex::problem(name).unwrap(), &settings)
            });
            let observed = (coarse / fine).log2();
            assert!(
                (observed - order as f64).abs() < 0.4,
                "{name}, {stepper:?} {order}: {observed}"
            );
        }
    }
}

#[test]
fn every_order_of_every_stepper_works_on_every_grid() {
    let problem = discotex::problem("poschl-teller").unwrap();
    let steppers = [
        (StepperKind::Tex, 12),
        (StepperKind::Imp, 12),
        (StepperKind::Rex, 7),
    ];
    for (grid, nodes) in [
        (GridKind::Chebyshev, 24),
        (GridKind::FiniteDifference, 60),
        (GridKind::Elements, 48),
    ] {
        for (stepper, order) in steppers
            .iter()
            .flat_map(|&(stepper, top)| (2..=top).map(move |order| (stepper, order)))
        {
            let mut settings = Settings::default();
            (settings.grid, settings.nodes, settings.to) = (Some(grid), Some(nodes), Some(1.0));
            (settings.stepper, settings.order, settings.dt) =
                (Some(stepper), Some(order), Some(5e-4));
            let error = error(&problem, &settings);
            assert!(
                error < if order == 2 { 1e-6 } else { 1e-8 },
                "{grid:?}, {stepper:?} {order}: {error:e}"
            );
        }
    }
}

#[test]
fn finite_differences_converge_at_their_order() {
    for order in [2, 4, 6] {
        let [coarse, fine] = [100, 200].map(|nodes| {
            let mut settings = Settings::default();
            (settings.grid, settings.nodes, settings.degree) =
                (Some(GridKind::FiniteDifference), Some(nodes), Some(order));
            error(&discotex::problem("field-1").unwrap(), &settings)
        });
        assert!(
            (coarse / fine).log2() > order as f64 - 0.5,
            "{order}: {coarse:e}, {fine:e}"
        );
    }
}

#[test]
fn the_step_that_a_refusal_names_is_stable() {
    let problem = discotex::problem("field-1-hyperboloidal").unwrap();
    for (grid, nodes) in [
        (GridKind::Chebyshev, 45),
        (GridKind::FiniteDifference, 400),
        (GridKind::Elements, 240),
    ] {
        let mut settings = Settings::default();
        (settings.grid, settings.nodes, settings.to) = (Some(grid), Some(nodes), None);
        (settings.stepper, settings.dt) = (Some(StepperKind::Rex), Some(0.1));
        let message = problem.evolution(&settings).err().unwrap().to_string();
        settings.dt = Some(message.rsplit(' ').next().unwrap().parse().unwrap());
        assert!(error(&problem, &settings) < 1e-7, "{message}");
    }
}

#[test]
fn a_large_step_gives_a_warning_with_dense_matrices_but_not_with_linear_solves() {
    let problem = discotex::problem("zerilli").unwrap();
    let warns = |stepper: StepperKind, dt: f64| {
        let mut settings = Settings::default();
        settings.nodes = Some(60);
        settings.stepper = Some(stepper);
        settings.order = Some(12);
        settings.dt = Some(dt);
        !problem.evolution(&settings).unwrap().warnings().is_empty()
    };
    assert!(
        warns(StepperKind::Tex, 2.0)
            && !warns(StepperKind::Tex, 0.02)
            && !warns(StepperKind::Imp, 2.0)
    );
}
