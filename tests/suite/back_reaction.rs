//! The accuracy of the self-consistent inspiral.

use discotex::Complex64;
use nalgebra::{DMatrix, DVector};
use serde_json::Value;

use crate::command::{Desk, number};

const FORCES: [&str; 4] = ["regular_field", "F_t", "F_r", "F_phi"];

fn list(value: &Value) -> &[Value] {
    value.as_array().unwrap()
}

fn matches_reference(flags: &str, table: &str) {
    let found = Desk::new().json(&format!(
        "self-consistent {flags} --to 400 --samples 9 --tol 1e-5"
    ));
    let mut lines = table.lines().filter(|line| !line.starts_with('#'));
    let names: Vec<_> = lines.next().unwrap().split(',').collect();
    let rows: Vec<Vec<f64>> = lines
        .map(|line| line.split(',').map(|cell| cell.parse().unwrap()).collect())
        .collect();
    assert_eq!((rows.len(), list(&found["along"]).len()), (9, 9));
    for (column, name) in names.iter().enumerate() {
        let largest = rows.iter().map(|row| row[column].abs()).fold(0.0, f64::max);
        let allowed = if FORCES.contains(name) {
            1e-4 * largest
        } else {
            3e-6
        };
        for (row, point) in rows.iter().zip(list(&found["along"])) {
            assert!(
                (number(&point[name]) - row[column]).abs() < allowed,
                "{name}: {point}"
            );
        }
    }
    assert_eq!(found["fate"], "bound");
}

#[test]
fn an_eccentric_inspiral_matches_an_independent_solution() {
    let table = include_str!("../reference/self_consistent_eccentric.csv");
    matches_reference("--p 9 --e 0.2 --coupling 0.05", table);
}

#[test]
fn a_circular_inspiral_matches_an_independent_solution() {
    let table = include_str!("../reference/self_consistent_circular.csv");
    matches_reference("--p 8.5 --coupling 0.1", table);
}

/// On a geodesic of a charged black hole the radiated energy is the flux times the time.
#[test]
fn without_coupling_the_radiated_energy_is_that_of_the_flux() {
    let desk = Desk::new();
    let orbit = "--problem reissner-nordstrom-scalar --p 8";
    let found = desk.json(&format!(
        "self-consistent {orbit} --coupling 0 --to 50 --tol 1e-3"
    ));
    let flux = number(&desk.json(&format!("flux {orbit}"))["total"]["energy_infinity"]);
    let error = number(&found["errors"]["energy_infinity"]);
    assert!((number(&found["energy_infinity"]) - 50.0 * flux).abs() < error.max(1e-7 * flux));
    assert!(error < 1e-3 * 50.0 * flux);
}

/// The frequency in a signal that is nearest to a guess, by Prony's method.
fn frequency_near(signal: &[Complex64], step: f64, guess: Complex64) -> Complex64 {
    const POLES: usize = 8;
    let scale = |row: usize| signal[row + POLES].norm().recip();
    let rows = signal.len() - POLES;
    let matrix = DMatrix::from_fn(rows, POLES, |row, k| signal[row + k] * scale(row));
    let right = DVector::from_fn(rows, |row, _| -signal[row + POLES] * scale(row));
    let terms = matrix.svd(true, true).solve(&right, 1e-11).unwrap();
    let mut z = (-Complex64::I * guess * step).exp();
    for _ in 0..20 {
        let start = (Complex64::ONE, Complex64::ZERO);
        let (value, slope) = terms.iter().rfold(start, |(value, slope), term| {
            (value * z + term, slope * z + value)
        });
        z -= value / slope;
    }
    Complex64::I * z.ln() / step
}

#[test]
fn a_plunge_converges_with_the_tolerance_and_rings_down_at_the_quasinormal_frequency() {
    let desk = Desk::new();
    let run = |tolerance: &f64| {
        desk.json(&format!(
            "self-consistent --p 6.8 --e 0.15 --coupling 0.2 --tol {tolerance}"
        ))
    };
    let all: Vec<_> = [1e-2, 1e-3, 1e-4].iter().map(run).collect();
    for pair in all.windows(2) {
        for (group, name) in [("/plunge", "phi"), ("", "energy_infinity")] {
            let [loose, tight] = [0, 1].map(|i| pair[i].pointer(group).unwrap());
            let error = number(&loose["errors"][name]);
            let difference = (number(&loose[name]) - number(&tight[name])).abs();
            assert!(
                difference < error && error < 0.02 * number(&tight[name]),
                "{name}: {difference} {error}"
            );
        }
    }

    let waveform = &all[2]["waveform"];
    let mode = list(&waveform["modes"])
        .iter()
        .find(|mode| mode["l"] == 3 && mode["m"] == 3)
        .unwrap();
    let times: Vec<_> = list(&waveform["time"]).iter().map(number).collect();
    let values: Vec<_> = (list(&mode["values"]).iter())
        .map(|z| Complex64::new(number(&z[0]), number(&z[1])))
        .collect();
    let peak = (0..values.len())
        .max_by(|&i, &j| values[i].norm().total_cmp(&values[j].norm()))
        .unwrap();
    let stride = (2.0 / (times[1] - times[0])).round() as usize;
    let late = (peak..times.len())
        .step_by(stride)
        .filter(|&i| (40.0..130.0).contains(&(times[i] - times[peak])));
    let signal: Vec<_> = late.map(|i| values[i]).collect();
    let problem = discotex::problem("schwarzschild-scalar")
        .unwrap()
        .with("l", 3.0)
        .unwrap();
    let expected = problem.quasinormal_modes(1).unwrap()[0].omega;
    let found = frequency_near(
        &signal,
        times[stride] - times[0],
        Complex64::new(0.68, -0.1),
    );
    assert!(
        (found - expected).norm() < 1e-5 * expected.norm(),
        "{found}, not {expected}"
    );
}
