//! Compiled kernels against the expressions and exact solutions in their problem files.

use discotex_runtime::Complex64;
use discotex_runtime::engine::{Equation, exact_jumps};

use crate::problem;

const EXPRESSIONS: &[(&str, &str, [f64; 3], f64)] =
    include!(concat!(env!("OUT_DIR"), "/expressions.rs"));

#[test]
fn compiled_expressions_have_their_mathematical_values() {
    assert_eq!(EXPRESSIONS.len(), 64);
    for (index, &(field, potential, [re, im, v], tolerance)) in EXPRESSIONS.iter().enumerate() {
        let equation = Equation::new(&problem(&format!("expression-{index}"))).unwrap();
        let found = exact_jumps(&equation, [0.0, 0.3], 0, 0)[0][0];
        let expected = Complex64::new(re, im);
        assert!(
            (found - expected).norm() <= tolerance * expected.norm(),
            "{field}: {found}, not {expected}"
        );
        let found = equation.operator(0.3).q / 0.3_f64.cosh();
        assert!(
            (found / v - 1.0).abs() <= tolerance + 1e-15,
            "{potential}: {found}, not {v}"
        );
    }
}

#[test]
fn a_new_potential_new_charts_and_an_accelerating_particle_match_their_exact_solutions() {
    for name in ["reflectionless", "hyperbolas", "tangent", "accelerating"] {
        let checks = problem(name).verify().unwrap();
        assert_eq!(checks.len(), 3);
        assert!(
            checks.iter().all(|check| check.passed()),
            "{name}: {checks:?}"
        );
    }
}

#[test]
fn verify_fails_on_a_wrong_source() {
    let checks = problem("wrong-source").verify().unwrap();
    assert!(checks.iter().all(|check| !check.passed()), "{checks:?}");
}

#[test]
fn keywords_and_the_names_of_temporaries_are_ordinary_names() {
    let problem = problem("Self");
    let product: f64 = [2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41, 43]
        .map(f64::from)
        .iter()
        .product();
    let jumps = problem.jumps(0.3, 2, 0).unwrap().jumps;
    assert!((jumps[0][0].re / product - 1.0).abs() < 1e-15);
    assert!((jumps[0][2].re / (43.0 * 0.25 * product) - 1.0).abs() < 1e-15);
    let changed = problem.with("λ", 34.0).unwrap().jumps(0.3, 0, 0).unwrap();
    assert!((changed.jumps[0][0].re / product - 2.0).abs() < 1e-14);
}

#[test]
fn a_description_stays_text() {
    let description = "\"); panic!(\" */ </svg>\ncargo::rustc-cfg=injected \u{202e}";
    assert_eq!(problem("Self").description(), description);
}
