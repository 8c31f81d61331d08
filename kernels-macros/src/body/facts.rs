//! All that a body does, as one list in the order in which it happens.
//!
//! This is the one walk that knows Rust's syntax for reading, writing, calling and jumping. A form
//! that it does not follow is a fact too, so that no query can overlook it.

use super::prepare::macro_of;
use super::survey::{Id, Survey, address, sole};
use super::values::{
    Access, COMPARISONS, PORTABLE, Varies, assignment, is_arithmetic, is_comparison, is_named_list,
    is_operator, unwrapped,
};
use crate::ast::Role;
use crate::names::{
    bare, contains, fact, identifiers, is_among, is_capitalised, is_pure_macro, may_jump, quoted,
};
use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote};
use std::any::TypeId;
use std::collections::{BTreeMap, HashMap};
use std::ops::Range;
use syn::visit::{self, Visit};
use syn::{BinOp, Block, Expr, Lifetime, Stmt, UnOp};

pub(super) enum Fact {
    Use(Use),
    /// A use of a constant or a `static`, and whether that has a type which needs no inference.
    Item(syn::Path, How, bool),
    Call(Call),
    /// A macro, and whether it is sure not to jump.
    Macro(Ident, bool),
    /// `break`, `continue` or `return`, and the place in the list of the loop or block that it leaves.
    Jump(&'static str, Option<usize>),
    /// The start of a loop over layers.
    Layers,
    /// An item in a block, which could give any name another meaning.
    Declaration,
    /// Something that could carry a value between layers, and what to say of it.
    Unseen(String),
}

/// A use of a variable, or of a place in it.
pub(super) struct Use {
    /// The place as it is written.
    pub text: TokenStream,
    pub variable: Id,
    /// The part of an argument that it reaches, if the variable is a view.
    pub part: Option<Part>,
    pub how: How,
    /// The way on from the variable, or from that part, to the place.
    pub within: Within,
    /// Whether it happens each time that its statement runs, or for each layer there.
    pub is_sure: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Within {
    Whole,
    /// `*x`
    Star,
    /// By members alone.
    Member,
    Other,
}

#[derive(Clone)]
pub(super) enum How {
    Read,
    /// As an operand of arithmetic, or as the value of a store.
    Operand,
    /// Between brackets.
    Index,
    /// `&x`
    Borrow,
    /// `=`, or with this operator.
    Assign(Option<BinOp>),
    /// As one of several targets of an `=`.
    Unpack,
    /// `&mut x`
    Lend,
    Method(Ident),
    /// As a function.
    Call,
    /// It gets another name, which is followed as it is.
    Alias,
    /// As this argument of a function that may be a helper.
    Passed(syn::Path, usize),
    /// By `evaluate`, or if it is written by `integrate`, of this basis and at the layer of this index.
    Basis(TokenStream, Id, bool),
    /// By a macro, which may be able to change it.
    Hidden(bool),
}

/// The names that lead to a part of a group.
pub(super) type Path = Vec<String>;

/// `x.member[..][..]`, where `x` is a view of an argument.
pub(super) struct Part {
    pub param: Id,
    pub path: Path,
    /// The method that comes before any index, and the members before it.
    pub method: Option<(Ident, usize)>,
    pub indices: Vec<Index>,
    /// Whether methods on the way have arguments.
    pub has_arguments: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Index {
    /// A loop's or a helper's own layer.
    Own(Id),
    /// Another layer: that which it is moved from and by how much, if known, and whether it may be lower.
    Moved(Option<(Id, isize)>, bool),
    Literal,
    /// Some other number, surely.
    Number,
    Other,
}

pub(super) enum Call {
    /// It gives each lane what it would give it alone, if its operands are numbers.
    Arithmetic,
    /// `select` or `Pack::splat` by its name: the path, its serial number, and the start of the true name.
    Named(TokenStream, usize, &'static str),
    /// Any other method or constructor of our own types, of lists or of ranges.
    Own,
    /// A function that is given a view, so may be a helper.
    Helper(syn::Path),
    Unseen,
}

/// The methods that make a [`Call::Own`]. The first list's change nothing in a number or a list.
const READING: &str = "iter len map to_f64 dot cross norm unit";
const OWN: &str = "value index holds look_up include layers levels extent layer_count \
    count dofs rev skip take number heights is_wall bank face column \
    sign axis opposite is_some is_none substitute reach arm \
    adjacent_face into_iter sum";
/// The methods of atomics and locks.
const SHARING: &str = "fetch_add fetch_sub fetch_max fetch_min fetch_and fetch_or fetch_xor \
    fetch_update compare_exchange compare_exchange_weak lock try_lock";

impl Fact {
    /// Whether it runs code that the macro may not have seen.
    pub fn is_open(&self) -> bool {
        matches!(self, Self::Call(Call::Helper(_) | Call::Unseen) | Self::Unseen(_))
    }
}

impl How {
    pub fn adds(&self) -> bool {
        matches!(self, Self::Assign(Some(BinOp::AddAssign(_) | BinOp::SubAssign(_))))
    }

