//! Geodesics alone, and the rates of their elements.

use discotex::{Estimate, Flux, Geodesic};
use serde_json::Value;

use crate::command::{Desk, assert_close, number};
use crate::fluxes::references;

fn quantities(found: Geodesic) -> [Estimate; 7] {
    [
        found.energy,
        found.angular_momentum,
        found.carter,
        found.omega_r,
        found.omega_theta,
        found.omega_phi,
        found.separatrix,
    ]
}

#[test]
fn kerr_geodesics_agree_with_kerrgeopy() {
    let rows: Vec<Vec<f64>> = references(include_str!("../reference/geodesics_kerr.csv"));
    for row in rows {
        let found = discotex::kerr(row[0])
            .unwrap()
            .geodesic(row[1], row[2], row[3])
            .unwrap();
        for (found, expected) in quantities(found).into_iter().zip(&row[4..]) {
            let allowed = 1e-10 * expected.abs();
            assert!(
                (found.value - expected).abs() <= allowed && found.error <= allowed,
                "{:?}: {found:?} is not {expected}",
                &row[..4]
            );
        }
    }
}

#[test]
fn a_static_black_hole_without_charge_has_the_geodesics_of_schwarzschild() {
    let charged = discotex::problem("reissner-nordstrom-scalar").unwrap();
    let problems = [charged.with("Q", 0.0), discotex::problem("zerilli")];
    let kerr = discotex::kerr(0.0).unwrap();
    for problem in problems {
        let spacetime = discotex::spacetime_of(&problem.unwrap()).unwrap();
        for (p, e, x) in [
            (8.0, 0.0, 1.0),
            (9.0, 1e-4, 0.0),
            (7.0, 0.4, -0.6),
            (30.0, 0.9, -1.0),
        ] {
            let [own, exact] =
                [&spacetime, &kerr].map(|hole| quantities(hole.geodesic(p, e, x).unwrap()));
            for (own, exact) in own.into_iter().zip(exact) {
                assert!(
                    (own.value - exact.value).abs() <= own.error + exact.error
                        && own.error <= 1e-8 * own.value.abs(),
                    "{p} {e} {x}: {own:?} is not {exact:?}"
                );
            }
        }
    }
}

#[test]
fn the_isco_of_a_charged_black_hole_solves_its_cubic() {
    let found = Desk::new().json("orbit --problem reissner-nordstrom-scalar --set Q=0.8 --p 8");
    let r = number(&found["separatrix"]);
    assert_close(
        r.powi(3) + 9.0 * 0.64 * r,
        6.0 * r * r + 4.0 * 0.64 * 0.64,
        1e-10,
    );
}

#[test]
fn an_orbit_that_does_not_exist_is_refused() {
    let desk = Desk::new();
    for (arguments, cause) in [
        (
            "orbit --spin 0.9 --p 4 --e 0.3 --x 0.5",
            "separatrix = 4.1009081898",
        ),
        ("orbit --p 5", "separatrix = 6,"),
        ("orbit --p=-1 --e 0.5", "separatrix = 7,"),
        ("orbit --p 10 --x 1.5", "between -1 and 1"),
        ("orbit --p 10 --e 1", "e < 1"),
        ("orbit --p 10 --spin 1", "between -0.999 and 0.999"),
        ("orbit --p 10 --problem field-1", "has no [radiation]"),
        ("flux --p 10 --x -1.01", "between -1 and 1"),
        (
            "flux --p 10 --problem teukolsky --set cos_inclination=0",
            "--x",
        ),
        ("self-force --p 10 --x 0.5", "--x"),
        ("burst --energy 1 --angular-momentum 5 --x 0.5", "--x"),
    ] {
        desk.fails(arguments, 2, cause);
    }
}

/// The fluxes that move an orbit at given rates, from the geodesics before and after.
#[test]
fn the_rates_invert_the_change_of_the_constants() {
    const STEP: f64 = 1e-5;
    for (spin, elements, rates) in [
        (0.9, [6.0, 0.3, 0.5], [-1.0, -0.1, -0.02]),
        (0.7, [9.0, 0.9, 0.0], [-1.0, 0.1, -0.02]),
        (0.998, [1.7, 0.4, 0.9], [-0.1, 0.1, 0.02]),
        (-0.9, [11.0, 0.0, 0.5], [-1.0, 0.0, 0.02]),
        (0.9, [12.0, 0.2, -1.0], [-1.0, -0.1, 0.0]),
        (0.0, [9.0, 0.2, -0.3], [-1.0, -0.1, 0.0]),
    ] {
        let kerr = discotex::kerr(spin).unwrap();
        let [before, after] = [-STEP, STEP].map(|time| {
            let [p, e, x] = [0, 1, 2].map(|i| elements[i] + time * rates[i]);
            quantities(kerr.geodesic(p, e, x).unwrap())
        });
        let mut flux = Flux::default();
        [
            flux.energy_infinity,
            flux.angular_momentum_horizon,
            flux.carter_infinity,
        ] = [0, 1, 2].map(|i| (before[i].value - after[i].value) / (2.0 * STEP));
        let [p, e, x] = elements;
        let found = kerr.rates(p, e, x, &flux).unwrap();
        for (found, expected) in [found.p, found.e, found.x].into_iter().zip(rates) {
            assert!(
                (found.value - expected).abs() <= 1e-6 * expected.abs()
                    && found.error <= 1e-7 * expected.abs(),
                "{spin} {elements:?}: {found:?} is not {expected}"
            );
        }
    }
}

