//! From the modes at infinity to the strain in one direction.

use std::f64::consts::PI;

use discotex_solvers::engine::Harmonics;
use discotex_solvers::kernel::Mirror;
use discotex_solvers::{Result, require};
use num_complex::Complex64;

use crate::source::mode::Mode;

/// The direction (θ, φ), where θ = 0 is the z axis.
#[derive(Clone, Copy, Debug)]
pub struct Direction([f64; 2]);

impl Direction {
    /// Refuses angles out of range.
    pub fn new(theta: f64, phi: f64) -> Result<Self> {
        require!(
            (0.0..=PI).contains(&theta),
            "theta must lie between 0 and pi, not {theta}"
        );
        require!(phi.is_finite(), "phi must be finite, not {phi}");
        Ok(Self([theta, phi]))
    }

    /// The weights of a mode and of its complex conjugate in the strain: ₋₂Y_lm, and that of the mode −m if
    /// a symmetry gives it.
    pub fn harmonics(self, mode: Mode, mirror: Option<Mirror>) -> [Complex64; 2] {
        let Mode { l, m } = mode;
        let at = |m: i32| {
            let harmonics = Harmonics { spin: -2, m };
            let [y, _] = harmonics
                .at(self.0[0])
                .nth(l as usize - harmonics.lowest())
                .unwrap_or_default();
            Complex64::from_polar(y, f64::from(m) * self.0[1])
        };
        let opposite = mirror
            .filter(|_| m != 0)
            .map(|mirror| mode.mirror_sign(mirror) * at(-m));
        [at(m), opposite.unwrap_or_default()]
    }
}

/// A mode's part in r(h₊ − ih×), with that of −m, given their harmonics.
pub fn part(value: Complex64, [own, opposite]: [Complex64; 2]) -> Complex64 {
    value * own + value.conj() * opposite
}
