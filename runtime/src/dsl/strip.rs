//! One unknown through all the layers of a column: every load and store of a kernel.
//!
//! Invariant: `read` and `write` point at a strip of `stride` values, where `stride` is a multiple
//! of [`LANES`] above `layers + 1`, or one pack for a single-layer field. A [`Block`] of the same
//! lifetime was made for the same `layers`, so it lies within the strip. No other thread touches
//! the strip during `'a` unless all only read. In a mode that can shift, the sixteen values on
//! either side can be read too, and no other thread writes them. Values are copied in and out,
//! so two strips may be the same memory, as on a mesh one column wide. Padding stays zero.

#![allow(unsafe_code)]

use super::index::sealed::Tall;
use super::index::{AddAt, At, Block, Blocks, Put, Shifted};
use super::machine::opaque;
use super::mode::{CanAdd, CanPut, CanRead, CanShift, Mode, Reading, intent};
use crate::exec::rules::Intent;
use crate::pack::{LANES, Operand, lanes};
use crate::{Number, Pack, Real};
use std::marker::PhantomData;

/// The values of one unknown from the ground to the lid: what `x[face]` gives in a kernel.
#[derive(Debug)]
pub struct Strip<'a, T, M = Reading> {
    read: *const T,
    write: *mut T,
    layers: usize,
    levels: bool,
    /// Whether index k means stored value k + 1.
    top: bool,
    sign: Option<T>,
    call: PhantomData<(Block<'a>, M)>,
}

impl<T: Copy, M> Copy for Strip<'_, T, M> {}
impl<T: Copy, M> Clone for Strip<'_, T, M> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<'a, T: Number, M: Mode> Strip<'a, T, M> {
    /// # Safety
    /// The module's invariant must hold.
    #[inline(always)]
    pub(super) unsafe fn new(read: *const T, write: *mut T, layers: usize, levels: bool) -> Self {
        Self { read, write, layers, levels, top: false, sign: None, call: PhantomData }
    }

    #[inline(always)]
    pub(super) fn oriented(self, top: bool, sign: Option<T>) -> Self {
        Self { top: top && self.levels, sign, ..self }
    }

    /// A vectorised loop over its own values: levels if it has one on each, else layers.
    #[inline(always)]
    pub fn extent(&self) -> Blocks<'a> {
        Blocks::new(self.layers, self.levels && !self.top)
    }

    /// The number of values.
    #[inline(always)]
    pub fn count(&self) -> usize {
        self.layers + usize::from(self.levels && !self.top)
    }

    #[inline(always)]
    fn signed<V: std::ops::Mul<T, Output = V>>(&self, value: V) -> V {
        match self.sign {
            Some(sign) => value * sign,
            None => value,
        }
    }

    /// Whether the last lane of a block may lie in the next strip.
    #[inline(always)]
    fn overhangs(&self, k: Block) -> bool {
        self.top && k.start + LANES > self.layers
    }

    #[inline(always)]
    fn offset(&self, k: usize) -> usize {
        if k >= self.count() {
            out_of_range(k, self.count());
        }
        k + usize::from(self.top)
    }

    /// Replaces each value in the loop's range by `update(old)`, and keeps all others.
    #[inline(always)]
    fn modify(&self, k: Block<'a>, update: impl Fn(Pack<T>) -> Pack<T>) {
        let end = k.end().min(self.count());
        let at = self.write.wrapping_add(shifted(k, self.top.into()));
        let inside = if self.overhangs(k) { LANES - 1 } else { LANES };
        // SAFETY: the first `inside` lanes lie in the strip.
        let old = Pack(lanes!(i => if i < inside { unsafe { at.add(i).read() } } else { T::ZERO }));
        let others = if self.levels && !k.levels && !self.top { old } else { Pack::ZERO };
        let new = k.below(end).blend(update(old), others);
        // SAFETY: as above. An overhanging lane is beyond `end`, so nothing is lost.
        let _ = lanes!(i => if i < inside { unsafe { at.add(i).write(new.0[i]) } });
    }

    /// Sets a strip of the kernel's own to zero.
    #[inline(always)]
    pub(super) fn clear(&self) {
        // Hiding the count keeps a few stores from becoming a call of `memset`.
        let mut start = 0;
        while start <= self.layers {
            // SAFETY: the block lies in the strip.
            let _ = lanes!(i => unsafe { self.write.add(start + i).write(T::ZERO) });
            start = opaque(start + LANES);
        }
    }

    #[inline(always)]
    fn load(&self, k: Block<'a>, by: isize) -> Pack<T> {
        let by = by + isize::from(self.top);
        let at = self.read.wrapping_add(shifted(k, by));
        let may_stray = matches!(intent::<M>(), Intent::Read | Intent::ReadInc);
        let inside = if !may_stray && self.overhangs(k) { LANES - 1 } else { LANES };
        // SAFETY: a load stays in the strip, or the mode can shift and it strays by nine at most.
        let mut value =
            unsafe { Pack(lanes!(i => if i < inside { at.add(i).read() } else { T::ZERO })) };
        // One step past either end finds padding. Any further needs a mask.
        if by > 1 {
            value = k.below((self.layers + 1).saturating_sub(by as usize)).blend(value, Pack::ZERO);
        } else if by < -1 {
            value = k.below(by.unsigned_abs()).blend(Pack::ZERO, value);
        }
        self.signed(value)
    }
}

