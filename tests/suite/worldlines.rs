//! Worldlines from tables.

use std::f64::consts::{FRAC_PI_2, TAU};

use discotex::Complex64;
use serde_json::{Value, json};

use crate::command::{Desk, assert_close, number};
use crate::tolerance::assert_within_errors;

const RUN: &str =
    "run zerilli --set p=9 --set e=0.4 --from 0 --to 150 --observe 0 --observe particle";

/// t, r and φ of that geodesic from Darwin's integrals, whose Fourier series are summed in closed form.
fn geodesic(rows_per_period: u32) -> Vec<[f64; 3]> {
    let p = 9.0_f64;
    let e = 0.4;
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
    let t = series(&time);
    let phi = series(&turn);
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

/// The header, then a line for each row.
fn text<const N: usize>(header: &str, rows: impl IntoIterator<Item = [f64; N]>) -> String {
    let lines = rows
        .into_iter()
        .map(|row| row.map(|x| format!("{x:e}")).join(","));
    lines.fold(header.to_owned(), |text, line| text + "\n" + &line)
}

/// A `.npy` file of doubles. Its header has the keys in `description`, and C order.
fn npy(description: &str, rows: &[[f64; 3]]) -> Vec<u8> {
    let header = format!("{{{description}, 'fortran_order': False, }}\n");
    let mut bytes = [b"\x93NUMPY\x01\x00", &[header.len() as u8, 0][..]].concat();
    bytes.extend(header.bytes());
    bytes.extend(rows.as_flattened().iter().flat_map(|x| x.to_le_bytes()));
    bytes
}

fn warns(run: &Value, words: &str) -> bool {
    run["warnings"].to_string().contains(words)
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
    let desk = Desk::new();
    let rows = geodesic(100);
    desk.write("plain.csv", &csv(&rows, 16));
    let cells = |[t, r, phi]: &[f64; 3]| format!("{phi};a;{t};{r}\r\n").replace('.', ",");
    desk.write(
        "sheet.csv",
        &format!(
            "\u{feff}My orbit\r\nφ [rad];note;Time;R/M\r\n{}",
            rows.iter().map(cells).collect::<String>()
        ),
    );
    let count = rows.len();
    let fields = "[('t', '<f8'), ('r', '<f8'), ('phi', '<f8')]";
    for (name, description) in [
        (
            "orbit.npy",
            format!("'descr': '<f8', 'shape': ({count}, 3)"),
        ),
        (
            "python2.npy",
            format!("'descr': '<f8', 'shape': ({count}L, 3L)"),
        ),
        (
            "fields.npy",
            format!("'descr': {fields}, 'shape': ({count},)"),
        ),
    ] {
        std::fs::write(desk.path(name), npy(&description, &rows)).unwrap();
    }
    let run = |table: &str| desk.json(&format!("{RUN} --tol 1e-4 --worldline {table}"));
    let [plain, sheet] = ["plain.csv", "sheet.csv"].map(run);
    for array in [
        "orbit.npy --columns t,r,phi",
        "python2.npy --columns t,r,phi",
        "fields.npy",
    ] {
        assert_eq!(run(array), plain);
    }
    assert!(plain["observers"] == sheet["observers"]);
    assert!(
        sheet["warnings"][0]
            .as_str()
            .unwrap()
            .ends_with("not used: note")
    );
    let unnamed = run("orbit.npy");
    assert!(unnamed["observers"] == plain["observers"] && warns(&unnamed, "taken for t, r, phi"));
    desk.fails(
        &format!("{RUN} --worldline orbit.npy --columns t,r"),
        2,
        "name every column with --columns",
    );
}

#[test]
fn a_table_that_is_no_worldline_is_refused_with_its_row() {
    let desk = Desk::new();
    let good = geodesic(100);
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
        (csv(&good[100..], 16), "nothing can start at 0"),
        (
            csv(&good, 16).replace("phi", "angle"),
            "needs the column phi",
        ),
        (csv(&good, 16).replace("phi", "phi (deg)"), "is in deg"),
        (csv(&good, 16).replace("t,", "when,"), "no header"),
        (
            text(
                "t,x,y,phi",
                good.iter()
                    .map(|&[t, r, phi]| [t, r * phi.cos(), r * phi.sin(), phi]),
            ),
            "x is the name of the tortoise coordinate",
        ),
        (
            text(
                "t,r,theta,phi",
                good.iter()
                    .map(|&[t, r, phi]| [t, r, FRAC_PI_2 + 1e-3 * phi.sin(), phi]),
            ),
            "must lie in the equatorial plane",
        ),
        (
            text("t,r,phi", good.iter().map(|&[t, r, phi]| [t, r, 5.0 * phi])),
            "is not timelike",
        ),
    ] {
        desk.write("orbit.csv", &text);
        desk.fails(&format!("{RUN} --worldline orbit.csv"), 2, cause);
    }
}

