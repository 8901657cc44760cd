//! The energy, the angular momentum and the spectrum of a burst, from its signal at each boundary.
//!
//! The signal decays as a power of time on both sides of the encounter. It is tapered by a window that is
//! smooth in the logarithm of time, and the part of its integral that the window removes is extrapolated.

use std::cell::RefCell;
use std::collections::HashMap;
use std::f64::consts::{LN_2, PI};
use std::sync::OnceLock;

use discotex_solvers::engine::{Gauss, LANES, Signal, StagedEvolution, Transform};
use discotex_solvers::kernel::Real;
use discotex_solvers::{Complex64, Side};

use super::stages::WINDOW_END;
use crate::radiation::emitter::Emitter;
use crate::source::encounter::{Encounter, Fate};

/// The width of the window's taper, in e-folds of time.
const TAPER_WIDTH: f64 = 0.33;
/// The integral of a curvature is tapered again, by a window this many times shorter; fitted to the errors of bursts.
const INNER_WINDOW: f64 = 1.5;
/// A tail is extrapolated only if its integral decays by at least this factor from one octave of time to the next.
const SLOWEST_TAIL: f64 = 0.85;
/// The quadrature panels in frequency end at the encounter's rate times powers of this ratio. The first ends
/// below `FIRST_PANEL` over the window's length.
const PANEL_RATIO: f64 = 3.0;
const FIRST_PANEL: f64 = 0.9;
/// The totals are also kept in bands that every level shares: the halves of the panels, from this power of the
/// ratio on. The first band and the last reach to the ends of the spectrum.
const FIRST_BAND: f64 = -2.0;
const BANDS: usize = 16;
/// This over the window's length stands for zero frequency.
const SLOWEST: f64 = 1e-5;
const POINTS: usize = 2 * LANES;
const MOST_PANELS: usize = 300;
/// Safety factor on extrapolating the decay of a panel's Legendre coefficients to twice the degree.
const DECAY_SAFETY: f64 = 30.0;

/// The energy to infinity and the horizon, and then the angular momentum.
pub type Totals = [f64; 4];

/// The totals in each band of frequencies.
pub type Bands = [Totals; BANDS];

/// A transform at some frequencies and their opposites.
type Spectral = [[Complex64; 2]; LANES];

/// The integrals over a band of frequencies.
struct Panel {
    ends: [f64; 2],
    /// Those of its lower half and its upper.
    halves: [Totals; 2],
    size: f64,
    error: f64,
}

/// The news function, whose square is the power: the time derivative of a field, or the time integral of a
/// curvature scalar such as ψ₄.
pub struct News {
    signal: Signal,
    transform: Transform,
    is_integral: bool,
}

/// 1 in the middle, and 0 beyond [`WINDOW_END`] times its length.
fn window(distance: f64, length: f64) -> f64 {
    let x = (distance / length).ln() / TAPER_WIDTH;
    match x {
        ..-6.0 => 1.0,
        _ if distance > WINDOW_END * length => 0.0,
        _ => Real::erfc(x) / 2.0,
    }
}

/// The windowed signal. The outermost octave on each side is scaled up by the geometric series of those beyond it.
fn tapered(signal: &Signal, centre: f64, length: f64) -> Signal {
    let windows = |time: f64| {
        [0.0, 1.0, 2.0].map(|octave| window((time - centre).abs(), length * (-LN_2 * octave).exp()))
    };
    let windows: Vec<_> = signal.points().map(|(time, ..)| windows(time)).collect();
    let mut octaves = [[Complex64::ZERO; 2]; 2];
    for ((time, weight, value), [a, b, c]) in signal.points().zip(&windows) {
        let own = &mut octaves[usize::from(time > centre)];
        *own = [
            own[0] + value * (weight * (a - b)),
            own[1] + value * (weight * (b - c)),
        ];
    }
    let gains = octaves.map(
        |[outer, inner]| match outer.norm() < SLOWEST_TAIL * inner.norm() {
            true => outer / (inner - outer),
            false => Complex64::ZERO,
        },
    );
    let mut windows = windows.into_iter();
    signal.map(|time, value| {
        let [a, b, _] = windows.next().unwrap_or_default();
        value * (a + (a - b) * gains[usize::from(time > centre)])
    })
}

impl News {
    /// From the time derivative of a field, or from a curvature.
    fn new(signal: &Signal, is_integral: bool, centre: f64, length: f64) -> Self {
        let mut signal = tapered(signal, centre, length);
        if is_integral {
            // The news vanish on both sides. The remainder is subtracted in proportion to |signal|², where the errors arose.
            let sum = |of: fn(Complex64) -> Complex64| {
                signal
                    .points()
                    .map(|(_, weight, value)| of(value) * weight)
                    .sum::<Complex64>()
            };
            let excess = sum(|z| z) / sum(|z| z.norm_sqr().into()).re.max(f64::MIN_POSITIVE);
            signal = tapered(
                &signal
                    .map(|_, value| value - excess * value.norm_sqr())
                    .integral(),
                centre,
                length / INNER_WINDOW,
            );
        }
        Self {
            transform: signal.transform(),
            signal,
            is_integral,
        }
    }

