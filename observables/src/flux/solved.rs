//! One mode of a sum, and how it was found.

use discotex_runtime::ControlFactors;
use discotex_runtime::engine::Limit;

use crate::radiation::flux::Flux;
use crate::radiation::spectrum::Spectrum;
use crate::solve::evolved;
use crate::solve::resolution::Resolution;
use crate::source::Source;

pub struct Solved {
    pub spectrum: Spectrum,
    pub flux: Flux,
    pub factors: Factors,
    /// What kept it from its share of the tolerance, if anything did.
    pub limit: Option<Limit>,
}

pub enum Factors {
    Silent,
    Steady(Resolution),
    Evolved {
        used: ControlFactors,
        warnings: Vec<String>,
    },
}

impl Factors {
    pub fn describe(&self, source: &Source) -> serde_json::Value {
        match self {
            Self::Silent => serde_json::Value::Null,
            Self::Steady(resolution) => resolution.describe(source),
            Self::Evolved { used, .. } => evolved::describe(used),
        }
    }
}
