//! What can go wrong, split by whose fault it is.

/// A failure, with a message that names its cause.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The request itself is wrong, and nothing was computed.
    #[error("{0}")]
    Input(String),
    /// The computation broke down.
    #[error("{0}")]
    Computation(String),
    /// The program that asked for the work has stopped it.
    #[error("interrupted")]
    #[doc(hidden)]
    Interrupted,
}

/// The result of anything that can fail here.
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
