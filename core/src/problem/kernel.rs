//! The contract between generated code and the runtime.
//!
//! A kernel describes w Ψ_ττ = p Ψ_σσ + dp Ψ_σ − q Ψ + 2g Ψ_τσ + dg Ψ_τ and its source, where Ψ may be
//! several fields and the coefficients matrices. Each function takes the parameters' values in the
//! order of [`Outline::parameters`], then its constants. The particle's `state` is [σ, t], then the
//! worldline's own variables. A complex number is `[re, im]`.

pub use crate::numbers::jet::{Traced, derivatives};
pub use crate::numbers::quadrature::mean;
pub use crate::numbers::real::{Real, Timed};
pub use crate::numbers::root::first_root;
pub use crate::numbers::spherical::{dylm, ylm};
pub use crate::problem::coupling::{Coupling, Slot, Term};
pub use crate::problem::defaults::{Defaults, GridKind, StepperKind};
pub use crate::problem::harmonics::Angular;
pub use crate::problem::jump_sequence::{DELTAS, JumpSequence, binomial, leibniz};
pub use crate::problem::scheme::{Pole, Scheme, Schemes};

/// One side of the particle, or one boundary of the domain.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    /// Smaller σ.
    Below,
    /// Larger σ.
    Above,
}

impl Side {
    /// The side that σ is on. A particle's own position counts as below it, as does all with no particle.
    #[doc(hidden)]
    pub fn of(sigma: f64, particle: Option<f64>) -> Self {
        match particle {
            Some(position) if sigma > position => Self::Above,
            _ => Self::Below,
        }
    }
}

/// What happens at a boundary of the domain.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Boundary {
    /// The chart lets no wave in, so no condition is imposed.
    Outflow,
    /// Ψ is constant along the outgoing characteristic.
    Radiation,
    /// The field is zero.
    Dirichlet,
    /// The x-derivative of the field, times its factor, is zero.
    Neumann,
}

/// The coefficients of the equation at one point.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs)]
pub struct Operator<T> {
    pub w: T,
    pub p: T,
    pub dp: T,
    pub q: T,
    pub g: T,
    pub dg: T,
}

/// The sign in a waveform's symmetry: its mode −m is this times the complex conjugate of the mode m.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mirror {
    /// (−1)ˡ.
    L,
    /// (−1)ᵐ.
    M,
}

/// The kinds of quantity in `[at_particle]`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AtParticle {
    /// One mode's term in a sum over m.
    Sum,
    /// The same, valid on circular orbits only.
    CircularSum,
    /// Reported for each mode.
    Amplitude,
    /// A property of the orbit, which needs no field.
    Orbit,
}

/// How much of a problem is used, and so which of its requirements apply.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Needs {
    /// The homogeneous equation.
    Field,
    /// The source too, on a worldline that is started from outside the file.
    Source,
    /// The start of the worldline too.
    Start,
}

/// The facts about a problem that need no arithmetic.
#[derive(Debug)]
pub struct Outline {
    /// The file's name without `.toml`.
    pub name: &'static str,
    /// The file's description.
    pub description: &'static str,
    /// The hash of the problem and the generator.
    pub fingerprint: &'static str,
    /// The hash of the parsed problem, and then those that earlier releases gave it.
    pub hashes: &'static [&'static str],
    /// Names and defaults. The last ones may belong to the general worldline alone.
    pub parameters: &'static [(&'static str, f64)],
    /// The parameters that the coefficients depend on.
    pub operator_parameters: &'static [&'static str],
    /// The parameters that the constants depend on.
    pub constant_parameters: &'static [&'static str],
    /// The names of τ and σ.
    pub coordinates: [&'static str; 2],
    /// The name of the coordinate that the worldline is given in.
    pub radial: &'static str,
    /// The names of the worldline's own variables.
    pub variables: &'static [&'static str],
    /// The names of the unknowns.
    pub fields: &'static [&'static str],
    /// Where each of the operator's entries belongs. One real field has six, in the order of [`Term`].
    pub slots: &'static [Slot],
    /// How many of δ, δ′ and δ″ the source has.
    pub deltas: usize,
    /// Whether dp and dg are the derivatives of p and g.
    pub is_plain: bool,
    /// Whether a coefficient has a kink or a step.
    pub has_kinks: bool,
    /// Whether the file has `[radiation]`.
    pub has_radiation: bool,
    /// Whether `[waveform]` gives a strain.
    pub has_strain: bool,
    /// The symmetry under m → −m that `[waveform]` declares.
    pub mirror: Option<Mirror>,
    /// The kind and name of each result of [`Worldline::at_particle`].
    pub at_particle: &'static [(AtParticle, &'static str)],
    /// The lower boundary, then the upper.
    pub boundaries: [Boundary; 2],
    /// Whether there is a particle.
    pub has_source: bool,
    /// Whether the file has `[exact]`.
    pub has_exact: bool,
    /// Whether the file has `[initial]`.
    pub has_initial: bool,
    /// The file's control factors.
    pub defaults: Defaults,
}

