//! Cases of `discotex flux`. Each compares all four fluxes, of the total and of every mode.

use serde_json::Value;

use crate::case::{Case, Measured, Result, list, number};
use crate::draw::{Draw, separatrix};
use crate::orbit::{Orbit, any_eccentricity, any_spin, bump};

const KEYS: [&str; 4] = [
    "energy_infinity",
    "energy_horizon",
    "angular_momentum_infinity",
    "angular_momentum_horizon",
];

pub fn case(draw: &mut Draw, case: &mut Case) -> Result {
    match draw.integer(0, 19) {
        0..=5 => whole_sum(draw, case),
        6..=9 => one_mode(draw, case),
        10..=12 => circular_limit(draw, case),
        13 | 14 => schwarzschild_limit(draw, case),
        15 | 16 => both_domains(draw, case),
        _ => potential_with_a_bump(draw, case),
    }
}

/// `allowance` is the relative difference that the two may truly have, for each unit of l + 1.
fn compare(case: &mut Case, tested: &Value, reference: &Value, allowance: f64) {
    let mut each = |name: &str, l: f64, own: &Value, other: &Value| {
        for (index, key) in KEYS.into_iter().enumerate() {
            // A superradiant flux passes through zero, so the allowance is a share of both boundaries' fluxes.
            let size = number(&other[key]).abs() + number(&other[KEYS[index ^ 1]]).abs();
            let expected = Measured::at(other, key).within(allowance * (l + 1.0) * size);
            case.compare(&format!("{name} {key}"), Measured::at(own, key), expected);
        }
    };
    each("total", 10.0, &tested["total"], &reference["total"]);
    for (own, other) in list(&tested["modes"]).iter().zip(list(&reference["modes"])) {
        // At e = 0 the modes with m = 0 vanish, and no share of that allows for e².
        if allowance == 0.0 || other["m"] != 0 {
            let name = format!("({}, {})", own["l"], own["m"]);
            each(&name, number(&own["l"]), own, other);
        }
    }
}

fn field(draw: &mut Draw) -> &'static str {
    draw.choice(&["--field gravity", "--field gravity", "--field scalar"])
}

/// A loose sum against a tight one. One of the modes that it skips is then solved by itself.
fn whole_sum(draw: &mut Draw, case: &mut Case) -> Result {
    let spin = any_spin(draw);
    let e = any_eccentricity(draw, 0.8);
    let orbit = Orbit::draw(draw, spin, e, 0.1);
    // Each further digit takes many multipoles close to the light ring.
    let is_costly = orbit.p < 1.5 * separatrix(spin, e) && (e > 0.05 || spin > 0.9)
        || e > 0.6
        || orbit.p < separatrix(spin, e);
    let tolerance = draw.log_uniform(if is_costly { 1e-3 } else { 1e-9 }, 0.1);
    let mut flux = format!("flux {} {orbit}", field(draw));
    if orbit.whirls_near_horizon() && draw.chance(0.9) {
        flux += " --lmax 6";
    }
    let tested = case.run(&format!("{flux} --tol {tolerance:e}"))?;
    let reference = case.reference(&format!("{flux} --tol {:e}", tolerance / 100.0))?;
    compare(case, &tested, &reference, 0.0);
    let skipped: Vec<_> = list(&tested["modes"])
        .iter()
        .filter(|mode| mode["factors"]["harmonics"] == 0)
        .collect();
    if !skipped.is_empty() {
        let mode = draw.choice(&skipped);
        let own = case.reference(&format!(
            "{flux} --mode {},{} --tol 1e-3",
            mode["l"], mode["m"]
        ))?;
        for key in KEYS {
            case.compare(
                &format!("skipped {key}"),
                Measured::at(mode, key),
                Measured::at(&own["total"], key),
            );
        }
    }
    Ok(())
}

/// One mode, up to the highest l or the highest e, at a loose tolerance and a tight one.
fn one_mode(draw: &mut Draw, case: &mut Case) -> Result {
    let spin = any_spin(draw);
    let e = any_eccentricity(draw, 0.98);
    let mut orbit = Orbit::draw(draw, spin, e, 1e-6);
    // At a higher e, one mode of such an orbit takes several minutes.
    if orbit.whirls_near_horizon() {
        orbit.e = e.min(0.8);
    }
    let highest = if e == 0.0 {
        100.0
    } else {
        3.0 + 30.0 * (1.0 - e).powi(2)
    };
    let l = draw.log_uniform(2.0, highest + 1.0) as i32;
    let m = l + 1 - draw.log_uniform(1.0, f64::from(l + 2)) as i32;
    let tolerance = draw.log_uniform(1e-8, 0.1);
    let flux = format!("flux {} {orbit} --mode {l},{m}", field(draw));
    let tested = case.run(&format!("{flux} --tol {tolerance:e}"))?;
    let reference = case.reference(&format!("{flux} --tol {:e}", tolerance / 1e3))?;
    compare(case, &tested, &reference, 0.0);
    Ok(())
}