    pub fn is_method(&self, names: &str) -> bool {
        matches!(self, Self::Method(method) if is_among(method, names))
    }

    /// Whether it is a method that leaves numbers as they are.
    pub fn only_reads(&self) -> bool {
        matches!(self, Self::Method(it) if is_arithmetic(it))
            || [READING, COMPARISONS, "look_up"].iter().any(|it| self.is_method(it))
    }
}

impl Use {
    /// The argument that it is of, if that is the number of one.
    pub fn param(&self) -> Id {
        self.part.as_ref().map_or(self.variable, |part| part.param)
    }

    /// The part, if that is the whole place.
    pub fn exact_part(&self) -> Option<&Part> {
        self.part.as_ref().filter(|_| self.within == Within::Whole)
    }
}

pub(super) fn uses(facts: &[Fact]) -> impl Iterator<Item = &Use> {
    facts.iter().filter_map(|fact| if let Fact::Use(it) = fact { Some(it) } else { None })
}

/// The condition that the macro has seen all the code that some facts run, unless it surely has not.
pub(super) fn is_closed(facts: &[Fact], depth: TokenStream) -> Option<TokenStream> {
    let mut helpers = BTreeMap::new();
    for each in facts {
        match each {
            Fact::Call(Call::Helper(path)) => drop(helpers.insert(quoted(path), path)),
            Fact::Call(Call::Unseen) | Fact::Unseen(_) => return None,
            _ => {}
        }
    }
    let helpers = helpers.into_values().map(|path| fact(path, quote!(is_closed(#depth))));
    Some(quote!(true #(&& (#helpers))*))
}

#[derive(Default)]
pub(super) struct Facts {
    pub all: Vec<Fact>,
    /// Whether some value of a layer is used as a plain one, so that masks may be of use.
    pub may_part: bool,
    /// Those of each statement, block and expression.
    ranges: HashMap<(usize, TypeId), Range<usize>>,
    /// For the index of each plain loop over layers, its method, and the field that this is called on.
    pub extents: HashMap<Id, (Ident, Option<(Id, Path)>)>,
}

impl Facts {
    pub fn of(survey: &Survey, block: &Block) -> Self {
        let (facts, targets, items) = Default::default();
        let mut walker = Walker { survey, facts, targets, items, is_sure: true, is_compiled: true };
        walker.visit_block(block);
        walker.facts
    }

    /// Where a node's are in the list. It must not have been rewritten yet.
    pub fn range<N: 'static>(&self, node: &N) -> Range<usize> {
        self.ranges[&(address(node), TypeId::of::<N>())].clone()
    }

    pub fn within<N: 'static>(&self, node: &N) -> &[Fact] {
        &self.all[self.range(node)]
    }
}

fn carrier(syntax: &impl ToTokens) -> Fact {
    Fact::Unseen(format!("`{}` could carry a value between layers", quoted(syntax)))
}

/// What a jump can leave.
enum Target {
    /// A loop, or a block with a label: the label, whether it is a loop, and its place in the list.
    Block(Option<Lifetime>, bool, usize),
    Closure,
}

struct Walker<'s> {
    survey: &'s Survey<'s>,
    facts: Facts,
    targets: Vec<Target>,
    /// The names in the items that the body declares, which mean nothing outside it.
    items: Vec<Ident>,
    is_sure: bool,
    /// Whether no attribute could remove this code, and it is no constant's.
    is_compiled: bool,
}

impl Walker<'_> {
    fn push(&mut self, fact: Fact) {
        self.facts.all.push(fact);
    }

    fn node<N: 'static>(&mut self, node: &N, walk: impl FnOnce(&mut Self)) {
        let start = self.facts.all.len();
        walk(self);
        self.facts.ranges.insert((address(node), TypeId::of::<N>()), start..self.facts.all.len());
    }

    /// Walks code that may not run, or that a jump may leave.
    fn perhaps(&mut self, target: Option<Target>, walk: impl FnOnce(&mut Self)) {
        let (was_sure, depth) = (std::mem::replace(&mut self.is_sure, false), self.targets.len());
        self.targets.extend(target);
        walk(self);
        self.targets.truncate(depth);
        self.is_sure = was_sure;
    }

    fn target(&self, label: &Option<syn::Label>, is_loop: bool) -> Option<Target> {
        Some(Target::Block(label.as_ref().map(|it| it.name.clone()), is_loop, self.facts.all.len()))
    }

    fn jump(&mut self, word: &'static str, label: &Option<Lifetime>) {
        let is_left = |target: &&Target| match target {
            Target::Block(name, is_loop, _) => {
                word != "return" && if label.is_some() { name == label } else { *is_loop }
            }
            Target::Closure => true,
        };
        match self.targets.iter().rev().find(is_left) {
            Some(Target::Closure) => {}
            Some(&Target::Block(.., start)) => self.push(Fact::Jump(word, Some(start))),
            None => self.push(Fact::Jump(word, None)),
        }
    }

    fn index(&mut self, index: &Expr) -> Index {
        let survey = self.survey;
        let shift = survey.shift(index).and_then(|(index, by)| Some((index, by?)));
        if shift.is_none() {
            self.expr(index, How::Index);
        }
        match (survey.layer(index), bare(index)) {
            (Some(Some(own)), _) => Index::Own(own),
            (Some(None), Expr::Binary(sum)) => Index::Moved(shift, matches!(sum.op, BinOp::Sub(_))),
            (Some(None), _) => Index::Moved(None, true),
            (_, Expr::Lit(_)) => Index::Literal,
            (_, Expr::Binary(_) | Expr::Cast(_)) => Index::Number,
            _ if survey.is_counter(index) || survey.is_count(index) || survey.is_signed(index) => {
                Index::Number
            }
            _ => Index::Other,
        }
    }

    /// An expression that may be a place.
    fn place(&mut self, expr: &Expr, how: How) {
        let (mut base, mut within) = (bare(expr), Within::Whole);
        let access = loop {
            let (inner, step) = match (self.survey.access(base), base) {
                (Some(access), _) => break Some(access),
                (_, Expr::Field(field)) => (&field.base, Within::Member),
                (_, Expr::Unary(star)) if matches!(star.op, UnOp::Deref(_)) => {
                    (&star.expr, Within::Star)
                }
                (_, Expr::Index(index)) => {
                    self.expr(&index.index, How::Index);
                    (&index.expr, Within::Other)
                }
                _ => break None,
            };
            let is_alike = within == Within::Whole || within == step;
            (base, within) = (bare(inner), if is_alike { step } else { Within::Other });
        };
        let variable = access.as_ref().map(|it| it.root).or(self.survey.id(base));
        let part = access.map(|Access { id: param, path, method, indices, arguments, .. }| {
            arguments.iter().for_each(|argument| self.expr(argument, How::Index));
            let indices = indices.iter().map(|index| self.index(index)).collect();
            let method = method.map(|(name, at)| (name.clone(), at));
            Part { param, path, method, indices, has_arguments: !arguments.is_empty() }
        });
        let (text, is_sure) = (quote!(#expr), self.is_sure);
        let fact = match (variable, base) {
            (Some(variable), _) => Fact::Use(Use { text, variable, part, how, within, is_sure }),
            (_, Expr::Path(path)) if path.path.is_ident("self") => carrier(path),
            (_, Expr::Path(syn::ExprPath { path, qself, .. })) => {
                let mut owners = path.segments.iter().rev().skip(1);
                let is_typed = qself.is_none() && !owners.any(|it| is_capitalised(&it.ident));
                let is_part = within != Within::Whole && matches!(how, How::Operand);
                Fact::Item(path.clone(), if is_part { How::Read } else { how }, is_typed)
            }
            _ => return self.compound(base),
        };
        self.push(fact);
    }

    fn expr(&mut self, expr: &Expr, how: How) {
        let (survey, varies) = (self.survey, |it: &Expr| self.survey.varies(it) != Varies::No);
        self.facts.may_part |= match expr {
            Expr::If(syn::ExprIf { cond: it, .. })
            | Expr::While(syn::ExprWhile { cond: it, .. }) => varies(it),
            Expr::Binary(it) if is_comparison(&it.op) => varies(expr),
            Expr::Binary(it) => {
                survey.layer(expr).is_none()
                    && [&it.left, &it.right].iter().any(|it| survey.layer(it).is_some())
            }
            Expr::Cast(syn::ExprCast { expr: it, .. })
            | Expr::Match(syn::ExprMatch { expr: it, .. }) => varies(it),
            Expr::Index(it) => survey.layer(&it.index).is_some() && survey.access(expr).is_none(),
            Expr::MethodCall(it) => {
                is_among(&it.method, "index min max clamp") && survey.layer(&it.receiver).is_some()
                    || is_among(&it.method, PORTABLE) && !varies(&it.receiver) && varies(expr)
            }
            _ => false,
        };
        self.node(expr, |this| this.place(expr, how));
    }

    /// The left side of an `=`.
    fn assigned(&mut self, target: &Expr, how: How) {
        let members: Vec<&Expr> = match bare(target) {
            Expr::Tuple(syn::ExprTuple { elems, .. })
            | Expr::Array(syn::ExprArray { elems, .. })
            | Expr::Call(syn::ExprCall { args: elems, .. }) => elems.iter().collect(),
            Expr::Struct(members) => members.fields.iter().map(|it| &it.expr).collect(),
            _ => return self.expr(target, how),
        };
        members.into_iter().for_each(|member| self.assigned(member, How::Unpack));
    }

    /// A value that a pattern takes.
    fn bound(&mut self, pat: &syn::Pat, value: &Expr) {
        let name =
            sole(unwrapped(pat).unwrap_or(pat)).and_then(|(name, _)| self.survey.declared(name));
        let is_alias = name.is_some_and(|id| self.survey.view_of(id).is_some());
        self.expr(value, if is_alias { How::Alias } else { How::Read });
        self.visit_pat(pat);
    }

    /// `basis.evaluate(samples, x, k)` and `basis.integrate(y, k, samples)` keep to the layer `k`.
    fn basis_call(&mut self, call: &syn::ExprMethodCall) -> Option<()> {
        let view = ["integrate", "evaluate"].iter().position(|it| call.method == it);
        let view = view.filter(|_| call.args.len() == 3)?;
        let (field, index) = (&call.args[view], self.survey.layer(&call.args[view + 1])??);
        let is_place =
            !contains(&call.receiver, |it| !matches!(it, Expr::Path(_) | Expr::Field(_)));
        self.survey.root(&call.receiver).filter(|&basis| is_place && basis < index)?;
        self.survey.access(field).filter(|it| it.indices.is_empty())?;
        self.expr(field, How::Basis(call.receiver.to_token_stream(), index, view == 0));
        self.visit_expr(&call.args[if view == 0 { 2 } else { 0 }]);
        self.push(Fact::Call(Call::Unseen));
        Some(())
    }

    fn method_call(&mut self, expr: &Expr, call: &syn::ExprMethodCall) {
        let (survey, method, receiver) = (self.survey, &call.method, &*call.receiver);
        if survey.is_layers(expr) {
            self.push(Fact::Layers);
        } else if self.basis_call(call).is_some() {
            return;
        }
        let (is, of_layer) = (|names| is_among(method, names), survey.layer(receiver).is_some());
        let param = survey.root(receiver).map(|id| survey.kernel.params.get(id).map(|it| it.role));
        let is_arithmetic = match param.flatten() {
            Some(role) if role.is_reduction() => is("include"),
            _ if of_layer => is("number is_interior"),
            _ => is_arithmetic(method) || is(COMPARISONS),
        };
        self.expr(receiver, How::Method(method.clone()));
        let how = if is_arithmetic { How::Operand } else { How::Read };
        call.args.iter().for_each(|argument| self.expr(argument, how.clone()));
        // The user's own value could have a method of one of our names, and `map` takes any function.
        let is_item =
            matches!(bare(receiver), Expr::Path(_) | Expr::Field(_)) && !is_named_list(receiver);
        let is_foreign = param.map_or(is_item, |role| role == Some(Role::Uniform))
            || is("map") && !matches!(call.args.first(), Some(Expr::Closure(_)));
        let last = identifiers(call.args.to_token_stream()).pop();
        let is_ordered =
            last.is_some_and(|it| is_among(&it, "Relaxed Acquire Release AcqRel SeqCst"));
        self.push(match () {
            () if is(SHARING) || is("load store swap") && is_ordered => carrier(method),
            () if is_arithmetic => Fact::Call(Call::Arithmetic),
            () if (is(OWN) || is(READING) || of_layer) && !is_foreign => Fact::Call(Call::Own),
            () => Fact::Call(Call::Unseen),
        });
    }

    /// What kind of call it is, of the function at this path.
    fn kind(&self, call: &syn::ExprCall, path: &syn::Path) -> Fact {
        let (survey, kernel) = (self.survey, self.survey.kernel);
        let names = Vec::from_iter(path.segments.iter().map(|it| &it.ident));
        let (last, is_seen) = (names[names.len() - 1], !self.items.contains(names[0]));
        let is_free = !names.iter().any(|it| is_capitalised(it));
        let lends = call.args.iter().any(|it| matches!(it, Expr::Reference(_)));
        let named = |start| match self.is_compiled && is_seen && !lends {
            true => Call::Named(quote!(#path), survey.serial(&call.func), start),
            false => Call::Unseen,
        };
        // `real::max(x[0], 0.0)` is no path that an import could take.
        let is_view =
            |it| survey.access(it).is_some_and(|it| it.indices.is_empty() || names.len() == 1);
        // A function of the kernel's orders and spaces, as `dofs::<S>()` is, gives every layer the same.
        let generics = identifiers(kernel.function.sig.generics.params.to_token_stream());
        let is_generic = |it: &Ident| generics.contains(it) && Some(it) != kernel.precision();
        let is_of_types = |it: &Ident| it == "size_of" || is_generic(it) && is_capitalised(it);
        if is_free && call.args.is_empty() && !identifiers(quote!(#path)).iter().any(is_of_types) {
            let cure = "if not, call it before the loop";
            return Fact::Unseen(format!("`{last}()` may give each layer another value; {cure}"));
        }
        Fact::Call(match names[..] {
            _ if last == "select" && is_free && call.args.len() == 3 => named("select<"),
            [.., owner, _] if owner == "Pack" && last == "splat" => named("Pack<"),
            [owner, _] if last == "of" && Some(owner) == kernel.precision() => Call::Arithmetic,
            [.., owner, _] if is_among(owner, "Packed f32 f64 usize") => Call::Own,
            [only] if is_among(only, "Dof Some") => Call::Own,
            _ if is_free && is_seen && call.args.iter().any(is_view) => Call::Helper(path.clone()),
            _ => Call::Unseen,
        })
    }

    fn call(&mut self, call: &syn::ExprCall) {
        let fact = match (&*call.func, self.survey.id(&call.func)) {
            (Expr::Path(syn::ExprPath { path, qself: None, .. }), None) => self.kind(call, path),
            (other, _) => {
                self.expr(other, How::Call);
                Fact::Call(Call::Unseen)
            }
        };
        for (place, argument) in call.args.iter().enumerate() {
            let how = match &fact {
                Fact::Call(Call::Arithmetic | Call::Named(..)) => How::Operand,
                Fact::Call(Call::Helper(path)) => How::Passed(path.clone(), place),
                _ => How::Read,
            };
            self.expr(argument, how);
        }
        self.push(fact);
    }

    fn macro_call(&mut self, call: &syn::Macro, arguments: &[&Expr]) {
        let Some(name) = call.path.segments.last().map(|it| &it.ident) else { return };
        let (survey, start) = (self.survey, self.facts.all.len());
        let (rules, is_open) =
            (survey.rules_of(call), !arguments.is_empty() || call.tokens.is_empty());
        self.perhaps(None, |this| arguments.iter().for_each(|argument| this.visit_expr(argument)));
        // A format only reads, but one of the body's own macros may change what it names or is given.
        let given = uses(&self.facts.all[start..]).map(|it| it.variable);
        let given =
            Vec::from_iter(given.filter(|&id| rules.is_some() && survey.variables[id].mutable));
        for &variable in survey.used_by(call).iter().chain(&given) {
            let (text, within) = (survey.variables[variable].name.to_token_stream(), Within::Whole);
            let how = How::Hidden(rules.is_some() || !is_open);
            self.push(Fact::Use(Use { text, variable, part: None, how, within, is_sure: false }));
        }
        let stays = rules.map_or(is_pure_macro(name), |rules| !may_jump(rules.clone()));
        let is_seen = rules.is_none() && stays && is_open;
        self.push(Fact::Macro(name.clone(), stays && (is_open || !may_jump(call.tokens.clone()))));
        self.push(Fact::Call(if is_seen { Call::Own } else { Call::Unseen }));
    }

    fn for_loop(&mut self, each: &syn::ExprForLoop) {
        let (survey, was_sure) = (self.survey, self.is_sure);
        self.visit_expr(&each.expr);
        self.visit_pat(&each.pat);
        let is_plain = survey.is_layers(&each.expr);
        if let (true, Expr::MethodCall(call)) = (is_plain, bare(&each.expr)) {
            let model = survey.access(&call.receiver).filter(|it| it.id == it.root);
            let model = model.filter(|it| it.indices.is_empty() && it.arguments.is_empty());
            let extent = (call.method.clone(), model.map(|it| (it.id, it.path)));
            self.facts.extents.insert(survey.first_inside(each), extent);
        }
        let target = self.target(&each.label, true);
        // It keeps the loop's own place apart from that of a loop which starts its body.
        self.push(Fact::Call(Call::Arithmetic));
        self.perhaps(target, |this| {
            this.is_sure = was_sure && is_plain;
            this.visit_block(&each.body);
        });
    }

    /// An expression that is no place.
    fn compound(&mut self, expr: &Expr) {
        let inside = |this: &mut Self| visit::visit_expr(this, expr);
        if let Some((target, operator, source)) = assignment(expr) {
            self.expr(source, How::Operand);
            return self.assigned(target, How::Assign(operator.copied()));
        }
        match expr {
            Expr::Binary(sum) if is_operator(&sum.op) => {
                [&sum.left, &sum.right].into_iter().for_each(|it| self.expr(it, How::Operand));
            }
            Expr::Unary(it) if matches!(it.op, UnOp::Neg(_)) => self.expr(&it.expr, How::Operand),
            Expr::Reference(loan) if loan.mutability.is_none() => {
                self.expr(&loan.expr, How::Borrow)
            }
            Expr::Reference(loan) => self.expr(&loan.expr, How::Lend),
            Expr::RawAddr(loan) => self.expr(&loan.expr, How::Lend),
            Expr::MethodCall(call) => self.method_call(expr, call),
            Expr::Call(call) => match macro_of(call) {
                Some(mac) => self.macro_call(mac, &Vec::from_iter(&call.args)),
                None => self.call(call),
            },
            Expr::Macro(call) => self.macro_call(&call.mac, &[]),
            Expr::Let(binding) => self.bound(&binding.pat, &binding.expr),
            Expr::ForLoop(each) => self.for_loop(each),
            Expr::While(syn::ExprWhile { label, .. }) | Expr::Loop(syn::ExprLoop { label, .. }) => {
                self.perhaps(self.target(label, true), inside)
            }
            Expr::Block(syn::ExprBlock { label: label @ Some(_), .. }) => {
                self.perhaps(self.target(label, false), inside)
            }
            Expr::Closure(_) | Expr::Async(_) => self.perhaps(Some(Target::Closure), inside),
            Expr::If(_) | Expr::Match(_) | Expr::Binary(_) => self.perhaps(None, inside),
            Expr::Continue(jump) => self.jump("continue", &jump.label),
            Expr::Break(syn::ExprBreak { label, .. }) => {
                inside(self);
                self.jump("break", label);
            }
            Expr::Return(_) | Expr::Try(_) => {
                inside(self);
                self.jump("return", &None);
            }
            Expr::Const(_) | Expr::Repeat(_) => {
                let was_compiled = std::mem::replace(&mut self.is_compiled, false);
                inside(self);
                self.is_compiled = was_compiled;
            }
            Expr::Unsafe(_) | Expr::Verbatim(_) => {
                self.push(carrier(expr));
                inside(self);
            }
            _ => inside(self),
        }
    }
}

impl Visit<'_> for Walker<'_> {
    fn visit_expr(&mut self, expr: &Expr) {
        self.expr(expr, How::Read);
    }

    fn visit_block(&mut self, block: &Block) {
        let items = block.stmts.iter().filter(|it| matches!(it, Stmt::Item(_)));
        self.items.extend(items.clone().flat_map(|item| identifiers(item.to_token_stream())));
        self.node(block, |this| {
            items.for_each(|_| this.push(Fact::Declaration));
            visit::visit_block(this, block);
        });
    }

    fn visit_stmt(&mut self, statement: &Stmt) {
        let has_attribute = statement.to_token_stream().to_string().starts_with('#');
        let outer = (self.is_sure, self.is_compiled);
        (self.is_sure, self.is_compiled) = (outer.0 && !has_attribute, outer.1 && !has_attribute);
        self.node(statement, |this| visit::visit_stmt(this, statement));
        (self.is_sure, self.is_compiled) = outer;
    }

    fn visit_local(&mut self, local: &syn::Local) {
        let Some(init) = &local.init else { return };
        self.bound(&local.pat, &init.expr);
        self.perhaps(None, |this| init.diverge.iter().for_each(|it| this.visit_expr(&it.1)));
    }

    fn visit_arm(&mut self, arm: &syn::Arm) {
        let was_compiled = self.is_compiled;
        self.is_compiled &= arm.attrs.is_empty();
        visit::visit_arm(self, arm);
        self.is_compiled = was_compiled;
    }

    fn visit_pat_ident(&mut self, pat: &syn::PatIdent) {
        if pat.by_ref.is_some() && pat.mutability.is_some() {
            self.push(carrier(pat));
        }
        visit::visit_pat_ident(self, pat);
    }

    fn visit_item(&mut self, _: &syn::Item) {}
}
