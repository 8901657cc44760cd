//! The paper's results for a particle on a circular orbit of Schwarzschild.
//!
//! The references are from pybhpt 0.9.11 (Z. Nasipak), a frequency-domain code.

use std::time::Instant;

use discotex_observables::{
    Catalogue, Field, FluxOptions, Fluxes, Mode, Modes, Multipole, Orbit, Progress, Regularised,
    flux, self_force_with,
};
use discotex_solvers::{GridKind, Settings, StepperKind};

use super::Row;
use crate::failure::Result;

const RADIUS: f64 = 7.9456;
/// The reference fluxes at that radius, for l ≤ 20, at both boundaries together.
const ENERGY: f64 = 2.0329449761831e-4;
const ANGULAR_MOMENTUM: f64 = 4.5531889265583e-3;

/// A mode's energy flux at infinity.
struct Known {
    /// In the paper.
    printed: f64,
    reference: f64,
}

impl Known {
    fn row(&self, name: String, value: f64) -> Row {
        Row::value(name, value, self.reference).printed(self.printed)
    }
}

/// At that radius, in order of l and m.
#[rustfmt::skip]
const MODES: [Known; 14] = [
    Known { printed: 8.16304e-7, reference: 8.1630402320484e-7 },
    Known { printed: 1.70621955e-4, reference: 1.7062195468648e-4 },
    Known { printed: 2.17303e-9, reference: 2.1730303332518e-9 },
    Known { printed: 2.51984e-7, reference: 2.5198449575994e-7 },
    Known { printed: 2.547061e-5, reference: 2.5470616107234e-5 },
    Known { printed: 8.395e-13, reference: 8.3952746550086e-13 },
    Known { printed: 2.5098e-9, reference: 2.508984587016e-9 },
    Known { printed: 5.7749e-7, reference: 5.7748993829186e-8 },
    Known { printed: 4.7254e-6, reference: 4.7253849725911e-6 },
    Known { printed: 1.3e-15, reference: 1.2593379189667e-15 },
    Known { printed: 2.79e-12, reference: 2.7895246012732e-12 },
    Known { printed: 1.0932e-9, reference: 1.0932264343212e-9 },
    Known { printed: 1.23238e-7, reference: 1.2323771311397e-8 },
    Known { printed: 9.4559e-7, reference: 9.455964636354e-7 },
];
/// The same at r = 8, and the paper's stated error.
#[rustfmt::skip]
const MODES_AT_EIGHT: [(Known, f64); 5] = [
    (Known { printed: 7.81752e-5, reference: 7.8175206534653e-7 }, 7.5e-7),
    (Known { printed: 1.648103e-4, reference: 1.6481028205002e-4 }, 4.8e-8),
    (Known { printed: 2.0883e-9, reference: 2.0883148019838e-9 }, 1.3e-5),
    (Known { printed: 2.3974e-7, reference: 2.3974284841588e-7 }, 1.1e-6),
    (Known { printed: 2.4444e-5, reference: 2.444014848364e-5 }, 4.1e-6),
];

pub struct Runs<'a> {
    pub catalogue: &'a Catalogue,
    /// The final hyperboloidal time of the long evolutions.
    pub end: f64,
    pub progress: Progress<'a>,
}

fn chebyshev(nodes: usize, jumps: usize, dt: f64, to: f64) -> Settings {
    let mut settings = Settings::default();
    (settings.grid, settings.nodes, settings.jumps) =
        (Some(GridKind::Chebyshev), Some(nodes), Some(jumps));
    (settings.dt, settings.to) = (Some(dt), Some(to));
    settings
}

