//! Plain arithmetic on a column's values, as a small tree.
//!
//! Its variables are numbers, not names, and all that it takes from outside is listed as an operand.
//! So code can be written from it in any number type, whatever types the text has. Rust beyond it is
//! refused with the reason, and runs as it was written.

use super::facts::{Call, Fact, Facts};
use super::products::MulAdd;
use super::survey::{Id, Kind, Survey, sole};
use super::values::{
    COMPARISONS, assignment, is_arithmetic, is_comparison, is_layers_call, is_of_pack, is_operator,
};
use crate::ast::spelled;
use crate::names::{bare, contains, is_among, is_capitalised, quoted};
use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, format_ident, quote};
use std::collections::BTreeMap;
use syn::{BinOp, Expr, ExprBinary, Lit, Pat, Stmt, UnOp, parse_quote};

/// A part of the tree, or what stands in its way.
pub(super) type Outcome<V = Term> = Result<V, String>;

/// A number, a mask, a count or the truth of a test on counts.
#[derive(Clone)]
pub(super) enum Term {
    Float(syn::LitFloat),
    Whole(usize),
    Local(Id),
    /// A loop's `k`, as a count.
    Layer(Id),
    /// One of the operands.
    Number(usize),
    Count(usize),
    /// A strip's value at a loop's `k`, moved by so many layers.
    Near(usize, Id, isize),
    /// A strip's value at a count.
    At(usize, Box<Term>),
    Apply(Operation, Vec<Term>),
}

#[derive(Clone)]
pub(super) enum Operation {
    Operator(BinOp),
    /// Of counts. Arithmetic that leaves their range gives up, as an index outside the column does.
    Checked(Ident),
    Unary(UnOp),
    /// One of a pack's methods.
    Method(Ident),
    Power(syn::ExprLit),
    /// a b + c, with the signs of [`MulAdd::minus`].
    Fused(u8),
    Select,
    /// From a count to a number.
    Cast,
}

#[derive(Clone)]
pub(super) enum Step {
    Let(Option<Id>, Term),
    Assign(Term, Term),
    If(Term, Vec<Step>, Vec<Step>),
    /// The adapters are `rev`, `skip` and `take`.
    For(Option<Id>, List, Vec<(Ident, Option<Term>)>, Vec<Step>),
}

#[derive(Clone)]
pub(super) enum List {
    /// So many layers from the ground up, by the place of that count, and whether they may take in the lid.
    Layers(usize, bool),
    Range(Term, syn::RangeLimits, Term),
}

/// What the tree takes from outside.
#[derive(Clone, Default)]
pub(super) struct Operand {
    /// What gives it, in the user's own identifiers.
    pub text: TokenStream,
    /// With that text, the variables in it tell one from another.
    variables: Vec<Id>,
    pub changes: bool,
    /// For a strip: its argument, and whether a loop reads it at the lid.
    pub param: Id,
    pub at_lid: bool,
    /// The count of values that are assigned before any is read, and the statement that does so.
    pub fills: Option<(usize, usize)>,
}

/// What one of the tree's own variables holds.
#[derive(Clone, Copy, PartialEq)]
enum Local {
    /// The `k` of a loop over layers, and whether that may take in the lid.
    Layer(bool),
    Count,
    /// Whether it is surely a pack in the text as written.
    Number(bool),
}

/// Some of a body's own statements.
#[derive(Clone, Default)]
pub(super) struct Tree {
    /// The type of its numbers.
    pub number: TokenStream,
    pub steps: Vec<Step>,
    pub strips: Vec<Operand>,
    pub numbers: Vec<Operand>,
    pub counts: Vec<Operand>,
    /// The furthest that it moves a `k`.
    pub reach: isize,
    /// The sums that are fused, each with the place of an operand that is surely a pack.
    pub fused: Vec<(*const ExprBinary, usize)>,
    /// The paths that it takes for our own, by their serial numbers.
    pub named: Vec<(usize, TokenStream)>,
    /// The conditions on those, and on the parts of views.
    pub tests: Vec<TokenStream>,
    locals: BTreeMap<Id, Local>,
    /// The count of a loop whose body is being read, if that runs for each layer from the ground.
    whole: Option<usize>,
}

