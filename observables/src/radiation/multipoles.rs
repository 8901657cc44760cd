//! Adds multipoles until their sum has converged.

use discotex_runtime::Result;

use super::flux::{Flux, RATIO_CREEP};
use crate::source::mode::{LARGEST_L, Mode};

/// A converged sum begins with the multipoles up to this, and adds at most so many at a time.
const FIRST_LMAX: u32 = 4;
const MOST_ADDED: f64 = 12.0;
/// Keeps the geometric series finite while the multipoles do not yet fall.
const LARGEST_RATIO: f64 = 0.98;
/// The modes left out may take this share of the tolerance, or this of the error of the others.
const TAIL_SHARE: f64 = 0.25;
const TAIL_BESIDE_ERROR: f64 = 0.1;

/// Those with m ≥ 0.
pub fn modes_of(multipoles: std::ops::RangeInclusive<u32>) -> Vec<Mode> {
    multipoles
        .flat_map(|l| (0..=l as i32).map(move |m| Mode { l, m }))
        .collect()
}

/// A mode that has been solved.
pub trait Share {
    fn mode(&self) -> Mode;
    fn flux(&self) -> Flux;
}

/// The multipoles that are left out, taken as a geometric series.
#[derive(Clone, Copy, Default)]
pub struct Tail {
    pub energy: f64,
    /// That of each multipole to the one before.
    pub ratio: f64,
}

/// Solves modes, given how many there will then be, until the tail is small or out of reach.
pub fn converged<T: Share>(
    lowest_l: u32,
    tolerance: f64,
    is_within_reach: impl Fn(&u32) -> bool,
    mut solve: impl FnMut(Vec<Mode>, usize) -> Result<Vec<T>>,
) -> Result<(Vec<T>, Tail)> {
    let (mut solved, mut multipoles) = (Vec::new(), lowest_l..=FIRST_LMAX.max(lowest_l + 2));
    loop {
        let (last, modes) = (*multipoles.end(), modes_of(multipoles));
        let count = solved.len() + modes.len();
        solved.extend(solve(modes, count)?);
        let of = |l: u32| Flux::sum(solved.iter().filter(|one| one.mode().l == l).map(T::flux));
        let [before, newest] = [last - 1, last].map(|l| of(l).size());
        let ratio = (newest / before.max(f64::MIN_POSITIVE))
            .powf(RATIO_CREEP)
            .min(LARGEST_RATIO);
        let energy = newest * ratio / (1.0 - ratio);
        let total = Flux::sum(solved.iter().map(T::flux));
        let allowed = (TAIL_SHARE * tolerance * total.size()).max(TAIL_BESIDE_ERROR * total.error);
        let more = ((allowed / energy).ln() / ratio.ln()).clamp(1.0, MOST_ADDED) as u32;
        let next = (last + 1..=(last + more).min(LARGEST_L)).rfind(&is_within_reach);
        let Some(next) = next.filter(|_| energy > allowed) else {
            return Ok((solved, Tail { energy, ratio }));
        };
        multipoles = last + 1..=next;
    }
}
