//! Records arithmetic as a list of operations on jets.

use std::cell::{Cell, RefCell};
use std::hash::{Hash, Hasher};
use std::ops::{Add, Div, Mul, Neg, Sub};

use rustc_hash::FxHashMap;

use super::Program;
use crate::numbers::real::{Function, Real, Timed};

/// An operation. Its operands are places: on a tape the index of an earlier operation, in a
/// program an offset into memory.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Operation {
    /// The constant 1.
    One,
    /// The solution of y′ = scale · rate whose value is the input with this index.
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
    /// The operands, a state's rate included.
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

/// The record of a computation.
pub struct Tape {
    operations: RefCell<Vec<Operation>>,
    known: RefCell<FxHashMap<Operation, u32>>,
    /// The operations before this index form a system of differential equations.
    system: Cell<usize>,
    no_repeats: Cell<bool>,
}

/// A constant, or a multiple of a jet on a tape.
#[derive(Clone, Copy)]
pub struct Traced<'t> {
    scale: f64,
    jet: Option<(&'t Tape, u32)>,
}

impl Default for Tape {
    fn default() -> Self {
        /// The operations of a typical source, and those of them that are looked up.
        const LENGTH: usize = 400;
        const KNOWN: usize = 112;
        Self {
            operations: Vec::with_capacity(LENGTH).into(),
            known: FxHashMap::with_capacity_and_hasher(KNOWN, Default::default()).into(),
            system: Cell::new(0),
            no_repeats: Cell::new(false),
        }
    }
}

impl Tape {
    /// Stops looking for repeats of sums and products, for a computation that has few.
    pub fn expect_no_repeats(&self) {
        self.no_repeats.set(true);
    }

