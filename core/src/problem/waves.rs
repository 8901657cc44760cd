//! The characteristics of a system: solutions v F(σ − λτ) of its principal part, for which (w λ² +
//! 2g λ − p) v = 0.

use nalgebra::{DMatrix, Schur};

use super::coupling::{Coupling, Slot, Term};
use super::harmonics::Angular;
use super::kernel::Operator;

/// Rounding can split a double eigenvalue into a complex pair. An imaginary part below this
/// fraction of the range of speeds is ignored.
const IMAGINARY_TOLERANCE: f64 = 1e-5;

/// The values of cos θ at which the speeds are extreme: on the axis and on the equator.
pub const ALL_ANGLES: &[f64] = &[-1.0, 0.0, 1.0];

/// The characteristic speeds |dσ/dτ| of a scalar equation, towards smaller and larger σ.
pub fn speeds(w: f64, p: f64, g: f64) -> [f64; 2] {
    let fast = (g * g + w * p).sqrt() + g.abs();
    if g > 0.0 {
        [fast / w, p / fast]
    } else {
        [p / fast, fast / w]
    }
}

/// The companion matrix, whose eigenvalues are the speeds λ and whose eigenvectors are (v, λv). It
/// is `None` if w is singular.
fn companion(coupling: &Coupling, entries: &[f64]) -> Option<DMatrix<f64>> {
    let [w, p, g] = [Term::W, Term::P, Term::G].map(|term| coupling.matrix(term, entries));
    let n = w.nrows();
    let inverse = w.try_inverse()?;
    let mut matrix = DMatrix::zeros(2 * n, 2 * n);
    matrix.view_mut((0, n), (n, n)).fill_with_identity();
    matrix.view_mut((n, 0), (n, n)).copy_from(&(&inverse * p));
    matrix
        .view_mut((n, n), (n, n))
        .copy_from(&(inverse * g * -2.0));
    Some(matrix)
}

/// The slowest characteristic speed in each direction, or NaN if the system is not hyperbolic. If
/// the field depends on θ, the minimum is taken over these values of cos θ.
fn slowest(coupling: &Coupling, entries: &[f64], cosines: &[f64]) -> [f64; 2] {
    let with_values = || coupling.slots.iter().zip(entries);
    let principal = || with_values().filter(|(slot, _)| slot.term.is_principal());
    let is_diagonal = |slot: &Slot| {
        slot.row == slot.column && !slot.is_imaginary && slot.angular != Angular::Laplacian
    };
    if principal().all(|(slot, _)| is_diagonal(slot)) {
        let of_field = |(field, cos): (usize, f64)| {
            let mut sums = [0.0; 6];
            for (slot, value) in principal().filter(|(slot, _)| slot.row == field) {
                sums[slot.term as usize] += value * cos.powi(slot.angular as i32);
            }
            let [w, p, g] = [Term::W, Term::P, Term::G].map(|term| sums[term as usize]);
            speeds(w, p, g)
        };
        let least = |[a, b]: [f64; 2], [c, d]: [f64; 2]| {
            [(a, c), (b, d)].map(|(old, new)| if new < old || new.is_nan() { new } else { old })
        };
        return match coupling.truncation {
            Some(_) => cosines
                .iter()
                .map(|&cos| of_field((0, cos)))
                .fold([f64::INFINITY; 2], least),
            None => (0..coupling.shape.fields)
                .map(|field| of_field((field, 0.0)))
                .fold([f64::INFINITY; 2], least),
        };
    }
    let found = companion(coupling, entries).and_then(|matrix| {
        // A shift keeps the QR iteration from stalling on eigenvalues that are equal and opposite.
        let size = matrix.nrows();
        let shift = matrix.amax().sqrt() / 3.0;
        let shifted = matrix + DMatrix::from_diagonal_element(size, size, shift);
        let roots = Schur::try_new(shifted, 1e-14, 10_000)?.complex_eigenvalues();
        let mut real: Vec<_> = roots.iter().map(|root| root.re - shift).collect();
        real.sort_by(f64::total_cmp);
        let is_real = roots
            .iter()
            .all(|root| root.im.abs() <= IMAGINARY_TOLERANCE * (real[size - 1] - real[0]));
        is_real.then(|| [-real[size / 2 - 1], real[size / 2]])
    });
    found.unwrap_or([f64::NAN; 2])
}

/// The scalar equation whose characteristic speeds are the slowest ones of a system.
pub fn representative(coupling: &Coupling, entries: &[f64], cosines: &[f64]) -> Operator<f64> {
    let [down, up] = slowest(coupling, entries, cosines);
    Operator {
        w: 1.0,
        p: down * up,
        dp: 0.0,
        q: 0.0,
        g: (down - up) / 2.0,
        dg: 0.0,
    }
}

/// The matrix X for which Π = −X Ψ′ on every wave whose speed λ has the sign of `direction`. It
/// uses the matrix sign function of the companion matrix, by Newton's iteration, which also works
/// for repeated speeds.
pub fn one_way(coupling: &Coupling, entries: &[f64], direction: f64) -> Option<DMatrix<f64>> {
    let mut sign = companion(coupling, entries)?;
    let n = sign.nrows() / 2;
    for _ in 0..100 {
        let next = (sign.clone().try_inverse()? + &sign) / 2.0;
        let change = (&next - std::mem::replace(&mut sign, next.clone())).amax();
        if change <= 1e-14 * sign.amax() {
            break;
        }
    }
    let first = DMatrix::from_diagonal_element(n, n, direction) - sign.view((0, 0), (n, n));
    Some(sign.view((0, n), (n, n)).into_owned().try_inverse()? * first)
}
