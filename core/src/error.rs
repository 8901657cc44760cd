//! The runtime's error type, which tells invalid input from a failed computation.

/// A failure, with a message that names its cause.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The request is invalid, and nothing was computed.
    #[error("{0}")]
    Input(String),
    /// The computation failed.
    #[error("{0}")]
    Computation(String),
    /// The calling program interrupted the computation.
    #[error("interrupted")]
    #[doc(hidden)]
    Interrupted,
}

/// The result of a function that can fail with an [`Error`].
pub type Result<T> = std::result::Result<T, Error>;

/// Returns an [`Error::Input`] with a formatted message unless the condition holds.
/// A comparison with NaN does not hold.
#[doc(hidden)]
#[macro_export]
macro_rules! require {
    ($condition:expr, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::Error::Input(format!($($message)+)).into());
        }
    };
}
