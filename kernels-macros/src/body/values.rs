//! What an expression is: a part of a view, a layer's index, or a value that differs by layer.

use super::survey::{Id, Kind, Survey};
use crate::ast::{Kernel, Param, Role, last_segment};
use crate::names::{bare, callee, contains, is_part};
use syn::{BinOp, Expr, Lit, Pat, UnOp};

/// Whether a value is a layer's. This decides what compiles, and never what a loop may do at once.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Varies {
    No,
    Maybe,
    /// It is a pack, or an array or a record of them.
    Surely,
}

/// The methods of numbers and packs that give another.
pub(super) const ARITHMETIC: [&str; 35] = [
    "abs", "sqrt", "exp", "ln", "sin", "cos", "tanh", "floor", "powf", "copysign", "max", "min",
    "cast", "powi", "recip", "clamp", "ceil", "round", "trunc", "exp_m1", "ln_1p", "log2", "log10",
    "cbrt", "hypot", "tan", "asin", "acos", "atan", "atan2", "sinh", "cosh", "erf", "gamma",
    "look_up",
];

/// `x[..][..]`, where `x` is a parameter that the kernel sees as a view.
pub(super) struct Access<'e, 'a> {
    pub id: Id,
    pub param: &'a Param,
    /// The variable at its start: the parameter, or a name for some part of it.
    pub root: Id,
    /// The members on the way, in a group.
    pub path: Vec<String>,
    pub indices: Vec<&'e Expr>,
    /// The arguments of the methods on the way.
    pub arguments: Vec<&'e Expr>,
}

impl Access<'_, '_> {
    /// The parameter and the member, as far as that is known.
    pub fn key(&self) -> (Id, Vec<String>) {
        (self.id, if self.root == self.id { self.path.clone() } else { Vec::new() })
    }
}

/// `target = source` or `target operator source`.
pub(super) fn assignment(expr: &Expr) -> Option<(&Expr, Option<&BinOp>, &Expr)> {
    use BinOp::*;
    match expr {
        Expr::Assign(assign) => Some((&assign.left, None, &assign.right)),
        Expr::Binary(update) => matches!(
            update.op,
            AddAssign(_)
                | SubAssign(_)
                | MulAssign(_)
                | DivAssign(_)
                | RemAssign(_)
                | BitXorAssign(_)
                | BitAndAssign(_)
                | BitOrAssign(_)
                | ShlAssign(_)
                | ShrAssign(_)
        )
        .then_some((&*update.left, Some(&update.op), &*update.right)),
        _ => None,
    }
}

pub(super) fn is_comparison(operator: &BinOp) -> bool {
    use BinOp::*;
    matches!(operator, Eq(_) | Ne(_) | Lt(_) | Le(_) | Gt(_) | Ge(_))
}

/// `x.layers()`, `x.levels()` or `x.extent()`, whatever `x` is.
pub(super) fn is_layers_call(expr: &Expr) -> bool {
    matches!(bare(expr), Expr::MethodCall(call)
        if call.args.is_empty() && ["layers", "levels", "extent"].iter().any(|it| call.method == it))
}

/// The part of a loop's pattern that gets the layer, where adapters have kept it.
pub(super) fn layer_pattern<'p>(list: &Expr, pat: &'p Pat) -> Option<&'p Pat> {
    let Expr::MethodCall(call) = bare(list) else { return None };
    let member = |at: usize| if let Pat::Tuple(pair) = pat { pair.elems.get(at) } else { None };
    match call.method.to_string().as_str() {
        _ if is_layers_call(list) => Some(pat),
        "enumerate" => layer_pattern(&call.receiver, member(1)?),
        "zip" => layer_pattern(&call.receiver, member(0)?)
            .or_else(|| layer_pattern(call.args.first()?, member(1)?)),
        "skip" | "take" | "rev" | "step_by" | "filter" | "take_while" | "skip_while" | "chain"
        | "into_iter" => layer_pattern(&call.receiver, pat),
        _ => None,
    }
}

/// `name`, in the pattern `Some(name)`.
pub(super) fn unwrapped(pat: &Pat) -> Option<&Pat> {
    let Pat::TupleStruct(some) = pat else { return None };
    some.elems.first().filter(|_| some.path.is_ident("Some") && some.elems.len() == 1)
}

