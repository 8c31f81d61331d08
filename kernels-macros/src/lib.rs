//! The macros of Pilaster. Use them through the `pilaster` crate, which documents them.

#![forbid(unsafe_code)]

mod ast;
mod body;
mod expand;
mod invoke;
mod names;
mod valid;

use proc_macro::TokenStream;

/// Turns a function for one column, edge or unknown into a kernel that `invoke!` runs on a mesh.
#[proc_macro_attribute]
pub fn kernel(attribute: TokenStream, item: TokenStream) -> TokenStream {
    let function = syn::parse_macro_input!(item as syn::ItemFn);
    expand::kernel(attribute.into(), &function).into()
}

/// Runs calls of kernels and built-ins in order, with the exchanges, colouring and fusion they need.
#[proc_macro]
pub fn invoke(input: TokenStream) -> TokenStream {
    invoke::expand(input.into()).unwrap_or_else(syn::Error::into_compile_error).into()
}
