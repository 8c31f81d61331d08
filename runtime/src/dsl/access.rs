//! Field arguments at the kernel's own column, edge or unknown.

use super::arg::Supply;
use super::mode::{Adding, Mode, ReadAdding, Reading, Updating, Writing, intent};
use super::view::Bases;
use crate::exec::rules::Intent;
use crate::field::storage::Storage;
use crate::{Field, Number, Vector};
use smallvec::SmallVec;
use std::marker::PhantomData;
use std::rc::Rc;

/// A field argument in the space `S`, of values `T`, in a [`Mode`].
#[derive(Debug)]
pub struct Access<S, T, M> {
    pub(super) storage: Rc<Storage>,
    pub(super) snapshot: Option<Rc<Storage>>,
    space: PhantomData<(S, T, M)>,
}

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

impl<S, T, M: Mode> Access<S, T, M> {
    pub(super) fn new(field: &Field<S, T>) -> Self {
        let storage = field.storage.clone();
        let snapshot = (intent::<M>() == Intent::ReadInc)
            .then(|| Rc::new(Storage::new(&storage.mesh, storage.layout, false)));
        Self { storage, snapshot, space: PhantomData }
    }

    #[inline(always)]
    pub(super) fn bases(&self) -> Bases<T> {
        let (write, layout) = (self.storage.bases(), &self.storage.layout);
        let read = match (intent::<M>(), &self.snapshot) {
            (Intent::ReadInc, Some(snapshot)) => snapshot.bases(),
            _ => write,
        };
        Bases {
            read,
            write,
            data: layout.strips.data as u32,
            layers: layout.layers.unwrap_or(1) as u32,
        }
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
    fn supply(field: &Field<S, T>) -> Self {
        Self::new(field)
    }
}

impl<S, T, M: Mode> Supply<&mut Field<S, T>> for Access<S, T, M> {
    fn supply(field: &mut Field<S, T>) -> Self {
        Self::new(field)
    }
}

impl<'f, F, A: Supply<&'f F>, const N: usize> Supply<&'f [F; N]> for [A; N] {
    fn supply(fields: &'f [F; N]) -> Self {
        fields.each_ref().map(A::supply)
    }
}

impl<'f, F, A: Supply<&'f mut F>, const N: usize> Supply<&'f mut [F; N]> for [A; N] {
    fn supply(fields: &'f mut [F; N]) -> Self {
        fields.each_mut().map(A::supply)
    }
}

impl<Given, A: Supply<Given>> Supply<Option<Given>> for Option<A> {
    fn supply(given: Option<Given>) -> Self {
        given.map(A::supply)
    }
}

/// A field or bundle in a kernel over unknowns. It has no space, so all spaces share one loop.
#[derive(Debug)]
pub struct Each<T, M> {
    pub(super) members: SmallVec<[Rc<Storage>; 6]>,
    mode: PhantomData<(T, M)>,
}

impl<T: Number, M> Each<T, M> {
    fn new(vector: &impl Vector<Number = T>) -> Self {
        let mut members = SmallVec::new();
        vector.members(&mut |member| {
            assert_eq!(
                member.layout.size,
                size_of::<T>(),
                "a bundle's fields have one number type"
            );
            members.push(member.clone());
        });
        Self { members, mode: PhantomData }
    }
}

impl<V: Vector> Supply<&V> for Each<V::Number, Reading> {
    fn supply(vector: &V) -> Self {
        Self::new(vector)
    }
}

impl<V: Vector, M> Supply<&mut V> for Each<V::Number, M> {
    fn supply(vector: &mut V) -> Self {
        Self::new(vector)
    }
}
