//! A field as one column, edge or unknown sees it.
//!
//! Invariant: the pointers are the bases of a live field on the column's mesh, in the space `S`
//! or with several data of it, and the loop gives this call the right to use the column's unknowns
//! in mode `M`. An [`Access`] or [`Each`] sees to that: it holds its field alive and declares it in
//! its own mode, and the field's type guarantees its layout. Every strip made here then meets the
//! invariant of [`Strip`].

#![allow(unsafe_code)]

use super::access::{Access, Each};
use super::arg::{Arg, Columns, Edges, Kind, Run, Unknowns};
use super::colour::{InPlace, InPlaceView};
use super::index::{AddAt, At, Face, InLayer, Put};
use super::layer::sealed::Tall;
use super::layer::{Block, Blocks, Shifted};
use super::mode::{
    Adding, CanAdd, CanPut, CanRead, CanShift, Mode, Reading, Suits, Updating, Writing, intent,
};
use super::site::{Column, Edge};
use super::strip::{Naming, Strip};
use crate::exec::fault;
use crate::exec::rules::{Intent, Reach};
use crate::exec::uses::{Part, Uses};
use crate::exec::worker::Worker;
use crate::field::single_stride;
use crate::number::array;
use crate::number::pack::Operand;
use crate::space::element::{CELLS, Dof, EDGES, Mapping, NODES};
use crate::space::matrix::{Banded, CellMatrix};
use crate::space::{
    Columnar, Faced, Many, Multi, OnEdges, PerColumn, PerEdge, Space, Unshared, W3, Wtheta,
};
use crate::{Number, Pack, Plain};
use std::marker::PhantomData;

/// The first value of each kind of entity. The two differ only for `ReadInc`.
#[derive(Clone, Copy, Debug)]
pub struct Bases<E> {
    pub(super) read: [*mut E; 3],
    pub(super) write: [*mut E; 3],
    /// The field's own counts, for the views whose types and loops do not give them.
    pub(super) data: u32,
    pub(super) layers: u32,
}

/// A field argument of a kernel over columns. Index it by layer, [`Face`] or [`Dof`].
#[derive(Debug)]
pub struct View<'a, S, T, M = Reading> {
    bases: Bases<T>,
    column: Column<'a>,
    datum: usize,
    space: PhantomData<(S, M)>,
}

// SAFETY: nothing writes the field during `'a`.
unsafe impl<S, T: Sync> Sync for View<'_, S, T, Reading> {}

impl<S, T: Copy, M> Copy for View<'_, S, T, M> {}
impl<S, T: Copy, M> Clone for View<'_, S, T, M> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<'a, S: Space, T: Number, M: Mode> View<'a, S, T, M> {
    /// The cell's unknowns.
    #[inline(always)]
    pub fn dofs(&self) -> impl Iterator<Item = Dof> + use<S, T, M> {
        (0..S::ELEMENT.dofs).map(Dof)
    }

    /// The strip of an unknown. `negated` turns the axis round; `stored` ignores orientation.
    #[inline(always)]
    #[track_caller]
    fn strip(&self, dof: usize, negated: bool, stored: bool) -> Strip<'a, T, M> {
        let element = S::ELEMENT;
        assert!(dof < element.dofs, "the space has no such unknown or face");
        let slot = element.slots[dof];
        let (kind, which) = (usize::from(slot.kind), usize::from(slot.entity) % 4);
        let side = self.column.sides[which] as usize;
        let (entity, bank, read, write) = match kind {
            CELLS => (self.column.index, 0, self.bases.read[CELLS], self.bases.write[CELLS]),
            EDGES => (side / 2, side % 2, self.bases.read[EDGES], self.bases.write[EDGES]),
            _ => (
                self.column.corners[which] as usize,
                0,
                self.bases.read[NODES],
                self.bases.write[NODES],
            ),
        };
        let read = if const { matches!(intent::<M>(), Intent::ReadInc) } { read } else { write };
        let [behind, ahead] = slot.strip.map(usize::from);
        let strip = behind.wrapping_add(bank * ahead.wrapping_sub(behind));
        let offset = ((entity * self.data() + self.datum) * element.strips.all[kind] + strip)
            * self.column.ground.stride;
        let flipped = usize::from(slot.negated[0] != negated)
            ^ (bank & usize::from(slot.negated[0] != slot.negated[1]));
        let signed = element.mapping != Mapping::Scalar && (kind == EDGES || negated) && !stored;
        let sign = signed.then_some(T::SIGNS[flipped]);
        // SAFETY: the entity is stored, and the slot's strip is one of its own.
        unsafe {
            Strip::new(read.add(offset), write.add(offset), self.column.ground.layers, slot.levels)
        }
        .oriented(slot.top, sign)
        .named(if element.dofs <= 2 { Naming::Either } else { Naming::InCell })
        .watched(self.column.ground.watched)
    }
}

