//! Refuses a flux that is not finite or has no correct digit.

use discotex_solvers::{Error, Result};

use crate::radiation::flux::Flux;

/// A flux has no correct digit if its error is above this fraction of it. A solution that has blown up
/// differs from any other by about its own size.
const NO_DIGIT: f64 = 0.5;
/// A flux is negligible if, with its error, it is below this fraction of the orbit's leading mode.
const NEGLIGIBLE: f64 = 1e-6;

/// Accepts a flux that has a correct digit, meets its tolerance, or is negligible beside the `leading` mode.
/// The error is then still a useful bound on it.
pub fn require_a_digit(
    flux: Flux,
    tolerance: f64,
    leading: impl FnOnce() -> Result<Flux>,
    cause: impl FnOnce() -> String,
) -> Result<()> {
    let angular_momentum = flux.angular_momentum_infinity + flux.angular_momentum_horizon;
    if !(flux.energy() + flux.error + angular_momentum).is_finite() {
        let message = format!("the flux is not finite: {}", cause());
        return Err(Error::Computation(message));
    }
    if flux.error <= NO_DIGIT.max(tolerance) * gross(flux).max(f64::MIN_POSITIVE) {
        return Ok(());
    }
    let leading = leading()?;
    if leading.error <= NO_DIGIT * gross(leading)
        && gross(flux) + flux.error <= NEGLIGIBLE * gross(leading)
    {
        return Ok(());
    }
    Err(Error::Computation(format!(
        "the flux has no correct digit, at {:.1e} with an error of {:.1e}: {}",
        flux.energy(),
        flux.error,
        cause()
    )))
}

/// Superradiance can cancel the sum of the two fluxes, however accurate each is.
fn gross(flux: Flux) -> f64 {
    flux.magnitudes().total_energy()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flux_with_no_correct_digit_is_an_error_unless_it_is_negligible() {
        let flux = |energy_infinity: f64, error: f64| Flux {
            energy_infinity,
            error,
            ..Flux::default()
        };
        let check = |own| require_a_digit(own, 1e-9, || Ok(flux(1e-4, 1e-6)), String::new);
        assert!(check(flux(1e-5, 1e-6)).is_ok() && check(flux(1e-20, 1e-20)).is_ok());
        assert!(check(flux(8e39, 8e39)).is_err() && check(flux(f64::NAN, 0.0)).is_err());
    }
}
