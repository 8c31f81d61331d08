//! What goes between the brackets in a kernel, and the traits that the brackets stand for.

pub(crate) mod journal;
pub(crate) mod lanes;
mod layer;

use crate::Number;
use lanes::Lanes;
pub use layer::{Block, Blocks, Layer, Layered, Shifted, Steps};
pub(crate) use layer::{Height, Tall, Within};
use std::ops::{Index, IndexMut};

/// `x[i]` on the right of `=` in a kernel is `x.at(i)`. A plain function calls it by name.
#[diagnostic::on_unimplemented(
    message = "this argument cannot be read with an index of type `{I}`",
    note = "index a column by the `k` of `for k in x.layers()` or by a `usize`, and faces by `Face`"
)]
pub trait At<I> {
    /// A value, or a narrower view to index further.
    type Output;
    /// Reads.
    #[track_caller]
    fn at(&self, index: I) -> Self::Output;

    /// Reads, with what the macro knows. A `NEAR` index is at most one layer from the loop's own,
    /// and an `INSIDE` one is not meant to find the zeros beyond the column.
    #[doc(hidden)]
    #[inline(always)]
    #[track_caller]
    fn at_in<L: Lanes, const NEAR: bool, const INSIDE: bool>(&self, i: I, _: L) -> Self::Output {
        self.at(i)
    }
}

/// `x[i] = v` in a kernel is `x.put(i, v)`.
#[diagnostic::on_unimplemented(
    message = "these brackets do not name one unknown that can be assigned",
    note = "`x[k]` is for W3 and Wtheta; a space with several unknowns in a cell takes `x[face][k]` or `x[dof][k]`",
    note = "under a plain index, store a `Pack` as `value.value()`"
)]
pub trait Put<I, V> {
    /// Writes.
    #[track_caller]
    fn put(&self, index: I, value: V);

    /// Writes the loop's own layers.
    #[doc(hidden)]
    #[inline(always)]
    #[track_caller]
    fn put_in<L: Lanes>(&self, index: I, value: V, _: L) {
        self.put(index, value);
    }
}

/// `x[i] += v` in a kernel is `x.add_at(i, v)`.
#[diagnostic::on_unimplemented(
    message = "these brackets do not name one unknown that can be incremented",
    note = "`x[k]` is for W3 and Wtheta; a space with several unknowns in a cell takes `x[face][k]` or `x[dof][k]`",
    note = "under a plain index, store a `Pack` as `value.value()`"
)]
pub trait AddAt<I, V> {
    /// Increments.
    #[track_caller]
    fn add_at(&self, index: I, value: V);

    /// Increments the loop's own layers.
    #[doc(hidden)]
    #[inline(always)]
    #[track_caller]
    fn add_at_in<L: Lanes>(&self, index: I, value: V, _: L) {
        self.add_at(index, value);
    }
}

/// Lets views be read at an index of any other type.
macro_rules! reads {
    ($([$($generics:tt)*] $view:ty, $index:ty => $output:ty, [$($bounds:tt)*] |$x:ident, $at:pat_param| $body:expr;)*) => {$(
        impl<'a, $($generics)*> $crate::dsl::index::At<$index> for $view where $($bounds)* {
            type Output = $output;
            #[inline(always)]
            fn at(&self, $at: $index) -> $output {
                let $x = self;
                $body
            }
        }
    )*};
}

/// Lets views be read at `k` and at `k + 1`, whose type is `K`. Each body is that of `at_in`.
macro_rules! layer_reads {
    (@for $index:ident [$($generics:tt)*] $view:ty => $output:ty, [$($bounds:tt)*] |$x:ident, $k:ident, $lanes:pat_param| $body:expr) => {
        const _: () = {
            use $crate::dsl::index::{$index as K, At, lanes::Either, lanes::Lanes};
            impl<'a, $($generics)*> At<K<'a>> for $view where $($bounds)* {
                type Output = $output;
                #[inline(always)]
                fn at(&self, k: K<'a>) -> $output {
                    self.at_in::<_, false, false>(k, Either)
                }
                #[inline(always)]
                fn at_in<L: Lanes, const NEAR: bool, const INSIDE: bool>(&self, $k: K<'a>, $lanes: L) -> $output {
                    let $x = self;
                    $body
                }
            }
        };
    };
    ($($generics:tt $view:ty => $output:ty, $bounds:tt |$x:ident, $k:ident, $lanes:pat_param| $body:expr;)*) => {$(
        layer_reads!(@for Block $generics $view => $output, $bounds |$x, $k, $lanes| $body);
        layer_reads!(@for Shifted $generics $view => $output, $bounds |$x, $k, $lanes| $body);
    )*};
}

