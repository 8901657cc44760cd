//! A sweep under Open MPI, on this machine's loopback.

use crate::command::PROGRAM;
use crate::long_runs::with_orbits;

#[test]
fn four_ranks_give_the_table_of_one_process() {
    let desk = with_orbits();
    desk.json("sweep orbits.csv --lmax 3 --out alone");
    let on_ranks = || {
        let mut launch = desk.program("mpirun", "-n 4 --allow-run-as-root --oversubscribe --mca btl self,tcp --mca btl_tcp_if_include lo");
        launch
            .arg(PROGRAM)
            .args("sweep orbits.csv --lmax 3 --out shared --json".split(' '))
            .output()
            .unwrap()
    };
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
