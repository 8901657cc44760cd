//! Bound geodesics, r = p/(1 + e cos χ).

use discotex_solvers::{Result, require};

const LARGEST_P: f64 = 1e6;
const LARGEST_SPIN: f64 = 0.999;

pub fn check_spin(spin: f64) -> Result<()> {
    require!(
        spin.abs() <= LARGEST_SPIN,
        "the spin must lie between -{LARGEST_SPIN} and {LARGEST_SPIN}, not {spin}"
    );
    Ok(())
}

/// A bound geodesic. At t = 0 it is at periastron, at its least θ and at φ = 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Orbit {
    p: f64,
    e: f64,
    spin: f64,
    x: f64,
}

impl Orbit {
    /// The orbit of Schwarzschild with semi-latus rectum p and eccentricity e, if there is one.
    ///
    /// It refuses an orbit inside the light ring or the separatrix at once, with no problem at hand. So those two
    /// conditions are stated here as well as in the problem files. Those of any other black hole are in its file alone.
    ///
    /// ```
    /// # use discotex_observables::Orbit;
    /// assert!(Orbit::new(4.0, 0.0).is_ok());
    /// assert!(Orbit::new(6.2, 0.1).is_err());
    /// ```
    pub fn new(p: f64, e: f64) -> Result<Self> {
        let orbit = Self::of_any_hole(p, e)?;
        require!(
            p > 3.0,
            "an orbit needs p > 3, outside the light ring, not p = {p}"
        );
        require!(
            e == 0.0 || p > 6.0 + 2.0 * e,
            "an eccentric orbit needs p > 6 + 2e = {}, outside the separatrix, not p = {p}",
            6.0 + 2.0 * e
        );
        Ok(orbit)
    }

    /// The same around a black hole of this spin, which is negative for a retrograde orbit. One inside the
    /// separatrix is refused when it is solved.
    pub fn kerr(spin: f64, p: f64, e: f64) -> Result<Self> {
        check_spin(spin)?;
        if spin == 0.0 {
            return Self::new(p, e);
        }
        require!(
            p > 1.0,
            "an orbit needs p > 1, outside the horizon, not p = {p}"
        );
        Ok(Self {
            spin,
            ..Self::of_any_hole(p, e)?
        })
    }

    /// An orbit of any black hole, whose problem file checks it against the light ring and the separatrix.
    #[doc(hidden)]
    pub fn of_any_hole(p: f64, e: f64) -> Result<Self> {
        require!(
            (0.0..1.0).contains(&e),
            "a bound orbit needs e >= 0 and e < 1, not e = {e}"
        );
        require!(
            !p.is_nan() && p <= LARGEST_P,
            "p = {p} is above the limit of {LARGEST_P:e}"
        );
        Ok(Self {
            p,
            e: e.abs(),
            spin: 0.0,
            x: 1.0,
        })
    }

    /// The same orbit with this cosine of its inclination, which has the sign of L_z.
    pub fn inclined(self, x: f64) -> Result<Self> {
        require!(
            x.abs() <= 1.0,
            "x, the cosine of the inclination, must lie between -1 and 1, not {x}"
        );
        Ok(Self { x: x + 0.0, ..self })
    }

    /// The cosine of the inclination.
    pub fn x(self) -> f64 {
        self.x
    }

    /// The semi-latus rectum, which is the radius of a circular orbit.
    pub fn p(self) -> f64 {
        self.p
    }

    /// The eccentricity.
    pub fn e(self) -> f64 {
        self.e
    }

    /// The black hole's spin, along the z axis.
    pub fn spin(self) -> f64 {
        self.spin
    }

    pub(crate) fn is_circular(self) -> bool {
        self.e == 0.0
    }
}
