//! Conversions between a layer's values and ordinary ones.

use crate::dsl::index::{Block, Shifted};
use crate::{Mask, Number, Pack};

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
