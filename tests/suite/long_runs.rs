//! Work that is cut off, and taken up again.

#![cfg(unix)]

use std::process::{Child, Stdio};
use std::sync::Arc;
use std::time::Duration;

use serde_json::Value;
use signal_hook::consts::SIGINT;

use crate::command::{Desk, PROGRAM, assert_close, number, parsed};

const RUN: &str =
    "run zerilli --set e=0.3 --to 3000 --dt 0.1 --observe particle --checkpoint-every 0.05";
const SWEEP: &str = "sweep orbits.csv --lmax 4";

pub fn with_orbits() -> Desk {
    let desk = Desk::new();
    let rows: String = (0..24)
        .map(|i| format!("{},0.{}\n", 9 + i, i % 5 + 2))
        .collect();
    desk.write("orbits.csv", &format!("p,e\n{rows}"));
    desk
}

/// Starts a command after some lines of shell, and waits until the checkpoint in `cut` holds new work.
fn start(desk: &Desk, shell: &str, command: &str) -> Child {
    let before = checkpoint(desk);
    // A background job ignores SIGINT, and so would its children. A handler is not inherited.
    signal_hook::flag::register_conditional_default(SIGINT, Arc::new(true.into())).unwrap();
    let mut child = desk
        .program("sh", "-c")
        .arg(format!("{shell}\nexec '{PROGRAM}' {command} --out cut"))
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    await_work(desk, &mut child, before);
    child
}

fn checkpoint(desk: &Desk) -> String {
    std::fs::read_to_string(desk.path("cut/checkpoint.jsonl")).unwrap_or_default()
}

/// Waits until the checkpoint holds other work than `before`, or the command has ended.
fn await_work(desk: &Desk, child: &mut Child, before: String) {
    let is_new = |now: String| now.lines().count() >= 2 && now != before;
    while !is_new(checkpoint(desk)) && child.try_wait().unwrap().is_none() {
        std::thread::sleep(Duration::from_millis(2));
    }
}

fn send(desk: &Desk, child: &Child, signal: &str) {
    assert!(
        desk.program("sh", "-c")
            .arg(format!("kill -{signal} {}", child.id()))
            .status()
            .unwrap()
            .success()
    );
}

fn interrupt(desk: &Desk, command: &str, signal: &str) {
    let mut child = start(desk, "", command);
    send(desk, &child, signal);
    assert!(!child.wait().unwrap().success());
}

/// A limit on the size of files fails a write as a full disk does.
fn fill_the_disk(desk: &Desk, command: &str) {
    let script = format!("trap '' XFSZ; ulimit -f 4; exec '{PROGRAM}' {command} --out cut");
    let output = desk.program("sh", "-c").arg(script).output().unwrap();
    assert!(
        output.status.code() == Some(1)
            && String::from_utf8_lossy(&output.stderr).contains("cannot write")
    );
}

#[test]
fn work_that_was_cut_off_ends_with_the_same_bits() {
    for (command, results) in [
        (RUN, &["series.csv", "field.npy", "record.json"][..]),
        (SWEEP, &["fluxes.csv", "record.json"]),
    ] {
        let desk = with_orbits();
        desk.json(&format!("{command} --out whole"));
        for cause in ["INT", "KILL", "disk"] {
            if cause == "disk" {
                fill_the_disk(&desk, command)
            } else {
                interrupt(&desk, command, cause)
            }
            assert!(
                results
                    .iter()
                    .all(|name| !desk.path("cut").join(name).exists())
            );
            desk.fails(
                &format!("{command} --jumps 9 --out cut"),
                2,
                "from other inputs",
            );
            desk.json(&format!("{command} --out cut"));
            for name in results {
                let [whole, cut] = ["whole", "cut"]
                    .map(|folder| std::fs::read(desk.path(folder).join(name)).unwrap());
                assert!(whole == cut, "{name} differs after {cause}");
            }
            assert!(!desk.path("cut/checkpoint.jsonl").exists());
            std::fs::remove_dir_all(desk.path("cut")).unwrap();
        }
    }
}

