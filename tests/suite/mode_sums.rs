//! The sums over n, m and l near the limits of the orbits, and the error of each quantity.

use discotex::{Complex64, Field, Flux, Mode, Modes};
use serde_json::Value;

use crate::command::{Desk, assert_close, number};
use crate::fluxes::{kerr_fluxes as fluxes, only};

fn with_errors(flux: &Flux) -> [(f64, f64); 4] {
    let errors = flux.errors;
    [
        (flux.energy_infinity, errors.energy_infinity),
        (flux.energy_horizon, errors.energy_horizon),
        (
            flux.angular_momentum_infinity,
            errors.angular_momentum_infinity,
        ),
        (
            flux.angular_momentum_horizon,
            errors.angular_momentum_horizon,
        ),
    ]
}

#[track_caller]
fn assert_within_errors(found: &Flux, expected: &Flux) {
    for ((value, error), (other, other_error)) in
        with_errors(found).into_iter().zip(with_errors(expected))
    {
        assert!(
            (value - other).abs() <= error + other_error,
            "{found:?} {expected:?}"
        );
    }
}

/// The expected value is pybhpt's (Z. Nasipak).
#[test]
fn a_nearly_circular_orbit_near_the_isco_keeps_its_high_modes() {
    let mode = Mode { l: 16, m: 16 };
    let found = fluxes(Field::Gravity, [0.99, 1.5, 1e-3], Modes::UpTo(16), 1e-6);
    let (_, flux) = found.modes.iter().find(|(own, _)| *own == mode).unwrap();
    assert_close(flux.energy_infinity, 7.226e-5, 1e-4);
}

#[test]
fn every_flux_is_continuous_at_a_circular_orbit_near_the_isco() {
    for (field, a, p) in [
        (Field::Gravity, 0.0, 6.1),
        (Field::Gravity, 0.0, 6.000001),
        (Field::Scalar, 0.999, 1.3),
    ] {
        let [nearly, circular] =
            [1e-8, 0.0].map(|e| fluxes(field, [a, p, e], Modes::Converged, 1e-8));
        assert_within_errors(&nearly.total, &circular.total);
        assert!(nearly.warnings.is_empty());
    }
}

#[test]
fn each_error_of_each_mode_holds_at_a_loose_tolerance() {
    let orbit = [0.999, 2.2830746352, 0.744];
    let top = only(35, 34);
    let [loose, tight] =
        [1e-2, 1e-6].map(|tolerance| fluxes(Field::Gravity, orbit, top, tolerance));
    assert_within_errors(&loose.total, &tight.total);

    for (field, orbit) in [
        (Field::Gravity, [-0.99, 11.0, 0.5]),
        (Field::Scalar, [0.99, 6.0, 0.3]),
    ] {
        let loose = fluxes(field, orbit, Modes::Converged, 1e-6);
        let last = loose.modes.last().unwrap().0.l;
        let all = fluxes(field, orbit, Modes::UpTo(last), 1e-10);
        let is_skipped = |flux: &Flux| flux.energy() == 0.0 && flux.error > 0.0;
        assert!(loose.modes.iter().any(|(_, flux)| is_skipped(flux)));
        for ((_, found), (_, expected)) in loose.modes.iter().zip(&all.modes) {
            assert_within_errors(found, expected);
        }
    }
}

#[test]
fn the_weak_flux_at_the_horizon_has_an_error_of_its_own_size() {
    let total = &Desk::new().json("flux --p 100 --lmax 4")["total"];
    for key in ["energy_horizon", "angular_momentum_horizon"] {
        let relative = number(&total["errors"][key]) / number(&total[key]);
        assert!(relative > 0.0 && relative < 1e-8, "{total}");
    }
}

#[test]
fn a_spherical_mode_of_kerr_is_the_same_however_it_is_asked_for() {
    let mode = Mode { l: 3, m: 2 };
    let waveform = |modes: Modes| fluxes(Field::Gravity, [0.9, 6.0, 0.3], modes, 1e-9).waveform;
    let expected = waveform(Modes::UpTo(8));
    // The spheroidal mode alone gives −0.03028 + 0.02197i.
    assert!((expected.mode(mode, 0.0) - Complex64::new(-0.06485, 0.03223)).norm() < 1e-5);
    for found in [Modes::One(mode), Modes::UpTo(3)].map(waveform) {
        for u in [0.0, 55.0] {
            let difference = (found.mode(mode, u) - expected.mode(mode, u)).norm();
            assert!(difference < found.error() + expected.error() && found.error() < 1e-4);
        }
        assert_eq!(found.mode(Mode { l: 4, m: 2 }, 0.0), Complex64::ZERO);
    }
}

/// Far away the field is q/(uᵗ r), by Gauss's law for the conserved charge q dτ/dt.
#[test]
fn a_circular_orbit_has_its_static_monopole() {
    let found = fluxes(Field::Scalar, [0.0, 10.0, 0.0], Modes::UpTo(1), 1e-9).waveform;
    let expected = (4.0 * std::f64::consts::PI * (1.0 - 3.0 / 10.0)).sqrt();
    assert_close(found.mode(Mode { l: 0, m: 0 }, 12.0).re, expected, 1e-9);
}

#[test]
fn a_waveforms_error_grows_with_the_rounding_of_its_phase() {
    let error = |from: f64| {
        let arguments = format!(
            "waveform --p 10 --lmax 2 --samples 2 --from {from:e} --to {:e}",
            1.5 * from
        );
        number(&Desk::new().json(&arguments)["error"])
    };
    // The phase is 6e12 there, and is known to 1e-3 at best.
    assert!(error(1.0) < 1e-8 && error(1e14) > 1e-3);
}

/// The stored file is from commit 1ceafa4, whose second row lacks some modes.
#[test]
fn a_checkpoints_rows_from_the_faulty_sum_are_recomputed() {
    let desk = Desk::new();
    desk.write("orbits.csv", "a,p,e\n0,10,0\n0,6.1,1e-8\n0,9,0.7\n");
    desk.write(
        "s/checkpoint.jsonl",
        include_str!("../stored/sweep-1ceafa4.jsonl"),
    );
    let result = desk.json("sweep orbits.csv --out s");
    let energy = |row: &Value| number(&row["energy_infinity"]);
    assert_eq!(energy(&result["orbits"][0]), 0.00006150372548648821);
    assert!(number(&result["orbits"][0]["errors"]["angular_momentum_infinity"]) < 1e-12);
    assert_close(
        energy(&result["orbits"][1]),
        energy(&desk.json("flux --p 6.1")["total"]),
        1e-9,
    );
    assert!(
        result["warnings"]
            .to_string()
            .contains("1 of the checkpoint's rows were recomputed")
    );
}
