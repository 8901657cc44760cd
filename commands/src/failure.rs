//! Why a command did not succeed, and the exit status that says so.

use std::path::Path;

/// With its message.
#[allow(missing_docs)]
#[derive(Clone, Debug, thiserror::Error, serde::Serialize, serde::Deserialize)]
pub enum Failure {
    #[error("{0}")]
    Input(String),
    #[error("{0}")]
    Computation(String),
    #[error("interrupted; run the same command again to go on")]
    Interrupted,
}

pub type Result<T> = std::result::Result<T, Failure>;

impl Failure {
    pub(crate) fn status(&self) -> u8 {
        match self {
            Self::Computation(_) => 1,
            Self::Input(_) => 2,
            Self::Interrupted => 130,
        }
    }

    pub(crate) fn reading(path: &Path, cause: impl std::fmt::Display) -> Self {
        Self::Input(format!("{}: {cause}", path.display()))
    }

    pub(crate) fn writing(path: &Path, cause: impl std::fmt::Display) -> Self {
        Self::Computation(format!("cannot write {}: {cause}", path.display()))
    }
}

impl From<discotex_solvers::Error> for Failure {
    fn from(error: discotex_solvers::Error) -> Self {
        match error {
            discotex_solvers::Error::Input(message) => Self::Input(message),
            discotex_solvers::Error::Interrupted => Self::Interrupted,
            other => Self::Computation(other.to_string()),
        }
    }
}
