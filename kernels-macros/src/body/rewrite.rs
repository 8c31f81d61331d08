//! Rewriting a body: brackets become loads and stores, and literals take the kernel's precision.
//!
//! Rust's own indexing lends a reference, which could neither carry a face's sign, nor forbid
//! reading an increment, nor let two faces be the same unknown.

use super::branches::{Form, Masking};
use super::facts::Facts;
use super::forms::is_assertion;
use super::prepare::{closed, macro_of};
use super::recurrence::{self, Recurrence};
use super::survey::{Id, Kind, Survey, address};
use super::tree::holder;
use super::values::{Access, Varies, assignment};
use super::{Usage, hidden};
use crate::ast::{Over, Role};
use crate::names::{bare, bare_mut, block_contains, callee, contains, is_among, is_conversion};
use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use syn::spanned::Spanned;
use syn::visit_mut::{self, VisitMut};
use syn::{BinOp, Expr, Lit, Pat};

/// For loops by their first variables, and for a helper by `None`: the code under masks, or the
/// reason why eight layers are not worth trying even so.
pub(super) type Masked = BTreeMap<Option<Id>, Result<TokenStream, String>>;

/// Which of the two rewritings this is. The first gathers what the second uses.
pub(super) enum Pass {
    UnderMasks(Masked),
    AsWritten(Masked),
}

/// The innermost `for k in x.layers()`.
#[derive(Clone, Copy)]
pub(super) struct Layers {
    /// Its first variable, or 0 for a helper's own layer.
    pub first: Id,
    /// Whether it is written for eight layers too. Its way of running is then in a hidden variable.
    pub is_wide: bool,
    /// Whether what it works out at the lid surely goes nowhere.
    pub spares_lid: bool,
}

pub(super) struct Rewriter<'s> {
    pub survey: &'s Survey<'s>,
    pub facts: &'s Facts,
    usages: &'s [Usage],
    pub layers: Option<Layers>,
    /// Numbers that stand in one branch where another has a pack.
    pub packs: BTreeSet<usize>,
    pub refusals: recurrence::Refusals,
    /// The paths that are taken for ours, by their serial numbers. A variable holds each, for its type to be tested.
    pub named: BTreeMap<usize, TokenStream>,
    /// Whether a layer's value has been turned into a plain one, which can make layers diverge.
    pub converts: bool,
    /// Inside a recurrence, the sums that its translation fuses. The text must fuse the same.
    pub fused: Option<Vec<(*const syn::ExprBinary, usize)>>,
    /// Inside `T::of(..)`, whose argument is an `f64` in any precision.
    in_f64: bool,
    pub pass: Pass,
    /// In a body that is being rewritten under masks.
    pub masking: Option<Masking>,
    /// The branches and closures around this place, within the loop over layers.
    pub conditions: usize,
    /// Why the loop's layers will surely diverge.
    pub scalarises: Option<String>,
    pub speculates: bool,
}

/// Code that is not looked into again.
pub(super) fn finished(tokens: TokenStream) -> Expr {
    Expr::Verbatim(tokens)
}

impl<'s> Rewriter<'s> {
    pub fn new(survey: &'s Survey, facts: &'s Facts, usages: &'s [Usage], pass: Pass) -> Self {
        // A helper of one layer cannot tell what its caller does with the layer below.
        let has_layer = survey.kernel.params.iter().any(|it| it.role == Role::Layer);
        let layers = has_layer.then_some(Layers { first: 0, is_wide: false, spares_lid: true });
        let (
            packs,
            refusals,
            named,
            fused,
            converts,
            in_f64,
            masking,
            conditions,
            scalarises,
            speculates,
        ) = Default::default();
        Self {
            survey,
            facts,
            usages,
            layers,
            packs,
            refusals,
            named,
            fused,
            converts,
            in_f64,
            pass,
            masking,
            conditions,
            scalarises,
            speculates,
        }
    }

