//! `cargo show`: prints derived formulas as text or LaTeX.

mod closed;
mod notation;

use std::collections::BTreeMap;
use std::path::Path;

use notation::{MATRICES, Notation};

use crate::derive::algebra::normal;
use crate::derive::operator::{Entry, TERMS};
use crate::derive::recurrence::{Recurrence, Sum, lead_factors, partners, time_jump};
use crate::derive::schemes::{EXPLICIT_ORDERS, HERMITE_ORDERS, Polynomial, Rule, source_terms};
use crate::derive::{Derivation, derive, in_turn};
use crate::error::{Error, Result, suggestion};
use crate::expression::{Expr, Var};
use crate::fresh::Project;
use crate::problem::Problem;

/// What can be shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Subject {
    /// The operator's coefficients in the chart, and their limits at the boundaries
    Operator,
    /// The worldline's equations of motion in the time coordinate tau
    Worldline,
    /// The source terms s[j] on the time slices, in terms of the file's S[j], and the recurrence
    /// for J[m+2]
    Recurrence,
    /// The closed forms of J[0] to J[N]
    Jumps,
    /// A symbolic check that J[0] to J[N] equal the jumps of the exact solution
    Proof,
    /// The jumps of the first N time derivatives, in terms of the J[m]
    TimeJumps,
    /// The Hermite rule of order N, with its source terms and crossing weights
    Hermite,
    /// The explicit Runge-Kutta rule of order N, with its source terms and crossing weights
    Explicit,
}

/// The left and right sides of equations.
type Lines = Vec<(String, String)>;

/// The formulas of a subject, one equation on each line. `problem` is a name or a path, and is not
/// needed for the time integrators.
pub fn show(
    project: &Project,
    subject: Subject,
    problem: Option<&str>,
    n: usize,
    latex: bool,
) -> Result<String> {
    let problem = problem.map(|name| find(project, name)).transpose()?;
    let lines = in_turn("this result", move || {
        let notation = Notation {
            problem: None,
            latex,
        };
        match (subject, &problem) {
            (Subject::Hermite, _) if HERMITE_ORDERS.contains(&n) => {
                Ok(rule(&notation, &Rule::hermite(n)?))
            }
            (Subject::Explicit, _) if EXPLICIT_ORDERS.contains(&n) => {
                Ok(rule(&notation, &Rule::explicit(n)?))
            }
            (Subject::Hermite | Subject::Explicit, _) => Err(Error::new(format!(
                "there is no such rule of order {n}: Hermite orders are {HERMITE_ORDERS:?}, \
                 explicit ones {EXPLICIT_ORDERS:?}"
            ))),
            (Subject::TimeJumps, _) => {
                let line = |k: usize| {
                    (
                        format!("D^{k} {}", notation.jump("m", 0, 0)),
                        notation.write(&time_jump(k, 0)),
                    )
                };
                Ok((1..=n).map(line).collect())
            }
            (_, Some(problem)) => of_problem(&derive(problem)?, subject, n, latex),
            (_, None) => Err(Error::new("name the problem to show this for")),
        }
    })?;
    let line = |(left, right): (String, String)| match latex {
        true => format!("{left} &= {right} \\\\\n"),
        false => format!("{left} = {right}\n"),
    };
    Ok(lines.into_iter().map(line).collect())
}

fn find(project: &Project, name: &str) -> Result<Problem> {
    if Path::new(name).is_file() {
        return project.read(Path::new(name));
    }
    let files = project.files()?;
    let names = files.iter().map(|path| {
        path.file_stem()
            .and_then(|stem| stem.to_str())
            .unwrap_or_default()
    });
    match names.clone().position(|known| known == name) {
        Some(index) => project.read(&files[index]),
        None => Err(Error::new(format!(
            "unknown problem `{name}`: {}",
            suggestion(name, names)
        ))),
    }
}

