//! Views of edges' data, and of columns whose length is not the loop's.
//!
//! Invariant: [`Bases`] hold their field's own counts of data and layers, and a strip of another length
//! than the loop's is only ever indexed by a checked number.

#![allow(unsafe_code)]

use super::view::strip_at;
use super::{Column, Edge, Strip, View, views};
use crate::Number;
use crate::dsl::index::{AddAt, At, Bank, Height, Put, Tall, Within, layer_reads, reads};
use crate::dsl::mode::{CanAdd, CanPut, CanRead, Mode, Reading};
use crate::exec::{fault, uses::Bases};
use crate::mesh::topology::stride_for;
use crate::space::element::{CELLS, EDGES};
use std::marker::PhantomData;

/// What a kernel over edges sees of a [`Many`](crate::space::Many) on side faces: `x[i][k]`.
#[derive(Debug)]
pub struct EdgeData<'a, T, M = Reading> {
    bases: Bases,
    edge: usize,
    height: Height,
    mode: PhantomData<(Within<'a>, T, M)>,
}

/// A column's values that are not the loop's layers: `x[i]`, for a plain `i` below `x.count()`.
#[derive(Debug)]
pub struct Stack<'a, T, M = Reading>(Strip<'a, T, M>);

/// A [`Stack`] for each datum of a [`Many`](crate::space::Many) with layers of its own: `x[datum][i]`.
#[derive(Debug)]
pub struct Stacks<'a, T, M = Reading> {
    bases: Bases,
    column: usize,
    height: Height,
    shape: u8,
    mode: PhantomData<(Within<'a>, T, M)>,
}

/// In a kernel over edges, a group's member on side faces: `x[k]` is the edge's own value, and
/// `x[Bank::Behind][face][k]` that of a face of one of its columns.
#[derive(Debug)]
pub struct SidedView<'a, S, T> {
    pub(crate) own: Strip<'a, T>,
    pub(crate) banks: [View<'a, S, T>; 2],
}

views! {
    [M] EdgeData<'a, T, M>, |x| x.height;
    [M] Stack<'a, T, M>;
    [M] Stacks<'a, T, M>;
    [S] SidedView<'a, S, T>, |x| x.own.height();
}

impl<'a, T, M> EdgeData<'a, T, M> {
    /// # Safety
    /// The field has a strip for each datum on each edge, and the call may use this edge's.
    #[inline(always)]
    pub(super) unsafe fn new(bases: &Bases, edge: &Edge<'a>) -> Self {
        Self { bases: *bases, edge: edge.index, height: edge.height(), mode: PhantomData }
    }

    /// The number of data.
    #[inline(always)]
    pub fn count(&self) -> usize {
        self.bases.data
    }
}

impl<'a, T: Number, M: Mode> At<usize> for EdgeData<'a, T, M> {
    type Output = Strip<'a, T, M>;
    #[inline(always)]
    fn at(&self, datum: usize) -> Self::Output {
        if datum >= self.count() {
            fault::no_datum(datum, self.count());
        }
        let offset = (self.edge * self.count() + datum) * self.height.stride();
        // SAFETY: the edge is stored, and holds a strip for each datum.
        unsafe { strip_at(&self.bases, EDGES, offset, self.height, 0) }
    }
}

impl<'a, T: Number, M: Mode> Stack<'a, T, M> {
    /// # Safety
    /// The field has at most one strip in each column, and the call may use this column's.
    #[inline(always)]
    pub(crate) unsafe fn new(bases: &Bases, column: &Column<'a>, shape: u8) -> Self {
        let offset = column.index * bases.data * stride_for(bases.layers);
        let height = Height::new(
            bases.data * bases.layers,
            column.height.is_plain(),
            column.height.is_watched(),
        );
        // SAFETY: by the caller's promise. No block of layers reaches the strip.
        Self(unsafe { strip_at(bases, CELLS, offset, height, shape) })
    }

    /// The number of values.
    #[inline(always)]
    pub fn count(&self) -> usize {
        self.0.count()
    }
}

impl<'a, T: Number> Stack<'a, T> {
    /// All the values, for a plain function.
    #[inline(always)]
    #[track_caller]
    pub fn as_slice(&self) -> &'a [T] {
        for i in 0..if self.0.height().is_watched() { self.count() } else { 0 } {
            let _ = self.at(i);
        }
        // SAFETY: the strip has so many values, and nothing writes them during the call.
        unsafe { std::slice::from_raw_parts(self.0.values.first(), self.count()) }
    }
}

impl<'a, T, M> Stacks<'a, T, M> {
    /// # Safety
    /// The field has one strip of this shape for each datum in each column, and the call may use this column's.
    #[inline(always)]
    pub(crate) unsafe fn new(bases: &Bases, column: &Column<'a>, shape: u8) -> Self {
        let height =
            Height::new(bases.layers, column.height.is_plain(), column.height.is_watched());
        Self { bases: *bases, column: column.index, height, shape, mode: PhantomData }
    }

    /// The number of data.
    #[inline(always)]
    pub fn count(&self) -> usize {
        self.bases.data
    }
}

impl<'a, T: Number, M: Mode> At<usize> for Stacks<'a, T, M> {
    type Output = Stack<'a, T, M>;
    #[inline(always)]
    fn at(&self, datum: usize) -> Self::Output {
        if datum >= self.count() {
            fault::no_datum(datum, self.count());
        }
        let offset = (self.column * self.count() + datum) * self.height.stride();
        // SAFETY: the column is stored, and holds a strip for each datum. No block of layers reaches it.
        Stack(unsafe { strip_at(&self.bases, CELLS, offset, self.height, self.shape) })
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

reads! {
    [T: Number, M: CanRead] Stack<'a, T, M>, usize => T, [] |x, index| x.0.at(index);
    [S, T: Number] SidedView<'a, S, T>, usize => T, [] |x, k| x.own.at(k);
    [S, T: Number] SidedView<'a, S, T>, Bank => View<'a, S, T>, [] |x, bank| x.banks[bank];
}

layer_reads! {
    [S, T: Number] SidedView<'a, S, T> => crate::Pack<T>, [] |x, k, lanes| x.own.at_in::<L, NEAR, INSIDE>(k, lanes);
}
