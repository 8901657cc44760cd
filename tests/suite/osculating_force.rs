//! `self-consistent --force geodesic`: the orbit under the self-force of its osculating geodesic.

use discotex_observables::accelerated::{Driving, Inspiral, InspiralOptions, Running};
use discotex_observables::{Field, Orbit};
use serde_json::Value;

use crate::command::{Desk, assert_close, number};

const FORCE: [&str; 4] = ["regular_field", "F_t", "F_r", "F_phi"];

fn inspiral(flags: &str, force: &str) -> Value {
    Desk::new().json(&format!("self-consistent {flags} --samples 2 {force}"))
}

/// The last point under the force of the osculating geodesic, and that of the self-consistent orbit.
fn last_points(flags: &str) -> [Value; 2] {
    ["--force geodesic", ""].map(|force| inspiral(flags, force)["along"][1].take())
}

/// The t at which a geodesic of Schwarzschild reaches the anomaly χ, by the midpoint rule.
fn time_of(p: f64, e: f64, chi: f64) -> f64 {
    const STEPS: u32 = 100_000;
    let step = chi / f64::from(STEPS);
    let rate = |k: u32| {
        let c = e * ((f64::from(k) + 0.5) * step).cos();
        let root = (((p - 2.0).powi(2) - 4.0 * e * e) / (p - 6.0 - 2.0 * c)).sqrt();
        p * p * root / ((p - 2.0 - 2.0 * c) * (1.0 + c).powi(2))
    };
    step * (0..STEPS).map(rate).sum::<f64>()
}

#[test]
fn without_coupling_the_force_is_that_of_the_frequency_domain() {
    let mut reader = csv::ReaderBuilder::new()
        .comment(Some(b'#'))
        .from_reader(&include_bytes!("../reference/scalar_self_force_eccentric.csv")[..]);
    let rows: Vec<[f64; 12]> = reader.deserialize().map(Result::unwrap).collect();
    for row in [rows[1], rows[4], rows[7]] {
        let [p, e, _, chi, ..] = row;
        let to = time_of(p, e, chi);
        let flags = format!("--p {p} --e {e} --coupling 0 --to {to} --tol 1e-4");
        let found = inspiral(&flags, "--force geodesic");
        for (point, row) in [(&found["along"][0], rows[0]), (&found["along"][1], row)] {
            for (index, name) in FORCE.into_iter().enumerate() {
                let expected = row[4 + 2 * index];
                let error = (number(&point[name]) - expected).abs();
                assert!(error < number(&point["errors"][name]), "{name}: {point}");
                assert_close(number(&point[name]), expected, 1e-3);
            }
        }
    }
}

#[test]
fn a_nearly_circular_orbit_of_a_charged_black_hole_is_interpolated_within_its_error() {
    let [found, expected] = last_points(
        "--problem reissner-nordstrom-scalar --set Q=0.8 --p 8 --e 0.02 --coupling 0 --to 50 --tol 1e-3",
    );
    for name in FORCE {
        let error = (number(&found[name]) - number(&expected[name])).abs();
        assert!(error < number(&found["errors"][name]), "{name}: {found}");
        assert_close(number(&found[name]), number(&expected[name]), 1e-3);
    }
}

#[test]
fn from_a_circular_start_the_paths_differ_at_second_order_in_the_coupling() {
    let [larger, smaller] = [0.08, 0.04].map(|coupling| {
        let [geodesic, consistent] = last_points(&format!(
            "--p 9 --coupling {coupling} --to 150 --ramp 50 --tol 1e-3"
        ));
        ["r", "phi"].map(|name| number(&geodesic[name]) - number(&consistent[name]))
    });
    for (larger, smaller) in larger.into_iter().zip(smaller) {
        assert_close(larger / smaller, 4.0, 0.05);
    }
}

#[test]
fn the_orbit_stops_with_a_warning_just_before_the_separatrix() {
    let flags = "--p 6.2 --coupling 0.1 --tol 0.1";
    let found = inspiral(flags, "--force geodesic");
    assert!(found["fate"] == "bound" && found["warnings"].to_string().contains("separatrix"));
    let last = &found["along"][1];
    let gap = number(&last["p"]) - 6.0 - 2.0 * number(&last["e"]);
    assert!((0.04..0.1).contains(&gap), "{last}");
    let near = "self-consistent --p 6.02 --coupling 0.1 --force geodesic";
    Desk::new().fails(near, 2, "separatrix");
}

#[test]
fn a_resumed_run_computes_its_nodes_again_and_has_the_same_bits() {
    let mut options = InspiralOptions::default();
    options.to = Some(200.0);
    options.tolerance = 0.1;
    options.force = Driving::Geodesic;
    let catalogue = discotex::internal::catalogue().unwrap();
    let orbit = Orbit::new(9.0, 0.0).unwrap();
    let inspiral = Inspiral::new(catalogue, &Field::Scalar.into(), orbit, 0.05, &options).unwrap();
    let finish = |mut running: Running<'_>| {
        while running.advance().unwrap() {}
        running.outcome().unwrap()
    };
    let mut whole = inspiral.start(None).unwrap();
    while whole.progress().0 < 50.0 {
        assert!(whole.advance().unwrap());
    }
    assert!(whole.progress().0 < 200.0);
    let resumed = inspiral.start(Some(whole.save())).unwrap();
    assert!(finish(whole) == finish(resumed));
}
