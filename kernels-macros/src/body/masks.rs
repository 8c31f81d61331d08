//! Which branches of a loop over independent layers, or of a helper, can run under masks.
//!
//! A branch or an inner loop is *masked* if layers may go different ways through it. A plain variable
//! is *lifted* if it may then differ by layer, and so gets a value for each lane. Each can follow from
//! the other, so the body is walked until neither grows. If anything under a mask is not understood,
//! there are no masks at all: the layers then stay together only while they all go the same way.

use super::facts::{Fact, Facts, How, Index, Use, Within, uses};
use super::forms::{
    block_never_ends, called_at_once, guarded, is_assertion, is_evident, is_visible, never_ends,
    tail, tail_of,
};
use super::prepare::macro_of;
use super::survey::{Id, Kind, Survey, address, sole};
use super::values::{
    Access, PORTABLE, Varies, assignment, is_arithmetic, is_comparison, is_of_pack, is_primitive,
};
use crate::ast::Role;
use crate::names::{bare, contains, is_among, is_capitalised, is_conversion, may_jump, patterns};
use crate::spaces::Extent;
use quote::ToTokens;
use std::collections::{BTreeMap, BTreeSet};
use syn::visit::{self, Visit};
use syn::{BinOp, Block, Expr, Lifetime, Pat, Stmt};

/// How a value differs between the lanes.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Shape {
    /// It does not, as far as the macro can see.
    Same,
    /// It is a plain value in the text, and can be worked out for each lane.
    PerLane,
    /// It may be a pack, a mask or a layer's index.
    Layered,
}

/// What a masked `if` or `match` gives.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Gives {
    Nothing,
    PerLane,
    Packs,
}

/// Nodes are known by their addresses.
#[derive(Clone, Default, PartialEq)]
pub(super) struct Masks {
    pub lifted: BTreeSet<Id>,
    /// The counters of inner loops. All lanes that are still in one have the same count.
    counters: BTreeSet<Id>,
    /// Packs that are declared without a value, and first get one under a mask.
    pub blank: BTreeSet<Id>,
    /// The branches that are masked, or that give a value for each lane, and whether they are masked.
    pub branches: BTreeMap<usize, (Gives, bool)>,
    pub loops: Vec<usize>,
    /// The jumps that leave the body, or that leave or repeat one of those loops, by its place in the list.
    pub jumps: BTreeMap<usize, Option<usize>>,
    /// The branches and loops that some lanes may leave by a jump.
    pub left: BTreeSet<usize>,
    /// Variables that code under a mask could change unseen, if they are of a type that allows it.
    pub suspects: BTreeSet<Id>,
    /// The assignments to variables that must leave other lanes alone.
    pub blended: BTreeSet<usize>,
    /// Whether some lanes may leave the layer or the helper before others.
    pub leaves_early: bool,
    /// The loads that each lane makes for itself.
    pub look_ups: BTreeSet<usize>,
    /// Whether anything is gained.
    pub is_needed: bool,
}

impl Masks {
    /// Those of a loop's or a helper's body, whose own variables start at `first`, if it gains by them.
    pub fn of(
        survey: &Survey,
        facts: &Facts,
        body: &Block,
        first: Id,
        wanted: Wanted,
    ) -> Option<Self> {
        let all =
            &facts.all[facts.range(body.stmts.first()?).start..facts.range(body.stmts.last()?).end];
        // A cell's top is the next one's bottom, so only the first lane is sure to read it right.
        let may_race = |it: &Use| {
            let (Some(part), Some(param)) = (&it.part, survey.kernel.params.get(it.param())) else {
                return false;
            };
            let by_face = it.variable != part.param
                || part.indices.iter().rev().skip(1).any(|it| *it != Index::Literal);
            let has_top = !param.datum_space().is_some_and(|it| it.extent == Extent::Layers);
            param.role == Role::ReadWrite && has_top && by_face
        };
        // An attribute could remove what it stands on.
        let is_unclear = body.to_token_stream().to_string().replace("# [allow", "").contains("# [");
        let may_hide =
            |it: &Use| matches!(it.how, How::Hidden(true)) && survey.variables[it.variable].mutable;
        if is_unclear
            || uses(all).any(|it| may_race(it) || may_hide(it))
            || all.iter().any(|it| matches!(it, Fact::Unseen(_)))
        {
            return None;
        }
        let (masks, frames, declared, barred) = Default::default();
        let mut walker = Walker {
            survey,
            facts,
            all,
            first,
            masks,
            frames,
            declared,
            barred,
            is_refused: false,
        };
        loop {
            let before = (walker.masks.clone(), walker.barred.len());
            walker.is_refused = false;
            walker.block(body, wanted);
            if walker.barred.len() > before.1 {
                walker.masks = Self::default();
            } else if walker.masks == before.0 {
                return (walker.masks.is_needed && !walker.is_refused).then_some(walker.masks);
            }
        }
    }

