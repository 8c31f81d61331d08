//! Questions about types, which the macro cannot see.
//!
//! Each is a method of [`Probe`] that the compiler finds first if the type has some property, and
//! otherwise finds in [`Otherwise`].

use super::layer::{Block, Shifted};
use super::strip::Loan;
use crate::number::pack::LANES;
use crate::{Mask, Number, Pack, Real, Vec3};
use std::ops::Deref;

/// A value that the macro asks about.
pub struct Probe<'p, V: ?Sized>(pub &'p V);

/// A value that can be read, but not changed.
pub struct Own<V>(V);

/// Makes one.
#[inline(always)]
pub fn fixed<V>(value: V) -> Own<V> {
    Own(value)
}

impl<V> Deref for Own<V> {
    type Target = V;
    #[inline(always)]
    fn deref(&self) -> &V {
        &self.0
    }
}

/// What stands for one number in each layer.
pub trait OfLayer: Copy {
    /// The number.
    type Scalar;
    /// Gives it.
    #[track_caller]
    fn scalar(self) -> Self::Scalar;
}

macro_rules! of_layer {
    ($([$($generics:tt)*] $type:ty => $scalar:ty, $method:ident;)*) => {$(
        impl<$($generics)*> OfLayer for $type {
            type Scalar = $scalar;
            #[inline(always)]
            fn scalar(self) -> $scalar {
                self.$method()
            }
        }
    )*};
}
of_layer! {
    [T: Number] Pack<T> => T, value;
    [] Mask => bool, holds;
    [] Block<'_> => usize, index;
    [] Shifted<'_> => usize, index;
}

/// Numbers, whose methods change nothing.
pub trait Numeric {}
impl<T: Number> Numeric for T {}
// With `i32` as the only integer, asking would make that the type of every plain counter.
impl Numeric for usize {}
impl<T> Numeric for Pack<T> {}
impl Numeric for Vec3 {}
impl<V: Numeric, const N: usize> Numeric for [V; N] {}
impl<V: Numeric> Numeric for Vec<V> {}

impl<V: OfLayer> Probe<'_, V> {
    /// The value as a comparison, a cast or an `if` takes it.
    #[inline(always)]
    #[track_caller]
    pub fn scalar(self) -> Own<V::Scalar> {
        Own(self.0.scalar())
    }
}

impl<V: Copy + Sync> Probe<'_, V> {
    /// Whether nothing can be changed through the value: it has no `Cell`, no `&mut` and no view
    /// that writes.
    #[inline(always)]
    pub fn is_inert(self) -> bool {
        true
    }
}

impl<V: Numeric> Probe<'_, V> {
    /// Whether it is made of numbers alone.
    #[inline(always)]
    pub fn is_numeric(self) -> bool {
        true
    }
}

impl<T: Real> Probe<'_, T> {
    /// The other operand, as this number can take it.
    #[inline(always)]
    pub fn operand<V>(self, other: V) -> T
    where
        T: Fit<V>,
    {
        T::fit(other)
    }
}

impl<T: Number> Probe<'_, std::marker::PhantomData<T>> {
    /// Whether a type parameter is one of our numbers, which hold no reference.
    #[inline(always)]
    pub fn is_number(self) -> bool {
        true
    }
}

/// A basis, or a reference to one.
pub trait IsBasis {}
impl<B: IsBasis> IsBasis for &B {}

impl<B: IsBasis> Probe<'_, B> {
    /// Whether its `evaluate` and `integrate` are those that keep to one layer.
    #[inline(always)]
    pub fn is_basis(self) -> bool {
        true
    }
}

/// A pack, and whether the function that it will get keeps nothing between calls.
pub struct Lanes<T>(Pack<T>, bool);

impl<T: Number> Lanes<T> {
    /// Applies the function to each lane if it may, and to the first if not.
    #[inline(always)]
    pub fn map<U: Copy>(self, function: impl Fn(T) -> U) -> Pack<U> {
        if self.1 { self.0.map_lanes(function) } else { Pack([function(self.0.value()); LANES]) }
    }
}

/// A value that `map` is called on.
pub struct Mapped<V>(pub V);

impl<T: Number> Mapped<Pack<T>> {
    /// What to call `map` on, with such a function.
    #[inline(always)]
    pub fn lanes(self) -> Lanes<T> {
        Lanes(self.0, true)
    }

