//! A field as one column or edge sees it.
//!
//! Invariant: the [`Bases`] are those of a live field on the site's mesh, in the space `S` or with
//! several data of it, and the loop gives this call the right to use the site's unknowns in mode `M`.
//! The field's type guarantees its layout. All [`Values`] made here then meet their own invariant.

#![allow(unsafe_code)]

use super::memory::{ALIASED, IN_CELL, LEVELS, SIGNED, TOP, Values};
use super::{Column, Edge, EdgeData, ProfileView, Stack, Strip, views};
use crate::dsl::index::{AddAt, Blocks, Face, Height, InLayer, OfDatum, Put, Tall, Within};
use crate::dsl::index::{layer_reads, layer_writes, reads};
use crate::dsl::mode::{Adding, CanAdd, CanPut, CanRead, Mode, Reading, Suits, Updating, Writing};
use crate::dsl::mode::{Beside, intent, reads_snapshot};
use crate::exec::rules::Intent;
use crate::exec::uses::Bases;
use crate::exec::{fault, watch};
use crate::field::single_stride;
use crate::number::array;
use crate::space::element::{CELLS, Dof, EDGES, Mapping, NODES};
use crate::space::matrix::{Banded, CellMatrix};
use crate::space::{Columnar, Faced, Many, Multi, OnEdges, PerColumn, PerEdge, Space, Unshared};
use crate::space::{W3, Wtheta};
use crate::{Number, Operand, Pack, Plain, Row};
use std::marker::PhantomData;

/// A field argument of a kernel over columns. Index it by layer, [`Face`] or [`Dof`].
#[derive(Debug)]
pub struct View<'a, S, T, M = Reading> {
    /// The column's first strip, which is all that most fields have.
    cell: Values<T>,
    rest: Rest<T>,
    space: PhantomData<(Within<'a>, S, M)>,
}

/// What only some views need. The others leave it blank, which costs the compiler least.
#[derive(Clone, Copy, Debug)]
struct Rest<T> {
    /// The first value of the column, of all edges and of all nodes: in the field, and in its snapshot.
    starts: [[*mut T; 3]; 2],
    sides: [u32; 4],
    corners: [u32; 4],
    data: usize,
}

views!([S, M] View<'a, S, T, M>, |x| x.cell.height;);

// SAFETY: nothing writes what these read during the call.
unsafe impl<S, T: Sync> Sync for View<'_, S, T, Reading> {}
// SAFETY: likewise.
unsafe impl<T: Sync> Sync for Strip<'_, T, Reading> {}
// SAFETY: likewise.
unsafe impl<T: Sync> Sync for EdgeData<'_, T, Reading> {}
// SAFETY: likewise.
unsafe impl<R: Row> Sync for ProfileView<'_, R> {}

const fn is_shared<S: Space>() -> bool {
    S::ELEMENT.strips.all[EDGES] + S::ELEMENT.strips.all[NODES] > 0
}

impl<'a, S, T: Number, M: Mode> View<'a, S, T, M> {
    /// Of a field with so many data of the space `Part`.
    #[inline(always)]
    fn new<Part: Space, const IS_MANY: bool>(
        bases: &Bases,
        column: &Column<'a>,
        data: usize,
    ) -> Self {
        let strips = data * const { Part::ELEMENT.strips.all[CELLS] };
        let offset = column.index * strips * column.height.stride();
        let mut rest = const {
            Rest { starts: [[std::ptr::null_mut(); 3]; 2], sides: [0; 4], corners: [0; 4], data: 0 }
        };
        if const { is_shared::<Part>() || reads_snapshot::<M>() || IS_MANY } {
            let starts = |[cells, edges, nodes]: [*mut u8; 3]| {
                [cells.cast::<T>().wrapping_add(offset), edges.cast(), nodes.cast()]
            };
            (rest.starts[0], rest.sides, rest.data) = (starts(bases.field), column.sides, data);
            if const { reads_snapshot::<M>() } {
                rest.starts[1] = starts(bases.snapshot);
            }
            if const { Part::ELEMENT.strips.all[NODES] > 0 } {
                rest.corners = column.corners();
            }
        }
        // SAFETY: the column is stored.
        let cell =
            unsafe { Values::new(bases.field[CELLS].cast::<T>().add(offset), column.height) };
        Self { cell, rest, space: PhantomData }
    }

    /// One of the field's `count` data, in the space that each of them has.
    #[inline(always)]
    #[track_caller]
    pub(super) fn datum<Part: Space>(&self, datum: usize, count: usize) -> View<'a, Part, T, M> {
        if datum >= count {
            fault::no_datum(datum, count);
        }
        let (mut rest, height, strips) =
            (self.rest, self.cell.height, const { Part::ELEMENT.strips.all });
        let moved =
            |start: *mut T, kind: usize| start.wrapping_add(datum * strips[kind] * height.stride());
        if const { is_shared::<Part>() || reads_snapshot::<M>() } {
            let all = |[a, b, c]: [*mut T; 3]| [moved(a, CELLS), moved(b, EDGES), moved(c, NODES)];
            rest.starts = [all(rest.starts[0]), all(rest.starts[1])];
        }
        // SAFETY: the field has that datum.
        let cell = unsafe { Values::new(moved(self.cell.first(), CELLS), height) };
        View { cell, rest, space: PhantomData }
    }

    /// The column's first strip, as the mode reads it.
    #[inline(always)]
    fn source(&self) -> Values<T> {
        if const { reads_snapshot::<M>() } {
            // SAFETY: a snapshot has its field's layout.
            unsafe { Values::new(self.rest.starts[1][CELLS], self.cell.height) }
        } else {
            self.cell
        }
    }
}

