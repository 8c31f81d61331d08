//! Letting a layer's value stand where Rust wants a number: in comparisons, casts, conditions and
//! ordinary variables. Each conversion leaves any other type alone, so a wrong guess does no harm.

use super::forms::called_at_once;
use super::hazards::{inertness, verdict_on};
use super::hidden;
use super::masks::Shape;
use super::rewrite::{Rewriter, finished};
use super::survey::{Kind, address, sole};
use super::values::{
    Access, PORTABLE, Varies, is_comparison, is_float_literal, is_named_list, is_number_type,
    is_of_pack, is_primitive, tails,
};
use crate::ast::last_segment;
use crate::names::{bare, contains, is_among, name_of};
use proc_macro2::{Span, TokenStream};
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;
use syn::visit_mut::{self, VisitMut};
use syn::{BinOp, Expr};

impl Rewriter<'_> {
    fn varies(&self, expr: &Expr) -> bool {
        self.survey.varies(expr) != Varies::No
    }

    /// Whether it may be a pack or a layer's index, and has a type that does not wait for its use.
    pub fn may_be_pack(&self, expr: &Expr) -> bool {
        let is_simple = match bare(expr) {
            Expr::Path(_) | Expr::Binary(_) | Expr::Unary(_) | Expr::Index(_) | Expr::Field(_) => {
                true
            }
            other => matches!(other, Expr::Call(call) if name_of(&call.func).is_some()),
        };
        self.survey.varies(expr) == Varies::Surely || self.varies(expr) && is_simple
    }

    /// Whether it is made of literals and the kernel's plain numbers.
    fn is_number(&self, expr: &Expr) -> bool {
        let survey = self.survey;
        match bare(expr) {
            Expr::Binary(sum) => {
                !is_comparison(&sum.op) && self.is_number(&sum.left) && self.is_number(&sum.right)
            }
            Expr::Unary(negated) => self.is_number(&negated.expr),
            other => {
                let is_member = |it: Access| !it.path.is_empty() && it.indices.is_empty();
                let is_constant = |it: &syn::Ident| !it.to_string().contains(char::is_lowercase);
                is_float_literal(other)
                    || survey.id(other).is_none() && name_of(other).is_some_and(is_constant)
                    || survey.access(other).is_some_and(is_member)
                    || survey.variable(other).is_some_and(|it| it.number && !it.is_promoted())
                    || survey.param(other).is_some_and(|it| is_number_type(survey.kernel, &it.ty))
            }
        }
    }

    /// Rewrites it, as an ordinary number, index or `bool` if it is a layer's.
    fn scalar(&mut self, expr: &mut Expr) {
        let (span, is_literal) =
            (expr.span(), matches!(bare(expr), Expr::Lit(_)) || is_float_literal(expr));
        self.visit_expr_mut(expr);
        if !is_literal {
            let probe = quote_spanned!(span=> ::pilaster::__private::Probe);
            // The compiler's messages then point at the value, but its lints know that a macro wrote this.
            let (method, ours) =
                (quote_spanned!(span=> scalar), Span::call_site().located_at(span));
            *expr = finished(quote_spanned!(ours=> (*#probe(&(#expr)).#method())));
            self.converts = true;
        }
    }

    fn scalar_if_layer(&mut self, expr: &mut Expr) {
        if self.survey.layer(expr).is_some() {
            self.needs_one_value(expr);
            self.scalar(expr)
        } else {
            self.visit_expr_mut(expr)
        }
    }

    pub fn condition(&mut self, expr: &mut Expr) {
        if self.shape(expr) == Shape::PerLane {
            let (lanes, live) = (self.mask(expr), hidden("_live"));
            return *expr = finished(quote!(#live.all_in(#lanes)));
        }
        let is_bool = match bare(expr) {
            Expr::Binary(test) => {
                is_comparison(&test.op) || matches!(test.op, BinOp::And(_) | BinOp::Or(_))
            }
            other => matches!(other, Expr::Let(_)),
        };
        if is_bool || !self.varies(expr) { self.visit_expr_mut(expr) } else { self.scalar(expr) }
    }

    /// Rewrites it, converted to the type that its place asks for.
    pub fn fitted(&mut self, source: &mut Expr) -> TokenStream {
        let (span, value) = (source.span(), self.text(source));
        self.converts = true;
        quote_spanned!(span=> ::pilaster::__private::Fit::fit(#value))
    }

    /// Rewrites the parts of an expression.
    pub fn descend(&mut self, expr: &mut Expr) {
        let survey = self.survey;
        match expr {
            Expr::Binary(syn::ExprBinary { left, op, right, .. }) => match op {
                BinOp::And(_) | BinOp::Or(_) => {
                    [left, right].into_iter().for_each(|it| self.condition(it))
                }
                BinOp::Eq(_) | BinOp::Ne(_) if is_of_pack(left) || is_of_pack(right) => {
                    self.converts = true;
                    visit_mut::visit_expr_mut(self, expr)
                }
                _ if is_comparison(op) && (self.varies(left) || self.varies(right)) => {
                    [left, right].into_iter().for_each(|it| self.scalar(it));
                }
                BinOp::Add(_) | BinOp::Sub(_) => {
                    self.visit_expr_mut(left);
                    self.scalar_if_layer(right);
                }
                _ => [left, right].into_iter().for_each(|it| self.scalar_if_layer(it)),
            },
            Expr::Cast(cast) if self.varies(&cast.expr) && is_primitive(&cast.ty) => {
                if survey.varies(&cast.expr) == Varies::Surely || survey.layer(&cast.expr).is_some()
                {
                    self.needs_one_value(&cast.expr);
                }
                self.scalar(&mut cast.expr);
            }
            Expr::Range(range) => {
                range.start.iter_mut().chain(&mut range.end).for_each(|it| self.scalar_if_layer(it))
            }
            Expr::If(branch) => {
                self.condition(&mut branch.cond);
                self.perhaps(|this| {
                    this.visit_block_mut(&mut branch.then_branch);
                    branch.else_branch.iter_mut().for_each(|(_, other)| this.visit_expr_mut(other));
                });
            }
            Expr::While(each) => {
                self.condition(&mut each.cond);
                self.perhaps(|this| this.visit_block_mut(&mut each.body));
            }
            Expr::Match(choice) => {
                self.scalar_if_layer(&mut choice.expr);
                for arm in &mut choice.arms {
                    if let syn::Pat::Guard(guarded) = &mut arm.pat {
                        self.perhaps(|this| this.condition(&mut guarded.guard));
                    }
                    self.perhaps(|this| this.visit_expr_mut(&mut arm.body));
                }
            }
            Expr::Closure(_) | Expr::Const(_) => {
                self.unseen(|this| visit_mut::visit_expr_mut(this, expr))
            }
            Expr::MethodCall(call) => {
                let is_of_layer = is_among(&call.method, "index min max clamp")
                    && survey.layer(&call.receiver).is_some();
                if is_of_layer
                    || call.method == "value" && survey.varies(&call.receiver) == Varies::Surely
                {
                    self.needs_one_value(&call.receiver);
                }
                visit_mut::visit_expr_mut(self, expr)
            }
            Expr::Index(index) if survey.layer(&index.index).is_some() => {
                self.visit_expr_mut(&mut index.expr);
                self.scalar(&mut index.index);
            }
            _ => visit_mut::visit_expr_mut(self, expr),
        }
    }

    /// The methods that need to know whether they are on a number, a pack or a short list.
    pub fn as_method(&mut self, expr: &mut Expr) -> Option<TokenStream> {
        let Expr::MethodCall(call) = expr else { return None };
        let (survey, method) = (self.survey, &call.method);
        let arguments = usize::from(is_among(method, "max min powf hypot atan2 copysign"));
        if !call.attrs.is_empty() || call.turbofish.is_some() {
            None
        } else if method == "map" && call.args.len() == 1 {
            self.as_map(call)
        } else if (is_among(method, PORTABLE) || method == "copysign")
            && call.args.len() == arguments
            && survey.varies(&call.receiver) != Varies::Surely
            && survey.layer(&call.receiver).is_none()
        {
            Some(self.as_real(call))
        } else {
            None
        }
    }

    /// If the receiver is a plain float, the function is `Real`'s.
    fn as_real(&mut self, call: &mut syn::ExprMethodCall) -> TokenStream {
        let (survey, [own, real, other]) = (self.survey, ["own", "real", "other"].map(hidden));
        let is_place = match bare(&call.receiver) {
            Expr::Unary(star) => matches!(star.op, syn::UnOp::Deref(_)),
            other => matches!(other, Expr::Path(_) | Expr::Field(_) | Expr::Index(_)),
        };
        let is_pure = !contains(&call.receiver, |it| {
            !matches!(it, Expr::Path(_) | Expr::Field(_) | Expr::Paren(_) | Expr::Unary(_))
        });
        let takes_pack = call.args.first().is_some_and(|it| survey.varies(it) == Varies::Surely);
        self.converts |= takes_pack;
        let (receiver, argument) =
            (self.text(&mut call.receiver), call.args.first_mut().map(|it| self.text(it)));
        // Any other receiver must be used as the text uses it: in its place, if it has one.
        let (value, pattern, subject) = match (is_place, is_pure) {
            (true, true) => (quote!(()), quote!(()), quote!((#receiver))),
            (true, false) => (quote!(&(#receiver)), quote!(#own), quote!((*#own))),
            _ => (receiver, quote!(mut #own), quote!(#own)),
        };
        let (method, ours) = (&call.method, Span::call_site().located_at(call.method.span()));
        let argument = argument.map(|it| if takes_pack { quote!(#real.operand(#it)) } else { it });
        let applied = match argument {
            Some(argument) => {
                quote_spanned!(ours=> binary(::pilaster::Real::#method, #argument, #[inline(always)] |#other| #subject.#method(#other)))
            }
            None => {
                quote_spanned!(ours=> unary(::pilaster::Real::#method, #[inline(always)] || #subject.#method()))
            }
        };
        quote_spanned!(ours=> (match (#value) {
            #[allow(unused_mut, clippy::disallowed_methods)]
            #pattern => match ::pilaster::__private::Probe(&#subject).real() { #real => #real.#applied }
        }))
    }

    fn as_map(&mut self, call: &mut syn::ExprMethodCall) -> Option<TokenStream> {
        let (survey, function) = (self.survey, &call.args[0]);
        let closure = if let Expr::Closure(closure) = function { Some(closure) } else { None };
        let inline = closure.filter(|it| it.attrs.is_empty()).map(|_| quote!(#[inline(always)]));
        let way = if is_named_list(&call.receiver) {
            quote!(unrolled())
        } else {
            // What comes from outside the loop has been proved to keep nothing between calls.
            let own = closure.and_then(|it| survey.declared(sole(it.inputs.first()?)?.0));
            let inner = self.layers?.first..own.unwrap_or(usize::MAX);
            let keeps = |it: &Expr| {
                matches!(it, Expr::Macro(_)) || survey.id(it).is_some_and(|id| inner.contains(&id))
            };
            let is_pack = match bare(&call.receiver) {
                Expr::Call(_) => survey.likely_pack(&call.receiver),
                other => {
                    survey.varies(other) == Varies::Surely
                        || survey.variable(other).is_some_and(|it| it.takes_packs && !it.number)
                }
            };
            let k = hidden("_layer");
            (is_pack && !contains(function, keeps)).then(|| quote!(in_layers(#k)))?
        };
        let (is_at_once, receiver) =
            (called_at_once(call).is_some(), self.text(&mut call.receiver));
        match &mut call.args[0] {
            Expr::Closure(closure) if is_at_once => self.visit_expr_mut(&mut closure.body),
            other => self.visit_expr_mut(other),
        }
        let (function, map) = (&call.args[0], &call.method);
        Some(quote!(::pilaster::__private::Mapped(#receiver).#way.#map(#inline #function)))
    }

    /// Where one branch gives a layer's value, a number in another stands for a pack.
    pub fn align_branches(&mut self, expr: &Expr) {
        if matches!(expr, Expr::If(_) | Expr::Match(_))
            && self.survey.varies(expr) == Varies::Surely
        {
            let numbers = Vec::from_iter(tails(expr).into_iter().filter(|it| self.is_number(it)));
            self.packs.extend(numbers.into_iter().map(address));
        }
    }

    /// An assignment to anything but a field.
    pub fn assign_variable(
        &mut self,
        target: &mut Expr,
        operator: Option<BinOp>,
        source: &mut Expr,
    ) -> TokenStream {
        let survey = self.survey;
        let holds_pack = survey.varies(target) == Varies::Surely;
        let untyped = survey.variable(target).is_some_and(|it| {
            matches!(it.deferred, Some(None)) || it.deferred.is_some() && it.is_promoted()
        });
        let is_place = survey.root(target).is_some();
        let calls = |it: &Expr| matches!(it, Expr::MethodCall(call) if call.method != "index");
        let is_pure =
            !contains(target, |it| calls(it) || matches!(it, Expr::Call(_) | Expr::Block(_)));
        let (converts, spreads) =
            (is_place && self.may_be_pack(source), holds_pack && self.is_number(source));
        let (place, value, new) = (self.text(target), hidden("value"), source.span());
        match operator {
            None if spreads => {
                let source = self.text(source);
                quote_spanned!(new=> #place = ::pilaster::Operand::pack(#source))
            }
            None if converts && !untyped => {
                let source = self.fitted(source);
                quote!(#place = #source)
            }
            Some(operator) if converts && is_pure && !holds_pack => {
                let source = self.text(source);
                let operand = quote_spanned!(new=> ::pilaster::__private::Probe(&#place).real().operand(#value));
                self.converts = true;
                quote!(match #source { #value => { let #value = #operand; #place #operator #value } })
            }
            _ => {
                let (source, operator) =
                    (self.text(source), operator.map_or(quote!(=), |it| quote!(#it)));
                quote!(#place #operator #source)
            }
        }
    }

    /// Rewrites a `let`, or gives what takes its place.
    pub fn declaration(&mut self, local: &mut syn::Local) -> Option<TokenStream> {
        let survey = self.survey;
        let name =
            sole(&local.pat).map(|(name, ty)| (name.clone(), survey.declared(name), ty.cloned()));
        let id = name.as_ref().and_then(|it| it.1);
        let variable = id.map(|id| &survey.variables[id]);
        if variable.is_some_and(|it| it.temporary && it.deferred.is_some() && !it.in_layers) {
            // Each loop that uses it declares it.
            return Some(TokenStream::new());
        }
        let closure = id.filter(|&id| survey.variables[id].kind == Kind::Closure);
        if let (Some(id), Some(init)) = (closure, &mut local.init) {
            let (verdict, value) = (verdict_on(id), inertness(survey, self.facts, &init.expr, id));
            let is_bare = matches!(&*init.expr, Expr::Closure(it) if it.attrs.is_empty())
                && name.is_some_and(|it| it.2.is_none());
            self.visit_local_init_mut(init);
            if is_bare {
                // Only as an argument can a closure take an attribute.
                let closure = &init.expr;
                *init.expr =
                    finished(quote!(::core::convert::identity(#[inline(always)] #closure)));
            }
            return Some(quote!(let #verdict = #value; #local));
        }
        let attrs = &local.attrs;
        let is_count =
            |ty: &syn::Type| last_segment(ty).is_some_and(|it| is_among(&it.ident, "usize bool"));
        let is_plain = |ty: &syn::Type| is_count(ty) || is_number_type(survey.kernel, ty);
        match (name, &mut local.init) {
            (Some((name, ..)), init) if variable.is_some_and(|it| it.is_promoted()) => {
                let value = init.as_mut().map(|init| self.text(&mut init.expr)).into_iter();
                return Some(quote!(#(#attrs)* let #name #(= ::pilaster::Pack::splat(#value))*;));
            }
            (Some((.., Some(ty))), Some(init)) if self.may_be_pack(&init.expr) && is_plain(&ty) => {
                if survey.varies(&init.expr) == Varies::Surely {
                    self.needs_one_value(&init.expr);
                }
                *init.expr = finished(self.fitted(&mut init.expr));
            }
            (_, init) => init.iter_mut().for_each(|init| self.visit_local_init_mut(init)),
        }
        None
    }
}
