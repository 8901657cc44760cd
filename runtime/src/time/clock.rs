//! The times at which steps begin and end.

/// Equal ticks between two times.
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

    /// The time after some ticks, which need not be whole. The last is exact.
    pub fn time(&self, ticks: f64) -> f64 {
        if ticks == self.steps as f64 {
            self.to
        } else {
            self.from + ticks * self.step()
        }
    }

    /// Steps of one tick, from one tick on.
    pub fn pace(self, origin: u64) -> Pace {
        Pace {
            clock: self,
            origin: origin as f64,
            stride: 1.0,
        }
    }
}

/// Equal steps on a clock. A step is a power of two of ticks, so sums of steps round nothing.
#[derive(Clone, Copy, Debug)]
pub struct Pace {
    pub clock: Clock,
    /// In ticks: the instant 0, and the step.
    pub origin: f64,
    pub stride: f64,
}

impl Pace {
    pub fn step(&self) -> f64 {
        self.stride * self.clock.step()
    }

    /// The time after this many steps.
    pub fn time(&self, instant: u64) -> f64 {
        self.clock.time(self.origin + instant as f64 * self.stride)
    }

    /// The last instant that is on the clock.
    pub fn last(&self) -> u64 {
        ((self.clock.steps as f64 - self.origin) / self.stride) as u64
    }
}
