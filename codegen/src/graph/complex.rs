//! Lowers a complex expression to its real and imaginary parts. Every function takes its principal
//! branch.

use num_traits::Signed;

use super::{Graph, Id, Operation};
use crate::expression::{Binder, Expr, Function, Head, Var};

/// The real part, then the imaginary.
type Pair = [Id; 2];

impl Graph {
    /// The nodes of the expression's real and imaginary parts. Results are cached.
    pub fn lower(&mut self, expr: &Expr) -> Pair {
        if let Some((_, pair)) = self.lowered.get(&expr.address()) {
            return *pair;
        }
        let pair = self.lower_anew(expr);
        self.lowered.insert(expr.address(), (expr.clone(), pair));
        pair
    }

    fn lower_anew(&mut self, expr: &Expr) -> Pair {
        let zero = self.integer(0);
        let operands = expr.operands();
        match expr.head() {
            Head::Number(value) => match expr.integer() {
                Some(small) => [self.integer(small), zero],
                None => [self.constant(value.clone()), zero],
            },
            Head::Pi => [self.node(Operation::Pi, &[]), zero],
            Head::Var(Var::I) => [zero, self.integer(1)],
            Head::Var(var) => [self.node(Operation::Input(*var), &[]), zero],
            Head::Sum => operands.iter().fold([zero; 2], |sum, term| {
                let term = self.lower(term);
                self.sum(sum, term)
            }),
            Head::Product => self.lower_product(operands),
            Head::Power if is_inverse(expr) => self.lower_product(std::slice::from_ref(expr)),
            Head::Power => self.lower_power(&operands[0], &operands[1]),
            Head::Call(Function::Hold | Function::Particle) | Head::Derivative(_) => {
                self.lower(&operands[0])
            }
            Head::Call(Function::Re) => [self.lower(&operands[0])[0], zero],
            Head::Call(Function::Im) => [self.lower(&operands[0])[1], zero],
            Head::Bind(binder, _) => {
                let limits: Vec<_> = operands[1..].iter().map(|a| self.lower(a)[0]).collect();
                let found = self.node(Operation::Bind(*binder, operands[0].clone()), &limits);
                match (binder, &limits[..]) {
                    (Binder::Integral, &[from, to]) => {
                        let length = self.subtract(to, from);
                        [self.multiply(found, length), zero]
                    }
                    _ => [found, zero],
                }
            }
            Head::Call(function) if function.takes_real_numbers() => {
                let arguments: Vec<_> = operands.iter().map(|a| self.lower(a)[0]).collect();
                [self.node(Operation::Call(*function), &arguments), zero]
            }
            Head::Call(function) => {
                let argument = self.lower(&operands[0]);
                self.apply(*function, argument)
            }
            Head::Named(name) => {
                let pair = self.lower(&operands[0]);
                let real = self.is_zero(pair[1]);
                for (id, suffix) in pair.into_iter().zip([if real { "" } else { "_re" }, "_im"]) {
                    if !self.nodes[self.unsigned(id).0].operands.is_empty() {
                        self.names
                            .entry(id)
                            .or_insert_with(|| format!("{name}{suffix}"));
                    }
                }
                pair
            }
        }
    }

    /// Multiplies the real factors that depend only on parameters first, and the complex ones last.
    /// This leaves the least arithmetic to be repeated at each point.
    fn lower_product(&mut self, factors: &[Expr]) -> Pair {
        let one = [self.integer(1), self.integer(0)];
        let mut groups = [[one; 2]; 3];
        for factor in factors {
            let (base, exponent) = factor.as_power();
            let inverse = is_inverse(factor);
            let pair = if inverse {
                self.lower(&base.pow(-exponent))
            } else {
                self.lower(factor)
            };
            let varies = pair.iter().any(|&id| self.nodes[id].varies);
            let group = if self.is_zero(pair[1]) {
                usize::from(varies)
            } else {
                2
            };
            let slot = &mut groups[group][usize::from(inverse)];
            *slot = self.product(*slot, pair);
        }
        let [[a, b], [c, d], [e, f]] = groups;
        let fixed = self.quotient(a, b);
        let above = self.product(c, fixed);
        let real = self.quotient(above, d);
        let complex = self.quotient(e, f);
        self.product(real, complex)
    }

    fn lower_power(&mut self, base: &Expr, exponent: &Expr) -> Pair {
        let z = self.lower(base);
        let w = self.lower(exponent);
        let zero = self.integer(0);
        match exponent.integer() {
            Some(n) if self.is_zero(z[1]) => [self.node(Operation::WholePower(n), &z[..1]), zero],
            Some(n) => self.whole_power(z, n),
            None if (exponent * 2).integer() == Some(1) => self.sqrt(z),
            None if self.is_zero(z[1]) && self.is_zero(w[1]) && !self.nodes[w[0]].varies => {
                [self.node(Operation::Power, &[z[0], w[0]]), zero]
            }
            None => {
                let log = self.lower(&base.apply(Function::Log));
                let argument = self.product(w, log);
                self.apply(Function::Exp, argument)
            }
        }
    }

