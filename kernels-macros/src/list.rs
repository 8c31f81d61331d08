//! A list of arguments as nested types, which stay shallow however long it is.

use proc_macro2::TokenStream;
use quote::quote;

/// The most items in one chain. The compiler follows types 128 deep.
const CHAIN: usize = 24;

/// The list's type, the expression that builds it, and the pattern that takes its views apart.
pub struct List {
    pub types: TokenStream,
    pub values: TokenStream,
    pub pattern: TokenStream,
}

impl List {
    /// `link` puts an item before a list.
    pub fn of<I>(items: &[I], link: &impl Fn(&I, Self) -> Self) -> Self {
        if items.len() <= CHAIN {
            let empty = Self { types: quote!(()), values: quote!(()), pattern: quote!(()) };
            return items.iter().rfold(empty, |rest, item| link(item, rest));
        }
        let (front, back) = items.split_at(items.len() / 2);
        let [front, back] = [front, back].map(|half| Self::of(half, link));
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
