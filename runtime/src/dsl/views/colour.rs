//! A field that a kernel over one colour changes while it reads its neighbours.

use super::{Column, CrossView, Strip, View, views};
use crate::dsl::index::lanes::Lanes;
use crate::dsl::index::{AddAt, At, Blocks, Face, Put, layer_reads, reads};
use crate::dsl::mode::{Beside, Mode, Reading, Updating};
use crate::space::{Columnar, Many};
use crate::{Number, Pack};

/// What a kernel sees of an [`InPlace`](crate::InPlace).
#[derive(Debug)]
pub struct InPlaceView<'a, S, T> {
    own: View<'a, S, T, Updating>,
    beside: [Strip<'a, T, Beside>; 4],
    column: Column<'a>,
}

views!([S] InPlaceView<'a, S, T>, |x| x.own.height(););

impl<'a, S: Columnar, T: Number> InPlaceView<'a, S, T> {
    /// From the field's view at any column. It gives no way to change a neighbour.
    #[inline(always)]
    pub(crate) fn new(
        column: &Column<'a>,
        view: impl Fn(&Column<'a>) -> View<'a, S, T, Updating>,
    ) -> Self {
        #[inline(always)]
        fn read_only<'a, T: Number>(strip: Strip<'a, T, Updating>) -> Strip<'a, T, Beside> {
            Strip::new(strip.values, None, strip.shape)
        }
        let beside = std::convert::identity(
            #[inline(always)]
            |side| read_only(view(&column.across(side).0).values()),
        );
        let beside =
            [beside(Face::West), beside(Face::East), beside(Face::South), beside(Face::North)];
        Self { own: view(column), beside, column: *column }
    }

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

/// What a kernel sees of an [`InPlace`](crate::InPlace) of a [`Many`]: `x[i][k]` to read and change, and
/// `x[Face::East][i][k]` to read.
#[derive(Debug)]
pub struct InPlaceData<'a, S, T> {
    own: View<'a, Many<S>, T, Updating>,
    beside: [View<'a, Many<S>, T, Beside>; 4],
    links: [u32; 4],
}

views!([S] InPlaceData<'a, S, T>, |x| x.own.height(););

impl<'a, S: Columnar, T: Number> InPlaceData<'a, S, T> {
    /// As for an [`InPlaceView`].
    #[inline(always)]
    pub(crate) fn new(
        column: &Column<'a>,
        view: impl Fn(&Column<'a>) -> View<'a, Many<S>, T, Updating>,
    ) -> Self {
        let beside = std::convert::identity(
            #[inline(always)]
            |side| view(&column.across(side).0).read_only(),
        );
        let beside =
            [beside(Face::West), beside(Face::East), beside(Face::South), beside(Face::North)];
        Self { own: view(column), beside, links: column.links() }
    }

    /// The number of data.
    #[inline(always)]
    pub fn count(&self) -> usize {
        self.own.count()
    }

    /// Which of the neighbour's sides is the given side of this column.
    #[inline(always)]
    pub fn adjacent_face(&self, side: Face) -> Face {
        Face::SIDES[self.links[side] as usize % 4]
    }
}

/// The strip across a side if that column's colour is earlier, or else later; otherwise zeros.
/// The mode must not write.
#[inline(always)]
fn if_ordered<'a, T: Number, M: Mode>(
    strip: Strip<'a, T, M>,
    column: &Column<'a>,
    side: Face,
    later: bool,
) -> Strip<'a, T, M> {
    let wanted = column.order() >> (side as u8 + 4 * u8::from(later)) & 1 == 1;
    let values =
        std::hint::select_unpredictable(wanted, strip.values, column.constants(&column.mesh.zeros));
    Strip::new(values, None, strip.shape)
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
    [] InPlaceView<'a, S, T>, Beside, |x, side| x.beside[side], &x.column;
    [const N: usize] CrossView<'a, S, T, N>, Reading, |x, side| x.at(side).values(), &x.centre;
}

reads! {
    [S, T: Number] InPlaceView<'a, S, T>, Face => Strip<'a, T, Beside>, [] |x, side| x.beside[side];
    [S: Columnar, T: Number] InPlaceView<'a, S, T>, usize => T, [] |x, k| x.own.at(k);
    [S, T: Number] InPlaceData<'a, S, T>, Face => View<'a, Many<S>, T, Beside>, [] |x, side| x.beside[side];
    [S: Columnar, T: Number] InPlaceData<'a, S, T>, usize => View<'a, S, T, Updating>, [] |x, datum| x.own.at(datum);
}

layer_reads! {
    [S: Columnar, T: Number] InPlaceView<'a, S, T> => Pack<T>, [] |x, k, lanes| x.own.at_in::<L, NEAR, INSIDE>(k, lanes);
}

macro_rules! own_writes {
    ($($trait:ident $plain:ident $typed:ident;)*) => {$(
        impl<'a, S, T, I, V> $trait<I, V> for InPlaceView<'a, S, T>
        where
            View<'a, S, T, Updating>: $trait<I, V>,
        {
            #[inline(always)]
            fn $plain(&self, k: I, value: V) {
                self.own.$plain(k, value);
            }
            #[inline(always)]
            fn $typed<L: Lanes>(&self, k: I, value: V, lanes: L) {
                self.own.$typed(k, value, lanes);
            }
        }
    )*};
}
own_writes! {
    Put put put_in;
    AddAt add_at add_at_in;
}
