//! The place in a body where eight columns meet for a recurrence, and the code for that.
//!
//! It is the first run of the body's own statements that holds a loop whose layers may depend on each
//! other, and that `abreast` can translate. Failing that, it is the first call of a helper with one.

use super::abreast::{Recurrence, Strip, named};
use super::hazards::independence;
use super::hidden;
use super::survey::{Id, Kind, Survey, sole};
use super::values::is_layers_call;
use crate::ast::{Over, Param, Role, spelled};
use crate::names::{bare, bindings, contains, fact, identifiers, is_capitalised, words};
use proc_macro2::TokenStream;
use quote::{ToTokens, quote, quote_spanned};
use std::collections::BTreeSet;
use std::ops::Range;
use syn::{Block, Expr, Stmt};

/// What a body's recurrence asks of the loop, as constant expressions.
pub struct Needs {
    pub panels: TokenStream,
    /// Whether no shared unknowns are written after it.
    pub orderly: TokenStream,
}

/// A run of statements that columns take side by side.
pub(super) struct Meeting<'s> {
    pub statements: Range<usize>,
    pub recurrence: Recurrence<'s>,
    /// The arguments that the rest of the body can reach, if that is known.
    afterwards: Option<BTreeSet<Id>>,
}

/// The loop, if it is one that cannot take eight layers at once.
fn slow_loop<'b>(survey: &Survey, statement: &'b Stmt) -> Option<&'b syn::ExprForLoop> {
    let Stmt::Expr(expr @ Expr::ForLoop(each), _) = statement else { return None };
    let index = sole(&each.pat).and_then(|(name, _)| survey.declared(name));
    let is_slow = match bare(&each.expr) {
        list if survey.is_layers(list) => {
            independence(survey, &each.body, survey.first_inside(each), index).is_err()
        }
        list if contains(list, is_layers_call) => true,
        _ => {
            contains(
                expr,
                |it| matches!(it, Expr::Index(at) if survey.access(&at.expr).is_some() && contains(&at.index, |k| index.is_some() && survey.id(k) == index)),
            ) && !contains(expr, is_layers_call)
        }
    };
    is_slow.then_some(each)
}

