//! Implementations of the time step that a [`Scheme`] defines.

mod banded;
mod condensed;
mod dense;
mod explicit;
mod interface;
mod poles;
mod separated;
mod stability;

use std::sync::Arc;

use banded::BandedLu;
use condensed::Condensed;
pub use interface::Stepper;
use num_complex::Complex64;
use separated::Separated;
pub use stability::stability_limit;

use crate::error::Result;
use crate::problem::defaults::StepperKind;
use crate::problem::scheme::Scheme;
use crate::space::grid::{Grid, Layout};
use crate::space::state::State;

/// The set-up of static condensation costs as much as this many steps of one mode by banded LU.
pub const WORTH_CONDENSING: usize = 24;

/// The stepper of this kind for one complex mode.
pub fn build(
    kind: StepperKind,
    grid: &Arc<Grid>,
    scheme: &'static Scheme,
    h: f64,
) -> Result<Box<dyn Stepper>> {
    Ok(match (kind, &grid.layout) {
        (StepperKind::Tex, _) | (StepperKind::Rex, Layout::Chebyshev(_)) => {
            Box::new(dense::Dense::new(grid, scheme, h)?)
        }
        (StepperKind::Rex, _) => Box::new(explicit::Explicit::new(grid, scheme, h)),
        (StepperKind::Imp, _) => implicit(grid, scheme, h, 1, false)?,
    })
}

/// DiscoIMP for several modes. One real field on spectral elements uses static condensation, unless `use_banded_lu`
/// asks for a banded LU solve in each step, which is slower but has less rounding error.
pub fn implicit(
    grid: &Arc<Grid>,
    scheme: &'static Scheme,
    h: f64,
    modes: usize,
    use_banded_lu: bool,
) -> Result<Box<dyn Stepper>> {
    let columns = modes * grid.shape.columns();
    Ok(match grid.layout {
        _ if let Some(angle) = &grid.angle => {
            Box::new(Separated::new(grid, angle, scheme, h, modes)?)
        }
        Layout::Elements { degree, .. } if !use_banded_lu && grid.shape.size() == 1 => {
            Box::new(Condensed::new(grid, degree, scheme, h, columns)?)
        }
        _ => Box::new(BandedLu::new(grid, scheme, h, columns)?),
    })
}

/// The rounding error of one step on a smooth field, measured against the partial-fraction form of the same
/// step, which does not lose digits.
pub fn rounding_error(
    stepper: &mut dyn Stepper,
    grid: &Arc<Grid>,
    scheme: &'static Scheme,
    h: f64,
) -> Result<f64> {
    let n = grid.nodes().len();
    let first = grid.nodes()[0];
    let mut state = State::zeros(n, 2);
    for (i, node) in grid.nodes().iter().enumerate() {
        let phase = 2.0 * (node - first) / (grid.nodes()[n - 1] - first);
        state.set(0, 2 * i, Complex64::cis(phase));
    }
    let mut reference = state.clone();
    stepper.step(&mut state, None);
    BandedLu::new(grid, scheme, h, 2)?.step(&mut reference, None);
    let difference = |i: usize| (state.get(0, 2 * i) - reference.get(0, 2 * i)).norm();
    Ok((0..n).map(difference).fold(0.0, f64::max))
}
