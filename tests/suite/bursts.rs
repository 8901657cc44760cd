//! Flybys and plunges.

use std::f64::consts::PI;

use discotex::Complex64;
use serde_json::{Value, json};

use crate::command::{Desk, PROGRAM, assert_close, number, parsed};
use crate::fluxes::references;
use crate::kerr::fundamental;

fn burst(flags: &str) -> Value {
    Desk::new().json(&format!("burst {flags}"))
}

fn total(result: &Value, key: &str) -> f64 {
    number(&result["total"][key])
}

/// The samples of a mode's waveform.
fn values(mode: &Value) -> Vec<Complex64> {
    serde_json::from_value(mode["values"].clone()).unwrap()
}

#[derive(Debug, serde::Deserialize)]
struct Reference(String, f64, f64, u32, i32, f64, Option<f64>, f64);

#[test]
fn each_mode_has_its_reference_energy_and_an_error_estimate_that_holds() {
    let all: Vec<Reference> = references(include_str!("../reference/energy_unbound.csv"));
    assert_eq!(all.len(), 9);
    for row @ Reference(field, energy, spin, l, m, infinity, horizon, change) in &all {
        for tolerance in [1e-5, 1e-8] {
            let result = burst(&format!(
                "--field {field} --energy {energy} --angular-momentum {spin} --mode {l},{m} --tol {tolerance}"
            ));
            assert_eq!(
                result["fate"],
                if horizon.is_some() { "flyby" } else { "plunge" }
            );
            assert_eq!(
                result["total"]["energy_horizon"].is_null(),
                horizon.is_none()
            );
            let at_horizon = horizon.map_or(0.0, |expected| {
                (total(&result, "energy_horizon") - expected).abs()
            });
            let error = (total(&result, "energy_infinity") - infinity).abs() + at_horizon;
            // The rows have eleven digits.
            let bound = total(&result, "error") + (change + 1e-10) * infinity;
            assert!(
                error < bound.min(tolerance * infinity) && result["warnings"] == json!([]),
                "{row:?}: {result}"
            );
        }
    }
}

/// Davis, Ruffini, Press and Price, Phys. Rev. Lett. 27, 1466, to their three digits.
#[test]
fn a_radial_fall_radiates_its_classic_total() {
    let result = burst("--energy 1 --angular-momentum 0 --tol 1e-3");
    assert!((total(&result, "energy_infinity") - 0.0104).abs() < 5e-5);
    assert_eq!(total(&result, "angular_momentum_infinity"), 0.0);
}

#[test]
fn teukolskys_equation_and_a_static_hole_give_the_same_with_no_spin_or_charge() {
    for (subject, orbit, expected) in [
        (
            "--spin 1e-9",
            "--energy 1.05 --angular-momentum 5.5 --mode 2,2",
            1.3085137668e-2,
        ),
        (
            "--spin 1e-9",
            "--energy 1 --angular-momentum 3.5 --mode 2,2",
            1.2889897983e-1,
        ),
        (
            "--problem reissner-nordstrom-scalar --set Q=0",
            "--energy 1.05 --angular-momentum 5.5 --mode 1,1",
            2.1279159493e-3,
        ),
    ] {
        let result = burst(&format!("{subject} {orbit} --tol 1e-6"));
        assert_close(total(&result, "energy_infinity"), expected, 1e-6);
    }
    let [own, shipped] = [
        "--problem reissner-nordstrom-scalar --set Q=0",
        "--field scalar",
    ]
    .map(|subject| {
        burst(&format!(
            "{subject} --energy 1.1 --angular-momentum 2 --lmax 1 --tol 1e-7"
        ))
    });
    for key in ["energy_infinity", "angular_momentum_infinity"] {
        assert_close(total(&own, key), total(&shipped, key), 1e-7);
    }
}

/// Two of this flyby's levels agree far better than either is right.
#[test]
fn the_error_of_a_distant_flyby_holds_with_teukolskys_equation() {
    let [found, fine] = ["--spin 1e-13 --tol 1e-6", "--tol 1e-9"].map(|flags| {
        burst(&format!(
            "--energy 1.05 --angular-momentum 20 --mode 2,2 {flags}"
        ))
    });
    for (key, error) in [
        ("energy_infinity", "error"),
        ("angular_momentum_infinity", "angular_momentum_error"),
    ] {
        assert!(
            (total(&found, key) - total(&fine, key)).abs() < total(&found, error),
            "{found} {fine}"
        );
    }
}

