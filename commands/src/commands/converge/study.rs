//! Runs that differ in one numerical parameter, and their errors.

use discotex_observables::{Catalogue, Field, FluxOptions, Mode, Modes, Orbit, flux, kernels};
use discotex_solvers::{ControlFactors, Problem, Settings, Solution, StepperKind};
use rayon::prelude::*;

use crate::arguments::{FIELDS, parameters};
use crate::failure::{Failure, Result};
use crate::output::progress::Progress;
use crate::output::table::short;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Factor {
    Nodes,
    Jumps,
    /// The step
    #[value(alias = "step")]
    Dt,
    /// The time to steady state
    #[value(alias = "time")]
    To,
}

impl Factor {
    pub fn name(self) -> &'static str {
        ["nodes", "jumps", "dt", "to"][self as usize]
    }

    pub fn usual_values(self, base: &ControlFactors) -> Vec<f64> {
        let length = base.to - base.from;
        match self {
            Self::Nodes => (3..=10)
                .map(|i| (base.nodes * i / 8).max(2) as f64)
                .collect(),
            Self::Jumps => (1..=9).map(|i| f64::from(2 * i)).collect(),
            Self::Dt if base.stepper == StepperKind::Rex => {
                (0..5).map(|i| base.dt / 2_f64.powi(i)).collect()
            }
            Self::Dt => (0..8)
                .map(|i| base.dt * 2_f64.powi(i))
                .filter(|dt| *dt <= length.max(8.0 * base.dt) / 8.0)
                .collect(),
            Self::To => (1..=8)
                .map(|i| base.from + length * f64::from(i) / 8.0)
                .collect(),
        }
    }

    fn applied(self, settings: &Settings, value: f64) -> Settings {
        let mut settings = settings.clone();
        match self {
            Self::Nodes => settings.nodes = Some(value as usize),
            Self::Jumps => settings.jumps = Some(value as usize),
            Self::Dt => settings.dt = Some(value),
            Self::To => settings.to = Some(value),
        }
        settings
    }
}

/// One run: the value as it was used, and either its error or what to compare with the longest.
struct Outcome {
    value: f64,
    error: Option<f64>,
    probes: Vec<f64>,
}

fn measure(
    catalogue: &Catalogue,
    problem: &Problem,
    factor: Factor,
    settings: Settings,
    reference: Option<&Solution>,
) -> Result<Outcome> {
    let mut evolution = problem.evolution(&settings)?;
    let used = *evolution.factors();
    let value = [used.nodes as f64, used.jumps as f64, used.dt, used.to][factor as usize];
    if let (Factor::To, Some((field, orbit, mode))) = (factor, radiating_mode(catalogue, problem)?)
    {
        let mut options = FluxOptions::default();
        options.modes = Modes::One(mode);
        options.control = settings;
        let total = flux(catalogue, &field.into(), orbit, &options, &|_, _| {})?.total;
        return Ok(Outcome {
            value,
            error: Some(total.error / total.energy()),
            probes: Vec::new(),
        });
    }
    evolution.finish()?;
    let low = evolution.nodes()[0];
    let high = evolution.nodes()[used.nodes];
    let mut probes = Vec::new();
    for fraction in [0.0, 0.137, 0.382, 0.618, 0.863, 1.0] {
        let position = (low + (high - low) * fraction).min(high);
        // A steady field keeps its size, but not its phase.
        probes.push(evolution.sample(position)?.psi.norm());
    }
    Ok(Outcome {
        value,
        error: match reference {
            Some(reference) => reference
                .field_error
                .map(|own| own + reference.distance(&evolution)),
            None => evolution.max_error()?,
        },
        probes,
    })
}

