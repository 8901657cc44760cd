//! All the harmonics that a flux sum has solved, with those that follow by symmetry.

use std::sync::Arc;

use discotex_solvers::{Result, require};

use super::harmonic::{Amplitudes, Basis, Harmonic, Kinematics};
use super::normalisation::Normalisation;
use super::projection;
use crate::flux::band;
use crate::flux::options::Modes;
use crate::flux::symmetry::Symmetry;
use crate::flux::waveform_modes::WaveformModes;
use crate::radiation::spectrum::Spectrum;
use crate::source::Source;
use crate::source::mode::Mode;

/// The most harmonics that a list may have.
const MOST_LISTED: usize = 2_000_000;
/// A sum solves at least this share of the harmonics that are expected, as it skips weak modes.
const LEAST_SOLVED: f64 = 0.25;

fn check_count(count: usize, about: &str) -> Result<()> {
    require!(
        count <= MOST_LISTED,
        "the list would have {about}{count} harmonics, above the limit of {MOST_LISTED}; \
        ask for fewer with --lmax or --mode, or raise --tol"
    );
    Ok(())
}

/// Refuses, before they are solved, so many modes as would give too long a list.
pub fn check_expected(source: &Source, x: f64, modes: Modes, count: usize) -> Result<()> {
    if matches!(modes, Modes::One(_)) {
        return Ok(());
    }
    let mut expected = 0.0;
    let mut left = count;
    for l in source.subject.lowest_l.. {
        let Some(rest) = left.checked_sub(l as usize + 1) else {
            break;
        };
        left = rest;
        let polar = if x.abs() == 1.0 { 1 } else { l + 1 };
        expected += f64::from((2 * l + 1) * polar) * band::expected_harmonics(source, l)?;
    }
    check_count((LEAST_SOLVED * expected) as usize, "at least about ")
}

/// What a flux sum keeps, so that its harmonics can be listed on demand.
#[derive(Clone)]
pub struct SolvedHarmonics {
    pub modes: Arc<WaveformModes>,
    pub symmetry: Option<Symmetry>,
    /// The errors of the energy flux at each boundary: of each solved mode, and of the whole sum.
    pub mode_errors: Vec<[f64; 2]>,
    pub total_errors: [f64; 2],
}

impl std::fmt::Debug for SolvedHarmonics {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("SolvedHarmonics").finish_non_exhaustive()
    }
}

impl SolvedHarmonics {
    pub fn list(&self, basis: Basis) -> Result<Vec<Harmonic>> {
        let WaveformModes {
            source, spectra, ..
        } = &*self.modes;
        let count = |own: &Spectrum| self.copies(own.mode) * own.lines().count();
        check_count(spectra.iter().map(count).sum(), "")?;
        let normalisation = Normalisation::of(source)?;
        let mut solved = Vec::new();
        for (spectrum, errors) in spectra.iter().zip(&self.mode_errors) {
            solved.extend(normalisation.spectrum(spectrum, *errors)?);
        }
        if basis == Basis::Spherical && source.subject.has_angle() {
            solved = self.projected(&normalisation, solved)?;
            check_count(
                solved.iter().map(|one| self.copies(one.index.mode())).sum(),
                "",
            )?;
        }
        let kinematics = Kinematics::of(source, self.symmetry)?;
        let mut listed = Vec::new();
        for own in solved.chunk_by(|a, b| a.index.mode() == b.index.mode()) {
            let mode = own[0].index.mode();
            let field_sign = normalisation.field_sign(mode)?;
            let mirror = source.subject.mirror.filter(|_| mode.m != 0);
            let opposite = mirror
                .into_iter()
                .flat_map(|mirror| own.iter().map(move |one| one.mirrored(mirror, field_sign)));
            for one in own.iter().copied().chain(opposite) {
                let Some(symmetry) = self.symmetry else {
                    listed.push(kinematics.harmonic(one));
                    continue;
                };
                let parts = symmetry
                    .rotation
                    .orders(mode.l)
                    .filter_map(|m| one.rotated(symmetry, m));
                listed.extend(parts.map(|part| kinematics.harmonic(part)));
            }
        }
        listed.sort_unstable_by_key(|one| one.index);
        Ok(listed)
    }

    /// How many rows each solved harmonic of a mode gives.
    fn copies(&self, mode: Mode) -> usize {
        let is_doubled = self.modes.source.subject.is_mirrored() && mode.m != 0;
        let rotation = self.symmetry.map(|symmetry| symmetry.rotation);
        let mixing = rotation.filter(|rotation| !rotation.is_reversal());
        (1 + usize::from(is_doubled)) * mixing.map_or(1, |rotation| rotation.orders(mode.l).count())
    }

    /// On the spherical harmonics that were asked for, with the neighbours in l that those need.
    fn projected(
        &self,
        normalisation: &Normalisation<'_>,
        mut solved: Vec<Amplitudes>,
    ) -> Result<Vec<Amplitudes>> {
        let modes = &self.modes;
        let further = modes.further()?;
        let mut absent = self.total_errors;
        for (index, spectrum) in further.iter().enumerate() {
            let own = normalisation.spectrum(spectrum, self.total_errors)?;
            // The last l of each m bounds those above it.
            let is_last = further
                .get(index + 1)
                .is_none_or(|next| next.mode.m != spectrum.mode.m);
            for (side, absent) in absent.iter_mut().enumerate() {
                let each = own.iter().map(|one| one.boundaries[side]);
                *absent += each
                    .map(|at| at.energy_error + if is_last { at.energy.abs() } else { 0.0 })
                    .sum::<f64>();
            }
            solved.extend(own);
        }
        let highest = modes.spectra.last().map_or(0, |last| last.mode.l);
        let is_wanted = |mode: Mode| mode.l <= highest && modes.is_wanted(mode);
        projection::project(&modes.source, &solved, is_wanted, absent)
    }
}
