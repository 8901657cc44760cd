//! The self-force and redshift against published values.

use discotex::{Field, Modes, Orbit, self_force};
use serde_json::Value;

use crate::command::{Desk, assert_close, number};

#[test]
fn the_scalar_force_has_every_published_digit() {
    // Warburton and Barack, Phys. Rev. D 81, 084039 (2010): r, F_t and F_r, each with its last digit.
    for (r, f_t, f_r) in [
        (6.0, [3.60907254e-4, 1e-12], [1.677283e-4, 1e-10]),
        (20.0, [2.15159216e-6, 1e-14], [4.93790e-7, 1e-12]),
    ] {
        let force = self_force(Field::Scalar, Orbit::new(r, 0.0).unwrap(), 40).unwrap();
        assert!(
            (force.f_t.value - f_t[0]).abs() < f_t[1]
                && (force.f_r.unwrap().value - f_r[0]).abs() < f_r[1],
            "{force:?}"
        );
        let total = crate::fluxes::fluxes(Field::Scalar, [r, 0.0], Modes::Converged, 1e-11).total;
        let clock = (r / (r - 3.0)).sqrt();
        assert_close(force.f_t.value, clock * total.energy(), 1e-9);
        assert_close(
            force.f_phi.value,
            -clock * (total.angular_momentum_infinity + total.angular_momentum_horizon),
            1e-9,
        );
    }
}

#[test]
fn the_regular_field_matches_a_calculation_to_34_digits() {
    // From checks/regular_field.py.
    let field = self_force(Field::Scalar, Orbit::new(6.0, 0.0).unwrap(), 40)
        .unwrap()
        .regular_field
        .unwrap();
    assert!(
        (field.value + 5.45482805136e-3).abs() < 3.0 * field.error && field.error < 1e-12,
        "{field:?}"
    );
}

#[test]
fn the_redshift_matches_published_values() {
    // Dolan, Nolan, Ottewill, Warburton and Wardell, Phys. Rev. D 91, 023009 (2015).
    for (r, published) in [(5.0, -0.4666523741995578), (100.0, -0.010205282730027606)] {
        let redshift = self_force(Field::Gravity, Orbit::new(r, 0.0).unwrap(), 40)
            .unwrap()
            .redshift
            .unwrap();
        assert_close(redshift.value, published, 1e-9);
        assert!(
            (redshift.value - published).abs() < 3.0 * redshift.error,
            "{redshift:?}"
        );
    }
}

#[test]
fn the_metric_is_continuous_where_it_should_be() {
    let json = Desk::new().json("self-force --field gravity --p 8 --lmax 6");
    for mode in &json["modes"].as_array().unwrap()[2..] {
        for key in ["h_uu", "h_t_phi"] {
            assert_close(
                number(&mode["inside"][key]),
                number(&mode["outside"][key]),
                1e-11,
            );
        }
    }
}

/// Off the particle, the tr component of Einstein's equations ties h_tr to the other amplitudes:
/// ∂t(K′ + (r − 3)K/(r²f) − f h_rr/r) = l(l + 1) h_tr/(2r²), with K′ from h_tt = f²h_rr.
#[test]
fn the_even_metric_solves_einsteins_equations() {
    let (r, json) = (
        8.0_f64,
        Desk::new().json("self-force --field gravity --p 8 --lmax 3"),
    );
    for (m, side) in [(1, "inside"), (3, "outside")] {
        let get = |key: &str| {
            serde_json::from_value::<discotex::Complex64>(
                json["modes"][3]["amplitudes"][m][side][key].clone(),
            )
            .unwrap()
        };
        let (f, lambda) = (1.0 - 2.0 / r, 5.0);
        let slope = (get("h_tt")
            - (lambda + 3.0 / r) * ((lambda + 1.0) * get("psi") / r - get("K")))
            / (r * f);
        let rate = discotex::Complex64::new(0.0, -(m as f64) * r.powf(-1.5));
        let left = rate * (slope + (r - 3.0) * get("K") / (r * r * f) - f * get("h_rr") / r);
        assert!((left * r * r / (6.0 * get("h_tr")) - 1.0).norm() < 1e-10);
    }
}

