//! What every stepper provides.

use num_complex::Complex64;

use crate::space::state::State;
use crate::time::forcing::Forcing;

/// Advances a state by one step, without allocating.
pub trait Stepper: Send {
    fn step(&mut self, state: &mut State, forcing: Option<&Forcing<'_>>);

    /// ∫ Ψ dτ and ∫∫ Ψ dτ² over the last step at the two boundaries, as `[mode][field][boundary]`. They are what the
    /// scheme would give if they were further unknowns. Empty for a stepper that does not compute them.
    fn boundary_integrals(&self) -> &[[Complex64; 2]] {
        &[]
    }
}
