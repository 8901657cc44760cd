//! Assembles the real coefficient matrices of a system from its kernel's entries, and runs the jump
//! recurrence for it.
//!
//! If the coefficients are real, the real and imaginary parts of the fields are two columns that
//! share the matrices. If they are complex, the two parts are adjacent components of one column. A
//! field that depends on θ counts as one field for each spin-weighted harmonic.

use std::ops::Mul;

use nalgebra::DMatrix;
use num_complex::Complex64;

use super::equator::{Equator, project};
use super::harmonics::{Angular, ON_EQUATOR, Truncation};
use super::jump_sequence::{DELTAS, JumpSequence, leibniz};
use crate::numbers::jet::{Tape, Traced, derivatives_from_taylor};
use crate::numbers::real::Real;

/// One of the coefficients in w Ψ_ττ = p Ψ_σσ + dp Ψ_σ − q Ψ + 2g Ψ_τσ + dg Ψ_τ.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Term {
    W,
    P,
    Dp,
    Q,
    G,
    Dg,
}

impl Term {
    /// Whether it belongs to the principal part, that is, multiplies a second derivative.
    pub fn is_principal(self) -> bool {
        matches!(self, Self::W | Self::P | Self::G)
    }
}

/// Says where one of the kernel's real entries belongs: in which coefficient matrix, at which row
/// and column, and times which angular operator.
#[derive(Clone, Copy, Debug)]
pub struct Slot {
    pub term: Term,
    pub row: usize,
    pub column: usize,
    /// Whether it is the imaginary part of its coefficient.
    pub is_imaginary: bool,
    /// Its factor in the polar angle.
    pub angular: Angular,
}

impl Slot {
    /// The slot of the real part of a matrix element.
    pub const fn real(term: Term, row: usize, column: usize) -> Self {
        Self {
            term,
            row,
            column,
            is_imaginary: false,
            angular: Angular::One,
        }
    }

    /// The slot of the imaginary part of a matrix element.
    pub const fn imaginary(term: Term, row: usize, column: usize) -> Self {
        Self {
            is_imaginary: true,
            ..Self::real(term, row, column)
        }
    }

    /// The same slot, multiplied by an angular operator.
    pub const fn times(self, angular: Angular) -> Self {
        Self { angular, ..self }
    }

    /// The entry's term in the frequency domain, for Ψ ∝ exp(−iωτ). Returns the order of the
    /// σ-derivative that it multiplies, and its factor there.
    pub(crate) fn at_frequency(&self, omega: Complex64) -> (usize, Complex64) {
        let rate = -Complex64::I * omega;
        let one = Complex64::ONE;
        let (order, factor) = match self.term {
            Term::W => (0, -rate * rate),
            Term::P => (2, one),
            Term::Dp => (1, one),
            Term::Q => (0, -one),
            Term::G => (1, 2.0 * rate),
            Term::Dg => (0, rate),
        };
        (order, factor * self.unit())
    }

    /// 1 for a real part, and i for an imaginary one.
    pub(crate) fn unit(&self) -> Complex64 {
        match self.is_imaginary {
            true => Complex64::I,
            false => Complex64::ONE,
        }
    }

    /// As [`Self::at_frequency`], in the radial equation of one spheroidal harmonic, where the
    /// eigenvalue replaces all the angular operators.
    pub fn separated(&self, omega: Complex64, eigenvalue: Complex64) -> (usize, Complex64) {
        let (order, factor) = self.at_frequency(omega);
        match self.angular {
            Angular::One => (order, factor),
            Angular::Laplacian => (order, factor * eigenvalue),
            Angular::Cos | Angular::CosSquared => (order, Complex64::ZERO),
        }
    }
}

/// How the complex fields at a node are laid out as real numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shape {
    pub fields: usize,
    /// Whether the coefficients are complex.
    pub is_complex: bool,
    /// The index of the field that is reported.
    pub shown: usize,
}

