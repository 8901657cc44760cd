//! Taylor coefficients in double-double arithmetic, for time jumps that cancel.
//!
//! What must be exact is the relation between one coefficient and the next. So an elementary
//! function's own value may be a double: its error is a harmless change of the problem.

use twofloat::TwoFloat;

use super::Program;
use super::algebra::Algebra;
use crate::numbers::real::{Function, Real};

#[derive(Clone, Copy)]
struct Doubled;

impl Algebra for Doubled {
    type Number = TwoFloat;

    fn constant(self, x: f64) -> TwoFloat {
        x.into()
    }

    fn mul(self, a: TwoFloat, b: TwoFloat) -> TwoFloat {
        a * b
    }

    fn div(self, a: TwoFloat, b: TwoFloat) -> TwoFloat {
        let rough = a.hi() / b.hi();
        (a - b * rough) / b.hi() + rough
    }

    fn mul_add(self, a: TwoFloat, b: TwoFloat, c: TwoFloat) -> TwoFloat {
        a * b + c
    }

    fn apply(self, function: Function, a: TwoFloat) -> TwoFloat {
        match function {
            Function::Recip => self.div(1.0.into(), a),
            _ => a.hi().apply(function).into(),
        }
    }
}

impl Program {
    /// As [`Self::expand`], with twice the digits on the way.
    pub fn expand_doubled(&self, inputs: &[f64]) -> Vec<f64> {
        let mut memory = vec![TwoFloat::from(0.0); self.memory];
        self.execute(Doubled, |i| inputs[i].into(), &mut memory);
        self.places()
            .map(|(offset, scale)| memory[offset].hi() * scale)
            .collect()
    }
}
