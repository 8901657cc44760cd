//! The adiabatic rates of the elements: ∂(E, L_z, Q)/∂(log p, e², x) · d(log p, e², x)/dt = −(Ė, L̇_z, Q̇).

use discotex_solvers::{Error, Problem, Result};

use super::constants::{Jacobian, on_orbit};
use crate::radiation::flux::Flux;
use crate::self_force::estimate::Estimate;
use crate::source::orbit::Orbit;

/// The time derivatives of an orbit's elements, divided by the mass ratio. The errors include those of the fluxes.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Rates {
    /// dp/dt.
    pub p: Estimate,
    /// de/dt, which is exactly zero at e = 0.
    pub e: Estimate,
    /// dx/dt, which is exactly zero at x = ±1 and without spin.
    pub x: Estimate,
}

const ZERO: Estimate = Estimate {
    value: 0.0,
    error: 0.0,
};

fn scaled(estimate: Estimate, factor: f64) -> Estimate {
    Estimate {
        value: estimate.value * factor + 0.0,
        error: estimate.error * factor.abs(),
    }
}

/// dE/dt, dL_z/dt and dQ/dt.
fn changes(flux: &Flux) -> [Estimate; 3] {
    let values = [
        flux.energy(),
        flux.angular_momentum_infinity + flux.angular_momentum_horizon,
        flux.carter_infinity + flux.carter_horizon,
    ];
    let errors = flux.error_magnitudes();
    let errors = [errors.energy, errors.angular_momentum, errors.carter];
    std::array::from_fn(|i| Estimate {
        value: -values[i],
        error: errors[i].iter().sum(),
    })
}

pub fn of_orbit(problem: &Problem, orbit: Orbit, flux: &Flux) -> Result<Rates> {
    on_orbit(problem, orbit.p(), orbit.e(), orbit.x())?.check(true)?;
    let jacobian = Jacobian::at(problem, orbit.p(), orbit.e(), orbit.x())?;
    from_changes(&jacobian, orbit, changes(flux))
}

/// Around a spherically symmetric black hole the orbit keeps its plane. Its angular momentum in that plane,
/// L = √(L_z² + Q), has the rate x L̇_z + Q̇/(2L).
pub fn of_rotated_orbit(problem: &Problem, orbit: Orbit, flux: &Flux) -> Result<Rates> {
    on_orbit(problem, orbit.p(), orbit.e(), 1.0)?.check(true)?;
    let jacobian = Jacobian::at(problem, orbit.p(), orbit.e(), 1.0)?;
    let [energy, along_z, carter] = changes(flux);
    let along_z = scaled(along_z, orbit.x());
    let across = scaled(carter, 0.5 / jacobian.constants[1]);
    let in_plane = Estimate {
        value: along_z.value + across.value,
        error: along_z.error + across.error,
    };
    from_changes(&jacobian, orbit.inclined(1.0)?, [energy, in_plane, ZERO])
}

/// A circular orbit stays circular, and its energy then follows from L_z and Q. An equatorial orbit stays
/// equatorial, with Q = 0. Each case drops one element and one equation.
fn from_changes(jacobian: &Jacobian<'_>, orbit: Orbit, changes: [Estimate; 3]) -> Result<Rates> {
    let is_eccentric = !orbit.is_circular();
    let is_inclined = orbit.x().abs() != 1.0;
    // In this order, the equation and the element that are dropped together have the same index.
    let columns = [
        is_eccentric.then(|| jacobian.by_e_squared()),
        Some(jacobian.by_log_p()),
        is_inclined.then(|| jacobian.by_x()),
    ];
    let entry = |row: usize, column: usize| match columns[row].and(columns[column]) {
        Some(derivatives) => derivatives[row],
        None => Estimate {
            value: f64::from(row == column),
            error: 0.0,
        },
    };
    let matrix = [0, 1, 2].map(|row| [0, 1, 2].map(|column| entry(row, column)));
    let right = [0, 1, 2].map(|row| columns[row].map_or(ZERO, |_| changes[row]));
    let [e_squared, log_p, x] = solve(matrix, right).ok_or_else(|| {
        Error::Computation(format!(
            "the rates diverge on the separatrix, and p = {} is within rounding errors of it",
            orbit.p()
        ))
    })?;
    Ok(Rates {
        p: scaled(log_p, orbit.p()),
        e: if is_eccentric {
            scaled(e_squared, 0.5 / orbit.e())
        } else {
            ZERO
        },
        x: scaled(x, 1.0),
    })
}

/// Solves A y = b, with the errors δy = |A⁻¹| (δb + δA |y|) / (1 − κ). Here κ, the trace of |A⁻¹| δA, bounds the
/// relative error of the determinant. There is no solution if A may be singular.
fn solve(a: [[Estimate; 3]; 3], b: [Estimate; 3]) -> Option<[Estimate; 3]> {
    let sum = |term: &dyn Fn(usize) -> f64| (0..3).map(term).sum::<f64>();
    let at = |row: usize, column: usize| a[row % 3][column % 3].value;
    let cofactor = |i, j| at(i + 1, j + 1) * at(i + 2, j + 2) - at(i + 1, j + 2) * at(i + 2, j + 1);
    let determinant = sum(&|j| at(0, j) * cofactor(0, j));
    let inverse = |i, j| cofactor(j, i) / determinant;
    let kappa = sum(&|i| sum(&|j| inverse(i, j).abs() * a[j][i].error));
    let y = [0, 1, 2].map(|i| sum(&|j| inverse(i, j) * b[j].value));
    let residual = [0, 1, 2].map(|i| b[i].error + sum(&|j| a[i][j].error * y[j].abs()));
    (kappa < 1.0).then(|| {
        [0, 1, 2].map(|i| Estimate {
            value: y[i],
            error: sum(&|j| inverse(i, j).abs() * residual[j]) / (1.0 - kappa),
        })
    })
}
