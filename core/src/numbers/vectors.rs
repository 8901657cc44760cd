//! Run-time choice of the SIMD instruction set, and memory aligned for it.

use std::ops::{Deref, DerefMut};
use std::sync::OnceLock;

use pulp::Arch;

use crate::error::{Error, Result};

/// The number of `f64`s in the widest SIMD vector. Padded lengths are multiples of it.
pub const LANES: usize = 8;

const PORTABLE: (&str, Arch) = ("portable", Arch::Scalar);

/// The instruction sets that this processor supports, with their names, narrowest first.
pub fn available() -> Vec<(&'static str, Arch)> {
    #[allow(unused_mut)]
    let mut sets = vec![PORTABLE];
    #[cfg(target_arch = "x86_64")]
    {
        sets.extend(pulp::x86::V3::try_new().map(|set| ("avx2", Arch::V3(set))));
        sets.extend(pulp::x86::V4::try_new().map(|set| ("avx512", Arch::V4(set))));
    }
    #[cfg(target_arch = "aarch64")]
    sets.extend(pulp::aarch64::Neon::try_new().map(|set| ("neon", Arch::Neon(set))));
    sets
}

/// The instruction set named by `DISCOTEX_VECTORS`, ignoring case, or the widest if it is unset or
/// empty.
pub fn requested() -> Result<(&'static str, Arch)> {
    let wanted = std::env::var_os("DISCOTEX_VECTORS").unwrap_or_default();
    named(wanted.to_string_lossy().trim(), &available())
}

fn named(wanted: &str, sets: &[(&'static str, Arch)]) -> Result<(&'static str, Arch)> {
    let is_wanted = |name: &str| wanted.is_empty() || name.eq_ignore_ascii_case(wanted);
    let found = sets.iter().rfind(|(name, _)| is_wanted(name));
    found.copied().ok_or_else(|| {
        let fault = match ["avx2", "avx512", "neon"].into_iter().any(is_wanted) {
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

/// The instruction set in use: the one requested, or the portable one if the request is invalid.
pub fn chosen() -> (&'static str, Arch) {
    static CHOICE: OnceLock<(&str, Arch)> = OnceLock::new();
    *CHOICE.get_or_init(|| requested().unwrap_or(PORTABLE))
}

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(64))]
struct CacheLine([f64; LANES]);

/// An array of `f64` that starts on a cache line and is padded to a whole number of them.
#[derive(Clone, Default)]
pub struct Aligned(Vec<CacheLine>);

impl Aligned {
    /// At least `length` zeros.
    pub fn zeros(length: usize) -> Self {
        Self(vec![CacheLine([0.0; LANES]); length.div_ceil(LANES)])
    }

    /// Replaces the contents by at least `length` zeros, reusing the memory.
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

/// `length` rounded up to a multiple of [`LANES`].
pub fn padded(length: usize) -> usize {
    length.next_multiple_of(LANES)
}

/// Whether the chosen instructions include a fused multiply–add.
pub fn can_fuse() -> bool {
    cfg!(target_arch = "aarch64") || chosen().0 != PORTABLE.0
}

/// Runs `work` with the chosen instruction set. Only code that is inlined into it is vectorised.
#[inline(always)]
pub fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    chosen().1.dispatch(work)
}

/// As [`vectorised`], for an expression that uses a constant, such as `FUSED`, equal to
/// [`can_fuse`].
#[macro_export]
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
pub use crate::vectorised_with_fma;

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_set_that_the_processor_lacks_is_refused() {
        let cause = named("AVX512", &[PORTABLE]).unwrap_err().to_string();
        assert!(cause.contains("this processor lacks") && cause.ends_with("from portable"));
    }
}
