//! The code of plain values that differ by lane, and of the masks that tests on them give.
//!
//! Such an expression keeps its text, in a closure that is called for each lane. The parts that need
//! not or cannot be in there are its *inputs*: they are worked out first, once.

use super::branches::{Form, enter};
use super::hidden;
use super::masks::{Gives, Shape};
use super::rewrite::Rewriter;
use super::survey::{address, sole};
use super::values::{
    COMPARISONS, Varies, assignment, is_arithmetic, is_comparison, is_float_literal,
    is_number_type, is_operator,
};
use crate::ast::Role;
use crate::names::{bare, bare_mut, bindings, is_among, patterns, quoted};
use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{BinOp, Expr, UnOp};

/// The inputs of an expression, and whether it could panic on what a lane that is not live holds.
pub(super) struct Inputs(Vec<TokenStream>, bool);

fn input(place: usize) -> Ident {
    hidden(&format!("_input{place}"))
}

impl Inputs {
    /// A reference to the first.
    pub fn first(&self) -> Ident {
        input(0)
    }

    /// The value of the expression's code in each lane.
    pub fn each(&self, code: TokenStream) -> TokenStream {
        let [live, place] = ["_live", "_place"].map(hidden);
        let (function, lanes) =
            if self.1 { (quote!(of_live), quote!(#live,)) } else { (quote!(of), quote!()) };
        quote!(::pilaster::__private::PerLane::#function(#lanes #[inline(always)] |#place| #code))
    }

    /// Code that can use them.
    pub fn around(&mut self, code: TokenStream) -> TokenStream {
        let (values, names) = (&self.0, (0..self.0.len()).map(input));
        quote!((match (#(&(#values),)*) { (#(#names,)*) => #code }))
    }
}

/// `first && second` or `first || second`, of which the second is worked out only in the lanes that need it.
pub(super) fn lazily(first: TokenStream, second: TokenStream, is_or: bool) -> TokenStream {
    let [live, outer, known, rest] = ["_live", "outer", "known", "rest"].map(hidden);
    let (open, operator) =
        if is_or { (quote!(!#known), quote!(|)) } else { (quote!(#known), quote!(&)) };
    let (narrow, widen) = (enter(quote!(#outer & #open)), enter(quote!(#outer)));
    quote!(({
        let (#outer, #known) = (#live, #first);
        let #rest = if #narrow { #second } else { #live.none() };
        #widen;
        #known #operator #rest
    }))
}

fn is_logical(expr: &Expr) -> bool {
    matches!(bare(expr), Expr::Binary(it) if matches!(it.op, BinOp::And(_) | BinOp::Or(_)))
}

impl Rewriter<'_> {
    /// Where there are no masks, or they cannot be seen, nothing is worked out for each lane.
    pub fn shape(&self, expr: &Expr) -> Shape {
        self.masking
            .as_ref()
            .filter(|_| self.is_seen())
            .map_or(Shape::Layered, |it| it.masks.shape(self.survey, expr))
    }

    fn is_seen(&self) -> bool {
        self.masking.as_ref().is_some_and(|it| !it.is_in_closure && it.inputs.is_none())
    }

    /// Says what is to become of a value, if it is a plain one that differs by lane.
    pub fn give_form(&mut self, value: &Expr, form: Form) {
        if self.shape(value) == Shape::PerLane {
            self.masking().forms.insert(address(value), form);
        }
    }

    /// Whether it is part of the closure that its whole is in, and no input.
    fn is_inside(&self, expr: &Expr) -> bool {
        let is_per_lane =
            |it: &super::branches::Masking| it.masks.shape(self.survey, expr) == Shape::PerLane;
        match bare(expr) {
            Expr::Lit(_) => true,
            Expr::Path(_) | Expr::If(_) | Expr::Match(_) => false,
            _ => !is_logical(expr) && self.masking.as_ref().is_some_and(is_per_lane),
        }
    }

    fn is_float(&self, expr: &Expr) -> bool {
        let survey = self.survey;
        match bare(expr) {
            Expr::Binary(it) => {
                is_operator(&it.op) && (self.is_float(&it.left) || self.is_float(&it.right))
            }
            Expr::Cast(cast) => is_number_type(survey.kernel, &cast.ty),
            other => {
                is_float_literal(other)
                    || survey.varies(other) == Varies::Surely
                    || survey.variable(other).is_some_and(|it| it.number)
                    || survey.param(other).is_some_and(|it| is_number_type(survey.kernel, &it.ty))
            }
        }
    }

    /// Whether an operation cannot panic, given which of its operands cannot.
    fn is_safe(&self, expr: &Expr, is_safe: &dyn Fn(&Expr) -> bool) -> bool {
        let survey = self.survey;
        match bare(expr) {
            // A layer below the ground has no number.
            _ if survey.layer(expr).is_some() => {
                survey.layer(expr) != Some(None) && !survey.kernel.is_helper
            }
            Expr::Lit(_) | Expr::Path(_) => true,
            Expr::Binary(it) => {
                (is_comparison(&it.op) || is_logical(expr) || self.is_float(expr))
                    && is_safe(&it.left)
                    && is_safe(&it.right)
            }
            Expr::Unary(it) => {
                (matches!(it.op, UnOp::Not(_))
                    || self.is_float(&it.expr)
                    || matches!(*it.expr, Expr::Lit(_)))
                    && is_safe(&it.expr)
            }
            Expr::Cast(syn::ExprCast { expr, .. })
            | Expr::Field(syn::ExprField { base: expr, .. }) => is_safe(expr),
            Expr::Tuple(list) => list.elems.iter().all(is_safe),
            Expr::MethodCall(call) => {
                is_among(&call.method, "abs sqrt floor min max")
                    && self.is_float(&call.receiver)
                    && is_safe(&call.receiver)
                    && call.args.iter().all(is_safe)
            }
            _ => false,
        }
    }

    /// Whether the part of it that is in a closure cannot panic.
    fn is_safe_inside(&self, expr: &Expr) -> bool {
        let is_input = !self.is_inside(expr) && self.survey.layer(expr).is_none();
        is_input || self.is_safe(expr, &|it| self.is_safe_inside(it))
    }

    /// Whether all of it can be worked out in lanes that do not need it.
    fn is_harmless(&self, expr: &Expr) -> bool {
        let Expr::Index(index) = bare(expr) else {
            return self.is_safe(expr, &|it| self.is_harmless(it));
        };
        let is_column = |it: &crate::ast::Param| {
            it.space().is_some_and(|it| it.is_columnar) && it.role != Role::PerLayer
        };
        self.survey.param(&index.expr).is_some_and(is_column)
            && self.survey.shift(&index.index).is_some_and(|it| it.1.is_some())
    }

    /// The code of an expression for one lane, and its inputs.
    pub fn with_inputs(&mut self, expr: &mut Expr) -> (TokenStream, Inputs) {
        self.collecting(!self.is_safe_inside(expr), |this| this.text(expr))
    }

    /// The same for a load, or a part of one, with the lane's own layer in place of `k`.
    fn in_one_lane(&mut self, expr: &mut Expr) -> TokenStream {
        let (survey, place, span) = (self.survey, hidden("_place"), expr.span());
        let is_layer = survey.layer(expr).is_some();
        match bare_mut(expr) {
            Expr::Index(syn::ExprIndex { expr: view, index, .. }) => {
                let (is_layer, is_signed) =
                    (survey.layer(index).is_some(), survey.is_signed(index));
                let (view, index) = (
                    self.in_one_lane(view),
                    if is_layer { self.in_one_lane(index) } else { self.text(index) },
                );
                let index = if is_signed {
                    quote!(*::pilaster::__private::Probe(&(#index)).unsigned())
                } else {
                    index
                };
                quote_spanned!(span=> ::pilaster::dsl::At::at(&#view, #index))
            }
            Expr::Binary(syn::ExprBinary { left, op, right, .. }) if is_layer => {
                let (k, steps) = (self.in_one_lane(left), self.text(right));
                quote!((#k #op (#steps)))
            }
            Expr::MethodCall(syn::ExprMethodCall { receiver, method, args, .. }) => {
                let (receiver, args) = (
                    self.in_one_lane(receiver),
                    Vec::from_iter(args.iter_mut().map(|it| self.text(it))),
                );
                quote!(#receiver.#method(#(#args),*))
            }
            k if is_layer => quote!(#place.layer(#k)),
            view => quote!(#view),
        }
    }

    fn collecting(
        &mut self,
        may_panic: bool,
        rewrite: impl FnOnce(&mut Self) -> TokenStream,
    ) -> (TokenStream, Inputs) {
        let outer = self.masking().inputs.replace(Vec::new());
        let code = rewrite(self);
        let inputs = std::mem::replace(&mut self.masking().inputs, outer);
        (code, Inputs(inputs.unwrap_or_default(), may_panic))
    }

    /// Inside such an expression, the replacement for a part that needs one.
    pub fn as_input(&mut self, expr: &mut Expr) -> Option<TokenStream> {
        self.masking.as_ref()?.inputs.as_ref()?;
        if self.is_inside(expr) {
            return match expr {
                Expr::MethodCall(call) if call.method == "index" => {
                    Some(self.text(&mut call.receiver))
                }
                Expr::Index(it) if self.survey.access(&it.expr).is_none() => {
                    let (list, index) = (self.text(&mut it.expr), self.text(&mut it.index));
                    Some(quote!(#list[#index]))
                }
                _ => None,
            };
        }
        let (mut inputs, span) = (self.masking().inputs.take()?, expr.span());
        let value =
            if self.shape(expr) == Shape::PerLane { self.per_lane(expr) } else { self.text(expr) };
        let (name, place) = (input(inputs.len()), hidden("_place"));
        inputs.push(value);
        self.masking().inputs = Some(inputs);
        Some(quote_spanned!(span=> (*::pilaster::__private::Probe(#name).lane(#place))))
    }

    /// A plain value, for each lane.
    pub fn per_lane(&mut self, expr: &mut Expr) -> TokenStream {
        let (expr, survey, lanes) =
            (bare_mut(expr), self.survey, quote!(::pilaster::__private::PerLane));
        match self.masking().masks.branches.get(&address(expr)).copied() {
            Some(how @ (Gives::PerLane, _)) => return self.branch(expr, how),
            _ if self.masking().masks.is_lifted(survey, expr) => return quote!(#expr),
            _ => {}
        }
        if self.shape(expr) == Shape::Same {
            let value = self.text(expr);
            return quote!(#lanes::same(#value));
        } else if is_logical(expr) {
            let mask = self.mask(expr);
            return quote!(#lanes::of_lanes(#mask));
        }
        let (code, mut inputs) = self.with_inputs(expr);
        inputs.around(inputs.each(code))
    }

    /// The lanes in which a test holds.
    pub fn mask(&mut self, test: &mut Expr) -> TokenStream {
        let differs = self.shape(test) == Shape::PerLane;
        match bare_mut(test) {
            Expr::Binary(syn::ExprBinary {
                left,
                op: op @ (BinOp::And(_) | BinOp::Or(_)),
                right,
                ..
            }) if differs => {
                let (is_harmless, is_or) = (self.is_harmless(right), matches!(op, BinOp::Or(_)));
                let first = self.mask(left);
                let second = self.deeper(|this| this.mask(right));
                match (is_harmless, is_or) {
                    (true, true) => quote!((#first | #second)),
                    (true, false) => quote!((#first & #second)),
                    _ => lazily(first, second, is_or),
                }
            }
            other => {
                let (truths, live) = (self.per_lane(other), hidden("_live"));
                quote!(#live.of(::pilaster::__private::PerLane::mask(#truths)))
            }
        }
    }

    /// The code of a value that has been given a form.
    pub fn in_form(&mut self, expr: &mut Expr) -> Option<TokenStream> {
        let form = self.masking.as_mut()?.forms.remove(&address(expr))?;
        let values = self.per_lane(expr);
        Some(match form {
            Form::PerLane => values,
            Form::Pack => quote!(::pilaster::Operand::pack(#values)),
            Form::Beside(other) => {
                quote!(::pilaster::__private::Beside(#values, &#other).operand())
            }
        })
    }

    /// The replacement for an expression that holds, takes or assigns such values.
    pub fn as_per_lane(&mut self, expr: &mut Expr) -> Option<TokenStream> {
        let (survey, masks) = (self.survey, &self.masking.as_ref()?.masks);
        let is_branch = matches!(masks.branches.get(&address(expr)), Some((Gives::PerLane, _)));
        if is_branch || matches!(expr, Expr::Path(_)) && masks.is_lifted(survey, expr) {
            self.needs_one_value(expr);
            let values = self.per_lane(expr);
            return Some(quote!(::pilaster::__private::PerLane::only(#values)));
        } else if matches!(expr, Expr::Index(_))
            && self.is_seen()
            && masks.is_gathered(survey, expr)
        {
            let (code, mut inputs) = self.collecting(true, |this| this.in_one_lane(expr));
            let packs = inputs.around(inputs.each(code));
            return Some(quote!(::pilaster::Operand::pack(#packs)));
        } else if let Some((target, _, source)) = assignment(expr) {
            if masks.is_lifted(survey, target) {
                return self.assign_lifted(expr);
            }
            let is_store =
                survey.access(target).is_some() && survey.varies(target) == Varies::Surely;
            let is_tally = survey.param(target).is_some_and(|it| it.role.is_reduction());
            match survey.variable(target) {
                _ if is_store || is_tally => self.give_form(source, Form::Pack),
                Some(it) if it.varies == Varies::Surely => self.give_form(source, Form::Pack),
                Some(it) if it.deferred.is_none() => {
                    self.give_form(source, Form::Beside(quote!(#target)))
                }
                _ => {}
            }
        } else if let Expr::MethodCall(call) = &*expr {
            let is_tally = survey.param(&call.receiver).is_some_and(|it| it.role.is_reduction());
            let takes_packs = is_arithmetic(&call.method) && call.method != "powi"
                || is_among(&call.method, COMPARISONS);
            if is_tally || takes_packs && survey.varies(&call.receiver) == Varies::Surely {
                call.args.iter().for_each(|it| self.give_form(it, Form::Pack));
            }
        }
        None
    }

    /// The replacement for arithmetic between such a value and a layer's.
    pub fn as_mixed(&mut self, expr: &mut Expr) -> Option<TokenStream> {
        let Expr::Binary(syn::ExprBinary { left, op, right, .. }) = expr else { return None };
        let is_index = [&left, &right].iter().any(|it| self.survey.layer(it).is_some());
        let ([a, b], private) = (["a", "b"].map(hidden), quote!(::pilaster::__private));
        let (first, second, code) = match (self.shape(left), self.shape(right)) {
            _ if is_index || !is_operator(op) => return None,
            (Shape::PerLane, Shape::Layered) => (
                self.per_lane(left),
                self.text(right),
                quote!(#private::Beside(#a, &#b).operand() #op #b),
            ),
            (Shape::Layered, Shape::PerLane) => (
                self.text(left),
                self.per_lane(right),
                quote!({ let #b = #private::Beside(#b, &#a).operand(); #a #op #b }),
            ),
            _ => return None,
        };
        Some(quote!((match (#first, #second) { (#a, #b) => #code })))
    }

    fn assign_lifted(&mut self, expr: &mut Expr) -> Option<TokenStream> {
        let (operator, private) = (assignment(expr)?.1.copied(), quote!(::pilaster::__private));
        let (Expr::Assign(syn::ExprAssign { left, right, .. })
        | Expr::Binary(syn::ExprBinary { left, right, .. })) = expr
        else {
            return None;
        };
        let [live, place, new] = ["_live", "_place", "new"].map(hidden);
        let counts =
            matches!(operator, Some(BinOp::AddAssign(_))) && matches!(**right, Expr::Lit(_));
        let is_safe = counts || self.is_float(left) || self.is_float(right);
        let values = if operator.is_none() && self.shape(right) != Shape::Layered {
            self.per_lane(right)
        } else {
            let (value, mut inputs) = self.with_inputs(right);
            inputs.1 |= operator.is_some() && !is_safe;
            inputs.around(inputs.each(match operator {
                Some(operator) => quote!({ let mut #new = *#private::Probe(&#left).lane(#place); #new #operator #value; #new }),
                None => quote!(#private::Fit::fit(#value)),
            }))
        };
        Some(quote!({ let #new = #values; #left.set(#new, #live) }))
    }

    /// What takes the place of a `let` whose variables are lifted, or must start with a value.
    pub fn lifted_declaration(&mut self, local: &mut syn::Local) -> Option<TokenStream> {
        let (survey, masks, private) =
            (self.survey, &self.masking.as_ref()?.masks, quote!(::pilaster::__private));
        let id = survey.declared(patterns(&local.pat).first()?)?;
        let (names, ty) = (bindings(&local.pat), sole(&local.pat).map(|it| it.1));
        if !masks.lifted.contains(&id) {
            let ty = ty.flatten().filter(|_| !survey.variables[id].is_promoted()).into_iter();
            return masks
                .blank
                .contains(&id)
                .then(|| quote!(let mut #(#names)* #(: #ty)* = #private::Blend::BLANK;));
        }
        let values = match &mut local.init {
            Some(init) => self.per_lane(&mut init.expr),
            None => quote!(#private::PerLane::same(::core::default::Default::default())),
        };
        let (pat, whole) = (&local.pat, hidden("whole"));
        Some(match ty.map(Option::into_iter) {
            Some(ty) => quote!(let mut #(#names)* #(: #private::PerLane<#ty>)* = #values;),
            None => {
                quote!(let #whole = #values; let (#(mut #names,)*) = (#(#whole.part(#[inline(always)] |#pat| #names),)*);)
            }
        })
    }

    /// What follows a `let`: if code under a mask could change one of its variables unseen, the layers part.
    pub fn suspicions(&self, local: &syn::Local) -> TokenStream {
        let is_suspect = |id| {
            self.masking
                .as_ref()
                .is_some_and(|it| it.masks.suspects.contains(&id) && !it.masks.lifted.contains(&id))
        };
        let names = patterns(&local.pat)
            .into_iter()
            .filter(|it| self.survey.declared(it).is_some_and(is_suspect))
            .map(|it| &it.ident);
        let (live, private) = (hidden("_live"), quote!(::pilaster::__private));
        quote!(#(if !#private::Probe(&#names).is_inert() { #live.part(); })*)
    }

    /// Notes that the text needs one plain value here. If every layer comes by, eight at once are not worth trying.
    pub fn needs_one_value(&mut self, expr: &impl ToTokens) {
        let is_per_lane = self.masking.as_ref().is_some_and(|it| it.inputs.is_some());
        if self.conditions == 0 && self.scalarises.is_none() && !is_per_lane {
            self.scalarises = Some(format!("it needs `{}` as one plain value", quoted(expr)));
        }
    }
}