impl<'a, S: Faced, T: Number, M: Mode> View<'a, S, T, M> {
    /// The flux through a face as it is stored, from the column behind to the one ahead, or
    /// upwards. It spares `x[face]`'s multiplication where a coefficient can carry the sign.
    #[inline(always)]
    pub fn stored(&self, face: Face) -> Strip<'a, T, M> {
        self.strip(face as usize, false, true)
    }
}

impl<'a, S: Columnar, T: Number, M: Mode> View<'a, S, T, M> {
    /// The column's values.
    #[inline(always)]
    pub fn values(&self) -> Strip<'a, T, M> {
        self.strip(0, false, false).named(Naming::Direct)
    }

    /// Where its values are: layers in W3, levels in Wθ.
    #[inline(always)]
    pub fn extent(&self) -> Blocks<'a> {
        self.values().extent()
    }
}

impl<'a, S, T, M> Tall<'a> for View<'a, S, T, M> {
    #[inline(always)]
    fn height(&self) -> (usize, bool) {
        (self.column.ground.layers, self.column.ground.watched)
    }
}

impl<'a, S: Space, T: Number, M: Mode> At<Dof> for View<'a, S, T, M> {
    type Output = Strip<'a, T, M>;
    #[inline(always)]
    fn at(&self, dof: Dof) -> Self::Output {
        self.strip(dof.0, false, false)
    }
}

impl<'a, S: Faced, T: Number, M: Mode> At<Face> for View<'a, S, T, M> {
    type Output = Strip<'a, T, M>;
    #[inline(always)]
    fn at(&self, face: Face) -> Self::Output {
        self.strip(face as usize, (face as usize).is_multiple_of(2), false)
    }
}

impl<'a, S: Space, T: Number, M: Mode, const N: usize> At<usize> for View<'a, Multi<S, N>, T, M> {
    type Output = View<'a, S, T, M>;
    #[inline(always)]
    fn at(&self, datum: usize) -> Self::Output {
        self.datum(datum)
    }
}

impl<'a, S, T: Number, M, const N: usize> View<'a, Multi<S, N>, T, M> {
    #[inline(always)]
    pub(super) fn entry(&self, datum: usize) -> Option<View<'a, S, T, M>> {
        (datum < self.data()).then(|| self.datum(datum))
    }
}

// SAFETY: it declares that it changes its field and reads the neighbours, which the planner allows
// in a loop over one colour alone. Their mode neither writes nor strays past a strip.
unsafe impl<S: Columnar, T: Number> Arg<Columns> for InPlace<S, T> {
    type View<'a> = InPlaceView<'a, S, T>;
    type Bound = Bases<T>;

    fn declare<'a>(&'a self, uses: &mut Uses<'a>) {
        assert!(uses.coloured, "`InPlace` belongs to a `#[kernel(colour)]`");
        uses.push(&self.0.storage, Intent::ReadWrite, Reach::Stencil(1), None);
    }

    #[inline(always)]
    fn bind(&self, _: Part, _: &mut Worker) -> Bases<T> {
        self.0.bases()
    }

    #[inline(always)]
    unsafe fn view<'a>(
        bases: Bases<T>,
        column: <Columns as Kind>::Site<'a>,
        _: usize,
    ) -> Self::View<'a> {
        #[inline(always)]
        fn on<'a, S, T, M>(bases: Bases<T>, column: Column<'a>) -> View<'a, S, T, M> {
            View::new(Bases { data: 1, ..bases }, column)
        }
        let beside = |side| on::<S, T, _>(bases, column.across(side).0).values();
        let beside =
            [beside(Face::West), beside(Face::East), beside(Face::South), beside(Face::North)];
        InPlaceView { own: on(bases, column), beside, column }
    }
}

