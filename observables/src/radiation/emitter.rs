//! The energy that a mode's waves carry.

use discotex_runtime::{Problem, Result};
use num_complex::Complex64;

use crate::source::Source;
use crate::source::mode::Mode;

/// One frequency of a mode.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Wave {
    /// Of the first field, at infinity when u = 0.
    pub amplitude: Complex64,
    /// The power to infinity, and into the horizon.
    pub energy: [f64; 2],
}

pub struct Emitter {
    pub mode: Mode,
    problem: Problem,
    /// The power of a field whose problem does not state it.
    normalisation: f64,
    /// Two, if the mode −m is to be included.
    weight: f64,
}

impl Emitter {
    pub fn new(source: &Source, mode: Mode) -> Result<Self> {
        Ok(Self {
            mode,
            problem: source.problem(mode)?,
            normalisation: source.field.normalisation(mode),
            weight: if source.subject.is_mirrored() && mode.m != 0 {
                2.0
            } else {
                1.0
            },
        })
    }

    /// From each field's amplitude at infinity and at the horizon.
    pub fn wave(&self, omega: f64, fields: &[[Complex64; 2]]) -> Wave {
        let (mut energy, stated) = ([0.0; 2], self.problem.power(omega));
        for (index, psi) in fields
            .as_flattened()
            .iter()
            .enumerate()
            .filter(|_| omega != 0.0)
        {
            let power = stated.get(index).unwrap_or(&self.normalisation);
            energy[index % 2] += self.weight * power * omega * omega * psi.norm_sqr();
        }
        Wave {
            amplitude: fields[0][0],
            energy,
        }
    }
}
