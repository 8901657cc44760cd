//! What is allocated.

use allocation_counter::{AllocationInfo, measure};
use discotex::{
    Field, FluxOptions, GridKind, Method, Mode, Modes, Orbit, Request, Settings, StepperKind,
};

#[cfg(target_os = "linux")]
use crate::command::{Desk, PROGRAM};

/// The counter sees one thread, so the work is kept on it.
pub fn on_one_thread(work: impl FnOnce() + Send) -> AllocationInfo {
    rayon::ThreadPoolBuilder::new()
        .num_threads(1)
        .build()
        .unwrap()
        .install(|| measure(work))
}

#[test]
fn a_step_allocates_nothing() {
    let problem = discotex::problem("zerilli")
        .unwrap()
        .with("e", 0.3)
        .unwrap();
    for (grid, stepper) in [
        (GridKind::Chebyshev, StepperKind::Tex),
        (GridKind::FiniteDifference, StepperKind::Imp),
        (GridKind::Elements, StepperKind::Imp),
    ] {
        let mut settings = Settings::default();
        (settings.grid, settings.stepper, settings.to, settings.dt) =
            (Some(grid), Some(stepper), Some(1000.0), Some(0.1));
        let mut evolution = problem.evolution(&settings).unwrap();
        evolution.advance(3000).unwrap();
        assert_eq!(
            measure(|| evolution.advance(3000).unwrap()).count_total,
            0,
            "{grid:?}"
        );
    }
}

#[test]
fn a_run_to_a_tolerance_needs_no_more_memory_for_being_longer() {
    let problem = discotex::problem("zerilli").unwrap();
    let problem = problem.with("e", 0.3).unwrap();
    let [short, long] = [400.0, 3200.0].map(|to| {
        let mut request = Request::default();
        (request.tolerance, request.settings.to) = (Some(1e-6), Some(to));
        on_one_thread(|| drop(problem.solve(&request).unwrap())).bytes_max
    });
    assert!(long < short + short / 4, "{short} bytes, then {long}");
}

#[test]
fn a_hard_mode_needs_under_100_mb() {
    let memory = on_one_thread(|| {
        let mut options = FluxOptions::default();
        (options.modes, options.tolerance, options.method) =
            (Modes::One(Mode { l: 12, m: 12 }), 1e-10, Method::Time);
        discotex::flux(Field::Gravity, Orbit::new(30.0, 0.8).unwrap(), &options).unwrap();
    });
    assert!(
        (1_000_000..100_000_000).contains(&memory.bytes_max),
        "{memory:?}"
    );
}

/// Its 5e6 complex values take 80 MB. As cells or JSON values they would not fit.
#[cfg(target_os = "linux")]
#[test]
fn the_longest_waveform_is_written_within_400_mb() {
    let desk = Desk::new();
    let run = |arguments: &str| {
        let script =
            format!("ulimit -v 400000 && exec \"$0\" waveform --p 10 --threads 1 {arguments}");
        let output = desk
            .program("sh", "-c")
            .args([&script, PROGRAM])
            .output()
            .unwrap();
        assert!(
            output.status.success(),
            "{arguments}: {}",
            String::from_utf8_lossy(&output.stderr)
        );
        String::from_utf8(output.stdout).unwrap()
    };

    #[derive(serde::Deserialize)]
    struct Series {
        values: Vec<[f64; 2]>,
    }
    #[derive(serde::Deserialize)]
    struct Printed {
        h_cross: Vec<f64>,
        modes: Vec<Series>,
    }
    let json = run("--lmax 3 --samples 714000 --json --out w");
    let Printed { h_cross, modes } = serde_json::from_str(&json).unwrap();
    assert_eq!((h_cross.len(), modes.len()), (714_000, 7));
    assert!(modes.iter().all(|mode| mode.values.len() == 714_000));
    for table in ["w/waveform.csv", "w/modes.csv"] {
        assert_eq!(desk.read(table).lines().count(), 714_001);
    }
    let text = run("--field scalar --lmax 2 --samples 833000");
    // With the header, the error and the conventions.
    assert_eq!(text.lines().count(), 833_003);
}
