//! A generated kernel together with values for its parameters.

mod boundary_limit;
pub mod coupling;
pub mod defaults;
pub mod equation;
mod equator;
pub mod exact;
pub mod harmonics;
pub mod jump_sequence;
pub mod kernel;
pub mod landmarks;
pub mod scheme;
pub mod separation;
pub mod singular;
pub mod table;
pub mod waves;

use std::any::TypeId;

use num_complex::Complex64;

use self::coupling::Coupling;
use self::harmonics::Truncation;
use self::kernel::{Compiled, Kernel, Needs, Outline, Schemes};
use self::table::Table;
use crate::error::{Error, Result};
use crate::require;

/// The worldlines that a problem may have, in the order of its kernels.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Motion {
    Own,
    General,
    Inclined,
}

/// One problem file, with its parameters at their defaults until [`Problem::with`] changes them.
#[derive(Clone)]
pub struct Problem {
    /// The one of `kernels` that is in use.
    pub kernel: &'static Compiled,
    /// One for each [`Motion`].
    kernels: &'static [Compiled; 3],
    /// Whether the general and the inclined worldline differ from the problem's own.
    has_general: bool,
    has_inclined: bool,
    /// The worldline that the caller has asked for. The caller also starts a general one.
    requested: Motion,
    /// The worldline that is in use.
    motion: Motion,
    pub(crate) schemes: &'static Schemes,
    /// The parameters, then the constants that follow from them.
    pub values: Vec<f64>,
    /// The field that is reported.
    pub shown: usize,
    /// The harmonics that are kept above the one reported, in place of the file's number.
    extra: Option<usize>,
    /// The worldline, if it is not the file's.
    pub table: Option<Table>,
}

impl std::fmt::Debug for Problem {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} ", self.name())?;
        f.debug_map().entries(self.parameters()).finish()
    }
}

impl Problem {
    pub fn of<K: Kernel>(schemes: &'static Schemes) -> Self {
        let kernels = const {
            &[
                Compiled::of::<K, K>(),
                Compiled::of::<K, K::General>(),
                Compiled::of::<K, K::Inclined>(),
            ]
        };
        let mut problem = Self {
            kernel: &kernels[0],
            kernels,
            has_general: TypeId::of::<K>() != TypeId::of::<K::General>(),
            has_inclined: TypeId::of::<K>() != TypeId::of::<K::Inclined>(),
            requested: Motion::Own,
            motion: Motion::Own,
            schemes,
            values: K::OUTLINE
                .parameters
                .iter()
                .map(|(_, value)| *value)
                .collect(),
            shown: 0,
            extra: None,
            table: None,
        };
        problem.compute_constants();
        problem.with_selected_worldline()
    }

    fn compute_constants(&mut self) {
        self.values.truncate(self.outline().parameters.len());
        (self.kernel.constants)(&mut self.values);
    }

    /// An inclination comes first, since the other worldlines would ignore it.
    fn with_selected_worldline(mut self) -> Self {
        self.motion = match self.requested {
            _ if (self.kernel.is_inclined)(&self.values) => Motion::Inclined,
            Motion::Own if (self.kernel.is_general)(&self.values) => Motion::General,
            requested => requested,
        };
        self.kernel = &self.kernels[self.motion as usize];
        self
    }

    /// The same problem on its general worldline, if it has one beside its own. The caller says where that starts.
    /// A problem whose parameters give it an inclination stays on its inclined worldline.
    pub fn general(mut self) -> Self {
        if self.has_general {
            self.requested = Motion::General;
        }
        self.with_selected_worldline()
    }

    /// The same problem on its inclined worldline, whatever the inclination, if it has one.
    pub fn inclined(mut self) -> Option<Self> {
        self.requested = Motion::Inclined;
        self.has_inclined.then(|| self.with_selected_worldline())
    }

    /// Whether it is on its inclined worldline, where the source takes the harmonics at the particle's polar angle.
    pub fn is_inclined(&self) -> bool {
        self.motion == Motion::Inclined
    }

    /// The worldline's variables at a point of any path in Schwarzschild or Boyer–Lindquist coordinates, if the
    /// file gives them. They are NaN where the path is not timelike.
    pub fn variables_on_path(
        &self,
        sigma: f64,
        t: f64,
        phi: f64,
        dr_dt: f64,
        dphi_dt: f64,
    ) -> Option<Vec<f64>> {
        let mut state = vec![sigma, t];
        state.resize(2 + self.outline().variables.len(), phi);
        Some((self.kernel.path)(&self.values, &state, &[dr_dt, dphi_dt]))
            .filter(|found| !found.is_empty())
    }

    /// The quantities of `[at_particle]`, from the particle's state, [dr/dt, dφ/dt], and the one-sided values of
    /// Ψ, ∂tΨ, ∂xΨ, ∂t²Ψ, ∂t∂xΨ and ∂x²Ψ.
    pub fn at_particle(
        &self,
        state: &[f64],
        velocity: [f64; 2],
        field: [Complex64; 6],
    ) -> Vec<Complex64> {
        let inputs = [&velocity, bytemuck::cast_slice(&field)].concat();
        let parts = (self.kernel.at_particle)(&self.values, state, &inputs);
        bytemuck::cast_slice(&parts).to_vec()
    }

    /// The factor from a wave at infinity to its mode of r(h₊ − ih×), or 1 if the file gives no strain.
    pub fn strain(&self, frequency: f64) -> Complex64 {
        let [re, im] = (self.kernel.strain)(&self.values, frequency);
        Complex64::new(re, im)
    }

