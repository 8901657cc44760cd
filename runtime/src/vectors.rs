//! The choice of vector instructions, and memory aligned for them.

use std::ops::{Deref, DerefMut};
use std::sync::OnceLock;

use pulp::Arch;

/// The numbers in the widest vector, which every padded length is a multiple of.
pub const LANES: usize = 8;

/// Every instruction set that this machine has, with its name, narrowest first.
pub fn available() -> Vec<(&'static str, Arch)> {
    #[allow(unused_mut)]
    let mut sets = vec![("portable", Arch::Scalar)];
    #[cfg(target_arch = "x86_64")]
    {
        sets.extend(pulp::x86::V3::try_new().map(|set| ("avx2", Arch::V3(set))));
        sets.extend(pulp::x86::V4::try_new().map(|set| ("avx512", Arch::V4(set))));
    }
    sets
}

/// The set in use: the one that `DISCOTEX_VECTORS` names if the machine has it, else the widest.
pub fn chosen() -> (&'static str, Arch) {
    static CHOICE: OnceLock<(&str, Arch)> = OnceLock::new();
    *CHOICE.get_or_init(|| {
        let sets = available();
        let wanted = std::env::var("DISCOTEX_VECTORS").unwrap_or_default();
        let named = sets.iter().position(|(name, _)| *name == wanted);
        sets[named.unwrap_or(sets.len() - 1)]
    })
}

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(64))]
struct CacheLine([f64; LANES]);

/// Numbers that start on a cache line, padded to a whole one.
#[derive(Clone, Default)]
pub struct Aligned(Vec<CacheLine>);

impl Aligned {
    /// At least `length` zeros.
    pub fn zeros(length: usize) -> Self {
        Self(vec![CacheLine([0.0; LANES]); length.div_ceil(LANES)])
    }

    /// Becomes at least `length` zeros, reusing the memory.
    pub fn reset(&mut self, length: usize) {
        self.0.clear();
        self.0
            .resize(length.div_ceil(LANES), CacheLine([0.0; LANES]));
    }
}

impl Deref for Aligned {
    type Target = [f64];
    #[inline(always)]
    fn deref(&self) -> &[f64] {
        bytemuck::cast_slice(&self.0)
    }
}

impl DerefMut for Aligned {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f64] {
        bytemuck::cast_slice_mut(&mut self.0)
    }
}

/// The next multiple of [`LANES`].
pub fn padded(length: usize) -> usize {
    length.next_multiple_of(LANES)
}

/// Runs code that is inlined into this call with the chosen instructions.
#[inline(always)]
pub fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    chosen().1.dispatch(work)
}
