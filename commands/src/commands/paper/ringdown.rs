//! Quasinormal frequencies, read off a source-free evolution.

use discotex_observables::Catalogue;
use discotex_solvers::{Complex64, Settings};
use nalgebra::DMatrix;

use super::Row;
use crate::failure::{Failure, Result};

/// Spin, l and the two parts of Mω, from the Python package qnm 0.4.4 (L. C. Stein).
const PUBLISHED: [[f64; 4]; 4] = [
    [0.0, 1.0, 0.2929361332672891, -0.09765998891357464],
    [1.0, 1.0, 0.24826326417811548, -0.09248771795293224],
    [2.0, 2.0, 0.37367168441804166, -0.0889623156889341],
    [2.0, 4.0, 0.8091783775324655, -0.09416396098885733],
];
const SAMPLES: usize = 140;

pub fn frequencies(catalogue: &Catalogue) -> Result<Vec<Row>> {
    let row = |[spin, l, re, im]: [f64; 4]| {
        let problem = catalogue
            .find("ringdown")?
            .with("spin", spin)?
            .with("l", l)?;
        let mut settings = Settings::default();
        (settings.dt, settings.to) = (Some(0.025), Some(50.0));
        let mut evolution = problem.evolution(&settings)?;
        evolution.advance(200)?;
        let mut signal = Vec::new();
        for _ in 0..SAMPLES {
            evolution.advance(10)?;
            signal.push(evolution.sample(0.0)?.psi.re);
        }
        // Samples are 1 M apart. The mode is the one near the light ring's that both windows share.
        let guess = Complex64::new(l + 0.5, -0.5) / 27_f64.sqrt();
        let [early, late] = [&signal[..SAMPLES - 10], &signal[10..]].map(|window| {
            let found = ratios(window)
                .into_iter()
                .map(|ratio| Complex64::I * ratio.ln());
            found
                .filter(|omega| (omega - guess).norm() < 0.15)
                .collect::<Vec<_>>()
        });
        let drift = |omega: &Complex64| {
            early
                .iter()
                .map(|other| (omega - other).norm())
                .fold(1.0, f64::min)
        };
        let omega = late
            .into_iter()
            .min_by(|a, b| drift(a).total_cmp(&drift(b)));
        let omega = omega.ok_or(Failure::Computation("the signal has no frequencies".into()))?;
        let mut row = Row::value(format!("spin {spin}, l = {l}"), omega.re, re);
        row.error = (omega / Complex64::new(re, im) - 1.0).norm();
        let note = format!("imaginary part {:.10}, against {im:.10}", omega.im);
        Ok(row.within(1e-6).note(note))
    };
    PUBLISHED.into_iter().map(row).collect()
}

/// The z of a signal Σ a zⁿ, by the matrix pencil: they are the eigenvalues of a shift by one sample.
fn ratios(signal: &[f64]) -> Vec<Complex64> {
    let rows = signal.len() / 2;
    let svd = DMatrix::from_fn(rows, signal.len() - rows, |i, j| signal[i + j]).svd(true, false);
    let rank = svd.rank(1e-12 * svd.singular_values[0]);
    let shift = svd.u.and_then(|basis| {
        let [early, late] =
            [0, 1].map(|first| basis.view((first, 0), (rows - 1, rank)).into_owned());
        // Nearly all its singular values are 1, where an SVD loses digits.
        let factors = early.qr();
        factors
            .r()
            .solve_upper_triangular(&(factors.q().transpose() * late))
    });
    shift
        .map(|shift| shift.complex_eigenvalues().data.into())
        .unwrap_or_default()
}