impl<'a, S, T, M> View<'a, S, T, M> {
    #[inline(always)]
    fn new(bases: Bases<T>, column: Column<'a>) -> Self {
        Self { bases, column, datum: 0, space: PhantomData }
    }
}

impl<'a, S, T: Number, M> View<'a, S, T, M> {
    #[inline(always)]
    pub(super) fn data(&self) -> usize {
        self.bases.data as usize
    }

    /// One of the field's data, in the space that each of them has.
    #[inline(always)]
    #[track_caller]
    pub(super) fn datum<Part>(&self, datum: usize) -> View<'a, Part, T, M> {
        if datum >= self.data() {
            fault::no_datum(datum, self.data());
        }
        View { datum, ..View::new(self.bases, self.column) }
    }
}

impl<'a, To: Space, From: Space, T: Number, M: Mode> At<(Dof, Dof)>
    for View<'a, CellMatrix<To, From>, T, M>
{
    type Output = Strip<'a, T, M>;
    #[inline(always)]
    fn at(&self, (row, column): (Dof, Dof)) -> Self::Output {
        assert!(
            row.0 < To::ELEMENT.dofs && column.0 < From::ELEMENT.dofs,
            "the matrix has no such entry"
        );
        self.datum::<W3>(row.0 * From::ELEMENT.dofs + column.0).values()
    }
}

impl<'a, To: Unshared, From: Unshared, T: Number, M: Mode, const R: usize> At<(Dof, Dof, i32)>
    for View<'a, Banded<To, From, R>, T, M>
{
    type Output = Strip<'a, T, M>;
    #[inline(always)]
    fn at(&self, (row, column, offset): (Dof, Dof, i32)) -> Self::Output {
        let (rows, columns) = (To::ELEMENT.strips.all[CELLS], From::ELEMENT.strips.all[CELLS]);
        assert!(
            row.0 < rows && column.0 < columns && offset.unsigned_abs() as usize <= R,
            "the banded matrix has no such entry"
        );
        self.datum::<Wtheta>(
            (row.0 * columns + column.0) * (2 * R + 1) + R.wrapping_add_signed(offset as isize),
        )
        .values()
    }
}

macro_rules! reads {
    ($($index:ty => $output:ty, $mode:ident $(, $multi:ident)?;)*) => {$(
        impl<'a, S: Columnar, T: Number, M: $mode> At<$index> for View<'a, S, T, M> {
            type Output = $output;
            #[inline(always)]
            fn at(&self, k: $index) -> $output {
                self.values().at(k)
            }
        }
        $(impl<'a, S: Columnar, T: Number, M: $mode, const N: usize> At<$index> for View<'a, $multi<S, N>, T, M> {
            type Output = [Pack<T>; N];
            #[inline(always)]
            fn at(&self, k: $index) -> Self::Output {
                array(Pack::ZERO, #[inline(always)] |datum| At::<usize>::at(self, datum).at(k))
            }
        })?
    )*};
}
reads! {
    Block<'a> => Pack<T>, CanRead, Multi;
    Shifted<'a> => Pack<T>, CanShift, Multi;
    usize => T, CanRead;
}

impl<S: Columnar, T: Number> At<Pack<i32>> for View<'_, S, T, Reading> {
    type Output = Pack<T>;
    #[inline(always)]
    fn at(&self, k: Pack<i32>) -> Pack<T> {
        self.values().at(k)
    }
}

impl<S: Columnar, T: Number, M: CanRead, const N: usize> At<InLayer>
    for View<'_, Multi<S, N>, T, M>
{
    type Output = [T; N];
    #[inline(always)]
    fn at(&self, InLayer(k): InLayer) -> [T; N] {
        array(
            T::ZERO,
            #[inline(always)]
            |datum| self.datum::<S>(datum).at(k),
        )
    }
}

