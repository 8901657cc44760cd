//! The numerical parameters (the paper's "control factors"): those requested, the problem file's defaults, and
//! those used.

use num_complex::Complex64;

use crate::error::Result;
use crate::particle::jumps::SwitchOn;
use crate::problem::Problem;
use crate::problem::defaults::{GridKind, StepperKind};
use crate::problem::equation::Equation;
use crate::problem::scheme::Scheme;
use crate::time::SourceSettings;
use crate::time::clock::Clock;
use crate::{limits, require};

/// What to ask of an evolution. Whatever is left as `None` comes from the problem file, or is chosen to fit the rest.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// The grid.
    pub grid: Option<GridKind>,
    /// N, for N + 1 nodes.
    pub nodes: Option<usize>,
    /// The degree of an element, or the order of finite differences.
    pub degree: Option<usize>,
    /// The highest derivative whose jump is kept.
    pub jumps: Option<usize>,
    /// The stepper.
    pub stepper: Option<StepperKind>,
    /// The stepper's order. A Hermite rule of odd order is L-stable, and damps stiff modes.
    pub order: Option<usize>,
    /// The longest step, which is shortened to end at `to`.
    pub dt: Option<f64>,
    /// The initial time τ.
    pub from: Option<f64>,
    /// The final time τ.
    pub to: Option<f64>,
    /// The time over which the source rises smoothly from zero; zero for no switch-on.
    pub switch_on: Option<f64>,
    /// Leaves the particle out.
    pub source_free: bool,
    /// Ψ and Π at each node, in place of the problem's own initial data.
    pub initial: Option<Vec<[Complex64; 2]>>,
}

/// The numerical parameters that an evolution uses. The fields are as in [`Settings`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub struct ControlFactors {
    pub grid: GridKind,
    pub nodes: usize,
    pub degree: usize,
    pub jumps: usize,
    pub stepper: StepperKind,
    pub order: usize,
    pub dt: f64,
    pub from: f64,
    pub to: f64,
    pub switch_on: f64,
    /// The number of steps.
    pub steps: u64,
}

impl ControlFactors {
    #[doc(hidden)]
    pub fn clock(&self) -> Clock {
        let &Self {
            from, to, steps, ..
        } = self;
        Clock { from, to, steps }
    }

    /// The window that switches the source on, if there is one.
    #[doc(hidden)]
    pub fn switch_on_window(&self) -> Option<SwitchOn> {
        let start = self.from;
        let duration = self.switch_on;
        (duration > 0.0).then_some(SwitchOn { start, duration })
    }

    /// The particle's source at these parameters.
    #[doc(hidden)]
    pub fn source<'a>(
        &self,
        modes: &'a [&'a Problem],
        scheme: &'static Scheme,
    ) -> SourceSettings<'a> {
        SourceSettings {
            modes,
            scheme,
            jumps: self.jumps,
            switch_on: self.switch_on_window(),
            is_untruncated: false,
        }
    }
}

impl Settings {
    /// Whether any parameter of the grid or the time steps is given.
    #[doc(hidden)]
    pub fn names_a_factor(&self) -> bool {
        let counts = [self.nodes, self.degree, self.jumps, self.order];
        counts.iter().any(Option::is_some)
            || self.grid.is_some()
            || self.stepper.is_some()
            || self.dt.is_some()
    }

    /// The grid that these settings name or imply. A number of nodes alone, or DiscoTEX, means
    /// Chebyshev, as in the paper.
    #[doc(hidden)]
    pub fn implied_grid(&self) -> Option<GridKind> {
        let dense = self.nodes.is_some() || self.stepper == Some(StepperKind::Tex);
        let chebyshev = (dense && self.degree.is_none()).then_some(GridKind::Chebyshev);
        self.grid
            .or(self.degree.map(|_| GridKind::Elements))
            .or(chebyshev)
    }

