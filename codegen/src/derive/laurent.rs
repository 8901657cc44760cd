//! Rewrites a large expression as a Laurent polynomial in its irreducible parts, nested by Horner's rule.
//!
//! The derivatives of a product repeat a few factors in thousands of terms. With each denominator as a symbol of its
//! own, those terms merge without being brought over a common denominator.

use std::cell::RefCell;
use std::collections::{BTreeMap, HashMap};

use num_rational::BigRational;
use num_traits::{One, Zero};

use crate::expression::{Expr, Function, Head, Var};

/// The nonzero exponent of each symbol.
type Monomial = BTreeMap<usize, i32>;
type Polynomial = BTreeMap<Monomial, BigRational>;

/// The symbol of the imaginary unit.
const I: usize = 0;
/// A higher power is a symbol, and is not multiplied out.
const POWER: i32 = 16;

/// The same function, with like terms merged and common factors taken out.
pub fn nested(expr: &Expr) -> Expr {
    let symbols = RefCell::new(Symbols {
        parts: vec![Var::I.into()],
        denominators: BTreeMap::new(),
        known: HashMap::new(),
    });
    // A sum that is a denominator anywhere must be the same symbol in a numerator, so these come first.
    expr.rewrite(&|node| {
        if node.as_power().1.integer().is_some_and(i32::is_negative) {
            symbols.borrow_mut().polynomial(&node);
        }
        node
    });
    let mut symbols = symbols.into_inner();
    symbols.known.clear();
    let terms = symbols.polynomial(expr).into_iter().collect();
    let factor = |part: &Expr| Factor {
        value: part.clone(),
        // Holding it makes one division serve all the terms.
        inverse: part.pow(-1).apply(Function::Hold),
        is_complex: part.contains(Var::I),
    };
    horner(terms, &symbols.parts.iter().map(factor).collect::<Vec<_>>())
}

struct Symbols {
    /// What each symbol stands for.
    parts: Vec<Expr>,
    denominators: BTreeMap<Polynomial, usize>,
    /// The polynomials so far, by the expression's address. Each expression is kept, so that its address is not reused.
    known: HashMap<usize, (Expr, Polynomial)>,
}

impl Symbols {
    fn polynomial(&mut self, expr: &Expr) -> Polynomial {
        if let Some((_, found)) = self.known.get(&expr.address()) {
            return found.clone();
        }
        let found = match (expr.head(), expr.operands()) {
            (Head::Number(number), _) => {
                let mut constant = Polynomial::new();
                add(&mut constant, Monomial::new(), number.clone());
                constant
            }
            (Head::Named(_), [inner]) => self.polynomial(inner),
            (Head::Sum, terms) => {
                let mut sum = Polynomial::new();
                for (monomial, factor) in terms.iter().flat_map(|term| self.polynomial(term)) {
                    add(&mut sum, monomial, factor);
                }
                self.denominators
                    .get(&sum)
                    .map_or(sum, |&index| power(index, 1))
            }
            (Head::Product, factors) => {
                let factors = factors.iter().map(|factor| self.polynomial(factor));
                factors.reduce(|a, b| product(&a, &b)).unwrap_or_default()
            }
            (Head::Power, [base, exponent]) => match exponent.integer() {
                Some(n) if (-POWER..=POWER).contains(&n) => {
                    let base = if n < 0 {
                        self.inverse(base)
                    } else {
                        self.polynomial(base)
                    };
                    (1..n.abs()).fold(base.clone(), |all, _| product(&all, &base))
                }
                _ => power(self.symbol(expr), 1),
            },
            _ => power(self.symbol(expr), 1),
        };
        self.known
            .insert(expr.address(), (expr.clone(), found.clone()));
        found
    }

    fn inverse(&mut self, expr: &Expr) -> Polynomial {
        let polynomial = self.polynomial(expr);
        if let (1, Some((monomial, factor))) = (polynomial.len(), polynomial.first_key_value()) {
            let inverted = monomial.iter().map(|(&index, &n)| (index, -n)).collect();
            return Polynomial::from([(inverted, factor.recip())]);
        }
        let index = self.denominators.get(&polynomial).copied();
        let index = index.unwrap_or_else(|| self.symbol(expr));
        self.denominators.insert(polynomial, index);
        power(index, -1)
    }

    fn symbol(&mut self, part: &Expr) -> usize {
        let index = self.parts.iter().position(|known| known == part);
        index.unwrap_or_else(|| {
            self.parts.push(part.clone());
            self.parts.len() - 1
        })
    }
}

fn power(symbol: usize, exponent: i32) -> Polynomial {
    Polynomial::from([(Monomial::from([(symbol, exponent)]), BigRational::one())])
}

/// Adds one term, with i² = −1.
fn add(sum: &mut Polynomial, mut monomial: Monomial, mut factor: BigRational) {
    if let Some(n) = monomial.get_mut(&I) {
        if n.rem_euclid(4) >= 2 {
            factor = -factor;
        }
        *n = n.rem_euclid(2);
    }
    monomial.retain(|_, n| *n != 0);
    if let Some(known) = sum.remove(&monomial) {
        factor += known;
    }
    if !factor.is_zero() {
        sum.insert(monomial, factor);
    }
}

fn product(left: &Polynomial, right: &Polynomial) -> Polynomial {
    let mut all = Polynomial::new();
    for (first, a) in left {
        for (second, b) in right {
            let mut monomial = first.clone();
            for (&symbol, n) in second {
                *monomial.entry(symbol).or_default() += n;
            }
            add(&mut all, monomial, a * b);
        }
    }
    all
}

struct Factor {
    value: Expr,
    inverse: Expr,
    is_complex: bool,
}

/// Takes out the symbol, or the inverse, that most terms share. Complex ones come first, which leaves the inner
/// arithmetic real.
fn horner(terms: Vec<(Monomial, BigRational)>, factors: &[Factor]) -> Expr {
    let mut counts = BTreeMap::<_, usize>::new();
    for (&symbol, n) in terms.iter().flat_map(|(monomial, _)| monomial) {
        *counts.entry((symbol, n.signum())).or_default() += 1;
    }
    let priority = |&((symbol, _), count): &((usize, i32), usize)| {
        let factor = &factors[symbol];
        (
            factor.is_complex && symbol != I,
            factor.is_complex,
            !factor.value.is_fixed(),
            count,
        )
    };
    let Some(((symbol, sign), _)) = counts.into_iter().max_by_key(priority) else {
        return Expr::sum(terms.into_iter().map(|(_, factor)| factor.into()));
    };
    let exponent = |monomial: &Monomial| monomial.get(&symbol).map_or(0, |n| n * sign);
    let (mut with, without): (Vec<_>, Vec<_>) = terms
        .into_iter()
        .partition(|(monomial, _)| exponent(monomial) > 0);
    let least = with
        .iter()
        .map(|(monomial, _)| exponent(monomial))
        .min()
        .unwrap_or(1);
    for (monomial, _) in &mut with {
        *monomial.entry(symbol).or_default() -= least * sign;
        monomial.retain(|_, n| *n != 0);
    }
    let Factor { value, inverse, .. } = &factors[symbol];
    let common = if sign > 0 { value } else { inverse }.pow(least);
    common * horner(with, factors) + horner(without, factors)
}