macro_rules! writes {
    ($($trait:ident $method:ident $mode:ident;)*) => {$(
        impl<S: Columnar, T: Number, M: $mode> $trait<usize, T> for View<'_, S, T, M> {
            #[inline(always)]
            fn $method(&self, k: usize, value: T) {
                self.values().$method(k, value);
            }
        }
        impl<S: Columnar, T: Number, M: $mode, const N: usize> $trait<InLayer, [T; N]> for View<'_, Multi<S, N>, T, M> {
            #[inline(always)]
            fn $method(&self, InLayer(k): InLayer, values: [T; N]) {
                for datum in 0..N {
                    self.datum::<S>(datum).$method(k, values[datum]);
                }
            }
        }
        writes!(@packs $trait $method $mode Block);
        writes!(@packs $trait $method $mode Shifted);
    )*};
    (@packs $trait:ident $method:ident $mode:ident $index:ident) => {
        impl<'a, S: Columnar, T: Number, M: $mode, V: Operand<T>> $trait<$index<'a>, V> for View<'a, S, T, M> {
            #[inline(always)]
            fn $method(&self, k: $index<'a>, value: V) {
                self.values().$method(k, value);
            }
        }
        impl<'a, S: Columnar, T: Number, M: $mode, const N: usize> $trait<$index<'a>, [Pack<T>; N]>
            for View<'a, Multi<S, N>, T, M>
        {
            #[inline(always)]
            fn $method(&self, k: $index<'a>, values: [Pack<T>; N]) {
                for datum in 0..N {
                    At::<usize>::at(self, datum).$method(k, values[datum]);
                }
            }
        }
    };
}
writes! {
    Put put CanPut;
    AddAt add_at CanAdd;
}

macro_rules! places {
    ($($(#[$attribute:meta])* $name:ident $site:ident;)*) => {$(
        $(#[$attribute])*
        pub trait $name<E, M>: crate::Holds<E> {
            /// What the kernel sees.
            type View<'a>;
            /// Whether that has a `count()` of data that is chosen at run time.
            #[doc(hidden)]
            const IS_MANY: bool = false;
            /// # Safety
            /// The module's invariant must hold.
            #[doc(hidden)]
            unsafe fn view<'a>(bases: Bases<E>, site: $site<'a>) -> Self::View<'a>;
        }
    )*};
}
places! {
    /// A space whose fields a kernel can use, in mode `M`, from a column.
    #[diagnostic::on_unimplemented(
        message = "a kernel over columns cannot use a field of `{E}` in `{Self}` this way",
        note = "the space comes first and the number type second, as in `Read<W3, f64>`",
        note = "unknowns that columns share (W0, W1, W2, traces) take `Inc` or `ReadInc`, not `ReadWrite`; `PerEdge` is written by `#[kernel(edges)]`"
    )]
    InColumn Column;
    /// A space whose fields a kernel can use, in mode `M`, from an edge.
    #[diagnostic::on_unimplemented(
        message = "`{Self}` does not live on edges alone, so a kernel over edges cannot use it directly",
        note = "read the two neighbouring columns with `Both<{Self}, {E}>`; only W2H, TraceH and `PerEdge` can be written"
    )]
    InEdge Edge;
}

impl<S: Space, T: Number, M: Suits<S>> InColumn<T, M> for S {
    type View<'a> = View<'a, S, T, M>;
    #[inline(always)]
    unsafe fn view<'a>(bases: Bases<T>, column: Column<'a>) -> Self::View<'a> {
        View::new(Bases { data: S::ELEMENT.strips.data as u32, ..bases }, column)
    }
}

impl<S: Space, T: Number, M: Suits<S>> InColumn<T, M> for Many<S> {
    type View<'a> = View<'a, Self, T, M>;
    const IS_MANY: bool = true;
    #[inline(always)]
    unsafe fn view<'a>(bases: Bases<T>, column: Column<'a>) -> Self::View<'a> {
        View::new(bases, column)
    }
}

impl<S: OnEdges, T: Number, M: Mode> InEdge<T, M> for S {
    type View<'a> = Strip<'a, T, M>;
    #[inline(always)]
    unsafe fn view<'a>(bases: Bases<T>, edge: Edge<'a>) -> Self::View<'a> {
        let column = edge.column(super::Bank::Behind);
        let offset = edge.index * column.ground.stride;
        // SAFETY: the edge is stored, and holds one strip.
        unsafe {
            Strip::new(
                bases.read[EDGES].add(offset),
                bases.write[EDGES].add(offset),
                column.ground.layers,
                false,
            )
        }
        .watched(column.ground.watched)
    }
}

