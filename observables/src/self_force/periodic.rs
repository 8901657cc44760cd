//! Functions of one period, from their values at even steps.

use std::f64::consts::TAU;

use num_complex::Complex64;
use rustfft::FftPlanner;

/// A Fourier series in the share of the period that has passed.
pub struct Periodic(Vec<Complex64>);

impl Periodic {
    pub fn new(mut values: Vec<Complex64>, planner: &mut FftPlanner<f64>) -> Self {
        planner.plan_fft_forward(values.len()).process(&mut values);
        Self(values)
    }

    /// Each term, with its frequency. One that is its own alias is left out.
    fn terms(&self) -> impl Iterator<Item = (f64, Complex64)> {
        let count = self.0.len() as f64;
        (0..)
            .map(f64::from)
            .zip(&self.0)
            .map(move |(k, term)| match 2.0 * k - count {
                0.0 => (0.0, Complex64::ZERO),
                ..0.0 => (TAU * k, term / count),
                _ => (TAU * (k - count), term / count),
            })
    }

    pub fn at(&self, share: f64) -> Complex64 {
        self.terms()
            .map(|(frequency, term)| term * Complex64::cis(frequency * share))
            .sum()
    }

    /// Its derivative at each step.
    pub fn rates(&self, planner: &mut FftPlanner<f64>) -> Vec<Complex64> {
        let mut rates: Vec<_> = self
            .terms()
            .map(|(frequency, term)| term * Complex64::new(0.0, frequency))
            .collect();
        planner.plan_fft_inverse(rates.len()).process(&mut rates);
        rates
    }
}
