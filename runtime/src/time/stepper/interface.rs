//! What every stepper provides.

use num_complex::Complex64;

use crate::space::state::State;
use crate::time::drive::Drive;

/// Advances a state by one step, without allocating.
pub trait Stepper: Send {
    fn step(&mut self, state: &mut State, drive: Option<&Drive<'_>>);

    /// ∫ Ψ dτ and ∫∫ Ψ dτ² over the last step, at the two edges, as `[mode][field][edge]`. They are what the
    /// rule itself would give for them as further unknowns. Most steppers keep none.
    fn edge_integrals(&self) -> &[[Complex64; 2]] {
        &[]
    }
}
