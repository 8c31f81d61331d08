//! What an expression is: a part of a view, a layer's index, or a value that differs by layer.

use super::survey::{Id, Kind, Survey};
use crate::ast::{Kernel, Param, Role, last_segment};
use crate::names::{bare, callee, contains, is_among};
use syn::{BinOp, Expr, Lit, Pat, UnOp};

/// Whether a value is a layer's. This decides what compiles, and never what a loop may do at once.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Varies {
    No,
    Maybe,
    /// It is a pack, or an array or a record of them.
    Surely,
}

/// The methods of numbers and packs that give another, with the same bits for both.
const EXACT: &str = "abs sqrt floor ceil round trunc recip copysign signum erf gamma clamp powi \
    cast mul_add";

/// Those for which a plain float has other bits, or another rule for NaNs. A body gets `Real`'s.
pub(super) const PORTABLE: &str = "max min exp ln sin cos tanh powf exp_m1 ln_1p log2 log10 cbrt hypot \
    tan asin acos atan atan2 sinh cosh";

/// The methods of packs that give a mask.
pub(super) const COMPARISONS: &str = "lt le gt ge equals differs";

/// The methods of views that give a view.
const NARROWING: &str = "centre values stored earlier later aligned unwrap expect";

/// Whether a method is of either of the first two kinds.
pub(super) fn is_arithmetic(method: &proc_macro2::Ident) -> bool {
    is_among(method, EXACT) || is_among(method, PORTABLE)
}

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
    /// The method that comes before any index, and the members before it.
    pub method: Option<(&'e proc_macro2::Ident, usize)>,
}

/// `target = source` or `target operator source`.
pub(super) fn assignment(expr: &Expr) -> Option<(&Expr, Option<&BinOp>, &Expr)> {
    let assigns = |op: &BinOp| !is_comparison(op) && quote::quote!(#op).to_string().ends_with('=');
    match expr {
        Expr::Assign(assign) => Some((&assign.left, None, &assign.right)),
        Expr::Binary(it) if assigns(&it.op) => Some((&it.left, Some(&it.op), &it.right)),
        _ => None,
    }
}

/// `+`, `-`, `*` or `/`
pub(super) fn is_operator(operator: &BinOp) -> bool {
    matches!(operator, BinOp::Add(_) | BinOp::Sub(_) | BinOp::Mul(_) | BinOp::Div(_))
}

pub(super) fn is_comparison(operator: &BinOp) -> bool {
    use BinOp::*;
    matches!(operator, Eq(_) | Ne(_) | Lt(_) | Le(_) | Gt(_) | Ge(_))
}

/// `x.layers()`, `x.levels()` or `x.extent()`, whatever `x` is.
pub(super) fn is_layers_call(expr: &Expr) -> bool {
    matches!(bare(expr), Expr::MethodCall(call)
        if call.args.is_empty() && is_among(&call.method, "layers levels extent"))
}

/// `Face::SIDES`, `Face::ALL` or `Bank::BOTH`. Their types show whether they are ours.
pub(super) fn is_named_list(expr: &Expr) -> bool {
    matches!(bare(expr), Expr::Path(path) if is_item_of(&path.path, "Face Bank"))
}

pub(super) fn is_primitive(ty: &syn::Type) -> bool {
    let names = "f32 f64 usize isize i32 i64 u32 u64 u8 i8 bool";
    last_segment(ty).is_some_and(|it| is_among(&it.ident, names))
}

pub(super) fn is_signed_type(ty: &syn::Type) -> bool {
    last_segment(ty).is_some_and(|it| is_among(&it.ident, "i32 i64 isize"))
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
        Expr::Path(path) => is_item_of(&path.path, "Pack Packed"),
        Expr::Call(call) => is_of_pack(&call.func),
        _ => false,
    }
}

