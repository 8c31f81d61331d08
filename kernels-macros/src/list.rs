//! A list of arguments as nested types, which stay shallow however long it is.

use proc_macro2::TokenStream;
use quote::quote;

/// The most of a kernel's arguments in one chain. The compiler follows types 128 deep.
pub const ARGUMENTS: usize = 24;
/// The same for a group's members. Each link copies the views after it, which the compiler must undo.
pub const MEMBERS: usize = 2;

/// The list's type, the expression that builds it, and the pattern that takes its views apart.
pub struct List {
    pub types: TokenStream,
    pub values: TokenStream,
    pub pattern: TokenStream,
}

impl List {
    /// `link` puts an item before a list, of at most `chain` items.
    pub fn of<I>(items: &[I], chain: usize, link: &impl Fn(&I, Self) -> Self) -> Self {
        if items.len() <= chain {
            let empty = Self { types: quote!(()), values: quote!(()), pattern: quote!(()) };
            return items.iter().rfold(empty, |rest, item| link(item, rest));
        }
        let (front, back) = items.split_at(items.len() / 2);
        let [front, back] = [front, back].map(|half| Self::of(half, chain, link));
        let halves = |part: fn(&Self) -> &TokenStream| {
            let (front, back) = (part(&front), part(&back));
            quote!(#front, #back)
        };
        let (types, values) = (halves(|it| &it.types), halves(|it| &it.values));
        let (pattern, pair) = (halves(|it| &it.pattern), quote!(::pilaster::__private::Halves));
        Self {
            types: quote!(#pair<#types>),
            values: quote!(#pair(#values)),
            pattern: quote!((#pattern)),
        }
    }
}
