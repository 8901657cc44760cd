//! Transforms the equations to the chart (τ, σ). The unknown Ψ is each field divided by the factor
//! that the file gives it. With matrices as coefficients, the operator is
//!
//! −w Ψ_ττ + p Ψ_σσ + dp Ψ_σ − q Ψ + 2g Ψ_τσ + dg Ψ_τ.
//!
//! An operator of the form −∂t² + ∂x² − V is multiplied by |c dx/dσ|, which makes dp and dg the
//! derivatives of p and g. Any other equation is divided by the w of its own field.

use std::collections::BTreeSet;

use nalgebra::DMatrix;
use num_complex::Complex64;

use super::algebra::{Flow, derivative, fraction, normal};
use super::angle::Angular;
use super::geometry::Geometry;
use super::linear::{Column, Row};
use super::parts::parts;
use super::simplify::Simplifier;
use crate::expression::{Expr, Function, Head, Var};
use crate::graph::{evaluate, function_of};
use crate::problem::Field;

/// For each coefficient: its name, the orders in τ and σ of the derivative that it multiplies, and
/// its numerical factor in the operator.
pub const TERMS: [(&str, [usize; 2], i32); 6] = [
    ("w", [2, 0], -1),
    ("p", [0, 2], 1),
    ("dp", [0, 1], 1),
    ("q", [0, 0], -1),
    ("g", [1, 1], 2),
    ("dg", [1, 0], 1),
];

/// The real or imaginary part of one element of a coefficient matrix.
#[derive(Clone)]
pub struct Entry {
    /// The coefficient's index in [`TERMS`].
    pub term: usize,
    pub row: usize,
    pub column: usize,
    pub angular: Angular,
    pub is_imaginary: bool,
    pub expr: Expr,
}

/// One equation in the chart.
pub struct Charted {
    pub entries: Vec<Entry>,
    /// The factor by which the original equation was multiplied.
    pub scale: Expr,
    /// Whether it is −∂t² + ∂x² − V on its own field.
    pub is_plain: bool,
}

/// Transforms equations to the chart.
pub struct Charter<'a> {
    geometry: &'a Geometry,
    simplifier: &'a Simplifier,
    fields: &'a [Field],
    /// For each field, the logarithmic derivative in σ of its factor.
    pub growth: Vec<Expr>,
}

impl<'a> Charter<'a> {
    pub fn new(fields: &'a [Field], geometry: &'a Geometry, simplifier: &'a Simplifier) -> Self {
        let growth = fields
            .iter()
            .map(|field| simplifier.complex(&growth(&field.factor.expr)))
            .collect();
        Self {
            geometry,
            simplifier,
            fields,
            growth,
        }
    }

    /// Orders the equations so that the i-th evolves the i-th field, by partial pivoting on w.
    pub fn sort(&self, rows: &mut [Row]) {
        let Simplifier {
            values,
            space: [low, high],
            ..
        } = self.simplifier;
        let value = |expr: &Expr| {
            let at = |part| {
                evaluate(
                    &expr.apply(part),
                    values,
                    low + (high - low) * 0.5_f64.sqrt(),
                )
            };
            Complex64::new(at(Function::Re), at(Function::Im))
        };
        let mut w = DMatrix::from_fn(rows.len(), rows.len(), |i, field| {
            let of = |k: usize| {
                rows[i]
                    .coefficients
                    .get(&((field, Angular::One), [k, 2 - k]))
            };
            let terms =
                (0..=2).filter_map(|k| Some(of(k)? * (-&self.geometry.boost).pow(2 - k as i32)));
            value(&Expr::sum(terms))
        });
        for mut row in w.row_iter_mut() {
            let size = row.norm().max(f64::MIN_POSITIVE);
            row.unscale_mut(size);
        }
        let mut order = DMatrix::from_fn(rows.len(), 1, |i, _| i);
        w.lu().p().permute_rows(&mut order);
        let sorted: Vec<_> = order.iter().map(|&i| rows[i].clone()).collect();
        rows.clone_from_slice(&sorted);
    }