/// Each attempt gets a little further than the last, so the cuts fall in every stage of a run.
#[test]
fn a_run_to_a_tolerance_that_is_cut_off_again_and_again_ends_with_the_same_bits() {
    for command in [
        "run zerilli --set e=0.5 --to 400 --observe particle",
        // Fixed numerical parameters, and then the solution that measures their error.
        "run zerilli --set e=0.5 --to 200 --dt 0.25",
        // The file's factors are tried, and give way.
        "run field-1 --set v=0.9 --to 1",
    ] {
        let (desk, mut cuts) = (Desk::new(), 0);
        let command = format!("{command} --samples 41 --snapshots 3");
        desk.json(&format!("{command} --out whole"));
        while !desk.path("cut/record.json").exists() {
            let mut child = start(&desk, "", &format!("{command} --checkpoint-every 0"));
            for _ in 0..cuts {
                await_work(&desk, &mut child, checkpoint(&desk));
            }
            if child.try_wait().unwrap().is_none() {
                send(&desk, &child, ["KILL", "INT", "TERM"][cuts % 3]);
            }
            let status = child.wait().unwrap();
            assert!(matches!(status.code(), None | Some(0 | 130)), "{command}");
            cuts += 1;
        }
        assert!(cuts > 1, "{command}");
        for name in [
            "series.csv",
            "series_errors.csv",
            "field.npy",
            "field_errors.npy",
            "record.json",
        ] {
            let [whole, cut] =
                ["whole", "cut"].map(|folder| std::fs::read(desk.path(folder).join(name)).unwrap());
            assert!(whole == cut, "{command}: {name} differs after {cuts} cuts");
        }
    }
}

#[test]
fn an_ignored_signal_stays_ignored_and_the_others_are_heeded() {
    for (signal, status) in [("HUP", 0), ("TERM", 130)] {
        let desk = Desk::new();
        let mut child = start(&desk, "trap '' HUP", RUN);
        send(&desk, &child, signal);
        assert_eq!(child.wait().unwrap().code(), Some(status), "{signal}");
    }
}

#[test]
fn a_record_never_stands_beside_another_results_files() {
    for (command, [old, new], table) in [
        ("flux --lmax 2 --p", [9, 10], "modes.csv"),
        ("waveform --lmax 2 --samples 4 --p", [9, 10], "waveform.csv"),
        ("run field-1 --samples 2 --to", [0, 1], "series.csv"),
    ] {
        let desk = Desk::new();
        desk.json(&format!("{command} {old} --out cut"));
        let before = desk.read(&format!("cut/{table}"));
        // There is room for the table, and none for the plots.
        fill_the_disk(&desk, &format!("{command} {new} --overwrite"));
        assert_ne!(desk.read(&format!("cut/{table}")), before);
        assert!(!desk.path("cut/record.json").exists(), "{command}");
    }
}

#[test]
fn a_refused_command_leaves_the_old_result_whole() {
    let desk = Desk::new();
    desk.json("flux --p 9 --lmax 2 --out r");
    desk.fails("flux --p 9 --tol -1 --out r --overwrite", 2, "tol");
    let entries = std::fs::read_dir(desk.path("r")).unwrap();
    let mut names: Vec<_> = entries.map(|entry| entry.unwrap().file_name()).collect();
    names.sort();
    assert_eq!(
        names,
        ["modes.csv", "modes.png", "modes.svg", "record.json"]
    );
}

#[test]
fn a_folder_is_locked_while_its_writer_lives() {
    let (desk, rival) = (Desk::new(), "flux --p 9 --lmax 2 --out cut --overwrite");
    let mut child = start(&desk, "", RUN);
    send(&desk, &child, "STOP");
    let refusal = desk.run(rival);
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(String::from_utf8_lossy(&refusal.stderr).contains("another process"));
    desk.json(rival);
}

#[test]
fn only_the_first_task_of_a_slurm_step_sweeps() {
    let desk = Desk::new();
    desk.write("orbits.csv", "p,e\n10,0\n");
    let as_task = |task: &str| {
        desk.program(PROGRAM, "sweep orbits.csv --lmax 2 --out s --json")
            .envs([("SLURM_STEP_NUM_TASKS", "4"), ("SLURM_PROCID", task)])
            .output()
            .unwrap()
    };
    let spare = as_task("3");
    assert!(spare.status.code() == Some(2) && spare.stdout.is_empty() && !desk.path("s").exists());
    assert_eq!(parsed(as_task("0"))["orbits"][0]["p"], 10.0);
}

/// The stored files must never change. Each holds a marked value, which shows that it was used.
#[test]
fn checkpoints_of_format_1_open() {
    let desk = Desk::new();
    desk.write("orbits.csv", "p,e\n10,0\n12,0\n");
    desk.write(
        "s/checkpoint.jsonl",
        include_str!("../stored/sweep-1.jsonl"),
    );
    assert_eq!(
        desk.json("sweep orbits.csv --lmax 2 --out s")["orbits"][0]["energy_infinity"],
        0.125
    );
    desk.write("r/checkpoint.jsonl", include_str!("../stored/run-1.jsonl"));
    desk.json("run field-2 --nodes 4 --jumps 2 --from 0 --to 1 --dt 0.25 --samples 2 --snapshots 1 --out r");
    assert!(desk.read("r/series.csv").contains("\n0,0.125,"));

    desk.write(
        "t/checkpoint.jsonl",
        &include_str!("../stored/sweep-1.jsonl").replace("\"format\":1", "\"format\":99"),
    );
    desk.fails("sweep orbits.csv --lmax 2 --out t", 2, "format 99");
}

