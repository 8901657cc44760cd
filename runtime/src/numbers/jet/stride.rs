//! How far one can go from a point without passing a feature unseen.
//!
//! Samples alone can miss a narrow feature, however many there are. But a formula has one only where
//! the argument of some function comes to a special value: that of 1/u near zero, that of exp(u) or
//! cosh(u) down to a size of order one. The arguments are smooth, so their jets show this from afar.

use super::{Program, Tape};
use crate::numbers::real::Function;

const TERMS: usize = 4;
/// The share of the distance to a singularity, as the series of log u gives it, that a stride takes.
const TO_SINGULARITY: f64 = 0.5;
/// The share of its size that each term may change an exponent by, and the size below which an
/// exponent counts as being of order one.
const OF_EXPONENT: f64 = 0.6;
const SMALL_EXPONENT: f64 = 4.0;

#[derive(Clone, Copy)]
enum Argument {
    /// The function is singular where this is zero.
    Base,
    /// The function is flat, or zero to rounding, while this is large.
    Exponent,
}

/// The strides of everything on a tape.
pub struct Stride {
    program: Program,
    arguments: Vec<Argument>,
    memory: Vec<f64>,
    jets: Vec<f64>,
}

impl Stride {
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

    /// The stride from the point with these inputs, in either direction. An argument that has
    /// overflowed sets no bound: the argument of what made it so does.
    pub fn at(&mut self, inputs: &[f64]) -> f64 {
        self.program
            .expand_into(inputs, &mut self.memory, &mut self.jets);
        let each = self.arguments.iter().zip(self.jets.chunks(TERMS));
        let strides = each.map(|(argument, u)| match argument {
            Argument::Base if u[0] == 0.0 && u[1..].iter().any(|term| *term != 0.0) => 0.0,
            Argument::Base => {
                let [a, b, c] = [1, 2, 3].map(|k| u[k] / u[0]);
                let [second, third] = [b - a * a / 2.0, c - a * b + a * a * a / 3.0];
                TO_SINGULARITY / second.abs().sqrt().max(third.abs().cbrt())
            }
            Argument::Exponent => {
                let room = OF_EXPONENT * u[0].abs().max(SMALL_EXPONENT);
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
    fn strides_land_on_a_feature_a_millionth_of_the_way_wide() {
        let features: [for<'t> fn(Traced<'t>) -> Traced<'t>; 4] = [
            |u| (-u * u).exp(),
            |u| u.cosh().powi(-2),
            |u| (u * u + 1.0).recip(),
            |u| u.tanh(),
        ];
        for feature in features {
            let tape = Tape::default();
            feature((tape.variable() - 123.456) * 1e3);
            let (mut stride, mut points) = (Stride::new(&tape), vec![-500.0]);
            while let Some(&x) = points.last().filter(|x| **x < 500.0) {
                points.push(x + stride.at(&[x]));
            }
            let seen = points.iter().any(|x| (x - 123.456).abs() < 1.3e-3);
            assert!(seen && points.len() < 120, "{}", points.len());
        }
    }
}
