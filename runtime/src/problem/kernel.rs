//! The contract between generated code and the runtime.
//!
//! A kernel describes w Ψ_ττ = ∂σ(p Ψ_σ) − q Ψ + 2g Ψ_τσ + g′ Ψ_τ and its source. Each function
//! takes the parameters' values in the order of [`Outline::parameters`]. The particle's `state` is
//! [σ, t], then the worldline's own variables. A complex number is `[re, im]`.

pub use crate::numbers::jet::{Traced, derivatives};
pub use crate::numbers::real::{Real, Timed};
pub use crate::numbers::spherical::{dylm, ylm};
pub use crate::problem::defaults::{Defaults, GridKind, StepperKind};
pub use crate::problem::scheme::{Pole, Scheme, Schemes};

/// One side of the particle, or one edge of the domain.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    /// Smaller σ.
    Below,
    /// Larger σ.
    Above,
}

impl Side {
    /// The side that σ is on. A particle's own position counts as below it, as does all with no particle.
    pub(crate) fn of(sigma: f64, particle: Option<f64>) -> Self {
        match particle {
            Some(position) if sigma > position => Self::Above,
            _ => Self::Below,
        }
    }
}

/// What happens at an edge of the domain.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Boundary {
    /// The chart lets no wave in, so no condition is imposed.
    Outflow,
    /// Ψ is constant along the outgoing characteristic.
    Radiation,
}

/// The coefficients of the equation at one point; `dp` and `dg` are p′ and g′.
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

/// The facts about a problem that need no arithmetic.
#[derive(Debug)]
pub struct Outline {
    /// The file's name without `.toml`.
    pub name: &'static str,
    /// The file's description.
    pub description: &'static str,
    /// The hash of the problem and the generator.
    pub fingerprint: &'static str,
    /// Names and defaults.
    pub parameters: &'static [(&'static str, f64)],
    /// The names of τ and σ.
    pub coordinates: [&'static str; 2],
    /// The names of the worldline's own variables.
    pub variables: &'static [&'static str],
    /// The lower edge, then the upper.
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

/// The jumps J₀, J₁, … found so far, for one real part of the field.
pub struct Ladder<T>(pub Vec<T>);

impl<T: Real> Ladder<T> {
    /// J_m, or zero where m is negative or J_m is still to be found.
    pub fn at(&self, m: isize) -> T {
        let found = usize::try_from(m).ok().and_then(|m| self.0.get(m));
        found.copied().unwrap_or(T::from(0.0))
    }

    /// Appends the next jump.
    pub fn push(&mut self, jump: T) {
        self.0.push(jump);
    }
}

/// C(m, j), which is zero for j > m.
pub fn binomial(m: isize, j: isize) -> f64 {
    (0..j).fold(1.0, |product, i| product * (m - i) as f64 / (i + 1) as f64)
}

/// The m-th derivative of a product: Σᵢ C(m, i) f⁽ᵐ⁻ⁱ⁾ u⁽ⁱ⁾.
pub fn leibniz<T: Real>(f: &[T], m: isize, u: impl Fn(isize) -> T) -> T {
    let terms = (0..=m).map(|i| f[(m - i) as usize] * u(i) * binomial(m, i));
    terms.fold(T::from(0.0), |sum, term| sum + term)
}

/// The functions that the generator derives for one problem.
///
/// What a problem lacks (a particle, an exact solution, initial data) keeps its default, which
/// [`Outline`]'s flags keep the runtime from using.
#[allow(unused_variables)]
pub trait Kernel {
    /// Names, flags and defaults.
    const OUTLINE: &'static Outline;