    /// What to call `map` on, with any other.
    #[inline(always)]
    pub fn one_lane(self) -> Lanes<T> {
        Lanes(self.0, false)
    }
}

/// Any other value keeps its own `map`.
#[allow(missing_docs)]
pub trait NoPack<V>: Sized {
    fn lanes(self) -> V;

    #[inline(always)]
    fn one_lane(self) -> V {
        self.lanes()
    }
}

impl<V> NoPack<V> for Mapped<V> {
    #[inline(always)]
    fn lanes(self) -> V {
        self.0
    }
}

/// The answers for all other types.
#[allow(missing_docs)]
pub trait Otherwise<'p, V: ?Sized> {
    fn scalar(&self) -> &'p V;

    #[inline(always)]
    fn is_inert(&self) -> bool {
        false
    }

    #[inline(always)]
    fn is_numeric(&self) -> bool {
        false
    }

    #[inline(always)]
    fn is_number(&self) -> bool {
        false
    }

    #[inline(always)]
    fn is_work_space(&self) -> bool {
        false
    }

    #[inline(always)]
    fn is_basis(&self) -> bool {
        false
    }

    #[inline(always)]
    fn has<I>(&self, _: &I) -> bool {
        false
    }

    #[inline(always)]
    fn loan<'a>(&self, _: Option<usize>) -> Option<Loan<'a>> {
        None
    }

    #[inline(always)]
    fn operand<O>(&self, other: O) -> O {
        other
    }
}

impl<'p, V: ?Sized> Otherwise<'p, V> for Probe<'p, V> {
    #[inline(always)]
    fn scalar(&self) -> &'p V {
        self.0
    }
}

/// Numbers or packs, alone or in arrays and tuples, as the packs `P` that a helper works on.
#[diagnostic::on_unimplemented(
    message = "this is `{Self}`, but the helper has `{P}` here",
    note = "convert a field's value with `x[k].cast()`, and a number with `T::of(x)`"
)]
pub trait Packed<P>: Copy {
    /// Converts.
    fn packed(self) -> P;
}

impl<T: Number> Packed<Pack<T>> for T {
    #[inline(always)]
    fn packed(self) -> Pack<T> {
        crate::Operand::pack(self)
    }
}

impl<T: Number> Packed<Self> for Pack<T> {
    #[inline(always)]
    fn packed(self) -> Self {
        self
    }
}

impl<P: Copy, V: Packed<P>, const N: usize> Packed<[P; N]> for [V; N] {
    #[inline(always)]
    fn packed(self) -> [P; N] {
        crate::number::array(
            self[0].packed(),
            #[inline(always)]
            |i| self[i].packed(),
        )
    }
}

macro_rules! packed_tuples {
    ($(($($from:ident $to:ident $at:tt),*))*) => {$(
        impl<$($to, $from: Packed<$to>),*> Packed<($($to,)*)> for ($($from,)*) {
            #[inline(always)]
            fn packed(self) -> ($($to,)*) {
                ($(self.$at.packed(),)*)
            }
        }
    )*};
}
packed_tuples!((A P 0, B Q 1) (A P 0, B Q 1, C R 2) (A P 0, B Q 1, C R 2, D S 3));

/// A variable's type, which can be given a `V`: inside a loop, a number and a pack are one thing.
#[diagnostic::on_unimplemented(
    message = "this is `{V}`, but it is assigned to `{Self}`",
    note = "convert a field's value with `x[k].cast()`"
)]
pub trait Fit<V> {
    /// Converts.
    fn fit(value: V) -> Self;
}

macro_rules! fit {
    ($([$($generics:tt)*] $from:ty => $to:ty, |$value:ident| $converted:expr;)*) => {$(
        impl<$($generics)*> Fit<$from> for $to {
            #[inline(always)]
            fn fit($value: $from) -> Self {
                $converted
            }
        }
    )*};
}
fit! {
    [V] V => V, |value| value;
    [T: Number] &T => T, |value| *value;
    [T: Number] Pack<T> => T, |value| value.value();
    [T: Number] T => Pack<T>, |value| Pack::splat(value);
    [] Mask => bool, |mask| mask.holds();
    [] Block<'_> => usize, |k| k.index();
    [] Shifted<'_> => usize, |k| k.index();
}
