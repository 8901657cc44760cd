//! Worldlines from tables.

use std::f64::consts::TAU;

use discotex::Complex64;
use serde_json::{Value, json};

use crate::command::{Desk, number};
use crate::tolerance::assert_within_errors;

const RUN: &str =
    "run zerilli --set p=9 --set e=0.4 --from 0 --to 150 --observe 0 --observe particle";

/// t, r and φ of that geodesic from Darwin's integrals, whose Fourier series are summed in closed form.
fn geodesic(rows_per_period: u32) -> Vec<[f64; 3]> {
    let (p, e) = (9.0_f64, 0.4);
    let turn = |chi: f64| (p / (p - 6.0 - 2.0 * e * chi.cos())).sqrt();
    let time = |chi: f64| {
        turn(chi) * p.powf(1.5) * ((p - 2.0).powi(2) - 4.0 * e * e).sqrt()
            / ((p - 2.0 - 2.0 * e * chi.cos()) * (1.0 + e * chi.cos()).powi(2))
    };
    let series = |rate: &dyn Fn(f64) -> f64| -> Vec<f64> {
        let angles = || (0..128).map(|j| TAU * f64::from(j) / 128.0);
        (0..40)
            .map(|k| {
                angles()
                    .map(|chi| rate(chi) * (f64::from(k) * chi).cos())
                    .sum::<f64>()
                    / 128.0
            })
            .collect()
    };
    let integral = |terms: &[f64], chi: f64| {
        terms[0] * chi
            + (1..)
                .map(f64::from)
                .zip(&terms[1..])
                .map(|(k, c)| 2.0 * c * (k * chi).sin() / k)
                .sum::<f64>()
    };
    let (t, phi) = (series(&time), series(&turn));
    let anomalies =
        (0..=3 * rows_per_period).map(|i| TAU * (f64::from(i) / f64::from(rows_per_period) - 0.5));
    anomalies
        .map(|chi| {
            [
                integral(&t, chi),
                p / (1.0 + e * chi.cos()),
                integral(&phi, chi),
            ]
        })
        .collect()
}

fn csv(rows: &[[f64; 3]], digits: usize) -> String {
    let lines = rows
        .iter()
        .map(|[t, r, phi]| format!("{t:.digits$e},{r:.digits$e},{phi:.digits$e}\n"));
    ["t,r,phi\n".to_owned()].into_iter().chain(lines).collect()
}

/// The largest distance between two runs' observers, and that over the first one's estimate.
fn distance(found: &Value, expected: &Value) -> [f64; 2] {
    let psi = |run: &Value, i: usize| {
        serde_json::from_value::<Complex64>(run["observers"][i]["psi"].clone()).unwrap()
    };
    let each = [0, 1].map(|i| (psi(found, i) - psi(expected, i)).norm());
    [
        each[0].max(each[1]),
        (each[0] / number(&found["observers"][0]["error"]))
            .max(each[1] / number(&found["observers"][1]["error"])),
    ]
}

#[test]
fn a_geodesic_as_a_table_gives_what_its_equations_do() {
    let desk = Desk::new();
    let expected = desk.json(&format!("{RUN} --tol 1e-10"));
    for (rows, digits, tolerance) in [
        (200, 16, 1e-8),
        (20_000, 16, 1e-8),
        (2000, 10, 1e-7),
        (50, 16, 1e-4),
    ] {
        desk.write("orbit.csv", &csv(&geodesic(rows), digits));
        let found = desk.json(&format!("{RUN} --worldline orbit.csv --tol {tolerance}"));
        let [error, over_estimate] = distance(&found, &expected);
        assert!(
            error < tolerance && over_estimate < 1.0 && found["warnings"] == json!([]),
            "{rows}: {error:e} {found}"
        );
    }
}

