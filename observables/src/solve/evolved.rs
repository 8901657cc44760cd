//! One mode by plain evolution from zero data, at control factors that the user chose.

use discotex_runtime::engine::{Equation, Hints};
use discotex_runtime::{
    ControlFactors, Evolution, GridKind, Result, Settings, StepperKind, limits, require,
};
use num_complex::Complex64;

use super::Progress;
use super::resolution::Resolution;
use super::steady::with_features;
use crate::radiation::emitter::Emitter;
use crate::radiation::spectrum::Spectrum;
use crate::source::Source;
use crate::source::mode::Mode;

/// The level whose grid and step stand in for those that are not given.
const LEVEL: usize = 5;
/// The points of the polynomial that moves a time series onto the steps of one period.
const STENCIL: usize = 14;
/// The samples that are recorded for each of those steps.
const OVERSAMPLING: usize = 4;
/// The degree of the elements, unless given.
const DEGREE: usize = 16;
/// The order, unless given: of the damped implicit rule on elements, and of any other.
const DAMPED_ORDER: usize = 11;
const UNDAMPED_ORDER: usize = 4;
/// The phase that a circular orbit's mode turns through in one step of [`DAMPED_ORDER`].
const RADIANS_PER_STEP: f64 = 0.3;
/// The steps that stand in for that one with a damped rule of order 7 or more, and with any other.
const SPLIT_AT_MIDDLE_ORDER: f64 = 5.0;
const SPLIT_AT_LOW_ORDER: f64 = 50.0;
/// The relative half-width of the element round a particle at rest.
const MARGIN: f64 = 1e-9;
/// The switch-on has died away after this many periods or this chart time, whichever is longer.
const SETTLING_PERIODS: f64 = 48.0;
const SETTLING_TIME: f64 = 2000.0;
const STEPS_PER_REPORT: u64 = 4096;

/// The evolution of a mode, before its first step.
pub fn start(source: &Source, mode: Mode, given: &Settings) -> Result<Evolution> {
    require!(
        given.initial.is_none() && !given.source_free,
        "the modes of an orbit are driven by it from zero data"
    );
    let mut settings = given.clone();
    let resolution = Resolution::of(source, &[mode], LEVEL)?;
    let equation = Equation::new(&source.problem(mode)?.keeping(resolution.extra))?;
    let implied = given
        .implied_grid()
        .filter(|_| given.grid.is_some() || !equation.needs_elements());
    let grid = *settings.grid.insert(implied.unwrap_or(GridKind::Elements));
    let (rotation, period) = (
        source.chart.lapse * source.rotation(),
        source.motion.period / source.chart.lapse,
    );
    let (frequency, mut hints) = (f64::from(mode.m) * rotation, Hints::default());
    let step = if source.orbit.is_circular() {
        hints.frequency = Some(frequency);
        RADIANS_PER_STEP / frequency.abs().max(rotation.abs())
    } else {
        period / resolution.steps as f64
    };
    if grid == GridKind::Elements {
        let degree = *settings.degree.get_or_insert(DEGREE);
        // A particle at rest gets an element of its own: its position is known only to rounding.
        let [low, high] = source.motion.range;
        let range = [low * (1.0 - MARGIN), high * (1.0 + MARGIN)];
        let count = |nodes: usize| nodes.clamp(1, limits::NODES).div_ceil(degree.max(1));
        let regraded = settings
            .nodes
            .map(|nodes| resolution.regraded(range, count(nodes)));
        hints.edges = Some(match regraded {
            Some(depths) => source.chart.edges(&depths),
            None => with_features(
                source,
                &equation,
                &[mode],
                &source.chart.edges(&resolution.edges(range)),
            )?,
        });
    }
    let damped = grid == GridKind::Elements && given.stepper.is_none_or(|s| s == StepperKind::Imp);
    let order = *settings
        .order
        .get_or_insert(if damped { DAMPED_ORDER } else { UNDAMPED_ORDER });
    // An explicit step is left to its stability limit.
    if given.stepper != Some(StepperKind::Rex) {
        settings.dt.get_or_insert(match order {
            DAMPED_ORDER if damped => step,
            7.. if damped => step / SPLIT_AT_MIDDLE_ORDER,
            _ => step.min(1.0) / SPLIT_AT_LOW_ORDER,
        });
    }
    settings
        .to
        .get_or_insert(given.from.unwrap_or(0.0) + (SETTLING_PERIODS * period).max(SETTLING_TIME));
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
    let (emitter, fields) = (
        Emitter::new(source, mode)?,
        evolution.whole().len() / (factors.nodes + 1),
    );
    let edges = |evolution: &Evolution| -> Vec<_> {
        (0..fields)
            .map(|field| [0, factors.nodes].map(|node| evolution.of_field(field, node)[0]))
            .collect()
    };
    progress(factors.steps, 0);
    let advance = |evolution: &mut Evolution, mut steps: u64| -> Result<()> {
        while steps > 0 {
            let some = steps.min(STEPS_PER_REPORT);
            evolution.advance(some)?;
            progress(0, some);
            steps -= some;
        }
        Ok(())
    };
    if source.orbit.is_circular() {
        advance(evolution, factors.steps)?;
        return Ok(Spectrum::single(
            source,
            &emitter,
            factors.to,
            &edges(evolution),
        ));
    }

    // The last period is sampled, at a stride that bounds the memory whatever the step.
    let (period, count) = (
        source.motion.period / source.chart.lapse,
        Resolution::of(source, &[mode], LEVEL)?.steps,
    );
    let stride = (period / (OVERSAMPLING * count) as f64 / factors.dt).max(1.0) as u64;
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
    let at = |i: usize| {
        let index = offset + (i / fields) as f64 * period / count as f64 / spacing;
        interpolate(|sample| recorded[sample][i % fields], index)
    };
    let series: Vec<_> = (0..count * fields).map(at).collect();
    Ok(Spectrum::of_period(
        source,
        &emitter,
        first + offset * spacing,
        fields,
        &series,
    ))
}

/// Control factors as they stand in JSON.
pub fn describe(factors: &ControlFactors) -> serde_json::Value {
    serde_json::json!({
        "grid": factors.grid.name(), "nodes": factors.nodes, "degree": factors.degree,
        "jumps": factors.jumps, "stepper": factors.stepper.name(), "order": factors.order,
        "dt": factors.dt, "from": factors.from, "to": factors.to,
        "switch_on": factors.switch_on, "steps": factors.steps,
    })
}

/// Lagrange's polynomial through the samples round a fractional index.
fn interpolate(samples: impl Fn(usize) -> [Complex64; 2], index: f64) -> [Complex64; 2] {
    let first = index as usize + 1 - STENCIL / 2;
    let stencil = first..first + STENCIL;
    stencil.clone().fold([Complex64::ZERO; 2], |sum, i| {
        let others = stencil.clone().filter(|&j| j != i);
        let weight: f64 = others
            .map(|j| (index - j as f64) / (i as f64 - j as f64))
            .product();
        [0, 1].map(|edge| sum[edge] + samples(i)[edge] * weight)
    })
}
