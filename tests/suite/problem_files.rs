//! A shipped field is only a shorthand: its physics is in problem files, which a user can name, copy or include.

use serde_json::Value;

use crate::command::{Desk, number};

/// Every number of a result, in order.
fn numbers(value: &Value) -> Vec<f64> {
    match value {
        Value::Array(items) => items.iter().flat_map(numbers).collect(),
        Value::Object(entries) => entries.values().flat_map(numbers).collect(),
        other => other.as_f64().into_iter().collect(),
    }
}

#[test]
fn a_problem_gives_all_that_its_field_gives() {
    let desk = Desk::new();
    for (field, problem) in [("gravity", "teukolsky"), ("scalar", "teukolsky-scalar")] {
        for command in [
            "flux --p 7 --e 0.2 --tol 1e-6",
            "waveform --p 7 --e 0.2 --lmax 3 --theta 1 --samples 5",
            "burst --energy 1 --angular-momentum 2 --mode 2,2 --tol 1e-2 --samples 5",
        ] {
            let [mut short, mut long] =
                [format!("--field {field}"), format!("--problem {problem}")]
                    .map(|subject| desk.json(&format!("{command} --spin 0.5 {subject}")));
            for key in ["spin", "parameters"] {
                short.as_object_mut().unwrap().shift_remove(key);
                long.as_object_mut().unwrap().shift_remove(key);
            }
            assert_eq!(numbers(&short), numbers(&long), "{command}: {problem}");
        }
    }
}

#[test]
fn the_strain_from_psi_4_is_that_of_the_master_functions() {
    let desk = Desk::new();
    let [expected, found] = ["--field gravity", "--problem bardeen-press"].map(|subject| {
        desk.json(&format!(
            "waveform {subject} --p 9 --e 0.3 --lmax 3 --theta 1 --samples 7"
        ))
    });
    let error = number(&expected["error"]) + number(&found["error"]);
    for key in ["h_plus", "h_cross"] {
        let [expected, found] = [&expected, &found].map(|result| numbers(&result[key]));
        assert!(expected.len() == 7 && found.len() == 7 && error < 1e-3);
        assert!(
            expected
                .iter()
                .zip(found)
                .all(|(a, b)| (a - b).abs() < error)
        );
    }
}

#[test]
fn any_problem_on_a_shipped_geodesic_has_bursts() {
    let desk = Desk::new();
    let [expected, found] = ["--field gravity", "--problem bardeen-press"].map(|subject| {
        desk.json(&format!(
            "burst {subject} --energy 1 --angular-momentum 5 --mode 2,2 --tol 1e-4"
        ))["total"]
            .take()
    });
    let difference = number(&expected["energy_infinity"]) - number(&found["energy_infinity"]);
    assert!(difference.abs() < number(&expected["error"]) + number(&found["error"]));
}

/// The hashes of commits 42e99b4 and 1ceafa4, which checkpoints hold.
#[test]
fn each_shipped_problem_answers_to_its_released_hash() {
    for line in include_str!("../stored/problem-hashes-1ceafa4.txt").lines() {
        let (name, hash) = line.split_once(' ').unwrap();
        let problem = discotex::problem(name).unwrap();
        assert!(
            problem.answers_to(hash),
            "{name}: see problems/released/hashes.txt"
        );
        assert!(!problem.answers_to("0000000000000000"));
    }
}
