//! The command `self-consistent`: its refusals, its output and its checkpoints.

use std::process::Stdio;
use std::time::Duration;

use discotex::{Orbit, SelfConsistentOptions};
use discotex_commands::Command;
use serde_json::{Value, json};

use crate::command::{Desk, PROGRAM, number};

const SHORT: &str = "self-consistent --p 9 --e 0.1 --coupling 0.05 --to 120 --tol 1e-2 --samples 7";
const CHECKPOINT: &str = "cut/checkpoint.jsonl";

fn keys(object: &Value) -> Vec<&str> {
    let keys = object.as_object().unwrap().keys();
    keys.map(String::as_str).collect()
}

fn length(list: &Value) -> usize {
    list.as_array().unwrap().len()
}

#[test]
fn bad_input_is_refused_before_a_folder_is_made() {
    let desk = Desk::new();
    for (flags, cause) in [
        ("--p 9", "--coupling"),
        ("--p 9 --coupling 0.21", "weak self-force"),
        ("--p 9 --coupling -0.1", "between 0 and 0.2"),
        ("--p 9 --coupling nan", "finite"),
        ("--p 9 --coupling 0", "radians"),
        ("--p 9 --coupling 0.1 --to 0", "positive"),
        ("--p 9 --coupling 0.1 --ramp 0", "ramp"),
        ("--p 9 --coupling 0.1 --samples 1", "samples"),
        ("--p 9 --coupling 0.1 --tol 0", "tolerance"),
        ("--p 9 --coupling 0.1 --force none", "geodesic"),
        ("--p 9 --coupling 0.1 --set Q=0.5", "--problem"),
        ("--p 9 --coupling 0.1 --problem zerilli", "zerilli"),
        ("--p 6 --e 0.5 --coupling 0.1", "separatrix"),
    ] {
        desk.fails(&format!("self-consistent {flags} --out none"), 2, cause);
    }
    assert!(!desk.path("none").exists());
}

#[test]
fn every_number_has_an_error_and_the_same_bits_on_any_threads() {
    let desk = Desk::new();
    let found = desk.json(&format!("{SHORT} --threads 1"));
    assert!(found == desk.json(&format!("{SHORT} --threads 2")));
    assert!(found["fate"] == "bound" && found["plunge"].is_null());
    assert!(number(&found["energy_infinity"]) > number(&found["errors"]["energy_infinity"]));

    let names = "r phi energy angular_momentum mass regular_field F_t F_r F_phi p e";
    assert_eq!(length(&found["along"]), 7);
    for (index, point) in found["along"].as_array().unwrap().iter().enumerate() {
        assert_eq!(number(&point["t"]), 20.0 * index as f64);
        assert_eq!(keys(point).join(" "), format!("t {names} errors"));
        assert_eq!(keys(&point["errors"]).join(" "), names);
    }

    let waves = &found["waveform"];
    assert_eq!(keys(waves), ["time", "field", "modes", "errors"]);
    let count = length(&waves["time"]);
    assert!(length(&waves["field"]) == count && length(&waves["errors"]["field"]) == count);
    for mode in waves["modes"].as_array().unwrap() {
        assert_eq!(keys(mode), ["l", "m", "values", "errors"]);
        assert!(length(&mode["values"]) == count && length(&mode["errors"]["values"]) == count);
    }
}

#[test]
fn the_library_and_a_request_from_python_give_the_bits_of_the_command() {
    let printed = Desk::new().json(SHORT);
    let mut options = SelfConsistentOptions::default();
    options.to = Some(120.0);
    options.tolerance = 1e-2;
    options.samples = Some(7);
    let found = discotex::self_consistent(Orbit::new(9.0, 0.1).unwrap(), 0.05, &options).unwrap();
    assert!(json!(found.along) == printed["along"]);

    let request = json!({ "self_consistent": {
        "p": 9, "e": 0.1, "coupling": 0.05, "to": 120, "tol": 1e-2, "samples": 7, "force": "self-consistent",
    } });
    let command: Command = serde_json::from_value(request).unwrap();
    let result = command.execute(discotex::internal::catalogue().unwrap());
    assert!(json!(result.unwrap()) == printed);
}

#[test]
fn a_plunge_has_a_ringdown_which_a_later_result_does_not_inherit() {
    let desk = Desk::new();
    let command = "self-consistent --p 6.3 --coupling 0.1 --tol 1e-2 --out orbit";
    let found = desk.json(command);
    assert_eq!(found["fate"], "plunge");
    assert_eq!(keys(&found["plunge"]), ["phi", "errors"]);
    assert!(number(&found["plunge"]["errors"]["phi"]) > 0.0);
    let last = found["along"].as_array().unwrap().last().unwrap();
    assert!(last["p"].is_null() && number(&last["phi"]) < number(&found["plunge"]["phi"]));
    assert!(desk.path("orbit/ringdown.png").exists());

    desk.fails(command, 2, "--overwrite");
    desk.json(&format!("{command} --to 30 --overwrite"));
    assert!(!desk.path("orbit/ringdown.png").exists());
}

/// Kills the command once its checkpoint has some accepted steps, and gives that checkpoint.
fn cut_off(desk: &Desk) -> String {
    let mut command = desk.program(PROGRAM, &format!("{SHORT} --checkpoint-every 0 --out cut"));
    let mut child = command.stdout(Stdio::null()).spawn().unwrap();
    let mut seen = Vec::new();
    while seen.len() < 6 && child.try_wait().unwrap().is_none() {
        let text = std::fs::read_to_string(desk.path(CHECKPOINT)).unwrap_or_default();
        if text.lines().count() == 2 && !seen.contains(&text) {
            seen.push(text);
        }
        std::thread::sleep(Duration::from_millis(2));
    }
    child.kill().unwrap();
    assert!(!child.wait().unwrap().success());
    desk.read(CHECKPOINT)
}

#[test]
fn a_checkpoint_resumes_to_the_same_bits_and_a_damaged_one_starts_again() {
    let desk = Desk::new();
    let whole = desk.json(&format!("{SHORT} --out whole"));
    let checkpoint = cut_off(&desk);
    desk.fails(&format!("{SHORT} --ramp 90 --out cut"), 2, "other inputs");
    assert!(whole == desk.json(&format!("{SHORT} --out cut")));
    for name in ["along.csv", "waveform.csv", "orbit.svg", "record.json"] {
        assert!(desk.read(&format!("whole/{name}")) == desk.read(&format!("cut/{name}")));
    }
    assert!(!desk.path(CHECKPOINT).exists());

    // This is still a state, but one of its arrays is too long.
    let damaged = checkpoint.replacen(r#"\"particle\":["#, r#"\"particle\":[0.5,"#, 1);
    assert!(damaged != checkpoint);
    desk.write("damaged/checkpoint.jsonl", &damaged);
    let again = desk.json(&format!("{SHORT} --out damaged"));
    assert!(again["along"] == whole["along"]);
    assert!(again["warnings"].to_string().contains("damaged"));
}
