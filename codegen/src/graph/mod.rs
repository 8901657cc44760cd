//! A plain graph of real arithmetic, in which equal subexpressions are one node.

mod complex;

use std::collections::HashMap;

use num_rational::BigRational;
use num_traits::{One, Signed, ToPrimitive, Zero};

use crate::expression::{Expr, Function, Var};

/// A node's index. Its operands have smaller ones.
pub type Id = usize;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Operation {
    Constant(BigRational),
    Pi,
    Input(Var),
    Negate,
    Add,
    Subtract,
    Multiply,
    Divide,
    Sqrt,
    WholePower(i32),
    /// With an exponent that does not vary.
    Power,
    Call(Function),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Node {
    pub operation: Operation,
    pub operands: Vec<Id>,
    /// Whether it depends on more than the parameters.
    pub varies: bool,
}

#[derive(Default)]
pub struct Graph {
    pub nodes: Vec<Node>,
    /// The names that some nodes were given.
    pub names: HashMap<Id, String>,
    known: HashMap<Node, Id>,
}

impl Graph {
    fn node(&mut self, operation: Operation, operands: &[Id]) -> Id {
        let varies = match operation {
            Operation::Input(var) => !matches!(var, Var::Parameter(_)),
            _ => operands.iter().any(|&id| self.nodes[id].varies),
        };
        let node = Node {
            operation,
            operands: operands.to_vec(),
            varies,
        };
        *self.known.entry(node).or_insert_with_key(|node| {
            self.nodes.push(node.clone());
            self.nodes.len() - 1
        })
    }

    fn constant(&mut self, value: BigRational) -> Id {
        let size = self.node(Operation::Constant(value.abs()), &[]);
        if value.is_negative() {
            self.negate(size)
        } else {
            size
        }
    }

    fn integer(&mut self, value: i32) -> Id {
        self.constant(BigRational::from_integer(value.into()))
    }

    /// The node without its minus sign, and whether it had one. Signs move outwards, so that a
    /// product and its negative share their work.
    fn unsigned(&self, id: Id) -> (Id, bool) {
        match self.nodes[id].operation {
            Operation::Negate => (self.nodes[id].operands[0], true),
            _ => (id, false),
        }
    }

    fn value(&self, id: Id) -> Option<BigRational> {
        let (size, negative) = self.unsigned(id);
        match &self.nodes[size].operation {
            Operation::Constant(value) => Some(if negative { -value } else { value.clone() }),
            _ => None,
        }
    }

    fn is_zero(&self, id: Id) -> bool {
        self.value(id).is_some_and(|value| value.is_zero())
    }

    fn negate(&mut self, a: Id) -> Id {
        match self.unsigned(a) {
            (size, true) => size,
            _ if self.is_zero(a) => a,
            _ => self.node(Operation::Negate, &[a]),
        }
    }

    fn add(&mut self, a: Id, b: Id) -> Id {
        if let (Some(a), Some(b)) = (self.value(a), self.value(b)) {
            return self.constant(a + b);
        }
        match (self.unsigned(a), self.unsigned(b)) {
            _ if self.is_zero(a) => b,
            _ if self.is_zero(b) => a,
            (_, (b, true)) => self.node(Operation::Subtract, &[a, b]),
            ((a, true), _) => self.node(Operation::Subtract, &[b, a]),
            _ => self.node(Operation::Add, &[a, b]),
        }
    }

    fn subtract(&mut self, a: Id, b: Id) -> Id {
        let b = self.negate(b);
        self.add(a, b)
    }

    /// A product or a quotient.
    fn scale(&mut self, operation: Operation, a: Id, b: Id) -> Id {
        let ((a, minus_a), (b, minus_b)) = (self.unsigned(a), self.unsigned(b));
        let product = operation == Operation::Multiply;
        let size = match (self.value(a), self.value(b)) {
            (Some(a), Some(b)) if product => self.constant(a * b),
            (Some(a), Some(b)) if !b.is_zero() => self.constant(a / b),
            (Some(value), None) if value.is_zero() => a,
            (_, Some(value)) if value.is_one() => a,
            (_, Some(value)) if product && value.is_zero() => b,
            (Some(value), _) if product && value.is_one() => b,
            _ => self.node(operation, &[a, b]),
        };
        if minus_a == minus_b {
            size
        } else {
            self.negate(size)
        }
    }

    fn multiply(&mut self, a: Id, b: Id) -> Id {
        self.scale(Operation::Multiply, a, b)
    }

    fn divide(&mut self, a: Id, b: Id) -> Id {
        self.scale(Operation::Divide, a, b)
    }

    fn call(&mut self, function: Function, a: Id) -> Id {
        match function {
            Function::Rate if !self.nodes[a].varies => self.integer(0),
            Function::Exp | Function::Cos | Function::Cosh if self.is_zero(a) => self.integer(1),
            Function::Sin | Function::Sinh if self.is_zero(a) => a,
            _ => self.node(Operation::Call(function), &[a]),
        }
    }

    /// The value of every node at one σ. Whatever else varies is zero.
    fn evaluate(&self, parameters: &[f64], sigma: f64) -> Vec<f64> {
        let mut values: Vec<f64> = Vec::with_capacity(self.nodes.len());
        for node in &self.nodes {
            let [a, b] = [0, 1].map(|i| node.operands.get(i).map_or(f64::NAN, |&id| values[id]));
            values.push(match &node.operation {
                Operation::Constant(value) => nearest(value),
                Operation::Pi => std::f64::consts::PI,
                Operation::Input(Var::Parameter(index)) => parameters[*index],
                Operation::Input(Var::Sigma) => sigma,
                Operation::Input(_) => 0.0,
                Operation::Negate => -a,
                Operation::Add => a + b,
                Operation::Subtract => a - b,
                Operation::Multiply => a * b,
                Operation::Divide => a / b,
                Operation::Sqrt => a.sqrt(),
                Operation::WholePower(n) => a.powi(*n),
                Operation::Power => a.powf(b),
                Operation::Call(function) => elementary(*function, a),
            });
        }
        values
    }
}

/// The harmonics belong to the runtime, and count as 1 in the checks that use this.
fn elementary(function: Function, a: f64) -> f64 {
    match function {
        Function::Exp => a.exp(),
        Function::Log => a.ln(),
        Function::Sin => a.sin(),
        Function::Cos => a.cos(),
        Function::Tan => a.tan(),
        Function::Sinh => a.sinh(),
        Function::Cosh => a.cosh(),
        Function::Tanh => a.tanh(),
        Function::Asin => a.asin(),
        Function::Acos => a.acos(),
        Function::Atan => a.atan(),
        Function::Asinh => a.asinh(),
        Function::Acosh => a.acosh(),
        Function::Atanh => a.atanh(),
        Function::Abs => a.abs(),
        Function::Floor => a.floor(),
        Function::Ylm | Function::Dylm | Function::Rate => 1.0,
    }
}

/// The nearest f64.
pub fn nearest(value: &BigRational) -> f64 {
    value.to_f64().unwrap_or(f64::NAN)
}

/// The real part of an expression as a function of σ, computed as a kernel would compute it.
/// Beside it comes whether every step on the way was finite.
pub fn function_of<'a>(
    expr: &Expr,
    parameters: &'a [f64],
) -> impl Fn(f64) -> (f64, bool) + use<'a> {
    let mut graph = Graph::default();
    let [real, _] = graph.lower(expr);
    move |sigma| {
        let values = graph.evaluate(parameters, sigma);
        (values[real], values.iter().all(|value| value.is_finite()))
    }
}

/// The real part of an expression at one σ.
pub fn evaluate(expr: &Expr, parameters: &[f64], sigma: f64) -> f64 {
    function_of(expr, parameters)(sigma).0
}
