//! Fluxes and quasinormal modes of problems that bring their own equation or their own black hole.

use discotex::Complex64;
use serde_json::{Value, json};

use crate::command::{Desk, assert_close, number};

fn energies(result: &Value) -> [f64; 2] {
    ["energy_infinity", "energy_horizon"].map(|key| number(&result["total"][key]))
}

/// From an integration in the frequency domain, which is good to about 1e-11.
#[test]
fn a_scalar_charge_round_a_charged_hole_has_its_reference_fluxes() {
    for (flags, expected) in [
        (
            "--set Q=0.8 --p 8 --mode 1,1",
            [4.329221759949e-05, 1.839364070133e-07],
        ),
        (
            "--set Q=0.8 --p 8 --e 0.4 --mode 2,2",
            [1.639212852852e-05, 1.000731790835e-08],
        ),
        (
            "--set Q=0.99 --p 5 --e 0.2 --mode 3,1",
            [1.441050297586e-09, 3.853420861906e-14],
        ),
    ] {
        let result = Desk::new().json(&format!(
            "flux --problem reissner-nordstrom-scalar --tol 1e-10 {flags}"
        ));
        for (found, value) in energies(&result).into_iter().zip(expected) {
            assert!(
                (found - value).abs() < 1e-10 * expected[0],
                "{flags}: {found:e}"
            );
        }
    }
}

#[test]
fn with_no_charge_that_hole_has_the_shipped_fields_sum_and_waveform() {
    let (desk, subjects) = (
        Desk::new(),
        [
            "--problem reissner-nordstrom-scalar --set Q=0",
            "--field scalar",
        ],
    );
    let [own, shipped] =
        subjects.map(|subject| desk.json(&format!("flux {subject} --p 20 --e 0.1 --tol 1e-7")));
    for key in ["energy_infinity", "angular_momentum_infinity"] {
        assert_close(
            number(&own["total"][key]),
            number(&shipped["total"][key]),
            2e-7,
        );
    }
    assert_eq!(own["warnings"], json!([]));
    let [own, shipped] = subjects.map(|subject| {
        desk.json(&format!(
            "waveform {subject} --p 9 --e 0.3 --mode 1,1 --samples 5"
        ))
    });
    for sample in 0..5 {
        let [a, b] = [&own, &shipped]
            .map(|wave| [0, 1].map(|part| number(&wave["modes"][0]["values"][sample][part])));
        assert!(
            (a[0] - b[0]).hypot(a[1] - b[1]) < 1e-6 * b[0].hypot(b[1]),
            "{a:?} {b:?}"
        );
    }
}

#[test]
fn the_bardeen_press_equation_radiates_as_those_of_regge_wheeler_and_zerilli_do() {
    let desk = Desk::new();
    for orbit in ["--p 7 --lmax 4", "--p 10 --e 0.3 --lmax 3"] {
        let [found, expected] = ["--problem bardeen-press", "--tol 1e-10"]
            .map(|subject| energies(&desk.json(&format!("flux {subject} {orbit}"))));
        assert!(
            (0..2).all(|edge| (found[edge] - expected[edge]).abs() < 1e-9 * expected[0]),
            "{found:?} {expected:?}"
        );
    }
}

#[test]
fn a_distant_charge_radiates_as_larmor_says() {
    let excess = |p: f64, e: f64| {
        let result = Desk::new().json(&format!(
            "flux --problem schwarzschild-electromagnetic --p {p} --e {e} --tol 1e-8"
        ));
        let larmor = 2.0 / 3.0 * (1.0 + e * e / 2.0) * (1.0 - e * e).powf(1.5) / p.powi(4);
        energies(&result)[0] / larmor - 1.0
    };
    for e in [0.0, 0.4] {
        let [near, far] = [1e3, 1e4].map(|p| excess(p, e));
        assert!(
            near.abs() < 3e-3 && (near / far / 10.0 - 1.0).abs() < 0.2,
            "{near} {far}"
        );
    }
}

