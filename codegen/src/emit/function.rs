//! The shapes of a kernel's functions, and of what they give.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use super::argument;
use super::block::{Block, Frame};
use crate::problem::Problem;

/// A function of the kernel. `rest` are its arguments after `values`.
pub struct Signature<'a> {
    name: &'a str,
    bound: Option<TokenStream>,
    rest: &'a [(&'a str, TokenStream)],
    result: TokenStream,
}

impl Signature<'_> {
    pub fn define(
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
        let name = format_ident!("{}", self.name);
        let result = &self.result;
        let generics = self.bound.as_ref().map(|bound| quote!(<T: #bound>));
        let values = argument("values", &body);
        let rest = self.rest.iter().map(|(name, kind)| {
            let name = argument(name, &body);
            quote!(#name: #kind)
        });
        let arrow = (!result.is_empty()).then(|| quote!(->));
        quote!(fn #name #generics(#values: &[f64], #(#rest),*) #arrow #result { #body })
    }
}

pub fn plain<'a>(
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

pub fn generic<'a>(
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

pub fn timed<'a>(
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

pub fn array(
    Block {
        statements,
        results,
    }: Block,
) -> TokenStream {
    quote!(#statements [#(#results),*])
}

pub fn vector(
    Block {
        statements,
        results,
    }: Block,
) -> TokenStream {
    quote!(#statements Vec::from([#(#results),*]))
}

pub fn single(
    Block {
        statements,
        results,
    }: Block,
) -> TokenStream {
    quote!(#statements #(#results)*)
}
