//! The paper's tests of the parts: a derivative, the conservation of energy, and an integral.

use std::f64::consts::{FRAC_PI_2, PI};

use discotex_observables::Catalogue;
use discotex_solvers::engine::{Discontinuity, Equation, Grid, Hints, derivative_at_nodes, spread};
use discotex_solvers::kernel::{Real, derivatives};
use discotex_solvers::{Complex64, Evolution, GridKind, Settings, StepperKind};

use super::Row;
use crate::failure::Result;

pub fn derivative(catalogue: &Catalogue) -> Result<Vec<Row>> {
    // This problem's grid covers [−4, 4], so x is a quarter of its coordinate.
    let equation = Equation::new(&catalogue.find("field-1")?)?;
    let (kink, rate) = (0.004, PI / 4.0);
    let jumps: Vec<Complex64> = (0..=12)
        .map(|m| (2.0 * rate.powi(m) * (f64::from(m) * FRAC_PI_2).sin()).into())
        .collect();
    let grids = [
        ("Chebyshev", Grid::chebyshev(&equation, 32)?, 1e-11),
        (
            "finite differences of order 12",
            Grid::finite_difference(&equation, 32, 12)?,
            1e-10,
        ),
    ];
    let mut rows = Vec::new();
    for (name, grid, limit) in grids {
        let values: Vec<_> = grid
            .nodes()
            .iter()
            .map(|x| (rate * (x - kink).abs()).sin().into())
            .collect();
        let error = |discontinuity| {
            let slopes = derivative_at_nodes(&grid, &values, discontinuity);
            let exact = grid
                .nodes()
                .iter()
                .map(|x| PI * (rate * (x - kink)).cos() * (x - kink).signum());
            slopes
                .iter()
                .zip(exact)
                .map(|(slope, exact)| (4.0 * slope.re - exact).abs())
                .fold(0.0, f64::max)
        };
        let corrected = error(Some(Discontinuity {
            position: kink,
            jumps: &jumps,
        }));
        rows.push(Row::error(format!("{name}, uncorrected"), error(None)));
        rows.push(Row::error(format!("{name}, corrected"), corrected).within(limit));
    }
    Ok(rows)
}

/// The pulse is stopped before it reaches a boundary. Elements are used, as they have an exact discrete energy.
pub fn energy(catalogue: &Catalogue) -> Result<Vec<Row>> {
    let equation = Equation::new(&catalogue.find("field-1-hyperboloidal")?)?;
    let hints = Hints {
        edges: Some(spread(|sigma| sigma, equation.space, 10)),
        ..Hints::default()
    };
    let mut settings = Settings::default();
    (settings.grid, settings.nodes, settings.degree) =
        (Some(GridKind::Elements), Some(120), Some(12));
    (settings.from, settings.to, settings.dt) = (Some(0.0), Some(0.25), Some(5e-4));
    let pulse = |sigma: &f64| {
        [
            (-((sigma - 0.6) / 0.06).powi(2)).exp().into(),
            Complex64::ZERO,
        ]
    };
    let empty = Evolution::new(&equation, &settings, &hints)?;
    settings.initial = Some(empty.nodes().iter().map(pulse).collect());
    settings.source_free = true;

    let hermite = [2.5e-14, 7.3e-15, 3.8e-15, 3.6e-14, 2.2e-14, 4.0e-14];
    let explicit = [5.7e-5, 1.9e-5, 4.4e-9, 8.6e-10, 1.9e-13, 2.2e-14];
    let hermite = (2..)
        .step_by(2)
        .zip(hermite)
        .map(|run| ("H", StepperKind::Tex, run));
    let runs = hermite.chain((2..).zip(explicit).map(|run| ("RK", StepperKind::Rex, run)));
    runs.map(|(name, stepper, (order, stated))| {
        (settings.stepper, settings.order) = (Some(stepper), Some(order));
        let mut evolution = Evolution::new(&equation, &settings, &hints)?;
        let before = evolution.energy().unwrap_or_default();
        evolution.finish()?;
        let change = (evolution.energy().unwrap_or_default() / before - 1.0).abs();
        Ok(Row::error(format!("{name}{order}"), change)
            .stated(stated)
            .within(f64::max(stated, 1e-13)))
    })
    .collect()
}

/// Q₅ up to t = 0, and P₅ after it.
fn integrand<T: Real>(t: T, after: bool) -> T {
    let square = t * t;
    let first_kind = t * ((square * 63.0 - 70.0) * square + 15.0) / 8.0;
    if after {
        first_kind
    } else {
        first_kind * t.atanh() - (square * 63.0 - 49.0) * square / 8.0 - 8.0 / 15.0
    }
}

pub fn legendre(catalogue: &Catalogue) -> Result<Vec<Row>> {
    const EXACT: f64 = 0.112_588_330_346_402_5;
    let (h, schemes) = (1e-4, catalogue.find("field-1")?.schemes());
    let slopes = |t: f64, after: bool, count: usize| {
        derivatives(|t| [integrand(t, after)], t, count)[0].clone()
    };
    let values: Vec<_> = (-5500..=4500)
        .map(|i| slopes(f64::from(i) * h, i > 0, 6))
        .collect();
    let [before, after] = [false, true].map(|after| slopes(0.0, after, 12));
    let row = |order: usize| {
        let scheme = schemes.find(StepperKind::Tex, order)?;
        let end = |terms: &[&[f64]], values: &[f64]| -> f64 {
            (1..)
                .zip(terms)
                .zip(values)
                .map(|((k, term), value)| h.powi(k) * term[0] * value)
                .sum()
        };
        let steps = values
            .windows(2)
            .map(|pair| end(scheme.start_sources, &pair[0]) - end(scheme.end_sources, &pair[1]));
        // The jump comes as a step begins. The integral's k-th derivative is the integrand's (k − 1)-th.
        let crossing =
            (1..=order).map(|k| scheme.crossing_weight(k, h, h) * (after[k - 1] - before[k - 1]));
        let terms: Vec<_> = steps.chain(crossing).collect();
        let integral: f64 = terms.chunks(100).map(|some| some.iter().sum::<f64>()).sum();
        let (stated, limit) = if order == 2 {
            (3.14e-9, 3.2e-9)
        } else {
            (3.7e-15, 1e-14)
        };
        let error = (integral - EXACT).abs();
        let mut row = Row::error(format!("H{order}, absolute error"), error);
        row.value = Some(integral);
        Ok(row.printed(EXACT).stated(stated).within(limit))
    };
    (2..=12).step_by(2).map(row).collect()
}
