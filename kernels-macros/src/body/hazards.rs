//! How a loop over layers can run.
//!
//! A layer can reach another through a field, through a variable from outside the loop, or by
//! leaving the loop. Every use of a written field or an outer variable must therefore be of a
//! form that is known to be harmless; any other makes the loop take a layer at a time. What depends
//! on a type is left to the compiler, as a [`Condition`]. A loop that is more than arithmetic could
//! still tell its layers apart by their values, so it alone keeps a journal.

use super::facts::{Call, Fact, Facts, How, Index, Part, Use, Within};
use super::survey::{Id, Kind, Survey};
use crate::ast::{Over, Param, Role};
use crate::names::{is_capitalised, quoted};
use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, format_ident, quote};
use std::ops::Range;

/// The furthest that eight layers are loaded from at once.
const NEAR: usize = 8;

/// A test of a type that must hold, and what to say if it does not.
pub(super) struct Condition {
    pub test: TokenStream,
    pub reason: String,
}

/// What the code of a loop with independent layers must know.
#[derive(Default)]
pub(super) struct Independent {
    pub conditions: Vec<Condition>,
    /// Whether it stores to a cell's face or unknown, which can be a level that two layers share.
    pub shares_levels: bool,
}

/// The conditions under which some facts' layers are independent, or the reason why they may not be.
/// `first` is the first variable of the loop, and `index` its `k`.
pub(super) fn independence(
    survey: &Survey,
    facts: &Facts,
    range: Range<usize>,
    first: Id,
    index: Option<Id>,
) -> Result<Independent, String> {
    let mut proof = Proof::of(survey, facts, range, first, index)?;
    let name = |id: Id| &survey.variables[id].name;
    for (read, path) in std::mem::take(&mut proof.crossed) {
        for (written, other) in proof.written.clone() {
            if read == written && path.iter().zip(&other).all(|(a, b)| a == b) {
                return Err(format!("it writes `{}`, and reads it at another layer", name(read)));
            } else if read != written && survey.kernel.is_helper {
                proof.keep_apart(read, written)?;
            }
        }
    }
    Ok(proof.found)
}

/// The hidden variable that says whether calls of a closure are independent.
pub(super) fn verdict_on(closure: Id) -> Ident {
    super::hidden(&format!("_inert{closure}"))
}

