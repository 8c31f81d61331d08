//! The code of masked branches, loops and jumps.
//!
//! A hidden variable holds the live lanes. An arm, or one pass of a loop, is a labelled block that runs
//! if any lane is live. A jump notes its lanes where it leads, and leaves the innermost such block.

use super::forms::{block_never_ends, guarded, never_ends, tail, tail_of};
use super::hidden;
use super::masks::{Gives, Masks, Shape, Wanted};
use super::rewrite::Rewriter;
use super::survey::{Id, address};
use super::values::PORTABLE;
use crate::ast::{Over, Role};
use crate::names::{bare_mut, block_contains, is_among, is_capitalised};
use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, quote};
use std::collections::BTreeMap;
use syn::visit_mut::VisitMut;
use syn::{Block, Expr, Lifetime, Pat, ReturnType, Stmt};

/// What the rewriting of one body under masks keeps.
#[derive(Default)]
pub(super) struct Masking {
    pub masks: Masks,
    /// The masked arms and loops around this place.
    pub depth: usize,
    /// Whether this place is in a closure, which cannot see the live lanes.
    pub is_in_closure: bool,
    /// What is to become of plain values that differ by lane, by their addresses.
    pub forms: BTreeMap<usize, Form>,
    /// Inside an expression that is worked out for each lane, those that it takes from outside.
    pub inputs: Option<Vec<TokenStream>>,
}

pub(super) enum Form {
    PerLane,
    Pack,
    /// A pack if this value is one.
    Beside(TokenStream),
}

/// The label of the block that lies inside so many masks.
fn scope(depth: usize) -> Lifetime {
    Lifetime::new(&format!("'_scope{depth}"), Span::mixed_site())
}

