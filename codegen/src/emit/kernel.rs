//! One problem's implementation of the runtime's `Kernel`.

use proc_macro2::{Literal, TokenStream};
use quote::{format_ident, quote};

use super::argument;
use super::block::{Block, Frame, float};
use crate::derive::operator::TERMS;
use crate::derive::{Derivation, Jumps};
use crate::expression::{Expr, Var};
use crate::problem::{Factor, Particle, Problem};

pub fn kernel(problem: &Problem, derivation: &Derivation) -> TokenStream {
    let outline = outline(problem);
    let requirements = requirements(problem);
    let geometry = geometry(problem, derivation);
    let particle = (problem.particle.as_ref().zip(derivation.jumps.as_ref()))
        .map(|(particle, jumps)| self::particle(problem, particle, jumps));
    let fields = fields(problem, derivation);
    quote! {
        use discotex_runtime::kernel::*;

        /// Here τ and σ are the chart's coordinates, and ξ(τ) is the particle's σ.
        pub struct Generated;

        impl Kernel for Generated {
            const OUTLINE: &'static Outline = &#outline;
            #requirements
            #geometry
            #particle
            #fields
        }
    }
}

/// A function of the kernel. `rest` are its arguments after `values`.
struct Signature<'a> {
    name: &'a str,
    bound: Option<TokenStream>,
    rest: &'a [(&'a str, TokenStream)],
    result: TokenStream,
}

impl Signature<'_> {
    fn define(
        &self,
        problem: &Problem,
        body: impl FnOnce(&Frame<'_>) -> TokenStream,
    ) -> TokenStream {
        let taken: Vec<_> = self.rest.iter().map(|(name, _)| *name).collect();
        let body = body(&Frame {
            problem,
            number: self.bound.as_ref().map(|_| quote!(T)),
            on_worldline: taken.contains(&"state"),
            taken: &taken,
        });
        let (name, result) = (format_ident!("{}", self.name), &self.result);
        let generics = self.bound.as_ref().map(|bound| quote!(<T: #bound>));
        let values = argument("values", &body);
        let rest = self.rest.iter().map(|(name, kind)| {
            let name = argument(name, &body);
            quote!(#name: #kind)
        });
        quote!(fn #name #generics(#values: &[f64], #(#rest),*) -> #result { #body })
    }
}

fn plain<'a>(
    name: &'a str,
    rest: &'a [(&'a str, TokenStream)],
    result: TokenStream,
) -> Signature<'a> {
    Signature {
        name,
        bound: None,
        rest,
        result,
    }
}

fn generic<'a>(
    name: &'a str,
    rest: &'a [(&'a str, TokenStream)],
    result: TokenStream,
) -> Signature<'a> {
    Signature {
        name,
        bound: Some(quote!(Real)),
        rest,
        result,
    }
}

fn timed<'a>(
    name: &'a str,
    rest: &'a [(&'a str, TokenStream)],
    result: TokenStream,
) -> Signature<'a> {
    Signature {
        name,
        bound: Some(quote!(Timed)),
        rest,
        result,
    }
}

