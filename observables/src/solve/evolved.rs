//! One mode by direct evolution from zero data, with numerical parameters that the user chose.

use discotex_solvers::engine::{Equation, Hints};
use discotex_solvers::{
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

/// The resolution level that supplies the mesh and the step if they are not given.
const LEVEL: usize = 5;
/// The number of points of the Lagrange interpolation that resamples the time series over one period.
const STENCIL: usize = 14;
/// The number of samples recorded for each resampled point.
const OVERSAMPLING: usize = 4;
/// The degree of the elements, unless given.
const DEGREE: usize = 16;
/// The default order: of the L-stable implicit rule on spectral elements, and of any other stepper.
const DAMPED_ORDER: usize = 11;
const UNDAMPED_ORDER: usize = 4;
/// The phase advance of a circular orbit's mode in one step of [`DAMPED_ORDER`].
const RADIANS_PER_STEP: f64 = 0.3;
/// That step is divided by these: for an L-stable rule of order 7 or more, and for any other.
const SPLIT_AT_MIDDLE_ORDER: f64 = 5.0;
const SPLIT_AT_LOW_ORDER: f64 = 50.0;
/// The relative half-width of the element around a particle at rest.
const MARGIN: f64 = 1e-9;
/// The switch-on transient has decayed after this many periods or this time τ, whichever is longer.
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
    let rotation = source.chart.lapse * source.rotation();
    let period = source.motion.period / source.chart.lapse;
    let frequency = f64::from(mode.m) * rotation;
    let mut hints = Hints::default();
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

/// Completes the evolution, and returns its final radiation.
pub fn finish(
    source: &Source,
    mode: Mode,
    evolution: &mut Evolution,
    progress: Progress<'_>,
) -> Result<Spectrum> {
    let factors = *evolution.factors();
    let emitter = Emitter::new(source, mode)?;
    let fields = evolution.whole().len() / (factors.nodes + 1);
    let boundaries = |evolution: &Evolution| -> Vec<_> {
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
            &boundaries(evolution),
        ));
    }

    // The last period is sampled, at a stride that bounds the memory whatever the step.
    let period = source.motion.period / source.chart.lapse;
    let count = Resolution::of(source, &[mode], LEVEL)?.steps;
    let stride = (period / (OVERSAMPLING * count) as f64 / factors.dt).max(1.0) as u64;
    let spacing = stride as f64 * factors.dt;
    let samples = (period / spacing).ceil() as u64 + STENCIL as u64;
    require!(
        samples.saturating_mul(stride) <= factors.steps,
        "the evolution must last longer than a radial period, which is {period:.1} in the hyperboloidal time τ"
    );
    advance(evolution, factors.steps - samples * stride)?;
    let first = evolution.time();
    let mut recorded = vec![boundaries(evolution)];
    for _ in 0..samples {
        advance(evolution, stride)?;
        recorded.push(boundaries(evolution));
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

/// The numerical parameters as JSON.
pub fn describe(factors: &ControlFactors) -> serde_json::Value {
    serde_json::json!({
        "grid": factors.grid.name(), "nodes": factors.nodes, "degree": factors.degree,
        "jumps": factors.jumps, "stepper": factors.stepper.name(), "order": factors.order,
        "dt": factors.dt, "from": factors.from, "to": factors.to,
        "switch_on": factors.switch_on, "steps": factors.steps,
    })
}

/// Lagrange interpolation through the samples around a fractional index.
fn interpolate(samples: impl Fn(usize) -> [Complex64; 2], index: f64) -> [Complex64; 2] {
    let first = index as usize + 1 - STENCIL / 2;
    let stencil = first..first + STENCIL;
    stencil.clone().fold([Complex64::ZERO; 2], |sum, i| {
        let others = stencil.clone().filter(|&j| j != i);
        let weight: f64 = others
            .map(|j| (index - j as f64) / (i as f64 - j as f64))
            .product();
        [0, 1].map(|side| sum[side] + samples(i)[side] * weight)
    })
}
