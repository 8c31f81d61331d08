//! Unrolling short loops. The compiler vectorises a layer loop well only if its body is straight.

use crate::names::{contains, identifiers};
use proc_macro2::{TokenStream, TokenTree};
use quote::ToTokens;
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

/// Whether an expression has a `break`, `continue` or `return`, or a macro that may hide one.
pub(super) fn jumps(expr: &Expr) -> bool {
    let is_jump = |word: &String| ["break", "continue", "return"].contains(&word.as_str());
    contains(expr, |expr| matches!(expr, Expr::Try(_)))
        || identifiers(expr.to_token_stream()).iter().any(|word| is_jump(&word.to_string()))
        || calls_unknown_macro(expr.to_token_stream())
}

/// The macros that only check or build values.
pub(super) fn is_pure_macro(name: &proc_macro2::Ident) -> bool {
    let name = name.to_string();
    let name = name.trim_start_matches("debug_");
    ["assert", "assert_eq", "assert_ne", "panic", "unreachable", "matches", "vec", "cfg"]
        .contains(&name)
}

pub(super) fn calls_unknown_macro(tokens: TokenStream) -> bool {
    let trees: Vec<_> = tokens.into_iter().collect();
    (0..trees.len()).any(|at| match &trees[at..] {
        [TokenTree::Ident(name), TokenTree::Punct(bang), TokenTree::Group(_), ..] => {
            let is_keyword = ["if", "while", "match", "in"].iter().any(|word| name == word);
            bang.as_char() == '!' && !is_keyword && !is_pure_macro(name)
        }
        [TokenTree::Group(group), ..] => calls_unknown_macro(group.stream()),
        _ => false,
    })
}

/// A `for` loop over such a list, or a `map` of one, written out.
pub(super) fn unroll(expr: &Expr, ranges: bool) -> Option<Expr> {
    match expr {
        Expr::ForLoop(ExprForLoop { attrs, pat, expr: list, body, label: None, .. })
            if attrs.is_empty() =>
        {
            let (items, statements) = (items(list, ranges).filter(|_| !jumps(expr))?, &body.stmts);
            let passes =
                items.iter().map(|item| quote::quote!({ let #pat = #item; #(#statements)* }));
            Some(parse_quote!({ #(#passes)* }))
        }
        Expr::MethodCall(ExprMethodCall { receiver, method, args, .. }) if method == "map" => {
            let Expr::Closure(closure) = args.first()? else { return None };
            // A `move` closure changes its own copies of what it captures.
            let items =
                items(receiver, false).filter(|_| closure.capture.is_none() && !jumps(expr))?;
            let (pat, body) = (closure.inputs.first()?, &closure.body);
            Some(parse_quote!([#({ let #pat = #items; #body }),*]))
        }
        _ => None,
    }
}
