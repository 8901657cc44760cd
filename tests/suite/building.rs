//! The whole way through a real `cargo build`, by the tutorial's own commands.

#![cfg(all(unix, feature = "generate"))]

use std::path::Path;
use std::process::{Command, Output};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

fn shell(script: &str, problems: &Path) -> Command {
    let mut command = Command::new("sh");
    command
        .args(["-ec", script])
        .current_dir(ROOT)
        .env("DISCOTEX_PROBLEMS", problems)
        .env("CARGO_TERM_COLOR", "never");
    // What Cargo tells a test would look like changed settings to the build scripts of dependencies.
    for (name, _) in std::env::vars()
        .filter(|(name, _)| name.starts_with("CARGO_PKG_") || name.starts_with("CARGO_MANIFEST_"))
    {
        command.env_remove(name);
    }
    command
}

fn text(output: &Output) -> String {
    String::from_utf8_lossy(&[&output.stdout[..], &output.stderr].concat()).into()
}

/// The fenced blocks of one language.
fn blocks<'a>(page: &'a str, language: &'a str) -> impl Iterator<Item = &'a str> {
    page.split("```")
        .skip(1)
        .step_by(2)
        .filter_map(move |block| block.strip_prefix(language)?.strip_prefix('\n'))
}

#[test]
fn a_users_problem_is_built_edited_and_removed() {
    let (page, folder) = (
        include_str!("../../docs/learn/tutorial.md"),
        tempfile::tempdir().unwrap(),
    );
    let (mine, file) = (folder.path(), folder.path().join("barrier.toml"));
    let run = |script: &str| {
        let output = shell(script, mine).output().unwrap();
        assert!(output.status.success(), "{script}\n{}", text(&output));
        text(&output)
    };
    let problem: String = blocks(page, "toml").collect();
    std::fs::write(&file, &problem).unwrap();
    let results = tempfile::tempdir().unwrap();
    let follow = |page: &str| {
        let commands = blocks(page, "sh")
            .collect::<String>()
            .replace("~/my-problems", mine.to_str().unwrap());
        run(&commands.replace("~/my-results", results.path().to_str().unwrap()))
    };
    let second = include_str!("../../docs/learn/own-hole.md");
    std::fs::write(
        mine.join("bardeen.toml"),
        blocks(second, "toml").collect::<String>(),
    )
    .unwrap();
    let printed = follow(page);
    assert!(
        printed.contains("q = height")
            && printed.matches(" ok").count() == 3
            && !printed.contains("warning"),
        "{printed}"
    );
    let printed = follow(second);
    assert!(
        printed.contains("energy_horizon") && !printed.contains("warning"),
        "{printed}"
    );
    for plot in [
        "wave/waveform.png",
        "spectrum/spectrum.png",
        "ringdown/series.png",
    ] {
        assert!(results.path().join(plot).exists());
    }
    run("cargo run -- run barrier --jumps 40 --order 12 --to 0.1");
    // In a debug build this also has clap check every command's arguments.
    run("cargo run -- completions bash");
    assert!(!run("cargo build").contains("Compiling"));

    // Two processes that both need Symbolica take turns.
    std::fs::write(&file, problem.replace("2*dot(x)", "3*dot(x)")).unwrap();
    let others = [
        "cargo build",
        "cargo show jumps field-1 -n 20",
        "cargo show jumps field-2 -n 20",
    ]
    .map(|script| {
        shell(script, mine)
            .stdout(std::process::Stdio::null())
            .spawn()
            .unwrap()
    });
    assert!(
        others
            .into_iter()
            .all(|mut other| other.wait().unwrap().success())
    );
    let wrong = shell("cargo run -- verify barrier", mine).output().unwrap();
    assert!(wrong.status.code() == Some(1) && text(&wrong).contains("FAILED"));

    std::fs::write(&file, problem.replace("atanh(sigma)", "atanh(sigam)")).unwrap();
    let broken = shell("cargo build", mine).output().unwrap();
    assert!(
        !broken.status.success()
            && text(&broken).contains("barrier.toml:")
            && text(&broken).contains("did you mean `sigma`?")
    );

    std::fs::rename(&file, mine.join("x\ncargo::warning=injected.toml")).unwrap();
    assert!(!text(&shell("cargo build", mine).output().unwrap()).contains("warning: discotex"));
    std::fs::remove_file(mine.join("x\ncargo::warning=injected.toml")).unwrap();
    assert!(!run("cargo run -- list").contains("barrier "));
}
