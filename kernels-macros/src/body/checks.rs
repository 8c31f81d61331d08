//! The mistakes that a kernel's body can make, and the message for each.

use super::{LayerLoop, Rewriter};
use crate::ast::{Over, Param, Role};
use crate::names::{identifiers, name_of};
use proc_macro2::Ident;
use quote::ToTokens;
use syn::{BinOp, Expr};

impl Rewriter<'_> {
    pub(super) fn check_read(&mut self, culprit: &Expr, param: &Param) {
        let name = &param.name;
        match param.role {
            Role::Write => self.refuse(culprit, format!("`{name}` is declared `Write`, so its old values cannot be read: declare it `ReadWrite`")),
            Role::Inc => self.refuse(
                culprit,
                format!("`{name}` is declared `Inc`, so it can only be added to: write `{name}[..] += ...`, or declare it `ReadInc` to read its old values"),
            ),
            _ => {}
        }
    }

    /// `operator` is `None` for plain assignment.
    pub(super) fn check_write(&mut self, target: &Expr, operator: Option<&BinOp>) {
        let mut bare = target;
        while let Expr::Unary(syn::ExprUnary { op: syn::UnOp::Deref(_), expr, .. }) = bare {
            bare = expr;
        }
        let Some(param) = self.root(bare) else { return };
        let (name, role) = (&param.name, param.role);
        let adds = matches!(operator, Some(BinOp::AddAssign(_) | BinOp::SubAssign(_)));
        let whole = self.param(target).is_some() && self.kernel.over != Over::Unknowns;
        let message = match role {
            Role::Sum if adds => return,
            Role::Sum => {
                format!("`{name}` is a sum over all columns: add to it with `{name} += ...`")
            }
            Role::Min | Role::Max => {
                format!("`{name}` is an extreme over all columns: write `{name}.include(...)`")
            }
            Role::Uniform => format!(
                "every column gets its own copy of `{name}`, so the change would be lost: for a global result declare it `Sum`, `Min` or `Max`"
            ),
            Role::Read => format!(
                "`{name}` is declared `Read`, so it cannot be changed: declare it `Write`, `ReadWrite` or `Inc`"
            ),
            role if !role.is_written() && role != Role::Scratch => format!(
                "`{name}` is declared `{role:?}`, which is read-only: write the result to another field"
            ),
            _ if whole && param.is_plain_value() => {
                format!("assign to this column's value with a star: `*{name} = ...`")
            }
            _ if whole => format!(
                "assign to `{name}` layer by layer: `for k in {name}.layers() {{ {name}[k] = ... }}`"
            ),
            Role::Inc | Role::ReadInc if !adds => format!(
                "`{name}` is declared `{role:?}`, so it can only be added to: write `+=` or `-=`"
            ),
            Role::Write if operator.is_some() && !param.is_plain_value() => {
                format!(
                    "`{name}` is declared `Write`, so it has no old value to update: write `=`, or declare it `Inc` or `ReadWrite`"
                )
            }
            _ if matches!(target, Expr::Index(index) if self.is_shifted(&index.index)) => {
                format!(
                    "this loop does many layers at once, so it can only write `{name}[k]`: shift the right-hand side instead"
                )
            }
            _ => {
                return self
                    .layer_loop
                    .iter_mut()
                    .for_each(|layers| layers.written.push(name.clone()));
            }
        };
        self.refuse(target, message);
    }

    /// Refuses to add a value of each layer to a single number.
    pub(super) fn check_running_total(&mut self, target: &Expr, value: &Expr) {
        let (Some(name), Some(layers)) = (name_of(target), &self.layer_loop) else { return };
        if self.numbers.contains(name)
            && identifiers(value.to_token_stream()).contains(&layers.index)
        {
            self.refuse(target, format!(
                "`{name}` is one number, but this loop does many layers at once: start it as `Pack::splat(0.0)` inside the loop, or for a total over the column write `for k in 0..x.layer_count()`"
            ));
        }
    }

    /// Refuses an `if` on a value that differs from layer to layer.
    pub(super) fn check_condition(&mut self, condition: &Expr) {
        let Some(LayerLoop { index, .. }) = &self.layer_loop else { return };
        let is_field = |name: &Ident| {
            !self.locals.contains(name)
                && self.kernel.params.iter().any(|p| p.name == *name && p.role.is_field())
        };
        let varies = |name: &Ident| {
            if self.kernel.over == Over::Unknowns { is_field(name) } else { name == index }
        };
        if identifiers(condition.to_token_stream()).iter().any(varies) {
            self.refuse(condition, "many layers are done at once here, so `if` cannot choose for each: write `select(a.gt(b), yes, no)`, like Fortran's `merge`");
        }
    }
}
