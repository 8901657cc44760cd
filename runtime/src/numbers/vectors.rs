//! The choice of vector instructions, and memory aligned for them.

use std::ops::{Deref, DerefMut};
use std::sync::OnceLock;

use pulp::Arch;

use crate::{Error, Result};

/// The numbers in the widest vector, which every padded length is a multiple of.
pub const LANES: usize = 8;

const PORTABLE: (&str, Arch) = ("portable", Arch::Scalar);

/// Every instruction set that this machine has, with its name, narrowest first.
pub fn available() -> Vec<(&'static str, Arch)> {
    #[allow(unused_mut)]
    let mut sets = vec![PORTABLE];
    #[cfg(target_arch = "x86_64")]
    {
        sets.extend(pulp::x86::V3::try_new().map(|set| ("avx2", Arch::V3(set))));
        sets.extend(pulp::x86::V4::try_new().map(|set| ("avx512", Arch::V4(set))));
    }
    sets
}

/// The set that `DISCOTEX_VECTORS` names, in any case, or the widest if it is unset or empty.
pub fn requested() -> Result<(&'static str, Arch)> {
    let wanted = std::env::var_os("DISCOTEX_VECTORS").unwrap_or_default();
    named(wanted.to_string_lossy().trim(), &available())
}

fn named(wanted: &str, sets: &[(&'static str, Arch)]) -> Result<(&'static str, Arch)> {
    let is_wanted = |name: &str| wanted.is_empty() || name.eq_ignore_ascii_case(wanted);
    let found = sets.iter().rfind(|(name, _)| is_wanted(name));
    found.copied().ok_or_else(|| {
        let fault = match ["avx2", "avx512"].into_iter().any(is_wanted) {
            true => "which this processor lacks",
            false => "which names no vector instructions",
        };
        let names: Vec<_> = sets.iter().map(|(name, _)| *name).collect();
        Error::Input(format!(
            "DISCOTEX_VECTORS is `{}`, {fault}; unset it, or choose from {}",
            wanted.escape_debug(),
            names.join(", ")
        ))
    })
}

/// The set in use: the one requested, or the portable one if that request is refused.
pub fn chosen() -> (&'static str, Arch) {
    static CHOICE: OnceLock<(&str, Arch)> = OnceLock::new();
    *CHOICE.get_or_init(|| requested().unwrap_or(PORTABLE))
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

/// Whether the chosen instructions include a fused multiply–add.
pub fn can_fuse() -> bool {
    cfg!(target_arch = "aarch64") || chosen().0 != PORTABLE.0
}

/// Runs code that is inlined into this call with the chosen instructions.
#[inline(always)]
pub fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    chosen().1.dispatch(work)
}

/// The same for an expression that names the constant `FUSED`, which says whether [`can_fuse`] holds.
macro_rules! vectorised_with_fma {
    ($fused:ident => $work:expr) => {
        if $crate::numbers::vectors::can_fuse() {
            const $fused: bool = true;
            $crate::numbers::vectors::vectorised(
                #[inline(always)]
                || $work,
            )
        } else {
            const $fused: bool = false;
            $work
        }
    };
}
pub(crate) use vectorised_with_fma;

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_set_that_the_processor_lacks_is_refused() {
        let cause = named("AVX512", &[PORTABLE]).unwrap_err().to_string();
        assert!(cause.contains("this processor lacks") && cause.ends_with("from portable"));
    }
}