/// The message for a broken requirement, with the bounds that were solved for.
pub fn broken(text: &str, bounds: &[(&str, f64)]) -> String {
    let each = bounds.iter().map(|(name, value)| match value.is_nan() {
        true => format!("; no {name} was found"),
        false => format!("; here {name} = {}", (value * 1e10).round() / 1e10),
    });
    [text.to_owned()].into_iter().chain(each).collect()
}

/// The functions that the generator derives for one worldline of a problem.
#[allow(unused_variables)]
pub trait Worldline: 'static {
    /// The names of its own variables.
    const VARIABLES: &'static [&'static str];
    /// How many of [`Outline::parameters`] it has.
    const PARAMETERS: usize;
    /// The kind and name of each result of [`Self::at_particle`].
    const AT_PARTICLE: &'static [(AtParticle, &'static str)] = &[];

    /// The first of the file's requirements that the values break.
    fn broken_requirement(values: &[f64], needs: Needs) -> Option<String> {
        None
    }
    /// t and the worldline's variables where they are given; empty for a closed-form worldline.
    fn start(values: &[f64]) -> Vec<f64> {
        Vec::new()
    }
    /// How far the state's σ lies from the worldline, in the worldline's coordinate.
    fn offset(values: &[f64], state: &[f64]) -> f64 {
        f64::NAN
    }
    /// d(state)/dτ.
    fn rates<T: Real>(values: &[f64], state: &[T]) -> Vec<T> {
        Vec::new()
    }
    /// For each cleared equation, the factors on δ(σ − ξ) and its derivatives. `rise` is a factor on
    /// the source that depends on t. With an angle, they are those on Y, then Y′ and Y″, all at
    /// [`Self::polar_angle`].
    fn source<T: Timed>(values: &[f64], state: &[T], rise: T) -> Vec<T> {
        Vec::new()
    }
    /// The particle's θ.
    fn polar_angle<T: Real>(values: &[f64], state: &[T]) -> T {
        T::from(std::f64::consts::FRAC_PI_2)
    }
    /// Its variables on any path, from [dr/dt, dφ/dt] and a state that holds the path's azimuth; empty if the
    /// file does not say.
    fn path(values: &[f64], state: &[f64], inputs: &[f64]) -> Vec<f64> {
        Vec::new()
    }
    /// The complex quantities of `[at_particle]`. The inputs are dr/dt and dφ/dt, and then the one-sided values
    /// of Ψ, ∂tΨ, ∂xΨ, ∂t²Ψ, ∂t∂xΨ and ∂x²Ψ.
    fn at_particle(values: &[f64], state: &[f64], inputs: &[f64]) -> Vec<f64> {
        Vec::new()
    }
    /// If the file has `[metric]`: a scalar charge's regularisation parameter B for the field, F_t, F_r and F_φ, in
    /// one direction β on the sphere; and the jump of the multipole l of F_r, over 2l + 1. The inputs are dr/dt,
    /// dφ/dt, their rates in t, cos β and sin β.
    fn singular_field(values: &[f64], state: &[f64], inputs: &[f64]) -> Vec<f64> {
        Vec::new()
    }
    /// If the file has `[self_force.rates]`: d/dτ of the state and of the mass. The inputs are the force's
    /// components F_t, F_σ and F_φ, and the mass.
    fn forced_rates<T: Real>(values: &[f64], state: &[T], inputs: &[T]) -> Vec<T> {
        Vec::new()
    }
}

