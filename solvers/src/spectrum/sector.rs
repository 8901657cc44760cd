//! Where a path to null infinity or a horizon may leave the real axis, and in which directions.
//!
//! Let u be one over the distance in σ from the boundary. A ray in u from a point of the real axis gives
//! the same solution as the axis does, if the equation is analytic in the sector between them. That is
//! checked by covering the sector with discs in which the Taylor series of the coefficients converge. A
//! bump beyond the point, or a pole beside the axis, fails the check.

use std::collections::BTreeMap;
use std::f64::consts::PI;

use num_complex::Complex64;

use super::axis::Axis;
use super::coefficients::{CoefficientSeries, Coefficients, FEW_TERMS, Form, sum_at};
use discotex_core::problem::equation::{Equation, outward};
use discotex_core::problem::kernel::Side;

/// The angle between the rays that are checked, and the multiples of it that paths may take.
const SPACING: f64 = PI / 12.0;
const DIRECTIONS: [usize; 5] = [3, 4, 5, 7, 9];
/// Rays in these directions may also leave later, at these multiples of u, beyond a potential barrier.
const LATE_DIRECTIONS: [usize; 2] = [3, 7];
const LATER: [f64; 4] = [1.5, 2.3, 3.6, 8.0];
/// Along a ray the distance from its start grows by this factor from disc to disc. Each has this fraction
/// of the distance as its radius, so that they overlap.
const RATIO: f64 = 1.4;
const RADIUS: f64 = 0.24;
/// The discs end, and the path has left the axis, at these fractions of the domain from the boundary.
const LAST_DISC: f64 = 1e-6;
const LAST_DEPARTURE: f64 = 2e-5;
/// A series diverges in its disc if its last terms exceed the first of these fractions of the coefficients,
/// or if they exceed the second and still grow.
const DIVERGENT: [f64; 2] = [1e-3, 1e-12];
/// How often such a disc is replaced by smaller ones.
const HALVINGS: u32 = 1;
/// Neighbouring series with this relative difference lie on different branches.
const DISCONTINUOUS: f64 = 1e-2;
/// Landmarks that are closer together than this fraction of their distance from the ray's start mark a
/// narrow feature.
const DENSE: f64 = 0.1;

/// A ray from the real axis to the boundary, within a sector in which the equation is analytic.
#[derive(Clone, Copy)]
pub struct Route {
    /// The equation that holds at the start of the ray.
    pub form: Form,
    /// Beyond this Re u, the exact equation equals the asymptotic one on the real axis, to rounding.
    asymptotic_from: f64,
    /// The vertex at which the ray starts.
    pub departure: usize,
    /// Its angle to the real u axis, of either sign.
    pub angle: f64,
    /// The time τ that a wave takes from the matching point to the start of the ray and back.
    pub round_trip: f64,
}

impl Route {
    /// The form to use at a point of the ray. Where both are the same, the exact one may overflow.
    pub fn form_at(&self, coefficients: &Coefficients, side: Side, u: Complex64) -> Form {
        let asymptotic = Form::Asymptotic(side);
        let sigma = Inversion::new(coefficients.equation, side).sigma(u);
        match self.form == Form::Exact
            && u.re > self.asymptotic_from
            && coefficients.matches_exact(asymptotic, sigma)
        {
            true => asymptotic,
            false => self.form,
        }
    }
}

/// The coordinate u in which the boundary is at infinity.
#[derive(Clone, Copy)]
pub struct Inversion {
    boundary: f64,
    inward: f64,
}

impl Inversion {
    pub fn new(equation: &Equation, side: Side) -> Self {
        Self {
            boundary: equation.space[side as usize],
            inward: -outward(side),
        }
    }

    pub fn u(self, sigma: f64) -> f64 {
        self.inward / (sigma - self.boundary)
    }

    pub fn sigma(self, u: Complex64) -> Complex64 {
        self.boundary + self.inward / u
    }
}

