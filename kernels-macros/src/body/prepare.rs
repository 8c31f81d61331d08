//! Putting a body into the form that the later stages read.

use super::values::is_layers_call;
use crate::ast::{Kernel, Over};
use crate::names::may_jump;
use proc_macro2::Literal;
use quote::{ToTokens, quote};
use syn::punctuated::Punctuated;
use syn::visit_mut::{self, VisitMut};
use syn::{Expr, ExprCall, ExprMacro, Macro, Stmt, Token, parse_quote};

pub(super) fn prepared(kernel: &Kernel) -> syn::Block {
    let mut block = (*kernel.function.block).clone();
    Prepare { in_layers: kernel.over == Over::Unknowns || kernel.is_helper }
        .visit_block_mut(&mut block);
    block
}

struct Prepare {
    in_layers: bool,
}

impl VisitMut for Prepare {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        if let Some(replacement) =
            self.in_layers.then(|| unrolled(expr)).flatten().or_else(|| opened(expr))
        {
            *expr = replacement;
        }
        let outer = self.in_layers;
        self.in_layers |= matches!(expr, Expr::ForLoop(each) if is_layers_call(&each.expr));
        match expr {
            Expr::Call(call) if macro_of(call).is_some() => {
                call.args.iter_mut().for_each(|argument| self.visit_expr_mut(argument));
            }
            _ => visit_mut::visit_expr_mut(self, expr),
        }
        self.in_layers = outer;
    }

    fn visit_stmt_mut(&mut self, statement: &mut Stmt) {
        if let Stmt::Macro(syn::StmtMacro { attrs, mac, semi_token }) = statement.clone() {
            *statement = Stmt::Expr(Expr::Macro(ExprMacro { attrs, mac }), semi_token);
        }
        visit_mut::visit_stmt_mut(self, statement);
    }

    fn visit_item_mut(&mut self, _: &mut syn::Item) {}
}

/// A loop over a short range of literals, written out. The compiler vectorises a layer loop well
/// only if its body is straight.
fn unrolled(expr: &Expr) -> Option<Expr> {
    let literal = |bound: &Option<Box<Expr>>| match bound.as_deref()? {
        Expr::Lit(syn::ExprLit { lit: syn::Lit::Int(int), .. }) if int.suffix().is_empty() => {
            int.base10_parse::<usize>().ok()
        }
        _ => None,
    };
    let Expr::ForLoop(syn::ExprForLoop { attrs, pat, expr: list, body, label: None, .. }) = expr
    else {
        return None;
    };
    let Expr::Range(syn::ExprRange { start, limits: syn::RangeLimits::HalfOpen(_), end, .. }) =
        &**list
    else {
        return None;
    };
    let (numbers, statements) = (literal(start)?..literal(end)?, &body.stmts);
    let is_short =
        attrs.is_empty() && (1..=16).contains(&numbers.len()) && !may_jump(quote!(#body));
    let passes =
        numbers.map(Literal::usize_unsuffixed).map(|i| quote!({ let #pat = #i; #(#statements)* }));
    is_short.then(|| parse_quote!({ #(#passes)* }))
}

/// A macro that takes a list of expressions, as `assert!` does, as a call of that macro.
fn opened(expr: &Expr) -> Option<Expr> {
    let Expr::Macro(call) = expr else { return None };
    let mut args =
        call.mac.parse_body_with(Punctuated::<Expr, Token![,]>::parse_terminated).ok()?;
    // The message would otherwise quote the rewritten condition.
    if args.len() == 1 && ["assert", "debug_assert"].iter().any(|it| call.mac.path.is_ident(it)) {
        let condition = args[0].to_token_stream().to_string();
        args.extend::<[Expr; 2]>([parse_quote!("assertion failed: {}"), parse_quote!(#condition)]);
    }
    let func = Box::new(expr.clone());
    Some(Expr::Call(ExprCall { attrs: Vec::new(), func, paren_token: Default::default(), args }))
}

/// The macro, if the call stands for one.
pub(super) fn macro_of(call: &ExprCall) -> Option<&Macro> {
    if let Expr::Macro(func) = &*call.func { Some(&func.mac) } else { None }
}

/// Turns such a call back into its macro.
pub(super) fn closed(call: &ExprCall) -> Option<Expr> {
    let Expr::Macro(mut func) = (*call.func).clone() else { return None };
    func.mac.tokens = call.args.to_token_stream();
    Some(Expr::Macro(func))
}