    pub fn is_lifted(&self, survey: &Survey, expr: &Expr) -> bool {
        survey.id(expr).is_some_and(|id| self.lifted.contains(&id))
    }

    pub fn shape(&self, survey: &Survey, expr: &Expr) -> Shape {
        let shape = |it: &Expr| self.shape(survey, it);
        // In these places a layer's index stands for its number.
        let counted =
            |it: &Expr| if survey.layer(it).is_some() { Shape::PerLane } else { shape(it) };
        // In these, so does any value of a layer.
        let plain = |it: &Expr| shape(it).min(Shape::PerLane);
        let known = match bare(expr) {
            _ if survey.layer(expr).is_some() => Shape::Layered,
            Expr::Path(_) if self.is_lifted(survey, expr) => Shape::PerLane,
            Expr::Path(_) if survey.id(expr).is_some_and(|id| self.counters.contains(&id)) => {
                Shape::Same
            }
            Expr::Binary(_) if assignment(bare(expr)).is_some() => Shape::Layered,
            // The compiler finds the type of `Pack::ZERO` only beside another pack.
            Expr::Binary(it)
                if matches!(it.op, BinOp::Eq(_) | BinOp::Ne(_))
                    && (is_of_pack(&it.left) || is_of_pack(&it.right)) =>
            {
                Shape::Layered
            }
            Expr::Binary(it)
                if is_comparison(&it.op) || matches!(it.op, BinOp::And(_) | BinOp::Or(_)) =>
            {
                let binds = contains(expr, |it| matches!(it, Expr::Let(_)));
                if binds { Shape::Layered } else { plain(&it.left).max(plain(&it.right)) }
            }
            Expr::Binary(it) => counted(&it.left).max(counted(&it.right)),
            Expr::Unary(it) => shape(&it.expr),
            Expr::Field(it) => shape(&it.base),
            Expr::Cast(cast) if is_primitive(&cast.ty) => plain(&cast.expr),
            Expr::Tuple(list) => list.elems.iter().map(shape).max().unwrap_or(Shape::Same),
            Expr::Call(call) if is_conversion(call) && call.args.len() == 1 => shape(&call.args[0]),
            Expr::MethodCall(call)
                if call.method == "index" && survey.layer(&call.receiver).is_some() =>
            {
                Shape::PerLane
            }
            Expr::MethodCall(call) if is_arithmetic(&call.method) => {
                let argument =
                    |it| if is_among(&call.method, PORTABLE) { plain(it) } else { shape(it) };
                call.args.iter().map(argument).fold(shape(&call.receiver), Shape::max)
            }
            Expr::Index(it) if is_table(survey, it) => shape(&it.expr).max(counted(&it.index)),
            other if matches!(self.branches.get(&address(other)), Some((Gives::PerLane, _))) => {
                Shape::PerLane
            }
            _ => Shape::Layered,
        };
        match known {
            Shape::Layered if survey.varies(expr) == Varies::No && survey.layer(expr).is_none() => {
                Shape::Same
            }
            known => known,
        }
    }
}

