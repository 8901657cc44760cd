//! A number with its error.

/// A number and an estimate of its absolute error.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub struct Estimate {
    pub value: f64,
    pub error: f64,
}
