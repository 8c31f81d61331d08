//! The views whose columns a recurrence can take side by side.

use super::colour::InPlaceView;
use super::gang::copy_as;
use super::index::{Bank, Face};
use super::mode::{Adding, CanRead, Mode, Private, Reading, Updating, Writing, is_updating};
use super::probe::Probe;
use super::stencil::CrossView;
use super::strip::{Loan, ProfileView, Strip};
use super::view::View;
use crate::space::element::Dof;
use crate::space::{Columnar, Multi, Space};
use crate::{Number, Row};

/// A view of one column of numbers, or of a row of them in each layer.
pub trait Lends<'a> {
    /// The column, or that of an entry of the row.
    fn lend(&self, entry: Option<usize>) -> Option<Loan<'a>>;
}

macro_rules! lends {
    ($([$($generics:tt)*] $view:ty, |$this:ident, $entry:pat_param| $loan:expr;)*) => {$(
        impl<'a, $($generics)*> Lends<'a> for $view {
            #[inline(always)]
            fn lend(&self, entry: Option<usize>) -> Option<Loan<'a>> {
                let ($this, $entry) = (self, entry) else { return None };
                $loan
            }
        }
    )*};
}
lends! {
    [T: Number] Strip<'a, T, Reading>, |strip, None| strip.loan(false);
    [T: Number] Strip<'a, T, Private>, |strip, None| strip.loan(true);
    [T: Number] Strip<'a, T, Writing>, |strip, None| strip.own_loan();
    [T: Number] Strip<'a, T, Updating>, |strip, None| strip.own_loan();
    [T: Number] Strip<'a, T, Adding>, |strip, None| strip.own_loan();
    [S: Columnar, T: Number] View<'a, S, T, Reading>, |view, None| view.values().loan(false);
    [S: Columnar, T: Number] View<'a, S, T, Writing>, |view, None| view.values().loan(true);
    [S: Columnar, T: Number] View<'a, S, T, Updating>, |view, None| view.values().loan(true);
    [S: Columnar, T: Number] View<'a, S, T, Adding>, |view, None| view.values().loan(true);
    [S: Columnar, T: Number, const N: usize] CrossView<'a, S, T, N>, |view, None| view.centre().lend(None);
    [S: Columnar, T: Number] InPlaceView<'a, S, T>, |view, None| view.centre().lend(None);
    [S: Columnar, T: Number, M: CanRead, const N: usize] View<'a, Multi<S, N>, T, M>,
        |view, Some(entry)| view.entry(entry)?.values().loan(is_updating::<M>());
}

impl<'a, R: Row> Lends<'a> for ProfileView<'a, R> {
    #[inline(always)]
    fn lend(&self, entry: Option<usize>) -> Option<Loan<'a>> {
        let entries = size_of::<R>() / size_of::<R::Number>();
        let entry = entry.or((entries == 1).then_some(0)).filter(|&entry| entry < entries)?;
        self.values(entry).loan(false).map(|loan| loan.of_profile(self.has_lid()))
    }
}

impl<'a, V: Lends<'a>> Probe<'_, V> {
    /// The strip, if columns can take it side by side.
    #[inline(always)]
    pub fn loan(self, entry: Option<usize>) -> Option<Loan<'a>> {
        self.0.lend(entry)
    }
}

/// A view with parts.
pub trait Parts {
    /// How many it has by number, and how many by face, bank or unknown.
    fn counts(&self) -> [usize; 2];
}

impl<S: Space, T: Number, M: Mode> Parts for View<'_, S, T, M> {
    #[inline(always)]
    fn counts(&self) -> [usize; 2] {
        [self.data(), S::ELEMENT.dofs]
    }
}

impl<S, T, const N: usize> Parts for CrossView<'_, S, T, N> {
    #[inline(always)]
    fn counts(&self) -> [usize; 2] {
        [0, 4]
    }
}

impl<V, const N: usize> Parts for [V; N] {
    #[inline(always)]
    fn counts(&self) -> [usize; 2] {
        [N; 2]
    }
}

impl<V: Parts> Probe<'_, V> {
    /// Whether it surely has a part, which can then be looked up before the `if` that guards it.
    #[inline(always)]
    pub fn has<I>(self, index: &I) -> bool {
        let [numbered, named] = self.0.counts();
        let part = (copy_as(index).map(|face: Face| face as usize))
            .or(copy_as(index).map(|bank: Bank| bank as usize))
            .or(copy_as(index).map(|Dof(dof)| dof));
        part.is_some_and(|part| part < named)
            || copy_as(index).is_some_and(|number: usize| number < numbered)
    }
}
