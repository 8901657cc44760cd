//! The paper's runs of Field's exact solutions.

use discotex_observables::Catalogue;
use discotex_solvers::{Complex64, Settings, Side, StepperKind};

use super::Row;
use crate::commands::converge::{Factor, Study};
use crate::failure::Result;

pub fn fields(catalogue: &Catalogue) -> Result<Vec<Row>> {
    let mut rows = Vec::new();
    for (chart, limit) in [("", 1e-11), ("-hyperboloidal", 5e-9)] {
        for (kind, stepper) in
            (1..=3).flat_map(|kind| [(kind, StepperKind::Tex), (kind, StepperKind::Imp)])
        {
            let problem = catalogue.find(&format!("field-{kind}{chart}"))?;
            let mut settings = Settings::default();
            settings.stepper = Some(stepper);
            let mut evolution = problem.evolution(&settings)?;
            evolution.finish()?;
            let study = |factor: Factor, values: &[f64]| {
                Study::new(catalogue, &problem, factor, &settings, values, None)
            };
            let trend = |factor: Factor, values: [f64; 2]| -> Result<String> {
                let errors = study(factor, &values)?
                    .rows
                    .into_iter()
                    .map(|(value, error)| format!("{value}: {error:.0e}"));
                Ok(errors.collect::<Vec<_>>().join(", "))
            };
            let order = study(Factor::Dt, &[0.08, 0.04, 0.02, 0.01])?
                .order()
                .unwrap_or_default();
            let nodes = trend(Factor::Nodes, [16.0, 24.0])?;
            let jumps = trend(Factor::Jumps, [3.0, 7.0])?;
            let name = format!("{}, {}", problem.name(), stepper.name());
            let error = evolution.max_error()?.unwrap_or(f64::MAX);
            let note = format!("N = {nodes}; J = {jumps}; order {order:.1} in dt");
            rows.push(Row::error(name, error).within(limit).note(note));
        }
    }
    Ok(rows)
}

pub fn interpolator(catalogue: &Catalogue) -> Result<Vec<Row>> {
    let mut evolution = catalogue.find("field-1")?.evolution(&Settings::default())?;
    evolution.finish()?;
    let (t, v) = (evolution.time(), 0.25);
    let mut rows = Vec::new();
    for (side, name, sign) in [(Side::Below, "left", -1.0), (Side::Above, "right", 1.0)] {
        // Each side is a function of (t ∓ x)/(1 ∓ v), which is t at the particle.
        let (amplitude, rate) = ((v + sign) / (1.0 - v * v), 1.0 / (1.0 - sign * v));
        let value = Complex64::new(-t.sin(), amplitude * t.cos()) / 2.0;
        let slope = Complex64::new(-t.cos(), -amplitude * t.sin()) / 2.0 * rate;
        let Some(found) = evolution.limit(side) else {
            continue;
        };
        let errors = [
            ("Psi", found.psi - value, 2.9e-11),
            ("Pi", found.pi - slope, 3.7e-15),
            ("dPsi/dx", found.slope + sign * slope, 1.3e-15),
            ("d2Psi/dx2", found.curvature + rate * rate * value, 4.7e-14),
        ];
        rows.extend(errors.map(|(what, error, stated)| {
            Row::error(format!("{what}, {name}"), error.norm())
                .stated(stated)
                .within(3e-11)
        }));
    }
    Ok(rows)
}