    /// The transform in τ of the field itself, at each ω and −ω, from that of this signal.
    fn amplitudes(&self, omega: [f64; LANES], found: Spectral) -> Spectral {
        std::array::from_fn(|lane| {
            let rate = Complex64::new(0.0, -omega[lane]);
            let factor = if self.is_integral { rate } else { rate.inv() };
            [found[lane][0] * factor, -found[lane][1] * factor]
        })
    }
}

/// What one evolved mode radiates through the two boundaries.
pub struct Radiation<'a> {
    encounter: &'a Encounter,
    /// For each field, at infinity and, unless the particle has fallen through it, at the horizon.
    news: Vec<Vec<News>>,
    /// Each field at infinity, in the middle of the encounter.
    middles: Vec<Complex64>,
    /// A cache of Fourier amplitudes as `[boundary][field]`, by the bits of their frequencies. Coupled
    /// multipoles of one m share it.
    amplitudes: RefCell<HashMap<[u64; LANES], Vec<Vec<Spectral>>>>,
    window: f64,
    nyquist: f64,
}

impl<'a> Radiation<'a> {
    pub fn new(
        encounter: &'a Encounter,
        passage: &StagedEvolution<'_>,
        mode: usize,
        emitter: &Emitter,
        window: f64,
    ) -> Self {
        let boundaries = encounter.radiating_edges();
        let times = &passage.times;
        let of_field = |field: usize| {
            let at = |(index, &boundary): (usize, &Side)| {
                let is_integral = emitter.is_curvature(field, index);
                let integrals = passage.integrals_at_boundary(mode, field, boundary);
                let samples = passage.at_edge(mode, field, boundary);
                let signal = match integrals.filter(|_| index == 0) {
                    Some(integrals) => Signal::of_integrals(times, integrals, !is_integral),
                    None => Signal::through(times, samples, !is_integral),
                };
                News::new(&signal, is_integral, encounter.centre, window)
            };
            boundaries.iter().enumerate().map(at).collect()
        };
        let centre = times.partition_point(|time| *time < encounter.centre);
        let nearby = centre - 4..centre + 4;
        let middle = |field: usize| {
            let samples = &passage.at_edge(mode, field, boundaries[0])[nearby.clone()];
            Signal::through(&times[nearby.clone()], samples, false).at(encounter.centre)
        };
        let steps = times.windows(2).map(|ends| ends[1] - ends[0]);
        Self {
            encounter,
            news: (0..passage.fields()).map(of_field).collect(),
            middles: (0..passage.fields()).map(middle).collect(),
            amplitudes: RefCell::default(),
            window,
            nyquist: PI / steps.fold(f64::INFINITY, f64::min),
        }
    }

    /// The totals per unit of ω, with −ω, at some frequencies conjugate to hyperboloidal time τ.
    pub fn densities(&self, emitter: &Emitter, omega: [f64; LANES]) -> [Totals; LANES] {
        let lapse = self.encounter.chart.lapse;
        let mut known = self.amplitudes.borrow_mut();
        let all = known.entry(omega.map(f64::to_bits)).or_insert_with(|| {
            let at_boundary = |boundary: usize| {
                let news = self.news.iter().map(|boundaries| &boundaries[boundary]);
                let found = Transform::of_each(news.clone().map(|news| &news.transform), omega);
                news.zip(found)
                    .map(|(news, found)| news.amplitudes(omega, found))
                    .collect()
            };
            (0..self.news[0].len()).map(at_boundary).collect()
        });
        std::array::from_fn(|lane| {
            let [forward, backward] = [0, 1].map(|sign| {
                let at = |field: usize| {
                    [0, 1].map(|boundary| {
                        all.get(boundary)
                            .map_or(Complex64::ZERO, |found| found[field][lane][sign])
                    })
                };
                let wave = emitter.wave(
                    [1.0, -1.0][sign] * omega[lane] / lapse,
                    &(0..self.news.len()).map(at).collect::<Vec<_>>(),
                );
                wave.energy.map(|energy| energy * lapse / (2.0 * PI))
            });
            let angular_momentum = |boundary: usize| {
                (forward[boundary] - backward[boundary]) * f64::from(emitter.mode.m) * lapse
                    / omega[lane]
            };
            [
                forward[0] + backward[0],
                forward[1] + backward[1],
                angular_momentum(0),
                angular_momentum(1),
            ]
        })
    }

