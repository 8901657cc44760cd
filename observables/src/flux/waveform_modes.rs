//! The modes that a waveform needs beyond those of the flux, and its spherical harmonics.
//!
//! A static mode carries no flux, but can reach infinity. On Kerr, each spherical harmonic is a sum over
//! all the spheroidal ones of its m, so the neighbours in l of the modes that were asked for are solved too.

use std::collections::BTreeMap;

use discotex_solvers::engine::Separation;
use discotex_solvers::{Error, Result};

use super::budget::ErrorBudget;
use super::options::{FluxOptions, Modes};
use super::solver::FluxSolver;
use crate::radiation::rotation::Rotation;
use crate::radiation::spectrum::{Line, Spectrum};
use crate::radiation::waveform::Spherical;
use crate::source::Source;
use crate::source::mode::Mode;

/// The fraction of the flux's tolerance that each further spheroidal mode may have as its error.
const FURTHER_FRACTION: f64 = 0.01;

/// The results of a flux sum from which its waveform is computed on demand.
pub struct WaveformModes {
    pub source: Source,
    pub options: FluxOptions,
    /// In rising order.
    pub spectra: Vec<Spectrum>,
    /// The energy flux.
    pub total: f64,
    /// A bound on the waveforms of all the modes above the last l together.
    pub higher_multipoles: f64,
    /// What takes these modes to the orbit's own, if they are those of an equatorial one.
    pub rotation: Option<Rotation>,
}

type ByMode = BTreeMap<Mode, Spectrum>;

impl WaveformModes {
    /// It runs on the caller's thread, as it may be called from within a parallel loop.
    pub fn complete(&self) -> Result<Spherical> {
        let spectra: Vec<_> = self.spherical(&mut Vec::new())?.into_values().collect();
        let highest = spectra.last().map_or(0, |last| last.mode.l);
        let has_l = |l: u32| spectra.iter().any(|own| own.mode.l == l);
        let matrices = |rotation: Rotation| {
            let of_l = |l: u32| {
                if has_l(l) {
                    rotation.matrix(l)
                } else {
                    Vec::new()
                }
            };
            (0..=highest).map(of_l).collect()
        };
        Ok(Spherical {
            rotation: self.rotation.map(matrices),
            spectra,
            higher_multipoles: self.higher_multipoles,
            frequency_errors: self.source.frequency_errors()?,
        })
    }

    /// The spheroidal modes that the spherical ones need beyond those of the flux. Those of one m are adjacent, in
    /// rising order of l.
    pub fn further(&self) -> Result<Vec<Spectrum>> {
        let mut further = Vec::new();
        if self.options.modes != Modes::Converged {
            self.spherical(&mut further)?;
        }
        Ok(further)
    }

    fn spherical(&self, further: &mut Vec<Spectrum>) -> Result<ByMode> {
        let solver = FluxSolver::new(&self.source, &self.options, &|_, _| {})?;
        let mut modes = ByMode::new();
        for spectrum in &self.spectra {
            let solved = self.static_mode(&solver, spectrum.mode)?;
            let spectrum = solved.as_ref().unwrap_or(spectrum);
            match self.source.subject.has_angle() {
                true => drop(self.add_spherical_parts(spectrum, &mut modes)?),
                false => drop(modes.insert(spectrum.mode, spectrum.clone())),
            }
        }
        if self.source.subject.has_angle() && self.options.modes != Modes::Converged {
            let highest = self.spectra.last().map_or(0, |last| last.mode.l);
            let tops = self.spectra.iter().map(|spectrum| spectrum.mode);
            for top in tops.filter(|mode| mode.l == highest) {
                self.add_neighbours(&solver, top, &mut modes, further)?;
            }
        }
        Ok(modes)
    }

    /// The static field of a circular equatorial orbit, m = 0. Only the monopole reaches null infinity.
    fn static_mode(&self, solver: &FluxSolver<'_>, mode: Mode) -> Result<Option<Spectrum>> {
        let is_static =
            mode.m == 0 && self.source.orbit.is_circular() && !self.source.is_inclined();
        if !is_static
            || mode.l > 0 && self.source.subject.is_mirrored() && self.source.has_null_infinity
        {
            return Ok(None);
        }
        let solved = solver.single(mode, ErrorBudget::relative(self.options.tolerance))?;
        Ok(solved.map(|solved| solved.spectrum))
    }

