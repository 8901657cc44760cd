//! The partial fractions of a time integrator: the roots of its denominator Q and the residues
//! there, in 200-bit fixed-point arithmetic.

use num_bigint::BigInt;
use num_complex::{Complex, Complex64};
use num_rational::BigRational;
use num_traits::{FromPrimitive, One, Zero};

use super::schemes::Polynomial;
use crate::graph::nearest;

/// The number of fractional bits in a [`Fixed`].
const PLACES: usize = 200;

/// A complex number times 2^[`PLACES`].
type Fixed = Complex<BigInt>;

/// A root of Q. Only one of each conjugate pair is kept.
pub struct Pole {
    root: Fixed,
    /// Q′ at the root.
    slope: Fixed,
    is_real: bool,
}

impl Pole {
    /// The roots of Q with Im ≥ 0, in order of increasing Im, refined by Newton's method.
    pub fn all(denominator: &Polynomial) -> Vec<Self> {
        let degrees = (1..).map(|q: i32| BigRational::from_integer(q.into()));
        let slope: Polynomial = denominator[1..]
            .iter()
            .zip(degrees)
            .map(|(c, q)| c * q)
            .collect();
        let mut rough = rough_roots(denominator);
        rough.retain(|root| root.im > -1e-6);
        rough.sort_by(|a, b| a.im.total_cmp(&b.im));
        let refined = |rough: Complex64| {
            let is_real = rough.im < 1e-6;
            let fixed =
                |x: f64| BigInt::from_f64(x * 2_f64.powi(PLACES as i32)).unwrap_or_default();
            let mut root = Fixed::new(fixed(rough.re), fixed(if is_real { 0.0 } else { rough.im }));
            for _ in 0..4 {
                root -= quotient(&value(denominator, &root), &value(&slope, &root));
            }
            Self {
                slope: value(&slope, &root),
                root,
                is_real,
            }
        };
        rough.into_iter().map(refined).collect()
    }

    pub fn root(&self) -> Complex64 {
        rounded(&self.root)
    }

    /// The residue of polynomial/Q at this root, doubled if the root stands for a conjugate pair.
    pub fn residue(&self, polynomial: &[BigRational]) -> Complex64 {
        let single = rounded(&quotient(&value(polynomial, &self.root), &self.slope));
        if self.is_real { single } else { 2.0 * single }
    }
}

/// All the roots in double precision, by the Durand–Kerner iteration.
fn rough_roots(polynomial: &Polynomial) -> Vec<Complex64> {
    let degree = polynomial.len() - 1;
    let monic: Vec<_> = polynomial
        .iter()
        .map(|c| nearest(&(c / &polynomial[degree])))
        .collect();
    let mut roots: Vec<_> = (0..degree)
        .map(|i| Complex64::from_polar(5.0, 0.4 + i as f64))
        .collect();
    for i in (0..degree).cycle().take(200 * degree) {
        let z = roots[i];
        let here = monic
            .iter()
            .rev()
            .fold(Complex64::ZERO, |sum, c| sum * z + c);
        let others: Complex64 = (0..degree)
            .filter(|&j| j != i)
            .map(|j| z - roots[j])
            .product();
        roots[i] -= here / others;
    }
    roots
}

fn value(polynomial: &[BigRational], z: &Fixed) -> Fixed {
    polynomial.iter().rev().fold(Fixed::zero(), |sum, c| {
        let Complex { re, im } = sum * z;
        Fixed::new(
            (re >> PLACES) + (c.numer() << PLACES) / c.denom(),
            im >> PLACES,
        )
    })
}

fn quotient(a: &Fixed, b: &Fixed) -> Fixed {
    let Complex { re, im } = a * b.conj();
    let norm = b.norm_sqr();
    Fixed::new((re << PLACES) / &norm, (im << PLACES) / &norm)
}

fn rounded(z: &Fixed) -> Complex64 {
    let part = |x: &BigInt| nearest(&BigRational::new_raw(x.clone(), BigInt::one() << PLACES));
    Complex64::new(part(&z.re), part(&z.im))
}
