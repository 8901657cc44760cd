//! Work that is cut off, and taken up again.

#![cfg(unix)]

use std::process::Stdio;
use std::time::Duration;

use crate::command::{Desk, PROGRAM};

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

/// Sends a signal once the checkpoint in `cut` holds some work.
fn interrupt(desk: &Desk, command: &str, signal: &str) {
    let mut child = desk
        .program(PROGRAM, &format!("{command} --out cut"))
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    let lines = || {
        std::fs::read_to_string(desk.path("cut/checkpoint.jsonl"))
            .unwrap_or_default()
            .lines()
            .count()
    };
    while lines() < 2 && child.try_wait().unwrap().is_none() {
        std::thread::sleep(Duration::from_millis(2));
    }
    assert!(
        desk.program("sh", "-c")
            .arg(format!("kill -{signal} {}", child.id()))
            .status()
            .unwrap()
            .success()
    );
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
