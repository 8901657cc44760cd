//! Bound orbits near each limit, and the bumps that are added to a potential.

use std::fmt;

use crate::draw::{Draw, light_ring, separatrix};

#[derive(Clone, Copy)]
pub struct Orbit {
    pub spin: f64,
    pub p: f64,
    pub e: f64,
}

/// As the flags of a command.
impl fmt::Display for Orbit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "--spin={:e} --p {} --e {:e}", self.spin, self.p, self.e)
    }
}

/// No spin, a tiny one, or one drawn towards the limit.
pub fn any_spin(draw: &mut Draw) -> f64 {
    match draw.integer(0, 9) {
        0..=2 => 0.0,
        3 => draw.log_uniform(1e-12, 0.1) * draw.choice(&[-1.0, 1.0]),
        _ => draw.spin(),
    }
}

/// Zero, or drawn towards zero, or towards `highest`.
pub fn any_eccentricity(draw: &mut Draw, highest: f64) -> f64 {
    match draw.integer(0, 9) {
        0 | 1 => 0.0,
        2..=4 => draw.log_uniform(1e-10, 0.3_f64.min(highest)),
        _ => 1.0 - draw.log_uniform(1.0 - highest, 1.0),
    }
}

impl Orbit {
    /// Whether it whirls close to the horizon of a rapidly spinning black hole. A whole sum then needs
    /// up to 100 multipoles with thousands of harmonics each, and takes from seconds to minutes.
    pub fn whirls_near_horizon(self) -> bool {
        self.spin > 0.9 && self.e > 0.1 && self.p < 1.3 * separatrix(self.spin, self.e)
    }

    /// Near the separatrix, in the strong field or far out. A circular orbit may also be unstable, and
    /// come as close as `nearest` to the light ring, as a share of its radius.
    pub fn draw(draw: &mut Draw, spin: f64, e: f64, nearest: f64) -> Self {
        let last = separatrix(spin, e);
        let p = match draw.integer(0, 9) {
            0..=4 if e == 0.0 && draw.chance(0.7) => {
                light_ring(spin) * (1.0 + draw.log_uniform(nearest, 1.0))
            }
            0..=4 => last * (1.0 + draw.log_uniform(1e-7, 0.1)),
            5..=7 => last * (1.0 + draw.log_uniform(0.1, 10.0)),
            _ => draw.log_uniform(30.0, 1e6),
        };
        Self { spin, p, e }
    }
}

/// The flags of a problem with a bump of any position, width and height.
pub fn bump(draw: &mut Draw, farthest: f64) -> String {
    let position = draw.log_uniform(3.0, farthest);
    let width = draw.log_uniform(0.01, 3.0);
    let height = draw.log_uniform(1e-8, 0.03);
    let name = draw.choice(&["gauss", "bump", "lorentz"]);
    // A wider exponential tail is a fractional power of f at the horizon, and is refused as singular.
    let width = if name == "bump" {
        width.min(2.0)
    } else {
        width
    };
    format!("--problem {name} --set a={position} --set wd={width} --set eps={height:e}")
}
