//! Quasinormal frequencies.
//!
//! The eigenvalues of a coarse grid are only guesses: many are spurious, and overtones lose their
//! digits. Each is followed to a zero of the mismatch between the two edges' own solutions, which are
//! carried by Taylor series. A frequency counts only if a second path finds it again.

mod guess;
mod path;
mod shoot;

use num_complex::Complex64;

use self::guess::Outlook;
use self::path::Paths;
use crate::error::Result;
use crate::problem::coupling::Slot;
use crate::problem::equation::Equation;
use crate::problem::kernel::Side;
use crate::problem::separation::Separation;
use crate::{limits, require};

/// Two paths must agree to this share of a frequency, and no further ones are tried below this.
const GENUINE: f64 = 1e-6;
const SHARP: f64 = 1e-10;
/// The estimate over their distance, and its floor.
const MARGIN: f64 = 4.0;
const ROUNDING: f64 = 2e-14;
/// A guess may be this much more damped than the mode that it leads to.
const SLACK: f64 = 1.25;
const MOST_GUESSES: usize = 250;
/// Within this angle of the negative imaginary axis lies the branch cut of the late-time tails.
const CUT: f64 = 1e-3;

/// A free oscillation exp(−iωt).
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Frequency {
    /// ω, which is conjugate to t.
    pub omega: Complex64,
    /// An estimate of its absolute error.
    pub error: f64,
}

impl Frequency {
    /// What the frequencies are sorted by. Those that do not decay go by their size.
    fn rank(&self) -> [f64; 2] {
        let is_steady = self.omega.im.abs() <= self.error;
        [
            if is_steady { 0.0 } else { -self.omega.im },
            self.omega.re.abs(),
        ]
    }

    fn is_near(&self, omega: Complex64, error: f64) -> bool {
        (self.omega - omega).norm() <= 10.0 * (self.error + error)
    }
}

fn sort(frequencies: &mut [Frequency]) {
    frequencies.sort_by(|a, b| {
        a.rank()
            .partial_cmp(&b.rank())
            .unwrap_or(std::cmp::Ordering::Equal)
    });
}

/// A frequency in τ, with the angular eigenvalue that goes with it.
#[derive(Clone, Copy)]
struct Tuning {
    omega: Complex64,
    eigenvalue: Complex64,
}

impl Tuning {
    /// The derivative in σ that an entry multiplies, and its factor there.
    fn on(self, slot: &Slot) -> (usize, Complex64) {
        slot.separated(self.omega, self.eigenvalue)
    }
}

struct Search<'a> {
    /// With the l that is wanted, if the field has an angle.
    separation: Option<(Separation, usize)>,
    equation: &'a Equation,
    paths: Paths<'a>,
    /// A frequency of the problem's own size, in τ.
    unit: f64,
    found: Vec<Frequency>,
}

/// The `count` least damped frequencies, or as many as are found.
pub fn frequencies(equation: &Equation, count: usize) -> Result<Vec<Frequency>> {
    require!(
        (1..=limits::FREQUENCIES).contains(&count),
        "the number of frequencies must be from 1 to {}, not {count}",
        limits::FREQUENCIES
    );
    let outlook = Outlook::new(equation)?;
    let mut search = Search {
        separation: Separation::of(&equation.problem, 0)?
            .zip(equation.coupling.truncation.map(|kept| kept.l)),
        equation,
        paths: Paths::new(equation, &outlook.mesh),
        unit: outlook.unit,
        found: Vec::new(),
    };
    let vague = |omega: Complex64| Frequency {
        omega,
        error: 1e-7 * omega.norm(),
    };
    let mut guesses: Vec<_> = outlook
        .guesses
        .into_iter()
        .filter(|&omega| search.admits(omega))
        .map(vague)
        .collect();
    sort(&mut guesses);
    for guess in guesses.into_iter().take(MOST_GUESSES) {
        let last = search.found.get(count - 1).map(Frequency::rank);
        if last.is_some_and(|[damping, size]| {
            guess.rank() > [damping.max(SLACK * damping), SLACK * size]
        }) {
            break;
        }
        crate::interrupt::check()?;
        search.follow(guess.omega);
    }
    // Overtones that the grid has lost continue the row of those before them.
    for index in 1..2 * count {
        crate::interrupt::check()?;
        for back in 1..=index.min(2 * equation.fields()) {
            if let (Some(last), Some(before)) =
                (search.found.get(index), search.found.get(index - back))
            {
                search.follow(2.0 * last.omega - before.omega);
            }
        }
    }
    let lapse = equation.chart_slopes(equation.near(Side::Below, 0.5))[0];
    let found = &search.found;
    let is_twin = |one: &Frequency| {
        one.omega.re < 0.0
            && found
                .iter()
                .any(|other| other.is_near(-one.omega.conj(), one.error))
    };
    let in_t = |one: &Frequency| Frequency {
        omega: one.omega / lapse,
        error: one.error / lapse,
    };
    Ok(found
        .iter()
        .filter(|one| !is_twin(one))
        .take(count)
        .map(in_t)
        .collect())
}

