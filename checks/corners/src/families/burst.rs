//! Cases of `discotex burst`.

use serde_json::Value;

use crate::case::{Case, Measured, Result, list, number};
use crate::draw::{Draw, light_ring};

const QUANTITIES: [&str; 4] = [
    "energy_infinity",
    "energy_horizon",
    "angular_momentum_infinity",
    "angular_momentum_horizon",
];
/// The limits that the manual states.
const HIGHEST_ENERGY: f64 = 10.0;
const HIGHEST_ANGULAR_MOMENTUM: f64 = 1e5;
const NEAREST_TO_CRITICAL: f64 = 2e-7;
/// The cost grows as E², and with Teukolsky's equation one case at the limit takes many minutes.
const HIGHEST_ENERGY_ON_KERR: f64 = 3.0;

struct Orbit {
    energy: f64,
    angular_momentum: f64,
    /// |L/L_critical − 1|.
    from_critical: f64,
}

/// The L that divides plunges from flybys: that of the unstable circular orbit with this energy, from Bardeen,
/// Press and Teukolsky, Astrophys. J. 178, 347.
fn critical_angular_momentum(a: f64, energy: f64) -> f64 {
    let circular = |r: f64| {
        let spin = a / r.powf(1.5);
        let root = (1.0 - 3.0 / r + 2.0 * spin).sqrt();
        [
            (1.0 - 2.0 / r + spin) / root,
            r.sqrt() * (1.0 - 2.0 * spin + (a / r).powi(2)) / root,
        ]
    };
    let mut inner = light_ring(a);
    let mut outer = 2.0 - a + 2.0 * (1.0 - a).sqrt();
    for _ in 0..60 {
        let middle = inner.midpoint(outer);
        if circular(middle)[0] > energy {
            inner = middle;
        } else {
            outer = middle;
        }
    }
    circular(outer)[1]
}

impl Orbit {
    fn draw(draw: &mut Draw, a: f64, highest_energy: f64) -> Self {
        let energy = match draw.chance(0.4) {
            true => 1.0,
            false => 1.0 + draw.log_uniform(1e-8, highest_energy - 1.0),
        };
        let critical = critical_angular_momentum(a, energy);
        let angular_momentum = match draw.integer(0, 9) {
            0 => 0.0,
            1..=2 => draw.uniform(0.0, critical),
            3..=6 => {
                let distance = draw.log_uniform(NEAREST_TO_CRITICAL, 1.0);
                critical * (1.0 + draw.choice(&[-1.0, 1.0]) * distance)
            }
            _ => draw.log_uniform(1.1 * critical, HIGHEST_ANGULAR_MOMENTUM),
        };
        Self {
            energy,
            angular_momentum,
            from_critical: (angular_momentum / critical - 1.0).abs(),
        }
    }

    fn flags(&self) -> String {
        format!(
            "--energy {} --angular-momentum {}",
            self.energy, self.angular_momentum
        )
    }
}

/// A field and one of its modes that the orbit drives.
fn field_and_mode(draw: &mut Draw, orbit: &Orbit) -> String {
    let is_scalar = draw.chance(0.3);
    let l = draw.choice(&[2, 2, 2, 3, 4]) - i32::from(is_scalar);
    let step = if is_scalar || orbit.angular_momentum == 0.0 {
        2
    } else {
        1
    };
    let m = (l - step * draw.choice(&[0, 0, 0, 1, 2])).abs().min(l);
    let field = if is_scalar { "scalar" } else { "gravity" };
    format!("--field {field} --mode {l},{m}")
}

/// Compares every total that exists. `relative` is a known difference between the two.
fn compare_totals(case: &mut Case, tested: &Value, reference: &Value, relative: f64) {
    let is_plunge = tested["fate"] == "plunge";
    for key in QUANTITIES {
        if !(is_plunge && key.ends_with("horizon")) {
            let known = Measured::at(&reference["total"], key);
            let known = known.within(relative * known.value.norm());
            case.compare(key, Measured::at(&tested["total"], key), known);
        }
    }
}

