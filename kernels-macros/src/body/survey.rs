//! What each name in a body stands for.
//!
//! Nodes are known by their addresses, so the later stages ask about a node before they change it.

use super::prepare::macro_of;
use super::values::{
    Varies, is_layers_call, is_named_list, is_number_type, is_signed_type, layer_pattern, unwrapped,
};
use crate::ast::{Kernel, Over, Param, Role, last_segment};
use crate::names::{bare, has_same_hygiene, name_of, patterns, words};
use proc_macro2::{Ident, TokenStream};
use quote::ToTokens;
use std::cell::RefCell;
use std::collections::HashMap;
use syn::visit::{self, Visit};
use syn::{Block, Expr, Pat, PatIdent, Stmt};

/// A variable's number. Parameters come first, and the rest in the order of the text.
pub(super) type Id = usize;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    /// A part of the view that this parameter is.
    View(Id),
    /// The index of a loop over layers: that very one, if it is given, or else one made from it.
    Layer(Option<Id>),
    /// The variable of `for k in 0..x.layer_count()`.
    Counter,
    /// A number of layers.
    Count,
    /// A value of the kernel's own that it may change, and that holds no view.
    Own,
    /// It holds a closure, whose type the compiler cannot be asked about inside the same function.
    Closure,
    Other,
}

#[derive(Clone)]
pub(super) struct Variable {
    pub name: Ident,
    pub kind: Kind,
    pub mutable: bool,
    pub varies: Varies,
    /// Its `let` is of this name alone.
    pub alone: bool,
    /// That `let` gives it a literal number or only a number's type.
    pub number: bool,
    /// Its `let` gives it no value. The type is there if the `let` gives one.
    pub deferred: Option<Option<syn::Type>>,
    /// The variables before this one were declared before its `let`.
    pub after: Id,
    pub in_layers: bool,
    /// Every layer gives it a new value before it uses it, and nothing else uses it.
    pub temporary: bool,
    /// That holds only if it is a `Samples`.
    pub refilled: bool,
    /// It stands after a `*`, so it is no view, whatever its space is called.
    pub starred: bool,
    /// It is given a layer's value.
    pub takes_packs: bool,
    /// It is a signed integer.
    pub signed: bool,
    /// It is a layer's index, moved by a number that differs from layer to layer.
    pub drifts: bool,
    /// It is a parameter, or another name for one or for an item, so its type is known.
    pub is_given: bool,
    /// It holds the `values()` of a view for each face, so it can be copied.
    pub lists_views: bool,
}

impl Variable {
    /// Whether it is declared as a number, but is better held as a pack.
    pub fn is_promoted(&self) -> bool {
        self.number && self.takes_packs && (self.in_layers || self.temporary)
    }
}

pub(super) struct Survey<'a> {
    pub kernel: &'a Kernel<'a>,
    pub variables: Vec<Variable>,
    /// The variable that each name in an expression or a pattern is.
    nodes: HashMap<usize, Id>,
    /// The names that have only their spelling in common with that variable.
    doubtful: Vec<usize>,
    /// The variables that each macro may use, beside those of its opened arguments.
    hidden: HashMap<usize, Vec<Id>>,
    /// The first variable that each `for` loop declares.
    loops: HashMap<usize, Id>,
    /// The text of the macros that the body defines, and the variables in it.
    macros: HashMap<String, (TokenStream, Vec<Id>)>,
    serials: RefCell<HashMap<usize, usize>>,
}

pub(super) fn address<N>(node: &N) -> usize {
    std::ptr::from_ref(node).addr()
}

impl<'a> Survey<'a> {
    pub fn of(kernel: &'a Kernel, block: &Block) -> Self {
        let [nodes, loops] = Default::default();
        let (variables, doubtful, hidden, macros, serials) = Default::default();
        let survey = Self { kernel, variables, nodes, doubtful, hidden, loops, macros, serials };
        let (scope, fresh) = Default::default();
        let in_layers =
            kernel.over == Over::Unknowns || kernel.params.iter().any(|it| it.role == Role::Layer);
        let mut walker = Walker { survey, scope, next: 0, in_layers, fresh };
        // An assignment can change what an earlier line holds, the next time round a loop.
        let progress = |walker: &Walker| -> Vec<_> {
            walker.survey.variables.iter().map(|it| (it.varies, it.is_promoted())).collect()
        };
        loop {
            let before = progress(&walker);
            walker.walk(block);
            if progress(&walker) == before {
                return walker.survey;
            }
        }
    }

