//! Random problems with exact solutions, solved with no setting but a tolerance.
//!
//! All 200 are run by `cargo test --release --workspace --lib study -- --ignored --nocapture`.

mod case;
mod exact;

use discotex_runtime::Side;
use discotex_runtime::engine::{Equation, exact_jumps};

use case::Case;

#[test]
fn each_source_makes_the_jumps_of_its_manufactured_solution() {
    for seed in 0..200 {
        let case = Case::new(seed);
        let (problem, tau) = (case.problem(), case.to / 2.0);
        let table = problem.jumps(tau, 2, 1).unwrap();
        let sigma = case.particle(tau);
        assert!(
            (table.position - sigma).abs() < 1e-13 * case.edge(),
            "{case:?}"
        );
        let [below, above] = [Side::Below, Side::Above].map(|side| case.exact(side, tau, sigma));
        let stated = exact_jumps(&Equation::new(&problem).unwrap(), [tau, sigma], 2, 1);
        for (i, (k, m)) in [(0, 0), (1, 0), (0, 1), (0, 2)].into_iter().enumerate() {
            let size = 1e-100 + above[i].norm() + below[i].norm();
            for found in [table.jumps[k][m], stated[k][m]] {
                let error = (found - (above[i] - below[i])).norm();
                assert!(
                    error < 1e-9 * size,
                    "{k}, {m}: {error:e} of {size:e} in {case:?}"
                );
            }
        }
    }
}

#[test]
fn no_wave_of_a_manufactured_solution_enters_at_a_radiation_edge() {
    for case in (0..200).step_by(2).map(Case::new) {
        for (side, outward) in [(Side::Below, -1.0), (Side::Above, 1.0)] {
            for tau in [0.0, case.to / 2.0, case.to] {
                let [_, pi, slope, _] = case.exact(side, tau, outward * case.edge());
                assert!(
                    (pi + slope * outward).norm() <= 1e-13 * pi.norm(),
                    "{case:?}"
                );
            }
        }
    }
}
