//! One unknown through all the layers of a column, whose shape and sign are values.

use super::memory::{IN_CELL, LEVELS, SIGNED, TOP, Values};
use super::views;
use crate::dsl::index::{AddAt, At, Blocks, Put, Within, layer_reads, layer_writes};
use crate::dsl::mode::{CanAdd, CanPut, CanRead, Mode, Reading, reads_snapshot};
use crate::exec::fault;
use crate::{Number, Operand, Pack, Real};
use std::marker::PhantomData;

/// The values of one unknown from the ground to the lid: what `x[face]` gives in a kernel.
#[derive(Debug)]
pub struct Strip<'a, T, M = Reading> {
    pub(super) values: Values<T>,
    /// What `ReadInc` reads.
    pub(super) snapshot: Option<Values<T>>,
    pub(super) shape: u8,
    pub(super) sign: T,
    call: PhantomData<(Within<'a>, M)>,
}

views!([M] Strip<'a, T, M>, |x| x.values.height;);

impl<'a, T: Number, M: Mode> Strip<'a, T, M> {
    #[inline(always)]
    pub(crate) fn new(values: Values<T>, snapshot: Option<Values<T>>, shape: u8) -> Self {
        Self { values, snapshot, shape, sign: T::ONE, call: PhantomData }
    }

    /// Its own layers, or levels if it has a value on each.
    #[inline(always)]
    pub fn extent(&self) -> Blocks<'a> {
        Blocks::new(self.values.height, self.shape & (LEVELS | TOP) == LEVELS)
    }

    /// The number of values.
    #[inline(always)]
    pub fn count(&self) -> usize {
        self.values.count(self.shape)
    }

    #[doc(hidden)]
    #[inline(always)]
    pub fn is_apart_from<U: Number>(&self, other: &Strip<'a, U, M>) -> bool {
        self.values.first().addr() != other.values.first().addr()
    }

    /// Whether `x[k]` of a field names it.
    #[inline(always)]
    pub(super) fn is_direct(&self) -> bool {
        self.shape & IN_CELL == 0
    }

    #[inline(always)]
    pub(super) fn source(&self) -> Values<T> {
        if reads_snapshot::<M>() { self.snapshot.unwrap_or(self.values) } else { self.values }
    }

    #[inline(always)]
    fn signed<V: std::ops::Mul<T, Output = V>>(&self, value: V) -> V {
        if self.shape & SIGNED == 0 { value } else { value * self.sign }
    }
}

impl<'a, T: Real, M: CanPut + CanRead> Strip<'a, T, M> {
    /// Runs x\[k\] += up\[k\]·x\[k−1\] from the ground upwards, then x\[k\] += down\[k\]·x\[k+1\]
    /// from the lid downwards: the two sweeps of a factorised tridiagonal solve, vectorised.
    #[inline(always)]
    #[track_caller]
    pub fn substitute(&self, up: Strip<'a, T>, down: Strip<'a, T>) {
        let fits = |shape: u8| shape & (LEVELS | TOP | SIGNED) == self.shape & LEVELS;
        assert!(
            fits(self.shape) && fits(up.shape) && fits(down.shape),
            "`substitute` takes three scalar columns, all on layers or all on levels"
        );
        for k in 0..if self.values.height.is_watched() { self.count() } else { 0 } {
            let _ = (self.at(k), up.at(k), down.at(k));
        }
        self.values.substitute(self.shape, up.values, down.values);
    }
}

layer_reads! {
    [T: Number, M: CanRead] Strip<'a, T, M> => Pack<T>, []
        |x, k, _| x.signed(x.source().load::<M, L, NEAR, INSIDE>(x.shape, k.block()));
}

layer_writes! {
    [T: Number, M: Mode, V: Operand<T>] Strip<'a, T, M>, V, M,
        |x, k, value, lanes| x.values.store::<M, L, ADDS>(x.shape, k, x.signed(value.pack()), lanes);
}

impl<T: Number, M: CanRead> At<usize> for Strip<'_, T, M> {
    type Output = T;
    #[inline(always)]
    fn at(&self, k: usize) -> T {
        self.signed(self.source().get(self.shape, k))
    }
}

impl<T: Number, M: CanRead> At<Pack<i32>> for Strip<'_, T, M> {
    type Output = Pack<T>;
    #[inline(always)]
    fn at(&self, k: Pack<i32>) -> Pack<T> {
        let count = self.count();
        let values = k.entries(
            count,
            #[inline(always)]
            |k| self.at(k),
        );
        let Some(values) = values else {
            fault::out_of_range(self.values.first().addr(), k.first(), count)
        };
        values
    }
}

impl<T: Number, M: CanPut> Put<usize, T> for Strip<'_, T, M> {
    #[inline(always)]
    fn put(&self, k: usize, value: T) {
        self.values.set::<M, false>(self.shape, k, self.signed(value));
    }
}

impl<T: Number, M: CanAdd> AddAt<usize, T> for Strip<'_, T, M> {
    #[inline(always)]
    fn add_at(&self, k: usize, value: T) {
        self.values.set::<M, true>(self.shape, k, self.signed(value));
    }
}
