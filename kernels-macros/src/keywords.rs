//! Calls that name their arguments, as Fortran's do: `diffuse(y, rate = 0.1, x = &x)`.

use crate::body::hidden;
use crate::names::{bare, name_of};
use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::spanned::Spanned;
use syn::{Error, Expr, Result};

/// The type that stands for a name: its FNV-1a hash.
pub fn hashed(name: &Ident) -> TokenStream {
    let step = |hash: u64, byte: u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    let hash = name.unraw().to_string().bytes().fold(0xcbf2_9ce4_8422_2325, step);
    quote_spanned!(name.span()=> ::pilaster::__private::Name::<#hash>)
}

fn keyword(argument: &Expr) -> Option<(&Ident, &Expr)> {
    let Expr::Assign(assign) = argument else { return None };
    Some((name_of(&assign.left)?, &assign.right))
}

/// The same call, with any named arguments in their places.
pub fn ordered(expr: &Expr) -> Result<TokenStream> {
    let call = match expr {
        Expr::MethodCall(call) if matches!(&*call.receiver, Expr::Call(_)) => {
            let receiver = Box::new(Expr::Verbatim(ordered(&call.receiver)?));
            return Ok(syn::ExprMethodCall { receiver, ..call.clone() }.into_token_stream());
        }
        Expr::Call(call) if call.args.iter().any(|argument| keyword(argument).is_some()) => call,
        _ => return Ok(expr.to_token_stream()),
    };
    let [kernel, names, given] = ["kernel", "names", "given"].map(hidden);
    let (mut steps, mut list, mut arguments) = (TokenStream::new(), quote!(()), Vec::new());
    let (mut rest, mut left, mut seen) = (quote!(#names), quote!(#names), Vec::new());
    for (index, argument) in call.args.iter().enumerate() {
        let (variable, span) = (hidden(&format!("argument{index}")), argument.span());
        let (name, value) =
            keyword(argument).map_or((None, argument), |(name, value)| (Some(name), value));
        let is_place = matches!(bare(value), Expr::Path(_) | Expr::Field(_));
        let value = if is_place { quote_spanned!(span=> #value.__pass()) } else { quote!(#value) };
        steps.extend(quote!(let #variable = #value;));
        match name {
            Some(name) if seen.contains(&name) => {
                return Err(Error::new_spanned(name, format!("`{name}` is given twice")));
            }
            Some(name) => {
                let hash = hashed(name);
                steps.extend(
                    quote_spanned!(name.span()=> ::pilaster::__private::listed(&#left, #hash);),
                );
                list = quote!((#hash, Some(#variable), #list));
                arguments.push(quote_spanned!(call.func.span()=> ::pilaster::__private::pick(&mut #given, #rest.0)));
                seen.push(name);
            }
            None if seen.is_empty() => {
                arguments.push(quote!(#variable));
                left = quote!((#rest).1);
            }
            None => {
                return Err(Error::new_spanned(
                    argument,
                    "name this argument too, or put it before those with names",
                ));
            }
        }
        rest = quote!((#rest.1));
    }
    let (function, blanks) = (&call.func, call.args.iter().map(|_| quote!(_)));
    let names_of = quote_spanned!(function.span()=> ::pilaster::__private::names_of(&#kernel, ::core::marker::PhantomData::<(#(#blanks,)*)>));
    Ok(quote!({
        #[allow(unused_imports)]
        use ::pilaster::__private::{Copied as _, Relend as _};
        let #kernel = #function;
        let #names = #names_of;
        #steps
        let mut #given = #list;
        #kernel(#(#arguments),*)
    }))
}

/// The type that lists a kernel's names. No more than 24 arguments can be named.
pub fn listed(names: Vec<&proc_macro2::Ident>) -> TokenStream {
    names.into_iter().take(24).map(hashed).rfold(quote!(()), |rest, name| quote!((#name, #rest)))
}
