//! A slice of the corner study.

use std::process::Command;

fn assert_holds(flags: &str, seeds: u32) {
    let output = Command::new(env!("CARGO_BIN_EXE_corners"))
        .args(["study", "--seeds", &format!("0..{seeds}"), "--jobs", "2"])
        .args(flags.split_whitespace())
        .output()
        .unwrap();
    let printed = String::from_utf8_lossy(&output.stdout);
    assert!(
        output.status.success() && printed.contains(&format!("| all | {seeds} | 0 | 0 |")),
        "{printed}"
    );
}

#[test]
fn the_first_seeds_of_every_family_hold_their_estimates() {
    assert_holds("", 120);
}

#[test]
fn the_first_self_consistent_orbits_hold_their_estimates() {
    assert_holds("--family self-consistent", 2);
}

#[test]
fn the_first_inclined_orbits_hold_their_estimates() {
    assert_holds("--family inclined", 20);
}
