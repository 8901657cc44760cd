//! Fluxes of equations with a feature far from the orbit, or a source far from its usual frequencies.

use std::process::Command;

use serde_json::Value;

/// The energy flux at infinity, and its error.
fn flux(arguments: &str) -> (f64, f64) {
    let output = Command::new(env!("CARGO_BIN_EXE_corners"))
        .args(["discotex", "flux", "--json"])
        .args(arguments.split_whitespace())
        .output()
        .unwrap();
    let result: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(result["warnings"], serde_json::json!([]), "{arguments}");
    let number = |group: &Value| group["energy_infinity"].as_f64().unwrap();
    (number(&result["total"]), number(&result["total"]["errors"]))
}

/// The expected values are from checks/bump_flux.py.
#[test]
fn a_distant_bump_is_seen_by_both_methods() {
    for (problem, expected) in [
        ("gauss --set a=300", 8.009853546e-6),
        ("bump --set a=1000", 9.386728035e-6),
    ] {
        for method in ["auto", "time"] {
            let (found, _) = flux(&format!(
                "--problem {problem} --set eps=0.01 --p 10 --mode 2,2 --method {method}"
            ));
            assert!(
                (found / expected - 1.0).abs() < 1e-9,
                "{problem} {method}: {found}"
            );
        }
    }
}

#[test]
fn steps_in_time_wait_for_the_echoes_of_a_bump() {
    let orbit = "--problem gauss --set a=200 --set eps=0.01 --p 8 --e 0.2 --mode 2,2";
    let (series, _) = flux(orbit);
    let (stepped, error) = flux(&format!("{orbit} --method time --tol 1e-4"));
    let (without, _) = flux(&format!("{orbit} --set eps=0"));
    assert!((stepped - series).abs() < error && (without - series).abs() > 50.0 * error);
}

/// The spectrum falls beyond the band of the source, and then stays level.
#[test]
fn the_harmonics_from_crossing_a_narrow_bump_are_summed() {
    let orbit =
        "--problem bump --set a=22.6 --set wd=0.18 --set eps=0.005 --p 17 --e 0.155 --mode 3,3";
    let (series, error) = flux(&format!("{orbit} --tol 2e-5"));
    let (stepped, _) = flux(&format!("{orbit} --method time --tol 1e-7"));
    assert!((series - stepped).abs() < error.min(1e-7 * stepped));
}

/// The sidebands lie beyond a stretch of harmonics that are all rounding. Only Parseval's identity shows them.
#[test]
fn sidebands_of_the_source_are_not_lost() {
    let orbit = "--problem modulated --set k=12 --p 30 --e 1e-6 --mode 1,1";
    let (series, _) = flux(orbit);
    let (stepped, error) = flux(&format!("{orbit} --method time --tol 1e-8"));
    let (without, _) = flux(&format!("{orbit} --set depth=0"));
    assert!((stepped - series).abs() < 3.0 * error && series / without - 1.0 > 1e-5);
}

/// Reversing q exchanges m and −m, so their sum stays. Twice the mode m alone would change by several percent.
#[test]
fn an_inherited_symmetry_that_does_not_hold_is_not_used() {
    let of = |q: f64| flux(&format!("--problem lopsided --set q={q} --p 7 --mode 2,2")).0;
    assert!((of(0.5) / of(-0.5) - 1.0).abs() < 1e-9 && (of(0.5) / of(0.0) - 1.0).abs() > 1e-5);
}

/// The hash is the one that commit 1ceafa4 gives this file, which includes shipped parts that have changed since.
#[test]
fn a_users_problem_answers_to_its_released_hash() {
    let kernel = include_str!(concat!(env!("OUT_DIR"), "/kernels/gauss.rs"));
    assert!(kernel.contains("\"eda283bbb5b2b398\"]"));
}

/// Its source uses the anomaly of a bound orbit.
#[test]
fn a_source_that_has_no_meaning_on_a_flyby_is_refused_there() {
    let burst = "discotex burst --problem modulated --energy 1 --angular-momentum 5";
    let mut command = Command::new(env!("CARGO_BIN_EXE_corners"));
    let output = command.args(burst.split(' ')).output().unwrap();
    assert!(String::from_utf8_lossy(&output.stderr).contains("has no unbound orbit"));
}
