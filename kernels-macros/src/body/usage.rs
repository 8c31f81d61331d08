//! What the planner needs to know of each parameter, beyond its type.
//!
//! Each answer errs on the safe side: a spelling that is not understood counts as any use at all.

use super::prepare::macro_of;
use super::survey::{Id, Survey};
use super::unroll::jumps;
use super::values::{assignment, is_layers_call};
use crate::ast::{Over, Param, spelled, wrapped_in};
use crate::names::{bare, contains, identifiers, is_capitalised, name_of};
use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use std::collections::BTreeMap;
use syn::visit::{self, Visit};
use syn::{BinOp, Block, Expr, Stmt};

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Fills {
    #[default]
    Unknown,
    Layers,
    All,
}

/// How a field is used.
#[derive(Clone, Copy, Default)]
struct Habit {
    /// It is used in some other way than `x[k]`.
    strays: bool,
    /// It may be read on another column.
    reaches: bool,
    /// It is used in some other way than by being assigned or added to.
    peeks: bool,
    fills: Fills,
    /// It may be read at a lower layer, as a profile of layers is when a level takes both its cells.
    reaches_down: bool,
}

impl ToTokens for Habit {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        let Self { strays, reaches, peeks, fills, .. } = self;
        let fills = [quote!(Unknown), quote!(Layers), quote!(All)][*fills as usize].clone();
        tokens.extend(quote!(::pilaster::__private::Habit {
            strays: #strays, reaches: #reaches, peeks: #peeks, fills: ::pilaster::__private::Fills::#fills
        }));
    }
}

/// The names that lead to a part of a group.
type Path = Vec<String>;

#[derive(Clone, Default)]
pub struct Usage {
    whole: Habit,
    members: BTreeMap<Path, Habit>,
    /// The parts that it hands to functions: the function's own list, and the argument's place.
    passed: Vec<(Path, TokenStream, usize)>,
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
            .map(|(path, habit)| quote!(#private::Mention::Direct(&[#(#path),*], #habit)));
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
                .any(|(start, habit)| path.starts_with(start) && habit.reaches_down)
    }
}

pub(super) fn of_each(survey: &Survey, block: &Block) -> Vec<Usage> {
    let count = survey.kernel.params.len();
    if survey.kernel.over == Over::Unknowns {
        let whole = Habit { fills: Fills::All, ..Habit::default() };
        return vec![Usage { whole, ..Usage::default() }; count];
    }
    let mut finder = Finder { survey, usages: vec![Usage::default(); count], items: Vec::new() };
    finder.declares(block);
    // A helper may not be called, so its caller can count on nothing.
    let mut sure = !survey.kernel.is_helper;
    for statement in &block.stmts {
        finder.visit_stmt(statement);
        sure &= match statement {
            Stmt::Local(local) => {
                local.init.as_ref().is_none_or(|it| it.diverge.is_none() && !leaves(&it.expr))
            }
            Stmt::Expr(expr, _) => !leaves(expr),
            _ => true,
        };
        if let (true, Stmt::Expr(expr, _)) = (sure, statement) {
            finder.fills(expr);
        }
    }
    finder.usages
}

/// Whether it may return from the call.
fn leaves(expr: &Expr) -> bool {
    contains(expr, |it| matches!(it, Expr::Return(_)))
        || super::unroll::calls_unknown_macro(expr.to_token_stream())
        || contains(
            expr,
            |it| matches!(it, Expr::Macro(call) if !call.mac.path.segments.last().is_some_and(|it| super::unroll::is_pure_macro(&it.ident))),
        )
}

fn is_conditional(expr: &Expr) -> bool {
    expr.to_token_stream().into_iter().next().is_some_and(|first| first.to_string() == "#")
}

struct Finder<'s> {
    survey: &'s Survey<'s>,
    usages: Vec<Usage>,
    /// The names in the items that the body declares, which mean nothing outside it.
    items: Vec<proc_macro2::Ident>,
}

/// Once the call has assigned all of a field, there is no old value to see.
fn escape(habit: &mut Habit) {
    habit.peeks |= habit.fills != Fills::All;
    (habit.strays, habit.reaches, habit.reaches_down) = (true, true, true);
}