impl<'a, S: Space, T: Number, M: Mode> View<'a, S, T, M> {
    /// The shape of a column with one strip.
    const SHAPE: u8 = if S::ELEMENT.slots[0].levels { LEVELS } else { 0 };

    /// The cell's unknowns.
    #[inline(always)]
    pub fn dofs(&self) -> impl Iterator<Item = Dof> + use<S, T, M> {
        (0..S::ELEMENT.dofs).map(Dof)
    }

    /// The strip of an unknown. `negated` turns the axis round; `stored` ignores orientation.
    #[inline(always)]
    #[track_caller]
    fn strip(&self, dof: usize, negated: bool, stored: bool) -> Strip<'a, T, M> {
        assert!(dof < const { S::ELEMENT.dofs }, "the space has no such unknown or face");
        let (slot, strips, height) =
            (&S::ELEMENT.slots[dof], const { S::ELEMENT.strips.all }, self.cell.height);
        let (kind, which, Rest { starts, sides, corners, data }) =
            (usize::from(slot.kind), usize::from(slot.entity) % 4, &self.rest);
        let (start, snapshot, before, bank) = if const { S::ELEMENT.strips.all[EDGES] > 0 }
            && kind == EDGES
        {
            let side = sides[which] as usize;
            (starts[0][EDGES], starts[1][EDGES], side / 2 * data * strips[EDGES], side % 2)
        } else if const { S::ELEMENT.strips.all[NODES] > 0 } && kind == NODES {
            (starts[0][NODES], starts[1][NODES], corners[which] as usize * data * strips[NODES], 0)
        } else {
            (self.cell.first(), starts[1][CELLS], 0, 0)
        };
        let (behind, ahead) = (usize::from(slot.strip[0]), usize::from(slot.strip[1]));
        let offset =
            (before + behind.wrapping_add(bank * ahead.wrapping_sub(behind))) * height.stride();
        let flipped = usize::from(slot.negated[0] != negated)
            ^ (bank & usize::from(slot.negated[0] != slot.negated[1]));
        let signed = const { !matches!(S::ELEMENT.mapping, Mapping::Scalar) }
            && (kind == EDGES || negated)
            && !stored;
        let shape = const { if S::ELEMENT.dofs <= 2 { IN_CELL | ALIASED } else { IN_CELL } }
            | (u8::from(slot.levels) * LEVELS)
            | (u8::from(slot.levels && slot.top) * TOP)
            | (u8::from(signed) * SIGNED);
        // SAFETY: the entity is stored, and the slot's strip is one of its own.
        let mut strip = unsafe {
            let snapshot = if const { reads_snapshot::<M>() } {
                Some(Values::new(snapshot.add(offset), height))
            } else {
                None
            };
            Strip::new(Values::new(start.add(offset), height), snapshot, shape)
        };
        strip.sign = T::SIGNS[flipped];
        strip
    }
}

