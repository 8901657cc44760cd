//! The public methods of a [`Problem`].

use num_complex::Complex64;

use super::evolution::{Evolution, Hints};
use super::run::{Request, Run, Solution};
use super::settings::Settings;
use super::spectrum::{Frequency, Spectrum, spectrum};
use super::verify::{Check, verify};
use crate::error::{Error, Result};
use crate::particle::jumps::JumpTable;
use crate::problem::Problem;
use crate::problem::equation::Equation;
use crate::{limits, require};

impl Problem {
    /// The jumps of ∂τᵏ ∂σᵐ Ψ at the time τ = `at`, for m ≤ `jumps` and k ≤ `time_jumps`.
    pub fn jumps(&self, at: f64, jumps: usize, time_jumps: usize) -> Result<JumpTable> {
        require!(
            jumps <= limits::JUMPS,
            "{jumps} jumps are more than the limit of {}",
            limits::JUMPS
        );
        require!(
            time_jumps <= limits::TIME_JUMPS,
            "{time_jumps} time jumps are more than the limit of {}",
            limits::TIME_JUMPS
        );
        JumpTable::with_errors(&Equation::new(self)?, at, jumps, time_jumps)
    }

    /// Sets up an evolution, without taking a step.
    pub fn evolution(&self, settings: &Settings) -> Result<Evolution> {
        Evolution::new(
            &Equation::checked(self, !settings.source_free)?,
            settings,
            &Hints::default(),
        )
    }

    /// Evolves the problem to a tolerance, or with given numerical parameters, and estimates the error.
    pub fn solve(&self, request: &Request) -> Result<Solution> {
        let mut run = Run::new(self, request)?;
        while run.advance()? {}
        run.finish()
    }

    /// The `count` least damped quasinormal frequencies, or as many of them as can be confirmed with
    /// none skipped. Of a mirror pair, the one with Re ω > 0 is given. With an angle, they are those of
    /// its spheroidal l and its m that have Re ω ≥ 0. [`Self::spectrum`] also gives the searched region.
    pub fn quasinormal_modes(&self, count: usize) -> Result<Vec<Frequency>> {
        let spectrum = self.spectrum(count, None)?;
        match (spectrum.region, spectrum.warning) {
            (None, Some(warning)) => Err(Error::Computation(warning)),
            _ => Ok(spectrum.frequencies),
        }
    }

    /// The `count` quasinormal frequencies that are least damped, or nearest to `near`, with the region in which they
    /// were counted. With real coefficients or an angle, the nearest are sought on the same side of the imaginary axis.
    pub fn spectrum(&self, count: usize, near: Option<Complex64>) -> Result<Spectrum> {
        spectrum(&Equation::of_one_harmonic(self)?, count, near)
    }

    /// Compares the jumps, the time jumps and an evolution with the exact solution.
    pub fn verify(&self) -> Result<Vec<Check>> {
        verify(&Equation::new(self)?)
    }
}
