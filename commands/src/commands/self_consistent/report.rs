//! The text and the JSON of a self-consistent evolution.

use std::sync::Arc;

use discotex_observables::Estimate;
use discotex_observables::accelerated::{Outcome, PathPoint, PathValues, Radiation, Stop};
use serde_json::{Value, json};

use crate::output::json::Json;
use crate::output::report::{Report, merged};
use crate::output::table::{Cell, Table, row};

pub const CONVENTIONS: &str = "G = c = M = 1; the field, the force and the radiated energy are for a unit charge, \
    without the coupling or the ramp; covariant Schwarzschild components; energy = -u_t; angular_momentum = u_phi; \
    p and e are of the osculating geodesic";
/// The most points of the orbit that the text shows.
const SHOWN_POINTS: usize = 11;
/// The quantities that the text shows at each of those.
const SHOWN: [&str; 7] = ["r", "phi", "p", "e", "F_t", "F_r", "F_phi"];

/// Each quantity under its key in the JSON.
pub fn quantities(values: &PathValues) -> [(&'static str, Option<f64>); 11] {
    [
        ("r", Some(values.r)),
        ("phi", Some(values.phi)),
        ("energy", Some(values.energy)),
        ("angular_momentum", Some(values.angular_momentum)),
        ("mass", Some(values.mass)),
        ("regular_field", Some(values.regular_field)),
        ("F_t", Some(values.f_t)),
        ("F_r", Some(values.f_r)),
        ("F_phi", Some(values.f_phi)),
        ("p", values.p),
        ("e", values.e),
    ]
}

/// The name of each quantity, with its value and its error if it exists at this point.
fn measured(point: &PathPoint) -> impl Iterator<Item = (&'static str, Option<(f64, f64)>)> {
    let pairs = quantities(&point.values)
        .into_iter()
        .zip(quantities(&point.errors));
    pairs.map(|((name, value), (_, error))| (name, value.zip(error)))
}

/// A few points, with both ends.
fn overview(along: &[PathPoint]) -> Table {
    let mut table = Table::new(["t"].into_iter().chain(SHOWN));
    let count = along.len().min(SHOWN_POINTS);
    for index in 0..count {
        let point = &along[index * (along.len() - 1) / (count - 1).max(1)];
        let cell = |shown: &str| {
            let found = measured(point).find(|(name, _)| *name == shown);
            let pair = found.and_then(|(_, pair)| pair);
            Cell::from(pair.map(|(value, error)| Cell::measured(value, error)))
        };
        table.push(row![point.t].into_iter().chain(SHOWN.map(cell)));
    }
    table
}

/// The last point, and the totals.
fn summary(outcome: &Outcome, last: &PathPoint, crossing: Option<Estimate>) -> Table {
    let energy = outcome.radiation.as_ref().map(|waves| waves.energy);
    let totals = [
        ("phi at the horizon", crossing),
        ("energy_infinity", energy),
    ]
    .map(|(name, total)| (name, total.map(|one| (one.value, one.error))));
    let mut table = Table::new(["at the end", "value", "error"]);
    for (name, pair) in measured(last).chain(totals) {
        if let Some((value, error)) = pair {
            table.push(row![name, Cell::measured(value, error), Cell::error(error)]);
        }
    }
    table
}

/// Everything but the waveform. `source` has the keys that name the problem and the orbit.
pub fn report(source: &Value, outcome: &Arc<Outcome>) -> Report {
    let crossing = match outcome.fate {
        Stop::Plunge(phi) => Some(phi),
        _ => None,
    };
    let energy = outcome.radiation.as_ref().map(|waves| waves.energy);
    let result = json!({
        "lmax": outcome.lmax,
        "fate": if crossing.is_some() { "plunge" } else { "bound" },
        "plunge": crossing.map(|phi| json!({ "phi": phi.value, "errors": { "phi": phi.error } })),
        "energy_infinity": energy.map(|energy| energy.value),
        "errors": { "energy_infinity": energy.map(|energy| energy.error) },
        "conventions": CONVENTIONS,
    });
    let last = &outcome.along[outcome.along.len() - 1];
    let fate = match crossing {
        Some(_) => "plunge: the particle crosses the horizon after",
        None => "bound: the particle is outside the black hole at",
    };
    let text = format!(
        "{}\n{CONVENTIONS}\n\n{}\n\n{fate} t = {:.1}",
        overview(&outcome.along),
        summary(outcome, last, crossing),
        last.t
    );
    let mut report =
        Report::new(&merged([source.clone(), result]), text).warning(&outcome.warnings);
    let along = Json::list(outcome, |outcome| &outcome.along);
    report.streamed.push(("along", along));
    report
}

/// The waves at infinity, or null if no field was evolved.
pub fn waveform(outcome: &Outcome) -> Json {
    let Some(waves) = outcome.radiation.clone().map(Arc::new) else {
        return Value::Null.into();
    };
    let object = |key: &str, value: Json| Json::Object(vec![(key.into(), value)]);
    let field = series(&waves, |waves, i| waves.field[i].value.into());
    let field_errors = series(&waves, |waves, i| waves.field[i].error.into());
    let shared = Arc::clone(&waves);
    let mode = move |index: usize| {
        let (mode, _) = shared.modes[index];
        let values = series(&shared, move |waves, i| json!(waves.modes[index].1[i].0));
        let errors = series(&shared, move |waves, i| json!(waves.modes[index].1[i].1));
        Json::from(json!({ "l": mode.l, "m": mode.m }))
            .with("values", values)
            .with("errors", object("values", errors))
    };
    object("time", Json::list(&waves, |waves| &waves.times))
        .with("field", field)
        .with("modes", Json::List(waves.modes.len(), Arc::new(mode)))
        .with("errors", object("field", field_errors))
}

/// A list with an item for each retarded time.
fn series(
    waves: &Arc<Radiation>,
    item: impl Fn(&Radiation, usize) -> Value + Send + Sync + 'static,
) -> Json {
    let waves = Arc::clone(waves);
    Json::List(waves.times.len(), Arc::new(move |i| item(&waves, i).into()))
}
