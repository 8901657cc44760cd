//! Cases of `discotex self-force`: a sum against one with more multipoles, a nearly circular orbit against
//! the circular one, and the force against the fluxes.
//!
//! Most cases stop at a low `--lmax`, which tries the tail hardest and costs least. Such a sum is meant to
//! warn, so its warning is not counted, and its estimates must hold in spite of it.

use std::f64::consts::PI;

use serde_json::Value;

use crate::case::{Case, Measured, Result, list, number};
use crate::draw::Draw;

const LARGEST_P: f64 = 1e6;

#[derive(Clone, Copy)]
struct Subject {
    field: &'static str,
    p: f64,
    e: f64,
}

impl Subject {
    fn command(self, flags: &str) -> String {
        let Self { field, p, e } = self;
        format!("self-force --field {field} --p {p:e} --e {e:e} {flags}")
    }

    /// An `--lmax` up to about this one.
    fn lmax(self, draw: &mut Draw, highest: f64) -> u32 {
        let lowest = if self.field == "scalar" { 0.0 } else { 2.0 };
        draw.uniform(lowest, highest.max(lowest) + 1.0) as u32
    }

    /// The mean of uᵗ over proper time, from Darwin's integrals by the midpoint rule.
    fn mean_time_dilation(self) -> f64 {
        const POINTS: u32 = 20_000;
        let Self { p, e, .. } = self;
        if e == 0.0 {
            return (p / (p - 3.0)).sqrt();
        }
        let energy = (((p - 2.0).powi(2) - 4.0 * e * e) / (p * (p - 3.0 - e * e))).sqrt();
        let mut time = 0.0;
        let mut proper_time = 0.0;
        for point in 0..POINTS {
            let cosine = e * (PI * (f64::from(point) + 0.5) / f64::from(POINTS)).cos();
            let step = (1.0 + cosine).powi(-2) / (p - 6.0 - 2.0 * cosine).sqrt();
            proper_time += step;
            time += step * energy / (1.0 - 2.0 * (1.0 + cosine) / p);
        }
        time / proper_time
    }
}

pub fn case(draw: &mut Draw, case: &mut Case) -> Result {
    let field = draw.choice(&["scalar", "gravity"]);
    match draw.integer(0, 24) {
        0 => circular(draw, case, field, true),
        1..=12 => circular(draw, case, field, false),
        13..=14 => nearly_circular(draw, case, field),
        15..=19 => eccentric(draw, case, field),
        20..=22 => held(draw, case),
        _ => charged_hole(draw, case),
    }
}

/// Compares a sum with one that has more multipoles.
fn against_more(draw: &mut Draw, case: &mut Case, flags: &str, highest: f64) -> Result {
    let lmax = draw.uniform(0.0, highest) as u32;
    let mut sum = |lmax: u32| case.reference(&format!("self-force {flags} --lmax {lmax}"));
    let tested = sum(lmax)?;
    let reference = sum(lmax + lmax / 2 + 7)?;
    compare(case, "", &tested, &reference, |_, _| 0.0);
    Ok(())
}

/// A charge that is held on a circle, at rest or at up to 0.9 of the speed of light in either direction.
fn held(draw: &mut Draw, case: &mut Case) -> Result {
    let r = 2.0 + draw.log_uniform(0.1, 1e3);
    let speed = draw.choice(&[0.0, 1.0, 1.0, -1.0]) * draw.log_uniform(1e-3, 0.9);
    let omega = speed * (1.0 - 2.0 / r).sqrt() / r;
    let subject = draw.choice(&["--field scalar", "--problem reissner-nordstrom-scalar"]);
    let flags = format!("{subject} --p {r:e} --omega {omega:e}");
    against_more(draw, case, &flags, 30.0)
}

/// A geodesic of a Reissner–Nordström black hole.
fn charged_hole(draw: &mut Draw, case: &mut Case) -> Result {
    let charge = draw.uniform(0.0, 0.99);
    let e = draw.choice(&[0.0, 1.0]) * draw.uniform(0.01, 0.3);
    let p = 6.0 + 2.0 * e + draw.log_uniform(0.5, 100.0);
    let flags = format!("--problem reissner-nordstrom-scalar --set Q={charge} --p {p:e} --e {e:e}");
    against_more(draw, case, &flags, if e == 0.0 { 30.0 } else { 5.0 })
}

/// Half of the orbits lie in the strong field, and the rest out to the largest p.
fn outside(draw: &mut Draw, limit: f64, least_gap: f64) -> f64 {
    let largest = draw.choice(&[10.0, LARGEST_P]);
    (limit + draw.log_uniform(least_gap, largest)).min(LARGEST_P)
}

fn circular(draw: &mut Draw, case: &mut Case, field: &'static str, is_default: bool) -> Result {
    let p = outside(draw, 3.0, 1e-2);
    let subject = Subject { field, p, e: 0.0 };
    let (tested, more) = if is_default {
        (case.run(&subject.command(""))?, 48)
    } else {
        let highest = draw.log_uniform(4.0, 24.0);
        let lmax = subject.lmax(draw, highest);
        let tested = case.reference(&subject.command(&format!("--lmax {lmax}")))?;
        (tested, lmax + lmax / 2 + 7)
    };
    // A radius that differs in its last bits has other rounding errors.
    let shift = 4.0 * f64::EPSILON;
    let beside = Subject {
        p: p * (1.0 - shift),
        ..subject
    };
    let reference = case.reference(&beside.command(&format!("--lmax {more}")))?;
    // The regularisation parameters go as powers of p − 3 up to about this one.
    let power = 8.0;
    let allowance = |_: &str, size: f64| power * shift * p / (p - 3.0) * size;
    compare(case, "", &tested, &reference, allowance);
    for (mode, other) in list(&tested["modes"]).iter().zip(list(&reference["modes"])) {
        compare(
            case,
            &format!(" of l = {}", mode["l"]),
            mode,
            other,
            allowance,
        );
    }
    against_fluxes(case, subject, &tested)
}

