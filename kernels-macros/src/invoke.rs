//! `invoke!` and `calls!`: binding a list of kernel calls, and handing them to the runtime together.

use crate::keywords::ordered;
use crate::names::{bindings, has_macro, identifiers, is_conversion, words};
use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::parse::Parser;
use syn::spanned::Spanned;
use syn::visit::Visit;
use syn::{Error, Expr, Pat, Result, Stmt};

/// `call;`, `let results = call;`, or an `if`, `match` or `for` around such.
struct Statement {
    results: Option<Pat>,
    call: Expr,
}

fn refusal(culprit: impl ToTokens) -> Error {
    let message = "`invoke!` takes calls of kernels, as `kernel(...);` or `let total = kernel(...);`, and `if`, `match` and `for` around them: move this outside";
    Error::new_spanned(culprit, message)
}

fn is_call(expr: &Expr) -> bool {
    matches!(expr, Expr::Call(_) | Expr::MethodCall(_) | Expr::Macro(_))
}

impl Statement {
    fn parse(statement: &Stmt) -> Result<Self> {
        let (results, call) = match statement.clone() {
            Stmt::Expr(call, _) => (None, call),
            Stmt::Macro(syn::StmtMacro { attrs, mac, .. }) => {
                (None, Expr::Macro(syn::ExprMacro { attrs, mac }))
            }
            Stmt::Local(syn::Local {
                pat,
                init: Some(syn::LocalInit { expr, diverge: None, .. }),
                ..
            }) if is_call(&expr) => (Some(pat), *expr),
            _ => return Err(refusal(statement)),
        };
        Ok(Self { results, call })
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
    let statements = parse(&syn::Block::parse_within.parse2(input)?)?;
    let code = sequence(&statements, true)?;
    // Results must outlive the macro. Without any it is a block, which can stand anywhere.
    Ok(if statements.iter().any(|statement| statement.results.is_some()) {
        code
    } else {
        quote!({ #code })
    })
}

/// `calls!`
pub fn compose(input: TokenStream) -> Result<TokenStream> {
    let mut statements = syn::Block::parse_within.parse2(input)?;
    let last =
        match statements.pop_if(|last| matches!(last, Stmt::Expr(call, None) if is_call(call))) {
            Some(Stmt::Expr(call, _)) => enqueued(&call)?,
            _ => quote!(::pilaster::__private::Ticket::ready(())),
        };
    let code = sequence(&parse(&statements)?, false)?;
    Ok(quote!(::pilaster::__private::Composed(move || { #code #last })))
}

fn parse(statements: &[Stmt]) -> Result<Vec<Statement>> {
    statements.iter().map(Statement::parse).collect()
}

fn enqueued(call: &Expr) -> Result<TokenStream> {
    let (span, call) = (call.span(), ordered(call)?);
    Ok(quote_spanned!(span=> ::pilaster::Calls::enqueue(#call)))
}

/// The code for some statements. Unless they are `outermost`, they leave their calls in the queue.
fn sequence(statements: &[Statement], outermost: bool) -> Result<TokenStream> {
    let (mut rest, mut code) = (statements, TokenStream::new());
    while !rest.is_empty() {
        let length =
            (1..rest.len()).find(|&i| rest[..i].iter().any(|earlier| rest[i].waits_for(earlier)));
        let (batch, later) = rest.split_at(length.unwrap_or(rest.len()));
        code.extend(together(batch, outermost || !later.is_empty())?);
        rest = later;
    }
    Ok(code)
}

/// Queues a batch. It runs at the end if it `settles`, or has results.
fn together(batch: &[Statement], settles: bool) -> Result<TokenStream> {
    let (mut queue, mut finish) = (TokenStream::new(), TokenStream::new());
    let (private, mark) = (quote!(::pilaster::__private), Ident::new("mark", Span::mixed_site()));
    for (index, Statement { results, call }) in batch.iter().enumerate() {
        let name = format_ident!("call{index}", span = Span::mixed_site());
        if has_macro(call.to_token_stream()) {
            // It could hide an `await`, at which a borrow can end with nothing dropped.
            queue.extend(quote!(#private::settle_borrowers();));
        }
        if !is_call(call) {
            queue.extend(chosen(call)?);
            continue;
        } else if results.is_none() && !settles {
            let call = enqueued(call)?;
            queue.extend(quote!(let _: #private::Ticket<_> = #call;));
            continue;
        } else {
            let (span, call) = (call.span(), ordered(call)?);
            let held = quote_spanned!(span=> ::pilaster::__private::Statement(#call).hold());
            queue.extend(quote! {
                let mut #name = { #[allow(unused_imports)] use ::pilaster::__private::Several as _; #held };
                #name.queue();
            });
        }
        let results = results.as_ref().map_or(quote!(_), ToTokens::to_token_stream);
        finish.extend(quote!(let #results = #name.output(); ::core::mem::drop(#name);));
    }
    Ok(match settles {
        true => quote!(let #mark = #private::Mark::here(); #queue #private::finish(#mark); #finish),
        false => quote!(#queue #finish),
    })
}

/// The code for a statement that chooses calls.
fn chosen(expr: &Expr) -> Result<TokenStream> {
    let block =
        |block: &syn::Block| sequence(&parse(&block.stmts)?, false).map(|code| quote!({ #code }));
    Ok(match expr {
        Expr::Block(inner) if inner.label.is_none() => block(&inner.block)?,
        Expr::ForLoop(syn::ExprForLoop { attrs, pat, expr: list, body, label: None, .. }) => {
            let body = block(body)?;
            quote!(#(#attrs)* for #pat in #list #body)
        }
        Expr::If(syn::ExprIf { attrs, cond, then_branch, else_branch, .. }) => {
            let other =
                else_branch.iter().map(|(_, other)| chosen(other)).collect::<Result<Vec<_>>>()?;
            let then = block(then_branch)?;
            quote!(#(#attrs)* if #cond #then #(else #other)*)
        }
        Expr::Match(syn::ExprMatch { attrs, expr: subject, arms, .. }) => {
            let arm = |syn::Arm { pat, body, .. }: &syn::Arm| {
                let body = chosen(body)?;
                Ok(quote!(#pat => { #body }))
            };
            let arms = arms.iter().map(arm).collect::<Result<Vec<_>>>()?;
            quote!(#(#attrs)* match #subject { #(#arms)* })
        }
        call if is_call(call) => {
            sequence(&[Statement { results: None, call: call.clone() }], false)?
        }
        other => return Err(refusal(other)),
    })
}
