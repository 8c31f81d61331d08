//! `#[derive(Record)]`: a struct that stands for an array, with a name for each place.

use proc_macro2::{Ident, TokenStream};
use quote::quote;
use syn::{Data, DeriveInput, Error, Fields, GenericParam, Result, Type};

/// The one type parameter, which must be free to be a number or a pack.
fn parameter(item: &DeriveInput) -> Result<&Ident> {
    let name = &item.ident;
    let [GenericParam::Type(param)] = Vec::from_iter(&item.generics.params)[..] else {
        let message = format!("a record has one parameter, its members' type: write `{name}<V>`");
        return Err(Error::new_spanned(name, message));
    };
    if !param.bounds.is_empty() || item.generics.where_clause.is_some() {
        let message =
            format!("`{}` stands for numbers and packs alike: drop its bounds", param.ident);
        return Err(Error::new_spanned(param, message));
    }
    Ok(&param.ident)
}

/// The members' names, in order.
fn members(item: &DeriveInput) -> Result<Vec<&Ident>> {
    let fields = match &item.data {
        Data::Struct(syn::DataStruct { fields: Fields::Named(it), .. }) => &it.named,
        _ => {
            let message = "a record is a struct whose members have names";
            return Err(Error::new_spanned(&item.ident, message));
        }
    };
    let value = parameter(item)?;
    let is_value =
        |ty| matches!(crate::ast::ungrouped(ty), Type::Path(it) if it.path.is_ident(value));
    match fields.iter().find(|field| !is_value(&field.ty)) {
        Some(other) => Err(Error::new_spanned(
            &other.ty,
            format!("each member of a record is one `{value}`: pass anything else beside it"),
        )),
        None => Ok(fields.iter().flat_map(|field| &field.ident).collect()),
    }
}

pub fn derive(item: &DeriveInput) -> Result<TokenStream> {
    let (name, visibility, members) = (&item.ident, &item.vis, members(item)?);
    let (count, places) = (members.len(), Vec::from_iter(0..members.len()));
    let private = quote!(::pilaster::__private);
    Ok(quote! {
        // A profile counts the members by the size.
        const _: () = assert!(
            ::core::mem::size_of::<#name<f32>>() == #count * ::core::mem::size_of::<f32>(),
            "a record has no padding: drop its `repr(align)`"
        );

        impl<__V> #name<__V> {
            /// The record of a function's value at each member.
            #[inline(always)]
            #[allow(dead_code)]
            #visibility fn map<__U>(self, mut function: impl FnMut(__V) -> __U) -> #name<__U> {
                #name { #(#members: function(self.#members)),* }
            }
        }

        impl<__V> ::core::convert::From<[__V; #count]> for #name<__V> {
            #[inline(always)]
            fn from([#(#members),*]: [__V; #count]) -> Self {
                Self { #(#members),* }
            }
        }

        impl<__V> ::core::convert::From<#name<__V>> for [__V; #count] {
            #[inline(always)]
            fn from(record: #name<__V>) -> Self {
                [#(record.#members),*]
            }
        }

        impl<__P, __V: #private::Packed<__P>> #private::Packed<#name<__P>> for #name<__V> {
            #[inline(always)]
            fn packed(self) -> #name<__P> {
                #name { #(#members: #private::Packed::packed(self.#members)),* }
            }
        }

        impl<__V: #private::Blend> #private::Blend for #name<__V> {
            const BLANK: Self = #name { #(#members: __V::BLANK),* };

            #[inline(always)]
            fn blend(self, live: #private::Live, old: Self) -> Self {
                #name { #(#members: #private::Blend::blend(self.#members, live, old.#members)),* }
            }
        }

        impl<__T: ::pilaster::Number> #private::SealedRow for #name<__T> {}

        impl<__T: ::pilaster::Number> ::pilaster::Row for #name<__T> {
            type Number = __T;
            type Packs = #name<::pilaster::Pack<__T>>;

            fn entry(&self, place: usize) -> __T {
                [#(self.#members),*][place]
            }

            #[inline(always)]
            fn packs(entry: impl Fn(usize) -> ::pilaster::Pack<__T>) -> Self::Packs {
                #name { #(#members: entry(#places)),* }
            }

            #[inline(always)]
            fn scalars(entry: impl Fn(usize) -> __T) -> Self {
                #name { #(#members: entry(#places)),* }
            }
        }
    })
}
