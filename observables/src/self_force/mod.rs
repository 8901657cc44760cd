//! The regularised self-force and redshift, by a sum over l.

pub mod charge;
pub mod estimate;
mod master;
mod moment;
pub mod multipole;
mod periodic;
mod quantities;
mod refine;
mod regularisation;
pub mod series;
pub mod tail;

use std::f64::consts::TAU;

use discotex_solvers::engine::Equation;
use discotex_solvers::kernel::AtParticle;
use discotex_solvers::{Error, Problem, Result, Settings, require};
use rayon::prelude::*;

use self::charge::Charge;
use self::estimate::Estimate;
use self::moment::{Moment, Orbital};
use self::multipole::Multipole;
use self::quantities::{ALONG, index_of};
use self::refine::{Compared, refine};
use self::series::{Series, along, regularised};
use crate::catalogue::Catalogue;
use crate::solve::Progress;
use crate::solve::resolution::Resolution;
use crate::source::Source;
use crate::source::mode::{Field, Mode, check_lmax, kernels};
use crate::source::orbit::Orbit;
use crate::source::subject::Subject;

const MOST_SAMPLES: usize = 4096;
/// The least angular velocity of a circle, other than zero: that of the widest geodesic.
const SLOWEST_ROTATION: f64 = 1e-9;

/// The scalar field's regular part and its force at one point of an orbit.
#[allow(missing_docs)]
pub struct Point {
    pub chi: f64,
    /// There is none on a circular orbit that is not a stable geodesic of Schwarzschild.
    pub t: Option<f64>,
    pub r: f64,
    /// In the order of [`Point::NAMES`].
    pub values: [Estimate; 4],
}

impl Point {
    /// In JSON.
    pub const NAMES: [&str; 4] = ["regular_field", "F_t", "F_r", "F_phi"];
}

/// The result of [`self_force_with`].
pub struct Regularised {
    /// The means over proper time, F_t and F_φ first.
    pub series: Vec<Series>,
    /// What they come from.
    pub multipoles: Vec<Multipole>,
    /// For the scalar field, at χ = 2πk/N.
    pub along: Vec<Point>,
}

/// The self-force on a bound geodesic, from the multipoles up to `lmax` and a fit to the rest, and at so many
/// samples of the orbit.
pub fn self_force_with(
    catalogue: &Catalogue,
    subject: impl Into<Subject>,
    orbit: Orbit,
    size: (u32, usize),
    control: &Settings,
    progress: Progress<'_>,
) -> Result<Regularised> {
    let subject = subject.into();
    let is_published = match &subject {
        Subject::Field(_) => true,
        Subject::Problem(problem) => {
            Charge::new(problem)?;
            let shipped = kernels(catalogue, Field::Scalar).unwrap_or_default();
            shipped.iter().any(|own| own.hash() == problem.hash())
        }
    };
    check_request(subject.field(), orbit, size, control)?;
    let source = Source::new(catalogue, subject, orbit)?;
    sum_over_l(&source, is_published, size, control, progress)
}

/// The same for a scalar charge that is held on a circle of this radius, with this dφ/dt.
pub fn self_force_on_circle(
    problem: &Problem,
    [radius, rotation]: [f64; 2],
    size: (u32, usize),
    progress: Progress<'_>,
) -> Result<Regularised> {
    require!(
        rotation == 0.0 || rotation.abs() >= SLOWEST_ROTATION,
        "the angular velocity must be 0, or at least {SLOWEST_ROTATION:e} in size, not {rotation:e}"
    );
    let control = Settings::default();
    let charge = Charge::new(problem)?;
    let subject = Subject::Problem(problem.clone());
    let source = Source::held(subject, &charge.equation, radius, rotation)?;
    check_request(Field::Scalar, source.orbit, size, &control)?;
    sum_over_l(&source, false, size, &control, progress)
}

fn check_request(
    field: Field,
    orbit: Orbit,
    (lmax, samples): (u32, usize),
    control: &Settings,
) -> Result<()> {
    check_lmax(field, lmax)?;
    require!(
        orbit.spin() == 0.0,
        "the self-force is offered only for a black hole with no spin"
    );
    require!(
        orbit.is_circular() || *control == Settings::default(),
        "control factors are for the self-force on a circular orbit"
    );
    require!(
        samples <= MOST_SAMPLES,
        "{samples} samples are more than the limit of {MOST_SAMPLES}"
    );
    Ok(())
}

