//! What radiates: a field of the shipped problems, or any problem with `[radiation]`.

use discotex_runtime::{Problem, Result, require};

use super::mode::{Field, LARGEST_L, Mode, check_lmax, kernels, kerr_kernel};
use super::orbit::Orbit;
use crate::catalogue::Catalogue;

/// The parameters that a sum over an orbit's modes sets, and the variable that it follows.
pub const ORBITAL: [&str; 4] = ["p", "e", "l", "m"];
/// Those that an unbound orbit sets: its E and L, and its radius when t = 0.
pub const UNBOUND: [&str; 3] = ["energy", "angular_momentum", "r0"];
/// The parameter that is the spin of a problem with an angle.
pub const SPIN: &str = "a";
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

    /// The problems of its modes, on a hole that spins or on one that does not.
    pub fn kernels(&self, catalogue: &Catalogue, is_spinning: bool) -> Result<Vec<Problem>> {
        let problem = match self {
            Self::Field(field) if is_spinning => return Ok(vec![kerr_kernel(catalogue, *field)?]),
            Self::Field(field) => return kernels(catalogue, *field),
            Self::Problem(problem) => problem,
        };
        check_radiates(problem, &ORBITAL, "orbit", "parts/geodesic.toml")
    }

    /// The same on an unbound orbit.
    pub fn unbound_kernels(
        &self,
        catalogue: &Catalogue,
        is_spinning: bool,
    ) -> Result<Vec<Problem>> {
        let twin = |bound: Problem| catalogue.find(&format!("{}-unbound", bound.name()));
        match self {
            Self::Field(_) if is_spinning => self.kernels(catalogue, true),
            Self::Field(field) => kernels(catalogue, *field)?.into_iter().map(twin).collect(),
            Self::Problem(problem) => check_radiates(
                problem,
                &[&UNBOUND[..], &ORBITAL[2..]].concat(),
                "unbound orbit",
                "parts/unbound.toml",
            ),
        }
    }

    /// It and its orbit, as far as can be told without a kernel. A problem keeps its own spin unless
    /// one is given.
    pub fn on_orbit(&self, spin: Option<f64>, p: f64, e: f64) -> Result<(Self, Orbit)> {
        let Self::Problem(problem) = self else {
            return Ok((self.clone(), Orbit::kerr(spin.unwrap_or(0.0), p, e)?));
        };
        let problem = match spin {
            Some(spin) if self.has_spin() => problem.clone().with(SPIN, spin)?,
            _ => {
                require!(
                    spin.is_none_or(|spin| spin == 0.0),
                    "{} has no spin: that needs [angle] and a parameter `{SPIN}`, as parts/kerr.toml gives",
                    problem.name()
                );
                problem.clone()
            }
        };
        Ok((Self::Problem(problem), Orbit::of_any_hole(p, e)?))
    }

    /// Whether its hole can spin.
    pub fn has_spin(&self) -> bool {
        match self {
            Self::Field(_) => true,
            Self::Problem(problem) => {
                problem.has_angle() && problem.parameters().any(|(name, _)| name == SPIN)
            }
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

/// The problem, if it says what it radiates and has such an orbit.
fn check_radiates(
    problem: &Problem,
    needed: &[&str],
    orbit: &str,
    part: &str,
) -> Result<Vec<Problem>> {
    let (name, outline) = (problem.name(), problem.outline());
    require!(
        outline.has_radiation,
        "{name} has no [radiation], which says what power its waves carry"
    );
    require!(
        outline.has_source
            && outline.variables.contains(&AZIMUTH)
            && needed
                .iter()
                .all(|needed| problem.parameters().any(|(known, _)| known == *needed)),
        "{name} has no {orbit}: it needs a source, the parameters {}, and a variable phi, as {part} and parts/static-hole.toml give",
        needed.join(", ")
    );
    Ok(vec![problem.clone()])
}

/// The first l that a problem's requirements allow on its orbit, or else zero.
pub fn lowest_l(problem: &Problem) -> u32 {
    let is_allowed = |l: &u32| {
        let mode = problem
            .clone()
            .with_all(&[("l", f64::from(*l)), ("m", 0.0)]);
        mode.is_ok_and(|mode| mode.broken_requirement(true).is_none())
    };
    (0..=LARGEST_L).find(is_allowed).unwrap_or(0)
}
