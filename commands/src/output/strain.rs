//! A waveform at infinity, as `waveform` and `burst` report it.

use std::sync::Arc;

use discotex_solvers::Complex64;
use serde::Serialize;
use serde_json::{Value, json};

use super::folder::Folder;
use super::json::Json;
use super::plot::{Axis, Plot, Style};
use super::table::{Cell, Table, row};
use crate::failure::Result;

pub const MODE_CONVENTIONS: &str = "G = c = M = 1; unit particle mass or charge; coefficient of the spin -2 harmonic in \
    r (h_plus - i h_cross) or of Y_lm in r Phi, or a problem's first field; one m each; -m is (-1)^l conj for gravity and (-1)^m conj for the scalar";

/// The two polarisations in one direction, times the distance, for a particle of unit mass.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Strain {
    /// The retarded times u = t − r*.
    pub u: Vec<f64>,
    /// r h₊ at each time.
    pub h_plus: Vec<f64>,
    /// r h× at each time.
    pub h_cross: Vec<f64>,
    /// An estimate of the largest absolute error of any value.
    pub error: f64,
}

/// So many evenly spaced times, with both ends.
pub fn even_times(from: f64, to: f64, count: u32) -> Vec<f64> {
    let at = |i| from + (to - from) * f64::from(i) / f64::from(count - 1);
    (0..count).map(at).collect()
}

/// One mode as a function of retarded time. It serialises as its label, without the long series.
#[derive(Serialize)]
pub struct ModeSeries {
    pub l: u32,
    pub m: i32,
    /// The numerical parameters that were used.
    pub factors: Value,
    #[serde(skip)]
    pub values: Vec<Complex64>,
    #[serde(skip)]
    pub error: f64,
}

/// The modes and, for gravity, the strain, at the same retarded times.
pub struct Signal {
    pub times: Vec<f64>,
    pub modes: Vec<ModeSeries>,
    pub strain: Option<Arc<Strain>>,
    /// Whether the tables have columns for the errors.
    pub has_error_columns: bool,
}

impl Signal {
    /// The keys of the JSON that hold the series. `entry` makes a mode's entry from its index and its values.
    pub fn streamed(
        self: &Arc<Self>,
        entry: impl Fn(usize, Json) -> Json + Send + Sync + 'static,
    ) -> Vec<(&'static str, Json)> {
        let signal = Arc::clone(self);
        let mode = move |i| entry(i, Json::list(&signal, move |all| &all.modes[i].values));
        let mut keys = vec![
            ("modes", Json::List(self.modes.len(), Arc::new(mode))),
            ("u", Json::list(self, |all| &all.times)),
        ];
        if let Some(strain) = &self.strain {
            keys.push(("h_plus", Json::list(strain, |h| &h.h_plus)));
            keys.push(("h_cross", Json::list(strain, |h| &h.h_cross)));
            keys.extend((self.has_error_columns).then(|| ("h_error", json!(strain.error).into())));
        }
        keys
    }

    pub fn strain_table(&self) -> Option<Table> {
        let strain = self.strain.clone()?;
        let header =
            &["u", "h_plus", "h_cross", "error"][..3 + usize::from(self.has_error_columns)];
        let row = move |i: usize| {
            let [plus, cross] =
                [&strain.h_plus, &strain.h_cross].map(|h| Cell::measured(h[i], strain.error));
            row![strain.u[i], plus, cross, Cell::error(strain.error)]
        };
        Some(Table::streamed(header.to_vec(), self.times.len(), row))
    }

    pub fn mode_table(self: &Arc<Self>) -> Table {
        let parts = &["re", "im", "error"][..2 + usize::from(self.has_error_columns)];
        let mut header = vec!["u".to_owned()];
        for ModeSeries { l, m, .. } in &self.modes {
            header.extend(parts.iter().map(|part| format!("l{l}_m{m}_{part}")));
        }
        let signal = Arc::clone(self);
        Table::streamed(header, self.times.len(), move |i| {
            let mut cells = row![signal.times[i]];
            for mode in &signal.modes {
                cells.extend(Cell::parts(mode.values[i], mode.error));
                cells.extend(signal.has_error_columns.then(|| Cell::error(mode.error)));
            }
            cells
        })
    }

    /// Writes both tables and the plot. `conventions` are those of the strain.
    pub fn write(
        self: &Arc<Self>,
        folder: &Folder,
        caption: &str,
        conventions: &str,
    ) -> Result<()> {
        match self.strain_table() {
            Some(table) => folder.table("waveform.csv", &table, conventions)?,
            None => folder.remove("waveform.csv")?,
        }
        folder.table("modes.csv", &self.mode_table(), MODE_CONVENTIONS)?;
        folder.plot("waveform", &self.plot(caption))
    }

    /// The strain if there is one, and else the real parts of the first modes with |m| = l.
    fn plot(&self, caption: &str) -> Plot {
        let mut plot = Plot::new(
            format!("Waveform: {caption}"),
            Axis::Linear("retarded time u / M".into()),
            Axis::Linear("amplitude × distance / particle mass or charge".into()),
        );
        let times = || self.times.iter().copied();
        if let Some(strain) = &self.strain {
            for (label, values) in [("h+", &strain.h_plus), ("h×", &strain.h_cross)] {
                plot.add(label, Style::Line, times().zip(values.iter().copied()));
            }
            return plot;
        }
        let is_leading =
            |mode: &&ModeSeries| mode.m.unsigned_abs() == mode.l || self.modes.len() == 1;
        for ModeSeries { l, m, values, .. } in self.modes.iter().filter(is_leading).take(4) {
            let points = times().zip(values.iter().map(|z| z.re));
            plot.add(&format!("Re ({l}, {m})"), Style::Line, points);
        }
        plot
    }
}
