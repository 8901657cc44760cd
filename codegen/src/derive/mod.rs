//! The algebra: from a problem to the formulas of its kernel. It all runs inside [`in_turn`].

pub mod algebra;
pub mod angle;
mod calculus;
mod geometry;
mod laurent;
mod linear;
pub mod operator;
mod particle;
mod parts;
mod place;
pub mod poles;
mod posed;
pub mod recurrence;
pub mod schemes;
mod self_force;
mod simplify;
mod source;
mod turn;

use geometry::{Geometry, check_finite};
use linear::Row;
use operator::{Charted, Charter, Entry};
use posed::Posed;
use recurrence::Recurrence;
use self_force::ChargeFormulas;
use simplify::Simplifier;
pub use simplify::is_small;
pub use turn::in_turn;
use turn::on_entry;

use crate::error::Result;
use crate::expression::{Expr, Function, Head, Var};
use crate::graph::evaluate;
use crate::problem::{Field, Located, Problem};

pub struct Derivation {
    /// With its expressions in the chart.
    pub problem: Problem,
    pub geometry: Geometry,
    /// The entries that are not zero. One real field has all six, in the order of [`operator::TERMS`].
    pub operator: Vec<Entry>,
    /// Their limits at the lower and the upper boundary.
    pub edges: [Vec<Expr>; 2],
    /// The same entries cleared of denominators, where they can be.
    pub cleared: Vec<Expr>,
    /// Whether it is −∂t² + ∂x² − V on each field, with any couplings in V.
    pub is_plain: bool,
    /// For each field, the derivative in σ of the logarithm of its factor.
    pub growth: Vec<Expr>,
    pub jumps: Option<Jumps>,
    /// The problem on its general worldline, with that worldline's rates and source.
    pub general: Option<(Problem, Jumps)>,
    /// The same on its inclined worldline.
    pub inclined: Option<(Problem, Jumps)>,
    /// Each field over its factor: on the side of smaller σ, and of larger.
    pub exact: Option<[Vec<Expr>; 2]>,
    /// Ψ and Π of each.
    pub initial: Option<Vec<Expr>>,
}

/// What is derived only if there is a particle.
pub struct Jumps {
    /// d/dτ of σ, t and the worldline's variables.
    pub rates: Vec<Expr>,
    /// For each equation; all are of one length.
    pub sources: Vec<Source>,
    /// For one real field. A system's is [`recurrence::partners`], with matrices.
    pub recurrence: Option<Recurrence>,
    pub charge: Option<ChargeFormulas>,
}

pub struct Source {
    /// The factors on δ, δ′, … of ρ − ρ_p(t).
    /// With an angle, each has one for Y, Y′ and Y″.
    pub written: Vec<Vec<Expr>>,
    /// Those of σ − ξ(τ) in the cleared equation, with [`Var::Load`] for the former.
    pub on_slices: Vec<Expr>,
    /// The polar angle at which Y and its derivatives are taken, if it is not π/2.
    pub polar_angle: Option<Expr>,
}

impl Source {
    /// The latter in full, for a source that is multiplied by a function of t.
    pub fn times(&self, factor: &Expr) -> Vec<Expr> {
        let full: Vec<_> = self
            .on_slices
            .iter()
            .map(|s| self.loaded(s, factor))
            .collect();
        let of_part = |part: usize| full.iter().map(move |parts| parts[part].clone());
        (0..self.written[0].len()).flat_map(of_part).collect()
    }

    /// The factors on Y, Y′ and Y″ of an expression that is linear in the loads. A rate acts on the harmonic too:
    /// d/dτ Y⁽ᵏ⁾(θ_p) = (dθ_p/dτ) Y⁽ᵏ⁺¹⁾.
    fn loaded(&self, expr: &Expr, factor: &Expr) -> Vec<Expr> {
        let count = self.written[0].len();
        if let Head::Var(Var::Load(j)) = *expr.head() {
            return self.written[j].iter().map(|s| s * factor).collect();
        }
        if !expr.depends(&|var| matches!(var, Var::Load(_))) {
            return vec![expr.clone(); count];
        }
        let operands: Vec<_> = expr
            .operands()
            .iter()
            .map(|u| self.loaded(u, factor))
            .collect();
        let part = |k: usize| {
            let own = Expr::new(
                expr.head().clone(),
                operands.iter().map(|u| u[k].clone()).collect(),
            );
            match (expr.head(), &self.polar_angle) {
                (Head::Call(Function::Rate), Some(angle)) if k > 0 => {
                    own + angle.apply(Function::Rate) * &operands[0][k - 1]
                }
                _ => own,
            }
        };
        (0..count).map(part).collect()
    }
}

