//! The time loop, which every evolution uses: at fixed parameters, adaptive, periodic or in stages.
//!
//! It holds the field, the present time and the particle. Its caller supplies the stepper, and so decides
//! how long the factorisation for a step size is kept.

use std::ops::Deref;
use std::sync::Arc;

use num_complex::Complex64;

use super::clock::Steps;
use super::forcing::{Forcing, SourceSettings, SourceTerms};
use super::stepper::Stepper;
use crate::error::{Error, Result};
use crate::particle::worldline::Trajectory;
use crate::space::at_particle::ParticleWeights;
use crate::space::grid::Grid;
use crate::space::slice::{Pair, ParticleJumps, Slice};
use crate::space::state::State;

/// Where the time loop gets the particle's motion from.
pub trait WorldlineSource {
    /// Makes the motion available between two times. Earlier times will not be asked for again.
    fn cover(&mut self, from: f64, to: f64) -> Result<()>;

    /// The motion, over the times that have been covered.
    fn trajectory(&self) -> &Trajectory;
}

/// A worldline that is integrated along with the field, in bounded memory.
impl WorldlineSource for Trajectory {
    fn cover(&mut self, from: f64, to: f64) -> Result<()> {
        self.forget_before(from)?;
        self.reach(to)
    }

    fn trajectory(&self) -> &Trajectory {
        self
    }
}

/// A worldline that was integrated beforehand, and may be shared.
impl<T: Deref<Target = Trajectory>> WorldlineSource for T {
    fn cover(&mut self, _: f64, _: f64) -> Result<()> {
        Ok(())
    }

    fn trajectory(&self) -> &Trajectory {
        self
    }
}

/// Ψ and Π of some modes on one grid.
pub struct GridField {
    pub grid: Arc<Grid>,
    pub state: State,
}

impl GridField {
    pub fn zeros(grid: Arc<Grid>, modes: usize) -> Self {
        let state = State::on(&grid, modes);
        Self { grid, state }
    }

    /// Reads one field of one mode, given its jumps at the particle if there is one.
    pub fn read<T>(
        &self,
        mode: usize,
        field: usize,
        cut: Option<&ParticleJumps>,
        read: impl FnOnce(Slice<'_>) -> T,
    ) -> T {
        read(Slice {
            basis: &self.grid.basis,
            field: &|node| self.state.of_mode(mode, field, node),
            cut,
        })
    }

    /// Ψ and Π of the reported field of the first mode, at each node.
    pub fn reported(&self) -> Vec<Pair> {
        let nodes = 0..self.grid.nodes().len();
        nodes.map(|node| self.state.at_node(node)).collect()
    }

    /// All the fields of the first mode, node by node.
    pub fn values(&self) -> Vec<Pair> {
        self.state.whole(self.grid.nodes().len())
    }

    /// Fails if the field has overflowed. The time is for the message.
    pub fn check_bounded(&self, time: f64) -> Result<()> {
        match self.state.is_bounded() {
            true => Ok(()),
            false => Err(Error::Computation(format!(
                "the field is not finite by time {time}: the equation or its discretisation is unstable"
            ))),
        }
    }
}

/// A field that advances in time, with or without a particle.
pub struct TimeLoop<W> {
    pub field: GridField,
    /// The steps to come. Their origin is the present time.
    steps: Steps,
    particle: Option<(W, SourceTerms)>,
    /// Whether the particle's source is left out until the next [`Self::restart`].
    is_homogeneous: bool,
    /// What [`Self::rewind`] returns to.
    saved: Option<(Steps, State)>,
}

impl<W: WorldlineSource> TimeLoop<W> {
    /// A loop with a zero field and no particle, at the origin of these steps.
    pub fn new(grid: Arc<Grid>, modes: usize, steps: Steps) -> Self {
        Self {
            field: GridField::zeros(grid, modes),
            steps,
            particle: None,
            is_homogeneous: false,
            saved: None,
        }
    }

    /// Adds the particle. With a coarse grid, the loop also provides for [`Self::double_step`].
    pub fn add_particle(
        &mut self,
        worldline: W,
        source: SourceSettings<'_>,
        coarse: Option<&Arc<Grid>>,
    ) -> Result<()> {
        let mut sources = SourceTerms::new(source, self.steps);
        sources.connect(&self.field.grid, coarse);
        self.particle = Some((worldline, sources));
        self.restart(self.steps)
    }

    /// The present time τ.
    pub fn time(&self) -> f64 {
        self.steps.time(0)
    }

    /// The particle's worldline, if there is a particle.
    pub fn worldline(&mut self) -> Option<&mut W> {
        self.particle.as_mut().map(|(worldline, _)| worldline)
    }

    /// The particle's position and the jumps of one field of one mode, at the present time.
    pub fn cut(&self, mode: usize, field: usize) -> Option<ParticleJumps> {
        let (worldline, sources) = self.particle.as_ref().filter(|_| !self.is_homogeneous)?;
        let position = worldline.trajectory().value(0, self.time());
        Some(ParticleJumps::new(position, &sources.jumps(mode, field)))
    }

