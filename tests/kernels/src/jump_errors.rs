//! The error estimates of jump tables near the horizon, where rounding errors are largest.

use discotex_runtime::engine::{Equation, exact_jumps};

use crate::problem;

#[test]
fn the_jump_polynomial_keeps_its_digits_up_to_the_horizon() {
    let problem = problem("falling");
    let equation = Equation::new(&problem).unwrap();
    for tau in [0.0, 1.0, 2.0, 2.9, 2.97, 2.977] {
        let table = problem.jumps(tau, 12, 3).unwrap();
        let exact = exact_jumps(&equation, [tau, table.position], 12, 3).concat();
        let found = table.jumps.concat().into_iter().zip(table.errors.concat());
        for ((jump, estimate), exact) in found.zip(exact) {
            assert!(
                (jump - exact).norm() <= 3.0 * estimate,
                "{tau}: {jump} ± {estimate:e}, not {exact}"
            );
        }
        // What an evolution uses: the jump polynomial, here over a tenth of the domain.
        let terms = table.errors[0].iter().enumerate();
        let error = terms.rfold(0.0, |sum, (m, error)| error + sum * 0.1 / (m + 1) as f64);
        assert!(error < 1e-9, "{tau}: {error:e}");
    }
}
