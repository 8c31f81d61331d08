//! What a kernel sees of a stencil.
//!
//! Invariant: a [`Source`] is of a live field that nothing writes during the loop, and its tables name
//! stored columns of that field's mesh. A view has the rows of its own column.

#![allow(unsafe_code)]

use super::{Column, Edge, InColumn, Turn, views};
use crate::Plain;
use crate::dsl::index::{At, Bank, Face, layer_reads, reads};
use crate::dsl::mode::Reading;
use crate::exec::uses::Bases;
use crate::mesh::stencil::Table;
use crate::space::Turns;
use std::marker::PhantomData;

const TOO_FAR: &str = "the stencil does not reach that far: raise its extent";

/// The extent, in a stencil's type, that stands for the one which its caller passes.
pub(crate) const ANY: usize = usize::MAX;

/// A field that a loop may read at other columns.
#[derive(Debug)]
pub(crate) struct Source {
    pub bases: Bases,
    pub extent: usize,
    /// The columns of each stencil, and a region's columns by their offsets.
    pub tables: [*const Table; 2],
}

// SAFETY: by the module's invariant.
unsafe impl Sync for Source {}

impl Source {
    /// The field's view at a column of its mesh.
    #[inline(always)]
    fn view<'a, S: InColumn<T, Reading>, T>(&self, column: &Column<'a>) -> S::View<'a> {
        // SAFETY: by the module's invariant.
        unsafe { S::view(&self.bases, column) }
    }

    #[inline(always)]
    pub fn row(&self, table: usize, column: &Column) -> &[u32] {
        // SAFETY: by the module's invariant.
        unsafe { &*self.tables[table] }.row(column.index)
    }
}

/// What a kernel sees of a [`Cross`](crate::Cross).
#[derive(Debug)]
pub struct CrossView<'a, S, T, const N: usize> {
    source: &'a Source,
    pub(super) centre: Column<'a>,
    /// The side neighbours, and their edges if the space has any: looked up once for the whole layer loop.
    links: [u32; 4],
    sides: [[u32; 4]; 4],
    /// Its row of the mesh's table of arms, if its type has an extent above 1. That spares the walks.
    far: &'a [u32],
    space: PhantomData<(S, T)>,
}

views! {
    [S, const N: usize] CrossView<'a, S, T, N>, |x| x.centre.height;
    [S, const N: usize] AlignedView<'a, S, T, N>;
    [S, const N: usize] LineView<'a, S, T, N>, |x| x.banks[0].0.centre.height;
    [S] RegionView<'a, S, T>, |x| x.centre.height;
}

impl<'a, S: InColumn<T, Reading>, T: Plain, const N: usize> CrossView<'a, S, T, N> {
    /// # Safety
    /// The module's invariant must hold, for a field of `T` in `S` on the column's mesh.
    #[inline(always)]
    pub(crate) unsafe fn new(source: &'a Source, centre: &Column<'a>) -> Self {
        const { assert!(N > 0, "a stencil's extent is at least 1") };
        let mut sides = [[0; 4]; 4];
        if S::HAS_SIDES {
            let of = |side| centre.across(side).0.sides;
            sides = [of(Face::West), of(Face::East), of(Face::South), of(Face::North)];
        }
        let far = match N {
            1 => &[],
            ANY => source.row(0, centre),
            _ => &source.row(0, centre)[..4 * N + 4],
        };
        Self { source, centre: *centre, links: centre.links(), sides, far, space: PhantomData }
    }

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
            _ if N == ANY && side.axis() < 2 => {
                assert!(steps < self.far.len() / 4, "{TOO_FAR}");
                self.listed(4 * steps + side as usize)
            }
            1 if self.reach() > 0 => self.beside(side),
            2.. if steps <= N && N < ANY => self.listed(4 * steps + Face::SIDES[side] as usize),
            _ => self.walk(side, steps).0,
        }
    }

    #[inline(always)]
    fn beside(&self, side: Face) -> Column<'a> {
        let column = self.at_index(self.links[side] / 4);
        if S::HAS_SIDES { Column { sides: self.sides[side], ..column } } else { column }
    }

    #[inline(always)]
    fn listed(&self, place: usize) -> Column<'a> {
        self.at_index(self.far[place])
    }

    /// Which of the neighbour's sides is the given side of this column: LFRic's `adjacent_face`.
    #[inline(always)]
    pub fn adjacent_face(&self, side: Face) -> Face {
        Face::SIDES[self.links[side] as usize % 4]
    }
}