    /// zⁿ for n ≥ 1, by repeated squaring.
    fn whole_power(&mut self, z: Pair, n: i32) -> Pair {
        if n == 1 {
            return z;
        }
        let half = self.whole_power(z, n / 2);
        let square = self.product(half, half);
        if n % 2 == 0 {
            square
        } else {
            self.product(square, z)
        }
    }

    fn sum(&mut self, [a, b]: Pair, [c, d]: Pair) -> Pair {
        [self.add(a, c), self.add(b, d)]
    }

    fn product(&mut self, [a, b]: Pair, [c, d]: Pair) -> Pair {
        let [ac, bd, ad, bc] = [(a, c), (b, d), (a, d), (b, c)].map(|(x, y)| self.multiply(x, y));
        [self.subtract(ac, bd), self.add(ad, bc)]
    }

    fn quotient(&mut self, mut z: Pair, [c, d]: Pair) -> Pair {
        let mut below = c;
        if !self.is_zero(d) {
            let conjugate = [c, self.negate(d)];
            (z, below) = (self.product(z, conjugate), self.norm([c, d]));
        }
        z.map(|part| {
            if self.is_zero(part) {
                part
            } else {
                self.divide(part, below)
            }
        })
    }

    /// |z|².
    fn norm(&mut self, z: Pair) -> Id {
        let [a, b] = z.map(|part| self.multiply(part, part));
        self.add(a, b)
    }

    fn sqrt(&mut self, z: Pair) -> Pair {
        if self.is_zero(z[1]) {
            return [self.node(Operation::Sqrt, &z[..1]), z[1]];
        }
        let two = self.integer(2);
        let half = self
            .apply(Function::Log, z)
            .map(|part| self.divide(part, two));
        self.apply(Function::Exp, half)
    }

    /// An elementary function of z = a + ib, in terms of real functions.
    fn apply(&mut self, function: Function, z @ [a, b]: Pair) -> Pair {
        use Function::{
            Acos, Acosh, Asin, Asinh, Atan, Cos, Cosh, Exp, Log, Rate, Sin, Sinh, Tan, Tanh,
        };
        if self.is_zero(b) {
            return [self.call(function, a), b];
        }
        let [zero, one, two] = [0, 1, 2].map(|n| self.integer(n));
        let minus_one = [self.negate(one), zero];
        let times_i = |graph: &mut Self, [a, b]: Pair| [graph.negate(b), a];
        let over_i = |graph: &mut Self, [a, b]: Pair| [b, graph.negate(a)];
        match function {
            Rate => z.map(|part| self.call(Rate, part)),
            Exp | Sinh | Cosh => {
                let sizes = match function {
                    Exp => [Exp, Exp],
                    Sinh => [Sinh, Cosh],
                    _ => [Cosh, Sinh],
                };
                [(sizes[0], Cos), (sizes[1], Sin)].map(|(size, turn)| {
                    let size = self.call(size, a);
                    let turn = self.call(turn, b);
                    self.multiply(size, turn)
                })
            }
            Tanh => {
                let [above, below] = [Sinh, Cosh].map(|function| self.apply(function, z));
                self.quotient(above, below)
            }
            // arg z = 2 atan(b/(|z| + a)).
            Log => {
                let norm = self.norm(z);
                let size = self.node(Operation::Sqrt, &[norm]);
                let below = self.add(size, a);
                let slope = self.divide(b, below);
                let half = self.call(Atan, slope);
                [self.call(Log, size), self.multiply(half, two)]
            }
            // The trigonometric functions follow from the hyperbolic ones of iz.
            Sin | Cos | Tan | Asin | Atan => {
                let twin = match function {
                    Sin => Sinh,
                    Cos => Cosh,
                    Tan => Tanh,
                    Asin => Asinh,
                    _ => Function::Atanh,
                };
                let turned = times_i(self, z);
                let value = self.apply(twin, turned);
                if function == Cos {
                    value
                } else {
                    over_i(self, value)
                }
            }
            Acos => {
                let [re, im] = self.apply(Asin, z);
                let pi = self.node(Operation::Pi, &[]);
                let quarter = self.divide(pi, two);
                [self.subtract(quarter, re), self.negate(im)]
            }
            Asinh | Acosh => {
                let root = if function == Asinh {
                    let square = self.product(z, z);
                    let inside = self.sum(square, [one, zero]);
                    self.sqrt(inside)
                } else {
                    let [p, q] = [[one, zero], minus_one].map(|shift| {
                        let shifted = self.sum(z, shift);
                        self.sqrt(shifted)
                    });
                    self.product(p, q)
                };
                let argument = self.sum(z, root);
                self.apply(Log, argument)
            }
            // atanh z = (log(1 + z) − log(1 − z))/2.
            _ => {
                let [p, q] = [z, self.product(z, minus_one)].map(|z| {
                    let shifted = self.sum(z, [one, zero]);
                    self.apply(Log, shifted)
                });
                [0, 1].map(|part| {
                    let difference = self.subtract(p[part], q[part]);
                    self.divide(difference, two)
                })
            }
        }
    }
}

/// Whether the factor has a negative constant exponent, and so belongs in a denominator.
fn is_inverse(factor: &Expr) -> bool {
    factor
        .as_power()
        .1
        .number()
        .is_some_and(Signed::is_negative)
}