/// For each form and direction, the route that leaves the axis first; and some that leave later.
pub fn routes(coefficients: &Coefficients, axis: &Axis) -> Vec<Route> {
    let equation = coefficients.equation;
    let inversion = Inversion::new(equation, axis.side);
    let sectors = Sectors {
        coefficients,
        axis,
        inversion,
        furthest: inversion.u(equation.near(axis.side, LAST_DISC)),
    };
    let last_departure = inversion.u(equation.near(axis.side, LAST_DEPARTURE));
    let departures = (axis.vertices).partition_point(|&sigma| inversion.u(sigma) < last_departure);
    let mut routes: Vec<Route> = Vec::new();
    let mut later = Vec::new();
    let mut forms = vec![(Form::Exact, axis.first_smooth)];
    let mut asymptotic_from = f64::INFINITY;
    if equation.is_irregular(axis.side) {
        let first = sectors.first_asymptotic();
        forms.push((Form::Asymptotic(axis.side), first));
        if first > 0 {
            asymptotic_from = inversion.u(axis.vertices[first]);
        }
    }
    for (form, first) in forms {
        let mut known = BTreeMap::new();
        for direction in DIRECTIONS {
            let angle = SPACING * direction as f64;
            let route = |departure: usize| Route {
                form,
                asymptotic_from,
                departure,
                angle,
                round_trip: axis.round_trip(equation, departure),
            };
            let existing = routes.iter().find(|route| route.angle == angle);
            let candidates: Vec<_> =
                (first..existing.map_or(departures, |route| route.departure)).collect();
            let mut fails = |&departure: &usize| {
                *known
                    .entry(departure)
                    .or_insert_with(|| sectors.widest(route(departure)))
                    < direction
            };
            let index = match candidates.first().is_some_and(&mut fails) {
                true => candidates.partition_point(fails),
                false => 0,
            };
            let Some(&departure) = candidates.get(index) else {
                continue;
            };
            routes.push(route(departure));
            if LATE_DIRECTIONS.contains(&direction) {
                let apex = inversion.u(axis.vertices[departure]);
                let at = |factor: f64| {
                    (axis.vertices).partition_point(|&x| inversion.u(x) < factor * apex)
                };
                later.extend(
                    LATER
                        .map(at)
                        .into_iter()
                        .filter(|&departure| departure < departures)
                        .map(route),
                );
            }
        }
    }
    // The coefficients are real on the axis, so the mirror image of a sector is valid too.
    let both = |route: Route| [route.angle, -route.angle].map(|angle| Route { angle, ..route });
    routes.into_iter().chain(later).flat_map(both).collect()
}

struct Sectors<'a> {
    coefficients: &'a Coefficients<'a>,
    axis: &'a Axis,
    inversion: Inversion,
    /// The u at which the discs end.
    furthest: f64,
}

/// The coefficients' series about a point, in units of the disc's radius in σ.
struct Disc {
    form: Form,
    centre: Complex64,
    radius: f64,
    series: CoefficientSeries,
    scales: Vec<f64>,
}

