//! Quasinormal modes: that none is skipped, the searched region, and `--near`.
//!
//! Kerr's and Schwarzschild's frequencies are from the Python package qnm 0.4.4 (L. C. Stein), which
//! uses Leaver's continued fractions.

use discotex::Complex64;
use serde_json::{Value, json};

use crate::command::{Desk, number};

/// The Kerr overtones of l = m = 2 at a = 0.69.
const OVERTONES: [[f64; 2]; 8] = [
    [0.5282207863216, -0.0811622877725],
    [0.5164815243283, -0.2454115611165],
    [0.4947519472663, -0.4144004296255],
    [0.4657897185517, -0.5875924946900],
    [0.4348436944792, -0.7586602512767],
    [0.4175971922302, -0.9251416512188],
    [0.4171630357478, -1.1043932918401],
    [0.4184197686581, -1.2975579060721],
];

/// Runs `qnm`, and asserts that it lists just these modes with no warning. `known` is the error of the
/// expected values.
fn listed(arguments: &str, expected: &[[f64; 2]], known: f64) -> Value {
    let result = Desk::new().json(&format!("qnm {arguments} --count {}", expected.len()));
    let found = result["frequencies"].as_array().unwrap();
    assert!(
        found.len() == expected.len() && result["warnings"] == json!([]),
        "{result}"
    );
    for (mode, [re, im]) in found.iter().zip(expected) {
        let omega: Complex64 = serde_json::from_value(mode["omega"].clone()).unwrap();
        let error = number(&mode["error"]);
        let distance = (omega - Complex64::new(*re, *im)).norm();
        assert!(
            distance <= error + known && error < 1e-7,
            "{arguments}: {mode}, not {re} {im}"
        );
    }
    result
}

fn numbers(result: &Value) -> Value {
    let modes = result["frequencies"].as_array().unwrap();
    modes.iter().map(|mode| mode["n"].clone()).collect()
}

#[test]
fn a_merger_remnant_has_eight_numbered_overtones_in_the_reported_region() {
    let result = listed("teukolsky --set a=0.69", &OVERTONES, 1e-12);
    assert_eq!(numbers(&result), json!([0, 1, 2, 3, 4, 5, 6, 7]));
    let region = &result["region"];
    assert!(number(&region["re"][0]) == 0.0 && number(&region["re"][1]) > 0.53);
    assert!(number(&region["im"][0]) < -1.3 && number(&region["im"][1]) > 0.0);
    assert!(number(&region["cut"]) < 1e-3 && number(&region["zeros"]) >= 8.0);
}

#[test]
fn no_overtone_of_a_nearly_extremal_black_hole_is_skipped() {
    let prograde = [
        [0.95585441963, -0.01053058904],
        [0.95584691389, -0.03159164241],
        [0.95583341606, -0.05265550735],
        [0.95581088697, -0.07372637674],
        [0.95577349743, -0.09480412023],
    ];
    listed("teukolsky --set a=0.999 --set m=2", &prograde, 2e-11);
    let branching = [
        [0.58062415812, -0.03917865825],
        [0.50319363010, -0.05443547575],
        [0.50469373377, -0.07721031573],
        [0.50625722594, -0.10035847877],
    ];
    listed("teukolsky --set a=0.999 --set m=1", &branching, 5e-11);
    // These continued fractions converge slowly, and move by 1e-9 with the number of their terms.
    let retrograde = [
        [0.291608635, -0.088028490],
        [0.250212752, -0.276741677],
        [0.184320409, -0.505448861],
        [0.134122285, -0.773300040],
        [0.109478614, -1.048389033],
    ];
    listed("teukolsky --set a=0.999 --set m=-2", &retrograde, 3e-9);
}

#[test]
fn the_modes_near_a_frequency_come_nearest_first_and_are_not_numbered() {
    let nearest = [OVERTONES[6], OVERTONES[7], OVERTONES[5]];
    let result = listed("teukolsky --set a=0.69 --near 0.42,-1.15", &nearest, 1e-12);
    assert_eq!(numbers(&result), json!([null, null, null]));
    listed(
        "zerilli --near -0.4,0",
        &[[-0.3736716844180, -0.0889623156889]],
        1e-12,
    );
    let desk = Desk::new();
    desk.fails(
        "qnm zerilli --near 0.4",
        2,
        "the real and the imaginary part",
    );
    desk.fails("qnm zerilli --near nan,0", 2, "at most 1e6");
}

/// Pöschl and Teller's spectrum is ω = ±√(V₀ − 1/4) − i(n + 1/2).
#[test]
fn growing_steady_and_double_modes_are_listed() {
    let well = [
        [0.0, 1.0],
        [0.0, 0.0],
        [0.0, -1.0],
        [0.0, -2.0],
        [0.0, -2.0],
    ];
    let result = listed("poschl-teller --set height=-2", &well, 0.0);
    assert_eq!(result["region"]["cut"], Value::Null);
    listed("poschl-teller --set height=0.25", &[[0.0, -0.5]; 2], 0.0);
}

/// This chart has a branch point just inside the horizon, which shortens the series there.
#[test]
fn modes_beyond_a_failed_count_have_a_warning_and_no_number() {
    let desk = Desk::new();
    let command = "qnm reissner-nordstrom-scalar --set Q=0.999 --count 2";
    let result = desk.json(command);
    assert_eq!(numbers(&result), json!([0, null]));
    assert!(result["warnings"].to_string().contains("not numbered"));
    let text = String::from_utf8(desk.run(command).stdout).unwrap();
    assert!(text.contains("searched region") && text.contains("branch cut"));
}
