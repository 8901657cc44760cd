//! Where the field is watched.

use discotex_runtime::{Evolution, Sample, Side};

use crate::arguments::number;
use crate::failure::{Failure, Result};
use crate::output::table::short;

#[derive(Clone, Copy)]
pub enum Observer {
    At(f64),
    Particle,
}

impl Observer {
    pub fn parse(text: &str) -> std::result::Result<Self, String> {
        if text.eq_ignore_ascii_case("particle") {
            return Ok(Self::Particle);
        }
        number(text)
            .map(Self::At)
            .map_err(|cause| format!("{cause}, nor `particle`"))
    }

    pub fn json(self) -> serde_json::Value {
        match self {
            Self::At(position) => position.into(),
            Self::Particle => "particle".into(),
        }
    }

    /// A name for each of its samples.
    pub fn labels(self, space: &str) -> Vec<String> {
        match self {
            Self::At(position) => vec![format!("{space}={}", short(position))],
            Self::Particle => vec!["particle_below".into(), "particle_above".into()],
        }
    }

    /// The field at a position, or its limits at the particle from below and from above.
    pub fn samples(self, evolution: &Evolution) -> Result<Vec<Sample>> {
        match self {
            Self::At(position) => Ok(vec![evolution.sample(position)?]),
            Self::Particle => {
                let limits = [Side::Below, Side::Above].map(|side| evolution.limit(side));
                let both: Option<_> = limits.into_iter().collect();
                both.ok_or(Failure::Input(
                    "this evolution has no particle to observe".into(),
                ))
            }
        }
    }
}