/// The entries of the coefficient matrices, and their limits at the boundaries.
fn operator(notation: &Notation<'_>, derivation: &Derivation) -> Lines {
    let Derivation {
        problem,
        operator,
        edges,
        ..
    } = derivation;
    let inside: Vec<_> = operator.iter().map(|entry| entry.expr.clone()).collect();
    let places = problem
        .space
        .iter()
        .map(|edge| notation.bracket(&notation.write(&edge.expr)));
    let name = |entry: &Entry| {
        let [row, column] = [entry.row, entry.column].map(|field| &problem.fields[field].name);
        let name = match notation.name(TERMS[entry.term].0) {
            name if problem.fields.len() > 1 => notation.indexed(&name, &format!("{row},{column}")),
            name => name,
        };
        let name = name + ["", " on cos", " on cos^2", " on -laplacian"][entry.angular as usize];
        if entry.is_imaginary {
            format!("{} {name}", notation.name("Im"))
        } else {
            name
        }
    };
    let sets = [(String::new(), &inside)]
        .into_iter()
        .chain(places.zip(edges));
    sets.flat_map(|(at, set)| {
        operator
            .iter()
            .zip(set)
            .map(move |(entry, k)| (name(entry) + at.as_str(), notation.write(k)))
    })
    .collect()
}

fn of_problem(derivation: &Derivation, subject: Subject, n: usize, latex: bool) -> Result<Lines> {
    let problem = &derivation.problem;
    let notation = &Notation {
        problem: Some(problem),
        latex,
    };
    if subject == Subject::Operator {
        return Ok(operator(notation, derivation));
    }
    let (Some(particle), Some(derived)) = (&problem.particle, &derivation.jumps) else {
        return Err(Error::new(format!("{} has no particle", problem.name)));
    };
    let closed = || {
        closed::jumps(problem, particle, derived, n)
            .ok_or_else(|| Error::new("closed forms are for one field with real coefficients; `discotex jumps` gives values"))
    };
    let numbered =
        |(m, jump): (usize, &Expr)| (notation.indexed("J", &m.to_string()), notation.write(jump));
    match (subject, &derivation.exact) {
        (Subject::Worldline, _) => {
            let state = [Var::Sigma, Var::T]
                .into_iter()
                .chain((0..).map(Var::Variable));
            let line = |(var, rate): (Var, &Expr)| {
                (
                    notation.primed(notation.write(&var.into()), 1),
                    notation.write(&normal(rate)),
                )
            };
            Ok(state.zip(&derived.rates).map(line).collect())
        }
        (Subject::Recurrence, _) => {
            let mut lines = Vec::new();
            for (source, field) in derived.sources.iter().zip(&problem.fields) {
                for (j, part) in source.on_slices.iter().enumerate() {
                    let index = if problem.fields.len() > 1 {
                        format!("{j},{}", field.name)
                    } else {
                        j.to_string()
                    };
                    lines.push((notation.indexed("s", &index), notation.write(&normal(part))));
                }
            }
            lines.extend(recurrence(
                notation,
                derived.recurrence.as_ref().unwrap_or(&with_matrices()),
            ));
            Ok(lines)
        }
        (Subject::Jumps, _) => Ok(closed()?.iter().enumerate().map(numbered).collect()),
        (_, None) => Err(Error::new(format!(
            "{} has no exact solution",
            problem.name
        ))),
        (_, Some(exact)) => {
            let generated = closed()?;
            let expected =
                closed::exact_jumps(problem, particle, exact.each_ref().map(|side| &side[0]), n);
            match generated
                .iter()
                .zip(&expected)
                .position(|(a, b)| !closed::agree(a, b))
            {
                Some(m) => Err(Error::new(format!(
                    "J[{m}] does not simplify to the jump of the exact solution; \
                     `discotex verify` compares their values"
                ))),
                None => Ok(expected.iter().enumerate().map(numbered).collect()),
            }
        }
    }
}

