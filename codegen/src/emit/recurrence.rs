//! Emits the jump recurrence as a loop over m, so that the size of the code does not depend on the
//! number of jumps.

use proc_macro2::{Ident, Literal, TokenStream};
use quote::{format_ident, quote};

use super::block::{Block, Frame, jump};
use super::{argument, comment};
use crate::derive::recurrence::{Recurrence, Sum, lead_factors, partners};
use crate::expression::Expr;
use crate::problem::Problem;

pub fn recurrence(problem: &Problem, recurrence: Option<&Recurrence>) -> TokenStream {
    let body = recurrence.map_or_else(
        || of_system(problem),
        |recurrence| of_one_field(problem, recurrence),
    );
    let [values, coupling] = ["values", "coupling"].map(|name| argument(name, &body));
    quote! {
        /// Jₘ₊₂ from the equation, differentiated m times in σ at σ = ξ. Negative m match the source.
        fn recurrence<T: Timed>(#values: &[f64], #coupling: &Coupling, sigma: T, sequences: &mut [JumpSequence<T>], count: usize) {
            #body
        }
    }
}

/// The body for a system. The runtime assembles the matrices and solves at each order.
fn of_system(problem: &Problem) -> TokenStream {
    let frame = Frame {
        problem,
        number: Some(quote!(T)),
        taken: &["sigma", "i", "j"],
        on_worldline: false,
    };
    let [lead, partners] =
        [lead_factors(), partners()].map(|exprs| super::function::array(frame.real(&exprs)));
    let notes = [
        "The factors of w, p, dp, q, g and dg on Jₘ₊₂.",
        "What the (m − i)-th derivative of each multiplies.",
    ];
    let [on_lead, on_partners] = notes.map(comment);
    quote! {
        let series = coupling.series(sigma, count, |sigma, entries| Self::cleared(values, sigma, entries));
        #on_lead
        let lead = { #lead };
        #on_partners
        let partners = |j: &JumpSequence<T>, i: isize| { #partners };
        coupling.run_recurrence(&series, lead, partners, sequences, count);
    }
}

/// The body for one real field, with the terms of polynomial coefficients written out.
fn of_one_field(problem: &Problem, recurrence: &Recurrence) -> TokenStream {
    let Recurrence { lead, terms, sums } = recurrence;
    let factors: Vec<_> = terms
        .keys()
        .map(|&(k, shift)| factor_name(k, shift))
        .collect();
    let series: Vec<_> = sums
        .iter()
        .map(|sum| format!("{}_derivatives", sum.name))
        .collect();
    let own = factors.iter().chain(&series).map(String::as_str);
    let taken: Vec<_> = ["sigma", "coupling", "sequences", "count", "m", "i", "j"]
        .into_iter()
        .chain(own)
        .collect();
    let frame = |number: TokenStream| Frame {
        problem,
        number: Some(number),
        taken: &taken,
        on_worldline: false,
    };

    let inverse = (-lead.named("lead").pow(-1)).named("inverse");
    let mut exprs: Vec<Expr> = vec![inverse.clone()];
    for (term, name) in terms.values().zip(&factors) {
        let weight =
            |(j, weight): &(usize, Expr)| (weight * &inverse).named(&format!("{name}_{j}"));
        exprs.extend(term.iter().map(weight));
    }
    let Block {
        statements,
        mut results,
    } = frame(quote!(T)).real(&exprs);
    let inverse = operand(results.remove(0));

    let factors: Vec<Ident> = factors.iter().map(|name| format_ident!("{name}")).collect();
    let mut results = results.into_iter();
    let values = terms.values().map(|term| {
        let parts = term.iter().zip(&mut results).map(|((j, _), weight)| {
            let order = Literal::usize_unsuffixed(*j);
            let weight = operand(weight);
            if *j == 0 {
                weight
            } else {
                quote!(#weight * binomial(m, #order))
            }
        });
        quote!(#(#parts)+*)
    });
    let products = terms.keys().zip(&factors).map(|(&(k, shift), factor)| {
        let jump = jump("m", k, shift);
        quote!(#factor * #jump)
    });
    let series: Vec<Ident> = series.iter().map(|name| format_ident!("{name}")).collect();
    let expansions = sums.iter().zip(&series).map(|(Sum { coefficient, .. }, name)| {
        let Block { statements, results } = frame(quote!(Traced)).real(std::slice::from_ref(coefficient));
        quote!(let [#name] = derivatives(|sigma| { #statements [#(#results)*] }, sigma, count.max(DELTAS));)
    });
    let leibniz = sums.iter().zip(&series).map(|(Sum { partner, .. }, name)| {
        let Block {
            statements,
            results,
        } = frame(quote!(T)).real(std::slice::from_ref(partner));
        quote!(leibniz(&#name, m, |i| { #statements #(#results)* }))
    });
    let parts = products.chain([quote!(#inverse * (#(#leibniz +)* -j.load(m)))]);
    let note =
        comment("Each factor is named for the jump that it multiplies: `on_dj_up_1` for dJₘ₊₁/dτ.");
    quote! {
        #statements
        #(#expansions)*
        #note
        for m in sequences[0].first_order()..count as isize {
            #(let #factors = #values;)*
            for j in sequences.iter_mut() {
                let next = #(#parts)+*;
                j.push(next);
            }
        }
    }
}

/// The code in brackets, unless it is a single identifier.
fn operand(code: TokenStream) -> TokenStream {
    if syn::parse2::<Ident>(code.clone()).is_ok() {
        code
    } else {
        quote!((#code))
    }
}

fn factor_name(k: usize, shift: isize) -> String {
    let place = match shift {
        0 => String::new(),
        1.. => format!("_up_{shift}"),
        _ => format!("_down_{}", -shift),
    };
    format!("on_{}j{place}", "d".repeat(k))
}