    pub fn is_wanted(&self, mode: Mode) -> bool {
        match self.options.modes {
            Modes::Converged => true,
            Modes::UpTo(l) => mode.l <= l,
            Modes::One(one) => mode.l == one.l,
        }
    }

    /// Adds a spheroidal mode to the spherical ones that are wanted. Returns a bound on its contribution.
    fn add_spherical_parts(&self, spectrum: &Spectrum, modes: &mut ByMode) -> Result<f64> {
        let Mode { l, m } = spectrum.mode;
        let separation = Separation::of(&self.source.problem(spectrum.mode)?, 0)?;
        let separation =
            separation.ok_or_else(|| Error::Computation("the problem has no angle".into()))?;
        let mut added = 0.0;
        for line in spectrum.lines() {
            let Line { omega, wave, .. } = line;
            let spheroidal = separation.at(l as usize, self.source.chart.lapse * omega)?;
            for (l, weight) in (spheroidal.first as u32..).zip(spheroidal.weights) {
                // The weights have an absolute error of about one rounding.
                if weight.abs() > f64::EPSILON && self.is_wanted(Mode { l, m }) {
                    let sibling = modes
                        .entry(Mode { l, m })
                        .or_insert_with(|| spectrum.sibling(l));
                    sibling.add(line, weight);
                    added += (wave.amplitude.norm() + wave.amplitude_error) * weight.abs();
                }
            }
        }
        if self.is_wanted(spectrum.mode) {
            let own = modes
                .entry(spectrum.mode)
                .or_insert_with(|| spectrum.sibling(l));
            own.add_unsolved(spectrum.unsolved_error());
        }
        Ok(added)
    }

    /// Adds the spheroidal modes of one m that the flux left out: all below, and those above until two
    /// in a row are negligible. The larger of those two counts as the error of the rest.
    fn add_neighbours(
        &self,
        solver: &FluxSolver<'_>,
        top: Mode,
        modes: &mut ByMode,
        further: &mut Vec<Spectrum>,
    ) -> Result<()> {
        let tolerance = self.options.tolerance;
        let lowest = self.source.subject.lowest_l.max(top.m.unsigned_abs());
        if matches!(self.options.modes, Modes::One(_)) {
            for l in lowest..top.l {
                self.add_mode(
                    solver,
                    Mode { l, ..top },
                    ErrorBudget::relative(tolerance),
                    modes,
                    further,
                )?;
            }
        }
        let largest = |of: fn(&Spectrum) -> f64| modes.values().map(of).fold(0.0, f64::max);
        let negligible = (tolerance * largest(|own| own.magnitudes().amplitude))
            .max(FURTHER_FRACTION * largest(Spectrum::waveform_error));
        let budget = ErrorBudget {
            absolute: FURTHER_FRACTION * tolerance * self.total,
            expected: self.total,
            ..ErrorBudget::relative(tolerance)
        };
        let own_size = modes
            .get(&top)
            .map_or(0.0, |own| own.magnitudes().amplitude);
        let mut last = [own_size; 2];
        for l in top.l + 1.. {
            let Some(added) = self.add_mode(solver, Mode { l, ..top }, budget, modes, further)?
            else {
                break;
            };
            last = [last[1], added];
            if l >= top.l + 2 && last[0].max(last[1]) <= negligible {
                break;
            }
        }
        if let Some(own) = modes.get_mut(&top) {
            own.add_unsolved(last[0].max(last[1]));
        }
        Ok(())
    }

    /// Returns a bound on the mode's contribution, or `None` if it is beyond the solver's limits.
    fn add_mode(
        &self,
        solver: &FluxSolver<'_>,
        mode: Mode,
        budget: ErrorBudget,
        modes: &mut ByMode,
        further: &mut Vec<Spectrum>,
    ) -> Result<Option<f64>> {
        if !self.source.radiates(mode)? {
            return Ok(Some(0.0));
        }
        let Some(solved) = solver.single(mode, budget)? else {
            return Ok(None);
        };
        let added = self.add_spherical_parts(&solved.spectrum, modes)?;
        further.push(solved.spectrum);
        Ok(Some(added))
    }
}
