//! What radiates: a field of the shipped problems, or any problem with `[radiation]`.

use discotex_runtime::{Problem, Result, require};

use super::mode::{Field, LARGEST_L, Mode, check_lmax, kernels};
use super::orbit::Orbit;
use crate::catalogue::Catalogue;

/// The parameters that a sum over an orbit's modes sets, and the variable that it follows.
pub const ORBITAL: [&str; 4] = ["p", "e", "l", "m"];
pub const AZIMUTH: &str = "phi";

/// What the body perturbs.
#[derive(Clone, Debug)]
pub enum Subject {
    /// A field that is shipped.
    Field(Field),
    /// The modes of this problem, with its other parameters as they are.
    Problem(Problem),
}

impl From<Field> for Subject {
    fn from(field: Field) -> Self {
        Self::Field(field)
    }
}

impl Subject {
    /// Its name on the command line.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Field(field) => field.name(),
            Self::Problem(problem) => problem.name(),
        }
    }

    /// The field whose conventions its modes follow. A problem's are those of the scalar field.
    pub fn field(&self) -> Field {
        match self {
            Self::Field(field) => *field,
            Self::Problem(_) => Field::Scalar,
        }
    }

    /// Whether the mode −m is known to mirror m. A user's equation need not be that symmetric.
    pub(crate) fn is_mirrored(&self) -> bool {
        matches!(self, Self::Field(_))
    }

    /// The problems of its modes.
    pub fn kernels(&self, catalogue: &Catalogue) -> Result<Vec<Problem>> {
        let problem = match self {
            Self::Field(field) => return kernels(catalogue, *field),
            Self::Problem(problem) => problem,
        };
        let (name, outline) = (problem.name(), problem.outline());
        require!(
            outline.has_radiation,
            "{name} has no [radiation], which says what power its waves carry"
        );
        require!(
            outline.has_source
                && outline.variables.contains(&AZIMUTH)
                && ORBITAL
                    .iter()
                    .all(|needed| problem.parameters().any(|(known, _)| known == *needed)),
            "{name} has no orbit: it needs a source, the parameters p, e, l and m, and a variable phi, \
             as parts/geodesic.toml and parts/static-hole.toml give"
        );
        Ok(vec![problem.clone()])
    }

    /// Its orbit with this semi-latus rectum and eccentricity, as far as can be told without a kernel.
    pub fn orbit(&self, p: f64, e: f64) -> Result<Orbit> {
        match self {
            Self::Field(_) => Orbit::new(p, e),
            Self::Problem(_) => Orbit::of_any_hole(p, e),
        }
    }

    /// Refuses a mode that there cannot be, whatever the orbit.
    pub(crate) fn check(&self, Mode { l, m }: Mode) -> Result<()> {
        check_lmax(self.field(), l)?;
        require!(
            m.unsigned_abs() <= l,
            "a mode needs |m| <= l, not l = {l} and m = {m}"
        );
        Ok(())
    }
}

/// The first l that a problem's requirements allow on its orbit, or else zero.
pub fn lowest_l(problem: &Problem) -> u32 {
    let is_allowed = |l: &u32| {
        let mode = problem
            .clone()
            .with("l", f64::from(*l))
            .and_then(|problem| problem.with("m", 0.0));
        mode.is_ok_and(|mode| mode.broken_requirement(true).is_none())
    };
    (0..=LARGEST_L).find(is_allowed).unwrap_or(0)
}
