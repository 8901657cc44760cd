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
    /// The loss of the Carter constant, for a bound orbit.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub carter_infinity: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub carter_horizon: Option<f64>,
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
    #[serde(skip_serializing_if = "Option::is_none")]
    pub carter_infinity: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub carter_horizon: Option<f64>,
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

/// The names of [`Totals::carter_cells`].
pub const CARTER_COLUMNS: [&str; 2] = ["carter_infinity", "carter_horizon"];

impl Totals {
    /// Those of a bound orbit, which include the Carter constant.
    pub(crate) fn bound(flux: &Flux) -> Self {
        let mut totals = Self::new(flux, true);
        totals.carter_infinity = Some(flux.carter_infinity);
        totals.carter_horizon = Some(flux.carter_horizon);
        totals.errors.carter_infinity = Some(flux.errors.carter_infinity);
        totals.errors.carter_horizon = Some(flux.errors.carter_horizon);
        totals
    }

    pub(crate) fn new(flux: &Flux, has_horizon: bool) -> Self {
        let at_horizon = |value: f64| has_horizon.then_some(value);
        Self {
            energy_infinity: flux.energy_infinity,
            energy_horizon: at_horizon(flux.energy_horizon),
            angular_momentum_infinity: flux.angular_momentum_infinity,
            angular_momentum_horizon: at_horizon(flux.angular_momentum_horizon),
            carter_infinity: None,
            carter_horizon: None,
            error: flux.error,
            angular_momentum_error: None,
            errors: TotalErrors {
                energy_infinity: flux.errors.energy_infinity,
                energy_horizon: at_horizon(flux.errors.energy_horizon),
                angular_momentum_infinity: flux.errors.angular_momentum_infinity,
                angular_momentum_horizon: at_horizon(flux.errors.angular_momentum_horizon),
                carter_infinity: None,
                carter_horizon: None,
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

    /// The Carter constant's flux at each boundary, with its error.
    fn carter(&self) -> [Option<(f64, f64)>; 2] {
        [
            self.carter_infinity.zip(self.errors.carter_infinity),
            self.carter_horizon.zip(self.errors.carter_horizon),
        ]
    }

    pub(crate) fn carter_cells(&self) -> [Cell; 2] {
        summed_carter_cells(&[*self])
    }
}

/// A sum of values with their errors, to the digits that those allow.
fn summed_cell(parts: impl Iterator<Item = (f64, f64)>) -> Cell {
    let sum = parts.reduce(|a, b| (a.0 + b.0, a.1 + b.1));
    Cell::from(sum.map(|(value, error)| Cell::measured(value, error)))
}

fn summed_carter_cells(parts: &[Totals]) -> [Cell; 2] {
    [0, 1].map(|index| summed_cell(parts.iter().filter_map(|part| part.carter()[index])))
}

/// Each quantity's sum, to the digits that its own error allows, and then the combined errors.
fn summed_cells<I: Iterator<Item = Totals> + Clone>(parts: I) -> impl Iterator<Item = Cell> {
    let quantities = [0, 1, 2, 3]
        .map(|index| summed_cell(parts.clone().filter_map(|part| part.measured()[index])));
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
        self.table_of(has_m, self.total.carter_infinity.is_some())
    }

    fn table_of(&self, has_m: bool, has_carter: bool) -> Table {
        let labels = if has_m { &["l", "m"][..] } else { &["l"] };
        let header = labels.iter().chain(&COLUMNS[..self.total.cells().count()]);
        let carter = if has_carter { &CARTER_COLUMNS[..] } else { &[] };
        let header = header.chain(carter);
        let groups = self.modes.chunk_by(|a, b| !has_m && a.l == b.l);
        let totals = |group: &[ModeTotals]| Vec::from_iter(group.iter().map(|mode| mode.totals));
        let groups = Vec::from_iter(groups.map(|group| (group[0].l, group[0].m, totals(group))));
        Table::streamed(header.copied(), groups.len(), move |i| {
            let (l, m, ref totals) = groups[i];
            let label = row![l, m].into_iter().take(labels.len());
            let cells = label.chain(summed_cells(totals.iter().copied()));
            cells.chain(summed_carter_cells(totals)).collect()
        })
    }

    /// Prints that table with a last row for the total. An equatorial orbit loses no Carter constant, and has
    /// no columns for it.
    pub fn report(&self, has_m: bool) -> Report {
        let has_carter = self.total.carter_infinity.is_some_and(|flux| flux != 0.0);
        let mut table = self.table_of(has_m, has_carter);
        let label = row!["total", ""].into_iter().take(1 + usize::from(has_m));
        table.push(
            label
                .chain(self.total.cells())
                .chain(self.total.carter_cells()),
        );
        let fate = self.fate.map(|fate| format!("a {fate}; "));
        Report {
            table: Some(table.without_empty_columns()),
            streamed: vec![("modes", Json::list(&self.modes, |modes| modes))],
            ..Report::new(self, fate.unwrap_or_default() + self.conventions)
        }
    }
}
