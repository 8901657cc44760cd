//! The request and the result of a run.

use serde::{Deserialize, Serialize};

use super::record::{Observer, Row, SampleError, Snapshot};
use discotex_core::evolution::Evolution;
use discotex_core::evolution::settings::{ControlFactors, Settings};
use discotex_core::problem::kernel::Side;
use discotex_core::space::interpolate::{Basis, Sample};

/// What to ask of [`Problem::solve`](crate::Problem::solve).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Request {
    /// The times, the initial data and any numerical parameters. If these give a grid or a step, the solution
    /// uses exactly those, and an adaptive solution serves to estimate its error.
    pub settings: Settings,
    /// The error allowed in Ψ, relative to the largest |Ψ| of the run. At an observer where the field is weaker
    /// it is relative to the field there, down to a hundredth of the largest. If it is left out it is 1e-8, and
    /// the problem file's numerical parameters are tried first.
    pub tolerance: Option<f64>,
    /// The observers.
    pub observers: Vec<Observer>,
    /// Whether to estimate the error. This can be turned off only with fixed numerical parameters.
    pub estimates: bool,
    /// The number of rows of the time series, and of snapshots of the field.
    #[doc(hidden)]
    pub samples: u64,
    #[doc(hidden)]
    pub snapshots: u64,
    /// The nodes of the initial data, if they are known.
    #[doc(hidden)]
    pub initial_nodes: Option<Vec<f64>>,
    /// Whether to try the default numerical parameters first, even though the file has none.
    #[doc(hidden)]
    pub tries_defaults: bool,
}

impl Default for Request {
    fn default() -> Self {
        Self {
            settings: Settings::default(),
            tolerance: None,
            observers: Vec::new(),
            estimates: true,
            samples: 0,
            snapshots: 0,
            initial_nodes: None,
            tries_defaults: false,
        }
    }
}

/// What an observer reads at the last time.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Reading {
    /// The field.
    pub sample: Sample,
    /// Its error, unless none was asked for.
    pub error: Option<SampleError>,
}

/// Statistics of an adaptive solution.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Adaptation {
    /// The number of passes, including the one that is reported.
    pub passes: u32,
    pub shortest_step: f64,
    pub longest_step: f64,
}

/// The result of [`Problem::solve`](crate::Problem::solve).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solution {
    /// The final time τ.
    pub time: f64,
    /// The numerical parameters. With adaptive steps, `dt` is their mean.
    pub factors: ControlFactors,
    /// For each observer: one reading, or the limits at the particle from below and from above.
    pub readings: Vec<Vec<Reading>>,
    /// The largest |Ψ| of the run; with no estimate, of its last slice.
    pub size: f64,
    /// An estimate of the largest error of Ψ over the nodes.
    pub field_error: Option<f64>,
    /// That error itself, if there is an exact solution to compare with.
    pub max_error: Option<f64>,
    /// If the tolerance was not met: by how much, and what limited the run.
    pub shortfall: Option<String>,
    /// Warnings about the result, including the shortfall.
    pub warnings: Vec<String>,
    #[doc(hidden)]
    pub tolerance: f64,
    #[doc(hidden)]
    pub adaptation: Option<Adaptation>,
    #[doc(hidden)]
    pub basis: Basis,
    #[doc(hidden)]
    pub series: Vec<Row>,
    #[doc(hidden)]
    pub snapshots: Vec<Snapshot>,
    #[doc(hidden)]
    pub last: Snapshot,
}

impl Solution {
    /// The largest difference of an evolution's Ψ from the final slice, over this solution's nodes.
    #[doc(hidden)]
    pub fn distance(&self, evolution: &Evolution) -> f64 {
        let values = evolution.read(|slice| slice.on(&self.basis.nodes));
        let each = values
            .iter()
            .zip(&self.last.values)
            .map(|(a, b)| (a[0] - b[0]).norm());
        each.fold(0.0, f64::max)
    }

    /// The last slice at a position in the domain, from a side of the particle or from its own.
    #[doc(hidden)]
    pub fn sample(&self, position: f64, side: Option<Side>) -> Sample {
        self.last
            .read(&self.basis, |slice| slice.sample(position, side))
    }
}
