//! A waveform at infinity, as `waveform` and `burst` report it.

use std::sync::Arc;

use discotex_observables::Mode;
use discotex_runtime::Complex64;

use super::plot::{Axis, Plot, Style};
use super::table::{Cell, Table};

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

impl Strain {
    pub(crate) fn table(self: Arc<Self>, has_error_column: bool) -> Table {
        let header = &["u", "h_plus", "h_cross", "error"][..3 + usize::from(has_error_column)];
        Table::streamed(header.iter().copied(), self.u.len(), move |i| {
            vec![
                self.u[i].into(),
                Cell::measured(self.h_plus[i], self.error),
                Cell::measured(self.h_cross[i], self.error),
                Cell::error(self.error),
            ]
        })
    }
}

/// So many evenly spaced times, with both ends.
pub fn even_times(from: f64, to: f64, count: u32) -> Vec<f64> {
    let at = |i| from + (to - from) * f64::from(i) / f64::from(count - 1);
    (0..count).map(at).collect()
}

/// The strain if there is one, and else the real parts of the first modes with |m| = l.
pub fn plot(
    caption: &str,
    times: &[f64],
    strain: Option<&Strain>,
    modes: &[(Mode, &[Complex64])],
) -> Plot {
    let mut plot = Plot::new(
        format!("Waveform: {caption}"),
        Axis::Linear("retarded time u / M".into()),
        Axis::Linear("amplitude × distance / particle mass or charge".into()),
    );
    let times = || times.iter().copied();
    if let Some(strain) = strain {
        for (label, values) in [("h+", &strain.h_plus), ("h×", &strain.h_cross)] {
            plot.add(label, Style::Line, times().zip(values.iter().copied()));
        }
        return plot;
    }
    let is_leading = |mode: &Mode| mode.m.unsigned_abs() == mode.l || modes.len() == 1;
    for (Mode { l, m }, values) in modes.iter().filter(|(mode, _)| is_leading(mode)).take(4) {
        let points = times().zip(values.iter().map(|z| z.re));
        plot.add(&format!("Re ({l}, {m})"), Style::Line, points);
    }
    plot
}
