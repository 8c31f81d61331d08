//! The mistakes that a kernel's body can make, and the message for each.

use super::survey::{Id, Survey};
use super::values::assignment;
use crate::ast::{Over, Param, Role};
use crate::names::{bare, name_of};
use quote::ToTokens;
use syn::visit::{self, Visit};
use syn::{BinOp, Error, Expr};

pub(super) fn check(survey: &Survey, block: &syn::Block) -> syn::Result<()> {
    let mut checks = Checks { survey, written: Vec::new(), closures: 0, error: None };
    checks.visit_block(block);
    checks.error.map_or(Ok(()), Err)
}

struct Checks<'s> {
    survey: &'s Survey<'s>,
    /// The single-layer outputs that the call may have given a value by now.
    written: Vec<Id>,
    closures: usize,
    error: Option<Error>,
}

impl<'s> Checks<'s> {
    fn refuse(&mut self, culprit: impl ToTokens, message: impl std::fmt::Display) {
        self.error.get_or_insert_with(|| Error::new_spanned(culprit, message));
    }

    /// The parameter that a place lies in.
    fn owner(&self, place: &Expr) -> Option<(Id, &'s Param)> {
        let id = self.survey.access(place).map(|access| access.id).or(self.survey.root(place))?;
        Some((id, self.survey.kernel.params.get(id)?))
    }

    /// Whether a place is, or lies in, the value of a single-layer field.
    fn is_single_value(&self, place: &Expr, param: &Param) -> bool {
        self.survey.kernel.over != Over::Unknowns
            && name_of(place).is_none()
            && (param.is_single_layer() || matches!(bare(place), Expr::Unary(_)))
    }

    fn read(&mut self, place: &Expr) {
        let Some((id, param)) = self.owner(place) else { return };
        let is_value = match self.survey.access(place) {
            _ if self.is_single_value(place, param) => !self.written.contains(&id),
            Some(access) => access.indices.last().is_some_and(|last| {
                let is_columnar = ["W3", "Wtheta", "W2V", "TraceV"].contains(&&*param.space_name());
                let is_number = matches!(bare(last), Expr::Lit(_) | Expr::Binary(_));
                self.survey.layer(last).is_some()
                    || is_number && is_columnar && param.array.is_none()
            }),
            None => self.survey.kernel.over == Over::Unknowns && param.role == Role::Inc,
        };
        let name = &param.name;
        match param.role {
            Role::Write if is_value => self.refuse(place, format!(
                "`{name}` is declared `Write`, so it cannot be read: declare it as `{}`",
                param.redeclared(Role::ReadWrite)
            )),
            Role::Inc if is_value && self.survey.access(place).is_some() => self.refuse(place, format!(
                "`{name}` is declared `Inc`, so it can only be added to: write `{name}[..] += ...`, or declare it as `{}` to read its old values",
                param.redeclared(Role::ReadInc)
            )),
            Role::Inc if is_value => self.refuse(place, format!(
                "`{name}` is declared `Inc`, so it can only be added to: to read it too, declare it as `{}`",
                param.redeclared(Role::ReadWrite)
            )),
            _ => {}
        }
    }

    /// `operator` is `None` for plain assignment.
    fn write(&mut self, target: &Expr, operator: Option<&BinOp>) {
        let Some((id, param)) = self.owner(target) else { return };
        let (name, role) = (&param.name, param.role);
        let adds = matches!(operator, Some(BinOp::AddAssign(_) | BinOp::SubAssign(_)));
        let whole =
            self.survey.param(target).is_some() && self.survey.kernel.over != Over::Unknowns;
        let is_view = self.survey.access(target).is_some();
        let scales = matches!(operator, Some(BinOp::MulAssign(_) | BinOp::DivAssign(_)));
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
            role if !param.is_changed() => format!(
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
            Role::Write if operator.is_some() && (is_view || !self.written.contains(&id)) => {
                format!(
                    "`{name}` is declared `Write`, so it has no old value to update: write `=`, or declare it `Inc` or `ReadWrite`"
                )
            }
            _ if is_view && operator.is_some() && !adds && !scales => {
                "a field takes `=`, `+=`, `-=`, `*=` and `/=`".into()
            }
            _ => return self.written.extend((role == Role::Write).then_some(id)),
        };
        self.refuse(target, message);
    }

    /// Visits what a place computes on the way, but does not read it.
    fn place(&mut self, place: &Expr) {
        match bare(place) {
            Expr::Index(index) => {
                self.place(&index.expr);
                self.visit_expr(&index.index);
            }
            Expr::Field(field) => self.place(&field.base),
            Expr::Unary(deref) => self.place(&deref.expr),
            Expr::Path(_) => {}
            other => self.visit_expr(other),
        }
    }

    /// A place that is lent, so may be written by what gets it.
    fn lend(&mut self, place: &Expr) {
        match self.owner(place) {
            Some((id, param))
                if param.is_single_layer() && self.survey.kernel.over != Over::Unknowns =>
            {
                self.written.extend((param.role == Role::Write).then_some(id));
                self.place(place);
            }
            _ => self.visit_expr(place),
        }
    }
}

impl Visit<'_> for Checks<'_> {
    fn visit_expr(&mut self, expr: &Expr) {
        if let Some((target, operator, source)) = assignment(expr) {
            self.visit_expr(source);
            if let Expr::Tuple(syn::ExprTuple { elems, .. })
            | Expr::Array(syn::ExprArray { elems, .. }) = target
            {
                if elems.iter().any(|it| self.survey.access(it).is_some()) {
                    self.refuse(
                        target,
                        "assign to one field at a time: `let (a, b) = ...; y[k] = a; z[k] = b;`",
                    );
                }
                return elems.iter().for_each(|target| self.write(target, None));
            }
            self.write(target, operator);
            return self.place(target);
        }
        match expr {
            Expr::Reference(loan) if loan.mutability.is_some() => {
                if self.survey.access(&loan.expr).is_some_and(|it| !it.indices.is_empty()) {
                    self.refuse(expr, "a field's value cannot be lent to be changed: write `let mut value = x[k];`, change that, and then `x[k] = value;`");
                }
                self.lend(&loan.expr);
            }
            Expr::MethodCall(call) => {
                call.args.iter().for_each(|argument| self.visit_expr(argument));
                self.lend(&call.receiver);
            }
            Expr::Path(_) if self.survey.kernel.over != Over::Unknowns => {
                let id = self.owner(expr).filter(|(_, param)| param.role == Role::Write);
                self.written.extend(id.map(|(id, _)| id));
            }
            Expr::Path(_) | Expr::Index(_) | Expr::Field(_) | Expr::Unary(_)
                if self.owner(expr).is_some() =>
            {
                self.read(expr);
                self.place(expr);
            }
            Expr::Closure(_) => {
                self.closures += 1;
                visit::visit_expr(self, expr);
                self.closures -= 1;
            }
            Expr::Return(_) if self.survey.kernel.over == Over::Unknowns && self.closures == 0 => {
                self.refuse(expr, "a kernel over unknowns must run to its end: use `if` and `else`, or `select`, in place of `return`");
            }
            _ => visit::visit_expr(self, expr),
        }
    }

    fn visit_item(&mut self, _: &syn::Item) {}
}
