//! The control factors that a problem file can name.

/// How space is discretised.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum GridKind {
    /// One Chebyshev polynomial.
    Chebyshev,
    /// Finite differences of an even order.
    FiniteDifference,
    /// Graded Gauss–Lobatto elements.
    Elements,
}

/// How a step is taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum StepperKind {
    /// DiscoTEX: a Hermite rule as dense matrices.
    Tex,
    /// DiscoIMP: a Hermite rule by linear solves.
    Imp,
    /// DiscoREX: an explicit Runge–Kutta rule.
    Rex,
}

impl GridKind {
    /// Its name on the command line and in problem files.
    pub fn name(self) -> &'static str {
        match self {
            Self::Chebyshev => "chebyshev",
            Self::FiniteDifference => "fd",
            Self::Elements => "elements",
        }
    }
}

impl StepperKind {
    /// Its name on the command line and in problem files.
    pub fn name(self) -> &'static str {
        match self {
            Self::Tex => "tex",
            Self::Imp => "imp",
            Self::Rex => "rex",
        }
    }
}

/// A problem file's `[defaults]`.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs)]
pub struct Defaults {
    pub grid: Option<GridKind>,
    pub nodes: Option<usize>,
    pub degree: Option<usize>,
    pub jumps: Option<usize>,
    pub stepper: Option<StepperKind>,
    pub order: Option<usize>,
    pub dt: Option<f64>,
    pub switch_on: Option<f64>,
    /// The error of an evolution at which `verify` fails.
    pub tolerance: Option<f64>,
}

impl Defaults {
    /// Whether they say anything of the grid or the steps.
    pub(crate) fn name_a_factor(&self) -> bool {
        let counts = [self.nodes, self.degree, self.jumps, self.order];
        counts.iter().any(Option::is_some)
            || self.grid.is_some()
            || self.stepper.is_some()
            || self.dt.is_some()
    }

    /// No defaults.
    pub const NONE: Self = Self {
        grid: None,
        nodes: None,
        degree: None,
        jumps: None,
        stepper: None,
        order: None,
        dt: None,
        switch_on: None,
        tolerance: None,
    };
}
