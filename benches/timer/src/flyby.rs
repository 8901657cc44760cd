//! The mode (2,2) of a flyby, with steps that follow its distance and with even ones.

use discotex::{Field, FluxOptions, Mode, Modes};
use discotex_observables::{BenchmarkOverrides, Burst, Sampling, SavedModes, Unbound};
use serde_json::{Value, json};

use super::{Result, fastest};

const MODE: Mode = Mode { l: 2, m: 2 };
const TOLERANCE: f64 = 1e-8;

fn burst(tolerance: f64, trial: BenchmarkOverrides) -> Result<Burst> {
    let (mut options, orbit) = (
        FluxOptions::default(),
        Unbound {
            energy: 1.05,
            angular_momentum: 5.5,
            spin: None,
        },
    );
    (options.modes, options.tolerance) = (Modes::One(MODE), tolerance);
    let mut burst = Burst::new(
        discotex::internal::catalogue()?,
        &Field::Gravity.into(),
        orbit,
        &options,
    )?;
    burst.trial = trial;
    Ok(burst)
}

/// The seconds and the energy, with the search and the estimate.
fn to_tolerance(tolerance: f64, farther: f64) -> Result<(f64, f64)> {
    let memory = SavedModes {
        kept: Vec::new(),
        keep: &|_| Ok(()),
    };
    let (seconds, energy) = fastest(3, || -> Result<f64> {
        let burst = burst(
            tolerance,
            BenchmarkOverrides {
                farther,
                is_even: false,
            },
        )?;
        Ok(burst
            .solve(&Sampling::default(), &memory, &|_, _| {})?
            .total
            .totals[0])
    });
    Ok((seconds, energy?))
}

pub fn against_even_steps() -> Result<Value> {
    let (known, (ours, _), (farther, _)) = (
        to_tolerance(1e-10, 1.0)?.1,
        to_tolerance(TOLERANCE, 1.0)?,
        to_tolerance(TOLERANCE, 10.0)?,
    );
    // One solution with no estimate, at the level and from the nearest start that do best.
    let mut even = f64::INFINITY;
    for level in 1..=3 {
        for halvings in (0..=6).rev() {
            let burst = burst(
                TOLERANCE,
                BenchmarkOverrides {
                    farther: 2_f64.powi(3 - 2 * level - halvings / 2)
                        / 2_f64.sqrt().powi(halvings % 2),
                    is_even: true,
                },
            )?;
            let (seconds, found) = fastest(1, || burst.at_level(MODE, level as usize));
            if (found?.totals[0] / known - 1.0).abs() < TOLERANCE {
                even = even.min(seconds);
            }
            if seconds >= even {
                break;
            }
        }
    }
    Ok(json!({ "seconds": ours, "farther": farther, "even": even }))
}
