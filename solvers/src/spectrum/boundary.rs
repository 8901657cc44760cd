//! The solutions of one boundary at the matching point, by the route that keeps the most digits.
//!
//! Along the real axis the unwanted solution of a damped mode grows, and amplifies rounding errors.
//! A complex ray may avoid that, but which one does depends on the frequency and the potential. So
//! the amplification is measured, and routes are compared wherever it is large.

use std::cell::{OnceCell, RefCell};

use nalgebra::DMatrix;
use num_complex::Complex64;

use super::axis::{Axis, PathVariant, RATIO};
use super::coefficients::{Coefficients, RadialEquation};
use super::horizon::Horizon;
use super::infinity::{self, WkbStart};
use super::integrator::{PathSegment, Solutions};
use super::results::SearchFailure;
use super::sector::{Inversion, Route, routes};
use discotex_core::space::grid::condition;

/// The number of segments of a ray. They span fourteen orders of magnitude.
const SEGMENTS: usize = 105;
/// The sum of a ray's angle and that of ω: the least on which an ingoing wave falls fast enough, and
/// the first choice. The latter suits both a potential barrier (45°) and free waves (90°).
const LEAST_ANGLE: f64 = 0.2;
const BEST_ANGLE: f64 = 1.0;
/// Rays at this angle or more reach the branch cut.
const STEEP: f64 = 1.8;
/// In e-folds: an amplification that is not worth improving, and a difference that does not matter.
const SMALL_AMPLIFICATION: f64 = 5.0;
const SIMILAR: f64 = 2.5;

/// The boundary condition.
enum BoundaryKind {
    /// With its series for each variant of the path.
    Horizon(Box<[Horizon; 3]>),
    /// A horizon at which no series fits the equation.
    Unresolved,
    Infinity,
    /// Ψ′ = AΨ + BΠ, or else Ψ = 0.
    Finite(Option<[DMatrix<f64>; 2]>),
}

struct Ray {
    route: Route,
    /// For each variant of the path, from the real axis outwards.
    segments: [OnceCell<Vec<PathSegment>>; 3],
}

/// The outcome of a comparison of the routes.
#[derive(Clone, Copy)]
struct Choice {
    omega: Complex64,
    ray: Option<usize>,
    amplification: f64,
}

/// A path that was chosen for one frequency, and serves those next to it.
pub struct Path {
    variant: PathVariant,
    /// `None` for the real axis.
    ray: Option<usize>,
    start: OnceCell<Option<WkbStart>>,
}

pub struct BoundarySolver {
    /// For each variant of the path.
    pub axes: [Axis; 3],
    boundary: BoundaryKind,
    rays: OnceCell<Vec<Ray>>,
    choices: RefCell<Vec<Choice>>,
}

impl BoundarySolver {
    pub fn new(coefficients: &Coefficients, axes: [Axis; 3]) -> discotex_core::error::Result<Self> {
        let equation = coefficients.equation;
        let side = axes[0].side;
        let boundary = if equation.is_irregular(side) {
            BoundaryKind::Infinity
        } else if equation.is_compactified(side) {
            Horizon::all(coefficients, &axes).map_or(BoundaryKind::Unresolved, |all| {
                BoundaryKind::Horizon(all.into())
            })
        } else {
            BoundaryKind::Finite(condition(equation, side)?)
        };
        Ok(Self {
            axes,
            boundary,
            rays: OnceCell::new(),
            choices: RefCell::default(),
        })
    }

    pub fn is_null_infinity(&self) -> bool {
        matches!(self.boundary, BoundaryKind::Infinity)
    }

    pub fn is_finite(&self) -> bool {
        matches!(self.boundary, BoundaryKind::Finite(_))
    }

    pub fn surface_gravity(&self, coefficients: &Coefficients) -> Option<f64> {
        match &self.boundary {
            BoundaryKind::Horizon(horizons) => Some(horizons[0].surface_gravity(coefficients)),
            _ => None,
        }
    }

