//! The options of a sum over modes, and their checks.

use discotex_solvers::{Result, Settings, require};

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

/// How the periodic field of a bound orbit is computed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// In the frequency domain where the problem allows it, as that is faster; otherwise in the time domain.
    #[default]
    Auto,
    /// In the time domain, by time steps over one radial period.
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

/// The options of `flux`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct FluxOptions {
    /// Which modes to sum.
    pub modes: Modes,
    /// The error allowed, relative to the total energy flux of those modes. The default is 1e-9.
    pub tolerance: f64,
    /// Numerical parameters. If any is set, each mode is evolved with them from zero initial data.
    /// Its error is then its difference from the periodic solution.
    pub control: Settings,
    /// How the periodic field of a bound orbit is computed.
    pub method: Method,
    /// Whether the harmonics will be listed. A sum that would have too many is then refused before it is solved.
    pub lists_harmonics: bool,
}

impl Default for FluxOptions {
    fn default() -> Self {
        Self {
            modes: Modes::Converged,
            tolerance: 1e-9,
            control: Settings::default(),
            method: Method::Auto,
            lists_harmonics: false,
        }
    }
}

/// Refuses an l below the lowest radiating multipole.
pub(crate) fn check_lowest_l(subject: &Subject, lowest: u32, l: u32) -> Result<()> {
    require!(
        l >= lowest,
        "{} radiates in modes with l >= {lowest}, not l = {l}",
        subject.name()
    );
    Ok(())
}

/// Checks the tolerance and the choice of modes, which do not depend on the orbit.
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