impl<'a, S, T> View<'a, S, T, Updating> {
    /// The same values, which the call may read but not change.
    #[inline(always)]
    pub(super) fn read_only(self) -> View<'a, S, T, Beside> {
        View { cell: self.cell, rest: self.rest, space: PhantomData }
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
        let snapshot = if const { reads_snapshot::<M>() } { Some(self.source()) } else { None };
        Strip::new(self.cell, snapshot, Self::SHAPE)
    }

    /// Where its values are: layers in W3, levels in Wθ.
    #[inline(always)]
    pub fn extent(&self) -> Blocks<'a> {
        Blocks::new(self.cell.height, Self::SHAPE == LEVELS)
    }
}

impl<S: Space, T: Number, M: Mode> View<'_, Many<S>, T, M> {
    /// The number of data.
    #[inline(always)]
    pub fn count(&self) -> usize {
        self.rest.data
    }
}

reads! {
    [T: Number, S: Space, M: Mode] View<'a, S, T, M>, OfDatum => Strip<'a, T, M>, []
        |x, OfDatum(datum, dof)| x.datum::<S>(datum, S::ELEMENT.strips.data).at(dof);
    [T: Number, S: Space, M: Mode] View<'a, S, T, M>, Dof => Strip<'a, T, M>, [] |x, dof| x.strip(dof.0, false, false);
    [T: Number, S: Faced, M: Mode] View<'a, S, T, M>, Face => Strip<'a, T, M>, [] |x, face| x.strip(face as usize, face as usize & 1 == 0, false);
    [T: Number, S: Columnar, M: CanRead] View<'a, S, T, M>, usize => T, [] |x, k| x.source().get(Self::SHAPE, k);
    [T: Number, S: Columnar, M: CanRead] View<'a, S, T, M>, Pack<i32> => Pack<T>, [] |x, k| x.values().at(k);
    [T: Number, S: Space, M: Mode] View<'a, Many<S>, T, M>, usize => View<'a, S, T, M>, [] |x, datum| x.datum(datum, x.count());
    [T: Number, S: Space, M: Mode, const N: usize] View<'a, Multi<S, N>, T, M>, usize => View<'a, S, T, M>, [] |x, datum| x.datum(datum, N);
    [T: Number, S: Columnar, M: CanRead, const N: usize] View<'a, Multi<S, N>, T, M>, InLayer => [T; N], []
        |x, InLayer(k)| array(T::ZERO, #[inline(always)] |datum| x.datum::<S>(datum, N).at(k));
    [T: Number, To: Space, From: Space, M: Mode] View<'a, CellMatrix<To, From>, T, M>, (Dof, Dof) => Strip<'a, T, M>, [] |x, (Dof(row), Dof(column))| {
        let (rows, columns) = (To::ELEMENT.dofs, From::ELEMENT.dofs);
        assert!(row < rows && column < columns, "the matrix has no such entry");
        x.datum::<W3>(row * columns + column, rows * columns).values()
    };
    [T: Number, To: Unshared, From: Unshared, M: Mode, const R: usize] View<'a, Banded<To, From, R>, T, M>, (Dof, Dof, i32) => Strip<'a, T, M>, []
        |x, (Dof(row), Dof(column), offset)| {
        let (rows, columns, bands) = (To::ELEMENT.strips.all[CELLS], From::ELEMENT.strips.all[CELLS], 2 * R + 1);
        let exists = row < rows && column < columns && offset.unsigned_abs() as usize <= R;
        assert!(exists, "the banded matrix has no such entry");
        let datum = (row * columns + column) * bands + R.wrapping_add_signed(offset as isize);
        x.datum::<Wtheta>(datum, rows * columns * bands).values()
    };
}

layer_reads! {
    [S: Columnar, T: Number, M: CanRead] View<'a, S, T, M> => Pack<T>, []
        |x, k, _| x.source().load::<M, L, NEAR, INSIDE>(Self::SHAPE, k.block());
    [S: Columnar, T: Number, M: CanRead, const N: usize] View<'a, Multi<S, N>, T, M> => [Pack<T>; N], []
        |x, k, lanes| array(Pack::ZERO, #[inline(always)] |i| x.datum::<S>(i, N).at_in::<L, NEAR, false>(k, lanes));
}

layer_writes! {
    [S: Columnar, T: Number, M: Mode, V: Operand<T>] View<'a, S, T, M>, V, M,
        |x, k, value, lanes| x.cell.store::<M, L, ADDS>(Self::SHAPE, k, value.pack(), lanes);
    [S: Columnar, T: Number, M: Mode, const N: usize] View<'a, Multi<S, N>, T, M>, [Pack<T>; N], M,
        |x, k, values, lanes| for i in 0..N { x.datum::<S>(i, N).cell.store::<M, L, ADDS>(Self::SHAPE, k, values[i], lanes) };
}

macro_rules! plain_writes {
    ($($trait:ident $method:ident $mode:ident $adds:literal;)*) => {$(
        impl<S: Columnar, T: Number, M: $mode> $trait<usize, T> for View<'_, S, T, M> {
            #[inline(always)]
            fn $method(&self, k: usize, value: T) {
                self.cell.set::<M, $adds>(Self::SHAPE, k, value);
            }
        }
        impl<S: Columnar, T: Number, M: $mode, const N: usize> $trait<InLayer, [T; N]> for View<'_, Multi<S, N>, T, M> {
            #[inline(always)]
            fn $method(&self, InLayer(k): InLayer, values: [T; N]) {
                for datum in 0..N {
                    self.datum::<S>(datum, N).$method(k, values[datum]);
                }
            }
        }
    )*};
}
plain_writes! {
    Put put CanPut false;
    AddAt add_at CanAdd true;
}