    /// The variable, if that is all that the expression is.
    pub fn id(&self, expr: &Expr) -> Option<Id> {
        name_of(expr).and_then(|_| self.nodes.get(&address(bare(expr))).copied())
    }

    /// A number for an expression. Unlike its address it is the same in every build, so it can go into the code.
    pub fn serial(&self, expr: &Expr) -> usize {
        let next = self.serials.borrow().len();
        *self.serials.borrow_mut().entry(address(expr)).or_insert(next)
    }

    /// Whether the compiler may take a name for something else.
    pub fn is_doubtful(&self, expr: &Expr) -> bool {
        self.doubtful.contains(&address(bare(expr)))
    }

    pub fn variable(&self, expr: &Expr) -> Option<&Variable> {
        self.id(expr).map(|id| &self.variables[id])
    }

    pub fn declared(&self, pat: &PatIdent) -> Option<Id> {
        self.nodes.get(&address(pat)).copied()
    }

    pub fn param(&self, expr: &Expr) -> Option<&'a Param> {
        self.kernel.params.get(self.id(expr)?)
    }

    pub fn used_by(&self, call: &syn::Macro) -> &[Id] {
        self.hidden.get(&address(call)).map_or(&[], Vec::as_slice)
    }

    /// The rules of a macro that the body defines.
    pub fn rules_of(&self, call: &syn::Macro) -> Option<&TokenStream> {
        self.macros.get(&call.path.get_ident()?.to_string()).map(|it| &it.0)
    }

    pub fn first_inside(&self, each: &syn::ExprForLoop) -> Id {
        self.loops[&address(each)]
    }
}

struct Walker<'a> {
    survey: Survey<'a>,
    scope: Vec<Id>,
    next: Id,
    in_layers: bool,
    /// The variables that have surely had a new value in this layer.
    fresh: Vec<Id>,
}

