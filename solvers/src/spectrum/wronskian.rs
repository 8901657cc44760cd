//! The Wronskian of the two boundaries' solutions, whose zeros are the quasinormal frequencies.
//!
//! It is normalised to be analytic in ω, with no poles. Its only singularities are the branch cut
//! that null infinity puts on the negative imaginary axis, and the branch points of a spheroidal
//! eigenvalue. Its size spans hundreds of orders of magnitude, so its logarithm is returned.

use std::f64::consts::TAU;

use nalgebra::DMatrix;
use num_complex::Complex64;

use super::axis::{Axis, PathVariant};
use super::boundary::BoundarySolver;
use super::coefficients::{Coefficients, Form, RadialEquation};
use super::integrator::Solutions;
use super::results::SearchFailure;
use discotex_core::limits;
use discotex_core::problem::equation::Equation;
use discotex_core::problem::kernel::Side;
use discotex_core::problem::separation::Separation;

/// The typical frequencies of the problem, conjugate to τ.
#[derive(Clone, Copy)]
pub struct FrequencyScales {
    /// The finest scale: the least of the barrier's frequency, a surface gravity, and one over an echo's
    /// delay.
    pub unit: f64,
    /// The highest at which a wave has a turning point: the top of the potential barrier.
    pub barrier: f64,
    /// The distance between the modes of a cavity, if a boundary is at a finite distance; else zero.
    pub cavity: f64,
}

/// The Wronskian at one frequency.
#[derive(Clone, Copy, Default)]
pub struct WronskianValue {
    pub log: Complex64,
    /// The eigenvalue of the spheroidal harmonic, or zero.
    pub eigenvalue: Complex64,
}

pub struct Wronskian<'a> {
    coefficients: Coefficients<'a>,
    /// The angular equation and the l that is wanted, if the field has an angle.
    separation: Option<(Separation, usize)>,
    /// For the lower boundary and the upper.
    boundaries: [BoundarySolver; 2],
}

impl<'a> Wronskian<'a> {
    pub fn new(equation: &'a Equation) -> discotex_core::error::Result<Self> {
        let coefficients = Coefficients::new(equation);
        let [lower, upper] =
            Axis::all(equation).map(|axes| BoundarySolver::new(&coefficients, axes));
        Ok(Self {
            separation: Separation::of(&equation.problem, 0)?
                .zip(equation.coupling.truncation.map(|kept| kept.l)),
            coefficients,
            boundaries: [lower?, upper?],
        })
    }

    pub fn has_branch_cut(&self) -> bool {
        self.boundaries.iter().any(BoundarySolver::is_null_infinity)
    }

    pub fn has_angle(&self) -> bool {
        self.separation.is_some()
    }

    /// Its values at ω and at nearby frequencies, ω + offset. They come from one path, so their
    /// differences are smooth.
    pub fn near<const N: usize>(
        &self,
        variant: PathVariant,
        omega: Complex64,
        offsets: [Complex64; N],
    ) -> Result<(WronskianValue, [WronskianValue; N]), SearchFailure> {
        if self.coefficients.steps.get() > limits::SPECTRUM_STEPS
            || discotex_core::interrupt::check().is_err()
        {
            return Err(SearchFailure::WorkLimit);
        }
        let (eigenvalue, eigenvalues) = match &self.separation {
            Some((separation, l)) => {
                (separation.eigenvalues(*l, omega, offsets)).ok_or(SearchFailure::Spheroidal)?
            }
            None => (Complex64::ZERO, [Complex64::ZERO; N]),
        };
        let coefficients = &self.coefficients;
        let radial = RadialEquation::new(coefficients.equation, omega, eigenvalue);
        let [lower, upper] = &self.boundaries;
        let (below, lower_path) = lower.choose(coefficients, variant, &radial)?;
        let (above, upper_path) = upper.choose(coefficients, variant, &radial)?;
        let centre = self.matched([below, above], eigenvalue)?;
        let mut others = [WronskianValue::default(); N];
        for (i, value) in others.iter_mut().enumerate() {
            let radial =
                RadialEquation::new(coefficients.equation, omega + offsets[i], eigenvalues[i]);
            let below = lower.follow(&lower_path, coefficients, &radial)?;
            let above = upper.follow(&upper_path, coefficients, &radial)?;
            *value = self.matched([below, above], eigenvalues[i])?;
        }
        Ok((centre, others))
    }

