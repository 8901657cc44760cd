//! Carries the edges' own solutions along their paths, and finds a frequency at which they meet.

use nalgebra::{DMatrix, Schur};
use num_complex::Complex64;

use super::path::{Beginning, Path, Step, TERMS};
use super::{Frequency, Tuning};
use crate::problem::equation::Equation;

const MOST_ITERATIONS: usize = 14;
/// Newton's method may stray this far from its guess, and takes its differences over this; both as
/// shares of the frequency.
const STRAY: f64 = 0.3;
const DIFFERENCE: f64 = 1e-6;

type Matrix = DMatrix<Complex64>;

/// A frequency near a guess, with the last change as its error. `unit` is a frequency of the
/// problem's own size.
pub fn zero(
    equation: &Equation,
    paths: &[Path; 2],
    tune: &dyn Fn(Complex64) -> Option<Tuning>,
    guess: Complex64,
    unit: f64,
) -> Option<Frequency> {
    let (n, size) = (equation.fields(), guess.norm().max(0.1 * unit));
    let (mut omega, mut before) = (guess, f64::INFINITY);
    for _ in 0..MOST_ITERATIONS {
        let (mut here, mut slope) = (Matrix::zeros(2 * n, 2 * n), Matrix::zeros(2 * n, 2 * n));
        let [at, beside] = [tune(omega)?, tune(omega + DIFFERENCE * size)?];
        for (side, path) in paths.iter().enumerate() {
            let basis = carried(equation, path, at)?.qr().q();
            // A solution's size has nothing to do with a zero, and is taken out.
            let other = carried(equation, path, beside)?;
            let other = &other * (basis.adjoint() * &other).try_inverse()?;
            slope
                .columns_mut(side * n, n)
                .copy_from(&(other - &basis).unscale(DIFFERENCE * size));
            here.columns_mut(side * n, n).copy_from(&basis);
        }
        // The nearest zero of the determinant of here + δ·slope.
        let change = match here.try_inverse().map(|inverse| inverse * slope) {
            Some(ratio) if ratio.iter().all(|z| z.is_finite()) => {
                let roots = Schur::try_new(ratio, 1e-14, 1000)?.eigenvalues()?;
                -roots
                    .iter()
                    .max_by(|a, b| a.norm().total_cmp(&b.norm()))?
                    .inv()
            }
            _ => Complex64::ZERO,
        };
        omega += change;
        let error = change.norm();
        if !error.is_finite() || (omega - guess).norm() > STRAY * size {
            return None;
        }
        if error < 1e-14 * size || error < 1e-6 * size && error > before / 2.0 {
            return Some(Frequency { omega, error });
        }
        before = error;
    }
    None
}

/// The edge's solutions at the end of its path, as columns with Ψ above Ψ′.
fn carried(equation: &Equation, path: &Path, omega: Tuning) -> Option<Matrix> {
    let (shape, n) = (equation.shape(), equation.fields());
    let mut state = Matrix::identity(2 * n, n);
    match &path.beginning {
        Beginning::Wall(None) => {
            state = Matrix::from_fn(2 * n, n, |i, j| f64::from(i == n + j).into())
        }
        Beginning::Wall(Some(matrices)) => {
            let entry = |i: usize, j: usize| {
                let ([re, im], [column, _]) = (shape.places(0, i), shape.places(0, j));
                let [a, b] = matrices.each_ref().map(|m| {
                    Complex64::new(
                        m[(re, column)],
                        if shape.is_complex {
                            m[(im, column)]
                        } else {
                            0.0
                        },
                    )
                });
                a - Complex64::I * omega.omega * b
            };
            state
                .rows_mut(n, n)
                .copy_from(&Matrix::from_fn(n, n, entry));
        }
        _ => {}
    }
    for (index, step) in path.steps.iter().enumerate() {
        let is_singular = index == 0 && matches!(path.beginning, Beginning::Regular);
        advance(equation, step, omega, is_singular, &mut state)?;
        let size = state.iter().map(|z| z.l1_norm()).fold(0.0, f64::max);
        size.is_normal().then(|| state.unscale_mut(size))?;
    }
    Some(state)
}

/// One Taylor step. At a singular point the equation itself gives Ψ′.
fn advance(
    equation: &Equation,
    step: &Step,
    omega: Tuning,
    is_singular: bool,
    state: &mut Matrix,
) -> Option<()> {
    let (n, h, slots) = (equation.fields(), step.length, equation.coupling.slots);
    // The series in the share of the step that has been gone, by derivative, row and column.
    let mut series = vec![Vec::new(); 3 * n * n];
    for (slot, terms) in slots.iter().zip(step.series.chunks(TERMS)) {
        let (order, factor) = omega.on(slot);
        let (sum, mut scale) = (
            &mut series[(order * n + slot.row) * n + slot.column],
            factor * h.powi(2 - order as i32),
        );
        let count = terms
            .iter()
            .rposition(|term| *term != Complex64::ZERO)
            .map_or(0, |last| last + 1);
        sum.resize(sum.len().max(count), Complex64::ZERO);
        for (sum, term) in sum.iter_mut().zip(terms) {
            (*sum, scale) = (*sum + term * scale, scale * h);
        }
    }
    let matrix = |order: usize, j: usize| {
        Matrix::from_fn(n, n, |row, column| {
            series[(order * n + row) * n + column]
                .get(j)
                .copied()
                .unwrap_or_default()
        })
    };
    let mut inverse = if is_singular {
        Matrix::zeros(n, n)
    } else {
        matrix(2, 0).try_inverse()?
    };
    let known = 2 - usize::from(is_singular);
    // Each term is a matrix, column by column.
    let mut terms = vec![Complex64::ZERO; (TERMS + 1) * n * n];
    terms[..n * n].copy_from_slice(state.rows(0, n).into_owned().as_slice());
    if !is_singular {
        terms[n * n..2 * n * n].copy_from_slice((state.rows(n, n) * h).as_slice());
    }
    let mut rest = Matrix::zeros(n, n);
    for k in 0..TERMS - known {
        rest.fill(Complex64::ZERO);
        for (index, own) in series.iter().enumerate() {
            let (order, row, column) = (index / (n * n), index / n % n, index % n);
            for (j, term) in own.iter().enumerate().take(k + 1) {
                let i = k - j + order;
                let weight = term * [1, i, i * i.saturating_sub(1)][order] as f64;
                (0..n).for_each(|solution| {
                    rest[(row, solution)] -= weight * terms[(i * n + solution) * n + column]
                });
            }
        }
        if is_singular {
            inverse = (matrix(2, 1).scale(k as f64) + matrix(1, 0)).try_inverse()?;
        }
        let divisor = (k + 1) * if is_singular { 1 } else { k + 2 };
        for (index, next) in terms[(k + known) * n * n..][..n * n].iter_mut().enumerate() {
            *next = (0..n)
                .map(|i| inverse[(index % n, i)] * rest[(i, index / n)])
                .sum::<Complex64>()
                / divisor as f64;
        }
    }
    state.fill(Complex64::ZERO);
    for (index, term) in terms.iter().enumerate().rev() {
        let (k, solution, row) = (index / (n * n), index / n % n, index % n);
        state[(row, solution)] += term;
        state[(n + row, solution)] += term * k as f64;
    }
    state
        .rows_mut(n, n)
        .iter_mut()
        .for_each(|slope| *slope /= h);
    Some(())
}