/// Whether the brackets give a plain value: they are on an ordinary list, or give a column a plain index.
fn is_table(survey: &Survey, index: &syn::ExprIndex) -> bool {
    let is_list = |id: Id| match survey.kernel.params.get(id) {
        Some(param) => param.role == Role::Uniform,
        None => survey.variables[id].kind == Kind::Own,
    };
    match (survey.access(&index.expr), survey.root(&index.expr)) {
        _ if matches!(bare(&index.index), Expr::Range(_) | Expr::Tuple(_)) => false,
        (Some(it), _) => {
            let is_column =
                it.param.space().is_some_and(|it| it.is_columnar) && it.param.array.is_none();
            let is_whole = it.root == it.id && it.indices.is_empty() && it.method.is_none();
            let gives_values = is_column && matches!(it.param.role, Role::Read | Role::Scratch)
                || it.param.role == Role::PerLayer;
            is_whole && gives_values && survey.layer(&index.index).is_none()
        }
        (None, Some(id)) => is_list(id),
        (None, None) => matches!(bare(&index.expr), Expr::Path(_)),
    }
}

/// What the walk is inside.
#[derive(Clone, PartialEq)]
enum Frame {
    /// An arm of the masked branch at this address.
    Arm(usize),
    /// A loop, or a block with a label: its address, its label, and whether it is a loop.
    Target(usize, Option<Lifetime>, bool),
    /// A closure or a macro, which may run under any mask or none.
    Unseen,
}

/// What a value goes into.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Wanted {
    Anything,
    Nothing,
    /// Arithmetic or a store, so it is a number or a pack.
    Number,
    /// Another arm of the same branch gives packs.
    Packs,
}

struct Walker<'s> {
    survey: &'s Survey<'s>,
    facts: &'s Facts,
    all: &'s [Fact],
    first: Id,
    masks: Masks,
    frames: Vec<Frame>,
    declared: BTreeMap<Id, Declared>,
    /// The variables that must not be lifted.
    barred: BTreeSet<Id>,
    is_refused: bool,
}

#[derive(Clone, Copy, Default)]
struct Declared {
    /// The masks around its `let`.
    depth: usize,
    /// Whether it starts as a plain value that can be copied.
    is_plain: bool,
    /// Whether it may be of a type that cannot be, so that only one arm could use it.
    may_move: bool,
}

