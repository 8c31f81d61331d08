//! Finding the names in a piece of syntax.

use proc_macro2::{Delimiter, Ident, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::visit::Visit;
use syn::{Expr, Pat};

/// The parts of a pattern that bind names.
pub fn patterns(pat: &Pat) -> Vec<&syn::PatIdent> {
    struct Names<'p>(Vec<&'p syn::PatIdent>);
    impl<'p> Visit<'p> for Names<'p> {
        fn visit_pat_ident(&mut self, pat: &'p syn::PatIdent) {
            // Any other name may be a variable's, as `Q` or `Cp` may.
            if pat.ident != "None" {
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

/// Whether two names were written in the same expansion of a macro, or outside any. Only then does
/// one spelling surely mean one variable. The compiler shows a span's hygiene in its debug form alone.
pub fn has_same_hygiene(a: &Ident, b: &Ident) -> bool {
    let context = |name: &Ident| format!("{:?}", name.span().located_at(Span::call_site()));
    !proc_macro::is_available() || context(a) == context(b)
}

/// Some syntax with the spaces that its author gave it, cut to a length that suits a message.
pub fn quoted(syntax: &impl ToTokens) -> String {
    /// Each token, with the place where it starts and that where it ends. A bracket hugs what it holds.
    fn pieces(tokens: TokenStream) -> Vec<(String, Option<Span>, Option<Span>)> {
        let each = |tree| match tree {
            TokenTree::Group(group) => {
                let (span, inside) = (Some(group.span()), pieces(group.stream()));
                let [open, close] = match group.delimiter() {
                    Delimiter::Parenthesis => ["(", ")"],
                    Delimiter::Brace => ["{ ", " }"],
                    Delimiter::Bracket => ["[", "]"],
                    Delimiter::None => return inside,
                };
                [vec![(open.into(), span, None)], inside, vec![(close.into(), None, span)]].concat()
            }
            other => vec![(other.to_string(), Some(other.span()), Some(other.span()))],
        };
        tokens.into_iter().flat_map(each).collect()
    }
    let place = |span: proc_macro::Span| (span.line(), span.column());
    let (mut text, mut last) = (String::new(), None::<Span>);
    for (piece, start, end) in pieces(syntax.to_token_stream()) {
        let is_apart =
            |(last, next): (Span, Span)| place(last.unwrap().end()) != place(next.unwrap().start());
        text += if proc_macro::is_available() && last.zip(start).is_some_and(is_apart) {
            " "
        } else {
            ""
        };
        text += &piece;
        last = end;
    }
    text.char_indices().nth(60).map_or(text.clone(), |(cut, _)| format!("{} ...", &text[..cut]))
}

/// Whether a name is among some that spaces separate.
pub fn is_among(name: &Ident, names: &str) -> bool {
    names.split(' ').any(|it| name == it)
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

/// The same for a block.
pub fn block_contains(block: &syn::Block, mut test: impl FnMut(&Expr) -> bool) -> bool {
    block.stmts.iter().any(|statement| match statement {
        syn::Stmt::Local(local) => local.init.iter().any(|it| contains(&it.expr, &mut test)),
        syn::Stmt::Expr(expr, _) => contains(expr, &mut test),
        _ => false,
    })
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

/// Whether it is one of the macros that only check or build values.
pub fn is_pure_macro(name: &Ident) -> bool {
    let pure =
        ["assert", "assert_eq", "assert_ne", "panic", "unreachable", "matches", "vec", "cfg"];
    pure.contains(&name.to_string().trim_start_matches("debug_"))
}

/// Whether some tokens have a jump, or a macro that may hide one.
pub fn may_jump(tokens: TokenStream) -> bool {
    let trees = Vec::from_iter(tokens);
    (0..trees.len()).any(|at| match &trees[at..] {
        [TokenTree::Ident(word), ..]
            if ["break", "continue", "return"].iter().any(|it| word == it) =>
        {
            true
        }
        [TokenTree::Ident(name), TokenTree::Punct(bang), TokenTree::Group(_), ..] => {
            let is_keyword = ["if", "while", "match", "in"].iter().any(|word| name == word);
            bang.as_char() == '!' && !is_keyword && !is_pure_macro(name)
        }
        [TokenTree::Punct(mark), ..] => mark.as_char() == '?',
        [TokenTree::Group(group), ..] => may_jump(group.stream()),
        _ => false,
    })
}

/// The same as [`bare`], to be changed.
pub fn bare_mut(expr: &mut Expr) -> &mut Expr {
    match expr {
        Expr::Paren(inner) => bare_mut(&mut inner.expr),
        Expr::Group(inner) => bare_mut(&mut inner.expr),
        other => other,
    }
}
