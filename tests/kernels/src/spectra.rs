//! Quasinormal frequencies, against published ones and exact ones.

use std::f64::consts::PI;

use discotex_runtime::{Complex64, Frequency, Problem};

use crate::problem;

fn set(name: &str, values: &[(&str, f64)]) -> Problem {
    values.iter().fold(problem(name), |problem, (name, value)| {
        problem.with(name, *value).unwrap()
    })
}

fn nearest(problem: &Problem, count: usize, omega: Complex64) -> Frequency {
    let found = problem.quasinormal_modes(count).unwrap().into_iter();
    found
        .min_by(|a, b| {
            (a.omega - omega)
                .norm()
                .total_cmp(&(b.omega - omega).norm())
        })
        .unwrap()
}

/// `known` is how well the expected value is.
fn check(found: Frequency, expected: Complex64, known: f64, wanted: f64) {
    assert!(
        (found.omega - expected).norm() <= found.error + known && found.error < wanted,
        "{found:?}, not {expected}"
    );
}

#[test]
fn haywards_hole_rings_as_collocation_in_forty_digits_says() {
    let expected = Complex64::new(4.985168462724e-01, -8.959399963369e-02);
    check(
        problem("hayward").quasinormal_modes(1).unwrap()[0],
        expected,
        1e-11,
        1e-10,
    );
}

/// From the data of D. Dutykh and co-workers, github.com/dutykh/massless-SdS.
#[test]
fn a_hole_in_de_sitter_space_has_its_published_modes() {
    for (s, l, lambda, re, im) in [
        (0.0, 0.0, 0.06, 0.0634559515953408, -0.0948253123319094),
        (0.0, 0.0, 0.06, 0.0697552569895521, -0.227460724538669),
        (0.0, 1.0, 0.02, 0.260287854367388, -0.0910025362963518),
        (0.0, 1.0, 0.02, 0.242269476084141, -0.278062730276458),
        (1.0, 2.0, 0.06, 0.311815255604536, -0.0647781821932148),
        (1.0, 2.0, 0.06, 0.30497403987587, -0.195150601850022),
    ] {
        let (problem, expected) = (
            set("de-sitter", &[("s", s), ("l", l), ("Lambda", lambda)]),
            Complex64::new(re, im),
        );
        check(nearest(&problem, 6, expected), expected, 1e-14, 1e-10);
    }
}

/// From Cardoso et al., Phys. Rev. D 99, 104077, and McManus et al., Phys. Rev. D 100, 044061. Their
/// unit of length is 2M.
#[test]
fn a_changed_or_coupled_potential_shifts_a_mode_as_published() {
    let (axial, scalar) = (
        Complex64::new(0.3737, -0.089),
        Complex64::new(0.4836, -0.0968),
    );
    for (case, k, re, im) in [
        ("scalar", 3.0, 0.05112118531181029, -0.003297332753619306),
        // From Chebyshev collocation, which like us differs from the published row by 1.5e-5.
        ("axial", 5.0, 0.024037947, 0.002730793),
        ("polar", 2.0, 0.09788171661729982, -0.0034274729791558267),
        (
            "tensorled",
            3.0,
            -0.014622697908918385,
            0.0009294677705398713,
        ),
        (
            "scalarled",
            3.0,
            0.012780296680204072,
            -0.0008243356101689326,
        ),
    ] {
        let (near, step) = (
            if case.starts_with("scalar") {
                scalar
            } else {
                axial
            },
            2e-4,
        );
        let at = |name: &str, more: &[(&str, f64)], alpha: f64| {
            2.0 * nearest(
                &set(name, &[&[("k", k), ("alpha", alpha)], more].concat()),
                2,
                near,
            )
            .omega
        };
        let shift = match case.ends_with("led") {
            true => (at("mixed", &[], step) - at("mixed", &[], 0.0)) / (step * step),
            false => {
                (at("shifted", &[(case, 1.0)], step) - at("shifted", &[(case, 1.0)], -step))
                    / (2.0 * step)
            }
        };
        assert!(
            (shift / Complex64::new(re, im) - 1.0).norm() < 1e-5,
            "{case}: {shift}"
        );
    }
}

#[test]
fn the_charged_holes_two_fields_ring_as_its_decoupled_potentials_do() {
    let coupled = problem("charged").quasinormal_modes(6).unwrap();
    let mut apart: Vec<_> = [1.0, -1.0]
        .map(|branch| {
            set("decoupled", &[("branch", branch)])
                .quasinormal_modes(3)
                .unwrap()
        })
        .concat();
    apart.sort_by(|a, b| b.omega.im.total_cmp(&a.omega.im));
    assert_eq!((coupled.len(), apart.len()), (6, 6));
    for (found, expected) in coupled.into_iter().zip(apart) {
        check(found, expected.omega, expected.error, 1e-9);
    }
}

#[test]
fn a_string_between_walls_has_its_odd_quarter_waves() {
    let found = problem("walls").quasinormal_modes(5).unwrap();
    assert_eq!(found.len(), 5);
    for (n, found) in (0..).zip(found) {
        check(found, (PI * f64::from(2 * n + 1) / 6.0).into(), 0.0, 1e-10);
    }
}

#[test]
fn a_square_barriers_modes_solve_its_matching_condition() {
    let found = problem("well").quasinormal_modes(4).unwrap();
    assert_eq!(found.len(), 4);
    for (n, Frequency { omega, .. }) in found.into_iter().enumerate() {
        // The reflection at each step, and the phase between them.
        let k = (omega * omega - 4.0).sqrt();
        let round_trip = (k - omega) / (k + omega) * (2.0 * Complex64::I * k).exp();
        assert!((round_trip.powi(2) - 1.0).norm() < 1e-9, "{omega}");
        assert!((k.re / (PI / 2.0) - n as f64 - 0.7).abs() < 0.5, "{n}: {k}");
    }
}