impl Walker<'_> {
    fn shape(&self, expr: &Expr) -> Shape {
        self.masks.shape(self.survey, expr)
    }

    fn is_masked(&self, frame: &Frame) -> bool {
        matches!(frame, Frame::Arm(_))
            || matches!(frame, Frame::Target(at, ..) if self.masks.loops.contains(at))
    }

    fn depth(&self) -> usize {
        self.frames.iter().filter(|it| self.is_masked(it)).count()
    }

    fn is_seen(&self) -> bool {
        !self.frames.contains(&Frame::Unseen)
    }

    fn inside(&mut self, frame: Option<Frame>, walk: impl FnOnce(&mut Self)) {
        let depth = self.frames.len();
        self.frames.extend(frame);
        walk(self);
        self.frames.truncate(depth);
    }

    fn uses_of(&self, id: Id) -> impl Iterator<Item = &Use> {
        uses(self.all).filter(move |it| it.variable == id)
    }

    fn is_operand(&self, id: Id) -> bool {
        let is_number = |how: &How| {
            matches!(how, How::Operand | How::Assign(Some(_)))
                || matches!(how, How::Method(it) if is_arithmetic(it))
        };
        self.uses_of(id).any(|it| it.within == Within::Whole && is_number(&it.how))
    }

    /// Whether every use only takes its value, or gives it a whole new one.
    fn can_lift(&self, id: Id) -> bool {
        let variable = &self.survey.variables[id];
        let is_followed = |it: &Use| match &it.how {
            How::Assign(_) => it.within == Within::Whole,
            How::Method(_) => !variable.mutable || it.how.only_reads(),
            how => {
                matches!(how, How::Read | How::Operand | How::Index | How::Passed(..) | How::Alias)
            }
        };
        !self.barred.contains(&id)
            && !variable.is_promoted()
            && variable.varies != Varies::Surely
            && !matches!(variable.kind, Kind::Layer(_) | Kind::Closure)
            && self.uses_of(id).all(is_followed)
    }

    fn lift(&mut self, id: Id) {
        self.masks.lifted.insert(id);
        self.masks.is_needed = true;
    }

    fn block(&mut self, block: &Block, wanted: Wanted) {
        for (index, statement) in block.stmts.iter().enumerate() {
            match statement {
                Stmt::Expr(last, None) if index + 1 == block.stmts.len() => self.expr(last, wanted),
                Stmt::Expr(expr, None) => self.expr(expr, Wanted::Nothing),
                other => self.visit_stmt(other),
            }
        }
    }

    /// What a branch gives, by the tails of its arms that end. `None` if they cannot be put together.
    fn gives(&self, branch: &Expr, tails: &[Option<&Expr>], wanted: Wanted) -> Option<Gives> {
        let is_statement = |it: &Option<&Expr>| {
            it.is_none_or(|it| {
                assignment(it).is_some() || matches!(it, Expr::ForLoop(_) | Expr::While(_))
            })
        };
        let values = || tails.iter().flatten();
        if wanted == Wanted::Nothing || tails.is_empty() || tails.iter().any(is_statement) {
            Some(Gives::Nothing)
        } else if wanted == Wanted::Packs || self.survey.varies(branch) == Varies::Surely {
            Some(Gives::Packs)
        } else if values().any(|it| self.shape(it) == Shape::Layered) {
            // A value whose type comes from its use could not be probed.
            let is_typed = |it: &Expr| {
                !matches!(it, Expr::Reference(_) | Expr::Closure(_) | Expr::Macro(_))
                    && !matches!(it, Expr::MethodCall(call) if is_among(&call.method, "into sum product collect"))
                    && !matches!(it, Expr::Call(call) if call.args.is_empty())
            };
            values()
                .all(|it| is_typed(it) && self.survey.layer(it).is_none())
                .then_some(Gives::Packs)
        } else {
            let is_number = |it: &Expr| {
                self.shape(it) == Shape::PerLane
                    || super::values::tails(it).into_iter().any(is_evident)
            };
            let can_copy = wanted == Wanted::Number || values().any(|it| is_number(it));
            let is_plain = |it: &Expr| self.shape(it) == Shape::PerLane || is_visible(it);
            (can_copy && values().all(|it| is_plain(it))).then_some(Gives::PerLane)
        }
    }

    /// Notes a branch. Gives the frame of its arms, and what is wanted of them.
    fn branch(
        &mut self,
        branch: &Expr,
        varies: bool,
        tails: &[Option<&Expr>],
        wanted: Wanted,
    ) -> (Option<Frame>, Wanted) {
        let gives = self.gives(branch, tails, wanted).filter(|_| self.is_seen());
        let is_lifted = gives == Some(Gives::PerLane)
            && tails.iter().flatten().any(|it| self.shape(it) == Shape::PerLane);
        match gives.filter(|_| varies || is_lifted) {
            Some(gives) => drop(self.masks.branches.insert(address(branch), (gives, varies))),
            None => drop(self.masks.branches.remove(&address(branch))),
        }
        self.masks.is_needed |= gives.is_some() && varies;
        let wanted = match gives {
            Some(Gives::Nothing) => Wanted::Nothing,
            Some(Gives::PerLane) => Wanted::Number,
            _ if self.survey.varies(branch) == Varies::Surely => Wanted::Packs,
            _ => wanted,
        };
        ((gives.is_some() && varies).then_some(Frame::Arm(address(branch))), wanted)
    }

    fn varies(&self, test: &Expr) -> bool {
        self.shape(test) != Shape::Same && !contains(test, |it| matches!(it, Expr::Let(_)))
    }

    fn choice(&mut self, expr: &Expr, choice: &syn::ExprMatch, wanted: Wanted) {
        self.visit_expr(&choice.expr);
        let is_counted =
            self.shape(&choice.expr) == Shape::PerLane || self.survey.layer(&choice.expr).is_some();
        let is_followed = |arm: &syn::Arm| match guarded(arm) {
            (_, Some(guard)) if contains(guard, |it| matches!(it, Expr::Let(_))) => false,
            // A name that may be a constant's is left to the compiler.
            (Pat::Ident(name), _) => !is_counted && !is_capitalised(&name.ident) && sole(guarded(arm).0).is_some()
                && self.survey.varies(&choice.expr) == Varies::Surely,
            (other, _) => patterns(other).iter().all(|it| is_capitalised(&it.ident)),
        } || matches!(guarded(arm), (Pat::Ident(name), None) if is_capitalised(&name.ident));
        let is_guarded =
            choice.arms.iter().any(|arm| guarded(arm).1.is_some_and(|it| self.varies(it)));
        let ends_plainly = choice.arms.last().is_some_and(|arm| guarded(arm).1.is_none());
        let varies =
            (is_counted || is_guarded) && ends_plainly && choice.arms.iter().all(is_followed);
        let bodies = choice.arms.iter().map(|arm| &*arm.body).filter(|it| !never_ends(it));
        let (frame, wanted) = self.branch(expr, varies, &Vec::from_iter(bodies.map(tail)), wanted);
        self.inside(frame, |this| {
            for arm in &choice.arms {
                guarded(arm).1.into_iter().for_each(|guard| this.visit_expr(guard));
                this.expr(&arm.body, wanted);
            }
        });
    }

    fn repeated(
        &mut self,
        expr: &Expr,
        label: &Option<syn::Label>,
        varies: bool,
        walk: impl FnOnce(&mut Self),
    ) {
        if varies && self.is_seen() {
            self.mask_loop(address(expr));
            self.masks.is_needed = true;
        }
        self.inside(
            Some(Frame::Target(address(expr), label.as_ref().map(|it| it.name.clone()), true)),
            walk,
        );
    }

    fn mask_loop(&mut self, at: usize) {
        if !self.masks.loops.contains(&at) {
            self.masks.loops.push(at);
        }
    }

    fn jump(&mut self, jump: &Expr, label: Option<&Lifetime>, has_value: bool) {
        let is_return = matches!(jump, Expr::Return(_));
        let is_left = |frame: &Frame| match frame {
            Frame::Target(_, name, is_loop) => {
                !is_return && if label.is_some() { name.as_ref() == label } else { *is_loop }
            }
            other => *other == Frame::Unseen,
        };
        let target = self.frames.iter().rposition(is_left);
        let crossed = &self.frames[target.map_or(0, |at| at + 1)..];
        let is_masked = crossed.iter().any(|it| self.is_masked(it));
        let left = crossed
            .iter()
            .map(|it| if let Frame::Arm(at) | Frame::Target(at, ..) = it { *at } else { 0 });
        self.masks.left.extend(left);
        match target.map(|at| self.frames[at].clone()) {
            None => {
                self.masks.leaves_early |= is_masked;
                self.masks.jumps.insert(address(jump), None);
            }
            Some(Frame::Target(at, _, true)) if !has_value => {
                if is_masked {
                    self.mask_loop(at);
                }
                let place = self.masks.loops.iter().position(|&it| it == at);
                self.masks.jumps.extend(place.map(|_| (address(jump), place)));
            }
            Some(frame) => self.is_refused |= is_masked || self.is_masked(&frame),
        }
    }

    fn assign(&mut self, expr: &Expr, target: &Expr, source: &Expr) {
        let survey = self.survey;
        let is_store = matches!(bare(target), Expr::Index(it) if survey.access(&it.expr).is_some())
            || survey.param(target).is_some_and(|it| it.role.is_reduction());
        let id = survey.root(target).filter(|_| !is_store);
        let is_number = is_store || id.is_some_and(|id| self.masks.lifted.contains(&id));
        self.expr(source, if is_number { Wanted::Number } else { Wanted::Anything });
        self.visit_expr(target);
        self.masks.is_needed |= self.shape(source) == Shape::PerLane;
        let Some(id) = id else {
            return self.is_refused |= !self.is_seen() || !is_store && self.depth() > 0;
        };
        let (variable, declared) =
            (&survey.variables[id], self.declared.get(&id).copied().unwrap_or_default());
        let is_masked = self.depth() > declared.depth;
        if !self.is_seen() {
            // What a closure declares is its own.
            return self.is_refused |= id < self.first || self.declared.contains_key(&id);
        } else if declared.is_plain && self.can_lift(id) {
            if is_masked || self.shape(source) != Shape::Same {
                self.lift(id);
            }
            return;
        } else if !is_masked {
            return;
        }
        self.masks.blended.insert(address(expr));
        let is_pack = variable.varies == Varies::Surely
            && !contains(source, |it| matches!(it, Expr::Struct(_)))
            && !matches!(bare(source), Expr::Call(call) if crate::names::callee(call).is_some_and(|it| it == "from"));
        self.masks.blank.extend(variable.deferred.is_some().then_some(id));
        let is_fixed = !contains(target, |it| !is_visible(it) || self.shape(it) == Shape::PerLane);
        self.is_refused |=
            variable.varies == Varies::No || !is_fixed || variable.deferred.is_some() && !is_pack;
    }

    fn expr(&mut self, expr: &Expr, wanted: Wanted) {
        let survey = self.survey;
        if let Some((target, _, source)) = assignment(expr) {
            return self.assign(expr, target, source);
        }
        match expr {
            Expr::Paren(syn::ExprParen { expr, .. }) | Expr::Group(syn::ExprGroup { expr, .. }) => {
                self.expr(expr, wanted)
            }
            Expr::Path(_) => self.mention(expr),
            Expr::If(it) => {
                self.visit_expr(&it.cond);
                let then = (!block_never_ends(&it.then_branch)).then(|| tail_of(&it.then_branch));
                let other = it
                    .else_branch
                    .as_ref()
                    .map_or(Some(None), |it| (!never_ends(&it.1)).then(|| tail(&it.1)));
                let tails = Vec::from_iter(then.into_iter().chain(other));
                let (frame, wanted) = self.branch(expr, self.varies(&it.cond), &tails, wanted);
                self.inside(frame, |this| {
                    this.block(&it.then_branch, wanted);
                    it.else_branch.iter().for_each(|it| this.expr(&it.1, wanted));
                });
            }
            Expr::Match(choice) => self.choice(expr, choice, wanted),
            Expr::Binary(it) if matches!(it.op, BinOp::And(_) | BinOp::Or(_)) => {
                self.visit_expr(&it.left);
                self.is_refused |= may_jump(it.right.to_token_stream());
                self.inside(self.varies(expr).then_some(Frame::Arm(address(expr))), |this| {
                    this.visit_expr(&it.right)
                });
            }
            Expr::Binary(it) => {
                let wanted = if is_comparison(&it.op) { Wanted::Anything } else { Wanted::Number };
                [&it.left, &it.right].into_iter().for_each(|it| self.expr(it, wanted));
                let is_lifted =
                    [&it.left, &it.right].iter().any(|it| self.shape(it) == Shape::PerLane);
                self.masks.is_needed |= is_lifted && self.is_seen();
            }
            Expr::While(each) => {
                self.repeated(expr, &each.label, self.varies(&each.cond), |this| {
                    this.visit_expr(&each.cond);
                    this.block(&each.body, Wanted::Nothing);
                })
            }
            Expr::Loop(each) => self
                .repeated(expr, &each.label, false, |this| this.block(&each.body, Wanted::Nothing)),
            Expr::ForLoop(each) => {
                self.visit_expr(&each.expr);
                let counter = sole(&each.pat)
                    .and_then(|it| survey.declared(it.0).filter(|_| it.0.mutability.is_none()));
                self.masks
                    .counters
                    .extend(counter.filter(|_| matches!(bare(&each.expr), Expr::Range(_))));
                let varies = self.masks.counts_apart(survey, &each.expr);
                self.repeated(expr, &each.label, varies, |this| {
                    this.block(&each.body, Wanted::Nothing)
                });
            }
            Expr::Block(inner) => {
                let frame = inner
                    .label
                    .as_ref()
                    .map(|it| Frame::Target(address(expr), Some(it.name.clone()), false));
                self.inside(frame, |this| this.block(&inner.block, wanted));
            }
            Expr::Break(it) => {
                visit::visit_expr(self, expr);
                self.jump(expr, it.label.as_ref(), it.expr.is_some());
            }
            Expr::Continue(it) => self.jump(expr, it.label.as_ref(), false),
            Expr::Return(_) => {
                visit::visit_expr(self, expr);
                self.jump(expr, None, false);
            }
            Expr::MethodCall(call) if called_at_once(call).is_some() => {
                called_at_once(call).into_iter().for_each(|it| self.visit_expr(&it.body));
            }
            Expr::Call(call) if macro_of(call).is_some() => {
                let is_assertion = macro_of(call).is_some_and(is_assertion);
                self.masks.is_needed |=
                    is_assertion && call.args.iter().take(1).any(|it| self.varies(it));
                self.is_refused |= may_jump(call.args.to_token_stream());
                self.inside(Some(Frame::Unseen), |this| {
                    call.args.iter().for_each(|it| this.visit_expr(it))
                });
                // One of its arguments is a pattern, whose names are not what they seem.
                if macro_of(call).is_some_and(|it| it.path.is_ident("matches")) {
                    self.barred.extend(uses(self.facts.within(expr)).map(|it| it.variable));
                }
            }
            Expr::Closure(_) | Expr::Const(_) => {
                self.inside(Some(Frame::Unseen), |this| visit::visit_expr(this, expr))
            }
            Expr::Try(_) | Expr::Async(_) | Expr::Unsafe(_) | Expr::Verbatim(_) => {
                self.is_refused = true
            }
            _ => {
                visit::visit_expr(self, expr);
                let is_own =
                    self.shape(expr) == Shape::PerLane || self.masks.is_gathered(survey, expr);
                if matches!(expr, Expr::Index(_)) && is_own && self.is_seen() {
                    self.masks.look_ups.insert(address(expr));
                    self.masks.is_needed = true;
                }
            }
        }
    }

    /// A use of a name.
    fn mention(&mut self, name: &Expr) {
        let Some(id) = self.survey.id(name) else { return };
        let (variable, declared) =
            (&self.survey.variables[id], self.declared.get(&id).copied().unwrap_or_default());
        // Only assignments are blended, and a reduction is masked only where the macro sees it.
        let changes = |it: &Use| match it.how {
            How::Lend | How::Unpack => true,
            How::Method(_) | How::Call => {
                variable.mutable
                    && it.part.is_none()
                    && !it.how.only_reads()
                    && !it.how.is_method("include value")
            }
            _ => false,
        };
        let is_deeper = self.depth() > declared.depth || !self.is_seen();
        let is_known = variable.varies == Varies::Surely
            || variable.deferred.is_some()
            || matches!(variable.kind, Kind::Closure | Kind::Layer(_) | Kind::View(_));
        self.masks
            .suspects
            .extend((is_deeper && !is_known && self.declared.contains_key(&id)).then_some(id));
        let is_tally = self.survey.param(name).is_some_and(|it| it.role.is_reduction());
        let is_risky = declared.may_move || self.uses_of(id).any(changes);
        self.is_refused |=
            self.survey.is_doubtful(name) || is_tally && !self.is_seen() || is_risky && is_deeper;
    }
}