/// The mode of an orbit that the problem stands for, if it has a flux.
fn radiating_mode(
    catalogue: &Catalogue,
    problem: &Problem,
) -> Result<Option<(Field, Orbit, Mode)>> {
    let get = |name: &str| parameters(problem)[name].as_f64().unwrap_or(0.0);
    for field in FIELDS {
        let kernels = kernels(catalogue, field)?;
        if let Some(parity) = kernels.iter().position(|one| one.name() == problem.name()) {
            let orbit = Orbit::new(get("p"), get("e"))?;
            let mode = Mode {
                l: get("l") as u32,
                m: get("m") as i32,
            };
            let has_parity = (get("l") + get("m")) % 2.0 == parity as f64;
            let is_driven = has_parity && (mode.m != 0 || orbit.e() > 0.0);
            return Ok(is_driven.then_some((field, orbit, mode)));
        }
    }
    Ok(None)
}

/// Errors against values, from the cheapest to the most costly.
pub struct Study {
    pub rows: Vec<(f64, f64)>,
    pub against: &'static str,
    /// The values that could not be run, with the reasons.
    pub skipped: Vec<String>,
}

impl Study {
    /// Without a `reference`, the errors are against the exact solution, the steady flux or the longest run.
    pub fn new(
        catalogue: &Catalogue,
        problem: &Problem,
        factor: Factor,
        settings: &Settings,
        values: &[f64],
        reference: Option<&Solution>,
    ) -> Result<Self> {
        let mut values = values.to_vec();
        values.sort_by(f64::total_cmp);
        if factor == Factor::Dt {
            values.reverse();
        }
        let progress = Progress::new(values.len() as u64);
        let runs = values.par_iter().map(|&value| {
            let settings = factor.applied(settings, value);
            measure(catalogue, problem, factor, settings, reference)
        });
        let runs: Vec<_> = runs.inspect(|_| progress.add(0, 1)).collect();
        let mut outcomes = Vec::new();
        let mut skipped = Vec::new();
        let mut failure = None;
        for (value, run) in values.iter().zip(runs) {
            match run {
                Ok(outcome) => outcomes.push(outcome),
                Err(cause) => skipped.push(format!(
                    "{} = {} was left out: {}",
                    factor.name(),
                    short(*value),
                    failure.insert(cause)
                )),
            }
        }
        outcomes.dedup_by_key(|outcome| outcome.value);
        let [.., _, finest] = &outcomes[..] else {
            return Err(
                failure.unwrap_or(Failure::Input("a study needs two different values".into()))
            );
        };
        let against = match finest.error {
            Some(_) if finest.probes.is_empty() => "the steady flux, relative",
            Some(_) if reference.is_some() => {
                "a solution to a tolerance, the largest over its nodes, with its own error added"
            }
            Some(_) => "the exact solution, the largest over the nodes",
            None => "the longest run, in |Psi|, the largest over six points",
        };
        let row = |outcome: &Outcome| {
            let pairs = outcome.probes.iter().zip(&finest.probes);
            let distance = pairs.map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
            (outcome.value, outcome.error.unwrap_or(distance))
        };
        let compared = &outcomes[..outcomes.len() - usize::from(finest.error.is_none())];
        let rows = compared.iter().map(row).collect();
        Ok(Self {
            rows,
            against,
            skipped,
        })
    }

    /// The observed order of convergence between a row and the one before.
    pub fn order_at(&self, row: usize) -> Option<f64> {
        let (a, before) = self.rows[row.checked_sub(1)?];
        let (b, after) = self.rows[row];
        Some((before / after).ln() / (a / b).ln().abs()).filter(|order| order.is_finite())
    }

    pub fn least(&self) -> f64 {
        let errors = self.rows.iter().map(|row| row.1);
        errors.fold(f64::INFINITY, f64::min)
    }

    /// The median of the orders that are not spoilt by the floor that other errors set.
    pub fn order(&self) -> Option<f64> {
        let clear =
            (1..self.rows.len()).filter(|&row| self.rows[row].1 > 3.0 * self.least() || row == 1);
        let mut orders: Vec<_> = clear.filter_map(|row| self.order_at(row)).collect();
        orders.sort_by(f64::total_cmp);
        orders.get(orders.len() / 2).copied()
    }
}