    /// Transforms the equation that evolves the field with this index.
    pub fn chart(&self, index: usize, row: &Row) -> Charted {
        let simplifier = self.simplifier;
        let geometry = self.geometry;
        let simple = |(key, k): (&(Column, [usize; 2]), &Expr)| match key.1 {
            [0, 0] => (*key, k.clone()),
            _ => (*key, simplifier.complex(k)),
        };
        let known: Vec<_> = row
            .coefficients
            .iter()
            .map(simple)
            .filter(|(_, k)| !k.is_zero())
            .collect();
        let own = |orders| {
            known
                .iter()
                .find(|(key, _)| *key == ((index, Angular::One), orders))
                .map(|(_, k)| k.clone())
        };
        let lead = own([2, 0]).map(|k| -k).or(own([1, 1])).unwrap_or(1.into());
        let is_plain = self.growth[index].is_zero()
            && known
                .iter()
                .filter(|((_, orders), _)| *orders != [0, 0])
                .count()
                == 2
            && own([2, 0])
                .and(own([0, 2]))
                .is_some_and(|k| normal(&(k / &lead)) == 1.into());
        let factor = |field: usize| &self.fields[field].factor.expr;
        let mut entries = Vec::new();
        let columns: BTreeSet<_> = known
            .iter()
            .map(|((column, _), _)| *column)
            .chain([(index, Angular::One)])
            .collect();
        for (column, angular) in columns {
            let ratio = normal(&(factor(column) / factor(index)));
            let of_column = known
                .iter()
                .filter(|((own, _), _)| *own == (column, angular));
            let terms = of_column.map(|((_, orders), k)| match orders {
                [0, 0] => (*orders, k / &lead * &ratio),
                _ => (*orders, simplifier.complex(&normal(&(k / &lead * &ratio)))),
            });
            for (term, whole) in self
                .block(column, &terms.collect::<Vec<_>>(), is_plain)
                .iter()
                .enumerate()
            {
                for (is_imaginary, part) in [false, true].into_iter().zip(parts(whole)) {
                    let expr = simplifier.simplify(&part);
                    entries.push(Entry {
                        term,
                        row: index,
                        column,
                        angular,
                        is_imaginary,
                        expr,
                    });
                }
            }
        }
        let mut scale = (lead * factor(index)).pow(-1);
        if is_plain {
            scale = scale * &geometry.lapse * geometry.sign / &geometry.stretch;
        } else if let Some(w) = entries
            .iter()
            .find(|entry| entry.column == index)
            .map(|entry| entry.expr.clone())
            && !w.is_zero()
        {
            entries
                .iter_mut()
                .for_each(|entry| entry.expr = simplifier.simplify(&(&entry.expr / &w)));
            scale = scale / w;
        }
        Charted {
            entries,
            scale,
            is_plain,
        }
    }

    /// Transforms the terms K ∂tᵏ ∂xⁿ of one field by the chain rule, and returns the coefficients
    /// in the order of [`TERMS`].
    fn block(&self, field: usize, terms: &[([usize; 2], Expr)], is_plain: bool) -> [Expr; 6] {
        // Here Jump(k, n) stands for ∂τᵏ ∂σⁿ Ψ. Locals 0 to 2 stand for dσ/dx, dh/dx and the
        // factor's logarithmic derivative in x; 3 to 5 for their σ-derivatives; and the rest for
        // each K.
        let [a, b, gamma] = [0, 1, 2].map(|i| Expr::from(Var::Local(i)));
        let raised = |dk: usize, dn: usize| {
            let lowest = [(0, 0), (0, 1), (1, 0)].into_iter();
            lowest.map(move |(k, n)| (Var::Jump(k, n), Var::Jump(k + dk, n + dn).into()))
        };
        let slopes = (0..3).map(|i| (Var::Local(i), Var::Local(i + 3).into()));
        let d_tau = Flow(raised(1, 0).collect());
        let d_sigma = Flow(raised(0, 1).chain(slopes).collect());
        let Geometry {
            lapse,
            stretch,
            boost,
            sign,
            ..
        } = self.geometry;
        let simplifier = self.simplifier;
        let d_t = |u: Expr, _| d_tau.of(&u) / lapse;
        let d_x = |u: Expr, _| d_sigma.of(&u) * &a - d_t(u.clone(), 0) * &b + u * &gamma;

        let mut actual = vec![
            stretch.clone(),
            boost.clone(),
            simplifier.complex(&(stretch * &self.growth[field])),
        ];
        actual.extend(
            actual
                .clone()
                .iter()
                .map(|f| simplifier.complex(&derivative(f, Var::Sigma))),
        );
        actual.extend(terms.iter().map(|(_, k)| k.clone()));
        let (numbers, functions): (Vec<_>, Vec<_>) = (0..)
            .map(Var::Local)
            .zip(actual)
            .partition(|(_, f)| f.number().is_some());
        let wave = Expr::sum((6..).zip(terms).map(|(local, ([k, n], _))| {
            (0..*n).fold((0..*k).fold(Var::Jump(0, 0).into(), d_t), d_x) * Var::Local(local)
        }));
        let scaled = if is_plain {
            wave * lapse * *sign / &a
        } else {
            wave
        };
        TERMS.map(|(_, [k, n], factor)| {
            let general = (derivative(&scaled, Var::Jump(k, n)) / factor).substitute(&numbers);
            fraction(&general).substitute(&functions)
        })
    }
}

/// The logarithmic derivative in σ. It is taken factor by factor, so that no exponentials are left
/// to cancel.
fn growth(factor: &Expr) -> Expr {
    match (factor.head(), factor.operands()) {
        (Head::Product | Head::Named(_), operands) => Expr::sum(operands.iter().map(growth)),
        (Head::Power, [base, exponent]) if !exponent.contains(Var::Sigma) => {
            growth(base) * exponent
        }
        (Head::Call(Function::Exp), [exponent]) => derivative(exponent, Var::Sigma),
        _ => derivative(factor, Var::Sigma) / factor,
    }
}

/// A coefficient's limit at a boundary. If simplification has left a singularity there, the formula
/// is returned unchanged, and the runtime takes the limit numerically.
pub fn at_edge(coefficient: &Expr, edge: &Expr, position: f64, simplifier: &Simplifier) -> Expr {
    let value = coefficient.substitute(&[(Var::Sigma, edge.clone())]);
    match function_of(coefficient, &simplifier.values)(position) {
        (_, true) => simplifier.simplify(&value),
        _ => coefficient.clone(),
    }
}