/// The condition that any of these lanes is live, which they then are.
pub(super) fn enter(lanes: TokenStream) -> TokenStream {
    let (live, new) = (hidden("_live"), hidden("lanes"));
    quote!((match #lanes { #new => #live.enter(#new) }))
}

/// The code of an arm, and whether it may come to its end.
struct Arm(TokenStream, bool);

/// Code that runs one arm where a test holds, and the other elsewhere.
fn fork(
    test: TokenStream,
    arms: [Option<Arm>; 2],
    gives: Gives,
    is_left: bool,
    depth: usize,
) -> Arm {
    let [live, outer, holds, after, value, new] =
        ["_live", "outer", "holds", "after", "value", "new"].map(hidden);
    let (scope, ends) = (scope(depth + 1), arms.iter().any(|it| it.as_ref().is_none_or(|it| it.1)));
    let merge = match gives {
        Gives::Nothing => quote!(let () = #new;),
        Gives::PerLane => {
            quote!(#value = ::pilaster::__private::PerLane::merge(#new, #live, #value);)
        }
        Gives::Packs => {
            quote!(#value = ::pilaster::__private::Probe(&#new).blender().merge(#new, #live, #value);)
        }
    };
    let passes = arms.into_iter().zip([quote!(#outer & #holds), quote!(#outer & !#holds)]).map(
        |(arm, lanes)| {
            let Some(Arm(code, ends)) = arm else { return quote!(#after = #after | #lanes;) };
            let (enter, end) =
                (enter(lanes), ends.then(|| quote!(#merge #after = #after | #live;)));
            quote!(if #enter { #scope: { let #new = #code; #end } })
        },
    );
    let (start, result) = (gives != Gives::Nothing && ends)
        .then(|| (quote!(let mut #value = None;), quote!(#value.unwrap())))
        .unzip();
    let rejoin = rejoin(is_left.then(|| quote!(#after)), ends, depth);
    let code = quote!({
        let (#outer, mut #after, #holds) = (#live, #live.none(), #test);
        #start #(#passes)* #rejoin #result
    });
    Arm(code, ends)
}

/// Goes on after a branch or a loop, with the lanes that came to it, or those of them that remain.
fn rejoin(remaining: Option<TokenStream>, ends: bool, depth: usize) -> TokenStream {
    let scope = scope(depth);
    match remaining.map(enter) {
        Some(_) if !ends => quote!(break #scope;),
        None if !ends => quote!(::core::unreachable!();),
        Some(enter) => quote!(if !#enter { break #scope; }),
        None => [enter(hidden("outer").into_token_stream()), quote!(;)].into_iter().collect(),
    }
}

impl Rewriter<'_> {
    pub fn masking(&mut self) -> &mut Masking {
        self.masking.as_mut().expect("this body has masks")
    }

    /// Rewrites a loop's body under masks, if it gains by them.
    pub fn masked_layers(&mut self, body: &mut Block, first: Id) -> Option<TokenStream> {
        let masks = Masks::of(self.survey, self.facts, body, first, Wanted::Nothing)?;
        let (survey, [live, k, announcement]) =
            (self.survey, ["_live", "_layer", "_announcement"].map(hidden));
        let is_output = |id: &Id| {
            survey.kernel.over == Over::Unknowns && survey.kernel.params[*id].role == Role::Write
        };
        let unset = masks
            .blank
            .range(..first)
            .copied()
            .chain((0..survey.kernel.params.len()).filter(is_output));
        let unset = Vec::from_iter(unset.map(|id| &survey.variables[id].name));
        // A look-up costs a lane more than it costs a plain loop. A function such as `exp` makes up for several.
        let is_dear = |it: &Expr| matches!(it, Expr::MethodCall(it) if is_among(&it.method, PORTABLE) && !is_among(&it.method, "max min"));
        if masks.look_ups.len() > 2 && !block_contains(body, is_dear) {
            self.scalarises = Some("it is mostly look-ups at places that differ by layer".into());
        }
        self.masking = Some(Masking { masks, ..Masking::default() });
        self.visit_block_mut(body);
        self.masking = None;
        let scope = scope(0);
        Some(quote! {
            #[allow(warnings, clippy::all)]
            {
                let (#announcement, mut #live) = ::pilaster::__private::Announcement::of_block(#k);
                #(#unset = ::pilaster::__private::Blend::BLANK;)*
                #scope: { #body; }
            };
        })
    }

    /// The same for a helper's body: a statement that returns its result, if the caller has eight layers.
    pub fn masked_helper(&mut self, body: &mut Block) -> Option<TokenStream> {
        let (survey, kernel) = (self.survey, self.survey.kernel);
        let ReturnType::Type(_, output) = &kernel.function.sig.output else { return None };
        let has_layer = kernel.params.iter().any(|it| it.role == Role::Layer);
        // A loop that lends a helper what it changes takes a layer at a time.
        let only_reads = !kernel.params.iter().any(|it| it.is_changed() || it.role.is_reduction());
        let is_named = !crate::names::identifiers(quote!(#output)).iter().any(|it| it == "impl");
        let is_possible = (has_layer || kernel.params.is_empty()) && only_reads && is_named;
        let wanted = if kernel.gives_packs { Wanted::Number } else { Wanted::Anything };
        let masks = is_possible
            .then(|| Masks::of(survey, self.facts, body, kernel.params.len(), wanted))??;
        self.masking = Some(Masking { masks, ..Masking::default() });
        let ends =
            !block_never_ends(body) && matches!(body.stmts.last(), Some(Stmt::Expr(_, None)));
        tail_of(body).into_iter().for_each(|last| self.will_return(last));
        self.visit_block_mut(body);
        self.masking = None;
        let [live, k, announcement, result] =
            ["_live", "_layer", "_announcement", "_result"].map(hidden);
        let (private, scope) = (quote!(::pilaster::__private), scope(0));
        let start = if has_layer { quote!(of_layer(#k)) } else { quote!(standing()) };
        let code = match (ends, kernel.gives_packs) {
            (true, true) => self.returned(quote!(#private::Packed::packed(#body))),
            (true, false) => self.returned(quote!(#body)),
            _ => quote!(#body;),
        };
        Some(quote! {
            #[allow(warnings, clippy::all)]
            if let ::core::option::Option::Some((#announcement, mut #live)) = #private::Announcement::#start {
                let mut #result: ::core::option::Option<#output> = ::core::option::Option::None;
                #scope: { #code }
                return #result.unwrap();
            }
        })
    }

    /// Notes that a value is the helper's result.
    fn will_return(&mut self, value: &Expr) {
        if let (true, ReturnType::Type(_, output)) =
            (self.survey.kernel.gives_packs, &self.survey.kernel.function.sig.output)
        {
            self.give_form(
                value,
                Form::Beside(quote!(<#output as ::pilaster::__private::Blend>::BLANK)),
            );
        }
    }

    /// Gives the live lanes their result.
    fn returned(&self, value: TokenStream) -> TokenStream {
        let ReturnType::Type(_, output) = &self.survey.kernel.function.sig.output else {
            return value;
        };
        let [live, result, new] = ["_live", "_result", "new"].map(hidden);
        quote!(let #new: #output = #value; #result = ::pilaster::__private::Probe(&#new).blender().merge(#new, #live, #result);)
    }

    pub fn deeper<R>(&mut self, rewrite: impl FnOnce(&mut Self) -> R) -> R {
        self.masking().depth += 1;
        let code = self.perhaps(rewrite);
        self.masking().depth -= 1;
        code
    }

    /// The code of an `if` or a `match` that is masked, or gives a value for each lane.
    pub fn branch(&mut self, expr: &mut Expr, (gives, is_masked): (Gives, bool)) -> TokenStream {
        let is_left = self.masking().masks.left.contains(&address(expr));
        self.align_branches(expr);
        let tails = match &*expr {
            Expr::If(it) => {
                vec![tail_of(&it.then_branch), it.else_branch.as_ref().and_then(|it| tail(&it.1))]
            }
            Expr::Match(it) => it.arms.iter().map(|arm| tail(&arm.body)).collect(),
            _ => Vec::new(),
        };
        let values =
            tails.into_iter().flatten().filter(|it| gives == Gives::PerLane && !never_ends(it));
        self.masking().forms.extend(values.map(|it| (address(it), Form::PerLane)));
        match expr {
            Expr::If(it) if is_masked => {
                let test = self.mask(&mut it.cond);
                let ends = !block_never_ends(&it.then_branch);
                self.deeper(|this| this.visit_block_mut(&mut it.then_branch));
                let other = it.else_branch.as_mut().map(|(_, other)| {
                    let ends = !never_ends(other);
                    Arm(self.deeper(|this| this.text(other)), ends)
                });
                fork(
                    test,
                    [Some(Arm(it.then_branch.to_token_stream(), ends)), other],
                    gives,
                    is_left,
                    self.masking().depth,
                )
                .0
            }
            Expr::Match(choice) if is_masked => self.choice(choice, gives, is_left),
            _ => {
                self.descend(expr);
                quote!(#expr)
            }
        }
    }

    /// A `match`, as a chain of forks.
    fn choice(&mut self, choice: &mut syn::ExprMatch, gives: Gives, is_left: bool) -> TokenStream {
        let (subject, mut inputs) = self.with_inputs(&mut choice.expr);
        let (outer, count, live) = (self.masking().depth, choice.arms.len(), hidden("_live"));
        let arms = Vec::from_iter(choice.arms.iter_mut().enumerate().map(|(place, arm)| {
            let (pat, whole) = (guarded(arm).0.clone(), inputs.first());
            let is_name = matches!(&pat, Pat::Ident(name) if !is_capitalised(&name.ident));
            let binding = is_name.then(|| quote!(let #pat = *#whole;));
            let fits = (!is_name && !matches!(pat, Pat::Wild(_))).then(|| {
                // `matches!` takes no pattern that starts with `..=`.
                let fits = inputs.each(quote!(match (#subject) { #pat => true, _ => false }));
                quote!(#live.of(#fits.mask()))
            });
            let guard = if let Pat::Guard(it) = &mut arm.pat { Some(&mut *it.guard) } else { None };
            let test = match (fits, guard.map(|it| self.deeper(|this| this.mask(it)))) {
                (Some(fits), Some(guard)) => Some(super::per_lane::lazily(fits, guard, false)),
                (fits, guard) => fits.or(guard),
            };
            // The last arm takes all that are left. Each fork before it lies inside the one before.
            let (test, depth) = (test.filter(|_| place + 1 < count), self.masking().depth);
            self.masking().depth += usize::from(test.is_some());
            let ends = !never_ends(&arm.body);
            (binding, test, depth, Arm(self.perhaps(|this| this.text(&mut arm.body)), ends))
        }));
        self.masking().depth = outer;
        let chain =
            arms.into_iter().rfold(None, |rest, (binding, test, depth, Arm(code, ends))| {
                let arm = Arm(quote!({ #binding #code }), ends);
                Some(match test {
                    Some(test) => {
                        fork(quote!({ #binding #test }), [Some(arm), rest], gives, is_left, depth)
                    }
                    None => arm,
                })
            });
        let code = inputs.around(chain.map(|it| it.0).into_token_stream());
        quote!({ #code })
    }

    /// The code of a masked loop, which has this place in the list of them.
    fn repeated(&mut self, expr: &mut Expr, place: usize) -> Option<TokenStream> {
        let (is_left, ends) =
            (self.masking().masks.left.contains(&address(expr)), !never_ends(expr));
        let [live, outer, holds, end, count] =
            ["_live", "outer", "holds", "end", "count"].map(hidden);
        let ([done, next], depth) = (exits(place), self.masking().depth);
        let (scope, again) =
            (scope(depth + 1), Lifetime::new(&format!("'_again{depth}"), Span::mixed_site()));
        let (mut start, mut counter, mut test, survey) = (quote!(), quote!(), None, self.survey);
        let (head, body) = match expr {
            Expr::Loop(each) => (quote!(loop), &mut each.body),
            Expr::While(each)
                if self.shape(&each.cond) == Shape::Same || matches!(*each.cond, Expr::Let(_)) =>
            {
                self.condition(&mut each.cond);
                let test = &each.cond;
                (quote!(while #test), &mut each.body)
            }
            Expr::While(each) => {
                test = Some(self.deeper(|this| this.mask(&mut each.cond)));
                (quote!(loop), &mut each.body)
            }
            Expr::ForLoop(syn::ExprForLoop { pat, expr: list, body, .. }) => {
                let is_apart = self.masking().masks.counts_apart(survey, list);
                match bare_mut(list) {
                    Expr::Range(syn::ExprRange {
                        start: Some(first),
                        limits,
                        end: Some(last),
                        ..
                    }) if is_apart => {
                        let (first, last) = (self.text(first), self.per_lane(last));
                        let is_closed = matches!(limits, syn::RangeLimits::Closed(_));
                        start = quote!(let (#count, #end) = (#first, #last););
                        test = Some(quote!(#live.of(#end.admits::<#is_closed>(#count))));
                        counter = quote!(let #pat = #count;);
                        (quote!(for #count in #count..), body)
                    }
                    _ => {
                        let list = self.text(list);
                        (quote!(for #pat in (#list)), body)
                    }
                }
            }
            _ => return None,
        };
        self.deeper(|this| this.visit_block_mut(body));
        let (some, any) = (enter(quote!(#live & #holds)), enter(quote!(#next)));
        let test = test.map(|test| quote!(let #holds = #test; #done = #done | #live & !#holds; if !#some { break #scope; }));
        let rejoin = rejoin(is_left.then(|| quote!(#done | #live)), ends, depth);
        Some(quote!({
            let (#outer, mut #done) = (#live, #live.none());
            #start
            #again: #head {
                let mut #next = #live.none();
                #scope: { #test #counter #body; #next = #next | #live; }
                if !#any { break #again; }
            }
            #rejoin
        }))
    }

    fn jump(&mut self, jump: &mut Expr, target: Option<usize>) -> TokenStream {
        let (live, scope) = (hidden("_live"), scope(self.masking().depth));
        let note = match (jump, target.map(exits)) {
            (Expr::Break(_), Some([lanes, _])) | (_, Some([_, lanes])) => {
                quote!(#lanes = #lanes | #live;)
            }
            (Expr::Return(syn::ExprReturn { expr: Some(value), .. }), _) => {
                // The helper's own conversion stands around the user's value.
                if let Expr::Call(converted) = &**value {
                    converted.args.iter().for_each(|it| self.will_return(it));
                }
                let value = self.text(value);
                self.returned(value)
            }
            _ => quote!(),
        };
        quote!({ #note break #scope })
    }

    /// The replacement for a masked loop, a jump, or an assignment that must spare other lanes.
    pub fn as_masked(&mut self, expr: &mut Expr) -> Option<TokenStream> {
        let (at, masks) = (address(expr), &self.masking.as_ref()?.masks);
        if let Some(&target) = masks.jumps.get(&at) {
            return Some(self.jump(expr, target));
        } else if let Some(place) = masks.loops.iter().position(|&it| it == at) {
            return self.repeated(expr, place);
        } else if let Some(&(gives @ (Gives::Nothing | Gives::Packs), is_masked)) =
            masks.branches.get(&at)
        {
            return Some(self.branch(expr, (gives, is_masked)));
        }
        let is_blended = masks.blended.contains(&at);
        if let Some(code) = self.as_per_lane(expr) {
            return Some(code);
        }
        let place = super::values::assignment(expr).filter(|_| is_blended)?.0.to_token_stream();
        let (code, [live, blender, old]) =
            (self.replacement(expr)?, ["_live", "blender", "old"].map(hidden));
        Some(quote!({
            let #blender = ::pilaster::__private::Probe(&#place).blender();
            let #old = #blender.keep(&#place);
            #code;
            #blender.restore(&mut #place, #live, #old);
        }))
    }
}

/// The variables for the lanes that have left a loop, and for those that go round again.
fn exits(place: usize) -> [proc_macro2::Ident; 2] {
    ["_done", "_next"].map(|name| hidden(&format!("{name}{place}")))
}
