//! Evolution on a fixed grid with a fixed time step.

pub mod settings;
pub mod start;

use std::sync::Arc;

use num_complex::Complex64;

use self::settings::{ControlFactors, Settings};
use self::start::Start;
use crate::error::Result;
use crate::numbers::vectors::vectorised;
use crate::particle::jumps::JumpTable;
use crate::particle::worldline::Trajectory;
use crate::problem::Problem;
use crate::problem::defaults::{GridKind, StepperKind};
use crate::problem::equation::Equation;
use crate::problem::exact::ExactField;
use crate::problem::kernel::Side;
use crate::space::grid::{Grid, default_edges};
use crate::space::interpolate::{Basis, Sample};
use crate::space::slice::{Pair, ParticleJumps, Slice};
use crate::space::state::State;
use crate::time::stepper::{self, Stepper, stability_limit};
use crate::time::time_loop::{GridField, TimeLoop, WorldlineSource};
use crate::{limits, require};

/// The number of steps between checks for overflow.
const CHECK_EVERY: u64 = 64;

/// What a caller knows about a problem that the runtime does not.
#[derive(Clone, Debug, Default)]
pub struct Hints {
    /// The elements' edges.
    pub edges: Option<Vec<f64>>,
    /// ω, if the particle stays at one σ and its source goes as exp(−iωτ).
    pub frequency: Option<f64>,
    /// The nodes of the settings' initial data, if they are not the grid's own.
    pub initial_basis: Option<Basis>,
}

/// A field that is being evolved in the problem's time coordinate τ, on a fixed grid with a fixed step.
pub struct Evolution {
    equation: Equation,
    factors: ControlFactors,
    stepper: Box<dyn Stepper>,
    time_loop: TimeLoop<Trajectory>,
    monochromatic: Option<Monochromatic>,
    steps_taken: u64,
    /// Whether the problem's exact solution is that of this evolution.
    comparable: bool,
    warnings: Vec<String>,
}

/// The source of a particle at rest that goes as exp(−iωτ). Once it is fully on, each step adds the same
/// response to the homogeneous step, up to a phase, so no jumps need be evaluated.
struct Monochromatic {
    /// ω times the step.
    phase_per_step: f64,
    /// The first step that begins after the switch-on.
    first_step: u64,
    /// At full strength: the result of step 0 from a zero field, and the jumps as that step begins.
    response: State,
    cut: Option<ParticleJumps>,
}

impl Monochromatic {
    fn phase(&self, steps: u64) -> Complex64 {
        Complex64::cis(-self.phase_per_step * steps as f64)
    }
}

impl Problem {
    /// The jumps of ∂τᵏ ∂σᵐ Ψ at the time τ = `at`, for m ≤ `jumps` and k ≤ `time_jumps`.
    pub fn jumps(&self, at: f64, jumps: usize, time_jumps: usize) -> Result<JumpTable> {
        require!(
            jumps <= limits::JUMPS,
            "{jumps} jumps are more than the limit of {}",
            limits::JUMPS
        );
        require!(
            time_jumps <= limits::TIME_JUMPS,
            "{time_jumps} time jumps are more than the limit of {}",
            limits::TIME_JUMPS
        );
        JumpTable::with_errors(&Equation::new(self)?, at, jumps, time_jumps)
    }

    /// Sets up an evolution, without taking a step.
    pub fn evolution(&self, settings: &Settings) -> Result<Evolution> {
        Evolution::new(
            &Equation::checked(self, !settings.source_free)?,
            settings,
            &Hints::default(),
        )
    }
}

