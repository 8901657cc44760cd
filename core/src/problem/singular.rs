//! The singular field of a scalar charge, as the generator derives it from a problem's `[metric]`.

use std::f64::consts::FRAC_PI_2;

use super::Problem;

/// The mean over directions converges geometrically, so once it changes by this little it is exact to rounding.
const SETTLED: f64 = 1e-9;
/// The most intervals in a quarter of a turn. They resolve the field of a particle with uᵗ of some thousands.
const MOST_INTERVALS: u32 = 1 << 16;

/// What each multipole of the field tends to at large l.
#[derive(Clone, Copy, Debug)]
pub struct SingularField {
    /// The regularisation parameter B of the field, F_t, F_r and F_φ, for the mean of the two sides.
    pub parameters: [f64; 4],
    /// The multipole l of F_r outside the particle less that inside, over 2l + 1.
    pub jump: f64,
}

impl Problem {
    /// At a state of the particle, with the first and second derivatives in t of r and φ. There is none without a
    /// `[metric]`.
    pub fn singular_field(
        &self,
        state: &[f64],
        velocity: [f64; 2],
        acceleration: [f64; 2],
    ) -> Option<SingularField> {
        let at = |beta: f64| -> Option<[f64; 5]> {
            let inputs = [velocity, acceleration, [beta.cos(), beta.sin()]];
            let found = (self.kernel.singular_field)(&self.values, state, inputs.as_flattened());
            found.try_into().ok()
        };
        // The trapezoidal rule on a quarter of a turn, as the terms are even about both of its ends.
        let [first, last] = [at(0.0)?, at(FRAC_PI_2)?];
        let mut means: [f64; 4] = std::array::from_fn(|i| first[i].midpoint(last[i]));
        let mut intervals = 1;
        let mut settled = 0;
        while settled < 2 && intervals < MOST_INTERVALS {
            let before = means[0];
            let mut sums = [0.0; 4];
            for k in 0..intervals {
                let terms = at(FRAC_PI_2 * (f64::from(k) + 0.5) / f64::from(intervals))?;
                sums = std::array::from_fn(|i| sums[i] + terms[i]);
            }
            means = std::array::from_fn(|i| means[i].midpoint(sums[i] / f64::from(intervals)));
            intervals *= 2;
            let is_changing = (means[0] - before).abs() > SETTLED * before.abs();
            settled += u32::from(!is_changing);
        }
        Some(SingularField {
            parameters: means,
            jump: first[4],
        })
    }
}
