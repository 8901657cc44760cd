//! Adds multipoles until their sum has converged.

use discotex_runtime::Result;

use super::flux::Flux;
use super::magnitudes::Magnitudes;
use crate::source::mode::{LARGEST_L, Mode};

/// A converged sum begins with the multipoles up to this, and adds at most so many at a time.
const FIRST_LMAX: u32 = 4;
const MOST_ADDED: f64 = 12.0;
/// Keeps the geometric series finite while the multipoles do not yet fall.
const LARGEST_RATIO: f64 = 0.96;
/// Safety factor on the geometric series, as the ratio of successive multipoles rises slowly with l.
const SAFETY: f64 = 2.0;
/// The modes left out may take what the others leave of this share of the tolerance, or this share of
/// the error of the others.
const WHOLE_SHARE: f64 = 0.9;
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
    /// The size of what it radiates.
    fn magnitudes(&self) -> Magnitudes {
        self.flux().magnitudes()
    }
}

/// The multipoles that are left out, taken as a geometric series.
#[derive(Clone, Copy, Default)]
pub struct Tail {
    /// At both boundaries together.
    pub energy: f64,
    /// That of the energy of each multipole to the one before.
    pub ratio: f64,
    /// Each quantity's own series.
    pub bounds: Magnitudes,
}

impl Tail {
    /// From the last four multipoles. The ratio is measured over two steps in l, so that odd and even l
    /// may differ in size, and the larger of the two ratios is used.
    fn beyond(last: [Magnitudes; 4]) -> Self {
        let ratio = |[a, b, c, d]: [f64; 4]| {
            let step = |later: f64, earlier: f64| (earlier > 0.0).then(|| later / earlier);
            let measured = [step(c, a), step(d, b)].into_iter().flatten();
            measured.reduce(f64::max).unwrap_or(1.0).min(LARGEST_RATIO)
        };
        let rest = |terms: [f64; 4]| SAFETY * (terms[2] + terms[3]) / (ratio(terms).recip() - 1.0);
        let bounds = Magnitudes::combine(last, rest);
        Self {
            energy: bounds.total_energy(),
            ratio: ratio(last.map(|one| one.total_energy())).sqrt(),
            bounds,
        }
    }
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
        let tail = Tail::beyond([3, 2, 1, 0].map(|back| {
            let own = solved.iter().filter(|one| one.mode().l + back == last);
            own.map(T::magnitudes).sum()
        }));
        let total = Flux::sum(solved.iter().map(T::flux));
        let allowed = (WHOLE_SHARE * tolerance * total.size() - total.error)
            .max(TAIL_BESIDE_ERROR * total.error);
        let more = ((allowed / tail.energy).ln() / tail.ratio.ln()).clamp(1.0, MOST_ADDED) as u32;
        let next = (last + 1..=(last + more).min(LARGEST_L)).rfind(&is_within_reach);
        let Some(next) = next.filter(|_| tail.energy > allowed) else {
            return Ok((solved, tail));
        };
        multipoles = last + 1..=next;
    }
}
