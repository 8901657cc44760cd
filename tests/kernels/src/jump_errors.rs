//! The errors of jump tables where rounding is at its worst.

use discotex_runtime::engine::{Equation, exact_jumps};

use crate::problem;

#[test]
fn jumps_keep_their_digits_up_to_the_horizon() {
    let problem = problem("falling");
    let equation = Equation::new(&problem).unwrap();
    let twelfth = [0.0, 1.0, 2.0, 2.9, 2.97, 2.977].map(|tau| {
        let table = problem.jumps(tau, 12, 3).unwrap();
        let exact = exact_jumps(&equation, [tau, table.position], 12, 3).concat();
        let found = table.jumps.concat().into_iter().zip(table.errors.concat());
        for ((jump, estimate), exact) in found.zip(exact) {
            assert!(
                (jump - exact).norm() <= 3.0 * estimate,
                "{tau}: {jump} ± {estimate:e}, not {exact}"
            );
        }
        assert!(table.errors[0][0] < 1e-6);
        println!(
            "{tau}: {:e} ± {:e}",
            table.jumps[0][12], table.errors[0][12]
        );
        table.errors[0][12] / table.jumps[0][12].norm()
    });
    assert!(twelfth.iter().all(|share| *share < 1e-5), "{twelfth:?}");
}