    /// The delay in τ of an echo from the outermost feature of the potential.
    pub fn echo_delay(&self, coefficients: &Coefficients) -> f64 {
        let axis = &self.axes[0];
        let vertex = match &self.boundary {
            BoundaryKind::Horizon(horizons) => horizons[0].reach,
            BoundaryKind::Unresolved => 0,
            BoundaryKind::Finite(_) => axis.segments.len(),
            BoundaryKind::Infinity => {
                let routes = self.rays(coefficients).iter().map(|ray| ray.route);
                let steepness = |route: &Route| route.angle.min(STEEP);
                routes
                    .max_by(|a, b| {
                        (steepness(a).total_cmp(&steepness(b))).then(b.departure.cmp(&a.departure))
                    })
                    .map_or(0, |route| route.departure)
            }
        };
        axis.round_trip(coefficients.equation, vertex)
    }

    /// Chooses a path that amplifies rounding errors little. Returns its solutions, and the path.
    pub fn choose<'a>(
        &self,
        coefficients: &'a Coefficients<'a>,
        variant: PathVariant,
        radial: &'a RadialEquation,
    ) -> Result<(Solutions<'a>, Path), SearchFailure> {
        let omega = radial.omega;
        let attempt = |ray: Option<usize>| {
            let start = OnceCell::new();
            let path = Path {
                variant,
                ray,
                start,
            };
            Ok((self.follow(&path, coefficients, radial)?, path))
        };
        let amplification = |found: &Result<(Solutions, Path), SearchFailure>| {
            (found.as_ref()).map_or(f64::INFINITY, |(solutions, _)| solutions.amplification())
        };
        let distance = |choice: &Choice| (choice.omega - omega).norm_sqr();
        let nearest = (self.choices.borrow().iter().copied())
            .filter(|choice| distance(choice) < omega.norm_sqr() / 9.0)
            .filter(|choice| {
                choice
                    .ray
                    .is_none_or(|ray| self.admits(self.rays(coefficients)[ray].route, omega))
            })
            .min_by(|a, b| distance(a).total_cmp(&distance(b)));
        let first = nearest.and_then(|choice| choice.ray);
        let mut best = attempt(first);
        let is_as_before =
            |choice: Choice| (amplification(&best) - choice.amplification).abs() < SIMILAR;
        if amplification(&best) < SMALL_AMPLIFICATION
            || nearest.is_some_and(is_as_before)
            || matches!(
                self.boundary,
                BoundaryKind::Finite(_) | BoundaryKind::Unresolved
            )
            || matches!(best, Err(SearchFailure::WorkLimit))
        {
            return best;
        }

        let rays = self.rays(coefficients);
        let on_axis = |route: Route| route.round_trip * (-omega.im).max(0.0);
        let cost = |ray: usize| {
            let route = rays[ray].route;
            let angle = route.angle * omega.re.signum() + omega.im.atan2(omega.re.abs());
            on_axis(route) + route.round_trip * omega.norm() / 100.0 + (angle - BEST_ANGLE).abs()
        };
        let mut order: Vec<_> = (0..rays.len())
            .filter(|&ray| self.admits(rays[ray].route, omega))
            .collect();
        order.sort_by(|&a, &b| cost(a).total_cmp(&cost(b)));
        for ray in [None].into_iter().chain(order.into_iter().map(Some)) {
            let unavoidable = ray.map_or(0.0, |ray| on_axis(rays[ray].route));
            if ray != first && amplification(&best) > SMALL_AMPLIFICATION.max(unavoidable + SIMILAR)
            {
                let other = attempt(ray);
                if amplification(&other) < amplification(&best) || best.is_err() {
                    best = other;
                }
                if matches!(best, Err(SearchFailure::WorkLimit)) {
                    break;
                }
            }
        }
        if let Ok((solutions, path)) = &best {
            self.choices.borrow_mut().push(Choice {
                omega,
                ray: path.ray,
                amplification: solutions.amplification(),
            });
        }
        best
    }

    /// Towards null infinity, the ingoing wave must grow along a ray.
    fn admits(&self, route: Route, omega: Complex64) -> bool {
        let angle = route.angle.abs() + omega.im.atan2(omega.re.abs());
        !self.is_null_infinity()
            || (route.angle < 0.0) == (omega.re < 0.0) && angle.sin() > LEAST_ANGLE
    }

    /// The solutions at the end of a path.
    pub fn follow<'a>(
        &self,
        path: &Path,
        coefficients: &'a Coefficients<'a>,
        radial: &'a RadialEquation,
    ) -> Result<Solutions<'a>, SearchFailure> {
        let axis = &self.axes[path.variant.0];
        let (outer, inner) = match path.ray.map(|ray| &self.rays(coefficients)[ray]) {
            Some(Ray { route, segments }) => {
                let segments = segments[path.variant.0]
                    .get_or_init(|| ray_segments(coefficients, axis, *route, path.variant));
                (&segments[..], &axis.segments[..route.departure])
            }
            None => (&axis.segments[..], &[][..]),
        };
        let mut solutions = match &self.boundary {
            BoundaryKind::Horizon(horizons) => {
                horizons[path.variant.0].solutions(coefficients, outer, radial)?
            }
            BoundaryKind::Infinity if path.ray.is_some() => {
                let start = || WkbStart::new(coefficients, axis.side, outer, path.variant, radial);
                let start = path
                    .start
                    .get_or_init(start)
                    .as_ref()
                    .ok_or(SearchFailure::Boundary)?;
                infinity::solutions(coefficients, start, outer, radial)?
            }
            BoundaryKind::Infinity | BoundaryKind::Unresolved => {
                return Err(SearchFailure::Boundary);
            }
            BoundaryKind::Finite(condition) => {
                let slope = condition
                    .as_ref()
                    .map(|matrices| slope(coefficients, matrices, radial.omega));
                let mut solutions = Solutions::new(coefficients, radial, slope.as_deref());
                solutions.follow(outer)?;
                solutions
            }
        };
        solutions.follow(inner)?;
        Ok(solutions)
    }

    /// The vertices of the other variants lie further out than the first's, so its routes are valid for
    /// all.
    fn rays(&self, coefficients: &Coefficients) -> &[Ray] {
        self.rays.get_or_init(|| {
            let routes = routes(coefficients, &self.axes[0]).into_iter();
            let segments = Default::default;
            routes
                .map(|route| Ray {
                    route,
                    segments: segments(),
                })
                .collect()
        })
    }
}

