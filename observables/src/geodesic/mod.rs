//! Bound geodesics without their waves: the constants of motion, the frequencies, the separatrix, and the rates
//! at which given fluxes change the orbit. All of them come from the worldline of a problem file.

mod constants;
mod difference;
mod frequencies;
mod rates;
mod separatrix;

use discotex_solvers::{Problem, Result, require};

use self::constants::{constants, on_orbit};
use self::frequencies::frequencies;
pub use self::rates::Rates;
use crate::catalogue::Catalogue;
use crate::radiation::flux::Flux;
use crate::self_force::estimate::Estimate;
use crate::source::orbit::{Orbit, check_spin};
use crate::source::subject::{SPIN, Subject, spin_of};

/// A few rounding errors, as a share of a number. Errors are measured by moving p by this much.
const NUDGE: f64 = 16.0 * f64::EPSILON;

/// A stable bound geodesic, for a particle of unit mass.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Geodesic {
    /// E = −u_t.
    pub energy: Estimate,
    /// L_z = u_φ.
    pub angular_momentum: Estimate,
    /// The Carter constant Q, which is zero on the equator.
    pub carter: Estimate,
    /// The radial frequency in coordinate time. At e = 0 it is the epicyclic frequency.
    pub omega_r: Estimate,
    /// The polar frequency. At x = ±1 it is the vertical epicyclic frequency.
    pub omega_theta: Estimate,
    /// The mean of dφ/dt. At x = 0 it is the limit from x > 0.
    pub omega_phi: Estimate,
    /// The least p of a stable orbit with the same e and x.
    pub separatrix: Estimate,
}

/// A black hole, whose bound geodesics are labelled by the semi-latus rectum p, the eccentricity e and the
/// cosine x of the inclination.
#[derive(Clone, Debug)]
pub struct Spacetime {
    /// On its inclined worldline, if it has one.
    problem: Problem,
    /// If the black hole is spherically symmetric, a problem whose equatorial orbits give all others by a rotation.
    spherical: Option<Problem>,
}

impl Spacetime {
    /// The black hole of a subject. A problem keeps its own spin unless one is given.
    #[doc(hidden)]
    pub fn new(catalogue: &Catalogue, subject: &Subject, spin: Option<f64>) -> Result<Self> {
        let (subject, spin) = subject.with_spin(spin)?;
        check_spin(spin)?;
        let kernel = |is_spinning| -> Result<Problem> {
            let mut kernels = subject.kernels(catalogue, is_spinning)?;
            Ok(kernels.swap_remove(0).keeping(0))
        };
        let mut problem = kernel(true)?;
        let mut spherical = None;
        if matches!(subject, Subject::Field(_)) {
            problem = problem.with(SPIN, spin)?;
            // Without spin, the constants have closed forms that are quicker to evaluate.
            spherical = (spin == 0.0).then(|| kernel(false)).transpose()?;
        }
        let is_spherical = spin_of(&problem).is_none_or(|spin| spin == 0.0);
        let problem = problem.clone().inclined().unwrap_or(problem);
        Ok(Self {
            spherical: spherical.or_else(|| is_spherical.then(|| problem.clone())),
            problem,
        })
    }

    /// The least p of a stable orbit. At e = 0 it is the radius of the ISCO, or of the innermost stable spherical orbit.
    pub fn separatrix(&self, e: f64, x: f64) -> Result<Estimate> {
        let orbit = Orbit::of_any_hole(0.0, e)?.inclined(x)?;
        separatrix::find(&self.problem, orbit.e(), self.worldline_x(orbit)?)
    }

    /// The constants and the frequencies of an orbit outside the separatrix.
    pub fn geodesic(&self, p: f64, e: f64, x: f64) -> Result<Geodesic> {
        let orbit = Orbit::of_any_hole(p, e)?.inclined(x)?;
        let separatrix = self.separatrix(e, x)?;
        require!(
            p > separatrix.value,
            "a stable orbit needs p > separatrix = {}, not p = {p}",
            (separatrix.value * 1e10).round() / 1e10
        );
        let [own, nudged] = [p, p * (1.0 + NUDGE)].map(|p| self.quantities(p, orbit));
        let (own, nudged) = (own?, nudged?);
        let [
            energy,
            angular_momentum,
            carter,
            omega_r,
            omega_theta,
            omega_phi,
        ] = std::array::from_fn(|i| Estimate {
            value: own[i].value + 0.0,
            error: own[i].error
                + (own[i].value - nudged[i].value).abs()
                + NUDGE * own[i].value.abs(),
        });
        Ok(Geodesic {
            energy,
            angular_momentum,
            carter,
            omega_r,
            omega_theta,
            omega_phi,
            separatrix,
        })
    }

    /// The rates at which an orbit changes if it loses this total flux. They diverge on the separatrix, and are
    /// refused where rounding errors hide on which side of it the orbit lies.
    pub fn rates(&self, p: f64, e: f64, x: f64, flux: &Flux) -> Result<Rates> {
        let orbit = Orbit::of_any_hole(p, e)?.inclined(x)?;
        match &self.spherical {
            Some(problem) => rates::of_rotated_orbit(problem, orbit, flux),
            None => {
                self.worldline_x(orbit)?;
                rates::of_orbit(&self.problem, orbit, flux)
            }
        }
    }

    /// The x of the worldline that is evaluated. One that cannot leave the equator is rotated afterwards.
    fn worldline_x(&self, orbit: Orbit) -> Result<f64> {
        if self.problem.is_inclined() {
            return Ok(orbit.x());
        }
        require!(
            self.spherical.is_some(),
            "with a spin, the geodesics of {} need [worldline.inclined], as parts/kerr-inclined.toml gives",
            self.problem.name()
        );
        Ok(1.0)
    }

    /// E, L_z, Q, Ωr, Ωθ and Ωφ at this p, without the errors from rounding p.
    fn quantities(&self, p: f64, orbit: Orbit) -> Result<[Estimate; 6]> {
        let problem = on_orbit(&self.problem, p, orbit.e(), self.worldline_x(orbit)?)?;
        problem.check(true)?;
        let [energy, mut angular_momentum, mut carter] = constants(&problem)?;
        let [radial, polar, mut azimuthal] = frequencies(&problem, orbit.is_circular())?;
        if !problem.is_inclined() {
            let x = orbit.x();
            carter = (1.0 - x) * (1.0 + x) * angular_momentum.powi(2);
            angular_momentum *= x;
            azimuthal.value *= x.signum();
        }
        let [energy, angular_momentum, carter] =
            [energy, angular_momentum, carter].map(|value| Estimate { value, error: 0.0 });
        Ok([energy, angular_momentum, carter, radial, polar, azimuthal])
    }
}
