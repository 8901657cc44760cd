//! A step-size bound that keeps a scan from stepping over a narrow feature of a formula.
//!
//! Sampling alone can miss a narrow peak. But a formula has such a feature only where the argument
//! u of an elementary function takes a special value: where u nears zero in 1/u or a power, or
//! falls to order one in exp(u) or cosh(u). The arguments themselves are smooth, so their Taylor
//! series predict this from far away.

use super::{Program, Tape};
use crate::numbers::real::Function;

/// The number of Taylor coefficients of each argument that are used.
const TERMS: usize = 4;
/// A step is this fraction of the distance to a singularity, estimated from the series of log u.
const SINGULARITY_FRACTION: f64 = 0.5;
/// In one step, each Taylor term may change an exponent u by this fraction of max(|u|,
/// `SMALL_EXPONENT`).
const EXPONENT_FRACTION: f64 = 0.6;
const SMALL_EXPONENT: f64 = 4.0;

#[derive(Clone, Copy)]
enum Argument {
    /// The function is singular where its argument is zero.
    Base,
    /// The function is constant to round-off, or negligible, while its argument is large.
    Exponent,
}

/// The step-size bound for all the elementary functions on a tape.
pub struct StepBound {
    program: Program,
    arguments: Vec<Argument>,
    memory: Vec<f64>,
    jets: Vec<f64>,
}

impl StepBound {
    pub fn new(tape: &Tape) -> Self {
        use Function::{Cosh, Exp, LnCosh, Power, Recip, Sign, Sinh, Tanh};
        let classified = tape
            .calls()
            .into_iter()
            .filter_map(|(function, u)| match function {
                Recip | Power(_) | Sign => Some((Argument::Base, u)),
                Exp | Sinh | Cosh | Tanh | LnCosh => Some((Argument::Exponent, u)),
                _ => None,
            });
        let (arguments, outputs): (Vec<_>, Vec<_>) = classified.unzip();
        Self {
            program: tape.compile(&outputs, TERMS),
            jets: vec![0.0; TERMS * arguments.len()],
            arguments,
            memory: Vec::new(),
        }
    }

    /// The largest safe step, in either direction, from the point with these inputs. An argument
    /// that has overflowed is ignored: the function that overflowed sets the bound.
    pub fn at(&mut self, inputs: &[f64]) -> f64 {
        self.program
            .expand_into(inputs, &mut self.memory, &mut self.jets);
        let each = self.arguments.iter().zip(self.jets.chunks(TERMS));
        let strides = each.map(|(argument, u)| match argument {
            Argument::Base if u[0] == 0.0 && u[1..].iter().any(|term| *term != 0.0) => 0.0,
            Argument::Base => {
                let [a, b, c] = [1, 2, 3].map(|k| u[k] / u[0]);
                let [second, third] = [b - a * a / 2.0, c - a * b + a * a * a / 3.0];
                SINGULARITY_FRACTION / second.abs().sqrt().max(third.abs().cbrt())
            }
            Argument::Exponent => {
                let room = EXPONENT_FRACTION * u[0].abs().max(SMALL_EXPONENT);
                let [a, b, c] = [1, 2, 3].map(|k| room / u[k].abs());
                a.min(b.sqrt()).min(c.cbrt())
            }
        });
        let sound = strides.zip(self.jets.chunks(TERMS));
        sound
            .filter(|(_, u)| u.iter().all(|term| term.is_finite()))
            .fold(f64::INFINITY, |least, (stride, _)| least.min(stride))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numbers::jet::Traced;
    use crate::numbers::real::Real;

    #[test]
    fn the_steps_find_a_feature_whose_width_is_a_millionth_of_the_interval() {
        let features: [for<'t> fn(Traced<'t>) -> Traced<'t>; 4] = [
            |u| (-u * u).exp(),
            |u| u.cosh().powi(-2),
            |u| (u * u + 1.0).recip(),
            |u| u.tanh(),
        ];
        for feature in features {
            let tape = Tape::default();
            feature((tape.variable() - 123.456) * 1e3);
            let mut stride = StepBound::new(&tape);
            let mut points = vec![-500.0];
            while let Some(&x) = points.last().filter(|x| **x < 500.0) {
                points.push(x + stride.at(&[x]));
            }
            let seen = points.iter().any(|x| (x - 123.456).abs() < 1.3e-3);
            assert!(seen && points.len() < 120, "{}", points.len());
        }
    }
}