impl Shape {
    pub const ONE: Self = Self {
        fields: 1,
        is_complex: false,
        shown: 0,
    };

    /// The number of real components in a column.
    #[inline]
    pub fn size(self) -> usize {
        self.fields << usize::from(self.is_complex)
    }

    /// The number of real columns for one mode: two if the coefficients are real, and otherwise
    /// one.
    #[inline]
    pub fn columns(self) -> usize {
        2 >> usize::from(self.is_complex)
    }

    /// The indices of a field's real and imaginary parts in the list of all components, column by
    /// column.
    #[inline]
    pub fn places(self, mode: usize, field: usize) -> [usize; 2] {
        let first = 2 * self.fields * mode;
        match self.is_complex {
            true => [first + 2 * field, first + 2 * field + 1],
            false => [first + field, first + self.fields + field],
        }
    }
}

/// A contribution to a real matrix: `factor` times the entry of `slot`, at this row and column.
#[derive(Clone, Copy, Debug)]
pub struct Link {
    pub slot: usize,
    pub row: usize,
    pub column: usize,
    pub factor: f64,
}

/// The real matrices of a problem, as sums of its kernel's entries.
#[derive(Clone, Debug)]
pub struct Coupling {
    pub shape: Shape,
    pub slots: &'static [Slot],
    /// The contributions to all the matrices, ordered by slot.
    pub(crate) links: Vec<Link>,
    pub truncation: Option<Truncation>,
    /// Set if the components are distributions on the equator instead of harmonics.
    equator: Option<Equator>,
}

impl Coupling {
    pub(crate) fn new(
        slots: &'static [Slot],
        fields: usize,
        shown: usize,
        truncation: Option<Truncation>,
    ) -> Self {
        let is_complex = slots.iter().any(|slot| slot.is_imaginary);
        let links = links(slots, is_complex, |slot| match truncation {
            Some(truncation) => truncation.matrix(slot.angular),
            None => vec![(slot.row, slot.column, 1.0)],
        });
        let (fields, shown) =
            truncation.map_or((fields, shown), |kept| (kept.count(), kept.l - kept.first));
        Self {
            shape: Shape {
                fields,
                is_complex,
                shown,
            },
            slots,
            links,
            truncation,
            equator: None,
        }
    }

    /// The same system in the basis of distributions on the equator, for the jumps up to
    /// J_`highest`. It is `None` unless the field depends on θ and the angular Laplacian acts only
    /// on Ψ itself.
    pub fn on_equator(&self, highest: usize) -> Option<Self> {
        let is_closed = |slot: &Slot| slot.angular != Angular::Laplacian || slot.term == Term::Q;
        let equator = Equator {
            kept: (self.truncation).filter(|_| self.slots.iter().all(is_closed))?,
            // Every second order of the recurrence applies the Laplacian, which adds two
            // θ-derivatives.
            count: highest + DELTAS + ON_EQUATOR,
        };
        Some(Self {
            shape: Shape {
                fields: equator.count,
                ..self.shape
            },
            links: links(self.slots, self.shape.is_complex, |slot| {
                equator.matrix(slot.angular)
            }),
            equator: Some(equator),
            ..self.clone()
        })
    }

    /// Returns a function that projects data from the equatorial basis on the harmonics. The data
    /// has one list for each real component of each mode. With no such basis, it is the identity.
    pub(crate) fn to_harmonics<T: Real>(&self) -> impl Fn(Vec<Vec<T>>) -> Vec<Vec<T>> {
        let projection = self.equator.map(Equator::projection);
        let own = self.shape;
        move |lists| {
            let Some(projection) = &projection else {
                return lists;
            };
            let kept = Shape {
                fields: projection.len(),
                ..own
            };
            let modes = lists.len() / (2 * own.fields);
            let mut projected = vec![Vec::new(); 2 * kept.fields * modes];
            for mode in 0..modes {
                for (l, row) in projection.iter().enumerate() {
                    for (part, place) in kept.places(mode, l).into_iter().enumerate() {
                        projected[place] = (0..lists[0].len())
                            .map(|i| project(row, |k| lists[own.places(mode, k)[part]][i]))
                            .collect();
                    }
                }
            }
            projected
        }
    }