#[test]
fn an_angle_that_is_too_rough_limits_the_run_and_says_so() {
    let desk = Desk::new();
    let mut rows = geodesic(200);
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

/// The parameters are those of another orbit, and the run goes on beyond the table.
#[test]
fn the_four_velocity_comes_from_the_path_and_columns_that_contradict_it_are_reported() {
    let desk = Desk::new();
    let expected = desk.json(&format!("{RUN} --tol 1e-10"));
    let rows = &geodesic(200)[..300];
    let energy = ((49.0 - 4.0 * 0.16) / (9.0 * (6.0 - 0.16_f64))).sqrt();
    let with_constants = rows.iter().map(|&[t, r, phi]| [t, r, phi, energy, 3.0]);
    let anomaly = |row: usize| TAU * (row as f64 / 200.0 - 0.5);
    let elements = rows.iter().enumerate();
    let elements = elements.map(|(i, &[t, _, phi])| [anomaly(i) + 0.25, 9.0, 0.4, 0.25, t, phi]);
    for (name, table, warnings) in [
        ("zerilli", csv(rows, 16), 0),
        ("zerilli-unbound", csv(rows, 16), 0),
        ("zerilli", text("t,r,phi,energy,Lz", with_constants), 1),
        ("zerilli", text("# Format: chi,p,e,chi0,t,phi", elements), 0),
    ] {
        desk.write("orbit.csv", &table);
        let run = RUN.replace("zerilli --set p=9 --set e=0.4", name);
        let found = desk.json(&format!("{run} --worldline orbit.csv --tol 1e-6"));
        assert_within_errors(&found, &expected);
        assert_eq!(
            found["warnings"].as_array().unwrap().len(),
            warnings,
            "{found}"
        );
        assert_eq!(warns(&found, "the column L contradicts"), warnings > 0);
    }
}

/// For m = 0 its source is that of a circular orbit, but for the factor dτ/dt.
#[test]
fn a_static_charge_has_its_own_derivatives_at_the_last_row() {
    let desk = Desk::new();
    let run = "run schwarzschild-scalar --set m=0 --observe particle --tol 1e-8";
    let orbiting = desk.json(&format!("{run} --to 400"));
    let rows = (0..=400).map(|row| [4.0 * f64::from(row), 10.0, 0.0]);
    desk.write("static.csv", &text("t,r,phi", rows));
    let found = desk.json(&format!("{run} --worldline static.csv"));
    for name in ["psi", "slope", "curvature"] {
        let below = |run: &Value| number(&run["observers"][0]["below"][name][0]);
        assert_close(
            below(&found),
            below(&orbiting) * (0.8_f64 / 0.7).sqrt(),
            1e-8,
        );
    }
}

#[test]
fn six_digits_give_a_result_in_few_steps_and_a_warning() {
    let desk = Desk::new();
    desk.write("orbit.csv", &csv(&geodesic(400), 5));
    let found = desk.json(&format!("{RUN} --worldline orbit.csv --tol 1e-6"));
    assert!(warns(&found, "too few digits"), "{found}");
    assert!(number(&found["factors"]["steps"]) < 1000.0, "{found}");
    assert_within_errors(&found, &desk.json(RUN));
}

/// t, r, and the Boyer–Lindquist and ingoing azimuths of the geodesic with a = 0.9, E = 0.95 and L = 2.9 that
/// falls inwards through r = 6 at t = 0. It is integrated in proper time, by the classical Runge–Kutta method.
fn kerr_geodesic() -> Vec<[f64; 4]> {
    let [a, energy, momentum] = [0.9_f64, 0.95, 2.9];
    let x = momentum - a * energy;
    let barrier = momentum * momentum + a * a * (1.0 - energy * energy);
    let rates = |[_, r, _, u]: [f64; 4]| {
        let over_delta = (energy * r * r - a * x) / (r * r - 2.0 * r + a * a);
        let force = barrier / r - 1.0 - 3.0 * x * x / (r * r);
        let t_rate = a * x + (r * r + a * a) * over_delta;
        [t_rate, u * r * r, x + a * over_delta, force].map(|rate| rate / (r * r))
    };
    let moved = |y: [f64; 4], h: f64, k: [f64; 4]| std::array::from_fn(|i| y[i] + h * k[i]);
    let step = |&y: &[f64; 4]| {
        let h = 0.005;
        let k1 = rates(y);
        let k2 = rates(moved(y, h / 2.0, k1));
        let k3 = rates(moved(y, h / 2.0, k2));
        let k4 = rates(moved(y, h, k3));
        let slope = std::array::from_fn(|i| k1[i] + 2.0 * (k2[i] + k3[i]) + k4[i]);
        Some(moved(y, h / 6.0, slope))
    };
    let speed = (energy * energy - 2.0 / 3.0 - barrier / 36.0 + x * x / 108.0).sqrt();
    let states = std::iter::successors(Some([0.0, 6.0, 0.0, -speed]), step);
    let kappa = (1.0 - a * a).sqrt();
    let shift = |r: f64| -a / kappa * (kappa / (r - 1.0)).atanh();
    let rows = states.step_by(50).take(400);
    rows.map(|[t, r, phi, _]| [t, r, phi, phi + shift(r)])
        .collect()
}

const ON_KERR: &str = "--from 0 --to 15 --observe 0 --tol 1e-4";

#[test]
fn a_kerr_geodesic_shows_which_azimuth_it_has() {
    let desk = Desk::new();
    let rows = kerr_geodesic();
    for (name, column) in [
        ("teukolsky-scalar", 2),
        ("teukolsky-scalar", 3),
        ("teukolsky", 2),
    ] {
        let orbit = "--set energy=0.95 --set angular_momentum=2.9 --set r0=6";
        let expected = desk.json(&format!("run {name} {ON_KERR} {orbit}"));
        let path = rows.iter().map(|row| [row[0], row[1], row[column]]);
        desk.write("orbit.csv", &text("t,r,phi", path));
        let found = desk.json(&format!("run {name} {ON_KERR} --worldline orbit.csv"));
        assert_within_errors(&found, &expected);
        assert_eq!(found["warnings"], json!([]));
    }
}

/// A circular path is a geodesic in both azimuths, which differ by a constant.
#[test]
fn otherwise_the_flag_or_the_columns_name_the_azimuth() {
    let desk = Desk::new();
    let run = |column: &str, flag: &str| {
        let row = |t: f64| [t, 6.0, t / (6.0_f64.powf(1.5) + 0.9), FRAC_PI_2];
        let rows = (0..100).map(f64::from).map(row);
        desk.write("orbit.csv", &text(&format!("t,r,phi,{column}"), rows));
        desk.json(&format!(
            "run teukolsky-scalar {ON_KERR} --worldline orbit.csv {flag}"
        ))
    };
    let boyer_lindquist = run("other", "--azimuth boyer-lindquist");
    assert_within_errors(
        &boyer_lindquist,
        &desk.json(&format!("run teukolsky-scalar {ON_KERR}")),
    );
    let ingoing = run("theta", "--azimuth ingoing");
    assert_ne!(ingoing["observers"], boyer_lindquist["observers"]);
    for (column, expected) in [
        ("theta", &boyer_lindquist),
        ("chi", &ingoing),
        ("other", &ingoing),
    ] {
        let found = run(column, "");
        assert_eq!(found["observers"], expected["observers"]);
        assert_eq!(warns(&found, "--azimuth"), column == "other");
    }
}

/// A radial fall from rest at infinity, down to r = 2.3, with a smooth error of 2e-7 in
/// its speed, as an integrator leaves. The path alone then gives E to only 1e-6.
#[test]
fn near_the_horizon_an_integrators_error_contradicts_no_column() {
    let desk = Desk::new();
    let time = |r: f64| {
        let y = (r / 2.0).sqrt();
        2.0 * ((y + 1.0) / (y - 1.0)).ln() - 4.0 * y - 4.0 * y.powi(3) / 3.0
    };
    let rows = (0..=500).map(|row| {
        let height = 48.0 * (-0.0102 * f64::from(row)).exp();
        let r = 2.0 + height;
        let error = 2e-7 * height * (-height).exp() * height.ln();
        [
            time(r) - time(4.0),
            r + error,
            0.0,
            -(2.0 / r).sqrt(),
            1.0,
            0.0,
        ]
    });
    desk.write("fall.csv", &text("t,r,phi,u,E,L", rows));
    let run = "run zerilli-unbound --set angular_momentum=0 --set m=0 --from -30 --to 5 --switch-on 15 --observe 0 --tol 1e-4";
    let found = desk.json(&format!("{run} --worldline fall.csv"));
    assert_eq!(found["warnings"], json!([]));
    let psi = |run: &Value| number(&run["observers"][0]["psi"][0]);
    assert_close(psi(&found), psi(&desk.json(run)), 1e-4);
}
