//! Radiated energy and angular momentum, as `flux`, `sweep` and `burst` report them.

use std::sync::Arc;

use discotex_observables::{Flux, Mode};
use serde::Serialize;
use serde_json::Value;

use super::json::Json;
use super::report::{Report, streamed};
use super::table::{Cell, Table, row};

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
        let angular_momentum = self.angular_momentum_infinity;
        [
            Some((self.energy_infinity, errors.energy_infinity)),
            self.energy_horizon.zip(errors.energy_horizon),
            Some((angular_momentum, errors.angular_momentum_infinity)),
            (self.angular_momentum_horizon).zip(errors.angular_momentum_horizon),
        ]
    }

    pub(crate) fn cells(&self) -> impl Iterator<Item = Cell> + use<> {
        summed_cells([*self].into_iter())
    }
}

/// Each quantity's sum, to the digits that its own error allows, and then the combined errors.
fn summed_cells<I: Iterator<Item = Totals> + Clone>(parts: I) -> impl Iterator<Item = Cell> {
    let quantities = [0, 1, 2, 3].map(|index| {
        let each = parts.clone().filter_map(|part| part.measured()[index]);
        let sum = each.reduce(|a, b| (a.0 + b.0, a.1 + b.1));
        Cell::from(sum.map(|(value, error)| Cell::measured(value, error)))
    });
    let energy = Some(parts.clone().map(|part| part.error).sum());
    let angular_momentum = parts.map(|part| part.angular_momentum_error).sum();
    let errors = [energy, angular_momentum].into_iter().flatten();
    quantities.into_iter().chain(errors.map(Cell::error))
}

/// One mode (l, m), together with −m.
#[derive(Serialize)]
pub struct ModeTotals {
    pub l: u32,
    pub m: i32,
    #[serde(flatten)]
    pub totals: Totals,
    /// The numerical parameters that were used.
    pub factors: Value,
}

impl ModeTotals {
    pub fn new(Mode { l, m }: Mode, totals: Totals, factors: Value) -> Self {
        Self {
            l,
            m,
            totals,
            factors,
        }
    }
}

/// The result of `flux` or of `burst`.
#[derive(Serialize)]
pub struct ModeSum {
    /// The keys that name the field or the problem, and the orbit.
    #[serde(flatten)]
    pub source: Value,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fate: Option<&'static str>,
    #[serde(serialize_with = "streamed")]
    pub modes: Arc<Vec<ModeTotals>>,
    pub total: Totals,
    pub conventions: &'static str,
}

impl ModeSum {
    /// A row for each mode (l, m), or else for each l, summed over m.
    pub fn table(&self, has_m: bool) -> Table {
        let labels = if has_m { &["l", "m"][..] } else { &["l"] };
        let header = labels.iter().chain(&COLUMNS[..self.total.cells().count()]);
        let groups = self.modes.chunk_by(|a, b| !has_m && a.l == b.l);
        let totals = |group: &[ModeTotals]| Vec::from_iter(group.iter().map(|mode| mode.totals));
        let groups = Vec::from_iter(groups.map(|group| (group[0].l, group[0].m, totals(group))));
        Table::streamed(header.copied(), groups.len(), move |i| {
            let (l, m, ref totals) = groups[i];
            let label = row![l, m].into_iter().take(labels.len());
            label.chain(summed_cells(totals.iter().copied())).collect()
        })
    }

    /// Prints that table with a last row for the total.
    pub fn report(&self, has_m: bool) -> Report {
        let mut table = self.table(has_m);
        let label = row!["total", ""].into_iter().take(1 + usize::from(has_m));
        table.push(label.chain(self.total.cells()));
        let fate = self.fate.map(|fate| format!("a {fate}; "));
        Report {
            table: Some(table.without_empty_columns()),
            streamed: vec![("modes", Json::list(&self.modes, |modes| modes))],
            ..Report::new(self, fate.unwrap_or_default() + self.conventions)
        }
    }
}