    /// For the first field of each mode, Ψ, Π and ∂σΨ at the particle, as the mean of their two one-sided limits.
    pub fn at_particle(&self, modes: usize) -> Option<Vec<[Complex64; 3]>> {
        let mut weights = None;
        let of_mode = |mode: usize| {
            let cut = self.cut(mode, 0)?;
            let weights = weights.get_or_insert_with(|| {
                ParticleWeights::new(&self.field.grid.basis, cut.position, cut.jumps[0].len() - 1)
            });
            let [[psi, slope], [pi, _]] = [0, 1].map(|part| {
                let value = |node: usize| self.field.state.of_mode(mode, 0, node)[part];
                weights.mean(value, &cut.jumps[part])
            });
            Some([psi, pi, slope])
        };
        (0..modes).map(of_mode).collect()
    }

    /// Replaces the field, which may be on another grid, and restarts with these steps.
    pub fn replace_field(&mut self, field: GridField, steps: Steps) -> Result<()> {
        if let Some((_, sources)) = &mut self.particle
            && !Arc::ptr_eq(&field.grid, &self.field.grid)
        {
            sources.connect(&field.grid, None);
        }
        self.field = field;
        self.saved = None;
        self.restart(steps)
    }

    /// Takes the field as that at the origin of these steps, and continues with them.
    pub fn restart(&mut self, steps: Steps) -> Result<()> {
        self.steps = steps;
        self.is_homogeneous = false;
        let Some((worldline, sources)) = &mut self.particle else {
            return Ok(());
        };
        worldline.cover(steps.time(0), steps.time(0))?;
        sources.start(steps, worldline.trajectory())
    }

    /// The same for the homogeneous equation: the particle is left out until the next restart.
    pub fn restart_homogeneous(&mut self, steps: Steps) {
        self.steps = steps;
        self.is_homogeneous = true;
    }

    /// Continues with steps of this many ticks of the clock.
    pub fn set_stride(&mut self, stride: f64) {
        if stride != self.steps.stride {
            self.steps.stride = stride;
            if let Some((_, sources)) = &mut self.particle {
                sources.change_steps(self.steps);
            }
        }
    }

    /// Takes a number of steps, with a stepper that was built for their length.
    pub fn advance(&mut self, stepper: &mut dyn Stepper, count: u64) -> Result<()> {
        for _ in 0..count {
            crate::interrupt::check()?;
            match &mut self.particle {
                Some((worldline, sources)) if !self.is_homogeneous => {
                    let earliest = self.saved.as_ref().map_or(&self.steps, |(steps, _)| steps);
                    worldline.cover(earliest.time(0), sources.time_needed())?;
                    sources.step(worldline.trajectory())?;
                    stepper.step(&mut self.field.state, Some(&sources.forcing(0, 0)));
                }
                _ => stepper.step(&mut self.field.state, None),
            }
            self.steps.origin += self.steps.stride;
        }
        Ok(())
    }

    /// For step doubling: the forcing of the last two steps taken as one, on this loop's grid and on the coarse one.
    pub fn double_step(&self) -> [Option<Forcing<'_>>; 2] {
        let sources = self.particle.as_ref().map(|(_, sources)| sources);
        [(0, 1), (1, 0)].map(|(grid, multiple)| Some(sources?.forcing(grid, multiple)))
    }

    /// Saves the present time and field. The worldline is kept from here until the next save.
    pub fn save(&mut self) {
        match &mut self.saved {
            Some((steps, state)) => {
                *steps = self.steps;
                state.data.copy_from_slice(&self.field.state.data);
            }
            None => self.saved = Some((self.steps, self.field.state.clone())),
        }
    }

    /// Returns to the last [`Self::save`], if there was one on this grid.
    pub fn rewind(&mut self) -> Result<()> {
        let Some((steps, state)) = &self.saved else {
            return Ok(());
        };
        self.field.state.data.copy_from_slice(&state.data);
        self.restart(*steps)
    }

    /// Moves the field of each mode to another grid, and restarts with these steps. Values are interpolated on their
    /// own side of the particle; where elements merge they are projected, which avoids aliasing.
    pub fn remesh(&mut self, grid: Arc<Grid>, modes: usize, steps: Steps) -> Result<()> {
        let fields = grid.shape.fields;
        let mut state = State::on(&grid, modes);
        let merged = (self.cut(0, 0)).map_or(Vec::new(), |cut| {
            grid.projections_from(&self.field.grid, cut.position)
        });
        for (mode, field) in (0..modes).flat_map(|mode| (0..fields).map(move |field| (mode, field)))
        {
            let entry = |node: usize, part: usize| 2 * (node * fields + field) + part;
            let cut = self.cut(mode, field);
            self.field.read(mode, field, cut.as_ref(), |slice| {
                for (node, [psi, pi]) in slice.on(grid.nodes()).into_iter().enumerate() {
                    state.set(mode, entry(node, 0), psi);
                    state.set(mode, entry(node, 1), pi);
                }
                for (element, part) in merged.iter().flat_map(|one| [(one, 0), (one, 1)]) {
                    for (node, value) in element.project(|node| (slice.field)(node)[part]) {
                        state.set(mode, entry(node, part), value);
                    }
                }
            });
        }
        self.replace_field(GridField { grid, state }, steps)
    }
}
