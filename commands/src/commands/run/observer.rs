//! Where the field is watched.

use discotex_runtime::Observer;

use crate::arguments::number;
use crate::output::table::short;

pub fn parse(text: &str) -> Result<Observer, String> {
    if text.eq_ignore_ascii_case("particle") {
        return Ok(Observer::Particle);
    }
    number(text)
        .map(Observer::At)
        .map_err(|cause| format!("{cause}, nor `particle`"))
}

pub fn json(observer: &Observer) -> serde_json::Value {
    match *observer {
        Observer::At(position) => position.into(),
        _ => "particle".into(),
    }
}

/// A name for each of its readings.
pub fn labels(observer: &Observer, space: &str) -> Vec<String> {
    match *observer {
        Observer::At(position) => vec![format!("{space}={}", short(position))],
        _ => vec!["particle_below".into(), "particle_above".into()],
    }
}
