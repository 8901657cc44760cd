//! Cases of `discotex waveform`. Each compares both polarisations, and each mode that the two results share.

use std::f64::consts::{PI, TAU};

use serde_json::Value;

use crate::case::{Case, Measured, Result, complex, list};
use crate::draw::{Draw, separatrix};
use crate::orbit::{Orbit, any_eccentricity, any_spin};

pub fn case(draw: &mut Draw, case: &mut Case) -> Result {
    match draw.integer(0, 9) {
        0..=2 => whole_sum(draw, case),
        3..=5 => few_modes(draw, case),
        6 | 7 => circular_limit(draw, case),
        _ => schwarzschild_limit(draw, case),
    }
}

/// The command without its orbit, over a time that is a few turns at the radius p.
fn command(draw: &mut Draw, p: f64) -> String {
    let field = draw.choice(&["gravity", "gravity", "scalar"]);
    let theta = draw.uniform(0.0, PI);
    let phi = draw.uniform(0.0, TAU);
    let turn = TAU * p.powf(1.5);
    format!(
        "waveform --field {field} --theta {theta} --phi {phi} --samples 24 --from {} --to {}",
        -draw.uniform(0.0, 0.3) * turn,
        draw.log_uniform(0.3, 5.0) * turn
    )
}

/// `allowance` is the difference that the two may truly have, as a share of the largest value.
fn compare(
    case: &mut Case,
    tested: &Value,
    reference: &Value,
    has_same_modes: bool,
    allowance: f64,
) {
    let values = list(&reference["modes"])
        .iter()
        .flat_map(|mode| list(&mode["values"]));
    let size = values
        .map(|value| complex(value).norm())
        .fold(0.0, f64::max);
    let mut each = |name: &str, own: &Value, other: &Value| {
        for (own, other) in list(own).iter().zip(list(other)) {
            let expected = Measured::new(other, &reference["error"]).within(allowance * size);
            case.compare(name, Measured::new(own, &tested["error"]), expected);
        }
    };
    if has_same_modes {
        each("h_plus", &tested["h_plus"], &reference["h_plus"]);
        each("h_cross", &tested["h_cross"], &reference["h_cross"]);
    }
    for own in list(&tested["modes"]) {
        let is_same = |other: &&Value| other["l"] == own["l"] && other["m"] == own["m"];
        if let Some(other) = list(&reference["modes"]).iter().find(is_same) {
            each(
                &format!("({}, {})", own["l"], own["m"]),
                &own["values"],
                &other["values"],
            );
        }
    }
}

/// A loose sum against a tight one. The error goes as the root of the tolerance.
fn whole_sum(draw: &mut Draw, case: &mut Case) -> Result {
    let spin = any_spin(draw);
    let e = any_eccentricity(draw, 0.7);
    let orbit = Orbit::draw(draw, spin, e, 0.2);
    let is_costly = orbit.p < 1.5 * separatrix(spin, e);
    let tolerance = draw.log_uniform(if is_costly { 1e-2 } else { 1e-7 }, 0.1);
    let mut waveform = format!("{} {orbit}", command(draw, orbit.p));
    if orbit.whirls_near_horizon() {
        waveform += " --lmax 4";
    }
    let tested = case.run(&format!("{waveform} --tol {tolerance:e}"))?;
    let reference = case.reference(&format!("{waveform} --tol {:e}", tolerance / 1e3))?;
    compare(case, &tested, &reference, true, 0.0);
    Ok(())
}

/// One spherical mode of Kerr, or the top of `--lmax`, against the same mode in a longer and tighter sum.
fn few_modes(draw: &mut Draw, case: &mut Case) -> Result {
    let spin = draw.spin();
    let e = any_eccentricity(draw, 0.7);
    let orbit = Orbit::draw(draw, spin, e, 1e-3);
    let l = draw.integer(2, 5);
    let modes = match draw.chance(0.6) {
        true => format!("--mode {l},{}", draw.integer(0, l)),
        false => format!("--lmax {l}"),
    };
    let tolerance = draw.log_uniform(1e-8, 1e-2);
    let waveform = format!("{} {orbit}", command(draw, orbit.p));
    let tested = case.run(&format!("{waveform} {modes} --tol {tolerance:e}"))?;
    let reference = case.reference(&format!(
        "{waveform} --lmax {} --tol {:e}",
        l + 2,
        tolerance / 1e3
    ))?;
    compare(case, &tested, &reference, false, 0.0);
    Ok(())
}

/// The waveform changes in proportion to e, and near the separatrix its phase drifts.
fn circular_limit(draw: &mut Draw, case: &mut Case) -> Result {
    let spin = any_spin(draw);
    let e = draw.log_uniform(1e-14, 1e-9);
    let orbit = Orbit::draw(draw, spin, e, 1.0);
    let tolerance = draw.log_uniform(1e-10, 1e-3);
    let lmax = draw.integer(2, 16);
    let waveform = format!(
        "{} --lmax {lmax} --tol {tolerance:e}",
        command(draw, orbit.p)
    );
    let tested = case.run(&format!("{waveform} {orbit}"))?;
    let circular = case.reference(&format!("{waveform} {}", Orbit { e: 0.0, ..orbit }))?;
    // In five turns, dφ/dt moves the phase of each m by 60 e m.
    compare(case, &tested, &circular, true, 1e3 * e);
    Ok(())
}

/// The strain from Teukolsky's ψ₄ at a tiny spin, against that from the master functions.
fn schwarzschild_limit(draw: &mut Draw, case: &mut Case) -> Result {
    let e = any_eccentricity(draw, 0.85);
    let orbit = Orbit::draw(draw, 0.0, e, 1e-3);
    let spin = draw.log_uniform(1e-20, 1e-17) * draw.choice(&[-1.0, 1.0]);
    let tolerance = draw.log_uniform(1e-10, 1e-2);
    let lmax = draw.integer(2, 4);
    let waveform = format!(
        "{} --lmax {lmax} --tol {tolerance:e}",
        command(draw, orbit.p)
    );
    let tested = case.run(&format!("{waveform} {}", Orbit { spin, ..orbit }))?;
    let reference = case.reference(&format!("{waveform} {orbit}"))?;
    compare(case, &tested, &reference, true, 0.0);
    Ok(())
}