/// What a kernel over edges sees of a [`Cross`](crate::Cross): the columns in line on each bank.
///
/// `x[Bank::Behind][k]` is the value in the column at the edge, and `x[(Bank::Behind, 2)][k]` that in the one
/// behind it. Past a wall a line repeats its last column. At a wall both lines run inwards, as in a mirror.
#[derive(Debug)]
pub struct LineView<'a, S, T, const N: usize> {
    /// The stencil of each bank's column, and its side that faces away from the edge.
    banks: [(CrossView<'a, S, T, N>, Face); 2],
}

impl<'a, S: InColumn<T, Reading>, T: Plain, const N: usize> LineView<'a, S, T, N> {
    /// # Safety
    /// As for a [`CrossView`].
    #[inline(always)]
    pub(crate) unsafe fn new(source: &'a Source, edge: &Edge<'a>) -> Self {
        // SAFETY: by the caller's promise. The edge's reach is one more than the steps from a bank.
        let of = std::convert::identity(
            #[inline(always)]
            |bank| unsafe {
                (CrossView::new(source, &edge.column(bank)), edge.face(bank).opposite())
            },
        );
        Self { banks: [of(Bank::Behind), of(Bank::Ahead)] }
    }

    /// Its extent.
    #[inline(always)]
    pub fn reach(&self) -> usize {
        self.banks[0].0.reach()
    }

    /// The number of columns on a bank: its extent, or fewer before a wall.
    #[inline(always)]
    pub fn arm(&self, bank: Bank) -> usize {
        let (cross, away) = &self.banks[bank];
        self.reach().checked_sub(1).map_or(0, |steps| 1 + cross.walk(*away, steps).2)
    }

    /// One of them. The first is at the edge.
    #[inline(always)]
    #[track_caller]
    pub fn column(&self, bank: Bank, place: usize) -> Column<'a> {
        assert!(place > 0, "the columns on a bank are counted from 1");
        assert!(place <= self.reach(), "{TOO_FAR}");
        let (cross, away) = &self.banks[bank];
        cross.column(*away, place - 1)
    }
}

/// A [`CrossView`] in the frame of its centre.
#[derive(Debug)]
pub struct AlignedView<'a, S, T, const N: usize>(CrossView<'a, S, T, N>);

/// What a kernel sees of a [`Region`](crate::Region).
#[derive(Debug)]
pub struct RegionView<'a, S, T> {
    source: &'a Source,
    centre: Column<'a>,
    row: &'a [u32],
    /// The start of the row, looked up once for the whole layer loop.
    first: [u32; 9],
    space: PhantomData<(S, T)>,
}

impl<'a, S: InColumn<T, Reading>, T: Plain> RegionView<'a, S, T> {
    /// # Safety
    /// As for a [`CrossView`].
    #[inline(always)]
    pub(crate) unsafe fn new(source: &'a Source, centre: &Column<'a>) -> Self {
        let (row, own) = (source.row(0, centre), centre.index as u32);
        let first = crate::number::array(
            0,
            #[inline(always)]
            |i| row.get(i).copied().unwrap_or(own),
        );
        Self { source, centre: *centre, row, first, space: PhantomData }
    }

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
        self.source.row(1, &self.centre)[from_edge(j) * (2 * reach + 1) + from_edge(i)] as usize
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
        self.at_index(*self.first.get(i).or(self.row.get(i)).unwrap_or(&self.first[0]))
    }
}

