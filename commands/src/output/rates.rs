//! The rates of an orbit's elements, as `flux` and `sweep` report them.

use discotex_observables::{Catalogue, Flux, FluxOptions, Modes, Orbit, Spacetime, Subject};
use serde::{Deserialize, Serialize};

use super::table::Cell;

/// The names of [`Rates::cells`].
pub const RATE_COLUMNS: [&str; 6] = [
    "p_dot",
    "e_dot",
    "x_dot",
    "p_dot_error",
    "e_dot_error",
    "x_dot_error",
];

/// Time derivatives over the mass ratio. A sweep's checkpoint stores them, so the fields are part of that format.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Rates {
    p: f64,
    e: f64,
    x: f64,
    errors: RateErrors,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct RateErrors {
    p: f64,
    e: f64,
    x: f64,
}

impl Rates {
    /// There are none for a single mode, on the separatrix, or if the problem does not give its constants of motion.
    pub fn new(
        catalogue: &Catalogue,
        subject: &Subject,
        orbit: Orbit,
        options: &FluxOptions,
        total: &Flux,
    ) -> Option<Self> {
        if matches!(options.modes, Modes::One(_)) {
            return None;
        }
        let spin = Some(orbit.spin()).filter(|spin| *spin != 0.0);
        let spacetime = Spacetime::new(catalogue, subject, spin).ok()?;
        let rates = spacetime
            .rates(orbit.p(), orbit.e(), orbit.x(), total)
            .ok()?;
        let [p, e, x] = [rates.p, rates.e, rates.x];
        (p.error + e.error + x.error).is_finite().then_some(Self {
            p: p.value,
            e: e.value,
            x: x.value,
            errors: RateErrors {
                p: p.error,
                e: e.error,
                x: x.error,
            },
        })
    }

    /// They are empty if there are no rates.
    pub fn cells(rates: Option<Self>) -> [Cell; 6] {
        let Some(Self { p, e, x, errors }) = rates else {
            return RATE_COLUMNS.map(|_| "".into());
        };
        [
            Cell::measured(p, errors.p),
            Cell::measured(e, errors.e),
            Cell::measured(x, errors.x),
            Cell::error(errors.p),
            Cell::error(errors.e),
            Cell::error(errors.x),
        ]
    }

    /// A line for the terminal.
    pub fn describe(self) -> String {
        let cells = Self::cells(Some(self)).map(|cell| cell.rounded());
        let each =
            ["p", "e", "x"]
                .into_iter()
                .enumerate()
                .map(|(i, name)| match cells[i + 3].as_str() {
                    "0" => format!("d{name}/dt = {}", cells[i]),
                    error => format!("d{name}/dt = {} ± {error}", cells[i]),
                });
        format!(
            "rates over the mass ratio: {}",
            Vec::from_iter(each).join(", ")
        )
    }
}