pub(super) fn is_float_literal(expr: &Expr) -> bool {
    match bare(expr) {
        Expr::Lit(literal) => matches!(literal.lit, Lit::Float(_)),
        Expr::Unary(negated) => is_float_literal(&negated.expr),
        Expr::Path(path) => {
            path.path.segments.len() == 2
                && path.path.segments[1].ident == "ZERO"
                && path.path.segments[0].ident.to_string().len() <= 3
        }
        _ => false,
    }
}

/// `f32`, `f64` or the kernel's precision.
pub(super) fn is_number_type(kernel: &Kernel, ty: &syn::Type) -> bool {
    last_segment(ty).is_some_and(|it| {
        it.ident == "f32" || it.ident == "f64" || Some(&it.ident) == kernel.precision()
    })
}

/// Whether it is `Pack::something`.
pub(super) fn is_of_pack(expr: &Expr) -> bool {
    match bare(expr) {
        Expr::Path(path) => is_item_of(&path.path, ["Pack", "Packed"]),
        Expr::Call(call) => is_of_pack(&call.func),
        _ => false,
    }
}

/// Whether the path names an item of one of these types.
fn is_item_of(path: &syn::Path, types: [&str; 2]) -> bool {
    path.segments.iter().rev().nth(1).is_some_and(|owner| types.iter().any(|it| owner.ident == it))
}

impl<'a> Survey<'a> {
    /// The variable that a place lies in.
    pub fn root(&self, expr: &Expr) -> Option<Id> {
        match bare(expr) {
            Expr::Index(index) => self.root(&index.expr),
            Expr::Field(field) => self.root(&field.base),
            Expr::Unary(syn::ExprUnary { op: UnOp::Deref(_), expr, .. }) => self.root(expr),
            other => self.id(other),
        }
    }

    /// The parameter that a variable is a view of.
    pub fn view_of(&self, id: Id) -> Option<Id> {
        if let Kind::View(param) = self.variables[id].kind { Some(param) } else { None }
    }

