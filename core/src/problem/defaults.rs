//! The numerical parameters (the paper's control factors) that a problem file can set.

/// How space is discretised.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum GridKind {
    /// Chebyshev collocation on a single domain.
    Chebyshev,
    /// Finite differences of an even order.
    FiniteDifference,
    /// Gauss–Lobatto spectral elements on a graded mesh.
    Elements,
}

/// The time integrator.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum StepperKind {
    /// DiscoTEX: an implicit Hermite rule, applied as precomputed dense matrices.
    Tex,
    /// DiscoIMP: an implicit Hermite rule, applied by solving linear systems.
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
    /// `verify` fails if the error of an evolution exceeds this.
    pub tolerance: Option<f64>,
}

impl Defaults {
    /// Whether they set any parameter of the grid or of the time integrator.
    pub fn sets_discretisation(&self) -> bool {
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
