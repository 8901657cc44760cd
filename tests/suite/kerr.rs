//! Fluxes on Kerr, and the agreement of the frequency domain with the time domain.

use discotex::{Complex64, Field, Fluxes, Method, Mode, Modes};
use serde_json::{Value, json};

use crate::command::{Desk, assert_close, number};
use crate::fluxes::{differences, field_named, fluxes_by, kerr_fluxes, only, references};

const REFERENCES: &str = include_str!("../reference/flux_modes_kerr.csv");

fn converged(orbit: [f64; 3], tolerance: f64) -> Fluxes {
    kerr_fluxes(Field::Gravity, orbit, Modes::Converged, tolerance)
}

#[derive(Debug, serde::Deserialize)]
struct Reference(String, [f64; 3], u32, i32, [f64; 4], f64);

fn check(row: &Reference, tolerance: f64, method: Method) {
    let Reference(name, orbit, l, m, expected, change) = row;
    let flux = fluxes_by(method, field_named(name), *orbit, only(*l, *m), tolerance).total;
    let size = (expected[0] + expected[1]).abs();
    let [error, angular_momentum_error] = differences(&flux, expected);
    // The rows have thirteen digits.
    assert!(
        error <= (3.0 * flux.error).clamp(change.max(2e-12) * size, tolerance * size)
            && angular_momentum_error <= tolerance * (expected[2] + expected[3]).abs(),
        "{row:?}: {flux:?}"
    );
}

#[test]
fn each_mode_meets_its_tolerance_however_weak_it_is() {
    let all = references(REFERENCES);
    assert_eq!(all.len(), 19);
    all.iter().for_each(|row| check(row, 1e-10, Method::Auto));
}

#[test]
fn the_time_domain_gives_the_same_modes() {
    let all = references(REFERENCES);
    for index in [0, 4, 8, 12, 15, 18] {
        check(&all[index], 1e-8, Method::Time);
    }
}

/// From pybhpt 1.0.0 (Z. Nasipak), and from S. Hughes for Phys. Rev. D 90, 084025.
#[test]
fn totals_match_other_codes() {
    for (orbit, infinity, horizon) in [
        ([0.0, 10.0, 0.5], 9.2733501161e-05, 1.4129885926e-07),
        ([0.9, 6.0, 0.3], 6.6736667157e-04, -5.8916507027e-06),
        ([-0.9, 12.0, 0.5], 5.0227070995e-05, 6.6468181205e-07),
        (
            [-0.9, 10.000591257, 0.0],
            7.925556757119814e-5,
            5.575218668045089e-7,
        ),
        (
            [0.99, 4.000091846852, 0.0],
            3.3320081574359163e-3,
            -7.218792695438019e-5,
        ),
    ] {
        let found = converged(orbit, 1e-9);
        let error = (found.total.energy_infinity - infinity).abs()
            + (found.total.energy_horizon - horizon).abs();
        assert!(
            error < 1e-9 * infinity && found.warnings.is_empty(),
            "{orbit:?}: {:?}",
            found.total
        );
    }
}

/// This orbit is 3e-7 from the separatrix, and whirls at 0.03 from the horizon.
const WHIRLING: [f64; 3] = [0.9989096520959635, 1.7303431192715253, 0.606284622847024];

/// The fluxes are pybhpt 1.1.1's, summed over −480 ≤ n ≤ 300. Its radial period is off by 7e-9, which
/// changes them by about 3e-10.
#[test]
fn an_orbit_that_whirls_near_the_horizon_is_solved_in_the_frequency_domain() {
    let expected = [
        1.153164413516e-2,
        -6.224581819180e-4,
        2.490870426252e-2,
        -1.336431896827e-3,
    ];
    for tolerance in [2e-8, 1e-9] {
        let found = kerr_fluxes(Field::Gravity, WHIRLING, only(4, 4), tolerance);
        assert_eq!(found.factors[0]["grid"], "series");
        let flux = found.total;
        let [error, angular_momentum_error] = differences(&flux, &expected);
        assert!(
            error.max(flux.error) <= tolerance * flux.energy()
                && angular_momentum_error <= tolerance * expected[2]
                && found.warnings.is_empty(),
            "{flux:?}"
        );
    }
}

/// The mode (2, 0) radiates one burst in each period, so its flux is as uncertain as the period is.
#[test]
fn the_error_near_the_separatrix_covers_the_rounding_of_p() {
    let [a, p, e] = WHIRLING;
    let [one, other] =
        [p, p.next_up()].map(|p| kerr_fluxes(Field::Gravity, [a, p, e], only(2, 0), 1e-12).total);
    assert!(
        (one.energy() - other.energy()).abs() <= one.error + other.error,
        "{one:?} {other:?}"
    );
}

#[test]
fn a_negligible_flux_or_a_chosen_grid_may_have_no_correct_digit() {
    let desk = Desk::new();
    let coarse = &desk.json("flux --p 10 --mode 2,2 --nodes 8 --jumps 1")["total"];
    assert!(number(&coarse["error"]) > 0.5 * number(&coarse["energy_infinity"]));
    let noise = &desk.json("flux --p 100 --e 0.5 --mode 30,30")["total"];
    assert!(number(&noise["error"]) > 0.5 * number(&noise["energy_infinity"]));
    let silent = &desk.json("flux --p 10 --mode 2,0")["total"];
    assert_eq!(number(&silent["energy_infinity"]), 0.0);
}

