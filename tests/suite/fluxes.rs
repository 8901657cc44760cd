//! Fluxes against a frequency-domain code and published totals.

use discotex::{Field, Flux, FluxOptions, Fluxes, GridKind, Method, Mode, Modes, Orbit, Settings};

use crate::command::assert_close;

pub fn fluxes_by(
    method: Method,
    field: Field,
    orbit: [f64; 3],
    modes: Modes,
    tolerance: f64,
) -> Fluxes {
    let mut options = FluxOptions::default();
    options.modes = modes;
    options.tolerance = tolerance;
    options.method = method;
    let [a, p, e] = orbit;
    discotex::flux(field, Orbit::kerr(a, p, e).unwrap(), &options).unwrap()
}

pub fn kerr_fluxes(field: Field, orbit: [f64; 3], modes: Modes, tolerance: f64) -> Fluxes {
    fluxes_by(Method::Auto, field, orbit, modes, tolerance)
}

pub fn fluxes(field: Field, [p, e]: [f64; 2], modes: Modes, tolerance: f64) -> Fluxes {
    kerr_fluxes(field, [0.0, p, e], modes, tolerance)
}

pub fn only(l: u32, m: i32) -> Modes {
    Modes::One(Mode { l, m })
}

fn one(orbit: [f64; 2], l: u32, m: i32) -> Flux {
    fluxes(Field::Gravity, orbit, only(l, m), 1e-10).total
}

/// The rows of a file of tests/reference.
pub fn references<T: serde::de::DeserializeOwned>(csv: &str) -> Vec<T> {
    let mut reader = csv::ReaderBuilder::new()
        .comment(Some(b'#'))
        .from_reader(csv.as_bytes());
    reader.deserialize().map(Result::unwrap).collect()
}

pub fn field_named(name: &str) -> Field {
    match name {
        "scalar" => Field::Scalar,
        _ => Field::Gravity,
    }
}

/// The differences from a reference in the energy and in the angular momentum, summed over both boundaries.
pub fn differences(flux: &Flux, expected: &[f64; 4]) -> [f64; 2] {
    [
        (flux.energy_infinity - expected[0]).abs() + (flux.energy_horizon - expected[1]).abs(),
        (flux.angular_momentum_infinity - expected[2]).abs()
            + (flux.angular_momentum_horizon - expected[3]).abs(),
    ]
}

#[derive(Debug, serde::Deserialize)]
struct Reference(String, [f64; 2], u32, i32, [f64; 4]);

#[test]
fn each_mode_meets_its_tolerance_and_its_error_estimate_holds() {
    let all: Vec<Reference> = references(include_str!("../reference/flux_modes.csv"));
    assert_eq!(all.len(), 137);
    for row @ Reference(name, orbit, l, m, expected) in &all {
        let flux = fluxes(field_named(name), *orbit, only(*l, *m), 1e-10).total;
        let energy = expected[0] + expected[1];
        let angular_momentum = expected[2] + expected[3];
        let [error, angular_momentum_error] = differences(&flux, expected);
        assert!(
            error <= (3.0 * flux.error).max(1e-12 * energy),
            "{row:?}: {flux:?}"
        );
        let siblings = all
            .iter()
            .filter(|other| (&other.0, other.1) == (name, *orbit));
        if orbit[1] == 0.0 || energy > 1e-7 * siblings.map(|other| other.4[0]).sum::<f64>() {
            assert!(
                error <= 1e-10 * energy
                    && angular_momentum_error <= 1e-10 * angular_momentum
                    && flux.error <= 1e-8 * energy,
                "{row:?}: {flux:?}"
            );
        }
    }
}

#[test]
fn totals_match_published_ones() {
    // S. Hughes, for Phys. Rev. D 90, 084025 (2014), from the Black Hole Perturbation Toolkit.
    let published = [
        (
            5.999999999999999,
            0.0009372704107246965 + 3.068945590399941e-6,
        ),
        (
            99.9737752465028,
            6.246356338825974e-10 + 6.68911775387201e-18,
        ),
    ];
    for (radius, energy) in published {
        let found = fluxes(Field::Gravity, [radius, 0.0], Modes::Converged, 1e-9);
        assert!(
            (found.total.energy() - energy).abs() <= (3.0 * found.total.error).min(1e-9 * energy)
        );
        assert!(found.warnings.is_empty());
    }
}

#[test]
fn the_flux_is_continuous_at_a_circular_orbit() {
    let circular = one([10.0, 0.0], 2, 2).energy();
    assert_close(one([10.0, 1e-12], 2, 2).energy(), circular, 1e-10);
    let [small, larger] = [1e-3, 2e-3].map(|e| one([10.0, e], 2, 2).energy() - circular);
    assert_close(larger / small, 4.0, 1e-3);
}

#[test]
fn the_sign_of_m_does_not_matter_and_a_static_mode_is_silent() {
    assert_eq!(one([9.0, 0.3], 3, -2), one([9.0, 0.3], 3, 2));
    assert_eq!(one([10.0, 0.0], 2, 0), Flux::default());
    assert!(one([10.0, 0.2], 2, 0).energy_infinity > 1e-10);
}

#[test]
fn a_tolerance_that_cannot_be_met_gives_a_warning() {
    let found = fluxes(Field::Gravity, [20.0, 0.3], only(16, 3), 1e-9);
    assert!(
        found.warnings[0].contains("not met") && found.total.error > 1e-9 * found.total.energy()
    );
    assert!(
        found.warnings[0].contains("in the mode (16, 3), "),
        "{:?}",
        found.warnings
    );
}

#[test]
fn a_tolerance_below_double_precision_is_blamed_on_rounding() {
    let found = fluxes(Field::Gravity, [10.0, 0.0], only(2, 2), 1e-16);
    assert!(
        found.warnings[0].ends_with("rounding errors limit it"),
        "{:?}",
        found.warnings
    );
}

#[test]
fn plain_evolution_reaches_the_steady_flux() {
    let evolved = |orbit: Orbit, control: Settings| {
        let mut options = FluxOptions::default();
        options.modes = only(2, 2);
        options.control = control;
        discotex::flux(Field::Gravity, orbit, &options)
            .unwrap()
            .total
    };
    let mut control = Settings::default();
    control.grid = Some(GridKind::Elements);
    let eccentric = evolved(Orbit::new(7.50478, 0.188917).unwrap(), control.clone());
    assert_close(eccentric.energy_infinity, 2.5783704063609e-4, 1e-9);
    control.grid = Some(GridKind::Chebyshev);
    control.nodes = Some(60);
    control.jumps = Some(11);
    control.dt = Some(0.02);
    control.to = Some(1e4);
    let memory = crate::memory::on_one_thread(|| {
        let circular = evolved(Orbit::new(7.9456, 0.0).unwrap(), control);
        assert_close(circular.energy_infinity, 1.7062195469e-4, 5e-9);
    });
    assert!(memory.bytes_max < 50_000_000);
}