    /// The radial part of the equation for one harmonic: the terms with no angular operator.
    pub(crate) fn radial(&self) -> Self {
        let mut radial = Self::new(self.slots, 1, 0, self.truncation.map(Truncation::alone));
        radial
            .links
            .retain(|link| self.slots[link.slot].angular == Angular::One);
        radial
    }

    pub fn term(&self, link: &Link) -> Term {
        self.slots[link.slot].term
    }

    /// The matrix of one coefficient, from the kernel's entries at a point.
    pub(crate) fn matrix(&self, term: Term, entries: &[f64]) -> DMatrix<f64> {
        let mut matrix = DMatrix::zeros(self.shape.size(), self.shape.size());
        for link in self.links.iter().filter(|link| self.term(link) == term) {
            matrix[(link.row, link.column)] += link.factor * entries[link.slot];
        }
        matrix
    }

    /// The start of the jump recurrence for each real component of a mode, column by column, from
    /// the kernel's source coefficients. `angle` is the particle's θ, if it is off the equator.
    pub(crate) fn sequences<T: Real>(
        &self,
        source: &[T],
        angle: Option<T>,
    ) -> Vec<JumpSequence<T>> {
        let projected = match (self.equator, self.truncation, angle) {
            (Some(equator), ..) => Some(projected(equator.of_source(), source)),
            (None, Some(kept), Some(angle)) => {
                let all = kept.harmonics.along(angle);
                let own = all.skip(kept.first - kept.harmonics.lowest());
                Some(projected(own.take(kept.count()), source))
            }
            (None, Some(kept), None) => {
                let all = kept.harmonics.on_equator();
                let own = all.skip(kept.first - kept.harmonics.lowest());
                Some(projected(own.take(kept.count()), source))
            }
            (None, None, _) => None,
        };
        let source = projected.as_deref().unwrap_or(source);
        let mut loads = vec![Vec::new(); 2 * self.shape.fields];
        for (field, own) in source.chunks(source.len() / self.shape.fields).enumerate() {
            for (part, place) in self.shape.places(0, field).into_iter().enumerate() {
                loads[place] = own.iter().skip(part).step_by(2).copied().collect();
            }
        }
        loads.into_iter().map(JumpSequence::new).collect()
    }

