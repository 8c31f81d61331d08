//! Field arguments at other columns: stencils, the banks of an edge, and other grids.
//!
//! Invariant: all are read-only, declare how far they reach, and take columns from tables that
//! name stored columns of their field's mesh.

#![allow(unsafe_code)]

use super::access::Read;
use super::arg::{Arg, Columns, Edges, Kind, Supply};
use super::frame::Turn;
use super::index::{At, Bank, Face};
use super::layer::sealed::Tall;
use super::layer::{Block, Shifted};
use super::mode::Reading;
use super::site::Column;
use super::strip::Strip;
use super::view::{Bases, InColumn, InEdge, View};
use crate::exec::rules::{Intent, Reach};
use crate::exec::uses::{Part, Uses};
use crate::exec::worker::Worker;
use crate::mesh::TableKind;
use crate::mesh::stencil::Table;
use crate::mesh::topology::Topology;
use crate::space::{OnEdges, Turns};
use crate::{Field, Mesh, Number, Pack, Plain};
use std::marker::PhantomData;
use std::rc::Rc;

const TOO_FAR: &str = "the stencil does not reach that far: raise its extent";

/// The extent, in a stencil's type, that stands for the one which its caller passes.
const ANY: usize = usize::MAX;

/// A [`Cross`] whose extent is chosen at run time. The caller passes `(&field, extent)`, and the
/// kernel asks `x.reach()`.
pub type AnyCross<S, T = f64> = Cross<S, T, ANY>;

/// A [`Region`] whose extent is chosen at run time, likewise.
pub type AnyRegion<S, T = f64> = Region<S, T, ANY>;

/// An argument's extent, and its tables.
#[derive(Debug)]
struct Tables {
    extent: usize,
    tables: Vec<Rc<Table>>,
}

impl Tables {
    fn new(mesh: &Mesh, extent: usize, kinds: fn(usize) -> Vec<TableKind>) -> Self {
        // The planner refuses an extent beyond the halo.
        let kinds = kinds(extent.min(mesh.halo_depth()));
        Self { extent, tables: kinds.into_iter().map(|kind| mesh.table(kind)).collect() }
    }
}

fn arms(extent: usize) -> Vec<TableKind> {
    Vec::from_iter((extent > 1).then_some(TableKind::Arms(extent)))
}

fn region(extent: usize) -> Vec<TableKind> {
    vec![TableKind::Region(extent), TableKind::Offsets(extent)]
}

impl<S, T> Supply<(&Field<S, T>, usize)> for AnyCross<S, T> {
    fn supply((field, extent): (&Field<S, T>, usize)) -> Self {
        Self(Read::supply(field), Tables { extent, tables: Vec::new() })
    }
}

impl<S, T> Supply<(&Field<S, T>, usize)> for AnyRegion<S, T> {
    fn supply((field, extent): (&Field<S, T>, usize)) -> Self {
        Self(Read::supply(field), Tables::new(field.mesh(), extent, region))
    }
}

macro_rules! neighbours {
    ($(
        $(#[$doc:meta])*
        $name:ident$(<$extent:ident>)?: $kind:ident, |$size:ident| $reach:expr, $table:expr,
        |$bound:ident, $at:ident| -> $view:ty $body:block
    )*) => {$(
        $(#[$doc])*
        #[derive(Debug)]
        pub struct $name<S, T = f64 $(, const $extent: usize = 1)?>(Read<S, T>, Tables);

        impl<S, T $(, const $extent: usize)?> Supply<&Field<S, T>> for $name<S, T $(, $extent)?> {
            fn supply(field: &Field<S, T>) -> Self {
                Self(Read::supply(field), Tables::new(field.mesh(), 1 $(* $extent)?, $table))
            }
        }

        // SAFETY: by the module's invariant.
        unsafe impl<S: InColumn<T, Reading>, T: Plain $(, const $extent: usize)?> Arg<$kind> for $name<S, T $(, $extent)?> {
            type View<'a> = $view;
            type Bound = Source<S, T>;

            fn declare<'a>(&'a self, uses: &mut Uses<'a>) {
                let $size = self.1.extent;
                uses.diagonal |= self.1.tables.len() == 2;
                uses.push(&self.0.storage, Intent::Read, $reach, None);
            }

            #[inline(always)]
            fn bind(&self, _: Part, _: &mut Worker) -> Self::Bound {
                let table = |at: usize| self.1.tables.get(at).map_or(std::ptr::null(), Rc::as_ptr);
                let extent = match 1 $(* $extent)? {
                    ANY => self.1.extent,
                    fixed => fixed,
                };
                let (bases, mesh) = (self.0.bases(), self.0.storage.mesh.topology());
                Source { bases, mesh, table: table(0), offsets: table(1), extent, space: PhantomData }
            }

            #[inline(always)]
            unsafe fn view<'a>($bound: Self::Bound, $at: <$kind as Kind>::Site<'a>, _: usize) -> Self::View<'a> $body
        }
    )*};
}

