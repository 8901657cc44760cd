//! The particle in awkward places.

use discotex_runtime::{Error, GridKind, Problem, Settings, StepperKind};

use crate::problem;

/// x = centre + drift·t + swing·sin(rate·t).
fn moving([centre, drift, swing, rate]: [f64; 4]) -> Problem {
    let values = [
        ("centre", centre),
        ("drift", drift),
        ("swing", swing),
        ("rate", rate),
    ];
    values
        .iter()
        .fold(problem("accelerating"), |problem, (name, value)| {
            problem.with(name, *value).unwrap()
        })
}

fn settings(grid: GridKind, stepper: StepperKind) -> Settings {
    let mut settings = Settings::default();
    let nodes = if grid == GridKind::Chebyshev { 32 } else { 96 };
    (settings.grid, settings.nodes, settings.stepper) = (Some(grid), Some(nodes), Some(stepper));
    (settings.order, settings.dt, settings.jumps) = (Some(6), Some(1.0 / 512.0), Some(14));
    settings.degree = (grid != GridKind::Chebyshev).then_some(12);
    settings
}

fn error(problem: &Problem, settings: &Settings) -> Result<f64, Error> {
    let mut evolution = problem.evolution(settings)?;
    evolution.finish()?;
    Ok(evolution.max_error()?.unwrap())
}

#[test]
fn accuracy_does_not_depend_on_how_the_particle_meets_the_nodes() {
    for grid in [
        GridKind::Chebyshev,
        GridKind::FiniteDifference,
        GridKind::Elements,
    ] {
        for stepper in [StepperKind::Tex, StepperKind::Imp, StepperKind::Rex] {
            let settings = settings(grid, stepper);
            let nodes = moving([0.0; 4])
                .evolution(&settings)
                .unwrap()
                .nodes()
                .to_vec();
            // On elements the middle node is an element edge.
            let [edge, node] = [0, 3].map(|offset| nodes[nodes.len() / 2 + offset]);
            let worldlines = [
                ("anywhere", [0.1, 0.0, 0.5, 1.1]),
                ("at rest on a node", [node, 0.0, 0.0, 1.0]),
                ("at rest on an edge", [edge, 0.0, 0.0, 1.0]),
                ("starting on a node, backwards", [node, -0.4, 0.0, 1.0]),
                ("crossing as a step ends", [edge - 0.5, 0.5, 0.0, 1.0]),
                (
                    "turning round on a node",
                    [node - 0.25, 0.0, 0.25, std::f64::consts::FRAC_PI_2],
                ),
                (
                    "out and back within a step",
                    [node - 0.25 + 2e-8, 0.0, 0.25, 1.0],
                ),
                ("fast", [-1.4, 0.9, 0.0, 1.0]),
            ];
            for (name, worldline) in worldlines {
                let error = error(&moving(worldline), &settings).unwrap();
                assert!(error < 1e-10, "{grid:?}, {stepper:?}, {name}: {error:e}");
            }
        }
    }
}

#[test]
fn several_nodes_may_be_crossed_in_one_step() {
    let mut settings = settings(GridKind::Elements, StepperKind::Imp);
    (settings.order, settings.dt) = (Some(11), Some(0.25));
    for drift in [-0.8, 0.8] {
        let error = error(&moving([-1.5 * drift, drift, 0.0, 1.0]), &settings).unwrap();
        assert!(error < 1e-10, "{error:e}");
    }
}

#[test]
fn a_breakdown_is_an_error_with_its_time_and_cause() {
    let cases = [
        (
            moving([0.0, 0.5, -1.0, 1.0]),
            "speed of light at time 2.094",
            None,
        ),
        (
            moving([4.0, 0.0, 0.0, 1.0]),
            "outside the domain at time 0",
            None,
        ),
        (problem("unstable"), "not finite by time 3.", None),
        (
            moving([0.0; 4]),
            "the largest stable step is",
            Some(StepperKind::Rex),
        ),
    ];
    for (problem, expected, stepper) in cases {
        let mut settings = Settings::default();
        (settings.stepper, settings.nodes, settings.dt) = (
            stepper,
            Some(40),
            Some(if stepper.is_some() { 0.5 } else { 0.002 }),
        );
        let message = error(&problem, &settings).unwrap_err().to_string();
        assert!(message.contains(expected), "{message}");
    }
}
