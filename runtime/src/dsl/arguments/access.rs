//! Field arguments at the kernel's own column, edge or unknown.
//!
//! Invariant: each declares its field in its own mode, and its views reach the site's own unknowns alone.

#![allow(unsafe_code)]

use super::{Columns, Edges, Supply, arguments};
use crate::dsl::mode::{Adding, Mode, ReadAdding, Reading, Updating, Writing, intent};
use crate::dsl::views::{InColumn, InEdge, InPlaceData, InPlaceView};
use crate::exec::rules::{Intent, Reach};
use crate::exec::uses::{Bases, Slot, Uses};
use crate::space::{Columnar, Many};
use crate::{Field, Number, Plain, Vector};
use std::marker::PhantomData;

/// A field argument in the space `S`, of values `T`, in a [`Mode`].
#[derive(Debug)]
pub struct Access<S, T, M>(Bases, PhantomData<(S, T, M)>);

/// A field that the kernel only reads. The caller passes `&x`.
pub type Read<S, T = f64> = Access<S, T, Reading>;

/// A field whose every value the kernel sets, without reading it. The caller passes `&mut x`.
///
/// Where columns share an unknown, the last of them in the canonical order decides its value.
pub type Write<S, T = f64> = Access<S, T, Writing>;

/// A field that the kernel reads and changes. Its unknowns must not be shared with another call.
pub type ReadWrite<S, T = f64> = Access<S, T, Updating>;

/// A field that the kernel adds to, with `+=` and `-=`. Columns may share its unknowns.
pub type Inc<S, T = f64> = Access<S, T, Adding>;

/// As [`Inc`], and the kernel can read the values that the field had before the loop.
/// They are kept in a copy, so that no result depends on the order of the columns.
pub type ReadInc<S, T = f64> = Access<S, T, ReadAdding>;

/// In a `#[kernel(colour)]`, a field that is read and changed as `x[k]`, and read across the four
/// sides as `x[Face::East][k]`. No neighbour has the loop's colour, so none changes meanwhile.
/// Across a wall, and round a mesh one column wide, is the column itself, with its changes so far.
#[derive(Debug)]
pub struct InPlace<S, T = f64>(Bases, PhantomData<(S, T)>);

impl<S, T, M: Mode> Access<S, T, M> {
    pub(super) fn new(field: &Field<S, T>, uses: &mut Uses) -> Self {
        Self(uses.push(&field.storage, intent::<M>(), Reach::Own), PhantomData)
    }
}

impl<S, T> Supply<&mut Field<S, T>> for InPlace<S, T> {
    fn supply(field: &mut Field<S, T>, uses: &mut Uses) -> Self {
        assert!(uses.coloured, "`InPlace` belongs to a `#[kernel(colour)]`");
        Self(uses.push(&field.storage, Intent::ReadWrite, Reach::Stencil(1)), PhantomData)
    }
}

arguments! {
    [S: InColumn<T, M>, T: Plain, M: Mode] Access<S, T, M>, Columns, |field, call| -> S::View<'a> { S::view(&field.0, &call.site) }
    [S: InEdge<T, M>, T: Plain, M: Mode] Access<S, T, M>, Edges, |field, call| -> S::View<'a> { S::view(&field.0, &call.site) }

    // The planner lets a loop over one colour read the neighbours of what it changes.
    [S: Columnar, T: Number] InPlace<S, T>, Columns, |field, call| -> InPlaceView<'a, S, T> {
        InPlaceView::new(&call.site, #[inline(always)] |column| <S as InColumn<T, Updating>>::view(&field.0, column))
    }
    [S: Columnar, T: Number] InPlace<Many<S>, T>, Columns, |field, call| -> InPlaceData<'a, S, T> {
        InPlaceData::new(&call.site, #[inline(always)] |column| <Many<S> as InColumn<T, Updating>>::view(&field.0, column))
    }
}

/// No index is one: it is here for its message.
#[diagnostic::on_unimplemented(
    message = "brackets work on a field only in a kernel or a helper",
    label = "in a plain function",
    note = "write `#[helper]` above this function, and declare its layer as `k: Layer`"
)]
pub trait InHelper {}

impl<S, T, M, I: InHelper> std::ops::Index<I> for Access<S, T, M> {
    type Output = T;
    fn index(&self, _: I) -> &T {
        unreachable!("no index is `InHelper`")
    }
}

impl<S, T> Supply<&Field<S, T>> for Read<S, T> {
    fn supply(field: &Field<S, T>, uses: &mut Uses) -> Self {
        Self::new(field, uses)
    }
}

impl<S, T, M: Mode> Supply<&mut Field<S, T>> for Access<S, T, M> {
    fn supply(field: &mut Field<S, T>, uses: &mut Uses) -> Self {
        Self::new(field, uses)
    }
}

impl<'f, F, A: Supply<&'f F>, const N: usize> Supply<&'f [F; N]> for [A; N] {
    fn supply(fields: &'f [F; N], uses: &mut Uses) -> Self {
        fields.each_ref().map(|field| A::supply(field, uses))
    }
}

impl<'f, F, A: Supply<&'f mut F>, const N: usize> Supply<&'f mut [F; N]> for [A; N] {
    fn supply(fields: &'f mut [F; N], uses: &mut Uses) -> Self {
        fields.each_mut().map(|field| A::supply(field, uses))
    }
}

impl<Given, A: Supply<Given>> Supply<Option<Given>> for Option<A> {
    fn supply(given: Option<Given>, uses: &mut Uses) -> Self {
        uses.optional(given).map(|given| A::supply(given, uses))
    }
}

/// A field or bundle in a kernel over unknowns. It has no space, so all spaces share one loop.
#[derive(Debug)]
pub struct Each<T, M> {
    pub(super) slot: usize,
    mode: PhantomData<(T, M)>,
}

/// Declares one, and gives its slot.
#[inline(never)]
fn bundle<V: Vector>(vector: &V, intent: Intent, uses: &mut Uses) -> usize {
    let start = uses.fields.len();
    vector.members(&mut |member| {
        let is_alike = member.layout.size == size_of::<V::Number>();
        assert!(is_alike, "a bundle's fields have one number type");
        uses.push(member, intent, Reach::Own);
    });
    uses.slot(Slot::Bundle(start..uses.fields.len()))
}

impl<V: Vector> Supply<&V> for Each<V::Number, Reading> {
    fn supply(vector: &V, uses: &mut Uses) -> Self {
        Self { slot: bundle(vector, Intent::Read, uses), mode: PhantomData }
    }
}

impl<V: Vector, M: Mode> Supply<&mut V> for Each<V::Number, M> {
    fn supply(vector: &mut V, uses: &mut Uses) -> Self {
        Self { slot: bundle(vector, intent::<M>(), uses), mode: PhantomData }
    }
}
