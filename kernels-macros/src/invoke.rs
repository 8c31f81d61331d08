//! `invoke!`: binding a list of kernel calls, and handing them to the runtime together.

use crate::names::{bindings, identifiers, is_conversion, words};
use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::parse::Parser;
use syn::spanned::Spanned;
use syn::visit::Visit;
use syn::{Error, Expr, Pat, Result, Stmt};

/// `call;` or `let results = call;`.
struct Statement {
    results: Option<Pat>,
    call: Expr,
}

impl Statement {
    fn parse(statement: Stmt) -> Result<Self> {
        let refusal = Error::new_spanned(
            &statement,
            "`invoke!` takes calls of kernels, as `kernel(...);` or `let total = kernel(...);`: move this outside, around the `invoke!` if it is a loop or an `if`",
        );
        let (results, call) = match statement {
            Stmt::Expr(call, _) => (None, call),
            Stmt::Macro(syn::StmtMacro { attrs, mac, .. }) => {
                (None, Expr::Macro(syn::ExprMacro { attrs, mac }))
            }
            Stmt::Local(syn::Local {
                pat,
                init: Some(syn::LocalInit { expr, diverge: None, .. }),
                ..
            }) => (Some(pat), *expr),
            _ => return Err(refusal),
        };
        if matches!(call, Expr::Call(_) | Expr::MethodCall(_) | Expr::Macro(_)) {
            Ok(Self { results, call })
        } else {
            Err(refusal)
        }
    }

    fn arguments(&self) -> Vec<&Expr> {
        let (mut call, mut arguments) = (&self.call, Vec::new());
        while let Expr::MethodCall(method) = call {
            arguments.extend(&method.args);
            call = &method.receiver;
        }
        if let Expr::Call(call) = call {
            arguments.extend(&call.args);
        }
        arguments
    }

    /// Whether an earlier statement must have run before its arguments are worked out, in a way
    /// that the runtime could not notice. It runs waiting calls by itself at any look at a field.
    fn waits_for(&self, earlier: &Self) -> bool {
        struct Calls(Vec<Ident>);
        impl Visit<'_> for Calls {
            fn visit_expr(&mut self, expr: &Expr) {
                match expr {
                    Expr::Call(call) if is_conversion(call) => syn::visit::visit_expr(self, expr),
                    Expr::Call(_) | Expr::MethodCall(_) | Expr::Macro(_) => {
                        self.0.extend(identifiers(expr.to_token_stream()))
                    }
                    _ => syn::visit::visit_expr(self, expr),
                }
            }
        }
        // A kernel can change an atomic that it is lent.
        let mut calls = Calls(Vec::new());
        self.arguments().into_iter().for_each(|argument| calls.visit_expr(argument));
        let passed: Vec<_> = earlier
            .arguments()
            .into_iter()
            .flat_map(|argument| identifiers(argument.to_token_stream()))
            .collect();
        let results: Vec<_> = earlier.results.iter().flat_map(bindings).collect();
        calls.0.iter().any(|name| passed.contains(name))
            || words(self.call.to_token_stream())
                .iter()
                .any(|word| word == "await" || results.iter().any(|name| name.unraw() == word))
    }
}

pub fn expand(input: TokenStream) -> Result<TokenStream> {
    let statements = syn::Block::parse_within.parse2(input)?;
    let statements = statements.into_iter().map(Statement::parse).collect::<Result<Vec<_>>>()?;
    let (mut rest, mut code) = (&statements[..], TokenStream::new());
    while !rest.is_empty() {
        let length =
            (1..rest.len()).find(|&i| rest[..i].iter().any(|earlier| rest[i].waits_for(earlier)));
        let (batch, later) = rest.split_at(length.unwrap_or(rest.len()));
        code.extend(run_together(batch));
        rest = later;
    }
    // Results must outlive the macro. Without any it is a block, which can stand anywhere.
    Ok(if statements.iter().any(|statement| statement.results.is_some()) {
        code
    } else {
        quote!({ #code })
    })
}

fn run_together(batch: &[Statement]) -> TokenStream {
    let names: Vec<_> =
        (0..batch.len()).map(|i| format_ident!("call{i}", span = Span::mixed_site())).collect();
    let calls = batch.iter().map(
        |Statement { call, .. }| quote_spanned!(call.span()=> ::pilaster::__private::Queued::new(#call)),
    );
    let results = batch
        .iter()
        .map(|statement| statement.results.as_ref().map_or(quote!(_), ToTokens::to_token_stream));
    quote! {
        #(let mut #names = #calls; #names.queue();)*
        #(let #results = #names.output(); ::core::mem::drop(#names);)*
    }
}
