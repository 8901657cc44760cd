//! Taylor-series integration of a boundary's solutions along straight segments in the complex σ plane.
//!
//! Unlike the integrator of the frequency-domain solver, it handles systems of fields, and coefficients that
//! are not polynomials and must be continued off the real axis. It takes one frequency at a time, because a
//! root search does not know the next.

use std::cell::OnceCell;

use num_complex::Complex64;

use super::coefficients::{CoefficientSeries, Coefficients, Form, RadialEquation, TERMS, invert};
use super::results::SearchFailure;

/// The most that a solution's logarithm may change in a step.
const GROWTH: f64 = 4.0;
/// The most terms of a solution's series at a regular point, and at a horizon beyond its last pole.
const MOST_TERMS: usize = 64;
const MOST_HORIZON_TERMS: usize = 100;
/// A series has converged once three terms in a row are below this fraction of the largest.
const CONVERGED: f64 = 3e-17;
/// The series at a horizon is refused if a term exceeds the sum by this factor.
const CANCELLATION: f64 = 100.0;
/// The largest size of the last terms of the series of 1/A, which keeps a step clear of singular points.
const CLEAR_OF_SINGULARITY: f64 = 1e-13;
/// After this many e-folds of amplification, errors may have replaced the solutions, and hide their own
/// growth.
const LARGEST_AMPLIFICATION: f64 = 26.0;
/// How often a segment may be halved, and the most steps from one boundary.
const MOST_HALVINGS: u32 = 40;
const MOST_STEPS: usize = 40_000;

/// A straight segment of a path. It caches its series and its halves, which serve every frequency.
pub struct PathSegment {
    pub form: Form,
    pub from: Complex64,
    pub to: Complex64,
    /// How far beyond its start the coefficients are evaluated, so as to be on its own side of a kink.
    clearance: f64,
    values: OnceCell<Vec<Complex64>>,
    series: OnceCell<Option<CoefficientSeries>>,
    halves: OnceCell<Box<[PathSegment; 2]>>,
}

impl PathSegment {
    pub fn new(form: Form, from: Complex64, to: Complex64, clearance: f64) -> Self {
        Self {
            form,
            from,
            to,
            clearance,
            values: OnceCell::new(),
            series: OnceCell::new(),
            halves: OnceCell::new(),
        }
    }

    fn start(&self) -> Complex64 {
        self.from + self.clearance
    }

    /// The coefficients at its start.
    pub fn values(&self, coefficients: &Coefficients) -> &[Complex64] {
        self.values
            .get_or_init(|| coefficients.values(self.form, self.start()))
    }

    /// The series of the coefficients, or `None` if the segment is too long for them to converge.
    fn series(&self, coefficients: &Coefficients) -> Option<&CoefficientSeries> {
        let expand = || {
            let series = coefficients.series(self.form, self.start(), self.to - self.from);
            let series = coefficients.converged(series)?;
            let is_clear = coefficients.reciprocals::<TERMS>(&series).all(|terms| {
                (terms[TERMS - 2..].iter()).all(|term| term.l1_norm() < CLEAR_OF_SINGULARITY)
            });
            is_clear.then_some(series)
        };
        self.series.get_or_init(expand).as_ref()
    }

    fn halves(&self) -> &[PathSegment; 2] {
        self.halves.get_or_init(|| {
            let middle = (self.from + self.to) / 2.0;
            Box::new([
                Self::new(self.form, self.from, middle, self.clearance),
                Self::new(self.form, middle, self.to, 0.0),
            ])
        })
    }
}

