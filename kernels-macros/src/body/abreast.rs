//! A recurrence over layers, translated for eight columns side by side.
//!
//! Only plain arithmetic is translated, and wholly into the runtime's own types, so the translation
//! compiles whatever the body's types are. The runtime then looks at those, and falls back on the
//! text as written if any is not what was assumed.

use super::hidden;
use super::products::MulAdd;
use super::survey::{Id, Kind, Survey, sole};
use super::values::{assignment, is_comparison, is_layers_call};
use crate::ast::spelled;
use crate::names::{bare, callee, fact, is_capitalised};
use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote};
use std::collections::BTreeMap;
use syn::{BinOp, Expr, ExprBinary, Lit, Pat, Stmt, UnOp};

/// The translation, or what stands in its way.
pub(super) type Outcome<V = TokenStream> = Result<V, String>;

/// The most strips, numbers or counts that the runtime has room for.
const MOST: usize = 16;
/// How far it lets `k` be moved.
const REACH: isize = 2;

/// One column of one field, as the recurrence uses it.
#[derive(Clone)]
pub(super) struct Strip {
    /// What lends it.
    pub loan: TokenStream,
    pub param: Id,
    pub changes: bool,
    /// The count of values that it assigns before it reads any, and the statement that does so.
    pub fills: Option<(usize, usize)>,
    pub at_lid: bool,
}

/// What a variable of the recurrence holds.
#[derive(Clone, Copy, PartialEq)]
enum Local {
    /// The `k` of a loop over layers, and whether that may take in the lid.
    Layer(bool),
    Count,
    /// Whether it is surely a pack in the text as written.
    Number(bool),
}

/// The translation of some statements, so far.
#[derive(Clone)]
pub(super) struct Recurrence<'s> {
    survey: &'s Survey<'s>,
    /// The type of its numbers.
    pub number: TokenStream,
    pub strips: Vec<Strip>,
    /// The values that come from outside, and whether they are assigned.
    pub numbers: Vec<(TokenStream, bool)>,
    pub counts: Vec<TokenStream>,
    pub statements: Vec<TokenStream>,
    /// The sums that are fused, each with the place of an operand that is surely a pack.
    pub fused: Vec<(*const ExprBinary, usize)>,
    /// The conditions on functions' names, and on the parts of views.
    pub tests: Vec<TokenStream>,
    locals: BTreeMap<Id, Local>,
    /// The count of a loop whose body is being read, if that runs for each layer from the ground.
    whole: Option<usize>,
}

pub(super) fn named(prefix: &str, number: usize) -> Ident {
    hidden(&format!("_{prefix}{number}"))
}

fn unfit<V>(expr: &impl ToTokens) -> Outcome<V> {
    let text: String =
        expr.to_token_stream().to_string().replace(' ', "").chars().take(40).collect();
    Err(format!("`{text}` is more than arithmetic on the column's values"))
}

/// The place of a text in a list, which gains it if it is new.
fn place<V>(list: &mut Vec<V>, text: impl Fn(&V) -> &TokenStream, new: V) -> Outcome<usize> {
    let wanted = text(&new).to_string();
    let index = list.iter().position(|it| text(it).to_string() == wanted).unwrap_or(list.len());
    if index == list.len() {
        list.push(new);
    }
    if index < MOST { Ok(index) } else { Err(format!("it has more than {MOST} operands")) }
}

impl<'s> Recurrence<'s> {
    pub fn new(survey: &'s Survey<'s>, number: TokenStream) -> Self {
        let (strips, numbers, counts, statements, fused, tests, locals) = Default::default();
        Self {
            survey,
            number,
            strips,
            numbers,
            counts,
            statements,
            fused,
            tests,
            locals,
            whole: None,
        }
    }

    /// Takes in one more of the body's own statements.
    pub fn extend(&mut self, statement: &Stmt) -> Outcome<()> {
        let code = self.statement(statement, true)?;
        self.statements.push(code);
        Ok(())
    }

    fn local(&self, expr: &Expr) -> Option<(Ident, Local)> {
        let id = self.survey.id(expr)?;
        Some((named("local", id), *self.locals.get(&id)?))
    }

