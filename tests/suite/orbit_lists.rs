//! Lists of orbits, from the file to the results. Spellings are tested beside the reader.

use serde_json::{Value, json};

use crate::command::{Desk, assert_close, number};

const SWEEP: &str = "sweep orbits.csv --lmax 2 --out s";

/// The report of a sweep in which some rows are refused.
fn partial_report(desk: &Desk) -> Value {
    let output = desk.run(&format!("{SWEEP} --json"));
    assert_eq!(output.status.code(), Some(2));
    serde_json::from_slice(&output.stdout).unwrap()
}

fn each(list: &Value, key: &str) -> Value {
    list.as_array()
        .unwrap()
        .iter()
        .map(|entry| entry[key].clone())
        .collect()
}

/// A checkpoint of version 0.1.0, in which the energy flux of each finished row is its p.
fn checkpoint(orbits: &Value) -> String {
    let inputs =
        json!({ "field": "gravity", "mode": null, "lmax": 2, "tol": 1e-9, "orbits": orbits });
    let header = json!({ "format": 1, "inputs": inputs, "build": ["0.1.0", [], "portable"] });
    let rows = (1..).zip(orbits.as_array().unwrap());
    let entries = rows
        .filter(|(_, orbit)| !orbit.is_null())
        .map(|(row, orbit)| {
            let total =
                json!({ "fluxes": [orbit[0], 0.25, 0.5, 1.0, 1e-12], "lmax": 2, "warnings": [] });
            json!({ "row": row, "outcome": { "Ok": total } })
        });
    [header]
        .into_iter()
        .chain(entries)
        .map(|line| format!("{line}\n"))
        .collect()
}

#[test]
fn a_row_with_other_physics_is_refused_and_the_rest_are_computed() {
    let desk = Desk::new();
    desk.write(
        "orbits.csv",
        "name,a,p,e,x\nspun,1.9,10,0,1\n#2,0,1.2D+01,0,1\ntilted,0,10,0,1.5\ntotal,0,32,0,1\n",
    );
    let report = partial_report(&desk);
    assert_eq!(each(&report["failures"], "line"), json!([2, 4]));
    let causes = desk.read("s/failures.csv");
    assert!(causes.contains("spin must lie between") && causes.contains("-1 and 1, not 1.5"));
    assert_eq!(each(&report["orbits"], "row"), json!([2]));
    assert_eq!(
        report["orbits"][0]["energy_infinity"],
        desk.json("flux --p 12 --lmax 2")["total"]["energy_infinity"]
    );
    assert!(desk.read("s/fluxes.csv").contains(",2,2,#2,0,1,"));
    assert!(
        report["warnings"]
            .to_string()
            .contains("line 5 is labelled")
    );
}

#[test]
fn a_flag_names_the_columns_of_a_bare_list() {
    let desk = Desk::new();
    desk.write("orbits.csv", "inner 10\nouter 12\n");
    desk.fails(SWEEP, 2, "--columns p,e");
    desk.fails(&format!("{SWEEP} --columns name,e"), 2, "must name `p`");
    let report = desk.json(&format!("{SWEEP} --columns name,r0"));
    assert_eq!(each(&report["orbits"], "p"), json!([10.0, 12.0]));
    assert!(report["warnings"].to_string().contains("e = 0"));
}

#[test]
fn an_earlier_checkpoint_keeps_each_result_with_its_orbit() {
    let desk = Desk::new();
    desk.write("orbits.csv", "name,a,p,e\n#N/A,0,9,0\nspun,0.1,10,0\nstill,0,10,0\nfortran,0,1.1D1,0\nlast,0,12,0\ntotal,0,52,0\n");
    let earlier = json!([[10.0, 0.0], [10.0, 0.0], null, [12.0, 0.0], [52.0, 0.0]]);
    desk.write("s/checkpoint.jsonl", &checkpoint(&earlier));
    let report = desk.json(SWEEP);
    assert_eq!(each(&report["orbits"], "row"), json!([1, 2, 3, 4, 5]));
    let fluxes = each(&report["orbits"], "energy_infinity");
    assert!(fluxes[2] == 10.0 && fluxes[4] == 12.0);
    // The others are computed, and so are near the quadrupole formula.
    for (i, p) in [(0, 9.0_f64), (1, 10.0), (3, 11.0)] {
        assert_close(number(&fluxes[i]), 6.4 / p.powi(5), 0.25);
    }
}

#[test]
fn a_checkpoint_of_another_list_is_refused_and_kept() {
    let desk = Desk::new();
    let saved = checkpoint(&json!([[10.0, 0.0], [12.0, 0.0]]));
    desk.write("s/checkpoint.jsonl", &saved);
    for rows in ["12,0\n10,0", "10,0", "9,0\n10,0\n12,0", "10,0\n12,0\n14,0"] {
        desk.write("orbits.csv", &format!("p,e\n{rows}\n"));
        desk.fails(SWEEP, 2, "from other inputs");
        assert_eq!(desk.read("s/checkpoint.jsonl"), saved);
    }
}

/// A twentieth of the longest list, in a tenth of 2 GB. The rows are taken from a checkpoint.
#[cfg(target_os = "linux")]
#[test]
fn a_long_and_wide_list_fits_in_little_memory() {
    const ROWS: usize = 50_000;
    let desk = Desk::new();
    let names: String = (0..28).map(|i| format!(",c{i}")).collect();
    let row = format!("9,0{}\n", ",7".repeat(28));
    desk.write("orbits.csv", &format!("p,e{names}\n{}", row.repeat(ROWS)));
    desk.write(
        "s/checkpoint.jsonl",
        &checkpoint(&json!(vec![[9.0, 0.0]; ROWS])),
    );
    let program = crate::command::PROGRAM;
    let script = format!("ulimit -v 200000; exec '{program}' {SWEEP} --threads 1 --json");
    let report = crate::command::parsed(desk.program("sh", "-c").arg(script).output().unwrap());
    assert_eq!(report["orbits"][ROWS - 1]["row"], ROWS);
    assert_eq!(desk.read("s/fluxes.csv").lines().count(), ROWS + 1);
}
