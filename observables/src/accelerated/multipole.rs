//! The modes of one l, evolved together along a worldline.

use std::sync::Arc;

use discotex_solvers::engine::{
    Equation, Grid, GridField, SourceSettings, Stepper, SwitchOn, TimeLoop, Trajectory, implicit,
};
use discotex_solvers::kernel::{Scheme, ylm};
use discotex_solvers::{Error, Problem, Result, Side, StepperKind};
use num_complex::Complex64;
use serde::{Deserialize, Serialize};

use super::accuracy::Accuracy;
use super::stage::Stage;
use crate::self_force::charge::Charge;
use crate::solve::features::Features;
use crate::source::mode::Mode;

/// The order of the Hermite rule. An odd one damps what the grid does not resolve.
const ORDER: usize = 11;

/// The modes of one l at one time.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Snapshot {
    /// The element edges, in σ.
    pub edges: Vec<f64>,
    /// Ψ and Π at each node, for one mode after another. It is empty for a field that is zero.
    pub values: Vec<Complex64>,
}

/// What one l gives at the end of a step.
#[derive(Clone, Default)]
pub struct Reading {
    /// The field, F_t, F_r and F_φ at the particle, as means of the two sides.
    pub at_particle: [f64; 4],
    /// The power that reaches infinity.
    pub power: f64,
    /// rΦ at infinity, on the equator at φ = 0.
    pub field: f64,
    /// Ψ at infinity of each mode.
    pub modes: Vec<Complex64>,
}

/// A grid, and the stepper that was last built on it with its step.
struct Discretisation {
    edges: Vec<f64>,
    grid: Arc<Grid>,
    stepper: Option<(f64, Box<dyn Stepper>)>,
    is_in_use: bool,
}

pub struct Multipole<'a> {
    charge: &'a Charge,
    accuracy: Accuracy,
    l: u32,
    pub modes: Vec<(Mode, Problem)>,
    equation: Equation,
    features: Features,
    pub scheme: &'static Scheme,
    switch_on: Option<SwitchOn>,
    /// For each mode, the factors on |Π|² in the power and on Ψ in the field, which include the mode −m.
    weights: Vec<[f64; 2]>,
    /// Those that the last call of [`Self::evolve`] used.
    kept: Vec<Discretisation>,
    time_loop: Option<TimeLoop<Arc<Trajectory>>>,
}

impl<'a> Multipole<'a> {
    pub fn new(
        charge: &'a Charge,
        accuracy: &Accuracy,
        l: u32,
        switch_on: Option<SwitchOn>,
    ) -> Result<Self> {
        let modes = charge.modes(l)?;
        let equation = Equation::new(&modes[0].1)?;
        let weight = |(mode, problem): &(Mode, Problem)| {
            let count = if mode.m == 0 { 1.0 } else { 2.0 };
            let power = problem.power(1.0, 0.0).first().copied().unwrap_or(0.0);
            [
                power / charge.chart.lapse.powi(2),
                ylm(l.into(), mode.m.into()),
            ]
            .map(|own| count * own)
        };
        Ok(Self {
            charge,
            accuracy: *accuracy,
            l,
            weights: modes.iter().map(weight).collect(),
            features: Features::of(&equation)?,
            scheme: equation.problem.schemes().find(StepperKind::Imp, ORDER)?,
            modes,
            equation,
            switch_on,
            kept: Vec::new(),
            time_loop: None,
        })
    }

    /// The element edges of a stage, in σ.
    pub fn edges(&self, stage: &Stage, has_tails: bool) -> Result<Vec<f64>> {
        let chart = &self.charge.chart;
        let usual = chart.edges(&stage.depths(self.l, &self.accuracy, chart, has_tails));
        (self.features).resolve(
            &self.equation,
            &usual,
            stage.frequency(self.l, &self.accuracy),
        )
    }

    /// The place in `kept` of the grid with these edges.
    fn place(&mut self, edges: &[f64]) -> Result<usize> {
        let known = self.kept.iter().position(|own| own.edges == edges);
        if known.is_none() {
            self.kept.push(Discretisation {
                grid: Arc::new(Grid::elements(&self.equation, edges, self.accuracy.degree)?),
                edges: edges.into(),
                stepper: None,
                is_in_use: false,
            });
        }
        let place = known.unwrap_or(self.kept.len() - 1);
        self.kept[place].is_in_use = true;
        Ok(place)
    }

    pub fn grid(&mut self, edges: &[f64]) -> Result<Arc<Grid>> {
        let place = self.place(edges)?;
        Ok(self.kept[place].grid.clone())
    }