    pub fn access<'e>(&self, expr: &'e Expr) -> Option<Access<'e, 'a>> {
        match bare(expr) {
            Expr::Index(index) => {
                let mut access = self.access(&index.expr)?;
                access.indices.push(&index.index);
                Some(access)
            }
            Expr::MethodCall(call)
                if [
                    "centre", "values", "stored", "earlier", "later", "aligned", "unwrap", "expect",
                ]
                .iter()
                .any(|it| call.method == it) =>
            {
                let mut access =
                    self.access(&call.receiver).filter(|it| !it.param.is_single_layer())?;
                access.arguments.extend(&call.args);
                Some(access)
            }
            Expr::Field(syn::ExprField { base, member: syn::Member::Named(name), .. }) => {
                let mut access = self
                    .access(base)
                    .filter(|it| it.param.may_be_group && it.indices.is_empty())?;
                access.path.push(syn::ext::IdentExt::unraw(name).to_string());
                Some(access)
            }
            other => {
                let root = self.id(other)?;
                let id = self.view_of(root)?;
                let (path, indices, arguments) = Default::default();
                Some(Access { id, param: &self.kernel.params[id], root, path, indices, arguments })
            }
        }
    }

    /// If it is a layer's index: the loop's own, or `None` for one that is made from it.
    pub fn layer(&self, expr: &Expr) -> Option<Option<Id>> {
        match bare(expr) {
            Expr::Binary(sum) if matches!(sum.op, BinOp::Add(_) | BinOp::Sub(_)) => {
                self.layer(&sum.left).map(|_| None)
            }
            other => match self.variable(other)?.kind {
                Kind::Layer(index) => Some(index),
                _ => None,
            },
        }
    }

    /// Whether it surely names a face, a bank or an unknown, and so no layer.
    pub fn is_part(&self, expr: &Expr) -> bool {
        match bare(expr) {
            Expr::Index(index) => self.is_parts(&index.expr),
            Expr::Call(call) => callee(call).is_some_and(|name| name == "Dof"),
            Expr::Tuple(parts) => parts.elems.first().is_some_and(|first| self.is_part(first)),
            Expr::MethodCall(call) => call.method == "opposite" && self.is_part(&call.receiver),
            Expr::Path(path) => match self.variable(expr) {
                Some(variable) => variable.kind == Kind::Part,
                None => path.path.segments.last().is_some_and(|last| is_part(&last.ident)),
            },
            _ => false,
        }
    }

    /// Whether it is a list of those.
    pub fn is_parts(&self, expr: &Expr) -> bool {
        match bare(expr) {
            Expr::MethodCall(call) => {
                call.method == "dofs" && self.access(&call.receiver).is_some()
            }
            Expr::Path(path) => is_item_of(&path.path, ["Face", "Bank"]),
            _ => false,
        }
    }

    /// Whether it is a number of layers, give or take some.
    pub fn is_count(&self, expr: &Expr) -> bool {
        match bare(expr) {
            Expr::MethodCall(call) => {
                call.method == "layer_count" && self.is_column(&call.receiver)
            }
            Expr::Binary(sum) if matches!(sum.op, BinOp::Add(_) | BinOp::Sub(_)) => {
                self.is_count(&sum.left)
            }
            other => self.variable(other).is_some_and(|it| it.kind == Kind::Count),
        }
    }

    /// Whether it is `0..x.layer_count()`, or its like.
    pub fn counts_layers(&self, list: &Expr) -> bool {
        match bare(list) {
            Expr::Range(range) => {
                range.start.is_some() && range.end.as_ref().is_some_and(|end| self.is_count(end))
            }
            Expr::MethodCall(call) => call.method == "rev" && self.counts_layers(&call.receiver),
            _ => false,
        }
    }

    /// Whether it is such a loop's variable, give or take some.
    pub fn is_counter(&self, expr: &Expr) -> bool {
        match bare(expr) {
            Expr::Binary(sum) => {
                matches!(sum.op, BinOp::Add(_) | BinOp::Sub(_)) && self.is_counter(&sum.left)
            }
            other => self.variable(other).is_some_and(|it| it.kind == Kind::Counter),
        }
    }

    /// Whether it is surely something that has layers.
    pub fn is_column(&self, expr: &Expr) -> bool {
        self.access(expr).is_some()
            || self.param(expr).is_some_and(|it| matches!(it.role, Role::Column | Role::Edge))
    }

    /// Whether it is the layers or levels of a column.
    pub fn is_layers(&self, expr: &Expr) -> bool {
        let Expr::MethodCall(call) = bare(expr) else { return false };
        let holds_views =
            |id: Id| self.kernel.params.get(id).is_none() && self.variables[id].kind != Kind::Own;
        is_layers_call(expr)
            && (self.is_column(&call.receiver)
                || self.root(&call.receiver).is_some_and(holds_views))
    }

    /// What a variable is that starts as this.
    pub fn kind(&self, init: &Expr) -> Kind {
        if let Some(access) = self.access(init) {
            let is_value = access.indices.iter().any(|index| self.layer(index).is_some());
            return match (is_value, access.param.is_single_layer()) {
                (true, _) => Kind::Own,
                (_, true) => Kind::Other,
                _ => Kind::View(access.id),
            };
        }
        match self.layer(init) {
            Some(index) => Kind::Layer(index),
            None if self.holds_closure(init) => Kind::Closure,
            None if self.is_part(init) => Kind::Part,
            None if self.is_count(init) => Kind::Count,
            None if self.may_hold_view(init) => Kind::Other,
            None => Kind::Own,
        }
    }

    fn holds_closure(&self, init: &Expr) -> bool {
        match bare(init) {
            Expr::Closure(_) => true,
            Expr::Reference(loan) => self.holds_closure(&loan.expr),
            Expr::Tuple(syn::ExprTuple { elems, .. })
            | Expr::Array(syn::ExprArray { elems, .. }) => {
                elems.iter().any(|it| self.holds_closure(it))
            }
            Expr::Struct(members) => members.fields.iter().any(|it| self.holds_closure(&it.expr)),
            Expr::Block(_) => tails(bare(init)).into_iter().any(|it| self.holds_closure(it)),
            other => self.variable(other).is_some_and(|it| it.kind == Kind::Closure),
        }
    }

    /// Whether it is worked out from packs, and nothing in it turns one into a number.
    pub fn likely_pack(&self, expr: &Expr) -> bool {
        let takes_layer = |it: &Expr| matches!(it, Expr::Call(call) if call.args.iter().any(|k| self.layer(k).is_some()));
        let gives_number = |it: &Expr| match it {
            Expr::MethodCall(call) => call.method == "value" || call.method == "index",
            Expr::Binary(test) => is_comparison(&test.op),
            other => {
                matches!(other, Expr::Cast(_) | Expr::Index(_) if self.access(other).is_none())
            }
        };
        self.varies(expr) == Varies::Surely
            || contains(expr, |it| takes_layer(it) || self.varies(it) == Varies::Surely)
                && !contains(expr, gives_number)
    }

    fn may_hold_view(&self, init: &Expr) -> bool {
        let is_view = |id: Id| match self.variables[id].kind {
            Kind::View(_) | Kind::Closure => true,
            Kind::Other => {
                id >= self.kernel.params.len() || self.kernel.params[id].role != Role::Uniform
            }
            _ => false,
        };
        match bare(init) {
            Expr::Repeat(list) => self.may_hold_view(&list.expr),
            Expr::Macro(call) if call.mac.path.is_ident("vec") => {
                let first = call.mac.tokens.clone().into_iter().next();
                !matches!(first, Some(proc_macro2::TokenTree::Literal(_)))
                    && !first.is_some_and(|it| it.to_string().starts_with(char::is_uppercase))
            }
            other => contains(other, |it| {
                matches!(it, Expr::Macro(_)) || self.id(it).is_some_and(is_view)
            }),
        }
    }

    pub fn varies(&self, expr: &Expr) -> Varies {
        let any = |expr: &Expr| {
            let found = contains(expr, |it| {
                is_of_pack(it)
                    || self.is_layers(it)
                    || self.variable(it).is_some_and(|it| it.varies != Varies::No)
            });
            if found { Varies::Maybe } else { Varies::No }
        };
        let surely = match bare(expr) {
            other if is_of_pack(other) => true,
            Expr::Path(_) => return self.variable(expr).map_or(Varies::No, |it| it.varies),
            Expr::Unary(unary) => return self.varies(&unary.expr),
            Expr::Index(index) => match self.access(&index.expr) {
                Some(_) if self.layer(&index.index).is_some() => true,
                _ => {
                    self.layer(&index.index).is_none() && self.varies(&index.expr) == Varies::Surely
                }
            },
            Expr::Binary(sum) => {
                use BinOp::*;
                let (left, right) = (self.varies(&sum.left), self.varies(&sum.right));
                let is_arithmetic = matches!(sum.op, Add(_) | Sub(_) | Mul(_) | Div(_));
                return left.max(right).min(if is_arithmetic {
                    Varies::Surely
                } else {
                    Varies::Maybe
                });
            }
            Expr::Field(syn::ExprField { base, member: syn::Member::Named(_), .. }) => {
                self.varies(base) == Varies::Surely
            }
            Expr::Struct(record) if record.rest.is_none() && !record.fields.is_empty() => {
                record.fields.iter().all(|it| self.varies(&it.expr) == Varies::Surely)
            }
            Expr::Call(call) if callee(call).is_some_and(|name| name == "from") => {
                call.args.len() == 1 && self.varies(&call.args[0]) == Varies::Surely
            }
            Expr::Call(call) => {
                callee(call).is_some_and(|name| name == "select") && any(expr) != Varies::No
            }
            Expr::MethodCall(call) if call.method == "number" => {
                self.layer(&call.receiver).is_some()
            }
            Expr::MethodCall(call) => {
                (call.method == "map" || ARITHMETIC.iter().any(|it| call.method == it))
                    && self.varies(&call.receiver) == Varies::Surely
            }
            Expr::Array(list) => {
                !list.elems.is_empty()
                    && list.elems.iter().all(|it| self.varies(it) == Varies::Surely)
            }
            Expr::Repeat(list) => self.varies(&list.expr) == Varies::Surely,
            Expr::Block(_) | Expr::If(_) | Expr::Match(_) => {
                tails(bare(expr)).into_iter().any(|tail| self.varies(tail) == Varies::Surely)
            }
            _ => false,
        };
        if surely { Varies::Surely } else { any(expr) }
    }
}

/// The expressions that can give a block, an `if` or a `match` its value.
pub(super) fn tails(expr: &Expr) -> Vec<&Expr> {
    fn of_block(block: &syn::Block) -> Vec<&Expr> {
        match block.stmts.last() {
            Some(syn::Stmt::Expr(tail, None)) => tails(tail),
            _ => Vec::new(),
        }
    }
    match expr {
        Expr::Block(block) => of_block(&block.block),
        Expr::If(branch) => {
            let other = branch.else_branch.iter().flat_map(|(_, other)| tails(other));
            of_block(&branch.then_branch).into_iter().chain(other).collect()
        }
        Expr::Match(choice) => choice.arms.iter().flat_map(|arm| tails(&arm.body)).collect(),
        other => vec![other],
    }
}