fn array(
    Block {
        statements,
        results,
    }: Block,
) -> TokenStream {
    quote!(#statements [#(#results),*])
}

fn vector(
    Block {
        statements,
        results,
    }: Block,
) -> TokenStream {
    quote!(#statements Vec::from([#(#results),*]))
}

fn single(
    Block {
        statements,
        results,
    }: Block,
) -> TokenStream {
    quote!(#statements #(#results)*)
}

fn outline(problem: &Problem) -> TokenStream {
    let Problem {
        name,
        description,
        fingerprint,
        ..
    } = problem;
    let parameters = problem.parameters.iter().map(|(name, value)| {
        let value = float(*value);
        quote!((#name, #value))
    });
    let [time, space] = &problem.chart.coordinates;
    let variables = problem
        .particle
        .iter()
        .flat_map(|particle| &particle.variables);
    let variables = variables.map(|variable| &variable.name);
    let boundaries = problem.outflow.iter().map(|(outflow, _)| match outflow {
        true => quote!(Boundary::Outflow),
        false => quote!(Boundary::Radiation),
    });
    let defaults = problem.defaults.iter().map(|(key, factor)| {
        let key = format_ident!("{key}");
        let value = match factor {
            Factor::Choice(kind, variant) => {
                let [kind, variant] = [kind, variant].map(|name| format_ident!("{name}"));
                quote!(#kind::#variant)
            }
            Factor::Count(count) => {
                let count = Literal::usize_unsuffixed(*count);
                quote!(#count)
            }
            Factor::Size(size) => float(*size),
        };
        quote!(#key: Some(#value))
    });
    let defaults = match problem.defaults.len() {
        0 => quote!(Defaults::NONE),
        _ => quote!(Defaults { #(#defaults,)* ..Defaults::NONE }),
    };
    let (has_source, has_exact) = (problem.particle.is_some(), problem.exact.is_some());
    let has_initial = problem.initial.is_some();
    quote!(Outline {
        name: #name,
        description: #description,
        fingerprint: #fingerprint,
        parameters: &[#(#parameters),*],
        coordinates: [#time, #space],
        variables: &[#(#variables),*],
        boundaries: [#(#boundaries),*],
        has_source: #has_source,
        has_exact: #has_exact,
        has_initial: #has_initial,
        defaults: #defaults,
    })
}

fn requirements(problem: &Problem) -> Option<TokenStream> {
    let all = problem
        .requirements
        .iter()
        .flat_map(|r| r.alternatives.iter().flatten());
    let sides: Vec<Expr> = all
        .flat_map(|comparison| comparison.sides.clone())
        .collect();
    let signature = plain("broken_requirement", &[], quote!(Option<&'static str>));
    let body = |frame: &Frame<'_>| {
        let Block {
            statements,
            results,
        } = frame.real(&sides);
        let mut sides = results.chunks(2);
        let checks = problem.requirements.iter().map(|requirement| {
            let alternatives = requirement.alternatives.iter().map(|chain| {
                let holds = chain.iter().zip(&mut sides).map(|(comparison, sides)| {
                    let operator: TokenStream = comparison.operator.parse().unwrap_or_default();
                    let (left, right) = (&sides[0], &sides[1]);
                    quote!(#left #operator #right)
                });
                quote!(#(#holds)&&*)
            });
            let text = &requirement.text;
            quote!(if !(#(#alternatives)||*) { return Some(#text); })
        });
        quote!(#statements #(#checks)* None)
    };
    (!sides.is_empty()).then(|| signature.define(problem, body))
}

fn geometry(problem: &Problem, derivation: &Derivation) -> TokenStream {
    let ends: Vec<_> = problem
        .space
        .iter()
        .chain(&problem.time)
        .map(|end| end.expr.clone())
        .collect();
    let domain =
        plain("domain", &[], quote!([f64; 4])).define(problem, |frame| array(frame.real(&ends)));
    let coordinates = [problem.chart.t.expr.clone(), problem.chart.x.expr.clone()];
    let chart = generic(
        "chart",
        &[("tau", quote!(T)), ("sigma", quote!(T))],
        quote!([T; 2]),
    )
    .define(problem, |frame| array(frame.real(&coordinates)));

    let coefficients = |frame: &Frame<'_>, exprs: &[Expr; 6]| {
        let Block {
            statements,
            results,
        } = frame.real(exprs);
        let names = TERMS.map(|(name, ..)| format_ident!("{name}"));
        quote!(#statements Operator { #(#names: #results),* })
    };
    let operator = generic("operator", &[("sigma", quote!(T))], quote!(Operator<T>))
        .define(problem, |frame| coefficients(frame, &derivation.operator));
    let edge = [("edge", quote!(Side))];
    let at_edge =
        plain("operator_at_edge", &edge, quote!(Operator<f64>)).define(problem, |frame| {
            let frame = Frame {
                taken: &["sigma"],
                number: None,
                ..*frame
            };
            let [below, above] = [0, 1].map(|edge| {
                let (exprs, index) = (&derivation.edges[edge], Literal::usize_unsuffixed(edge));
                let singular = exprs.iter().any(|expr| expr.contains(Var::Sigma));
                let position = singular.then(|| quote!(let sigma = Self::domain(values)[#index];));
                let body = coefficients(&frame, exprs);
                quote!({ #position #body })
            });
            quote!(match edge { Side::Below => #below, Side::Above => #above })
        });
    quote! {
        #domain
        /// [t, x].
        #chart
        /// w Ψ_ττ = p Ψ_σσ + dp Ψ_σ − q Ψ + 2g Ψ_τσ + dg Ψ_τ away from the particle.
        #operator
        #at_edge
    }
}

fn particle(problem: &Problem, particle: &Particle, jumps: &Jumps) -> TokenStream {
    let starts = particle
        .variables
        .iter()
        .map(|variable| variable.start.clone());
    let starts: Vec<_> = [particle.start.clone()].into_iter().chain(starts).collect();
    let start = (starts.len() > 1).then(|| {
        plain("start", &[], quote!(Vec<f64>)).define(problem, |frame| vector(frame.real(&starts)))
    });
    let distance = &problem.chart.radius - &particle.position;
    let offset = plain("offset", &[("state", quote!(&[f64]))], quote!(f64))
        .define(problem, |frame| single(frame.real(&[distance])));
    let arguments = [("state", quote!(&[T])), ("g", quote!(T)), ("f", quote!(T))];
    let rates = generic("rates", &arguments[..1], quote!(Vec<T>))
        .define(problem, |frame| vector(frame.real(&jumps.rates)));
    let source = timed("source", &arguments[..1], quote!([T; 4]))
        .define(problem, |frame| array(frame.complex(&particle.source)));
    let first_jumps = timed("first_jumps", &arguments, quote!([T; 2]))
        .define(problem, |frame| array(frame.real(&jumps.first)));
    let recurrence = super::recurrence::recurrence(problem, &jumps.recurrence);
    let frame = Frame {
        problem,
        number: Some(quote!(T)),
        taken: &[],
        on_worldline: false,
    };
    let time_jump = single(frame.real(std::slice::from_ref(&jumps.time_jump)));
    quote! {
        #start
        #offset
        /// The worldline in chart time: d/dτ of σ, t and its own variables.
        #rates
        /// G and F.
        #source
        /// J₀ from matching δ′, and J₁ from matching δ.
        #first_jumps
        #recurrence
        /// (DJ)ₘ from Jₘ and Jₘ₊₁, at σ = ξ. Repeating it gives every time jump.
        fn time_jump<T: Timed>(sigma: T, jump: T, next: T) -> T { #time_jump }
    }
}

fn fields(problem: &Problem, derivation: &Derivation) -> TokenStream {
    let exact = derivation.exact.as_ref().map(|sides| {
        let arguments = [
            ("side", quote!(Side)),
            ("tau", quote!(T)),
            ("sigma", quote!(T)),
        ];
        generic("exact", &arguments, quote!([T; 2])).define(problem, |frame| {
            let [below, above] = sides
                .each_ref()
                .map(|side| array(frame.complex(std::slice::from_ref(side))));
            quote!(match side { Side::Below => { #below }, Side::Above => { #above } })
        })
    });
    let initial = derivation.initial.as_ref().map(|data| {
        generic(
            "initial",
            &[("tau", quote!(T)), ("sigma", quote!(T))],
            quote!([T; 4]),
        )
        .define(problem, |frame| array(frame.complex(data)))
    });
    quote!(#exact #initial)
}
