//! The tables and plots of a self-consistent evolution.

use std::f64::consts::TAU;
use std::sync::Arc;

use discotex_observables::accelerated::{Outcome, PathPoint, Radiation, Stop};

use super::report::{CONVENTIONS, quantities};
use crate::failure::Result;
use crate::output::folder::Folder;
use crate::output::plot::{Axis, Plot, Style};
use crate::output::table::{Cell, Table, row};

pub const FILES: [&str; 7] = [
    "along.csv",
    "waveform.csv",
    "orbit",
    "elements",
    "force",
    "waveform",
    "ringdown",
];
const OPTIONAL_FILES: [&str; 5] = [
    "waveform.csv",
    "waveform.svg",
    "waveform.png",
    "ringdown.svg",
    "ringdown.png",
];
const WAVE_CONVENTIONS: &str = "G = c = M = 1; unit charge; time is the retarded time u = t - r*; \
    field is r Phi at infinity on the equator at phi = 0; a mode is its coefficient of Y_lm";
const HORIZON_POINTS: u32 = 90;
/// The plot of the ringdown shows this many horizon radii of retarded time, up to the last.
const RINGDOWN_VIEW: f64 = 130.0;

pub fn write(folder: &Folder, outcome: &Arc<Outcome>, horizon: f64, caption: &str) -> Result<()> {
    // These depend on the force and the fate, so an earlier result's would not always be replaced.
    for name in OPTIONAL_FILES {
        folder.remove(name)?;
    }
    let along = &outcome.along;
    folder.table("along.csv", &along_table(outcome), CONVENTIONS)?;
    folder.plot("orbit", &orbit(along, horizon, caption))?;
    folder.plot("elements", &elements(along, caption))?;
    folder.plot("force", &force(along, caption))?;
    let Some(waves) = &outcome.radiation else {
        return Ok(());
    };
    folder.table("waveform.csv", &wave_table(waves), WAVE_CONVENTIONS)?;
    folder.plot("waveform", &waveform(waves, caption))?;
    if outcome.fate != Stop::Bound {
        folder.plot("ringdown", &ringdown(waves, horizon, caption))?;
    }
    Ok(())
}

fn along_table(outcome: &Arc<Outcome>) -> Table {
    let names = quantities(&Default::default()).map(|(name, _)| name);
    let errors = names.map(|name| format!("{name}_error"));
    let header = ["t"].into_iter().chain(names).map(String::from);
    let outcome = Arc::clone(outcome);
    Table::streamed(header.chain(errors), outcome.along.len(), move |i| {
        let point = &outcome.along[i];
        let both = [&point.values, &point.errors].into_iter();
        let cells = both.flat_map(quantities).map(|(_, value)| value.into());
        row![point.t].into_iter().chain(cells).collect()
    })
}

fn wave_table(waves: &Radiation) -> Table {
    let mut header = ["time", "field", "field_error"].map(String::from).to_vec();
    for (mode, _) in &waves.modes {
        header.extend(["re", "im", "error"].map(|part| format!("l{}_m{}_{part}", mode.l, mode.m)));
    }
    let waves = waves.clone();
    Table::streamed(header, waves.times.len(), move |i| {
        let mut cells = row![waves.times[i], waves.field[i].value, waves.field[i].error];
        for (_, series) in &waves.modes {
            let (value, error) = series[i];
            cells.extend([value.re, value.im, error].map(Cell::from));
        }
        cells
    })
}

fn linear(title: String, axes: [&str; 2]) -> Plot {
    let [across, up] = axes.map(|label| Axis::Linear(label.into()));
    Plot::new(title, across, up)
}

fn orbit(along: &[PathPoint], horizon: f64, caption: &str) -> Plot {
    let place = |r: f64, phi: f64| (r * phi.cos(), r * phi.sin());
    let mut plot = linear(format!("Orbit: {caption}"), ["x / M", "y / M"]).with_equal_units();
    let path = along.iter().map(|one| place(one.values.r, one.values.phi));
    plot.add("the particle", Style::Line, path);
    let angles = (0..=HORIZON_POINTS).map(|i| TAU * f64::from(i) / f64::from(HORIZON_POINTS));
    let circle = angles.map(|angle| place(horizon, angle));
    plot.add("the horizon", Style::Line, circle);
    plot
}

fn elements(along: &[PathPoint], caption: &str) -> Plot {
    let mut plot = linear(format!("Osculating elements: {caption}"), ["p / M", "e"]);
    let place = |point: &PathPoint| point.values.p.zip(point.values.e);
    // Near the separatrix the osculating geodesic can be bound, then not, and then bound again.
    for bound in along.split(|point| place(point).is_none()) {
        if !bound.is_empty() {
            let path = bound.iter().filter_map(place);
            plot.add("the osculating geodesic", Style::Line, path);
        }
    }
    plot.add("at t = 0", Style::Dots, along.first().and_then(place));
    plot
}

fn force(along: &[PathPoint], caption: &str) -> Plot {
    let time = Axis::Linear("t / M".into());
    let size = Axis::Log("size of the force on a unit charge".into());
    let mut plot = Plot::new(format!("Self-force: {caption}"), time, size);
    type Component = fn(&PathPoint) -> f64;
    let components: [(&str, Component); 3] = [
        ("|F_t|", |one| one.values.f_t),
        ("|F_r|", |one| one.values.f_r),
        ("|F_φ| / r", |one| one.values.f_phi / one.values.r),
    ];
    for (label, component) in components {
        let curve = along.iter().map(|one| (one.t, component(one)));
        plot.add(label, Style::Line, curve);
    }
    let errors = along.iter().map(
        |PathPoint {
             t, values, errors, ..
         }| { (*t, errors.f_t.max(errors.f_r).max(errors.f_phi / values.r)) },
    );
    plot.add("the largest error", Style::Line, errors);
    plot
}

fn waveform(waves: &Radiation, caption: &str) -> Plot {
    let axes = ["retarded time u / M", "r Φ / q"];
    let mut plot = linear(format!("Waveform: {caption}"), axes);
    let field = waves.field.iter().map(|one| one.value);
    let curve = waves.times.iter().copied().zip(field);
    plot.add("at infinity, on the equator at φ = 0", Style::Line, curve);
    plot
}

/// The modes with m = l, wherever they are above their errors.
fn ringdown(waves: &Radiation, horizon: f64, caption: &str) -> Plot {
    let time = Axis::Linear("retarded time u / M".into());
    let size = Axis::Log("|Re| of the mode of r Φ / q".into());
    let mut plot = Plot::new(format!("Ringdown: {caption}"), time, size);
    let first = waves.times[waves.times.len() - 1] - RINGDOWN_VIEW * horizon;
    for (mode, series) in &waves.modes {
        if mode.l > 0 && mode.m.unsigned_abs() == mode.l {
            let samples = waves.times.iter().zip(series);
            let shown = samples.filter(|(u, (value, error))| **u >= first && value.norm() > *error);
            let curve = shown.map(|(u, (value, _))| (*u, value.re));
            plot.add(&format!("l = m = {}", mode.l), Style::Line, curve);
        }
    }
    plot
}
