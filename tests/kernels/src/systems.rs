//! Equations in their general form, against solutions that are known by other means.

use discotex_runtime::engine::{Equation, exact_jumps};
use discotex_runtime::{Complex64, Observer, Problem, Request, Solution};

use crate::problem;

fn solved(problem: &Problem, positions: &[f64], tolerance: f64) -> Solution {
    let mut request = Request::default();
    request.observers = positions.iter().copied().map(Observer::At).collect();
    request.tolerance = Some(tolerance);
    problem.solve(&request).unwrap()
}

#[test]
fn a_coupled_complex_system_with_a_delta_in_its_field_has_its_manufactured_jumps() {
    for field in ["u", "w"] {
        let problem = problem("coupled").component(field).unwrap();
        let table = problem.jumps(0.7, 8, 3).unwrap();
        let exact = exact_jumps(
            &Equation::new(&problem).unwrap(),
            [0.7, table.position],
            8,
            3,
        );
        for (found, expected) in table.jumps.concat().into_iter().zip(exact.concat()) {
            assert!(
                (found - expected).norm() < 1e-10 * expected.norm(),
                "{field}: {found}, not {expected}"
            );
        }
    }
    let checks = problem("coupled").verify().unwrap();
    assert!(checks.iter().all(|check| check.passed()), "{checks:?}");
    assert!(
        problem("coupled")
            .component("v")
            .unwrap_err()
            .to_string()
            .contains("it has u, w")
    );
}

#[test]
fn each_field_of_that_system_is_evolved_to_its_tolerance() {
    let i = Complex64::I;
    let x = 1.5_f64;
    let t = 3.0 - x / 8.0;
    let bump = (-x * x).exp();
    let mix = (1.0 + bump) / 3.0;
    let slow = Complex64::cis(x - t);
    let fast = -0.75 * (1.5 * (t - x / 2.0)).cos();
    let det = 1.0 + i * mix * mix / 2.0;
    for (field, expected) in [
        ("u", (slow - i * mix * fast) / det),
        ("w", (fast + mix * slow / 2.0) / det / (2.0 + bump)),
    ] {
        let solution = solved(&problem("coupled").component(field).unwrap(), &[-x], 1e-10);
        let reading = solution.readings[0][0];
        let error = (reading.sample.psi - expected).norm();
        assert!(
            error < 1e-10 && error <= 3.0 * reading.error.unwrap().psi,
            "{field}: {error:e}"
        );
        assert!(solution.shortfall.is_none() && solution.max_error.unwrap() < 1e-10);
    }
}

#[test]
fn a_source_between_walls_equals_its_images() {
    let positions = [-1.0, -0.4, 1.1, 2.0];
    let solution = solved(&problem("walls"), &positions, 1e-10);
    assert_eq!(solution.shortfall, None);
    for (x, reading) in positions.into_iter().zip(solution.readings.concat()) {
        // A reflection in both walls moves a source by 6, and changes its sign.
        let images = (-3..=3).flat_map(|n| {
            [(0.3, 1.0), (-2.3, -1.0)]
                .map(|(at, sign)| (at + 6.0 * f64::from(n), sign * (-1_f64).powi(n)))
        });
        let pulse = |(at, sign): (f64, f64)| {
            -sign / 2.0 * (-4.0 * (12.0 + x / 4.0 - (x - at).abs() - 4.0).powi(2)).exp()
        };
        let expected = images.map(pulse).sum::<f64>() / Complex64::new(x / 5.0, x / 2.0).exp();
        let error = (reading.sample.psi - expected).norm();
        assert!(
            error < 1e-10 && error <= 3.0 * reading.error.unwrap().psi,
            "{x}: {error:e}"
        );
    }
}

#[test]
fn the_less_common_functions_agree_with_their_derivatives() {
    let checks = problem("functions").verify().unwrap();
    assert!(checks[..2].iter().all(|check| check.passed()), "{checks:?}");
    // From mpmath.
    let value = problem("functions").jumps(0.0, 0, 0).unwrap().jumps[0][0];
    assert!((value.re - 14.8019374912216).abs() < 1e-13, "{value}");
}

#[test]
fn a_discontinuity_gets_an_element_boundary_and_a_particle_that_reaches_it_is_stopped() {
    let mut settings = discotex_runtime::Settings::default();
    let evolution = problem("well").evolution(&settings).unwrap();
    let edges: Vec<_> = evolution
        .nodes()
        .iter()
        .step_by(evolution.factors().degree)
        .collect();
    assert!(
        [-1.0, 1.0]
            .iter()
            .all(|kink| edges.iter().any(|edge| (*edge - kink).abs() < 1e-12))
    );
    assert_eq!(solved(&problem("well"), &[0.0], 1e-8).shortfall, None);

    settings.to = Some(20.0);
    let refusal = problem("well")
        .with("swing", 1.5)
        .unwrap()
        .evolution(&settings)
        .and_then(|mut run| run.finish());
    assert!(refusal.unwrap_err().to_string().contains("reaches a kink"));
}

#[test]
fn slices_of_t_reach_to_a_millionth_from_the_horizon() {
    let solution = solved(&problem("near-horizon"), &[], 1e-8);
    assert!(
        solution.shortfall.is_none() && solution.max_error.unwrap() < 1e-8,
        "{:?}",
        solution.max_error
    );
}

#[test]
fn a_files_own_rate_replaces_an_included_position() {
    let problem = problem("dropped");
    let tau = 1.0;
    let sigma = problem.jumps(tau, 0, 0).unwrap().position;
    let t = Equation::new(&problem).unwrap().chart(tau, sigma)[0];
    assert!((2.0 / sigma - (8.0 - t / 10.0)).abs() < 1e-12);
}

/// From an integration in the frequency domain, which is good to about 1e-11.
#[test]
fn a_scalar_charge_round_haywards_hole_has_its_reference_fluxes() {
    use discotex_observables::{Catalogue, FluxOptions, Mode, Modes, Subject, flux};
    let (catalogue, subject) = (
        Catalogue::new(Vec::new(), &[]).unwrap(),
        Subject::Problem(problem("hayward").0),
    );
    for (p, e, l, far, near) in [
        (7.0, 0.0, 2, 3.399309740687e-05, 1.271595889369e-08),
        (9.0, 0.5, 1, 2.761568712944e-05, 4.582168997428e-07),
    ] {
        let mut options = FluxOptions::default();
        (options.modes, options.tolerance) = (Modes::One(Mode { l, m: l as i32 }), 1e-10);
        let total = flux(
            &catalogue,
            &subject,
            subject.on_orbit(None, p, e).unwrap().1,
            &options,
            &|_, _| {},
        )
        .unwrap()
        .total;
        assert!(
            (total.energy_infinity - far).abs() + (total.energy_horizon - near).abs() < 1e-10 * far,
            "{total:?}"
        );
    }
}
