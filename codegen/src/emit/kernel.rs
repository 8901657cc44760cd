//! One problem's implementation of the runtime's `Kernel`.

use proc_macro2::{Literal, TokenStream};
use quote::quote;

use super::block::{Block, Frame};
use super::function::{array, generic, plain, single, vector};
use super::outline::outline;
use super::worldline::{selection, worldline};
use crate::derive::operator::{Entry, TERMS};
use crate::derive::recurrence::time_jump;
use crate::derive::{Derivation, Jumps};
use crate::expression::{Expr, Var};
use crate::problem::{Boundary, Problem};

pub fn kernel(derivation: &Derivation) -> TokenStream {
    let problem = &derivation.problem;
    let outline = outline(derivation);
    let constants = constants(problem);
    let geometry = geometry(derivation);
    let operator = operator(derivation);
    let jumps = derivation.jumps.as_ref().map(|found| jumps(problem, found));
    let fields = fields(derivation);
    let own = worldline(derivation, problem, derivation.jumps.as_ref());
    let alternative =
        |name: TokenStream, doc: TokenStream, found: &Option<(Problem, Jumps)>| match found {
            Some((problem, jumps)) => {
                let functions = worldline(derivation, problem, Some(jumps));
                let definition = quote! {
                    #doc
                    pub struct #name;

                    impl Worldline for #name { #functions }
                };
                (name, Some(definition))
            }
            None => (quote!(Self), None),
        };
    let doc = quote! {
        /// The geodesic equation, for flybys, plunges and tabulated worldlines.
    };
    let (general_type, general) = alternative(quote!(General), doc, &derivation.general);
    let doc = quote! {
        /// A bound orbit that leaves the equator.
    };
    let (inclined_type, inclined) = alternative(quote!(Inclined), doc, &derivation.inclined);
    let is_general = (derivation.general.as_ref())
        .and_then(|_| selection("is_general", problem, problem.general.as_ref()?));
    let is_inclined = (problem.inclined.as_ref())
        .and_then(|inclined| selection("is_inclined", problem, inclined));
    quote! {
        use discotex_runtime::kernel::*;

        /// Here τ and σ are the chart's coordinates, and ξ(τ) is the particle's σ.
        pub struct Generated;

        impl Kernel for Generated {
            type General = #general_type;
            type Inclined = #inclined_type;
            const OUTLINE: &'static Outline = &#outline;
            #constants
            #is_general
            #is_inclined
            #geometry
            #operator
            #jumps
            #fields
        }

        impl Worldline for Generated { #own }

        #general

        #inclined
    }
}

fn constants(problem: &Problem) -> Option<TokenStream> {
    let frame = Frame {
        problem,
        number: None,
        taken: &[],
        on_worldline: false,
    };
    let each = problem
        .constants
        .iter()
        .map(|(_, expr)| single(frame.real(std::slice::from_ref(expr))));
    (!problem.constants.is_empty()).then(|| {
        quote!(fn constants(values: &mut Vec<f64>) { #(let next = { #each }; values.push(next);)* })
    })
}

fn geometry(
    Derivation {
        problem,
        geometry,
        growth,
        ..
    }: &Derivation,
) -> TokenStream {
    let ends: Vec<_> = problem
        .space
        .iter()
        .chain(&problem.time)
        .map(|end| end.expr.clone())
        .collect();
    let domain =
        plain("domain", &[], quote!([f64; 4])).define(problem, |frame| array(frame.real(&ends)));
    let coordinates = [problem.chart.t.expr.clone(), problem.chart.x.expr.clone()];
    let point = [("tau", quote!(f64)), ("sigma", quote!(f64))];
    let sigma = [("sigma", quote!(f64))];
    let chart = plain("chart", &point, quote!([f64; 2]))
        .define(problem, |frame| array(frame.real(&coordinates)));
    let slopes = [
        geometry.lapse.clone(),
        geometry.tilt.clone(),
        geometry.stretch.pow(-1),
    ];
    let slopes = plain("slopes", &sigma, quote!([f64; 3]))
        .define(problem, |frame| array(frame.real(&slopes)));
    let has_wall = problem
        .boundaries
        .iter()
        .any(|(boundary, _)| *boundary == Boundary::Neumann);
    let growth = has_wall.then(|| {
        plain("growth", &sigma, quote!(Vec<f64>))
            .define(problem, |frame| vector(frame.complex(growth)))
    });
    quote! {
        #domain
        /// [t, x].
        #chart
        /// [∂t/∂τ, ∂t/∂σ, dx/dσ].
        #slopes
        #growth
    }
}

fn operator(derivation: &Derivation) -> TokenStream {
    let problem = &derivation.problem;
    let name = |entry: &Entry| {
        let [row, column] = [entry.row, entry.column].map(|field| &problem.fields[field].name);
        let place = if problem.fields.len() > 1 {
            format!("_{row}_{column}")
        } else {
            String::new()
        };
        format!(
            "{}{place}{}{}",
            TERMS[entry.term].0,
            ["", "_cos", "_cos2", "_laplacian"][entry.angular as usize],
            if entry.is_imaginary { "_im" } else { "" }
        )
    };
    let filled = |frame: &Frame<'_>, exprs: &[Expr]| {
        let named = exprs
            .iter()
            .zip(&derivation.operator)
            .map(|(expr, entry)| expr.named(&name(entry)));
        let Block {
            statements,
            results,
        } = frame.real(&named.collect::<Vec<_>>());
        quote!(#statements entries.copy_from_slice(&[#(#results),*]);)
    };
    let inside = |name: &str, exprs: &[Expr]| {
        let rest = [("sigma", quote!(T)), ("entries", quote!(&mut [T]))];
        generic(name, &rest, quote!()).define(problem, |frame| filled(frame, exprs))
    };
    let exprs: Vec<_> = derivation
        .operator
        .iter()
        .map(|entry| entry.expr.clone())
        .collect();
    let operator = inside("operator", &exprs);
    let cleared = (derivation.cleared != exprs).then(|| inside("cleared", &derivation.cleared));
    let rest = [("edge", quote!(Side)), ("entries", quote!(&mut [f64]))];
    let at_edge = plain("operator_at_edge", &rest, quote!()).define(problem, |frame| {
        let frame = Frame {
            taken: &["sigma", "entries"],
            number: None,
            ..*frame
        };
        let [below, above] = [0, 1].map(|edge| {
            let exprs = &derivation.edges[edge];
            let index = Literal::usize_unsuffixed(edge);
            let singular = exprs.iter().any(|expr| expr.contains(Var::Sigma));
            let position = singular.then(|| quote!(let sigma = Self::domain(values)[#index];));
            let body = filled(&frame, exprs);
            quote!({ #position #body })
        });
        quote!(match edge { Side::Below => #below, Side::Above => #above })
    });
    quote! {
        /// w Ψ_ττ = p Ψ_σσ + dp Ψ_σ − q Ψ + 2g Ψ_τσ + dg Ψ_τ away from the particle.
        #operator
        #at_edge
        #cleared
    }
}

fn jumps(problem: &Problem, jumps: &Jumps) -> TokenStream {
    let radius = plain("radius", &[("sigma", quote!(f64))], quote!(f64)).define(problem, |frame| {
        single(frame.real(std::slice::from_ref(&problem.chart.radius.expr)))
    });
    let recurrence = super::recurrence::recurrence(problem, jumps.recurrence.as_ref());
    let frame = Frame {
        problem,
        number: Some(quote!(T)),
        taken: &[],
        on_worldline: false,
    };
    let time_jump = single(frame.real(&[time_jump(1, 0)]));
    quote! {
        #radius
        #recurrence
        /// (DJ)ₘ from Jₘ and Jₘ₊₁, at σ = ξ. Repeating it gives every time jump.
        fn time_jump<T: Timed>(sigma: T, jump: T, next: T) -> T { #time_jump }
    }
}

fn fields(derivation: &Derivation) -> TokenStream {
    let problem = &derivation.problem;
    let arguments = [
        ("side", quote!(Side)),
        ("tau", quote!(T)),
        ("sigma", quote!(T)),
    ];
    let exact = derivation.exact.as_ref().map(|sides| {
        generic("exact", &arguments, quote!(Vec<T>)).define(problem, |frame| {
            let [below, above] = sides.each_ref().map(|side| vector(frame.complex(side)));
            quote!(match side { Side::Below => { #below }, Side::Above => { #above } })
        })
    });
    let initial = derivation.initial.as_ref().map(|data| {
        generic("initial", &arguments[1..], quote!(Vec<T>))
            .define(problem, |frame| vector(frame.complex(data)))
    });
    let powers = problem
        .fields
        .iter()
        .flat_map(|field| field.power.iter().flatten());
    let powers: Vec<_> = powers.map(|power| power.expr.clone()).collect();
    let power = (!powers.is_empty()).then(|| {
        plain(
            "power",
            &[("omega", quote!(f64)), ("eigenvalue", quote!(f64))],
            quote!(Vec<f64>),
        )
        .define(problem, |frame| vector(frame.real(&powers)))
    });
    let harmonics = problem.angle.as_ref().map(|angle| {
        let exprs = angle.each_ref().map(|part| part.expr.clone());
        plain("harmonics", &[], quote!(Vec<f64>))
            .define(problem, |frame| vector(frame.real(&exprs)))
    });
    let strain = problem.strain.as_ref().map(|strain| {
        plain("strain", &[("omega", quote!(f64))], quote!([f64; 2])).define(problem, |frame| {
            array(frame.complex(std::slice::from_ref(&strain.expr)))
        })
    });
    quote!(#harmonics #exact #initial #power #strain)
}
