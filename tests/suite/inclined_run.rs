//! The inclined worldline of Kerr: its constants, its source, and its evolution in the time domain.

use discotex_solvers::Problem;
use discotex_solvers::engine::LoadProgram;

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
