//! The inclined worldline of Kerr: its constants, its source, and its evolution in the time domain.

use discotex::Complex64;
use discotex_solvers::Problem;
use discotex_solvers::engine::LoadProgram;
use serde_json::Value;

use crate::command::{Desk, assert_close, number};

fn orbit(name: &str, [a, p, e, x]: [f64; 4]) -> Problem {
    let values = [("a", a), ("p", p), ("e", e), ("cos_inclination", x)];
    let problem = discotex::problem(name).unwrap().0;
    problem.with_all(&values).unwrap()
}

/// The state at t = 0.
fn start(problem: &Problem) -> Vec<f64> {
    let start = (problem.kernel.start)(&problem.values);
    [vec![2.0 / start[1]], start].concat()
}

#[test]
fn without_inclination_the_source_is_the_equatorial_one() {
    for name in ["teukolsky", "teukolsky-scalar"] {
        let [a, p, e, chi] = [0.9, 6.0, 0.3, 1.1];
        let equatorial = orbit(name, [a, p, e, 1.0]);
        let inclined = equatorial.clone().inclined().unwrap();
        assert!(inclined.is_inclined() && !equatorial.is_inclined());
        let [expected, found] = [equatorial, inclined].map(|problem| {
            let mut state = start(&problem);
            let r = p / (1.0 + e * f64::cos(chi));
            state[..5].copy_from_slice(&[2.0 / r, 0.0, r, 0.4, chi]);
            LoadProgram::new(&problem).run(&state)
        });
        let size = expected.iter().fold(0.0, |size, load| load.abs().max(size));
        assert_eq!(expected.len(), found.len());
        for (expected, found) in expected.iter().zip(found) {
            assert!(
                (expected - found).abs() < 1e-12 * size,
                "{expected} {found}"
            );
        }
    }
}

/// From KerrGeoPy.
#[test]
fn the_constants_of_motion_and_the_separatrix_match_another_code() {
    for (elements, expected) in [
        (
            [0.9, 6.0, 0.3, 0.5],
            [
                0.93474215531682,
                1.5313351408446,
                7.1116631308742,
                4.1009081897933,
            ],
        ),
        (
            [0.95, 5.0, 0.0, 0.3],
            [
                0.92523414002372,
                0.91314750061188,
                8.5492480755753,
                4.2424020050747,
            ],
        ),
        (
            [0.7, 9.0, 0.6, 0.0],
            [0.96783134079663, 0.0, 14.21246569356, 6.7691796371253],
        ),
        (
            [0.99, 12.0, 0.7, -0.8],
            [
                0.98060688946048,
                -3.5666055033137,
                7.1689320601945,
                10.014724926455,
            ],
        ),
    ] {
        let problem = orbit("teukolsky", elements);
        let values = problem.at_particle(&start(&problem), [0.0; 2], Default::default());
        for (name, expected) in ["energy", "angular_momentum", "carter", "separatrix"]
            .into_iter()
            .zip(expected)
        {
            let index = problem
                .outline()
                .at_particle
                .iter()
                .position(|(_, known)| *known == name);
            let found = values[index.unwrap()].re;
            assert!(
                (found - expected).abs() < 1e-11,
                "{elements:?}: {name} = {found}"
            );
        }
    }
}

/// A rotation mixes the m of one l, and keeps the sum of their squares.
#[test]
fn without_spin_an_inclined_orbit_is_a_rotated_one() {
    let desk = Desk::new();
    for name in ["teukolsky", "teukolsky-scalar"] {
        let [expected, found] = [1.0, -0.3].map(|x| {
            let square = |m: i32| {
                let run = desk.json(&format!(
                    "run {name} --set a=0 --set p=10 --set e=0.3 --set cos_inclination={x} --set m={m} \
                     --set extra=0 --observe scri --to 100 --switch-on 60"
                ));
                let psi = &run["observers"][0]["psi"];
                number(&psi[0]).powi(2) + number(&psi[1]).powi(2)
            };
            (-2..=2).map(square).sum::<f64>()
        });
        assert_close(found, expected, 1e-7);
    }
}

#[test]
fn an_orbit_that_cannot_be_evolved_is_refused() {
    let desk = Desk::new();
    desk.write("orbit.csv", "t,r,phi\n0,10,0\n1,10,0.03\n2,10,0.06\n3,10,0.09\n4,10,0.12\n5,10,0.15\n6,10,0.18\n7,10,0.21\n");
    for (command, x, rest, cause) in [
        ("run", 0.0, "", "too near the pole"),
        ("jumps", 0.005, "", "too near the pole"),
        ("run", 1.5, "", "a cosine"),
        ("run", 0.5, "--set p=3", "separatrix = 3.73285"),
        ("run", 0.5, "--set energy=1", "a bound orbit"),
        ("run", 0.5, "--worldline orbit.csv", "equatorial plane"),
    ] {
        desk.fails(
            &format!("{command} teukolsky --set cos_inclination={x} {rest}"),
            2,
            cause,
        );
    }
}

/// At null infinity the retarded time is 4τ. For gravity Ψ is rψ₄, which is −∂t² h/2.
#[test]
fn a_run_settles_to_the_waveform_of_the_frequency_domain() {
    let desk = Desk::new();
    let complex = |pair: &Value| Complex64::new(number(&pair[0]), number(&pair[1]));
    // Both act on seven samples, 1/4 apart.
    let identity = [0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0];
    let to_psi_4 =
        [2.0, -27.0, 270.0, -490.0, 270.0, -27.0, 2.0].map(|weight| -8.0 * weight / 180.0);
    for (name, stencil) in [("teukolsky", to_psi_4), ("teukolsky-scalar", identity)] {
        for (a, p, e, x, l, m) in [(0.9, 6, 0.2, 0.5, 2, 1), (0.6, 10, 0.1, -0.3, 3, 2)] {
            let run = desk.json(&format!(
                "run {name} --set a={a} --set p={p} --set e={e} --set cos_inclination={x} --set l={l} --set m={m} \
                 --observe scri --tol 1e-7 --to 250"
            ));
            let waveform = desk.json(&format!(
                "waveform --problem {name} --spin {a} --p {p} --e {e} --x={x} --mode {l},{m} --tol 1e-13 \
                 --from 999.25 --to 1000.75 --samples 7"
            ));
            let samples = waveform["modes"][0]["values"].as_array().unwrap();
            let terms = samples.iter().zip(stencil);
            let expected: Complex64 = terms.map(|(sample, weight)| complex(sample) * weight).sum();
            let found = complex(&run["observers"][0]["psi"]);
            assert!(
                (found - expected).norm() < 1e-6 * expected.norm(),
                "{name} at x = {x}: {found} {expected}"
            );
        }
    }
}