neighbours! {
    /// A field read on the columns in line with the kernel's own, out to `N` each way.
    ///
    /// `x[k]` is the column's own value, `x[Face::East][k]` its neighbour's, and
    /// `x[(Face::East, 2)][k]` the next one's. An arm runs straight on across panel edges; past a
    /// wall it repeats its last column. If `N` is 2 or more, `x[(Face::East, Face::North)][k]` is one
    /// step east and then one north, both as the kernel's own column names them.
    Cross<N>: Columns, |extent| Reach::Stencil(extent), arms,
    |source, centre| -> CrossView<'a, S, T, N> {
        const { assert!(N > 0, "a stencil's extent is at least 1") };
        let across = |side| centre.across(side);
        let first = [across(Face::West), across(Face::East), across(Face::South), across(Face::North)];
        // SAFETY: by the caller's promise, and an argument of such an extent has a table.
        let far = if 1 < N && N < ANY { &(unsafe { source.row(centre) })[..4 * N + 4] } else { &[] };
        CrossView { source, centre, first, far }
    }

    /// A field read on all columns within `N` steps of the kernel's own, corners included.
    ///
    /// `x[i][k]` is the value in column `i` of `x.count()`. Column 0 is the kernel's own, and the
    /// rest come ring by ring in an order that the mesh fixes. An index past the count gives
    /// column 0, so a loop of fixed length can give it a weight of zero.
    ///
    /// `x[(i, j)][k]` is the value `i` columns along the kernel's own ξ and `j` along its η, and faces
    /// there have their names in that frame. See [`RegionView::exists`] for walls and corners.
    Region<N>: Columns, |extent| Reach::Stencil(extent), region,
    |source, centre| -> RegionView<'a, S, T> {
        // SAFETY: by the caller's promise, and this argument has a table.
        let row = unsafe { source.row(centre) };
        let first = crate::number::array(0, #[inline(always)] |i| row.get(i).copied().unwrap_or(centre.index as u32));
        RegionView { source, centre, row, first }
    }

    /// In a kernel over edges, a field read on the two columns there: `x[Bank::Behind][k]` and
    /// `x[Bank::Ahead][k]`.
    Both: Edges, |_extent| Reach::Banks, |_| vec![],
    |source, edge| -> [S::View<'a>; 2] {
        [source.view(edge.column(Bank::Behind)), source.view(edge.column(Bank::Ahead))]
    }

    /// A field of the next finer mesh, read on the four columns inside the kernel's own:
    /// `x[0][k]` to `x[3][k]`.
    Children: Columns, |_extent| Reach::Children, |_| vec![TableKind::Children],
    |source, parent| -> [S::View<'a>; 4] {
        // SAFETY: by the caller's promise, and the table names columns of the field's mesh.
        unsafe {
            let (row, ground) = (source.row(parent), parent.ground.on(&*source.mesh));
            let child = |i: usize| Column::new(ground, row[i] as usize);
            [source.view(child(0)), source.view(child(1)), source.view(child(2)), source.view(child(3))]
        }
    }
}

/// A field of the next coarser mesh, read on the column that holds the kernel's own.
#[derive(Debug)]
pub struct Parent<S, T = f64>(Read<S, T>);

impl<S, T> Supply<&Field<S, T>> for Parent<S, T> {
    fn supply(field: &Field<S, T>) -> Self {
        Self(Read::supply(field))
    }
}

// SAFETY: by the module's invariant. The planner checks that the field is on the next coarser mesh.
unsafe impl<S: InColumn<T, Reading>, T: Plain> Arg<Columns> for Parent<S, T> {
    type View<'a> = S::View<'a>;
    type Bound = Source<S, T>;

    fn declare<'a>(&'a self, uses: &mut Uses<'a>) {
        uses.push(&self.0.storage, Intent::Read, Reach::Parent, None);
    }

    #[inline(always)]
    fn bind(&self, part: Part, _: &mut Worker) -> Self::Bound {
        let mesh = self.0.storage.mesh.topology();
        let (table, offsets) = (&part.mesh.parents, std::ptr::null());
        Source { bases: self.0.bases(), mesh, table, offsets, extent: 0, space: PhantomData }
    }

    #[inline(always)]
    unsafe fn view<'a>(
        source: Self::Bound,
        child: <Columns as Kind>::Site<'a>,
        _: usize,
    ) -> Self::View<'a> {
        // SAFETY: by the caller's promise, and the table names columns of the field's mesh.
        source.view(unsafe {
            Column::new(child.ground.on(&*source.mesh), source.row(child)[0] as usize)
        })
    }
}

/// In a kernel over edges, a group's member on side faces: `x[k]` is the edge's own value, and
/// `x[Bank::Behind][face][k]` that of a face of one of its columns.
#[derive(Debug)]
pub struct Sided<S, T>(Both<S, T>);

impl<S, T> Supply<&Field<S, T>> for Sided<S, T> {
    fn supply(field: &Field<S, T>) -> Self {
        Self(Both::supply(field))
    }
}

