//! Builds an initial mesh for any problem from its own formulas, with no knowledge of black holes.
//!
//! 1. The problem's landmarks sample its coefficients and initial data densely enough to miss no feature.
//! 2. `cells`: the domain is bisected until polynomials fit those functions.
//! 3. `path`: the jumps along the worldline give the particle's length and time scales.
//! 4. `sizing`: each frequency is resolved as far as its waves can travel, and the cells are split to suit.
//!
//! Orbits around black holes have faster mesh builders in the observables, with fitted element widths. They use
//! [`Equation::cells`] and [`bisect`] for any features of the potential.

mod cells;
mod path;
mod sizing;
mod subdivide;

pub use self::cells::Accuracy;
use self::cells::Cells;
use self::path::Path;
use self::sizing::Sizing;
pub use self::subdivide::bisect;
use discotex_core::error::{Error, Result};
use discotex_core::evolution::settings::ControlFactors;
use discotex_core::evolution::start::Start;
use discotex_core::problem::equation::Equation;
use discotex_core::space::grid::Mesh;

/// An initial mesh, with estimates of the solution's scales.
pub struct InitialMesh {
    pub mesh: Mesh,
    /// An estimate of the largest |Ψ|.
    pub size: f64,
    /// The time in which the fastest wave crosses the domain, or the run's length if that is less.
    pub crossing_time: f64,
    /// The time in which the highest-frequency wave crosses an element that resolves it: the shortest, and the
    /// typical value.
    pub shortest_time: f64,
    pub usual_time: f64,
}

/// The edges of cells on which polynomials of this degree fit the coefficients to this relative error in the
/// field. Narrow cells mark the features of the equation, such as a bump in its potential.
pub fn cells(
    equation: &Equation,
    degree: usize,
    target: f64,
    most_elements: usize,
) -> Result<Vec<f64>> {
    let accuracy = Accuracy {
        degree,
        target,
        most_elements,
        data_propagates: false,
    };
    let start = Start::empty(equation);
    let found = Cells::new(equation, &start, None, f64::INFINITY, accuracy)?.find()?;
    found.map(|(mesh, _)| mesh.edges).ok_or_else(|| {
        Error::Input(format!(
            "the coefficients of {} need more than the limit of {most_elements} elements",
            equation.problem.name()
        ))
    })
}

/// Nothing if the mesh would have too many elements.
pub fn initial_mesh(
    equation: &Equation,
    factors: &ControlFactors,
    start: &Start,
    accuracy: Accuracy,
) -> Result<Option<InitialMesh>> {
    let duration = factors.to - factors.from;
    let path = (start.is_sourced)
        .then(|| Path::follow(equation, factors, accuracy.degree + 1))
        .transpose()?;
    let particle = path.as_ref().map(Path::first_position);
    let mut cells = Cells::new(equation, start, particle, duration, accuracy)?;
    cells.resolves_every_feature = true;
    cells.size = cells.size.max(path.as_ref().map_or(0.0, Path::size));
    let Some((mesh, data)) = cells.find()? else {
        return Ok(None);
    };

    let mut sizing = Sizing::new(equation, &mesh);
    for fit in data {
        sizing.limit_length(fit.span, fit.length);
        if accuracy.data_propagates {
            sizing.resolve_moving_data(fit.span, fit.length, duration);
        }
    }
    let of_data = sizing.shortest_time();
    let of_source = path.map_or(f64::INFINITY, |path| {
        path.constrain(&mut sizing, accuracy.target * cells.size)
    });
    let shortest_time = sizing.shortest_time().min(duration);
    Ok(sizing
        .divide(&mesh, accuracy.most_elements)
        .map(|mesh| InitialMesh {
            mesh,
            size: cells.size,
            crossing_time: cells.crossing_time,
            shortest_time,
            usual_time: of_data.min(of_source).min(duration),
        }))
}
