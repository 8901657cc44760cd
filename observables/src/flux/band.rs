//! The band of frequencies that the source of a mode sweeps through, in units of the radial frequency.
//!
//! The source goes as exp(−imφ), so its frequency m dφ/dt runs between its values at the two turning
//! points. On an inclined orbit, k times the rate of the polar phase is added. The harmonic n has the frequency
//! mΩφ + kΩθ + nΩr.

use discotex_solvers::engine::LANES;
use discotex_solvers::{Result, require};

use crate::source::Source;
use crate::source::mode::Mode;

/// The most harmonics that a mode is expected to have.
pub const MOST_HARMONICS: f64 = 40_000.0;
/// The most that a sum over the modes of an inclined orbit is expected to have. Each takes about 300 bytes.
const MOST_IN_SUM: f64 = 5e6;
/// The spectrum of a mode is expected to be as wide as the band of m = l + this.
const SPAN_OFFSET: f64 = 8.0;
/// The sum starts at this fraction of the way from apastron's frequency to periastron's.
const START: f64 = 0.9;

#[derive(Clone, Copy)]
pub struct Band {
    /// The n of the source's frequency at apastron and at periastron.
    turning_points: [f64; 2],
    eccentricity: f64,
    /// The width of the band of m = 1.
    pub unit: f64,
}

impl Band {
    pub fn new(source: &Source, mode: Mode, k: i32) -> Self {
        let motion = &source.motion;
        let offsets = [motion.slowest_rotation, motion.fastest_rotation]
            .map(|rotation| (rotation - source.rotation()) / source.libration());
        // The mean lies between the two, unless dφ/dt has a maximum between the turning points.
        let unit = offsets[0].abs() + offsets[1].abs();
        let polar = motion.polar.as_ref().map_or([0.0; 2], |polar| {
            polar
                .at_turns
                .map(|rate| (rate - polar.frequency) / source.libration())
        });
        Self {
            turning_points: [0, 1]
                .map(|i| f64::from(mode.m) * offsets[i] + f64::from(k) * polar[i]),
            eccentricity: source.orbit.e(),
            unit: unit.max(polar[0].abs() + polar[1].abs()),
        }
    }

    /// The lowest and the highest n in it. It always holds n = 0.
    pub fn ends(self) -> [i64; 2] {
        let [a, b] = self.turning_points;
        [a.min(b).min(0.0), a.max(b).max(0.0)].map(|n| n.round() as i64)
    }

    /// A guess at the strongest harmonic, which only decides where the sum starts.
    pub fn start(self) -> i64 {
        let [apastron, periastron] = self.turning_points;
        (apastron + START * (periastron - apastron)).round() as i64
    }

    /// The lowest and the highest Fourier index, in the eccentric anomaly, of the integrands of some harmonics.
    /// Zero is included. The radial motion adds about as much as the band of m = 1 is wide.
    pub fn indices(self, harmonics: &[i64]) -> [f64; 2] {
        let [apastron, periastron] = self.turning_points;
        let e = self.eccentricity;
        let each = harmonics.iter().map(|&n| n as f64);
        let rates = each.flat_map(|n| [(n - apastron) * (1.0 + e), (n - periastron) * (1.0 - e)]);
        let [low, high] = rates.fold([0.0_f64; 2], |[low, high], rate| {
            [low.min(rate), high.max(rate)]
        });
        [low - self.unit, high + self.unit]
    }
}

/// About how many harmonics the modes of one l have. Too many are refused.
pub fn expected_harmonics(source: &Source, l: u32) -> Result<f64> {
    if source.orbit.is_circular() {
        return Ok(1.0);
    }
    let unit = Band::new(source, Mode { l, m: 1 }, 0).unit;
    let count = (f64::from(l) + SPAN_OFFSET) * unit + LANES as f64;
    require!(
        count <= MOST_HARMONICS,
        "at e = {} the multipole l = {l} needs more than the limit of {MOST_HARMONICS} harmonics",
        source.orbit.e()
    );
    Ok(count)
}

/// Refuses a sum up to this l, on an inclined orbit, if it is expected to have too many harmonics.
pub fn admit_inclined_sum(source: &Source, l: u32) -> Result<()> {
    let sine = (1.0 - source.orbit.x().powi(2)).sqrt();
    let pairs = |l: u32| f64::from(l) * (2.0 + f64::from(l) * sine);
    let each = (1..=l).map(|l| Ok(pairs(l) * expected_harmonics(source, l)?));
    let count = each.sum::<Result<f64>>()?;
    require!(
        count <= MOST_IN_SUM,
        "the sum up to l = {l} needs about {count:.0e} harmonics on this inclined orbit, and the limit is \
         {MOST_IN_SUM:e}; lower --lmax, or ask for one --mode"
    );
    Ok(())
}

/// The units of progress that a mode counts for.
pub fn work(source: &Source, l: u32) -> Result<u64> {
    Ok((expected_harmonics(source, l)? / LANES as f64).ceil() as u64)
}
