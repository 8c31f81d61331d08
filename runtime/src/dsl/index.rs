//! What goes between the brackets in a kernel, and the traits that the brackets stand for.

use crate::Number;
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

    /// Reads, for a kernel that reads no lower layer, so cannot mean the zero above the top one.
    #[doc(hidden)]
    #[inline(always)]
    #[track_caller]
    fn at_alone(&self, index: I) -> Self::Output {
        self.at(index)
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
}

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

macro_rules! lists {
    ($([$($generics:tt)*] $list:ty => $item:ty;)*) => {$(
        impl<$($generics)*> At<usize> for $list {
            type Output = $item;
            #[inline(always)]
            fn at(&self, index: usize) -> $item {
                self[index]
            }
        }
    )*};
}
// A group's member may be one of these.
lists! {
    [V: Copy] [V] => V;
    [] crate::Vec3 => f64;
}

impl<V: At<I> + ?Sized, I> At<I> for &V {
    type Output = V::Output;
    #[inline(always)]
    fn at(&self, index: I) -> V::Output {
        V::at(self, index)
    }
}