    /// The ends of the domain in σ.
    pub fn space(&self) -> [f64; 2] {
        let [low, high, ..] = (self.kernel.domain)(&self.values);
        [low, high]
    }

    /// The entries of the coefficients at a point, in the order of the outline's slots.
    pub fn coefficients(&self, sigma: f64) -> Vec<f64> {
        let mut entries = vec![0.0; self.outline().slots.len()];
        (self.kernel.operator)(&self.values, sigma, &mut entries);
        entries
    }

    /// The harmonics of a field with an angle.
    pub fn truncation(&self) -> Result<Option<Truncation>> {
        let Ok([spin, m, l, extra]) = <[f64; 4]>::try_from((self.kernel.harmonics)(&self.values))
        else {
            return Ok(None);
        };
        Truncation::new([spin, m, l, self.extra.map_or(extra, |extra| extra as f64)]).map(Some)
    }

    pub fn has_angle(&self) -> bool {
        !(self.kernel.harmonics)(&self.values).is_empty()
    }

    /// The problem with so many harmonics above the one reported, if it has an angle.
    pub fn keeping(self, extra: usize) -> Self {
        Self {
            extra: Some(extra),
            ..self
        }
    }

    pub fn coupling(&self, truncation: Option<Truncation>) -> Coupling {
        let outline = self.outline();
        Coupling::new(outline.slots, outline.fields.len(), self.shown, truncation)
    }

    /// The first of the file's requirements that the parameters break.
    pub fn broken_requirement(&self, is_sourced: bool) -> Option<String> {
        let needs = match (is_sourced, self.requested == Motion::General) {
            (false, _) => Needs::Field,
            (true, true) => Needs::Source,
            (true, false) => Needs::Start,
        };
        (self.kernel.broken_requirement)(&self.values, needs)
    }

    /// Refuses parameters that break one.
    pub fn check(&self, is_sourced: bool) -> Result<()> {
        match self.broken_requirement(is_sourced) {
            Some(broken) => Err(Error::Input(format!("{} requires {broken}", self.name()))),
            None => Ok(()),
        }
    }

    /// For each field, the factors on |∂tΨ|² in the power of a wave at infinity and at the horizon.
    pub fn power(&self, frequency: f64, eigenvalue: f64) -> Vec<f64> {
        (self.kernel.power)(&self.values, frequency, eigenvalue)
    }

    /// The problem whose jumps and solutions are those of this field, over its factor, and not of
    /// its first.
    pub fn component(self, name: &str) -> Result<Self> {
        let fields = self.outline().fields;
        let Some(shown) = fields.iter().position(|known| *known == name) else {
            let (problem, names) = (self.name(), fields.join(", "));
            return Err(Error::Input(format!(
                "{problem} has no field `{name}`; it has {names}"
            )));
        };
        Ok(Self { shown, ..self })
    }

    pub fn outline(&self) -> &'static Outline {
        self.kernel.outline
    }

    pub fn schemes(&self) -> &'static Schemes {
        self.schemes
    }

    /// The file's name without `.toml`.
    pub fn name(&self) -> &'static str {
        self.outline().name
    }

    /// The file's description.
    pub fn description(&self) -> &'static str {
        self.outline().description
    }

    /// A hash of the problem file and of the generator that derived its kernel.
    pub fn fingerprint(&self) -> &'static str {
        self.outline().fingerprint
    }

    /// The hash of the parsed problem, which names it in a checkpoint.
    pub fn hash(&self) -> &'static str {
        self.outline().hashes[0]
    }

    /// Whether this is its hash, or the one that an earlier release gave it.
    pub fn answers_to(&self, hash: &str) -> bool {
        self.outline().hashes.contains(&hash)
    }

    /// Whether the file states an exact solution.
    pub fn has_exact_solution(&self) -> bool {
        self.outline().has_exact && self.table.is_none()
    }

    /// Each parameter's name and present value.
    pub fn parameters(&self) -> impl Iterator<Item = (&'static str, f64)> + '_ {
        let names = self.outline().parameters.iter().map(|(name, _)| *name);
        names.zip(self.values[..self.kernel.parameters].iter().copied())
    }

    /// The problem with one parameter changed.
    pub fn with(self, name: &str, value: f64) -> Result<Self> {
        self.with_all(&[(name, value)])
    }

    /// The same for several, with the constants found only once.
    pub fn with_all(mut self, changes: &[(&str, f64)]) -> Result<Self> {
        changes
            .iter()
            .try_for_each(|&(name, value)| self.set(name, value))?;
        let constant_parameters = self.outline().constant_parameters;
        if changes
            .iter()
            .any(|(name, _)| constant_parameters.contains(name))
        {
            self.compute_constants();
        }
        Ok(self.with_selected_worldline())
    }

    fn set(&mut self, name: &str, value: f64) -> Result<()> {
        let Some(index) = self.parameters().position(|(known, _)| known == name) else {
            let names: Vec<_> = self.parameters().map(|(known, _)| known).collect();
            let names = if names.is_empty() {
                "none".into()
            } else {
                names.join(", ")
            };
            let problem = self.name();
            return Err(Error::Input(format!(
                "{problem} has no parameter `{name}`; it has {names}"
            )));
        };
        require!(
            value.is_finite(),
            "the parameter `{name}` must be finite, not {value}"
        );
        self.values[index] = value;
        Ok(())
    }
}
