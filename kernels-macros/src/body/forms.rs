//! What the form of an expression shows, whatever its names stand for.

use super::prepare::macro_of;
use super::values::{is_arithmetic, is_named_list, is_primitive};
use crate::names::{bare, contains, is_among, is_conversion, may_jump};
use quote::ToTokens;
use syn::visit::{self, Visit};
use syn::{Block, Expr, Lifetime, Pat, Stmt, UnOp};

/// The tail of a block, or the expression itself.
pub(super) fn tail(expr: &Expr) -> Option<&Expr> {
    match bare(expr) {
        Expr::Block(inner) if inner.label.is_none() => tail_of(&inner.block),
        other => Some(other),
    }
}

pub(super) fn tail_of(block: &Block) -> Option<&Expr> {
    if let Some(Stmt::Expr(last, None)) = block.stmts.last() { tail(last) } else { None }
}

/// Whether the compiler sees that it never ends.
pub(super) fn never_ends(expr: &Expr) -> bool {
    match bare(expr) {
        Expr::Break(_) | Expr::Continue(_) | Expr::Return(_) => true,
        Expr::Block(inner) => inner.label.is_none() && block_never_ends(&inner.block),
        Expr::If(it) => {
            block_never_ends(&it.then_branch)
                && it.else_branch.as_ref().is_some_and(|it| never_ends(&it.1))
        }
        Expr::Match(choice) => choice.arms.iter().all(|arm| never_ends(&arm.body)),
        Expr::Loop(each) => !breaks(&each.body, each.label.as_ref().map(|it| &it.name), true),
        Expr::Call(call) => macro_of(call)
            .and_then(|it| it.path.get_ident())
            .is_some_and(|name| is_among(name, "panic unreachable")),
        _ => false,
    }
}

pub(super) fn block_never_ends(block: &Block) -> bool {
    block.stmts.iter().any(|it| matches!(it, Stmt::Expr(expr, _) if never_ends(expr)))
}

/// Whether a body may `break` the loop that has this label, which may be the `innermost`.
fn breaks(body: &Block, label: Option<&Lifetime>, is_innermost: bool) -> bool {
    struct Search<'l>(Option<&'l Lifetime>, bool, bool);
    impl Visit<'_> for Search<'_> {
        fn visit_expr(&mut self, expr: &Expr) {
            let is_innermost = self.1;
            match expr {
                Expr::Break(it) => {
                    self.2 |= it.label.as_ref().map_or(self.1, |it| Some(it) == self.0)
                }
                Expr::Loop(_) | Expr::While(_) | Expr::ForLoop(_) => self.1 = false,
                _ => {}
            }
            visit::visit_expr(self, expr);
            self.1 = is_innermost;
        }
    }
    let mut search = Search(label, is_innermost, false);
    search.visit_block(body);
    search.2
}

/// The pattern of a `match` arm, and its guard.
pub(super) fn guarded(arm: &syn::Arm) -> (&Pat, Option<&Expr>) {
    if let Pat::Guard(it) = &arm.pat { (&it.pat, Some(&it.guard)) } else { (&arm.pat, None) }
}

/// The closure of `Face::SIDES.map(|side| ...)`, which is called where it stands.
pub(super) fn called_at_once(call: &syn::ExprMethodCall) -> Option<&syn::ExprClosure> {
    let Some(Expr::Closure(closure)) = call.args.first() else { return None };
    let is_map = call.method == "map" && is_named_list(&call.receiver) && closure.capture.is_none();
    (is_map && !may_jump(closure.to_token_stream())).then_some(closure)
}

pub(super) fn is_assertion(call: &syn::Macro) -> bool {
    call.path.get_ident().is_some_and(|it| is_among(it, "assert debug_assert"))
}

/// Whether it runs no code that the macro cannot see.
pub(super) fn is_visible(expr: &Expr) -> bool {
    !contains(expr, |it| match it {
        Expr::Call(call) => !is_conversion(call),
        Expr::MethodCall(call) => {
            !is_arithmetic(&call.method) && !is_among(&call.method, "index layer_count")
        }
        Expr::Macro(_) | Expr::Closure(_) | Expr::Struct(_) | Expr::Reference(_) => true,
        _ => false,
    })
}

/// Whether its form shows that it is made of numbers or `bool`s, which can be copied.
pub(super) fn is_evident(expr: &Expr) -> bool {
    match bare(expr) {
        Expr::Lit(it) => {
            matches!(it.lit, syn::Lit::Int(_) | syn::Lit::Float(_) | syn::Lit::Bool(_))
        }
        Expr::Binary(_) | Expr::Unary(syn::ExprUnary { op: UnOp::Neg(_), .. }) => true,
        Expr::Cast(cast) => is_primitive(&cast.ty),
        Expr::Path(_) => is_named_list(expr),
        Expr::Tuple(list) => !list.elems.is_empty() && list.elems.iter().all(is_evident),
        Expr::Array(list) => list.elems.iter().any(is_evident),
        _ => false,
    }
}
