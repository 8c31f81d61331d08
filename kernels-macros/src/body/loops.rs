//! The code of a loop over layers.

use super::facts::{Call, Fact, How, Use, uses};
use super::hazards::{Condition, Independent, independence, steadiness};
use super::hidden;
use super::rewrite::{Layers, Pass, Rewriter};
use super::survey::{Id, Kind, Survey, sole};
use super::tree::holder;
use super::values::is_named_list;
use crate::ast::{Param, Role};
use crate::names::{bare_mut, quoted};
use crate::spaces::Extent;
use proc_macro2::{Ident, Span, TokenStream};
use quote::{quote, quote_spanned};
use std::collections::BTreeSet;
use std::ops::Range;
use syn::visit_mut::VisitMut;
use syn::{Block, Expr, ExprForLoop};

const ADAPTED: &str = "it is not a plain `for k in x.layers()`";

impl Rewriter<'_> {
    /// The replacement for an expression that walks over layers.
    pub fn as_loop(&mut self, expr: &mut Expr) -> Option<TokenStream> {
        let is_layers = self.survey.is_layers(expr);
        match expr {
            Expr::ForLoop(each) if self.survey.is_layers(&each.expr) => Some(self.layer_loop(each)),
            Expr::ForLoop(each) if is_named_list(&each.expr) => self.unrolled(each),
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
            Expr::ForLoop(each) if self.layers.is_some() => {
                let list = self.text(&mut each.expr);
                self.visit_block_mut(&mut each.body);
                let ExprForLoop { attrs, label, for_token, pat, body, .. } = each;
                let statements = &body.stmts;
                Some(quote!(#(#attrs)* #label #for_token #pat in #list {
                    ::pilaster::__private::in_turn();
                    #(#statements)*
                }))
            }
            Expr::MethodCall(call) if is_layers && self.survey.is_column(&call.receiver) => {
                self.visit_expr_mut(&mut call.receiver);
                let span = call.method.span();
                Some(quote_spanned!(span=> ::pilaster::__private::slowly(#call, #ADAPTED)))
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

    /// A loop over faces or banks, as a closure that the list's own type calls for each.
    fn unrolled(&mut self, each: &mut ExprForLoop) -> Option<TokenStream> {
        let (survey, facts, start) =
            (self.survey, self.facts.within(&each.body), self.facts.range(&each.body).start);
        let leaves = |it: &Fact| {
            matches!(it, Fact::Jump(_, to) if to.is_none_or(|to| to < start))
                || matches!(it, Fact::Macro(_, false))
        };
        // A closure cannot be the first to assign a variable.
        let is_unset = |it: &Use| {
            it.variable < survey.first_inside(each)
                && survey.variables[it.variable].deferred.is_some()
        };
        if facts.iter().any(leaves) || uses(facts).any(is_unset) || !each.attrs.is_empty() {
            return None;
        }
        self.visit_block_mut(&mut each.body);
        let (ExprForLoop { pat, expr: list, body, .. }, item) = (each, hidden("item"));
        Some(
            quote!({ ::pilaster::__private::Mapped(#list).each(#[inline(always)] |#item| { let #pat = #item; #body }); }),
        )
    }

    fn layer_loop(&mut self, each: &mut ExprForLoop) -> TokenStream {
        let (survey, first, range) =
            (self.survey, self.survey.first_inside(each), self.facts.range(&each.body));
        let index = sole(&each.pat).and_then(|(name, _)| survey.declared(name));
        let index = index.filter(|&id| survey.variables[id].kind == Kind::Layer(Some(id)));
        self.descend(bare_mut(&mut each.expr));
        let continues = self.facts.all[range.clone()]
            .iter()
            .any(|it| matches!(it, Fact::Jump("continue", Some(to)) if to + 1 == range.start));
        let (way, used) = self.plan(&mut each.body, range, first, index);
        let (ExprForLoop { attrs, label, for_token, pat, expr: list, body, .. }, k) =
            (&*each, hidden("_layer"));
        let (statements, temporaries) = (&body.stmts, temporaries(survey, &used));
        // Where the body is not that of an ordinary loop, `continue` needs one of its own to leave.
        let text = match way {
            Way::Eight(_) | Way::Journalled(..) if continues => {
                quote!(#label for () in [()] { #(#statements)* })
            }
            _ => quote!(#(#statements)*),
        };
        let frame = |text: &TokenStream| quote!(let #pat = #k; #temporaries #text);
        let code = walk(
            for_token.span,
            quote!(#label),
            quote!(#list),
            (&frame, text),
            &copies(survey, &used, first),
            way,
        );
        quote!(#(#attrs)* #code)
    }

    /// Rewrites a loop's body. Gives the way in which it runs, and the variables that it names.
    fn plan(
        &mut self,
        body: &mut Block,
        range: Range<usize>,
        first: Id,
        index: Option<Id>,
    ) -> (Way, BTreeSet<Id>) {
        let (survey, facts) = (self.survey, &self.facts.all[range.clone()]);
        let proof = independence(survey, self.facts, range, first, index)
            .map_err(|why| self.slow(first, &why));
        let is_apart = proof.as_ref().is_ok_and(|it| !it.shares_levels);
        let mut steady = steadiness(survey, facts, first, index).filter(|_| is_apart);
        for fact in facts {
            if let (Some(conditions), Fact::Call(Call::Named(path, at, name))) = (&mut steady, fact)
            {
                let (holder, reason) =
                    (holder(*at), format!("`{}` is not Pilaster's", quoted(path)));
                let test = quote!(::pilaster::__private::is_ours(&#holder, #name));
                conditions.push(Condition { test, reason });
                self.named.insert(*at, path.clone());
            }
        }
        let layers =
            Layers { first, is_wide: proof.is_ok(), spares_lid: spares_lid(survey, facts) };
        let (outer, conditions) =
            (self.layers.replace(layers), std::mem::take(&mut self.conditions));
        (self.converts, self.scalarises) = (false, None);
        let calls_with_packs = self.calls_with_packs(body);
        let is_first = matches!(self.pass, Pass::UnderMasks(_)) && proof.is_ok();
        let code = is_first.then(|| self.masked_layers(body, first)).flatten();
        if code.is_none() {
            self.visit_block_mut(body);
        }
        // After a jump, nothing is sure to run.
        let scalarises = self
            .scalarises
            .take()
            .filter(|_| !facts.iter().any(|it| matches!(it, Fact::Jump("continue", _))));
        (self.layers, self.conditions) = (outer, conditions);
        let masked = match &mut self.pass {
            Pass::UnderMasks(all) => {
                all.extend(code.map(|code| (Some(first), scalarises.map_or(Ok(code), Err))));
                Ok(None)
            }
            Pass::AsWritten(all) => all.remove(&Some(first)).or(scalarises.map(Err)).transpose(),
        };
        let way = match (proof, masked, steady.filter(|_| !self.converts)) {
            (Err(reason), ..) => Way::One(reason),
            (_, Err(reason), _) => Way::One(reason),
            (Ok(proof), Ok(None), Some(more)) => {
                Way::Eight(proof.conditions.into_iter().chain(more).collect())
            }
            (Ok(proof), Ok(masked), _) => {
                self.speculates = true;
                let may_diverge = self.converts || calls_with_packs;
                Way::Journalled(proof, Speculation { masked, may_diverge })
            }
        };
        let seen = uses(facts).filter(|it| !matches!(it.how, How::Hidden(_)));
        (way, seen.map(|it| it.variable).collect())
    }

    /// A kernel over unknowns is wrapped in a layer loop, and its names are that loop's packs.
    pub fn over_unknowns(&mut self, mut block: Block) -> TokenStream {
        let (kernel, [k, lanes]) = (self.survey.kernel, ["_layer", "_lanes"].map(hidden));
        let (way, mut used) =
            self.plan(&mut block, 0..self.facts.all.len(), kernel.params.len(), None);
        used.retain(|&id| !kernel.params.get(id).is_some_and(|it| it.role.is_field()));
        let fields = Vec::from_iter(kernel.params.iter().filter(|param| param.role.is_field()));
        let names = fields.iter().map(|it| &it.name);
        let strips = Vec::from_iter((0..fields.len()).map(|i| hidden(&format!("_strip{i}"))));
        let loads = fields.iter().zip(&strips).map(|(param, strip)| {
            let (name, number) = (&param.name, param.number());
            let load = quote_spanned!(name.span()=> ::pilaster::dsl::At::at_in::<_, true, false>(&#strip, #k, #lanes));
            match param.role {
                Role::Write => quote!(#[allow(unused_mut, clippy::needless_late_init)] let mut #name: ::pilaster::Pack<#number>;),
                _ => quote!(#[allow(unused_mut)] let mut #name = #load;),
            }
        });
        let written = fields.iter().zip(&strips).filter(|it| it.0.role.is_written());
        let stores = written.map(|(Param { name, .. }, strip)| quote!(::pilaster::dsl::Put::put_in(&#strip, #k, #name, #lanes);));
        let (first, statements, [loads, stores]) =
            (&strips[0], &block.stmts, [TokenStream::from_iter(loads), stores.collect()]);
        let frame = |text: &TokenStream| quote!(#loads { #text }; #stores);
        let copies = [copies(self.survey, &used, kernel.params.len()), strips.clone()].concat();
        let span = kernel.function.sig.ident.span();
        let code = walk(
            span,
            quote!(),
            quote!(#first.extent()),
            (&frame, quote!(#(#statements)*)),
            &copies,
            way,
        );
        quote!(let (#(#strips,)*) = (#(#names,)*); #code)
    }
}

/// How a loop runs: one of the runtime's `Lanes`.
enum Way {
    /// For this reason.
    One(String),
    Eight(Vec<Condition>),
    Journalled(Independent, Speculation),
}

struct Speculation {
    /// The body's code under masks, if it has any.
    masked: Option<TokenStream>,
    /// Whether its layers are so likely to diverge that those that are left need fast code.
    may_diverge: bool,
}

/// Whether a loop leaves out the lid itself, or writes only fields that have none.
fn spares_lid(survey: &Survey, facts: &[Fact]) -> bool {
    let has_lid =
        |param: &Param| !param.datum_space().is_some_and(|it| it.extent == Extent::Layers);
    let keeps_lid = |it: &Use| match (&it.how, survey.kernel.params.get(it.param())) {
        (How::Assign(_), Some(param)) if it.exact_part().is_some() => has_lid(param),
        (How::Assign(_), _) => !survey.variables[it.variable].in_layers,
        (_, param) => param.is_some_and(|it| {
            it.role.is_reduction() || it.is_changed() && it.role != Role::ReadWrite && has_lid(it)
        }),
    };
    uses(facts).any(|it| it.how.is_method("is_interior")) || !uses(facts).any(keeps_lid)
}

/// Declares the variables that a loop uses as work space, if their own `let` has no value.
fn temporaries(survey: &Survey, used: &BTreeSet<Id>) -> TokenStream {
    let variables = used.iter().map(|&id| &survey.variables[id]);
    let late = variables.filter(|it| it.temporary && it.deferred.is_some() && !it.in_layers);
    let declarations = late.map(|variable| {
        let (name, ty) = (&variable.name, variable.deferred.iter().flatten().filter(|_| !variable.is_promoted()));
        quote!(#[allow(unused_mut, unused_variables, clippy::needless_late_init)] let mut #name #(: #ty)*;)
    });
    declarations.collect()
}

/// The variables from outside a loop that it uses, and that can surely be copied.
fn copies(survey: &Survey, used: &BTreeSet<Id>, first: Id) -> Vec<Ident> {
    let params = &survey.kernel.params;
    let is_copy = |&&id: &&Id| match params.get(id) {
        Some(param) => {
            !(param.role.is_written() && (param.is_single_layer() || survey.variables[id].starred))
        }
        None => {
            let variable = &survey.variables[id];
            let is_view = survey.view_of(id).is_some_and(|param| !params[param].is_single_layer());
            id < first && (is_view || variable.lists_views && !variable.mutable)
        }
    };
    used.iter().filter(is_copy).map(|&id| survey.variables[id].name.clone()).collect()
}

/// `frame` puts what every layer starts and ends with around a text.
fn walk(
    span: Span,
    label: TokenStream,
    list: TokenStream,
    (frame, text): (&dyn Fn(&TokenStream) -> TokenStream, TokenStream),
    copies: &[Ident],
    way: Way,
) -> TokenStream {
    let [k, lanes, plain, saved, delayed, journal, walk] =
        ["_layer", "_lanes", "_plain", "saved", "delayed", "journal", "walk"].map(hidden);
    let private = quote!(::pilaster::__private);
    let body = frame(&text);
    let (wide, is_quick) = match &way {
        Way::Journalled(_, Speculation { masked: Some(code), .. }) => (frame(code), true),
        Way::Journalled(_, it) => (body.clone(), it.may_diverge),
        _ => (body.clone(), false),
    };
    let (conditions, blocks) = match way {
        Way::One(reason) => {
            let list = quote_spanned!(span=> ::pilaster::__private::slowly(#list, #reason));
            return quote!(#label for #k in #list { let #lanes = #private::One; #body });
        }
        Way::Eight(conditions) => (
            conditions,
            quote! {
                let #lanes = #private::Eight;
                while let Some(#k) = #walk.open() {
                    { #body };
                    #walk.close(true);
                }
            },
        ),
        Way::Journalled(Independent { conditions, shares_levels }, _) => (
            conditions,
            quote! {
                let mut #saved = ::core::mem::MaybeUninit::uninit();
                let mut #delayed = ::core::mem::MaybeUninit::uninit();
                let #journal = #private::Journal::new(&mut #saved, &mut #delayed);
                let #lanes = #private::Journalled::<#shares_levels>;
                while let Some(#k) = #walk.open() {
                    let #k = #journal.open(#k);
                    { #wide };
                    if !#walk.close(#journal.close::<#shares_levels>()) {
                        break;
                    }
                }
            },
        ),
    };
    let (tests, reasons): (Vec<_>, Vec<_>) =
        conditions.iter().map(|it| (&it.test, &it.reason)).unzip();
    let alone = quote!(|#k| { let #k = #k.layer(); let #lanes = #private::One; #body });
    let finish = match is_quick {
        true => quote_spanned!(span=> #walk.finish_quickly(#[inline(always)] #alone)),
        false => quote_spanned!(span=> #walk.finish(&mut #alone)),
    };
    quote!({
        let mut #walk = #private::Walk::new(#list, #(if !(#tests) { Some(#reasons) } else)* { None });
        if !#plain {
            #blocks
        }
        if #walk.is_unfinished() {
            // The closure borrows copies, so that the views themselves can stay in registers.
            #(#[allow(unused_variables, clippy::redundant_locals)] let #copies = #copies;)*
            #finish;
        }
    })
}