/// The energy of one radial period is a series in 1 − e², but for terms of order (1 − e²)^(7/2).
#[test]
fn a_parabolic_flyby_of_kerr_is_the_limit_of_bound_orbits() {
    let a = 0.9_f64;
    let p = 8.0_f64;
    let keys = [
        "energy_infinity",
        "energy_horizon",
        "angular_momentum_infinity",
    ];
    let per_period = |e: f64| {
        let orbit = format!("--spin {a} --p {p} --e {e} --mode 2,2");
        let flux = Desk::new().json(&format!("flux {orbit}"));
        let period = number(
            &Desk::new().json(&format!("waveform {orbit} --samples 2 --tol 1e-3"))["period"],
        );
        keys.map(|key| total(&flux, key) * period)
    };
    // At e = 1, X = L − a solves X²(p − 4)/p + 2aX + a² = p.
    let factor = (p - 4.0) / p;
    let spin = a + ((a * a + factor * (p - a * a)).sqrt() - a) / factor;
    let flyby = burst(&format!(
        "--spin {a} --energy 1 --angular-momentum {spin} --mode 2,2 --tol 1e-5"
    ));
    let [near, middle, far] = [0.98, 0.96, 0.94].map(per_period);
    for (index, key) in keys.into_iter().enumerate() {
        let linear = 2.0 * near[index] - middle[index];
        let quadratic = 3.0 * (near[index] - middle[index]) + far[index];
        assert!(
            (total(&flyby, key) - quadratic).abs() < 0.2 * (quadratic - linear).abs(),
            "{key}: {quadratic} {linear} {flyby}"
        );
    }
}

#[test]
fn a_close_flyby_of_kerr_draws_energy_from_the_black_hole() {
    let close = burst("--spin 0.9 --energy 1 --angular-momentum 3 --mode 2,2 --tol 1e-3");
    assert!(total(&close, "energy_horizon") < -10.0 * total(&close, "error"));
}

/// Herrmann, Parra-Martinez, Ruf and Zeng (2021) give the energy as π e(v)/b³.
#[test]
fn a_distant_flyby_tends_to_the_post_minkowskian_energy() {
    let (v, e) = (0.2_f64, 0.51820159483003);
    let excess = |b: f64| {
        let energy = 1.0 / (1.0 - v * v).sqrt();
        let result = burst(&format!(
            "--energy {energy} --angular-momentum {} --tol 1e-5",
            b * v * energy
        ));
        total(&result, "energy_infinity") * b.powi(3) / (PI * e) - 1.0
    };
    let [near, far] = [5e3, 2e4].map(excess);
    assert_close(near / far, 4.0, 0.03);
}

/// Hansen's quadrupole formulas, Phys. Rev. D 5, 1021, as Turner corrected them. Most of this angular
/// momentum leaves at zero frequency.
#[test]
fn a_slow_flyby_loses_its_newtonian_energy_and_angular_momentum() {
    let (p, e) = (1e5_f64, 4.0_f64);
    let result = burst(&format!(
        "--energy {} --angular-momentum {} --lmax 2 --tol 1e-5",
        1.0 + (e * e - 1.0) / (2.0 * p),
        p.sqrt()
    ));
    let (angle, root) = ((-1.0 / e).acos(), (e * e - 1.0).sqrt());
    let energy = 8.0 / 15.0 / p.powf(3.5)
        * (angle * (24.0 + 73.0 * e * e + 9.25 * e.powi(4))
            + root * (301.0 / 6.0 + 673.0 / 12.0 * e * e));
    let spin = 1.6 / (p * p) * (angle * (8.0 + 7.0 * e * e) + root * (13.0 + 2.0 * e * e));
    assert_close(total(&result, "energy_infinity"), energy, 2e-3);
    assert_close(total(&result, "angular_momentum_infinity"), spin, 2e-3);
}

