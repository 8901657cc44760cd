//! Cases of `discotex run`: a loose tolerance against a tight one, a run against its exact solution, and a
//! rounded or noisy table against the geodesic that it lists.

use std::f64::consts::TAU;
use std::fmt::Write;

use serde_json::Value;

use crate::case::{Case, Measured, Result, list};
use crate::draw::{Draw, light_ring, separatrix};

/// The tightest tolerance of a run that is compared with.
const TIGHTEST: f64 = 1e-11;

/// A problem with its parameters and times.
struct Setup {
    arguments: String,
    /// The ends of the domain.
    space: [f64; 2],
    /// Whether there is a particle, which stays in the domain.
    has_particle: bool,
    /// The least tolerance that is drawn, for the sake of the cost.
    least_tolerance: f64,
}

impl Setup {
    /// On the chart of Schwarzschild, from null infinity to the horizon.
    fn compactified(arguments: String, has_particle: bool) -> Self {
        Self {
            arguments,
            space: [0.0, 1.0],
            has_particle,
            least_tolerance: 1e-8,
        }
    }

    /// The command without its tolerance. It observes both edges, two points inside and the particle.
    fn command(&self, draw: &mut Draw) -> String {
        let [low, high] = self.space;
        let anywhere = draw.uniform(low, high);
        let near_an_edge = low + (high - low) * draw.log_uniform(1e-4, 1.0);
        let mut command = format!("run {}", self.arguments);
        for position in [low, high, anywhere, near_an_edge] {
            command += &format!(" --observe={position:e}");
        }
        if self.has_particle {
            command += " --observe particle";
        }
        if draw.chance(0.5) {
            let samples = draw.log_uniform(2.0, 200.0) as u32;
            command += &format!(" --series --samples {samples} --snapshots 1");
        }
        command
    }
}

pub fn case(draw: &mut Draw, case: &mut Case) -> Result {
    let setup = match draw.integer(0, 19) {
        0..=3 => ringdown(draw),
        4..=6 => exact_solution(draw),
        7..=11 => orbit(draw),
        12 => kerr_orbit(draw),
        13 => plunge(draw),
        14..=16 => bump(draw),
        _ => return table(draw, case),
    };
    let command = setup.command(draw);
    let tolerance = draw.log_uniform(setup.least_tolerance, 0.3);
    let tested = case.run(&format!("{command} --tol {tolerance:.1e}"))?;
    let tighter = (1e-3 * tolerance).clamp(TIGHTEST, 1e-6);
    let reference = case.reference(&format!("{command} --tol {tighter:.1e}"))?;
    compare(case, &tested, &reference);
    Ok(())
}

fn compare(case: &mut Case, tested: &Value, reference: &Value) {
    let observers = list(&tested["observers"]).iter();
    for (own, other) in observers.zip(list(&reference["observers"])) {
        let readings = match own.get("below") {
            Some(_) => ["below", "above"]
                .map(|side| (format!("{side} the particle"), &own[side], &other[side]))
                .to_vec(),
            None => vec![(format!("at {}", own["position"]), own, other)],
        };
        for (place, own, other) in readings {
            for name in ["psi", "pi", "slope", "curvature"] {
                let what = format!("{name} {place}");
                case.compare(&what, Measured::at(own, name), Measured::at(other, name));
            }
        }
    }
    let times = list(&tested["series"]["time"]);
    for name in ["psi", "pi"] {
        let error = format!("{name}_error");
        for place in 0..list(&tested["series"][name]).len() {
            for (row, time) in times.iter().enumerate() {
                let [own, other] = [tested, reference].map(|run| {
                    let series = &run["series"];
                    Measured::new(&series[name][place][row], &series[&error][place][row])
                });
                case.compare(&format!("{name} of series {place} at {time}"), own, other);
            }
        }
    }
    if !tested["max_error"].is_null() {
        case.compare(
            "the distance from the exact solution",
            Measured::new(&tested["max_error"], &tested["error"]),
            Measured::new(&0.into(), &0.into()),
        );
    }
}

fn ringdown(draw: &mut Draw) -> Setup {
    let spin = draw.integer(0, 2);
    let l = spin.max(draw.log_uniform(1.0, 102.0) as i32 - 1);
    let centre = draw.uniform(0.1, 0.9);
    let width = draw.log_uniform(0.02, 0.5);
    let to = draw.log_uniform(0.5, 60.0);
    let arguments = format!(
        "ringdown --set spin={spin} --set l={l} --set centre={centre:.4} --set width={width:.4} --to {to:.3}"
    );
    Setup::compactified(arguments, false)
}

