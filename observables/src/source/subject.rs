//! What radiates, as a user names it: any problem with `[radiation]`, or a field, which is short for some problems.

use discotex_solvers::{Problem, Result, require};

use super::mode::{Field, Mode, check_lmax};
use super::orbit::Orbit;
use crate::catalogue::Catalogue;

/// The parameters that a sum over an orbit's modes sets, and the variable that it follows.
pub const ORBITAL: [&str; 4] = ["p", "e", "l", "m"];
/// Those that an unbound orbit sets: its E and L, and its radius when t = 0.
pub const UNBOUND: [&str; 3] = ["energy", "angular_momentum", "r0"];
/// The parameter that is the spin of a problem with an angle.
pub const SPIN: &str = "a";
/// The parameter that is the cosine of the inclination.
pub const INCLINATION: &str = "cos_inclination";
pub const AZIMUTH: &str = "phi";

/// What the particle perturbs.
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

    /// The field that it names. A problem counts as the scalar field, whose multipoles start at l = 0.
    pub fn field(&self) -> Field {
        match self {
            Self::Field(field) => *field,
            Self::Problem(_) => Field::Scalar,
        }
    }

    /// Whether its waveform is a gravitational strain.
    pub fn has_strain(&self) -> bool {
        match self {
            Self::Field(field) => *field == Field::Gravity,
            Self::Problem(problem) => problem.outline().has_strain,
        }
    }

    fn problems(&self, catalogue: &Catalogue, is_spinning: bool) -> Result<Vec<Problem>> {
        match self {
            Self::Field(field) => catalogue.shorthand(field.name(), is_spinning),
            Self::Problem(problem) => Ok(vec![problem.clone()]),
        }
    }

    /// The problems of its modes on a bound orbit, of a black hole with or without spin.
    pub fn kernels(&self, catalogue: &Catalogue, is_spinning: bool) -> Result<Vec<Problem>> {
        let check = |problem| check_radiates(problem, &ORBITAL, "orbit", "parts/geodesic.toml");
        let problems = self.problems(catalogue, is_spinning)?;
        problems.into_iter().map(check).collect()
    }

    /// The same on an unbound orbit.
    pub(crate) fn unbound_kernels(
        &self,
        catalogue: &Catalogue,
        is_spinning: bool,
    ) -> Result<Vec<Problem>> {
        let needed = [&UNBOUND[..], &ORBITAL[2..]].concat();
        let check =
            |problem| check_radiates(problem, &needed, "unbound orbit", "parts/unbound.toml");
        let problems = self.problems(catalogue, is_spinning)?.into_iter();
        problems.map(Problem::general).map(check).collect()
    }

    /// Checks the ranges of the spin, p and e, and gives the subject with that spin and the orbit. A problem keeps
    /// its own spin unless one is given. Its requirements are checked when it is solved.
    pub fn on_orbit(&self, spin: Option<f64>, p: f64, e: f64) -> Result<(Self, Orbit)> {
        let (subject, spin) = self.with_spin(spin)?;
        let orbit = match subject {
            Self::Field(_) => Orbit::kerr(spin, p, e)?,
            Self::Problem(_) => Orbit::of_any_hole(p, e)?,
        };
        Ok((subject, orbit))
    }

    /// A problem takes a spin as its parameter. For a field it is given back, as it selects the problems.
    pub(crate) fn with_spin(&self, spin: Option<f64>) -> Result<(Self, f64)> {
        let Self::Problem(problem) = self else {
            return Ok((self.clone(), spin.unwrap_or(0.0)));
        };
        if let Some(spin) = spin.filter(|_| self.has_spin()) {
            return Ok((Self::Problem(problem.clone().with(SPIN, spin)?), 0.0));
        }
        require!(
            spin.is_none_or(|spin| spin == 0.0),
            "{} has no spin: that needs [angle] and a parameter `{SPIN}`, as parts/kerr.toml gives",
            problem.name()
        );
        Ok((self.clone(), 0.0))
    }

    /// Whether its black hole can spin.
    pub fn has_spin(&self) -> bool {
        match self {
            Self::Field(_) => true,
            Self::Problem(problem) => spin_of(problem).is_some(),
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

/// The value of a parameter, if the problem has it.
pub fn parameter(problem: &Problem, name: &str) -> Option<f64> {
    let found = problem.parameters().find(|(known, _)| *known == name);
    found.map(|(_, value)| value)
}

/// The spin of a problem's black hole, if it can have one.
pub fn spin_of(problem: &Problem) -> Option<f64> {
    parameter(problem, SPIN).filter(|_| problem.has_angle())
}

/// The problem, if it says what it radiates and has such an orbit.
fn check_radiates(problem: Problem, needed: &[&str], orbit: &str, part: &str) -> Result<Problem> {
    let name = problem.name();
    let outline = problem.outline();
    require!(
        outline.has_radiation,
        "{name} has no [radiation], which says what power its waves carry"
    );
    require!(
        outline.has_source
            && outline.variables.contains(&AZIMUTH)
            && needed
                .iter()
                .all(|name| parameter(&problem, name).is_some()),
        "{name} has no {orbit}: it needs a source, the parameters {}, and a variable phi, as {part} and parts/static-hole.toml give",
        needed.join(", ")
    );
    Ok(problem)
}
