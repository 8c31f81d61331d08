//! Arguments whose shape is not that of the loop's column: data that are counted at run time, fields
//! with layers of their own, and those of the finer mesh.
//!
//! Invariant: [`Bases`] hold their field's own counts of data and layers, and a strip of another length
//! than the loop's is only ever indexed by a checked number. Each argument declares its field in its
//! own mode, and the planner has checked that the field's mesh has the loop's columns, or their children.

#![allow(unsafe_code)]

use super::access::Access;
use super::arg::{Arg, Columns, Kind, Supply};
use super::frame::Quarter;
use super::group::{Subject, Take, Taken};
use super::index::{AddAt, At, Put};
use super::layer::sealed::Tall;
use super::mode::{CanAdd, CanPut, CanRead, Mode, Reading, intent};
use super::site::{Column, Edge};
use super::strip::Strip;
use super::view::{Bases, InColumn, InEdge, View};
use crate::exec::rules::{Intent, Reach};
use crate::exec::uses::{Part, Uses};
use crate::exec::worker::Worker;
use crate::mesh::TableKind;
use crate::mesh::stencil::Table;
use crate::mesh::topology::{Topology, stride_for};
use crate::space::element::{CELLS, EDGES};
use crate::space::{Columnar, Fine, Many, OnEdges, OwnLayers, PerColumn, Space, Turns};
use crate::{Bank, Field, Number, Plain};
use std::marker::PhantomData;
use std::rc::Rc;

impl<S: Space, T: Number, M: Mode> View<'_, Many<S>, T, M> {
    /// The number of data.
    #[inline(always)]
    pub fn count(&self) -> usize {
        self.data()
    }
}

impl<'a, S: Space, T: Number, M: Mode> At<usize> for View<'a, Many<S>, T, M> {
    type Output = View<'a, S, T, M>;
    #[inline(always)]
    fn at(&self, datum: usize) -> Self::Output {
        self.datum(datum)
    }
}

/// What a kernel over edges sees of a [`Many`] on side faces: `x[i][k]`.
#[derive(Debug)]
pub struct EdgeData<'a, T, M = Reading> {
    bases: Bases<T>,
    edge: Edge<'a>,
    mode: PhantomData<M>,
}

// SAFETY: nothing writes the field during `'a`.
unsafe impl<T: Sync> Sync for EdgeData<'_, T, Reading> {}

impl<S: OnEdges, T: Number, M: Mode> InEdge<T, M> for Many<S> {
    type View<'a> = EdgeData<'a, T, M>;
    #[inline(always)]
    unsafe fn view<'a>(bases: Bases<T>, edge: Edge<'a>) -> Self::View<'a> {
        EdgeData { bases, edge, mode: PhantomData }
    }
}

impl<T, M> EdgeData<'_, T, M> {
    /// The number of data.
    #[inline(always)]
    pub fn count(&self) -> usize {
        self.bases.data as usize
    }
}

impl<'a, T: Number, M: Mode> At<usize> for EdgeData<'a, T, M> {
    type Output = Strip<'a, T, M>;
    #[inline(always)]
    fn at(&self, datum: usize) -> Self::Output {
        if datum >= self.count() {
            crate::exec::fault::no_datum(datum, self.count());
        }
        let (ground, Bases { read, write, .. }) =
            (self.edge.column(Bank::Behind).ground, self.bases);
        let offset = (self.edge.index * self.count() + datum) * ground.stride;
        // SAFETY: the edge is stored, and holds a strip for each datum.
        unsafe {
            Strip::new(read[EDGES].add(offset), write[EDGES].add(offset), ground.layers, false)
        }
        .watched(ground.watched)
    }
}

impl<'a, T, M> Tall<'a> for EdgeData<'a, T, M> {
    #[inline(always)]
    fn height(&self) -> (usize, bool) {
        self.edge.height()
    }
}

/// A column's values that are not the loop's layers: `x[i]`, for a plain `i` below `x.count()`.
#[derive(Debug)]
pub struct Stack<'a, T, M = Reading>(Strip<'a, T, M>);

impl<'a, T: Number, M: Mode> Stack<'a, T, M> {
    /// # Safety
    /// The field has at most one strip in each column, and the call may use this column's.
    #[inline(always)]
    unsafe fn new(bases: Bases<T>, column: Column<'a>, levels: bool) -> Self {
        let (layers, strips) = (bases.layers as usize, bases.data as usize);
        let offset = column.index * strips * stride_for(layers);
        let [read, write] = [bases.read[CELLS], bases.write[CELLS]];
        // SAFETY: by the caller's promise. No block of layers reaches the strip.
        let strip =
            unsafe { Strip::new(read.add(offset), write.add(offset), strips * layers, levels) };
        Self(strip.watched(column.ground.watched))
    }

    /// The number of values.
    #[inline(always)]
    pub fn count(&self) -> usize {
        self.0.count()
    }
}