impl Finder<'_> {
    /// The parameter, or the member of one, that is all that the expression is.
    fn member(&self, expr: &Expr) -> Option<(Id, Path)> {
        match bare(expr) {
            Expr::Field(_) => {
                let access = self
                    .survey
                    .access(expr)
                    .filter(|it| it.root == it.id && it.arguments.is_empty())?;
                (!contains(expr, |it| matches!(it, Expr::MethodCall(_))))
                    .then_some((access.id, access.path))
            }
            other => {
                Some((self.survey.id(other).filter(|&id| id < self.usages.len())?, Path::new()))
            }
        }
    }

    fn note(&mut self, (id, path): (Id, Path), change: impl Fn(&mut Habit)) {
        change(&mut self.usages[id].whole);
        change(self.usages[id].members.entry(path).or_default());
    }

    fn escapes(&mut self, id: Id) {
        if id < self.usages.len() {
            self.note((id, Path::new()), escape);
        }
    }

    fn declares(&mut self, block: &Block) {
        let items = block.stmts.iter().filter(|it| matches!(it, Stmt::Item(_)));
        self.items.extend(items.flat_map(|item| identifiers(item.to_token_stream())));
    }

    /// The list of a function that may be a helper.
    fn callee(&self, call: &syn::ExprCall) -> Option<TokenStream> {
        let Expr::Path(syn::ExprPath { path, qself: None, .. }) = &*call.func else { return None };
        let names: Vec<_> = path.segments.iter().map(|it| &it.ident).collect();
        let is_free =
            self.survey.id(&call.func).is_none() && !names.iter().any(|it| is_capitalised(it));
        (is_free && !self.items.contains(names[0]))
            .then(|| crate::names::fact(path, quote!(mentions)))
    }

    /// Notes what a statement that surely runs will assign.
    fn fills(&mut self, statement: &Expr) {
        match statement {
            _ if is_conditional(statement) => {}
            Expr::Assign(assign) => {
                if let Expr::Unary(star) = bare(&assign.left) {
                    self.member(&star.expr).into_iter().for_each(|it| self.raise(it, Fills::All));
                }
            }
            Expr::ForLoop(each) if self.survey.is_layers(&each.expr) && !jumps(statement) => {
                self.fills_layers(each, &each.body);
            }
            _ => {}
        }
    }

    fn fills_layers(&mut self, each: &syn::ExprForLoop, block: &Block) {
        let index = Some(Some(self.survey.first_inside(each)));
        for statement in &block.stmts {
            match statement {
                Stmt::Expr(expr, _) if is_conditional(expr) => {}
                Stmt::Expr(Expr::Block(inner), _) => self.fills_layers(each, &inner.block),
                Stmt::Expr(Expr::Assign(assign), _) => {
                    let Expr::Index(target) = bare(&assign.left) else { continue };
                    let member = self
                        .member(&target.expr)
                        .filter(|_| self.survey.layer(&target.index) == index);
                    if let Some(member) = member {
                        let fills = self.span(&each.expr, &member);
                        self.raise(member, fills);
                    }
                }
                _ => {}
            }
        }
    }

    /// How much of a parameter a loop's layers or levels are.
    fn span(&self, list: &Expr, (id, path): &(Id, Path)) -> Fills {
        let Expr::MethodCall(call) = bare(list) else { return Fills::Unknown };
        let space = |param: &Param| {
            let space = param.arguments.first()?;
            Some(spelled(wrapped_in(space, &["Multi"]).unwrap_or(space)))
        };
        let model = self
            .survey
            .access(&call.receiver)
            .filter(|it| it.indices.is_empty() && it.arguments.is_empty() && it.id == it.root);
        let param = &self.survey.kernel.params[*id];
        let alike =
            model.is_some_and(|model| space(model.param) == space(param) && model.path == *path);
        if call.method == "levels" || call.method == "extent" && alike {
            Fills::All
        } else {
            Fills::Layers
        }
    }

    fn raise(&mut self, member: (Id, Path), fills: Fills) {
        self.note(member, |habit| habit.fills = habit.fills.max(fills));
    }

    /// Visits the indices of a place that is assigned.
    fn target(&mut self, place: &Expr) {
        if let Some(member) = self.member(place) {
            return self.note(member, |_| {});
        }
        match bare(place) {
            Expr::Index(index) => {
                self.target(&index.expr);
                self.visit_expr(&index.index);
            }
            Expr::Field(field) => self.target(&field.base),
            Expr::Unary(star) => self.target(&star.expr),
            Expr::Path(_) => {}
            other => self.visit_expr(other),
        }
    }
}

