//! Finds a first mesh from the problem itself.
//!
//! 1. The problem's landmarks are points that no feature of the coefficients or the initial data lies between.
//! 2. `cells`: the domain is halved until polynomials fit those functions.
//! 3. `path`: the jumps along the worldline show the particle's own scales, in space and in time.
//! 4. `wishes`: waves carry each frequency as far as they can run, and the cells are cut to suit.

mod cells;
mod path;
mod wishes;

use self::cells::Cells;
use self::path::Path;
use self::wishes::Wishes;
use super::settings::ControlFactors;
use super::start::Start;
use crate::error::Result;
use crate::problem::equation::Equation;
use crate::space::grid::Mesh;

/// What the mesh is for.
#[derive(Clone, Copy)]
pub struct Demand {
    /// The elements' degree, and the local error allowed, relative to the field's size.
    pub degree: usize,
    pub target: f64,
    pub most_elements: usize,
    /// Whether the detail of the initial data is taken to run off as waves. It may instead stay, as
    /// it does where a narrow potential has shaped it.
    pub data_moves: bool,
}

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

/// Cells on which polynomials fit the coefficients, for no field in particular.
pub fn of_coefficients(equation: &Equation, demand: Demand) -> Result<Option<Mesh>> {
    let start = Start::empty(equation);
    Ok(Cells::new(equation, &start, None, f64::INFINITY, demand)?
        .find()?
        .map(|(mesh, _)| mesh))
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
