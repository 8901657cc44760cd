//! Chooses the samples of the orbit and the accuracy of the radial steps for some harmonics, and raises
//! either until the measured errors are small enough.

use discotex_runtime::engine::{Effort, Period};

use crate::solve::harmonics::Line;

/// The tightest and the loosest relative error of a radial step.
const ACCURACIES: [f64; 2] = [f64::EPSILON / 16.0, 1e-6];
/// The first accuracy, over the relative error that the mode may have.
const FIRST_ACCURACY: f64 = 2e-5;
/// The next accuracy is this share of what would just have done, within these multiples of the last.
const CAUTION: f64 = 0.1;
const CHANGES: [f64; 2] = [1e-4, 30.0];
/// The first try takes so many samples for each Fourier index of the integrand, and so many besides.
const SAMPLES_PER_INDEX: f64 = 1.25;
const FEWEST_SAMPLES: f64 = 33.0;

/// Where the error of the samples is this far below what is allowed, the next try takes this share of them.
const AMPLE_ROOM: f64 = 1e6;
const RELAXATION: f64 = 0.8;

/// The errors that some harmonics may have: from the samples, and as much again from the steps.
#[derive(Clone, Copy)]
pub struct Allowance {
    /// At both boundaries together.
    pub total: f64,
    /// At infinity, and at the horizon.
    pub edges: [f64; 2],
    /// What is aimed at there, so that the weaker flux has about as many digits as the stronger.
    pub aims: [f64; 2],
}

impl Allowance {
    /// The least ratio of what is allowed to some errors at the two boundaries.
    fn room(self, errors: [f64; 2]) -> f64 {
        let all = [
            (self.total, errors[0] + errors[1]),
            (self.edges[0], errors[0]),
            (self.edges[1], errors[1]),
        ];
        let ratios = all.into_iter().filter(|(_, error)| *error > 0.0);
        ratios
            .map(|(allowed, error)| allowed / error)
            .fold(f64::INFINITY, f64::min)
    }
}

/// What the harmonics so far have shown to be needed.
#[derive(Clone, Copy)]
pub struct Control {
    /// For the waves at infinity, and for those at the horizon.
    pub accuracy: [f64; 2],
    /// A factor on the samples of the first try.
    oversampling: f64,
}

impl Control {
    /// For a mode that may have this relative error.
    pub fn new(relative: f64) -> Self {
        Self {
            accuracy: [(FIRST_ACCURACY * relative).clamp(ACCURACIES[0], ACCURACIES[1]); 2],
            oversampling: 1.0,
        }
    }

    /// For an integrand with this lowest and highest Fourier index. With fewer samples than indices, an
    /// alias could go unseen.
    pub fn effort(self, indices: [f64; 2]) -> Effort {
        let samples = self.oversampling * first_samples(indices);
        Effort {
            level: (samples.log2().ceil() as usize).min(Period::FINEST),
            centre: indices[0].midpoint(indices[1]),
            accuracy: self.accuracy,
        }
    }

    /// Whether the harmonics are good enough, or as good as they can be. Either way it adapts itself
    /// for the next try.
    pub fn accepts(&mut self, lines: &[Line], indices: [f64; 2], allowance: Allowance) -> bool {
        let sum = |part: fn(&Line) -> [f64; 2]| {
            [0, 1].map(|edge| lines.iter().map(|line| part(line)[edge]).sum::<f64>())
        };
        let aliasing = sum(|line| line.aliasing);
        let noise = sum(|line| line.noise);
        let Effort {
            level, accuracy, ..
        } = self.effort(indices);

        let above_noise = [0, 1].map(|edge| (aliasing[edge] - noise[edge]).max(0.0));
        if allowance.room(above_noise) < 1.0 && level < Period::FINEST {
            self.oversampling = 1.01 * (1_u64 << level) as f64 / first_samples(indices);
            return false;
        }
        if allowance.room(aliasing) > AMPLE_ROOM {
            self.oversampling = (self.oversampling * RELAXATION).max(1.0);
        }
        let mut is_good = true;
        for edge in (0..2).filter(|&edge| noise[edge] > 0.0) {
            let allowed = allowance.edges[edge].min(allowance.total / 2.0);
            let room = allowed.min(allowance.aims[edge]) / noise[edge];
            self.accuracy[edge] = (accuracy[edge] * (CAUTION * room).clamp(CHANGES[0], CHANGES[1]))
                .clamp(ACCURACIES[0], ACCURACIES[1]);
            is_good &= noise[edge] <= allowed || accuracy[edge] <= ACCURACIES[0];
        }
        is_good
    }
}

fn first_samples(indices: [f64; 2]) -> f64 {
    SAMPLES_PER_INDEX * (indices[1] - indices[0]) + FEWEST_SAMPLES
}
