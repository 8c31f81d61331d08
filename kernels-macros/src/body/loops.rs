//! The code of a loop over layers.

use super::hazards::{Independent, independence};
use super::hidden;
use super::rewrite::{Layers, Rewriter};
use super::survey::{Kind, sole};
use super::values::assignment;
use crate::ast::{Param, Role, spelled};
use crate::names::contains;
use proc_macro2::{Ident, Span, TokenStream};
use quote::{format_ident, quote, quote_spanned};
use syn::visit_mut::VisitMut;
use syn::{Block, Expr, ExprForLoop};

const ADAPTED: &str = "it is not a plain `for k in x.layers()`";

impl Rewriter<'_> {
    /// The replacement for an expression that walks over layers.
    pub fn as_loop(&mut self, expr: &mut Expr) -> Option<TokenStream> {
        let (is_layers, spares_lid) = (self.survey.is_layers(expr), self.spares_lid(expr));
        let temporaries = self.temporaries(expr);
        match expr {
            Expr::ForLoop(each) if self.survey.is_layers(&each.expr) => {
                Some(self.layer_loop(each, spares_lid, temporaries))
            }
            Expr::ForLoop(each) if self.survey.counts_layers(&each.expr) => {
                let reason =
                    self.slow(self.survey.first_inside(each), "it counts the layers by number");
                let list = self.text(&mut each.expr);
                self.visit_block_mut(&mut each.body);
                let ExprForLoop { attrs, label, for_token, pat, body, .. } = each;
                let list =
                    quote_spanned!(for_token.span=> ::pilaster::__private::counted(#list, #reason));
                Some(quote!(#(#attrs)* #label #for_token #pat in #list #body))
            }
            Expr::MethodCall(call) if is_layers && self.survey.is_column(&call.receiver) => {
                self.visit_expr_mut(&mut call.receiver);
                Some(
                    quote_spanned!(call.method.span()=> ::pilaster::__private::slowly(#call, #ADAPTED)),
                )
            }
            _ => None,
        }
    }

    /// Why the loop with this first variable is slow, and why columns cannot share it.
    fn slow(&self, first: usize, reason: &str) -> String {
        match self.refusals.iter().find(|refusal| refusal.0 == first) {
            Some((_, why)) => format!("{reason}; nor can columns go side by side, since {why}"),
            None => reason.into(),
        }
    }

    /// Whether a loop leaves out the lid itself, or writes only fields that have none.
    fn spares_lid(&self, expr: &Expr) -> bool {
        let survey = self.survey;
        let has_no_lid = |param: &Param| {
            let space = param.arguments.first().map(spelled).unwrap_or_default();
            ["W3", "W2H", "TraceH"].contains(&&*space) || space.starts_with("Multi<W3,")
        };
        let keeps_lid = |it: &Expr| match assignment(it) {
            Some((target, ..)) => match survey.access(target) {
                Some(access) => !has_no_lid(access.param),
                None => !survey.root(target).is_some_and(|id| survey.variables[id].in_layers),
            },
            None => survey.param(it).is_some_and(|it| {
                it.role.is_reduction()
                    || it.is_changed() && it.role != Role::ReadWrite && !has_no_lid(it)
            }),
        };
        let Expr::ForLoop(each) = expr else { return false };
        contains(expr, |it| matches!(it, Expr::MethodCall(call) if call.method == "is_interior"))
            || !expressions(&each.body).any(|it| contains(it, keeps_lid))
    }

    /// Declares the variables that a loop uses as work space, if their own `let` has no value.
    fn temporaries(&self, expr: &Expr) -> TokenStream {
        if !matches!(expr, Expr::ForLoop(_)) {
            return TokenStream::new();
        }
        let survey = self.survey;
        let used = survey.variables.iter().enumerate().filter(|&(id, it)| {
            it.temporary
                && it.deferred.is_some()
                && !it.in_layers
                && contains(expr, |it| survey.id(it) == Some(id))
        });
        let declarations = used.map(|(_, variable)| {
            let (name, ty) = (&variable.name, variable.deferred.iter().flatten().filter(|_| !variable.is_promoted()));
            quote!(#[allow(unused_mut, unused_variables, clippy::needless_late_init)] let mut #name #(: #ty)*;)
        });
        declarations.collect()
    }

    /// The variables from outside a loop that it uses, and that can surely be copied.
    fn copies(&self, body: &Block, first: usize) -> Vec<Ident> {
        let survey = self.survey;
        let mut used = std::collections::BTreeSet::new();
        for expr in expressions(body) {
            contains(expr, |it| {
                used.extend(survey.id(it));
                false
            });
        }
        let is_copy = |&id: &usize| match survey.kernel.params.get(id) {
            Some(param) => {
                !(param.role.is_written()
                    && (param.is_single_layer() || survey.variables[id].starred))
            }
            None => {
                id < first
                    && survey
                        .view_of(id)
                        .is_some_and(|param| !survey.kernel.params[param].is_single_layer())
            }
        };
        used.into_iter().filter(is_copy).map(|id| survey.variables[id].name.clone()).collect()
    }

    fn layer_loop(
        &mut self,
        each: &mut ExprForLoop,
        spares_lid: bool,
        temporaries: TokenStream,
    ) -> TokenStream {
        let (survey, first) = (self.survey, self.survey.first_inside(each));
        let index = sole(&each.pat).and_then(|(name, _)| survey.declared(name));
        let index = index.filter(|&id| survey.variables[id].kind == Kind::Layer(Some(id)));
        let proof =
            independence(survey, &each.body, first, index).map_err(|why| self.slow(first, &why));
        let copies = self.copies(&each.body, first);
        let mut call = &mut *each.expr;
        while let Expr::Paren(syn::ExprParen { expr, .. })
        | Expr::Group(syn::ExprGroup { expr, .. }) = call
        {
            call = expr;
        }
        self.descend(call);
        let outer = self.layers.replace(Layers { first, spares_lid });
        self.visit_block_mut(&mut each.body);
        self.layers = outer;
        let (ExprForLoop { attrs, label, for_token, pat, expr: list, body, .. }, k) =
            (&*each, hidden("_layer"));
        let statements = &body.stmts;
        let body = quote!(let #pat = #k; #temporaries #(#statements)*);
        let code = walk(for_token.span, quote!(#label), quote!(#list), body, &copies, proof);
        quote!(#(#attrs)* #code)
    }

    /// A kernel over unknowns is wrapped in a layer loop, and its names are that loop's packs.
    pub fn over_unknowns(&mut self, mut block: Block) -> TokenStream {
        let (kernel, k) = (self.survey.kernel, hidden("_layer"));
        let proof = independence(self.survey, &block, kernel.params.len(), None);
        let mut copies = self.copies(&block, kernel.params.len());
        self.layers = Some(Layers { first: kernel.params.len(), spares_lid: false });
        self.visit_block_mut(&mut block);
        let fields: Vec<_> = kernel.params.iter().filter(|param| param.role.is_field()).collect();
        let strip =
            |param: &Param| format_ident!("{}_strip", param.name, span = Span::mixed_site());
        let (names, strips): (Vec<_>, Vec<_>) =
            fields.iter().map(|param| (&param.name, strip(param))).unzip();
        copies.retain(|copy| !names.contains(&copy));
        copies.extend(strips.clone());
        let loads = fields.iter().map(|param| {
            let (name, strip, number) = (&param.name, strip(param), param.number());
            let load = quote_spanned!(name.span()=> ::pilaster::dsl::At::at(&#strip, #k));
            match param.role {
                Role::Write => quote!(#[allow(unused_mut, clippy::needless_late_init)] let mut #name: ::pilaster::Pack<#number>;),
                _ => quote!(#[allow(unused_mut)] let mut #name = #load;),
            }
        });
        let stores = fields.iter().filter(|param| param.role.is_written()).map(|param| {
            let (name, strip) = (&param.name, strip(param));
            quote!(::pilaster::dsl::Put::put(&#strip, #k, #name);)
        });
        let (first, statements) = (&strips[0], &block.stmts);
        let body = quote!(#(#loads)* { #(#statements)* }; #(#stores)*);
        let code = walk(
            kernel.function.sig.ident.span(),
            quote!(),
            quote!(#first.extent()),
            body,
            &copies,
            proof,
        );
        quote!(let (#(#strips,)*) = (#(#names,)*); #code)
    }
}

/// The expression of each statement.
fn expressions(block: &Block) -> impl Iterator<Item = &Expr> {
    block.stmts.iter().filter_map(|statement| match statement {
        syn::Stmt::Expr(expr, _) => Some(expr),
        syn::Stmt::Local(local) => local.init.as_ref().map(|init| &*init.expr),
        _ => None,
    })
}

/// A loop that takes eight layers at a time where that is proved safe, and one at a time elsewhere.
fn walk(
    span: Span,
    label: TokenStream,
    list: TokenStream,
    body: TokenStream,
    copies: &[Ident],
    proof: Result<Independent, String>,
) -> TokenStream {
    let (k, private) = (hidden("_layer"), quote!(::pilaster::__private));
    let Independent { conditions, names_unknowns } = match proof {
        Ok(proof) => proof,
        Err(reason) => {
            let list = quote_spanned!(span=> ::pilaster::__private::slowly(#list, #reason));
            return quote!(#label for #k in #list { #body });
        }
    };
    let (tests, reasons): (Vec<_>, Vec<_>) =
        conditions.iter().map(|it| (&it.test, &it.reason)).unzip();
    let [plain, undo, waiting, journal, walk] =
        ["_plain", "undo", "waiting", "journal", "walk"].map(hidden);
    let finish = quote_spanned!(span=> #walk.finish(&mut |#k| { let #k = #k.layer(); #body }));
    quote!({
        let mut #undo = #private::undo_room();
        let mut #waiting = #private::waiting_room();
        let #journal = #private::Journal::new(&mut #undo, &mut #waiting);
        let mut #walk = #private::Walk::new(
            #list,
            &#journal,
            if #plain { Some("the processor has no AVX2") } #(else if !(#tests) { Some(#reasons) })* else { None },
        );
        while let Some(#k) = #walk.open() {
            { #body };
            if !#walk.close::<#names_unknowns>() {
                break;
            }
        }
        if #walk.is_unfinished() {
            // The closure borrows copies, so that the views themselves can stay in registers.
            #(#[allow(unused_variables, clippy::redundant_locals)] let #copies = #copies;)*
            #finish;
        }
    })
}