fn sum_over_l(
    source: &Source,
    is_published: bool,
    (lmax, samples): (u32, usize),
    control: &Settings,
    progress: Progress<'_>,
) -> Result<Regularised> {
    let field = source.subject.choice.field();
    let orbit = source.orbit;
    let highest = Mode {
        l: lmax,
        m: lmax as i32,
    };
    Resolution::of(source, &[highest], refine::FIRST_ECCENTRIC_LEVEL)?;
    let samples = if field == Field::Scalar { samples } else { 0 };
    let orbital = &Orbital::new(
        source,
        field,
        is_published,
        &Equation::new(&source.problem(highest)?)?,
        samples,
    )?;
    let summed: &[_] = if field == Field::Scalar {
        &ALONG
    } else {
        &["h_uu"]
    };
    for (problem, name) in source
        .subject
        .kernels
        .iter()
        .flat_map(|problem| summed.iter().map(move |name| (problem, name)))
    {
        index_of(problem, AtParticle::Sum, name)?;
    }
    let work = |l: u32| {
        if orbit.is_circular() {
            1
        } else {
            u64::from(l + 2).pow(3)
        }
    };
    progress((0..=lmax).map(work).sum(), 0);
    let both = |l: u32| {
        let found = refine(orbital, l, control).map(|Compared { found, check }| (found, check));
        progress(0, work(l));
        (l, found)
    };
    let mut pairs: Vec<_> = (0..=lmax).rev().par_bridge().map(both).collect();
    pairs.sort_by_key(|(l, _)| *l);
    let (multipoles, checks): (Vec<_>, Vec<_>) = pairs
        .into_iter()
        .map(|(_, found)| found)
        .collect::<Result<_>>()?;
    let mut all = regularised(orbital, &multipoles);
    for (series, check) in all.iter_mut().zip(regularised(orbital, &checks)) {
        let squares = series
            .terms
            .iter()
            .zip(&check.terms)
            .map(|(a, b)| (a - b).powi(2));
        series.scatter = series.scatter.hypot(squares.sum::<f64>().sqrt());
        series.sum.error += series
            .scatter
            .max((series.sum.value - check.sum.value).abs());
        if !(series.sum.value + series.sum.error).is_finite() {
            return Err(Error::Computation(format!("{} is not finite", series.name)));
        }
    }
    let along = match orbit.is_circular() {
        true => (0..samples)
            .map(|k| on_circle(orbital, TAU * k as f64 / samples as f64, &all))
            .collect(),
        false => on_ellipse(orbital, &multipoles, &checks),
    };
    Ok(Regularised {
        series: all,
        multipoles,
        along,
    })
}

/// The anomaly of a circular orbit turns at the frequency of small oscillations, which is known here for a
/// Schwarzschild geodesic.
fn on_circle(orbital: &Orbital<'_>, chi: f64, all: &[Series]) -> Point {
    let r = orbital.source.orbit.p();
    let of = |name: &str| {
        all.iter()
            .find(|series| series.name == name)
            .map_or(all[0].sum, |series| series.sum)
    };
    Point {
        chi,
        t: (orbital.is_published && r > 6.0).then(|| chi * r * r / (r - 6.0).sqrt()),
        r,
        values: Point::NAMES.map(of),
    }
}

/// Two resolutions can agree at one point by chance, so their largest distance along the orbit counts.
fn on_ellipse(orbital: &Orbital<'_>, multipoles: &[Multipole], checks: &[Multipole]) -> Vec<Point> {
    let [found, check] = [multipoles, checks].map(|all| along(orbital, all));
    let apart = |part: usize| {
        found
            .iter()
            .zip(&check)
            .map(|(a, b)| (a[part].value - b[part].value).abs())
            .fold(0.0, f64::max)
    };
    let scatter = [0, 1, 2, 3].map(apart);
    let point = |k: usize, (_, t, moment): &(f64, f64, Moment), values: &[Estimate; 4]| Point {
        chi: TAU * k as f64 / found.len() as f64,
        t: Some(*t),
        r: moment.r,
        values: std::array::from_fn(|part| Estimate {
            error: values[part].error + scatter[part],
            ..values[part]
        }),
    };
    orbital
        .samples
        .iter()
        .zip(&found)
        .enumerate()
        .map(|(k, (sample, values))| point(k, sample, values))
        .collect()
}