/// The functions that the generator derives for one problem.
///
/// What a problem lacks (a particle, an exact solution, initial data) keeps its default, which
/// [`Outline`]'s flags keep the runtime from using.
#[allow(unused_variables)]
pub trait Kernel: Worldline {
    /// The worldline for flybys, plunges and tables, which may be the problem's own.
    type General: Worldline;
    /// The worldline for orbits that leave the equator, or the problem's own if it has none.
    type Inclined: Worldline;
    /// Names, flags and defaults.
    const OUTLINE: &'static Outline;

    /// Appends the constants to the parameters.
    fn constants(values: &mut Vec<f64>) {}
    /// Whether the parameters select the general worldline.
    fn is_general(values: &[f64]) -> bool {
        false
    }
    /// Whether they select the inclined one.
    fn is_inclined(values: &[f64]) -> bool {
        false
    }
    /// The ends of the domain in σ, then in τ.
    fn domain(values: &[f64]) -> [f64; 4];
    /// [t, x] at a point of the chart.
    fn chart(values: &[f64], tau: f64, sigma: f64) -> [f64; 2];
    /// [∂t/∂τ, ∂t/∂σ, dx/dσ].
    fn slopes(values: &[f64], sigma: f64) -> [f64; 3];
    /// The derivative in σ of the logarithm of each field's factor, if there is a Neumann wall.
    fn growth(values: &[f64], sigma: f64) -> Vec<f64> {
        Vec::new()
    }
    /// The entries of the coefficients inside the domain, in the order of [`Outline::slots`].
    fn operator<T: Real>(values: &[f64], sigma: T, entries: &mut [T]);
    /// Their limits at a boundary. Where the generator found none, the formula is used as it stands.
    fn operator_at_edge(values: &[f64], edge: Side, entries: &mut [f64]);
    /// The same equations, cleared of denominators where that makes polynomials of them.
    fn cleared<T: Real>(values: &[f64], sigma: T, entries: &mut [T]) {
        Self::operator(values, sigma, entries);
    }

    /// The worldline's radial coordinate at σ.
    fn radius(values: &[f64], sigma: f64) -> f64 {
        f64::NAN
    }
    /// Finds the jumps up to J_{count+1}, on sequences that hold the source.
    fn recurrence<T: Timed>(
        values: &[f64],
        coupling: &Coupling,
        xi: T,
        sequences: &mut [JumpSequence<T>],
        count: usize,
    ) {
    }
    /// (DJ)_m from J_m and J_{m+1}.
    fn time_jump<T: Timed>(xi: T, jump: T, next: T) -> T {
        T::from(0.0)
    }

    /// The smooth extension of each field's exact solution from one side of the particle.
    fn exact<T: Real>(values: &[f64], side: Side, tau: T, sigma: T) -> Vec<T> {
        Vec::new()
    }
    /// Ψ and Π of each field on the slice τ.
    fn initial<T: Real>(values: &[f64], tau: T, sigma: T) -> Vec<T> {
        Vec::new()
    }
    /// For each field, the factors on |∂tΨ|² in the power of a wave at infinity and at the horizon.
    /// The eigenvalue is that of its spheroidal harmonic.
    fn power(values: &[f64], omega: f64, eigenvalue: f64) -> Vec<f64> {
        Vec::new()
    }
    /// The complex factor from a wave at infinity to its mode of r(h₊ − ih×).
    fn strain(values: &[f64], omega: f64) -> [f64; 2] {
        [1.0, 0.0]
    }
    /// The spin weight, m, the l that is reported and the number of harmonics kept above it, if the
    /// field has an angle.
    fn harmonics(values: &[f64]) -> Vec<f64> {
        Vec::new()
    }
}

