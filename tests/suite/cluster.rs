//! A sweep under Open MPI, on this machine's loopback.

use std::process::Output;

use crate::command::{Desk, PROGRAM};
use crate::long_runs::with_orbits;

fn on_four_ranks(desk: &Desk, flags: &str) -> Output {
    let options =
        "-n 4 --allow-run-as-root --oversubscribe --mca btl self,tcp --mca btl_tcp_if_include lo";
    let sweep = format!("sweep orbits.csv {flags} --out shared --json");
    let mut launch = desk.program("mpirun", options);
    launch.arg(PROGRAM).args(sweep.split(' ')).output().unwrap()
}

#[test]
fn bad_flags_give_one_object() {
    let desk = with_orbits();
    for (flags, cause) in [("--tol -1", "tol"), ("--lmax many", "many")] {
        let output = on_four_ranks(&desk, flags);
        assert_eq!(output.status.code(), Some(2));
        let object: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
        assert!(object["error"].as_str().unwrap().contains(cause));
    }
}

#[test]
fn four_ranks_give_the_table_of_one_process() {
    let desk = with_orbits();
    desk.json("sweep orbits.csv --lmax 3 --out alone");
    let on_ranks = || on_four_ranks(&desk, "--lmax 3");
    assert_eq!(
        crate::command::parsed(on_ranks())["orbits"]
            .as_array()
            .unwrap()
            .len(),
        24
    );
    assert_eq!(
        desk.read("shared/fluxes.csv"),
        desk.read("alone/fluxes.csv")
    );
    // When rank 0 refuses, the others stop too.
    assert_eq!(on_ranks().status.code(), Some(2));
}
