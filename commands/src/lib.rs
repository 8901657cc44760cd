//! The commands of `discotex`: [`main`] reads the command line, runs one command and prints its
//! report. It is given its problems, so an edited problem does not recompile this crate.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod arguments;
mod commands;
mod failure;
mod input;
mod output;

use std::ffi::OsString;
use std::io::{ErrorKind, Write};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use clap::{CommandFactory, Parser};
use discotex_observables::Catalogue;
use discotex_runtime::{Problem, interrupt};
use serde_json::json;

use self::commands::sweep::Role;
use self::commands::{
    burst, converge, flux, jumps, list, paper, qnm, run, self_force, sweep, verify, waveform,
};
pub use self::failure::Failure;
use self::failure::Result;
use self::output::report::Report;

/// Wave equations with a moving point source, and the fluxes, waveforms and self-force of a small
/// body that orbits a black hole. Units are G = c = M = 1.
#[derive(Parser)]
#[command(
    name = "discotex",
    version,
    after_help = "Example:\n  discotex flux --field gravity --p 10 --e 0.3"
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Print one JSON object, and nothing else, on standard output
    #[arg(long, global = true)]
    json: bool,
    /// Use at most this many threads [default: one for each core]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
}

#[derive(clap::Subcommand)]
enum Command {
    /// List the problems in this build, with their parameters
    #[command(after_help = "Example:\n  discotex list --json")]
    List,
    Verify(verify::Arguments),
    Jumps(jumps::Arguments),
    Run(run::Arguments),
    Converge(converge::Arguments),
    Qnm(qnm::Arguments),
    Flux(flux::Arguments),
    SelfForce(self_force::Arguments),
    Waveform(waveform::Arguments),
    Burst(burst::Arguments),
    Sweep(sweep::Arguments),
    Paper(paper::Arguments),
    /// Print a completion script for a shell
    #[command(after_help = "Example:\n  source <(discotex completions bash)")]
    Completions {
        shell: clap_complete::Shell,
    },
}

/// A pool of the threads that were asked for.
fn threads(cli: &Cli, role: Role) -> rayon::ThreadPoolBuilder {
    let threads = cli
        .threads
        .map(usize::from)
        .or((role != Role::Alone).then_some(1));
    rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0))
}

fn no_threads(error: rayon::ThreadPoolBuildError) -> Failure {
    Failure::Computation(format!("cannot start the threads: {error}"))
}

fn execute(problems: Vec<Problem>, cli: &Cli) -> Result<Report> {
    discotex_runtime::engine::requested_vector_set()?;
    let catalogue = &Catalogue::new(problems)?;
    match &cli.command {
        Command::List => Ok(list::execute(catalogue)),
        Command::Verify(arguments) => verify::execute(catalogue, arguments),
        Command::Jumps(arguments) => jumps::execute(catalogue, arguments),
        Command::Run(arguments) => run::execute(catalogue, arguments),
        Command::Converge(arguments) => converge::execute(catalogue, arguments),
        Command::Qnm(arguments) => qnm::execute(catalogue, arguments),
        Command::Flux(arguments) => flux::execute(catalogue, arguments),
        Command::SelfForce(arguments) => self_force::execute(catalogue, arguments),
        Command::Waveform(arguments) => waveform::execute(catalogue, arguments),
        Command::Burst(arguments) => burst::execute(catalogue, arguments),
        Command::Sweep(arguments) => sweep::execute(catalogue, arguments),
        Command::Paper(arguments) => paper::execute(catalogue, arguments),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(*shell, &mut Cli::command(), "discotex", &mut script);
            let script = String::from_utf8_lossy(&script);
            Ok(Report::new(json!({ "script": script }), script.trim_end()))
        }
    }
}

/// What is wrong with a command line, without the advice.
fn cause(error: &clap::Error) -> String {
    let message = error.to_string();
    message
        .split("\n\n")
        .next()
        .unwrap_or_default()
        .trim_start_matches("error: ")
        .into()
}

/// Ends the process with the help that was asked for, or with what is wrong with the command line.
fn refuse(error: &clap::Error, words: &[OsString], role: Role) -> ! {
    if error.use_stderr() && role.reports() && words.iter().any(|word| word == "--json") {
        let object = json!({ "error": cause(error), "warnings": [] });
        // The cause goes to standard error as well.
        let _ = writeln!(std::io::stdout(), "{object}");
    }
    error.exit()
}

/// Runs a command for a program that embeds them, on threads of its own, and gives what `--json` prints.
/// It ends soon after the flag is raised. A sweep in which only some rows fail is a result.
pub fn call(problems: Vec<Problem>, words: &[OsString], stop: Arc<AtomicBool>) -> Result<String> {
    let cli = Cli::try_parse_from(words).map_err(|error| Failure::Input(cause(&error)))?;
    let pool = threads(&cli, Role::Alone).start_handler(move |_| interrupt::heed(stop.clone()));
    let report = pool
        .build()
        .map_err(no_threads)?
        .install(|| execute(problems, &cli))?;
    serde_json::to_string(&report.into_json())
        .map_err(|error| Failure::Computation(error.to_string()))
}

/// Runs a command line as the whole work of this process, on the given problems. Gives its exit status.
pub fn main(problems: Vec<Problem>, words: &[OsString]) -> u8 {
    let role = Role::of_this_process();
    let cli = Cli::try_parse_from(words).unwrap_or_else(|error| refuse(&error, words, role));
    // Only a sweep is shared between the processes of a job.
    let reports = role.reports() || !matches!(cli.command, Command::Sweep(_));
    let started = threads(&cli, role)
        .use_current_thread()
        .build_global()
        .map_err(no_threads);
    let mut report = started
        .and_then(|()| execute(problems, &cli))
        .unwrap_or_else(|failure| Report {
            json: match reports {
                true => json!({ "error": failure.to_string() }),
                false => json!(null),
            },
            failure: Some(failure),
            ..Report::default()
        });
    let printed = report.print(cli.json, std::io::stdout().lock());
    if let Err(error) = printed
        && error.kind() != ErrorKind::BrokenPipe
    {
        report.failure = Some(Failure::Computation(format!(
            "cannot print the result: {error}"
        )));
    }
    report
        .warnings
        .iter()
        .for_each(|warning| output::note("warning", warning));
    report.failure.map_or(0, |failure| {
        output::note("error", &failure.to_string());
        failure.status()
    })
}
