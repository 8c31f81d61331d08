//! Finding the names in a piece of syntax.

use proc_macro2::{Ident, TokenStream, TokenTree};
use quote::quote;
use syn::visit::Visit;
use syn::{Expr, Pat};

/// The parts of a pattern that bind names.
pub fn patterns(pat: &Pat) -> Vec<&syn::PatIdent> {
    struct Names<'p>(Vec<&'p syn::PatIdent>);
    impl<'p> Visit<'p> for Names<'p> {
        fn visit_pat_ident(&mut self, pat: &'p syn::PatIdent) {
            // Any other name may be a variable's, as `Q` or `Cp` may.
            if pat.ident != "None" && !is_part(&pat.ident) {
                self.0.push(pat);
            }
            syn::visit::visit_pat_ident(self, pat);
        }
    }
    let mut names = Names(Vec::new());
    names.visit_pat(pat);
    names.0
}

/// The names that a pattern binds.
pub fn bindings(pat: &Pat) -> Vec<Ident> {
    patterns(pat).into_iter().map(|pat| pat.ident.clone()).collect()
}

/// Whether it is the name of a face or a bank.
pub fn is_part(name: &Ident) -> bool {
    ["West", "East", "South", "North", "Bottom", "Top", "Behind", "Ahead"]
        .iter()
        .any(|it| name == it)
}

pub fn is_capitalised(name: &Ident) -> bool {
    name.to_string().starts_with(char::is_uppercase)
}

/// Whether an expression, or any inside it, passes a test.
pub fn contains(expr: &Expr, test: impl FnMut(&Expr) -> bool) -> bool {
    struct Search<F>(F, bool);
    impl<F: FnMut(&Expr) -> bool> Visit<'_> for Search<F> {
        fn visit_expr(&mut self, expr: &Expr) {
            self.1 = self.1 || self.0(expr);
            if !self.1 {
                syn::visit::visit_expr(self, expr);
            }
        }
        fn visit_item(&mut self, _: &syn::Item) {}
    }
    let mut search = Search(test, false);
    search.visit_expr(expr);
    search.1
}

/// All the identifiers in some tokens.
pub fn identifiers(tokens: TokenStream) -> Vec<Ident> {
    let each = |tree| match tree {
        TokenTree::Ident(name) => vec![name],
        TokenTree::Group(group) => identifiers(group.stream()),
        _ => Vec::new(),
    };
    tokens.into_iter().flat_map(each).collect()
}

/// The identifiers, and the words in strings, which a format can take for names.
pub fn words(tokens: TokenStream) -> Vec<String> {
    let each = |tree| match tree {
        TokenTree::Group(group) => words(group.stream()),
        other => (other.to_string().split(|c: char| !c.is_alphanumeric() && c != '_'))
            .map(String::from)
            .collect(),
    };
    tokens.into_iter().flat_map(each).collect()
}

/// The last name in the path of a function that is called.
pub fn callee(call: &syn::ExprCall) -> Option<&Ident> {
    let Expr::Path(path) = &*call.func else { return None };
    path.path.segments.last().map(|last| &last.ident)
}

/// An expression for something that is known of the function at a path: see `unmarked`.
pub fn fact(path: &syn::Path, name: TokenStream) -> TokenStream {
    let (root, names) = (path.leading_colon, path.segments.iter().map(|it| &it.ident));
    // An import takes a name in every namespace. Only a helper's own module has these facts.
    quote!({
        #[allow(unused_imports)]
        use ::pilaster::__private::unmarked::{PilasterFacts, callee};
        {
            #[allow(unused_imports)]
            use #root #(#names)::* as callee;
            {
                #[allow(unused_imports)]
                use callee::*;
                PilasterFacts::#name
            }
        }
    })
}

/// Whether it is `T::of(..)`, whose argument is an `f64` in any precision.
pub fn is_conversion(call: &syn::ExprCall) -> bool {
    callee(call).is_some_and(|name| name == "of")
}

/// The expression without its parentheses.
pub fn bare(expr: &Expr) -> &Expr {
    match expr {
        Expr::Group(group) => bare(&group.expr),
        Expr::Paren(paren) => bare(&paren.expr),
        other => other,
    }
}

/// The name, if that is all that the expression is.
pub fn name_of(expr: &Expr) -> Option<&Ident> {
    match bare(expr) {
        Expr::Path(path) => path.path.get_ident(),
        _ => None,
    }
}

/// Whether some tokens may call a macro.
pub fn has_macro(tokens: TokenStream) -> bool {
    let trees = Vec::from_iter(tokens);
    (0..trees.len()).any(|at| match &trees[at..] {
        [TokenTree::Punct(bang), TokenTree::Group(_), ..] if bang.as_char() == '!' => true,
        [TokenTree::Group(group), ..] => has_macro(group.stream()),
        _ => false,
    })
}