fn ray_segments(
    coefficients: &Coefficients,
    axis: &Axis,
    route: Route,
    variant: PathVariant,
) -> Vec<PathSegment> {
    let inversion = Inversion::new(coefficients.equation, axis.side);
    let departure = axis.vertices[route.departure];
    let apex = inversion.u(departure);
    let spacing = inversion.u(axis.vertices[route.departure + 1]) - apex;
    let unit = (spacing / (RATIO - 1.0)).min(0.6 * apex) * variant.choose([1.0, 0.9, 0.8]);
    let direction = Complex64::from_polar(unit, route.angle);
    let u = |i: usize| apex + direction * (RATIO.powi(i as i32) - 1.0);
    let vertex = |i: usize| {
        if i == 0 {
            departure.into()
        } else {
            inversion.sigma(u(i))
        }
    };
    let segment = |i: usize| {
        let form = route.form_at(coefficients, axis.side, u(i));
        PathSegment::new(form, vertex(i + 1), vertex(i), 0.0)
    };
    (0..SEGMENTS).map(segment).collect()
}

/// The complex matrix A − iωB of a condition Ψ′ = AΨ + BΠ, row by row.
fn slope(
    coefficients: &Coefficients,
    matrices: &[DMatrix<f64>; 2],
    omega: Complex64,
) -> Vec<Complex64> {
    let shape = coefficients.equation.shape();
    let entry = |index: usize| {
        let [re, im] = shape.places(0, index / shape.fields);
        let [column, _] = shape.places(0, index % shape.fields);
        let [a, b] = matrices.each_ref().map(|matrix| match shape.is_complex {
            true => Complex64::new(matrix[(re, column)], matrix[(im, column)]),
            false => matrix[(re, column)].into(),
        });
        a - Complex64::I * omega * b
    };
    (0..shape.fields.pow(2)).map(entry).collect()
}
