//! Cases of `discotex self-consistent`: a loose tolerance against a tighter one.

use serde_json::Value;

use crate::case::{Case, Measured, Result, list, number};
use crate::draw::Draw;

pub fn case(draw: &mut Draw, case: &mut Case) -> Result {
    let e = match draw.integer(0, 5) {
        0 => 0.0,
        1 => draw.log_uniform(1e-6, 0.1),
        2 => draw.uniform(0.6, 0.9),
        _ => draw.uniform(0.05, 0.6),
    };
    let plunges = draw.chance(0.4);
    let p = 6.0 + 2.0 * e + draw.log_uniform(1e-3, if plunges { 0.5 } else { 100.0 });
    let coupling = draw.log_uniform(if plunges { 0.05 } else { 1e-4 }, 0.2);
    let radian = p.powf(1.5);
    let ramp = radian * draw.log_uniform(1.0, 8.0);
    let mut flags =
        format!("--p {p:e} --e {e:e} --coupling {coupling:e} --ramp {ramp:e} --samples 41");
    if !plunges || e > 0.5 {
        flags += &format!(" --to {:e}", radian * draw.log_uniform(1.0, 15.0));
    }
    if !plunges && draw.chance(0.3) {
        flags += &format!(
            " --problem reissner-nordstrom-scalar --set Q={:e}",
            draw.uniform(0.0, 0.99)
        );
    }
    let tolerance = draw.log_uniform(5e-4, 2e-2);
    // A short ramp is meant to warn, so the estimates must hold in spite of a warning.
    let tested = case.reference(&format!("self-consistent {flags} --tol {tolerance:e}"))?;
    let reference = case.reference(&format!(
        "self-consistent {flags} --tol {:e}",
        tolerance / 20.0
    ))?;

    let points = list(&tested["along"]).iter().zip(list(&reference["along"]));
    for (point, other) in points.filter(|(point, other)| point["t"] == other["t"]) {
        compare(
            case,
            &format!(" at t = {:.1}", number(&point["t"])),
            point,
            other,
        );
    }
    compare(
        case,
        " at the horizon",
        &tested["plunge"],
        &reference["plunge"],
    );
    compare(case, "", &tested, &reference);
    Ok(())
}

/// Compares every number that both have an error for.
fn compare(case: &mut Case, place: &str, tested: &Value, reference: &Value) {
    let names = reference["errors"]
        .as_object()
        .into_iter()
        .flatten()
        .map(|(name, _)| name);
    for name in names.filter(|name| tested[name].is_number() && reference[name].is_number()) {
        let [own, other] = [tested, reference].map(|group| Measured::at(group, name));
        case.compare(&format!("{name}{place}"), own, other);
    }
}
