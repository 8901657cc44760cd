//! Chooses the steps. Each is a power of two of the clock's ticks, so that few sizes recur and their
//! factors are used again.

use serde::{Deserialize, Serialize};

/// A longer step is tried at once if the error is below this share of its bound: that of a rule of
/// order 11 grows 4096 times, but the error in space sets a floor under it.
const SURE: f64 = 1e-3;
/// Below this share it is tried after a longer wait.
const HOPEFUL: f64 = 0.03;
const LONGER_WAIT: u32 = 16;
/// The wait doubles with each try that fails, up to this many steps.
const LONGEST_WAIT: u32 = 16;
/// Sums of steps are exact down to this power of two of the whole run.
const FINEST: i32 = -44;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Pacing {
    /// The present time and the last stop, in ticks.
    pub ticks: f64,
    stop: f64,
    /// The power of two that the error allows.
    exponent: i32,
    /// The steps in a row that had error to spare, and how many are needed.
    calm: u32,
    wait: u32,
    is_trying: bool,
    /// The steps so far, and their least and greatest power of two.
    pub steps: u64,
    pub range: Option<[i32; 2]>,
}

/// Bounds on the next step, in ticks.
pub struct Room {
    /// The next stop, and the end of the run.
    pub stop: f64,
    pub end: f64,
    /// What the source allows.
    pub longest: f64,
    /// What the limit on work allows.
    pub shortest: f64,
}

fn exponent_of(ticks: f64) -> i32 {
    ticks.log2().floor().clamp(-1e3, 1e3) as i32
}

impl Room {
    /// The exponent at which a step is taken whatever its error.
    pub fn least(&self) -> i32 {
        exponent_of(self.shortest).max(exponent_of(self.end) + FINEST)
    }
}

impl Pacing {
    pub fn new(first_step: f64) -> Self {
        Self {
            ticks: 0.0,
            stop: 0.0,
            exponent: exponent_of(first_step),
            calm: 0,
            wait: 1,
            is_trying: false,
            steps: 0,
            range: None,
        }
    }

    /// The exponent of the next step. It lies a whole number of such steps from the last stop, so
    /// that no short steps are needed to meet the next.
    pub fn next(&self, room: &Room) -> i32 {
        let wanted = self
            .exponent
            .min(exponent_of(room.longest))
            .max(room.least());
        let fits = |&exponent: &i32| {
            let step = f64::from(exponent).exp2();
            step <= room.stop - self.ticks && (self.ticks - self.stop) % step == 0.0
        };
        let first = wanted.min(exponent_of(room.stop - self.ticks));
        (first - 64..=first).rev().find(fits).unwrap_or(first)
    }

    /// For a step whose error was too large.
    pub fn reject(&mut self, exponent: i32) {
        if self.is_trying {
            self.wait = (2 * self.wait).min(LONGEST_WAIT);
        }
        (self.exponent, self.calm, self.is_trying) = (exponent - 1, 0, false);
    }

    /// For a step whose error was this share of its bound. Noise says nothing against a longer one.
    pub fn accept(&mut self, exponent: i32, share: f64, is_noise: bool, room: &Room) {
        self.ticks += f64::from(exponent).exp2();
        self.steps += 1;
        let [least, most] = self.range.unwrap_or([exponent; 2]);
        self.range = Some([least.min(exponent), most.max(exponent)]);
        if self.ticks == room.stop {
            self.stop = room.stop;
        }
        if exponent < self.exponent {
            return;
        }
        if std::mem::take(&mut self.is_trying) {
            self.wait = 1;
        }
        let is_calm = is_noise || share <= HOPEFUL;
        self.calm = if is_calm { self.calm + 1 } else { 0 };
        if self.calm >= self.wait * if share <= SURE { 1 } else { LONGER_WAIT } {
            (self.exponent, self.calm, self.is_trying) = (exponent + 1, 0, true);
        }
    }
}