#[test]
fn the_force_along_an_eccentric_orbit_is_that_of_the_frequency_domain() {
    let result = Desk::new().json("self-force --field scalar --p 10 --e 0.2 --samples 8");
    let mut reader = csv::ReaderBuilder::new()
        .comment(Some(b'#'))
        .from_reader(&include_bytes!("../reference/scalar_self_force_eccentric.csv")[..]);
    let rows: Vec<[f64; 12]> = reader.deserialize().map(Result::unwrap).collect();
    assert_eq!(rows.len(), 8);
    for (index, name) in ["regular_field", "F_t", "F_r", "F_phi"]
        .into_iter()
        .enumerate()
    {
        let largest = rows
            .iter()
            .map(|row| row[4 + 2 * index].abs())
            .fold(0.0, f64::max);
        for (row, point) in rows.iter().zip(result["along"].as_array().unwrap()) {
            let error = (number(&point[name]) - row[4 + 2 * index]).abs();
            assert!((number(&point["chi"]) - row[3]).abs() < 1e-14);
            assert!(
                error < 1e-7 * largest
                    && error < number(&point["errors"][name]) + row[5 + 2 * index],
                "{name}: {error:e} {point}"
            );
        }
    }
}

#[test]
fn the_mean_force_balances_the_fluxes() {
    let result = Desk::new().json("self-force --field scalar --p 9 --e 0.6 --lmax 8");
    let flux = Desk::new().json("flux --field scalar --p 9 --e 0.6 --lmax 8 --tol 1e-11");
    let both = |name: &str| {
        number(&flux["total"][format!("{name}_infinity")])
            + number(&flux["total"][format!("{name}_horizon")])
    };
    assert_close(
        number(&result["F_t"]) / number(&result["F_phi"]),
        -both("energy") / both("angular_momentum"),
        1e-8,
    );
    for name in ["F_t", "F_phi"] {
        assert_close(
            number(&result[name]),
            number(&result[format!("{name}_from_flux")]),
            1e-8,
        );
    }
}

/// From the 10PN series of Munna and Evans, Phys. Rev. D 106, 044004, whose last term here is 4e-13.
#[test]
fn the_generalised_redshift_is_the_post_newtonian_one() {
    let result = Desk::new().json("self-force --field gravity --p 50 --e 0.3");
    let error = (number(&result["redshift"]) + 0.01890227208889438).abs();
    assert!(
        error < 1e-8 * 0.0189 && error < number(&result["errors"]["redshift"]) + 1e-12,
        "{error:e} {}",
        result["errors"]
    );
}

/// Asserts that each sum of one result is within its error of another's.
#[track_caller]
fn assert_within_errors(found: &Value, expected: &Value) {
    for (name, error) in found["errors"].as_object().unwrap() {
        let difference = (number(&found[name]) - number(&expected[name])).abs();
        let allowed = number(error) + number(&expected["errors"][name]);
        assert!(
            difference <= allowed,
            "{name} is off by {difference:e}, and estimated at {error}"
        );
    }
}

#[test]
fn the_fitted_tail_holds_at_every_lmax_near_the_light_ring() {
    // From checks/regular_field.py with RADIUS = 4, where its 31 multipoles give nine decimals.
    let expected = -0.023987752;
    for lmax in [0, 1, 4, 7, 10, 11, 13, 18] {
        let force = self_force(Field::Scalar, Orbit::new(4.0, 0.0).unwrap(), lmax).unwrap();
        let field = force.regular_field.unwrap();
        assert!(
            (field.value - expected).abs() < field.error + 1e-9,
            "{lmax}: {field:?}"
        );
    }
}

#[test]
fn few_multipoles_are_within_their_errors_of_many() {
    let desk = Desk::new();
    for (orbit, few, many) in [
        ("--field scalar --p 3.4", [0, 2, 9, 19], 36),
        ("--field gravity --p 3.2", [2, 3, 8, 14], 32),
        ("--field scalar --p 8 --e 0.3 --samples 6", [0, 1, 2, 5], 9),
    ] {
        let sum = |lmax: u32| desk.json(&format!("self-force {orbit} --lmax {lmax}"));
        let expected = sum(many);
        for found in few.map(sum) {
            assert_within_errors(&found, &expected);
            let points = found["along"].as_array().into_iter().flatten();
            for (index, point) in points.enumerate() {
                assert_within_errors(point, &expected["along"][index]);
            }
        }
    }
}

