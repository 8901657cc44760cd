//! Refines a mesh where an equation has features, such as a narrow or distant bump in its potential.

use discotex_solvers::engine::{Equation, bisect, cells};
use discotex_solvers::{Result, require};

/// No element may be wider than the cells on which polynomials of this degree fit the coefficients to this error.
const CELL_DEGREE: usize = 12;
const CELL_ERROR: f64 = 1e-13;
/// An equation has features if a cell is narrower than this fraction of the domain. The narrowest cell of the shipped
/// Schwarzschild and Kerr equations is an eighth, and the fitted element widths already resolve those.
const NARROW_CELL: f64 = 0.1;
const MOST_ELEMENTS: usize = 3000;
/// The largest phase of a reflected wave across an element.
const RADIANS: f64 = 4.0;

/// The edges of the cells. There are none for the smooth potential of a black hole alone.
pub struct Features(Vec<f64>);

impl Features {
    pub fn of(equation: &Equation) -> Result<Self> {
        let cells = cells(equation, CELL_DEGREE, CELL_ERROR, MOST_ELEMENTS)?;
        let narrow = NARROW_CELL * (equation.space[1] - equation.space[0]);
        let is_smooth = cells.windows(2).all(|cell| cell[1] - cell[0] >= narrow);
        Ok(Self(if is_smooth { Vec::new() } else { cells }))
    }

    /// Halves elements until they resolve the coefficients, and the waves that the features reflect up to this
    /// frequency in τ.
    pub fn resolve(&self, equation: &Equation, edges: &[f64], frequency: f64) -> Result<Vec<f64>> {
        let cells = &self.0;
        if cells.is_empty() {
            return Ok(edges.to_vec());
        }
        // Beyond the outermost features all waves are outgoing.
        let reflecting = [cells[1], cells[cells.len() - 2]];
        let resolved = bisect(edges, MOST_ELEMENTS, |[low, high]| {
            let first = cells.partition_point(|edge| *edge <= low).max(1) - 1;
            let mut overlapping = cells[first..].windows(2).take_while(|cell| cell[0] < high);
            let inner = [low.max(reflecting[0]), high.min(reflecting[1])];
            let slowest = || {
                equation
                    .speeds(inner[0].midpoint(inner[1]))
                    .into_iter()
                    .fold(f64::INFINITY, f64::min)
            };
            overlapping.any(|cell| high - low > cell[1] - cell[0])
                || inner[0] < inner[1] && frequency * (inner[1] - inner[0]) > RADIANS * slowest()
        });
        require!(
            resolved.len() <= MOST_ELEMENTS,
            "the coefficients of {}, and the waves that they reflect, need more than the limit of {MOST_ELEMENTS} elements",
            equation.problem.name()
        );
        Ok(resolved)
    }
}
