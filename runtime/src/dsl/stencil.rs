//! What a kernel sees of a stencil.
//!
//! Invariant: a view has the tables of its own column, and they name stored columns of its field's mesh.

#![allow(unsafe_code)]

use super::frame::Turn;
use super::index::{At, Face};
use super::layer::sealed::Tall;
use super::layer::{Block, Shifted};
use super::mode::Reading;
use super::neighbours::{ANY, Source};
use super::site::Column;
use super::view::InColumn;
use crate::Plain;
use crate::space::Turns;

const TOO_FAR: &str = "the stencil does not reach that far: raise its extent";

/// What is looked up of a side neighbour once, for the whole layer loop.
#[derive(Clone, Copy, Debug)]
pub(super) struct Beside {
    index: usize,
    sides: [u32; 4],
    back: Face,
}

impl Beside {
    #[inline(always)]
    pub fn of(centre: Column, side: Face) -> Self {
        let (Column { index, sides, .. }, back) = centre.across(side);
        Self { index, sides, back }
    }
}

/// What a kernel sees of a [`Cross`](crate::Cross).
#[derive(Debug)]
pub struct CrossView<'a, S, T, const N: usize> {
    pub(super) source: Source<S, T>,
    pub(super) centre: Column<'a>,
    pub(super) first: [Beside; 4],
    /// Its row of the mesh's table of arms, if its type has an extent above 1. That spares the walks.
    pub(super) far: &'a [u32],
}

impl<'a, S: InColumn<T, Reading>, T: Plain, const N: usize> CrossView<'a, S, T, N> {
    /// The column some steps along an arm, its side that faces back, and the steps that there was room for.
    #[inline(always)]
    #[track_caller]
    fn walk(&self, side: Face, steps: usize) -> (Column<'a>, Face, usize) {
        assert!(steps <= self.reach(), "{TOO_FAR}");
        let (mut column, mut onward, mut taken) = (self.centre, side, 0);
        while taken < steps && !column.is_wall(onward) {
            let (next, back) = column.across(onward);
            (column, onward, taken) = (next, back.opposite(), taken + 1);
        }
        (column, onward.opposite(), taken)
    }

    /// Its extent.
    #[inline(always)]
    pub fn reach(&self) -> usize {
        if N == ANY { self.source.extent } else { N }
    }

    /// The same stencil, with every column's faces named as the kernel's own column would name
    /// them: `x.aligned()[Face::East][Face::North]` is the face beside this column's north one.
    #[inline(always)]
    pub fn aligned(&self) -> AlignedView<'a, S, T, N>
    where
        S: Turns,
    {
        AlignedView(*self)
    }

    /// How the frame of the column some steps along an arm lies to this one's.
    #[inline(always)]
    #[track_caller]
    pub fn turn(&self, side: Face, steps: usize) -> Turn {
        Turn::between(side, self.walk(side, steps).1)
    }

    /// The number of columns on an arm: its extent, or fewer before a wall.
    #[inline(always)]
    pub fn arm(&self, side: Face) -> usize {
        self.walk(side, self.reach()).2
    }

    /// The column some steps along an arm.
    #[inline(always)]
    #[track_caller]
    pub fn column(&self, side: Face, steps: usize) -> Column<'a> {
        match steps {
            1 if self.reach() > 0 => self.beside(side),
            2.. if steps <= N && N < ANY => self.listed(4 * steps + Face::SIDES[side] as usize),
            _ => self.walk(side, steps).0,
        }
    }

    #[inline(always)]
    fn beside(&self, side: Face) -> Column<'a> {
        let Beside { index, sides, .. } = self.first[side];
        // SAFETY: the index is that of a stored column.
        Column { sides, ..unsafe { Column::new(self.centre.ground, index) } }
    }

    #[inline(always)]
    fn listed(&self, place: usize) -> Column<'a> {
        // SAFETY: the table names stored columns.
        unsafe { Column::new(self.centre.ground, self.far[place] as usize) }
    }

    /// Which of the neighbour's sides is the given side of this column: LFRic's `adjacent_face`.
    #[inline(always)]
    pub fn adjacent_face(&self, side: Face) -> Face {
        self.first[side].back
    }
}