impl Search<'_> {
    /// With real coefficients, the left half of the plane mirrors the right. With an angle, it
    /// belongs to −m.
    fn admits(&self, omega: Complex64) -> bool {
        let has_cut = [Side::Below, Side::Above]
            .into_iter()
            .any(|edge| self.equation.is_irregular(edge));
        let is_on_cut = omega.re.abs() <= CUT * omega.norm() && omega.im < 0.0
            || omega.norm() < 1e-6 * self.unit;
        !(has_cut && is_on_cut)
            && (omega.re >= 0.0 || self.equation.shape().is_complex && self.separation.is_none())
    }

    fn tuning(&self, omega: Complex64) -> Option<Tuning> {
        let eigenvalue = match &self.separation {
            Some((separation, l)) => separation.eigenvalue(*l, omega)?,
            None => Complex64::ZERO,
        };
        Some(Tuning { omega, eigenvalue })
    }

    /// Keeps the frequency that a guess leads to, if there is one.
    fn follow(&mut self, guess: Complex64) {
        let mut best: Option<Frequency> = None;
        let tune = |omega: Complex64| self.tuning(omega);
        for pair in (0..path::CHOICES).step_by(2) {
            let zero = |choice: usize, near: Complex64| {
                shoot::zero(
                    self.equation,
                    &self.paths.new_pair(choice, tune(near)?)?,
                    &tune,
                    near,
                    self.unit,
                )
            };
            let near = best.map_or(guess, |best| best.omega);
            let Some(paths) = tune(near).and_then(|near| self.paths.new_pair(pair, near)) else {
                continue;
            };
            let Some(rough) = shoot::zero(self.equation, &paths, &tune, near, self.unit) else {
                break;
            };
            if self
                .found
                .iter()
                .any(|known| known.is_near(rough.omega, 1e-9 * self.unit))
            {
                return;
            }
            // Both paths are laid for the frequency itself, and not for the guess.
            let both = zero(pair, rough.omega).zip(zero(pair + 1, rough.omega));
            let found = both.map(|(first, second)| Frequency {
                omega: (first.omega + second.omega) / 2.0,
                error: MARGIN * (first.omega - second.omega).norm()
                    + first.error.max(second.error)
                    + ROUNDING * first.omega.norm().max(self.unit),
            });
            best = found
                .into_iter()
                .chain(best)
                .min_by(|a, b| a.error.total_cmp(&b.error));
            if best.is_some_and(|best| best.error < SHARP * best.omega.norm()) {
                break;
            }
        }
        let Some(mut found) =
            best.filter(|best| best.error <= GENUINE * best.omega.norm().max(self.unit))
        else {
            return;
        };
        if !self.equation.shape().is_complex {
            found.omega.re = if found.omega.re.abs() <= found.error {
                0.0
            } else {
                found.omega.re.abs()
            };
        }
        if self.admits(found.omega)
            && !self
                .found
                .iter()
                .any(|known| known.is_near(found.omega, found.error))
        {
            self.found.push(found);
            sort(&mut self.found);
        }
    }
}
