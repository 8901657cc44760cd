//! A generated kernel together with values for its parameters.

pub mod coupling;
pub mod defaults;
mod edge;
pub mod equation;
mod equator;
pub mod exact;
pub mod harmonics;
pub mod kernel;
pub mod ladder;
pub mod landmarks;
pub mod scheme;
pub mod separation;
pub mod table;
pub mod waves;

use self::coupling::Coupling;
use self::harmonics::Truncation;
use self::kernel::{Compiled, Kernel, Outline, Schemes};
use self::table::Table;
use crate::error::{Error, Result};
use crate::require;

/// One problem file, with its parameters at their defaults until [`Problem::with`] changes them.
#[derive(Clone)]
pub struct Problem {
    pub(crate) kernel: &'static Compiled,
    pub(crate) schemes: &'static Schemes,
    /// The parameters, then the constants that follow from them.
    pub(crate) values: Vec<f64>,
    /// The field that is reported.
    pub(crate) shown: usize,
    /// The harmonics that are kept above the one reported, in place of the file's number.
    extra: Option<usize>,
    /// The worldline, if it is not the file's.
    pub(crate) table: Option<Table>,
}

impl std::fmt::Debug for Problem {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} ", self.name())?;
        f.debug_map().entries(self.parameters()).finish()
    }
}

impl Problem {
    #[doc(hidden)]
    pub fn of<K: Kernel>(schemes: &'static Schemes) -> Self {
        let mut values = K::OUTLINE
            .parameters
            .iter()
            .map(|(_, value)| *value)
            .collect();
        K::constants(&mut values);
        Self {
            kernel: const { &Compiled::of::<K>() },
            schemes,
            values,
            shown: 0,
            extra: None,
            table: None,
        }
    }

    /// The harmonics of a field with an angle.
    #[doc(hidden)]
    pub fn truncation(&self) -> Result<Option<Truncation>> {
        let Ok([spin, m, l, extra]) = <[f64; 4]>::try_from((self.kernel.harmonics)(&self.values))
        else {
            return Ok(None);
        };
        Truncation::new([spin, m, l, self.extra.map_or(extra, |extra| extra as f64)]).map(Some)
    }

    #[doc(hidden)]
    pub fn has_angle(&self) -> bool {
        !(self.kernel.harmonics)(&self.values).is_empty()
    }

    /// The problem with so many harmonics above the one reported, if it has an angle.
    #[doc(hidden)]
    pub fn keeping(self, extra: usize) -> Self {
        Self {
            extra: Some(extra),
            ..self
        }
    }

    pub(crate) fn coupling(&self, truncation: Option<Truncation>) -> Coupling {
        let outline = self.outline();
        Coupling::new(outline.slots, outline.fields.len(), self.shown, truncation)
    }

    /// The first of the file's requirements that the parameters break.
    #[doc(hidden)]
    pub fn broken_requirement(&self, is_sourced: bool) -> Option<String> {
        (self.kernel.broken_requirement)(&self.values, is_sourced)
    }

    /// Refuses parameters that break one.
    #[doc(hidden)]
    pub fn check(&self, is_sourced: bool) -> Result<()> {
        match self.broken_requirement(is_sourced) {
            Some(broken) => Err(Error::Input(format!("{} requires {broken}", self.name()))),
            None => Ok(()),
        }
    }

    /// For each field, the factors on |∂tΨ|² in the power of a wave at infinity and at the horizon.
    #[doc(hidden)]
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

    #[doc(hidden)]
    pub fn outline(&self) -> &'static Outline {
        self.kernel.outline
    }

    #[doc(hidden)]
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

    /// Whether the file states an exact solution.
    pub fn has_exact_solution(&self) -> bool {
        self.outline().has_exact && self.table.is_none()
    }

    /// Each parameter's name and present value.
    pub fn parameters(&self) -> impl Iterator<Item = (&'static str, f64)> + '_ {
        let names = self.outline().parameters.iter().map(|(name, _)| *name);
        names.zip(self.values.iter().copied())
    }

    /// The problem with one parameter changed.
    pub fn with(self, name: &str, value: f64) -> Result<Self> {
        self.with_all(&[(name, value)])
    }

    /// The same for several, with the constants found only once.
    #[doc(hidden)]
    pub fn with_all(mut self, changes: &[(&str, f64)]) -> Result<Self> {
        changes
            .iter()
            .try_for_each(|&(name, value)| self.set(name, value))?;
        self.values.truncate(self.outline().parameters.len());
        (self.kernel.constants)(&mut self.values);
        Ok(self)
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
