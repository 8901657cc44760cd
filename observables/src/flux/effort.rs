//! Chooses the number of samples of the orbit and the accuracy of the radial steps for a batch of harmonics,
//! and raises either until the measured errors are small enough.

use discotex_solvers::engine::{Discretisation, Period};

use crate::solve::harmonics::SolvedHarmonic;

/// The tightest and the loosest relative error of a radial step.
const ACCURACIES: [f64; 2] = [f64::EPSILON / 16.0, 1e-6];
/// The first accuracy, over the relative error that the mode may have.
const FIRST_ACCURACY: f64 = 2e-5;
/// The next accuracy is this fraction of the one that would just have sufficed, within these multiples of the last.
const SAFETY: f64 = 0.1;
const CHANGES: [f64; 2] = [1e-4, 30.0];
/// The first attempt takes so many samples for each Fourier index of the integrand, and so many besides.
const SAMPLES_PER_INDEX: f64 = 1.25;
const FEWEST_SAMPLES: f64 = 33.0;

/// Where the aliasing error is this far below what is allowed, the next batch takes this fraction of the samples.
const AMPLE_MARGIN: f64 = 1e6;
const RELAXATION: f64 = 0.8;

/// The errors that a batch of harmonics may have: from aliasing, and as much again from the radial steps.
#[derive(Clone, Copy)]
pub struct Allowance {
    /// At both boundaries together.
    pub total: f64,
    /// At infinity, and at the horizon.
    pub each: [f64; 2],
    /// The target at each boundary, so that the weaker flux has about as many digits as the stronger.
    pub aims: [f64; 2],
}

impl Allowance {
    /// The least ratio of what is allowed to some errors at the two boundaries.
    fn margin(self, errors: [f64; 2]) -> f64 {
        let all = [
            (self.total, errors[0] + errors[1]),
            (self.each[0], errors[0]),
            (self.each[1], errors[1]),
        ];
        let ratios = all.into_iter().filter(|(_, error)| *error > 0.0);
        ratios
            .map(|(allowed, error)| allowed / error)
            .fold(f64::INFINITY, f64::min)
    }
}

/// The resolution that the harmonics so far have needed.
#[derive(Clone, Copy)]
pub struct EffortController {
    /// For the waves at infinity, and for those at the horizon.
    pub accuracy: [f64; 2],
    /// A factor on the samples of the first attempt.
    oversampling: f64,
}

impl EffortController {
    /// For a mode that may have this relative error.
    pub fn new(relative: f64) -> Self {
        Self {
            accuracy: [(FIRST_ACCURACY * relative).clamp(ACCURACIES[0], ACCURACIES[1]); 2],
            oversampling: 1.0,
        }
    }

    /// For an integrand with this lowest and highest Fourier index. With fewer samples than indices, an
    /// alias could go unseen.
    pub fn effort(self, indices: [f64; 2]) -> Discretisation {
        let samples = self.oversampling * first_samples(indices);
        Discretisation {
            level: (samples.log2().ceil() as usize).min(Period::FINEST),
            centre: indices[0].midpoint(indices[1]),
            accuracy: self.accuracy,
        }
    }

    /// Whether the harmonics are within the allowance, or as accurate as they can be. Either way it adapts
    /// the resolution for the next attempt.
    pub fn accepts(
        &mut self,
        lines: &[SolvedHarmonic],
        indices: [f64; 2],
        allowance: Allowance,
    ) -> bool {
        let sum = |part: fn(&SolvedHarmonic) -> [f64; 2]| {
            [0, 1].map(|boundary| lines.iter().map(|line| part(line)[boundary]).sum::<f64>())
        };
        let aliasing = sum(|line| line.aliasing);
        let noise = sum(|line| line.noise);
        let Discretisation {
            level, accuracy, ..
        } = self.effort(indices);

        let above_noise = [0, 1].map(|boundary| (aliasing[boundary] - noise[boundary]).max(0.0));
        if allowance.margin(above_noise) < 1.0 && level < Period::FINEST {
            self.oversampling = 1.01 * (1_u64 << level) as f64 / first_samples(indices);
            return false;
        }
        if allowance.margin(aliasing) > AMPLE_MARGIN {
            self.oversampling = (self.oversampling * RELAXATION).max(1.0);
        }
        let allowed = allowance.each.map(|each| each.min(allowance.total / 2.0));
        let is_good = (0..2).all(|boundary| {
            noise[boundary] <= allowed[boundary] || accuracy[boundary] <= ACCURACIES[0]
        });
        // On an inclined orbit the two boundaries share their polar integrals. If a repeated attempt loosened one
        // accuracy while it tightened the other, they could fail in turn for ever.
        let most = if is_good { CHANGES[1] } else { 1.0 };
        for boundary in (0..2).filter(|&boundary| noise[boundary] > 0.0) {
            let margin = allowed[boundary].min(allowance.aims[boundary]) / noise[boundary];
            self.accuracy[boundary] = (accuracy[boundary]
                * (SAFETY * margin).clamp(CHANGES[0], most))
            .clamp(ACCURACIES[0], ACCURACIES[1]);
        }
        is_good
    }
}

fn first_samples(indices: [f64; 2]) -> f64 {
    SAMPLES_PER_INDEX * (indices[1] - indices[0]) + FEWEST_SAMPLES
}
