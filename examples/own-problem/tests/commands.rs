//! The crate's own problem, through the commands that it was given.

use std::process::Command;

fn printed(words: &[&str]) -> String {
    let program = env!("CARGO_BIN_EXE_own-problem");
    let output = Command::new(program).args(words).output().unwrap();
    assert!(output.status.success(), "{output:?}");
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn the_kernels_match_their_exact_solutions() {
    assert!(printed(&["verify", "dipole"]).contains(" ok"));
}

#[test]
fn its_problem_is_listed_with_the_shipped_ones() {
    let list = printed(&["list"]);
    assert!(
        list.contains("dipole") && list.contains("zerilli"),
        "{list}"
    );
}
