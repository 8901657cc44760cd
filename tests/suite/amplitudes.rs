//! The amplitudes of single harmonics, and the orbits that are rotations of equatorial ones.

use std::f64::consts::PI;

use discotex::{
    Basis, Complex64, Field, FluxOptions, Fluxes, HarmonicIndex, Method, Mode, Modes, Orbit,
};
use serde_json::Value;

use crate::command::{Desk, assert_close, number};
use crate::fluxes::{only, references};

pub const FLUXES: [&str; 6] = [
    "energy_infinity",
    "energy_horizon",
    "angular_momentum_infinity",
    "angular_momentum_horizon",
    "carter_infinity",
    "carter_horizon",
];

fn complex(value: &Value) -> Complex64 {
    Complex64::new(number(&value[0]), number(&value[1]))
}

fn rows<'a>(result: &'a Value, key: &str) -> &'a [Value] {
    result[key].as_array().unwrap()
}

fn inclined(field: Field, [spin, p, e, x]: [f64; 4], modes: Modes, method: Method) -> Fluxes {
    let mut options = FluxOptions::default();
    options.modes = modes;
    options.method = method;
    let orbit = Orbit::kerr(spin, p, e).unwrap().inclined(x).unwrap();
    discotex::flux(field, orbit, &options).unwrap()
}

/// Each harmonic of the first result is in the second, to their errors, unless it is negligible.
fn assert_same_harmonics(first: &Value, second: &Value) {
    let index = |row: &Value| ["l", "m", "k", "n"].map(|key| row[key].as_i64());
    let total = number(&first["total"]["energy_infinity"]);
    for row in rows(first, "harmonics") {
        let Some(other) = rows(second, "harmonics")
            .iter()
            .find(|other| index(other) == index(row))
        else {
            assert!(number(&row["energy_infinity"]) < 1e-9 * total, "{row}");
            continue;
        };
        for key in ["amplitude_infinity", "amplitude_horizon"] {
            let allowed = number(&row["errors"][key]) + number(&other["errors"][key]);
            let difference = (complex(&row[key]) - complex(&other[key])).norm();
            assert!(difference <= 3.0 * allowed, "{key}: {row} {other}");
        }
    }
}

#[derive(Debug, serde::Deserialize)]
struct Reference([f64; 4], (u32, i32, i32, i64), f64, f64, [f64; 6]);

fn check_references(is_chosen: impl Fn(f64) -> bool) {
    let all: Vec<Reference> = references(include_str!("../reference/harmonics_inclined.csv"));
    for row in all.iter().filter(|row| is_chosen(row.0[3])) {
        let Reference([a, p, e, x], (l, m, k, n), omega, amplitude, fluxes) = row;
        let result = Desk::new().json(&format!(
            "flux --spin {a} --p {p} --e {e} --x {x} --harmonic {l},{m},{k},{n} --tol 1e-10"
        ));
        let found = &result["harmonics"][0];
        assert_close(number(&found["omega"]), *omega, 1e-10);
        assert_close(
            complex(&found["amplitude_infinity"]).norm(),
            *amplitude,
            1e-10,
        );
        for (key, expected) in FLUXES.into_iter().zip(fluxes) {
            // On the equator, the reference's Carter flux is its rounding error.
            let is_zero = *x == 1.0 && key.starts_with("carter");
            let expected = if is_zero { 0.0 } else { *expected };
            assert!(
                (number(&found[key]) - expected).abs() <= 1e-10 * expected.abs(),
                "{key} of {row:?}: {found}"
            );
        }
    }
}

#[test]
fn equatorial_harmonics_agree_with_pybhpt() {
    check_references(|x| x == 1.0);
}

#[test]
fn inclined_harmonics_agree_with_pybhpt() {
    check_references(|x| x != 1.0);
}

