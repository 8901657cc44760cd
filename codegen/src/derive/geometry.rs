//! The slopes of a chart t = cτ + h(σ), x = x(σ), and the checks that it is a good one.
//!
//! The checks use the parameters' defaults. The runtime repeats them for the values in use.

use super::algebra::derivative;
use super::simplify::Simplifier;
use crate::error::Result;
use crate::expression::{Expr, Var};
use crate::graph::{evaluate, function_of};
use crate::problem::Problem;

const SAMPLES: u32 = 255;

pub struct Geometry {
    /// c.
    pub lapse: Expr,
    /// h′.
    pub tilt: Expr,
    /// dσ/dx.
    pub stretch: Expr,
    /// dh/dx, which lies between −1 and 1.
    pub boost: Expr,
    /// The sign of dx/dσ.
    pub sign: i32,
}

impl Geometry {
    pub fn new(problem: &Problem, simplifier: &Simplifier) -> Result<Self> {
        let (chart, at) = (&problem.chart, &problem.chart.coordinates[1]);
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
        for (name, located) in [
            ("x", &chart.x),
            ("t", &chart.t),
            ("the potential", &problem.potential),
        ] {
            let samples = simplifier.samples(&located.expr, 15);
            let is_singular = |&&(sigma, value): &&(f64, f64)| {
                !value.is_finite() && !is_bounded_round(&located.expr, sigma, simplifier)
            };
            if let Some((sigma, _)) = samples.iter().find(is_singular) {
                let cause = format!("{name} is not real and finite at {at} = {sigma}");
                return Err(located.place.error(cause, "that is inside the domain"));
            }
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
        let is_spacelike = |(i, (_, b)): &(usize, (f64, f64))| {
            b.abs() < 1.0 || b.abs() < 1.0 + 1e-12 && xs[*i].1.abs() > 10.0
        };
        let mut boosts = simplifier.samples(&boost, SAMPLES).into_iter().enumerate();
        if let Some((_, (sigma, b))) = boosts.find(|sample| !is_spacelike(sample)) {
            let hint = format!("dt/dx along a slice is {b:.3} at {at} = {sigma:.3}");
            return Err(chart.t.place.error("the slices are not spacelike", hint));
        }
        let sign = sign as i32;
        let geometry = Self {
            lapse,
            tilt,
            stretch,
            boost,
            sign,
        };
        geometry.check_edges(problem, simplifier).map(|()| geometry)
    }

    fn check_edges(&self, problem: &Problem, simplifier: &Simplifier) -> Result<()> {
        let [low, high] = simplifier.space;
        let value = |expr: &Expr, sigma: f64| evaluate(expr, &simplifier.values, sigma);
        for ((edge, outward), (outflow, place)) in
            [(low, -1), (high, 1)].into_iter().zip(&problem.outflow)
        {
            let near = |distance: f64| edge - f64::from(outward) * distance * (high - low);
            let [far, close] = [1e-3, 1e-6].map(|distance| value(&self.stretch, near(distance)));
            let compactified = close.abs() < 0.01 * far.abs() || close == 0.0;
            let name = &problem.chart.coordinates[1];
            let cause = format!("waves enter the domain at {name} = {edge}");
            if !compactified && *outflow {
                return Err(place.error(
                    cause,
                    "x is finite there, so use `radiation`, not `outflow`",
                ));
            }
            if compactified && f64::from(outward * self.sign) * value(&self.boost, near(1e-6)) < 0.9
            {
                let hint =
                    "x is infinite there, so the slices must reach future null infinity: t ≈ |x|";
                return Err(problem.chart.t.place.error(cause, hint));
            }
        }
        Ok(())
    }
}

/// Whether a function stops growing as σ nears a point from either side, as one that is 0/0 there.
fn is_bounded_round(expr: &Expr, sigma: f64, simplifier: &Simplifier) -> bool {
    let (function, [low, high]) = (function_of(expr, &simplifier.values), simplifier.space);
    [low - high, high - low].into_iter().all(|length| {
        let [far, close] = [1e-7, 1e-10].map(|share| function(sigma + share * length).0.abs());
        far.is_finite() && close <= 1.1 * far
    })
}
