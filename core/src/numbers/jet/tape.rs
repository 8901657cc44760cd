//! The tape of the automatic differentiation: records arithmetic as a list of operations on jets.

use std::cell::{Cell, RefCell};
use std::ops::{Add, Div, Mul, Neg};

use rustc_hash::FxHashMap;

use super::operation::Operation;
use super::program::Program;
use crate::numbers::real::{Function, Real, Timed, derived_operators};

/// The levels of nested products that are searched for a factor.
const FACTOR_DEPTH: u32 = 4;

/// The operations of a computation, in the order in which they were done.
pub struct Tape {
    operations: RefCell<Vec<Operation>>,
    /// The index of each operation, for common-subexpression elimination.
    known: RefCell<FxHashMap<Operation, u32>>,
    /// The operations before this index form a system of differential equations.
    system: Cell<usize>,
    no_repeats: Cell<bool>,
}

/// A number whose arithmetic is recorded: a constant, or a constant times a jet on a tape.
#[derive(Clone, Copy)]
pub struct Traced<'t> {
    scale: f64,
    jet: Option<(&'t Tape, u32)>,
}

impl Default for Tape {
    fn default() -> Self {
        /// Initial capacities of the list and the hash map, enough for a typical source term.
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
    /// Turns off common-subexpression elimination for sums and products, where it would find
    /// little.
    pub fn expect_no_repeats(&self) {
        self.no_repeats.set(true);
    }

    /// The independent variable. Its value is the program's only input.
    pub fn variable(&self) -> Traced<'_> {
        self.solve(1, |_| vec![1.0.into()])[0]
    }

    /// The Taylor series of the solution of y′ = rates(y), whose initial values are the program's
    /// `count` inputs. This must be the first call on the tape.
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

    /// `count` polynomials of `terms` coefficients each, which are the program's inputs. This must
    /// be the first call on the tape.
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

    /// An upper bound on the outputs' degree in the [`Self::variable`], or `None` if they involve
    /// more than sums and products.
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

    /// The index of the jet that x is a multiple of.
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

    /// Whether one of the jet's factors is a cosh, looking through `depth` levels of products.
    fn has_cosh_factor(&self, index: u32, depth: u32) -> bool {
        match self.operations.borrow()[index as usize] {
            Operation::Elementary(function, _) => function == Function::Cosh,
            Operation::Product(factors) if depth > 0 => {
                factors.iter().any(|&a| self.has_cosh_factor(a, depth - 1))
            }
            _ => false,
        }
    }

    /// Appends the factors of a jet, looking through `depth` levels of products.
    fn push_factors(&self, index: u32, depth: u32, found: &mut Vec<u32>) {
        match self.operations.borrow()[index as usize] {
            Operation::Product(factors) if depth > 0 => {
                for factor in factors {
                    self.push_factors(factor, depth - 1, found);
                }
            }
            _ => found.push(index),
        }
    }

    /// Cancels a factor u − v of the numerator against a factor v − u of the denominator, if there
    /// is such a pair, and returns what is left of both. A potential and a chart can share the
    /// factor 1 − 2/r in this way, and their quotient would lose all its digits at the horizon.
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
        let [mut above, mut below] = indices.map(|index| {
            let mut factors = Vec::with_capacity(1 << FACTOR_DEPTH);
            self.push_factors(index, FACTOR_DEPTH, &mut factors);
            factors
        });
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

    /// The reciprocal of a jet. 1/cosh u becomes exp(−log cosh u), since cosh overflows far from a
    /// narrow peak.
    fn inverse(&self, index: u32) -> Traced<'_> {
        let operation = self.operations.borrow()[index as usize];
        match operation {
            Operation::Elementary(Function::Cosh, a) => {
                (-self.jet(a).apply(Function::LnCosh)).exp()
            }
            Operation::Product([a, b]) if self.has_cosh_factor(index, FACTOR_DEPTH) => {
                self.inverse(a) * self.inverse(b)
            }
            _ => self.record(Operation::Elementary(Function::Recip, index)),
        }
    }

    /// The index of a jet equal to x, with its scale multiplied in.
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

derived_operators!(Traced<'_>);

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
                // The scale is multiplied into the jet. Kept apart, each of its powers would be
                // rounded independently.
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
