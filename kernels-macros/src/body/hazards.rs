//! Proving that the layers of a loop are independent, so that it can take eight at once.
//!
//! A layer can reach another through a field, through a variable from outside the loop, or by
//! leaving the loop. Every use of a written field or an outer variable must therefore be of a
//! form that is known to be harmless; any other makes the loop take a layer at a time. What depends
//! on a type is left to the compiler, as a [`Condition`]. What depends on a value, such as a
//! comparison in a helper, is left to the runtime's journal.

use super::prepare::macro_of;
use super::survey::{Id, Kind, Survey};
use super::unroll::{calls_unknown_macro, is_pure_macro};
use super::values::{ARITHMETIC, Access, assignment, is_layers_call, unwrapped};
use crate::ast::{Over, Role};
use crate::names::{bare, callee, contains, identifiers, is_capitalised};
use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use std::collections::BTreeSet;
use syn::visit::{self, Visit};
use syn::{Block, Expr, Lifetime};

/// A test of a type that must hold, and what to say if it does not.
pub(super) struct Condition {
    pub test: TokenStream,
    pub reason: String,
}

/// What the code of a loop with independent layers must know.
pub(super) struct Independent {
    pub conditions: Vec<Condition>,
    /// Whether it stores to a cell's face or unknown, which can be a level that two layers share.
    pub names_unknowns: bool,
}

/// The conditions under which the layers are independent, or the reason why they may not be.
/// `first` is the first variable of the loop, and `index` its `k`.
pub(super) fn independence(
    survey: &Survey,
    body: &Block,
    first: Id,
    index: Option<Id>,
) -> Result<Independent, String> {
    prove(survey, first, index, |proof| proof.visit_block(body))
}

/// The hidden variable that says whether calls of a closure are independent.
pub(super) fn verdict_on(closure: Id) -> proc_macro2::Ident {
    super::hidden(&format!("_inert{closure}"))
}

/// The value of that variable. `closure` is the one that `init` is assigned to.
pub(super) fn inertness(survey: &Survey, init: &Expr, closure: Id) -> TokenStream {
    let proof = prove(survey, survey.variables[closure].after, None, |proof| {
        proof.visit_expr(init);
        // The loop that calls it may be writing what it reads.
        proof.written.extend(proof.crossed.clone());
    });
    let tests = proof.iter().flat_map(|it| &it.conditions).map(|condition| &condition.test);
    let proved = proof.is_ok();
    quote!(#proved #(&& (#tests))*)
}

fn prove(
    survey: &Survey,
    first: Id,
    index: Option<Id>,
    visit: impl FnOnce(&mut Proof),
) -> Result<Independent, String> {
    // These can change through a shared reference, and no trait tells them from plain data.
    let shares = |name: &String| {
        ["Atomic", "fetch_", "compare_exchange"].iter().any(|start| name.starts_with(start))
            || [
                "Mutex",
                "RwLock",
                "OnceLock",
                "Relaxed",
                "SeqCst",
                "thread_local",
                "static",
                "unsafe",
            ]
            .contains(&&**name)
    };
    let mut words =
        identifiers(survey.kernel.function.to_token_stream()).into_iter().map(|it| it.to_string());
    if let Some(word) = words.find(shares) {
        return Err(format!("the kernel uses `{word}`, which could carry a value between layers"));
    }
    let (conditions, written, crossed, labels) = Default::default();
    let mut proof = Proof {
        survey,
        first,
        index,
        conditions,
        written,
        crossed,
        labels,
        loops: 0,
        closures: 0,
        items: false,
        names_unknowns: false,
        obstacle: None,
    };
    visit(&mut proof);
    let is_written = |(id, path): &&(Id, Vec<String>)| {
        proof.written.iter().any(|it| it.0 == *id && it.1.iter().zip(path).all(|(a, b)| a == b))
    };
    if let Some(&(id, _)) = proof.crossed.iter().find(is_written) {
        proof.fail(format!(
            "it writes `{}`, and reads it at another layer",
            survey.variables[id].name
        ));
    }
    if survey.kernel.is_helper {
        let [crossed, written] = [&proof.crossed, &proof.written]
            .map(|keys| keys.iter().map(|key| key.0).collect::<BTreeSet<_>>());
        for &read in &crossed {
            written.iter().for_each(|&written| proof.keep_apart(read, written));
        }
    }
    let Proof { conditions, names_unknowns, obstacle, .. } = proof;
    obstacle.map_or(Ok(Independent { conditions, names_unknowns }), Err)
}

struct Proof<'s> {
    survey: &'s Survey<'s>,
    first: Id,
    index: Option<Id>,
    conditions: Vec<Condition>,
    names_unknowns: bool,
    /// The parameters that the loop writes, and those that it reads elsewhere than at `k`.
    written: Vec<(Id, Vec<String>)>,
    crossed: Vec<(Id, Vec<String>)>,
    /// The labels, loops and closures inside the body that surround the place that is being read.
    labels: Vec<Lifetime>,
    loops: usize,
    closures: usize,
    /// Whether the body declares names of its own, which a condition could not see.
    items: bool,
    obstacle: Option<String>,
}