macro_rules! places {
    ($($(#[$attribute:meta])* $name:ident $site:ident;)*) => {$(
        $(#[$attribute])*
        pub trait $name<E, M>: crate::Holds<E> {
            /// What the kernel sees.
            type View<'a>;
            /// Whether that has a `count()` of data that is chosen at run time.
            const IS_MANY: bool = false;
            /// Whether it holds the column's edges.
            const HAS_SIDES: bool = false;
            /// # Safety
            /// The module's invariant must hold.
            unsafe fn view<'a>(bases: &Bases, site: &$site<'a>) -> Self::View<'a>;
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

/// The strip that starts so many values into an array of a field.
///
/// # Safety
/// The module's invariant must hold, and a strip of this height and shape start there.
#[inline(always)]
pub(super) unsafe fn strip_at<'a, T: Number, M: Mode>(
    bases: &Bases,
    kind: usize,
    offset: usize,
    height: Height,
    shape: u8,
) -> Strip<'a, T, M> {
    // SAFETY: by the caller's promise.
    unsafe {
        let snapshot = if const { reads_snapshot::<M>() } {
            Some(Values::new(bases.snapshot[kind].cast::<T>().add(offset), height))
        } else {
            None
        };
        Strip::new(Values::new(bases.field[kind].cast::<T>().add(offset), height), snapshot, shape)
    }
}

/// The value of a single-layer field at a stored entity, which the referee checks if it `is_read`.
#[inline(always)]
fn single<E: Plain>(
    bases: &Bases,
    kind: usize,
    entity: usize,
    height: Height,
    is_read: bool,
) -> *mut E {
    let at = bases.field[kind].cast::<E>().wrapping_add(entity * single_stride::<E>());
    if is_read && height.is_watched() {
        // SAFETY: the entity is stored.
        watch::read_single(at.addr(), unsafe { at.read() });
    }
    at
}

macro_rules! seen {
    ($([$($generics:tt)*] $place:ident<$value:ty, $mode:ty> for $space:ty, $($flag:ident = $truth:expr,)*
        |$bases:ident, $site:ident: $kind:ident| -> $view:ty $body:block)*) => {$(
        impl<$($generics)*> $place<$value, $mode> for $space {
            type View<'a> = $view;
            $(const $flag: bool = $truth;)*
            #[inline(always)]
            #[allow(unused_unsafe)]
            unsafe fn view<'a>($bases: &Bases, $site: &$kind<'a>) -> Self::View<'a> {
                // SAFETY: by the caller's promise. A site and its edges are stored. No other call or
                // argument has the single value that is lent to be changed.
                unsafe { $body }
            }
        }
    )*};
}
seen! {
    [S: Space, T: Number, M: Suits<S>] InColumn<T, M> for S, HAS_SIDES = is_shared::<S>(),
    |bases, column: Column| -> View<'a, S, T, M> { View::new::<S, false>(bases, column, const { S::ELEMENT.strips.data }) }

    [S: Space, T: Number, M: Suits<S>] InColumn<T, M> for Many<S>, IS_MANY = true, HAS_SIDES = is_shared::<S>(),
    |bases, column: Column| -> View<'a, Self, T, M> { View::new::<S, true>(bases, column, bases.data) }

    [T: Number, M: Mode] InColumn<T, M> for Many<PerColumn>, IS_MANY = true,
    |bases, column: Column| -> Stack<'a, T, M> { Stack::new(bases, column, 0) }

    [S: OnEdges, T: Number, M: Mode] InEdge<T, M> for S,
    |bases, edge: Edge| -> Strip<'a, T, M> { strip_at(bases, EDGES, edge.index * edge.height().stride(), edge.height(), 0) }

    [S: OnEdges, T: Number, M: Mode] InEdge<T, M> for Many<S>,
    |bases, edge: Edge| -> EdgeData<'a, T, M> { EdgeData::new(bases, edge) }

    [E: Plain] InColumn<E, Reading> for PerColumn,
    |bases, column: Column| -> E { single::<E>(bases, CELLS, column.index, column.height, true).read() }

    [E: Plain] InEdge<E, Reading> for PerEdge,
    |bases, edge: Edge| -> E { single::<E>(bases, EDGES, edge.index, edge.height(), true).read() }

    [E: Plain] InColumn<E, Reading> for PerEdge, HAS_SIDES = true,
    |bases, column: Column| -> [E; 4] {
        array(E::zeroed(), #[inline(always)] |side| single::<E>(bases, EDGES, column.sides[side] as usize / 2, column.height, true).read())
    }
}

macro_rules! single_outputs {
    ($($mode:ident)*) => {$(seen! {
        [E: Plain] InColumn<E, $mode> for PerColumn,
        |bases, column: Column| -> &'a mut E { &mut *single(bases, CELLS, column.index, column.height, intent::<$mode>() != Intent::Write) }

        [E: Plain] InEdge<E, $mode> for PerEdge,
        |bases, edge: Edge| -> &'a mut E { &mut *single(bases, EDGES, edge.index, edge.height(), intent::<$mode>() != Intent::Write) }
    })*};
}
single_outputs!(Writing Updating Adding);

/// No index is one: it is here for its message.
#[diagnostic::on_unimplemented(
    message = "brackets do not work here, since the macro cannot see that this is a column",
    label = "write `.at(k)` in place of `[k]`",
    note = "to assign, write `.put(k, value)`; in a function of your own, write `#[helper]` above it"
)]
pub trait SeenByMacro {}

macro_rules! no_brackets {
    ($([$($generics:tt)*] $view:ty;)*) => {$(
        impl<I: SeenByMacro, T, $($generics)*> std::ops::Index<I> for $view {
            type Output = T;
            fn index(&self, _: I) -> &T {
                unreachable!("no index is `SeenByMacro`")
            }
        }
    )*};
}
no_brackets! {
    [S, M] View<'_, S, T, M>;
    [M] Strip<'_, T, M>;
}