type Entries = for<'t> fn(&[f64], Traced<'t>, &mut [Traced<'t>]);

/// A kernel's functions at the two number types that the runtime uses: `f64` and [`Traced`].
#[allow(clippy::type_complexity)]
pub struct Compiled {
    pub outline: &'static Outline,
    pub constants: fn(&mut Vec<f64>),
    pub parameters: usize,
    pub is_general: fn(&[f64]) -> bool,
    pub is_inclined: fn(&[f64]) -> bool,
    pub broken_requirement: fn(&[f64], Needs) -> Option<String>,
    pub path: fn(&[f64], &[f64], &[f64]) -> Vec<f64>,
    pub at_particle: fn(&[f64], &[f64], &[f64]) -> Vec<f64>,
    pub singular_field: fn(&[f64], &[f64], &[f64]) -> Vec<f64>,
    pub forced_rates: for<'t> fn(&[f64], &[Traced<'t>], &[Traced<'t>]) -> Vec<Traced<'t>>,
    pub strain: fn(&[f64], f64) -> [f64; 2],
    pub domain: fn(&[f64]) -> [f64; 4],
    pub chart: fn(&[f64], f64, f64) -> [f64; 2],
    pub slopes: fn(&[f64], f64) -> [f64; 3],
    pub growth: fn(&[f64], f64) -> Vec<f64>,
    pub operator: fn(&[f64], f64, &mut [f64]),
    pub traced_operator: Entries,
    pub operator_at_edge: fn(&[f64], Side, &mut [f64]),
    pub cleared: Entries,
    pub start: fn(&[f64]) -> Vec<f64>,
    pub offset: fn(&[f64], &[f64]) -> f64,
    pub radius: fn(&[f64], f64) -> f64,
    pub rates: for<'t> fn(&[f64], &[Traced<'t>]) -> Vec<Traced<'t>>,
    pub source: for<'t> fn(&[f64], &[Traced<'t>], Traced<'t>) -> Vec<Traced<'t>>,
    pub polar_angle: for<'t> fn(&[f64], &[Traced<'t>]) -> Traced<'t>,
    pub recurrence:
        for<'t> fn(&[f64], &Coupling, Traced<'t>, &mut [JumpSequence<Traced<'t>>], usize),
    pub time_jump: for<'t> fn(Traced<'t>, Traced<'t>, Traced<'t>) -> Traced<'t>,
    pub exact: for<'t> fn(&[f64], Side, Traced<'t>, Traced<'t>) -> Vec<Traced<'t>>,
    pub initial: fn(&[f64], f64, f64) -> Vec<f64>,
    pub traced_initial: for<'t> fn(&[f64], Traced<'t>, Traced<'t>) -> Vec<Traced<'t>>,
    pub power: fn(&[f64], f64, f64) -> Vec<f64>,
    pub harmonics: fn(&[f64]) -> Vec<f64>,
}

impl Compiled {
    /// The closures let each call choose the tape's lifetime, which a function item cannot.
    #[allow(clippy::redundant_closure)]
    pub const fn of<K: Kernel, W: Worldline>() -> Self {
        Self {
            outline: const {
                &Outline {
                    variables: W::VARIABLES,
                    at_particle: W::AT_PARTICLE,
                    ..*K::OUTLINE
                }
            },
            parameters: W::PARAMETERS,
            is_general: K::is_general,
            is_inclined: K::is_inclined,
            path: W::path,
            at_particle: W::at_particle,
            singular_field: W::singular_field,
            forced_rates: |values, state, inputs| W::forced_rates(values, state, inputs),
            strain: K::strain,
            constants: K::constants,
            broken_requirement: W::broken_requirement,
            domain: K::domain,
            chart: K::chart,
            slopes: K::slopes,
            growth: K::growth,
            operator: K::operator,
            traced_operator: |values, sigma, entries| K::operator(values, sigma, entries),
            operator_at_edge: K::operator_at_edge,
            cleared: |values, sigma, entries| K::cleared(values, sigma, entries),
            start: W::start,
            offset: W::offset,
            radius: K::radius,
            rates: |values, state| W::rates(values, state),
            source: |values, state, rise| W::source(values, state, rise),
            polar_angle: |values, state| W::polar_angle(values, state),
            recurrence: |values, coupling, xi, sequences, count| {
                K::recurrence(values, coupling, xi, sequences, count)
            },
            time_jump: |xi, jump, next| K::time_jump(xi, jump, next),
            exact: |values, side, tau, sigma| K::exact(values, side, tau, sigma),
            initial: K::initial,
            traced_initial: |values, tau, sigma| K::initial(values, tau, sigma),
            power: K::power,
            harmonics: K::harmonics,
        }
    }
}