fn loose_against_tight(
    draw: &mut Draw,
    case: &mut Case,
    command: &str,
    [tightest, tightest_reference]: [f64; 2],
) -> Result {
    let tolerance = draw.log_uniform(tightest, 1e-2);
    let tested = case.run(&format!("{command} --tol {tolerance:e}"))?;
    // A mode is often far better than its tolerance, and the reference must be better still.
    let reached = number(&tested["total"]["error"]) / number(&tested["total"]["energy_infinity"]);
    let tight = (tolerance.min(reached) / 10.0).max(tightest_reference);
    let reference = case.reference(&format!("{command} --tol {tight:e}"))?;
    compare_totals(case, &tested, &reference, 0.0);
    for (one, known) in list(&tested["modes"]).iter().zip(list(&reference["modes"])) {
        let [one, known] = [one, known].map(|mode| Measured::at(mode, QUANTITIES[0]));
        case.compare("a mode's energy", one, known);
    }
    Ok(())
}

fn kerr(draw: &mut Draw, case: &mut Case) -> Result {
    let a = draw.spin();
    let orbit = Orbit::draw(draw, a, HIGHEST_ENERGY_ON_KERR);
    let mode = field_and_mode(draw, &orbit);
    let command = format!("burst --spin {a} {} {mode}", orbit.flags());
    // At a high spin, a reference below 1e-7 takes many minutes.
    loose_against_tight(draw, case, &command, [1e-6, 1e-7])
}

/// With next to no spin, Teukolsky's equation has the answer of Regge, Wheeler and Zerilli.
fn vanishing_spin(draw: &mut Draw, case: &mut Case) -> Result {
    let orbit = Orbit::draw(draw, 0.0, HIGHEST_ENERGY_ON_KERR);
    let command = format!("burst {} {}", orbit.flags(), field_and_mode(draw, &orbit));
    let tolerance = draw.log_uniform(1e-6, 1e-2);
    // A spin moves the critical L by a, and adds a over the orbit's frequency to the flux at the horizon.
    let sensitivity = 10.0 * (1.0 / orbit.from_critical + 10.0 + orbit.angular_momentum.powi(3));
    let change = draw.log_uniform(1e-12, 1e-9);
    let a = draw.choice(&[-1.0, 1.0]) * change / sensitivity;
    let tested = case.run(&format!("{command} --spin {a:e} --tol {tolerance:e}"))?;
    let reference = case.reference(&format!(
        "{command} --tol {:e}",
        (tolerance / 1e3).min(1e-7)
    ))?;
    compare_totals(case, &tested, &reference, change);
    Ok(())
}

fn schwarzschild(draw: &mut Draw, case: &mut Case) -> Result {
    let orbit = Orbit::draw(draw, 0.0, HIGHEST_ENERGY);
    let mode = field_and_mode(draw, &orbit);
    loose_against_tight(
        draw,
        case,
        &format!("burst {} {mode}", orbit.flags()),
        [1e-8, 1e-10],
    )
}

/// The error of a whole sum must cover the multipoles that it leaves out.
fn whole_sum(draw: &mut Draw, case: &mut Case) -> Result {
    let orbit = Orbit::draw(draw, 0.0, 1.2);
    let command = format!(
        "burst --field {} {}",
        draw.choice(&["gravity", "scalar"]),
        orbit.flags()
    );
    let tolerance = draw.log_uniform(1e-2, 1e-1);
    let tested = case.run(&format!("{command} --tol {tolerance:e}"))?;
    let last = list(&tested["modes"])
        .last()
        .map_or(0.0, |mode| number(&mode["l"]));
    let reference = case.reference(&format!("{command} --lmax {} --tol 1e-3", last + 3.0))?;
    compare_totals(case, &tested, &reference, 0.0);
    Ok(())
}

/// A narrow or distant bump in a user's potential.
fn bump(draw: &mut Draw, case: &mut Case) -> Result {
    let position = draw.log_uniform(3.0, 300.0);
    let width = draw.log_uniform(0.1, position / 10.0);
    let height = draw.log_uniform(1e-5, 1e-2);
    let command = format!(
        "burst --problem gauss-unbound --set a={position} --set wd={width} --set eps={height:e} \
         --energy 1 --angular-momentum {} --mode 2,2",
        draw.uniform(1.0, 8.0)
    );
    loose_against_tight(draw, case, &command, [1e-4, 1e-10])
}

pub fn case(draw: &mut Draw, case: &mut Case) -> Result {
    match draw.integer(0, 19) {
        0..=6 => kerr(draw, case),
        7..=10 => vanishing_spin(draw, case),
        11..=17 => schwarzschild(draw, case),
        18 => whole_sum(draw, case),
        _ => bump(draw, case),
    }
}