#[test]
fn a_rotation_agrees_with_teukolskys_equation_on_the_inclined_orbit() {
    let desk = Desk::new();
    for x in [0.45, 0.0, -0.6] {
        let both = |command: &str| {
            ["--field gravity", "--problem teukolsky --spin 0"].map(|subject| {
                desk.json(&format!(
                    "{command} {subject} --p 10 --e 0.2 --x={x} --lmax 3 --tol 1e-11"
                ))
            })
        };
        let [rotated, solved] = both("flux --harmonics");
        assert_same_harmonics(&rotated, &solved);
        let groups = rows(&rotated, "modes").iter().zip(rows(&solved, "modes"));
        for (own, other) in groups.chain([(&rotated["total"], &solved["total"])]) {
            for key in FLUXES {
                let allowed = number(&own["errors"][key]) + number(&other["errors"][key]);
                let difference = (number(&own[key]) - number(&other[key])).abs();
                assert!(
                    difference <= 3.0 * allowed,
                    "{key} at x = {x}: {own} {other}"
                );
            }
        }
        let [rotated, solved] = both("waveform --theta 1 --phi 0.7 --samples 5");
        let allowed = number(&rotated["error"]) + number(&solved["error"]);
        assert!(allowed < 1e-4);
        for key in ["h_plus", "h_cross"] {
            for (own, other) in rows(&rotated, key).iter().zip(rows(&solved, key)) {
                assert!(
                    (number(own) - number(other)).abs() <= allowed,
                    "{key} at x = {x}: {own} {other}"
                );
            }
        }
    }
}

/// The values are from tests/test_amplitudes.py of FastEMRIWaveforms (Katz, Speri, Chapman-Bird et al.).
/// It labels the third (2, 2, 0), but the value is that of (2, −2, 5).
#[test]
fn spherical_amplitudes_agree_with_fast_emri_waveforms() {
    for ([spin, p, e], (l, m, n), [re, im], allowed) in [
        (
            [0.94071396, 3.03167504, 0.23666111],
            (3, 2, 4),
            [0.002753336140076555, 0.004143260615912325],
            1e-9,
        ),
        (
            [0.77593827, 5.44830674, 0.39950367],
            (2, -2, 5),
            [-0.0001975310651632842, 4.806588136412258e-5],
            1e-9,
        ),
        // This orbit is near the separatrix, where the last decimal of p alone is worth 1e-8.
        (
            [0.99090693, 1.81708312, 0.25313127],
            (2, -2, 5),
            [-0.09712303568244392, 0.0004771647068539275],
            1e-7,
        ),
        (
            [0.87600927, 43.70360964, 0.478125],
            (4, -3, 1),
            [-9.89242565478408e-7, 1.750469365836169e-5],
            1e-9,
        ),
        (
            [0.36158837, 72.94420732, 0.39375],
            (3, 3, 0),
            [5.869887391976143e-5, 0.00136010620358342],
            1e-9,
        ),
    ] {
        let orbit = Orbit::kerr(spin, p, e).unwrap();
        let index = HarmonicIndex { l, m, k: 0, n };
        let found = discotex::harmonic(
            Field::Gravity,
            orbit,
            index,
            Basis::Spherical,
            &FluxOptions::default(),
        );
        let found = found.unwrap().harmonic;
        let amplitude = -2.0 * found.amplitude_infinity / found.omega.powi(2);
        assert!(
            (amplitude - Complex64::new(re, im)).norm() < allowed,
            "{found:?}"
        );
    }
}

#[test]
fn listed_harmonics_add_up_to_the_total() {
    for orbit in [
        "--p 10 --e 0.2 --x=-0.3 --lmax 3",
        "--p 10 --e 0.2 --x 0.6 --mode 3,1 --field scalar",
        "--spin 0.9 --p 10 --e 0.2 --x=-1 --lmax 3",
        "--spin 0.9 --p 10 --spherical",
        "--spin 0.9 --p 10 --e 0.1 --x 0.4 --lmax 3",
    ] {
        let result = Desk::new().json(&format!("flux {orbit} --harmonics"));
        for key in FLUXES {
            let sum: f64 = rows(&result, "harmonics")
                .iter()
                .map(|row| number(&row[key]))
                .sum();
            let total = number(&result["total"][key]);
            let allowed = number(&result["total"]["errors"][key]) + 1e-13 * total.abs();
            assert!(
                (sum - total).abs() <= allowed,
                "{key} of {orbit}: {sum} {total}"
            );
        }
    }
}