impl Visit<'_> for Finder<'_> {
    fn visit_expr(&mut self, expr: &Expr) {
        if let Some((target, operator, source)) = assignment(expr) {
            let owner = self.survey.root(target).and_then(|id| self.survey.kernel.params.get(id));
            let adds = matches!(operator, Some(BinOp::AddAssign(_) | BinOp::SubAssign(_)));
            let blind = operator.is_none()
                || adds && owner.is_some_and(|it| it.role == crate::ast::Role::Inc);
            self.visit_expr(source);
            return if blind { self.target(target) } else { self.visit_expr(target) };
        }
        if let Some(member) = self.member(expr) {
            return self.note(member, escape);
        }
        let survey = self.survey;
        let view = |expr: &Expr| survey.access(expr).and(self.member(expr));
        match expr {
            Expr::Index(index) if view(&index.expr).is_some() => {
                let (member, layer) =
                    (view(&index.expr).expect("it is a view"), survey.layer(&index.index));
                let down = matches!(bare(&index.index), Expr::Binary(sum) if matches!(sum.op, BinOp::Sub(_)))
                    || name_of(&index.index).is_some() && layer == Some(None);
                // A helper's own layer may be its caller's `k - 1`.
                let strays = !matches!(layer, Some(Some(_))) || survey.kernel.is_helper;
                let is_helper = survey.kernel.is_helper;
                let is_datum = matches!(bare(&index.index), Expr::Lit(_))
                    && survey.kernel.params[member.0].role == crate::ast::Role::Cross;
                self.note(member, |habit| {
                    habit.strays |= strays;
                    habit.reaches |= layer.is_none() && !is_datum;
                    habit.peeks |= layer.is_none();
                    habit.reaches_down |= down || is_helper && layer.is_some();
                });
                self.visit_expr(&index.index);
            }
            Expr::MethodCall(call)
                if view(&call.receiver).is_some()
                    && (is_layers_call(expr) || call.method == "layer_count") => {}
            Expr::MethodCall(call) if call.method == "centre" && view(&call.receiver).is_some() => {
                let member = view(&call.receiver).expect("it is a view");
                self.note(member, |habit| {
                    (habit.strays, habit.peeks, habit.reaches_down) = (true, true, true)
                });
            }
            Expr::Call(call) if self.callee(call).is_some() => {
                for (place, argument) in call.args.iter().enumerate() {
                    let group =
                        self.member(argument).filter(|it| survey.kernel.params[it.0].may_be_group);
                    let (Some((id, path)), Some(callee)) = (group, self.callee(call)) else {
                        self.visit_expr(argument);
                        continue;
                    };
                    let usage = &mut self.usages[id];
                    escape(&mut usage.whole);
                    let known = |it: &(Path, TokenStream, usize)| {
                        it.0 == path && it.2 == place && it.1.to_string() == callee.to_string()
                    };
                    if !usage.passed.iter().any(known) {
                        usage.passed.push((path, callee, place));
                    }
                }
            }
            Expr::Call(call) if macro_of(call).is_some() => {
                call.args.iter().for_each(|argument| self.visit_expr(argument));
                macro_of(call).into_iter().for_each(|call| self.visit_macro(call));
            }
            _ => visit::visit_expr(self, expr),
        }
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        self.survey.used_by(call).iter().for_each(|&id| self.escapes(id));
    }

    fn visit_block(&mut self, block: &Block) {
        self.declares(block);
        visit::visit_block(self, block);
    }

    fn visit_item(&mut self, _: &syn::Item) {}
}
