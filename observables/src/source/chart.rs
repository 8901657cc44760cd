//! A black hole's hyperboloidal coordinates, as its problem gives them.

use discotex_solvers::engine::Equation;
use discotex_solvers::{Result, Side, require};

/// The outgoing speed is proportional to the distance from the horizon within this depth of it.
const NEAR_HORIZON: f64 = 1e-7;
/// The surface gravity is rounded up to a multiple of this, so that a mesh does not depend on that depth.
const GRAVITY_STEP: f64 = 1.0 / 4096.0;

/// The depth of a point is its σ, rescaled to be 0 at infinity and 1 at the horizon. In the shipped charts it is r₊/r.
#[derive(Clone, Copy, Debug)]
pub struct Chart {
    /// ∂t/∂τ.
    pub lapse: f64,
    /// The boundary at which the tortoise coordinate is largest.
    pub infinity: Side,
    /// The horizon's surface gravity in τ. In the shipped charts it is 1 − r₋/r₊, with the inner horizon r₋.
    pub surface_gravity: f64,
    /// σ at infinity and at the horizon.
    ends: [f64; 2],
    /// t − x at infinity, when τ = 0.
    delay: f64,
}

impl Chart {
    pub fn of(equation: &Equation) -> Result<Self> {
        let [low, high] = equation.space;
        let [lapse, _, slope] = equation.chart_slopes(low.midpoint(high));
        let (infinity, ends) = if slope < 0.0 {
            (Side::Below, [low, high])
        } else {
            (Side::Above, [high, low])
        };
        require!(
            [Side::Below, Side::Above]
                .into_iter()
                .all(|edge| equation.is_compactified(edge)),
            "the fluxes of {} need a chart that reaches infinity and the horizon, with `outflow` at both",
            equation.problem.name()
        );
        let retarded = |sigma: f64| {
            let [t, x] = equation.chart(0.0, sigma);
            t - x
        };
        // The limit keeps fewer digits than the usual choice, zero, has.
        let delay = equation.limit(infinity, 0.0, retarded).unwrap_or(0.0);
        let offset = NEAR_HORIZON * (ends[0] - ends[1]);
        let outgoing = equation.speeds(ends[1] + offset)[infinity as usize];
        Ok(Self {
            lapse,
            infinity,
            surface_gravity: (outgoing / offset.abs() / GRAVITY_STEP).ceil() * GRAVITY_STEP,
            ends,
            delay,
        })
    }

    /// The retarded time at infinity.
    pub fn retarded(&self, tau: f64) -> f64 {
        self.lapse * tau + self.delay
    }

    /// The τ of a retarded time.
    pub fn chart_time(&self, retarded: f64) -> f64 {
        (retarded - self.delay) / self.lapse
    }

    pub fn depth(&self, sigma: f64) -> f64 {
        (sigma - self.ends[0]) / (self.ends[1] - self.ends[0])
    }

    /// The σ of a depth.
    pub fn sigma(&self, depth: f64) -> f64 {
        let [far, near] = self.ends;
        if depth == 1.0 {
            near
        } else {
            far + depth * (near - far)
        }
    }

    /// The coordinate u in which a static multipole falls off as exp(−l |Δu|): cosh u = (2r − r₊ − r₋)/(r₊ − r₋).
    /// It is 0 at the horizon. The meshes are graded in it.
    pub fn decay_coordinate(&self, depth: f64) -> f64 {
        (1.0 + 2.0 * (1.0 / depth.min(1.0) - 1.0) / self.surface_gravity.min(1.0)).acosh()
    }

    /// The inverse of [`Self::decay_coordinate`].
    pub fn depth_at_decay(&self, u: f64) -> f64 {
        1.0 / (1.0 + self.surface_gravity.min(1.0) * (u / 2.0).sinh().powi(2))
    }

    /// The values of σ at some depths, in increasing order of σ.
    pub fn edges(&self, depths: &[f64]) -> Vec<f64> {
        let mut edges: Vec<_> = depths.iter().map(|&depth| self.sigma(depth)).collect();
        edges.sort_by(f64::total_cmp);
        edges
    }

    /// Reorders values at the lower and the upper boundary to be those at infinity and at the horizon.
    pub fn outwards<T>(&self, [lower, upper]: [T; 2]) -> [T; 2] {
        if self.infinity == Side::Below {
            [lower, upper]
        } else {
            [upper, lower]
        }
    }
}