    fn declare(&mut self, pat: &Pat, local: Local) -> Outcome<Ident> {
        match sole(pat).and_then(|(name, _)| self.survey.declared(name)) {
            Some(id) => {
                self.locals.insert(id, local);
                Ok(named("local", id))
            }
            None if matches!(pat, Pat::Wild(_)) => Ok(hidden("_unused")),
            None => unfit(pat),
        }
    }

    fn block(&mut self, block: &syn::Block, whole: Option<usize>) -> Outcome {
        let outer = std::mem::replace(&mut self.whole, whole);
        let code: Outcome = block.stmts.iter().map(|it| self.statement(it, false)).collect();
        self.whole = outer;
        code.map(|code| quote!({ #code }))
    }

    fn statement(&mut self, statement: &Stmt, outermost: bool) -> Outcome {
        match statement {
            // An attribute could remove it.
            _ if statement.to_token_stream().to_string().contains("# [") => unfit(statement),
            Stmt::Local(syn::Local { pat, init: Some(init), .. }) if init.diverge.is_none() => {
                self.binding(pat, &init.expr)
            }
            Stmt::Expr(Expr::ForLoop(each), _) if each.label.is_none() => {
                let (list, local, whole) = self.list(&each.expr)?;
                let k = self.declare(&each.pat, local)?;
                let body = self.block(&each.body, whole.filter(|_| outermost))?;
                Ok(quote!(for #k in #list #body))
            }
            Stmt::Expr(expr @ (Expr::If(_) | Expr::Block(_)), _) => self.branches(expr),
            Stmt::Expr(expr, _) => match assignment(expr) {
                Some((target, operator, source)) => self.assign(target, operator, source),
                None => unfit(expr),
            },
            _ => unfit(statement),
        }
    }

    fn binding(&mut self, pat: &Pat, value: &Expr) -> Outcome {
        match (pat, bare(value)) {
            (Pat::Tuple(names), Expr::Tuple(values)) if names.elems.len() == values.elems.len() => {
                names
                    .elems
                    .iter()
                    .zip(&values.elems)
                    .map(|(pat, value)| self.binding(pat, value))
                    .collect()
            }
            (Pat::Slice(names), Expr::Index(row)) => (names.elems.iter().enumerate())
                .map(|(entry, pat)| {
                    let code = self.load(row, Some(entry))?;
                    let name = self.declare(pat, Local::Number(self.is_pack(value)))?;
                    Ok(quote!(let mut #name = #code;))
                })
                .collect(),
            _ => {
                let (name, ty) = sole(pat).ok_or_else(|| unfit::<()>(pat).unwrap_err())?;
                let ty = ty.map(spelled);
                let (code, local) = match ty.as_deref() {
                    // A name for `k - 1` is no number: below the ground it reads zero.
                    _ if self.survey.layer(value).is_some() => return unfit(value),
                    None | Some("usize") if self.is_count(value) => {
                        (self.count(value)?, Local::Count)
                    }
                    Some(ty) if *ty != self.number.to_string() => return unfit(pat),
                    _ => {
                        let is_pack =
                            ty.is_none() && name.mutability.is_none() && self.is_pack(value);
                        (self.value(value)?, Local::Number(is_pack))
                    }
                };
                let name = self.declare(pat, local)?;
                Ok(quote!(let mut #name = #code;))
            }
        }
    }

    fn branches(&mut self, expr: &Expr) -> Outcome {
        match expr {
            Expr::If(branch) => {
                let (test, then) =
                    (self.test(&branch.cond)?, self.block(&branch.then_branch, None)?);
                let other =
                    branch.else_branch.as_ref().map(|it| self.branches(&it.1)).transpose()?;
                let other = other.into_iter();
                Ok(quote!(if #test #then #(else #other)*))
            }
            Expr::Block(inner) if inner.label.is_none() => self.block(&inner.block, None),
            _ => unfit(expr),
        }
    }

    /// What a loop runs over, what its variable is, and its count if it has every one below that.
    fn list(&mut self, list: &Expr) -> Outcome<(TokenStream, Local, Option<usize>)> {
        match bare(list) {
            Expr::MethodCall(call)
                if is_layers_call(list) && self.survey.is_column(&call.receiver) =>
            {
                let (view, method) = (self.view(&call.receiver)?, &call.method);
                let count = self
                    .outer_count(quote!(::core::iter::ExactSizeIterator::len(&#view.#method())))?;
                let (name, panel, lid) =
                    (named("count", count), named("panel", 0), method != "layers");
                Ok((quote!(#panel.rungs::<#lid>(#name)?), Local::Layer(lid), Some(count)))
            }
            Expr::MethodCall(call) => {
                let ((inner, local, whole), method) = (self.list(&call.receiver)?, &call.method);
                match (method.to_string().as_str(), call.args.first()) {
                    ("rev", None) => Ok((quote!(#inner.rev()), local, whole)),
                    ("skip" | "take", Some(count)) => {
                        let count = self.count(count)?;
                        Ok((quote!(#inner.#method(#count)), local, None))
                    }
                    _ => unfit(list),
                }
            }
            Expr::Range(syn::ExprRange { start: Some(start), limits, end: Some(end), .. }) => {
                let (start, end) = (self.count(start)?, self.count(end)?);
                Ok((quote!((#start #limits #end)), Local::Count, None))
            }
            _ => unfit(list),
        }
    }

    fn assign(&mut self, target: &Expr, operator: Option<&BinOp>, source: &Expr) -> Outcome {
        let operator = match operator {
            None => None,
            Some(BinOp::AddAssign(_)) => Some(quote!(+)),
            Some(BinOp::SubAssign(_)) => Some(quote!(-)),
            Some(BinOp::MulAssign(_)) => Some(quote!(*)),
            Some(BinOp::DivAssign(_)) => Some(quote!(/)),
            Some(other) => return unfit(other),
        };
        let mut value = self.value(source)?;
        if let Some(operator) = &operator {
            let old = self.value(target)?;
            value = quote!(#old #operator #value);
        }
        match bare(target) {
            Expr::Index(index) => {
                let known = self.strips.len();
                let strip = self.strip(&index.expr, None)?;
                let (panel, shift) = (named("panel", strip), self.shift(&index.index)?);
                if strip == known && shift.as_ref().is_some_and(|it| it.1 == 0) {
                    self.strips[strip].fills =
                        self.whole.map(|count| (count, self.statements.len()));
                }
                self.strips[strip].changes = true;
                let new = hidden("new");
                Ok(match shift {
                    Some((k, by, _)) => {
                        quote!(let #new = #value; #panel.set::<{ #by }, _>(#k, #new);)
                    }
                    None => {
                        let index = self.count(&index.index)?;
                        quote!(let #new = #value; #panel.put(#index, #new)?;)
                    }
                })
            }
            _ => match (self.local(target), self.survey.id(target)) {
                (Some((name, Local::Number(_))), _) => Ok(quote!(#name = #value;)),
                (None, Some(id)) if id >= self.survey.kernel.params.len() => {
                    let slot = self.outer_number(target)?;
                    self.numbers[slot].1 = true;
                    let name = named("number", slot);
                    Ok(quote!(#name = #value;))
                }
                _ => unfit(target),
            },
        }
    }

    /// A part of an argument that is the same in every layer, as the rewritten body would reach it.
    /// It is looked up at the start, so where the text may never come to it, that must not panic.
    fn view(&mut self, expr: &Expr) -> Outcome {
        let is_fixed = |index: &Expr| {
            matches!(bare(index), Expr::Lit(_) | Expr::Path(_)) && self.local(index).is_none()
        };
        let is_reached = self.whole.is_some();
        match bare(expr) {
            Expr::Index(index) if is_fixed(&index.index) => {
                let (base, index) = (self.view(&index.expr)?, &index.index);
                let typed = matches!(bare(index), Expr::Lit(_)).then(|| quote!(as usize));
                if !is_reached {
                    self.tests
                        .push(quote!(::pilaster::__private::Probe(&#base).has(&(#index #typed))));
                }
                Ok(quote!(::pilaster::dsl::At::at(&#base, #index)))
            }
            Expr::MethodCall(syn::ExprMethodCall { receiver, method, args, .. })
                if self.survey.access(expr).is_some()
                    && args.iter().all(|it| is_reached && is_fixed(it)) =>
            {
                let base = self.view(receiver)?;
                Ok(quote!(#base.#method(#args)))
            }
            Expr::Field(syn::ExprField { base, member, .. }) => {
                let base = self.view(base)?;
                Ok(quote!(#base.#member))
            }
            Expr::Path(path) if self.local(expr).is_none() => Ok(quote!(#path)),
            _ => unfit(expr),
        }
    }

    fn strip(&mut self, view: &Expr, entry: Option<usize>) -> Outcome<usize> {
        let Some(access) = self.survey.access(view).filter(|it| !it.param.is_plain_value()) else {
            return Err(format!("`{}` is no field, profile or `Scratch`", view.to_token_stream()));
        };
        let (view, param) = (self.view(view)?, access.id);
        let entry = entry.map_or(quote!(None), |entry| quote!(Some(#entry)));
        let loan =
            quote!(::pilaster::__private::Probe(&#view).loan(::core::option::Option::#entry));
        let new = Strip { loan, param, changes: false, fills: None, at_lid: false };
        place(&mut self.strips, |it| &it.loan, new)
    }

    /// If the index is a loop's `k`, moved or not: that, by how much, and whether it may be the lid.
    fn shift(&self, index: &Expr) -> Outcome<Option<(Ident, isize, bool)>> {
        if let Some((k, Local::Layer(at_lid))) = self.local(index) {
            return Ok(Some((k, 0, at_lid)));
        } else if self.survey.layer(index).is_none() {
            return Ok(None);
        } else if let Expr::Binary(sum) = bare(index)
            && let Some((k, Local::Layer(_))) = self.local(&sum.left)
            && let Expr::Lit(syn::ExprLit { lit: Lit::Int(steps), .. }) = bare(&sum.right)
            && let Ok(steps @ 0..=REACH) = steps.base10_parse()
        {
            return Ok(Some((
                k,
                if matches!(sum.op, BinOp::Sub(_)) { -steps } else { steps },
                false,
            )));
        }
        Err(format!("it reaches further than `k ± {REACH}`"))
    }

    fn load(&mut self, index: &syn::ExprIndex, entry: Option<usize>) -> Outcome {
        let (strip, statement) = (self.strip(&index.expr, entry)?, self.statements.len());
        let (panel, shift) = (named("panel", strip), self.shift(&index.index)?);
        self.strips[strip].fills.take_if(|fills| fills.1 == statement);
        match shift {
            Some((k, by, at_lid)) => {
                self.strips[strip].at_lid |= at_lid;
                Ok(quote!(#panel.get::<{ #by }, _>(#k)))
            }
            None => self.count(&index.index).map(|index| quote!(#panel.at(#index)?)),
        }
    }

    /// A variable, a constant or a member of one, which no statement here can change but by its name.
    fn outer(&self, expr: &Expr) -> Outcome {
        match bare(expr) {
            Expr::Field(field) => {
                let (base, member) = (self.outer(&field.base)?, &field.member);
                Ok(quote!(#base.#member))
            }
            Expr::Path(path) if path.qself.is_none() && self.local(expr).is_none() => {
                let mut owners = path.path.segments.iter().rev().skip(1).map(|it| &it.ident);
                // A trait's constant would need its type inferred.
                let is_known =
                    owners.all(|it| !is_capitalised(it) || *it == self.number.to_string());
                let is_set = self.survey.variable(expr).is_none_or(|it| it.deferred.is_none());
                if is_known && is_set { Ok(quote!(#path)) } else { unfit(expr) }
            }
            _ => unfit(expr),
        }
    }

    fn outer_number(&mut self, expr: &Expr) -> Outcome<usize> {
        let text = self.outer(expr)?;
        place(&mut self.numbers, |it| &it.0, (text, false))
    }

    fn outer_count(&mut self, text: TokenStream) -> Outcome<usize> {
        place(&mut self.counts, |it| it, text)
    }

    fn is_count(&self, expr: &Expr) -> bool {
        match bare(expr) {
            Expr::Lit(literal) => matches!(literal.lit, Lit::Int(_)),
            Expr::Binary(sum) => self.is_count(&sum.left) || self.is_count(&sum.right),
            Expr::MethodCall(call) => {
                ["layer_count", "count", "index"].iter().any(|it| call.method == it)
            }
            other => match self.local(other) {
                Some((_, local)) => !matches!(local, Local::Number(_)),
                None => self.survey.variable(other).is_some_and(|it| it.kind == Kind::Count),
            },
        }
    }

    /// A `usize`. Arithmetic that leaves its range gives up, as an index outside the column does.
    fn count(&mut self, expr: &Expr) -> Outcome {
        let text = match bare(expr) {
            Expr::Lit(syn::ExprLit { lit: Lit::Int(int), .. })
                if ["", "usize"].contains(&int.suffix()) =>
            {
                let value = int.base10_parse::<i32>().or_else(|_| unfit(expr))? as usize;
                return Ok(quote!(#value));
            }
            Expr::Binary(sum) => {
                let method = match sum.op {
                    BinOp::Add(_) => quote!(checked_add),
                    BinOp::Sub(_) => quote!(checked_sub),
                    BinOp::Mul(_) => quote!(checked_mul),
                    BinOp::Div(_) => quote!(checked_div),
                    BinOp::Rem(_) => quote!(checked_rem),
                    _ => return unfit(expr),
                };
                let (left, right) = (self.count(&sum.left)?, self.count(&sum.right)?);
                return Ok(quote!(usize::#method(#left, #right)?));
            }
            Expr::MethodCall(call)
                if call.method == "index" && self.survey.layer(&call.receiver).is_some() =>
            {
                return self.count(&call.receiver);
            }
            Expr::MethodCall(call)
                if self.is_count(expr)
                    && call.args.is_empty()
                    && self.survey.is_column(&call.receiver) =>
            {
                let (view, method) = (self.view(&call.receiver)?, &call.method);
                quote!(#view.#method())
            }
            other => match self.local(other) {
                Some((_, Local::Number(_))) => return unfit(expr),
                Some((name, Local::Layer(_))) => return Ok(quote!(#name.index())),
                Some((name, Local::Count)) => return Ok(quote!(#name)),
                None => self.outer(other)?,
            },
        };
        Ok(named("count", self.outer_count(text)?).into_token_stream())
    }

    /// A condition that all columns share.
    fn test(&mut self, expr: &Expr) -> Outcome {
        let Expr::Binary(ExprBinary { left, op, right, .. }) = bare(expr) else {
            return unfit(expr);
        };
        let (left, right) = match op {
            BinOp::And(_) | BinOp::Or(_) => (self.test(left)?, self.test(right)?),
            _ if is_comparison(op) && self.is_count(expr) => {
                (self.count(left)?, self.count(right)?)
            }
            _ => {
                return Err(
                    "its `if` is not on `k` or a number of layers; `select` would do".into()
                );
            }
        };
        Ok(quote!((#left #op #right)))
    }

    /// Whether it is surely a pack in the text as written, so has a pack's methods.
    fn is_pack(&self, expr: &Expr) -> bool {
        match bare(expr) {
            Expr::Index(index) => matches!(self.shift(&index.index), Ok(Some(_))),
            Expr::Binary(sum) => self.is_pack(&sum.left) || self.is_pack(&sum.right),
            Expr::Unary(negated) => self.is_pack(&negated.expr),
            Expr::MethodCall(call) => call.method != "value" && self.is_pack(&call.receiver),
            Expr::Call(call) => callee(call).is_some_and(|it| it == "select"),
            other => self.local(other).is_some_and(|it| it.1 == Local::Number(true)),
        }
    }

    /// A pack of eight columns' values.
    fn value(&mut self, expr: &Expr) -> Outcome {
        let number = self.number.clone();
        let pack = quote!(::pilaster::Pack::<#number>);
        let is_generic = self.survey.kernel.precision().is_some();
        match bare(expr) {
            Expr::Lit(syn::ExprLit { lit: Lit::Float(float), .. }) => match float.suffix() {
                "" if is_generic
                    && self
                        .survey
                        .kernel
                        .precision()
                        .is_some_and(|it| *it == number.to_string()) =>
                {
                    Ok(quote!(#pack::splat(<#number as ::pilaster::Number>::of(#float))))
                }
                "" if !is_generic => Ok(quote!(#pack::splat(#float))),
                suffix if suffix == number.to_string() => Ok(quote!(#pack::splat(#float))),
                _ => unfit(expr),
            },
            Expr::Unary(syn::ExprUnary { op: UnOp::Neg(_), expr, .. }) => {
                self.value(expr).map(|value| quote!((-#value)))
            }
            Expr::Binary(sum)
                if matches!(
                    sum.op,
                    BinOp::Add(_) | BinOp::Sub(_) | BinOp::Mul(_) | BinOp::Div(_)
                ) =>
            {
                if let Some(terms) = MulAdd::of(sum)
                    && let Some(anchor) = terms.operands.iter().position(|it| self.is_pack(it))
                {
                    self.fused.push((sum, anchor));
                    let ([a, b, c], minus) =
                        (terms.operands.map(|it| self.value(it)), terms.minus());
                    let (a, b, c) = (a?, b?, c?);
                    return Ok(quote!(::pilaster::__private::signed_mul_add(#a, #b, #c, #minus)));
                }
                let (left, op, right) = (self.value(&sum.left)?, &sum.op, self.value(&sum.right)?);
                Ok(quote!((#left #op #right)))
            }
            Expr::Index(index) => self.load(index, None),
            Expr::Cast(cast)
                if spelled(&cast.ty) == number.to_string() && self.is_count(&cast.expr) =>
            {
                self.count(&cast.expr).map(|count| quote!(#pack::splat(#count as #number)))
            }
            Expr::MethodCall(call) => self.method(call),
            Expr::Call(call) => self.call(call),
            Expr::Path(path) if spelled_path(path) == "Pack::ZERO" => Ok(quote!(#pack::ZERO)),
            other => match self.local(other) {
                Some((name, Local::Number(_))) => Ok(quote!(#name)),
                Some(_) => unfit(expr),
                None => Ok(named("number", self.outer_number(other)?).into_token_stream()),
            },
        }
    }

    fn method(&mut self, call: &syn::ExprMethodCall) -> Outcome {
        let (method, of_pack) = (&call.method, self.is_pack(&call.receiver));
        // A plain number's other functions are the C library's, with other bits.
        match (method.to_string().as_str(), call.args.len()) {
            ("value", 0) if of_pack => return self.value(&call.receiver),
            ("abs" | "sqrt" | "floor", 0) => {}
            ("powi", 1) if of_pack && matches!(call.args[0], Expr::Lit(_)) => {
                let (receiver, power) = (self.value(&call.receiver)?, &call.args[0]);
                return Ok(quote!(::pilaster::Pack::powi(#receiver, #power)));
            }
            ("powi" | "cast" | "look_up", _) => return unfit(call),
            (name, _) if of_pack && super::values::ARITHMETIC.contains(&name) => {}
            _ => return unfit(call),
        }
        let receiver = self.value(&call.receiver)?;
        let arguments = call.args.iter().map(|it| self.value(it)).collect::<Outcome<Vec<_>>>()?;
        Ok(quote!(::pilaster::Pack::#method(#receiver #(, #arguments)*)))
    }

    fn call(&mut self, call: &syn::ExprCall) -> Outcome {
        let (Expr::Path(path), arguments) = (&*call.func, Vec::from_iter(&call.args)) else {
            return unfit(call);
        };
        match arguments[..] {
            [value] if spelled_path(path) == "Pack::splat" => self.value(value),
            [mask, yes, no]
                if callee(call).is_some_and(|it| it == "select")
                    && self.survey.id(&call.func).is_none() =>
            {
                self.tests.push(fact(&path.path, quote!(SELECTS)));
                let (mask, yes, no) = (self.mask(mask)?, self.value(yes)?, self.value(no)?);
                Ok(quote!(::pilaster::select(#mask, #yes, #no)))
            }
            _ => unfit(call),
        }
    }

    fn mask(&mut self, expr: &Expr) -> Outcome {
        let compares = |name: &Ident| {
            ["lt", "le", "gt", "ge", "equals", "differs"].iter().any(|it| name == it)
        };
        match bare(expr) {
            Expr::Binary(both) if matches!(both.op, BinOp::BitAnd(_) | BinOp::BitOr(_)) => {
                let (left, op, right) = (self.mask(&both.left)?, &both.op, self.mask(&both.right)?);
                Ok(quote!((#left #op #right)))
            }
            Expr::MethodCall(call)
                if compares(&call.method)
                    && call.args.len() == 1
                    && self.is_pack(&call.receiver) =>
            {
                let (left, method, right) =
                    (self.value(&call.receiver)?, &call.method, self.value(&call.args[0])?);
                Ok(quote!(::pilaster::Pack::#method(#left, #right)))
            }
            _ => unfit(expr),
        }
    }
}

fn spelled_path(path: &syn::ExprPath) -> String {
    path.to_token_stream().to_string().replace(' ', "")
}