    /// Fills in the missing parameters, and refuses invalid or inconsistent ones.
    #[doc(hidden)]
    pub fn resolve(&self, equation: &Equation) -> Result<ControlFactors> {
        let outline = equation.problem.outline();
        let mut file = outline.defaults;
        let size = equation.shape().size();
        let required = equation.needs_elements().then_some(GridKind::Elements);
        let file_grid = file
            .grid
            .or(file.nodes.map(|_| required.unwrap_or(GridKind::Chebyshev)));
        let grid = self.grid.or(file.grid.filter(|_| self.degree.is_none()));
        let chosen = self.grid.or(required).or(grid).or(self.implied_grid());
        let grid = chosen.or(file_grid).unwrap_or(GridKind::Elements);
        require!(
            required.is_none_or(|required| required == grid),
            "coupled or complex equations, walls and kinks need the grid `elements`, not `{}`",
            grid.name()
        );
        if file_grid.is_some_and(|file_grid| file_grid != grid) {
            (file.nodes, file.degree, file.jumps, file.stepper) = (None, None, None, None);
        }
        let (nodes, degree) = space(grid, self.nodes.or(file.nodes), self.degree.or(file.degree))?;
        require!(
            nodes * size * size <= limits::SYSTEM,
            "{nodes} nodes are too many for these fields; the limit is {}",
            limits::SYSTEM / (size * size)
        );
        let usual_jumps = if grid == GridKind::Chebyshev {
            nodes.min(12)
        } else {
            degree
        };
        let jumps = self.jumps.or(file.jumps).unwrap_or(usual_jumps);
        require!(
            (1..=limits::JUMPS).contains(&jumps),
            "the number of jumps must be from 1 to {}, not {jumps}",
            limits::JUMPS
        );

        let usual_stepper = if grid == GridKind::Chebyshev {
            StepperKind::Tex
        } else {
            StepperKind::Imp
        };
        let stepper = self.stepper.or(file.stepper).unwrap_or(usual_stepper);
        require!(
            stepper != StepperKind::Tex || nodes <= limits::DENSE_NODES,
            "DiscoTEX forms dense matrices, so its limit is {} nodes, not {nodes}; use the stepper imp",
            limits::DENSE_NODES
        );
        require!(
            size == 1 || stepper == StepperKind::Imp,
            "coupled or complex equations need the stepper imp, not {}",
            stepper.name()
        );
        let usual_order = if (grid, stepper) == (GridKind::Elements, StepperKind::Imp) {
            9
        } else {
            4
        };
        let fitting = file
            .order
            .filter(|&order| stepper != StepperKind::Rex || order <= 7);
        let order = self.order.or(fitting).unwrap_or(usual_order);
        equation.problem.schemes().find(stepper, order)?;

        let from = self.from.unwrap_or(equation.time[0]);
        let to = self.to.unwrap_or(equation.time[1]);
        require!(
            (to - from).is_finite(),
            "the times must be finite, not from {from} to {to}"
        );
        require!(
            from <= to,
            "the evolution would end, at {to}, before it starts, at {from}"
        );
        if let Some(table) = &equation.problem.table {
            let [first, last] = table.span();
            require!(
                first <= from && from <= last,
                "the worldline's table runs from chart time {first} to {last}, so nothing can start at {from}"
            );
            require!(
                to <= last || table.is_continued,
                "the worldline's table ends at chart time {last}. The problem's own equations can go on to {to} only if they give the position by its rate, and the table has a column for each variable"
            );
        }
        let own_step = (equation.time[1] - equation.time[0]) / 2000.0;
        let dt = self.dt.or(file.dt).unwrap_or(own_step);
        require!(
            dt > 0.0 && dt.is_finite(),
            "the step must be positive and finite, not {dt}"
        );
        let steps = ((to - from) / dt * (1.0 - 1e-12)).ceil();
        require!(
            steps <= limits::STEPS as f64,
            "a step of {dt:e} needs {steps:.1e} steps, more than the limit of {:.0e}",
            limits::STEPS as f64
        );
        require!(
            from + dt > from && to + dt > to,
            "a step of {dt:e} is lost in rounding at these times"
        );

        let starts_settled =
            equation.problem.has_exact_solution() && !outline.has_initial || self.initial.is_some();
        let longest = file.switch_on.unwrap_or(f64::INFINITY);
        let usual_switch_on = longest.min((to - from) / 4.0);
        let sourced = outline.has_source && !self.source_free;
        let switch_on = self.switch_on.unwrap_or(if starts_settled || !sourced {
            0.0
        } else {
            usual_switch_on
        });
        require!(
            switch_on >= 0.0 && switch_on.is_finite(),
            "the switch-on must last a finite time, not {switch_on}"
        );
        let dt = if steps > 0.0 { (to - from) / steps } else { dt };
        let steps = steps as u64;
        Ok(ControlFactors {
            grid,
            nodes,
            degree,
            jumps,
            stepper,
            order,
            dt,
            from,
            to,
            switch_on,
            steps,
        })
    }
}

/// The number of nodes and the degree.
fn space(grid: GridKind, nodes: Option<usize>, degree: Option<usize>) -> Result<(usize, usize)> {
    let most = if grid == GridKind::Chebyshev {
        limits::DENSE_NODES
    } else {
        limits::NODES
    };
    if let Some(nodes) = nodes {
        require!(
            (2..=most).contains(&nodes),
            "the {} grid takes from 2 to {most} nodes, not {nodes}",
            grid.name()
        );
    }
    if let Some(degree) = degree {
        require!(
            grid != GridKind::Chebyshev,
            "a Chebyshev grid has no degree apart from its nodes"
        );
        require!(
            (2..=limits::DEGREE).contains(&degree),
            "the degree must be from 2 to {}, not {degree}",
            limits::DEGREE
        );
    }
    match grid {
        GridKind::Chebyshev => Ok((nodes.unwrap_or(60), nodes.unwrap_or(60))),
        GridKind::FiniteDifference => {
            let nodes = nodes.unwrap_or(300);
            let order = degree.unwrap_or(8);
            require!(
                order.is_multiple_of(2),
                "finite differences have an even order, not {order}"
            );
            require!(
                nodes >= order,
                "finite differences of order {order} need {order} nodes, not {nodes}"
            );
            Ok((nodes, order))
        }
        GridKind::Elements => {
            // A degree that divides the nodes keeps their number as it was asked for.
            let dividing = |nodes: usize| {
                let degrees = (12..=24).filter(|degree| nodes.is_multiple_of(*degree));
                degrees
                    .min_by_key(|degree: &usize| degree.abs_diff(16))
                    .or((nodes < 12).then_some(nodes))
            };
            let degree = degree.or(nodes.and_then(dividing)).unwrap_or(16);
            Ok((
                nodes.unwrap_or(20 * degree).next_multiple_of(degree),
                degree,
            ))
        }
    }
}
