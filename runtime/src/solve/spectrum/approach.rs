//! The solutions of one boundary at the matching point, by the route that keeps the most digits.
//!
//! Along the real axis the unwanted solution of a damped mode grows, and amplifies rounding errors.
//! A complex ray may avoid that, but which one does depends on the frequency and the potential. So
//! the amplification is measured, and routes are compared wherever it is large.

use std::cell::{OnceCell, RefCell};

use nalgebra::DMatrix;
use num_complex::Complex64;

use super::Obstacle;
use super::axis::{Axis, Layout, RATIO};
use super::coefficients::{Coefficients, Tuning};
use super::horizon::Horizon;
use super::infinity::{self, Start};
use super::sector::{Inversion, Route, routes};
use super::transport::{Leg, Solutions};
use crate::space::grid::condition;

/// The legs of a ray, which span fourteen orders of magnitude.
const LEGS: usize = 105;
/// The sum of a ray's angle and that of ω: the least on which an ingoing wave falls fast enough, and
/// the first choice. The latter suits both a potential barrier (45°) and free waves (90°).
const LEAST_ANGLE: f64 = 0.2;
const BEST_ANGLE: f64 = 1.0;
/// Rays at this angle or more reach the branch cut.
const STEEP: f64 = 1.8;
/// In e-folds: an amplification that is not worth improving, and a difference that does not matter.
const HARMLESS: f64 = 5.0;
const SIMILAR: f64 = 2.5;

/// What selects the solutions.
enum Boundary {
    /// With its series for each layout.
    Horizon(Box<[Horizon; 3]>),
    /// A horizon at which no series fits the equation.
    Unresolved,
    Infinity,
    /// Ψ′ = AΨ + BΠ, or else Ψ = 0.
    Finite(Option<[DMatrix<f64>; 2]>),
}

struct Ray {
    route: Route,
    /// For each layout, from the turn outwards.
    legs: [OnceCell<Vec<Leg>>; 3],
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
    layout: Layout,
    /// There is none on the real axis.
    ray: Option<usize>,
    start: OnceCell<Option<Start>>,
}

pub struct Approach {
    /// For each layout.
    pub axes: [Axis; 3],
    boundary: Boundary,
    rays: OnceCell<Vec<Ray>>,
    choices: RefCell<Vec<Choice>>,
}

impl Approach {
    pub fn new(coefficients: &Coefficients, axes: [Axis; 3]) -> crate::Result<Self> {
        let equation = coefficients.equation;
        let edge = axes[0].edge;
        let boundary = if equation.is_irregular(edge) {
            Boundary::Infinity
        } else if equation.is_compactified(edge) {
            Horizon::all(coefficients, &axes)
                .map_or(Boundary::Unresolved, |all| Boundary::Horizon(all.into()))
        } else {
            Boundary::Finite(condition(equation, edge)?)
        };
        Ok(Self {
            axes,
            boundary,
            rays: OnceCell::new(),
            choices: RefCell::default(),
        })
    }

    pub fn is_null_infinity(&self) -> bool {
        matches!(self.boundary, Boundary::Infinity)
    }

    pub fn is_finite(&self) -> bool {
        matches!(self.boundary, Boundary::Finite(_))
    }

    pub fn surface_gravity(&self, coefficients: &Coefficients) -> Option<f64> {
        match &self.boundary {
            Boundary::Horizon(horizons) => Some(horizons[0].surface_gravity(coefficients)),
            _ => None,
        }
    }

    /// The time τ that an echo from the outermost feature takes.
    pub fn echo(&self, coefficients: &Coefficients) -> f64 {
        let axis = &self.axes[0];
        let vertex = match &self.boundary {
            Boundary::Horizon(horizons) => horizons[0].reach,
            Boundary::Unresolved => 0,
            Boundary::Finite(_) => axis.legs.len(),
            Boundary::Infinity => {
                let routes = self.rays(coefficients).iter().map(|ray| ray.route);
                let steepness = |route: &Route| route.angle.min(STEEP);
                routes
                    .max_by(|a, b| {
                        (steepness(a).total_cmp(&steepness(b))).then(b.turn.cmp(&a.turn))
                    })
                    .map_or(0, |route| route.turn)
            }
        };
        axis.round_trip(coefficients.equation, vertex)
    }

