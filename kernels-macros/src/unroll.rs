//! Unrolling short loops. The compiler vectorises a layer loop well only if its body is straight.

use quote::ToTokens;
use syn::visit::Visit;
use syn::{Expr, ExprForLoop, ExprMethodCall, Lit, parse_quote};

/// The items of `Face::SIDES`, `Face::ALL`, `Bank::BOTH`, or of a short range of literals.
fn items(list: &Expr, ranges: bool) -> Option<Vec<Expr>> {
    let literal = |bound: &Option<Box<Expr>>| match bound.as_deref()? {
        Expr::Lit(syn::ExprLit { lit: Lit::Int(int), .. }) if int.suffix().is_empty() => {
            int.base10_parse::<usize>().ok()
        }
        _ => None,
    };
    match list {
        Expr::Path(path) => {
            let name = path.to_token_stream().to_string();
            let lists = [("Face :: SIDES", 4usize), ("Face :: ALL", 6), ("Bank :: BOTH", 2)];
            let (_, length) = lists.into_iter().find(|(list, _)| name == *list)?;
            Some((0..length).map(|i| parse_quote!(#path[#i])).collect())
        }
        Expr::Range(range) if ranges && matches!(range.limits, syn::RangeLimits::HalfOpen(_)) => {
            let numbers = literal(&range.start)?..literal(&range.end)?;
            (1..=16).contains(&numbers.len()).then(|| {
                numbers
                    .map(proc_macro2::Literal::usize_unsuffixed)
                    .map(|i| parse_quote!(#i))
                    .collect()
            })
        }
        _ => None,
    }
}

/// Whether an expression has a `break`, `continue` or `return`.
fn jumps(expr: &Expr) -> bool {
    struct Search(bool);
    impl Visit<'_> for Search {
        fn visit_expr(&mut self, expr: &Expr) {
            self.0 |=
                matches!(expr, Expr::Break(_) | Expr::Continue(_) | Expr::Return(_) | Expr::Try(_));
            syn::visit::visit_expr(self, expr);
        }
    }
    let mut search = Search(false);
    search.visit_expr(expr);
    search.0
}

/// A `for` loop over such a list, or a `map` of one, written out.
pub fn unroll(expr: &Expr, ranges: bool) -> Option<Expr> {
    match expr {
        Expr::ForLoop(ExprForLoop { pat, expr: list, body, label: None, .. }) if !jumps(expr) => {
            let (items, statements) = (items(list, ranges)?, &body.stmts);
            let passes =
                items.iter().map(|item| quote::quote!({ let #pat = #item; #(#statements)* }));
            Some(parse_quote!({ #(#passes)* }))
        }
        Expr::MethodCall(ExprMethodCall { receiver, method, args, .. })
            if method == "map" && !jumps(expr) =>
        {
            let Expr::Closure(closure) = args.first()? else { return None };
            let (items, pat, body) =
                (items(receiver, false)?, closure.inputs.first()?, &closure.body);
            Some(parse_quote!([#({ let #pat = #items; #body }),*]))
        }
        _ => None,
    }
}
