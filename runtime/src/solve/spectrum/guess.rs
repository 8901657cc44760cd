//! The eigenvalues of the equation on a few large elements.

use num_complex::Complex64;

use crate::error::{Error, Result};
use crate::problem::equation::Equation;
use crate::problem::kernel::{Boundary, Side};
use crate::solve::mesher::{Demand, of_coefficients};
use crate::space::grid::{Grid, Mesh};
use crate::time::stepper::all_eigenvalues;

/// The unknowns that are aimed at, and the most: the cost grows as their cube.
const UNKNOWNS: usize = 160;
const MOST_UNKNOWNS: usize = 480;
const DEGREES: [usize; 2] = [10, 40];
/// How well the cells fit the coefficients, at this degree.
const FIT: f64 = 1e-9;
const FITTING_DEGREE: usize = 24;
/// An element resolves a wave whose phase across it is this share of its degree.
const RESOLVED: f64 = 1.5;
/// A coefficient that differs from an edge's by this share of its largest size does not.
const FLAT: f64 = 1e-17;

pub struct Outlook {
    /// It leaves out where waves run freely to a `radiation` edge.
    pub mesh: Mesh,
    /// One over the time in which waves cross it.
    pub unit: f64,
    /// ω, in τ.
    pub guesses: Vec<Complex64>,
}

impl Outlook {
    pub fn new(equation: &Equation) -> Result<Self> {
        let (size, [least, most]) = (equation.shape().size(), DEGREES);
        let most_elements = MOST_UNKNOWNS / (least * size);
        let demand = Demand {
            degree: FITTING_DEGREE,
            target: FIT,
            most_elements: 4 * most_elements,
            data_moves: false,
        };
        let mesh = of_coefficients(equation, demand)?.map(|mesh| trimmed(equation, mesh));
        let mesh = mesh.filter(|mesh| mesh.count() <= most_elements).ok_or_else(|| {
            let name = equation.problem.name();
            Error::Input(format!("the coefficients of {name} need more than the limit of {most_elements} elements for its spectrum"))
        })?;
        let degree = (UNKNOWNS / (size * mesh.count())).clamp(least, most);
        let grid = Grid::on_mesh(equation, &mesh, degree)?;
        let time = |ends: &[f64]| {
            let [a, b] = equation.speeds(ends[0].midpoint(ends[1]));
            (ends[1] - ends[0]) / a.max(b)
        };
        let unit = mesh.edges.windows(2).map(time).sum::<f64>().recip();
        let highest = RESOLVED * unit * (degree * mesh.count()) as f64;
        let guesses = all_eigenvalues(&grid)?
            .into_iter()
            .map(|rate| rate * Complex64::I);
        Ok(Self {
            guesses: guesses.filter(|omega| omega.norm() < highest).collect(),
            mesh,
            unit,
        })
    }
}

/// A damped wave grows along its way out, and over a long free stretch it would drown in rounding.
fn trimmed(equation: &Equation, mut mesh: Mesh) -> Mesh {
    let (slots, mut points) = (equation.coupling.slots, equation.landmarks().points);
    let largest = points
        .iter()
        .flat_map(|&sigma| equation.entries(sigma))
        .fold(0.0, |most, x| x.abs().max(most));
    for edge in [Side::Below, Side::Above] {
        let outer = equation.entries(equation.space[edge as usize]);
        let is_free = |&&sigma: &&f64| {
            let mut each = equation.entries(sigma).into_iter().zip(&outer).zip(slots);
            each.all(|((entry, outer), slot)| {
                (entry
                    - if slot.term.is_principal() {
                        *outer
                    } else {
                        0.0
                    })
                .abs()
                    <= FLAT * largest
            })
        };
        let free = points.iter().take_while(is_free).count();
        if equation.boundary(edge) == Boundary::Radiation
            && !equation.is_compactified(edge)
            && (1..points.len()).contains(&free)
        {
            let (end, inner) = (points[free - 1], points[free]);
            mesh.edges
                .retain(|sigma| (sigma - inner) * (inner - end) > 0.0);
            mesh.edges.push(end);
            mesh.edges.sort_by(f64::total_cmp);
        }
        points.reverse();
    }
    mesh
}
