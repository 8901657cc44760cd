use num_complex::Complex64;

use super::*;
use crate::numbers::real::Timed;
use crate::numbers::vectors::{LANES, available};

/// The k-th Taylor coefficient by Cauchy's integral formula, which is independent of the
/// recurrences.
fn contour(f: fn(Complex64) -> Complex64, at: f64, k: usize) -> f64 {
    let radius = 0.2;
    let points = 64;
    let term = |j: i32| {
        let z = Complex64::from_polar(radius, std::f64::consts::TAU * f64::from(j) / 64.0);
        (f(at + z) / z.powu(k as u32)).re
    };
    (0..points).map(term).sum::<f64>() / f64::from(points)
}

#[test]
fn every_function_matches_its_cauchy_integral() {
    macro_rules! check {
        ($at:expr; $($name:ident),*) => {$(
            let [found] = derivatives(|x| [(x * 0.9).$name()], $at, 7);
            let mut factorial = 1.0;
            for (k, found) in found.into_iter().enumerate() {
                factorial *= k.max(1) as f64;
                let expected = contour(|z| (z * 0.9).$name(), $at, k);
                let error = (found / factorial - expected).abs();
                assert!(error < 1e-10, "{} at order {k}: {error}", stringify!($name));
            }
        )*};
    }
    check!(0.5; sqrt, exp, ln, sin, cos, tan, sinh, cosh, tanh, asin, acos, atan, asinh, atanh);
    check!(1.7; acosh);
}

#[test]
fn a_differential_equation_gives_its_series() {
    let tape = Tape::default();
    let y = tape.solve(1, |y| vec![y[0] * y[0]]);
    // y = 1/(1 − τ), so y″/y² = 2/(1 − τ).
    let ratio = y[0].dt().dt() / (y[0] * y[0]);
    let series = tape.compile(&[y[0], ratio], 9).expand(&[1.0]);
    assert_eq!(series, [[1.0; 9], [2.0; 9]].concat());
}

#[test]
fn jets_of_jets_give_mixed_derivatives() {
    let tape = Tape::default();
    let t = tape.variable();
    let [in_x] = derivatives(|x| [x.powi(5)], t * 2.0, 3);
    // d/dt of 20 (2t)³ at t = 1.
    assert_eq!(tape.compile(&[in_x[2].dt()], 1).expand(&[1.0]), [480.0]);
}

#[test]
fn every_vector_path_matches_the_scalar_one() {
    let tape = Tape::default();
    let x = tape.variable();
    let y = (x.sin() * x.exp() + x * x.cosh()).dt() / (x * x + 1.0);
    let program = tape.compile(&[y, y.dt().tanh()], 11);
    let inputs = [std::array::from_fn(|lane| 0.1 * lane as f64 - 0.3)];
    for (name, arch) in available() {
        let mut results = vec![0.0; LANES * 22];
        program.expand_lanes(arch, &inputs, LANES, &mut program.workspace(), &mut results);
        for (found, at) in results.chunks(22).zip(inputs[0]) {
            for (found, expected) in found.iter().zip(program.expand(&[at])) {
                assert!(
                    (found - expected).abs() < 1e-12 * (1.0 + expected.abs()),
                    "{name}"
                );
            }
        }
    }
}

#[test]
fn a_narrow_bump_has_finite_derivatives_where_its_cosh_overflows() {
    let bumps: [for<'t> fn(Traced<'t>) -> Traced<'t>; 2] = [
        |x| Traced::from(1.0) / (x.cosh() * x.cosh()),
        |x| Traced::from(1.0) - x.tanh() * x.tanh(),
    ];
    for bump in bumps {
        let second = |at: f64| {
            let [outer] = derivatives(|x| [derivatives(|y| [bump(y)], x, 2)[0][1]], at, 2);
            outer[1]
        };
        assert_eq!(second(2000.0), 0.0);
        let expected = (6.0 * 0.7_f64.tanh().powi(2) - 2.0) / 0.7_f64.cosh().powi(2);
        assert!((second(0.7) - expected).abs() < 1e-15);
    }
}
