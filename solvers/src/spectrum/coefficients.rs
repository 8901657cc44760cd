//! The radial equation AΨ″ + BΨ′ + CΨ = 0 at one frequency, and the Taylor series of its coefficients.

use std::cell::Cell;

use num_complex::Complex64;

use discotex_core::numbers::jet::{Program, Tape};
use discotex_core::numbers::saturated::FarField;
use discotex_core::problem::coupling::{Slot, Term};
use discotex_core::problem::equation::Equation;
use discotex_core::problem::kernel::Side;

/// The terms of a coefficient's series, and of one that only has to show whether it converges.
pub const TERMS: usize = 36;
pub const FEW_TERMS: usize = 20;
/// A term below this fraction of the coefficients is lost in rounding.
const NEGLIGIBLE: f64 = 2e-17;
/// The most that two forms may differ by rounding, relative to the coefficients.
const RESIDUAL: f64 = 4.0 * f64::EPSILON;
/// The fraction of the domain from null infinity at which functions are taken to have reached their
/// far-field form.
const DISTANT: f64 = 1e-8;

/// Which equation is meant.
#[derive(Clone, Copy, PartialEq)]
pub enum Form {
    /// The equation as the problem states it.
    Exact,
    /// The same without the terms that vanish faster than any power towards this boundary, and on the
    /// branches that are continuous there.
    Asymptotic(Side),
}

/// The series of each coefficient, in the order of the slots.
pub type CoefficientSeries = Vec<Vec<Complex64>>;

/// The kernel's coefficients, cleared of denominators, anywhere in the complex σ plane.
pub struct Coefficients<'a> {
    pub equation: &'a Equation,
    pub slots: &'static [Slot],
    /// The work so far: the number of Taylor steps, times the square of the number of fields.
    pub steps: Cell<usize>,
    values: Program,
    short_series: Program,
    series: Program,
}

impl<'a> Coefficients<'a> {
    pub fn new(equation: &'a Equation) -> Self {
        let tape = Tape::default();
        let problem = &equation.problem;
        let slots = equation.coupling.slots;
        let mut entries = vec![0.0.into(); slots.len()];
        (problem.kernel.cleared)(&problem.values, tape.polynomials(1, 2)[0], &mut entries);
        Self {
            equation,
            slots,
            steps: Cell::new(0),
            values: tape.compile(&entries, 1),
            short_series: tape.compile(&entries, FEW_TERMS),
            series: tape.compile(&entries, TERMS),
        }
    }

    pub fn values(&self, form: Form, sigma: Complex64) -> Vec<Complex64> {
        self.run(&self.values, form, sigma, Complex64::ZERO)
    }

    /// The series in s of the coefficients at σ + s·length.
    pub fn series(&self, form: Form, sigma: Complex64, length: Complex64) -> CoefficientSeries {
        let all = self.run(&self.series, form, sigma, length);
        all.chunks(TERMS).map(<[_]>::to_vec).collect()
    }

    /// The same with few terms.
    pub fn short_series(
        &self,
        form: Form,
        sigma: Complex64,
        length: Complex64,
    ) -> CoefficientSeries {
        let all = self.run(&self.short_series, form, sigma, length);
        all.chunks(FEW_TERMS).map(<[_]>::to_vec).collect()
    }

    fn run(
        &self,
        program: &Program,
        form: Form,
        sigma: Complex64,
        length: Complex64,
    ) -> Vec<Complex64> {
        let Form::Asymptotic(side) = form else {
            return program.expand(&[sigma, length]);
        };
        let inputs = [(sigma, self.equation.near(side, DISTANT)), (length, 0.0)]
            .map(|(value, distant)| FarField::new(value, distant));
        let outputs = program.expand(&inputs);
        outputs.iter().map(|x| x.value()).collect()
    }

    /// The scale that an error in each coefficient is measured against, given their sizes. Those of p
    /// vanish at a boundary, and those of q grow as l², so neither sets the scale for the others.
    pub fn scales(&self, sizes: impl IntoIterator<Item = f64>) -> Vec<f64> {
        let group = |slot: &Slot| match slot.term {
            Term::P => 0,
            Term::Q => 2,
            _ => 1,
        };
        let mut largest = [0.0_f64; 3];
        for (slot, size) in self.slots.iter().zip(sizes) {
            for largest in &mut largest[group(slot)..] {
                *largest = largest.max(size);
            }
        }
        self.slots.iter().map(|slot| largest[group(slot)]).collect()
    }

