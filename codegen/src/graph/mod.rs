//! An expression graph of real arithmetic, with common-subexpression elimination and constant
//! folding.

mod complex;
mod evaluate;

use std::collections::{BTreeMap, HashMap};

use num_rational::BigRational;
use num_traits::{One, Signed, Zero};

pub use self::evaluate::evaluate;
#[cfg(feature = "derive")]
pub use self::evaluate::{function_of, nearest, value_at};
use crate::expression::{Binder, Expr, Function, Var};

/// The index of a node. A node's operands have smaller indices than it has.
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
    /// A power whose exponent depends only on the parameters.
    Power,
    Call(Function),
    /// The root or the mean of this function of [`Var::Dummy`].
    Bind(Binder, Expr),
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
    /// The small integers so far. Hashing a rational number is slow.
    integers: BTreeMap<i32, Id>,
    /// The expressions lowered so far, keyed by address. Each is kept alive, so that its address is
    /// not reused.
    lowered: HashMap<usize, (Expr, [Id; 2])>,
}

impl Graph {
    /// The node for this operation, which is added unless an equal one exists.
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
        if let Some(&id) = self.integers.get(&value) {
            return id;
        }
        let id = self.constant(BigRational::from_integer(value.into()));
        self.integers.insert(value, id);
        id
    }

    /// The node without its leading minus sign, and whether it had one. Signs are moved outwards,
    /// so that a product and its negative share a node.
    fn unsigned(&self, id: Id) -> (Id, bool) {
        match self.nodes[id].operation {
            Operation::Negate => (self.nodes[id].operands[0], true),
            _ => (id, false),
        }
    }

    /// The node's value, if it is a rational constant.
    fn value(&self, id: Id) -> Option<BigRational> {
        let (size, negative) = self.unsigned(id);
        match &self.nodes[size].operation {
            Operation::Constant(value) => Some(if negative { -value } else { value.clone() }),
            _ => None,
        }
    }

    fn is_zero(&self, id: Id) -> bool {
        matches!(&self.nodes[id].operation, Operation::Constant(value) if value.is_zero())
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

    /// A product or a quotient, with constants folded.
    fn scale(&mut self, operation: Operation, a: Id, b: Id) -> Id {
        let (a, minus_a) = self.unsigned(a);
        let (b, minus_b) = self.unsigned(b);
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
}
