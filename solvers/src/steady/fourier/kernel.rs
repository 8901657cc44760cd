//! The source of an inclined orbit as a function on its torus.
//!
//! Evaluating it costs more than all else. But apart from the factor exp(−imφ), a source with two derivatives is a
//! quadratic in m. So its values at three m are kept, and serve every mode.

use std::sync::{Mutex, PoisonError};

use num_complex::Complex64;
use rustc_hash::FxHashMap;

use super::torus::Torus;
use discotex_core::error::{Error, Result};
use discotex_core::particle::loads::LoadProgram;
use discotex_core::problem::Problem;

/// The values that are kept are those at m = 0 and at plus and minus this.
const NODE: f64 = 6.0;
/// The most points that are kept, which take about 100 MB.
const MOST_POINTS: usize = 200_000;

/// The source at three values of m, at the points that have been asked for.
pub(super) struct Quadratic {
    programs: [LoadProgram; 3],
    /// By the bits of t and of ψ: the coefficients of 1, m and m² of each entry.
    known: Mutex<FxHashMap<[u64; 2], Vec<[Complex64; 3]>>>,
}

impl Quadratic {
    /// There is none if the problem has no such modes.
    pub fn new(problem: &Problem) -> Option<Self> {
        let program = |m: f64| {
            let mode = problem.clone().with_all(&[("l", NODE), ("m", m)]).ok()?;
            mode.broken_requirement(true)
                .is_none()
                .then(|| LoadProgram::new(&mode))
        };
        Some(Self {
            programs: [program(-NODE)?, program(0.0)?, program(NODE)?],
            known: Mutex::default(),
        })
    }

    /// The coefficients at some states, which are concatenated.
    fn coefficients(
        &self,
        torus: &Torus,
        states: &[f64],
        entries: usize,
    ) -> Vec<Vec<[Complex64; 3]>> {
        let [below, middle, above] = self
            .programs
            .each_ref()
            .map(|program| evaluate(program, torus, states, entries));
        let width = middle.len() / (states.len() / entries);
        let of_state = |(index, state): (usize, &[f64])| {
            let turn = Complex64::cis(NODE * torus.excess_azimuth(state[torus.anomaly]));
            let of_entry = |i: usize| {
                let [low, high] = [below[i] * turn.conj(), above[i] * turn];
                [
                    middle[i],
                    (high - low) / (2.0 * NODE),
                    ((high + low) / 2.0 - middle[i]) / (NODE * NODE),
                ]
            };
            (index * width..(index + 1) * width).map(of_entry).collect()
        };
        states.chunks(entries).enumerate().map(of_state).collect()
    }

    fn at(&self, torus: &Torus, states: &[f64], entries: usize, m: f64) -> Vec<Complex64> {
        let key = |state: &[f64]| [state[1], state[torus.anomaly]].map(f64::to_bits);
        let mut known = self.known.lock().unwrap_or_else(PoisonError::into_inner);
        if known.len() > MOST_POINTS {
            known.clear();
        }
        let missing = states
            .chunks(entries)
            .filter(|state| !known.contains_key(&key(state)));
        let missing: Vec<_> = missing.flatten().copied().collect();
        if !missing.is_empty() {
            known.extend(
                missing
                    .chunks(entries)
                    .map(key)
                    .zip(self.coefficients(torus, &missing, entries)),
            );
        }
        let mut turns = FxHashMap::default();
        let mut values = Vec::new();
        for state in states.chunks(entries) {
            let psi = state[torus.anomaly];
            let turn = *turns
                .entry(psi.to_bits())
                .or_insert_with(|| Complex64::cis(-m * torus.excess_azimuth(psi)));
            values.extend(
                known[&key(state)]
                    .iter()
                    .map(|[a, b, c]| (a + (b + c * m) * m) * turn),
            );
        }
        values
    }
}

/// The source per unit of Mino time at some states, which are concatenated.
fn evaluate(
    program: &LoadProgram,
    torus: &Torus,
    states: &[f64],
    entries: usize,
) -> Vec<Complex64> {
    // One state alone would take another route through the program, and round differently.
    let padded = [states, &states[..entries]].concat();
    let parts = program.run(&padded);
    let each = parts
        .chunks(parts.len() / (padded.len() / entries))
        .zip(torus.mino_rate.run(&padded));
    let values = each.take(states.len() / entries).flat_map(|(parts, rate)| {
        parts
            .chunks(2)
            .map(move |pair| Complex64::new(pair[0], pair[1]) / rate)
    });
    values.collect()
}

/// The source of one m per unit of Mino time, where the worldline's variable φ is zero.
#[derive(Clone, Copy)]
pub(super) struct Kernel<'a> {
    pub program: &'a LoadProgram,
    /// If it is used in place of the program, with the m.
    pub quadratic: Option<(&'a Quadratic, f64)>,
    pub torus: &'a Torus,
    pub deltas: usize,
}

impl Kernel<'_> {
    /// At states of the radial trajectory and values of ψ, as `[state][ψ][derivative of the harmonic][order of δ]`.
    pub fn at<'s>(
        &self,
        radial: impl Iterator<Item = &'s [f64]>,
        anomalies: &[f64],
    ) -> Result<Vec<Complex64>> {
        let mut states = Vec::new();
        let mut entries = 1;
        for state in radial {
            entries = state.len();
            for psi in anomalies {
                let first = states.len();
                states.extend_from_slice(state);
                states[first + self.torus.anomaly] = *psi;
                states[first + self.torus.azimuth] = 0.0;
            }
        }
        let values = match self.quadratic {
            Some((quadratic, m)) => quadratic.at(self.torus, &states, entries, m),
            None => evaluate(self.program, self.torus, &states, entries),
        };
        match values.iter().all(|value| value.is_finite()) {
            true => Ok(values),
            false => Err(Error::Computation(
                "the source is not finite along the orbit".into(),
            )),
        }
    }

    /// The same by its own program.
    pub fn direct(self) -> Self {
        Self {
            quadratic: None,
            ..self
        }
    }
}
