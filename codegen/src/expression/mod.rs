//! Expressions with exact constants: what the parser reads and what a derivation gives.

mod calls;
mod parse;
pub mod spelling;
mod symbols;

use std::collections::HashMap;
use std::convert::Infallible;
use std::ops::{Add, Div, Mul, Neg, Sub};
use std::sync::Arc;

use num_rational::BigRational;
use num_traits::{One, Signed, ToPrimitive, Zero};

pub use parse::{Comparison, Names, Parser};
pub use symbols::{Binder, Function, Var};

/// What an expression does with its operands.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Head {
    Number(BigRational),
    Pi,
    Var(Var),
    Sum,
    Product,
    Power,
    Call(Function),
    /// The one operand, with a name for it in the emitted code.
    Named(String),
    /// The partial derivative of the one operand, until the generator has worked it out.
    Derivative(Var),
    /// The first operand, with this variable bound in it; the others say to what.
    Bind(Binder, Var),
}

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Node {
    size: usize,
    depth: usize,
    head: Head,
    operands: Vec<Expr>,
    /// Whether it holds a root, a mean, an integral or an `at`.
    has_binder: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Expr(Arc<Node>);

impl Expr {
    fn raw(head: Head, operands: Vec<Self>) -> Self {
        let size = operands
            .iter()
            .map(Self::size)
            .fold(1, usize::saturating_add);
        let depth = 1 + operands.iter().map(Self::depth).max().unwrap_or(0);
        Self(Arc::new(Node {
            size,
            depth,
            has_binder: matches!(head, Head::Bind(..)) || operands.iter().any(Self::has_binder),
            head,
            operands,
        }))
    }

    /// The expression with this head, its constants folded.
    pub fn new(head: Head, operands: Vec<Self>) -> Self {
        match head {
            Head::Sum | Head::Product => Self::gather(head, operands),
            Head::Power => operands[0].pow(operands[1].clone()),
            Head::Call(Function::Log) if operands[0].number().is_some_and(Signed::is_negative) => {
                (-&operands[0]).apply(Function::Log) + Self::pi() * Var::I
            }
            Head::Call(Function::Abs) if operands[0].number().is_some() => {
                operands[0].number().map_or(0.into(), |n| n.abs().into())
            }
            Head::Call(Function::Hold | Function::Particle) if operands[0].number().is_some() => {
                operands[0].clone()
            }
            Head::Named(_) if operands[0].operands().is_empty() => operands[0].clone(),
            _ => Self::raw(head, operands),
        }
    }

    fn gather(head: Head, operands: Vec<Self>) -> Self {
        let is_sum = head == Head::Sum;
        let neutral = if is_sum { Zero::zero() } else { One::one() };
        let (mut constant, mut rest): (BigRational, _) = (Clone::clone(&neutral), Vec::new());
        for operand in &operands {
            // Brackets round a sum may be there to order its rounding, so they are kept.
            let nested = !is_sum && *operand.head() == head;
            for part in if nested {
                operand.operands()
            } else {
                std::slice::from_ref(operand)
            } {
                match part.number() {
                    Some(number) if is_sum => constant += number,
                    Some(number) => constant *= number,
                    None => rest.push(part.clone()),
                }
            }
        }
        if rest.is_empty() || !is_sum && constant.is_zero() {
            return constant.into();
        }
        if constant != neutral {
            rest.push(constant.into());
        }
        if rest.len() == 1 {
            rest.remove(0)
        } else {
            Self::raw(head, rest)
        }
    }

    pub fn pi() -> Self {
        Self::raw(Head::Pi, Vec::new())
    }

    pub fn sum(terms: impl IntoIterator<Item = Self>) -> Self {
        Self::gather(Head::Sum, terms.into_iter().collect())
    }

    pub fn product(factors: impl IntoIterator<Item = Self>) -> Self {
        Self::gather(Head::Product, factors.into_iter().collect())
    }

    pub fn pow(&self, exponent: impl Into<Self>) -> Self {
        let exponent: Self = exponent.into();
        match (self.number(), exponent.integer()) {
            (_, Some(0)) => 1.into(),
            (_, Some(1)) => self.clone(),
            (Some(base), Some(n)) if n > 0 || !base.is_zero() => base.pow(n).into(),
            (Some(base), None) if base.is_negative() && exponent.number().is_some() => {
                let turn = match (&exponent * 2).integer() {
                    Some(quarters) => Self::from(Var::I).pow(quarters),
                    None => (Self::pi() * Var::I * &exponent).apply(Function::Exp),
                };
                (-self).pow(exponent) * turn
            }
            _ => Self::raw(Head::Power, vec![self.clone(), exponent]),
        }
    }

    pub fn sqrt(&self) -> Self {
        self.pow(Self::from(1) / 2)
    }

    pub fn apply(&self, function: Function) -> Self {
        Self::new(Head::Call(function), vec![self.clone()])
    }

    /// d/dt along the worldline.
    pub fn dot(&self) -> Self {
        self.apply(Function::Rate) / Self::from(Var::T).apply(Function::Rate).named("clock")
    }

    pub fn named(&self, name: &str) -> Self {
        Self::new(Head::Named(name.into()), vec![self.clone()])
    }

    pub fn head(&self) -> &Head {
        &self.0.head
    }

    pub fn operands(&self) -> &[Self] {
        &self.0.operands
    }

    /// The number of nodes, a shared one counting each time.
    pub fn size(&self) -> usize {
        self.0.size
    }

    pub fn depth(&self) -> usize {
        self.0.depth
    }

    pub fn has_binder(&self) -> bool {
        self.0.has_binder
    }

    pub fn number(&self) -> Option<&BigRational> {
        match self.head() {
            Head::Number(number) => Some(number),
            _ => None,
        }
    }

    pub fn integer(&self) -> Option<i32> {
        self.number().filter(|n| n.is_integer())?.to_i32()
    }

    pub fn is_zero(&self) -> bool {
        self.integer() == Some(0)
    }

    /// The operands if the head is `head`, and else the expression alone.
    pub fn parts(&self, head: &Head) -> &[Self] {
        if self.head() == head {
            self.operands()
        } else {
            std::slice::from_ref(self)
        }
    }

    /// The base and exponent, which is 1 for anything but a power.
    pub fn as_power(&self) -> (Self, Self) {
        match self.parts(&Head::Power) {
            [base, exponent] => (base.clone(), exponent.clone()),
            _ => (self.clone(), 1.into()),
        }
    }

    /// Whether the test holds for any node.
    pub fn any(&self, test: &impl Fn(&Self) -> bool) -> bool {
        test(self) || self.operands().iter().any(|operand| operand.any(test))
    }

    pub fn calls(&self, function: Function) -> bool {
        self.any(&|node| *node.head() == Head::Call(function))
    }

    /// Whether the test holds for any variable that is not bound.
    pub fn depends(&self, test: &dyn Fn(Var) -> bool) -> bool {
        match (self.head(), self.operands()) {
            (Head::Var(var), _) => test(*var),
            (Head::Bind(_, bound), [body, rest @ ..]) => {
                body.depends(&|var| !bound.binds(var) && test(var))
                    || rest.iter().any(|operand| operand.depends(test))
            }
            (_, operands) => operands.iter().any(|operand| operand.depends(test)),
        }
    }

    pub fn contains(&self, var: Var) -> bool {
        self.depends(&|other| other == var)
    }

    /// Whether it is a real function of the parameters alone.
    pub fn is_fixed(&self) -> bool {
        !self.depends(&|var| !matches!(var, Var::Parameter(_) | Var::Constant(_)))
    }

    /// The same for two expressions only if they share their memory.
    pub fn address(&self) -> usize {
        Arc::as_ptr(&self.0) as usize
    }

    /// As [`Self::rewrite`], for a rule that can fail.
    pub fn try_rewrite<E>(&self, rule: &impl Fn(Self) -> Result<Self, E>) -> Result<Self, E> {
        self.rewritten(rule, &mut HashMap::new())
    }

    /// `known` holds the results for shared subexpressions, so that each is rewritten once and stays shared.
    fn rewritten<E>(
        &self,
        rule: &impl Fn(Self) -> Result<Self, E>,
        known: &mut HashMap<usize, Self>,
    ) -> Result<Self, E> {
        if self.operands().is_empty() {
            return rule(self.clone());
        }
        let is_shared = Arc::strong_count(&self.0) > 1;
        if is_shared && let Some(found) = known.get(&self.address()) {
            return Ok(found.clone());
        }
        let mut operands = Vec::with_capacity(self.operands().len());
        let mut has_changed = false;
        for operand in self.operands() {
            let new = operand.rewritten(rule, known)?;
            has_changed |= new.address() != operand.address();
            operands.push(new);
        }
        let found = rule(match has_changed {
            true => Self::new(self.head().clone(), operands),
            false => self.clone(),
        })?;
        if is_shared {
            known.insert(self.address(), found.clone());
        }
        Ok(found)
    }

    /// Passes each node through the rule, operands first.
    pub fn rewrite(&self, rule: &impl Fn(Self) -> Self) -> Self {
        let Ok(found) = self.try_rewrite::<Infallible>(&|node| Ok(rule(node)));
        found
    }

    /// Replaces variables, all at once.
    pub fn substitute(&self, values: &[(Var, Self)]) -> Self {
        self.rewrite(&|node| {
            let value = values
                .iter()
                .find(|(var, _)| *node.head() == Head::Var(*var));
            value.map_or(node, |(_, value)| value.clone())
        })
    }
}

impl From<BigRational> for Expr {
    fn from(number: BigRational) -> Self {
        Self::raw(Head::Number(number), Vec::new())
    }
}

impl From<i32> for Expr {
    fn from(number: i32) -> Self {
        BigRational::from_integer(number.into()).into()
    }
}

impl From<Var> for Expr {
    fn from(var: Var) -> Self {
        Self::raw(Head::Var(var), Vec::new())
    }
}

impl From<&Self> for Expr {
    fn from(expr: &Self) -> Self {
        expr.clone()
    }
}

macro_rules! arithmetic {
    ($($left:ty),*) => {$(
        impl<R: Into<Expr>> Add<R> for $left {
            type Output = Expr;
            fn add(self, other: R) -> Expr {
                Expr::sum([self.into(), other.into()])
            }
        }
        impl<R: Into<Expr>> Sub<R> for $left {
            type Output = Expr;
            fn sub(self, other: R) -> Expr {
                Expr::sum([self.into(), other.into().neg()])
            }
        }
        impl<R: Into<Expr>> Mul<R> for $left {
            type Output = Expr;
            fn mul(self, other: R) -> Expr {
                Expr::product([self.into(), other.into()])
            }
        }
        impl<R: Into<Expr>> Div<R> for $left {
            type Output = Expr;
            fn div(self, other: R) -> Expr {
                Expr::product([self.into(), other.into().pow(-1)])
            }
        }
        impl Neg for $left {
            type Output = Expr;
            fn neg(self) -> Expr {
                self.mul(-1)
            }
        }
    )*};
}
arithmetic!(Expr, &Expr);
