//! Fused multiply-adds. The text alone decides where they are, so no processor changes a bit.

use super::branches::Form;
use super::hidden;
use super::masks::Shape;
use super::rewrite::Rewriter;
use super::values::Varies;
use crate::names::{bare, name_of};
use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{BinOp, Expr, ExprBinary};

/// `a * b + c`, in either order and with either sign.
pub(super) struct MulAdd<'e> {
    /// a, b and c
    pub operands: [&'e Expr; 3],
    product_leads: bool,
    subtracts: bool,
}

/// A product without parentheses. As in Fortran, those keep it apart.
fn product(expr: &Expr) -> Option<&ExprBinary> {
    match expr {
        Expr::Binary(product) if matches!(product.op, BinOp::Mul(_)) => Some(product),
        _ => None,
    }
}

impl<'e> MulAdd<'e> {
    pub fn of(sum: &'e ExprBinary) -> Option<Self> {
        let subtracts = match sum.op {
            BinOp::Add(_) | BinOp::AddAssign(_) => false,
            BinOp::Sub(_) | BinOp::SubAssign(_) => true,
            _ => return None,
        };
        let assigns = matches!(sum.op, BinOp::AddAssign(_) | BinOp::SubAssign(_));
        let (factors, term, product_leads) = match (product(&sum.left), product(&sum.right)) {
            // Equal products must cancel, or a² − b² could be negative at a = b.
            (Some(_), Some(_)) if subtracts => return None,
            (_, Some(factors)) => (factors, &*sum.left, false),
            (Some(factors), None) if !assigns => (factors, &*sum.right, true),
            _ => return None,
        };
        Some(Self { operands: [&factors.left, &factors.right, term], product_leads, subtracts })
    }

    /// 1 if the product is subtracted, and 2 if the term is.
    pub fn minus(&self) -> u8 {
        u8::from(self.subtracts) << u8::from(self.product_leads)
    }
}

impl Rewriter<'_> {
    /// The place of the operand that is most likely a pack, if the sum is to be fused.
    fn anchor(&self, sum: &ExprBinary, terms: &MulAdd) -> Option<usize> {
        let survey = self.survey;
        if let Some(chosen) = &self.fused {
            return chosen.iter().find(|it| std::ptr::eq(it.0, sum)).map(|it| it.1);
        } else if terms.operands.iter().any(|it| survey.layer(it).is_some()) {
            return None;
        }
        let find = |test: &dyn Fn(&Expr) -> bool| terms.operands.iter().position(|it| test(it));
        let is_variable = |it: &Expr| name_of(it).is_some() && survey.varies(it) == Varies::Maybe;
        find(&|it| survey.varies(it) == Varies::Surely)
            .or_else(|| find(&|it| survey.likely_pack(it)))
            .or_else(|| find(&is_variable))
            .or_else(|| find(&|it| matches!(it, Expr::Field(_)) && survey.varies(it) != Varies::No))
    }

    /// The replacement for a product with its term, or for `variable += a * b`.
    pub fn as_mul_add(&mut self, expr: &mut Expr) -> Option<TokenStream> {
        let Expr::Binary(sum) = expr else { return None };
        let terms = MulAdd::of(sum)?;
        let assigns = matches!(sum.op, BinOp::AddAssign(_) | BinOp::SubAssign(_));
        let is_pack = |place: &Expr| {
            matches!(bare(place), Expr::Path(_))
                && self.survey.varies(place) == Varies::Surely
                && !self.survey.param(place).is_some_and(|it| it.role.is_reduction())
        };
        if !sum.attrs.is_empty() || assigns && (self.fused.is_some() || !is_pack(&sum.left)) {
            return None;
        }
        let (place, minus) = (self.anchor(sum, &terms)?, terms.minus());
        // Under masks, a plain value that differs by lane joins a pack as one, but is no reason to fuse.
        let per_lane = terms.operands.map(|it| self.shape(it) == Shape::PerLane);
        if per_lane[place] {
            return None;
        }
        terms.operands.iter().for_each(|it| self.give_form(it, Form::PerLane));
        let MulAdd { product_leads, subtracts, .. } = terms;
        let ExprBinary { left, op, right, .. } = sum;
        let (factors, term) = if product_leads { (left, right) } else { (right, left) };
        let Expr::Binary(ExprBinary { left: first, op: times, right: second, .. }) = &mut **factors
        else {
            return None;
        };
        // The names stand where their values do, for the compiler's messages.
        let [a, b, c] = [("a", &**first), ("b", second), ("c", term)].map(|(name, value)| {
            let mut name = hidden(name);
            name.set_span(name.span().located_at(value.span()));
            name
        });
        let (first, second, term) = (self.text(first), self.text(second), self.text(term));
        let span = op.span();
        let plus = if subtracts { quote_spanned!(span=> -) } else { quote_spanned!(span=> +) };
        let written = if product_leads {
            quote!(#a #times #b #plus #c)
        } else {
            quote!(#c #plus #a #times #b)
        };
        let total = quote!(::pilaster::__private::terms::<#place, _, _, _>(&#a, &#b, &#c)
            .total::<#minus>(#a, #b, #c, #[inline(always)] |#a, #b, #c| #written));
        let (names, anchor) = (
            [&a, &b, &c].into_iter().zip(per_lane).filter(|it| it.1).map(|it| it.0),
            [&a, &b, &c][place],
        );
        let total = match per_lane.contains(&true) {
            true => {
                quote!({ #(let #names = ::pilaster::__private::Beside(#names, &#anchor).operand();)* #total })
            }
            false => total,
        };
        // The operands are worked out in the order of the text.
        let mut operands = [(&a, first), (&b, second), (&c, term.clone())];
        operands.rotate_right(usize::from(!product_leads && !assigns));
        let total = operands
            .iter()
            .rfold(total, |rest, (name, value)| quote!((match (#value) { #name => #rest })));
        Some(if assigns { quote!(#term = #total) } else { total })
    }
}
