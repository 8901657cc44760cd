//! The waveform against the flux, and against post-Newtonian theory.

use std::cell::RefCell;
use std::f64::consts::{PI, TAU};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use discotex::internal::catalogue;
use discotex::{Complex64, Error, Field, FluxOptions, Mode, Modes, Orbit};
use discotex_observables::flux_if_admitted;

use crate::command::{Desk, assert_close};
use crate::fluxes::fluxes;

#[test]
fn the_power_over_the_sphere_is_the_flux() {
    let found = fluxes(Field::Gravity, [9.0, 0.3], Modes::UpTo(4), 1e-9);
    let (waveform, times) = (&found.waveform, 40);
    // Fejér's rule in θ and even steps in φ and u are exact for these harmonics.
    let mut power = 0.0;
    for theta in (0..10).map(|i| PI * (f64::from(i) + 0.5) / 10.0) {
        let weight = 0.2
            * (1.0
                - (1..=5)
                    .map(|k| 2.0 * (2.0 * f64::from(k) * theta).cos() / f64::from(4 * k * k - 1))
                    .sum::<f64>());
        for (j, n) in (0..9).flat_map(|j| (0..times).map(move |n| (j, n))) {
            let (phi, u) = (
                TAU * f64::from(j) / 9.0,
                waveform.period() * f64::from(n) / f64::from(times),
            );
            let [a, b] = [-1e-3, 1e-3].map(|shift| waveform.strain(theta, phi, u + shift).unwrap());
            power += weight * TAU / 9.0 * ((b[0] - a[0]).powi(2) + (b[1] - a[1]).powi(2))
                / 4e-6
                / f64::from(times);
        }
    }
    assert_close(power / (16.0 * PI), found.total.energy_infinity, 1e-7);
}

#[test]
fn a_wide_orbit_has_the_quadrupole_formulas_amplitude_and_phase() {
    let (r, theta, phi) = (1000.0_f64, 0.9_f64, 0.4);
    let waveform = fluxes(Field::Gravity, [r, 0.0], Modes::UpTo(2), 1e-9).waveform;
    for u in [0.0, 7e3, 3e4, 9e4] {
        let phase = 2.0 * (r.powf(-1.5) * u - phi);
        let [plus, cross] = waveform.strain(theta, phi, u).unwrap();
        // The mode (2,1) is smaller by v/3.
        assert!(
            (plus + 2.0 / r * (1.0 + theta.cos().powi(2)) * phase.cos()).abs() < 0.012 * 4.0 / r
        );
        assert!((cross + 4.0 / r * theta.cos() * phase.sin()).abs() < 0.012 * 4.0 / r);
    }
}

/// The standard post-Newtonian modes, in the limit of a test mass.
#[test]
fn the_modes_have_their_post_newtonian_amplitudes() {
    let x = 1e-3_f64;
    let waveform = fluxes(Field::Gravity, [1.0 / x, 0.0], Modes::UpTo(3), 1e-9).waveform;
    let mode = |l: u32, m: i32| waveform.mode(Mode { l, m }, 0.0) / (-8.0 * x * (PI / 5.0).sqrt());
    assert_close(
        mode(2, 2).norm(),
        1.0 - 107.0 / 42.0 * x + TAU * x.powf(1.5),
        1e-5,
    );
    // The tail's phase is 6 x^(3/2) log(x/x₀), where x₀ = 0.4373 for this retarded time.
    assert_close(
        mode(2, 2).arg(),
        6.0 * x.powf(1.5) * (x / 0.4373).ln(),
        0.01,
    );
    let ratio = Complex64::from(-4.0 / 9.0 * (14.0_f64 / 15.0).sqrt());
    assert!((mode(2, 1) / mode(3, 3) / ratio - 1.0).norm() < 5.0 * x);
}

#[test]
fn too_many_values_are_refused_before_the_solver_sees_the_modes() {
    let desk = Desk::new();
    // The solver would refuse these modes for their number of harmonics.
    desk.fails("flux --p 10 --e 0.98 --lmax 100", 2, "harmonics");
    for e in [0.98, 0.7] {
        let arguments = format!("waveform --p 10 --e {e} --lmax 100 --samples 1000");
        desk.fails(&arguments, 2, "1000 samples of 5148 modes");
    }
    // Any converged sum holds the 3 + 4 + 5 modes up to l = 4.
    desk.fails("waveform --p 10 --e 0.7 --samples 500000", 2, "of 12 modes");
}

#[test]
fn a_converged_sum_asks_before_it_solves_more_modes() {
    let (solved, asked) = (AtomicU64::new(0), RefCell::new(Vec::new()));
    let progress = |_, done| {
        solved.fetch_add(done, Relaxed);
    };
    let admit = |count: usize| {
        asked.borrow_mut().push((count, solved.load(Relaxed)));
        if count > 12 {
            Err(Error::Input("too many".into()))
        } else {
            Ok(())
        }
    };
    let (orbit, options) = (Orbit::new(10.0, 0.0).unwrap(), FluxOptions::default());
    let gravity = Field::Gravity.into();
    assert!(
        flux_if_admitted(
            catalogue().unwrap(),
            &gravity,
            orbit,
            &options,
            &progress,
            &admit
        )
        .is_err()
    );
    let asked = asked.into_inner();
    assert!(asked.len() == 2 && asked[0] == (12, 0), "{asked:?}");
    assert!(asked[1].1 > 0 && asked[1].1 == solved.into_inner());
}

#[test]
fn a_waveform_is_within_its_error_of_a_far_finer_one() {
    for orbit in [[8.0, 0.01], [23.0, 0.8], [130.0, 0.3]] {
        let [rough, fine] = [1e-6, 1e-12].map(|tolerance| {
            let modes = if orbit[1] > 0.5 {
                Modes::UpTo(3)
            } else {
                Modes::Converged
            };
            fluxes(Field::Gravity, orbit, modes, tolerance).waveform
        });
        let mut worst = 0.0_f64;
        for u in (0..200).map(|i| fine.period() * f64::from(i) / 200.0) {
            let [a, b] = [&rough, &fine].map(|waveform| waveform.strain(1.0, 0.0, u).unwrap());
            worst = worst.max((a[0] - b[0]).abs()).max((a[1] - b[1]).abs());
        }
        assert!(
            worst < rough.error() && rough.error() < 1e3 * worst,
            "{orbit:?}: {worst} {}",
            rough.error()
        );
    }
}