    /// The time loop with this field, at the start of a stage.
    fn resume(
        &mut self,
        start: &Snapshot,
        stage: &Stage,
        trajectory: &Arc<Trajectory>,
    ) -> Result<TimeLoop<Arc<Trajectory>>> {
        let count = self.modes.len();
        let steps = stage.clock().steps_from(0);
        let mut field = GridField::zeros(self.grid(&start.edges)?, count);
        let entries = 2 * field.grid.nodes().len();
        if ![0, count * entries].contains(&start.values.len()) {
            return Err(Error::Input("the saved field does not fit its mesh".into()));
        }
        for (index, value) in start.values.iter().enumerate() {
            field.state.set(index / entries, index % entries, *value);
        }
        let mut time_loop = match self.time_loop.take() {
            Some(time_loop) => time_loop,
            None => {
                let problems: Vec<_> = self.modes.iter().map(|(_, problem)| problem).collect();
                let source = SourceSettings {
                    modes: &problems,
                    scheme: self.scheme,
                    jumps: self.accuracy.degree,
                    switch_on: self.switch_on,
                    is_untruncated: false,
                };
                let mut time_loop = TimeLoop::new(field.grid.clone(), count, steps);
                time_loop.add_particle(trajectory.clone(), source, None)?;
                time_loop
            }
        };
        if let Some(worldline) = time_loop.worldline() {
            *worldline = trajectory.clone();
        }
        time_loop.replace_field(field, steps)?;
        Ok(time_loop)
    }

    fn read(
        &self,
        time_loop: &TimeLoop<Arc<Trajectory>>,
        trajectory: &Trajectory,
        reads_particle: bool,
    ) -> Reading {
        let count = self.modes.len();
        let mut reading = Reading::default();
        if let Some(fields) = reads_particle
            .then(|| time_loop.at_particle(count))
            .flatten()
        {
            let state = trajectory.state(time_loop.time());
            reading.at_particle = self.charge.sum_over_m(&self.modes, &state, &fields);
        }
        let GridField { grid, state } = &time_loop.field;
        let node = match self.charge.chart.infinity {
            Side::Below => 0,
            Side::Above => grid.nodes().len() - 1,
        };
        for (mode, [on_power, on_field]) in self.weights.iter().enumerate() {
            let [psi, pi] = state.of_mode(mode, 0, node);
            reading.power += on_power * pi.norm_sqr();
            reading.field += on_field * psi.re;
            reading.modes.push(psi);
        }
        reading
    }

    /// Evolves over consecutive stages. For each it gives the last field, and the readings at its start and after
    /// each step. The result depends on nothing but the arguments, so a resumed evolution has the same bits.
    pub fn evolve(
        &mut self,
        start: &Snapshot,
        stages: &[Stage],
        trajectory: &Arc<Trajectory>,
        reads_particle: bool,
    ) -> Result<Vec<(Snapshot, Vec<Reading>)>> {
        let count = self.modes.len();
        self.kept
            .retain_mut(|own| std::mem::take(&mut own.is_in_use));
        let mut time_loop = self.resume(start, &stages[0], trajectory)?;
        let mut all: Vec<(Snapshot, Vec<Reading>)> = Vec::new();
        for stage in stages {
            let edges = self.edges(stage, true)?;
            let place = self.place(&edges)?;
            let grid = self.kept[place].grid.clone();
            let steps = stage.clock().steps_from(0);
            match Arc::ptr_eq(&grid, &time_loop.field.grid) {
                true => time_loop.restart(steps)?,
                false => time_loop.remesh(grid.clone(), count, steps)?,
            }
            let mut stepper = match self.kept[place].stepper.take() {
                Some((step, stepper)) if step == stage.step => stepper,
                _ => implicit(&grid, self.scheme, stage.step, count, false)?,
            };
            let mut readings = vec![self.read(&time_loop, trajectory, reads_particle)];
            for _ in 0..stage.steps {
                time_loop.advance(&mut *stepper, 1)?;
                readings.push(self.read(&time_loop, trajectory, reads_particle));
            }
            self.kept[place].stepper = Some((stage.step, stepper));
            time_loop.field.check_bounded(stage.end())?;
            let entries = 2 * grid.nodes().len();
            let state = &time_loop.field.state;
            let values =
                (0..count * entries).map(|index| state.get(index / entries, index % entries));
            let values = values.collect();
            all.push((Snapshot { edges, values }, readings));
        }
        self.time_loop = Some(time_loop);
        Ok(all)
    }
}