/// The recurrence of a system, with a symbol for each coefficient matrix.
fn with_matrices() -> Recurrence {
    let matrix = |term: usize| Expr::from(Var::Local(MATRICES + term));
    let sum = |(term, partner): (usize, Expr)| Sum {
        name: TERMS[term].0,
        coefficient: matrix(term),
        partner,
    };
    Recurrence {
        lead: Expr::sum(
            (0..)
                .map(matrix)
                .zip(lead_factors())
                .map(|(matrix, factor)| matrix * factor),
        ),
        terms: BTreeMap::new(),
        sums: partners().into_iter().enumerate().map(sum).collect(),
    }
}

fn recurrence(notation: &Notation<'_>, Recurrence { lead, terms, sums }: &Recurrence) -> Lines {
    let times = notation.times();
    let latex = notation.latex;
    let choose = |j: &str| {
        if latex {
            format!(r"\binom{{m}}{{{j}}}")
        } else {
            format!("C(m, {j})")
        }
    };
    let mut parts = Vec::new();
    for (&(k, shift), weights) in terms {
        for (j, weight) in weights {
            let binomial = (*j > 0).then(|| choose(&j.to_string()));
            let factors = [
                notation.tight(&normal(weight)),
                notation.jump("m", k, shift),
            ];
            parts.push(
                binomial
                    .into_iter()
                    .chain(factors)
                    .collect::<Vec<_>>()
                    .join(times),
            );
        }
    }
    let mut definitions = Vec::new();
    for sum in sums {
        let name = notation.name(sum.name);
        let partner = notation.indexed(&notation.name(&format!("U{}", sum.name)), "m");
        parts.push(match latex {
            true => format!(
                r"\sum_{{i=0}}^{{m}}{}{name}^{{(m-i)}}{}",
                choose("i"),
                partner.replace("{m}", "{i}")
            ),
            false => format!(
                "sum(i = 0..m, {}*{name}^(m-i)*{})",
                choose("i"),
                partner.replace("[m]", "[i]")
            ),
        });
        let both = [
            (name, notation.write(&sum.coefficient)),
            (partner, notation.write(&sum.partner)),
        ];
        definitions.extend(both.into_iter().filter(|(left, right)| left != right));
    }
    let left = format!(
        "{}{times}{}",
        notation.tight(&normal(&-lead)),
        notation.jump("m", 0, 2)
    );
    [
        vec![(
            left,
            parts.join(" + ") + " - " + notation.indexed("s", "-1-m").as_str(),
        )],
        definitions,
    ]
    .concat()
}

/// A time integrator's polynomials in A = hL, in Horner form, and its weights for a crossing that
/// occurs a time d before the end of the step.
fn rule(notation: &Notation<'_>, rule: &Rule) -> Lines {
    let [a, d, h] = [0, 1, 2].map(|i| Expr::from(Var::Local(i)));
    let horner = |polynomial: &Polynomial| {
        let nested = polynomial
            .iter()
            .rev()
            .fold(Expr::from(0), |sum, c| &a * sum + c.clone());
        notation.write(&nested)
    };
    let mut lines = vec![("P - Q".into(), horner(&rule.increment()))];
    for (name, polynomial) in [("P", &rule.numerator), ("Q", &rule.denominator)] {
        lines.push((name.into(), horner(polynomial)));
        let terms = source_terms(polynomial).into_iter().enumerate();
        lines
            .extend(terms.map(|(k, term)| (notation.indexed(name, &k.to_string()), horner(&term))));
    }
    for (k, weight) in (0..).zip(&rule.crossing) {
        let terms = (0..)
            .zip(weight)
            .map(|(i, c)| d.pow(i) * h.pow(k - i) * c.clone());
        lines.push((
            notation.indexed("W", &k.to_string()),
            notation.write(&Expr::sum(terms)),
        ));
    }
    lines
}