/// The flux changes as e², and more steeply near the separatrix.
fn circular_limit(draw: &mut Draw, case: &mut Case) -> Result {
    let spin = any_spin(draw);
    let e = draw.log_uniform(1e-14, 1e-7);
    let orbit = Orbit::draw(draw, spin, e, 1.0);
    let tolerance = draw.log_uniform(if orbit.p < 2.5 { 1e-4 } else { 1e-9 }, 1e-2);
    let flux = format!("flux {} --tol {tolerance:e}", field(draw));
    let tested = case.run(&format!("{flux} {orbit}"))?;
    let circular = case.reference(&format!("{flux} {}", Orbit { e: 0.0, ..orbit }))?;
    let distance = 1.0 - separatrix(spin, 0.0) / orbit.p;
    // A weak mode gains from harmonics of higher frequency, which radiate far better.
    let strong = |mut result: Value| {
        let is_strong = |mode: &&Value| 2.0 * number(&mode["m"]) > number(&mode["l"]);
        result["modes"] = list(&result["modes"])
            .iter()
            .filter(is_strong)
            .cloned()
            .collect();
        result
    };
    compare(
        case,
        &strong(tested),
        &strong(circular),
        1e3 * e * e / distance,
    );
    Ok(())
}

/// Teukolsky's equation at a tiny spin, against those of Regge, Wheeler and Zerilli.
fn schwarzschild_limit(draw: &mut Draw, case: &mut Case) -> Result {
    let e = any_eccentricity(draw, 0.9);
    let orbit = Orbit::draw(draw, 0.0, e, 1e-3);
    let spin = draw.log_uniform(1e-18, 1e-14) * draw.choice(&[-1.0, 1.0]);
    let tolerance = draw.log_uniform(1e-10, 1e-2);
    let lmax = draw.integer(2, if e > 0.7 { 3 } else { 6 });
    let flux = format!("flux {} --lmax {lmax} --tol {tolerance:e}", field(draw));
    let tested = case.run(&format!("{flux} {}", Orbit { spin, ..orbit }))?;
    let reference = case.reference(&format!("{flux} {orbit}"))?;
    // The spin moves the separatrix and the light ring, and so does the rounding of p.
    let distance = orbit.p - if e == 0.0 { 3.0 } else { separatrix(0.0, e) };
    let shift = 4.0 * spin.abs() + f64::EPSILON * orbit.p;
    compare(
        case,
        &tested,
        &reference,
        shift * (1.0 / distance + 1.0) + 1e-15,
    );
    Ok(())
}

/// Steps in time against the frequency domain.
fn both_domains(draw: &mut Draw, case: &mut Case) -> Result {
    let spin = if draw.chance(0.2) { draw.spin() } else { 0.0 };
    let e = any_eccentricity(draw, if spin == 0.0 { 0.8 } else { 0.3 });
    let mut orbit = Orbit::draw(draw, spin, e, 1e-3);
    // The radial period diverges at the separatrix, and the steps in it have a limit.
    if e > 0.0 {
        orbit.p = orbit
            .p
            .max(separatrix(spin, e) * if spin == 0.0 { 1.0001 } else { 1.01 });
    }
    // Time steps on a wider eccentric orbit of Kerr take minutes.
    if spin != 0.0 && e > 0.0 {
        orbit.p = orbit.p.min(1e3);
    }
    let l = draw.integer(2, 4);
    let m = l - draw.integer(0, 2);
    let flux = format!("flux {} {orbit} --mode {l},{m}", field(draw));
    let tolerance = draw.log_uniform(if spin == 0.0 { 1e-8 } else { 1e-5 }, 1e-2);
    let tested = case.run(&format!("{flux} --method time --tol {tolerance:e}"))?;
    let reference = case.reference(&format!("{flux} --tol 1e-11"))?;
    compare(case, &tested, &reference, 0.0);
    Ok(())
}

/// Taylor series against elements, which find the bump in different ways.
fn potential_with_a_bump(draw: &mut Draw, case: &mut Case) -> Result {
    let is_circular = draw.chance(0.75);
    let e = if is_circular {
        0.0
    } else {
        draw.log_uniform(1e-4, 0.5)
    };
    let p = separatrix(0.0, e) + draw.log_uniform(0.1, 30.0);
    let problem = bump(draw, if is_circular { 3000.0 } else { 100.0 });
    let l = draw.integer(2, if is_circular { 6 } else { 3 });
    let flux = format!("flux {problem} --p {p} --e {e} --mode {l},{l}");
    let tolerance = draw.log_uniform(if is_circular { 1e-9 } else { 1e-5 }, 1e-2);
    let series = case.run(&format!("{flux} --tol {tolerance:e}"))?;
    let elements = case.run(&format!("{flux} --tol {tolerance:e} --method time"))?;
    let tight = case.reference(&format!("{flux} --tol 1e-11"))?;
    compare(case, &series, &tight, 0.0);
    compare(case, &elements, &tight, 0.0);
    Ok(())
}
