//! The largest stable explicit step, from the eigenvalues of L.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector, Schur};
use num_complex::Complex64;

use super::explicit::Explicit;
use super::interface::Stepper;
use crate::error::{Error, Result};
use crate::numbers::linear::Arnoldi;
use crate::problem::scheme::Scheme;
use crate::space::grid::Grid;
use crate::space::state::State;

/// Up to this many unknowns all eigenvalues are computed. Beyond it, Ritz values approximate the outermost
/// ones, which limit the step.
const DENSE_UNKNOWNS: usize = 400;
const RITZ_VALUES: usize = 160;
const TRIAL_STEPS: usize = 400;

/// The largest step at which the scheme adds no more than a factor of two to any mode over `duration`. The allowance
/// admits schemes such as RK2, under which every undamped mode grows slowly at any step.
///
/// On hyperboloidal slices L is far from normal, and a step that every eigenvalue allows can still amplify rounding
/// errors by 1e30 before they decay. So the step is then shortened until a trial shows no such growth.
pub fn stability_limit(grid: &Arc<Grid>, scheme: &'static Scheme, duration: f64) -> Result<f64> {
    let eigenvalues = eigenvalues(grid)?;
    let is_stable = |h: f64| {
        eigenvalues.iter().all(|lambda| {
            let growth = scheme.amplification(lambda * h).norm().ln();
            growth
                <= h * lambda.re.max(0.0)
                    + std::f64::consts::LN_2 * h / duration.max(1e3 * h)
                    + 1e-15
        })
    };
    let radius = eigenvalues
        .iter()
        .map(|lambda| lambda.norm())
        .fold(0.0, f64::max);
    let mut h = 1e-4 / radius;
    for factor in [1.1, 1.001] {
        while is_stable(h * factor) {
            h *= factor;
        }
    }
    let allowed = 10.0 * peak(grid, scheme, h / 8.0);
    while peak(grid, scheme, h) > allowed {
        h *= 0.9;
    }
    Ok(h)
}

/// The largest |Ψ| during a number of steps from rough data: a measure of transient growth.
fn peak(grid: &Arc<Grid>, scheme: &'static Scheme, h: f64) -> f64 {
    let n = grid.nodes().len();
    let mut stepper = Explicit::new(grid, scheme, h);
    let mut state = State::zeros(n, 1);
    let mut most = 0.0_f64;
    for i in 0..n {
        state.data[2 * i] = ((i * i) as f64).sin();
    }
    for _ in 0..TRIAL_STEPS {
        stepper.step(&mut state, None);
        most = state
            .data
            .iter()
            .step_by(2)
            .fold(most, |most, psi| most.max(psi.abs()));
    }
    most
}

fn eigenvalues(grid: &Grid) -> Result<Vec<Complex64>> {
    match 2 * grid.unknowns() <= DENSE_UNKNOWNS {
        true => all_eigenvalues(grid),
        false => eigenvalues_of(&projected(grid)),
    }
}

/// Every eigenvalue of L.
fn all_eigenvalues(grid: &Grid) -> Result<Vec<Complex64>> {
    let size = 2 * grid.unknowns();
    // The rows of a Dirichlet wall are zero, and could not be balanced.
    let moving: Vec<_> = (0..size)
        .filter(|&i| {
            grid.l1.row(i / 2).iter().any(|entry| *entry != 0.0) || grid.l2.get(i / 2, i / 2) != 0.0
        })
        .collect();
    let mut matrix = DMatrix::from_fn(moving.len(), moving.len(), |i, j| {
        grid.generator(moving[i], moving[j])
    });
    nalgebra::linalg::balancing::balance_parlett_reinsch(&mut matrix);
    eigenvalues_of(&matrix)
}

fn eigenvalues_of(matrix: &DMatrix<f64>) -> Result<Vec<Complex64>> {
    let iterations = 200 * matrix.nrows();
    let schur = [1.0, 16.0, 1e3]
        .into_iter()
        .find_map(|slack| Schur::try_new(matrix.clone(), slack * f64::EPSILON, iterations));
    let found: Vec<_> = schur
        .iter()
        .flat_map(|s| s.complex_eigenvalues().data.as_vec().clone())
        .collect();
    if found.is_empty() || found.iter().any(|lambda| !lambda.is_finite()) {
        return Err(Error::Computation(
            "the eigenvalues of the grid's operator did not converge".into(),
        ));
    }
    Ok(found)
}

/// L on a Krylov space, with Π scaled at each node to the size that a stiff mode gives it.
fn projected(grid: &Grid) -> DMatrix<f64> {
    let n = grid.nodes().len();
    let size = |row: &[f64]| row.iter().map(|x| x.abs()).sum::<f64>();
    let scales: Vec<_> = (0..n)
        .map(|i| size(grid.l1.row(i)).sqrt() + size(grid.l2.row(i)))
        .collect();
    let mut arnoldi = Arnoldi::new(DVector::from_fn(2 * n, |i, _| {
        ((i * i) as f64).sin().into()
    }));
    for _ in 0..RITZ_VALUES {
        let entries = arnoldi.newest().iter().enumerate();
        let u: Vec<_> = entries
            .map(|(i, z)| {
                if i % 2 == 0 {
                    z.re
                } else {
                    z.re * scales[i / 2]
                }
            })
            .collect();
        let rate = |i: usize| match i % 2 {
            0 => u[i + 1],
            _ => grid.acceleration(i / 2, &u) / scales[i / 2],
        };
        arnoldi.extend(DVector::from_fn(2 * n, |i, _| rate(i).into()));
    }
    arnoldi.hessenberg().rows(0, RITZ_VALUES).map(|z| z.re)
}
