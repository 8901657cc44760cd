//! The scalar field's force at points along the orbit.

use discotex_observables::{Orbit, Point};
use serde_json::{Value, json};

use crate::output::plot::{Axis, Plot, Style};
use crate::output::report::merged;
use crate::output::table::{Cell, Table};

pub fn largest(along: &[Point], of: impl Fn(&Point) -> f64) -> f64 {
    let sizes = along.iter().map(|point| of(point).abs());
    sizes.fold(0.0, f64::max)
}

pub fn json(point: &Point) -> Value {
    let each = || Point::NAMES.into_iter().zip(point.values);
    let errors: Value = each().map(|(name, one)| (name, one.error)).collect();
    merged([
        json!({ "chi": point.chi, "t": point.t, "r": point.r }),
        each().map(|(name, one)| (name, one.value)).collect(),
        json!({ "errors": errors }),
    ])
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
