//! Seeded random parameters, drawn log-uniformly towards the limits.

/// The largest |a| that the manual allows.
pub const LARGEST_SPIN: f64 = 0.999;

pub struct Draw(fastrand::Rng);

impl Draw {
    /// Each family has its own stream for each seed.
    pub fn new(family: &str, seed: u64) -> Self {
        let stream = family.bytes().fold(seed, |hash, byte| {
            fastrand::Rng::with_seed(hash ^ u64::from(byte)).u64(..)
        });
        Self(fastrand::Rng::with_seed(stream))
    }

    pub fn uniform(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.0.f64()
    }

    pub fn log_uniform(&mut self, low: f64, high: f64) -> f64 {
        self.uniform(low.ln(), high.ln()).exp()
    }

    /// Both ends are included.
    pub fn integer(&mut self, low: i32, high: i32) -> i32 {
        self.0.i32(low..=high)
    }

    pub fn chance(&mut self, probability: f64) -> bool {
        self.0.f64() < probability
    }

    pub fn choice<T: Copy>(&mut self, options: &[T]) -> T {
        options[self.0.usize(..options.len())]
    }

    /// A Kerr spin of either sign, with 1 − |a| log-uniform down to the limit.
    pub fn spin(&mut self) -> f64 {
        let size = 1.0 - self.log_uniform(1.0 - LARGEST_SPIN, 1.0);
        size.min(LARGEST_SPIN) * self.choice(&[-1.0, 1.0])
    }
}

/// The radius of the equatorial light ring of Kerr, which is retrograde if a < 0.
pub fn light_ring(a: f64) -> f64 {
    2.0 + 2.0 * (2.0 * (-a).acos() / 3.0).cos()
}

/// The separatrix of equatorial Kerr orbits, from the polynomial of Stein and Warburton, Phys. Rev. D
/// 101, 064007: p²(p − 6 − 2e)² − 2a²(1 + e)p(14 + 2e² + 3p − ep) + a⁴(e² − 2e − 3)² = 0.
pub fn separatrix(a: f64, e: f64) -> f64 {
    let polynomial = |p: f64| {
        (p * (p - 6.0 - 2.0 * e)).powi(2)
            - 2.0 * a * a * (1.0 + e) * p * (14.0 + 2.0 * e * e + (3.0 - e) * p)
            + (a * a * (e * e - 2.0 * e - 3.0)).powi(2)
    };
    let schwarzschild = 6.0 + 2.0 * e;
    if a == 0.0 {
        return schwarzschild;
    }
    // The polynomial is negative between the prograde and the retrograde root.
    let mut inside = schwarzschild;
    let mut outside = if a > 0.0 { 1.0 + e } else { 13.0 };
    for _ in 0..60 {
        let middle = inside.midpoint(outside);
        *(if polynomial(middle) < 0.0 {
            &mut inside
        } else {
            &mut outside
        }) = middle;
    }
    inside
}
