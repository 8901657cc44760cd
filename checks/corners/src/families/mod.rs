//! The kinds of case. Each draws its parameters, runs some commands and compares their results.

mod burst;
mod flux;
mod inclined;
mod qnm;
mod run;
mod self_consistent;
mod self_force;
mod waveform;

use crate::case::{Case, Result};
use crate::draw::Draw;

pub struct Family {
    pub name: &'static str,
    /// Its number of cases in each round of seeds. A slow family has none, and is run by name.
    pub weight: usize,
    pub case: fn(&mut Draw, &mut Case) -> Result,
}

#[rustfmt::skip]
pub const FAMILIES: &[Family] = &[
    Family { name: "flux", weight: 8, case: flux::case },
    Family { name: "waveform", weight: 3, case: waveform::case },
    Family { name: "burst", weight: 1, case: burst::case },
    Family { name: "self-force", weight: 2, case: self_force::case },
    Family { name: "qnm", weight: 2, case: qnm::case },
    Family { name: "run", weight: 4, case: run::case },
    Family { name: "self-consistent", weight: 0, case: self_consistent::case },
    Family { name: "inclined", weight: 0, case: inclined::case },
];