/// The same for assigning and adding. In a body, `k` is a `Block`, and `ADDS` says which it is.
macro_rules! layer_writes {
    (@for $index:ident $trait:ident $plain:ident $typed:ident $can:ident $adds:literal [$($generics:tt)*]
        $view:ty, $value:ty, $mode:ty, |$x:ident, $k:ident, $new:ident, $lanes:ident| $body:expr) => {
        const _: () = {
            use $crate::dsl::index::{$index as K, $trait, lanes::Lanes, lanes::One};
            const ADDS: bool = $adds;
            impl<'a, $($generics)*> $trait<K<'a>, $value> for $view where $mode: $crate::dsl::mode::$can {
                #[inline(always)]
                fn $plain(&self, k: K<'a>, value: $value) {
                    self.$typed(k, value, One);
                }
                #[inline(always)]
                fn $typed<L: Lanes>(&self, k: K<'a>, $new: $value, $lanes: L) {
                    let ($x, $k) = (self, k.block());
                    $body
                }
            }
        };
    };
    ($($generics:tt $view:ty, $value:ty, $mode:ty, |$x:ident, $k:ident, $new:ident, $lanes:ident| $body:expr;)*) => {$(
        layer_writes!(@for Block Put put put_in CanPut false $generics $view, $value, $mode, |$x, $k, $new, $lanes| $body);
        layer_writes!(@for Shifted Put put put_in CanPut false $generics $view, $value, $mode, |$x, $k, $new, $lanes| $body);
        layer_writes!(@for Block AddAt add_at add_at_in CanAdd true $generics $view, $value, $mode, |$x, $k, $new, $lanes| $body);
        layer_writes!(@for Shifted AddAt add_at add_at_in CanAdd true $generics $view, $value, $mode, |$x, $k, $new, $lanes| $body);
    )*};
}
pub(crate) use {layer_reads, layer_writes, reads};

/// A face of a cell. West is at ξ = 0 and south at η = 0, in the column's own coordinates.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs)]
pub enum Face {
    West,
    East,
    South,
    North,
    Bottom,
    Top,
}

impl Face {
    /// The four side faces.
    pub const SIDES: [Self; 4] = [Self::West, Self::East, Self::South, Self::North];
    /// All six.
    pub const ALL: [Self; 6] =
        [Self::West, Self::East, Self::South, Self::North, Self::Bottom, Self::Top];

    /// The face across the cell.
    #[inline(always)]
    #[must_use]
    pub fn opposite(self) -> Self {
        Self::ALL[self as usize ^ 1]
    }

    /// The direction of its normal: 0 for ξ, 1 for η, 2 for the vertical.
    #[inline(always)]
    pub fn axis(self) -> usize {
        self as usize / 2
    }

    /// The outward unit normal on the reference cube.
    #[inline(always)]
    pub fn normal(self) -> [f64; 3] {
        let mut normal = [0.0; 3];
        normal[self.axis()] = [-1.0, 1.0][self as usize % 2];
        normal
    }
}

/// One of the two columns at an edge. A positive flux runs from behind to ahead.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs)]
pub enum Bank {
    Behind,
    Ahead,
}

impl Bank {
    /// Behind, then ahead.
    pub const BOTH: [Self; 2] = [Self::Behind, Self::Ahead];

    /// What turns this column's outward flux into the edge's: 1 behind, −1 ahead.
    #[inline(always)]
    pub fn sign<T: Number>(self) -> T {
        T::SIGNS[self as usize]
    }
}

/// A layer's number, where a plain one would name a datum.
#[derive(Clone, Copy, Debug)]
pub struct InLayer(pub usize);

/// An unknown of one of a field's data, in any space.
#[derive(Clone, Copy, Debug)]
pub(crate) struct OfDatum(pub usize, pub crate::Dof);

macro_rules! array_index {
    ($($index:ty),*) => {$(
        impl<V, const N: usize> Index<$index> for [V; N] {
            type Output = V;
            #[inline(always)]
            fn index(&self, index: $index) -> &V {
                &self[index as usize]
            }
        }
        impl<V, const N: usize> IndexMut<$index> for [V; N] {
            #[inline(always)]
            fn index_mut(&mut self, index: $index) -> &mut V {
                &mut self[index as usize]
            }
        }
    )*};
}
array_index!(Face, Bank);

impl<V: Copy, I, const N: usize> At<I> for [V; N]
where
    Self: Index<I, Output = V>,
{
    type Output = V;
    #[inline(always)]
    fn at(&self, index: I) -> V {
        self[index]
    }
}

// A group's member may be one of these.
reads! {
    [V: Copy] [V], usize => V, [] |list, index| list[index];
    [] crate::Vec3, usize => f64, [] |vector, index| vector[index];
}

impl<V: At<I> + ?Sized, I> At<I> for &V {
    type Output = V::Output;
    #[inline(always)]
    fn at(&self, index: I) -> V::Output {
        V::at(self, index)
    }
    #[inline(always)]
    fn at_in<L: Lanes, const NEAR: bool, const INSIDE: bool>(&self, i: I, lanes: L) -> V::Output {
        V::at_in::<L, NEAR, INSIDE>(self, i, lanes)
    }
}
