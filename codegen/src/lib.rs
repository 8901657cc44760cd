//! Derives the jump conditions of a wave equation from a TOML file, and emits them as Rust.
//!
//! Call [`build`] from a build script:
//!
//! ```no_run
//! fn main() -> Result<(), discotex_codegen::Error> {
//!     discotex_codegen::build("problems")
//! }
//! ```
//!
//! The crate then depends on `discotex-runtime`, and gets a function `problems()` from
//!
//! ```text
//! include!(concat!(env!("OUT_DIR"), "/problems.rs"));
//! ```
//!
//! Deriving uses Symbolica, which has its own licence: see `NOTICE.md`.

#![forbid(unsafe_code)]
#![warn(missing_docs)]
#![cfg_attr(not(feature = "derive"), allow(dead_code))]

/// Stage 1: TOML → expressions, as they were written.
mod problem;

/// Stage 2: → operator, worldline, jumps and schemes.
#[cfg(feature = "derive")]
mod derive;

/// Stage 3: → real arithmetic with shared subexpressions.
mod graph;

/// Stage 4: → tokens.
#[cfg(feature = "derive")]
mod emit;

/// Stage 5: → files, where they are stale.
mod fresh;

mod error;
mod expression;
mod identifiers;
mod limits;
#[cfg(feature = "derive")]
mod show;

use std::path::Path;

use proc_macro2::TokenStream;

pub use error::Error;
use problem::Problem;

/// Generates the kernel of each `.toml` file in a folder, into `OUT_DIR`. Only problems that have
/// changed since the last build are derived.
pub fn build(problems: impl AsRef<Path>) -> Result<(), Error> {
    let problems = problems.as_ref().into();
    fresh::Project {
        problems,
        extra: None,
        generated: None,
    }
    .build()
}

type Format = fn(TokenStream) -> Result<String, Error>;

/// Turns one problem into the Rust source of its kernel; with none, gives that of the schemes.
#[cfg(feature = "derive")]
fn generate(problem: Option<Problem>, format: Format) -> Result<String, Error> {
    use derive::schemes::{EXPLICIT_ORDERS, HERMITE_ORDERS, Rule};
    match problem {
        Some(problem) => derive::in_turn(&problem.files[0].display().to_string(), move || {
            format(emit::kernel(&derive::derive(&problem)?))
        }),
        None => derive::in_turn("the schemes", move || {
            let hermite: Result<Vec<_>, _> = HERMITE_ORDERS.map(Rule::hermite).collect();
            let explicit: Result<Vec<_>, _> = EXPLICIT_ORDERS.map(Rule::explicit).collect();
            format(emit::schemes(&hermite?, &explicit?))
        }),
    }
}

#[cfg(not(feature = "derive"))]
fn generate(problem: Option<Problem>, _: Format) -> Result<String, Error> {
    let subject = problem.map_or("the schemes".into(), |p| p.files[0].display().to_string());
    Err(Error::new(format!(
        "the kernel of {subject} is stale or missing, and this build cannot derive it; \
         run `cargo regen`, or build with the default features"
    )))
}

/// What the `discotex` package, its tests and this package's command use. It may change with any
/// release.
#[doc(hidden)]
pub mod internal {
    use super::{Error, Path, Problem, problem::Document};
    pub use crate::fresh::Project;
    #[cfg(feature = "derive")]
    pub use crate::show::{Subject, show};

    /// Reads and checks a problem file, with no algebra, and gives its fingerprint.
    pub fn read(path: &Path, bytes: &[u8]) -> Result<String, Error> {
        Ok(Problem::new(&Document::parse(path, bytes)?)?.fingerprint)
    }
}