fn rate(result: &Value, name: &str) -> [f64; 2] {
    [&result["rates"][name], &result["rates"]["errors"][name]].map(number)
}

/// Peters, Phys. Rev. 136, B1224 (1964). The first correction is of order 1/p.
#[test]
fn a_wide_orbit_follows_peters_equations() {
    let desk = Desk::new();
    let e = 0.3_f64;
    for p in [1e3_f64, 1e5] {
        let found = desk.json(&format!("flux --p {p} --e {e} --lmax 3"));
        let factor = (1.0 - e * e).powf(1.5) / p.powi(3);
        let of_p = -64.0 / 5.0 * factor * (1.0 + 7.0 / 8.0 * e * e);
        let of_e = -304.0 / 15.0 * factor * e / p * (1.0 + 121.0 / 304.0 * e * e);
        assert_close(rate(&found, "p")[0], of_p, 10.0 / p);
        assert_close(rate(&found, "e")[0], of_e, 10.0 / p);
        assert_eq!(rate(&found, "x"), [0.0; 2]);
    }
}

#[test]
fn the_errors_of_the_rates_cover_their_cancellations() {
    let desk = Desk::new();
    let [reference, _] = rate(&desk.json("flux --p 10 --e 1e-3 --lmax 3 --tol 1e-12"), "e");
    let [value, error] = rate(&desk.json("flux --p 10 --e 1e-7 --lmax 3"), "e");
    assert!((value - reference * 1e-4).abs() <= error && error > 1e-3 * value.abs());

    // On a circular orbit dE/dp = (p − 6)/(2 p^(3/2) (p − 3)^(3/2)).
    for p in [5.0_f64, 6.0 + 1e-8, 1e5] {
        let found = desk.json(&format!("flux --p {p} --lmax 2"));
        let flux =
            number(&found["total"]["energy_infinity"]) + number(&found["total"]["energy_horizon"]);
        let exact = -flux * 2.0 * (p * (p - 3.0)).powf(1.5) / (p - 6.0);
        let [value, error] = rate(&found, "p");
        assert!(
            (value - exact).abs() <= error && error < 1e-3 * exact.abs(),
            "{p}"
        );
        assert_eq!(rate(&found, "e"), [0.0; 2]);
    }
    assert!(desk.json("flux --p 6 --lmax 2")["rates"].is_null());
}

#[test]
fn a_sweep_has_the_rates_of_flux_for_any_black_hole() {
    let desk = Desk::new();
    desk.write("orbits.csv", "p,e\n9,0.2\n");
    let subject = "--problem reissner-nordstrom-scalar --set Q=0 --lmax 2";
    let swept = &desk.json(&format!("sweep orbits.csv {subject} --out s"))["orbits"][0];
    let alone = desk.json("flux --field scalar --p 9 --e 0.2 --lmax 2");
    for name in ["p", "e"] {
        let [[value, error], [other, other_error]] = [swept, &alone].map(|one| rate(one, name));
        assert!((value - other).abs() <= error + other_error && error < 1e-6 * value.abs());
    }
    assert!(
        desk.read("s/fluxes.csv")
            .contains("lmax,row,carter_infinity,carter_horizon,p_dot,e_dot,x_dot,")
    );
}

/// Without spin the inclination changes nothing. With it, de/dt falls as e only if the three fluxes and the
/// Jacobian agree, as a circular orbit stays circular.
#[test]
fn inclined_orbits_have_consistent_rates() {
    let desk = Desk::new();
    let [level, tilted] =
        ["1", "-0.4"].map(|x| desk.json(&format!("flux --p 9 --e 0.2 --x {x} --lmax 3")));
    for name in ["p", "e"] {
        let [[value, error], [other, other_error]] = [&level, &tilted].map(|one| rate(one, name));
        assert!((value - other).abs() <= error + other_error);
    }
    assert_eq!(rate(&tilted, "x"), [0.0; 2]);

    let [small, smaller] = ["2e-3", "1e-3"].map(|e| {
        desk.json(&format!(
            "flux --spin 0.9 --p 7 --e {e} --x 0.5 --lmax 2 --tol 1e-12"
        ))
    });
    assert_close(rate(&small, "e")[0], 2.0 * rate(&smaller, "e")[0], 1e-4);
    assert!(rate(&small, "x")[0] < 0.0);
}
