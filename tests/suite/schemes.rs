//! The generated rules, apart from any grid.

use discotex::Complex64;
use discotex_runtime::kernel::{Scheme, Schemes};

fn schemes() -> &'static Schemes {
    discotex::problems()[0].schemes()
}

#[test]
fn every_rule_is_exact_on_piecewise_polynomials_of_its_degree() {
    let (h, crossing) = (0.8_f64, 0.3);
    for scheme in schemes().hermite.iter().chain(schemes().explicit) {
        // U = Σ aₖ (τ − crossing)ᵏ/k!, with other aₖ on each side.
        let [before, after]: [Vec<f64>; 2] = [1.0, 2.3].map(|seed| {
            (0..=scheme.order)
                .map(|k| (seed + seed * k as f64).sin())
                .collect()
        });
        let derivative = |a: &[f64], q: usize, tau: f64| {
            a.iter().skip(q).enumerate().rfold(0.0, |sum, (k, a)| {
                a + sum * (tau - crossing) / (k + 1) as f64
            })
        };
        let end = |terms: &[&[f64]], a: &[f64], tau: f64| -> f64 {
            (1..)
                .zip(terms)
                .map(|(q, term)| h.powi(q) * term[0] * derivative(a, q as usize, tau))
                .sum()
        };
        let jumps: f64 = (0..=scheme.order)
            .map(|k| scheme.crossing_weight(k, h - crossing, h) * (after[k] - before[k]))
            .sum();
        let step =
            end(scheme.start_sources, &before, 0.0) - end(scheme.end_sources, &after, h) + jumps;
        let exact = derivative(&after, 0, h) - derivative(&before, 0, 0.0);
        assert!(
            (step - exact).abs() < 2e-15,
            "order {}: {:e}",
            scheme.order,
            step - exact
        );
    }
}

/// On the oscillator q̇ = p, ṗ = −q a step multiplies q + ip by R(−ih), and areas by |R|².
fn oscillator(scheme: &Scheme, h: f64) -> (f64, f64) {
    let [forward, backward] = [-h, h].map(|h| scheme.amplification(Complex64::new(0.0, h)));
    (forward.norm_sqr(), (forward * backward - 1.0).norm())
}

#[test]
fn only_the_even_hermite_rules_are_symplectic_and_symmetric_in_time() {
    for scheme in schemes().hermite {
        let (area, return_error) = oscillator(scheme, 3.0);
        if scheme.order % 2 == 0 {
            assert!(
                (area - 1.0).abs() < 2e-15 && return_error < 2e-15,
                "H{}",
                scheme.order
            );
        } else {
            assert!(
                area < 1.0 - 1e-7 && scheme.amplification((-1e9).into()).norm() < 1e-8,
                "H{}",
                scheme.order
            );
        }
    }
    for scheme in schemes().explicit {
        let (area, return_error) = oscillator(scheme, 1.0);
        assert!(
            (area - 1.0).abs() > 1e-5 && return_error > 1e-5,
            "RK{}",
            scheme.order
        );
    }
}

#[test]
fn poles_and_residues_give_the_exponential() {
    let z = -0.05_f64;
    for scheme in schemes().hermite {
        let increment: f64 = scheme
            .poles
            .iter()
            .map(|pole| (z * pole.increment / (z - pole.root)).re)
            .sum();
        assert!(
            (increment - z.exp_m1()).abs() < 1e-14 + z.abs().powi(scheme.order as i32 + 1),
            "H{}",
            scheme.order
        );
    }
}