/// Reads a value of a single-layer field.
///
/// # Safety
/// The call may read it.
#[inline(always)]
unsafe fn single<E: Plain>(at: *const E, watched: bool) -> E {
    // SAFETY: by the caller's promise.
    let value = unsafe { at.read() };
    if watched {
        fault::refuse_unset(at.addr(), value, None);
    }
    value
}

macro_rules! single_layer {
    ($($trait:ident $site:ident $space:ident $kind:ident: $($mode:ident)*;)*) => {$(
        impl<E: Plain> $trait<E, Reading> for $space {
            type View<'a> = E;
            #[inline(always)]
            unsafe fn view<'a>(bases: Bases<E>, site: $site<'a>) -> Self::View<'a> {
                let at = bases.read[$kind].wrapping_add(site.index * single_stride::<E>());
                // SAFETY: the entity is stored.
                unsafe { single(at, site.is_watched()) }
            }
        }
        $(impl<E: Plain> $trait<E, $mode> for $space {
            type View<'a> = &'a mut E;
            #[inline(always)]
            unsafe fn view<'a>(bases: Bases<E>, site: $site<'a>) -> Self::View<'a> {
                let at = bases.write[$kind].wrapping_add(site.index * single_stride::<E>());
                // SAFETY: the entity is stored, this call alone has it, and no other argument is this field.
                unsafe {
                    single(at, site.is_watched() && intent::<$mode>() != Intent::Write);
                    &mut *at
                }
            }
        })*
    )*};
}
single_layer! {
    InColumn Column PerColumn CELLS: Writing Updating Adding;
    InEdge Edge PerEdge EDGES: Writing Updating Adding;
}

impl<E: Plain> InColumn<E, Reading> for PerEdge {
    type View<'a> = [E; 4];
    #[inline(always)]
    unsafe fn view<'a>(bases: Bases<E>, column: Column<'a>) -> Self::View<'a> {
        // SAFETY: a stored column's edges are stored.
        array(
            E::zeroed(),
            #[inline(always)]
            |side| unsafe {
                let edge = column.sides[side] as usize / 2;
                single(bases.read[EDGES].add(edge * single_stride::<E>()), column.ground.watched)
            },
        )
    }
}

macro_rules! own_site {
    ($($kind:ident $place:ident;)*) => {$(
        // SAFETY: it declares its field, and views reach the site's own unknowns alone.
        unsafe impl<S: $place<T, M>, T: Plain, M: Mode> Arg<$kind> for Access<S, T, M> {
            type View<'a> = S::View<'a>;
            type Bound = Bases<T>;

            fn declare<'a>(&'a self, uses: &mut Uses<'a>) {
                uses.push(&self.storage, intent::<M>(), Reach::Own, self.snapshot.as_deref());
            }

            #[inline(always)]
            fn bind(&self, _: Part, _: &mut Worker) -> Bases<T> {
                self.bases()
            }

            #[inline(always)]
            unsafe fn view<'a>(bases: Bases<T>, site: <$kind as Kind>::Site<'a>, _: usize) -> S::View<'a> {
                // SAFETY: by the caller's promise.
                unsafe { S::view(bases, site) }
            }
        }
    )*};
}
own_site! {
    Columns InColumn;
    Edges InEdge;
}

// SAFETY: it declares its fields, the planner checks that all bundles of the loop have the same
// layouts, and a view is one strip.
unsafe impl<T: Number, M: Mode> Arg<Unknowns> for Each<T, M> {
    type View<'a> = Strip<'a, T, M>;
    type Bound = *mut T;

    fn declare<'a>(&'a self, uses: &mut Uses<'a>) {
        uses.bundles.push((uses.usage.name, &self.members));
        self.members.iter().for_each(|member| uses.push(member, intent::<M>(), Reach::Own, None));
    }

    #[inline(always)]
    fn bind(&self, part: Part, _: &mut Worker) -> *mut T {
        let first: *mut T = self.members[part.member].bases()[part.kind];
        first.wrapping_add(part.strip.unwrap_or(0) * part.layout.stride)
    }

    #[inline(always)]
    unsafe fn view<'a>(base: *mut T, run: Run, _: usize) -> Self::View<'a> {
        // SAFETY: by the caller's promise. The macro never shifts or lends out these strips.
        unsafe { Strip::new(base.add(run.offset), base.add(run.offset), run.length, false) }
            .watched(run.watched)
    }
}