    fn matched(
        &self,
        [below, above]: [Solutions; 2],
        eigenvalue: Complex64,
    ) -> Result<WronskianValue, SearchFailure> {
        let size = 2 * self.coefficients.equation.fields();
        let columns = below.state.iter().chain(&above.state).copied();
        let determinant = DMatrix::from_iterator(size, size, columns).determinant();
        let log = determinant.ln() + below.log_scale() + above.log_scale();
        // An exact zero has the logarithm −∞.
        match log.re < f64::INFINITY && log.im.is_finite() {
            true => Ok(WronskianValue { log, eigenvalue }),
            false => Err(SearchFailure::Rounding),
        }
    }

    pub fn scales(&self) -> FrequencyScales {
        let sides = || self.boundaries.iter();
        let echo: f64 = sides()
            .map(|side| side.echo_delay(&self.coefficients))
            .sum();
        let surface_gravity = sides()
            .filter_map(|side| side.surface_gravity(&self.coefficients))
            .fold(f64::INFINITY, f64::min);
        let cavity = if sides().any(BoundarySolver::is_finite) {
            TAU / echo
        } else {
            0.0
        };
        let barrier = self.highest_turning_frequency().max(cavity);
        FrequencyScales {
            unit: barrier.min(surface_gravity).recip().max(echo).recip(),
            barrier,
            cavity,
        }
    }

    /// The largest |ω| at which B² = 4AC anywhere on the axis. Each field's coupling to the others is
    /// added to it, as in Gershgorin's theorem.
    fn highest_turning_frequency(&self) -> f64 {
        let equation = self.coefficients.equation;
        let n = equation.fields();
        let eigenvalue = (self.separation.as_ref())
            .and_then(|(separation, l)| separation.eigenvalues(*l, Complex64::ZERO, []))
            .map_or(Complex64::ZERO, |found| found.0);
        let radials =
            [-1.0, 0.0, 1.0].map(|omega| RadialEquation::new(equation, omega.into(), eigenvalue));
        let axes = self.boundaries.iter().flat_map(|side| &side.axes);
        // Closer to a compactified boundary, the formulas may be lost in rounding.
        let inside = equation.near(Side::Below, 1e-7)..equation.near(Side::Above, 1e-7);
        let mut highest = 0.0_f64;
        for &sigma in axes
            .flat_map(|axis| &axis.vertices)
            .filter(|x| inside.contains(*x))
        {
            let values = self.coefficients.values(Form::Exact, sigma.into());
            let [leading, _, potential] = radials[1].matrices(&values);
            for field in 0..n {
                let [below, constant, above] = radials.each_ref().map(|radial| {
                    let [a, b, c] = radial.diagonal(&values, field);
                    b * b - 4.0 * a * c
                });
                let linear = (above - below) / 2.0;
                let quadratic = (above + below) / 2.0 - constant;
                let root = (linear * linear - 4.0 * quadratic * constant).sqrt();
                // With an angle, negative frequencies belong to −m.
                let size = |omega: Complex64| match self.has_angle() && omega.re < 0.0 {
                    true => omega.im.abs(),
                    false => omega.norm(),
                };
                let [first, second] =
                    [root, -root].map(|root| size((root - linear) / (2.0 * quadratic)));
                let own = first.max(second);
                let others = (0..n).filter(|&other| other != field);
                let mixing: f64 = others
                    .map(|other| potential[field * n + other].norm())
                    .sum();
                let coupled = 4.0 * mixing * (leading[field * (n + 1)] / quadratic).norm();
                highest = highest.max((own * own + coupled).sqrt());
            }
        }
        highest
    }
}
