//! One worldline's implementation of the runtime's `Worldline`: its requirements, its equations and its source.

use proc_macro2::{Literal, TokenStream};
use quote::{format_ident, quote};

use super::block::{Block, Frame};
use super::function::{generic, plain, single, timed, vector};
use crate::derive::{Derivation, Jumps};
use crate::expression::{Expr, Head, Var};
use crate::problem::{Alternative, Particle, Problem, Requirement};

/// `problem` is the derivation's own, or the same on another of its worldlines.
pub fn worldline(derivation: &Derivation, problem: &Problem, jumps: Option<&Jumps>) -> TokenStream {
    let particle = problem.particle.as_ref().zip(jumps);
    let variables = particle
        .iter()
        .flat_map(|(particle, _)| &particle.variables);
    let variables = variables.map(|variable| &variable.name);
    let parameters = Literal::usize_unsuffixed(problem.own_parameters);
    let requirements = requirements(derivation, problem, jumps);
    let motion = particle.map(|(particle, jumps)| motion(problem, particle, jumps));
    let at_particle = problem.at_particle.iter().map(|quantity| {
        let kind = format_ident!("{}", quantity.kind);
        let name = &quantity.name;
        quote!((AtParticle::#kind, #name))
    });
    let at_particle = (!problem.at_particle.is_empty()).then(
        || quote!(const AT_PARTICLE: &'static [(AtParticle, &'static str)] = &[#(#at_particle),*];),
    );
    quote! {
        const VARIABLES: &'static [&'static str] = &[#(#variables),*];
        const PARAMETERS: usize = #parameters;
        #at_particle
        #requirements
        #motion
    }
}

/// The function `name`: the condition on the parameters that selects another worldline.
pub fn selection(name: &str, problem: &Problem, other: &Alternative) -> Option<TokenStream> {
    let when = other.when.as_ref()?;
    Some(plain(name, &[], quote!(bool)).define(problem, |frame| {
        let Block {
            statements,
            results,
        } = frame.real(&sides(when).cloned().collect::<Vec<_>>());
        let holds = condition(when, &mut results.chunks(2));
        quote!(#statements #holds)
    }))
}

fn sides(requirement: &Requirement) -> impl Iterator<Item = &Expr> {
    let comparisons = requirement.alternatives.iter().flatten();
    comparisons.flat_map(|comparison| &comparison.sides)
}

/// Takes the code of each comparison's two sides from `pairs`.
fn condition<'a>(
    requirement: &Requirement,
    pairs: &mut impl Iterator<Item = &'a [TokenStream]>,
) -> TokenStream {
    let alternatives = requirement.alternatives.iter().map(|chain| {
        let holds = chain.iter().zip(&mut *pairs).map(|(comparison, sides)| {
            let operator: TokenStream = comparison.operator.parse().unwrap_or_default();
            let (left, right) = (&sides[0], &sides[1]);
            quote!(#left #operator #right)
        });
        quote!(#(#holds)&&*)
    });
    quote!(#(#alternatives)||*)
}

/// For each parameter, the least `Needs` of the runtime for which it matters: the field equation alone, the
/// source too, or the start of the worldline too.
fn needs(derivation: &Derivation, problem: &Problem, jumps: Option<&Jumps>) -> Vec<usize> {
    let own = &derivation.problem;
    let ends = own
        .space
        .iter()
        .chain(&own.time)
        .chain(own.angle.iter().flatten());
    let entries = derivation.operator.iter().map(|entry| &entry.expr);
    let field: Vec<_> = (ends.map(|end| &end.expr).chain(entries))
        .chain(derivation.initial.iter().flatten())
        .collect();
    let source = |jumps: &Jumps, parameter: usize| {
        let loads = jumps
            .sources
            .iter()
            .flat_map(|source| source.written.iter().flatten());
        jumps
            .rates
            .iter()
            .chain(loads)
            .any(|expr| problem.uses(expr, parameter))
    };
    let of = |parameter: usize| match jumps {
        Some(jumps) if !field.iter().any(|expr| problem.uses(expr, parameter)) => {
            2 - usize::from(source(jumps, parameter))
        }
        _ => 0,
    };
    (0..problem.parameters.len()).map(of).collect()
}

fn requirements(
    derivation: &Derivation,
    problem: &Problem,
    jumps: Option<&Jumps>,
) -> Option<TokenStream> {
    let all: Vec<Expr> = problem
        .requirements
        .iter()
        .flat_map(sides)
        .cloned()
        .collect();
    let needs = needs(derivation, problem, jumps);
    let body = |frame: &Frame<'_>| {
        let Block {
            statements,
            results,
        } = frame.real(&all);
        let mut pairs = results.chunks(2);
        let checks = problem.requirements.iter().map(|requirement| {
            let holds = condition(requirement, &mut pairs);
            // A bound that had to be solved for is worth its value.
            let bounds = sides(requirement).filter_map(|side| match *side.head() {
                Head::Var(Var::Parameter(index)) if index >= problem.parameters.len() => {
                    let name = problem.value_name(index);
                    let index = Literal::usize_unsuffixed(index);
                    Some(quote!((#name, values[#index])))
                }
                _ => None,
            });
            let is_used =
                |parameter: &usize| sides(requirement).any(|side| problem.uses(side, *parameter));
            let only = match (0..needs.len())
                .filter(is_used)
                .map(|parameter| needs[parameter])
                .max()
            {
                Some(1) => Some(quote!(needs >= Needs::Source &&)),
                Some(2) => Some(quote!(needs >= Needs::Start &&)),
                _ => None,
            };
            let text = &requirement.text;
            quote!(if #only !(#holds) { return Some(broken(#text, &[#(#bounds),*])); })
        });
        quote!(#statements #(#checks)* None)
    };
    let rest = [("needs", quote!(Needs))];
    (!all.is_empty())
        .then(|| plain("broken_requirement", &rest, quote!(Option<String>)).define(problem, body))
}

/// What each result of `source` is, in its order.
fn load_labels(jumps: &Jumps) -> Vec<String> {
    let mut labels = Vec::new();
    for (index, source) in jumps.sources.iter().enumerate() {
        let equation = if jumps.sources.len() > 1 {
            format!(" in equation {}", index + 1)
        } else {
            String::new()
        };
        let harmonics: &[&str] = if source.written[0].len() > 1 {
            &[" Y", " ∂θY", " ∂θ²Y"]
        } else {
            &[""]
        };
        for harmonic in harmonics {
            let deltas = &["δ", "δ′", "δ″"][..source.on_slices.len()];
            labels.extend(
                deltas
                    .iter()
                    .map(|delta| format!("For the factor on {delta}{harmonic}{equation}.")),
            );
        }
    }
    labels
}

fn motion(problem: &Problem, particle: &Particle, jumps: &Jumps) -> TokenStream {
    let starts = particle.variables.iter().map(|variable| &variable.start);
    let starts: Vec<_> = [&particle.start]
        .into_iter()
        .chain(starts)
        .map(|start| start.expr.clone())
        .collect();
    let start = (starts.len() > 1).then(|| {
        plain("start", &[], quote!(Vec<f64>)).define(problem, |frame| vector(frame.real(&starts)))
    });
    let at_point = [("state", quote!(&[f64])), ("inputs", quote!(&[f64]))];
    let distance = &problem.chart.radius.expr - &particle.position.expr;
    let offset = plain("offset", &at_point[..1], quote!(f64))
        .define(problem, |frame| single(frame.real(&[distance])));
    let arguments = [("state", quote!(&[T])), ("rise", quote!(T))];
    let rates = generic("rates", &arguments[..1], quote!(Vec<T>))
        .define(problem, |frame| vector(frame.real(&jumps.rates)));
    let loads: Vec<_> = jumps
        .sources
        .iter()
        .flat_map(|source| source.times(&Var::Rise.into()))
        .collect();
    let source = timed("source", &arguments, quote!(Vec<T>)).define(problem, |frame| {
        vector(frame.complex_in_sections(&loads, &load_labels(jumps)))
    });
    let polar_angle = jumps.sources[0].polar_angle.as_ref().map(|angle| {
        generic("polar_angle", &arguments[..1], quote!(T)).define(problem, |frame| {
            single(frame.real(std::slice::from_ref(angle)))
        })
    });
    let path: Vec<_> = particle.path.iter().map(|one| one.expr.clone()).collect();
    let path = (!path.is_empty()).then(|| {
        plain("path", &at_point, quote!(Vec<f64>))
            .define(problem, |frame| vector(frame.real(&path)))
    });
    let quantities: Vec<_> = problem
        .at_particle
        .iter()
        .map(|one| one.value.expr.clone())
        .collect();
    let at_particle = (!quantities.is_empty()).then(|| {
        plain("at_particle", &at_point, quote!(Vec<f64>))
            .define(problem, |frame| vector(frame.complex(&quantities)))
    });
    let charge = jumps.charge.as_ref();
    let singular = charge.map(|charge| {
        plain("singular_field", &at_point, quote!(Vec<f64>))
            .define(problem, |frame| vector(frame.real(&charge.singular)))
    });
    let forced = charge
        .filter(|charge| !charge.rates.is_empty())
        .map(|charge| {
            let arguments = [("state", quote!(&[T])), ("inputs", quote!(&[T]))];
            generic("forced_rates", &arguments, quote!(Vec<T>))
                .define(problem, |frame| vector(frame.real(&charge.rates)))
        });
    quote! {
        #start
        #offset
        /// The worldline in chart time: d/dτ of σ, t and its own variables.
        #rates
        /// The factors on δ(σ − ξ) and its derivatives, equation by equation.
        #source
        #polar_angle
        #path
        #at_particle
        #singular
        #forced
    }
}