impl<T: Number, M: CanRead> At<usize> for Stack<'_, T, M> {
    type Output = T;
    #[inline(always)]
    fn at(&self, index: usize) -> T {
        self.0.at(index)
    }
}

impl<T: Number, M: CanPut> Put<usize, T> for Stack<'_, T, M> {
    #[inline(always)]
    fn put(&self, index: usize, value: T) {
        self.0.put(index, value);
    }
}

impl<T: Number, M: CanAdd> AddAt<usize, T> for Stack<'_, T, M> {
    #[inline(always)]
    fn add_at(&self, index: usize, value: T) {
        self.0.add_at(index, value);
    }
}

macro_rules! copies {
    ($($view:ident)*) => {$(
        impl<T: Copy, M> Copy for $view<'_, T, M> {}
        impl<T: Copy, M> Clone for $view<'_, T, M> {
            fn clone(&self) -> Self {
                *self
            }
        }
    )*};
}
copies!(EdgeData Stack);

impl<T: Number, M: Mode> InColumn<T, M> for Many<PerColumn> {
    type View<'a> = Stack<'a, T, M>;
    const IS_MANY: bool = true;
    #[inline(always)]
    unsafe fn view<'a>(bases: Bases<T>, column: Column<'a>) -> Self::View<'a> {
        // SAFETY: by the caller's promise, and the data make one strip.
        unsafe { Stack::new(bases, column, false) }
    }
}

/// The argument that stands for [`OwnLayers`].
#[derive(Debug)]
pub struct Stacked<S, T, M>(Access<S, T, M>);

// SAFETY: by the module's invariant.
unsafe impl<S: Columnar, T: Number, M: Mode> Arg<Columns> for Stacked<S, T, M> {
    type View<'a> = Stack<'a, T, M>;
    type Bound = Bases<T>;

    fn declare<'a>(&'a self, uses: &mut Uses<'a>) {
        uses.push(&self.0.storage, intent::<M>(), Reach::Own, self.0.snapshot.as_deref());
        uses.fields.last_mut().expect("only a group's members are idle").own_layers = true;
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
        // SAFETY: by the caller's promise, and the space has one strip.
        unsafe { Stack::new(bases, column, S::ELEMENT.slots[0].levels) }
    }
}

/// The argument that stands for [`Fine`], with the table of children.
#[derive(Debug)]
pub struct Quartered<S, T, M>(Rc<Table>, Access<S, T, M>);

/// Its field, that field's mesh, and the table.
#[derive(Clone, Copy, Debug)]
pub struct Family<T>(Bases<T>, *const Topology, *const Table);

// SAFETY: by the module's invariant. Children of different columns share an unknown only where those
// columns share a node, so the loop's colours keep their calls apart.
unsafe impl<S: Turns + InColumn<T, M>, T: Plain, M: Mode> Arg<Columns> for Quartered<S, T, M> {
    type View<'a> = [S::View<'a>; 4];
    type Bound = Family<T>;

    fn declare<'a>(&'a self, uses: &mut Uses<'a>) {
        const { assert!(!matches!(intent::<M>(), Intent::ReadInc), "`Fine` does not take `ReadInc`") };
        uses.push(&self.1.storage, intent::<M>(), Reach::Children, None);
    }

    #[inline(always)]
    fn bind(&self, _: Part, _: &mut Worker) -> Self::Bound {
        Family(self.1.bases(), self.1.storage.mesh.topology(), Rc::as_ptr(&self.0))
    }

    #[inline(always)]
    unsafe fn view<'a>(
        Family(bases, fine, table): Self::Bound,
        parent: <Columns as Kind>::Site<'a>,
        _: usize,
    ) -> Self::View<'a> {
        // SAFETY: by the caller's promise, and the table names four different columns of the field's mesh.
        unsafe {
            let (row, ground) = ((*table).row(parent.index), parent.ground.on(&*fine));
            let child = |quarter: Quarter| {
                let child = Column::new(ground, row[quarter as usize] as usize);
                S::view(bases, child.seen_with(child.in_parent().1))
            };
            let [a, b, c, d] = Quarter::ALL;
            [child(a), child(b), child(c), child(d)]
        }
    }
}

macro_rules! subjects {
    ($($subject:ident $argument:ident |$access:ident| $parts:tt;)*) => {$(
        impl<S, T> Subject<T> for $subject<S> {
            type Passed = Field<S, T>;
        }

        impl<S, T, M> Taken<Columns, Access<(), f64, M>, T> for $subject<S> {
            type Arg = $argument<S, T, M>;
        }

        impl<S, T, M, Given> Take<Columns, Access<(), f64, M>, T, Given> for $subject<S>
        where
            Access<S, T, M>: Supply<Given>,
        {
            fn take(given: Given) -> Self::Arg {
                let $access = Access::supply(given);
                $argument $parts
            }
        }
    )*};
}
subjects! {
    OwnLayers Stacked |access| (access);
    Fine Quartered |access| (access.storage.mesh.table(TableKind::Quarters), access);
}