impl Proof<'_> {
    fn fail(&mut self, reason: String) {
        self.obstacle.get_or_insert(reason);
    }

    fn require(&mut self, subject: &impl ToTokens, tests: &[&str]) {
        let tests = tests.iter().map(|test| quote::format_ident!("{test}"));
        let test = quote!(#(::pilaster::__private::Probe(&#subject).#tests())||*);
        let name = subject.to_token_stream().to_string().replace(' ', "");
        let reason = format!("`{name}` is of a type that could carry a value between layers");
        if self.conditions.iter().all(|known| known.test.to_string() != test.to_string()) {
            self.conditions.push(Condition { test, reason });
        }
    }

    /// A helper's caller can pass one column for two parameters: here one that is read at another
    /// layer, and one that is written.
    fn keep_apart(&mut self, read: Id, written: Id) {
        let params = [read, written].map(|id| &self.survey.kernel.params[id]);
        let [a, b] = params.map(|param| &param.name);
        let reason =
            format!("it writes `{b}`, which may be the `{a}` that it reads at another layer");
        match params.map(|param| param.role == Role::Scratch) {
            _ if read == written => {}
            [true, true] if params.iter().all(|param| param.array.is_none()) => {
                self.conditions.push(Condition { test: quote!(#a.is_apart_from(&#b)), reason })
            }
            [true, true] | [false, false] => self.fail(reason),
            _ => {}
        }
    }

    fn carried(&mut self, id: Id) {
        self.fail(format!(
            "`{}` can carry a value from one layer to the next",
            self.survey.variables[id].name
        ));
    }

    /// Whether a variable outlives a layer, and is more than the layer's work space.
    fn is_outer(&mut self, id: Id) -> bool {
        let (variable, kernel) = (&self.survey.variables[id], self.survey.kernel);
        let is_value = kernel.over == Over::Unknowns
            && kernel.params.get(id).is_some_and(|it| it.role.is_field());
        if id < self.first && variable.temporary && variable.refilled {
            self.require(&variable.name, &["is_work_space"]);
        }
        id < self.first && !variable.temporary && !is_value
    }

    /// A variable that is used whole, in some way that is not followed.
    fn mention(&mut self, id: Id) {
        let (survey, outer) = (self.survey, self.is_outer(id));
        let name = &survey.variables[id].name;
        let viewed = survey.view_of(id).map(|param| &survey.kernel.params[param]);
        let lent = match survey.kernel.params.get(id) {
            Some(param) => outer && (param.is_changed() || param.role.is_reduction()),
            None => !outer && viewed.is_some_and(|param| param.is_changed()),
        };
        if lent {
            self.fail(format!("it hands on `{name}`, which could then be changed at any layer"));
        } else if outer && survey.variables[id].kind == Kind::Closure {
            let reason = format!("the closure `{name}` could carry a value between layers");
            let test = if survey.variables[id].alone {
                verdict_on(id).into_token_stream()
            } else {
                quote!(false)
            };
            self.conditions.push(Condition { test, reason });
        } else if outer && id >= survey.kernel.params.len() {
            self.require(name, &["is_inert", "is_numeric"]);
        }
    }

    /// A place that may be changed.
    fn change(&mut self, place: &Expr) {
        match bare(place) {
            Expr::Tuple(syn::ExprTuple { elems, .. })
            | Expr::Array(syn::ExprArray { elems, .. }) => {
                elems.iter().for_each(|member| self.change(member));
            }
            Expr::Struct(members) => members.fields.iter().for_each(|it| self.change(&it.expr)),
            Expr::Call(members) => members.args.iter().for_each(|member| self.change(member)),
            _ => {}
        }
        if let Some(id) = self.survey.root(place).filter(|&id| self.is_outer(id)) {
            self.carried(id);
        }
        self.visit_expr(place);
    }

    fn is_own_layer(&self, index: &Expr) -> bool {
        self.index.is_some() && self.survey.layer(index) == Some(self.index)
    }

    fn operands(&mut self, access: &Access) {
        access.indices.iter().chain(&access.arguments).for_each(|operand| self.visit_expr(operand));
    }

    fn read(&mut self, access: &Access) {
        self.operands(access);
        let (survey, param) = (self.survey, access.param);
        let layer = access.indices.iter().find(|index| survey.layer(index).is_some());
        let is_number = |index: &&Expr| {
            param.role == Role::Scratch && access.root == access.id
                || matches!(index, Expr::Lit(_))
                    && ["W3", "Wtheta"].contains(&&*param.space_name())
                    && param.array.is_none()
                    && access.root == access.id
        };
        match layer {
            _ if !param.is_changed() => {}
            Some(index) if self.is_own_layer(index) => {}
            // It reads a copy of the old values.
            Some(_) if param.role == Role::ReadInc => {}
            Some(_) => self.crossed.push(access.key()),
            None if access.indices.first().is_some_and(is_number) => {
                self.crossed.push(access.key())
            }
            None if access.indices.is_empty() => self.mention(access.root),
            None => self.mention(access.id),
        }
    }

    fn write(&mut self, access: &Access) {
        self.operands(access);
        self.written.push(access.key());
        self.names_unknowns |=
            access.indices.len() + access.arguments.len() > 1 || access.root != access.id;
        if !access.indices.last().is_some_and(|last| self.is_own_layer(last)) {
            self.fail(format!("it writes `{}` at another layer than its own", access.param.name));
        }
    }

    /// `basis.evaluate(samples, x, k)` and `basis.integrate(y, k, samples)` keep to the layer `k`.
    fn basis_call(&mut self, call: &syn::ExprMethodCall) -> Option<()> {
        let view = ["integrate", "evaluate"].iter().position(|it| call.method == it)?;
        let is_place =
            !contains(&call.receiver, |it| !matches!(it, Expr::Path(_) | Expr::Field(_)));
        self.survey.root(&call.receiver).filter(|&id| is_place && id < self.first)?;
        let access = self.survey.access(call.args.get(view)?).filter(|it| it.indices.is_empty())?;
        call.args.get(view + 1).filter(|k| self.is_own_layer(k) && call.args.len() == 3)?;
        self.require(&call.receiver, &["is_basis"]);
        self.written.extend((view == 0).then(|| access.key()));
        self.names_unknowns = true;
        self.visit_expr(&call.args[if view == 0 { 2 } else { 0 }]);
        Some(())
    }

    fn method_call(&mut self, expr: &Expr, call: &syn::ExprMethodCall) {
        let (survey, method) = (self.survey, call.method.to_string());
        if is_layers_call(expr) && survey.is_column(&call.receiver) {
            self.fail("it holds another loop over layers".into());
        } else if self.basis_call(call).is_some() {
            return;
        }
        call.args.iter().for_each(|argument| self.visit_expr(argument));
        if let Some(access) = survey.access(&call.receiver) {
            if is_layers_call(expr) || ["layer_count", "count", "dofs"].contains(&&*method) {
                return self.operands(&access);
            }
        } else if method == "include"
            && survey.param(&call.receiver).is_some_and(|it| it.role.is_reduction())
        {
            return;
        } else if let Some(id) = survey.root(&call.receiver) {
            // The method may take `&mut self`, unless it is one of these, on numbers.
            let reads = [
                "gt", "ge", "lt", "le", "equals", "differs", "iter", "len", "map", "to_f64", "dot",
                "cross", "norm", "unit",
            ];
            if survey.variables[id].mutable && self.is_outer(id) {
                match ARITHMETIC.iter().chain(&reads).any(|it| *it == method) {
                    true => self.require(&survey.variables[id].name, &["is_numeric"]),
                    false => self.carried(id),
                }
            }
        } else {
            self.item(&call.receiver);
        }
        self.visit_expr(&call.receiver);
    }

    /// Whether a call is of a function of the kernel's orders and spaces, as `dofs::<S>()` is.
    fn is_of_types(&self, call: &syn::ExprCall) -> bool {
        let (kernel, names) = (self.survey.kernel, identifiers(call.func.to_token_stream()));
        let generics = identifiers(kernel.function.sig.generics.params.to_token_stream());
        let is_generic = |name| generics.contains(name) && Some(name) != kernel.precision();
        names.iter().any(|name| name == "size_of" || is_generic(name) && is_capitalised(name))
    }

    /// A constant or a `static` that is lent.
    fn item(&mut self, place: &Expr) {
        match bare(place) {
            Expr::Field(field) => self.item(&field.base),
            Expr::Index(index) => self.item(&index.expr),
            Expr::Path(path) if self.survey.id(place).is_none() && path.qself.is_none() => {
                let mut names = path.path.segments.iter().rev().map(|it| &it.ident);
                let shouts =
                    names.next().is_some_and(|it| !it.to_string().contains(char::is_lowercase));
                match shouts && !names.any(is_capitalised) {
                    true if self.items => {
                        self.fail("it lends a constant that it may declare itself".into())
                    }
                    true => self.require(path, &["is_inert"]),
                    false => {}
                }
            }
            _ => {}
        }
    }

    fn macro_call(&mut self, call: &syn::Macro, arguments: &[&Expr]) {
        let (survey, Some(name)) = (self.survey, call.path.segments.last().map(|it| &it.ident))
        else {
            return;
        };
        let is_plain = |rules: &TokenStream| {
            let jumps = |word: &_| ["break", "continue", "return"].iter().any(|it| word == it);
            !calls_unknown_macro(rules.clone())
                && !identifiers(rules.clone()).iter().any(|it: &proc_macro2::Ident| jumps(it))
        };
        let rules = survey.rules_of(call);
        let opened = !arguments.is_empty() || call.tokens.is_empty();
        if !(rules.map_or(is_pure_macro(name), is_plain) && (opened || is_plain(&call.tokens))) {
            self.fail(format!("it calls `{name}!`, which could do anything"));
        }
        for &id in survey.used_by(call) {
            // A format only reads.
            let may_change = (rules.is_some() || !opened) && survey.view_of(id).is_none();
            if may_change && survey.variables[id].mutable && self.is_outer(id) {
                self.carried(id);
            }
            self.mention(id);
        }
        for &argument in arguments {
            let is_lent = |it: &Expr| {
                survey.variable(it).is_some_and(|it| it.mutable) && survey.id(it) < Some(self.first)
            };
            if rules.is_some() && contains(argument, is_lent) {
                self.fail(format!("`{name}!` could change its argument"));
            }
            self.visit_expr(argument);
        }
    }

    /// Whether a pattern is a name for a view, or for some face or unknown of one. That is then
    /// followed as the view is.
    fn alias(&mut self, pat: &syn::Pat, value: &Expr) -> bool {
        let survey = self.survey;
        let name = super::survey::sole(pat).and_then(|(name, _)| survey.declared(name));
        let is_alias = |access: &Access| {
            name.is_some_and(|id| survey.view_of(id).is_some())
                && access.indices.iter().all(|index| survey.is_part(index))
        };
        survey.access(value).filter(is_alias).map(|access| self.operands(&access)).is_some()
    }

    fn jump(&mut self, word: &str, label: &Option<Lifetime>) {
        if !label.as_ref().map_or(self.loops > 0, |label| self.labels.contains(label)) {
            self.fail(format!("it can leave a layer by `{word}`"));
        }
    }

    fn inner_loop(&mut self, expr: &Expr, label: &Option<syn::Label>, is_loop: bool) {
        let labels = self.labels.len();
        self.labels.extend(label.iter().map(|label| label.name.clone()));
        self.loops += usize::from(is_loop);
        visit::visit_expr(self, expr);
        self.loops -= usize::from(is_loop);
        self.labels.truncate(labels);
    }
}

impl Visit<'_> for Proof<'_> {
    fn visit_expr(&mut self, expr: &Expr) {
        let survey = self.survey;
        if let Some((target, _, source)) = assignment(expr) {
            self.visit_expr(source);
            return match survey.access(target) {
                Some(access) => self.write(&access),
                None if survey.param(target).is_some_and(|it| it.role == Role::Sum) => {}
                None => self.change(target),
            };
        } else if let Some(access) = survey.access(expr) {
            return self.read(&access);
        }
        // A single-layer output is a `&mut`, whose value can be read where it lies.
        let holder = |base: &Expr| survey.param(base).is_some_and(|it| it.is_single_layer());
        match expr {
            Expr::Unary(syn::ExprUnary { expr: base, .. })
            | Expr::Field(syn::ExprField { base, .. })
                if holder(base) => {}
            Expr::Index(index) if holder(&index.expr) => self.visit_expr(&index.index),
            Expr::Path(path) if path.path.is_ident("self") => {
                self.fail("`self` could carry a value between layers".into())
            }
            Expr::Path(_) => survey.id(expr).into_iter().for_each(|id| self.mention(id)),
            Expr::Reference(syn::ExprReference { mutability: Some(_), expr: place, .. })
            | Expr::RawAddr(syn::ExprRawAddr { expr: place, .. }) => self.change(place),
            Expr::Reference(loan) => {
                self.item(&loan.expr);
                self.visit_expr(&loan.expr);
            }
            Expr::MethodCall(call) => self.method_call(expr, call),
            Expr::Macro(call) => self.macro_call(&call.mac, &[]),
            Expr::Call(call) => {
                if let Some(mac) = macro_of(call) {
                    return self.macro_call(mac, &call.args.iter().collect::<Vec<_>>());
                }
                let is_free = matches!(&*call.func, Expr::Path(path) if path.qself.is_none() && !path.path.segments.iter().any(|it| is_capitalised(&it.ident)));
                match (survey.root(&call.func), callee(call)) {
                    (Some(id), _) if survey.variables[id].mutable && self.is_outer(id) => {
                        self.carried(id)
                    }
                    (None, Some(name))
                        if is_free && call.args.is_empty() && !self.is_of_types(call) =>
                    {
                        self.fail(format!("`{name}()` may give each layer another value; if not, call it before the loop"));
                    }
                    _ => {}
                }
                visit::visit_expr(self, expr);
            }
            Expr::Break(jump) => {
                self.jump("break", &jump.label);
                visit::visit_expr(self, expr);
            }
            Expr::Continue(jump) => self.jump("continue", &jump.label),
            Expr::Return(_) | Expr::Try(_) if self.closures == 0 => {
                self.fail("it can leave by `return`".into())
            }
            Expr::ForLoop(inner) if survey.is_layers(&inner.expr) => {
                self.fail("it holds another loop over layers".into())
            }
            Expr::ForLoop(inner) => self.inner_loop(expr, &inner.label, true),
            Expr::While(inner) => self.inner_loop(expr, &inner.label, true),
            Expr::Loop(inner) => self.inner_loop(expr, &inner.label, true),
            Expr::Block(inner) => self.inner_loop(expr, &inner.label, false),
            Expr::Closure(_) => {
                self.closures += 1;
                visit::visit_expr(self, expr);
                self.closures -= 1;
            }
            Expr::Let(some)
                if unwrapped(&some.pat).is_some_and(|it| self.alias(it, &some.expr)) => {}
            Expr::Verbatim(_) => self.fail("it holds syntax that is new to the macro".into()),
            _ => visit::visit_expr(self, expr),
        }
    }

    fn visit_local(&mut self, local: &syn::Local) {
        if !local.init.as_ref().is_some_and(|init| self.alias(&local.pat, &init.expr)) {
            visit::visit_local(self, local);
        }
    }

    fn visit_pat_ident(&mut self, pat: &syn::PatIdent) {
        if pat.by_ref.is_some() && pat.mutability.is_some() {
            self.fail(format!("`ref mut {}` could change a variable from outside it", pat.ident));
        }
        visit::visit_pat_ident(self, pat);
    }

    fn visit_block(&mut self, block: &Block) {
        self.items |= block.stmts.iter().any(|it| matches!(it, syn::Stmt::Item(_)));
        visit::visit_block(self, block);
    }

    fn visit_item(&mut self, _: &syn::Item) {}
}
