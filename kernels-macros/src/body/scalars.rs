//! Letting a layer's value stand where Rust wants a number: in comparisons, casts, conditions and
//! ordinary variables. Each conversion leaves any other type alone, so a wrong guess does no harm.

use super::hazards::{inertness, verdict_on};
use super::hidden;
use super::rewrite::{Rewriter, finished};
use super::survey::{Kind, sole};
use super::values::{Varies, is_comparison, is_float_literal, is_number_type, is_of_pack, tails};
use crate::ast::{Role, last_segment};
use crate::names::{bare, contains};
use proc_macro2::TokenStream;
use quote::{ToTokens, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::visit_mut::{self, VisitMut};
use syn::{BinOp, Expr};

const PRIMITIVES: [&str; 10] =
    ["f32", "f64", "usize", "isize", "i32", "i64", "u32", "u64", "u8", "i8"];

impl Rewriter<'_> {
    fn varies(&self, expr: &Expr) -> bool {
        self.survey.varies(expr) != Varies::No
    }

    /// Whether it may be a pack or a layer's index, and has a type that does not wait for its use.
    pub fn may_be_pack(&self, expr: &Expr) -> bool {
        let is_simple = matches!(
            bare(expr),
            Expr::Path(_) | Expr::Binary(_) | Expr::Unary(_) | Expr::Index(_) | Expr::Field(_)
        );
        let is_helper =
            matches!(bare(expr), Expr::Call(call) if crate::names::name_of(&call.func).is_some());
        self.survey.varies(expr) == Varies::Surely || self.varies(expr) && (is_simple || is_helper)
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
                is_float_literal(other)
                    || survey
                        .access(other)
                        .is_some_and(|it| !it.path.is_empty() && it.indices.is_empty())
                    || survey.variable(other).is_some_and(|it| it.number && !it.is_promoted())
                    || survey.param(other).is_some_and(|it| {
                        it.role == Role::Uniform && is_number_type(survey.kernel, &it.ty)
                    })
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
            let method = quote_spanned!(span=> scalar);
            *expr = finished(quote!((*#probe(&(#expr)).#method())));
        }
    }

    fn scalar_if_layer(&mut self, expr: &mut Expr) {
        if self.survey.layer(expr).is_some() {
            self.scalar(expr)
        } else {
            self.visit_expr_mut(expr)
        }
    }

    pub fn condition(&mut self, expr: &mut Expr) {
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
            Expr::Cast(cast)
                if self.varies(&cast.expr)
                    && last_segment(&cast.ty)
                        .is_some_and(|ty| PRIMITIVES.iter().any(|it| ty.ident == it)) =>
            {
                self.scalar(&mut cast.expr);
            }
            Expr::Range(range) => {
                range.start.iter_mut().chain(&mut range.end).for_each(|it| self.scalar_if_layer(it))
            }
            Expr::If(branch) => {
                self.condition(&mut branch.cond);
                self.visit_block_mut(&mut branch.then_branch);
                branch.else_branch.iter_mut().for_each(|(_, other)| self.visit_expr_mut(other));
            }
            Expr::While(each) => {
                self.condition(&mut each.cond);
                self.visit_block_mut(&mut each.body);
            }
            Expr::Match(choice) => {
                self.scalar_if_layer(&mut choice.expr);
                for arm in &mut choice.arms {
                    arm.guard.iter_mut().for_each(|(_, guard)| self.condition(guard));
                    self.visit_expr_mut(&mut arm.body);
                }
            }
            Expr::Index(index) if survey.layer(&index.index).is_some() => {
                self.visit_expr_mut(&mut index.expr);
                self.scalar(&mut index.index);
            }
            _ => visit_mut::visit_expr_mut(self, expr),
        }
    }

    /// The methods that need to know whether they are on a number or on a pack.
    pub fn as_scalars(&mut self, expr: &mut Expr) -> Option<TokenStream> {
        let (survey, Expr::MethodCall(call)) = (self.survey, expr) else { return None };
        let (method, argument) =
            (&call.method, call.args.first().filter(|_| call.args.len() == 1)?);
        let on_pack = survey.varies(&call.receiver) == Varies::Surely;
        let probe = quote_spanned!(method.span()=> ::pilaster::__private::Probe);
        if ["max", "min", "powf", "copysign", "hypot", "atan2"].iter().any(|it| method == it)
            && !on_pack
            && survey.varies(argument) == Varies::Surely
        {
            let is_place =
                survey.root(&call.receiver).is_some() && survey.access(&call.receiver).is_none();
            let (receiver, argument) =
                (self.text(&mut call.receiver), self.text(&mut call.args[0]));
            let own = if is_place { receiver.clone() } else { hidden("own").to_token_stream() };
            let code = quote!(#own.#method(#probe(&#own).operand(#argument)));
            return Some(if is_place {
                code
            } else {
                quote!((match #receiver { #[allow(unused_mut)] mut #own => #code }))
            });
        }
        // A closure over variables from outside the loop has been proved to keep nothing.
        let (first, Expr::Closure(closure)) = (self.layers?.first, argument) else { return None };
        let own = survey.declared(sole(closure.inputs.first()?)?.0)?;
        let keeps = |it: &Expr| {
            survey.id(it).is_some_and(|id| (first..own).contains(&id))
                // Nor may it panic at a value that lies beyond the top of the column.
                || matches!(it, Expr::Index(_) | Expr::Macro(_))
        };
        let from_helper =
            matches!(bare(&call.receiver), Expr::Call(_)) && survey.likely_pack(&call.receiver);
        if method != "map" || !(on_pack || from_helper) || call.turbofish.is_some() {
            return None;
        }
        let lanes = if contains(&closure.body, keeps) { quote!(one_lane) } else { quote!(lanes) };
        let (receiver, function) = (self.text(&mut call.receiver), self.text(&mut call.args[0]));
        Some(quote!(::pilaster::__private::Mapped(#receiver).#lanes().#method(#function)))
    }

    /// Where one branch gives a layer's value, a number in another stands for a pack.
    pub fn align_branches(&mut self, expr: &Expr) {
        if matches!(expr, Expr::If(_) | Expr::Match(_))
            && self.survey.varies(expr) == Varies::Surely
        {
            for tail in tails(expr) {
                if self.is_number(tail) && !self.packs.contains(&std::ptr::from_ref(tail)) {
                    self.packs.push(tail);
                }
            }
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
        let is_pure = !contains(target, |it| matches!(it, Expr::Call(_) | Expr::Block(_)))
            && !contains(
                target,
                |it| matches!(it, Expr::MethodCall(call) if call.method != "index"),
            );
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
                let operand =
                    quote_spanned!(new=> ::pilaster::__private::Probe(&#place).operand(#value));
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
        let variable = name.as_ref().and_then(|it| it.1).map(|id| &survey.variables[id]);
        if variable.is_some_and(|it| it.temporary && it.deferred.is_some() && !it.in_layers) {
            // Each loop that uses it declares it.
            return Some(TokenStream::new());
        }
        let closure = name
            .as_ref()
            .and_then(|it| it.1)
            .filter(|&id| survey.variables[id].kind == Kind::Closure);
        if let (Some(id), Some(init)) = (closure, &mut local.init) {
            let (verdict, value) = (verdict_on(id), inertness(survey, &init.expr, id));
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
        match (name, &mut local.init) {
            (Some((name, ..)), init) if variable.is_some_and(|it| it.is_promoted()) => {
                let value = init.as_mut().map(|init| self.text(&mut init.expr)).into_iter();
                return Some(quote!(#(#attrs)* let #name #(= ::pilaster::Pack::splat(#value))*;));
            }
            (Some((.., Some(ty))), Some(init))
                if self.may_be_pack(&init.expr)
                    && last_segment(&ty).is_some_and(|it| {
                        is_number_type(survey.kernel, &ty)
                            || it.ident == "usize"
                            || it.ident == "bool"
                    }) =>
            {
                *init.expr = finished(self.fitted(&mut init.expr));
            }
            (_, init) => init.iter_mut().for_each(|init| self.visit_local_init_mut(init)),
        }
        None
    }
}
