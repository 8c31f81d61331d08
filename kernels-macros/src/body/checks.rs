//! The mistakes that a kernel's body can make, and the message for each.

use super::facts::{Fact, Facts, How, Index, Use, Within};
use super::survey::Survey;
use crate::ast::{Over, Param, Role};
use syn::{BinOp, Error};

pub(super) fn check(survey: &Survey, facts: &Facts) -> syn::Result<()> {
    let (kernel, mut written) = (survey.kernel, Vec::new());
    for fact in &facts.all {
        let it = match fact {
            Fact::Use(it) if it.param() < kernel.params.len() => it,
            Fact::Jump("return", _) if kernel.over == Over::Unknowns => {
                let message = "a kernel over unknowns must run to its end: use `if` and `else`, or `select`, in place of `return`";
                let word = crate::names::identifiers(quote::ToTokens::to_token_stream(
                    &kernel.function.block,
                ));
                return Err(Error::new_spanned(word.iter().find(|it| *it == "return"), message));
            }
            _ => continue,
        };
        let (param, is_set) = (&kernel.params[it.param()], written.contains(&it.param()));
        let is_single = param.is_single_layer() && kernel.over != Over::Unknowns;
        // After any of these, a single-layer output may have a value.
        let may_set = match it.how {
            How::Assign(_) | How::Unpack | How::Hidden(_) => true,
            How::Lend | How::Method(_) if is_single => true,
            _ => it.within == Within::Whole && it.part.is_none() && kernel.over != Over::Unknowns,
        };
        let mistake = match &it.how {
            How::Unpack if it.exact_part().is_some() => Some("assign to one field at a time: `let (a, b) = ...; y[k] = a; z[k] = b;`".into()),
            How::Unpack => writing(kernel.over, it, param, None, is_set),
            How::Assign(operator) => writing(kernel.over, it, param, operator.as_ref(), is_set),
            How::Lend if it.exact_part().is_some_and(|part| !part.indices.is_empty()) => Some(
                "a field's value cannot be lent to be changed: write `let mut value = x[k];`, change that, and then `x[k] = value;`".into(),
            ),
            _ if may_set => None,
            _ => reading(kernel.over, it, param, is_set),
        };
        if let Some(message) = mistake {
            return Err(Error::new_spanned(&it.text, message));
        }
        written.extend((may_set && param.role == Role::Write).then_some(it.param()));
    }
    Ok(())
}

fn reading(over: Over, it: &Use, param: &Param, is_set: bool) -> Option<String> {
    let is_single = over != Over::Unknowns
        && it.within != Within::Whole
        && (param.is_single_layer() || it.within == Within::Star);
    let is_columnar = param.space().is_some_and(|it| it.is_columnar) && param.array.is_none();
    let is_value = match it.part.as_ref().map(|part| part.indices.last()) {
        _ if is_single => !is_set,
        Some(Some(Index::Own(_) | Index::Moved(..))) => true,
        Some(Some(Index::Literal | Index::Number)) => is_columnar,
        Some(_) => false,
        None => over == Over::Unknowns && param.role == Role::Inc,
    };
    let name = &param.name;
    Some(match param.role {
        Role::Write if is_value => format!(
            "`{name}` is declared `Write`, so it cannot be read: declare it as `{}`",
            param.redeclared(Role::ReadWrite)
        ),
        Role::Inc if is_value && it.exact_part().is_some() => format!(
            "`{name}` is declared `Inc`, so it can only be added to: write `{name}[..] += ...`, or declare it as `{}` to read its old values",
            param.redeclared(Role::ReadInc)
        ),
        Role::Inc if is_value => format!(
            "`{name}` is declared `Inc`, so it can only be added to: to read it too, declare it as `{}`",
            param.redeclared(Role::ReadWrite)
        ),
        _ => return None,
    })
}

/// `operator` is `None` for plain assignment.
fn writing(
    over: Over,
    it: &Use,
    param: &Param,
    operator: Option<&BinOp>,
    is_set: bool,
) -> Option<String> {
    let (name, role, adds, is_view) =
        (&param.name, param.role, it.how.adds(), it.exact_part().is_some());
    let is_bare =
        it.part.as_ref().is_none_or(|part| part.indices.is_empty() && part.path.is_empty());
    let whole = is_bare
        && it.within == Within::Whole
        && it.variable == it.param()
        && over != Over::Unknowns;
    let scales = matches!(operator, Some(BinOp::MulAssign(_) | BinOp::DivAssign(_)));
    Some(match role {
        Role::Sum if adds => return None,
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
        Role::Write if operator.is_some() && (is_view || !is_set) => {
            format!(
                "`{name}` is declared `Write`, so it has no old value to update: write `=`, or declare it `Inc` or `ReadWrite`"
            )
        }
        _ if is_view && operator.is_some() && !adds && !scales => {
            "a field takes `=`, `+=`, `-=`, `*=` and `/=`".into()
        }
        _ => return None,
    })
}