pub fn derive(written: &Problem) -> Result<Derivation> {
    let (mut problem, mut rows) = place::place(written)?;
    if rows[0].polar_angle.is_some() {
        let hint = "only the worldline of [worldline.inclined] may leave it";
        return Err(rows[0]
            .place
            .error("the source must lie on the equator", hint));
    }
    let general = written.general.as_ref().and_then(|general| {
        let mut other = general.problem.clone();
        // Without a metric, the self-force is offered on bound geodesics only.
        if other.self_force.is_none() {
            other.at_particle.clear();
        }
        let placed = place_alternative(other, &mut problem).ok();
        placed.filter(|(_, rows)| rows[0].polar_angle.is_none())
    });
    let inclined = written.inclined.as_ref();
    let inclined =
        inclined.map(|inclined| place_alternative(inclined.problem.clone(), &mut problem));
    let inclined = inclined.transpose()?;
    let values = problem.values();
    let space = problem
        .space
        .each_ref()
        .map(|edge| evaluate(&edge.expr, &values, 0.0));
    let simplifier = &Simplifier::new(values, space);
    let geometry = on_entry("the chart", &problem.chart.x.place, || {
        Geometry::new(&problem, simplifier)
    })?;
    for row in &rows {
        for ((_, orders), k) in &row.coefficients {
            let name = if *orders == [0, 0] {
                "the potential"
            } else {
                "a coefficient"
            };
            check_finite(
                name,
                k,
                &row.place,
                &problem.chart.coordinates[1],
                simplifier,
            )?;
        }
    }
    let charter = on_entry("a field's factor", &problem.fields[0].factor.place, || {
        Charter::new(&problem.fields, &geometry, simplifier)
    });
    charter.sort(&mut rows);
    let chart = |(index, row): (usize, &Row)| {
        on_entry("this equation", &row.place, || charter.chart(index, row))
    };
    let mut charted: Vec<_> = rows.iter().enumerate().map(chart).collect();
    let growth = charter.growth;
    let is_one_real_field = rows.len() == 1
        && problem.angle.is_none()
        && charted[0]
            .entries
            .iter()
            .all(|entry| !entry.is_imaginary || entry.expr.is_zero());
    let mut cleared = Vec::new();
    for (Charted { entries, scale, .. }, row) in charted.iter_mut().zip(&rows) {
        entries.retain(|entry| {
            if is_one_real_field {
                !entry.is_imaginary
            } else {
                !entry.expr.is_zero()
            }
        });
        let exprs: Vec<_> = entries.iter().map(|entry| entry.expr.clone()).collect();
        let found = on_entry("this equation", &row.place, || {
            recurrence::cleared(&exprs, simplifier)
        });
        let (denominator, products) = found.unwrap_or((1.into(), exprs));
        *scale = &*scale * denominator;
        cleared.extend(products);
    }
    let operator: Vec<_> = charted.iter().flat_map(|row| row.entries.clone()).collect();
    Posed {
        problem: &problem,
        rows: &rows,
        entries: &operator,
        geometry: &geometry,
        simplifier,
    }
    .check()?;

    let edges = [0, 1].map(|side| {
        let edge = &problem.space[side];
        let limit =
            |entry: &Entry| operator::at_edge(&entry.expr, &edge.expr, space[side], simplifier);
        on_entry("the equation at this boundary", &edge.place, || {
            operator.iter().map(limit).collect()
        })
    });
    let count = rows.iter().map(|row| row.source.len()).max().unwrap_or(0);
    // A system with no source may include a part that has a worldline.
    if count == 0 && rows.len() > 1 && problem.fields[0].exact.is_none() {
        problem.particle = None;
    }
    let source = |(row, charted): (&Row, &Charted)| {
        let mut written = row.source.clone();
        written.resize(
            count.max(1),
            vec![
                0.into();
                if problem.angle.is_some() {
                    angle::ON_EQUATOR
                } else {
                    1
                }
            ],
        );
        let work = || source::on_slices(written.len(), &charted.scale, &geometry, simplifier);
        Source {
            on_slices: on_entry("this source", &row.place, work),
            written,
            polar_angle: None,
        }
    };
    let charge = |problem: &Problem| {
        let (force, particle) = problem.self_force.as_ref().zip(problem.particle.as_ref())?;
        Some(on_entry("this metric", &force.metric[0].place, || {
            self_force::formulas(force, particle, &geometry, simplifier)
        }))
    };
    let jumps = problem.particle.as_ref().map(|particle| Jumps {
        charge: charge(&problem),
        rates: on_entry("the worldline", &particle.position.place, || {
            particle::rates(particle, &geometry, simplifier)
        }),
        sources: rows.iter().zip(&charted).map(source).collect(),
        recurrence: is_one_real_field.then(|| {
            on_entry("this equation's jumps", &rows[0].place, || {
                recurrence::recurrence(&cleared, simplifier)
            })
        }),
    });
    // The operator, the recurrence and the change to the slices are the same on every worldline.
    let on_alternative = |(other, rows): (Problem, Vec<Row>)| {
        let jumps = jumps.as_ref()?;
        let particle = other.particle.as_ref()?;
        let source = |(row, first): (Row, &Source)| {
            let mut written = row.source;
            let zeros = vec![0.into(); first.written[0].len()];
            written.resize(written.len().max(first.written.len()), zeros);
            (written.len() == first.written.len()).then(|| Source {
                written,
                on_slices: first.on_slices.clone(),
                polar_angle: row.polar_angle,
            })
        };
        let jumps = Jumps {
            rates: on_entry("the worldline", &particle.position.place, || {
                particle::rates(particle, &geometry, simplifier)
            }),
            sources: rows
                .into_iter()
                .zip(&jumps.sources)
                .map(source)
                .collect::<Option<_>>()?,
            recurrence: None,
            charge: charge(&other),
        };
        Some((other, jumps))
    };
    let general = general.and_then(on_alternative);
    let inclined = inclined.filter(|(_, rows)| rows[0].polar_angle.is_some());
    let inclined = inclined.and_then(on_alternative);
    if written.inclined.is_some() && inclined.is_none() {
        let hint = "it needs the same derivatives of `delta(theta - particle(…))`; or remove [worldline.inclined]";
        return Err(rows[0]
            .place
            .error("this source does not follow the inclined worldline", hint));
    }
    // Without a chart nothing diverges, and the user's own form is the best.
    let is_charted = problem.chart.x.expr != Var::Sigma.into();
    let evolved = |field: &Field, data: &Located| match &data.expr / &field.factor.expr {
        quotient if is_charted => {
            on_entry("this entry", &data.place, || simplifier.simplify(&quotient))
        }
        quotient => quotient,
    };
    let exact = |side: usize| -> Option<Vec<Expr>> {
        let side = if geometry.sign > 0 { side } else { 1 - side };
        problem
            .fields
            .iter()
            .map(|field| Some(evolved(field, &field.exact.as_ref()?[side])))
            .collect()
    };
    let initial = |field: &Field| {
        Some(
            field
                .initial
                .as_ref()?
                .each_ref()
                .map(|data| evolved(field, data)),
        )
    };
    let initial: Option<Vec<_>> = problem.fields.iter().map(initial).collect();
    Ok(Derivation {
        is_plain: charted.iter().all(|row| row.is_plain),
        exact: exact(0).zip(exact(1)).map(Into::into),
        initial: initial.map(|pairs| pairs.concat()),
        problem,
        geometry,
        operator,
        edges,
        cleared,
        growth,
        jumps,
        general,
        inclined,
    })
}

/// Places the problem on another of its worldlines. The two then share their lists of parameters and constants.
fn place_alternative(mut other: Problem, placed: &mut Problem) -> Result<(Problem, Vec<Row>)> {
    other.parameters.clone_from(&placed.parameters);
    other.constants.clone_from(&placed.constants);
    let (other, rows) = place::place(&other)?;
    placed.constants.clone_from(&other.constants);
    Ok((other, rows))
}