    /// The body's code, and the strips of its recurrence if it may have one.
    pub fn all(&mut self, mut block: syn::Block) -> (TokenStream, Option<TokenStream>) {
        let kernel = self.survey.kernel;
        let start = match &mut self.pass {
            Pass::AsWritten(masked) => masked.remove(&None).and_then(Result::ok),
            Pass::UnderMasks(_) => {
                match kernel.is_helper.then(|| self.masked_helper(&mut block)).flatten() {
                    Some(code) => {
                        self.pass = Pass::UnderMasks(Masked::from([(None, Ok(code))]));
                        return Default::default();
                    }
                    None => None,
                }
            }
        };
        let before = (self.layers.is_some() && self.calls_with_packs(&block)).then(|| {
            let before = hidden("_before");
            quote!(let #before = ::pilaster::__private::ForCalls::now();)
        });
        let (statements, panels) = match kernel.over {
            Over::Unknowns => (self.over_unknowns(block), None),
            _ => self.body(block),
        };
        let (holders, paths): (Vec<_>, Vec<_>) =
            self.named.iter().map(|(&at, path)| (holder(at), path)).unzip();
        let code = quote! {
            #[allow(unused_imports)]
            use ::pilaster::__private::{AsWritten as _, NoPack as _, Otherwise as _, Unfused as _};
            #(let #holders = #paths;)*
            #start
            #before
            #statements
        };
        (code, panels)
    }

    /// Whether a body gives packs to a function without the layer.
    pub fn calls_with_packs(&self, body: &syn::Block) -> bool {
        block_contains(body, |it| self.is_call_with_packs(it))
    }

    fn is_call_with_packs(&self, expr: &Expr) -> bool {
        let Expr::Call(call) = expr else { return false };
        let is_ours = callee(call).is_none_or(|it| is_among(it, "select splat of from packed"));
        !is_ours
            && call.args.iter().all(|it| self.survey.layer(it).is_none())
            && self.survey.varies(expr) != Varies::No
    }

    /// Rewrites such a call, which needs to be told the live lanes. The announcement starts after the arguments' last load, so that
    /// the compiler can drop it if the function is mere arithmetic.
    fn announced(&mut self, expr: &mut Expr) {
        let may_load = |it: &Expr| {
            use Expr::*;
            !matches!(bare(it), Path(_) | Field(_) | Lit(_) | Closure(_) | Reference(_))
        };
        let Expr::Call(call) = expr else { return };
        let last = call.args.iter().rposition(may_load);
        self.descend(expr);
        let (k, it) = match self.layers.is_some_and(|it| it.is_wide) {
            true => (hidden("_layer"), quote!(::pilaster::__private::ForCalls::NONE)),
            false => (hidden("_layer"), hidden("_before").into_token_stream()),
        };
        let start = match (&mut *expr, last) {
            (Expr::Call(call), Some(last)) => {
                let argument = &mut call.args[last];
                *argument = finished(quote!((#argument, #it.start(#k)).0));
                quote!(())
            }
            _ => quote!(#it.start(#k)),
        };
        *expr = finished(quote!(#it.end(#k, #start, #expr)));
    }

    /// The way in which a store runs, if it is in a loop over eight layers.
    fn store_lanes(&self, lanes: TokenStream) -> TokenStream {
        let is_masked =
            self.masking.as_ref().is_some_and(|it| it.depth > 0 || it.masks.leaves_early);
        let live = hidden("_live");
        if is_masked { quote!(::pilaster::__private::Masked(#lanes, #live)) } else { lanes }
    }

    /// The statements of a kernel over columns or edges, or of a helper.
    fn body(&mut self, mut block: syn::Block) -> (TokenStream, Option<TokenStream>) {
        let (survey, lane, free) =
            (self.survey, hidden("_lane"), quote!(::pilaster::__private::FreeLane));
        let plain = hidden("_plain");
        let kept = Vec::from_iter(block.stmts.iter().map(recurrence::keeps));
        let Some(found) = Recurrence::find(survey, self.facts, &block.stmts, &mut self.refusals)
        else {
            let (calls, panels) = recurrence::helpers(survey, self.facts, &block.stmts);
            self.visit_block_mut(&mut block);
            let (before, after) = block.stmts.split_at(calls.len());
            let take = quote!(let mut #lane = #free::take(!#plain && const { (#panels) > 0 }););
            let take = (!calls.is_empty()).then_some(take);
            let code = quote!(#take #(#calls #before #kept)* #(#after)*);
            return (code, (!calls.is_empty()).then_some(panels));
        };
        let (Range { start, end }, panels) = (found.statements.clone(), found.tree.strips.len());
        let span = block.stmts[start].to_token_stream().into_iter().next().map(|it| it.span());
        self.named.extend(found.tree.named.clone());
        for (index, statement) in block.stmts.iter_mut().enumerate() {
            self.fused = (start..end).contains(&index).then(|| found.tree.fused.clone());
            self.visit_stmt_mut(statement);
        }
        let code =
            found.code(survey, span.unwrap_or_else(Span::call_site), &block.stmts[start..end]);
        let (before, after) = (&block.stmts[..start], &block.stmts[end..]);
        let code = quote!(let mut #lane = #free::take(!#plain); #(#before #kept)* #code #(#after)*);
        (code, Some(quote!(#panels)))
    }

    /// Rewrites code that may not run.
    pub fn perhaps<R>(&mut self, rewrite: impl FnOnce(&mut Self) -> R) -> R {
        self.conditions += 1;
        let code = rewrite(self);
        self.conditions -= 1;
        code
    }

    /// Rewrites code that may run at any time, and so cannot see the live lanes.
    pub fn unseen(&mut self, rewrite: impl FnOnce(&mut Self)) {
        let outer = self.masking.as_mut().map(|it| std::mem::replace(&mut it.is_in_closure, true));
        self.perhaps(rewrite);
        self.masking.iter_mut().for_each(|it| it.is_in_closure = outer == Some(true));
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
        let is_signed = self.survey.is_signed(&index.index)
            && self.survey.varies(&index.index) != Varies::Surely;
        let (base, at) = (self.base(&mut index.expr), self.text(&mut index.index));
        match (is_row, is_signed) {
            (true, _) => (base, quote!(::pilaster::__private::InLayer(#at))),
            (_, true) => (base, quote!(*::pilaster::__private::Probe(&(#at)).unsigned())),
            _ => (base, at),
        }
    }

    /// The loop's hidden variable for its way of running, if the index is that of a loop over eight layers.
    fn wide_lanes(&self, index: &Expr) -> Option<TokenStream> {
        let (layers, (k, _)) = (self.layers?, self.survey.shift(index)?);
        (layers.is_wide && k == layers.first).then(|| hidden("_lanes").into_token_stream())
    }

    fn load(&mut self, index: &mut syn::ExprIndex) -> TokenStream {
        let (survey, span, private) = (self.survey, index.span(), quote!(::pilaster::__private));
        let (access, shift) = (survey.access(&index.expr), survey.shift(&index.index));
        // A kernel that reads no lower layer cannot mean the zero above the top one.
        let layer = survey.layer(&index.index);
        let is_alone = |it: Access| {
            let may_have_lid = it.param.role == Role::PerLayer || !it.path.is_empty();
            (it.root == it.id && it.indices.is_empty())
                && layer.map_or(may_have_lid, |own| own.is_some())
                && !self.usages[it.id].reaches_down(&it.path)
                && !self.layers.is_some_and(|it| it.spares_lid)
        };
        let inside = access.is_some_and(is_alone) || survey.drifts(&index.index);
        let (lanes, near) = match (self.wide_lanes(&index.index), shift) {
            (Some(lanes), Some((_, by))) => (Some(lanes), by.is_some_and(|by| by.abs() <= 1)),
            (_, Some((k, _))) if k >= survey.kernel.params.len() => {
                (Some(quote!(#private::One)), false)
            }
            _ => (inside.then(|| quote!(#private::Either)), false),
        };
        let (base, at) = self.parts(index);
        match lanes {
            Some(lanes) => {
                quote_spanned!(span=> ::pilaster::dsl::At::at_in::<_, #near, #inside>(&#base, #at, #lanes))
            }
            None => quote_spanned!(span=> ::pilaster::dsl::At::at(&#base, #at)),
        }
    }

    fn store(
        &mut self,
        target: &mut syn::ExprIndex,
        operator: Option<BinOp>,
        source: &mut Expr,
    ) -> TokenStream {
        let span = target.span();
        let lanes = self.wide_lanes(&target.index).map(|lanes| self.store_lanes(lanes));
        // Rust could not infer the type of an iterator's sum.
        let iterates = |it: &Expr| {
            matches!(it, Expr::Range(_))
                || matches!(it, Expr::MethodCall(call) if is_among(&call.method, "iter into_iter dofs"))
        };
        if let Expr::MethodCall(sum) = source
            && (sum.method == "sum" && sum.turbofish.is_none() && contains(&sum.receiver, iterates))
            && self.survey.layer(&target.index).is_some()
        {
            sum.turbofish = Some(syn::parse_quote!(::<::pilaster::Pack<_>>));
        }
        // An ordinary index takes an ordinary number.
        let varies = [&*target.index, source].map(|it| self.survey.varies(it));
        let value = match (varies == [Varies::No, Varies::Surely], operator) {
            (true, None) => self.fitted(source),
            (true, _) => {
                let value = self.text(source);
                quote_spanned!(span=> ::pilaster::Pack::value(#value))
            }
            (false, _) => self.text(source),
        };
        let (base, at) = self.parts(target);
        let (view, index) = (hidden("view"), hidden("index"));
        let suffix = if lanes.is_some() { "_in" } else { "" };
        let [put, add, load] =
            ["put", "add_at", "at"].map(|it| format_ident!("{it}{suffix}", span = span));
        let load = if lanes.is_some() { quote!(#load::<_, true, false>) } else { quote!(#load) };
        let lanes = lanes.map(|lanes| quote!(, #lanes));
        let scaled = |method: TokenStream| {
            quote_spanned!(span=> match (&#base, #at) {
                (#view, #index) => ::pilaster::dsl::Put::#put(#view, #index, ::core::ops::#method(::pilaster::dsl::At::#load(#view, #index #lanes), #value) #lanes),
            })
        };
        match operator {
            None => quote_spanned!(span=> ::pilaster::dsl::Put::#put(&#base, #at, #value #lanes)),
            Some(BinOp::AddAssign(_)) => {
                quote_spanned!(span=> ::pilaster::dsl::AddAt::#add(&#base, #at, #value #lanes))
            }
            Some(BinOp::SubAssign(_)) => {
                quote_spanned!(span=> ::pilaster::dsl::AddAt::#add(&#base, #at, ::core::ops::Neg::neg(#value) #lanes))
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
        let lanes = self.store_lanes(hidden("_lanes").into_token_stream());
        let is_pack = self.layers.is_none() && self.may_be_pack(value);
        let value = self.text(value);
        let value =
            if negated { quote_spanned!(span=> ::core::ops::Neg::neg(#value)) } else { value };
        match self.layers {
            Some(Layers { is_wide: true, .. }) => {
                quote_spanned!(span=> #tally.include_in(#k, #value, #lanes))
            }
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
        match (bare_mut(target), param) {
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

    pub fn replacement(&mut self, expr: &mut Expr) -> Option<TokenStream> {
        let survey = self.survey;
        if matches!(expr, Expr::Path(_)) && self.named.contains_key(&survey.serial(expr)) {
            return Some(holder(survey.serial(expr)).into_token_stream());
        } else if let Some(code) = self.as_mul_add(expr).or_else(|| self.as_mixed(expr)) {
            return Some(code);
        } else if let Some(operator) = assignment(expr).map(|(_, operator, _)| operator.copied()) {
            let (Expr::Assign(syn::ExprAssign { attrs, left, right, .. })
            | Expr::Binary(syn::ExprBinary { attrs, left, right, .. })) = expr
            else {
                return None;
            };
            let code = self.assign(left, operator, right);
            return Some(if attrs.is_empty() { code } else { quote!(#(#attrs)* { #code }) });
        } else if let Some(code) = self.as_method(expr).or_else(|| self.as_loop(expr)) {
            return Some(code);
        }
        let changed = survey.access(expr).is_some_and(|it| it.param.is_changed());
        match expr {
            Expr::Index(index) if self.is_on_view(index) => {
                let (span, value) = (index.span(), self.load(index));
                // It is a copy, so a method must not seem to change it.
                let fixed = quote_spanned!(span=> (*::pilaster::__private::fixed(#value)));
                Some(if changed { fixed } else { value })
            }
            Expr::MethodCall(call)
                if call.method == "include"
                    && call.args.len() == 1
                    && survey.param(&call.receiver).is_some_and(|it| it.role.is_reduction()) =>
            {
                Some(self.include(&call.receiver, &mut call.args[0], false))
            }
            Expr::Call(call) if macro_of(call).is_some() => {
                let checks = macro_of(call).is_some_and(is_assertion);
                let mut arguments = call.args.iter_mut();
                arguments.by_ref().take(checks.into()).for_each(|it| self.condition(it));
                self.unseen(|this| arguments.for_each(|it| this.visit_expr_mut(it)));
                closed(call).map(|call| quote!(#call))
            }
            Expr::Call(call) if is_conversion(call) => {
                let outer = std::mem::replace(&mut self.in_f64, true);
                call.args.iter_mut().for_each(|argument| self.visit_expr_mut(argument));
                self.in_f64 = outer;
                Some(quote!(#call))
            }
            Expr::Lit(syn::ExprLit { lit: Lit::Float(float), .. }) if float.suffix().is_empty() => {
                let (digits, span) = (float.base10_digits().trim_end_matches('.'), float.span());
                if self.in_f64 {
                    return Some(
                        syn::LitFloat::new(&format!("{digits}f64"), span).to_token_stream(),
                    );
                }
                let real = survey.kernel.precision()?;
                Some(quote_spanned!(span=> <#real as ::pilaster::Number>::of(#float)))
            }
            _ => None,
        }
    }
}

impl VisitMut for Rewriter<'_> {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        let is_to_pack = self.packs.remove(&address(expr));
        if is_to_pack {
            self.give_form(expr, Form::Pack);
        }
        let code =
            (self.in_form(expr).or_else(|| self.as_input(expr)).or_else(|| self.as_masked(expr)))
                .or_else(|| {
                    self.align_branches(expr);
                    self.replacement(expr)
                });
        let may_be_wide =
            self.masking.is_none() && self.layers.is_some_and(|it| it.is_wide || it.first == 0);
        match code {
            Some(code) => *expr = finished(code),
            None if may_be_wide && self.is_call_with_packs(expr) => self.announced(expr),
            None => self.descend(expr),
        }
        if is_to_pack {
            *expr = finished(
                quote_spanned!(expr.span()=> ::pilaster::__private::Packed::packed(#expr)),
            );
        }
    }

    fn visit_stmt_mut(&mut self, statement: &mut syn::Stmt) {
        let syn::Stmt::Local(local) = statement else {
            return visit_mut::visit_stmt_mut(self, statement);
        };
        let suspicions = self.suspicions(local);
        match self.lifted_declaration(local).or_else(|| self.declaration(local)) {
            Some(code) => *statement = syn::Stmt::Expr(finished(quote!(#code #suspicions)), None),
            None if suspicions.is_empty() => {}
            None => *statement = syn::Stmt::Expr(finished(quote!(#local #suspicions)), None),
        }
    }

    fn visit_field_value_mut(&mut self, member: &mut syn::FieldValue) {
        // A name alone may become more than that.
        member.colon_token =
            member.colon_token.or(self.masking.as_ref().map(|_| Default::default()));
        self.visit_expr_mut(&mut member.expr);
    }

    fn visit_item_mut(&mut self, _: &mut syn::Item) {}

    fn visit_pat_mut(&mut self, _: &mut Pat) {}
}
