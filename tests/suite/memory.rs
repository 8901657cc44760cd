//! What is allocated.

use allocation_counter::{AllocationInfo, measure};
use discotex::{Field, GridKind, Mode, Modes, Settings, StepperKind};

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
fn a_hard_mode_needs_under_100_mb() {
    let memory = on_one_thread(|| {
        crate::fluxes::fluxes(
            Field::Gravity,
            [30.0, 0.8],
            Modes::One(Mode { l: 12, m: 12 }),
            1e-10,
        );
    });
    assert!(
        (1_000_000..100_000_000).contains(&memory.bytes_max),
        "{memory:?}"
    );
}