/// What a kernel sees of one.
#[derive(Debug)]
pub struct SidedView<'a, S, T> {
    own: Strip<'a, T>,
    banks: [View<'a, S, T>; 2],
}

// SAFETY: it declares what `Both` does, which takes in the edge's own values.
unsafe impl<S: OnEdges, T: Number> Arg<Edges> for Sided<S, T> {
    type View<'a> = SidedView<'a, S, T>;
    type Bound = Source<S, T>;

    fn declare<'a>(&'a self, uses: &mut Uses<'a>) {
        self.0.declare(uses);
    }

    #[inline(always)]
    fn bind(&self, part: Part, worker: &mut Worker) -> Self::Bound {
        self.0.bind(part, worker)
    }

    #[inline(always)]
    unsafe fn view<'a>(
        source: Self::Bound,
        edge: <Edges as Kind>::Site<'a>,
        call: usize,
    ) -> Self::View<'a> {
        // SAFETY: by the caller's promise.
        unsafe {
            let own = <S as InEdge<T, Reading>>::view(source.bases, edge);
            SidedView { own, banks: Both::view(source, edge, call) }
        }
    }
}

macro_rules! sided_reads {
    ($($index:ty => $output:ty, $part:ident;)*) => {$(
        impl<'a, S, T: Number> At<$index> for SidedView<'a, S, T> {
            type Output = $output;
            #[inline(always)]
            fn at(&self, index: $index) -> $output {
                self.$part.at(index)
            }
        }
    )*};
}
sided_reads! {
    Bank => View<'a, S, T>, banks;
    Block<'a> => Pack<T>, own;
    Shifted<'a> => Pack<T>, own;
    usize => T, own;
}

impl<'a, S, T> Tall<'a> for SidedView<'a, S, T> {
    #[inline(always)]
    fn height(&self) -> (usize, bool) {
        self.own.height()
    }
}

impl<S, T: Copy> Copy for SidedView<'_, S, T> {}
impl<S, T: Copy> Clone for SidedView<'_, S, T> {
    fn clone(&self) -> Self {
        *self
    }
}

/// A field that this loop may read at other columns.
#[derive(Debug)]
pub struct Source<S, T> {
    bases: Bases<T>,
    mesh: *const Topology,
    table: *const Table,
    offsets: *const Table,
    extent: usize,
    space: PhantomData<S>,
}

// SAFETY: nothing writes the field or the tables during the loop.
unsafe impl<S, T: Sync> Sync for Source<S, T> {}

impl<S, T: Copy> Copy for Source<S, T> {}
impl<S, T: Copy> Clone for Source<S, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<S: InColumn<T, Reading>, T: Plain> Source<S, T> {
    #[inline(always)]
    fn view<'a>(self, column: Column<'a>) -> S::View<'a> {
        // SAFETY: this module passes columns of the field's mesh, and nothing writes the field.
        unsafe { S::view(self.bases, column) }
    }

    /// # Safety
    /// There is a table, and it outlives `'a`.
    #[inline(always)]
    unsafe fn row<'a>(self, column: Column<'a>) -> &'a [u32] {
        // SAFETY: by the caller's promise.
        unsafe { &*self.table }.row(column.index)
    }
}

/// What a kernel sees of a [`Cross`].
#[derive(Debug)]
pub struct CrossView<'a, S, T, const N: usize> {
    source: Source<S, T>,
    centre: Column<'a>,
    first: [(Column<'a>, Face); 4],
    /// Its row of [`Table::arms`], if its type has an extent above 1. That spares the walks.
    far: &'a [u32],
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
            1 if self.reach() > 0 => self.first[side].0,
            2.. if steps <= N && N < ANY => self.listed(4 * steps + Face::SIDES[side] as usize),
            _ => self.walk(side, steps).0,
        }
    }

    #[inline(always)]
    fn listed(&self, place: usize) -> Column<'a> {
        // SAFETY: the table names stored columns.
        unsafe { Column::new(self.centre.ground, self.far[place] as usize) }
    }

    /// Which of the neighbour's sides is the given side of this column: LFRic's `adjacent_face`.
    #[inline(always)]
    pub fn adjacent_face(&self, side: Face) -> Face {
        self.first[side].1
    }
}

impl<'a, S: InColumn<T, Reading>, T: Plain, const N: usize> At<Face> for CrossView<'a, S, T, N> {
    type Output = S::View<'a>;
    #[inline(always)]
    fn at(&self, side: Face) -> S::View<'a> {
        assert!(self.reach() > 0, "{TOO_FAR}");
        self.source.view(self.first[side].0)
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

/// What a kernel sees of a [`Region`].
#[derive(Debug)]
pub struct RegionView<'a, S, T> {
    source: Source<S, T>,
    centre: Column<'a>,
    row: &'a [u32],
    /// The start of the row, looked up once for the whole layer loop.
    first: [u32; 9],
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

impl<'a, V: Tall<'a>, const N: usize> Tall<'a> for [V; N] {
    #[inline(always)]
    fn height(&self) -> (usize, bool) {
        self[0].height()
    }
}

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
