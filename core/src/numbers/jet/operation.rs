//! The operations on jets, which a tape records and a program runs.

use std::hash::{Hash, Hasher};

use crate::numbers::real::Function;

/// An operation on jets. On a tape, an operand is the index of an earlier operation. In a program,
/// it is an offset into memory.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Operation {
    /// The constant 1.
    One,
    /// The solution of y′ = scale · rate whose initial value is the input with this index.
    State { input: u32, rate: u32, scale: f64 },
    /// s₀·a₀ + s₁·a₁.
    Sum([u32; 2], [f64; 2]),
    /// a₀·a₁.
    Product([u32; 2]),
    /// s₀·a₀·a₁ + s₁·a₂.
    ProductSum([u32; 3], [f64; 2]),
    /// a′.
    Derivative(u32),
    /// f(a), for an f whose Taylor recurrence needs nothing but a and f(a).
    Elementary(Function, u32),
    /// f(a₀), given f′(a₀) = scale · a₁.
    Chain(Function, [u32; 2], f64),
}

impl Operation {
    /// The operands. That of a `State` is its rate.
    pub fn operands(&mut self) -> &mut [u32] {
        match self {
            Self::One => &mut [],
            Self::State { rate: a, .. } | Self::Derivative(a) | Self::Elementary(_, a) => {
                std::slice::from_mut(a)
            }
            Self::Sum(a, _) | Self::Product(a) | Self::Chain(_, a, _) => a,
            Self::ProductSum(a, _) => a,
        }
    }
}

impl Eq for Operation {}

impl Hash for Operation {
    fn hash<H: Hasher>(&self, state: &mut H) {
        std::mem::discriminant(self).hash(state);
        { *self }.operands().hash(state);
        if let Self::Sum(_, scales) = self {
            scales.map(f64::to_bits).hash(state);
        }
    }
}