impl Runs<'_> {
    /// The paper's evolution, one on elements, and the steady state; and whether each can reach the paper's error.
    fn methods(&self, nodes: usize, jumps: usize, dt: f64) -> [(&'static str, Settings, bool); 3] {
        let paper = chebyshev(nodes, jumps, dt, self.end);
        let mut elements = Settings::default();
        elements.grid = Some(GridKind::Elements);
        elements.to = Some(600.0);
        [
            ("the paper's factors", paper, false),
            ("elements", elements, true),
            ("steady state", Settings::default(), true),
        ]
    }

    fn flux(&self, radius: f64, modes: Modes, control: Settings) -> Result<Fluxes> {
        let mut options = FluxOptions::default();
        (options.modes, options.control) = (modes, control);
        let gravity = Field::Gravity.into();
        let orbit = Orbit::new(radius, 0.0)?;
        flux(self.catalogue, &gravity, orbit, &options, self.progress).map_err(Into::into)
    }

    fn force(&self, field: Field, r: f64, lmax: u32, control: &Settings) -> Result<Regularised> {
        let orbit = Orbit::new(r, 0.0)?;
        let size = (lmax, 0);
        let found = self_force_with(self.catalogue, field, orbit, size, control, self.progress)?;
        Ok(found)
    }

    pub fn scalar(&self) -> Result<Vec<Row>> {
        let row = |(name, control, reachable): (&str, Settings, bool)| {
            let all = self.force(Field::Scalar, 6.0, 5, &control)?.series;
            let terms = all
                .iter()
                .filter(|series| series.name == "F_r")
                .flat_map(|series| &series.terms[1..]);
            let row = Row::value(name, terms.sum(), -4.15207018e-3);
            Ok(row
                .printed(4.152070e-3)
                .stated(6e-9)
                .within_if(reachable, 6e-9))
        };
        self.methods(60, 12, 0.05).into_iter().map(row).collect()
    }

    pub fn fluxes(&self) -> Result<Vec<Row>> {
        let radiating = |fluxes: &Fluxes| -> Vec<_> {
            let modes = fluxes.modes.iter().filter(|(mode, _)| mode.m > 0);
            modes
                .map(|(Mode { l, m }, flux)| (format!("({l},{m})"), flux.energy_infinity))
                .collect()
        };
        let near = self.flux(RADIUS, Modes::UpTo(5), chebyshev(89, 11, 0.02, self.end))?;
        let mut rows = Vec::new();
        for ((mode, flux), known) in radiating(&near).into_iter().zip(MODES) {
            rows.push(known.row(format!("r = {RADIUS}, energy {mode}"), flux));
        }
        let energy = Row::value(
            "energy, l <= 5",
            near.total.energy_infinity,
            2.0290769238571e-4,
        );
        let spin = Row::value(
            "angular momentum, l <= 5",
            near.total.angular_momentum_infinity,
            4.5445256458378e-3,
        );
        rows.push(energy.printed(2.029077e-4).stated(1.4e-8).within(1.4e-8));
        rows.push(spin.printed(4.5445256e-3).stated(1.2e-8).within(1.2e-8));
        for jumps in [10, 11] {
            let far = self.flux(8.0, Modes::UpTo(3), chebyshev(45, jumps, 0.01, self.end))?;
            for ((mode, flux), (known, stated)) in radiating(&far).into_iter().zip(MODES_AT_EIGHT) {
                let row = known.row(format!("r = 8, J = {jumps}, energy {mode}"), flux);
                rows.push(row.stated(stated).within_if(jumps == 11, stated));
            }
        }
        Ok(rows)
    }

    pub fn totals(&self) -> Result<Vec<Row>> {
        let mut rows = Vec::new();
        for (name, control, reachable) in self.methods(89, 11, 0.02) {
            let total = self.flux(RADIUS, Modes::UpTo(20), control)?.total;
            let spin = total.angular_momentum_infinity + total.angular_momentum_horizon;
            let energy = Row::value(format!("energy, {name}"), total.energy(), ENERGY);
            let spin = Row::value(format!("angular momentum, {name}"), spin, ANGULAR_MOMENTUM);
            let energy = energy.printed(2.03294497e-4).stated(1.3e-9);
            let spin = spin.printed(4.5531889267e-3).stated(2.9e-11);
            rows.extend([energy, spin].map(|row| row.within_if(reachable, 1.3e-9)));
        }
        Ok(rows)
    }

    /// The paper has plots only. The reference is the steady state, and the note gives how far the
    /// two sides of the evolved mode are from differing by the known jump.
    pub fn odd(&self) -> Result<Vec<Row>> {
        let force = |control| self.force(Field::Gravity, RADIUS, 20, &control);
        let steady = force(Settings::default())?.multipoles;
        let evolved = force(chebyshev(89, 11, 0.02, 400.0))?.multipoles;
        // h_tφ is continuous, and Einstein's equations make its slope jump by
        // 2(2l + 1)(1 − 1/(4r − 8))L/r².
        let (f, clock) = (1.0 - 2.0 / RADIUS, (RADIUS / (RADIUS - 3.0)).sqrt());
        let force_jump = 2.0 * f * (clock / RADIUS).powi(3) * (1.0 - 0.25 / (RADIUS - 2.0));
        let quantities = [
            ("beta", "h_t_phi", 1.0 / RADIUS, 0.0),
            ("F^r", "F_up_r_odd", 1.0, force_jump),
            ("redshift", "h_uu_odd", 1.0, 0.0),
        ];
        let mut rows = Vec::new();
        for (name, key, scale, jump) in quantities {
            let mismatch = |l: usize, multipoles: &[Multipole]| {
                let [inside, outside] = multipoles[l].get(key);
                ((outside - inside - jump * (2 * l + 1) as f64) / outside).abs()
            };
            for l in [2, 3, 5, 10, 15, 20] {
                let [value, reference] = [&evolved, &steady].map(|all| scale * all[l].get(key)[1]);
                let row = Row::value(format!("{name}, l = {l}, outside"), value, reference);
                rows.push(row.note(format!("jump off by {:.0e}", mismatch(l, &evolved))));
            }
            let worst = (2..=20).map(|l| mismatch(l, &steady)).fold(0.0, f64::max);
            rows.push(
                Row::error(format!("{name}, steady: worst jump, l <= 20"), worst).within(1e-10),
            );
        }
        Ok(rows)
    }

    pub fn timing(&self) -> Result<Vec<Row>> {
        use StepperKind::{Imp, Rex, Tex};
        let runs = [
            (Rex, 2, 143),
            (Imp, 2, 84),
            (Imp, 4, 212),
            (Tex, 2, 83),
            (Tex, 4, 107),
            (Tex, 6, 172),
            (Tex, 8, 312),
            (Tex, 10, 585),
            (Tex, 12, 1129),
        ];
        let quadrupole = Modes::One(Mode { l: 2, m: 2 });
        let row = |(stepper, order, seconds): (StepperKind, usize, u32)| {
            let mut control =
                chebyshev(60, 11, if stepper == Rex { 0.002 } else { 0.02 }, self.end);
            (control.stepper, control.order) = (Some(stepper), Some(order));
            let started = Instant::now();
            let total = self.flux(RADIUS, quadrupole, control)?.total;
            let elapsed = started.elapsed().as_secs_f64();
            let (stated, limit) = match (stepper, order) {
                (Rex, _) => (2.2e-5, 3e-5),
                (_, 2) => (2.8e-5, 3e-5),
                _ => (4.7e-9, 5e-9),
            };
            let note = format!("{elapsed:.2} s (the paper: {seconds} s)");
            let name = format!("{} {order}", stepper.name());
            let row = Row::value(name, total.energy_infinity, MODES[1].reference);
            Ok(row.stated(stated).within(limit).note(note))
        };
        runs.into_iter().map(row).collect()
    }
}