#[test]
fn the_master_functions_give_teukolskys_amplitudes() {
    let desk = Desk::new();
    let of = |subject: &str| {
        desk.json(&format!(
            "flux {subject} --p 10 --e 0.2 --lmax 3 --harmonics"
        ))
    };
    let teukolsky = of("--problem teukolsky --spin 0");
    assert_same_harmonics(&of("--field gravity"), &teukolsky);
    assert_same_harmonics(&of("--field gravity --method time"), &teukolsky);
}

#[test]
fn one_harmonic_is_that_of_the_list() {
    let desk = Desk::new();
    for (orbit, index) in [
        ("--p 10 --e 0.2 --x=-0.3", "3,-1,-2,1"),
        ("--spin 0.7 --p 11 --e 0.2 --x=-1", "3,-2,0,1"),
        ("--spin 0.9 --p 6 --e 0.2 --spherical", "3,-2,0,-1"),
        ("--spin 0.9 --p 8 --x 0.4 --spherical", "3,-1,-2,0"),
        (
            "--spin 0.9 --p 10 --e 0.1 --x=-0.1 --field scalar",
            "2,1,1,0",
        ),
    ] {
        let one = desk.json(&format!("flux {orbit} --harmonic {index}"));
        assert_eq!(one["warnings"], Value::Array(Vec::new()));
        assert!(number(&one["total"]["energy_infinity"]) > 0.0);
        assert_same_harmonics(
            &one,
            &desk.json(&format!("flux {orbit} --lmax 3 --harmonics")),
        );
    }
}

#[test]
fn spherical_harmonics_add_up_to_the_strain() {
    for orbit in [
        [0.0, 10.0, 0.2, -0.4],
        [0.7, 11.0, 0.2, -1.0],
        [0.7, 11.0, 0.0, 0.5],
    ] {
        let fluxes = inclined(Field::Gravity, orbit, Modes::UpTo(3), Method::Auto);
        let harmonics = fluxes.harmonics(Basis::Spherical).unwrap();
        for m in -3..=3 {
            let own = harmonics
                .iter()
                .filter(|one| one.index.l == 3 && one.index.m == m && one.omega != 0.0);
            let terms = own.map(|one| {
                2.0 * one.amplitude_infinity / one.omega.powi(2) * Complex64::cis(-one.omega * 37.0)
            });
            let difference =
                terms.sum::<Complex64>() - fluxes.waveform.mode(Mode { l: 3, m }, 37.0);
            assert!(
                difference.norm() < 1e-13,
                "{orbit:?}, m = {m}: {difference}"
            );
        }
    }
}

#[test]
fn a_retrograde_orbit_is_the_mirror_image_of_the_opposite_spin() {
    let of = |spin, x| {
        inclined(
            Field::Gravity,
            [spin, 11.0, 0.2, x],
            Modes::UpTo(3),
            Method::Auto,
        )
    };
    let retrograde = of(0.7, -1.0);
    let image = of(-0.7, 1.0);
    assert_eq!(retrograde.total.energy(), image.total.energy());
    assert_eq!(
        retrograde.total.angular_momentum_horizon,
        -image.total.angular_momentum_horizon
    );
    assert_eq!(retrograde.total.carter_infinity, 0.0);
    let found = retrograde.waveform.strain(1.0, 0.7, 20.0).unwrap();
    let expected = image.waveform.strain(PI - 1.0, -0.7, 20.0).unwrap();
    (0..2).for_each(|index| assert_close(found[index], expected[index], 1e-12));
}

