//! What a search for quasinormal frequencies returns, and why it can fall short.

use num_complex::Complex64;

/// A quasinormal mode, which goes as exp(−iωt).
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Frequency {
    /// ω, which is conjugate to t.
    pub omega: Complex64,
    /// An estimate of its absolute error.
    pub error: f64,
}

/// A rectangle of the ω plane in which the quasinormal frequencies were counted, and all were found.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Region {
    /// The least Re ω, and the largest.
    pub re: [f64; 2],
    /// The least Im ω, and the largest.
    pub im: [f64; 2],
    /// If a branch cut enters the rectangle, the strip with |Re ω| and Im ω below this is left out.
    pub cut: Option<f64>,
    /// The number of frequencies in it, with their multiplicities.
    pub zeros: usize,
}

/// The result of a search for quasinormal frequencies.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Spectrum {
    /// In order of damping, or of distance from the given frequency. No frequency of the region is missing
    /// between them.
    pub frequencies: Vec<Frequency>,
    /// If those are too few, further frequencies that were found where the count failed. Any number may be
    /// missing before and between them.
    pub uncounted: Vec<Frequency>,
    /// `None` if no count succeeded.
    pub region: Option<Region>,
    /// Why there are fewer `frequencies` than were asked for.
    pub warning: Option<String>,
}

/// Why the zeros of the Wronskian could not be counted or found.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum SearchFailure {
    #[error("rounding errors dominate the Wronskian, or it is not analytic")]
    Rounding,
    #[error("no series expansion about a boundary is valid")]
    Boundary,
    #[error("the spheroidal eigenvalue has a branch point")]
    Spheroidal,
    #[error("the search reached its limit on the number of steps")]
    WorkLimit,
}