/// Field's three solutions in both charts. The waves ahead of the particle shorten as 1 − |v|.
fn exact_solution(draw: &mut Draw) -> Setup {
    let kind = draw.integer(1, 3);
    let slack = draw.log_uniform(0.02, 1.0);
    let v = (1.0 - slack) * draw.choice(&[-1.0, 1.0]);
    let is_hyperboloidal = draw.chance(0.5);
    let chart = if is_hyperboloidal {
        "-hyperboloidal"
    } else {
        ""
    };
    // The particle stays within a few units of x = 0. Far beyond that, σ cannot tell it from the edge.
    let distance = draw.uniform(0.5, 3.5);
    let times = match (is_hyperboloidal, v < 0.0) {
        (true, true) => format!("--to={:.4}", distance * slack - 1.0),
        (true, false) => format!("--from=-1 --to {:.4}", distance * slack),
        (false, _) => format!("--from 0 --to {:.4}", distance * slack.sqrt()),
    };
    Setup {
        arguments: format!("field-{kind}{chart} --set v={v:.5} {times}"),
        space: if is_hyperboloidal {
            [0.0, 1.0]
        } else {
            [-4.0, 4.0]
        },
        has_particle: true,
        least_tolerance: 1e-8,
    }
}

/// One of these problems, with a mode that its source drives. l is raised to the lowest that exists.
fn mode(draw: &mut Draw, problems: &[&str], l: i32) -> String {
    let problem = draw.choice(problems);
    let lowest = if problem.contains("scalar") { 0 } else { 2 };
    let l = l.max(lowest);
    let odd = i32::from(problem.starts_with("regge-wheeler"));
    let m = l - odd - 2 * draw.integer(0, (l - odd) / 2);
    format!("{problem} --set l={l} --set m={m}")
}

/// p and e, towards the light ring, the separatrix, a circle, a parabola and the largest p.
fn geodesic(draw: &mut Draw, spin: f64) -> String {
    let e = match draw.integer(0, 3) {
        0 => 0.0,
        1 => draw.log_uniform(1e-8, 1.0),
        _ => 1.0 - draw.log_uniform(1e-3, 1.0),
    };
    let (limit, least_gap) = if e == 0.0 {
        (light_ring(spin), 1e-3)
    } else {
        (separatrix(spin, e), 1e-6)
    };
    let largest = draw.choice(&[30.0, 1e6]);
    let p = (limit + draw.log_uniform(least_gap, largest)).min(1e6);
    format!("--set p={p:e} --set e={e:e}")
}

/// The length of a run that starts from zero data, and of the source's rise.
fn times(draw: &mut Draw, longest: f64) -> String {
    let to = draw.log_uniform(longest / 10.0, longest);
    let switch_on = to * draw.uniform(0.3, 1.2);
    format!("--to {to:.3} --switch-on {switch_on:.3}")
}

const SCHWARZSCHILD: [&str; 3] = ["zerilli", "regge-wheeler", "schwarzschild-scalar"];

fn orbit(draw: &mut Draw) -> Setup {
    let problems = [&SCHWARZSCHILD[..], &["bardeen-press"]].concat();
    let l = draw.log_uniform(1.0, 102.0) - 1.0;
    let mode = mode(draw, &problems, l as i32);
    // Higher multipoles oscillate faster, and get shorter runs.
    let times = times(draw, 100.0 / (1.0 + l / 8.0));
    let arguments = format!("{mode} {} {times}", geodesic(draw, 0.0));
    Setup::compactified(arguments, true)
}

fn kerr_orbit(draw: &mut Draw) -> Setup {
    let spin = draw.spin();
    let l = draw.integer(0, 3);
    let mode = mode(draw, &["teukolsky", "teukolsky-scalar"], l);
    let extra = draw.integer(1, 3);
    let orbit = geodesic(draw, spin);
    let times = times(draw, 30.0);
    let horizon = 1.0 + (1.0 - spin * spin).sqrt();
    Setup {
        arguments: format!("{mode} --set a={spin:e} --set extra={extra} {orbit} {times}"),
        // The solver's own value of the edge may differ in its last bits.
        space: [0.0, 2.0 / horizon * (1.0 - 1e-13)],
        has_particle: true,
        least_tolerance: 1e-5,
    }
}