macro_rules! centred {
    ($([$($generics:tt)*] $view:ty;)*) => {$(
        impl<'a, S: InColumn<T, Reading>, T: Plain, $($generics)*> $view {
            /// The field on the kernel's own column.
            #[inline(always)]
            pub fn centre(&self) -> S::View<'a> {
                self.on(&self.centre)
            }

            #[inline(always)]
            fn on(&self, column: &Column<'a>) -> S::View<'a> {
                self.source.view::<S, T>(column)
            }

            /// The column that an entry of the mesh's tables names.
            #[inline(always)]
            fn at_index(&self, index: u32) -> Column<'a> {
                // SAFETY: by the module's invariant.
                unsafe { Column::new(self.centre.mesh, self.centre.height, index as usize) }
            }
        }

        layer_reads! {
            [S: InColumn<T, Reading>, T: Plain, $($generics)*] $view => <S::View<'a> as At<K<'a>>>::Output, [S::View<'a>: At<K<'a>>]
                |x, k, lanes| x.centre().at_in::<L, NEAR, INSIDE>(k, lanes);
        }
    )*};
}
centred! {
    [const N: usize] CrossView<'a, S, T, N>;
    [] RegionView<'a, S, T>;
}

reads! {
    [S: InColumn<T, Reading>, T: Plain, const N: usize] CrossView<'a, S, T, N>, Face => S::View<'a>, [] |x, side| {
        assert!(x.reach() > 0, "{TOO_FAR}");
        x.on(&x.beside(side))
    };
    [S: InColumn<T, Reading>, T: Plain, const N: usize] CrossView<'a, S, T, N>, (Face, usize) => S::View<'a>, []
        |x, (side, steps)| x.on(&x.column(side, steps));
    [S: InColumn<T, Reading>, T: Plain, const N: usize] CrossView<'a, S, T, N>, (Face, Face) => S::View<'a>, [] |x, (first, then)| {
        const { assert!(N > 1, "two steps need an extent of 2, as in `Cross<W3, f64, 2>`") };
        assert!(x.reach() > 1, "{TOO_FAR}");
        x.on(&if N < ANY && first.axis() + then.axis() == 1 {
            x.listed(2 * first as usize + then as usize % 2)
        } else {
            let (column, back, _) = x.walk(first, 1);
            column.across(Turn::between(first, back).face(then)).0
        })
    };
    [S: InColumn<T, Reading>, T: Plain, const N: usize] CrossView<'a, S, T, N>, usize => <S::View<'a> as At<usize>>::Output,
        [S::View<'a>: At<usize>] |x, k| x.centre().at(k);
    [S: InColumn<T, Reading>, T: Plain, const N: usize] AlignedView<'a, S, T, N>, (Face, usize) => S::View<'a>, [] |x, (side, steps)| {
        let (column, back, _) = x.0.walk(side, steps);
        x.0.on(&column.seen_with(Turn::between(side, back)))
    };
    [S: InColumn<T, Reading>, T: Plain, const N: usize] AlignedView<'a, S, T, N>, Face => S::View<'a>, [] |x, side| x.at((side, 1));
    [S: InColumn<T, Reading>, T: Plain, const N: usize] LineView<'a, S, T, N>, (Bank, usize) => S::View<'a>, []
        |x, (bank, place)| x.banks[0].0.on(&x.column(bank, place));
    [S: InColumn<T, Reading>, T: Plain, const N: usize] LineView<'a, S, T, N>, Bank => S::View<'a>, [] |x, bank| x.at((bank, 1));
    [S: InColumn<T, Reading>, T: Plain] RegionView<'a, S, T>, usize => S::View<'a>, [] |x, i| x.on(&x.column(i));
    [S: InColumn<T, Reading> + Turns, T: Plain] RegionView<'a, S, T>, (i32, i32) => S::View<'a>, [] |x, (i, j)| {
        let entry = x.entry(i, j);
        x.on(&x.at_index(entry as u32 / 8).seen_with(Turn(entry % 4)))
    };
}
