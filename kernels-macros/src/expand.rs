//! The code that a kernel becomes: a function that binds whole fields, around the body for one call.

use crate::ast::{Kernel, Over, Param, Role, spelled};
use crate::body::{Translation, hidden};
use crate::names::{has_macro, identifiers};
use crate::{body, keywords, valid};
use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::visit_mut::VisitMut;
use syn::{GenericParam, ItemFn, Type, parse_quote};

pub fn kernel(attribute: TokenStream, function: &ItemFn) -> TokenStream {
    let kernel = match Kernel::parse(attribute, function)
        .and_then(|kernel| valid::check(&kernel).map(|()| kernel))
    {
        Ok(kernel) => kernel,
        Err(error) => return error.into_compile_error(),
    };
    expand(&kernel, body::translate(&kernel))
}

/// The type with `'uniform` on each of its references.
pub fn with_lifetime(ty: &Type) -> Type {
    struct Name;
    impl VisitMut for Name {
        fn visit_type_reference_mut(&mut self, reference: &mut syn::TypeReference) {
            reference.lifetime.get_or_insert(parse_quote!('uniform));
            self.visit_type_mut(&mut reference.elem);
        }
        fn visit_parenthesized_generic_arguments_mut(
            &mut self,
            _: &mut syn::ParenthesizedGenericArguments,
        ) {
        }
        fn visit_type_fn_ptr_mut(&mut self, _: &mut syn::TypeFnPtr) {}
    }
    let mut ty = ty.clone();
    Name.visit_type_mut(&mut ty);
    ty
}

/// The type parameter for a field or bundle of a kernel over unknowns.
fn vector_type(kernel: &Kernel, param: &Param) -> Ident {
    format_ident!(
        "Vector{}",
        kernel.params.iter().take_while(|it| !std::ptr::eq(*it, param)).count()
    )
}

/// What the caller passes.
fn passed_type(kernel: &Kernel, param: &Param) -> TokenStream {
    let given = required_type(kernel, param);
    if param.optional { quote!(::core::option::Option<#given>) } else { given }
}

/// The same, without any `Option`.
fn required_type(kernel: &Kernel, param: &Param) -> TokenStream {
    let field = match (kernel.over, param.role) {
        (_, Role::Uniform) => return with_lifetime(&param.ty).into_token_stream(),
        (_, Role::PerLayer) => {
            let row = param.arguments.first().cloned().unwrap_or_else(|| parse_quote!(f64));
            return quote!(&::pilaster::Profile<#row>);
        }
        (Over::Unknowns, _) => vector_type(kernel, param).into_token_stream(),
        _ if param.may_be_group => {
            let (subject, number) = (&param.arguments[0], param.number());
            quote!(<#subject as ::pilaster::__private::Subject<#number>>::Passed)
        }
        _ => {
            let (space, number) = (&param.arguments[0], param.number());
            quote!(::pilaster::Field<#space, #number>)
        }
    };
    let fields = param.array.as_ref().map_or(field.clone(), |length| quote!([#field; #length]));
    let mutability = param.role.is_written().then(|| quote!(mut));
    let lent = quote_spanned!(param.ty.span()=> &#mutability #fields);
    if param.has_any_extent() { quote!((#lent, usize)) } else { lent }
}

/// What the loop holds.
pub fn held_type(kernel: &Kernel, param: &Param) -> TokenStream {
    let (ty, span, number) = (with_lifetime(&param.ty), param.ty.span(), param.number());
    let each = |mode| quote_spanned!(span=> ::pilaster::__private::Each<#number, ::pilaster::dsl::mode::#mode>);
    match (kernel.over, param.role) {
        _ if param.may_be_group => {
            let (subject, taking) = (&param.arguments[0], kernel.taking(param));
            let held =
                quote_spanned!(span=> <#subject as ::pilaster::__private::Taken<#taking>>::Arg);
            if param.optional { quote!(::core::option::Option<#held>) } else { held }
        }
        (_, Role::Uniform) => quote_spanned!(span=> ::pilaster::__private::Uniform<#ty>),
        (_, Role::Column) => quote!(::pilaster::__private::Here<::pilaster::__private::Columns>),
        (_, Role::Edge) => quote!(::pilaster::__private::Here<::pilaster::__private::Edges>),
        (Over::Unknowns, Role::Read) => each(quote!(Reading)),
        (Over::Unknowns, Role::Write) => each(quote!(Writing)),
        (Over::Unknowns, Role::ReadWrite | Role::Inc) => each(quote!(Updating)),
        _ => ty.into_token_stream(),
    }
}

pub fn generic_name(param: &GenericParam) -> TokenStream {
    match param {
        GenericParam::Type(param) => param.ident.to_token_stream(),
        GenericParam::Const(param) => param.ident.to_token_stream(),
        GenericParam::Lifetime(param) => param.lifetime.to_token_stream(),
    }
}

/// The generics of the outer function, and those of the body.
pub fn generics(kernel: &Kernel) -> (Vec<GenericParam>, Vec<GenericParam>) {
    let borrows = kernel
        .params
        .iter()
        .any(|param| with_lifetime(&param.ty).to_token_stream().to_string().contains("'uniform"));
    let declared = kernel.function.sig.generics.params.iter().cloned();
    let mut outer: Vec<GenericParam> =
        borrows.then(|| parse_quote!('uniform)).into_iter().chain(declared).collect();
    let mut inner = outer.clone();
    if kernel.over == Over::Unknowns {
        for param in kernel.params.iter().filter(|param| param.role.is_field()) {
            let (vector, space, number) =
                (vector_type(kernel, param), &param.arguments[0], param.number());
            // One loop then serves every space.
            inner.retain(|generic| {
                generic_name(generic).to_string() != space.to_token_stream().to_string()
            });
            outer.push(parse_quote!(#vector: ::pilaster::Vector<Shape = #space, Number = #number>));
        }
    }
    (outer, inner)
}

fn expand(
    kernel: &Kernel,
    Translation { code, usages, panels, speculates, .. }: Translation,
) -> TokenStream {
    let ItemFn { attrs, vis, sig, .. } = kernel.function;
    let (name, over, private) = (&sig.ident, kernel.over, quote!(::pilaster::__private));
    let kind = kernel.kind();
    let (outer, inner) = generics(kernel);
    let (outer_names, inner_names): (Vec<_>, Vec<_>) =
        (outer.iter().map(generic_name).collect(), inner.iter().map(generic_name).collect());
    let markers = inner.iter().map(|param| match param {
        GenericParam::Type(syn::TypeParam { ident, .. }) => quote!(fn(&#ident)),
        GenericParam::Lifetime(_) => quote!(&'uniform ()),
        GenericParam::Const(_) => quote!(()),
    });
    let inputs = kernel.params.iter().filter(|param| param.role.is_passed()).map(|param| {
        let (name, ty) = (&param.name, passed_type(kernel, param));
        quote!(#name: #ty)
    });

    let [binding, arguments, call] = ["binding", "arguments", "call"].map(hidden);
    let types = kernel.params.iter().map(|param| held_type(kernel, param));
    let values = kernel.params.iter().enumerate().map(|(index, param)| {
        let (name, usage) = (&param.name, usages.get(index).cloned().unwrap_or_default().tokens(param));
        let given = if param.role.is_passed() { quote!(#name) } else { quote!(()) };
        let (uses, subject, taking) = (quote!(#private::Binding::argument(&mut #binding, #usage)), param.arguments.first(), kernel.taking(param));
        let take = quote!(<#subject as #private::Take<#taking, _>>::take);
        match (param.may_be_group, param.optional) {
            (true, true) => quote!(match #uses { #call => #call.optional(#given).map(|#name| #take(#name, #call)) }),
            (true, false) => quote!(#take(#given, #uses)),
            _ => quote!(#private::Supply::supply(#given, #uses)),
        }
    });
    let views = kernel.params.iter().enumerate().map(|(index, Param { name, ty, .. })| {
        let index = syn::Index { index: index as u32, span: ty.span() };
        let [arguments, call] = [&arguments, &call]
            .map(|it| Ident::new(&it.to_string(), it.span().located_at(ty.span())));
        let is_set_first = usages.get(index.index as usize).is_some_and(|it| it.is_set_first);
        let plain = hidden("_plain");
        let call = if is_set_first { quote!(&#call.clearing(#plain)) } else { quote!(#call) };
        let view =
            quote_spanned!(ty.span()=> ::pilaster::__private::Arg::view(&#arguments.#index, #call));
        quote!(let #name = #view;)
    });
    let totals = kernel.params.iter().filter(|param| param.role.is_reduction()).enumerate();
    let results: Vec<_> = totals
        .map(
            |(i, param)| {
                if param.role == Role::Min { quote!(-totals[#i]) } else { quote!(totals[#i]) }
            },
        )
        .collect();
    let floats = results.iter().map(|_| quote!(f64));
    let (output, result) = match &results[..] {
        [one] => (quote!(f64), one.clone()),
        _ => (quote!((#(#floats,)*)), quote!((#(#results,)*))),
    };
    // Types that were replaced are still named, so that their imports count as used.
    let replaced = kernel.params.iter().filter(|param| {
        over == Over::Unknowns && param.role.is_field()
            || matches!(param.role, Role::Column | Role::Edge)
    });
    let mentions = replaced.map(|param| &param.ty);
    let (label, plain) = (name.to_string(), hidden("_plain"));
    let (declaration, owns, is_owner) = (declaration(kernel), owns(kernel), hidden("owns"));
    let passed = kernel.params.iter().filter(|param| param.role.is_passed());
    let names = keywords::listed(passed.map(|param| &param.name).collect());
    let panels = panels.unwrap_or(quote!(0));
    // Only a crate that calls it compiles it, and if it is generic, only once.
    let inline = if outer.iter().all(|it| matches!(it, GenericParam::Lifetime(_))) {
        quote!(#[inline])
    } else {
        quote!(#[inline(never)])
    };
    let inline = Some(inline).filter(|_| !attrs.iter().any(|it| it.path().is_ident("inline")));
    let specialised = kernel.specialised;
    let (coloured, colour) = (kernel.coloured, Vec::from_iter(kernel.colour().map(|it| &it.name)));
    let chosen = colour.first().map_or(quote!(None), |colour| quote!(Some(#colour)));
    quote! {
        #(#attrs)*
        #inline
        #[doc = #declaration]
        #[allow(clippy::too_many_arguments, clippy::type_complexity)]
        #vis fn #name<#(#outer),*>(#(#inputs),*) -> impl ::pilaster::Launch<Output = #output> + #private::Named<Names = #names> + use<#(#outer_names),*> {
            struct KernelBody<#(#inner),*>(::core::marker::PhantomData<(#(#markers,)*)>);
            impl<#(#inner),*> KernelBody<#(#inner_names),*> {
                ::pilaster::__variants!(#specialised);
            }
            impl<#(#inner),*> #private::Body for KernelBody<#(#inner_names),*> {
                type Kind = #kind;
                type Arguments = (#(#types,)*);
                type Names = #names;
                type Output = #output;
                const NAME: &'static str = #label;
                const VARIANTS: #private::Variants<Self::Arguments> = Self::LOOPS;
                #[allow(clippy::all, unused_parens)]
                const PANELS: usize = #panels;
                const COLOURED: bool = #coloured;
                const SPECULATES: bool = #speculates;
                #[inline(always)]
                fn call(#arguments: &Self::Arguments, #call: &#private::Current<'_, #kind>, #plain: bool) {
                    #(#views)*
                    #(let _ = #colour;)*
                    #code
                }
                #[allow(clippy::unused_unit, unused_variables)]
                fn output(totals: &[f64]) -> #output {
                    #result
                }
            }
            #(let _: ::core::marker::PhantomData<#mentions>;)*
            let #is_owner = { #[allow(unused_imports)] use #private::Otherwise as _; #owns };
            let mut #binding = #private::Binding::new(#coloured);
            let #arguments: <KernelBody<#(#inner_names),*> as #private::Body>::Arguments = (#(#values,)*);
            #private::Call::<KernelBody<#(#inner_names),*>>::new(#binding, #arguments, ::core::option::Option::#chosen, #is_owner)
        }
    }
}

/// An expression by which the compiler shows that no value which it is passed holds a reference.
fn owns(kernel: &Kernel) -> TokenStream {
    let private = quote!(::pilaster::__private);
    let each = |Param { name, ty, .. }: &Param| {
        let tokens = with_lifetime(ty).into_token_stream();
        let names = identifiers(tokens.clone());
        let generics = kernel.function.sig.generics.type_params().map(|it| &it.ident);
        let generics = Vec::from_iter(generics.filter(|it| names.contains(it)));
        if names.iter().any(|it| it == "uniform") || has_macro(tokens) {
            quote!(false)
        } else if generics.is_empty() {
            quote!(#private::is_owned(&#name))
        } else {
            // A type that is built from numbers alone has no lifetime to hold a reference by.
            quote!(#(#private::Probe(&::core::marker::PhantomData::<#generics>).is_number())&&*)
        }
    };
    let tests = kernel.params.iter().filter(|param| param.role == Role::Uniform).map(each);
    quote!(true #(& (#tests))*)
}

/// The signature as the author wrote it, for the docs.
fn declaration(kernel: &Kernel) -> String {
    let over = match kernel.over {
        Over::Columns if kernel.coloured => "the columns of one colour",
        Over::Columns => "columns",
        Over::Edges => "edges",
        Over::Unknowns => "unknowns",
    };
    let each = |param: &Param| format!("`{}: {}`", param.name, spelled(&param.ty));
    format!(
        "\nA kernel over {over}, of {}.",
        kernel.params.iter().map(each).collect::<Vec<_>>().join(", ")
    )
}