impl<'a, S: InColumn<T, Reading>, T: Plain, const N: usize> At<Face> for CrossView<'a, S, T, N> {
    type Output = S::View<'a>;
    #[inline(always)]
    fn at(&self, side: Face) -> S::View<'a> {
        assert!(self.reach() > 0, "{TOO_FAR}");
        self.source.view(self.beside(side))
    }
}

impl<'a, S: InColumn<T, Reading>, T: Plain, const N: usize> At<(Face, usize)>
    for CrossView<'a, S, T, N>
{
    type Output = S::View<'a>;
    #[inline(always)]
    fn at(&self, (side, steps): (Face, usize)) -> S::View<'a> {
        self.source.view(self.column(side, steps))
    }
}

impl<'a, S: InColumn<T, Reading>, T: Plain, const N: usize> At<(Face, Face)>
    for CrossView<'a, S, T, N>
{
    type Output = S::View<'a>;
    #[inline(always)]
    fn at(&self, (first, then): (Face, Face)) -> S::View<'a> {
        const { assert!(N > 1, "two steps need an extent of 2, as in `Cross<W3, f64, 2>`") };
        assert!(self.reach() > 1, "{TOO_FAR}");
        self.source.view(if N < ANY && first.axis() + then.axis() == 1 {
            self.listed(2 * first as usize + then as usize % 2)
        } else {
            let (column, back, _) = self.walk(first, 1);
            column.across(Turn::between(first, back).face(then)).0
        })
    }
}

impl<'a, S: InColumn<T, Reading>, T: Plain, const N: usize> At<usize> for CrossView<'a, S, T, N>
where
    S::View<'a>: At<usize>,
{
    type Output = <S::View<'a> as At<usize>>::Output;
    #[inline(always)]
    fn at(&self, k: usize) -> Self::Output {
        self.centre().at(k)
    }
}

/// A [`CrossView`] in the frame of its centre.
#[derive(Debug)]
pub struct AlignedView<'a, S, T, const N: usize>(CrossView<'a, S, T, N>);

impl<'a, S: InColumn<T, Reading>, T: Plain, const N: usize> At<(Face, usize)>
    for AlignedView<'a, S, T, N>
{
    type Output = S::View<'a>;
    #[inline(always)]
    fn at(&self, (side, steps): (Face, usize)) -> S::View<'a> {
        let (column, back, _) = self.0.walk(side, steps);
        self.0.source.view(column.seen_with(Turn::between(side, back)))
    }
}

impl<'a, S: InColumn<T, Reading>, T: Plain, const N: usize> At<Face> for AlignedView<'a, S, T, N> {
    type Output = S::View<'a>;
    #[inline(always)]
    fn at(&self, side: Face) -> S::View<'a> {
        self.at((side, 1))
    }
}

impl<S, T: Copy, const N: usize> Copy for AlignedView<'_, S, T, N> {}
impl<S, T: Copy, const N: usize> Clone for AlignedView<'_, S, T, N> {
    fn clone(&self) -> Self {
        *self
    }
}

/// What a kernel sees of a [`Region`](crate::Region).
#[derive(Debug)]
pub struct RegionView<'a, S, T> {
    pub(super) source: Source<S, T>,
    pub(super) centre: Column<'a>,
    pub(super) row: &'a [u32],
    /// The start of the row, looked up once for the whole layer loop.
    pub(super) first: [u32; 9],
}

impl<'a, S: InColumn<T, Reading>, T: Plain> RegionView<'a, S, T> {
    /// The number of columns: 9 at extent 1, 8 at a corner of the cube, fewer at a wall.
    #[inline(always)]
    pub fn columns(&self) -> usize {
        self.row.len()
    }

    /// The same. It does not compile for a [`Many`](crate::space::Many), whose data it could be taken for.
    #[inline(always)]
    pub fn count(&self) -> usize {
        const {
            assert!(
                !S::IS_MANY,
                "a `Region` of `Many` has two counts: write `x.columns()`, or `x.centre().count()` for its data"
            )
        };
        self.columns()
    }

    /// Its extent.
    #[inline(always)]
    pub fn reach(&self) -> usize {
        self.source.extent
    }