impl Walker<'_> {
    fn walk(&mut self, block: &Block) {
        (self.scope, self.next) = (Vec::new(), 0);
        let kernel = self.survey.kernel;
        for (id, param) in kernel.params.iter().enumerate() {
            let (kind, varies) = match kernel.over {
                Over::Unknowns if param.role.is_field() => (Kind::Other, Varies::Surely),
                _ if param.role == Role::Layer => (Kind::Layer(Some(id)), Varies::Maybe),
                _ if param.is_plain_value() => (Kind::Other, Varies::No),
                _ => (Kind::View(id), Varies::No),
            };
            let variable = self.declare(&param.name, kind, varies);
            (variable.mutable, variable.is_given) = (param.role.is_written(), true);
            variable.signed = is_signed_type(&param.ty);
        }
        self.visit_block(block);
    }

    fn declare(&mut self, name: &Ident, kind: Kind, varies: Varies) -> &mut Variable {
        let (id, variables) = (self.next, &mut self.survey.variables);
        self.scope.push(id);
        self.next += 1;
        if id == variables.len() {
            variables.push(Variable {
                name: name.clone(),
                kind,
                mutable: false,
                varies,
                alone: false,
                number: false,
                deferred: None,
                after: id,
                in_layers: self.in_layers,
                temporary: id >= self.survey.kernel.params.len(),
                refilled: false,
                starred: false,
                takes_packs: false,
                signed: false,
                drifts: false,
                is_given: false,
                lists_views: false,
            });
        }
        let variable = &mut variables[id];
        let varies = if variable.is_promoted() { Varies::Surely } else { varies };
        variable.varies = variable.varies.max(varies);
        variable
    }

    /// Declares a pattern's names. Only one that is the whole pattern is of the given kind.
    fn bind(&mut self, pat: &Pat, kind: Kind, varies: Varies) -> &mut [Variable] {
        let first = self.next;
        let typed = words(pat.to_token_stream()).iter().any(|it| it == "Pack" || it == "Block");
        let varies = varies.max(if typed { Varies::Maybe } else { Varies::No });
        for name in patterns(pat) {
            let whole =
                sole(pat).is_some_and(|(sole, ty)| std::ptr::eq(sole, name) && ty.is_none());
            let mutable = name.mutability.is_some();
            let kind = match kind {
                Kind::Own | Kind::Closure => kind,
                Kind::Layer(_) if whole && mutable => Kind::Layer(None),
                _ if whole && !mutable => kind,
                _ => Kind::Other,
            };
            self.survey.nodes.insert(address(name), self.next);
            self.declare(&name.ident, kind, varies).mutable = mutable;
        }
        &mut self.survey.variables[first..self.next]
    }

    /// Declares the names of a pattern that may not match. `Some(name)` names an optional view.
    fn bind_matched(&mut self, pat: &Pat, value: &Expr) {
        match (unwrapped(pat), self.survey.kind(value)) {
            (Some(name), view @ Kind::View(_)) => self.bind(name, view, Varies::No),
            _ => self.bind(pat, Kind::Other, self.survey.varies(value).min(Varies::Maybe)),
        };
    }

    /// The variables in scope that are spelled so, from the innermost.
    fn spelled(&self, name: &str) -> impl Iterator<Item = Id> {
        self.scope.iter().rev().copied().filter(move |&id| self.survey.variables[id].name == name)
    }

    fn mention(&mut self, id: Id) {
        self.survey.variables[id].temporary &= self.fresh.contains(&id);
    }

    fn resolve(&mut self, expr: &Expr) -> Option<Id> {
        let (name, variables) = (name_of(expr)?, &self.survey.variables);
        let candidates = Vec::from_iter(self.spelled(&name.to_string()));
        let sure = candidates.iter().find(|&&id| has_same_hygiene(name, &variables[id].name));
        // Another procedural macro's names reach each other with different hygiene.
        let id = *sure.or(candidates.first())?;
        self.survey.doubtful.extend(sure.is_none().then(|| address(bare(expr))));
        self.survey.nodes.insert(address(bare(expr)), id);
        Some(id)
    }

    fn scoped(&mut self, walk: impl FnOnce(&mut Self)) {
        let (scope, fresh) = (self.scope.len(), self.fresh.clone());
        walk(self);
        self.scope.truncate(scope);
        self.fresh = fresh;
    }

    /// A statement that leaves nothing of a variable's old value.
    fn renewal(&mut self, statement: &Expr) -> Option<()> {
        let (target, sources): (&Expr, Vec<&Expr>) = match statement {
            Expr::Assign(assign) => (&assign.left, vec![&assign.right]),
            Expr::MethodCall(call) if call.method == "fill" => {
                (&call.receiver, call.args.iter().collect())
            }
            Expr::MethodCall(call) if call.method == "evaluate" => {
                let Expr::Reference(samples) = call.args.first()? else { return None };
                (&samples.expr, call.args.iter().skip(1).chain([&*call.receiver]).collect())
            }
            _ => return None,
        };
        let id = self.resolve(target).filter(|_| self.in_layers && !sources.is_empty())?;
        sources.iter().for_each(|source| self.visit_expr(source));
        self.flow(target, sources[0], matches!(statement, Expr::Assign(_)));
        self.survey.variables[id].refilled |= !matches!(statement, Expr::Assign(_));
        self.fresh.push(id);
        Some(())
    }

    /// Notes that a value goes into a variable, or into some part of it.
    fn flow(&mut self, target: &Expr, source: &Expr, assigned: bool) {
        let (varies, whole) = (self.survey.varies(source), name_of(target).is_some() && assigned);
        if let Some(id) = self.survey.root(target).filter(|&id| self.survey.view_of(id).is_none()) {
            let is_pack = self.survey.likely_pack(source);
            let variable = &mut self.survey.variables[id];
            variable.takes_packs |= whole && is_pack;
            let inferred = whole && matches!(variable.deferred, Some(None));
            let varies = if inferred { varies } else { varies.min(Varies::Maybe) };
            variable.varies = variable.varies.max(varies);
        }
    }

    fn for_loop(&mut self, each: &syn::ExprForLoop) {
        self.visit_expr(&each.expr);
        self.survey.loops.insert(address(each), self.next);
        let (outer, varies) = (self.in_layers, self.survey.varies(&each.expr).min(Varies::Maybe));
        self.scoped(|this| {
            let kind = match &*each.expr {
                list if is_named_list(list) || this.survey.is_dofs(list) => Kind::Own,
                list if this.survey.counts_layers(list) => Kind::Counter,
                _ => Kind::Other,
            };
            let signed = this.survey.is_signed(&each.expr);
            this.bind(&each.pat, kind, varies).iter_mut().for_each(|it| it.signed = signed);
            let index = layer_pattern(&each.expr, &each.pat).filter(|_| varies != Varies::No);
            if let Some((name, _)) = index.and_then(sole) {
                let id = this.survey.nodes[&address(name)];
                this.survey.variables[id].kind =
                    Kind::Layer(name.mutability.is_none().then_some(id));
            }
            if is_layers_call(&each.expr) {
                this.in_layers = true;
                this.fresh.clear();
            }
            this.visit_block(&each.body);
        });
        self.in_layers = outer;
    }

    fn closure(&mut self, closure: &syn::ExprClosure, kind: Kind, varies: Varies) {
        self.scoped(|this| {
            closure.inputs.iter().for_each(|pat| _ = this.bind(pat, kind, varies));
            this.visit_expr(&closure.body);
        });
    }

    fn uses_in(&mut self, tokens: TokenStream) -> Vec<Id> {
        let ids: Vec<Id> = words(tokens).iter().flat_map(|word| self.spelled(word)).collect();
        ids.iter().for_each(|&id| self.survey.variables[id].temporary = false);
        ids
    }

    /// `tokens` are those that no other stage looks into.
    fn macro_call(&mut self, call: &syn::Macro, tokens: TokenStream) {
        let mut ids = self.uses_in(tokens);
        let defined = call.path.get_ident().and_then(|it| self.survey.macros.get(&it.to_string()));
        ids.extend(defined.iter().flat_map(|(_, ids)| ids));
        self.survey.hidden.insert(address(call), ids);
    }
}

