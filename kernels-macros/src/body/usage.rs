//! What the planner needs to know of each parameter, beyond its type.
//!
//! Each answer errs on the safe side: a use that is not understood counts as any use at all.

use super::facts::{Fact, Facts, How, Index, Path, Use, Within, uses};
use super::survey::Survey;
use crate::ast::{Over, Param, Role, spelled};
use crate::names::fact;
use crate::spaces::Extent;
use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use std::collections::BTreeMap;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Fills {
    #[default]
    Unknown,
    Layers,
    All,
}

/// How a field is used.
#[derive(Clone, Copy, Default)]
pub(super) struct Pattern {
    /// It is used in some other way than `x[k]`.
    pub strays: bool,
    /// It may be read on another column.
    pub reaches: bool,
    /// It is used in some other way than by being assigned or added to.
    pub peeks: bool,
    pub fills: Fills,
    /// It may be read at a lower layer, as a profile of layers is when a level takes both its cells.
    reaches_down: bool,
}

impl ToTokens for Pattern {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        let Self { strays, reaches, peeks, fills, .. } = self;
        let fills = [quote!(Unknown), quote!(Layers), quote!(All)][*fills as usize].clone();
        tokens.extend(quote!(::pilaster::__private::Pattern {
            strays: #strays, reaches: #reaches, peeks: #peeks, fills: ::pilaster::__private::Fills::#fills
        }));
    }
}

const EXTENTS: &str = "layers levels extent layer_count";

#[derive(Clone, Default)]
pub struct Usage {
    pub(super) whole: Pattern,
    pub(super) members: BTreeMap<Path, Pattern>,
    /// The parts that it hands to functions: the function's own list, and the argument's place.
    passed: Vec<(Path, TokenStream, usize)>,
    /// Whether it is work space that the first statement to use it only assigns, in every layer.
    pub is_set_first: bool,
}

