//! The light ring of a black hole, from the eikonal limit of its wave equation.
//!
//! For l = m ≫ 1 the waves lie in the equatorial plane. With Ψ ∝ exp(ikσ − iωτ), the equation
//! w Ψ_ττ = p Ψ_σσ + dp Ψ_σ − q Ψ + 2g Ψ_τσ + dg Ψ_τ gives the dispersion relation
//!
//! p k² + (b − 2gω) k + q − wω² − cω = 0,
//!
//! where b and c, the imaginary parts of dp and dg, come from frame dragging. A wave turns round where the two
//! values of k meet. The highest frequency that turns round anywhere does so at the light ring, and is (l + ½) Ω.

use discotex_solvers::kernel::{Angular, Term};
use discotex_solvers::{Problem, Result};

use super::chart::Chart;
use super::mode::{LARGEST_L, Mode};
use super::model::Model;

/// The light ring is located to one part in this many of the domain.
const SAMPLES: i32 = 96;

/// The circular orbit of light; around a spinning black hole, the corotating one.
#[derive(Clone, Copy, Debug)]
pub struct LightRing {
    pub depth: f64,
    /// Its angular frequency Ω in τ. The quasinormal frequencies are about (l + ½) Ω.
    pub frequency: f64,
}

impl LightRing {
    pub fn of(model: &Model, chart: &Chart) -> Result<Self> {
        let problem = model.problem(Mode {
            l: LARGEST_L,
            m: LARGEST_L as i32,
        })?;
        let l = f64::from(LARGEST_L);
        let mut ring = Self {
            depth: 0.5,
            frequency: 0.0,
        };
        for depth in (1..SAMPLES).map(|i| f64::from(i) / f64::from(SAMPLES)) {
            let frequency = turning_frequency(&problem, l, chart.sigma(depth)) / (l + 0.5);
            if frequency > ring.frequency {
                ring = Self { depth, frequency };
            }
        }
        Ok(ring)
    }
}

/// The largest |ω| at which the first field turns round at σ, or NaN if there is none. It is a root of the
/// discriminant of the dispersion relation: (g² + pw) ω² + (pc − gb) ω + b²/4 − pq = 0.
fn turning_frequency(problem: &Problem, l: f64, sigma: f64) -> f64 {
    let mut real = [0.0; 6];
    let mut imaginary = [0.0; 6];
    let entries = (problem.outline().slots.iter()).zip(problem.coefficients(sigma));
    for (slot, value) in entries.filter(|(slot, _)| slot.row == 0 && slot.column == 0) {
        let part = if slot.is_imaginary {
            &mut imaginary
        } else {
            &mut real
        };
        part[slot.term as usize] += match slot.angular {
            Angular::One => value,
            Angular::Laplacian => value * l * (l + 1.0),
            Angular::Cos | Angular::CosSquared => 0.0,
        };
    }
    let [w, p, q, g] = [Term::W, Term::P, Term::Q, Term::G].map(|term| real[term as usize]);
    let [b, c] = [Term::Dp, Term::Dg].map(|term| imaginary[term as usize]);
    let leading = g * g + p * w;
    let centre = (g * b - p * c) / (2.0 * leading);
    centre.abs() + (centre * centre + (p * q - b * b / 4.0) / leading).sqrt()
}
