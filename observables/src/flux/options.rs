//! What may be asked of a sum of fluxes.

use discotex_runtime::{Result, Settings, require};

use crate::source::mode::Mode;
use crate::source::subject::Subject;

/// Which modes to sum.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Modes {
    /// As many as the tolerance needs.
    #[default]
    Converged,
    /// All up to this l.
    UpTo(u32),
    /// One, together with −m.
    One(Mode),
}

/// How the steady field is found.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// In the frequency domain where the problem allows it, as that is faster; else in time.
    #[default]
    Auto,
    /// By steps in time over one period.
    Time,
}

impl Method {
    /// Its name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Time => "time",
        }
    }
}

/// What to ask of `flux`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct FluxOptions {
    /// The modes.
    pub modes: Modes,
    /// The error allowed, relative to the total energy flux of those modes. The default is 1e-9.
    pub tolerance: f64,
    /// If any factor is set, each mode is evolved from zero data with it, instead of being solved
    /// for. Its error is then its distance from the steady state.
    pub control: Settings,
    /// How the steady field is found.
    pub method: Method,
}

impl Default for FluxOptions {
    fn default() -> Self {
        Self {
            modes: Modes::Converged,
            tolerance: 1e-9,
            control: Settings::default(),
            method: Method::Auto,
        }
    }
}

/// Refuses what is wrong whatever the orbit.
pub fn check_options(subject: &Subject, options: &FluxOptions) -> Result<()> {
    let tolerance = options.tolerance;
    require!(
        tolerance > 0.0 && tolerance < 1.0,
        "the tolerance must lie between 0 and 1, not {tolerance}"
    );
    match options.modes {
        Modes::One(mode) => subject.check(mode),
        Modes::UpTo(l) => subject.check(Mode { l, m: 0 }),
        Modes::Converged => Ok(()),
    }
}
