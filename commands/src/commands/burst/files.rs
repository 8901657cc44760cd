//! A burst's waveform, its spectrum and the picture of its orbit.

use std::f64::consts::TAU;

use discotex_observables::{Burst, Direction, Emission, Field, Radiated, Views};
use discotex_runtime::Complex64;
use serde_json::{Value, json};

use crate::commands::waveform::MODE_CONVENTIONS;
use crate::failure::Result;
use crate::output::folder::Folder;
use crate::output::plot::{Axis, Plot, Style};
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
/// The points of the orbit's picture, and of its horizon.
const POINTS: [u32; 2] = [4000, 90];
/// The picture reaches this many times the closest distance, or the horizon's.
const VIEW: f64 = 7.0;

pub struct Seen<'a> {
    pub burst: &'a Burst,
    pub views: &'a Views,
    pub emission: &'a Emission,
    pub direction: Direction,
}

impl Seen<'_> {
    fn strain(&self) -> Option<(Vec<Complex64>, f64)> {
        (self.burst.subject().field() == Field::Gravity)
            .then(|| self.emission.strain(self.direction))
    }

    fn modes(&self) -> impl Iterator<Item = &Radiated> {
        self.emission.modes.iter().filter(|one| one.m >= 0)
    }

    pub fn add_to(&self, json: &mut Value) {
        json["u"] = json!(self.views.times);
        if let Some((values, error)) = self.strain() {
            json["h_plus"] = values.iter().map(|h| h.re).collect();
            json["h_cross"] = values.iter().map(|h| -h.im).collect();
            json["h_error"] = error.into();
        }
        for (entry, one) in json["modes"]
            .as_array_mut()
            .into_iter()
            .flatten()
            .zip(self.modes())
        {
            (entry["values"], entry["values_error"]) = (json!(one.series.0), json!(one.series.1));
        }
        let part = |index: usize| {
            self.emission
                .total
                .spectrum
                .iter()
                .map(|pair| pair[index])
                .collect::<Value>()
        };
        json["spectrum"] =
            json!({ "omega": self.views.frequencies, "energy": part(0), "error": part(1) });
    }

    pub fn write(&self, folder: &Folder, caption: &str) -> Result<()> {
        let times = &self.views.times;
        let up = Axis::Linear("amplitude × distance / particle mass or charge".into());
        let mut plot = Plot::new(
            format!("Waveform: {caption}"),
            Axis::Linear("retarded time u / M".into()),
            up,
        );
        if let Some((values, error)) = self.strain() {
            let mut table = Table::new(["u", "h_plus", "h_cross", "error"]);
            for (&u, h) in times.iter().zip(&values) {
                table.push([
                    u.into(),
                    Cell::measured(h.re, error),
                    Cell::measured(-h.im, error),
                    Cell::error(error),
                ]);
            }
            folder.table("waveform.csv", &table, STRAIN_CONVENTIONS)?;
            plot.add(
                "h+",
                Style::Line,
                times.iter().zip(&values).map(|(&u, h)| (u, h.re)),
            );
            plot.add(
                "h×",
                Style::Line,
                times.iter().zip(&values).map(|(&u, h)| (u, -h.im)),
            );
        } else {
            folder.remove("waveform.csv")?;
            for one in self
                .modes()
                .filter(|one| one.m as u32 == one.l || self.modes().count() == 1)
                .take(4)
            {
                plot.add(
                    &format!("Re ({}, {})", one.l, one.m),
                    Style::Line,
                    times.iter().zip(&one.series.0).map(|(&u, z)| (u, z.re)),
                );
            }
        }
        folder.plot("waveform", &plot)?;
        folder.table("modes.csv", &self.mode_table(), MODE_CONVENTIONS)?;

        let spectrum = || {
            self.views
                .frequencies
                .iter()
                .copied()
                .zip(&self.emission.total.spectrum)
        };
        let mut table = Table::new(["omega", "energy", "error"]);
        spectrum().for_each(|(omega, &[energy, error])| {
            table.push([
                omega.into(),
                Cell::measured(energy, error),
                Cell::error(error),
            ])
        });
        folder.table("spectrum.csv", &table, SPECTRUM_CONVENTIONS)?;
        let mut plot = Plot::new(
            format!("Spectrum: {caption}"),
            Axis::Log("Mω".into()),
            Axis::Log("dE/dω".into()),
        );
        plot.add(
            "at infinity",
            Style::Line,
            spectrum()
                .filter(|(_, [energy, error])| energy > error)
                .map(|(omega, [energy, _])| (omega, *energy)),
        );
        folder.plot("spectrum", &plot)?;
        folder.plot("orbit", &self.orbit(caption)?)
    }

    fn mode_table(&self) -> Table {
        let names = self.modes().flat_map(|one| {
            ["re", "im", "error"].map(|part| format!("l{}_m{}_{part}", one.l, one.m))
        });
        let (times, all): (_, Vec<_>) = (
            self.views.times.clone(),
            self.modes().map(|one| one.series.clone()).collect(),
        );
        Table::streamed(
            ["u".to_owned()].into_iter().chain(names),
            times.len(),
            move |i| {
                let cells = all
                    .iter()
                    .flat_map(|(values, error)| [values[i].re, values[i].im, *error]);
                [times[i]]
                    .into_iter()
                    .chain(cells)
                    .map(Cell::from)
                    .collect()
            },
        )
    }

    fn orbit(&self, caption: &str) -> Result<Plot> {
        let (path, horizon) = self.burst.path(POINTS[0])?;
        let closest = path
            .iter()
            .map(|[x, y]| x.hypot(*y))
            .fold(f64::INFINITY, f64::min);
        let mut plot = Plot::new(
            format!("Orbit: {caption}"),
            Axis::Linear("x / M".into()),
            Axis::Linear("y / M".into()),
        )
        .with_equal_units();
        plot.add(
            "the body",
            Style::Line,
            path.into_iter()
                .filter(|[x, y]| x.hypot(*y) < VIEW * closest)
                .map(|[x, y]| (x, y)),
        );
        let angles = (0..=POINTS[1]).map(|i| TAU * f64::from(i) / f64::from(POINTS[1]));
        plot.add(
            "the horizon",
            Style::Line,
            angles.map(|angle| (horizon * angle.cos(), horizon * angle.sin())),
        );
        Ok(plot)
    }
}
