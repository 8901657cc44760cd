//! Where the field is observed.

use discotex_solvers::engine::Equation;
use discotex_solvers::{Observer, Side, require};
use serde::{Deserialize, Deserializer};

use crate::arguments::number;
use crate::failure;
use crate::output::table::short;

/// A value of `--observe`.
#[derive(Clone, Copy)]
pub enum Place {
    At(f64),
    Particle,
    /// Future null infinity, where r* → +∞.
    Scri,
    /// The boundary where r* → −∞.
    Horizon,
}

impl Place {
    pub fn parse(text: &str) -> Result<Self, String> {
        match text.to_ascii_lowercase().as_str() {
            "particle" => Ok(Self::Particle),
            "scri" => Ok(Self::Scri),
            "horizon" => Ok(Self::Horizon),
            _ => number(text)
                .map(Self::At)
                .map_err(|cause| format!("{cause}, nor `particle`, `scri` or `horizon`")),
        }
    }

    /// The observer at this place, if the problem's domain reaches it.
    pub fn observer(self, equation: &Equation) -> failure::Result<Observer> {
        let [low, high] = equation.space;
        let [outer, inner] = match equation.chart_slopes(low.midpoint(high))[2] < 0.0 {
            true => [Side::Below, Side::Above],
            false => [Side::Above, Side::Below],
        };
        // The equation has an irregular singular point at null infinity, and a regular one at a
        // horizon, unless that is extremal.
        let is_at_infinity = |side: Side| {
            equation.is_irregular(side)
                && !equation.radius(equation.space[side as usize]).is_finite()
        };
        let (side, name, exists) = match self {
            Self::At(position) => return Ok(Observer::At(position)),
            Self::Particle => return Ok(Observer::Particle),
            Self::Scri => (outer, "future null infinity", equation.is_irregular(outer)),
            Self::Horizon => {
                let exists = equation.is_compactified(inner) && !is_at_infinity(inner);
                (inner, "a horizon", exists)
            }
        };
        require!(
            exists,
            "the domain of {} does not reach {name}; observe a position from {low} to {high}",
            equation.problem.name()
        );
        Ok(Observer::At(equation.space[side as usize]))
    }
}

impl<'de> Deserialize<'de> for Place {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        match serde_json::Value::deserialize(input)? {
            serde_json::Value::String(name) => Self::parse(&name).map_err(serde::de::Error::custom),
            other => f64::deserialize(other)
                .map(Self::At)
                .map_err(serde::de::Error::custom),
        }
    }
}

pub fn json(observer: &Observer) -> serde_json::Value {
    match *observer {
        Observer::At(position) => position.into(),
        _ => "particle".into(),
    }
}

/// A name for each of the observers' readings.
pub fn labels(observers: &[Observer], space: &str) -> Vec<String> {
    let labels = |observer: &Observer| match *observer {
        Observer::At(position) => vec![format!("{space}={}", short(position))],
        _ => vec!["particle_below".into(), "particle_above".into()],
    };
    observers.iter().flat_map(labels).collect()
}
