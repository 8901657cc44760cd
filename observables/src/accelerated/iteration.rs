//! The loop between the field and the worldline, closed by Picard iteration on a moving window.
//!
//! A pass integrates the worldline under the present spline of the force, evolves the field along it, and fits the
//! spline again. The first stages of the window are accepted once their force has stopped changing.

use std::f64::consts::TAU;
use std::sync::Arc;

use discotex_solvers::engine::{Equation, ForcedMotion, Piece, SwitchOn, Trajectory, horner};
use discotex_solvers::{Error, Result};
use serde::{Deserialize, Serialize};

use super::accuracy::Accuracy;
use super::field::{Evolved, Force, Sample, slice_factors};
use super::history::History;
use super::multipole::Snapshot;
use super::spline::{Components, DEGREE, Spline, TERMS};
use super::stage::{INTERVALS, Planner, Stage};
use crate::self_force::charge::Charge;

/// The stages in the window, and those at its end that only inform the fit of the others.
const WINDOW: usize = 12;
const LOOKAHEAD: usize = 4;
/// The stages beyond the window that are laid out for their knots.
const FOR_KNOTS: usize = DEGREE.div_ceil(INTERVALS);
/// The most passes that one stage may take.
const MOST_PASSES: u32 = 40;
/// A change of the force below this fraction of the error of its sum over l is noise.
const OF_SUM_ERROR: f64 = 0.3;
/// The size of a spline whose coefficients alternate between 1 and −1.
const ALTERNATING: f64 = 0.054;
/// Each pass that accepts nothing widens the allowed change, by up to this factor, as rounding may be its limit.
const MOST_PATIENCE: f64 = 10.0;
/// The time step is at most this fraction of the ramp.
const OF_RAMP: f64 = 1.0 / 24.0;
/// The hand-over to a geodesic keeps its time while the particle's depth then is within this of the aim.
const HANDOVER_BAND: f64 = 0.04;
/// The path is followed to this depth, and extrapolated from there to the horizon.
const AT_HORIZON: f64 = 1.0 - 1e-5;
/// The ringdown lasts this many horizon radii, and its meshes resolve the waves out to this depth.
const RINGDOWN: f64 = 100.0;
const RINGING_DEPTH: f64 = 0.5;
/// The steps of one stage of the ringdown, and how much longer they are once the particle is gone.
const RINGDOWN_STEPS: usize = 64;
const LONGER_STEPS: f64 = 2.0;

/// What the particle is asked to do.
#[derive(Clone, Copy)]
pub struct Drive {
    pub coupling: f64,
    pub ramp: f64,
    /// The last t.
    pub to: f64,
}

/// Why an evolution has stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Ending {
    /// It has reached the last time, or the end of the ringdown.
    Complete,
    /// The force does not exist beyond this.
    NoForce,
}

/// All that an evolution needs in order to go on.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct State {
    /// The first τ of the window. There the particle has this state, which ends with its mass, and its φ lacks so
    /// many turns.
    tau: f64,
    particle: Vec<f64>,
    turns: f64,
    field: Vec<Snapshot>,
    spline: Spline,
    stages: Vec<Stage>,
    /// The passes since a stage was accepted.
    passes: u32,
    /// The τ from which a plunging particle follows a geodesic.
    handover: Option<f64>,
    /// The last stage, once the window has reached that time.
    ringing: Option<Stage>,
    pub history: History,
    /// The φ at which the particle crosses the horizon.
    pub crossing: Option<f64>,
    pub ending: Option<Ending>,
}

pub struct Iteration<'a> {
    charge: &'a Charge,
    pub accuracy: Accuracy,
    drive: Drive,
    motion: ForcedMotion,
    force: Box<dyn Force + 'a>,
    pub state: State,
}

impl State {
    /// For a particle of unit mass in this state at τ, with this field.
    pub fn new(
        charge: &Charge,
        accuracy: &Accuracy,
        tau: f64,
        particle: &[f64],
        field: Vec<Snapshot>,
    ) -> Self {
        let spacing =
            accuracy.knot_spacing * charge.equation.radius(particle[0]) / charge.chart.lapse;
        Self {
            tau,
            particle: [particle, &[1.0]].concat(),
            turns: 0.0,
            field,
            spline: Spline::new(tau, spacing),
            stages: Vec::new(),
            passes: 0,
            handover: None,
            ringing: None,
            history: History::default(),
            crossing: None,
            ending: None,
        }
    }

    /// The τ up to which it has been accepted.
    pub fn time(&self) -> f64 {
        self.ringing.map_or(self.tau, |stage| stage.end())
    }