impl Masks {
    /// Whether it loads a pack whose lanes come from places of their own, as in `x[k - steps]`.
    pub fn is_gathered(&self, survey: &Survey, load: &Expr) -> bool {
        let Some(Access { id, param, root, indices, arguments, .. }) = survey.access(load) else {
            return false;
        };
        let Some((&last, before)) = indices.split_last() else { return false };
        let differs = |it: &Expr| self.shape(survey, it) == Shape::PerLane;
        let moves = contains(last, |it| match it {
            Expr::MethodCall(call) => {
                survey.layer(it).is_some()
                    && call.args.iter().all(|it| self.shape(survey, it) != Shape::Layered)
            }
            Expr::Binary(sum) => survey.layer(it).is_some() && differs(&sum.right),
            _ => false,
        });
        let is_column = param.datum_space().is_some()
            && param.space_name() != "Multi"
            && !param.role.is_written();
        let is_plain = id == root
            && arguments.is_empty()
            && before.iter().all(|it| self.shape(survey, it) != Shape::Layered);
        is_column
            && is_plain
            && survey.layer(last).is_some()
            && (moves || before.iter().any(|it| differs(it)))
    }

    /// Whether it is a range whose end alone differs by lane.
    pub fn counts_apart(&self, survey: &Survey, list: &Expr) -> bool {
        let Expr::Range(syn::ExprRange { start: Some(start), end: Some(end), .. }) = bare(list)
        else {
            return false;
        };
        self.shape(survey, start) == Shape::Same && self.shape(survey, end) == Shape::PerLane
    }
}

