//! `#[derive(Fields)]`: a struct of the same members, which holds their arguments or their views.

use crate::ast::{last_segment, ungrouped, wrapped_in};
use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use syn::ext::IdentExt;
use syn::{Data, DeriveInput, Error, Fields, Result, Type, parse_quote};

/// How one member becomes an argument.
struct Member {
    /// The type that has the trait `Member`.
    inner: Type,
    argument: TokenStream,
    value: TokenStream,
}

fn member(ty: &Type, place: TokenStream) -> Member {
    let private = quote!(::pilaster::__private);
    let is_data =
        |ty: &Type| last_segment(ty).is_some_and(|it| it.ident == "Field" || it.ident == "Profile");
    let pointee = |ty| wrapped_in(ty, &["Rc", "Box"]);
    if let Some(wrapped) =
        wrapped_in(ty, &["Option"]).filter(|it| is_data(pointee(it).unwrap_or(it)))
    {
        let Member { inner, argument, value } = member(wrapped, quote!((*one)));
        let argument = quote!(::core::option::Option<#argument>);
        return Member {
            inner,
            argument,
            value: quote!(uses.optional(#place.as_ref()).map(|one| #value)),
        };
    }
    match (pointee(ty), ungrouped(ty)) {
        (Some(inner), _) => member(inner, quote!((*#place))),
        (_, Type::Array(list)) if is_data(&list.elem) => {
            let (Member { inner, argument, value }, length) =
                (member(&list.elem, quote!((*one))), &list.len);
            Member {
                inner,
                argument: quote!([#argument; #length]),
                value: quote!(#place.each_ref().map(|one| #value)),
            }
        }
        _ => Member {
            inner: ty.clone(),
            argument: quote!(<#ty as #private::Member<__K, __M>>::Arg),
            value: quote!(<#ty as #private::Member<__K, __M>>::member(&#place, uses)),
        },
    }
}

/// Whether it is marked `#[fields(skip)]`.
fn is_skipped(field: &syn::Field) -> Result<bool> {
    let Some(mark) = field.attrs.iter().find(|it| it.path().is_ident("fields")) else {
        return Ok(false);
    };
    match mark.parse_args::<syn::Ident>() {
        Ok(word) if word == "skip" => Ok(true),
        _ => Err(Error::new_spanned(mark, "write `#[fields(skip)]` to hide a member from kernels")),
    }
}

pub fn derive(item: &DeriveInput) -> Result<TokenStream> {
    let Data::Struct(syn::DataStruct { fields: Fields::Named(fields), .. }) = &item.data else {
        return Err(Error::new_spanned(
            &item.ident,
            "a group is a struct whose members have names",
        ));
    };
    if let Some(lifetime) = item.generics.lifetimes().next() {
        return Err(Error::new_spanned(
            lifetime,
            "a group owns its members: share a field as `Rc<Field<..>>`",
        ));
    }
    let (name, private) = (&item.ident, quote!(::pilaster::__private));
    let view = format_ident!("{name}View");
    let mut kept = Vec::new();
    for field in &fields.named {
        if !is_skipped(field)? {
            kept.push(field);
        }
    }
    let names: Vec<_> = kept.iter().flat_map(|field| &field.ident).collect();
    let visibilities = kept.iter().map(|field| &field.vis);
    let slots: Vec<_> = (0..names.len()).map(|index| format_ident!("Member{index}")).collect();
    let members: Vec<_> = kept
        .iter()
        .zip(&names)
        .map(|(field, name)| member(&field.ty, quote!(self.#name)))
        .collect();

    let labels = names.iter().map(|name| name.unraw().to_string());
    let (arguments, values): (Vec<_>, Vec<_>) =
        members.iter().map(|it| (&it.argument, &it.value)).unzip();
    let (_, own, _) = item.generics.split_for_impl();
    // The struct's own generics and bounds, with more.
    let with = |params: TokenStream, bounds: TokenStream| {
        let mut generics = item.generics.clone();
        let (more, clause): (syn::Generics, syn::WhereClause) =
            (parse_quote!(<#params>), parse_quote!(where #bounds));
        generics.params.extend(more.params);
        generics.make_where_clause().predicates.extend(clause.predicates);
        let (params, _, clause) = generics.split_for_impl();
        (quote!(#params), quote!(#clause))
    };
    let inners = members.iter().map(|member| &member.inner);
    let (any, members_bound) =
        with(quote!(__K: #private::Kind, __M), quote!(#(#inners: #private::Member<__K, __M>),*));
    let (subject, clause) = with(quote!(__T), quote!());
    let is_member = quote!(Self: #private::Member<__K, __M>);
    let (taken, taken_bound) = with(quote!(__K: #private::Kind, __M, __T), is_member.clone());
    let (take, _) = with(
        quote!(__K: #private::Kind, __M, __T, __G: ::core::ops::Deref<Target = Self>),
        is_member,
    );
    Ok(quote! {
        #[allow(private_interfaces, private_bounds, missing_docs, dead_code)]
        const _: () = {
            #[derive(Clone, Copy)]
            pub struct #view<#(#slots),*> { #(#visibilities #names: #slots),* }

            impl<__K: #private::Kind, #(#slots: #private::Arg<__K>),*> #private::Arg<__K> for #view<#(#slots),*> {
                type View<'a> = #view<#(#slots::View<'a>),*>;
                #[inline(always)]
                fn view<'a>(&self, _call: &#private::Current<'a, __K>) -> Self::View<'a> {
                    #view { #(#names: self.#names.view(_call)),* }
                }
            }

            impl #any #private::Member<__K, __M> for #name #own #members_bound {
                type Arg = #view<#(#arguments),*>;
                #[inline(never)]
                fn member(&self, uses: &mut #private::Uses) -> Self::Arg {
                    let depth = uses.depth();
                    let members = #view { #(#names: { uses.member(depth, Some(#labels)); #values }),* };
                    uses.member(depth, None);
                    members
                }
            }

            impl #subject #private::Subject<__T> for #name #own #clause {
                type Passed = Self;
            }

            impl #taken #private::Taken<__K, __M, __T> for #name #own #taken_bound {
                type Arg = <Self as #private::Member<__K, __M>>::Arg;
            }

            impl #take #private::Take<__K, __M, __T, __G> for #name #own #taken_bound {
                fn take(given: __G, uses: &mut #private::Uses) -> <Self as #private::Member<__K, __M>>::Arg {
                    <Self as #private::Member<__K, __M>>::member(&given, uses)
                }
            }
        };
    })
}
