//! A recurrence over layers, written again for eight columns side by side.
//!
//! It is the first run of the body's own statements that holds a loop whose layers may depend on each
//! other, and that is plain arithmetic. Failing that, it is the first call of a helper with one. The
//! new code is wholly in the runtime's types. The runtime looks at the operands' own types, and falls
//! back on the text as written if any is not what was assumed.

use super::facts::{Call, Fact, Facts, is_closed, uses};
use super::hazards::independence;
use super::hidden;
use super::survey::{Id, Kind, Survey, sole};
use super::tree::{List, Operand, Operation, Outcome, Reader, Step, Term, Tree};
use super::values::{is_layers_call, is_number_type};
use crate::ast::{Over, Role};
use crate::names::{bare, contains, fact, patterns, words};
use crate::spaces::Home;
use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use std::collections::BTreeSet;
use std::ops::Range;
use syn::{Expr, Stmt};

/// For slow loops, by their first variables, why columns cannot take them side by side.
pub(super) type Refusals = Vec<(Id, String)>;

/// The most strips, numbers or counts that the runtime has room for.
const MOST: usize = 16;
/// How far it lets `k` be moved.
const REACH: isize = 2;

/// The first variable of a loop that cannot take eight layers at once.
fn slow_loop(survey: &Survey, facts: &Facts, statement: &Stmt) -> Option<Id> {
    let Stmt::Expr(expr @ Expr::ForLoop(each), _) = statement else { return None };
    let index = sole(&each.pat).and_then(|(name, _)| survey.declared(name));
    let (first, body) = (survey.first_inside(each), facts.range(&each.body));
    let is_index = |it: &Expr| index.is_some() && survey.id(it) == index;
    let counts = |it: &Expr| matches!(it, Expr::Index(at) if survey.access(&at.expr).is_some() && contains(&at.index, is_index));
    let is_slow = match bare(&each.expr) {
        list if survey.is_layers(list) => independence(survey, facts, body, first, index).is_err(),
        list if contains(list, is_layers_call) => true,
        _ => contains(expr, counts) && !contains(expr, is_layers_call),
    };
    is_slow.then_some(first)
}

