//! The frequencies of a bound orbit, and what a wave at each of its harmonics carries away.

/// The harmonic (m, k, n) has the frequency mΩφ + kΩθ + nΩr.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Frequencies {
    /// Ωφ, Ωθ and Ωr. The last two are zero if the orbit has no such motion.
    pub azimuthal: f64,
    pub polar: f64,
    pub radial: f64,
    /// The factors on m, k and ω in the loss of the Carter constant, over the energy flux divided by ω.
    pub carter: [f64; 3],
}

impl Frequencies {
    pub fn of(&self, m: i32, k: i32, n: i64) -> f64 {
        f64::from(m) * self.azimuthal + f64::from(k) * self.polar + n as f64 * self.radial
    }

    /// The fluxes of angular momentum and of the Carter constant, over that of energy. A static wave has none.
    pub fn per_energy(&self, m: i32, k: i32, omega: f64) -> [f64; 2] {
        if omega == 0.0 {
            return [0.0; 2];
        }
        let [on_m, on_k, on_omega] = self.carter;
        let [m, k] = [m, k].map(f64::from);
        [m / omega, (on_m * m + on_k * k) / omega + on_omega]
    }
}
