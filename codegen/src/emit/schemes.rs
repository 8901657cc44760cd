//! Emits the time integrators as tables of polynomial coefficients, poles and residues.

use num_complex::Complex64;
use num_rational::BigRational;
use num_traits::One;
use proc_macro2::{Literal, TokenStream};
use quote::{format_ident, quote};

use super::block::float;
use crate::derive::poles::Pole;
use crate::derive::schemes::{Polynomial, Rule, source_terms};
use crate::graph::nearest;

pub fn schemes(hermite: &[Rule], explicit: &[Rule]) -> TokenStream {
    let names = |prefix: &str, rules: &[Rule]| -> Vec<_> {
        rules
            .iter()
            .map(|rule| format_ident!("{prefix}{}", rule.order))
            .collect()
    };
    let hermite_names = names("H", hermite);
    let explicit_names = names("RK", explicit);
    let names = hermite_names.iter().chain(&explicit_names);
    let tables = hermite.iter().chain(explicit).map(scheme);
    quote! {
        use discotex_runtime::Complex64;
        use discotex_runtime::kernel::{Pole, Scheme, Schemes};

        /// The Hermite rules, damped at odd orders, and the explicit ones.
        pub static SCHEMES: Schemes = Schemes {
            hermite: &[#(#hermite_names),*],
            explicit: &[#(#explicit_names),*],
        };
        #(const #names: Scheme = #tables;)*
    }
}

fn scheme(rule: &Rule) -> TokenStream {
    let order = Literal::usize_unsuffixed(rule.order);
    let increment = rule.increment();
    let sources = [&rule.numerator, &rule.denominator].map(source_terms);
    let poles = Pole::all(&rule.denominator).into_iter().map(|pole| {
        let [root, residue, increment] =
            [pole.root(), pole.residue(&[One::one()]), pole.residue(&increment[1..])].map(complex);
        let [start, end] = sources.each_ref().map(|terms| {
            let residues = terms.iter().map(|term| complex(pole.residue(term)));
            quote!(&[#(#residues),*])
        });
        quote!(Pole { root: #root, residue: #residue, increment: #increment, start_sources: #start, end_sources: #end })
    });
    let [denominator, increment] = [&rule.denominator, &increment].map(polynomial);
    let [start, end, crossing] = [&sources[0], &sources[1], &rule.crossing].map(|list| {
        let each = list.iter().map(polynomial);
        quote!(&[#(#each),*])
    });
    quote!(Scheme {
        order: #order,
        denominator: #denominator,
        increment: #increment,
        start_sources: #start,
        end_sources: #end,
        crossing: #crossing,
        poles: &[#(#poles),*],
    })
}

fn polynomial(coefficients: &Polynomial) -> TokenStream {
    let each = coefficients.iter().map(ratio);
    quote!(&[#(#each),*])
}

/// A rational constant. If both its terms are exact as f64, it is written as their quotient, which
/// rounds correctly and shows the fraction.
fn ratio(value: &BigRational) -> TokenStream {
    if value.is_integer() || value.numer().bits().max(value.denom().bits()) > 53 {
        return float(nearest(value));
    }
    let [above, below] =
        [value.numer(), value.denom()].map(|part| float(nearest(&part.clone().into())));
    quote!(#above / #below)
}

fn complex(z: Complex64) -> TokenStream {
    let [re, im] = [z.re, z.im].map(float);
    quote!(Complex64::new(#re, #im))
}
