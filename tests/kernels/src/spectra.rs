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
    let distance = |one: &Frequency| (one.omega - omega).norm();
    let closest = found.min_by(|a, b| distance(a).total_cmp(&distance(b)));
    closest.unwrap()
}

/// `known` is the error of the expected value, and `wanted` bounds the reported error.
fn check(found: Frequency, expected: Complex64, known: f64, wanted: f64) {
    assert!(
        (found.omega - expected).norm() <= found.error + known && found.error < wanted,
        "{found:?}, not {expected}"
    );
}

#[test]
fn haywards_black_hole_matches_collocation_in_forty_digits() {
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
fn a_black_hole_in_de_sitter_space_has_its_published_modes() {
    for (s, l, lambda, re, im) in [
        (0.0, 0.0, 0.06, 0.0634559515953408, -0.0948253123319094),
        (0.0, 0.0, 0.06, 0.0697552569895521, -0.227460724538669),
        (0.0, 1.0, 0.02, 0.260287854367388, -0.0910025362963518),
        (0.0, 1.0, 0.02, 0.242269476084141, -0.278062730276458),
        (1.0, 2.0, 0.06, 0.311815255604536, -0.0647781821932148),
        (1.0, 2.0, 0.06, 0.30497403987587, -0.195150601850022),
    ] {
        let problem = set("de-sitter", &[("s", s), ("l", l), ("Lambda", lambda)]);
        let expected = Complex64::new(re, im);
        check(nearest(&problem, 6, expected), expected, 1e-14, 1e-10);
    }
}

/// From Cardoso et al., Phys. Rev. D 99, 104077, and McManus et al., Phys. Rev. D 100, 044061. Their
/// unit of length is 2M.
#[test]
fn a_changed_or_coupled_potential_shifts_a_mode_as_published() {
    let axial = Complex64::new(0.3737, -0.089);
    let scalar = Complex64::new(0.4836, -0.0968);
    let step = 2e-4;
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
        let near = match case.starts_with("scalar") {
            true => scalar,
            false => axial,
        };
        let at = |name: &str, more: &[(&str, f64)], alpha: f64| {
            let problem = set(name, &[&[("k", k), ("alpha", alpha)], more].concat());
            2.0 * nearest(&problem, 2, near).omega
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
fn the_coupled_fields_of_a_charged_black_hole_match_its_decoupled_potentials() {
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

/// The values are from shooting in r with SciPy's DOP853, from the horizon and along a complex ray.
#[test]
fn a_distant_bump_traps_modes_that_are_less_damped_than_the_black_holes() {
    let found = problem("gaussian-bump").quasinormal_modes(2).unwrap();
    let expected = [
        Complex64::new(0.017020127199, -0.001182030138),
        Complex64::new(0.027703801595, -0.001917743729),
    ];
    assert_eq!(found.len(), 2);
    for (found, expected) in found.into_iter().zip(expected) {
        check(found, expected, 2e-12, 1e-12);
    }
}

/// Its echoes are less damped than the black hole's first mode, but rounding hides them.
#[test]
fn a_bump_below_rounding_is_not_taken_for_no_bump() {
    let spectrum = set("gaussian-bump", &[("eps", 1e-20)])
        .spectrum(1, None)
        .unwrap();
    assert!(spectrum.frequencies.is_empty() && spectrum.warning.is_some());
}

/// Pure de Sitter space has the exact spectrum ω = −i(l + n)√(Λ/3) for n = 0, 2, 3, … A small black
/// hole changes that at relative order Λ.
#[test]
fn de_sitters_own_modes_on_the_imaginary_axis_come_first() {
    for lambda in [1e-3, 1e-4] {
        let found = set("de-sitter", &[("Lambda", lambda)])
            .quasinormal_modes(3)
            .unwrap();
        assert_eq!(found.len(), 3);
        for (found, n) in found.into_iter().zip([2.0, 4.0, 5.0]) {
            let expected = Complex64::new(0.0, -n * f64::sqrt(lambda / 3.0));
            check(found, expected, lambda * expected.norm(), 1e-12);
            assert_eq!(found.omega.re, 0.0);
        }
    }
}

/// Schwarzschild's scalar mode is from the Python package qnm 0.4.4 (L. C. Stein). To leading order in
/// 1/l it is multiplied by √(1 − 9Λ), which changes it by 2e-4.
#[test]
fn the_black_holes_own_mode_is_found_behind_many_of_de_sitters() {
    let expected = Complex64::new(0.48364387221, -0.09675877598) * f64::sqrt(1.0 - 9e-4);
    let near = Some(Complex64::new(0.48, -0.1));
    let spectrum = set("de-sitter", &[("Lambda", 1e-4)])
        .spectrum(1, near)
        .unwrap();
    check(spectrum.frequencies[0], expected, 3e-5, 1e-12);
}

/// The value is from shooting, as for the bump.
#[test]
fn dymnikovas_black_hole_has_modes_though_its_metric_blows_up_in_complex_directions() {
    let found = problem("dymnikova").quasinormal_modes(2).unwrap();
    assert_eq!(found.len(), 2);
    check(
        found[0],
        Complex64::new(0.482078447, -0.096441778),
        3e-9,
        1e-12,
    );
}

/// A Yukawa term puts singularities on the negative imaginary axis. The value is from shooting, as
/// for the bump.
#[test]
fn a_mode_beyond_the_counted_region_is_given_apart_with_a_warning() {
    let problem = problem("yukawa");
    let spectrum = problem.spectrum(1, None).unwrap();
    let expected = Complex64::new(0.374833572, -0.088918137);
    check(spectrum.uncounted[0], expected, 3e-9, 1e-10);
    assert!(spectrum.warning.is_some() && spectrum.region.unwrap().im[0] > expected.im);
    assert_eq!(problem.quasinormal_modes(1).unwrap(), []);
}

/// In a well of depth 1e4 and half-width 1, a mode ω = iγ has k = √(1e4 − γ²). Outgoing conditions
/// at its ends give k + asin(k/100) = nπ/2.
#[test]
fn growing_modes_come_first_and_all_are_counted() {
    let spectrum = problem("unstable").spectrum(64, None).unwrap();
    assert_eq!(
        (spectrum.frequencies.len(), spectrum.region.unwrap().zeros),
        (64, 64)
    );
    for (n, found) in (1..).zip(spectrum.frequencies) {
        let k = (1e4 + found.omega * found.omega).sqrt().re;
        assert!(
            found.omega.im > 0.0
                && ((k + (k / 100.0).asin()) / (PI / 2.0) - f64::from(n)).abs() < 1e-8
        );
    }
}