#[test]
fn the_waveform_and_the_spectrum_carry_the_energy() {
    let desk = Desk::new();
    let result = desk.json("burst --energy 1 --angular-momentum 3 --mode 2,2 --theta 0 --series --from -1500 --to 200 --samples 17001 --out b");
    let list = |value: &Value| serde_json::from_value::<Vec<f64>>(value.clone()).unwrap();
    let energy = total(&result, "energy_infinity");
    let plus = list(&result["h_plus"]);
    let cross = list(&result["h_cross"]);
    let squares: f64 = plus
        .windows(2)
        .zip(cross.windows(2))
        .map(|(a, b)| (a[1] - a[0]).powi(2) + (b[1] - b[0]).powi(2))
        .sum();
    // On the axis only m = 2 is seen, with |Y|² = 5/4π; it carries half the energy.
    assert_close(squares / 0.1 * 2.0 / 20.0, energy, 3e-4);
    let omega = list(&result["spectrum"]["omega"]);
    let density = list(&result["spectrum"]["energy"]);
    let sum: f64 = omega.iter().zip(&density).map(|(a, b)| a * b).sum();
    assert_close(sum * (omega[1] / omega[0]).ln(), energy, 1e-3);
    assert!(
        desk.read("b/waveform.csv").lines().count() == 17002
            && !desk.path("b/checkpoint.jsonl").exists()
    );
    assert!(
        ["orbit.png", "spectrum.svg", "waveform.png"]
            .iter()
            .all(|name| desk.path("b").join(name).exists())
    );
}