    /// Whether a form equals the exact equation at a point, to rounding. Where the exact formula overflows,
    /// it is taken to.
    pub fn matches_exact(&self, form: Form, sigma: Complex64) -> bool {
        let [exact, own] = [Form::Exact, form].map(|form| self.values(form, sigma));
        let scales = self.scales(own.iter().map(|x| x.norm()));
        let mut each = exact.iter().zip(own).zip(scales);
        each.all(|((exact, own), scale)| {
            own.is_finite() && ((exact - own).norm() <= RESIDUAL * scale || !exact.is_finite())
        })
    }

    /// The series without their negligible terms, if they have converged at s = 1.
    pub fn converged(&self, mut series: CoefficientSeries) -> Option<CoefficientSeries> {
        let scales = self.scales(series.iter().map(|own| own[0].norm().max(own[1].norm())));
        for (own, scale) in series.iter_mut().zip(scales) {
            let is_negligible = |term: &Complex64| term.l1_norm() <= NEGLIGIBLE * scale;
            let count = TERMS - own.iter().rev().take_while(|x| is_negligible(x)).count();
            if count > TERMS - 2 || !own.iter().all(|term| term.is_finite()) {
                return None;
            }
            own.truncate(count);
            own.shrink_to_fit();
        }
        Some(series)
    }

    /// For each field, the series of A(σ)/A(σ + s·length). It converges as far as the nearest singular
    /// point of the equation.
    pub fn reciprocals<const N: usize>(
        &self,
        series: &CoefficientSeries,
    ) -> impl Iterator<Item = [Complex64; N]> {
        let is_leading =
            |slot: &Slot| slot.term == Term::P && slot.row == slot.column && !slot.is_imaginary;
        let leading = (self.slots.iter().zip(series)).filter(move |(slot, _)| is_leading(slot));
        leading.map(|(_, a)| {
            let mut inverse = [Complex64::ONE; N];
            for k in 1..N {
                let products = a.iter().skip(1).zip(inverse[..k].iter().rev());
                inverse[k] = -products.map(|(a, b)| a * b).sum::<Complex64>() / a[0];
            }
            inverse
        })
    }
}

/// The equation at one frequency.
pub struct RadialEquation {
    /// Conjugate to τ.
    pub omega: Complex64,
    pub fields: usize,
    /// Each slot, the order of the derivative in σ that its coefficient multiplies, and its factor there.
    pub factors: Vec<(Slot, usize, Complex64)>,
}

impl RadialEquation {
    /// The eigenvalue is that of the spheroidal harmonic, if the field has an angle.
    pub fn new(equation: &Equation, omega: Complex64, eigenvalue: Complex64) -> Self {
        let factor = |slot: &Slot| {
            let (order, factor) = slot.separated(omega, eigenvalue);
            (*slot, order, factor)
        };
        Self {
            omega,
            fields: equation.fields(),
            factors: equation.coupling.slots.iter().map(factor).collect(),
        }
    }

    /// A, B and C of a field in its own equation.
    pub fn diagonal(&self, values: &[Complex64], field: usize) -> [Complex64; 3] {
        let mut sums = [Complex64::ZERO; 3];
        for ((slot, order, factor), value) in self.factors.iter().zip(values) {
            if slot.row == field && slot.column == field {
                sums[2 - order] += factor * value;
            }
        }
        sums
    }

    /// The matrices A, B and C, each row by row.
    pub fn matrices(&self, values: &[Complex64]) -> [Vec<Complex64>; 3] {
        let n = self.fields;
        let mut sums = [(); 3].map(|()| vec![Complex64::ZERO; n * n]);
        for ((slot, order, factor), value) in self.factors.iter().zip(values) {
            sums[2 - order][slot.row * n + slot.column] += factor * value;
        }
        sums
    }

    /// An estimate of the local wavenumber: the most that the logarithm of a solution changes per unit of
    /// σ.
    pub fn wavenumber(&self, values: &[Complex64]) -> f64 {
        let of_field = |field: usize| {
            let [a, b, c] = self.diagonal(values, field).map(|z| z.norm_sqr().sqrt());
            b / a + (c / a).sqrt()
        };
        (0..self.fields).map(of_field).fold(0.0, f64::max)
    }
}

/// The sum of a power series at x.
pub fn sum_at(terms: &[Complex64], x: Complex64) -> Complex64 {
    terms
        .iter()
        .rfold(Complex64::ZERO, |sum, term| sum * x + term)
}

/// Inverts an n × n matrix in place, and returns its determinant. A singular one becomes NaN.
#[inline]
pub fn invert(matrix: &mut [Complex64], n: usize) -> Complex64 {
    if n == 1 {
        let entry = matrix[0];
        matrix[0] = entry.inv();
        return entry;
    }
    let factors = nalgebra::DMatrix::from_column_slice(n, n, matrix).lu();
    match factors.try_inverse() {
        Some(inverse) => matrix.copy_from_slice(inverse.as_slice()),
        None => matrix.fill(f64::NAN.into()),
    }
    factors.determinant()
}