/// The n solutions that one boundary allows, for n fields.
pub struct Solutions<'a> {
    coefficients: &'a Coefficients<'a>,
    radial: &'a RadialEquation,
    /// Solution by solution, Ψ and then Ψ′. They are kept orthonormal.
    pub state: Vec<Complex64>,
    /// The logarithm of the determinant that has been divided out of them.
    log_size: f64,
    /// The logarithm of a further factor, which normalises them at the boundary.
    pub log_factor: Complex64,
    steps: usize,
    /// −Re ∫ B/A dσ. By Abel's identity it gives the growth of the unwanted solutions.
    abel: f64,
    /// The logarithm of their size relative to the wanted ones: now, and at its least so far.
    unwanted: f64,
    least_unwanted: f64,
    /// The largest amplification at any point so far.
    worst: f64,
    /// The series of C, B and A in a step, and those of Ψ, Ψ′ and Ψ″. Each term is a matrix.
    operator: [Vec<Complex64>; 3],
    terms: [Vec<Complex64>; 3],
    inverse: Vec<Complex64>,
    rest: Vec<Complex64>,
}

impl<'a> Solutions<'a> {
    /// The solutions with Ψ = 1 and Ψ′ = `slope`, a matrix given row by row; or else with Ψ = 0 and Ψ′ = 1.
    pub fn new(
        coefficients: &'a Coefficients<'a>,
        radial: &'a RadialEquation,
        slope: Option<&[Complex64]>,
    ) -> Self {
        let n = radial.fields;
        let mut state = vec![Complex64::ZERO; 2 * n * n];
        for (j, solution) in state.chunks_mut(2 * n).enumerate() {
            match slope {
                Some(slope) => {
                    solution[j] = Complex64::ONE;
                    (0..n).for_each(|i| solution[n + i] = slope[i * n + j]);
                }
                None => solution[n + j] = Complex64::ONE,
            }
        }
        Self {
            coefficients,
            radial,
            state,
            log_size: 0.0,
            log_factor: Complex64::ZERO,
            steps: 0,
            abel: 0.0,
            unwanted: 0.0,
            least_unwanted: f64::INFINITY,
            worst: 0.0,
            operator: Default::default(),
            terms: Default::default(),
            inverse: vec![Complex64::ZERO; n * n],
            rest: vec![Complex64::ZERO; n * n],
        }
    }

    /// The logarithm of the determinant that the state is to be multiplied by.
    pub fn log_scale(&self) -> Complex64 {
        self.log_factor + self.log_size
    }

    /// The logarithm of the most that a rounding error on the way has been amplified.
    pub fn amplification(&self) -> f64 {
        match self.worst > LARGEST_AMPLIFICATION {
            true => self.worst.max(-f64::EPSILON.ln()),
            false => (self.unwanted - self.least_unwanted).max(0.0),
        }
    }

    /// Integrates along segments that are listed from the end of the path to its start.
    pub fn follow(&mut self, segments: &[PathSegment]) -> Result<(), SearchFailure> {
        segments
            .iter()
            .rev()
            .try_for_each(|segment| self.integrate(segment, 0))
    }

    fn integrate(&mut self, segment: &PathSegment, halvings: u32) -> Result<(), SearchFailure> {
        let length = segment.to - segment.from;
        let wavenumber = self.radial.wavenumber(segment.values(self.coefficients));
        if wavenumber * wavenumber * length.norm_sqr() <= GROWTH * GROWTH
            && let Some(series) = segment.series(self.coefficients)
            && self.step(series, length, None)
        {
            self.abel -= self.mean_damping();
            return self.orthonormalise(wavenumber);
        }
        if self.steps > MOST_STEPS {
            return Err(SearchFailure::WorkLimit);
        }
        if halvings == MOST_HALVINGS {
            return Err(SearchFailure::Boundary);
        }
        let mut halves = segment.halves().iter();
        halves.try_for_each(|half| self.integrate(half, halvings + 1))
    }

    /// Sums the Frobenius series from a horizon, with at least `least` terms. Returns whether it converges.
    /// The coefficients' series are in units of `unit`.
    pub fn leave_horizon(
        &mut self,
        series: &CoefficientSeries,
        unit: f64,
        length: Complex64,
        least: usize,
    ) -> bool {
        self.step(series, length, Some((length / unit, least)))
    }