fn nearly_circular(draw: &mut Draw, case: &mut Case, field: &'static str) -> Result {
    let e = draw.log_uniform(1e-12, 1e-5);
    let p = outside(draw, 6.0, 1e-2);
    let subject = Subject { field, p, e };
    let lmax = subject.lmax(draw, 8.0 * (1.0 - 6.0 / p).powf(1.0 / 6.0));
    let tested = case.reference(&subject.command(&format!("--lmax {lmax}")))?;
    let circle = Subject { e: 0.0, ..subject };
    let reference = case.reference(&circle.command("--lmax 18"))?;
    // Means change as e². That of F_r is small on a circle, and changes by as much as the field over r.
    let field_over_r = number(&reference["regular_field"]).abs() / p;
    compare(case, "", &tested, &reference, |name, value| {
        30.0 * e * e * if name == "F_r" { field_over_r } else { value }
    });
    Ok(())
}

fn eccentric(draw: &mut Draw, case: &mut Case, field: &'static str) -> Result {
    let e = match draw.integer(0, 7) {
        0 => 1.0 - draw.log_uniform(0.1, 0.5),
        1..=2 => draw.log_uniform(1e-5, 0.1),
        _ => draw.uniform(0.05, 0.6),
    };
    // The radial period grows as a logarithm of the gap on an eccentric orbit, and as its inverse root on a
    // nearly circular one, which soon meets the limit on steps.
    let p = outside(draw, 6.0 + 2.0 * e, if e > 0.05 { 1e-6 } else { 1e-3 });
    let subject = Subject { field, p, e };
    // The cost goes as the cube of the multipoles, and as the steps in a period.
    let steps = (p / (p - 6.0 - 1.8 * e)).sqrt() / (1.0 - e).powi(2);
    let work = draw.log_uniform(5e2, 1e4) / if field == "scalar" { 1.0 } else { 3.0 };
    let more = ((work / steps).cbrt() - 2.0).max(3.0);
    let lmax = subject.lmax(draw, 0.65 * more - 1.0);
    let samples = draw.integer(1, 40);
    let mut sum =
        |lmax: u32| case.reference(&subject.command(&format!("--lmax {lmax} --samples {samples}")));
    let tested = sum(lmax)?;
    let reference = sum(more as u32)?;
    compare(case, "", &tested, &reference, |_, _| 0.0);
    let points = list(&tested["along"]).iter();
    for (point, other) in points.zip(list(&reference["along"])) {
        let place = format!(" at chi = {:.3}", number(&point["chi"]));
        compare(case, &place, point, other, |_, _| 0.0);
    }
    if e < 0.5 {
        against_fluxes(case, subject, &reference)?;
    }
    Ok(())
}

/// Compares every quantity that the reference has an error for. `allowance` gives the true difference that
/// the two may have, from a quantity's name and value.
fn compare(
    case: &mut Case,
    place: &str,
    tested: &Value,
    reference: &Value,
    allowance: impl Fn(&str, f64) -> f64,
) {
    let errors = reference["errors"].as_object().into_iter().flatten();
    for (name, error) in errors {
        let mut note = |what: String, own: Measured, other: Measured| {
            case.compare(
                &what,
                own,
                other.within(allowance(name, other.value.norm())),
            );
        };
        let Some(parts) = error.as_object() else {
            let [own, other] = [tested, reference].map(|group| Measured::at(group, name));
            note(format!("{name}{place}"), own, other);
            continue;
        };
        for part in parts.keys() {
            let [own, other] = [tested, reference]
                .map(|group| Measured::new(&group[name][part], &group["errors"][name][part]));
            note(format!("{part} {name}{place}"), own, other);
        }
    }
}

/// F_t = uᵗĖ and F_φ = −uᵗL̇, with the fluxes from the frequency domain.
fn against_fluxes(case: &mut Case, subject: Subject, force: &Value) -> Result {
    let Subject { field, p, e } = subject;
    let tolerance = if e == 0.0 { 1e-11 } else { 1e-7 };
    let fluxes = case.reference(&format!(
        "flux --field {field} --p {p:e} --e {e:e} --tol {tolerance:e}"
    ))?;
    let dilation = subject.mean_time_dilation();
    for (name, flux, sign) in [("F_t", "energy", 1.0), ("F_phi", "angular_momentum", -1.0)] {
        let [infinity, horizon] = ["infinity", "horizon"]
            .map(|edge| Measured::at(&fluxes["total"], &format!("{flux}_{edge}")));
        let balance = Measured {
            value: sign * dilation * (infinity.value + horizon.value),
            error: dilation * (infinity.error + horizon.error),
        };
        let what = format!("{name} against the fluxes");
        case.compare(&what, Measured::at(force, name), balance);
    }
    Ok(())
}