impl Evolution {
    #[doc(hidden)]
    pub fn new(equation: &Equation, settings: &Settings, hints: &Hints) -> Result<Self> {
        let mut factors = settings.resolve(equation)?;
        let grid = Arc::new(grid(equation, &factors, hints)?);
        factors.nodes = grid.nodes().len() - 1;
        let schemes = equation.problem.schemes();
        let scheme = schemes.find(factors.stepper, factors.order)?;
        if factors.stepper == StepperKind::Rex {
            let limit = rounded_down(stability_limit(&grid, scheme, factors.to - factors.from)?);
            if settings.dt.is_none() && factors.dt > 0.9 * limit {
                let stable = Settings {
                    dt: Some(0.9 * limit),
                    ..settings.clone()
                }
                .resolve(equation)?;
                (factors.dt, factors.steps) = (stable.dt, stable.steps);
            }
            require!(
                factors.dt <= limit * (1.0 + 1e-9),
                "a step of {:.4e} is unstable for RK{} on this grid, from time {} on; \
                 the largest stable step is {limit:.2e}",
                factors.dt,
                factors.order,
                factors.from
            );
        }
        let start = Start::new(equation, settings, &factors, hints.initial_basis.as_ref())?;
        let mut stepper = stepper::build(factors.stepper, &grid, scheme, factors.dt)?;
        let mut warnings = Vec::new();
        if factors.stepper == StepperKind::Tex {
            let error = stepper::rounding_error(&mut *stepper, &grid, scheme, factors.dt)?;
            if error > 1e-10 {
                warnings.push(format!(
                    "at a step of {:.3e} the matrices of DiscoTEX lose digits (an error of {error:.0e} \
                     in one step); shorten the step, lower the order or use the stepper imp",
                    factors.dt
                ));
            }
        }
        let time_loop = |factors: &ControlFactors| -> Result<TimeLoop<Trajectory>> {
            let mut time_loop = TimeLoop::new(grid.clone(), 1, factors.clock().steps_from(0));
            if start.is_sourced {
                let worldline = Trajectory::new(equation, factors.from)?;
                time_loop.add_particle(
                    worldline,
                    factors.source(&[&equation.problem], scheme),
                    None,
                )?;
            }
            Ok(time_loop)
        };
        let mut monochromatic = None;
        if let Some(frequency) = hints.frequency
            && start.is_sourced
            && equation.shape().size() == 1
        {
            let mut one_step = time_loop(&ControlFactors {
                to: factors.from + factors.dt,
                steps: 1,
                switch_on: 0.0,
                ..factors
            })?;
            let cut = one_step.cut(0, equation.problem.shown);
            one_step.advance(&mut *stepper, 1)?;
            monochromatic = Some(Monochromatic {
                phase_per_step: frequency * factors.dt,
                first_step: (factors.switch_on / factors.dt).ceil() as u64,
                response: one_step.field.state,
                cut,
            });
        }
        let mut evolution = Self {
            equation: equation.clone(),
            factors,
            stepper,
            time_loop: time_loop(&factors)?,
            monochromatic,
            steps_taken: 0,
            comparable: start.is_comparable,
            warnings,
        };
        evolution.restore(0, &start.on(evolution.nodes(), evolution.cut().as_ref())?)?;
        Ok(evolution)
    }

    /// Takes up to `steps` more steps, stopping at the last time.
    pub fn advance(&mut self, steps: u64) -> Result<()> {
        let last = self.steps_taken + steps.min(self.factors.steps - self.steps_taken);
        while self.steps_taken < last {
            match &self.monochromatic {
                Some(source) if self.steps_taken >= source.first_step => {
                    self.time_loop
                        .restart_homogeneous(self.factors.clock().steps_from(self.steps_taken));
                    self.time_loop.advance(&mut *self.stepper, 1)?;
                    let phase = source.phase(self.steps_taken);
                    let state = &mut self.time_loop.field.state;
                    vectorised(
                        #[inline(always)]
                        || state.add_scaled(&source.response, phase),
                    );
                }
                _ => self.time_loop.advance(&mut *self.stepper, 1)?,
            }
            self.steps_taken += 1;
            if self.steps_taken.is_multiple_of(CHECK_EVERY) || self.steps_taken == last {
                self.time_loop.field.check_bounded(self.time())?;
            }
        }
        Ok(())
    }

    /// Takes all remaining steps.
    pub fn finish(&mut self) -> Result<()> {
        self.advance(u64::MAX)
    }

    /// Continues from the field that an evolution with the same inputs had after `steps_taken` steps. The
    /// results are bit for bit those of an uninterrupted evolution.
    #[doc(hidden)]
    pub fn restore(&mut self, steps_taken: u64, field: &[[Complex64; 2]]) -> Result<()> {
        let nodes = self.nodes().len();
        require!(
            field.len() == nodes * self.equation.fields(),
            "the field has {} nodes, but the grid has {nodes}",
            field.len()
        );
        require!(
            field.as_flattened().iter().all(|z| z.is_finite()),
            "the field is not finite"
        );
        require!(
            (self.steps_taken..=self.factors.steps).contains(&steps_taken),
            "step {steps_taken} is not among those still to come"
        );
        self.time_loop.field.state.fill(field);
        self.steps_taken = steps_taken;
        self.time_loop
            .restart(self.factors.clock().steps_from(steps_taken))
    }

    /// The numerical parameters in use.
    pub fn factors(&self) -> &ControlFactors {
        &self.factors
    }

    /// Warnings about accuracy that arose during the set-up.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The number of steps so far.
    pub fn steps_taken(&self) -> u64 {
        self.steps_taken
    }

    /// The present time τ.
    pub fn time(&self) -> f64 {
        self.factors.clock().time(self.steps_taken as f64)
    }

    /// The nodes' σ, increasing.
    pub fn nodes(&self) -> &[f64] {
        self.time_loop.field.grid.nodes()
    }

    /// Ψ and Π at each node. A node that the particle sits on holds the limit from below.
    pub fn field(&self) -> Vec<[Complex64; 2]> {
        self.time_loop.field.reported()
    }

    /// The same for every field, node by node.
    #[doc(hidden)]
    pub fn whole(&self) -> Vec<[Complex64; 2]> {
        self.time_loop.field.values()
    }

    #[doc(hidden)]
    pub fn of_field(&self, field: usize, node: usize) -> [Complex64; 2] {
        self.time_loop.field.state.of_field(field, node)
    }

    #[doc(hidden)]
    pub fn at_node(&self, node: usize) -> [Complex64; 2] {
        self.time_loop.field.state.at_node(node)
    }