impl Visit<'_> for Walker<'_> {
    fn visit_expr(&mut self, expr: &Expr) {
        self.expr(expr, Wanted::Anything);
    }

    fn visit_block(&mut self, block: &Block) {
        self.block(block, Wanted::Anything);
    }

    fn visit_local(&mut self, local: &syn::Local) {
        let (survey, init) = (self.survey, local.init.as_ref().map(|it| &*it.expr));
        let ids =
            Vec::from_iter(patterns(&local.pat).into_iter().filter_map(|it| survey.declared(it)));
        let (is_sole, ty) = (sole(&local.pat).is_some(), sole(&local.pat).and_then(|it| it.1));
        let is_typed = ty
            .is_some_and(|ty| is_primitive(ty) || super::values::is_number_type(survey.kernel, ty));
        let is_number = is_typed || !ids.is_empty() && ids.iter().all(|&id| self.is_operand(id));
        init.into_iter().for_each(|it| {
            self.expr(it, if is_number { Wanted::Number } else { Wanted::Anything })
        });
        local.init.iter().flat_map(|it| &it.diverge).for_each(|it| self.visit_expr(&it.1));
        let is_list = matches!(&local.pat, Pat::Tuple(it) if it.elems.iter().all(|it| sole(it).is_some() || matches!(it, Pat::Wild(_))));
        let is_simple = (is_sole && (ty.is_none() || is_typed) || is_list)
            && local.init.iter().all(|it| it.diverge.is_none());
        let shape = init.map_or(Shape::Same, |it| self.shape(it));
        let is_plain = is_simple
            && match init {
                Some(init) if shape == Shape::Same => {
                    is_sole && is_visible(init) && (is_number || is_evident(init))
                }
                Some(_) => shape == Shape::PerLane,
                None => {
                    is_sole
                        && is_number
                        && (is_typed || survey.variables[ids[0]].varies == Varies::No)
                }
            };
        let may_move = init.is_some_and(|it| !is_visible(it) && !survey.likely_pack(it));
        let can_lift = is_plain && self.is_seen() && ids.iter().all(|&id| self.can_lift(id));
        for &id in if self.is_seen() { &ids[..] } else { &[] } {
            let is_moved = |it: &Use| {
                !matches!(it.how, How::Operand | How::Index | How::Assign(_))
                    && !it.how.only_reads()
            };
            let may_move = may_move
                && !self.is_operand(id)
                && survey.view_of(id).is_none()
                && !matches!(
                    survey.variables[id].kind,
                    Kind::Layer(_) | Kind::Closure | Kind::Count
                )
                && self.uses_of(id).any(|it| is_moved(it) && it.within == Within::Whole);
            self.declared
                .insert(id, Declared { depth: self.depth(), is_plain: can_lift, may_move });
            if can_lift && shape == Shape::PerLane {
                self.lift(id);
            } else if !can_lift && self.masks.lifted.contains(&id) {
                self.barred.insert(id);
            }
        }
    }

    fn visit_item(&mut self, _: &syn::Item) {}
}