    /// The entry of the table of offsets.
    #[inline(always)]
    #[track_caller]
    fn entry(&self, i: i32, j: i32) -> usize {
        let reach = self.reach();
        assert!(i.unsigned_abs().max(j.unsigned_abs()) as usize <= reach, "{TOO_FAR}");
        let from_edge = |offset: i32| reach.wrapping_add_signed(offset as isize);
        // SAFETY: a region has this table, which outlives its views.
        let row = unsafe { &*self.source.offsets }.row(self.centre.index);
        row[from_edge(j) * (2 * reach + 1) + from_edge(i)] as usize
    }

    /// Whether an offset names a column: the same one is reached along ξ first as along η first.
    ///
    /// None does past a wall, or diagonally past a corner of the cube, where only three columns meet.
    /// There `x[(i, j)]` goes along ξ and then along η, each as far as it can, and so repeats a column.
    #[inline(always)]
    #[track_caller]
    pub fn exists(&self, i: i32, j: i32) -> bool {
        self.entry(i, j) & 4 == 0
    }

    /// How the frame of the column at an offset lies to this one's.
    #[inline(always)]
    #[track_caller]
    pub fn turn(&self, i: i32, j: i32) -> Turn {
        Turn(self.entry(i, j) % 4)
    }

    /// One of the columns.
    #[inline(always)]
    pub fn column(&self, i: usize) -> Column<'a> {
        let index = self.first.get(i).or(self.row.get(i)).unwrap_or(&self.first[0]);
        // SAFETY: the table names stored columns.
        unsafe { Column::new(self.centre.ground, *index as usize) }
    }
}

impl<'a, S: InColumn<T, Reading>, T: Plain> At<usize> for RegionView<'a, S, T> {
    type Output = S::View<'a>;
    #[inline(always)]
    fn at(&self, i: usize) -> S::View<'a> {
        self.source.view(self.column(i))
    }
}

impl<'a, S: InColumn<T, Reading> + Turns, T: Plain> At<(i32, i32)> for RegionView<'a, S, T> {
    type Output = S::View<'a>;
    #[inline(always)]
    fn at(&self, (i, j): (i32, i32)) -> S::View<'a> {
        let entry = self.entry(i, j);
        // SAFETY: the table names stored columns.
        let column = unsafe { Column::new(self.centre.ground, entry / 8) };
        self.source.view(column.seen_with(Turn(entry % 4)))
    }
}

macro_rules! centred {
    ($($view:ident$(<$extent:ident>)?),*) => {$(
        impl<'a, S: InColumn<T, Reading>, T: Plain $(, const $extent: usize)?> $view<'a, S, T $(, $extent)?> {
            /// The field on the kernel's own column.
            #[inline(always)]
            pub fn centre(&self) -> S::View<'a> {
                self.source.view(self.centre)
            }
        }

        impl<'a, S, T $(, const $extent: usize)?> Tall<'a> for $view<'a, S, T $(, $extent)?> {
            #[inline(always)]
            fn height(&self) -> (usize, bool) {
                (self.centre.ground.layers, self.centre.ground.watched)
            }
        }

        centred!(@at Block $view $($extent)?);
        centred!(@at Shifted $view $($extent)?);
    )*};
    (@at $index:ident $view:ident $($extent:ident)?) => {
        impl<'a, S: InColumn<T, Reading>, T: Plain $(, const $extent: usize)?> At<$index<'a>> for $view<'a, S, T $(, $extent)?>
        where
            S::View<'a>: At<$index<'a>>,
        {
            type Output = <S::View<'a> as At<$index<'a>>>::Output;
            #[inline(always)]
            fn at(&self, k: $index<'a>) -> Self::Output {
                self.centre().at(k)
            }
        }
    };
}
centred!(CrossView<N>, RegionView);

impl<S, T: Copy, const N: usize> Copy for CrossView<'_, S, T, N> {}
impl<S, T: Copy, const N: usize> Clone for CrossView<'_, S, T, N> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<S, T: Copy> Copy for RegionView<'_, S, T> {}
impl<S, T: Copy> Clone for RegionView<'_, S, T> {
    fn clone(&self) -> Self {
        *self
    }
}