#[test]
fn a_rotation_keeps_the_flux_of_the_highest_multipole() {
    let mut options = FluxOptions::default();
    options.modes = Modes::UpTo(100);
    let orbit = Orbit::new(3.1, 0.0).unwrap().inclined(0.3).unwrap();
    let rotated = discotex::flux(Field::Scalar, orbit, &options).unwrap();
    let equatorial = discotex::flux(Field::Scalar, orbit.inclined(1.0).unwrap(), &options).unwrap();
    let sum = |fluxes: &Fluxes, part: fn(&discotex::Flux) -> f64| -> f64 {
        let highest = fluxes.modes.iter().filter(|(mode, _)| mode.l == 100);
        highest.map(|(_, flux)| part(flux)).sum()
    };
    let spin = sum(&equatorial, |flux| flux.angular_momentum_infinity);
    assert_close(
        sum(&rotated, |flux| flux.energy_infinity),
        sum(&equatorial, |flux| flux.energy_infinity),
        1e-12,
    );
    assert_close(
        sum(&rotated, |flux| flux.angular_momentum_infinity),
        0.3 * spin,
        1e-12,
    );
    // Q = L² (1 − x²), with L = p/√(p − 3).
    assert_close(
        sum(&rotated, |flux| flux.carter_infinity),
        2.0 * 3.1 / 0.1_f64.sqrt() * 0.91 * spin,
        1e-11,
    );
}

#[test]
fn one_rotated_mode_is_that_of_the_sum_in_either_domain() {
    let orbit = [0.0, 10.0, 0.2, 0.5];
    let sum = inclined(Field::Gravity, orbit, Modes::UpTo(3), Method::Auto);
    let mode = Mode { l: 3, m: 1 };
    let (_, expected) = sum.modes.iter().find(|(own, _)| *own == mode).unwrap();
    for method in [Method::Auto, Method::Time] {
        let one = inclined(Field::Gravity, orbit, only(3, 1), method);
        assert!((one.total.energy() - expected.energy()).abs() <= one.total.error + expected.error);
        let difference = one.waveform.mode(mode, 5.0) - sum.waveform.mode(mode, 5.0);
        assert!(difference.norm() <= one.waveform.error() + sum.waveform.error());
        assert_eq!(one.waveform.mode(Mode { l: 3, m: 2 }, 5.0), Complex64::ZERO);
    }
}

#[test]
fn a_harmonic_that_no_rotation_reaches_is_zero() {
    let orbit = Orbit::new(10.0, 0.2).unwrap().inclined(0.5).unwrap();
    let index = HarmonicIndex {
        l: 2,
        m: 2,
        k: 1,
        n: 0,
    };
    let found = discotex::harmonic(
        Field::Gravity,
        orbit,
        index,
        Basis::Spheroidal,
        &FluxOptions::default(),
    )
    .unwrap();
    assert!(found.harmonic.omega > 0.0 && found.harmonic.flux.energy() == 0.0);
}

#[test]
fn harmonics_are_written_as_tables() {
    let desk = Desk::new();
    let result = desk.json("flux --p 10 --e 0.1 --x 0.5 --lmax 2 --harmonics --out first");
    let count = rows(&result, "harmonics").len();
    assert_eq!(desk.read("first/harmonics.csv").lines().count(), count + 1);
    let file = std::fs::read(desk.path("first/harmonics.npy")).unwrap();
    let array = npyz::NpyFile::new(&file[..]).unwrap();
    assert_eq!(array.shape(), [count as u64]);
    let data = &file[file.len() - count * array.dtype().num_bytes().unwrap()..];
    assert_eq!(
        data[32..40],
        number(&result["harmonics"][0]["omega"]).to_le_bytes()
    );
}

#[test]
fn impossible_requests_for_harmonics_are_refused() {
    let desk = Desk::new();
    for (flags, cause) in [
        ("--harmonic 2,2,1,0", "only harmonics with k = 0"),
        ("--harmonic 2,2,0,1", "only harmonics with n = 0"),
        ("--harmonic 2,3,0,0", "|m| <= l"),
        ("--harmonic 1,1,0,0", "l >= 2"),
        ("--harmonic 2,2,0", "L,M,K,N"),
        ("--harmonic 2,2,0,0 --lmax 3", "cannot be used with"),
        ("--harmonic 2,2,0,0 --method time", "frequency domain"),
        ("--spherical", "needs --harmonics"),
        (
            "--e 0.8 --x 0.5 --lmax 60 --harmonics",
            "above the limit of 2000000",
        ),
    ] {
        desk.fails(&format!("flux --p 10 {flags}"), 2, cause);
    }
}