/// The value of that variable. `closure` is the one that `init` is assigned to.
pub(super) fn inertness(
    survey: &Survey,
    facts: &Facts,
    init: &syn::Expr,
    closure: Id,
) -> TokenStream {
    // The loop that calls it may be writing what it reads.
    let proof = Proof::of(survey, facts, facts.range(init), survey.variables[closure].after, None);
    let Some(proof) = proof.ok().filter(|it| it.crossed.is_empty()) else { return quote!(false) };
    let tests = proof.found.conditions.iter().map(|condition| &condition.test);
    quote!(true #(&& (#tests))*)
}

/// If an independent loop is plain arithmetic on fields, so that its layers cannot diverge: the
/// conditions for that. A function that has one of our names is left for the caller to test.
pub(super) fn steadiness(
    survey: &Survey,
    facts: &[Fact],
    first: Id,
    index: Option<Id>,
) -> Option<Vec<Condition>> {
    let (mut conditions, kernel) = (Vec::new(), survey.kernel);
    for fact in facts {
        match fact {
            Fact::Use(it @ Use { part: Some(part), .. }) => {
                is_steady(it, part, &kernel.params[part.param], index).then_some(())?
            }
            Fact::Use(it) if matches!(survey.variables[it.variable].kind, Kind::Layer(_)) => {
                it.how.is_method("number is_interior").then_some(())?
            }
            Fact::Use(it)
                if it.variable >= first
                    || kernel
                        .params
                        .get(it.variable)
                        .is_some_and(|it| is_value(kernel.over, it)) => {}
            Fact::Use(Use { how: How::Index, .. }) | Fact::Item(_, How::Index, _) => {}
            Fact::Use(it) if survey.variables[it.variable].temporary => None?,
            Fact::Use(Use {
                how: How::Operand | How::Method(_),
                within: Within::Whole | Within::Member,
                text,
                ..
            }) => {
                conditions.push(condition(text, &["is_numeric"]));
            }
            Fact::Item(path, How::Operand, true) => {
                conditions.push(condition(path, &["is_numeric"]))
            }
            Fact::Item(path, How::Operand, _)
                if Some(&path.segments[0].ident) == kernel.precision()
                    && path.segments.len() == 2 => {}
            Fact::Call(Call::Arithmetic | Call::Named(..)) => {}
            _ => None?,
        }
    }
    Some(conditions)
}

/// Whether a parameter stands for a layer's value, or takes one in.
fn is_value(over: Over, param: &Param) -> bool {
    param.role.is_reduction() || over == Over::Unknowns && param.role.is_field()
}

/// Whether it is a load or a store that eight layers can always make together.
fn is_steady(it: &Use, part: &Part, param: &Param, index: Option<Id>) -> bool {
    // A member of a group, or a single value, may be a list that `k` would index.
    let is_layered = it.variable == part.param
        && !param.may_be_group
        && !param.is_single_layer()
        && part.method.is_none();
    let is_direct = |before: &[Index]| before.iter().all(|it| *it == Index::Literal);
    is_layered
        && match part.indices.split_last() {
            Some((_, [_, ..])) if param.role == Role::PerLayer => false,
            Some((_, before))
                if before.contains(&Index::Number) || param.is_changed() && !is_direct(before) =>
            {
                false
            }
            Some((&Index::Own(k), _)) => Some(k) == index,
            Some((&Index::Moved(Some((k, by)), _), _)) => {
                Some(k) == index && by.unsigned_abs() <= NEAR && !param.role.is_written()
            }
            _ => false,
        }
}

fn condition(subject: &impl ToTokens, questions: &[&str]) -> Condition {
    let ask = |question: &&str| {
        let (not, question) = (
            question.starts_with('!').then(|| quote!(!)),
            format_ident!("{}", question.trim_start_matches('!')),
        );
        quote!(#not ::pilaster::__private::Probe(&#subject).#question())
    };
    let (tests, name) = (questions.iter().map(ask), quoted(subject));
    Condition {
        test: quote!(#(#tests)||*),
        reason: format!("`{name}` is of a type that could carry a value between layers"),
    }
}

type Proved = Result<(), String>;

struct Proof<'s> {
    survey: &'s Survey<'s>,
    first: Id,
    index: Option<Id>,
    /// Whether the loop runs code that the macro cannot see.
    is_open: bool,
    found: Independent,
    /// The questions that have been asked of each variable.
    asked: Vec<(Id, String)>,
    /// The parameters and members that the loop writes, and those that it reads elsewhere than at `k`.
    written: Vec<(Id, Vec<String>)>,
    crossed: Vec<(Id, Vec<String>)>,
}

impl<'s> Proof<'s> {
    fn of(
        survey: &'s Survey,
        facts: &Facts,
        range: Range<usize>,
        first: Id,
        index: Option<Id>,
    ) -> Result<Self, String> {
        let (facts, (found, asked, written, crossed)) =
            (&facts.all[range.clone()], Default::default());
        let is_open = facts.iter().any(Fact::is_open);
        let mut proof = Self { survey, first, index, is_open, found, asked, written, crossed };
        for fact in facts {
            match fact {
                Fact::Use(it) => proof.uses(it)?,
                Fact::Item(path, how @ (How::Borrow | How::Method(_)), true) => {
                    let name = &path.segments[path.segments.len() - 1].ident;
                    // A variant has no state, and a function's type may wait to be inferred.
                    let shouts = !name.to_string().contains(char::is_lowercase);
                    if shouts || matches!(how, How::Method(_)) && !is_capitalised(name) {
                        if facts.iter().any(|it| matches!(it, Fact::Declaration)) {
                            return Err("it lends a constant that it may declare itself".into());
                        }
                        proof.found.conditions.push(condition(path, &["is_inert"]));
                    }
                }
                Fact::Macro(name, false) => {
                    return Err(format!("it calls `{name}!`, which could do anything"));
                }
                // The loop's own place is just before its body's.
                Fact::Jump("continue", Some(start))
                    if index.is_some() && start + 1 == range.start => {}
                Fact::Jump(word, target) if target.is_none_or(|start| start < range.start) => {
                    return Err(format!("it can leave a layer by `{word}`"));
                }
                Fact::Layers => return Err("it holds another loop over layers".into()),
                Fact::Unseen(reason) => return Err(reason.clone()),
                _ => {}
            }
        }
        Ok(proof)
    }

    /// Asks about a variable, or about a member of it.
    fn require(&mut self, variable: Id, subject: &impl ToTokens, questions: &[&str]) {
        let condition = condition(subject, questions);
        if !self.asked.contains(&(variable, condition.test.to_string())) {
            self.asked.push((variable, condition.test.to_string()));
            self.found.conditions.push(condition);
        }
    }

    /// A helper's caller can pass one column for two parameters: here one that is read at another
    /// layer, and one that is written.
    fn keep_apart(&mut self, read: Id, written: Id) -> Proved {
        let params = [read, written].map(|id| &self.survey.kernel.params[id]);
        let [a, b] = params.map(|param| &param.name);
        let reason =
            format!("it writes `{b}`, which may be the `{a}` that it reads at another layer");
        match params.map(|param| param.role == Role::Scratch) {
            [true, true] if params.iter().all(|param| param.array.is_none()) => {
                self.found
                    .conditions
                    .push(Condition { test: quote!(#a.is_apart_from(&#b)), reason });
            }
            [true, true] | [false, false] => return Err(reason),
            _ => {}
        }
        Ok(())
    }

    /// Whether a variable outlives a layer, and is more than the layer's work space.
    fn is_outer(&mut self, id: Id) -> bool {
        let (variable, kernel) = (&self.survey.variables[id], self.survey.kernel);
        let is_value = kernel.over == Over::Unknowns
            && kernel.params.get(id).is_some_and(|it| it.role.is_field());
        if id < self.first && variable.temporary && variable.refilled {
            self.require(id, &variable.name, &["is_work_space"]);
        }
        id < self.first && !variable.temporary && !is_value
    }

    /// A variable that is used whole, in some way that is not followed.
    fn mention(&mut self, id: Id) -> Proved {
        let (survey, outer) = (self.survey, self.is_outer(id));
        let (variable, params) = (&survey.variables[id], &survey.kernel.params);
        let name = &variable.name;
        let lent = match params.get(id) {
            Some(param) => outer && (param.is_changed() || param.role.is_reduction()),
            None => !outer && survey.view_of(id).is_some_and(|param| params[param].is_changed()),
        };
        if lent {
            return Err(format!("it hands on `{name}`, which could then be changed at any layer"));
        } else if outer && variable.kind == Kind::Closure {
            let reason = format!("the closure `{name}` could carry a value between layers");
            let test =
                if variable.alone { verdict_on(id).into_token_stream() } else { quote!(false) };
            self.found.conditions.push(Condition { test, reason });
        } else if outer && id >= params.len() {
            self.require(id, name, &["is_inert", "is_numeric"]);
        }
        Ok(())
    }

    fn uses(&mut self, it: &Use) -> Proved {
        let (survey, id) = (self.survey, it.variable);
        let (variable, param) = (&survey.variables[id], survey.kernel.params.get(it.param()));
        let is_tally = param.is_some_and(|it| it.role.is_reduction());
        let may_change = match (&it.how, it.exact_part()) {
            (How::Assign(_), Some(part)) => return self.write(it, part),
            (How::Basis(basis, k, writes), Some(part)) if Some(*k) == self.index => {
                self.require(id, basis, &["is_basis"]);
                self.written.extend(writes.then(|| key(it, part)));
                self.found.shares_levels = true;
                return Ok(());
            }
            // If the name is for a value after all, any use of it hands it on.
            (How::Alias, _) => return Ok(()),
            (how, Some(_)) if how.is_method("layer_count count dofs") => return Ok(()),
            (how, _) if is_tally && (how.adds() || how.is_method("include")) => return Ok(()),
            (How::Assign(_) | How::Unpack | How::Lend, _) => true,
            (How::Method(_) | How::Call | How::Hidden(true), _) => {
                variable.mutable && survey.view_of(id).is_none()
            }
            _ => false,
        };
        if may_change && self.is_outer(id) {
            match it.how.only_reads() {
                true => self.require(id, &variable.name, &["is_numeric"]),
                false => {
                    return Err(format!(
                        "`{}` can carry a value from one layer to the next",
                        variable.name
                    ));
                }
            }
        }
        match (&it.part, param) {
            (Some(part), Some(param)) => self.read(it, part, param),
            // A single-layer output is a `&mut`, whose value can be read where it lies.
            (_, Some(param)) if param.is_single_layer() && it.within != Within::Whole => Ok(()),
            _ => {
                let is_named = matches!(it.within, Within::Whole | Within::Member)
                    && !matches!(it.how, How::Hidden(_));
                if self.is_open
                    && variable.is_given
                    && id < self.first
                    && param.is_none_or(|it| it.role == Role::Uniform)
                {
                    self.require(
                        id,
                        &if is_named { it.text.clone() } else { variable.name.to_token_stream() },
                        &["!is_shared"],
                    );
                }
                self.mention(id)
            }
        }
    }

    fn read(&mut self, it: &Use, part: &Part, param: &Param) -> Proved {
        let layer =
            part.indices.iter().find(|index| matches!(index, Index::Own(_) | Index::Moved(..)));
        let is_column = it.variable == part.param
            && param.array.is_none()
            && param.space().is_some_and(|it| it.is_columnar);
        let is_value = |index: &Index| {
            param.role == Role::Scratch && it.variable == part.param
                || is_column && *index == Index::Literal
        };
        match layer {
            _ if !param.is_changed() => {}
            Some(&Index::Own(k)) if Some(k) == self.index => {}
            // It reads a copy of the old values.
            Some(_) if param.role == Role::ReadInc => {}
            Some(_) => self.crossed.push(key(it, part)),
            None if part.indices.first().is_some_and(is_value) => self.crossed.push(key(it, part)),
            None => {
                return self.mention(if part.indices.is_empty() {
                    it.variable
                } else {
                    part.param
                });
            }
        }
        Ok(())
    }

    fn write(&mut self, it: &Use, part: &Part) -> Proved {
        let kernel = self.survey.kernel;
        let Some((_, before)) = part
            .indices
            .split_last()
            .filter(|(last, _)| self.index.map(Index::Own) == Some(**last))
        else {
            return Err(format!(
                "it writes `{}` at another layer than its own",
                kernel.params[part.param].name
            ));
        };
        self.written.push(key(it, part));
        // What a helper over edges takes for an edge's own strip could be any face's.
        let may_be_face = it.variable != part.param
            || part.has_arguments
            || kernel.is_helper && kernel.over == Over::Edges;
        self.found.shares_levels |= may_be_face || before.iter().any(|it| *it != Index::Literal);
        Ok(())
    }
}

/// The parameter and the member, as far as that is known.
fn key(it: &Use, part: &Part) -> (Id, Vec<String>) {
    (part.param, if it.variable == part.param { part.path.clone() } else { Vec::new() })
}
