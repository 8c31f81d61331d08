//! `#[helper]`: a function whose body is translated as a kernel's is, and whose types become views.

use crate::ast::{Kernel, Over, Param, Role, last_segment, ungrouped};
use crate::body::{self, hidden};
use crate::expand::held_type;
use proc_macro2::TokenStream;
use quote::{format_ident, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::visit_mut::{self, VisitMut};
use syn::{Error, Expr, FnArg, ItemFn, Result, ReturnType, Stmt, Type, parse_quote};

/// The parameter, if it is a view or the layer.
fn special(input: &FnArg) -> Option<Param> {
    let mut param = Param::parse(input).ok()?;
    if last_segment(&param.ty).is_some_and(|it| it.ident == "Layer") {
        param.role = Role::Layer;
    }
    (param.role != Role::Uniform).then_some(param)
}

/// The type with a pack for each number, if it is made of the helper's precision alone.
fn packed(kernel: &Kernel, ty: &Type) -> Option<Type> {
    match ungrouped(ty) {
        Type::Array(list) => {
            let (inner, length) = (packed(kernel, &list.elem)?, &list.len);
            Some(parse_quote!([#inner; #length]))
        }
        Type::Tuple(tuple) if (2..=4).contains(&tuple.elems.len()) => {
            let members =
                tuple.elems.iter().map(|it| packed(kernel, it)).collect::<Option<Vec<_>>>()?;
            Some(parse_quote!((#(#members),*)))
        }
        _ if crate::ast::wrapped_in(ty, &["Packs"]).is_some() => Some(ty.clone()),
        Type::Path(path) => {
            let name = path.path.get_ident()?;
            let is_number =
                kernel.precision().map_or(name == "f64" || name == "f32", |real| real == name);
            is_number.then(|| parse_quote!(::pilaster::Pack<#name>))
        }
        _ => None,
    }
}

/// What the helper is passed for a view.
fn view_type(kernel: &Kernel, param: &Param) -> TokenStream {
    let (dsl, kind, span) = (quote!(::pilaster::dsl), kernel.kind(), param.ty.span());
    let (space, number) = (param.arguments.first(), param.number());
    let view = |mode: &str| {
        let mode = format_ident!("{mode}");
        quote!(#dsl::View<'column, #space, #number, #dsl::mode::#mode>)
    };
    let (reading, extent) = (view("Reading"), extent(param));
    // The compiler could not infer a space from the view of an argument that is generic over it.
    let direct = match param.role {
        Role::Layer => {
            return quote_spanned!(span=> impl ::core::convert::Into<::pilaster::Layer<'column>>);
        }
        _ if !kernel.has_generic_space(param) || param.array.is_some() || param.optional => None,
        Role::Read if kernel.over == Over::Columns => Some(reading),
        Role::Write if kernel.over == Over::Columns => Some(view("Writing")),
        Role::ReadWrite if kernel.over == Over::Columns => Some(view("Updating")),
        Role::Inc if kernel.over == Over::Columns => Some(view("Adding")),
        Role::ReadInc if kernel.over == Over::Columns => Some(view("ReadAdding")),
        Role::Cross if kernel.over == Over::Edges => {
            Some(quote!(#dsl::LineView<'column, #space, #number, #extent>))
        }
        Role::Cross => Some(quote!(#dsl::CrossView<'column, #space, #number, #extent>)),
        Role::Region => Some(quote!(#dsl::RegionView<'column, #space, #number>)),
        Role::Both => Some(quote!([#reading; 2])),
        Role::Children => Some(quote!([#reading; 4])),
        Role::Parent => Some(reading),
        _ => None,
    };
    let held = held_type(kernel, param);
    direct.unwrap_or(
        quote_spanned!(span=> <#held as ::pilaster::__private::Arg<#kind>>::View<'column>),
    )
}

fn extent(param: &Param) -> TokenStream {
    match last_segment(&param.ty).map(|last| &last.arguments) {
        _ if param.has_any_extent() => quote!({ usize::MAX }),
        Some(syn::PathArguments::AngleBracketed(list)) if list.args.len() > 2 => {
            quote::ToTokens::to_token_stream(&list.args[2])
        }
        _ => quote!(1),
    }
}

/// Turns the value of each `return` into packs.
struct Returns;

impl VisitMut for Returns {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        match expr {
            Expr::Closure(_) => {}
            Expr::Return(syn::ExprReturn { expr: Some(value), .. }) => {
                **value = parse_quote!(::pilaster::__private::Packed::packed(#value));
            }
            _ => visit_mut::visit_expr_mut(self, expr),
        }
    }

    fn visit_item_mut(&mut self, _: &mut syn::Item) {}
}

pub fn expand(attribute: TokenStream, original: ItemFn) -> Result<TokenStream> {
    let (places, params): (Vec<_>, Vec<_>) = original
        .sig
        .inputs
        .iter()
        .enumerate()
        .filter_map(|(at, input)| Some((at, special(input)?)))
        .unzip();
    let over = match attribute.to_string().as_str() {
        "" if params.iter().any(|it| matches!(it.role, Role::Both | Role::Edge)) => Over::Edges,
        "" | "columns" => Over::Columns,
        "edges" => Over::Edges,
        _ => {
            return Err(Error::new_spanned(
                attribute,
                "write `#[helper]`, or `#[helper(edges)]` for kernels over edges",
            ));
        }
    };
    let shell = Kernel::new(over, &original, Vec::new(), true);
    let of_one_layer = params.is_empty() || params.iter().any(|it| it.role == Role::Layer);
    let as_packs = |ty: &Type| packed(&shell, ty).filter(|_| of_one_layer);

    // Other parameters become variables of the body, which is where the translation looks for state.
    let (mut function, mut variables, mut taken) =
        (original.clone(), Vec::<Stmt>::new(), Vec::new());
    for (at, input) in
        function.sig.inputs.iter_mut().enumerate().filter(|it| !places.contains(&it.0))
    {
        let FnArg::Typed(syn::PatType { pat, ty, .. }) = input else { continue };
        let name =
            crate::names::bindings(pat).first().map_or(format!("_value{at}"), ToString::to_string);
        // Two names of one spelling may be two variables.
        let is_taken = taken.contains(&name);
        taken.push(name.clone());
        let name = hidden(&if is_taken { format!("_value{at}") } else { name.replace("r#", "") });
        variables.push(match as_packs(ty) {
            Some(packs) => {
                **ty = parse_quote!(impl ::pilaster::__private::Packed<#packs>);
                parse_quote!(let #pat = ::pilaster::__private::Packed::<#packs>::packed(#name);)
            }
            None if last_segment(ty).is_some_and(|it| it.ident == "Pack") => {
                parse_quote!(let #pat: #ty = #name;)
            }
            None => parse_quote!(#[allow(clippy::redundant_locals)] let #pat = #name;),
        });
        **pat = parse_quote!(#name);
    }
    let (mut gives_packs, mut converts) = (false, false);
    if let ReturnType::Type(_, ty) = &mut function.sig.output
        && let Some(packs) = as_packs(ty)
    {
        (**ty, gives_packs) = (packs, true);
        Returns.visit_block_mut(&mut function.block);
        converts = matches!(function.block.stmts.last(), Some(Stmt::Expr(_, None)));
    }
    function.block.stmts.splice(0..0, variables);

    let kernel = Kernel { gives_packs, ..Kernel::new(over, &function, params, true) };
    let body::Translation { code, usages, panels, is_closed, .. } = body::translate(&kernel);
    let (ItemFn { attrs, vis, mut sig, .. }, plain, k) =
        (function.clone(), hidden("_plain"), hidden("_layer"));
    let mut prologue = quote!(let #plain = false;);
    for (&at, param) in places.iter().zip(&kernel.params) {
        let (name, ty, written) = (&param.name, view_type(&kernel, param), &param.ty);
        sig.inputs[at] = parse_quote!(#name: #ty);
        // The type is still named, so that its import counts as used.
        prologue.extend(quote!(let _: ::core::marker::PhantomData<#written>;));
        if param.role == Role::Layer {
            prologue.extend(
                quote!(let #name: ::pilaster::Layer<'column> = #name.into(); let #k = #name;),
            );
        }
    }
    if !places.is_empty() {
        sig.generics.params.insert(0, parse_quote!('column));
    }
    let code =
        if converts { quote!(::pilaster::__private::Packed::packed({ #code })) } else { code };
    let (name, lists) = (&sig.ident, usages.iter().map(body::Usage::mentions));
    let places = &places[..usages.len()];
    // A kernel that passes it a group finds here which members it uses, and any what its recurrence needs.
    let is_asked = panels.is_some() || kernel.params.iter().any(|it| it.may_be_group);
    let (panels, is_closed) = (panels.unwrap_or(quote!(0)), is_closed.unwrap_or(quote!(false)));
    let companion = (is_asked && sig.receiver().is_none()).then(|| {
        quote! {
            #[doc(hidden)]
            #[allow(non_snake_case, dead_code, clippy::module_inception)]
            #vis mod #name {
                pub struct PilasterFacts;
            }

            #[doc(hidden)]
            #[allow(dead_code)]
            impl #name::PilasterFacts {
                pub const PANELS: usize = #panels;

                #[allow(clippy::all, unused_parens)]
                pub const fn is_closed(depth: usize) -> bool {
                    depth < 8 && #is_closed
                }

                pub fn mentions(argument: usize) -> &'static [::pilaster::__private::Mention] {
                    match argument {
                        #(#places => #lists,)*
                        _ => ::pilaster::__private::unmarked::PilasterFacts::mentions(argument),
                    }
                }
            }
        }
    });
    Ok(quote! {
        #(#attrs)*
        #[inline(always)]
        #[allow(clippy::type_complexity, clippy::needless_lifetimes)]
        #vis #sig {
            #prologue
            #code
        }
        #companion
    })
}