/// The index of a block's first value, once shifted. Below the ground it wraps round.
#[inline(always)]
fn shifted(k: Block, by: isize) -> usize {
    if by == 0 { k.start } else { opaque(k.start.wrapping_add_signed(by)) }
}

#[cold]
#[inline(never)]
fn out_of_range(k: usize, count: usize) -> ! {
    panic!("index {} is outside a column of {count} values, which are counted from 0", k as isize)
}

impl<'a, T: Real, M: CanPut + CanRead> Strip<'a, T, M> {
    /// Runs x\[k\] += up\[k\]·x\[k−1\] from the ground upwards, then x\[k\] += down\[k\]·x\[k+1\]
    /// from the lid downwards: the two sweeps of a factorised tridiagonal solve, vectorised.
    #[inline(always)]
    pub fn substitute(&self, up: Strip<'a, T>, down: Strip<'a, T>) {
        let plain =
            |strip: Strip<T>| !strip.top && strip.sign.is_none() && strip.levels == self.levels;
        assert!(
            plain(up) && plain(down) && !self.top && self.sign.is_none(),
            "`substitute` takes three scalar columns, all on layers or all on levels"
        );
        let length = self.count().next_multiple_of(LANES);
        // SAFETY: the slices lie in their strips, and a field that is written is not also read.
        let (x, up, down) = unsafe {
            use std::slice::{from_raw_parts, from_raw_parts_mut};
            (
                from_raw_parts_mut(self.write, length),
                from_raw_parts(up.read, length),
                from_raw_parts(down.read, length),
            )
        };
        T::substitute(x, up, down);
    }
}

impl<'a, T, M> Tall<'a> for Strip<'a, T, M> {
    #[inline(always)]
    fn height(&self) -> usize {
        self.layers
    }
}

impl<'a, T: Number, M: CanRead> At<Block<'a>> for Strip<'a, T, M> {
    type Output = Pack<T>;
    #[inline(always)]
    fn at(&self, k: Block<'a>) -> Pack<T> {
        self.load(k, 0)
    }
}

impl<'a, T: Number, M: CanShift> At<Shifted<'a>> for Strip<'a, T, M> {
    type Output = Pack<T>;
    #[inline(always)]
    fn at(&self, k: Shifted<'a>) -> Pack<T> {
        self.load(k.block, k.by)
    }
}

impl<T: Number, M: CanRead> At<usize> for Strip<'_, T, M> {
    type Output = T;
    #[inline(always)]
    fn at(&self, k: usize) -> T {
        // SAFETY: `offset` checks the index.
        self.signed(unsafe { self.read.add(self.offset(k)).read() })
    }
}

impl<'a, T: Number, M: CanPut, V: Operand<T>> Put<Block<'a>, V> for Strip<'a, T, M> {
    #[inline(always)]
    fn put(&self, k: Block<'a>, value: V) {
        let value = self.signed(value.pack());
        self.modify(
            k,
            #[inline(always)]
            |_| value,
        );
    }
}

impl<T: Number, M: CanPut> Put<usize, T> for Strip<'_, T, M> {
    #[inline(always)]
    fn put(&self, k: usize, value: T) {
        // SAFETY: `offset` checks the index.
        unsafe { self.write.add(self.offset(k)).write(self.signed(value)) }
    }
}

impl<'a, T: Number, M: CanAdd, V: Operand<T>> AddAt<Block<'a>, V> for Strip<'a, T, M> {
    #[inline(always)]
    fn add_at(&self, k: Block<'a>, value: V) {
        let value = self.signed(value.pack());
        self.modify(
            k,
            #[inline(always)]
            |old| old + value,
        );
    }
}

impl<T: Number, M: CanAdd> AddAt<usize, T> for Strip<'_, T, M> {
    #[inline(always)]
    fn add_at(&self, k: usize, value: T) {
        // SAFETY: `offset` checks the index.
        unsafe { *self.write.add(self.offset(k)) += self.signed(value) }
    }
}
