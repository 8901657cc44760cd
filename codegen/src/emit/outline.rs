//! The facts about a problem that need no arithmetic.

use proc_macro2::{Literal, TokenStream};
use quote::{format_ident, quote};

use super::block::float;
use crate::derive::Derivation;
use crate::derive::angle::Angular;
use crate::derive::operator::Entry;
use crate::expression::{Expr, Function, Head};
use crate::problem::{Factor, Problem};

fn slot(entry: &Entry) -> TokenStream {
    let part = format_ident!(
        "{}",
        if entry.is_imaginary {
            "imaginary"
        } else {
            "real"
        }
    );
    let term = format_ident!("{}", ["W", "P", "Dp", "Q", "G", "Dg"][entry.term]);
    let [row, column] = [entry.row, entry.column].map(Literal::usize_unsuffixed);
    let angular = format_ident!("{}", format!("{:?}", entry.angular));
    let angular = (entry.angular != Angular::One).then(|| quote!(.times(Angular::#angular)));
    quote!(Slot::#part(Term::#term, #row, #column) #angular)
}

pub fn outline(derivation: &Derivation) -> TokenStream {
    let problem = &derivation.problem;
    let Problem {
        name,
        description,
        fingerprint,
        hashes,
        ..
    } = problem;
    let parameters = problem.parameters.iter().map(|(name, value)| {
        let value = float(*value);
        quote!((#name, #value))
    });
    let [time, space] = &problem.chart.coordinates;
    let radial = &problem.chart.radial;
    let parameters_in = |exprs: Vec<&Expr>| {
        let is_used = |index: &usize| exprs.iter().any(|expr| problem.uses(expr, *index));
        let names = (0..problem.parameters.len())
            .filter(is_used)
            .map(|index| problem.value_name(index));
        quote!(&[#(#names),*])
    };
    let operator_parameters = parameters_in(
        derivation
            .operator
            .iter()
            .map(|entry| &entry.expr)
            .collect(),
    );
    let constant_parameters =
        parameters_in(problem.constants.iter().map(|(_, expr)| expr).collect());
    let has_strain = problem.strain.is_some();
    let mirror = match problem.mirror.map(|sign| format_ident!("{sign}")) {
        Some(sign) => quote!(Some(Mirror::#sign)),
        None => quote!(None),
    };
    let boundaries = problem
        .boundaries
        .iter()
        .map(|(boundary, _)| format_ident!("{boundary:?}"));
    let fields = problem.fields.iter().map(|field| &field.name);
    let slots = derivation.operator.iter().map(slot);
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
    let deltas = derivation
        .jumps
        .as_ref()
        .map_or(0, |jumps| jumps.sources[0].written.len());
    let has_source = deltas > 0;
    let deltas = Literal::usize_unsuffixed(deltas);
    let has_exact = derivation.exact.is_some();
    let has_initial = derivation.initial.is_some();
    let has_radiation = problem.fields[0].power.is_some();
    let is_plain = derivation.is_plain;
    let has_kinks = derivation.operator.iter().any(|entry| {
        entry
            .expr
            .any(&|node| *node.head() == Head::Call(Function::Sign) && !node.is_fixed())
    });
    quote!(Outline {
        name: #name,
        description: #description,
        fingerprint: #fingerprint,
        hashes: &[#(#hashes),*],
        parameters: &[#(#parameters),*],
        operator_parameters: #operator_parameters,
        constant_parameters: #constant_parameters,
        coordinates: [#time, #space],
            radial: #radial,
        variables: <Self as Worldline>::VARIABLES,
        fields: &[#(#fields),*],
        slots: &[#(#slots),*],
        deltas: #deltas,
        boundaries: [#(Boundary::#boundaries),*],
        is_plain: #is_plain,
        has_kinks: #has_kinks,
        has_radiation: #has_radiation,
        has_strain: #has_strain,
        mirror: #mirror,
        at_particle: <Self as Worldline>::AT_PARTICLE,
        has_source: #has_source,
        has_exact: #has_exact,
        has_initial: #has_initial,
        defaults: #defaults,
    })
}