/// The name and the type of a pattern that is one name.
pub(super) fn sole(pat: &Pat) -> Option<(&PatIdent, Option<&syn::Type>)> {
    match pat {
        Pat::Ident(name) if name.by_ref.is_none() && name.subpat.is_none() => Some((name, None)),
        Pat::Type(typed) => Some((sole(&typed.pat)?.0, Some(&typed.ty))),
        _ => None,
    }
}

impl<'s> Visit<'_> for Walker<'s> {
    fn visit_block(&mut self, block: &Block) {
        self.scoped(|this| visit::visit_block(this, block));
    }

    fn visit_stmt(&mut self, statement: &Stmt) {
        if !matches!(statement, Stmt::Expr(expr, _) if self.renewal(expr).is_some()) {
            visit::visit_stmt(self, statement);
        }
    }

    fn visit_local(&mut self, local: &syn::Local) {
        let after = self.next;
        local.init.iter().for_each(|init| self.visit_local_init(init));
        if let Some(init) = local.init.as_ref().filter(|it| self.survey.access(&it.expr).is_some())
            && unwrapped(&local.pat).is_some()
        {
            return self.bind_matched(&local.pat, &init.expr);
        } else if let (Pat::Tuple(names), Some(Expr::Tuple(values))) =
            (&local.pat, local.init.as_ref().map(|it| &*it.expr))
            && names.elems.len() == values.elems.len()
        {
            let what = |value| {
                let flags = (self.survey.is_signed(value), self.survey.lists_views(value));
                (self.survey.kind(value), self.survey.varies(value), flags)
            };
            let kinds: Vec<_> = values.elems.iter().map(what).collect();
            return names.elems.iter().zip(kinds).for_each(|(name, (kind, varies, flags))| {
                self.bind(name, kind, varies)
                    .iter_mut()
                    .for_each(|it| (it.signed, it.lists_views) = flags);
            });
        }
        let (init, sole) = (local.init.as_ref().map(|init| &*init.expr), sole(&local.pat));
        let ty = sole.and_then(|(_, ty)| ty);
        let scalar = ty.is_some_and(|ty| is_number_type(self.survey.kernel, ty));
        let varies = init.map_or(Varies::No, |init| self.survey.varies(init));
        let is_pack = ty.and_then(last_segment).is_some_and(|it| it.ident == "Pack");
        let varies = if is_pack { Varies::Surely } else { varies };
        let kind = init.map_or(Kind::Other, |init| self.survey.kind(init));
        let is = |test: fn(&Survey<'s>, &Expr) -> bool| {
            sole.is_some() && init.is_some_and(|it| test(&self.survey, it))
        };
        let signed = ty.is_some_and(is_signed_type) || is(Survey::is_signed);
        let (drifts, is_given, is_pack) =
            (is(Survey::drifts), is(Survey::is_given), is(Survey::likely_pack));
        let lists_views = is(Survey::lists_views);
        let varies = if scalar { varies.min(Varies::Maybe) } else { varies };
        let literal = init.is_some_and(super::values::is_float_literal);
        for variable in self.bind(&local.pat, kind, varies) {
            variable.number = sole.is_some()
                && (literal && ty.is_none() || scalar && (literal || init.is_none()));
            (variable.after, variable.alone) = (after, sole.is_some());
            (variable.signed, variable.drifts, variable.is_given) = (signed, drifts, is_given);
            variable.lists_views = lists_views;
            variable.takes_packs |= is_pack && ty.is_none();
            variable.deferred = init.is_none().then(|| ty.cloned());
            variable.temporary &= sole.is_some() || init.is_some();
        }
    }

    fn visit_expr(&mut self, expr: &Expr) {
        match expr {
            Expr::Path(_) => self.resolve(expr).into_iter().for_each(|id| self.mention(id)),
            Expr::ForLoop(each) => self.for_loop(each),
            Expr::Closure(closure) => self.closure(closure, Kind::Other, Varies::No),
            Expr::If(branch) => {
                self.scoped(|this| {
                    this.visit_expr(&branch.cond);
                    this.visit_block(&branch.then_branch);
                });
                branch.else_branch.iter().for_each(|(_, other)| self.visit_expr(other));
            }
            Expr::While(_) => self.scoped(|this| visit::visit_expr(this, expr)),
            Expr::Let(binding) => {
                self.visit_expr(&binding.expr);
                self.bind_matched(&binding.pat, &binding.expr);
            }
            Expr::Match(choice) => {
                self.visit_expr(&choice.expr);
                for arm in &choice.arms {
                    let (pat, guard) = match &arm.pat {
                        Pat::Guard(guarded) => (&*guarded.pat, Some(&guarded.guard)),
                        other => (other, None),
                    };
                    self.scoped(|this| {
                        this.bind_matched(pat, &choice.expr);
                        guard.iter().for_each(|guard| this.visit_expr(guard));
                        this.visit_expr(&arm.body);
                    });
                }
            }
            Expr::MethodCall(call) => {
                self.visit_expr(&call.receiver);
                let mut varies = self.survey.varies(&call.receiver).min(Varies::Maybe);
                let kind = if is_named_list(&call.receiver) { Kind::Own } else { Kind::Other };
                for argument in &call.args {
                    match argument {
                        Expr::Closure(closure) => self.closure(closure, kind, varies),
                        _ => self.visit_expr(argument),
                    }
                    varies = varies.max(self.survey.varies(argument).min(Varies::Maybe));
                    self.flow(&call.receiver, argument, false);
                }
            }
            Expr::Call(call) if macro_of(call).is_some() => {
                call.args.iter().for_each(|argument| self.visit_expr(argument));
                let formats = call.args.iter().filter(|argument| matches!(argument, Expr::Lit(_)));
                let tokens: TokenStream = formats.flat_map(ToTokens::to_token_stream).collect();
                macro_of(call).into_iter().for_each(|mac| self.macro_call(mac, tokens.clone()));
            }
            Expr::Macro(call) => self.macro_call(&call.mac, call.mac.tokens.clone()),
            _ => {
                visit::visit_expr(self, expr);
                if let Expr::Unary(star @ syn::ExprUnary { op: syn::UnOp::Deref(_), .. }) = expr
                    && let Some(id) = self.survey.id(&star.expr)
                {
                    self.survey.variables[id].starred = true;
                }
                if let Some((target, _, source)) = super::values::assignment(expr) {
                    self.flow(target, source, true);
                }
            }
        }
    }

    fn visit_item(&mut self, item: &syn::Item) {
        if let syn::Item::Macro(syn::ItemMacro { ident: Some(name), mac, .. }) = item {
            let ids = self.uses_in(mac.tokens.clone());
            self.survey.macros.insert(name.to_string(), (mac.tokens.clone(), ids));
        }
    }
}