#[test]
fn each_multipole_has_errors_with_its_own_keys() {
    let json = Desk::new().json("self-force --field gravity --p 8 --lmax 4");
    for mode in &json["modes"].as_array().unwrap()[2..] {
        for name in ["F_t", "F_phi", "redshift"] {
            assert!(number(&mode["errors"][name]) < 1e-6 * number(&mode[name]).abs());
        }
        // h_uu is continuous in the Regge–Wheeler gauge, on a circular orbit.
        let error = number(&mode["errors"]["inside"]["h_uu"]);
        let jump = number(&mode["inside"]["h_uu"]) - number(&mode["outside"]["h_uu"]);
        assert!(jump.abs() < error && error < 1e-10, "{jump:e}, {error:e}");
        for group in mode["amplitudes"].as_array().unwrap().iter().chain([mode]) {
            for side in ["inside", "outside"] {
                for name in group[side].as_object().unwrap().keys() {
                    assert!(number(&group["errors"][side][name]) > 0.0, "{name}");
                }
            }
        }
    }
}

#[test]
fn the_force_on_a_forced_circle_is_that_of_a_laplace_transform() {
    // From checks/self_consistent.py, at r = 8 and Ω = 0.03. Reversing Ω reverses F_φ alone.
    for sign in [1.0, -1.0] {
        let found = Desk::new().json(&format!("self-force --p 8 --omega {}", sign * 0.03));
        for (name, expected) in [
            ("regular_field", -0.0010042109526916),
            ("F_t", 1.6124028546159e-05),
            ("F_r", 2.2082827705787e-05),
            ("F_phi", sign * -0.00053746761820531),
        ] {
            assert_close(number(&found[name]), expected, 1e-7);
        }
    }
}

#[test]
fn a_charge_at_rest_feels_no_force() {
    for subject in ["--field scalar", "--problem reissner-nordstrom-scalar"] {
        let found = Desk::new().json(&format!("self-force {subject} --p 6 --omega 0"));
        for name in ["F_t", "F_r", "F_phi"] {
            assert!(number(&found[name]).abs() < 1e-11, "{subject}: {name}");
        }
    }
}

#[test]
fn a_black_hole_without_charge_gives_the_force_of_schwarzschild() {
    let [own, shipped] = [
        "--problem reissner-nordstrom-scalar --set Q=0",
        "--field scalar",
    ]
    .map(|subject| {
        Desk::new().json(&format!(
            "self-force {subject} --p 10 --e 0.1 --lmax 12 --samples 4"
        ))
    });
    for k in 0..4 {
        let [own, shipped] = [&own["along"][k], &shipped["along"][k]];
        assert!((number(&own["t"]) - number(&shipped["t"])).abs() < 1e-8);
        for name in ["regular_field", "F_t", "F_r", "F_phi"] {
            let error = number(&own["errors"][name]) + number(&shipped["errors"][name]);
            assert!((number(&own[name]) - number(&shipped[name])).abs() < error);
        }
    }
}

#[test]
fn a_worldline_or_a_source_that_has_no_self_force_is_refused() {
    let desk = Desk::new();
    for (flags, cause) in [
        ("--p 8 --omega 0.2", "slower than light"),
        ("--p 2 --omega 0", "outside the horizon"),
        ("--p 8 --e 0.1 --omega 0.03", "--e"),
        ("--p 8 --omega 0.03 --field gravity", "scalar charge"),
        ("--p 8 --problem zerilli", "scalar charge"),
        ("--p 8 --tol 1e-4", "--worldline"),
        ("--p 8 --worldline path.csv", "--p"),
    ] {
        desk.fails(&format!("self-force {flags}"), 2, cause);
    }
}

#[test]
fn a_forced_circle_as_a_table_has_the_same_force() {
    let desk = Desk::new();
    let rows = (0..=75).map(|k| format!("{},8,{}\n", 2 * k, 0.06 * f64::from(k)));
    desk.write(
        "circle.csv",
        &format!("t,r,phi\n{}", rows.collect::<String>()),
    );
    let found = desk.json("self-force --worldline circle.csv --tol 1e-3 --samples 2");
    let last = &found["along"][1];
    assert_close(number(&last["t"]), 150.0, 1e-12);
    assert_close(number(&last["F_r"]), 2.2082827705787e-05, 1e-3);
    assert_close(number(&last["F_phi"]), -0.00053746761820531, 1e-3);
}
