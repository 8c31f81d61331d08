//! A field that a kernel over one colour changes while it reads its neighbours.

use super::access::ReadWrite;
use super::arg::Supply;
use super::index::{AddAt, At, Face, Put};
use super::layer::sealed::Tall;
use super::layer::{Block, Blocks, Shifted};
use super::mode::{Beside, Mode, Reading, Updating};
use super::site::Column;
use super::stencil::CrossView;
use super::strip::Strip;
use super::view::View;
use crate::space::Columnar;
use crate::{Field, Number};

/// In a `#[kernel(colour)]`, a field that is read and changed as `x[k]`, and read across the four
/// sides as `x[Face::East][k]`. No neighbour has the loop's colour, so none changes meanwhile.
/// Across a wall, and round a mesh one column wide, is the column itself, with its changes so far.
#[derive(Debug)]
pub struct InPlace<S, T = f64>(pub(super) ReadWrite<S, T>);

impl<S, T> Supply<&mut Field<S, T>> for InPlace<S, T> {
    fn supply(field: &mut Field<S, T>) -> Self {
        Self(Supply::supply(field))
    }
}

/// What a kernel sees of one.
#[derive(Debug)]
pub struct InPlaceView<'a, S, T> {
    pub(super) own: View<'a, S, T, Updating>,
    pub(super) beside: [Strip<'a, T, Beside>; 4],
    pub(super) column: Column<'a>,
}

impl<S, T: Copy> Copy for InPlaceView<'_, S, T> {}
impl<S, T: Copy> Clone for InPlaceView<'_, S, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<'a, S: Columnar, T: Number> InPlaceView<'a, S, T> {
    /// The field on the kernel's own column.
    #[inline(always)]
    pub fn centre(&self) -> View<'a, S, T, Updating> {
        self.own
    }

    /// Where its values are: layers in W3, levels in Wθ.
    #[inline(always)]
    pub fn extent(&self) -> Blocks<'a> {
        self.own.extent()
    }
}

/// The strip across a side if that column's colour is earlier, or else later; otherwise zeros.
#[inline(always)]
fn if_ordered<'a, T: Number, M: Mode>(
    strip: Strip<'a, T, M>,
    column: Column<'a>,
    side: Face,
    later: bool,
) -> Strip<'a, T, M> {
    strip.or_zeros(column.order() >> (side as u8 + 4 * u8::from(later)) & 1 == 1, column)
}

macro_rules! halves {
    ($([$($generics:tt)*] $view:ty, $mode:ident, |$this:ident, $side:ident| $strip:expr, $column:expr;)*) => {$(
        impl<'a, S: Columnar, T: Number, $($generics)*> $view {
            /// The neighbour if its colour comes before this column's, and otherwise zeros: the
            /// lower triangle of a sweep of Gauss–Seidel.
            #[inline(always)]
            pub fn earlier(&self, $side: Face) -> Strip<'a, T, $mode> {
                let $this = self;
                if_ordered($strip, $column, $side, false)
            }

            /// The neighbour if its colour comes after this column's, and otherwise zeros.
            #[inline(always)]
            pub fn later(&self, $side: Face) -> Strip<'a, T, $mode> {
                let $this = self;
                if_ordered($strip, $column, $side, true)
            }
        }
    )*};
}
halves! {
    [] InPlaceView<'a, S, T>, Beside, |x, side| x.beside[side], x.column;
    [const N: usize] CrossView<'a, S, T, N>, Reading, |x, side| x.at(side).values(), x.column(side, 0);
}

impl<'a, S, T> Tall<'a> for InPlaceView<'a, S, T> {
    #[inline(always)]
    fn height(&self) -> (usize, bool) {
        self.own.height()
    }
}

impl<'a, S, T: Number> At<Face> for InPlaceView<'a, S, T> {
    type Output = Strip<'a, T, Beside>;
    #[inline(always)]
    fn at(&self, side: Face) -> Self::Output {
        self.beside[side]
    }
}

macro_rules! own_column {
    ($($index:ty),*) => {$(
        impl<'a, S: Columnar, T: Number> At<$index> for InPlaceView<'a, S, T> {
            type Output = <View<'a, S, T, Updating> as At<$index>>::Output;
            #[inline(always)]
            fn at(&self, k: $index) -> Self::Output {
                self.own.at(k)
            }
        }
        own_column!(@write $index, Put put);
        own_column!(@write $index, AddAt add_at);
    )*};
    (@write $index:ty, $trait:ident $method:ident) => {
        impl<'a, S, T, V> $trait<$index, V> for InPlaceView<'a, S, T>
        where
            View<'a, S, T, Updating>: $trait<$index, V>,
        {
            #[inline(always)]
            fn $method(&self, k: $index, value: V) {
                self.own.$method(k, value);
            }
        }
    };
}
own_column!(Block<'a>, Shifted<'a>, usize);
