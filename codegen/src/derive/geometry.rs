//! The derivatives of a chart t = cτ + h(σ), x = x(σ), and the checks that involve only the chart.
//!
//! h is the height function of the slices, and x is usually the tortoise coordinate r*.
//!
//! The checks use the parameters' defaults. The runtime repeats them for the values in use.

use super::algebra::derivative;
use super::simplify::Simplifier;
use crate::error::{Place, Result};
use crate::expression::{Expr, Function, Var};
use crate::graph::{evaluate, function_of};
use crate::problem::Problem;

const SAMPLES: u32 = 255;

pub struct Geometry {
    /// c = ∂t/∂τ.
    pub lapse: Expr,
    /// h′ = ∂t/∂σ.
    pub tilt: Expr,
    /// dρ/dσ, for the radial coordinate ρ that the worldline is given in.
    pub slope: Expr,
    /// dσ/dx.
    pub stretch: Expr,
    /// dh/dx, the boost function.
    pub boost: Expr,
    /// The sign of dx/dσ.
    pub sign: i32,
}

impl Geometry {
    pub fn new(problem: &Problem, simplifier: &Simplifier) -> Result<Self> {
        let chart = &problem.chart;
        let at = &chart.coordinates[1];
        let simplified = |expr: &Expr| simplifier.simplify(expr);
        let lapse = simplified(&derivative(&chart.t.expr, Var::Tau));
        if !(lapse.is_fixed() && evaluate(&lapse, &simplifier.values, 0.0) > 0.0) {
            let form = format!(
                "write it as c*{} + h({at}) with c > 0",
                chart.coordinates[0]
            );
            return Err(chart
                .t
                .place
                .error("t must grow evenly with the chart's time", form));
        }
        for (name, located) in [("x", &chart.x), ("t", &chart.t)] {
            check_finite(name, &located.expr, &located.place, at, simplifier)?;
        }

        let slope = simplified(&derivative(&chart.x.expr, Var::Sigma));
        let [xs, slopes] = [&chart.x.expr, &slope].map(|expr| simplifier.samples(expr, SAMPLES));
        let sign = slopes[0].1.signum();
        let goes_on =
            |i: usize| sign * slopes[i].1 > 0.0 && sign * (xs[i].1 - xs[i.max(1) - 1].1) >= 0.0;
        if let Some(i) = (0..xs.len()).find(|&i| !goes_on(i)) {
            let hint = format!("x stops or turns round near {at} = {:.3}", xs[i].0);
            return Err(chart.x.place.error("the chart is not monotonic", hint));
        }
        let tilt = simplified(&derivative(&chart.t.expr, Var::Sigma));
        let stretch = simplified(&slope.pow(-1));
        let boost = simplified(&(&tilt * &stretch));
        Ok(Self {
            lapse,
            tilt,
            slope: simplified(&derivative(&chart.radius.expr, Var::Sigma)),
            stretch,
            boost,
            sign: sign as i32,
        })
    }
}

/// Fails if the function is singular inside the domain. `at` is the name of σ.
pub fn check_finite(
    name: &str,
    expr: &Expr,
    place: &Place,
    at: &str,
    simplifier: &Simplifier,
) -> Result<()> {
    for part in [Function::Re, Function::Im].map(|part| expr.apply(part)) {
        let is_singular = |&(sigma, value): &(f64, f64)| {
            !value.is_finite() && !is_bounded_round(&part, sigma, simplifier)
        };
        if let Some((sigma, _)) = simplifier.samples(&part, 15).into_iter().find(is_singular) {
            let cause = format!("{name} is not real and finite at {at} = {sigma}");
            return Err(place.error(cause, "that is inside the domain"));
        }
    }
    Ok(())
}

/// Whether a function stays bounded as σ approaches a point from both sides, as it does at a
/// removable singularity.
fn is_bounded_round(expr: &Expr, sigma: f64, simplifier: &Simplifier) -> bool {
    let function = function_of(expr, &simplifier.values);
    let [low, high] = simplifier.space;
    [low - high, high - low].into_iter().all(|length| {
        let [far, close] = [1e-7, 1e-10].map(|share| function(sigma + share * length).0.abs());
        far.is_finite() && close <= 1.1 * far
    })
}
