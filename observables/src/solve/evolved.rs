//! One mode by plain evolution from zero data, at control factors that the user chose.

use discotex_runtime::engine::{Equation, Hints};
use discotex_runtime::{Evolution, GridKind, Result, Settings, StepperKind, limits, require};
use num_complex::Complex64;

use super::mode::Mode;
use super::spectrum::Spectrum;
use super::steady::Source;
use super::{LAPSE, Progress};

/// The level whose grid and step stand in for those that are not given.
const LEVEL: usize = 5;
/// The points of the polynomial that moves a time series onto the steps of one period.
const STENCIL: usize = 14;

/// The evolution of a mode, before its first step.
pub fn start(source: &Source, mode: Mode, given: &Settings) -> Result<Evolution> {
    require!(
        given.initial.is_none() && !given.source_free,
        "the modes of an orbit are driven by it from zero data"
    );
    let mut settings = given.clone();
    let resolution = source.resolution(&[mode], LEVEL)?;
    let grid = *settings
        .grid
        .insert(given.implied_grid().unwrap_or(GridKind::Elements));
    let frequency = LAPSE * f64::from(mode.m) * source.rotation();
    let mut hints = Hints::default();
    let (period, step) = match &source.cycle {
        Some(cycle) => (
            cycle.rhythm[1] / LAPSE,
            cycle.rhythm[1] / LAPSE / resolution.steps as f64,
        ),
        None => {
            hints.frequency = Some(frequency);
            (
                std::f64::consts::TAU / (LAPSE * source.rotation()),
                0.3 / frequency.max(LAPSE * source.rotation()),
            )
        }
    };
    if grid == GridKind::Elements {
        let degree = *settings.degree.get_or_insert(16);
        // A particle at rest gets an element of its own: its position is known only to rounding.
        let [low, high] = source.orbit.range();
        let range = [low * (1.0 - 1e-9), high * (1.0 + 1e-9)];
        let count = |nodes: usize| nodes.clamp(1, limits::NODES).div_ceil(degree.max(1));
        let regraded = settings
            .nodes
            .map(|nodes| resolution.regraded(range, count(nodes)));
        hints.edges = Some(regraded.unwrap_or_else(|| resolution.edges(range)));
    }
    let damped = grid == GridKind::Elements && given.stepper.is_none_or(|s| s == StepperKind::Imp);
    let order = *settings.order.get_or_insert(if damped { 11 } else { 4 });
    // An explicit step is left to its stability limit.
    if given.stepper != Some(StepperKind::Rex) {
        settings.dt.get_or_insert(match order {
            11 if damped => step,
            7.. if damped => step / 5.0,
            _ => step.min(1.0) / 50.0,
        });
    }
    settings
        .to
        .get_or_insert(given.from.unwrap_or(0.0) + (48.0 * period).max(2000.0));
    let equation = Equation::new(&source.problem(mode)?)?;
    Evolution::new(&equation, &settings, &hints)
}

/// Takes the evolution to its end, and gives what it then radiates.
pub fn finish(
    source: &Source,
    mode: Mode,
    evolution: &mut Evolution,
    progress: Progress<'_>,
) -> Result<Spectrum> {
    let factors = *evolution.factors();
    let edges = |evolution: &Evolution| [0, factors.nodes].map(|node| evolution.at_node(node)[0]);
    progress(factors.steps, 0);
    let advance = |evolution: &mut Evolution, mut steps: u64| -> Result<()> {
        while steps > 0 {
            let some = steps.min(4096);
            evolution.advance(some)?;
            progress(0, some);
            steps -= some;
        }
        Ok(())
    };
    let Some(cycle) = &source.cycle else {
        advance(evolution, factors.steps)?;
        let frequency = f64::from(mode.m) * source.rotation();
        return Ok(Spectrum::single(
            mode,
            frequency,
            LAPSE * factors.to,
            edges(evolution),
        ));
    };

    // The last period is sampled, at a stride that bounds the memory whatever the step.
    let (period, count) = (
        cycle.rhythm[1] / LAPSE,
        source.resolution(&[mode], LEVEL)?.steps,
    );
    let stride = (period / (4 * count) as f64 / factors.dt).max(1.0) as u64;
    let spacing = stride as f64 * factors.dt;
    let samples = (period / spacing).ceil() as u64 + STENCIL as u64;
    require!(
        samples.saturating_mul(stride) <= factors.steps,
        "the evolution must last longer than a radial period, which is {period:.1} in chart time"
    );
    advance(evolution, factors.steps - samples * stride)?;
    let (first, mut recorded) = (evolution.time(), vec![edges(evolution)]);
    for _ in 0..samples {
        advance(evolution, stride)?;
        recorded.push(edges(evolution));
    }
    let offset = (STENCIL / 2) as f64;
    let at = |j: usize| {
        interpolate(
            &recorded,
            offset + j as f64 * period / count as f64 / spacing,
        )
    };
    let series: Vec<_> = (0..count).map(at).collect();
    Ok(Spectrum::of_period(
        mode,
        cycle.rhythm,
        LAPSE * (first + offset * spacing),
        &series,
    ))
}

/// Lagrange's polynomial through the samples round a fractional index.
fn interpolate(samples: &[[Complex64; 2]], index: f64) -> [Complex64; 2] {
    let first = index as usize + 1 - STENCIL / 2;
    let stencil = first..first + STENCIL;
    stencil.clone().fold([Complex64::ZERO; 2], |sum, i| {
        let others = stencil.clone().filter(|&j| j != i);
        let weight: f64 = others
            .map(|j| (index - j as f64) / (i as f64 - j as f64))
            .product();
        [0, 1].map(|edge| sum[edge] + samples[i][edge] * weight)
    })
}