/// The type of some facts' numbers, by the first field that they name.
fn number_type(survey: &Survey, facts: &[Fact]) -> Outcome<TokenStream> {
    let (kernel, precision) = (survey.kernel, survey.kernel.precision());
    let mut params = uses(facts).filter_map(|it| Some(&kernel.params[it.part.as_ref()?.param]));
    let typed =
        params.find(|it| it.role != Role::PerLayer && !it.is_plain_value() && !it.may_be_group);
    match typed.map(|it| it.number()) {
        Some(ty) if is_number_type(kernel, &ty) => Ok(quote!(#ty)),
        Some(_) => Err("its numbers are not floats".into()),
        None => Ok(precision.map_or(quote!(f64), |real| quote!(#real))),
    }
}

/// The arguments that some facts can reach. A macro, or a variable from before `first_new`, may hide any.
fn reached(survey: &Survey, facts: &[Fact], first_new: Id) -> BTreeSet<Id> {
    let all = 0..survey.kernel.params.len();
    let is_unclear = |id: Id| matches!(survey.variables[id].kind, Kind::Other | Kind::Closure);
    let hides = |fact: &Fact| match fact {
        Fact::Use(it) => (all.end..first_new).contains(&it.variable) && is_unclear(it.variable),
        other => matches!(other, Fact::Macro(..) | Fact::Unseen(_)),
    };
    let named = uses(facts).map(|it| survey.view_of(it.variable).unwrap_or(it.variable));
    if facts.iter().any(hides) {
        all.collect()
    } else {
        named.filter(|id| all.contains(id)).collect()
    }
}

/// Whether a statement may leave a value with a destructor that no variable of its own shows.
fn hides_destructor(facts: &Facts, statement: &Stmt) -> bool {
    let has_macro = facts.within(statement).iter().any(|it| matches!(it, Fact::Macro(..)));
    let is_open = facts.within(statement).iter().any(Fact::is_open);
    match statement {
        Stmt::Expr(Expr::Macro(_) | Expr::Call(_), _) => is_open && has_macro,
        // A temporary that is lent lives as long as the variable.
        Stmt::Local(syn::Local { init: Some(init), pat, .. }) => {
            let is_result = matches!(bare(&init.expr), Expr::Call(_) | Expr::MethodCall(_));
            let lends = !is_result && contains(&init.expr, |it| matches!(it, Expr::Reference(_)));
            let is_unclear = patterns(pat).iter().any(|it| it.by_ref.is_some());
            is_open && (lends || has_macro || is_unclear || init.diverge.is_some())
        }
        other => matches!(other, Stmt::Local(_)),
    }
}

/// For the runtime: whether unseen code may run before some facts, or after them, and whether unknowns
/// that columns share may be written after them. The reason, if both of the first two surely hold.
fn surroundings(
    survey: &Survey,
    facts: &Facts,
    earlier: &[Stmt],
    run: Range<usize>,
    first_new: Id,
) -> Outcome<TokenStream> {
    let (before, after) = (&facts.all[..run.start], &facts.all[run.end..]);
    let is_own = |&id: &Id| {
        let param = &survey.kernel.params[id];
        !param.role.is_written() || param.datum_space().is_some_and(|it| it.home == Home::Cells)
    };
    let shares = !reached(survey, after, first_new).iter().all(is_own);
    let after = is_closed(after, quote!(0))
        .filter(|_| !earlier.iter().any(|it| hides_destructor(facts, it)));
    match [is_closed(before, quote!(0)), after] {
        [None, None] => Err("code that could notice runs both before and after: a plain function, a macro or a destructor".into()),
        sides => {
            let sides = sides.map(|closed| closed.map_or(quote!(true), |closed| quote!(const { !(#closed) })));
            Ok(quote!([#(#sides,)* #shares]))
        }
    }
}

/// What follows a statement before a recurrence: it shows the runtime the variables that it leaves.
pub(super) fn keeps(statement: &Stmt) -> TokenStream {
    let Stmt::Local(local) = statement else { return TokenStream::new() };
    let conditions = local.attrs.iter().filter(|it| it.path().is_ident("cfg"));
    let is_plain = local.init.as_ref().is_some_and(|it| it.diverge.is_none());
    let names = patterns(&local.pat).into_iter().map(|it| &it.ident).filter(|_| is_plain);
    let lane = hidden("_lane");
    quote!(#(#conditions)* { #(#lane.keeps(&#names);)* };)
}

/// Whether the body can have a recurrence at all.
fn can_have_one(survey: &Survey, all: &[Stmt]) -> bool {
    // An item of its own could give any name another meaning.
    survey.kernel.over != Over::Unknowns
        && survey.kernel.params.iter().all(|it| it.role != Role::Layer)
        && !all.iter().any(|it| matches!(it, Stmt::Item(_)))
}

/// A run of statements that columns take side by side.
pub(super) struct Recurrence {
    pub statements: Range<usize>,
    pub tree: Tree,
    steps: TokenStream,
    surroundings: TokenStream,
    /// The arguments that the rest of the body can reach.
    afterwards: BTreeSet<Id>,
}

impl Recurrence {
    /// Finds it. `refusals` gets the reason for each slow loop that has no part in it.
    pub fn find(
        survey: &Survey,
        facts: &Facts,
        all: &[Stmt],
        refusals: &mut Refusals,
    ) -> Option<Self> {
        let mut found: Option<Self> = None;
        for (start, statement) in all.iter().enumerate().filter(|_| can_have_one(survey, all)) {
            let Some(first) = slow_loop(survey, facts, statement) else { continue };
            let outcome = match &found {
                Some(found) if found.statements.contains(&start) => continue,
                Some(_) => Err("only the first run of such loops can".into()),
                None => Self::at(survey, facts, all, start, first),
            };
            match outcome {
                Ok(recurrence) => found = Some(recurrence),
                Err(reason) => refusals.push((first, reason)),
            }
        }
        found
    }

    fn at(survey: &Survey, facts: &Facts, all: &[Stmt], start: usize, first: Id) -> Outcome<Self> {
        let mut reader = Reader { survey, facts, tree: Tree::default() };
        reader.tree.number = number_type(survey, facts.within(&all[start]))?;
        reader.extend(&all[start])?;
        let (mut steps, mut tree) = (written(&reader.tree)?, reader.tree.clone());
        let (mut end, mut declared) = (start + 1, Vec::new());
        for (index, statement) in all.iter().enumerate().skip(start + 1) {
            let Ok(code) = reader.extend(statement).and(written(&reader.tree)) else { break };
            if let Stmt::Local(local) = statement {
                declared.extend(patterns(&local.pat).iter().map(|it| it.ident.to_string()));
            }
            // What it declares will be out of sight after it.
            let rest = words(all[index + 1..].iter().flat_map(ToTokens::to_token_stream).collect());
            let is_needed = declared.iter().any(|it| rest.contains(it));
            if slow_loop(survey, facts, statement).is_some() && !is_needed {
                (steps, tree, end) = (code, reader.tree.clone(), index + 1);
            }
        }
        let run = facts.range(&all[start]).start..facts.range(&all[end - 1]).end;
        let afterwards = reached(survey, &facts.all[run.end..], first);
        let surroundings = surroundings(survey, facts, &all[..start], run, first)?;
        Ok(Self { statements: start..end, tree, steps, surroundings, afterwards })
    }

    /// The code that takes the place of its statements, which have been rewritten as `text`.
    pub fn code(&self, survey: &Survey, span: Span, text: &[Stmt]) -> TokenStream {
        let Tree { number, strips, numbers, counts, tests, .. } = &self.tree;
        let (steps, surroundings) = (&self.steps, &self.surroundings);
        let [free, lane, results] = ["_lane", "lane", "_results"].map(hidden);
        let need = |Operand { param, changes, fills, at_lid, .. }: &Operand| {
            let is_scratch = survey.kernel.params[*param].role == Role::Scratch;
            let lasts = survey.kernel.is_helper || !is_scratch || self.afterwards.contains(param);
            let fills = fills.map_or(quote!(None), |(count, _)| quote!(Some(#count)));
            quote!(::pilaster::__private::Need {
                changes: #changes, lasts: #lasts, fills: ::core::option::Option::#fills, at_lid: #at_lid
            })
        };
        let (needs, sizes) =
            (Vec::from_iter(strips.iter().map(need)), [strips, numbers, counts].map(Vec::len));
        let [panels, packs, lengths] = [("panel", strips), ("number", numbers), ("count", counts)]
            .map(|(prefix, list)| Vec::from_iter((0..list.len()).map(|i| named(prefix, i))));
        let assigned = numbers.iter().enumerate().filter(|it| it.1.changes);
        let stores = assigned
            .map(|(slot, Operand { text, .. })| quote!(#results.assign(#slot, &mut #text);));
        let [strips, numbers, counts] =
            [strips, numbers, counts].map(|list| list.iter().map(|it| &it.text));
        let arguments = quote! {
            const { &[#(#needs),*] },
            #[inline(always)]
            |[#(mut #panels),*], #results, [#(#lengths),*]| {
                let [#(mut #packs),*] = *#results;
                #steps
                *#results = [#(#packs),*];
                ::core::option::Option::Some(())
            },
        };
        let take = quote_spanned!(span=> #free.lane::<#number>());
        let wait = quote_spanned!(span=> #lane.wait::<#(#sizes),*>(#arguments));
        quote! {
            #[allow(unused_mut, unused_parens, unused_variables, unused_assignments, clippy::all)]
            let #results = match { #free.note(#surroundings); #take } {
                ::core::option::Option::Some(mut #lane) if true #(&& #tests)* => {
                    #(#lane.strip(#strips, #needs);)*
                    #(#lane.number(&#numbers);)*
                    #(#lane.count(&#counts);)*
                    #wait
                }
                _ => ::core::option::Option::None,
            };
            match #results {
                ::core::option::Option::Some(#results) => { #(#stores)* }
                ::core::option::Option::None => { #(#text)* }
            };
        }
    }
}

/// For each of a kernel's statements, up to the last that may call a helper with a recurrence, the code
/// that hands on the lane if it is the first that does. Then the strips of that one's recurrence.
pub(super) fn helpers(
    survey: &Survey,
    facts: &Facts,
    all: &[Stmt],
) -> (Vec<TokenStream>, TokenStream) {
    let (mut calls, mut panels, lane) = (Vec::new(), quote!(0), hidden("_lane"));
    let is_possible = !survey.kernel.is_helper && can_have_one(survey, all);
    for (index, statement) in all.iter().enumerate().filter(|_| is_possible) {
        let is_call = match statement {
            Stmt::Expr(Expr::Call(call), _) => call.attrs.is_empty(),
            Stmt::Local(it) => {
                it.attrs.is_empty() && it.init.iter().all(|it| matches!(*it.expr, Expr::Call(_)))
            }
            _ => false,
        };
        let (end, last) = (facts.range(statement).end, facts.within(statement).split_last());
        let Some((Fact::Call(Call::Helper(path)), arguments)) = last else { continue };
        // Nothing may run between the offer and the helper.
        let runs = |it: &Fact| it.is_open() || matches!(it, Fact::Call(Call::Named(..)));
        let around = surroundings(survey, facts, &all[..index], end - 1..end, usize::MAX);
        if let (true, Ok(around)) = (is_call && !arguments.iter().any(runs), around) {
            let own = fact(path, quote!(PANELS));
            calls.resize(index, TokenStream::new());
            calls.push(quote!(if const { (#panels) == 0 && (#own) > 0 } { #lane.note(#around); #lane.hand_on(); }));
            panels = quote!(match (#panels, #own) { (0, own) => own, (earlier, _) => earlier });
        }
    }
    (calls, panels)
}

fn named(prefix: &str, number: usize) -> Ident {
    hidden(&format!("_{prefix}{number}"))
}

/// The code of a tree, with a column in each lane.
fn written(tree: &Tree) -> Outcome<TokenStream> {
    let sizes = [&tree.strips, &tree.numbers, &tree.counts].map(Vec::len);
    match sizes {
        [0, ..] => Err("it uses no field".into()),
        _ if sizes.iter().any(|&it| it > MOST) => Err(format!("it has more than {MOST} operands")),
        _ if tree.reach > REACH => Err(format!("it reaches further than `k ± {REACH}`")),
        _ => Ok(tree.steps.iter().flat_map(|it| step(&tree.number, it)).collect()),
    }
}

fn step(number: &TokenStream, it: &Step) -> TokenStream {
    let (term, new) = (|it: &Term| term(number, it), hidden("new"));
    let block = |steps: &[Step]| TokenStream::from_iter(steps.iter().map(|it| step(number, it)));
    let local = |id: &Option<Id>| id.map_or(hidden("_unused"), |id| named("local", id));
    match it {
        Step::Let(id, value) => {
            let (name, value) = (local(id), term(value));
            quote!(let mut #name = #value;)
        }
        Step::Assign(Term::Near(strip, k, by), value) => {
            let (panel, k, value) = (named("panel", *strip), named("local", *k), term(value));
            quote!(let #new = #value; #panel.set::<{ #by }, _>(#k, #new);)
        }
        Step::Assign(Term::At(strip, index), value) => {
            let (panel, index, value) = (named("panel", *strip), term(index), term(value));
            quote!(let #new = #value; #panel.put(#index, #new)?;)
        }
        Step::Assign(variable, value) => {
            [term(variable), quote!(=), term(value), quote!(;)].into_iter().collect()
        }
        Step::If(test, then, other) => {
            let (test, then, other) = (term(test), block(then), block(other));
            quote!(if #test { #then } else { #other })
        }
        Step::For(id, list, adapters, body) => {
            let (k, panel) = (local(id), named("panel", 0));
            let written = body.iter().filter_map(|it| match it {
                Step::Assign(Term::Near(strip, _, 0), _) => Some(named("panel", *strip)),
                _ => None,
            });
            let (mut checks, body) = (quote!(), block(body));
            let list = match list {
                List::Layers(count, lid) => {
                    let count = named("count", *count);
                    // One test for the whole loop spares one at each store.
                    checks = if *lid { quote!(#(#written.holds(#count)?;)*) } else { checks };
                    quote!(#panel.rows::<#lid>(#count)?)
                }
                List::Range(start, to, end) => {
                    [term(start), quote!(#to), term(end)].into_iter().collect()
                }
            };
            let methods = adapters.iter().map(|it| &it.0);
            let counts = adapters.iter().map(|it| it.1.as_ref().map(term));
            quote!(#checks for #k in (#list) #(.#methods(#counts))* { #body })
        }
    }
}

fn term(number: &TokenStream, it: &Term) -> TokenStream {
    let pack = quote!(::pilaster::Pack::<#number>);
    let name = |prefix, place: &usize| named(prefix, *place).into_token_stream();
    match it {
        Term::Float(float) if number.to_string() == "f32" => quote!(#pack::splat(#float)),
        Term::Float(float) => quote!(#pack::splat(<#number as ::pilaster::Number>::of(#float))),
        Term::Whole(value) => quote!(#value),
        Term::Local(id) => name("local", id),
        Term::Number(place) => name("number", place),
        Term::Count(place) => name("count", place),
        Term::Layer(k) => [name("local", k), quote!(.index())].into_iter().collect(),
        Term::Near(strip, k, by) => {
            let (panel, k) = (name("panel", strip), name("local", k));
            quote!(#panel.get::<{ #by }, _>(#k))
        }
        Term::At(strip, index) => {
            let (panel, index) = (name("panel", strip), term(number, index));
            quote!(#panel.at(#index)?)
        }
        Term::Apply(operation, operands) => {
            let operands = Vec::from_iter(operands.iter().map(|it| term(number, it)));
            let (first, rest) = (&operands[0], &operands[1..]);
            match operation {
                Operation::Operator(operator) => quote!((#first #operator #(#rest)*)),
                Operation::Checked(method) => quote!(usize::#method(#(#operands),*)?),
                Operation::Unary(operator) => quote!((#operator #first)),
                Operation::Method(method) => quote!(#pack::#method(#(#operands),*)),
                Operation::Power(power) => quote!(#pack::powi(#first, #power)),
                Operation::Fused(minus) => {
                    quote!(::pilaster::__private::fused::<#minus, _>(#(#operands),*))
                }
                Operation::Select => quote!(::pilaster::select(#(#operands),*)),
                Operation::Cast => quote!(#pack::splat(#first as #number)),
            }
        }
    }
}
