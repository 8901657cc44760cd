//! The variables and functions that expressions are made of.

/// Something that an expression can depend on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Var {
    /// A parameter, or past those a constant that is computed from them.
    Parameter(usize),
    /// An entry of `[constants]`, until the derivation has given it a place after the parameters.
    Constant(usize),
    /// The imaginary unit.
    I,
    Tau,
    Sigma,
    T,
    X,
    /// The radial coordinate, which is x if the file names no other.
    Radius,
    /// One of the worldline's own variables.
    Variable(usize),
    /// ∂tᵏ ∂xⁿ of the unknown i, as (i, k, n).
    Field(usize, usize, usize),
    /// A derivative of δ(ρ − ρ_p(t)), and the source's factor on it.
    Delta(usize),
    Load(usize),
    /// The polar angle, a derivative of δ(θ − θ_p), and minus the Laplacian on the sphere.
    Theta,
    Ring(usize),
    Laplacian,
    /// The angular eigenvalue of a wave.
    Eigenvalue,
    /// The factor that switches the source on.
    Rise,
    /// The frequency of a wave, in t.
    Omega,
    /// dᵏξ/dτᵏ, where ξ is the particle's σ.
    Motion(usize),
    /// dᵏ/dτᵏ of J_{m+n}, as (k, n).
    Jump(usize, usize),
    /// The variable of a root or an integral.
    Dummy,
    /// A symbol that lives only within one step of a derivation.
    Local(usize),
    /// A part of an expression that the algebra does not look into.
    Opaque(usize),
}

impl Var {
    /// Whether it is one of the coordinates of space, which are all functions of each other.
    pub fn is_spatial(self) -> bool {
        matches!(self, Self::Sigma | Self::X | Self::Radius)
    }

    /// Whether giving this a value gives the other one too.
    pub fn binds(self, other: Self) -> bool {
        self == other || self.is_spatial() && other.is_spatial()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Function {
    Exp,
    Log,
    Sin,
    Cos,
    Tan,
    Sinh,
    Cosh,
    Tanh,
    Asin,
    Acos,
    Atan,
    Asinh,
    Acosh,
    Atanh,
    Abs,
    Floor,
    Ylm,
    Dylm,
    Erf,
    Erfc,
    LambertW,
    /// Every kink and step is written with this.
    Sign,
    /// d/dτ along the worldline.
    Rate,
    /// The value on the worldline.
    Particle,
    /// Dirac's δ, as it was written.
    Delta,
    /// Its operand, which the algebra takes for one symbol.
    Hold,
    /// The real and the imaginary part.
    Re,
    Im,
}

impl Function {
    /// The names in a problem file.
    pub const NAMED: [(&str, Self); 24] = [
        ("exp", Self::Exp),
        ("log", Self::Log),
        ("sin", Self::Sin),
        ("cos", Self::Cos),
        ("tan", Self::Tan),
        ("sinh", Self::Sinh),
        ("cosh", Self::Cosh),
        ("tanh", Self::Tanh),
        ("asin", Self::Asin),
        ("acos", Self::Acos),
        ("atan", Self::Atan),
        ("asinh", Self::Asinh),
        ("acosh", Self::Acosh),
        ("atanh", Self::Atanh),
        ("abs", Self::Abs),
        ("floor", Self::Floor),
        ("ylm", Self::Ylm),
        ("dylm", Self::Dylm),
        ("erf", Self::Erf),
        ("erfc", Self::Erfc),
        ("lambertw", Self::LambertW),
        ("sign", Self::Sign),
        ("particle", Self::Particle),
        ("delta", Self::Delta),
    ];

    pub fn from_name(name: &str) -> Option<Self> {
        let found = Self::NAMED.iter().find(|(known, _)| *known == name);
        found.map(|(_, function)| *function)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Re => "Re",
            Self::Im => "Im",
            _ => {
                let found = Self::NAMED.iter().find(|(_, known)| *known == self);
                found.map_or("", |(name, _)| name)
            }
        }
    }

    /// Whether it is one of the exponential and trigonometric functions, or their inverses.
    pub fn is_elementary(self) -> bool {
        self <= Self::Atanh
    }

    pub fn takes_real_numbers(self) -> bool {
        (Self::Abs..=Self::Sign).contains(&self)
    }
}

/// What a variable is bound for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Binder {
    /// The value at a point.
    At,
    /// The first zero on the way from one point to another, and what stands in if there is none.
    Root,
    /// The mean and the integral between two points.
    Mean,
    Integral,
}

impl Binder {
    pub const ALL: [Self; 4] = [Self::At, Self::Root, Self::Mean, Self::Integral];

    pub fn name(self) -> &'static str {
        match self {
            Self::At => "at",
            Self::Root => "root",
            Self::Mean => "mean",
            Self::Integral => "integral",
        }
    }
}
