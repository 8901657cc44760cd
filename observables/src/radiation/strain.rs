//! From the modes at infinity to the strain in one direction.

use std::f64::consts::PI;

use discotex_runtime::engine::Harmonics;
use discotex_runtime::{Result, require};
use num_complex::Complex64;

use crate::source::mode::{Field, Mode};

/// The factor from the master function of Schwarzschild's gravity to the strain.
pub fn of_master_function(mode: Mode) -> Complex64 {
    mode.spin_factor().sqrt() / 2.0
        * if mode.is_even() {
            Complex64::ONE
        } else {
            -Complex64::I
        }
}

/// The mode of the opposite m.
pub fn mirrored(field: Field, Mode { l, m }: Mode, value: Complex64) -> Complex64 {
    value.conj() * (-1_f64).powi(if field == Field::Gravity { l as i32 } else { m })
}

/// The direction (θ, φ), where θ = 0 is along the orbit's angular momentum.
#[derive(Clone, Copy, Debug)]
pub struct Direction([f64; 2]);

impl Direction {
    /// Refuses angles that are none.
    pub fn new(theta: f64, phi: f64) -> Result<Self> {
        require!(
            (0.0..=PI).contains(&theta),
            "theta must lie between 0 and pi, not {theta}"
        );
        require!(phi.is_finite(), "phi must be finite, not {phi}");
        Ok(Self([theta, phi]))
    }

    /// ₋₂Y_lm for m and, unless that is zero, for −m.
    pub fn harmonics(self, Mode { l, m }: Mode) -> [Complex64; 2] {
        let at = |m: i32| {
            let harmonics = Harmonics { spin: -2, m };
            let [y, _] = harmonics
                .at(self.0[0])
                .nth(l as usize - harmonics.lowest())
                .unwrap_or_default();
            Complex64::from_polar(y, f64::from(m) * self.0[1])
        };
        [at(m), if m == 0 { Complex64::ZERO } else { at(-m) }]
    }
}

/// A mode's part in r(h₊ − ih×), with that of −m, given their harmonics.
pub fn part(mode: Mode, value: Complex64, [own, opposite]: [Complex64; 2]) -> Complex64 {
    value * own + mirrored(Field::Gravity, mode, value) * opposite
}
