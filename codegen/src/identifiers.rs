//! The one place where a user's name becomes a Rust identifier.

use std::collections::HashSet;

use proc_macro2::Ident;
use quote::format_ident;

use crate::expression::spelling::spelled;

/// Names that are valid identifiers to `syn`, but are reserved or already used in a kernel.
const TAKEN: [&str; 18] = [
    "gen",
    "T",
    "Some",
    "None",
    "Ok",
    "Err",
    "JumpSequence",
    "f64",
    "std",
    "values",
    "ylm",
    "dylm",
    "binomial",
    "leibniz",
    "derivatives",
    "broken",
    "mean",
    "first_root",
];

/// The identifiers in use in one scope.
pub struct Identifiers(HashSet<String>);

impl Identifiers {
    pub fn avoiding(taken: &[&str]) -> Self {
        Self(
            TAKEN
                .iter()
                .chain(taken)
                .map(|name| (*name).into())
                .collect(),
        )
    }

    /// An unused ASCII identifier that resembles the name as closely as possible.
    pub fn fresh(&mut self, name: &str) -> Ident {
        let plain = |c: char| if c.is_ascii_alphanumeric() { c } else { '_' };
        let mut stem: String = spelled(name).chars().map(plain).collect();
        if !stem.starts_with(|c: char| c.is_ascii_alphabetic()) {
            stem.insert(0, 'n');
        }
        let mut candidate = stem.clone();
        for count in 2.. {
            if syn::parse_str::<Ident>(&candidate).is_ok() && self.0.insert(candidate.clone()) {
                break;
            }
            candidate = format!("{stem}_{count}");
        }
        format_ident!("{candidate}")
    }
}
