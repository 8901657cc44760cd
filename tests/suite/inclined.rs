//! Fluxes and waveforms of inclined Kerr orbits, in the frequency domain.

use discotex::{Field, FluxOptions, Orbit};

use crate::amplitudes::FLUXES;
use crate::command::{Desk, assert_close, number};
use crate::fluxes::references;

#[test]
fn all_six_fluxes_agree_with_pybhpt() {
    let all: Vec<([f64; 4], u32, [f64; 6])> =
        references(include_str!("../reference/flux_inclined.csv"));
    for ([a, p, e, x], lmax, expected) in all {
        let command = format!("flux --spin {a} --p {p} --e {e} --x={x} --lmax {lmax}");
        let result = Desk::new().json(&command);
        for (index, key) in FLUXES.into_iter().enumerate() {
            let difference = number(&result["total"][key]) - expected[index];
            let at_infinity = expected[index / 2 * 2];
            assert!(
                difference.abs() < 2e-9 * at_infinity.abs(),
                "{key} of {command}: {difference:e}"
            );
        }
    }
}

/// From l = 7 on, a deep trough in k parts the co-rotating harmonics from the counter-rotating ones, which
/// hold 3e-5 of this flux. The expected value is pybhpt's sum over both.
#[test]
fn a_whole_sum_has_the_harmonics_beyond_a_trough() {
    let result = Desk::new().json("flux --spin 0.95 --p 5 --x 0.3");
    assert_close(
        number(&result["total"]["energy_infinity"]),
        1.8015520833e-3,
        2e-9,
    );
}

#[test]
fn the_strain_agrees_with_pybhpt() {
    let orbit = Orbit::kerr(0.7, 14.0, 0.1).unwrap().inclined(0.5).unwrap();
    let mut options = FluxOptions::default();
    options.tolerance = 1e-11;
    let found = discotex::flux(Field::Gravity, orbit, &options).unwrap();
    let all: Vec<(f64, [f64; 2])> = references(include_str!("../reference/strain_inclined.csv"));
    for (u, expected) in all {
        let strain = found.waveform.strain(1.0, 0.7, u).unwrap();
        for (own, other) in strain.into_iter().zip(expected) {
            assert!((own - other).abs() < 3e-6, "at u = {u}: {own} {other}");
        }
    }
}

#[test]
fn two_threads_give_the_same_bits() {
    let [one, two] = [1, 2].map(|threads| {
        let orbit = "--spin 0.5 --p 9 --e 0.1 --x=-0.2";
        Desk::new().json(&format!("flux {orbit} --tol 1e-5 --threads {threads}"))
    });
    assert_eq!(one["modes"], two["modes"]);
}

#[test]
fn a_sum_of_too_many_harmonics_is_refused() {
    let command = "flux --spin 0.9 --p 8 --e 0.9 --x 0.5 --lmax 60";
    Desk::new().fails(command, 2, "the limit is 5e6");
}

/// Here the errors at the two boundaries depend on each other's resolution.
#[test]
fn a_whole_sum_at_a_high_eccentricity_ends() {
    let [loose, tight] = [1e-2, 1e-3].map(|tolerance| {
        let orbit = "--spin 0.9 --p 6 --e 0.7 --x 0.5";
        Desk::new().json(&format!("flux {orbit} --tol {tolerance}"))["total"].take()
    });
    let difference = number(&loose["energy_infinity"]) - number(&tight["energy_infinity"]);
    assert!(difference.abs() < number(&loose["errors"]["energy_infinity"]));
}