    /// The first of the file's requirements that the values break.
    fn broken_requirement(values: &[f64]) -> Option<&'static str> {
        None
    }
    /// The ends of the domain in σ, then in τ.
    fn domain(values: &[f64]) -> [f64; 4];
    /// [t, x] at a point of the chart.
    fn chart<T: Real>(values: &[f64], tau: T, sigma: T) -> [T; 2];
    /// The coefficients inside the domain.
    fn operator<T: Real>(values: &[f64], sigma: T) -> Operator<T>;
    /// Their limits at an edge. Where the generator found none, the formula is used as it stands.
    fn operator_at_edge(values: &[f64], edge: Side) -> Operator<f64>;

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
    /// [Re G, Im G, Re F, Im F].
    fn source<T: Timed>(values: &[f64], state: &[T]) -> [T; 4] {
        [T::from(0.0); 4]
    }
    /// [J₀, J₁] for real G and F.
    fn first_jumps<T: Timed>(values: &[f64], state: &[T], g: T, f: T) -> [T; 2] {
        [T::from(0.0); 2]
    }
    /// Appends `count` more jumps to ladders that hold J₀ and J₁.
    fn recurrence<T: Timed>(values: &[f64], xi: T, ladders: &mut [Ladder<T>], count: usize) {}
    /// (DJ)_m from J_m and J_{m+1}.
    fn time_jump<T: Timed>(xi: T, jump: T, next: T) -> T {
        T::from(0.0)
    }

    /// The exact solution's smooth extension from one side of the particle.
    fn exact<T: Real>(values: &[f64], side: Side, tau: T, sigma: T) -> [T; 2] {
        [T::from(f64::NAN); 2]
    }
    /// [Re Ψ, Im Ψ, Re Π, Im Π] on the slice τ.
    fn initial<T: Real>(values: &[f64], tau: T, sigma: T) -> [T; 4] {
        [T::from(0.0); 4]
    }
}

type Jets<const N: usize> = for<'t> fn(&[f64], &[Traced<'t>]) -> [Traced<'t>; N];

/// A kernel's functions at the two number types that the runtime uses: `f64` and [`Traced`].
#[allow(clippy::type_complexity)]
pub(crate) struct Compiled {
    pub outline: &'static Outline,
    pub broken_requirement: fn(&[f64]) -> Option<&'static str>,
    pub domain: fn(&[f64]) -> [f64; 4],
    pub chart: fn(&[f64], f64, f64) -> [f64; 2],
    pub traced_chart: for<'t> fn(&[f64], Traced<'t>, Traced<'t>) -> [Traced<'t>; 2],
    pub operator: fn(&[f64], f64) -> Operator<f64>,
    pub traced_operator: for<'t> fn(&[f64], Traced<'t>) -> Operator<Traced<'t>>,
    pub operator_at_edge: fn(&[f64], Side) -> Operator<f64>,
    pub start: fn(&[f64]) -> Vec<f64>,
    pub offset: fn(&[f64], &[f64]) -> f64,
    pub rates: for<'t> fn(&[f64], &[Traced<'t>]) -> Vec<Traced<'t>>,
    pub source: Jets<4>,
    pub first_jumps: for<'t> fn(&[f64], &[Traced<'t>], Traced<'t>, Traced<'t>) -> [Traced<'t>; 2],
    pub recurrence: for<'t> fn(&[f64], Traced<'t>, &mut [Ladder<Traced<'t>>], usize),
    pub time_jump: for<'t> fn(Traced<'t>, Traced<'t>, Traced<'t>) -> Traced<'t>,
    pub exact: for<'t> fn(&[f64], Side, Traced<'t>, Traced<'t>) -> [Traced<'t>; 2],
    pub initial: fn(&[f64], f64, f64) -> [f64; 4],
    pub traced_initial: for<'t> fn(&[f64], Traced<'t>, Traced<'t>) -> [Traced<'t>; 4],
}

impl Compiled {
    /// The closures let each call choose the tape's lifetime, which a function item cannot.
    #[allow(clippy::redundant_closure)]
    pub const fn of<K: Kernel>() -> Self {
        Self {
            outline: K::OUTLINE,
            broken_requirement: K::broken_requirement,
            domain: K::domain,
            chart: K::chart,
            traced_chart: |values, tau, sigma| K::chart(values, tau, sigma),
            operator: K::operator,
            traced_operator: |values, sigma| K::operator(values, sigma),
            operator_at_edge: K::operator_at_edge,
            start: K::start,
            offset: K::offset,
            rates: |values, state| K::rates(values, state),
            source: |values, state| K::source(values, state),
            first_jumps: |values, state, g, f| K::first_jumps(values, state, g, f),
            recurrence: |values, xi, ladders, count| K::recurrence(values, xi, ladders, count),
            time_jump: |xi, jump, next| K::time_jump(xi, jump, next),
            exact: |values, side, tau, sigma| K::exact(values, side, tau, sigma),
            initial: K::initial,
            traced_initial: |values, tau, sigma| K::initial(values, tau, sigma),
        }
    }
}
