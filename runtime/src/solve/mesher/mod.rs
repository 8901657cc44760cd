//! Finds a first mesh from the problem itself.
//!
//! 1. The problem's landmarks are points that no feature of the coefficients or the initial data lies between.
//! 2. `cells`: the domain is halved until polynomials fit those functions.
//! 3. `path`: the jumps along the worldline show the particle's own scales, in space and in time.
//! 4. `wishes`: waves carry each frequency as far as they can run, and the cells are cut to suit.

mod cells;
mod path;
mod subdivide;
mod wishes;

use self::cells::Cells;
pub use self::cells::Demand;
use self::path::Path;
pub use self::subdivide::bisect;
use self::wishes::Wishes;
use super::settings::ControlFactors;
use super::start::Start;
use crate::error::{Error, Result};
use crate::problem::equation::Equation;
use crate::space::grid::Mesh;

/// What the problem shows of its solution before it is solved.
pub struct Survey {
    pub mesh: Mesh,
    /// A guess at the largest |Ψ|.
    pub size: f64,
    /// The time in which the fastest wave crosses the domain, or the run's length if that is less.
    pub crossing_time: f64,
    /// The time that an element's worth of the shortest wave takes to pass: at worst, and as a rule.
    pub shortest_time: f64,
    pub usual_time: f64,
}

impl Equation {
    /// The edges of cells on which polynomials of this degree fit the coefficients to this relative error in the
    /// field. Narrow cells mark the features of the equation, such as a bump in its potential.
    pub fn cells(&self, degree: usize, target: f64, most_elements: usize) -> Result<Vec<f64>> {
        let demand = Demand {
            degree,
            target,
            most_elements,
            data_moves: false,
        };
        let start = Start::empty(self);
        let found = Cells::new(self, &start, None, f64::INFINITY, demand)?.find()?;
        found.map(|(mesh, _)| mesh.edges).ok_or_else(|| {
            Error::Input(format!(
                "the coefficients of {} need more than the limit of {most_elements} elements",
                self.problem.name()
            ))
        })
    }
}

/// There is none if the mesh would have too many elements.
pub fn survey(
    equation: &Equation,
    factors: &ControlFactors,
    start: &Start,
    demand: Demand,
) -> Result<Option<Survey>> {
    let duration = factors.to - factors.from;
    let path = (start.is_sourced)
        .then(|| Path::follow(equation, factors, demand.degree + 1))
        .transpose()?;
    let particle = path.as_ref().map(Path::first_position);
    let mut cells = Cells::new(equation, start, particle, duration, demand)?;
    cells.resolves_every_feature = true;
    cells.size = cells.size.max(path.as_ref().map_or(0.0, Path::size));
    let Some((mesh, data)) = cells.find()? else {
        return Ok(None);
    };

    let mut wishes = Wishes::new(equation, &mesh);
    for fit in data {
        wishes.add_near(fit.span, fit.length);
        if demand.data_moves {
            wishes.add_moving_data(fit.span, fit.length, duration);
        }
    }
    let of_data = wishes.shortest_time();
    let of_source = path.map_or(f64::INFINITY, |path| {
        path.wish(&mut wishes, demand.target * cells.size)
    });
    let shortest_time = wishes.shortest_time().min(duration);
    Ok(wishes
        .divide(&mesh, demand.most_elements)
        .map(|mesh| Survey {
            mesh,
            size: cells.size,
            crossing_time: cells.crossing_time,
            shortest_time,
            usual_time: of_data.min(of_source).min(duration),
        }))
}
