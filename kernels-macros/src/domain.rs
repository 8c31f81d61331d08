//! `#[kernel(domain)]`: a plain function of whole arrays, called for a batch of columns.

use crate::ast::{Kernel, Over, Param, Role, last_segment};
use crate::expand::{generics, with_lifetime};
use crate::{keywords, valid};
use proc_macro2::{Ident, Span, TokenStream};
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{ItemFn, Result};

fn is_batch(param: &Param) -> bool {
    last_segment(&param.ty).is_some_and(|it| it.ident == "Batch")
}

fn check(kernel: &Kernel) -> Result<()> {
    valid::check_function(&kernel.function.sig)?;
    for param in &kernel.params {
        let is_array = matches!(param.role, Role::Read | Role::Write | Role::ReadWrite)
            && !(param.is_in_place() || param.arguments.is_empty() || param.array.is_some());
        if param.role == Role::Uniform {
            valid::check_uniform(param)?;
        } else if !is_array {
            return valid::refuse(
                &param.ty,
                "a kernel over the domain takes single fields as `Read<Space>`, `Write` or `ReadWrite`, a `Batch`, and plain values",
            );
        }
    }
    let has = |wanted: fn(&Param) -> bool| kernel.params.iter().any(wanted);
    if !has(|it| it.role.is_written()) || !has(|it| it.role.is_field() && !it.optional) {
        return valid::refuse(
            &kernel.function.sig.ident,
            "a kernel over the domain needs a field that it changes, and one that is not optional",
        );
    }
    Ok(())
}

pub fn kernel(attribute: TokenStream, function: &ItemFn) -> Result<TokenStream> {
    let order = match attribute.to_string().replace(' ', "").as_str() {
        "domain" => quote!(LayersFirst),
        "domain,columns_first" => quote!(ColumnsFirst),
        _ => {
            return valid::refuse(
                attribute,
                "write `#[kernel(domain)]` for arrays x(k, column), or `#[kernel(domain, columns_first)]` for x(column, k)",
            );
        }
    };
    let params = function.sig.inputs.iter().map(Param::parse).collect::<Result<_>>()?;
    let kernel = Kernel::new(Over::Columns, function, params, false);
    check(&kernel)?;
    let (ItemFn { attrs, vis, sig, block, .. }, private) =
        (function, quote!(::pilaster::__private));
    let [batch, arrays] = ["batch", "arrays"].map(|name| Ident::new(name, Span::mixed_site()));
    let (mut inputs, mut slots, mut views) = (Vec::new(), Vec::new(), Vec::new());
    for param @ Param { name, ty, inner, role, .. } in &kernel.params {
        if is_batch(param) {
            views.push(quote!(let #name: #ty = #batch;));
            continue;
        } else if *role == Role::Uniform {
            let ty = with_lifetime(ty);
            inputs.push(quote!(#name: #ty));
            continue;
        }
        let (space, number, label) = (&param.arguments[0], param.number(), name.to_string());
        let mutability = role.is_written().then(|| quote!(mut));
        let lent = quote!(&#mutability ::pilaster::Field<#space, #number>);
        let values = quote!(#arrays.next::<#number>().map(|values| &#mutability *values));
        let (lent, given, values) = match param.optional {
            true => (quote!(::core::option::Option<#lent>), quote!(#name.as_deref()), values),
            false => (lent, quote!(Some(&*#name)), quote!(#values.unwrap_or_default())),
        };
        inputs.push(quote!(#name: #lent));
        slots.push(quote_spanned!(ty.span()=> <#inner as #private::Whole>::slot(#label, #given)));
        views.push(quote!(let #name = #values;));
    }
    let passed = kernel.params.iter().filter(|param| !is_batch(param));
    let names = keywords::listed(passed.map(|param| &param.name).collect());
    let (name, label, (outer, _)) = (&sig.ident, sig.ident.to_string(), generics(&kernel));
    let captured = outer.iter().map(crate::expand::generic_name);
    Ok(quote! {
        #(#attrs)*
        #[allow(clippy::too_many_arguments, clippy::type_complexity)]
        #vis fn #name<#(#outer),*>(#(#inputs),*)
            -> ::pilaster::dsl::DomainCall<impl #private::Routine + use<#(#captured),*>, #names>
        {
            let #arrays = ::std::vec![#(#slots),*];
            ::pilaster::dsl::DomainCall::new(#label, ::pilaster::Order::#order, #arrays, move |#batch, mut #arrays| {
                let _ = #batch;
                #(#views)*
                #block
            })
        }
    })
}
