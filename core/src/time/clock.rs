//! The times at which steps begin and end.

/// A uniform grid of times, whose intervals are called ticks.
#[derive(Clone, Copy, Debug)]
pub struct Clock {
    pub from: f64,
    pub to: f64,
    pub steps: u64,
}

impl Clock {
    /// The length of a tick.
    pub fn step(&self) -> f64 {
        (self.to - self.from) / self.steps.max(1) as f64
    }

    /// The time after a number of ticks, which may be fractional. The final time is exact.
    pub fn time(&self, ticks: f64) -> f64 {
        if ticks == self.steps as f64 {
            self.to
        } else {
            self.from + ticks * self.step()
        }
    }

    /// Steps of one tick each, starting at the tick `origin`.
    pub fn steps_from(self, origin: u64) -> Steps {
        Steps {
            clock: self,
            origin: origin as f64,
            stride: 1.0,
        }
    }
}

/// Equal steps on a clock. A step is a power of two times a tick, so sums of steps have no rounding error.
#[derive(Clone, Copy, Debug)]
pub struct Steps {
    pub clock: Clock,
    /// The start of the first step, and the length of each, in ticks.
    pub origin: f64,
    pub stride: f64,
}

impl Steps {
    pub fn step(&self) -> f64 {
        self.stride * self.clock.step()
    }

    /// The time after this many steps.
    pub fn time(&self, instant: u64) -> f64 {
        self.clock.time(self.origin + instant as f64 * self.stride)
    }

    /// The number of whole steps before the clock's final time.
    pub fn last(&self) -> u64 {
        ((self.clock.steps as f64 - self.origin) / self.stride) as u64
    }
}