#[test]
fn a_burst_that_is_killed_resumes_to_the_same_bits() {
    let desk = Desk::new();
    let command = "burst --energy 1.02 --angular-momentum 3 --lmax 4 --tol 1e-6 --samples 50 --threads 1 --out";
    let whole = desk.json(&format!("{command} whole"));
    let mut child = desk
        .program(PROGRAM, &format!("{command} broken"))
        .spawn()
        .unwrap();
    let path = desk.path("broken/checkpoint.jsonl");
    let lines = || std::fs::read_to_string(&path).map_or(0, |text| text.matches('\n').count());
    while lines() < 3 && child.try_wait().unwrap().is_none() {
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
    child.kill().unwrap();
    child.wait().unwrap();
    desk.fails(
        &format!("{} broken", command.replace("1.02", "1.03")),
        2,
        "from other inputs",
    );
    assert_eq!(desk.json(&format!("{command} broken")), whole);
    assert_eq!(desk.read("broken/modes.csv"), desk.read("whole/modes.csv"));
}

#[test]
fn orbits_that_cannot_be_followed_are_refused() {
    for (flags, cause) in [
        ("--energy 1 --angular-momentum 4", "whirls round more than"),
        ("--energy 0.98 --angular-momentum 4", "at least 1"),
        ("--energy 11 --angular-momentum 4", "above the limit"),
        ("--energy 1 --angular-momentum -3", "negative spin"),
        (
            "--energy 1 --angular-momentum 3 --lmax 61",
            "above the limit",
        ),
        (
            "--energy 1 --angular-momentum 3 --problem ringdown",
            "has no [radiation]",
        ),
        (
            "--energy 1 --angular-momentum 3 --series --to 1e9",
            "is known from",
        ),
    ] {
        Desk::new().fails(&format!("burst {flags}"), 2, cause);
    }
}

/// The frequency near a guess of a sum of so many damped waves, from even samples, by Prony's method.
fn ringing(samples: &[Complex64], step: f64, count: usize, guess: Complex64) -> Complex64 {
    let rows = samples.len() - count;
    let matrix = nalgebra::DMatrix::from_fn(rows, count, |i, j| samples[i + j]);
    let fitted = matrix
        .svd(true, true)
        .solve(
            &nalgebra::DVector::from_column_slice(&samples[count..]),
            1e-14,
        )
        .unwrap();
    let miss = |z: Complex64| fitted.iter().rfold(-Complex64::ONE, |sum, c| sum * z + c);
    let newton = |z: Complex64, _| z - miss(z) * 1e-7 / (miss(z + 1e-7) - miss(z));
    (0..30)
        .fold((-Complex64::I * guess * step).exp(), newton)
        .ln()
        * Complex64::I
        / step
}

/// In the retrograde plunge, the particle overtakes the radial waves at the poles before it crosses the horizon.
#[test]
fn a_plunge_rings_down_at_the_quasinormal_frequency() {
    for (spin, angular_momentum, problem, tolerance, waves, allowed) in [
        (0.0, 2.5, "zerilli", 1e-7, 16, 1e-6),
        (0.9, 2.5, "teukolsky --set a=0.9", 1e-7, 16, 1e-6),
        (
            -0.99,
            1.5,
            "teukolsky --set a=0.99 --set m=-2",
            1e-4,
            20,
            1e-4,
        ),
    ] {
        let expected = fundamental(problem);
        let result = burst(&format!(
            "--spin {spin} --energy 1 --angular-momentum {angular_momentum} --mode 2,2 --tol {tolerance} --series --from 50 --to 170 --samples 61"
        ));
        let omega = ringing(&values(&result["modes"][0]), 2.0, waves, expected + 1e-3);
        assert!(
            (omega - expected).norm() < allowed,
            "{spin}: {omega} {expected}"
        );
    }
}

/// The energy of the mode (2,2) of a fall from rest, which must meet its tolerance; and its error.
fn kerr_energy(spin: f64, angular_momentum: f64, tolerance: f64) -> [f64; 2] {
    let result = burst(&format!(
        "--spin {spin} --energy 1 --angular-momentum {angular_momentum} --mode 2,2 --tol {tolerance}"
    ));
    let energy = total(&result, "energy_infinity");
    assert!(
        result["warnings"] == json!([]) && total(&result, "error") <= tolerance * energy,
        "{result}"
    );
    [energy, total(&result, "error")]
}

/// The energy is smooth in κ = √(1 − a²), so at each spin it lies on the parabola through three with κ a little larger.
#[test]
fn plunges_are_smooth_in_the_spin_up_to_the_limit() {
    for (spin, angular_momentum) in [(-0.99_f64, 1.5), (-0.9, 4.0), (0.9, 0.0), (0.999, 2.0)] {
        let [found, a, b, c] = [1.0_f64, 1.015, 1.03, 1.045].map(|factor| {
            let size = (1.0 - factor.powi(2) * (1.0 - spin * spin)).sqrt();
            kerr_energy(size.min(spin.abs()).copysign(spin), angular_momentum, 1e-4)
        });
        let third_difference = found[0] - 3.0 * (a[0] - b[0]) - c[0];
        let error = found[1] + 3.0 * (a[1] + b[1]) + c[1];
        // The true third difference is of the order of the cube of the spacing.
        assert!(
            third_difference.abs() < error + 1e-5 * found[0],
            "a = {spin}: {found:?} {a:?} {b:?} {c:?}"
        );
    }
}

#[test]
fn plunges_at_high_spin_meet_their_tolerance() {
    for (spin, angular_momentum, tolerance) in [
        (0.96, 1.5, 1e-6),
        (0.9, 2.4, 1e-6),
        (0.98, 2.2, 1e-3),
        (0.99, 1.0, 1e-3),
        (-0.95, 1.5, 1e-3),
        (-0.97, 2.3, 1e-3),
        (-0.98, 1.5, 1e-3),
    ] {
        let [energy, _] = kerr_energy(spin, angular_momentum, tolerance);
        assert!((1e-3..2.0).contains(&energy), "a = {spin}: {energy}");
    }
}

/// The zero-frequency limit of the spectrum is the square of the memory, which no spin changes. A particle that
/// comes in at speed v has the strain 2Ev² sin²θ/(1 − v cos θ) about its line of motion (Smarr, Phys. Rev. D 15,
/// 2069), and none is left after the plunge.
#[test]
fn a_kerr_plunge_has_the_zero_frequency_limit_of_its_approach() {
    let energy = 1.25_f64;
    let v = 0.6;
    let integrand = |i: i32| {
        let cos = (f64::from(i) + 0.5) / 500.0;
        (1.0 - cos * cos).powi(2) / (1.0 - v * cos) / 500.0
    };
    let integral: f64 = (-500..500).map(integrand).sum();
    let about_line = 4.0 * PI * energy * v * v * (15.0 / (32.0 * PI)).sqrt() * integral;
    let result = burst(&format!(
        "--spin 0.95 --energy {energy} --angular-momentum 2 --mode 2,2 --tol 1e-3 --series --from -1000 --to -500 --samples 2"
    ));
    let [far, near]: [Complex64; 2] = values(&result["modes"][0]).try_into().unwrap();
    // The approach to the limit is as 1/u. Turned into the equator, the mode (2,0) gives √(3/8) of itself to (2,2).
    assert_close(
        2.0 * far.norm() - near.norm(),
        (3.0_f64 / 8.0).sqrt() * about_line,
        1e-3,
    );
}

/// Hansen's quadrupole formula gives a parabolic orbit 170π/(3L⁷), with corrections of relative order 1/L².
#[test]
fn the_widest_flybys_radiate_their_newtonian_energy() {
    for (flags, angular_momentum, tolerance) in [
        ("", 1e3_f64, 2e-5),
        ("", 1e5, 1e-7),
        ("--spin 0.9", 1e3, 2e-5),
    ] {
        let result = burst(&format!(
            "{flags} --energy 1 --angular-momentum {angular_momentum} --lmax 2 --tol {tolerance}"
        ));
        assert_eq!(result["warnings"], json!([]));
        let expected = 170.0 * PI / 3.0 / angular_momentum.powi(7);
        assert_close(total(&result, "energy_infinity"), expected, tolerance);
    }
}

#[test]
fn a_plunge_at_the_highest_energy_meets_its_tolerance() {
    let result = burst("--energy 10 --angular-momentum 0 --mode 2,0 --tol 1e-2");
    assert_eq!(result["warnings"], json!([]));
    assert!(total(&result, "error") < 1e-2 * total(&result, "energy_infinity"));
}

#[test]
fn each_total_has_its_own_error() {
    let [found, fine] = ["--spin 1e-13 --tol 1e-3", "--tol 1e-8"].map(|flags| {
        burst(&format!(
            "--energy 1.05 --angular-momentum 8 --mode 2,2 {flags}"
        ))
    });
    assert_eq!(found["modes"][0]["errors"], found["total"]["errors"]);
    let errors = found["total"]["errors"].as_object().unwrap();
    assert_eq!(errors.len(), 4);
    for (key, error) in errors {
        let value = total(&fine, key);
        assert!(
            (total(&found, key) - value).abs() < number(error),
            "{key}: {found} {fine}"
        );
        assert!(number(error) < 0.1 * value.abs(), "{key}: {found}");
    }
    let plunge = burst("--energy 1 --angular-momentum 3 --mode 2,2 --tol 1e-3");
    assert!(plunge["total"]["errors"]["energy_horizon"].is_null());
}

#[test]
fn a_spherical_mode_of_a_kerr_waveform_does_not_depend_on_which_others_are_asked_for() {
    let mode = |flags: &str| {
        let result = burst(&format!(
            "--spin 0.9 --energy 1 --angular-momentum 2.5 --tol 1e-3 --series --from -20 --to 40 --samples 13 {flags}"
        ));
        let mut modes = result["modes"].as_array().unwrap().iter();
        let mode = modes.find(|mode| mode["l"] == 3 && mode["m"] == 2).unwrap();
        (values(mode), number(&mode["values_error"]))
    };
    let (expected, known_to) = mode("--lmax 4");
    let size = expected
        .iter()
        .map(|value| value.norm())
        .fold(0.0, f64::max);
    for flags in ["--mode 3,2", "--lmax 3"] {
        let (values, error) = mode(flags);
        assert!(error < 0.02 * size, "{flags}: {error} {size}");
        for (value, expected) in values.iter().zip(&expected) {
            assert!(
                (value - expected).norm() <= error + known_to,
                "{flags}: {value} {expected}"
            );
        }
    }
}

/// The stored files must never change. Each holds the marked energy 0.125, which shows whether it was used.
#[test]
fn the_first_checkpoints_open_and_keep_only_modes_that_have_all_their_errors() {
    for (stored, angular_momentum, is_kept) in [
        (include_str!("../stored/burst-1-plunge.jsonl"), 3, true),
        (include_str!("../stored/burst-1-flyby.jsonl"), 5, false),
    ] {
        let desk = Desk::new();
        desk.write("b/checkpoint.jsonl", stored);
        let output = desk.run(&format!(
            "burst --energy 1 --angular-momentum {angular_momentum} --lmax 2 --tol 1e-4 --samples 2 --out b --json"
        ));
        assert_eq!(
            String::from_utf8_lossy(&output.stderr).contains("computed again"),
            !is_kept
        );
        let result = parsed(output);
        let modes = result["modes"].as_array().unwrap();
        assert_eq!(
            modes.iter().any(|mode| mode["energy_infinity"] == 0.125),
            is_kept
        );
        assert!(
            modes
                .iter()
                .all(|mode| number(&mode["errors"]["energy_infinity"]) > 0.0)
        );
    }
}