/// The type of a loop's numbers, by the first field that it names.
fn number_type(survey: &Survey, each: &syn::ExprForLoop) -> Option<TokenStream> {
    let mut found = None;
    for statement in &each.body.stmts {
        expressions(statement).for_each(|expr| {
            contains(expr, |it| {
                let param = survey.access(it).map(|it| it.param);
                let is_typed = |it: &&Param| it.role != Role::PerLayer && !it.is_plain_value();
                found = found
                    .take()
                    .or(param.filter(is_typed).filter(|it| !it.may_be_group).map(Param::number));
                false
            });
        });
    }
    let precision = survey.kernel.precision().map(ToString::to_string);
    let name = found.as_ref().map(spelled).or(precision.clone()).unwrap_or("f64".into());
    let is_real = name == "f32" || name == "f64" || Some(&name) == precision.as_ref();
    is_real.then(|| match (found, survey.kernel.precision()) {
        (Some(ty), _) => quote!(#ty),
        (_, Some(real)) => quote!(#real),
        _ => quote!(f64),
    })
}

fn expressions(statement: &Stmt) -> impl Iterator<Item = &Expr> {
    let (first, second) = match statement {
        Stmt::Expr(expr, _) => (Some(expr), None),
        Stmt::Local(syn::Local { init: Some(init), .. }) => {
            (Some(&*init.expr), init.diverge.as_ref().map(|it| &*it.1))
        }
        _ => (None, None),
    };
    first.into_iter().chain(second)
}

/// The arguments that some statements can reach, unless a macro or a variable may hide one.
fn reached(survey: &Survey, statements: &[Stmt], first_new: Id) -> Option<BTreeSet<Id>> {
    let mut params = BTreeSet::new();
    let mut hides = |it: &Expr| {
        let Some(id) = survey.id(it) else {
            return matches!(it, Expr::Macro(_) | Expr::Verbatim(_));
        };
        let param = survey.view_of(id).or((id < survey.kernel.params.len()).then_some(id));
        params.extend(param);
        param.is_none()
            && id < first_new
            && matches!(survey.variables[id].kind, Kind::Other | Kind::Closure)
    };
    let unknown = statements.iter().flat_map(expressions).any(|expr| contains(expr, &mut hides));
    (!unknown).then_some(params)
}

/// Whether none of these arguments is a shared field that the body writes.
fn is_orderly(survey: &Survey, params: &Option<BTreeSet<Id>>) -> bool {
    let is_own = |param: &Param| {
        let space = param.arguments.first().map(spelled).unwrap_or_default();
        let space = space.trim_start_matches("Multi<").trim_start_matches("Many<");
        let space = space.split([',', '<', '>']).next().unwrap_or_default();
        !param.role.is_written() || ["W3", "Wtheta", "W2V", "TraceV", "PerColumn"].contains(&space)
    };
    match params {
        Some(params) => params.iter().all(|&id| is_own(&survey.kernel.params[id])),
        None => survey.kernel.params.iter().all(is_own),
    }
}

/// For each of the statements before a meeting, the code that gives up the seat if it has left a value
/// with a destructor. A call waits inside another, so a lock that one held would never be freed.
pub(super) fn precautions(before: &[Stmt]) -> Vec<TokenStream> {
    let offer = hidden("_offer");
    let calls = |it: &Expr| contains(it, |it| matches!(it, Expr::Call(_) | Expr::MethodCall(_)));
    let precaution = |statement: &Stmt| {
        let Stmt::Local(syn::Local { attrs, let_token, pat, init, .. }) = statement else {
            return TokenStream::new();
        };
        let names = Vec::from_iter(bindings(pat).into_iter().filter(|it| !is_capitalised(it)));
        let is_unseen = match init {
            // A temporary that is lent lives as long as the variable.
            Some(init) => {
                let lends = |it: &Expr| matches!(it, Expr::Reference(loan) if calls(&loan.expr));
                let is_result = matches!(
                    bare(&init.expr),
                    Expr::Call(_) | Expr::MethodCall(_) | Expr::Binary(_)
                );
                !is_result && contains(&init.expr, lends)
                    || identifiers(pat.to_token_stream()).iter().any(|it| it == "ref")
                        && calls(&init.expr)
            }
            None => {
                let is_plain = |ty: &syn::Type| {
                    ["f32", "f64", "T", "usize", "i32", "bool"].contains(&&*spelled(ty))
                };
                let sets = |it: &Expr| match it {
                    Expr::Assign(set) if calls(&set.right) => {
                        identifiers(set.left.to_token_stream()).iter().any(|it| names.contains(it))
                    }
                    _ => false,
                };
                !sole(pat).and_then(|it| it.1).is_some_and(is_plain)
                    && before.iter().flat_map(expressions).any(|it| contains(it, sets))
            }
        };
        let conditions = attrs.iter().filter(|it| it.path().is_ident("cfg"));
        let names = names.iter().filter(|_| init.is_some());
        let give_up = is_unseen.then(|| quote_spanned!(let_token.span=> #offer.give_up();));
        quote_spanned!(let_token.span=> #(#conditions)* { #(#offer.mind(&#names);)* #give_up };)
    };
    before.iter().map(precaution).collect()
}

/// Whether the body can have a meeting at all.
fn can_meet(survey: &Survey, block: &Block) -> bool {
    // An item of its own could give any name another meaning.
    survey.kernel.over != Over::Unknowns
        && survey.kernel.params.iter().all(|it| it.role != Role::Layer)
        && !block.stmts.iter().any(|it| matches!(it, Stmt::Item(_)))
}

impl<'s> Meeting<'s> {
    /// Finds it. `refusals` gets the reason for each slow loop that has no part in it.
    pub fn find(
        survey: &'s Survey<'s>,
        block: &Block,
        refusals: &mut Vec<(Id, String)>,
    ) -> Option<Self> {
        let mut found: Option<Self> = None;
        for (start, statement) in block.stmts.iter().enumerate().filter(|_| can_meet(survey, block))
        {
            let Some(each) = slow_loop(survey, statement) else { continue };
            let outcome = match &found {
                Some(meeting) if meeting.statements.contains(&start) => continue,
                Some(_) => Err("only the first run of such loops can".into()),
                None => number_type(survey, each)
                    .ok_or("its numbers are not floats".into())
                    .and_then(|number| Self::from(survey, &block.stmts, start, number)),
            };
            match outcome {
                Ok(meeting) => found = Some(meeting),
                Err(reason) => refusals.push((survey.first_inside(each), reason)),
            }
        }
        found
    }

    fn from(
        survey: &'s Survey<'s>,
        all: &[Stmt],
        start: usize,
        number: TokenStream,
    ) -> Result<Self, String> {
        let mut growing = Recurrence::new(survey, number);
        growing.extend(&all[start])?;
        let (mut recurrence, mut end, mut declared) = (growing.clone(), start + 1, Vec::new());
        for (index, statement) in all.iter().enumerate().skip(start + 1) {
            if growing.extend(statement).is_err() {
                break;
            } else if let Stmt::Local(local) = statement {
                declared.extend(bindings(&local.pat));
            }
            // What it declares will be out of sight after it.
            let rest = words(all[index + 1..].iter().flat_map(ToTokens::to_token_stream).collect());
            if slow_loop(survey, statement).is_some()
                && !declared.iter().any(|it| rest.contains(&it.to_string()))
            {
                (recurrence, end) = (growing.clone(), index + 1);
            }
        }
        if recurrence.strips.is_empty() {
            return Err("it uses no field".into());
        }
        let first_new = slow_loop(survey, &all[start]).map_or(0, |each| survey.first_inside(each));
        Ok(Self {
            statements: start..end,
            recurrence,
            afterwards: reached(survey, &all[end..], first_new),
        })
    }

    pub fn needs(&self, survey: &Survey) -> Needs {
        let (panels, orderly) =
            (self.recurrence.strips.len(), is_orderly(survey, &self.afterwards));
        Needs { panels: quote!(#panels), orderly: quote!(#orderly) }
    }

    /// The code that takes the place of its statements, which have been rewritten as `written`.
    pub fn code(&self, survey: &Survey, span: proc_macro2::Span, written: &[Stmt]) -> TokenStream {
        let Recurrence { number, strips, numbers, counts, statements, tests, .. } =
            &self.recurrence;
        let (private, offer, results) =
            (quote!(::pilaster::__private), hidden("_offer"), hidden("_results"));
        let need = |Strip { param, changes, fills, at_lid, .. }: &Strip| {
            let is_forgotten = !survey.kernel.is_helper
                && survey.kernel.params[*param].role == Role::Scratch
                && self.afterwards.as_ref().is_some_and(|params| !params.contains(param));
            let fills = fills.map_or(quote!(None), |(count, _)| quote!(Some(#count)));
            quote!(#private::Need { changes: #changes, lasts: !#is_forgotten, fills: ::core::option::Option::#fills, at_lid: #at_lid })
        };
        let (loans, needs) =
            (strips.iter().map(|it| &it.loan), Vec::from_iter(strips.iter().map(need)));
        let names = |prefix, count| Vec::from_iter((0..count).map(|i| named(prefix, i)));
        let (panels, packs) = (names("panel", strips.len()), names("number", numbers.len()));
        let (lengths, values) = (names("count", counts.len()), numbers.iter().map(|it| &it.0));
        let assigned = numbers.iter().enumerate().filter(|it| it.1.1);
        let stores =
            assigned.map(|(slot, (variable, _))| quote!(#results.assign(#slot, &mut #variable);));
        let (seat, sizes) = (hidden("seat"), [strips.len(), numbers.len(), counts.len()]);
        let arguments = quote! {
            const { &[#(#needs),*] },
            #[inline(always)]
            |[#(mut #panels),*], #results, [#(#lengths),*]| {
                let [#(mut #packs),*] = *#results;
                #(#statements)*
                *#results = [#(#packs),*];
                ::core::option::Option::Some(())
            },
        };
        let wait = quote_spanned!(span=> #seat.wait::<#(#sizes),*>(#arguments));
        quote! {
            #[allow(unused_mut, unused_parens, unused_variables, unused_assignments, clippy::all)]
            let #results = match #offer.seat::<#number>() {
                ::core::option::Option::Some(mut #seat) if true #(&& #tests)* => {
                    #(#seat.strip(#loans, #needs);)*
                    #(#seat.number(&#values);)*
                    #(#seat.count(&#counts);)*
                    #wait
                }
                _ => ::core::option::Option::None,
            };
            match #results {
                ::core::option::Option::Some(#results) => { #(#stores)* }
                ::core::option::Option::None => { #(#written)* }
            };
        }
    }
}

/// For each of a kernel's own statements that may call a helper with a recurrence: its place, and the
/// condition under which it is the first that does. Then what the first asks for.
pub(super) fn helpers(survey: &Survey, block: &Block) -> (Vec<(usize, TokenStream)>, Needs) {
    let (mut calls, mut panels, mut orderly) = (Vec::new(), quote!(0), quote!(true));
    for (index, statement) in block.stmts.iter().enumerate() {
        let [Expr::Call(call)] = Vec::from_iter(expressions(statement))[..] else { continue };
        let Expr::Path(syn::ExprPath { path, qself: None, .. }) = &*call.func else { continue };
        // Nothing may run between the offer and the helper.
        let runs = |it: &Expr| {
            matches!(it, Expr::Call(_) | Expr::Macro(_) | Expr::Closure(_))
                || matches!(it, Expr::MethodCall(_)) && survey.access(it).is_none()
        };
        if survey.kernel.is_helper
            || !can_meet(survey, block)
            || survey.id(&call.func).is_some()
            || path.segments.iter().any(|it| is_capitalised(&it.ident))
            || !call.args.iter().any(|it| survey.access(it).is_some())
            || call.args.iter().any(|it| contains(it, runs))
            || identifiers(statement.to_token_stream()).iter().any(|it| it == "cfg")
        {
            continue;
        }
        let (own, is_kept) = (fact(path, quote!(PANELS)), fact(path, quote!(ORDERLY)));
        let rest = is_orderly(survey, &reached(survey, &block.stmts[index + 1..], usize::MAX));
        calls.push((index, quote!((#panels) == 0 && (#own) > 0)));
        orderly = quote!(if (#panels) > 0 { #orderly } else { (#is_kept) && #rest });
        panels = quote!(match (#panels, #own) { (0, own) => own, (earlier, _) => earlier });
    }
    (calls, Needs { panels, orderly })
}
