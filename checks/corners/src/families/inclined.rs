//! Cases of `discotex flux` on inclined orbits. Each compares all six fluxes of the total.

use serde_json::Value;

use crate::case::{Case, Measured, Result, list, number};
use crate::draw::Draw;
use crate::orbit::{any_eccentricity, any_spin};

const QUANTITIES: [&str; 3] = ["energy", "angular_momentum", "carter"];

pub fn case(draw: &mut Draw, case: &mut Case) -> Result {
    match draw.integer(0, 9) {
        0..=2 => two_tolerances(draw, case),
        3 | 4 => equatorial_limit(draw, case),
        5 | 6 => polar_limit(draw, case),
        _ => spherical_limit(draw, case),
    }
}

/// The cosine of the inclination: anywhere, or drawn towards 0 or ±1.
fn any_inclination(draw: &mut Draw) -> f64 {
    let size = match draw.integer(0, 9) {
        0 => 0.0,
        1 | 2 => draw.log_uniform(1e-12, 0.1),
        3 | 4 => 1.0 - draw.log_uniform(1e-14, 0.1),
        _ => draw.uniform(0.0, 1.0),
    };
    size * draw.choice(&[-1.0, 1.0])
}

/// A command without its spin and inclination.
struct Sum {
    command: String,
    tolerance: f64,
    p: f64,
    /// 1 − (the separatrix)/p.
    distance: f64,
}

impl Sum {
    fn draw(draw: &mut Draw, case: &mut Case, spin: f64, x: f64) -> Result<Self> {
        let e = any_eccentricity(draw, 0.7);
        let orbit = case.reference(&format!(
            "orbit --spin={spin:e} --p 100 --e {e:e} --x={x:e}"
        ))?;
        let separatrix = number(&orbit["separatrix"]);
        let p = match draw.integer(0, 9) {
            0..=2 => separatrix * (1.0 + draw.log_uniform(1e-4, 0.1)),
            3..=7 => separatrix * (1.0 + draw.log_uniform(0.1, 10.0)),
            _ => draw.log_uniform(30.0, 1e5),
        };
        let field = draw.choice(&["gravity", "gravity", "scalar"]);
        let mut command = format!("flux --field {field} --p {p} --e {e:e}");
        // A whole sum in the strong field takes from seconds to minutes.
        let is_costly = p < 8.0 || e > 0.4;
        let is_whole = draw.chance(if is_costly { 0.1 } else { 0.5 });
        if !is_whole {
            command += &format!(" --lmax {}", draw.integer(2, 5));
        }
        Ok(Self {
            command,
            tolerance: match is_whole && is_costly {
                true => draw.log_uniform(1e-2, 0.1),
                false => draw.log_uniform(1e-9, 1e-2),
            },
            p,
            distance: 1.0 - separatrix / p,
        })
    }

    fn at(&self, spin: f64, x: f64, tolerance: f64) -> String {
        let command = &self.command;
        format!("{command} --spin={spin:e} --x={x:e} --tol {tolerance:e}")
    }

    /// The spin or x of the two orbits differ by `change`, to which their fluxes respond more steeply near the
    /// separatrix. Each response is measured against that flux on an orbit of moderate inclination.
    fn compare(&self, case: &mut Case, [tested, reference]: [&Value; 2], change: f64) {
        let energy = ["energy_infinity", "energy_horizon"]
            .map(|key| number(&reference[key]).abs())
            .iter()
            .sum::<f64>();
        let scales = [1.0, 2.0 * self.p.powf(1.5), 4.0 * self.p.powi(2)];
        for (quantity, scale) in QUANTITIES.into_iter().zip(scales) {
            let allowance = 30.0 * change / self.distance * scale * energy;
            for key in ["infinity", "horizon"].map(|edge| format!("{quantity}_{edge}")) {
                let expected = Measured::at(reference, &key).within(allowance);
                case.compare(&key, Measured::at(tested, &key), expected);
            }
        }
    }

    /// Compares the totals of two orbits, each given by its spin and x.
    fn against(&self, case: &mut Case, tested: [f64; 2], limit: [f64; 2]) -> Result {
        let own = case.run(&self.at(tested[0], tested[1], self.tolerance))?;
        let other = case.reference(&self.at(limit[0], limit[1], self.tolerance / 100.0))?;
        let change = (tested[0] - limit[0]).abs() + (tested[1] - limit[1]).abs();
        self.compare(
            case,
            [&own["total"], &other["total"]],
            change + f64::EPSILON,
        );
        Ok(())
    }
}

/// A loose sum against a tight one, mode by mode too.
fn two_tolerances(draw: &mut Draw, case: &mut Case) -> Result {
    let (spin, x) = (any_spin(draw), any_inclination(draw));
    let sum = Sum::draw(draw, case, spin, x)?;
    let loose = case.run(&sum.at(spin, x, sum.tolerance))?;
    let tight = case.reference(&sum.at(spin, x, sum.tolerance / 100.0))?;
    sum.compare(case, [&loose["total"], &tight["total"]], 0.0);
    for (own, other) in list(&loose["modes"]).iter().zip(list(&tight["modes"])) {
        sum.compare(case, [own, other], 0.0);
    }
    Ok(())
}

/// Two frequencies and a source on the equator, against three frequencies and a source on the torus.
fn equatorial_limit(draw: &mut Draw, case: &mut Case) -> Result {
    let (spin, sense) = (draw.spin(), draw.choice(&[-1.0, 1.0]));
    let x = sense * (1.0 - draw.log_uniform(2e-16, 1e-9));
    Sum::draw(draw, case, spin, sense)?.against(case, [spin, x], [spin, sense])
}

/// An orbit that passes close to the poles, against the one that crosses them.
fn polar_limit(draw: &mut Draw, case: &mut Case) -> Result {
    let spin = draw.spin();
    let x = draw.log_uniform(1e-18, 1e-8) * draw.choice(&[-1.0, 1.0]);
    Sum::draw(draw, case, spin, 0.0)?.against(case, [spin, x], [spin, 0.0])
}

/// Teukolsky's equation at a tiny spin, against the rotated equatorial orbit of Schwarzschild.
fn spherical_limit(draw: &mut Draw, case: &mut Case) -> Result {
    let x = any_inclination(draw);
    let spin = draw.log_uniform(1e-18, 1e-13) * draw.choice(&[-1.0, 1.0]);
    Sum::draw(draw, case, 0.0, x)?.against(case, [spin, x], [0.0, x])
}
