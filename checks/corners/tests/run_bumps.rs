//! `run` sees a weak bump in a potential at any tolerance.

use std::process::Command;

use discotex::Complex64;
use serde_json::Value;

fn run(arguments: &str) -> Value {
    let output = Command::new(env!("CARGO_BIN_EXE_corners"))
        .args(["discotex", "--json", "run"])
        .args(arguments.split_whitespace())
        .output()
        .unwrap();
    assert!(output.status.success(), "{arguments}");
    serde_json::from_slice(&output.stdout).unwrap()
}

/// The distance of a quantity at the first observer from another run's, over the sum of their errors.
fn ratio(name: &str, runs: [&Value; 2]) -> f64 {
    let observers = runs.map(|run| &run["observers"][0]);
    let [a, b] =
        observers.map(|one| serde_json::from_value::<Complex64>(one[name].clone()).unwrap());
    let errors = observers.map(|one| one["errors"][name].as_f64().unwrap());
    (a - b).norm() / (errors[0] + errors[1])
}

/// Each bump changes the field by less than the tolerance, but by far more than the error that is reported.
#[test]
fn a_bump_below_the_tolerance_is_still_in_the_error() {
    for problem in [
        "gauss --set a=235 --set wd=1.4 --set eps=7e-5 --set p=15 --to 62 --switch-on 22",
        "bump --set a=759 --set wd=1.5 --set eps=4e-4 --set p=12 --to 288 --switch-on 213",
    ] {
        let tight = run(&format!("{problem} --observe 0 --tol 1e-7"));
        let loose = run(&format!("{problem} --observe 0 --tol 0.1"));
        for name in ["psi", "pi", "slope", "curvature"] {
            assert!(ratio(name, [&loose, &tight]) < 1.0, "{problem}: {name}");
        }
    }
}

/// The bump reflects waves that the first mesh is far from resolving.
#[test]
fn a_smooth_bump_meets_its_tolerance() {
    let found = run(
        "bump --set a=542.2 --set wd=1.04 --set eps=2.65e-6 --set p=11.66 --to 53.6 --switch-on 35.2 --tol 2.5e-5",
    );
    assert_eq!(found["tolerance_met"], true, "{}", found["warnings"]);
}
