//! Runs the cases in parallel, and prints each fault and a table of the families.

use std::ops::Range;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use rayon::prelude::*;

use crate::case::{Case, Failure};
use crate::draw::Draw;
use crate::families::{FAMILIES, Family};

/// No unwarned difference may be above this many times the estimates.
const LARGEST_RATIO: f64 = 3.0;
/// Fewer than one case in so many may warn.
const CASES_PER_WARNING: usize = 20;

/// Run seeded cases, and fail if an error estimate does not hold
#[derive(clap::Args)]
pub struct Arguments {
    /// Run one case for each of these seeds
    #[arg(long, value_name = "FROM..TO", value_parser = seeds)]
    seeds: Range<u64>,
    /// Run this family on every seed [default: the families take turns, by their weights]
    #[arg(long, value_name = "NAME", value_parser = family)]
    family: Option<&'static Family>,
    /// Print every case, and not only faults and warnings
    #[arg(long)]
    verbose: bool,
    /// Count a command that takes longer than this as failed
    #[arg(long, value_name = "SECONDS", default_value_t = 600)]
    time_limit: u64,
    /// Run so many cases at once
    #[arg(long, value_name = "N", default_value_t = 1)]
    jobs: usize,
}

fn seeds(text: &str) -> Result<Range<u64>, String> {
    let ends = text.split_once("..");
    let range = ends.and_then(|(from, to)| Some(from.parse().ok()?..to.parse().ok()?));
    range
        .filter(|range| !range.is_empty())
        .ok_or_else(|| "give a range such as 0..100".into())
}

fn family(name: &str) -> Result<&'static Family, String> {
    let names: Vec<_> = FAMILIES.iter().map(|family| family.name).collect();
    let found = FAMILIES.iter().find(|family| family.name == name);
    found.ok_or_else(|| format!("the families are {}", names.join(", ")))
}

/// The family whose turn it is at a seed.
fn family_of(seed: u64) -> &'static Family {
    let turns: Vec<_> = FAMILIES
        .iter()
        .flat_map(|family| std::iter::repeat_n(family, family.weight))
        .collect();
    turns[seed as usize % turns.len()]
}

struct Outcome {
    family: &'static str,
    has_failed: bool,
    is_warned: bool,
    ratio: f64,
    seconds: f64,
}

impl Outcome {
    fn is_wrong(&self) -> bool {
        !self.is_warned && self.ratio > LARGEST_RATIO
    }
}

fn run(family: &'static Family, seed: u64, arguments: &Arguments) -> Result<Outcome, Failure> {
    let start = Instant::now();
    let mut case = Case::new(Duration::from_secs(arguments.time_limit))?;
    let failure = (family.case)(&mut Draw::new(family.name, seed), &mut case)
        .err()
        .or_else(|| case.worst.is_none().then(|| "nothing was compared".into()));
    let worst = case.worst.unwrap_or_default();
    let outcome = Outcome {
        family: family.name,
        has_failed: failure.is_some(),
        is_warned: case.warning.is_some(),
        ratio: worst.ratio,
        seconds: start.elapsed().as_secs_f64(),
    };
    let verdict = match (&failure, &case.warning) {
        (Some(failure), _) => format!("FAILED: {failure}"),
        (None, Some(warning)) => format!("warned: {warning}"),
        (None, None) if outcome.is_wrong() => "WRONG".into(),
        (None, None) if arguments.verbose => "ok".into(),
        (None, None) => return Ok(outcome),
    };
    println!(
        "{} {seed} ({:.2} s) {verdict}\n    {}\n    ratio {:.2} in {}",
        family.name,
        outcome.seconds,
        case.commands.join("\n    "),
        worst.ratio,
        worst.description
    );
    Ok(outcome)
}

fn print_row(name: &str, outcomes: &[&Outcome]) {
    let count = |test: fn(&Outcome) -> bool| outcomes.iter().filter(|one| test(one)).count();
    let worst = |is_warned: bool| {
        let some = outcomes.iter().filter(|one| one.is_warned == is_warned);
        some.map(|one| one.ratio).fold(0.0, f64::max)
    };
    println!(
        "| {name} | {} | {} | {} | {} | {:.2} | {:.2} | {:.0} |",
        outcomes.len(),
        count(|one| one.has_failed),
        count(Outcome::is_wrong),
        count(|one| one.is_warned),
        worst(false),
        worst(true),
        outcomes.iter().map(|one| one.seconds).sum::<f64>()
    );
}

fn outcomes(arguments: &Arguments) -> Result<Vec<Outcome>, Failure> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(arguments.jobs);
    let one = |seed: u64| {
        let family = arguments.family.unwrap_or_else(|| family_of(seed));
        run(family, seed, arguments)
    };
    let pool = pool.build().map_err(|error| error.to_string())?;
    pool.install(|| arguments.seeds.clone().par_bridge().map(one).collect())
}

pub fn execute(arguments: &Arguments) -> ExitCode {
    let outcomes = match outcomes(arguments) {
        Ok(outcomes) => outcomes,
        Err(failure) => {
            eprintln!("error: {failure}");
            return ExitCode::FAILURE;
        }
    };
    println!(
        "\n| family | cases | failed | wrong | warned | worst ratio | worst warned ratio | seconds |"
    );
    println!("|---|---|---|---|---|---|---|---|");
    for family in FAMILIES {
        let own: Vec<_> = outcomes
            .iter()
            .filter(|one| one.family == family.name)
            .collect();
        if !own.is_empty() {
            print_row(family.name, &own);
        }
    }
    print_row("all", &outcomes.iter().collect::<Vec<_>>());
    let warned = outcomes.iter().filter(|one| one.is_warned).count();
    let has_fault = outcomes.iter().any(|one| one.has_failed || one.is_wrong());
    ExitCode::from(u8::from(
        has_fault || warned * CASES_PER_WARNING >= outcomes.len(),
    ))
}