impl Usage {
    pub fn tokens(&self, param: &Param) -> TokenStream {
        let (name, whole) = (param.name.to_string(), self.whole);
        let members = if param.may_be_group { self.mentions() } else { quote!(&[]) };
        quote!(const { &::pilaster::__private::Usage { name: #name, whole: #whole, members: #members } })
    }

    /// The list of its uses as a group.
    pub fn mentions(&self) -> TokenStream {
        let private = quote!(::pilaster::__private);
        let direct = self
            .members
            .iter()
            .map(|(path, pattern)| quote!(#private::Mention::Direct(&[#(#path),*], #pattern)));
        let passed = self.passed.iter().map(|(path, mentions, place)| {
            quote!(#private::Mention::Passed(&[#(#path),*], #mentions, #place))
        });
        let mentions = direct.chain(passed);
        quote!(const { &[#(#mentions),*] })
    }

    pub(super) fn reaches_down(&self, path: &Path) -> bool {
        let passed = self.passed.iter().any(|it| path.starts_with(&it.0));
        passed
            || self
                .members
                .iter()
                .any(|(start, pattern)| path.starts_with(start) && pattern.reaches_down)
    }
}

impl Usage {
    fn note(&mut self, path: &[String], change: impl Fn(&mut Pattern)) {
        change(&mut self.whole);
        change(self.members.entry(path.to_vec()).or_default());
    }

    fn add(&mut self, it: &Use, param: &Param, is_helper: bool) {
        let is_blind =
            matches!(it.how, How::Assign(None)) || it.how.adds() && param.role == Role::Inc;
        let Some(part) = &it.part else {
            return self.note(&[], if is_blind { |_: &mut Pattern| {} } else { escape });
        };
        match (&part.method, part.indices.first(), &it.how) {
            (Some((method, members)), ..) if method == "centre" => {
                self.note(&part.path[..*members], |pattern| {
                    (pattern.strays, pattern.peeks, pattern.reaches_down) = (true, true, true)
                });
            }
            (Some((_, members)), ..) => self.note(&part.path[..*members], escape),
            _ if is_blind => self.note(&part.path, |_| {}),
            (_, Some(&index), _) => self.note(&part.path, |pattern| {
                let is_layer = matches!(index, Index::Own(_) | Index::Moved(..));
                // A helper's own layer may be its caller's `k - 1`.
                pattern.strays |= !matches!(index, Index::Own(_)) || is_helper;
                pattern.reaches |=
                    !is_layer && (index != Index::Literal || param.role != Role::Cross);
                pattern.peeks |= !is_layer;
                pattern.reaches_down |=
                    matches!(index, Index::Moved(_, true)) || is_helper && is_layer;
            }),
            _ if it.within != Within::Whole => self.note(&part.path, escape),
            _ if it.how.is_method(EXTENTS) => {}
            (.., How::Passed(function, place)) if param.may_be_group => {
                escape(&mut self.whole);
                let new = (part.path.clone(), fact(function, quote!(mentions)), *place);
                let is_known = |old: &(Path, TokenStream, usize)| {
                    old.0 == new.0 && old.2 == new.2 && old.1.to_string() == new.1.to_string()
                };
                if !self.passed.iter().any(is_known) {
                    self.passed.push(new);
                }
            }
            _ => self.note(&part.path, escape),
        }
    }
}

/// Once the call has assigned all of a field, there is no old value to see.
fn escape(pattern: &mut Pattern) {
    pattern.peeks |= pattern.fills != Fills::All;
    (pattern.strays, pattern.reaches, pattern.reaches_down) = (true, true, true);
}

pub(super) fn of_each(survey: &Survey, facts: &Facts, block: &syn::Block) -> Vec<Usage> {
    let (kernel, count) = (survey.kernel, survey.kernel.params.len());
    if kernel.over == Over::Unknowns {
        let whole = Pattern { fills: Fills::All, ..Pattern::default() };
        return vec![Usage { whole, ..Usage::default() }; count];
    }
    // A helper may not be called, so its caller can count on nothing.
    let (mut usages, mut is_reached) = (vec![Usage::default(); count], !kernel.is_helper);
    for statement in block.stmts.iter().map(|it| facts.within(it)) {
        let of_params = || uses(statement).filter(|it| it.variable < count);
        let unused = Vec::from_iter(usages.iter().map(|it| it.members.is_empty()));
        of_params().for_each(|it| {
            usages[it.variable].add(it, &kernel.params[it.variable], kernel.is_helper)
        });
        is_reached &=
            !statement.iter().any(|it| matches!(it, Fact::Jump(_, None) | Fact::Macro(_, false)));
        if is_reached && !statement.iter().any(|it| matches!(it, Fact::Jump(..))) {
            for it in of_params().filter(|it| it.is_sure && matches!(it.how, How::Assign(None))) {
                let (path, fills) =
                    (it.part.as_ref().map_or(&[][..], |part| &part.path), fills(survey, facts, it));
                let (usage, param) = (&mut usages[it.variable], &kernel.params[it.variable]);
                usage.note(path, |pattern| pattern.fills = pattern.fills.max(fills));
                let has_lid = !param.datum_space().is_some_and(|it| it.extent == Extent::Layers);
                let sees =
                    |it: &Use| !matches!(it.how, How::Assign(None)) && !it.how.is_method(EXTENTS);
                usage.is_set_first |= param.role == Role::Scratch
                    && param.array.is_none()
                    && unused[it.variable]
                    && fills >= if has_lid { Fills::All } else { Fills::Layers }
                    && !uses(statement).any(|other| other.param() == it.variable && sees(other));
            }
        }
    }
    usages
}

/// How much of its field an assignment sets, if it surely happens.
fn fills(survey: &Survey, facts: &Facts, it: &Use) -> Fills {
    let (part, (method, model)) =
        match it.exact_part().map(|part| (part, &part.indices[..], &part.method)) {
            _ if it.within == Within::Star => return Fills::All,
            Some((part, [Index::Own(k)], None)) if facts.extents.contains_key(k) => {
                (part, &facts.extents[k])
            }
            _ => return Fills::Unknown,
        };
    let space = |param: usize| survey.kernel.params[param].datum().map(spelled);
    let is_alike = model
        .as_ref()
        .is_some_and(|(param, path)| space(*param) == space(part.param) && *path == part.path);
    if method == "levels" || method == "extent" && is_alike { Fills::All } else { Fills::Layers }
}
