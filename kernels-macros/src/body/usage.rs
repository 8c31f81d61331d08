//! What the planner needs to know of each parameter, beyond its type.
//!
//! Each answer errs on the safe side: a spelling that is not understood counts as any use at all.

use super::prepare::macro_of;
use super::survey::{Id, Survey};
use super::unroll::jumps;
use super::values::{assignment, is_layers_call};
use crate::ast::{Over, Param, last_segment, spelled};
use crate::names::{bare, contains, name_of};
use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::visit::{self, Visit};
use syn::{BinOp, Block, Expr, Stmt};

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Fills {
    #[default]
    Unknown,
    Layers,
    All,
}

#[derive(Clone, Copy, Default)]
pub struct Usage {
    /// It is used in some other way than `x[k]`.
    strays: bool,
    /// It is used in some other way than by being assigned or added to.
    peeks: bool,
    fills: Fills,
    /// It may be read at a lower layer, as a profile of layers is when a level takes both its cells.
    pub(super) reaches_down: bool,
}

impl Usage {
    pub fn tokens(&self, param: &Param) -> TokenStream {
        let (Self { strays, peeks, fills, .. }, name) = (self, param.name.to_string());
        let fills = [quote!(Unknown), quote!(Layers), quote!(All)][*fills as usize].clone();
        quote!(&::pilaster::__private::Usage {
            name: #name, strays: #strays, peeks: #peeks, fills: ::pilaster::__private::Fills::#fills
        })
    }
}

pub(super) fn of_each(survey: &Survey, block: &Block) -> Vec<Usage> {
    let count = survey.kernel.params.len();
    if survey.kernel.over == Over::Unknowns {
        return vec![Usage { fills: Fills::All, ..Usage::default() }; count];
    }
    let mut finder = Finder { survey, usages: vec![Usage::default(); count] };
    let mut sure = true;
    for statement in &block.stmts {
        finder.visit_stmt(statement);
        sure &= match statement {
            Stmt::Local(local) => {
                local.init.as_ref().is_none_or(|it| it.diverge.is_none() && !leaves(&it.expr))
            }
            Stmt::Expr(expr, _) => !leaves(expr),
            _ => true,
        };
        if let (true, Stmt::Expr(expr, _)) = (sure, statement) {
            finder.fills(expr);
        }
    }
    finder.usages
}

/// Whether it may return from the call.
fn leaves(expr: &Expr) -> bool {
    contains(expr, |it| matches!(it, Expr::Return(_)))
        || super::unroll::calls_unknown_macro(expr.to_token_stream())
        || contains(
            expr,
            |it| matches!(it, Expr::Macro(call) if !call.mac.path.segments.last().is_some_and(|it| super::unroll::is_pure_macro(&it.ident))),
        )
}

fn is_conditional(expr: &Expr) -> bool {
    expr.to_token_stream().into_iter().next().is_some_and(|first| first.to_string() == "#")
}

struct Finder<'s> {
    survey: &'s Survey<'s>,
    usages: Vec<Usage>,
}

