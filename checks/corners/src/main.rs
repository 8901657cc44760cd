//! The corner study: seeded cases near every limit that the manual states.
//!
//! `corners study` runs them. `corners discotex ARGS` is the `discotex` command with the problems of
//! `problems/` added. Every case runs that command in a process of its own, so a failure can be
//! repeated from the line that the study prints.

mod case;
mod draw;
mod families;
mod orbit;
mod study;

use std::process::ExitCode;

use clap::Parser;

include!(concat!(env!("OUT_DIR"), "/problems.rs"));

#[derive(Parser)]
#[command(about, after_help = "`corners discotex ARGS` runs one command.")]
enum Command {
    Study(study::Arguments),
}

fn main() -> ExitCode {
    let words: Vec<_> = std::env::args_os().collect();
    if words.get(1).is_some_and(|word| word == "discotex") {
        let problems = discotex::internal::problems(problems());
        return discotex_commands::main(problems, &words[1..]).into();
    }
    let Command::Study(arguments) = Command::parse();
    study::execute(&arguments)
}