    /// The particle's last accepted state.
    pub fn particle(&self) -> &[f64] {
        &self.particle[..self.particle.len() - 1]
    }
}

/// The state, with the mass, on some pieces of a worldline.
fn state_on(pieces: &[Piece], tau: f64) -> Vec<f64> {
    let piece = Piece::at(pieces, tau);
    piece
        .taylor
        .iter()
        .map(|terms| horner(terms, tau - piece.span[0]))
        .collect()
}

impl<'a> Iteration<'a> {
    pub fn new(
        charge: &'a Charge,
        accuracy: Accuracy,
        drive: Drive,
        force: Box<dyn Force + 'a>,
        state: State,
    ) -> Result<Self> {
        let ramp = SwitchOn {
            start: 0.0,
            duration: drive.ramp,
        };
        Ok(Self {
            motion: ForcedMotion::new(&charge.equation, TERMS, drive.coupling, ramp)?,
            charge,
            accuracy,
            drive,
            force,
            state,
        })
    }

    /// Does one pass, or a part of the ringdown.
    pub fn advance(&mut self) -> Result<()> {
        match self.state.ringing {
            Some(last) => self.ring_down(last),
            None => self.pass(),
        }
    }

    /// The worldline under the present force from the start of the window, up to a time or a depth.
    fn integrate(&self, end: f64, depth: f64) -> Result<Vec<Piece>> {
        let mut tau = self.state.tau;
        let mut particle = self.state.particle.clone();
        let mut pieces = Vec::new();
        while pieces.is_empty() || tau < end && self.charge.chart.depth(particle[0]) < depth {
            let (force, knot) = self.state.spline.taylor(tau);
            let piece = self
                .motion
                .step(&mut particle, [tau, knot.min(end)], &force)?;
            tau = piece.span[1];
            pieces.push(piece);
        }
        Ok(pieces)
    }

    /// Those pieces, and a geodesic after them.
    fn trajectory(&self, pieces: &[Piece]) -> Result<Trajectory> {
        let mut equation: Equation = self.charge.equation.clone();
        equation.problem = equation.problem.on_pieces(pieces.into());
        let mut trajectory = Trajectory::from_start(&equation)?;
        trajectory.reach(pieces[pieces.len() - 1].span[1])?;
        Ok(trajectory)
    }

    fn geodesic(&self) -> Result<Trajectory> {
        let State { tau, .. } = self.state;
        Trajectory::through(&self.charge.equation, tau, self.state.particle(), tau)
    }

    /// Fills the window with stages, along the path that the force so far predicts.
    fn fill_window(&mut self) -> Result<()> {
        let intervals = self.state.spline.intervals();
        if intervals == WINDOW * INTERVALS {
            return Ok(());
        }
        let mut prediction = match intervals / INTERVALS {
            0 => self.geodesic()?,
            count => self.trajectory(
                &self.integrate(self.state.stages[count - 1].end(), self.accuracy.handover)?,
            )?,
        };
        let planner = Planner {
            charge: self.charge,
            accuracy: &self.accuracy,
            lmax: self.accuracy.lmax,
        };
        let State {
            stages,
            spline,
            tau,
            ..
        } = &mut self.state;
        while stages.len() < WINDOW + FOR_KNOTS {
            let start = stages.last().map_or(*tau, Stage::end);
            prediction.reach(start)?;
            let is_ramping =
                prediction.is_whole(start) && prediction.value(1, start) < self.drive.ramp;
            let longest = if is_ramping {
                OF_RAMP * self.drive.ramp / self.charge.chart.lapse
            } else {
                f64::INFINITY
            };
            let stage = planner.stage(&mut prediction, start, longest, stages.last())?;
            spline.add_knots(stage.end(), INTERVALS);
            stages.push(stage);
        }
        spline.extend(WINDOW * INTERVALS);
        Ok(())
    }

    /// The end of a step at which a plunging particle is at about the depth of the hand-over, if there is one.
    fn find_handover(&self, pieces: &[Piece]) -> Option<f64> {
        let end = pieces[pieces.len() - 1].span[1];
        let excess = |tau: f64| {
            self.charge
                .chart
                .depth(Piece::at(pieces, tau).value(0, tau))
                - self.accuracy.handover
        };
        let kept = self
            .state
            .handover
            .filter(|&tau| tau <= end && excess(tau).abs() < HANDOVER_BAND);
        let times = self
            .state
            .stages
            .iter()
            .flat_map(|stage| (1..=stage.steps).map(|step| stage.time(step)));
        let nearest = times
            .take_while(|tau| *tau <= end)
            .min_by(|a, b| excess(*a).abs().total_cmp(&excess(*b).abs()));
        kept.or(nearest.filter(|_| excess(end) > 0.0))
    }

