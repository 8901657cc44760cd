//! One solved mode of a bound orbit, and the numerical parameters that it used.

use discotex_solvers::ControlFactors;
use discotex_solvers::engine::Limit;
use serde_json::json;

use super::mode_sum::Term;
use crate::radiation::flux::Flux;
use crate::radiation::magnitudes::Magnitudes;
use crate::radiation::spectrum::Spectrum;
use crate::solve::evolved;
use crate::solve::resolution::Resolution;
use crate::source::Source;
use crate::source::mode::Mode;

pub struct Solved {
    pub spectrum: Spectrum,
    pub flux: Flux,
    pub factors: Factors,
    /// What kept it from meeting its error budget, if anything did.
    pub limit: Option<Limit>,
}

impl Term for Solved {
    fn mode(&self) -> Mode {
        self.spectrum.mode
    }

    fn flux(&self) -> Flux {
        self.flux
    }

    fn limit(&self) -> Option<Limit> {
        self.limit
    }

    fn magnitudes(&self) -> Magnitudes {
        self.spectrum.magnitudes()
    }
}

impl Solved {
    /// A mode that the orbit does not excite.
    pub fn silent(source: &Source, mode: Mode) -> Self {
        Self {
            factors: Factors::Silent,
            ..Self::skipped(source, mode, Magnitudes::default())
        }
    }

    /// A negligible mode. It is reported as zero, with this bound as its error.
    pub fn skipped(source: &Source, mode: Mode, bound: Magnitudes) -> Self {
        Self {
            spectrum: Spectrum::empty(source.frequencies(), mode, bound.amplitude),
            flux: Flux::default().with_more_error(bound),
            factors: Factors::Harmonics(HarmonicCounts::none(source)),
            limit: None,
        }
    }

    /// A mode of an inclined orbit, from its rows of one k each and a bound on the rest.
    pub fn of_rows(source: &Source, mode: Mode, mut rows: Vec<Self>, bound: Magnitudes) -> Self {
        rows.sort_by_key(|row| row.spectrum.rows[0].k);
        let mut all = Self::skipped(source, mode, bound);
        all.flux = Flux::sum(rows.iter().map(|row| row.flux).chain([all.flux]));
        for row in rows {
            all.spectrum.rows.extend(row.spectrum.rows);
            all.limit = all.limit.or(row.limit);
            if let (Factors::Harmonics(most), Factors::Harmonics(own)) =
                (&mut all.factors, row.factors)
            {
                most.harmonics += own.harmonics;
                most.samples = most.samples.max(own.samples);
                most.steps = most.steps.max(own.steps);
                most.terms = most.terms.max(own.terms);
            }
        }
        all
    }

    /// The most that the mode can radiate, given its errors.
    pub fn upper_bound(&self) -> Magnitudes {
        let errors = Magnitudes {
            amplitude: self.spectrum.waveform_error(),
            ..self.flux.error_magnitudes()
        };
        self.magnitudes() + errors
    }
}

pub enum Factors {
    Silent,
    Harmonics(HarmonicCounts),
    Steady(Resolution),
    Evolved {
        used: ControlFactors,
        warnings: Vec<String>,
    },
}

impl Factors {
    pub fn describe(&self, source: &Source) -> serde_json::Value {
        match self {
            Self::Silent => serde_json::Value::Null,
            Self::Harmonics(used) => used.describe(),
            Self::Steady(resolution) => resolution.describe(source),
            Self::Evolved { used, .. } => evolved::describe(used),
        }
    }
}

/// In the frequency domain: the number of harmonics, and the most that any of them needed.
pub struct HarmonicCounts {
    pub harmonics: usize,
    pub samples: Option<usize>,
    pub steps: usize,
    pub terms: usize,
}

impl HarmonicCounts {
    pub fn none(source: &Source) -> Self {
        Self {
            harmonics: 0,
            samples: (!source.orbit.is_circular()).then_some(0),
            steps: 0,
            terms: 0,
        }
    }

    /// It uses the keys of the time domain: a node is the centre of a Taylor series in the radius, and a
    /// step is a sample of the orbit.
    pub fn describe(&self) -> serde_json::Value {
        let mut factors = json!({
            "grid": "series", "nodes": self.steps, "degree": self.terms.saturating_sub(1), "jumps": 0, "harmonics": self.harmonics,
        });
        if let Some(samples) = self.samples {
            (factors["order"], factors["steps_per_period"]) = (0.into(), samples.into());
        }
        factors
    }
}