    /// The independent variable, whose value is the one input.
    pub fn variable(&self) -> Traced<'_> {
        self.solve(1, |_| vec![1.0.into()])[0]
    }

    /// The solution of y′ = rates(y) through the point that the `count` inputs give.
    /// It must be the first thing on the tape.
    pub fn solve<'t>(
        &'t self,
        count: usize,
        rates: impl FnOnce(&[Traced<'t>]) -> Vec<Traced<'t>>,
    ) -> Vec<Traced<'t>> {
        let state = |input: usize, (rate, scale): (u32, f64)| Operation::State {
            input: input as u32,
            rate,
            scale,
        };
        let states: Vec<_> = (0..count)
            .map(|i| self.record(state(i, (0, 0.0))))
            .collect();
        for (input, rate) in rates(&states).into_iter().enumerate() {
            let solved = state(input, (self.place(rate), rate.scale));
            self.operations.borrow_mut()[input] = solved;
        }
        self.system.set(self.operations.borrow().len());
        states
    }

    /// Polynomials whose coefficients are the inputs, one after another. They must be the first thing on the tape.
    pub fn polynomials(&self, count: usize, terms: usize) -> Vec<Traced<'_>> {
        let all = self.solve(count * terms, |all| {
            let rate = |i: usize| match i % terms {
                0 => 0.0.into(),
                k => all[i] * k as f64,
            };
            (1..=all.len()).map(rate).collect()
        });
        all.into_iter().step_by(terms).collect()
    }

    /// The program that gives the first `length` Taylor coefficients of each output.
    pub fn compile(&self, outputs: &[Traced<'_>], length: usize) -> Program {
        let outputs = outputs.iter().map(|x| (self.place(*x), x.scale)).collect();
        let operations = self.operations.borrow().clone();
        Program::new(operations, self.system.get(), outputs, length)
    }

    /// A bound on the degree of some polynomials in the [`Self::variable`]. There is none if they are
    /// made by more than sums and products.
    pub fn degree(&self, outputs: &[Traced<'_>]) -> Option<usize> {
        let operations = self.operations.borrow();
        let mut degrees: Vec<Option<usize>> = Vec::with_capacity(operations.len());
        for operation in operations.iter() {
            let both = |[a, b]: [u32; 2]| degrees[a as usize].zip(degrees[b as usize]);
            degrees.push(match *operation {
                Operation::One => Some(0),
                Operation::State { .. } => Some(1),
                Operation::Sum(terms, _) => both(terms).map(|(a, b)| a.max(b)),
                Operation::Product(factors) => both(factors).map(|(a, b)| a.saturating_add(b)),
                _ => None,
            });
        }
        let mut jets = outputs.iter().filter_map(|x| x.jet);
        jets.try_fold(0, |most, (_, index)| {
            Some(degrees[index as usize]?.max(most))
        })
    }

    /// Each elementary function on the tape, with its argument.
    pub(super) fn calls(&self) -> Vec<(Function, Traced<'_>)> {
        let call = |operation: &Operation| match *operation {
            Operation::Elementary(function, index) => Some((function, self.jet(index))),
            _ => None,
        };
        self.operations.borrow().iter().filter_map(call).collect()
    }

    fn record(&self, operation: Operation) -> Traced<'_> {
        let append = || {
            let mut operations = self.operations.borrow_mut();
            operations.push(operation);
            operations.len() as u32 - 1
        };
        let index = match operation {
            Operation::Sum(..) | Operation::Product(_) if self.no_repeats.get() => append(),
            _ => *self
                .known
                .borrow_mut()
                .entry(operation)
                .or_insert_with(append),
        };
        self.jet(index)
    }

    /// The jet that x is a multiple of.
    fn place(&self, x: Traced<'_>) -> u32 {
        match x.jet {
            Some((_, index)) => index,
            None => self.place(self.record(Operation::One)),
        }
    }

    fn jet(&self, index: u32) -> Traced<'_> {
        let jet = Some((self, index));
        Traced { scale: 1.0, jet }
    }

    /// Whether a cosh is among the factors of a jet, within this depth of products.
    fn has_cosh_factor(&self, index: u32, depth: u32) -> bool {
        match self.operations.borrow()[index as usize] {
            Operation::Elementary(function, _) => function == Function::Cosh,
            Operation::Product(factors) if depth > 0 => {
                factors.iter().any(|&a| self.has_cosh_factor(a, depth - 1))
            }
            _ => false,
        }
    }

    /// The factors of a jet, within this depth of products.
    fn factors(&self, index: u32, depth: u32) -> Vec<u32> {
        match self.operations.borrow()[index as usize] {
            Operation::Product(factors) if depth > 0 => {
                factors.map(|a| self.factors(a, depth - 1)).concat()
            }
            _ => vec![index],
        }
    }

    /// A numerator and a denominator without a factor u − v of the one that is v − u in the other. A potential's
    /// factor 1 − 2/r can meet the chart's in that way, and the quotient would lose every digit at the horizon.
    fn cancel_opposites(&self, indices: [u32; 2]) -> Option<[Traced<'_>; 2]> {
        let is_opposite = |a: u32, b: u32| {
            let operations = self.operations.borrow();
            match (operations[a as usize], operations[b as usize]) {
                (Operation::Sum([u, v], [s, t]), other) => {
                    other == Operation::Sum([v, u], [-t, -s])
                }
                _ => false,
            }
        };
        let [mut above, mut below] = indices.map(|index| self.factors(index, 4));
        let (i, j) = (0..above.len()).find_map(|i| {
            let found = below.iter().position(|&b| is_opposite(above[i], b));
            found.map(|j| (i, j))
        })?;
        above.remove(i);
        below.remove(j);
        let product = |factors: Vec<u32>| {
            let jets = factors.into_iter().map(|index| self.jet(index));
            jets.fold(Traced::from(1.0), Mul::mul)
        };
        Some([-product(above), product(below)])
    }

    /// One over a jet. Far from a narrow feature cosh overflows, so it is never formed for this.
    fn inverse(&self, index: u32) -> Traced<'_> {
        let operation = self.operations.borrow()[index as usize];
        match operation {
            Operation::Elementary(Function::Cosh, a) => {
                (-self.jet(a).apply(Function::LnCosh)).exp()
            }
            Operation::Product([a, b]) if self.has_cosh_factor(index, 4) => {
                self.inverse(a) * self.inverse(b)
            }
            _ => self.record(Operation::Elementary(Function::Recip, index)),
        }
    }

    /// A jet equal to x.
    fn unscaled(&self, x: Traced<'_>) -> u32 {
        let index = self.place(x);
        if x.scale == 1.0 {
            return index;
        }
        self.place(self.record(Operation::Sum([index; 2], [x.scale, 0.0])))
    }
}