/// The particle crosses the horizon during the run, or shortly after it.
fn plunge(draw: &mut Draw) -> Setup {
    let problems = [
        "zerilli-unbound",
        "regge-wheeler-unbound",
        "schwarzschild-scalar-unbound",
    ];
    let l = draw.integer(0, 6);
    let mode = mode(draw, &problems, l);
    let energy = 0.999 + draw.log_uniform(1e-3, 1.0);
    let angular_momentum = 4.0 - draw.log_uniform(1e-3, 3.9);
    let to = draw.uniform(0.0, 20.0);
    let arguments = format!(
        "{mode} --set energy={energy:.4} --set angular_momentum={angular_momentum:.4} --from -10 --to {to:.3} --switch-on 8"
    );
    Setup::compactified(arguments, false)
}

/// A bump in the potential, in a run that may be long enough for its echo.
fn bump(draw: &mut Draw) -> Setup {
    let problem = draw.choice(&["gauss", "bump"]);
    let position = draw.log_uniform(4.0, 1000.0);
    // At the horizon `bump` falls as (1 − σ)^(4/width), and a potential must fall faster than 1 − σ.
    let width = draw.log_uniform(0.1, if problem == "bump" { 2.0 } else { 10.0 });
    let height = draw.log_uniform(1e-6, 0.1);
    let p = draw.uniform(6.0, 20.0);
    let times = times(draw, 100.0 + position / 2.0);
    let arguments = format!(
        "{problem} --set a={position:.3} --set wd={width:.3} --set eps={height:.2e} --set p={p:.3} {times}"
    );
    Setup::compactified(arguments, true)
}

/// A table whose values are rounded, or have random errors, against the geodesic's equations.
fn table(draw: &mut Draw, case: &mut Case) -> Result {
    let e = draw.log_uniform(1e-3, 0.6);
    let p = 6.0 + 2.0 * e + draw.log_uniform(0.3, 20.0);
    let to = draw.uniform(20.0, 80.0);
    let step = TAU / draw.log_uniform(300.0, 3000.0);
    let digits = draw.integer(7, 14) as usize;
    let is_noisy = draw.chance(0.5);
    let noise = if is_noisy {
        0.1_f64.powi(digits as i32)
    } else {
        0.0
    };
    let mut text = "t,r,phi\n".to_owned();
    for row in darwin(p, e, step, 4.0 * to + 80.0) {
        let [t, r, phi] = row.map(|value| value + 10.0 * noise * draw.uniform(-1.0, 1.0));
        let shown = if is_noisy { 16 } else { digits };
        writeln!(text, "{t:.shown$e},{r:.shown$e},{phi:.shown$e}").map_err(|e| e.to_string())?;
    }
    std::fs::write(case.path("table.csv"), text).map_err(|error| error.to_string())?;
    let l = draw.integer(0, 5);
    let mode = mode(draw, &SCHWARZSCHILD, l);
    let arguments =
        format!("{mode} --set p={p:e} --set e={e:e} --from 0 --to {to:.3} --switch-on 15");
    let command = Setup::compactified(arguments, true).command(draw);
    // The source has the worldline's derivatives, so a table allows some digits fewer than it has.
    let tolerance = 0.1_f64.powi(digits as i32) * draw.log_uniform(1e3, 1e6);
    let tested = case.run(&format!(
        "{command} --worldline table.csv --tol {tolerance:.1e}"
    ))?;
    let tighter = (1e-3 * tolerance).clamp(TIGHTEST, 1e-8);
    let reference = case.reference(&format!("{command} --tol {tighter:.1e}"))?;
    compare(case, &tested, &reference);
    Ok(())
}

/// t, r and φ of a Schwarzschild geodesic from t = 0 to `last`, at even steps of Darwin's anomaly χ. The
/// integrals are by the three-point Gauss rule.
fn darwin(p: f64, e: f64, step: f64, last: f64) -> Vec<[f64; 3]> {
    let rates = |chi: f64| {
        let cosine = e * chi.cos();
        let turn = (p / (p - 6.0 - 2.0 * cosine)).sqrt();
        let time = turn * p.powf(1.5) * ((p - 2.0).powi(2) - 4.0 * e * e).sqrt()
            / ((p - 2.0 - 2.0 * cosine) * (1.0 + cosine).powi(2));
        [time, turn]
    };
    let offset = 0.15_f64.sqrt();
    let rule = [(0.5 - offset, 5.0), (0.5, 8.0), (0.5 + offset, 5.0)];
    let mut rows = vec![[0.0, p / (1.0 + e), 0.0]];
    while let Some(&[mut t, _, mut phi]) = rows.last().filter(|[t, ..]| *t < last) {
        let chi = step * (rows.len() - 1) as f64;
        for (share, weight) in rule {
            let [time, turn] = rates(chi + share * step);
            t += time * step * weight / 18.0;
            phi += turn * step * weight / 18.0;
        }
        rows.push([t, p / (1.0 + e * (chi + step).cos()), phi]);
    }
    rows
}
