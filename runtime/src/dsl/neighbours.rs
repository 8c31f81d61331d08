//! Field arguments at other columns: stencils, the banks of an edge, and other grids.
//!
//! Invariant: all are read-only, declare how far they reach, and take columns from tables that
//! name stored columns of their field's mesh.

#![allow(unsafe_code)]

use super::access::Read;
use super::arg::{Arg, Columns, Edges, Kind, Supply};
use super::index::{At, Bank, Face};
use super::layer::sealed::Tall;
use super::layer::{Block, Shifted};
use super::mode::Reading;
use super::site::Column;
use super::stencil::{Beside, CrossView, RegionView};
use super::strip::Strip;
use super::view::{Bases, InColumn, InEdge, View};
use crate::exec::rules::{Intent, Reach};
use crate::exec::uses::{Part, Uses};
use crate::exec::worker::Worker;
use crate::mesh::TableKind;
use crate::mesh::stencil::Table;
use crate::mesh::topology::Topology;
use crate::space::OnEdges;
use crate::{Field, Mesh, Number, Pack, Plain};
use std::marker::PhantomData;
use std::rc::Rc;

/// The extent, in a stencil's type, that stands for the one which its caller passes.
pub(super) const ANY: usize = usize::MAX;

/// A [`Cross`] whose extent is chosen at run time. The caller passes `(&field, extent)`, and the
/// kernel asks `x.reach()`.
pub type AnyCross<S, T = f64> = Cross<S, T, ANY>;

/// A [`Region`] whose extent is chosen at run time, likewise.
pub type AnyRegion<S, T = f64> = Region<S, T, ANY>;

/// What stands for a table that an argument does not need. A look at it is a panic.
static NO_TABLE: Table = Table::EMPTY;

/// An argument's extent, and its tables.
#[derive(Debug)]
struct Tables {
    extent: usize,
    tables: Vec<Rc<Table>>,
}

impl Tables {
    fn new(mesh: &Mesh, extent: usize, kinds: fn(usize, usize) -> Vec<TableKind>) -> Self {
        let tables = kinds(extent, mesh.halo_depth()).into_iter().map(|kind| mesh.table(kind));
        Self { extent, tables: tables.collect() }
    }
}

/// Every view slices its row to the extent of its type, whether or not the kernel looks at a neighbour.
fn arms(extent: usize, _halo: usize) -> Vec<TableKind> {
    Vec::from_iter((extent > 1).then_some(TableKind::Arms(extent)))
}

/// The planner refuses a look beyond the halo, so the tables need go no further.
fn region(extent: usize, halo: usize) -> Vec<TableKind> {
    let extent = extent.min(halo);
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
                let table = |at: usize| self.1.tables.get(at).map_or(&raw const NO_TABLE, Rc::as_ptr);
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
        let across = |side| Beside::of(centre, side);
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
    Both: Edges, |_extent| Reach::Banks, |_, _| vec![],
    |source, edge| -> [S::View<'a>; 2] {
        [source.view(edge.column(Bank::Behind)), source.view(edge.column(Bank::Ahead))]
    }

    /// A field of the next finer mesh, read on the four columns inside the kernel's own:
    /// `x[0][k]` to `x[3][k]`.
    Children: Columns, |_extent| Reach::Children, |_, _| vec![TableKind::Children],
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
        let (table, offsets) = (&part.mesh.parents, &raw const NO_TABLE);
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
    pub(super) offsets: *const Table,
    pub(super) extent: usize,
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
    pub(super) fn view<'a>(self, column: Column<'a>) -> S::View<'a> {
        // SAFETY: this module passes columns of the field's mesh, and nothing writes the field.
        unsafe { S::view(self.bases, column) }
    }

    /// # Safety
    /// The table outlives `'a`.
    #[inline(always)]
    unsafe fn row<'a>(self, column: Column<'a>) -> &'a [u32] {
        // SAFETY: by the caller's promise.
        unsafe { &*self.table }.row(column.index)
    }
}

impl<'a, V: Tall<'a>, const N: usize> Tall<'a> for [V; N] {
    #[inline(always)]
    fn height(&self) -> (usize, bool) {
        self[0].height()
    }
}