impl From<f64> for Traced<'_> {
    fn from(scale: f64) -> Self {
        Self { scale, jet: None }
    }
}

impl Traced<'_> {
    fn with_scale(self, scale: f64) -> Self {
        let jet = self.jet.filter(|_| scale != 0.0);
        Self { scale, jet }
    }
}

impl Add for Traced<'_> {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        let Some((tape, _)) = self.jet.or(other.jet) else {
            return (self.scale + other.scale).into();
        };
        if self.scale == 0.0 || other.scale == 0.0 {
            return if self.scale == 0.0 { other } else { self };
        }
        let places = [tape.place(self), tape.place(other)];
        if places[0] == places[1] {
            return self.with_scale(self.scale + other.scale);
        }
        tape.record(Operation::Sum(places, [self.scale, other.scale]))
    }
}

impl Mul for Traced<'_> {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        let jet = match (self.jet, other.jet) {
            (Some((tape, a)), Some((_, b))) => {
                tape.record(Operation::Product([a.min(b), a.max(b)]))
            }
            (None, _) => other,
            _ => self,
        };
        jet.with_scale(self.scale * other.scale)
    }
}

impl Div for Traced<'_> {
    type Output = Self;
    fn div(self, other: Self) -> Self {
        if let (Some((tape, a)), Some((_, b))) = (self.jet, other.jet)
            && let Some([above, below]) = tape.cancel_opposites([a, b])
        {
            return above / below * (self.scale / other.scale);
        }
        let inverse = other.with_scale(1.0).recip();
        (self.with_scale(1.0) * inverse).with_scale(self.scale / other.scale)
    }
}

impl Neg for Traced<'_> {
    type Output = Self;
    fn neg(self) -> Self {
        self.with_scale(-self.scale)
    }
}

impl Sub for Traced<'_> {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

macro_rules! with_constant {
    ($($operator:ident $method:ident),*) => {$(
        impl $operator<f64> for Traced<'_> {
            type Output = Self;
            fn $method(self, constant: f64) -> Self {
                self.$method(Self::from(constant))
            }
        }
    )*};
}
with_constant!(Add add, Sub sub, Mul mul, Div div);

impl Real for Traced<'_> {
    fn apply(self, function: Function) -> Self {
        let Some((tape, index)) = self.jet else {
            return self.scale.apply(function).into();
        };
        let one = Self::from(1.0);
        let slope = match function {
            Function::Recip => return tape.inverse(index) * self.scale.recip(),
            Function::LnCosh => self.tanh(),
            Function::Ln => self.recip(),
            Function::Asin => ((one - self) * (one + self)).powf(-0.5),
            Function::Acos => -((one - self) * (one + self)).powf(-0.5),
            Function::Atan => (self * self + one).recip(),
            Function::Asinh => (self * self + one).powf(-0.5),
            Function::Acosh => ((self - one) * (self + one)).powf(-0.5),
            Function::Atanh => ((one - self) * (one + self)).recip(),
            Function::Erf => (-self * self).exp() * std::f64::consts::FRAC_2_SQRT_PI,
            Function::Erfc => (-self * self).exp() * -std::f64::consts::FRAC_2_SQRT_PI,
            _ => return tape.record(Operation::Elementary(function, tape.unscaled(self))),
        };
        let operands = [tape.unscaled(self), tape.place(slope)];
        tape.record(Operation::Chain(function, operands, slope.scale))
    }
}

impl Timed for Traced<'_> {
    fn dt(self) -> Self {
        let Some((tape, index)) = self.jet else {
            return 0.0.into();
        };
        let operation = tape.operations.borrow()[index as usize];
        let derivative = match operation {
            Operation::One => 0.0.into(),
            Operation::State { rate, scale, .. } => {
                let constant = tape.operations.borrow()[rate as usize] == Operation::One;
                // A scale would be rounded in each power of the rate, and in a different way each time.
                match constant || scale == 0.0 {
                    true => scale.into(),
                    false => tape.jet(tape.unscaled(tape.jet(rate) * scale)),
                }
            }
            _ => tape.record(Operation::Derivative(index)),
        };
        derivative * self.scale
    }
}