    /// The particle's σ, if there is a particle and it has not left the domain.
    pub fn particle_position(&self) -> Option<f64> {
        let position = self.cut()?.position;
        let is_inside = self.equation.check_position(position).is_ok();
        is_inside.then_some(position)
    }

    /// The field at a position, interpolated on its own side of the particle.
    pub fn sample(&self, position: f64) -> Result<Sample> {
        self.equation.check_position(position)?;
        Ok(self.read(|slice| slice.sample(position, None)))
    }

    /// The field's limit at the particle from one side, if there is a particle.
    pub fn limit(&self, side: Side) -> Option<Sample> {
        let position = self.particle_position()?;
        Some(self.read(|slice| slice.sample(position, Some(side))))
    }

    #[doc(hidden)]
    pub fn basis(&self) -> &Basis {
        &self.time_loop.field.grid.basis
    }

    #[doc(hidden)]
    pub fn cut(&self) -> Option<ParticleJumps> {
        match &self.monochromatic {
            Some(source) if self.steps_taken >= source.first_step => {
                let phase = source.phase(self.steps_taken);
                let mut cut = source.cut.clone()?;
                cut.jumps
                    .iter_mut()
                    .flatten()
                    .for_each(|jump| *jump *= phase);
                Some(cut)
            }
            _ => self.time_loop.cut(0, self.equation.problem.shown),
        }
    }

    /// Reads something from the present slice.
    #[doc(hidden)]
    pub fn read<T>(&self, read: impl FnOnce(Slice<'_>) -> T) -> T {
        let field = &self.time_loop.field;
        field.read(0, field.state.shape.shown, self.cut().as_ref(), read)
    }

    /// The exact Ψ and Π of each field at each node now, if the problem states a solution of this evolution.
    #[doc(hidden)]
    pub fn exact_field(&self) -> Result<Option<Vec<[Complex64; 2]>>> {
        let equation = &self.equation;
        let particle = self.cut().map(|cut| cut.position);
        let field = || ExactField::new(equation).on(equation, self.time(), self.nodes(), particle);
        self.comparable.then(field).transpose()
    }

    /// The largest |Ψ − exact| over the nodes now, if there is an exact solution to compare with.
    pub fn max_error(&self) -> Result<Option<f64>> {
        let largest = |exact: Vec<_>| largest_error(&self.equation, &self.field(), &exact);
        Ok(self.exact_field()?.map(largest))
    }

    /// The energy on the slice, for a source-free field on elements.
    #[doc(hidden)]
    pub fn energy(&self) -> Option<f64> {
        let GridField { grid, state } = &self.time_loop.field;
        let energies = state
            .data
            .chunks(state.stride)
            .map(|column| grid.energy(column));
        energies
            .sum::<Option<f64>>()
            .filter(|_| self.cut().is_none())
    }
}

/// The largest |Ψ − exact| of the reported field, given the exact values of all fields.
pub fn largest_error(equation: &Equation, values: &[Pair], exact: &[Pair]) -> f64 {
    let reported = exact[equation.problem.shown..]
        .iter()
        .step_by(equation.fields());
    let errors = values
        .iter()
        .zip(reported)
        .map(|(a, b)| (a[0] - b[0]).norm());
    errors.fold(0.0, f64::max)
}

fn grid(equation: &Equation, factors: &ControlFactors, hints: &Hints) -> Result<Grid> {
    let ControlFactors { nodes, degree, .. } = *factors;
    match (factors.grid, &hints.edges) {
        (GridKind::Chebyshev, _) => Grid::chebyshev(equation, nodes),
        (GridKind::FiniteDifference, _) => Grid::finite_difference(equation, nodes, degree),
        (GridKind::Elements, Some(edges)) => Grid::elements(equation, edges, degree),
        (GridKind::Elements, None) => {
            // For a longer run, the particle's range is estimated over the problem's default duration.
            let length = (factors.to - factors.from).min(equation.time[1] - equation.time[0]);
            let range = visited(equation, factors.from, length);
            let edges = default_edges(equation, nodes / degree, range);
            Grid::elements(equation, &edges, degree)
        }
    }
}

/// The range of σ that the particle visits, as far as its worldline can be integrated; without a particle, the
/// midpoint.
fn visited(equation: &Equation, from: f64, length: f64) -> [f64; 2] {
    let [low, high] = equation.space;
    let mut range = [low.midpoint(high); 2];
    if let Ok(mut trajectory) = Trajectory::new(equation, from) {
        for tau in (0..=64).map(|i| from + length * f64::from(i) / 64.0) {
            if trajectory.cover(tau, tau).is_err() {
                break;
            }
            let sigma = trajectory.value(0, tau).clamp(low, high);
            range = [range[0].min(sigma), range[1].max(sigma)];
        }
    }
    range
}

/// x rounded down to three significant digits, so that the limit printed in a message is itself allowed.
fn rounded_down(x: f64) -> f64 {
    let unit = 10_f64.powf(x.log10().floor() - 2.0);
    (x / unit).floor() * unit
}