impl Finder<'_> {
    fn escapes(&mut self, id: Id) {
        if let Some(usage) = self.usages.get_mut(id) {
            // Once the call has assigned all of it, there is no old value to see.
            usage.peeks |= usage.fills != Fills::All;
            (usage.strays, usage.reaches_down) = (true, true);
        }
    }

    /// Notes what a statement that surely runs will assign.
    fn fills(&mut self, statement: &Expr) {
        match statement {
            _ if is_conditional(statement) => {}
            Expr::Assign(assign) => {
                if let Expr::Unary(star) = bare(&assign.left) {
                    self.survey
                        .id(&star.expr)
                        .into_iter()
                        .for_each(|id| self.raise(id, Fills::All));
                }
            }
            Expr::ForLoop(each) if self.survey.is_layers(&each.expr) && !jumps(statement) => {
                self.fills_layers(each, &each.body);
            }
            _ => {}
        }
    }

    fn fills_layers(&mut self, each: &syn::ExprForLoop, block: &Block) {
        let index = Some(Some(self.survey.first_inside(each)));
        for statement in &block.stmts {
            match statement {
                Stmt::Expr(expr, _) if is_conditional(expr) => {}
                Stmt::Expr(Expr::Block(inner), _) => self.fills_layers(each, &inner.block),
                Stmt::Expr(Expr::Assign(assign), _) => {
                    let Expr::Index(target) = bare(&assign.left) else { continue };
                    let Some(id) = self.survey.id(&target.expr) else { continue };
                    if let (Some(param), true) =
                        (self.survey.param(&target.expr), self.survey.layer(&target.index) == index)
                    {
                        self.raise(id, self.span(&each.expr, param));
                    }
                }
                _ => {}
            }
        }
    }

    /// How much of a parameter a loop's layers or levels are.
    fn span(&self, list: &Expr, param: &Param) -> Fills {
        let Expr::MethodCall(call) = bare(list) else { return Fills::Unknown };
        let space = |param: &Param| {
            let space = param.arguments.first()?;
            let inner = last_segment(space).filter(|it| it.ident == "Multi").and_then(|multi| {
                let syn::PathArguments::AngleBracketed(list) = &multi.arguments else {
                    return None;
                };
                if let syn::GenericArgument::Type(inner) = list.args.first()? {
                    Some(inner)
                } else {
                    None
                }
            });
            Some(spelled(inner.unwrap_or(space)))
        };
        let model = self
            .survey
            .access(&call.receiver)
            .filter(|it| it.indices.is_empty() && it.arguments.is_empty() && it.id == it.root);
        let alike = model.is_some_and(|model| space(model.param) == space(param));
        if call.method == "levels" || call.method == "extent" && alike {
            Fills::All
        } else {
            Fills::Layers
        }
    }

    fn raise(&mut self, id: Id, fills: Fills) {
        self.usages.get_mut(id).into_iter().for_each(|it| it.fills = it.fills.max(fills));
    }

    /// Visits the indices of a place that is assigned.
    fn target(&mut self, place: &Expr) {
        match bare(place) {
            Expr::Index(index) => {
                self.target(&index.expr);
                self.visit_expr(&index.index);
            }
            Expr::Field(field) => self.target(&field.base),
            Expr::Unary(star) => self.target(&star.expr),
            Expr::Path(_) => {}
            other => self.visit_expr(other),
        }
    }
}

impl Visit<'_> for Finder<'_> {
    fn visit_expr(&mut self, expr: &Expr) {
        if let Some((target, operator, source)) = assignment(expr) {
            let owner = self.survey.root(target).and_then(|id| self.survey.kernel.params.get(id));
            let adds = matches!(operator, Some(BinOp::AddAssign(_) | BinOp::SubAssign(_)));
            let blind = operator.is_none()
                || adds && owner.is_some_and(|it| it.role == crate::ast::Role::Inc);
            self.visit_expr(source);
            return if blind { self.target(target) } else { self.visit_expr(target) };
        }
        match expr {
            Expr::Path(_) => self.survey.id(expr).into_iter().for_each(|id| self.escapes(id)),
            Expr::Index(index) if self.survey.param(&index.expr).is_some() => {
                let id = self.survey.id(&index.expr).expect("it is a parameter");
                let down = self.usages[id].reaches_down
                    || matches!(bare(&index.index), Expr::Binary(sum) if matches!(sum.op, BinOp::Sub(_)))
                    || name_of(&index.index).is_some()
                        && self.survey.layer(&index.index) == Some(None);
                if !matches!(self.survey.layer(&index.index), Some(Some(_))) {
                    self.escapes(id);
                }
                self.usages[id].reaches_down = down;
                self.visit_expr(&index.index);
            }
            Expr::MethodCall(call)
                if self.survey.param(&call.receiver).is_some_and(|it| !it.is_plain_value())
                    && (is_layers_call(expr) || call.method == "layer_count") => {}
            Expr::Call(call) if macro_of(call).is_some() => {
                call.args.iter().for_each(|argument| self.visit_expr(argument));
                macro_of(call).into_iter().for_each(|call| self.visit_macro(call));
            }
            _ => visit::visit_expr(self, expr),
        }
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        self.survey.used_by(call).iter().for_each(|&id| self.escapes(id));
    }

    fn visit_item(&mut self, _: &syn::Item) {}
}
