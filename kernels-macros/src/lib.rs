//! The macros of Pilaster. Use them through the `pilaster` crate, which documents them.

#![forbid(unsafe_code)]

mod ast;
mod body;
mod domain;
mod expand;
mod group;
mod helper;
mod invoke;
mod keywords;
mod names;
mod record;
mod spaces;
mod valid;

use proc_macro::TokenStream;

/// Turns a function for one column, edge or unknown into a kernel that `invoke!` runs on a mesh.
#[proc_macro_attribute]
pub fn kernel(attribute: TokenStream, item: TokenStream) -> TokenStream {
    let function = syn::parse_macro_input!(item as syn::ItemFn);
    let attribute = proc_macro2::TokenStream::from(attribute);
    match attribute.to_string().starts_with("domain") {
        true => domain::kernel(attribute, &function).unwrap_or_else(syn::Error::into_compile_error),
        false => expand::kernel(attribute, &function),
    }
    .into()
}

/// Runs calls of kernels and built-ins in order, with the exchanges, colouring and fusion they need.
#[proc_macro]
pub fn invoke(input: TokenStream) -> TokenStream {
    invoke::expand(input.into()).unwrap_or_else(syn::Error::into_compile_error).into()
}

/// Gathers calls of kernels for a function to hand back, as `impl Calls`, to its caller's `invoke!`.
#[proc_macro]
pub fn calls(input: TokenStream) -> TokenStream {
    invoke::compose(input.into()).unwrap_or_else(syn::Error::into_compile_error).into()
}

/// Marks a function that kernels call, so that it can be written in their syntax.
#[proc_macro_attribute]
pub fn helper(attribute: TokenStream, item: TokenStream) -> TokenStream {
    let function = syn::parse_macro_input!(item as syn::ItemFn);
    helper::expand(attribute.into(), function).unwrap_or_else(syn::Error::into_compile_error).into()
}

/// Lets a kernel take a struct of fields, profiles and numbers as one argument.
#[proc_macro_derive(Fields, attributes(fields))]
pub fn fields(item: TokenStream) -> TokenStream {
    let item = syn::parse_macro_input!(item as syn::DeriveInput);
    group::derive(&item).unwrap_or_else(syn::Error::into_compile_error).into()
}

/// Names the places of an array, for helpers, profiles and the data of a `Multi`.
#[proc_macro_derive(Record)]
pub fn record(item: TokenStream) -> TokenStream {
    let item = syn::parse_macro_input!(item as syn::DeriveInput);
    record::derive(&item).unwrap_or_else(syn::Error::into_compile_error).into()
}