/// The modes of this orbit have many lobes. The total is pybhpt 1.1.1's.
#[test]
fn a_trough_in_a_spectrum_does_not_end_its_sum() {
    for tolerance in [1e-3, 1e-6, 1e-9] {
        let total = converged([0.0, 10.0, 0.8], tolerance).total;
        assert!(
            (total.energy() - 7.8250447107e-5).abs() < total.error.min(tolerance * 7.8e-5),
            "{total:?}"
        );
    }
}

#[test]
fn a_mode_that_a_sum_leaves_out_is_within_the_bound_that_it_is_given() {
    let orbit = [0.7, 7.0, 0.4];
    let found = converged(orbit, 1e-9);
    let skipped: Vec<_> = found
        .modes
        .iter()
        .filter(|(mode, flux)| flux.energy() == 0.0 && mode.l < 11)
        .collect();
    assert!(skipped.len() > 8);
    for &(mode, bound) in skipped {
        let own = kerr_fluxes(Field::Gravity, orbit, Modes::One(mode), 1e-3).total;
        assert!(
            own.energy().abs() <= bound.error,
            "{mode:?}: {own:?} {bound:?}"
        );
    }
}

#[test]
fn both_methods_give_one_waveform() {
    for (field, orbit) in [
        (Field::Gravity, [0.0, 9.0, 0.4]),
        (Field::Scalar, [0.0, 9.0, 0.4]),
        (Field::Gravity, [0.6, 7.0, 0.0]),
    ] {
        let [frequency, time] = [Method::Auto, Method::Time]
            .map(|method| fluxes_by(method, field, orbit, Modes::UpTo(3), 1e-10));
        assert_close(frequency.total.energy(), time.total.energy(), 2e-10);
        assert_ne!(frequency.factors, time.factors);
        let size = frequency.waveform.mode(Mode { l: 2, m: 2 }, 0.0).norm();
        for (mode, _) in &frequency.modes {
            let [a, b] = [&frequency, &time].map(|found| found.waveform.mode(*mode, 37.0));
            assert!((a - b).norm() < 1e-5 * size, "{field:?} {mode:?}: {a} {b}");
        }
    }
}

#[test]
fn teukolskys_strain_tends_to_schwarzschilds_as_the_spin_vanishes() {
    let [kerr, schwarzschild] =
        [1e-9, 0.0].map(|a| kerr_fluxes(Field::Gravity, [a, 9.0, 0.3], Modes::UpTo(3), 1e-12));
    for u in [0.0, 90.0, 200.0] {
        let [a, b] =
            [&kerr, &schwarzschild].map(|found| found.waveform.strain(1.0, 0.4, u).unwrap());
        assert!((a[0] - b[0]).hypot(a[1] - b[1]) < 1e-6, "{a:?} {b:?}");
    }
}

#[test]
fn threads_change_no_bit() {
    let [one, two] = [1, 2]
        .map(|count| Desk::new().json(&format!("flux --spin 0.9 --p 6 --e 0.3 --threads {count}")));
    assert_eq!(one, two);
}

/// The least damped quasinormal frequency of a problem.
pub fn fundamental(problem: &str) -> Complex64 {
    let result = Desk::new().json(&format!("qnm {problem} --count 1"));
    serde_json::from_value(result["frequencies"][0]["omega"].clone()).unwrap()
}

/// E. Berti's tables, for Phys. Rev. D 73, 064030. They have ten digits.
#[test]
fn quasinormal_modes_are_the_published_ones() {
    for (a, m, expected) in [
        (0.7, 2, Complex64::new(0.5326002436, -0.08079287314)),
        (0.99, 2, Complex64::new(0.8708926587, -0.02939042421)),
        (0.9, 0, Complex64::new(0.4120044663, -0.07848269543)),
        (0.5, -2, Complex64::new(0.3243073143, -0.08903154515)),
    ] {
        let found = fundamental(&format!("teukolsky --set a={a} --set m={m}"));
        assert!((found - expected).norm() < 1e-10, "{a} {m}: {found}");
    }
}

#[test]
fn orbits_that_are_not_offered_are_refused() {
    let desk = Desk::new();
    // The ISCO of a = 0.9 is at 2.320883.
    desk.fails(
        "flux --spin 0.9 --p 2.3 --e 1e-9",
        2,
        "separatrix = 2.32088",
    );
    desk.fails("flux --spin 0.9995 --p 6", 2, "between -0.999 and 0.999");
    desk.fails("flux --spin 0.5 --p 6 --inclination 0.3", 2, "not offered");
    desk.fails(
        "flux --problem reissner-nordstrom-scalar --spin 0.5 --p 8",
        2,
        "has no spin",
    );
}

#[test]
fn a_sweep_takes_each_rows_spin_and_sense() {
    let desk = Desk::new();
    desk.write(
        "orbits.csv",
        "a,p,e,x\n0.9,6,0.3,1\n0.9,11,0.4,-1\n-0.9,11,0.4,1\n",
    );
    let result = desk.json("sweep orbits.csv --mode 2,2 --out survey");
    let energy = |row: &Value| number(&row["energy_infinity"]);
    for (row, expected) in [5.204915286100e-04, 6.394508138470e-05, 6.394508138470e-05]
        .into_iter()
        .enumerate()
    {
        assert_close(energy(&result["orbits"][row]), expected, 1e-9);
    }
    assert_eq!(result["failures"], json!([]));
}
