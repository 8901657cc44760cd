//! A problem, with the solvers as its methods.

use discotex_solvers::kernel::{Kernel, Schemes};
use discotex_solvers::{
    self as solvers, Check, Complex64, Error, Evolution, Frequency, JumpTable, Request, Result,
    Settings, Solution, Spectrum,
};

/// One problem file, with its parameters at their defaults until [`Problem::with`] changes them.
#[derive(Clone)]
pub struct Problem(#[doc(hidden)] pub solvers::Problem);

impl std::fmt::Debug for Problem {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.0.fmt(f)
    }
}

#[doc(hidden)]
impl std::ops::Deref for Problem {
    type Target = solvers::Problem;

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl Problem {
    #[doc(hidden)]
    pub fn of<K: Kernel>(schemes: &'static Schemes) -> Self {
        Self(solvers::Problem::of::<K>(schemes))
    }

    /// The file's name without `.toml`.
    pub fn name(&self) -> &'static str {
        self.0.name()
    }

    /// The file's description.
    pub fn description(&self) -> &'static str {
        self.0.description()
    }

    /// A hash of the problem file and of the generator that derived its kernel.
    pub fn fingerprint(&self) -> &'static str {
        self.0.fingerprint()
    }

    /// Whether the file states an exact solution.
    pub fn has_exact_solution(&self) -> bool {
        self.0.has_exact_solution()
    }

    /// Each parameter's name and present value.
    pub fn parameters(&self) -> impl Iterator<Item = (&'static str, f64)> + '_ {
        self.0.parameters()
    }

    /// The problem with one parameter changed.
    pub fn with(self, name: &str, value: f64) -> Result<Self> {
        self.0.with(name, value).map(Self)
    }

    /// The problem whose jumps and solutions are those of this field, over its factor, and not of
    /// its first.
    pub fn component(self, name: &str) -> Result<Self> {
        self.0.component(name).map(Self)
    }

    /// The jumps of ∂τᵏ ∂σᵐ Ψ at the time τ = `at`, for m ≤ `jumps` and k ≤ `time_jumps`.
    pub fn jumps(&self, at: f64, jumps: usize, time_jumps: usize) -> Result<JumpTable> {
        self.0.jumps(at, jumps, time_jumps)
    }

    /// Sets up an evolution, without taking a step.
    pub fn evolution(&self, settings: &Settings) -> Result<Evolution> {
        self.0.evolution(settings)
    }

    /// Evolves the problem to a tolerance, or with given numerical parameters, and estimates the error.
    pub fn solve(&self, request: &Request) -> Result<Solution> {
        solvers::solve(self, request)
    }

    /// The `count` least damped quasinormal frequencies, or as many of them as can be confirmed with
    /// none skipped. Of a mirror pair, the one with Re ω > 0 is given. With an angle, they are those of
    /// its spheroidal l and its m that have Re ω ≥ 0. [`Self::spectrum`] also gives the searched region.
    pub fn quasinormal_modes(&self, count: usize) -> Result<Vec<Frequency>> {
        let spectrum = self.spectrum(count, None)?;
        match (spectrum.region, spectrum.warning) {
            (None, Some(warning)) => Err(Error::Computation(warning)),
            _ => Ok(spectrum.frequencies),
        }
    }

    /// The `count` quasinormal frequencies that are least damped, or nearest to `near`, with the region in which they
    /// were counted. With real coefficients or an angle, the nearest are sought on the same side of the imaginary axis.
    pub fn spectrum(&self, count: usize, near: Option<Complex64>) -> Result<Spectrum> {
        solvers::spectrum(self, count, near)
    }

    /// Compares the jumps, the time jumps and an evolution with the exact solution.
    pub fn verify(&self) -> Result<Vec<Check>> {
        solvers::verify(self)
    }
}