/// Version 0.1 ran a command that named no factor at the default ones, and its checkpoint names those.
#[test]
fn a_checkpoint_at_the_default_factors_opens() {
    let desk = Desk::new();
    desk.write(
        "r/checkpoint.jsonl",
        include_str!("../stored/run-1-defaults.jsonl"),
    );
    let run = desk.json("run zerilli --samples 2 --snapshots 1 --out r");
    assert!(run["factors"]["nodes"] == 320 && run["tolerance_met"] == true);
    let series = desk.read("r/series.csv");
    let marked = series.lines().nth(1).unwrap().split(',').nth(1).unwrap();
    assert_eq!(marked.parse(), Ok(1.25e-13));
}

/// Version 0.1 kept less of a pass's history. The file holds a pass under way, with a marked first row.
#[test]
fn a_checkpoint_of_a_run_to_a_tolerance_opens() {
    let desk = Desk::new();
    desk.write(
        "r/checkpoint.jsonl",
        include_str!("../stored/run-1-tolerance.jsonl"),
    );
    let run =
        desk.json("run field-1 --tol 1e-3 --to 300 --set v=0.01 --samples 2 --snapshots 1 --out r");
    assert!(desk.read("r/series.csv").contains("\n-1.52,0.125,"));
    assert_eq!(run["tolerance_met"], true);
    assert!(number(&run["max_error"]) < number(&run["error"]));
}

/// The result of a command that resumes a checkpoint of commit 1ceafa4.
fn resumed(desk: &Desk, command: &str, stored: &str) -> Value {
    desk.write("cut/checkpoint.jsonl", stored);
    desk.json(&format!("{command} --out cut"))
}

#[test]
fn runs_of_commit_1ceafa4_resume() {
    // A checkpoint need not name a parameter that is at its default.
    let zerilli = include_str!("../stored/run-zerilli-1ceafa4.jsonl").replace("\"p\":10.0,", "");
    for (run, stored) in [
        ("zerilli --set e=0.2 --tol 1e-4 --to 3000", &zerilli[..]),
        (
            "teukolsky-scalar --tol 1e-2 --to 60",
            include_str!("../stored/run-teukolsky-scalar-1ceafa4.jsonl"),
        ),
    ] {
        let desk = Desk::new();
        let command = format!("run {run} --samples 2 --snapshots 1");
        desk.write("cut/checkpoint.jsonl", stored);
        desk.fails(
            &format!("{command} --set p=11 --out cut"),
            2,
            "other inputs",
        );
        // A mark in the first row of the series shows that the checkpoint was used.
        let marked = stored.replace("\"values\":[[[0.0,", "\"values\":[[[1.25e-13,");
        let results = [resumed(&desk, &command, &marked), desk.json(&command)];
        assert!(desk.read("cut/series.csv").contains("\n0,1.25e-13,"));
        let [cut, whole] = results.each_ref().map(|result| &result["observers"][0]);
        let difference = number(&cut["psi"][0]) - number(&whole["psi"][0]);
        assert!(difference.abs() <= number(&cut["error"]) + number(&whole["error"]));
        assert_eq!(results[0]["tolerance_met"], true);
    }
}

#[test]
fn a_sweep_and_a_burst_of_commit_1ceafa4_resume() {
    let desk = Desk::new();
    desk.write("orbits.csv", "p,e\n10,0\n12,0.3\n9,0.6\n");
    let sweep = resumed(
        &desk,
        "sweep orbits.csv --problem reissner-nordstrom-scalar --set Q=0.5 --lmax 2",
        include_str!("../stored/sweep-problem-1ceafa4.jsonl"),
    );
    // That release could miss a feature of a problem's potential.
    let warnings = sweep["warnings"].to_string();
    assert!(warnings.contains("1 of the checkpoint's rows were recomputed"));
    let energy = number(&sweep["orbits"][0]["energy_infinity"]);
    assert_close(energy, 2.7803791255941764e-5, 1e-9);

    let burst = resumed(
        &Desk::new(),
        "burst --energy 1 --angular-momentum 3.5 --lmax 2 --tol 1e-3 --samples 2",
        include_str!("../stored/burst-1ceafa4.jsonl"),
    );
    assert_eq!(burst["modes"][0]["energy_infinity"], 0.0008830330338477171);
}
