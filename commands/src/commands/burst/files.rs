//! A burst's spectrum, and the picture of its orbit.

use std::f64::consts::TAU;

use discotex_observables::Burst;
use serde::Serialize;

use crate::failure::Result;
use crate::output::folder::Folder;
use crate::output::plot::{Axis, Plot, Style};
use crate::output::table::{Table, row};

pub const FILES: [&str; 7] = [
    "totals.csv",
    "waveform.csv",
    "modes.csv",
    "spectrum.csv",
    "waveform",
    "spectrum",
    "orbit",
];
pub const STRAIN_CONVENTIONS: &str = "G = c = M = 1; unit particle mass; h is multiplied by the distance r; u = t - x; \
    at t = 0 the body has phi = 0; error is of both polarisations";
const SPECTRUM_CONVENTIONS: &str =
    "G = c = M = 1; unit particle mass or charge; energy at infinity for each unit of |omega|";
const ORBIT_POINTS: u32 = 4000;
const HORIZON_POINTS: u32 = 90;
/// The radius that the orbit's plot shows, in units of the closest approach.
const VIEW: f64 = 7.0;

/// dE/dω at infinity, and its error, at each frequency.
#[derive(Serialize)]
pub struct Spectrum {
    pub omega: Vec<f64>,
    pub energy: Vec<f64>,
    pub error: Vec<f64>,
}

impl Spectrum {
    pub fn write(&self, folder: &Folder, caption: &str) -> Result<()> {
        let mut table = Table::new(["omega", "energy", "error"]);
        let mut points = Vec::new();
        for ((&omega, &energy), &error) in self.omega.iter().zip(&self.energy).zip(&self.error) {
            table.push(row![omega, energy, error]);
            points.extend((energy > error).then_some((omega, energy)));
        }
        folder.table("spectrum.csv", &table, SPECTRUM_CONVENTIONS)?;
        let [across, up] = ["Mω", "dE/dω"].map(|label| Axis::Log(label.into()));
        let mut plot = Plot::new(format!("Spectrum: {caption}"), across, up);
        plot.add("at infinity", Style::Line, points);
        folder.plot("spectrum", &plot)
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