    /// The σ-derivatives of each entry, as `[slot][order]`: enough for `count` orders of the
    /// recurrence.
    pub fn series<T: Real>(
        &self,
        sigma: T,
        count: usize,
        entries: impl for<'t> FnOnce(Traced<'t>, &mut [Traced<'t>]),
    ) -> Vec<Vec<T>> {
        let tape = Tape::default();
        let count = count.max(DELTAS);
        let mut outputs = vec![0.0.into(); self.slots.len()];
        entries(tape.variable(), &mut outputs);
        let taylor = tape.compile(&outputs, count).expand(&[sigma]);
        taylor.chunks(count).map(derivatives_from_taylor).collect()
    }

    /// Runs the jump recurrence of a system up to J_{count+1}, solving a linear system at each
    /// order m. For each of the six coefficients, `lead` is its factor on J_{m+2}, and `partners`
    /// gives the combination of jumps that its (m − i)-th derivative multiplies in Leibniz's rule.
    pub fn run_recurrence<T: Real>(
        &self,
        series: &[Vec<T>],
        lead: [T; 6],
        partners: impl Fn(&JumpSequence<T>, isize) -> [T; 6],
        sequences: &mut [JumpSequence<T>],
        count: usize,
    ) {
        let size = self.shape.size();
        let zero = T::from(0.0);
        let mut matrix = vec![vec![zero; size]; size];
        for link in &self.links {
            let entry = &mut matrix[link.row][link.column];
            *entry = *entry + series[link.slot][0] * lead[self.term(link) as usize] * link.factor;
        }
        factorise(&mut matrix);
        for column in sequences.chunks_mut(size) {
            let first = column[0].first_order();
            // For each component, the values of `partners` at the orders so far.
            let mut known: Vec<Vec<[T; 6]>> = vec![Vec::new(); size];
            for m in first..count as isize {
                known
                    .iter_mut()
                    .zip(&*column)
                    .for_each(|(known, j)| known.push(partners(j, m)));
                let mut rest: Vec<T> = column.iter().map(|j| j.load(m)).collect();
                for link in &self.links {
                    let partner = |i: isize| match usize::try_from(i - first) {
                        Ok(index) => known[link.column][index][self.term(link) as usize],
                        Err(_) => zero,
                    };
                    rest[link.row] =
                        rest[link.row] - leibniz(&series[link.slot], m, partner) * link.factor;
                }
                solve(&matrix, &mut rest);
                for ((j, known), next) in column.iter_mut().zip(&mut known).zip(rest) {
                    j.push(next);
                    known[(m - first) as usize] = partners(j, m);
                }
            }
        }
    }
}

/// The contributions of each slot to the real matrices. `matrix` gives the nonzero (row, column,
/// value) that the slot multiplies, in terms of the complex fields.
fn links(
    slots: &[Slot],
    is_complex: bool,
    matrix: impl Fn(&Slot) -> Vec<(usize, usize, f64)>,
) -> Vec<Link> {
    let mut links = Vec::new();
    for (index, slot) in slots.iter().enumerate() {
        for (row, column, entry) in matrix(slot) {
            let [i, j] = [2 * row, 2 * column];
            let places: &[_] = match (is_complex, slot.is_imaginary) {
                (false, _) => &[(row, column, entry)],
                (true, false) => &[(i, j, entry), (i + 1, j + 1, entry)],
                (true, true) => &[(i, j + 1, -entry), (i + 1, j, entry)],
            };
            links.extend(places.iter().map(|&(row, column, factor)| Link {
                slot: index,
                row,
                column,
                factor,
            }));
        }
    }
    links
}

/// The source of each field, from the coefficients of Y, Y′ and Y″ and each field's weights for
/// them.
fn projected<T: Real + Mul<W, Output = T>, W: Copy>(
    weights: impl Iterator<Item = [W; ON_EQUATOR]>,
    source: &[T],
) -> Vec<T> {
    let width = source.len() / ON_EQUATOR;
    let of_field = |values: [W; ON_EQUATOR]| {
        (0..width).map(move |j| {
            (0..ON_EQUATOR).fold(T::from(0.0), |sum, k| {
                sum + source[k * width + j] * values[k]
            })
        })
    };
    weights.flat_map(of_field).collect()
}

/// LU factorisation in place, with the diagonal inverted. Traced numbers have no values to pivot
/// on, so the generator has already ordered the equations.
fn factorise<T: Real>(matrix: &mut [Vec<T>]) {
    for k in 0..matrix.len() {
        let (upper, lower) = matrix.split_at_mut(k + 1);
        let pivot = &mut upper[k];
        pivot[k] = pivot[k].recip();
        for row in lower {
            row[k] = row[k] * pivot[k];
            (k + 1..pivot.len()).for_each(|j| row[j] = row[j] - row[k] * pivot[j]);
        }
    }
}

/// Solves LU x = b in place, by forward and back substitution.
fn solve<T: Real>(factors: &[Vec<T>], x: &mut [T]) {
    for (i, row) in factors.iter().enumerate() {
        x[i] = (0..i).fold(x[i], |sum, j| sum - row[j] * x[j]);
    }
    for (i, row) in factors.iter().enumerate().rev() {
        x[i] = (i + 1..x.len()).fold(x[i], |sum, j| sum - row[j] * x[j]) * row[i];
    }
}
