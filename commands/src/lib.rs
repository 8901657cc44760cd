//! The commands of `discotex`. A [`Command`] is a request, which the command line ([`main`]) reads
//! with clap and the Python package with serde. Both then call [`Command::execute`], where every
//! check is made, so they refuse and warn alike.
//!
//! The problems are passed in, so an edited problem does not recompile this crate.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod arguments;
mod commands;
mod failure;
mod input;
mod output;
mod signals;

use std::ffi::OsString;
use std::io::{ErrorKind, Write};

use clap::{CommandFactory, Parser};
use discotex_observables::{Catalogue, Shorthand};
use discotex_solvers::{Problem, require};
use serde_json::json;

pub use self::commands::burst::{Burst, BurstOptions, burst};
pub use self::commands::self_consistent::self_consistent;
pub use self::commands::self_force::{ForceAtPoint, SelfForce, self_force};
use self::commands::sweep::Role;
use self::commands::{
    burst, converge, flux, jumps, list, orbit, paper, qnm, run, self_consistent, self_force, sweep,
    verify, waveform,
};
pub use self::failure::Failure;
use self::failure::Result;
pub use self::output::json::Json;
use self::output::report::Report;
pub use self::output::strain::Strain;
pub use self::output::totals::{TotalErrors, Totals};

const MOST_THREADS: usize = 1024;

/// The problem files that each value of `--field` is short for.
pub const FIELDS: &[Shorthand] = &[
    ("gravity", &["zerilli", "regge-wheeler"], "teukolsky"),
    ("scalar", &["schwarzschild-scalar"], "teukolsky-scalar"),
];

/// Wave equations with a moving point source, and the fluxes, waveforms and self-force of a
/// particle that orbits a black hole. Units are G = c = M = 1.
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
    /// Use at most this many threads, up to 1024 [default: one for each core]
    #[arg(long, global = true, value_name = "N")]
    threads: Option<usize>,
}

// A request. A doc comment here would become the program's help.
#[allow(missing_docs)]
#[derive(clap::Subcommand, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Command {
    /// List the problems in this build, with their parameters
    #[command(after_help = "Example:\n  discotex list --json")]
    List {},
    #[serde(skip)]
    Verify(verify::Arguments),
    Jumps(jumps::Arguments),
    Run(run::Arguments),
    #[serde(skip)]
    Converge(converge::Arguments),
    Qnm(qnm::Arguments),
    Orbit(orbit::Arguments),
    Flux(flux::Arguments),
    SelfForce(self_force::Arguments),
    SelfConsistent(self_consistent::Arguments),
    Waveform(waveform::Arguments),
    Burst(burst::Arguments),
    Sweep(sweep::Arguments),
    #[serde(skip)]
    Paper(paper::Arguments),
    /// Print a completion script for a shell
    #[command(after_help = "Example:\n  source <(discotex completions bash)")]
    #[serde(skip)]
    Completions {
        shell: clap_complete::Shell,
    },
}

impl Command {
    /// Carries out the request on rayon's current pool, and gives what `--json` prints. A sweep is
    /// done by this process alone, and is a result even if some of its rows fail.
    pub fn execute(&self, catalogue: &Catalogue) -> Result<Json> {
        let mut report = self.report(catalogue, Role::Alone)?;
        match (self, report.failure.take()) {
            (Self::SelfConsistent(_), Some(failure)) => Err(failure),
            _ => Ok(report.into_json()),
        }
    }

    fn report(&self, catalogue: &Catalogue, role: Role) -> Result<Report> {
        discotex_solvers::engine::requested_vector_set()?;
        match self {
            Self::List {} => Ok(list::execute(catalogue)),
            Self::Verify(arguments) => verify::execute(catalogue, arguments),
            Self::Jumps(arguments) => jumps::execute(catalogue, arguments),
            Self::Run(arguments) => run::execute(catalogue, arguments),
            Self::Converge(arguments) => converge::execute(catalogue, arguments),
            Self::Qnm(arguments) => qnm::execute(catalogue, arguments),
            Self::Orbit(arguments) => orbit::execute(catalogue, arguments),
            Self::Flux(arguments) => flux::execute(catalogue, arguments),
            Self::SelfForce(arguments) => self_force::execute(catalogue, arguments),
            Self::SelfConsistent(arguments) => self_consistent::execute(catalogue, arguments),
            Self::Waveform(arguments) => waveform::execute(catalogue, arguments),
            Self::Burst(arguments) => burst::execute(catalogue, arguments),
            Self::Sweep(arguments) => sweep::execute(catalogue, arguments, role),
            Self::Paper(arguments) => paper::execute(catalogue, arguments),
            Self::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(*shell, &mut Cli::command(), "discotex", &mut script);
                let script = String::from_utf8_lossy(&script);
                Ok(Report::new(&json!({ "script": script }), script.trim_end()))
            }
        }
    }
}

/// Checks a number of threads, and has `start` build a pool of them. The default is one for each core.
pub fn start_threads<T>(
    count: Option<usize>,
    start: impl FnOnce(rayon::ThreadPoolBuilder) -> std::result::Result<T, rayon::ThreadPoolBuildError>,
) -> Result<T> {
    require!(
        count.is_none_or(|count| (1..=MOST_THREADS).contains(&count)),
        "--threads must be from 1 to {MOST_THREADS}"
    );
    start(rayon::ThreadPoolBuilder::new().num_threads(count.unwrap_or(0)))
        .map_err(|error| Failure::Computation(format!("cannot start the threads: {error}")))
}

/// Ends the process with the help that was asked for, or with what is wrong with the command line.
fn refuse(error: &clap::Error, words: &[OsString], role: Role) -> ! {
    if error.use_stderr() && role.reports() && words.iter().any(|word| word == "--json") {
        let message = error.to_string();
        let cause = message.split("\n\n").next().unwrap_or_default();
        let object = json!({ "error": cause.trim_start_matches("error: "), "warnings": [] });
        // The cause goes to standard error as well.
        let _ = writeln!(std::io::stdout(), "{object}");
    }
    error.exit()
}

/// Runs a command line as the whole work of this process, on the given problems. Gives its exit status.
pub fn main(problems: Vec<Problem>, words: &[OsString]) -> u8 {
    let role = Role::of_this_process();
    let cli = Cli::try_parse_from(words).unwrap_or_else(|error| refuse(&error, words, role));
    // Only a sweep is shared between the processes of a job.
    let reports = role.reports() || !matches!(cli.command, Command::Sweep(_));
    let threads = cli.threads.or((role != Role::Alone).then_some(1));
    let mut report = start_threads(threads, |pool| pool.use_current_thread().build_global())
        .and_then(|()| cli.command.report(&Catalogue::new(problems, FIELDS)?, role))
        .unwrap_or_else(|failure| Report {
            json: json!(reports.then(|| json!({ "error": failure.to_string() }))),
            failure: Some(failure),
            ..Report::default()
        });
    if let Err(error) = report.print(cli.json, std::io::stdout().lock())
        && error.kind() != ErrorKind::BrokenPipe
    {
        let cause = format!("cannot print the result: {error}");
        report.failure = Some(Failure::Computation(cause));
    }
    report.print_diagnostics();
    report.failure.map_or(0, |failure| failure.status())
}
