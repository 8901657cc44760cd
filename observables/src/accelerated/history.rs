//! What an evolution has found, at each time step.

use discotex_solvers::Result;
use discotex_solvers::engine::root;
use serde::{Deserialize, Serialize};

use super::field::{Sample, slice_factors};
use super::series::TimeSeries;
use crate::self_force::charge::Charge;

/// The rows that must follow a time for it to be interpolated as well as any other.
const ROWS_AFTER: usize = 5;
/// The columns of the force and of its errors, which follow the particle's state.
const FORCE_COLUMNS: usize = 8;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct History {
    /// The particle's state with its mass, and then [`Sample::force`] and [`Sample::errors`].
    pub particle: TimeSeries,
    /// [`Sample::radiation`].
    pub radiation: TimeSeries,
}

/// The particle and the force on it at one time.
pub struct Instant {
    pub tau: f64,
    /// As the kernel takes it.
    pub state: Vec<f64>,
    pub mass: f64,
    /// The regular field, F_t, F_r and F_φ, and their errors from the sum over l.
    pub force: [f64; 4],
    pub errors: [f64; 4],
}

impl History {
    /// `particle` is the state, and then the mass.
    pub fn add(&mut self, sample: &Sample, particle: &[f64]) {
        let row = particle.iter().chain(&sample.force).chain(&sample.errors);
        self.particle.push(sample.tau, row.copied());
        self.add_radiation(sample);
    }

    pub fn add_radiation(&mut self, sample: &Sample) {
        if !sample.radiation.is_empty() {
            self.radiation
                .push(sample.tau, sample.radiation.iter().copied());
        }
    }

    /// Whether it reaches well past this t.
    pub fn covers(&self, t: f64) -> bool {
        let index = self.particle.times.len().checked_sub(ROWS_AFTER);
        index.is_some_and(|index| self.particle.row(index)[1] >= t)
    }

    /// The first and the last t. It must not be empty.
    pub fn span(&self) -> [f64; 2] {
        [0, self.particle.times.len() - 1].map(|index| self.particle.row(index)[1])
    }

    /// At a value of τ.
    pub fn at_tau(&self, charge: &Charge, tau: f64) -> Result<Instant> {
        let mut state = self.particle.at(tau);
        let rest = state.split_off(state.len() - FORCE_COLUMNS - 1);
        // Near the horizon t is not smooth in τ, but σ is.
        state[1] = charge.equation.chart(tau, state[0])[0];
        let [on_t, on_r] = slice_factors(charge, &state)?;
        let nearest = self.particle.row(self.particle.index(tau));
        let errors = &nearest[nearest.len() - 4..];
        Ok(Instant {
            tau,
            state,
            mass: rest[0],
            force: [rest[1], rest[2], (rest[3] - on_t * rest[2]) / on_r, rest[4]],
            errors: [
                errors[0],
                errors[1],
                (errors[2] + on_t.abs() * errors[1]) / on_r.abs(),
                errors[3],
            ],
        })
    }

    /// At a value of t, or at the nearer end.
    pub fn at(&self, charge: &Charge, t: f64) -> Result<Instant> {
        let series = &self.particle;
        let count = series.times.len();
        let (mut low, mut high) = (0, count - 1);
        while high - low > 1 {
            let middle = low.midpoint(high);
            *(if series.row(middle)[1] < t {
                &mut low
            } else {
                &mut high
            }) = middle;
        }
        let lateness = |tau: f64| charge.equation.chart(tau, series.value(0, tau))[0] - t;
        self.at_tau(
            charge,
            root(lateness, series.times[low], series.times[high]),
        )
    }
}