    fn step(
        &mut self,
        series: &CoefficientSeries,
        length: Complex64,
        horizon: Option<(Complex64, usize)>,
    ) -> bool {
        self.steps += 1;
        self.coefficients
            .steps
            .update(|steps| steps + self.radial.fields.pow(2));
        self.set_operator(
            series,
            length,
            horizon.map_or(Complex64::ONE, |(fraction, _)| fraction),
        );
        let least = horizon.map(|(_, least)| least);
        // One or two fields are the common cases, and are worth their own copies of the loops.
        match self.radial.fields {
            1 => self.sum(1, length, least),
            2 => self.sum(2, length, least),
            n => self.sum(n, length, least),
        }
    }

    /// Forms the series of h²C, hB and A, in the fraction of a step of length h.
    fn set_operator(&mut self, series: &CoefficientSeries, length: Complex64, stretch: Complex64) {
        let n = self.radial.fields;
        self.operator.iter_mut().for_each(Vec::clear);
        let powers = [length * length, length, Complex64::ONE];
        for ((slot, order, factor), terms) in self.radial.factors.iter().zip(series) {
            let sums = &mut self.operator[*order];
            sums.resize(sums.len().max(terms.len().max(2) * n * n), Complex64::ZERO);
            let scale = factor * powers[*order];
            for (sum, term) in sums.chunks_exact_mut(n * n).zip(terms) {
                sum[slot.row * n + slot.column] += term * scale;
            }
        }
        for sums in self
            .operator
            .iter_mut()
            .filter(|_| stretch != Complex64::ONE)
        {
            let mut power = Complex64::ONE;
            for matrix in sums.chunks_exact_mut(n * n) {
                matrix.iter_mut().for_each(|entry| *entry *= power);
                power *= stretch;
            }
        }
    }

    /// The recurrence of the series. At a horizon A vanishes, and the equation itself gives Ψ′.
    #[inline(always)]
    fn sum(&mut self, n: usize, length: Complex64, horizon: Option<usize>) -> bool {
        let block = n * n;
        let least = horizon.unwrap_or(0);
        let most = horizon.map_or(MOST_TERMS, |least| least + MOST_HORIZON_TERMS);
        let longest = self.operator.iter().map(Vec::len).max().unwrap_or(0) / block;
        let (inverse, rest) = (&mut self.inverse[..block], &mut self.rest[..block]);
        for terms in &mut self.terms {
            terms.clear();
            terms.resize((most + 2) * block, Complex64::ZERO);
        }
        for (j, solution) in self.state.chunks(2 * n).enumerate() {
            for i in 0..n {
                let slope = solution[n + i] * length;
                self.terms[0][i * n + j] = solution[i];
                self.terms[0][block + i * n + j] = slope;
                self.terms[1][i * n + j] = slope;
            }
        }
        if horizon.is_none() {
            inverse.copy_from_slice(&self.operator[2][..block]);
            invert(inverse, n);
        }
        let size = |terms: &[Complex64]| terms.iter().map(|z| z.l1_norm()).sum::<f64>();
        let mut largest = size(&self.terms[0][..2 * block]);
        let mut small_terms = 0;
        let mut k = 0;
        while small_terms < 3 || k < longest.max(least) {
            if k == most {
                return false;
            }
            // The terms that are still unknown are zero.
            for (index, rest) in rest.iter_mut().enumerate() {
                let (row, solution) = (index / n, index % n);
                let mut sum = Complex64::ZERO;
                for (operator, terms) in self.operator.iter().zip(&self.terms) {
                    let known = terms[..(k + 1) * block].chunks_exact(block).rev();
                    for (matrix, term) in operator.chunks_exact(block).zip(known) {
                        (0..n).for_each(|i| sum -= matrix[row * n + i] * term[i * n + solution]);
                    }
                }
                *rest = sum;
            }
            if horizon.is_some() {
                for (index, entry) in inverse.iter_mut().enumerate() {
                    *entry = self.operator[2][block + index] * k as f64 + self.operator[1][index];
                }
                invert(inverse, n);
            }
            let power = k + if horizon.is_some() { 1 } else { 2 };
            let mut newest = 0.0;
            for index in 0..block {
                let (row, solution) = (index / n, index % n);
                let products = (0..n).map(|i| inverse[row * n + i] * rest[i * n + solution]);
                let solved: Complex64 = products.sum();
                let (slope, curvature) = match horizon {
                    Some(_) => (solved, solved * k as f64),
                    None => (solved * ((k + 1) as f64).recip(), solved),
                };
                self.terms[0][power * block + index] = slope * (power as f64).recip();
                self.terms[1][(power - 1) * block + index] = slope;
                if power > 1 {
                    self.terms[2][(power - 2) * block + index] = curvature;
                }
                newest += slope.l1_norm();
            }
            largest = largest.max(newest);
            small_terms = (small_terms + 1) * usize::from(newest <= CONVERGED * largest);
            k += 1;
        }
        let total = |order: usize, index: usize| -> Complex64 {
            let terms = self.terms[order][..(k + 2) * block].chunks_exact(block);
            terms.rev().map(|term| term[index]).sum()
        };
        if horizon.is_some() {
            let sizes = (0..block).map(|i| total(0, i).l1_norm() + total(1, i).l1_norm());
            if largest > CANCELLATION * sizes.sum::<f64>() || !largest.is_finite() {
                return false;
            }
        }
        for (j, solution) in self.state.chunks_mut(2 * n).enumerate() {
            for i in 0..n {
                solution[i] = total(0, i * n + j);
                solution[n + i] = total(1, i * n + j) / length;
            }
        }
        true
    }

