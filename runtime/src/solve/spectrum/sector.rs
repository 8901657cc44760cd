//! Where a path to null infinity or a horizon may leave the real axis, and in which directions.
//!
//! In u = 1/|σ − edge|, a ray from a point of the real axis gives the same solution as the axis does
//! if the equation is analytic in the sector between them. That is checked by covering the sector
//! with discs in which the Taylor series of the entries converge. A bump beyond the point, or a pole
//! beside the axis, fails the check.

use std::collections::BTreeMap;
use std::f64::consts::PI;

use num_complex::Complex64;

use super::axis::Axis;
use super::coefficients::{Coefficients, FEW_TERMS, Form, Series};
use crate::problem::equation::{Equation, outward};
use crate::problem::kernel::Side;

/// The angle between the rays that are checked, and the multiples of it that paths may take.
const SPACING: f64 = PI / 12.0;
const DIRECTIONS: [usize; 5] = [3, 4, 5, 7, 9];
/// Rays in these directions may also leave later, at these multiples of u, beyond a potential barrier.
const LATE_DIRECTIONS: [usize; 2] = [3, 7];
const LATER: [f64; 4] = [1.5, 2.3, 3.6, 8.0];
/// Along a ray the distance from its start grows by this factor from disc to disc. Each has this
/// share of the distance as its radius, so that they overlap.
const RATIO: f64 = 1.4;
const RADIUS: f64 = 0.24;
/// The discs end, and the path has left the axis, at these shares of the domain from the edge.
const LAST_DISC: f64 = 1e-6;
const LAST_TURN: f64 = 2e-5;
/// A series diverges in its disc if its last terms exceed the first of these shares of the entries,
/// or if they exceed the second and still grow.
const DIVERGENT: [f64; 2] = [1e-3, 1e-12];
/// How often such a disc is replaced by smaller ones.
const HALVINGS: u32 = 1;
/// Neighbouring series that differ by this share lie on different branches.
const DISCONTINUOUS: f64 = 1e-2;
/// Landmarks closer together than this share of their distance from the turn mark a feature.
const DENSE: f64 = 0.1;

/// A valid way from the real axis to the edge.
#[derive(Clone, Copy)]
pub struct Route {
    /// The equation that holds at the start of the ray.
    pub form: Form,
    /// Beyond this Re u, the exact equation has faded into the asymptotic one on the real axis.
    faded: f64,
    /// The vertex at which the ray starts.
    pub turn: usize,
    /// Its angle to the real u axis, of either sign.
    pub angle: f64,
    /// The time τ from the matching point to the turn and back.
    pub round_trip: f64,
}

impl Route {
    /// The form to use at a point of the ray. Where both are the same, the exact one may overflow.
    pub fn form_at(&self, coefficients: &Coefficients, edge: Side, u: Complex64) -> Form {
        let asymptotic = Form::Asymptotic(edge);
        let sigma = Inversion::new(coefficients.equation, edge).sigma(u);
        match self.form == Form::Exact
            && u.re > self.faded
            && coefficients.is_faithful(asymptotic, sigma)
        {
            true => asymptotic,
            false => self.form,
        }
    }
}

/// The coordinate u in which the edge is at infinity.
#[derive(Clone, Copy)]
pub struct Inversion {
    pub edge: f64,
    pub inward: f64,
}

impl Inversion {
    pub fn new(equation: &Equation, edge: Side) -> Self {
        Self {
            edge: equation.space[edge as usize],
            inward: -outward(edge),
        }
    }

    pub fn u(self, sigma: f64) -> f64 {
        self.inward / (sigma - self.edge)
    }

    pub fn sigma(self, u: Complex64) -> Complex64 {
        self.edge + self.inward / u
    }
}

/// For each form and direction, the route that leaves the axis first; and some that leave later.
pub fn routes(coefficients: &Coefficients, axis: &Axis) -> Vec<Route> {
    let equation = coefficients.equation;
    let inversion = Inversion::new(equation, axis.edge);
    let sectors = Sectors {
        coefficients,
        axis,
        inversion,
        furthest: inversion.u(equation.near(axis.edge, LAST_DISC)),
    };
    let last_turn = inversion.u(equation.near(axis.edge, LAST_TURN));
    let turns = (axis.vertices).partition_point(|&sigma| inversion.u(sigma) < last_turn);
    let mut routes: Vec<Route> = Vec::new();
    let mut later = Vec::new();
    let mut forms = vec![(Form::Exact, axis.first_smooth)];
    let mut faded = f64::INFINITY;
    if equation.is_irregular(axis.edge) {
        let first = sectors.first_faithful();
        forms.push((Form::Asymptotic(axis.edge), first));
        if first > 0 {
            faded = inversion.u(axis.vertices[first]);
        }
    }
    for (form, first) in forms {
        let mut known = BTreeMap::new();
        for direction in DIRECTIONS {
            let angle = SPACING * direction as f64;
            let route = |turn: usize| Route {
                form,
                faded,
                turn,
                angle,
                round_trip: axis.round_trip(equation, turn),
            };
            let rival = routes.iter().find(|route| route.angle == angle);
            let candidates: Vec<_> = (first..rival.map_or(turns, |route| route.turn)).collect();
            let mut fails = |&turn: &usize| {
                *known
                    .entry(turn)
                    .or_insert_with(|| sectors.widest(route(turn)))
                    < direction
            };
            let index = match candidates.first().is_some_and(&mut fails) {
                true => candidates.partition_point(fails),
                false => 0,
            };
            let Some(&turn) = candidates.get(index) else {
                continue;
            };
            routes.push(route(turn));
            if LATE_DIRECTIONS.contains(&direction) {
                let apex = inversion.u(axis.vertices[turn]);
                let at = |factor: f64| {
                    (axis.vertices).partition_point(|&x| inversion.u(x) < factor * apex)
                };
                later.extend(
                    LATER
                        .map(at)
                        .into_iter()
                        .filter(|&turn| turn < turns)
                        .map(route),
                );
            }
        }
    }
    // The entries are real on the axis, so a sector's mirror image is valid too.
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

/// The entries' series round a point, in units of the disc's radius in σ.
struct Disc {
    form: Form,
    centre: Complex64,
    radius: f64,
    series: Series,
    scales: Vec<f64>,
}

impl Sectors<'_> {
    /// The first vertex from which on the asymptotic form is the true equation on the real axis.
    fn first_faithful(&self) -> usize {
        let form = Form::Asymptotic(self.axis.edge);
        let differs = |&sigma: &f64| !self.coefficients.is_faithful(form, sigma.into());
        let checked =
            (self.axis.vertices).partition_point(|&x| self.inversion.u(x) < self.furthest);
        let last = self.axis.vertices[..checked].iter().rposition(differs);
        last.map_or(0, |i| i + 1).max(self.axis.first_smooth)
    }

    /// The opening of the widest valid sector at a route's turn, in multiples of the spacing.
    fn widest(&self, route: Route) -> usize {
        let vertices = self.axis.vertices[route.turn..].iter();
        let beyond: Vec<_> = vertices.map(|&sigma| self.inversion.u(sigma)).collect();
        let apex = beyond[0];
        let form_at = |u: Complex64| route.form_at(self.coefficients, self.axis.edge, u);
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

    /// The disc round a point at this distance from the turn.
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
            let share = (between - disc.centre) / disc.radius;
            (disc.series[slot].iter().rev()).fold(Complex64::ZERO, |sum, term| sum * share + term)
        };
        (self.scales.iter().enumerate()).all(|(slot, scale)| {
            (value(self, slot) - value(other, slot)).norm() <= DISCONTINUOUS * scale
        })
    }
}
