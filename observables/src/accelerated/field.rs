//! The retarded field of the charge, evolved for all l, and its regular part at the particle.

use std::sync::Arc;

use discotex_solvers::Result;
use discotex_solvers::engine::Trajectory;
use rayon::prelude::*;

use super::accuracy::Accuracy;
use super::multipole::{Multipole, Reading, Snapshot};
use super::stage::Stage;
use crate::self_force::charge::Charge;
use crate::self_force::tail::FixedTail;

/// The waveform's modes are kept up to this l.
pub const LAST_KEPT_L: u32 = 3;

/// The force at one time.
#[derive(Clone, Default)]
pub struct Sample {
    pub tau: f64,
    /// The regular field, F_t, F_σ and F_φ. F_σ is the component along the slice, which is finite at the horizon.
    pub force: [f64; 4],
    /// The error of each from the sum over l.
    pub errors: [f64; 4],
    /// At infinity: the power, the field on the equator at φ = 0, and the real and imaginary part of each mode
    /// up to [`LAST_KEPT_L`]. It is empty if no field is evolved.
    pub radiation: Vec<f64>,
}

/// The outcome of one stage.
pub struct Evolved {
    /// The field of each l at its end.
    pub field: Vec<Snapshot>,
    /// At its start and after each step.
    pub samples: Vec<Sample>,
}

/// What gives the force on the particle along a trial worldline.
pub trait Force: Send {
    /// From the field at the start of the first stage. Where the force ceases to exist, the stages and their
    /// samples stop short.
    fn along(
        &mut self,
        field: &[Snapshot],
        stages: &[Stage],
        trajectory: &Arc<Trajectory>,
    ) -> Result<Vec<Evolved>>;

    /// The same for the radiation alone, as the particle crosses the horizon and after that.
    fn radiation(
        &mut self,
        _: &[Snapshot],
        _: &[Stage],
        _: &Arc<Trajectory>,
    ) -> Result<Vec<Evolved>> {
        Ok(Vec::new())
    }
}

pub struct RetardedField<'a> {
    charge: &'a Charge,
    multipoles: Vec<Multipole<'a>>,
    tail: FixedTail,
}

/// The factors on F_t and on F_r in F_σ, at a state of the particle.
pub fn slice_factors(charge: &Charge, state: &[f64]) -> Result<[f64; 2]> {
    let [_, tilt, stretch] = charge.equation.chart_slopes(state[0]);
    Ok([tilt, stretch * charge.of_orbit("dr_dx", state)?])
}

/// Does one job for each l, the costliest first. If several fail, the lowest l's error is returned.
pub fn for_each_l<T: Send, U: Send>(
    items: impl DoubleEndedIterator<Item = T> + ExactSizeIterator + Send,
    work: impl Fn(usize, T) -> Result<U> + Sync,
) -> Result<Vec<U>> {
    let jobs = items.enumerate().rev().par_bridge();
    let mut all: Vec<_> = jobs.map(|(l, item)| (l, work(l, item))).collect();
    all.sort_by_key(|(l, _)| *l);
    all.into_iter().map(|(_, found)| found).collect()
}

impl<'a> RetardedField<'a> {
    pub fn new(charge: &'a Charge, accuracy: &Accuracy) -> Result<Self> {
        let count = accuracy.lmax + 1;
        Ok(Self {
            charge,
            multipoles: for_each_l(0..count, |_, l| Multipole::new(charge, accuracy, l, None))?,
            tail: FixedTail::new(count as usize, accuracy.first_fitted, accuracy.unknowns)?,
        })
    }

    /// Subtracts the singular field from each l, and sums.
    fn regularise(
        &self,
        sample: &mut Sample,
        readings: &[&Reading],
        trajectory: &Trajectory,
    ) -> Result<()> {
        let parameters = self
            .charge
            .singular_field(trajectory, sample.tau)?
            .parameters;
        let [on_t, on_r] = slice_factors(self.charge, &trajectory.state(sample.tau))?;
        let terms = readings.iter().map(|reading| {
            let [field, f_t, f_r, f_phi] =
                std::array::from_fn(|i| reading.at_particle[i] - parameters[i]);
            [field, f_t, on_t * f_t + on_r * f_r, f_phi]
        });
        let terms: Vec<_> = terms.collect();
        for part in 0..4 {
            let sum = self
                .tail
                .sum(&terms.iter().map(|own| own[part]).collect::<Vec<_>>());
            (sample.force[part], sample.errors[part]) = (sum.value, sum.error);
        }
        Ok(())
    }

    fn evolve(
        &mut self,
        field: &[Snapshot],
        stages: &[Stage],
        trajectory: &Arc<Trajectory>,
        reads_particle: bool,
    ) -> Result<Vec<Evolved>> {
        let mut by_l = for_each_l(
            self.multipoles.iter_mut().zip(field),
            |_, (multipole, start)| multipole.evolve(start, stages, trajectory, reads_particle),
        )?;
        let mut all = Vec::new();
        for (index, stage) in stages.iter().enumerate() {
            let sample = |step: usize| {
                let readings: Vec<_> = by_l.iter().map(|own| &own[index].1[step]).collect();
                let mut sample = Sample {
                    tau: stage.time(step),
                    radiation: radiation(&readings),
                    ..Sample::default()
                };
                if reads_particle {
                    self.regularise(&mut sample, &readings, trajectory)?;
                }
                Ok(sample)
            };
            let samples = (0..=stage.steps).map(sample).collect::<Result<_>>()?;
            let field = by_l
                .iter_mut()
                .map(|own| std::mem::take(&mut own[index].0))
                .collect();
            all.push(Evolved { field, samples });
        }
        Ok(all)
    }
}

/// The entries of [`Sample::radiation`].
fn radiation(readings: &[&Reading]) -> Vec<f64> {
    let power = readings.iter().rev().map(|one| one.power).sum();
    let field = readings.iter().rev().map(|one| one.field).sum();
    let modes = readings[..=LAST_KEPT_L as usize]
        .iter()
        .flat_map(|one| &one.modes);
    [power, field]
        .into_iter()
        .chain(modes.flat_map(|psi| [psi.re, psi.im]))
        .collect()
}

impl Force for RetardedField<'_> {
    fn along(
        &mut self,
        field: &[Snapshot],
        stages: &[Stage],
        trajectory: &Arc<Trajectory>,
    ) -> Result<Vec<Evolved>> {
        self.evolve(field, stages, trajectory, true)
    }

    fn radiation(
        &mut self,
        field: &[Snapshot],
        stages: &[Stage],
        trajectory: &Arc<Trajectory>,
    ) -> Result<Vec<Evolved>> {
        self.evolve(field, stages, trajectory, false)
    }
}