    /// Re ∫ B/A dσ over the last step, by the midpoint rule, averaged over the fields.
    fn mean_damping(&self) -> f64 {
        let n = self.radial.fields;
        let halfway = |order: usize, field: usize| {
            let matrices = self.operator[order].chunks(n * n).rev();
            matrices.fold(Complex64::ZERO, |sum, term| {
                sum * 0.5 + term[field * (n + 1)]
            })
        };
        let each = (0..n).map(|field| (halfway(1, field) / halfway(2, field)).re);
        each.sum::<f64>() / n as f64
    }

    /// Gram–Schmidt, with Ψ′ in units of the local wavenumber. It keeps the solutions independent.
    fn orthonormalise(&mut self, wavenumber: f64) -> Result<(), SearchFailure> {
        let n = self.radial.fields;
        let [low, high] = self.coefficients.equation.space;
        let length = (wavenumber + (high - low).recip()).recip();
        let dot = |a: &[Complex64], b: &[Complex64]| -> Complex64 {
            let weight = |i: usize| if i < n { 1.0 } else { length * length };
            (0..2 * n).map(|i| a[i].conj() * b[i] * weight(i)).sum()
        };
        for j in 0..n {
            let (done, rest) = self.state.split_at_mut(2 * n * j);
            let own = &mut rest[..2 * n];
            for earlier in done.chunks(2 * n) {
                let overlap = dot(earlier, own);
                (own.iter_mut().zip(earlier)).for_each(|(x, earlier)| *x -= overlap * earlier);
            }
            let size = dot(own, own).re.sqrt();
            if !size.is_normal() {
                return Err(SearchFailure::Rounding);
            }
            own.iter_mut().for_each(|x| *x /= size);
            self.log_size += size.ln();
        }
        self.unwanted = self.abel + length.ln() - 2.0 * self.log_size / n as f64;
        self.least_unwanted = self.least_unwanted.min(self.unwanted);
        self.worst = self.worst.max(self.unwanted - self.least_unwanted);
        Ok(())
    }
}