#[test]
fn a_sweep_takes_a_problem_and_refuses_what_is_no_orbit_of_its_hole() {
    let desk = Desk::new();
    desk.write("orbits.csv", "p,e\n8,0\n5,0.4\n");
    let problem = "--problem reissner-nordstrom-scalar";
    desk.fails(
        &format!("sweep orbits.csv {problem} --mode 1,1 --out s"),
        2,
        "separatrix = 5.539",
    );
    assert!(desk.read("s/fluxes.csv").contains("4.3292217"));
    desk.write("charges.csv", "p,e,Q\n8,0,0.5\n");
    desk.fails(
        &format!("sweep charges.csv {problem} --out t"),
        2,
        "is a parameter",
    );
    for (flags, cause) in [
        (format!("{problem} --set Q=1.02"), "a black hole"),
        (format!("{problem} --set p=9"), "not from --set"),
        (format!("{problem} --field scalar"), "cannot be used with"),
        ("--set Q=0.5".into(), "of a --problem"),
        ("--problem ringdown".into(), "no [radiation]"),
        ("--problem bardeen-press --lmax 1".into(), "l >= 2"),
    ] {
        desk.fails(&format!("flux --p 10 {flags}"), 2, cause);
    }
}

fn frequencies(desk: &Desk, flags: &str) -> Vec<(Complex64, f64)> {
    let result = desk.json(&format!("qnm {flags}"));
    let read = |one: &Value| {
        (
            Complex64::new(number(&one["omega"][0]), number(&one["omega"][1])),
            number(&one["error"]),
        )
    };
    result["frequencies"]
        .as_array()
        .unwrap()
        .iter()
        .map(read)
        .collect()
}

#[test]
fn quasinormal_frequencies_are_the_known_ones_within_their_errors() {
    let desk = Desk::new();
    // Schwarzschild's are from the Python package qnm 0.4.4 (L. C. Stein), and good to about 1e-13.
    for (flags, re, im) in [
        ("zerilli", 0.37367168441804166, -0.0889623156889341),
        (
            "bardeen-press --set l=3",
            0.5994432884374916,
            -0.0927030479449472,
        ),
        (
            "schwarzschild-electromagnetic --set l=1",
            0.24826326417811548,
            -0.09248771795293224,
        ),
        (
            "schwarzschild-scalar --set l=4",
            0.8674156417378787,
            -0.0963916923480232,
        ),
        ("reissner-nordstrom-scalar", 0.5530525692486, -0.09833742636),
    ] {
        let (omega, error) = frequencies(&desk, &format!("{flags} --count 1"))[0];
        assert!(
            (omega - Complex64::new(re, im)).norm() < error + 1e-12 && error < 1e-10,
            "{flags}: {omega}"
        );
    }
    let barrier = frequencies(&desk, "poschl-teller --set height=5 --count 6 --out q");
    assert!(barrier.len() == 6 && desk.path("q/spectrum.png").exists());
    for (n, (omega, error)) in (0..).zip(barrier) {
        let exact = Complex64::new(4.75_f64.sqrt(), -0.5 - f64::from(n));
        assert!(
            (omega - exact).norm() <= error && error < 1e-8,
            "{n}: {omega} ± {error:e}"
        );
    }
    // The two parities have one spectrum.
    for ((odd, a), (even, b)) in frequencies(&desk, "regge-wheeler")
        .into_iter()
        .zip(frequencies(&desk, "zerilli"))
    {
        assert!((odd - even).norm() <= a + b && a + b < 1e-8, "{odd} {even}");
    }
}

#[test]
fn flat_space_has_no_frequencies_and_none_is_made_up() {
    let desk = Desk::new();
    for name in ["field-1", "field-1-hyperboloidal"] {
        let result = desk.json(&format!("qnm {name}"));
        let is_static =
            |one: &Value| number(&one["omega"][0]).hypot(number(&one["omega"][1])) < 1e-9;
        assert!(
            result["frequencies"]
                .as_array()
                .unwrap()
                .iter()
                .all(is_static),
            "{result}"
        );
        assert!(
            result["warnings"]
                .to_string()
                .contains("could be confirmed")
        );
    }
    desk.fails("qnm ringdown --count 0", 2, "from 1 to 100");
}

#[test]
fn each_field_of_a_system_can_be_reported() {
    let (desk, command) = (
        Desk::new(),
        "run reissner-nordstrom-coupled --to 3 --observe 0 --tol 1e-6",
    );
    let psi =
        |flags: &str| number(&desk.json(&format!("{command} {flags}"))["observers"][0]["psi"][0]);
    assert_eq!(psi(""), psi("--component gravity"));
    assert!(psi("--component light").abs() > 1e-4 && psi("--component light --set Q=0") == 0.0);
    desk.fails(
        &format!("{command} --component sound"),
        2,
        "it has gravity, light",
    );
    desk.fails(
        &format!("{command} --grid chebyshev"),
        2,
        "need the grid `elements`",
    );
}