    /// The integrals of the densities over each band, by adaptive Gauss quadrature to a relative accuracy.
    pub fn bands(&self, emitter: &Emitter, accuracy: f64) -> Bands {
        static RULE: OnceLock<Gauss<POINTS>> = OnceLock::new();
        let rule = RULE.get_or_init(Gauss::default);
        let frequency = self.encounter.frequency();
        let weights = [1.0, 1.0, frequency, frequency];
        let panel = |ends: [f64; 2]| {
            let points = rule.on(ends);
            let some = points.chunks(LANES).flat_map(|some| {
                self.densities(emitter, std::array::from_fn(|lane| some[lane][0]))
            });
            let values: Vec<_> = some.collect();
            let width = ends[1] - ends[0];
            let series: [_; 4] = std::array::from_fn(|part| {
                rule.terms(&std::array::from_fn(|i| values[i][part] * width))
            });
            let size = |k: usize| {
                series
                    .iter()
                    .zip(weights)
                    .map(|(terms, weight)| terms[k].abs() * weight)
                    .sum::<f64>()
            };
            // The rule is exact to twice the degree of the series.
            let tail = size(POINTS - 1) + size(POINTS - 2);
            // The window leaves no detail in the first panel, and halving it would chase the pole that a
            // signal's error has at zero frequency.
            let tail = if ends[0] == 0.0 { 0.0 } else { tail };
            let lower = series.map(|terms| Gauss::integral(&terms, 0.0) / 2.0);
            Panel {
                ends,
                halves: [
                    lower,
                    std::array::from_fn(|part| series[part][0] - lower[part]),
                ],
                size: size(0),
                error: tail * (DECAY_SAFETY * tail / size(0)).min(1.0),
            }
        };
        let pace = self.encounter.pace;
        let power = (FIRST_PANEL / (self.window * pace))
            .log(PANEL_RATIO)
            .floor();
        let first = pace * PANEL_RATIO.powf(power.min(FIRST_BAND));
        let ends = std::iter::successors(Some(first), |&end| {
            (end < self.nyquist).then(|| self.nyquist.min(PANEL_RATIO * end))
        });
        let ends: Vec<_> = [0.0].into_iter().chain(ends).collect();
        let mut panels: Vec<_> = ends
            .windows(2)
            .map(|ends| panel([ends[0], ends[1]]))
            .collect();
        let allowed = accuracy * panels.iter().map(|panel| panel.size).sum::<f64>();
        while panels.len() < MOST_PANELS {
            panels.sort_by(|a, b| a.error.total_cmp(&b.error));
            let Some(Panel {
                ends: [low, high], ..
            }) = panels.pop_if(|worst| worst.error > allowed)
            else {
                break;
            };
            panels.extend([[low, low.midpoint(high)], [low.midpoint(high), high]].map(panel));
        }
        let mut bands = Bands::default();
        for Panel { ends, halves, .. } in panels {
            for (fraction, totals) in [0.25, 0.75].into_iter().zip(halves) {
                let power = ((ends[0] + fraction * (ends[1] - ends[0])) / pace).log(PANEL_RATIO);
                let is_upper = PANEL_RATIO.powf(power - power.floor()) > PANEL_RATIO.midpoint(1.0);
                let band = 2.0 * (power.floor() - FIRST_BAND) + f64::from(is_upper) + 1.0;
                let sums = &mut bands[(band as usize).min(BANDS - 1)];
                (sums.iter_mut().zip(totals)).for_each(|(sum, total)| *sum += total);
            }
        }
        bands
    }

    /// The angular momentum at zero frequency, of a hyperbolic flyby with this deflection angle χ.
    ///
    /// Before and after it the mode is a constant Ψ∓, with Ψ₊ = Ψ₋ exp(−imχ). So the memory Ψ₊ − Ψ₋ gives
    /// the term Im(Ψ̄₋Ψ₊) of the loss, which the waves alone leave out.
    pub fn static_part(&self, emitter: &Emitter, deflection: f64) -> f64 {
        let encounter = self.encounter;
        let m = f64::from(emitter.mode.m);
        if encounter.fate == Fate::Plunge || encounter.speed == 0.0 || m == 0.0 {
            return 0.0;
        }
        let memory =
            self.densities(emitter, [SLOWEST / self.window; LANES])[0][0] * encounter.chart.lapse;
        PI / 2.0 * m * memory / (m * deflection / 2.0).tan()
    }

    /// A field at infinity at some hyperboloidal times; or, if it is a curvature, its second integral in t. That
    /// starts from zero in a flyby, and ends at zero in a plunge.
    pub fn series(&self, field: usize, times: impl Iterator<Item = f64>) -> (Vec<Complex64>, bool) {
        let encounter = self.encounter;
        let news = &self.news[field][0];
        let whole = news.signal.integral();
        let (shift, scale) = match (news.is_integral, encounter.fate) {
            (false, _) => (self.middles[field] - whole.at(encounter.centre), 1.0),
            (true, Fate::Flyby) => (Complex64::ZERO, encounter.chart.lapse.powi(2)),
            (true, Fate::Plunge) => (-whole.at(f64::MAX), encounter.chart.lapse.powi(2)),
        };
        let values = times.map(|tau| (whole.at(tau) + shift) * scale);
        (values.collect(), news.is_integral)
    }
}