impl Sectors<'_> {
    /// The first vertex from which on the asymptotic form is the true equation on the real axis.
    fn first_asymptotic(&self) -> usize {
        let form = Form::Asymptotic(self.axis.side);
        let differs = |&sigma: &f64| !self.coefficients.matches_exact(form, sigma.into());
        let checked =
            (self.axis.vertices).partition_point(|&x| self.inversion.u(x) < self.furthest);
        let last = self.axis.vertices[..checked].iter().rposition(differs);
        last.map_or(0, |i| i + 1).max(self.axis.first_smooth)
    }

    /// The opening of the widest valid sector at the start of a ray, in multiples of the spacing.
    fn widest(&self, route: Route) -> usize {
        let vertices = self.axis.vertices[route.departure..].iter();
        let beyond: Vec<_> = vertices.map(|&sigma| self.inversion.u(sigma)).collect();
        let apex = beyond[0];
        let form_at = |u: Complex64| route.form_at(self.coefficients, self.axis.side, u);
        // Whatever the form, the true equation must have no narrow feature further out, however small.
        let is_feature = |pair: &[f64]| {
            let u = Complex64::from(pair[1]);
            let is_dense = pair[1] - pair[0] < DENSE * (u.re - apex);
            let form = if is_dense { Form::Exact } else { form_at(u) };
            !self
                .disc(form, u, u.re - apex)
                .is_regular(self.coefficients, HALVINGS)
        };
        if (beyond.windows(2).take_while(|pair| pair[1] < self.furthest)).any(is_feature) {
            return 0;
        }
        let mut widest = DIRECTIONS[DIRECTIONS.len() - 1];
        let mut before: Vec<Disc> = Vec::new();
        let mut distance = (beyond[1] - apex) / 2.0;
        while distance < self.furthest && widest >= DIRECTIONS[0] {
            let valid = |ray: usize| {
                let u = apex + Complex64::from_polar(distance, SPACING * (ray + 1) as f64);
                let disc = self.disc(form_at(u), u, distance);
                let continues = before.get(ray).is_none_or(|before| disc.continues(before));
                (continues && disc.is_regular(self.coefficients, HALVINGS)).then_some(disc)
            };
            before = (0..widest).map_while(valid).collect();
            widest = before.len();
            distance *= RATIO;
        }
        widest
    }

    /// The disc round a point at this distance from the start of the ray.
    fn disc(&self, form: Form, u: Complex64, distance: f64) -> Disc {
        let radius = RADIUS * distance / u.norm_sqr();
        Disc::new(self.coefficients, form, self.inversion.sigma(u), radius)
    }
}

impl Disc {
    fn new(coefficients: &Coefficients, form: Form, centre: Complex64, radius: f64) -> Self {
        let series = coefficients.short_series(form, centre, radius.into());
        Self {
            form,
            centre,
            radius,
            scales: coefficients.scales(series.iter().map(|own| own[0].norm())),
            series,
        }
    }

    /// Whether the series converge in it, or in the seven discs of half its radius that cover it.
    /// Smaller discs help with a steep exponential, but never with a singularity.
    fn is_regular(&self, coefficients: &Coefficients, halvings: u32) -> bool {
        let size = |terms: &[Complex64]| terms.iter().map(|x| x.l1_norm()).sum::<f64>();
        let tail = |terms: &[Complex64]| size(&terms[FEW_TERMS - 3..]);
        let converges = |(terms, scale): (&Vec<Complex64>, &f64)| {
            let falls = tail(terms) < size(&terms[FEW_TERMS - 6..FEW_TERMS - 3]);
            tail(terms) <= DIVERGENT[usize::from(!falls)] * scale
        };
        let mut reciprocals = coefficients.reciprocals::<FEW_TERMS>(&self.series);
        let is_covered = || {
            let ring =
                (0..6).map(|i| Complex64::from_polar(0.75_f64.sqrt(), PI * f64::from(i) / 3.0));
            [Complex64::ZERO].into_iter().chain(ring).all(|offset| {
                let centre = self.centre + offset * self.radius;
                Self::new(coefficients, self.form, centre, self.radius / 2.0)
                    .is_regular(coefficients, halvings - 1)
            })
        };
        self.series.iter().zip(&self.scales).all(converges)
            && reciprocals.all(|terms| tail(&terms) <= DIVERGENT[0])
            || halvings > 0 && is_covered()
    }

    /// Whether it agrees with another where they overlap.
    fn continues(&self, other: &Self) -> bool {
        let between = (self.centre * other.radius + other.centre * self.radius)
            / (self.radius + other.radius);
        let value = |disc: &Self, slot: usize| {
            let fraction = (between - disc.centre) / disc.radius;
            sum_at(&disc.series[slot], fraction)
        };
        (self.scales.iter().enumerate()).all(|(slot, scale)| {
            (value(self, slot) - value(other, slot)).norm() <= DISCONTINUOUS * scale
        })
    }
}