    /// The trial worldline of this pass, and the stages along it.
    fn trial(&mut self) -> Result<(Vec<Piece>, Arc<Trajectory>, Vec<Stage>)> {
        let end = self.state.stages[WINDOW - 1].end();
        let mut pieces = self.integrate(end, self.accuracy.handover + HANDOVER_BAND)?;
        self.state.handover = self.find_handover(&pieces);
        let end = self.state.handover.unwrap_or(end);
        pieces.retain(|piece| piece.span[0] < end);
        pieces
            .last_mut()
            .into_iter()
            .for_each(|last| last.span[1] = end);
        let trajectory = self.trajectory(&pieces)?;
        let planner = Planner {
            charge: self.charge,
            accuracy: &self.accuracy,
            lmax: self.accuracy.lmax,
        };
        let mut stages = Vec::new();
        for stage in self
            .state
            .stages
            .iter_mut()
            .take_while(|stage| stage.start < end)
        {
            planner.revise(stage, &trajectory, end);
            let mut used = *stage;
            used.steps = stage
                .steps
                .min(((end - stage.start) / stage.step).round() as usize);
            stages.push(used);
        }
        Ok((pieces, Arc::new(trajectory), stages))
    }

    /// The factors that make F_t, F_σ and F_φ comparable, at a state of the particle.
    fn scales(&self, state: &[f64]) -> Result<Components> {
        let [_, on_r] = slice_factors(self.charge, state)?;
        Ok([
            1.0,
            on_r.abs().recip(),
            self.charge.equation.radius(state[0]).recip(),
        ])
    }

    /// The number of stages from the first whose force has converged, given the new coefficients.
    fn converged(
        &self,
        fitted: &[Components],
        evolved: &[Evolved],
        trajectory: &Trajectory,
    ) -> Result<usize> {
        let mut size = 0.0_f64;
        let mut each = Vec::new();
        for Evolved { samples, .. } in evolved {
            let scales = self.scales(&trajectory.state(samples[samples.len() / 2].tau))?;
            let norm = move |values: &[f64]| {
                (0..3)
                    .map(|i| (scales[i] * values[i]).abs())
                    .fold(0.0, f64::max)
            };
            let most = |part: fn(&Sample) -> &[f64; 4]| {
                samples
                    .iter()
                    .map(|one| norm(&part(one)[1..]))
                    .fold(0.0, f64::max)
            };
            size = size.max(most(|one| &one.force));
            each.push((norm, most(|one| &one.errors)));
        }
        let pairs = fitted.iter().zip(&self.state.spline.coefficients);
        let changes: Vec<_> = pairs
            .map(|(new, old)| [0, 1, 2].map(|i| new[i] - old[i]))
            .collect();
        let patience = f64::from(self.state.passes).clamp(1.0, MOST_PATIENCE);
        let is_converged = |index: &usize| {
            // A coefficient is centred on the stage after the one that it is the last to reach.
            let (norm, _) = &each[(index + 1).min(each.len() - 1)];
            let error = each[*index..]
                .iter()
                .take(1 + FOR_KNOTS)
                .map(|own| own.1)
                .fold(0.0, f64::max);
            let allowed = (self.accuracy.iteration * size).max(OF_SUM_ERROR * error) * patience;
            let reached = changes
                .windows(3)
                .skip(index * INTERVALS)
                .take(INTERVALS + DEGREE - 1);
            // Coefficients that alternate in sign hardly change the spline.
            let change = |three: &[Components]| {
                let mean =
                    norm(&[0, 1, 2].map(|i| (three[0][i] + 2.0 * three[1][i] + three[2][i]) / 4.0));
                mean.max(ALTERNATING * norm(&three[1]))
            };
            let change = reached.map(change).fold(0.0, f64::max);
            change <= allowed
        };
        Ok((0..each.len()).take_while(is_converged).count())
    }

