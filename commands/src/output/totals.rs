//! Radiated energy and angular momentum, as `flux`, `sweep` and `burst` report them.

use discotex_observables::{Flux, Mode};
use serde::Serialize;
use serde_json::{Value, json};

use super::report::merged;
use super::table::{Cell, Table};

/// The energy and angular momentum that are radiated to infinity and into the black hole.
///
/// A plunge has none at the horizon: the sum over l diverges for a point particle that crosses it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
#[allow(missing_docs)]
pub struct Totals {
    pub energy_infinity: f64,
    pub energy_horizon: Option<f64>,
    pub angular_momentum_infinity: f64,
    pub angular_momentum_horizon: Option<f64>,
    /// An estimate of the absolute error of the energy, at both boundaries together.
    pub error: f64,
    /// The same for the angular momentum of a burst.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) angular_momentum_error: Option<f64>,
    /// An estimate of the absolute error of each quantity.
    pub errors: TotalErrors,
}

/// The absolute errors of the fields of [`Totals`] that have the same names.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
#[allow(missing_docs)]
pub struct TotalErrors {
    pub energy_infinity: f64,
    pub energy_horizon: Option<f64>,
    pub angular_momentum_infinity: f64,
    pub angular_momentum_horizon: Option<f64>,
}

/// The names of [`Totals::cells`]. Only a burst has the last.
pub const COLUMNS: [&str; 6] = [
    "energy_infinity",
    "energy_horizon",
    "angular_momentum_infinity",
    "angular_momentum_horizon",
    "error",
    "angular_momentum_error",
];

impl Totals {
    pub(crate) fn new(flux: &Flux, has_horizon: bool) -> Self {
        let at_horizon = |value: f64| has_horizon.then_some(value);
        Self {
            energy_infinity: flux.energy_infinity,
            energy_horizon: at_horizon(flux.energy_horizon),
            angular_momentum_infinity: flux.angular_momentum_infinity,
            angular_momentum_horizon: at_horizon(flux.angular_momentum_horizon),
            error: flux.error,
            angular_momentum_error: None,
            errors: TotalErrors {
                energy_infinity: flux.errors.energy_infinity,
                energy_horizon: at_horizon(flux.errors.energy_horizon),
                angular_momentum_infinity: flux.errors.angular_momentum_infinity,
                angular_momentum_horizon: at_horizon(flux.errors.angular_momentum_horizon),
            },
        }
    }

    /// Each of the four quantities with its error.
    pub(crate) fn measured(&self) -> [Option<(f64, f64)>; 4] {
        let errors = &self.errors;
        [
            Some((self.energy_infinity, errors.energy_infinity)),
            self.energy_horizon.zip(errors.energy_horizon),
            Some((
                self.angular_momentum_infinity,
                errors.angular_momentum_infinity,
            )),
            self.angular_momentum_horizon
                .zip(errors.angular_momentum_horizon),
        ]
    }

    pub(crate) fn cells(&self) -> impl Iterator<Item = Cell> + use<> {
        summed_cells([*self].into_iter())
    }

    /// A mode's entry in a JSON result.
    pub(crate) fn json(&self, Mode { l, m }: Mode, factors: &Value) -> Value {
        merged([
            json!({ "l": l, "m": m }),
            json!(self),
            json!({ "factors": factors }),
        ])
    }
}

/// Each quantity's sum, to the digits that its own error allows, and then the combined errors.
fn summed_cells<I: Iterator<Item = Totals> + Clone>(parts: I) -> impl Iterator<Item = Cell> {
    let quantities = [0, 1, 2, 3].map(|index| {
        let each = parts.clone().filter_map(|part| part.measured()[index]);
        let sum = each.reduce(|a, b| (a.0 + b.0, a.1 + b.1));
        sum.map_or("".into(), |(value, error)| Cell::measured(value, error))
    });
    let energy = Some(parts.clone().map(|part| part.error).sum());
    let angular_momentum = parts.map(|part| part.angular_momentum_error).sum();
    let errors = [energy, angular_momentum].into_iter().flatten();
    quantities.into_iter().chain(errors.map(Cell::error))
}

/// A row for each mode (l, m), or else for each l, summed over m; and one for the total, if given.
pub fn table(modes: &[(Mode, Totals)], total: Option<&Totals>, has_m: bool) -> Table {
    let labels = if has_m { &["l", "m"][..] } else { &["l"] };
    let width = modes
        .first()
        .map_or(0, |(_, totals)| totals.cells().count());
    let header = labels.iter().chain(&COLUMNS[..width]).copied();
    let groups = modes.chunk_by(|(a, _), (b, _)| !has_m && a.l == b.l);
    let groups: Vec<_> = groups.map(<[_]>::to_vec).collect();
    let mut table = Table::streamed(header, groups.len(), move |i| {
        let Mode { l, m } = groups[i][0].0;
        let label = [f64::from(l), f64::from(m)].map(Cell::from);
        let cells = summed_cells(groups[i].iter().map(|(_, totals)| *totals));
        label.into_iter().take(labels.len()).chain(cells).collect()
    });
    if let Some(total) = total {
        let label = ["total", ""].map(Cell::from);
        table.push(label.into_iter().take(labels.len()).chain(total.cells()));
    }
    table
}
