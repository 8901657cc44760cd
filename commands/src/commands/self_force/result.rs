//! The self-force on any orbit: the defaults, warnings and result that the command and the Rust library share.

use discotex_observables::{
    Catalogue, Estimate, Field, Orbit, Point, Regularised, self_force_with,
};
use discotex_solvers::engine::Limit;
use discotex_solvers::{Result, Settings};

use super::along::largest;

/// The relative error above which a quantity gets a warning.
const DOUBTFUL: f64 = 1e-4;

/// The self-force on a bound orbit of Schwarzschild, averaged over proper time. Components are
/// covariant, in Schwarzschild coordinates.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SelfForce {
    /// The mean of F_t: from the field at the particle for the scalar field, and uᵗĖ for gravity.
    pub f_t: Estimate,
    /// The mean of F_φ. On a circular orbit it is −F_t/Ω.
    pub f_phi: Estimate,
    /// The mean of F_r, for the scalar field.
    pub f_r: Option<Estimate>,
    /// The mean of the regular scalar field at the particle.
    pub regular_field: Option<Estimate>,
    /// For gravity, Detweiler's redshift: the change of the mean of uᵗ at fixed frequencies.
    pub redshift: Option<Estimate>,
    /// For the scalar field, the values at even steps of the anomaly χ.
    pub along: Vec<ForceAtPoint>,
    /// Reasons to doubt the result.
    pub warnings: Vec<String>,
}

/// The regular scalar field and its force at one point of an orbit.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub struct ForceAtPoint {
    /// The relativistic anomaly: r = p/(1 + e cos χ).
    pub chi: f64,
    /// The time since periastron. An unstable circular orbit has none.
    pub t: Option<f64>,
    pub r: f64,
    pub regular_field: Estimate,
    pub f_t: Estimate,
    pub f_r: Estimate,
    pub f_phi: Estimate,
}

/// The self-force from the multipoles up to `lmax` and a fit to the rest.
pub fn self_force(
    catalogue: &Catalogue,
    field: Field,
    orbit: Orbit,
    lmax: u32,
    samples: usize,
) -> Result<SelfForce> {
    let settings = Settings::default();
    let size = (lmax, samples);
    let found = self_force_with(catalogue, field, orbit, size, &settings, &|_, _| {})?;
    let mean = |name: &str| Some(found.series.iter().find(|one| one.name == name)?.sum);
    let at_point = |&Point { chi, t, r, values }: &Point| {
        let [regular_field, f_t, f_r, f_phi] = values;
        ForceAtPoint {
            chi,
            t,
            r,
            regular_field,
            f_t,
            f_r,
            f_phi,
        }
    };
    Ok(SelfForce {
        f_t: found.series[0].sum,
        f_phi: found.series[1].sum,
        f_r: mean("F_r"),
        regular_field: mean("regular_field"),
        redshift: mean("redshift"),
        along: found.along.iter().map(at_point).collect(),
        warnings: warnings(&found, &settings, 0.0),
    })
}

/// A warning for each quantity with a large relative error above `least_error`, which names the main cause.
pub fn warnings(found: &Regularised, settings: &Settings, least_error: f64) -> Vec<String> {
    let mut warnings = Vec::new();
    for series in &found.series {
        let Estimate { value, error, .. } = series.sum;
        let cause = if 2.0 * series.scatter < error {
            "a higher --lmax may lower it".into()
        } else if *settings != Settings::default() {
            "the numerical parameters that were given limit it".into()
        } else {
            let limit = found.multipoles.iter().rev().find_map(|one| one.limit);
            limit.unwrap_or(Limit::Rounding).to_string()
        };
        if error > least_error.max(DOUBTFUL * value.abs()) {
            let name = series.name;
            warnings.push(format!("{name} has an error of about {error:.1e}; {cause}"));
        }
    }
    for (part, name) in Point::NAMES.into_iter().enumerate() {
        let error = largest(&found.along, |point| point.values[part].error);
        if error
            > least_error.max(DOUBTFUL * largest(&found.along, |point| point.values[part].value))
        {
            warnings.push(format!(
                "along the orbit {name} has an error of up to {error:.1e}; a higher --lmax may lower it"
            ));
        }
    }
    warnings
}