/// The variable that holds what a path names, so that the compiler can be asked what that is.
pub(super) fn holder(path: usize) -> Ident {
    super::hidden(&format!("_named{path}"))
}

fn unfit<V>(syntax: &impl ToTokens) -> Outcome<V> {
    Err(format!("`{}` is more than arithmetic on the column's values", quoted(syntax)))
}

/// The place of an operand in a list, which gains it if it is new.
fn place(survey: &Survey, list: &mut Vec<Operand>, source: &Expr, text: TokenStream) -> usize {
    let mut variables = Vec::new();
    contains(source, |it| {
        variables.extend(survey.id(it));
        false
    });
    let is_same =
        |it: &Operand| it.variables == variables && it.text.to_string() == text.to_string();
    let known = list.iter().position(is_same);
    known.unwrap_or_else(|| {
        list.push(Operand { text, variables, ..Operand::default() });
        list.len() - 1
    })
}

/// Adds statements to a tree.
pub(super) struct Reader<'s> {
    pub survey: &'s Survey<'s>,
    pub facts: &'s Facts,
    pub tree: Tree,
}

impl Reader<'_> {
    /// Takes in one more statement.
    pub fn extend(&mut self, statement: &Stmt) -> Outcome<()> {
        let jump = |it: &Fact| if let Fact::Jump(word, _) = it { Some(*word) } else { None };
        if let Some(word) = self.facts.within(statement).iter().find_map(jump) {
            return Err(format!(
                "each would `{word}` at a layer of its own; to search, go through all the layers, and keep the first find with `select`"
            ));
        } else if statement.to_token_stream().to_string().contains("# [") {
            // An attribute could remove it.
            return unfit(statement);
        }
        let steps = self.statement(statement, true)?;
        self.tree.steps.extend(steps);
        Ok(())
    }

    fn local(&self, expr: &Expr) -> Option<(Id, Local)> {
        let id = self.survey.id(expr).filter(|_| !self.survey.is_doubtful(expr))?;
        Some((id, *self.tree.locals.get(&id)?))
    }

    fn declare(&mut self, pat: &Pat, local: Local) -> Outcome<Option<Id>> {
        let id = sole(pat).and_then(|(name, _)| self.survey.declared(name));
        self.tree.locals.extend(id.map(|id| (id, local)));
        if id.is_some() || matches!(pat, Pat::Wild(_)) { Ok(id) } else { unfit(pat) }
    }

    fn block(&mut self, block: &syn::Block, whole: Option<usize>) -> Outcome<Vec<Step>> {
        let outer = std::mem::replace(&mut self.tree.whole, whole);
        let steps: Outcome<Vec<_>> =
            block.stmts.iter().map(|it| self.statement(it, false)).collect();
        self.tree.whole = outer;
        Ok(steps?.concat())
    }

    fn statement(&mut self, statement: &Stmt, outermost: bool) -> Outcome<Vec<Step>> {
        match statement {
            Stmt::Local(syn::Local { pat, init: Some(init), .. }) if init.diverge.is_none() => {
                self.binding(pat, &init.expr)
            }
            Stmt::Expr(Expr::ForLoop(each), _) => {
                let mut adapters = Vec::new();
                let list = self.list(&each.expr, &mut adapters)?;
                let (local, count) = match list {
                    List::Layers(count, lid) => (Local::Layer(lid), Some(count)),
                    List::Range(..) => (Local::Count, None),
                };
                let whole = count.filter(|_| outermost && adapters.iter().all(|it| it.0 == "rev"));
                let k = self.declare(&each.pat, local)?;
                Ok(vec![Step::For(k, list, adapters, self.block(&each.body, whole)?)])
            }
            Stmt::Expr(expr, _) => self.effect(expr),
            _ => unfit(statement),
        }
    }

    fn effect(&mut self, expr: &Expr) -> Outcome<Vec<Step>> {
        match (expr, assignment(expr)) {
            (Expr::If(branch), _) => {
                let (test, then) =
                    (self.test(&branch.cond)?, self.block(&branch.then_branch, None)?);
                let other = branch.else_branch.as_ref().map(|it| self.effect(&it.1)).transpose()?;
                Ok(vec![Step::If(test, then, other.unwrap_or_default())])
            }
            (Expr::Block(inner), _) => self.block(&inner.block, None),
            (_, Some((target, operator, source))) => {
                Ok(vec![self.assign(target, operator, source)?])
            }
            _ => unfit(expr),
        }
    }

    fn binding(&mut self, pat: &Pat, value: &Expr) -> Outcome<Vec<Step>> {
        match (pat, bare(value), sole(pat)) {
            (Pat::Tuple(names), Expr::Tuple(all), _) if names.elems.len() == all.elems.len() => {
                let steps = names.elems.iter().zip(&all.elems).map(|it| self.binding(it.0, it.1));
                Ok(steps.collect::<Outcome<Vec<_>>>()?.concat())
            }
            (Pat::Slice(names), Expr::Index(row), _) => {
                let local = Local::Number(self.is_pack(value));
                let each =
                    |(i, pat)| Ok(Step::Let(self.declare(pat, local)?, self.load(row, Some(i))?));
                names.elems.iter().enumerate().map(each).collect()
            }
            // A name for `k - 1` is no number: below the ground it reads zero.
            (.., Some((name, ty))) if self.survey.layer(value).is_none() => {
                let is_pack = ty.is_none() && name.mutability.is_none() && self.is_pack(value);
                let (term, local) = match ty.map(spelled).as_deref() {
                    None | Some("usize") if self.is_count(value) => {
                        (self.count(value)?, Local::Count)
                    }
                    Some(ty) if *ty != self.tree.number.to_string() => return unfit(pat),
                    _ => (self.value(value)?, Local::Number(is_pack)),
                };
                Ok(vec![Step::Let(self.declare(pat, local)?, term)])
            }
            _ => unfit(value),
        }
    }

    fn list(&mut self, list: &Expr, adapters: &mut Vec<(Ident, Option<Term>)>) -> Outcome<List> {
        match bare(list) {
            Expr::MethodCall(call)
                if is_layers_call(list) && self.survey.is_column(&call.receiver) =>
            {
                let (view, method) = (self.view(&call.receiver)?, &call.method);
                let text = quote!(::core::iter::ExactSizeIterator::len(&#view.#method()));
                let count = place(self.survey, &mut self.tree.counts, list, text);
                Ok(List::Layers(count, method != "layers"))
            }
            Expr::MethodCall(call) if is_among(&call.method, "rev skip take") => {
                let inner = self.list(&call.receiver, adapters)?;
                let count = call.args.first().map(|it| self.count(it)).transpose()?;
                adapters.push((call.method.clone(), count));
                Ok(inner)
            }
            Expr::Range(syn::ExprRange { start: Some(start), limits, end: Some(end), .. }) => {
                Ok(List::Range(self.count(start)?, *limits, self.count(end)?))
            }
            _ => unfit(list),
        }
    }

    fn assign(&mut self, target: &Expr, operator: Option<&BinOp>, source: &Expr) -> Outcome<Step> {
        let mut value = self.value(source)?;
        if let Some(operator) = operator {
            let operator = match operator {
                BinOp::AddAssign(_) => parse_quote!(+),
                BinOp::SubAssign(_) => parse_quote!(-),
                BinOp::MulAssign(_) => parse_quote!(*),
                BinOp::DivAssign(_) => parse_quote!(/),
                other => return unfit(other),
            };
            value = Term::Apply(Operation::Operator(operator), vec![self.value(target)?, value]);
        }
        let known = self.tree.strips.len();
        let is_variable = self.survey.id(target) >= Some(self.survey.kernel.params.len());
        let place = match bare(target) {
            Expr::Index(index) => self.element(index, None)?,
            _ if is_variable => self.value(target)?,
            _ => return unfit(target),
        };
        match place {
            Term::Near(strip, _, 0) if strip == known => {
                (self.tree.strips[strip].changes, self.tree.strips[strip].fills) =
                    (true, self.tree.whole.map(|count| (count, self.tree.steps.len())));
            }
            Term::Near(strip, ..) | Term::At(strip, _) => self.tree.strips[strip].changes = true,
            Term::Number(number) => self.tree.numbers[number].changes = true,
            _ => {}
        }
        Ok(Step::Assign(place, value))
    }

    /// A part of an argument that is the same in every layer, as the rewritten body would reach it.
    /// It is looked up at the start, so where the text may never come to it, that must not panic.
    fn view(&mut self, expr: &Expr) -> Outcome<TokenStream> {
        let is_fixed =
            |it: &Expr| matches!(bare(it), Expr::Lit(_) | Expr::Path(_)) && self.is_outer(it);
        let is_reached = self.tree.whole.is_some();
        match bare(expr) {
            Expr::Index(index) if is_fixed(&index.index) => {
                let (base, index) = (self.view(&index.expr)?, &index.index);
                let typed = matches!(bare(index), Expr::Lit(_)).then(|| quote!(as usize));
                let has = quote!(::pilaster::__private::Probe(&#base).has(&(#index #typed)));
                self.tree.tests.extend((!is_reached).then_some(has));
                Ok(quote!(::pilaster::dsl::At::at(&#base, #index)))
            }
            Expr::MethodCall(syn::ExprMethodCall { receiver, method, args, .. })
                if self.survey.access(expr).is_some()
                    && args.iter().all(|it| is_reached && is_fixed(it)) =>
            {
                self.view(receiver).map(|base| quote!(#base.#method(#args)))
            }
            Expr::Field(syn::ExprField { base, member, .. }) => {
                self.view(base).map(|base| quote!(#base.#member))
            }
            Expr::Path(path) if self.is_outer(expr) => Ok(quote!(#path)),
            _ => unfit(expr),
        }
    }

    fn is_outer(&self, name: &Expr) -> bool {
        self.local(name).is_none() && !self.survey.is_doubtful(name)
    }

    /// `x[i]`, or an entry of the row that it gives.
    fn element(&mut self, index: &syn::ExprIndex, entry: Option<usize>) -> Outcome {
        let Some(access) = self.survey.access(&index.expr).filter(|it| !it.param.is_plain_value())
        else {
            return Err(format!("`{}` is no field, profile or `Scratch`", quoted(&index.expr)));
        };
        let (view, entry) =
            (self.view(&index.expr)?, entry.map_or(quote!(None), |entry| quote!(Some(#entry))));
        let text =
            quote!(::pilaster::__private::Probe(&#view).raw_strip(::core::option::Option::#entry));
        let strip = place(self.survey, &mut self.tree.strips, &index.expr, text);
        self.tree.strips[strip].param = access.id;
        let near = self.near(&index.index);
        self.tree.reach = near.map_or(0, |(_, by)| by.abs()).max(self.tree.reach);
        match near {
            Some((k, by)) => Ok(Term::Near(strip, k, by)),
            None if self.survey.layer(&index.index).is_some() => unfit(&index.index),
            None => Ok(Term::At(strip, Box::new(self.count(&index.index)?))),
        }
    }

    /// If an index is the `k` of one of the tree's loops, moved by literals or not: that, and by how much.
    fn near(&self, index: &Expr) -> Option<(Id, isize)> {
        let is_sure = !contains(index, |it| self.survey.is_doubtful(it));
        let (k, by) = self.survey.shift(index).filter(|_| is_sure)?;
        matches!(self.tree.locals.get(&k), Some(Local::Layer(_))).then_some((k, by?))
    }

    fn load(&mut self, index: &syn::ExprIndex, entry: Option<usize>) -> Outcome {
        let term = self.element(index, entry)?;
        if let Term::Near(strip, ..) | Term::At(strip, _) = term {
            self.tree.strips[strip].fills.take_if(|fills| fills.1 == self.tree.steps.len());
            self.tree.strips[strip].at_lid |=
                matches!(term, Term::Near(_, k, 0) if self.tree.locals[&k] == Local::Layer(true));
        }
        Ok(term)
    }

    /// A variable, a constant or a member of one, which no statement here can change but by its name.
    fn outer(&self, expr: &Expr) -> Outcome<TokenStream> {
        match bare(expr) {
            Expr::Field(syn::ExprField { base, member, .. }) => {
                self.outer(base).map(|base| quote!(#base.#member))
            }
            Expr::Path(path) if path.qself.is_none() && self.is_outer(expr) => {
                let mut owners = path.path.segments.iter().rev().skip(1).map(|it| &it.ident);
                // A trait's constant would need its type inferred.
                let is_known =
                    owners.all(|it| !is_capitalised(it) || *it == self.tree.number.to_string());
                let is_set = self.survey.variable(expr).is_none_or(|it| it.deferred.is_none());
                if is_known && is_set { Ok(quote!(#path)) } else { unfit(expr) }
            }
            _ => unfit(expr),
        }
    }

    fn is_count(&self, expr: &Expr) -> bool {
        match (bare(expr), self.local(expr)) {
            (Expr::Lit(literal), _) => matches!(literal.lit, Lit::Int(_)),
            (Expr::Binary(sum), _) => self.is_count(&sum.left) || self.is_count(&sum.right),
            (Expr::MethodCall(call), _) => is_among(&call.method, "layer_count count index"),
            (_, Some((_, local))) => !matches!(local, Local::Number(_)),
            _ => self.survey.variable(expr).is_some_and(|it| it.kind == Kind::Count),
        }
    }

    /// A `usize`.
    fn count(&mut self, expr: &Expr) -> Outcome {
        let text = match (bare(expr), self.local(expr)) {
            (Expr::Lit(syn::ExprLit { lit: Lit::Int(int), .. }), _)
                if ["", "usize"].contains(&int.suffix()) =>
            {
                let whole = int.base10_parse::<u32>();
                return whole.map(|it| Term::Whole(it as usize)).or(unfit(expr));
            }
            (Expr::Binary(sum), _) => {
                let method = match sum.op {
                    BinOp::Add(_) => "checked_add",
                    BinOp::Sub(_) => "checked_sub",
                    BinOp::Mul(_) => "checked_mul",
                    BinOp::Div(_) => "checked_div",
                    BinOp::Rem(_) => "checked_rem",
                    _ => return unfit(expr),
                };
                let sides = vec![self.count(&sum.left)?, self.count(&sum.right)?];
                return Ok(Term::Apply(Operation::Checked(format_ident!("{method}")), sides));
            }
            (Expr::MethodCall(call), _)
                if call.method == "index" && self.survey.layer(&call.receiver).is_some() =>
            {
                return self.count(&call.receiver);
            }
            (Expr::MethodCall(syn::ExprMethodCall { receiver, method, args, .. }), _)
                if self.is_count(expr) && args.is_empty() && self.survey.is_column(receiver) =>
            {
                self.view(receiver).map(|view| quote!(#view.#method()))?
            }
            (_, Some((id, Local::Layer(_)))) => return Ok(Term::Layer(id)),
            (_, Some((id, Local::Count))) => return Ok(Term::Local(id)),
            _ => self.outer(expr)?,
        };
        Ok(Term::Count(place(self.survey, &mut self.tree.counts, expr, text)))
    }

    /// A condition that all columns share.
    fn test(&mut self, expr: &Expr) -> Outcome {
        let Expr::Binary(ExprBinary { left, op, right, .. }) = bare(expr) else {
            return unfit(expr);
        };
        let sides = match op {
            BinOp::And(_) | BinOp::Or(_) => vec![self.test(left)?, self.test(right)?],
            _ if is_comparison(op) && self.is_count(expr) => {
                vec![self.count(left)?, self.count(right)?]
            }
            _ => return Err("its `if` is not on `k` or a count; `select` would do".into()),
        };
        Ok(Term::Apply(Operation::Operator(*op), sides))
    }

    /// Whether it is surely a pack in the text as written, so has a pack's methods.
    fn is_pack(&self, expr: &Expr) -> bool {
        match bare(expr) {
            Expr::Index(index) => self.near(&index.index).is_some(),
            Expr::Binary(sum) => self.is_pack(&sum.left) || self.is_pack(&sum.right),
            Expr::Unary(negated) => self.is_pack(&negated.expr),
            Expr::MethodCall(call) => call.method != "value" && self.is_pack(&call.receiver),
            Expr::Call(call) => call.args.len() == 3,
            other => self.local(other).is_some_and(|it| it.1 == Local::Number(true)),
        }
    }

    fn apply(&mut self, operation: Operation, operands: &[&Expr]) -> Outcome {
        let operands = operands.iter().map(|it| self.value(it));
        Ok(Term::Apply(operation, operands.collect::<Outcome<_>>()?))
    }

    fn method(&mut self, call: &syn::ExprMethodCall) -> Outcome {
        let operands = Vec::from_iter([&*call.receiver].into_iter().chain(&call.args));
        match (&*call.method.to_string(), &operands[1..], self.is_pack(&call.receiver)) {
            ("value", [], true) => self.value(&call.receiver),
            ("powi", [Expr::Lit(it)], true) => {
                self.apply(Operation::Power(it.clone()), &operands[..1])
            }
            ("value" | "powi" | "cast", ..) | ("clamp", _, false) => unfit(call),
            _ => self.apply(Operation::Method(call.method.clone()), &operands),
        }
    }

    /// A number.
    fn value(&mut self, expr: &Expr) -> Outcome {
        let (number, precision) = (self.tree.number.to_string(), self.survey.kernel.precision());
        match bare(expr) {
            Expr::Lit(syn::ExprLit { lit: Lit::Float(float), .. })
                if float.suffix() == number
                    || float.suffix().is_empty() && precision.is_none_or(|it| *it == number) =>
            {
                Ok(Term::Float(float.clone()))
            }
            Expr::Unary(syn::ExprUnary { op: op @ UnOp::Neg(_), expr, .. }) => {
                self.apply(Operation::Unary(*op), &[expr])
            }
            Expr::Binary(sum) if is_operator(&sum.op) => {
                if let Some(terms) = MulAdd::of(sum)
                    && let Some(anchor) = terms.operands.iter().position(|it| self.is_pack(it))
                {
                    self.tree.fused.push((sum, anchor));
                    return self.apply(Operation::Fused(terms.minus()), &terms.operands);
                }
                self.apply(Operation::Operator(sum.op), &[&sum.left, &sum.right])
            }
            Expr::Index(index) => self.load(index, None),
            Expr::Cast(cast) if spelled(&cast.ty) == number && self.is_count(&cast.expr) => {
                Ok(Term::Apply(Operation::Cast, vec![self.count(&cast.expr)?]))
            }
            Expr::MethodCall(it) if is_arithmetic(&it.method) || it.method == "value" => {
                self.method(it)
            }
            Expr::Call(call) => self.call(expr, call),
            path @ Expr::Path(_) if is_of_pack(path) => {
                self.tree.named.push((self.survey.serial(path), quote!(#path)));
                let text = holder(self.survey.serial(path)).into_token_stream();
                Ok(Term::Number(place(self.survey, &mut self.tree.numbers, path, text)))
            }
            other => match (self.local(other), self.outer(other)) {
                (Some((id, Local::Number(_))), _) => Ok(Term::Local(id)),
                (_, text) => {
                    Ok(Term::Number(place(self.survey, &mut self.tree.numbers, other, text?)))
                }
            },
        }
    }

    fn call(&mut self, expr: &Expr, call: &syn::ExprCall) -> Outcome {
        let Some(Fact::Call(Call::Named(path, at, name))) = self.facts.within(expr).last() else {
            return unfit(call);
        };
        let holder = holder(*at);
        self.tree.named.push((*at, path.clone()));
        self.tree.tests.push(quote!(::pilaster::__private::is_ours(&#holder, #name)));
        match Vec::from_iter(&call.args)[..] {
            [value] => self.value(value),
            [mask, yes, no] => {
                let operands = vec![self.mask(mask)?, self.value(yes)?, self.value(no)?];
                Ok(Term::Apply(Operation::Select, operands))
            }
            _ => unfit(call),
        }
    }

    fn mask(&mut self, expr: &Expr) -> Outcome {
        match bare(expr) {
            Expr::Binary(both) if matches!(both.op, BinOp::BitAnd(_) | BinOp::BitOr(_)) => {
                let sides = vec![self.mask(&both.left)?, self.mask(&both.right)?];
                Ok(Term::Apply(Operation::Operator(both.op), sides))
            }
            Expr::Unary(syn::ExprUnary { op: op @ UnOp::Not(_), expr, .. }) => {
                Ok(Term::Apply(Operation::Unary(*op), vec![self.mask(expr)?]))
            }
            Expr::MethodCall(it)
                if is_among(&it.method, COMPARISONS) && self.is_pack(&it.receiver) =>
            {
                self.method(it)
            }
            _ => unfit(expr),
        }
    }
}
