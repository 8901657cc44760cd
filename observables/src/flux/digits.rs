//! Refuses a flux that is not finite or has no correct digit.

use discotex_runtime::{Error, Result};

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
    if flux.error <= NO_DIGIT.max(tolerance) * gross(flux) {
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
