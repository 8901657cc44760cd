//! The radiation at infinity, with its errors from a second evolution.

use num_complex::Complex64;

use super::field::LAST_KEPT_L;
use super::points::even_times;
use super::series::TimeSeries;
use crate::self_force::charge::Charge;
use crate::self_force::estimate::Estimate;
use crate::source::mode::Mode;

/// The waveform has a sample for each time step, but at most this many.
const MOST_SAMPLES: usize = 100_000;
/// Two evolutions can agree at one time by chance, so the largest difference within this many samples counts.
const NEARBY_SAMPLES: usize = 24;
/// The sums over l of the field and of the energy converge geometrically, at worst by about a sixth for each l. What
/// they lack is at most this many times the three multipoles that the second evolution leaves out.
const FOR_HIGHER_L: f64 = 3.0;

/// The waves of a unit charge at infinity, at even retarded times.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Radiation {
    /// The retarded times u = t − r*.
    pub times: Vec<f64>,
    /// rΦ on the equator at φ = 0, summed over all the modes.
    pub field: Vec<Estimate>,
    /// The coefficient of Y_lm in rΦ with its error, for each mode with m ≥ 0 and l ≤ 3 that is not zero.
    pub modes: Vec<(Mode, Vec<(Complex64, f64)>)>,
    /// The energy that reaches infinity over these times.
    pub energy: Estimate,
}

/// Between two values of τ.
pub fn radiation(charge: &Charge, [found, check]: [&TimeSeries; 2], span: [f64; 2]) -> Radiation {
    let steps = found.index(span[1]) - found.index(span[0]);
    let times = even_times(span, steps.clamp(2, MOST_SAMPLES));
    let rows: Vec<_> = times.iter().map(|&tau| found.at(tau)).collect();
    let mut errors = TimeSeries::default();
    for (&tau, row) in times.iter().zip(&rows) {
        errors.push(
            tau,
            row.iter()
                .zip(check.at(tau))
                .map(|(own, other)| (own - other).abs()),
        );
    }
    errors.widen(NEARBY_SAMPLES);
    let both = || {
        (rows.iter().enumerate()).map(|(index, row)| (row, errors.row(errors.index(times[index]))))
    };
    let modes = (0..=LAST_KEPT_L)
        .flat_map(|l| (l % 2..=l).step_by(2).map(move |m| Mode { l, m: m as i32 }));
    let of_mode = |(re, mode): (usize, Mode)| {
        let values = both().map(|(row, errors)| {
            (
                Complex64::new(row[re], row[re + 1]),
                errors[re].hypot(errors[re + 1]),
            )
        });
        (mode, values.collect())
    };
    let [energy, other] =
        [found, check].map(|series| charge.chart.lapse * series.integral(0, span));
    let field = |(row, errors): (&Vec<f64>, &[f64])| Estimate {
        value: row[1],
        error: FOR_HIGHER_L * errors[1],
    };
    Radiation {
        field: both().map(field).collect(),
        modes: (2..).step_by(2).zip(modes).map(of_mode).collect(),
        energy: Estimate {
            value: energy,
            error: FOR_HIGHER_L * (energy - other).abs(),
        },
        times: times
            .iter()
            .map(|&tau| charge.chart.retarded(tau))
            .collect(),
    }
}