/// Whether the path names an item of one of these types.
fn is_item_of(path: &syn::Path, types: &str) -> bool {
    path.segments.iter().rev().nth(1).is_some_and(|owner| is_among(&owner.ident, types))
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
            Expr::MethodCall(call) if is_among(&call.method, NARROWING) => {
                let mut access =
                    self.access(&call.receiver).filter(|it| !it.param.is_single_layer())?;
                access.arguments.extend(&call.args);
                let is_first = access.indices.is_empty();
                access.method =
                    access.method.or(is_first.then_some((&call.method, access.path.len())));
                Some(access)
            }
            Expr::Field(syn::ExprField { base, member: syn::Member::Named(name), .. }) => {
                let is_group = |it: &Access| it.param.may_be_group && it.indices.is_empty();
                let mut access = self.access(base).filter(is_group)?;
                access.path.push(syn::ext::IdentExt::unraw(name).to_string());
                Some(access)
            }
            other => {
                let root = self.id(other)?;
                let id = self.view_of(root)?;
                let (path, indices, arguments, method) = Default::default();
                let param = &self.kernel.params[id];
                Some(Access { id, param, root, path, indices, arguments, method })
            }
        }
    }

    /// If it is a layer's index: the loop's own, or `None` for one that is made from it.
    pub fn layer(&self, expr: &Expr) -> Option<Option<Id>> {
        match bare(expr) {
            Expr::Binary(sum) if matches!(sum.op, BinOp::Add(_) | BinOp::Sub(_)) => {
                self.layer(&sum.left).map(|_| None)
            }
            Expr::MethodCall(call) if is_among(&call.method, "clamp min max") => {
                self.layer(&call.receiver).map(|_| None)
            }
            other => match self.variable(other)?.kind {
                Kind::Layer(index) => Some(index),
                _ => None,
            },
        }
    }

    /// Whether it is like `Face::SIDES.map(|side| x[side].values())`.
    pub fn lists_views(&self, expr: &Expr) -> bool {
        let Expr::MethodCall(call) = bare(expr) else { return false };
        let Some(Expr::Closure(closure)) = call.args.first() else { return false };
        let is_values =
            matches!(bare(&closure.body), Expr::MethodCall(it) if it.method == "values");
        call.method == "map"
            && is_named_list(&call.receiver)
            && is_values
            && self.access(&closure.body).is_some()
    }

    /// If it is a loop's or a helper's own index, moved or not: that, and by how much if literals say.
    pub fn shift(&self, expr: &Expr) -> Option<(Id, Option<isize>)> {
        let Expr::Binary(sum) = bare(expr) else { return Some((self.layer(expr)??, Some(0))) };
        let (index, before) = self.layer(expr).and(self.shift(&sum.left))?;
        let steps = match bare(&sum.right) {
            Expr::Lit(syn::ExprLit { lit: Lit::Int(steps), .. }) => {
                steps.base10_parse::<i16>().ok()
            }
            _ => None,
        };
        let sign = if matches!(sum.op, BinOp::Sub(_)) { -1 } else { 1 };
        Some((index, before.zip(steps).map(|(before, steps)| before + sign * isize::from(steps))))
    }

    /// Whether it is a layer's index, moved by a number that differs from layer to layer.
    pub fn drifts(&self, expr: &Expr) -> bool {
        match bare(expr) {
            Expr::Binary(sum) => {
                self.layer(expr).is_some()
                    && (self.varies(&sum.right) != Varies::No || self.drifts(&sum.left))
            }
            other => self.variable(other).is_some_and(|it| it.drifts),
        }
    }

    /// Whether it is worked out from a signed integer, or is a range of such.
    pub fn is_signed(&self, expr: &Expr) -> bool {
        match bare(expr) {
            _ if self.layer(expr).is_some() => false,
            Expr::Cast(cast) => is_signed_type(&cast.ty),
            Expr::Unary(negated) => self.is_signed(&negated.expr),
            Expr::Binary(sum) if is_operator(&sum.op) || matches!(sum.op, BinOp::Rem(_)) => {
                self.is_signed(&sum.left) || self.is_signed(&sum.right)
            }
            Expr::Range(range) => range.start.iter().chain(&range.end).any(|it| self.is_signed(it)),
            Expr::MethodCall(call) => {
                is_among(&call.method, "clamp min max abs rem_euclid rev")
                    && self.is_signed(&call.receiver)
            }
            other => self.variable(other).is_some_and(|it| it.signed),
        }
    }

    /// Whether it is a parameter or an item, a member of one, or a reference to such.
    pub fn is_given(&self, expr: &Expr) -> bool {
        match bare(expr) {
            Expr::Reference(syn::ExprReference { expr, .. })
            | Expr::Field(syn::ExprField { base: expr, .. }) => self.is_given(expr),
            Expr::Path(path) => {
                self.variable(expr).map_or(path.path.get_ident().is_some(), |it| it.is_given)
            }
            _ => false,
        }
    }

    pub fn is_dofs(&self, expr: &Expr) -> bool {
        matches!(bare(expr), Expr::MethodCall(call) if call.method == "dofs" && self.access(&call.receiver).is_some())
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
        let is_pack = |it: &Expr| self.varies(it) == Varies::Surely;
        let surely = match bare(expr) {
            other if is_of_pack(other) => true,
            Expr::Path(_) => return self.variable(expr).map_or(Varies::No, |it| it.varies),
            Expr::Unary(unary) => return self.varies(&unary.expr),
            Expr::Index(it) if self.layer(&it.index).is_some() => self.access(&it.expr).is_some(),
            Expr::Index(index) => is_pack(&index.expr),
            Expr::Binary(sum) => {
                let most = if is_operator(&sum.op) { Varies::Surely } else { Varies::Maybe };
                return self.varies(&sum.left).max(self.varies(&sum.right)).min(most);
            }
            Expr::Field(syn::ExprField { base, member: syn::Member::Named(_), .. }) => {
                is_pack(base)
            }
            Expr::Struct(record) if record.rest.is_none() && !record.fields.is_empty() => {
                record.fields.iter().all(|it| is_pack(&it.expr))
            }
            Expr::Call(call) if callee(call).is_some_and(|name| name == "from") => {
                call.args.len() == 1 && is_pack(&call.args[0])
            }
            Expr::Call(call) => {
                callee(call).is_some_and(|name| name == "select") && any(expr) != Varies::No
            }
            Expr::MethodCall(call) if call.method == "number" => {
                self.layer(&call.receiver).is_some()
            }
            Expr::MethodCall(call) if call.method == "map" && is_named_list(&call.receiver) => {
                matches!(call.args.first(), Some(Expr::Closure(it)) if is_pack(&it.body))
            }
            Expr::MethodCall(call) => {
                (call.method == "map" || call.method == "look_up" || is_arithmetic(&call.method))
                    && is_pack(&call.receiver)
            }
            Expr::Array(list) => !list.elems.is_empty() && list.elems.iter().all(is_pack),
            Expr::Repeat(list) => is_pack(&list.expr),
            Expr::Block(_) | Expr::If(_) | Expr::Match(_) => {
                tails(bare(expr)).into_iter().any(is_pack)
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
