//! Rewriting a body: brackets become loads and stores, and literals take the kernel's precision.
//!
//! Rust's own indexing lends a reference, which could neither carry a face's sign, nor forbid
//! reading an increment, nor let two faces be the same unknown.

use super::meeting::{self, Meeting, Needs};
use super::prepare::{closed, macro_of};
use super::survey::{Id, Kind, Survey};
use super::values::{Varies, assignment};
use super::{Usage, hidden};
use crate::ast::{Over, Role};
use crate::names::{bare, is_conversion};
use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use std::ops::Range;
use syn::spanned::Spanned;
use syn::visit_mut::{self, VisitMut};
use syn::{BinOp, Expr, Lit, Pat};

pub(super) fn rewrite(
    survey: &Survey,
    usages: &[Usage],
    block: syn::Block,
) -> (TokenStream, Option<Needs>) {
    // A helper of one layer cannot tell what its caller does with the layer below.
    let has_layer = survey.kernel.params.iter().any(|it| it.role == Role::Layer);
    let layers = has_layer.then_some(Layers { first: 0, spares_lid: true });
    let (packs, refusals) = Default::default();
    let mut rewriter =
        Rewriter { survey, usages, layers, packs, refusals, fused: None, in_f64: false };
    let (statements, needs) = match survey.kernel.over {
        Over::Unknowns => (rewriter.over_unknowns(block), None),
        _ => rewriter.body(block),
    };
    let code = quote! {
        #[allow(unused_imports)]
        use ::pilaster::__private::{NoPack as _, Otherwise as _, Unfused as _};
        #statements
    };
    (code, needs)
}

/// The innermost `for k in x.layers()`.
#[derive(Clone, Copy)]
pub(super) struct Layers {
    /// Its first variable.
    pub first: Id,
    /// Whether what it works out at the lid surely goes nowhere.
    pub spares_lid: bool,
}

pub(super) struct Rewriter<'s> {
    pub survey: &'s Survey<'s>,
    usages: &'s [Usage],
    pub layers: Option<Layers>,
    /// Numbers that stand in one branch where another has a pack.
    pub packs: Vec<*const Expr>,
    /// For slow loops, by their first variables, why columns cannot take them side by side.
    pub refusals: Vec<(Id, String)>,
    /// Inside a meeting, the sums that its translation fuses. The text must fuse the same.
    pub fused: Option<Vec<(*const syn::ExprBinary, usize)>>,
    /// Inside `T::of(..)`, whose argument is an `f64` in any precision.
    in_f64: bool,
}

/// Code that is not looked into again.
pub(super) fn finished(tokens: TokenStream) -> Expr {
    Expr::Verbatim(tokens)
}

