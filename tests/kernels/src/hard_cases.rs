//! Problems that a guessed grid gets wrong. Each number must be right, or flagged by its estimate.

use discotex_runtime::{Complex64, Observer, Problem, Request, Solution};

use crate::problem;

fn solved(problem: &Problem, observer: Observer, to: Option<f64>) -> Solution {
    let mut request = Request::default();
    request.observers = vec![observer];
    request.settings.to = to;
    problem.solve(&request).unwrap()
}

/// An independent reference value, and its uncertainty.
struct Reference {
    value: f64,
    error: f64,
}

impl Reference {
    fn check(&self, found: Complex64, estimate: f64) {
        let Self { value, error } = self;
        println!("{found:.10e} ± {estimate:.1e} against {value:.10e} ± {error:.1e}");
        assert!((found - value).norm() <= 3.0 * estimate + error);
    }
}

/// Π at t = 14 and x = −3 from Ψ = exp(−(x + 8)²) at rest, by the leapfrog scheme with `n` nodes in
/// a unit of x. The boundaries are too far away to matter.
fn leapfrog(potential: fn(f64) -> f64, n: usize) -> f64 {
    let (h, dt) = (1.0 / n as f64, 0.5 / n as f64);
    let x: Vec<_> = (0..=32 * n)
        .map(|i| (i as f64 - 20.0 * n as f64) * h)
        .collect();
    let v: Vec<_> = x.iter().map(|&x| potential(x)).collect();
    let mut psi: Vec<_> = x.iter().map(|x| (-(x + 8.0).powi(2)).exp()).collect();
    let mut pi = vec![0.0; x.len()];
    for step in 0..=28 * n {
        let kick = if step % (28 * n) == 0 { dt / 2.0 } else { dt };
        for i in 1..x.len() - 1 {
            pi[i] += kick * ((psi[i - 1] - 2.0 * psi[i] + psi[i + 1]) / (h * h) - v[i] * psi[i]);
        }
        for (psi, pi) in psi.iter_mut().zip(&pi) {
            *psi += dt * pi;
        }
    }
    pi[17 * n]
}

/// Compares Π with Richardson's extrapolation of the leapfrog scheme.
fn scattered(name: &str, potential: fn(f64) -> f64) -> Solution {
    let [coarse, middle, fine] = [20, 40, 80].map(|n| leapfrog(potential, n));
    let [rough, sharp] = [(4.0 * middle - coarse) / 3.0, (4.0 * fine - middle) / 3.0];
    let reference = Reference {
        value: (16.0 * sharp - rough) / 15.0,
        error: (sharp - rough).abs() / 4.0,
    };
    assert!(reference.error < 1e-5);
    let solution = solved(&problem(name), Observer::At(-3.0), None);
    let reading = &solution.readings[0][0];
    reference.check(reading.sample.pi, reading.error.unwrap().pi);
    solution
}

#[test]
fn a_narrow_barrier_in_a_long_interval_is_found() {
    for solution in [
        scattered("narrow-barrier", |x| 4.0 * (-x * x).exp()),
        scattered("narrower-barrier", |x| 2.0 * (-8.0 * x * x).exp()),
    ] {
        assert_eq!(solution.shortfall, None);
    }
}

#[test]
fn a_step_in_the_potential_is_right_or_flagged() {
    scattered("step", |x| if x == 0.0 { 0.5 } else { f64::from(x > 0.0) });
}

#[test]
fn a_far_bump_leaves_its_echo_in_a_ringdown() {
    let solution = solved(&problem("far-bump"), Observer::At(0.0), None);
    let reading = &solution.readings[0][0];
    // From fixed grids of thousands of nodes.
    let reference = Reference {
        value: -1.86e-7,
        error: 1e-9,
    };
    reference.check(reading.sample.psi, reading.error.unwrap().psi);
    assert_eq!(solution.shortfall, None);
}

#[test]
fn the_field_of_a_falling_particle_is_right_up_to_the_horizon() {
    for tau in [2.0, 2.9, 2.97] {
        let solution = solved(&problem("falling"), Observer::Particle, Some(tau));
        let [outside, inside] = [0, 1].map(|side| &solution.readings[0][side]);
        let sigma = outside.sample.position;
        for (reading, value) in [
            (outside, ((-tau).exp() * (1.0 - sigma)).cos()),
            (inside, (tau + 1.0 / sigma - sigma.ln()).sin()),
        ] {
            let reference = Reference {
                value,
                error: 1e-15,
            };
            reference.check(reading.sample.psi, reading.error.unwrap().psi);
        }
        assert!(solution.max_error.unwrap() <= 3.0 * solution.field_error.unwrap());
        assert_eq!(solution.shortfall, None);
    }
}

#[test]
fn the_field_goes_on_once_the_particle_has_crossed_the_horizon() {
    let solution = solved(&problem("falling"), Observer::Particle, Some(5.0));
    assert!(
        solution.max_error.unwrap() < solution.field_error.unwrap().min(1e-8)
            && solution.shortfall.is_none()
    );
    assert!(
        solution.warnings[0].contains("has left the domain")
            && solution.readings[0][0].sample.position == 1.0
    );
}

/// Each side's wave leaves through its own boundary, so with the particle gone one of them is the whole field.
#[test]
fn a_particle_leaves_through_either_open_edge() {
    for drift in [0.5, -0.5] {
        let problem = problem("leaving").with("v", drift).unwrap();
        let solution = solved(&problem, Observer::At(0.0), None);
        assert!(
            solution.max_error.unwrap() < 3.0 * solution.field_error.unwrap()
                && solution.shortfall.is_none(),
            "{drift}: {:?}",
            solution.shortfall
        );
        assert!(solution.max_error.unwrap() < 1e-8 * solution.size);
    }
}