#[test]
fn an_array_and_a_spreadsheets_text_are_the_same_table() {
    let (desk, rows) = (Desk::new(), geodesic(100));
    desk.write("plain.csv", &csv(&rows, 16));
    let cells = |[t, r, phi]: &[f64; 3]| format!("{phi};a;{t};{r}\r\n").replace('.', ",");
    desk.write(
        "sheet.csv",
        &format!(
            "\u{feff}My orbit\r\nφ [rad];note;Time;R/M\r\n{}",
            rows.iter().map(cells).collect::<String>()
        ),
    );
    let header = format!(
        "{{'descr': '<f8', 'fortran_order': False, 'shape': ({}, 3), }}\n",
        rows.len()
    );
    let data: Vec<_> = rows
        .as_flattened()
        .iter()
        .flat_map(|x| x.to_le_bytes())
        .collect();
    std::fs::write(
        desk.path("orbit.npy"),
        [
            b"\x93NUMPY\x01\x00",
            &[header.len() as u8, 0][..],
            header.as_bytes(),
            &data,
        ]
        .concat(),
    )
    .unwrap();
    let [plain, sheet, array] = ["plain.csv", "sheet.csv", "orbit.npy --columns t,r,phi"]
        .map(|table| desk.json(&format!("{RUN} --tol 1e-4 --worldline {table}")));
    assert!(plain == array && plain["observers"] == sheet["observers"]);
    assert!(
        sheet["warnings"][0]
            .as_str()
            .unwrap()
            .ends_with("not used: note")
    );
    desk.fails(
        &format!("{RUN} --worldline orbit.npy"),
        2,
        "name every column with --columns",
    );
}

#[test]
fn a_table_that_is_no_worldline_is_refused_with_its_row() {
    let (desk, good) = (Desk::new(), geodesic(100));
    let changed = |row: usize, column: usize, by: f64| {
        let mut rows = good.clone();
        rows[row][column] += by;
        csv(&rows, 16)
    };
    for (text, cause) in [
        (changed(40, 0, -50.0), "out of order at line 42"),
        (changed(40, 1, 9.0), "not timelike at line 42"),
        (changed(40, 1, -20.0), "at line 42 the particle is outside"),
        (
            changed(40, 2, f64::NAN),
            "line 42: phi = `NaN` is not a finite number",
        ),
        (
            changed(140, 1, 0.01),
            "too coarse for the tolerance 1e-8, or has too few digits: near line 1",
        ),
        (csv(&geodesic(12), 16), "too coarse"),
        (csv(&good[..5], 16), "from 12 to"),
        (csv(&good[..150], 16), "table ends at chart time"),
        (csv(&good[100..], 16), "nothing can start at 0"),
        (
            csv(&good, 16).replace("phi", "angle"),
            "needs the column phi",
        ),
        (csv(&good, 16).replace("phi", "phi (deg)"), "is in deg"),
        (csv(&good, 16).replace("t,", "when,"), "no header"),
    ] {
        desk.write("orbit.csv", &text);
        desk.fails(&format!("{RUN} --worldline orbit.csv"), 2, cause);
    }
}

#[test]
fn an_angle_that_is_too_rough_limits_the_run_and_says_so() {
    let (desk, mut rows) = (Desk::new(), geodesic(200));
    rows.iter_mut()
        .for_each(|row| row[2] = (row[2] * 1e6).round() / 1e6);
    desk.write("orbit.csv", &csv(&rows, 16));
    let found = desk.json(&format!("{RUN} --worldline orbit.csv --tol 1e-7"));
    assert!(
        found["warnings"][0]
            .as_str()
            .unwrap()
            .contains("has too few digits"),
        "{found}"
    );
    assert!(distance(&found, &desk.json(RUN))[1] < 1.0);
}

#[test]
fn every_error_holds_on_a_rounded_or_noisy_table() {
    let desk = Desk::new();
    let command = format!("{RUN} --series --samples 151 --snapshots 1");
    let expected = desk.json(&format!("{command} --tol 1e-9"));
    for (rows, digits, noise) in [
        (400, 7, 0.0),
        (3000, 8, 0.0),
        (300, 16, 1e-7),
        (2000, 16, 1e-6),
    ] {
        let mut table = geodesic(rows);
        for (index, value) in table.as_flattened_mut().iter_mut().enumerate() {
            // The phases of the squares are spread evenly, with no pattern.
            *value += noise * (index as f64).powi(2).sin();
        }
        desk.write("orbit.csv", &csv(&table, digits));
        let found = desk.json(&format!("{command} --worldline orbit.csv --tol 1e-5"));
        assert_within_errors(&found, &expected);
        assert!(number(&found["error"]) < 1e-4 * number(&found["size"]));
    }
}
