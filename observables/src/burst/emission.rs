//! The sum of a burst's modes, with its errors and warnings.

use discotex_solvers::kernel::Mirror;
use discotex_solvers::{Complex64, Error, Result};

use super::radiated::{Radiated, sum_of_modes};
use crate::flux::mode_sum::{ModeSum, Term};
use crate::radiation::strain::{self, Direction};

/// What a burst radiates.
pub struct Emission {
    /// Each mode that was solved, in rising order.
    pub modes: Vec<Radiated>,
    /// Their sum. In a converged sum, its errors cover the multipoles that were left out.
    pub total: Radiated,
    /// Reasons to doubt the result.
    pub warnings: Vec<String>,
    /// The ratio of the energies of successive multipoles beyond the last.
    tail_ratio: f64,
    mirror: Option<Mirror>,
}

impl Emission {
    /// `frequency` is the encounter's characteristic frequency.
    pub(super) fn new(
        sum: ModeSum<Radiated>,
        tolerance: f64,
        frequency: f64,
        mirror: Option<Mirror>,
    ) -> Result<Self> {
        let tail = sum.tail;
        let mut total = sum_of_modes(sum.terms.iter());
        let left_out = [tail.bounds.energy, tail.bounds.angular_momentum];
        total.set_errors(std::array::from_fn(|part| {
            total.total_errors[part] + left_out.as_flattened()[part]
        }));
        let last = sum_of_modes(sum.terms.iter().filter(|one| one.l == total.l));
        for ([_, error], [density, _]) in total.spectrum.iter_mut().zip(&last.spectrum) {
            *error += density * (tail.ratio / (1.0 - tail.ratio));
        }

        let flux = total.flux();
        let cause = sum.cause_of_error();
        let has_unconverged_mode = sum.terms.iter().any(|one| one.limit.is_some());
        let has_no_digit = flux.error > flux.magnitudes().total_energy();
        if has_unconverged_mode && has_no_digit && !sum.is_limited_by_tail() {
            return Err(Error::Computation(format!(
                "the solutions at different resolutions agree in no digit: {cause}"
            )));
        }
        let mut warnings = Vec::new();
        if total.error(frequency) > tolerance * flux.size() {
            warnings.push(format!(
                "the tolerance {tolerance:e} was not met: the relative error is about {:.1e} in the energy and {:.1e} in the angular momentum; {cause}",
                flux.error / flux.size(),
                (total.angular_momentum_error() / total.angular_momentum()).min(1.0)
            ));
        }
        Ok(Self {
            modes: sum.terms,
            total,
            warnings,
            tail_ratio: tail.ratio,
            mirror,
        })
    }

    /// The gravitational strain r(h₊ − ih×) at each time, and its error.
    pub fn strain(&self, direction: Direction) -> (Vec<Complex64>, f64) {
        let count = self.modes.iter().map(|one| one.series.0.len()).max();
        let mut sum = vec![Complex64::ZERO; count.unwrap_or(0)];
        let mut error = 0.0;
        // The amplitudes decay with l as the square root of the energies.
        let decay = self.tail_ratio.sqrt();
        for one in &self.modes {
            let (values, mode_error) = &one.series;
            let harmonics = direction.harmonics(one.mode(), self.mirror);
            for (sum, value) in sum.iter_mut().zip(values) {
                *sum += strain::part(*value, harmonics);
            }
            let peak = values.iter().map(|value| value.norm()).fold(0.0, f64::max);
            let tail = match one.l == self.total.l {
                true => peak * decay / (1.0 - decay),
                false => 0.0,
            };
            error += mode_error * (harmonics[0].norm() + harmonics[1].norm())
                + tail * 2.0 * (f64::from(2 * one.l + 1) / 12.0).sqrt();
        }
        (sum, error)
    }
}