    fn pass(&mut self) -> Result<()> {
        self.fill_window()?;
        let (pieces, trajectory, stages) = self.trial()?;
        let evolved = self.force.along(&self.state.field, &stages, &trajectory)?;
        let samples = evolved.iter().flat_map(|own| &own.samples);
        let mut data: Vec<_> = samples
            .map(|one| (one.tau, [1, 2, 3].map(|i| one.force[i])))
            .collect();
        data.dedup_by_key(|(tau, _)| *tau);
        if data.len() <= TERMS {
            self.state.ending = Some(Ending::NoForce);
            return Ok(());
        }
        let fitted = self.state.spline.fit(&data)?;
        let is_cut_short = data[data.len() - 1].0 < stages[stages.len() - 1].end();
        let converged = self.converged(&fitted, &evolved, &trajectory)?;
        // The stages before a final time are accepted together, as they all rest on the same last data.
        let is_final =
            (is_cut_short || self.state.handover.is_some()) && converged == evolved.len();
        let accepted = match is_final {
            true => converged,
            false => converged.min(evolved.len().saturating_sub(LOOKAHEAD)),
        };
        self.state.passes = if accepted > 0 {
            0
        } else {
            self.state.passes + 1
        };
        if self.state.passes >= MOST_PASSES
            || fitted.as_flattened().iter().any(|value| !value.is_finite())
        {
            return Err(Error::Computation(format!(
                "the iteration between the field and the worldline does not contract at t = {:.1}; try a smaller coupling",
                self.state.particle[1]
            )));
        }
        if is_final && !is_cut_short {
            self.state.crossing = Some(self.crossing()?);
            let u = self.charge.chart.decay_coordinate(RINGING_DEPTH);
            self.state.ringing = Some(stages[stages.len() - 1].down_to_horizon(u));
        }
        let kept = if accepted > 0 {
            accepted * INTERVALS + DEGREE
        } else {
            0
        };
        self.state.spline.coefficients[kept..].copy_from_slice(&fitted[kept..]);
        self.accept(evolved.into_iter().take(accepted), &pieces);
        if is_final && is_cut_short {
            self.state.ending.get_or_insert(Ending::NoForce);
        }
        Ok(())
    }

    /// Moves the window past some stages, and records them.
    fn accept(&mut self, evolved: impl Iterator<Item = Evolved>, pieces: &[Piece]) {
        let azimuth = self.charge.azimuth;
        let state = &mut self.state;
        for Evolved { field, samples } in evolved {
            for sample in &samples {
                state.tau = sample.tau;
                state.particle = state_on(pieces, sample.tau);
                let mut whole = state.particle.clone();
                whole[azimuth] += TAU * state.turns;
                state.history.add(sample, &whole);
            }
            state.field = field;
            state.stages.remove(0);
            state.spline.advance(INTERVALS);
        }
        // A large φ would lose the digits that the sum over l needs.
        let turns = (state.particle[azimuth] / TAU).round();
        state.particle[azimuth] -= TAU * turns;
        state.turns += turns;
        if state.history.covers(self.drive.to) {
            state.ending = Some(Ending::Complete);
        }
    }

    /// φ at the horizon, with the force continued beyond the hand-over by its spline.
    fn crossing(&self) -> Result<f64> {
        let pieces = self.integrate(f64::MAX, AT_HORIZON)?;
        let last = &pieces[pieces.len() - 1].taylor;
        let rest = (self.charge.chart.sigma(1.0) - last[0][0]) / last[0][1];
        let phi = &last[self.charge.azimuth];
        Ok(phi[0] + rest * phi[1] + TAU * self.state.turns)
    }

    /// Evolves one stage of the field while the particle falls through the horizon, or after that.
    fn ring_down(&mut self, last: Stage) -> Result<()> {
        let Charge {
            chart, equation, ..
        } = self.charge;
        let mut trajectory = self.geodesic()?;
        trajectory.reach(last.end())?;
        let is_gone = |tau: f64| trajectory.exit().is_some_and(|exit| exit < tau);
        let is_first_without = is_gone(last.end()) && !is_gone(last.start);
        let stage = last.repeated(
            last.step * if is_first_without { LONGER_STEPS } else { 1.0 },
            RINGDOWN_STEPS,
        );
        trajectory.reach(stage.end())?;
        let evolved = self
            .force
            .radiation(&self.state.field, &[stage], &Arc::new(trajectory))?;
        let duration = RINGDOWN * equation.radius(chart.sigma(1.0)) / chart.lapse;
        let is_over = stage.end() >= self.state.tau + duration
            || chart.retarded(stage.end()) >= self.drive.to;
        if evolved.is_empty() || is_over {
            self.state.ending = Some(Ending::Complete);
        }
        for Evolved { field, samples } in evolved {
            samples
                .iter()
                .for_each(|sample| self.state.history.add_radiation(sample));
            self.state.field = field;
        }
        self.state.ringing = Some(stage);
        Ok(())
    }
}
