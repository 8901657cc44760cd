//! A burst's waveform, its spectrum and the picture of its orbit.

use std::f64::consts::TAU;
use std::sync::Arc;

use discotex_observables::{Burst, Mode, Radiated, Sampling};
use serde_json::{Value, json};

use crate::failure::Result;
use crate::output::folder::Folder;
use crate::output::plot::{Axis, Plot, Style};
use crate::output::strain::{self, MODE_CONVENTIONS, Strain};
use crate::output::table::{Cell, Table};

pub const FILES: [&str; 7] = [
    "totals.csv",
    "waveform.csv",
    "modes.csv",
    "spectrum.csv",
    "waveform",
    "spectrum",
    "orbit",
];
const STRAIN_CONVENTIONS: &str = "G = c = M = 1; unit particle mass; h is multiplied by the distance r; u = t - x; \
    at t = 0 the body has phi = 0; error is of both polarisations";
const SPECTRUM_CONVENTIONS: &str =
    "G = c = M = 1; unit particle mass or charge; energy at infinity for each unit of |omega|";
const ORBIT_POINTS: u32 = 4000;
const HORIZON_POINTS: u32 = 90;
/// The radius that the orbit's plot shows, in units of the closest approach.
const VIEW: f64 = 7.0;

/// The functions of time and of frequency.
pub struct Series<'a> {
    pub views: &'a Sampling,
    /// Those with m ≥ 0.
    pub modes: Vec<&'a Radiated>,
    /// dE/dω and its error, at each frequency.
    pub spectrum: &'a [[f64; 2]],
    pub strain: Option<&'a Strain>,
}

impl Series<'_> {
    pub fn add_to(&self, json: &mut Value) {
        json["u"] = json!(self.views.times);
        if let Some(strain) = self.strain {
            json["h_plus"] = json!(strain.h_plus);
            json["h_cross"] = json!(strain.h_cross);
            json["h_error"] = json!(strain.error);
        }
        for (index, one) in self.modes.iter().enumerate() {
            json["modes"][index]["values"] = json!(one.series.0);
            json["modes"][index]["values_error"] = json!(one.series.1);
        }
        let part = |index: usize| Value::from_iter(self.spectrum.iter().map(|pair| pair[index]));
        json["spectrum"] =
            json!({ "omega": self.views.frequencies, "energy": part(0), "error": part(1) });
    }

    pub fn write(&self, folder: &Folder, caption: &str) -> Result<()> {
        match self.strain.cloned().map(Arc::new) {
            Some(strain) => {
                folder.table("waveform.csv", &strain.table(true), STRAIN_CONVENTIONS)?
            }
            None => folder.remove("waveform.csv")?,
        }
        let modes: Vec<_> = (self.modes.iter())
            .map(|one| (Mode { l: one.l, m: one.m }, &one.series.0[..]))
            .collect();
        let plot = strain::plot(caption, &self.views.times, self.strain, &modes);
        folder.plot("waveform", &plot)?;
        folder.table("modes.csv", &self.mode_table(), MODE_CONVENTIONS)?;

        let mut table = Table::new(["omega", "energy", "error"]);
        let mut points = Vec::new();
        for (&omega, &[energy, error]) in self.views.frequencies.iter().zip(self.spectrum) {
            table.push([
                omega.into(),
                Cell::measured(energy, error),
                Cell::error(error),
            ]);
            points.extend((energy > error).then_some((omega, energy)));
        }
        folder.table("spectrum.csv", &table, SPECTRUM_CONVENTIONS)?;
        let [across, up] = ["Mω", "dE/dω"].map(|label| Axis::Log(label.into()));
        let mut plot = Plot::new(format!("Spectrum: {caption}"), across, up);
        plot.add("at infinity", Style::Line, points);
        folder.plot("spectrum", &plot)
    }

    fn mode_table(&self) -> Table {
        let mut header = vec!["u".to_owned()];
        for Radiated { l, m, .. } in &self.modes {
            header.extend(["re", "im", "error"].map(|part| format!("l{l}_m{m}_{part}")));
        }
        let times = self.views.times.clone();
        let all: Vec<_> = self.modes.iter().map(|one| one.series.clone()).collect();
        Table::streamed(header, times.len(), move |i| {
            let values = all.iter().flat_map(|(z, error)| [z[i].re, z[i].im, *error]);
            let row = [times[i]].into_iter().chain(values);
            row.map(Cell::from).collect()
        })
    }
}

/// The particle's path in the orbital plane, and the horizon.
pub fn orbit(burst: &Burst, caption: &str) -> Result<Plot> {
    let (path, horizon) = burst.path(ORBIT_POINTS)?;
    let radii = path.iter().map(|[x, y]| x.hypot(*y));
    let closest = radii.fold(f64::INFINITY, f64::min);
    let [across, up] = ["x / M", "y / M"].map(|label| Axis::Linear(label.into()));
    let mut plot = Plot::new(format!("Orbit: {caption}"), across, up).with_equal_units();
    let near = path.iter().filter(|[x, y]| x.hypot(*y) < VIEW * closest);
    plot.add("the particle", Style::Line, near.map(|&[x, y]| (x, y)));
    let angles = (0..=HORIZON_POINTS).map(|i| TAU * f64::from(i) / f64::from(HORIZON_POINTS));
    let circle = angles.map(|angle| (horizon * angle.cos(), horizon * angle.sin()));
    plot.add("the horizon", Style::Line, circle);
    Ok(plot)
}
