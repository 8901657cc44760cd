//! A slice of the corner study.

use std::process::Command;

#[test]
fn the_first_seeds_of_every_family_hold_their_estimates() {
    let output = Command::new(env!("CARGO_BIN_EXE_corners"))
        .args(["study", "--seeds", "0..120", "--jobs", "2"])
        .output()
        .unwrap();
    let printed = String::from_utf8_lossy(&output.stdout);
    assert!(
        output.status.success() && printed.contains("| all | 120 | 0 | 0 |"),
        "{printed}"
    );
}