    /// The solutions by a good path, and that path.
    pub fn choose<'a>(
        &self,
        coefficients: &'a Coefficients<'a>,
        layout: Layout,
        tuning: &'a Tuning,
    ) -> Result<(Solutions<'a>, Path), Obstacle> {
        let omega = tuning.omega;
        let attempt = |ray: Option<usize>| {
            let start = OnceCell::new();
            let path = Path { layout, ray, start };
            Ok((self.follow(&path, coefficients, tuning)?, path))
        };
        let amplification = |found: &Result<(Solutions, Path), Obstacle>| {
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
        if amplification(&best) < HARMLESS
            || nearest.is_some_and(is_as_before)
            || matches!(self.boundary, Boundary::Finite(_) | Boundary::Unresolved)
            || matches!(best, Err(Obstacle::Effort))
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
            if ray != first && amplification(&best) > HARMLESS.max(unavoidable + SIMILAR) {
                let other = attempt(ray);
                if amplification(&other) < amplification(&best) || best.is_err() {
                    best = other;
                }
                if matches!(best, Err(Obstacle::Effort)) {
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
        tuning: &'a Tuning,
    ) -> Result<Solutions<'a>, Obstacle> {
        let axis = &self.axes[path.layout.0];
        let (outer, inner) = match path.ray.map(|ray| &self.rays(coefficients)[ray]) {
            Some(Ray { route, legs }) => {
                let legs = legs[path.layout.0]
                    .get_or_init(|| lay_ray(coefficients, axis, *route, path.layout));
                (&legs[..], &axis.legs[..route.turn])
            }
            None => (&axis.legs[..], &[][..]),
        };
        let mut solutions = match &self.boundary {
            Boundary::Horizon(horizons) => {
                horizons[path.layout.0].solutions(coefficients, outer, tuning)?
            }
            Boundary::Infinity if path.ray.is_some() => {
                let start = || Start::new(coefficients, axis.edge, outer, path.layout, tuning);
                let start = path
                    .start
                    .get_or_init(start)
                    .as_ref()
                    .ok_or(Obstacle::Boundary)?;
                infinity::solutions(coefficients, start, outer, tuning)?
            }
            Boundary::Infinity | Boundary::Unresolved => return Err(Obstacle::Boundary),
            Boundary::Finite(condition) => {
                let slope = condition
                    .as_ref()
                    .map(|matrices| slope(coefficients, matrices, tuning.omega));
                let mut solutions = Solutions::new(coefficients, tuning, slope.as_deref());
                solutions.follow(outer)?;
                solutions
            }
        };
        solutions.follow(inner)?;
        Ok(solutions)
    }

    /// The other layouts' vertices lie further out than the first's, so its routes are valid for all.
    fn rays(&self, coefficients: &Coefficients) -> &[Ray] {
        self.rays.get_or_init(|| {
            let routes = routes(coefficients, &self.axes[0]).into_iter();
            let legs = Default::default;
            routes
                .map(|route| Ray {
                    route,
                    legs: legs(),
                })
                .collect()
        })
    }
}

fn lay_ray(coefficients: &Coefficients, axis: &Axis, route: Route, layout: Layout) -> Vec<Leg> {
    let inversion = Inversion::new(coefficients.equation, axis.edge);
    let turn = axis.vertices[route.turn];
    let apex = inversion.u(turn);
    let spacing = inversion.u(axis.vertices[route.turn + 1]) - apex;
    let unit = (spacing / (RATIO - 1.0)).min(0.6 * apex) * layout.choose([1.0, 0.9, 0.8]);
    let direction = Complex64::from_polar(unit, route.angle);
    let u = |i: usize| apex + direction * (RATIO.powi(i as i32) - 1.0);
    let vertex = |i: usize| {
        if i == 0 {
            turn.into()
        } else {
            inversion.sigma(u(i))
        }
    };
    let leg = |i: usize| {
        let form = route.form_at(coefficients, axis.edge, u(i));
        Leg::new(form, vertex(i + 1), vertex(i), 0.0)
    };
    (0..LEGS).map(leg).collect()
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
