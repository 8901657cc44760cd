//! Step-size control. Each step is a power of two times the clock's tick, so that few sizes occur and their
//! factorisations can be reused.

use serde::{Deserialize, Serialize};

/// The step is doubled at once if its error is below this fraction of the bound. Doubling multiplies the error
/// of a rule of order 11 by 4096, but the spatial error puts a floor under the measured value.
const DOUBLE_AT_ONCE: f64 = 1e-3;
/// Below this fraction it is doubled after a longer wait.
const DOUBLE_LATER: f64 = 0.03;
const LONGER_WAIT: u32 = 16;
/// The wait doubles with each rejected doubling, up to this many steps.
const LONGEST_WAIT: u32 = 16;
/// Sums of steps are exact down to this power of two times the length of the run.
const FINEST: i32 = -44;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct StepControl {
    /// The present time and the last output time, in ticks.
    pub ticks: f64,
    stop: f64,
    /// The base-2 logarithm of the step that the error allows.
    exponent: i32,
    /// The number of consecutive steps with a small error; the number needed before doubling; and whether the
    /// step has just been doubled.
    #[serde(rename = "calm")]
    small_errors: u32,
    wait: u32,
    is_trying: bool,
    /// The number of steps so far, and their least and greatest exponent.
    pub steps: u64,
    pub range: Option<[i32; 2]>,
}

/// Bounds on the next step, in ticks.
pub struct StepBounds {
    /// The next output time, and the end of the run.
    pub stop: f64,
    pub end: f64,
    /// The longest step that skips no feature of the source.
    pub longest: f64,
    /// The shortest step that the limit on work allows.
    pub shortest: f64,
}

fn exponent_of(ticks: f64) -> i32 {
    ticks.log2().floor().clamp(-1e3, 1e3) as i32
}

impl StepBounds {
    /// The exponent at which a step is accepted whatever its error.
    pub fn least(&self) -> i32 {
        exponent_of(self.shortest).max(exponent_of(self.end) + FINEST)
    }
}

impl StepControl {
    pub fn new(first_step: f64) -> Self {
        Self {
            ticks: 0.0,
            stop: 0.0,
            exponent: exponent_of(first_step),
            small_errors: 0,
            wait: 1,
            is_trying: false,
            steps: 0,
            range: None,
        }
    }

    /// The exponent of the next step. The present time is a whole number of such steps from the last output
    /// time, so that no short steps are needed to land on the next.
    pub fn next(&self, bounds: &StepBounds) -> i32 {
        let wanted = self
            .exponent
            .min(exponent_of(bounds.longest))
            .max(bounds.least());
        let fits = |&exponent: &i32| {
            let step = f64::from(exponent).exp2();
            step <= bounds.stop - self.ticks && (self.ticks - self.stop) % step == 0.0
        };
        let first = wanted.min(exponent_of(bounds.stop - self.ticks));
        (first - 64..=first).rev().find(fits).unwrap_or(first)
    }

    /// Halves the step after a rejection.
    pub fn reject(&mut self, exponent: i32) {
        if self.is_trying {
            self.wait = (2 * self.wait).min(LONGEST_WAIT);
        }
        (self.exponent, self.small_errors, self.is_trying) = (exponent - 1, 0, false);
    }

    /// Records an accepted step, whose error was this fraction of its bound. An error that is noise does not
    /// prevent doubling.
    pub fn accept(&mut self, exponent: i32, share: f64, is_noise: bool, bounds: &StepBounds) {
        self.ticks += f64::from(exponent).exp2();
        self.steps += 1;
        let [least, most] = self.range.unwrap_or([exponent; 2]);
        self.range = Some([least.min(exponent), most.max(exponent)]);
        if self.ticks == bounds.stop {
            self.stop = bounds.stop;
        }
        if exponent < self.exponent {
            return;
        }
        if std::mem::take(&mut self.is_trying) {
            self.wait = 1;
        }
        let is_small = is_noise || share <= DOUBLE_LATER;
        self.small_errors = if is_small { self.small_errors + 1 } else { 0 };
        if self.small_errors
            >= self.wait
                * if share <= DOUBLE_AT_ONCE {
                    1
                } else {
                    LONGER_WAIT
                }
        {
            (self.exponent, self.small_errors, self.is_trying) = (exponent + 1, 0, true);
        }
    }
}
