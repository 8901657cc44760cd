//! Random problems with exact solutions, solved with no setting but a tolerance.
//!
//! All 200 are run by `cargo test --release --workspace --lib study -- --ignored --nocapture`.

mod case;
mod exact;

use discotex_runtime::engine::{Equation, exact_jumps};
use discotex_runtime::{Observer, Request, Side};

use case::Case;

#[test]
fn each_source_makes_the_jumps_of_its_manufactured_solution() {
    for seed in 0..200 {
        let case = Case::new(seed);
        let (problem, tau) = (case.problem(), case.to / 2.0);
        let table = problem.jumps(tau, 2, 1).unwrap();
        let sigma = case.particle(tau);
        assert!(
            (table.position - sigma).abs() < 1e-13 * case.edge(),
            "{case:?}"
        );
        let [below, above] = [Side::Below, Side::Above].map(|side| case.exact(side, tau, sigma));
        let stated = exact_jumps(&Equation::new(&problem).unwrap(), [tau, sigma], 2, 1);
        for (i, (k, m)) in [(0, 0), (1, 0), (0, 1), (0, 2)].into_iter().enumerate() {
            let size = 1e-100 + above[i].norm() + below[i].norm();
            for found in [table.jumps[k][m], stated[k][m]] {
                let error = (found - (above[i] - below[i])).norm();
                assert!(
                    error < 1e-9 * size,
                    "{k}, {m}: {error:e} of {size:e} in {case:?}"
                );
            }
        }
    }
}

#[test]
fn no_wave_of_a_manufactured_solution_enters_at_a_radiation_edge() {
    for case in (0..200).step_by(2).map(Case::new) {
        for (side, outward) in [(Side::Below, -1.0), (Side::Above, 1.0)] {
            for tau in [0.0, case.to / 2.0, case.to] {
                let [_, pi, slope, _] = case.exact(side, tau, outward * case.edge());
                assert!(
                    (pi + slope * outward).norm() <= 1e-13 * pi.norm(),
                    "{case:?}"
                );
            }
        }
    }
}

/// A true error over its estimate.
struct Ratio {
    value: f64,
    of: String,
}

struct Outcome {
    worst: Ratio,
    /// Why the tolerance was not met.
    miss: Option<String>,
}

fn solve(case: &Case) -> discotex_runtime::Result<Outcome> {
    let mut request = Request::default();
    request.tolerance = Some(case.tolerance);
    request.settings.to = Some(case.to);
    request.observers = case
        .observers
        .iter()
        .map(|&sigma| Observer::At(sigma))
        .collect();
    request.observers.push(Observer::Particle);
    let solution = case.problem().solve(&request)?;

    let particle = case.particle(solution.time);
    let side_of = |sigma: f64| {
        if sigma < particle {
            Side::Below
        } else {
            Side::Above
        }
    };
    let fixed = case.observers.iter().map(|&sigma| (side_of(sigma), sigma));
    let points: Vec<_> = fixed
        .chain([(Side::Below, particle), (Side::Above, particle)])
        .collect();
    let readings: Vec<_> = solution.readings.iter().flatten().collect();
    assert_eq!(readings.len(), points.len());

    let mut ratios = Vec::new();
    let mut compare = |error: f64, estimate: f64, what: String| {
        ratios.push(Ratio {
            value: if error == 0.0 {
                0.0
            } else {
                (error / estimate).abs()
            },
            of: format!("{what} is off by {error:.1e}, and estimated at {estimate:.1e}"),
        });
    };
    let mut largest = solution.max_error.unwrap();
    compare(largest, solution.field_error.unwrap(), "the field".into());
    for (reading, (side, sigma)) in readings.into_iter().zip(points) {
        let (sample, estimate) = (reading.sample, reading.error.unwrap());
        let [psi, pi, slope, curvature] = case.exact(side, solution.time, sigma);
        largest = largest.max((sample.psi - psi).norm());
        let place = if sigma == particle {
            format!("{side:?} the particle")
        } else {
            format!("at {sigma}")
        };
        for (name, error, estimate) in [
            ("psi", sample.psi - psi, estimate.psi),
            ("pi", sample.pi - pi, estimate.pi),
            ("the slope", sample.slope - slope, estimate.slope),
            (
                "the curvature",
                sample.curvature - curvature,
                estimate.curvature,
            ),
        ] {
            compare(error.norm(), estimate, format!("{name} {place}"));
        }
    }
    let too_large = (largest > case.tolerance * solution.size)
        .then(|| format!("the error is {:.1e} of the size", largest / solution.size));
    Ok(Outcome {
        worst: ratios
            .into_iter()
            .max_by(|a, b| a.value.total_cmp(&b.value))
            .unwrap(),
        miss: solution.shortfall.or(too_large),
    })
}

fn study(count: u64) {
    let (mut worst, mut met, mut understated) = (0.0_f64, 0, Vec::new());
    for seed in 0..count {
        let case = Case::new(seed);
        let mut faults = Vec::new();
        match solve(&case) {
            Ok(Outcome { worst: ratio, miss }) => {
                worst = worst.max(ratio.value);
                met += u64::from(miss.is_none());
                faults.extend(miss);
                if ratio.value.is_nan() || ratio.value > 3.0 {
                    understated.push(seed);
                    faults.push(ratio.of);
                }
            }
            Err(error) => faults.push(error.to_string()),
        }
        if !faults.is_empty() {
            println!("seed {seed}: {}\n    {case:?}", faults.join("; "));
        }
    }
    println!(
        "{met} of {count} meet the tolerance; the worst error is {worst:.2} times its estimate"
    );
    assert!(understated.is_empty(), "understated: {understated:?}");
    assert!(100 * met >= 95 * count);
}

#[test]
fn a_few_random_problems_meet_their_tolerance_and_their_estimates_hold() {
    study(24);
}

#[test]
#[ignore = "takes half a minute"]
fn two_hundred_random_problems_meet_their_tolerance_and_their_estimates_hold() {
    study(200);
}
