//! From a derivation to tokens, and from tokens to formatted Rust.

mod block;
mod function;
mod kernel;
mod outline;
mod recurrence;
mod schemes;
mod worldline;

pub use kernel::kernel;
use proc_macro2::{Ident, TokenStream, TokenTree};
use quote::{format_ident, quote};
pub use schemes::schemes;

/// A comment on the next statement. Tokens cannot hold one, so it travels as a marked doc comment.
fn comment(text: &str) -> TokenStream {
    let marked = format!("{}{text}", crate::fresh::COMMENT_MARK);
    quote!(#[doc = #marked])
}

/// An argument's name, with an underscore before it if the body does not use it.
fn argument(name: &str, body: &TokenStream) -> Ident {
    fn mentions(tokens: TokenStream, name: &str) -> bool {
        tokens.into_iter().any(|token| match token {
            TokenTree::Ident(ident) => ident == name,
            TokenTree::Group(group) => mentions(group.stream(), name),
            _ => false,
        })
    }
    let prefix = if mentions(body.clone(), name) {
        ""
    } else {
        "_"
    };
    format_ident!("{prefix}{name}")
}