impl Rewriter<'_> {
    /// The statements of a kernel over columns or edges, or of a helper.
    fn body(&mut self, mut block: syn::Block) -> (TokenStream, Option<Needs>) {
        let (survey, offer) = (self.survey, hidden("_offer"));
        let take = quote!(let mut #offer = ::pilaster::__private::Offer::take(true););
        let Some(meeting) = Meeting::find(survey, &block, &mut self.refusals) else {
            let (calls, needs) = meeting::helpers(survey, &block);
            let last = calls.last().map_or(0, |call| call.0);
            let precautions = meeting::precautions(&block.stmts[..last]);
            self.visit_block_mut(&mut block);
            let statements = block.stmts.iter().enumerate().map(|(index, statement)| {
                let precaution = precautions.get(index);
                let is_first = calls.iter().filter(|call| call.0 == index).map(|call| &call.1);
                quote!(#(if const { #is_first } { #offer.hand_on(); })* #statement #precaution)
            });
            let panels = &needs.panels;
            let take = (!calls.is_empty()).then(|| {
                quote! {
                    let mut #offer = ::pilaster::__private::Offer::take(const { (#panels) > 0 });
                }
            });
            return (quote!(#take #(#statements)*), (!calls.is_empty()).then_some(needs));
        };
        let Range { start, end } = meeting.statements;
        let precautions = meeting::precautions(&block.stmts[..start]);
        let span = block.stmts[start].to_token_stream().into_iter().next().map(|it| it.span());
        for (index, statement) in block.stmts.iter_mut().enumerate() {
            self.fused = (start..end).contains(&index).then(|| meeting.recurrence.fused.clone());
            self.visit_stmt_mut(statement);
        }
        let code =
            meeting.code(survey, span.unwrap_or_else(Span::call_site), &block.stmts[start..end]);
        let (before, after) = (&block.stmts[..start], &block.stmts[end..]);
        (quote!(#take #(#before #precautions)* #code #(#after)*), Some(meeting.needs(survey)))
    }

    /// Rewrites an expression, and gives its new text.
    pub fn text(&mut self, expr: &mut Expr) -> TokenStream {
        self.visit_expr_mut(expr);
        quote!(#expr)
    }

    /// Whether these brackets are on a view, not on an ordinary list.
    fn is_on_view(&self, index: &syn::ExprIndex) -> bool {
        let survey = self.survey;
        let is_list = |id: Id| {
            survey.variables[id].kind == Kind::Own
                || survey.kernel.params.get(id).is_some_and(|it| it.role != Role::Column)
        };
        let is_heights = matches!(bare(&index.expr), Expr::MethodCall(call) if call.method == "heights"
            && survey.param(&call.receiver).is_some_and(|it| it.role == Role::Column));
        !matches!(bare(&index.index), Expr::Range(_))
            && (is_heights || survey.access(&index.expr).is_some())
            || survey.layer(&index.index).is_some()
                && !survey.root(&index.expr).is_some_and(is_list)
    }

    /// The view before some brackets, whatever its mode.
    fn base(&mut self, expr: &mut Expr) -> TokenStream {
        match expr {
            Expr::Index(index) if self.is_on_view(index) => self.load(index),
            _ => self.text(expr),
        }
    }

    /// The view and the index of some brackets.
    fn parts(&mut self, index: &mut syn::ExprIndex) -> (TokenStream, TokenStream) {
        // On a `Multi`, a plain number names a datum, unless it is counting the layers.
        let is_row = self.survey.is_counter(&index.index)
            && self.survey.param(&index.expr).is_some_and(|it| {
                it.space_name() == "Multi"
                    && it.array.is_none()
                    && !matches!(it.role, Role::Region | Role::Children | Role::Cross)
            });
        let (base, at) = (self.base(&mut index.expr), self.text(&mut index.index));
        (base, if is_row { quote!(::pilaster::__private::InLayer(#at)) } else { at })
    }

    fn load(&mut self, index: &mut syn::ExprIndex) -> TokenStream {
        let access =
            self.survey.access(&index.expr).filter(|it| it.root == it.id && it.indices.is_empty());
        let alone = access.is_some_and(|it| {
            (it.param.role == Role::PerLayer || !it.path.is_empty())
                && !self.usages[it.id].reaches_down(&it.path)
        }) && !self.layers.is_some_and(|it| it.spares_lid);
        let span = index.span();
        let (base, at) = self.parts(index);
        match alone {
            true => quote_spanned!(span=> ::pilaster::dsl::At::at_alone(&#base, #at)),
            false => quote_spanned!(span=> ::pilaster::dsl::At::at(&#base, #at)),
        }
    }

    fn store(
        &mut self,
        target: &mut syn::ExprIndex,
        operator: Option<BinOp>,
        source: &mut Expr,
    ) -> TokenStream {
        let span = target.span();
        // An ordinary index takes an ordinary number.
        let value = match self.survey.varies(&target.index) == Varies::No
            && self.survey.varies(source) == Varies::Surely
        {
            true if operator.is_none() => self.fitted(source),
            true => {
                let value = self.text(source);
                quote_spanned!(span=> ::pilaster::Pack::value(#value))
            }
            false => self.text(source),
        };
        let (base, at) = self.parts(target);
        let (view, index) = (hidden("view"), hidden("index"));
        let scaled = |method: TokenStream| {
            quote_spanned!(span=> match (&#base, #at) {
                (#view, #index) => ::pilaster::dsl::Put::put(#view, #index, ::core::ops::#method(::pilaster::dsl::At::at(#view, #index), #value)),
            })
        };
        match operator {
            None => quote_spanned!(span=> ::pilaster::dsl::Put::put(&#base, #at, #value)),
            Some(BinOp::AddAssign(_)) => {
                quote_spanned!(span=> ::pilaster::dsl::AddAt::add_at(&#base, #at, #value))
            }
            Some(BinOp::SubAssign(_)) => {
                quote_spanned!(span=> ::pilaster::dsl::AddAt::add_at(&#base, #at, ::core::ops::Neg::neg(#value)))
            }
            Some(BinOp::MulAssign(_)) => scaled(quote!(Mul::mul)),
            Some(BinOp::DivAssign(_)) => scaled(quote!(Div::div)),
            Some(other) => {
                syn::Error::new_spanned(other, "a field takes `=`, `+=`, `-=`, `*=` and `/=`")
                    .into_compile_error()
            }
        }
    }

    fn include(&mut self, tally: &Expr, value: &mut Expr, negated: bool) -> TokenStream {
        let (span, k) = (tally.span(), hidden("_layer"));
        let is_pack = self.layers.is_none() && self.may_be_pack(value);
        let value = self.text(value);
        let value =
            if negated { quote_spanned!(span=> ::core::ops::Neg::neg(#value)) } else { value };
        match self.layers {
            Some(_) => quote_spanned!(span=> #tally.include_at(#k, #value)),
            None if is_pack => {
                quote_spanned!(span=> #tally.include(::pilaster::__private::Fit::fit(#value)))
            }
            None => quote_spanned!(span=> #tally.include(#value)),
        }
    }

    fn assign(
        &mut self,
        target: &mut Expr,
        operator: Option<BinOp>,
        source: &mut Expr,
    ) -> TokenStream {
        let (param, span) = (self.survey.param(target), target.span());
        let mut place = &mut *target;
        while let Expr::Paren(syn::ExprParen { expr, .. })
        | Expr::Group(syn::ExprGroup { expr, .. }) = place
        {
            place = expr;
        }
        match (place, param) {
            (Expr::Index(index), _) if self.is_on_view(index) => {
                self.store(index, operator, source)
            }
            (tally, Some(param)) if param.role == Role::Sum => {
                self.include(tally, source, matches!(operator, Some(BinOp::SubAssign(_))))
            }
            // In a kernel over unknowns, a number can stand for a pack.
            (field, Some(_)) if operator.is_none() => {
                let value = self.text(source);
                quote_spanned!(span=> #field = ::pilaster::Operand::pack(#value))
            }
            (place, _) => self.assign_variable(place, operator, source),
        }
    }

    fn replacement(&mut self, expr: &mut Expr) -> Option<TokenStream> {
        let survey = self.survey;
        if let Some(code) = self.as_mul_add(expr) {
            return Some(code);
        } else if let Some(operator) = assignment(expr).map(|(_, operator, _)| operator.copied()) {
            let (Expr::Assign(syn::ExprAssign { attrs, left, right, .. })
            | Expr::Binary(syn::ExprBinary { attrs, left, right, .. })) = expr
            else {
                return None;
            };
            let code = self.assign(left, operator, right);
            return Some(if attrs.is_empty() { code } else { quote!(#(#attrs)* { #code }) });
        } else if let Some(code) = self.as_scalars(expr).or_else(|| self.as_loop(expr)) {
            return Some(code);
        }
        let changed = survey.access(expr).is_some_and(|it| it.param.is_changed());
        match expr {
            Expr::Index(index) if self.is_on_view(index) => {
                let (span, value) = (index.span(), self.load(index));
                // It is a copy, so a method must not seem to change it.
                Some(if changed {
                    quote_spanned!(span=> (*::pilaster::__private::fixed(#value)))
                } else {
                    value
                })
            }
            Expr::MethodCall(call)
                if call.method == "include"
                    && call.args.len() == 1
                    && survey.param(&call.receiver).is_some_and(|it| it.role.is_reduction()) =>
            {
                Some(self.include(&call.receiver, &mut call.args[0], false))
            }
            Expr::Call(call) if macro_of(call).is_some() => {
                let checks = macro_of(call).is_some_and(|it| {
                    it.path.is_ident("assert") || it.path.is_ident("debug_assert")
                });
                for (at, argument) in call.args.iter_mut().enumerate() {
                    if checks && at == 0 {
                        self.condition(argument)
                    } else {
                        self.visit_expr_mut(argument)
                    }
                }
                closed(call).map(|call| quote!(#call))
            }
            Expr::Call(call) if is_conversion(call) => {
                let outer = std::mem::replace(&mut self.in_f64, true);
                call.args.iter_mut().for_each(|argument| self.visit_expr_mut(argument));
                self.in_f64 = outer;
                Some(quote!(#call))
            }
            Expr::Lit(syn::ExprLit { lit: Lit::Float(float), .. }) if float.suffix().is_empty() => {
                let real = survey.kernel.precision().filter(|_| !self.in_f64);
                let double = syn::LitFloat::new(
                    &format!("{}f64", float.base10_digits().trim_end_matches('.')),
                    float.span(),
                );
                match real {
                    Some(real) => Some(
                        quote_spanned!(float.span()=> <#real as ::pilaster::Number>::of(#float)),
                    ),
                    None => self.in_f64.then(|| quote!(#double)),
                }
            }
            _ => None,
        }
    }
}

impl VisitMut for Rewriter<'_> {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        let to_pack = self
            .packs
            .iter()
            .position(|&it| std::ptr::eq(it, expr))
            .map(|at| self.packs.swap_remove(at));
        self.align_branches(expr);
        match self.replacement(expr) {
            Some(code) => *expr = finished(code),
            None => self.descend(expr),
        }
        if to_pack.is_some() {
            *expr = finished(quote_spanned!(expr.span()=> ::pilaster::Operand::pack(#expr)));
        }
    }

    fn visit_stmt_mut(&mut self, statement: &mut syn::Stmt) {
        match statement {
            syn::Stmt::Local(local) => {
                if let Some(code) = self.declaration(local) {
                    *statement = syn::Stmt::Expr(finished(code), None);
                }
            }
            _ => visit_mut::visit_stmt_mut(self, statement),
        }
    }

    fn visit_item_mut(&mut self, _: &mut syn::Item) {}

    fn visit_pat_mut(&mut self, _: &mut Pat) {}
}
