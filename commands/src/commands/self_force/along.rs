//! The scalar field's force at points along the orbit.

use discotex_observables::{Orbit, Point};
use serde::Serialize;
use serde_json::Value;

use crate::output::plot::{Axis, Plot, Style};
use crate::output::table::{Cell, Table};

pub fn largest(along: &[Point], of: impl Fn(&Point) -> f64) -> f64 {
    let sizes = along.iter().map(|point| of(point).abs());
    sizes.fold(0.0, f64::max)
}

/// A point, with its quantities by name.
#[derive(Serialize)]
pub struct Entry {
    chi: f64,
    t: Option<f64>,
    r: f64,
    #[serde(flatten)]
    values: Value,
    errors: Value,
}

impl Entry {
    pub fn new(&Point { chi, t, r, values }: &Point) -> Self {
        let each = || Point::NAMES.into_iter().zip(values);
        Self {
            chi,
            t,
            r,
            values: each().map(|(name, one)| (name, one.value)).collect(),
            errors: each().map(|(name, one)| (name, one.error)).collect(),
        }
    }
}

pub fn table(along: &[Point]) -> Table {
    let names = Point::NAMES
        .into_iter()
        .flat_map(|name| [name.into(), format!("{name}_error")]);
    let mut table = Table::new(["chi", "t", "r"].map(String::from).into_iter().chain(names));
    for point in along {
        let place = [Some(point.chi), point.t, Some(point.r)]
            .map(|value| value.map(|value| Cell::Digits(value, 6)).into());
        let values = point
            .values
            .into_iter()
            .flat_map(|one| [Cell::measured(one.value, one.error), Cell::error(one.error)]);
        table.push(place.into_iter().chain(values));
    }
    table
}

pub fn plot(orbit: Orbit, along: &[Point]) -> Plot {
    let title = format!(
        "Scalar self-force along the orbit: p = {}, e = {}",
        orbit.p(),
        orbit.e()
    );
    let mut plot = Plot::new(
        title,
        Axis::Linear("r / M".into()),
        Axis::Linear("force over its largest size".into()),
    );
    for (part, name) in Point::NAMES.into_iter().enumerate().skip(1) {
        let size = largest(along, |point| point.values[part].value);
        let points = along
            .iter()
            .chain(along.first())
            .map(|point| (point.r, point.values[part].value / size));
        plot.add(&format!("{name} / {size:.2e}"), Style::DottedLine, points);
    }
    plot
}
