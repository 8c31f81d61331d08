//! Every load and store of a kernel's layers.
//!
//! Invariant: [`Values`] point at a strip of `stride` numbers, a multiple of [`LANES`] above
//! `layers + 1`, or at one pack of a single-layer field. A [`Block`] that reaches them was made for the
//! same layers, so it lies within the strip. No other thread touches the strip during the call, unless
//! all only read. Where a load is shifted, the sixteen numbers on either side can be read too, and no
//! other thread writes them. Numbers are copied in and out, so two strips may be the same memory, as
//! on a mesh one column wide. Padding stays zero. A [`Tally`] points at a pack of its call's own.

#![allow(unsafe_code)]

use crate::dsl::index::journal::load;
use crate::dsl::index::lanes::{Lanes, One};
use crate::dsl::index::{Block, Height, Within};
use crate::dsl::mode::{Mode, intent, is_updating};
use crate::exec::rules::Intent;
use crate::exec::{fault, watch};
use crate::number::machine::opaque;
use crate::number::pack::{LANES, Operand, lanes};
use crate::{Number, Pack, Real, select};
use std::marker::PhantomData;

// The bits of a strip's shape. A space's type gives them as constants.
/// It has a value on each level, and not in each layer.
pub(crate) const LEVELS: u8 = 1;
/// Index k means stored value k + 1.
pub(crate) const TOP: u8 = 2;
/// The kernel names it as a cell's face or unknown.
pub(crate) const IN_CELL: u8 = 4;
/// It could have named the same values as `x[k]`.
pub(crate) const ALIASED: u8 = 8;
/// Its values are seen through a sign.
pub(crate) const SIGNED: u8 = 16;

/// The numbers of one strip.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Values<T> {
    first: *mut T,
    pub height: Height,
}

impl<T: Number> Values<T> {
    /// # Safety
    /// The module's invariant must hold, for the shape and the mode that they will be used in.
    #[inline(always)]
    pub unsafe fn new(first: *mut T, height: Height) -> Self {
        Self { first, height }
    }

    #[inline(always)]
    pub fn first(self) -> *mut T {
        self.first
    }

    /// The number of indices.
    #[inline(always)]
    pub fn count(self, shape: u8) -> usize {
        self.height.layers() + usize::from(shape & (LEVELS | TOP) == LEVELS)
    }

    /// The stored place of a plain index, which must lie in the column.
    #[inline(always)]
    #[track_caller]
    fn place(self, shape: u8, k: usize) -> usize {
        if k >= self.count(shape) {
            fault::out_of_range(self.first.addr(), k, self.count(shape));
        }
        k + usize::from(shape & TOP != 0)
    }

    /// # Safety
    /// The strip has such a place.
    #[inline(always)]
    #[track_caller]
    unsafe fn read(self, place: usize) -> T {
        // SAFETY: by the caller's promise.
        let value = unsafe { self.first.add(place).read() };
        if self.height.is_watched() && watch::is_unset(value) {
            watch::refuse_unset(self.first.addr(), Some(place));
        }
        value
    }

    /// # Safety
    /// As for `read`.
    #[inline(always)]
    #[track_caller]
    unsafe fn write<M: Mode, const ADDS: bool>(self, shape: u8, place: usize, value: T) {
        let may_clash = const { matches!(intent::<M>(), Intent::Write) } && shape & IN_CELL != 0;
        // SAFETY: by the caller's promise, and the mode writes.
        unsafe {
            let at = self.first.add(place);
            if may_clash && self.height.is_watched() {
                watch::write(at.addr(), at.read(), value);
            }
            at.write(if ADDS { self.read(place) + value } else { value });
        }
    }

    #[inline(always)]
    #[track_caller]
    pub fn get(self, shape: u8, k: usize) -> T {
        // SAFETY: `place` checks the index.
        unsafe { self.read(self.place(shape, k)) }
    }

    #[inline(always)]
    #[track_caller]
    pub fn set<M: Mode, const ADDS: bool>(self, shape: u8, k: usize, value: T) {
        // SAFETY: likewise.
        unsafe { self.write::<M, ADDS>(shape, self.place(shape, k), value) }
    }

    /// `x[k]`, with zeros beyond the column. See [`At::at_in`](crate::dsl::At::at_in).
    #[inline(always)]
    #[track_caller]
    pub fn load<M: Mode, L: Lanes, const NEAR: bool, const INSIDE: bool>(
        self,
        shape: u8,
        k: Block,
    ) -> Pack<T> {
        let (top, layers) = (shape & TOP != 0, self.height.layers());
        let by = k.by + isize::from(top);
        // Another layer of a field that the kernel changes may be one that this block is changing.
        // A loop that does not speculate has no such load, and no far one.
        let is_racing = L::SPECULATES && is_updating::<M>() && (k.by != 0 || top);
        let is_far = L::SPECULATES && !NEAR && k.by.unsigned_abs() > LANES;
        if !L::EIGHT || L::ONE && !k.eight || is_racing || is_far {
            let index = k.unmoved().wrapping_add_signed(by);
            let is_inside = index < layers + usize::from(shape & LEVELS != 0);
            if INSIDE && !is_inside && self.height.is_watched() {
                watch::outside(self.first.addr(), index as isize);
            }
            // SAFETY: it is inside.
            return Pack::splat(if is_inside { unsafe { self.read(index) } } else { T::ZERO });
        }
        let may_stray = const { matches!(intent::<M>(), Intent::Read | Intent::ReadInc) };
        let overhangs = !may_stray && top && k.start + LANES > layers;
        let start = if by == 0 { k.start } else { opaque(k.start.wrapping_add_signed(by)) };
        // SAFETY: the block lies in the strip, and a load strays from it by nine at most.
        let value = unsafe { load(self.first.wrapping_add(start), overhangs) };
        // One step past either end finds padding. Any further needs a mask.
        if (!NEAR || top) && by > 1 {
            k.below((layers + 1).saturating_sub(by as usize)).blend(value, Pack::ZERO)
        } else if !NEAR && by < -1 {
            k.below(by.unsigned_abs()).blend(Pack::ZERO, value)
        } else {
            value
        }
    }

    /// `x[k] = value` or `x[k] += value`. What lies outside the column is left out.
    #[inline(always)]
    #[track_caller]
    pub fn store<M: Mode, L: Lanes, const ADDS: bool>(
        self,
        shape: u8,
        k: Block,
        value: Pack<T>,
        lanes: L,
    ) {
        if L::ONE {
            let index = k.unmoved().wrapping_add_signed(k.by);
            if !k.eight && index < self.count(shape) {
                // SAFETY: it is inside.
                unsafe {
                    self.write::<M, ADDS>(shape, index + usize::from(shape & TOP != 0), value.0[0])
                };
            }
            return;
        }
        let top = L::SHARES_LEVELS && shape & TOP != 0;
        let at = self.first.wrapping_add(if top { opaque(k.start + 1) } else { k.start });
        let overhangs = top && k.start + LANES > self.height.layers();
        let (window, on_levels) =
            (k.below(k.end().min(self.count(shape))), shape & LEVELS != 0 && !top);
        let (keeps, readable) =
            (on_levels && !k.levels, const { matches!(intent::<M>(), Intent::ReadWrite) });
        if !L::SPECULATES {
            // SAFETY: the block lies in the strip.
            return unsafe { window.store(at, value, None, [ADDS, keeps, false]) };
        }
        let Some(journal) = k.journal else { return };
        // A cell's top is the next one's bottom, which must not have been read or written yet.
        if top && (readable || shape & ALIASED != 0 && journal.wrote_level.get()) {
            journal.diverge();
        }
        let is_bottom = L::SHARES_LEVELS && on_levels && !readable;
        // A store that waits has no mask.
        if is_bottom && shape & IN_CELL != 0 && lanes.live().is_some() {
            journal.diverge();
        }
        journal.wrote_level.set(journal.wrote_level.get() | (is_bottom && shape & IN_CELL == 0));
        let has_diverged = journal.has_diverged();
        // SAFETY: the block lies in the strip, but for a lane that overhangs. A delayed store is one that the mode cannot read.
        unsafe {
            if is_bottom && shape & IN_CELL != 0 {
                journal.delay((window, at, value, ADDS, keeps));
            } else if ADDS || readable || !has_diverged {
                // A revocable store is made even after a divergence, so that the first lane reads back what it would
                // alone. Any other does no harm if it is made again.
                if ADDS || readable {
                    journal.save(at, overhangs);
                }
                window.store(at, value, lanes.live(), [ADDS, keeps, overhangs]);
            }
        }
        journal.resume(has_diverged);
    }

    /// Sets a strip of the kernel's own to zero.
    #[inline(always)]
    pub fn clear(self) {
        // Hiding the count keeps a few stores from becoming a call of `memset`.
        let mut start = 0;
        while start <= self.height.layers() {
            // SAFETY: the block lies in the strip.
            let _ = lanes!(i => unsafe { self.first.add(start + i).write(T::ZERO) });
            start = opaque(start + LANES);
        }
    }

    /// The two sweeps of a tridiagonal solve. The factors have this shape too, and are other memory.
    #[inline(always)]
    pub fn substitute(self, shape: u8, up: Self, down: Self)
    where
        T: Real,
    {
        use std::slice::{from_raw_parts as read, from_raw_parts_mut as change};
        let length = self.count(shape).next_multiple_of(LANES);
        // SAFETY: the slices lie in their strips, and a field that is written is not also read.
        let (x, up, down) = unsafe {
            (change(self.first, length), read(up.first, length), read(down.first, length))
        };
        T::substitute(x, up, down, self.count(shape));
    }
}

/// What a kernel sees of a reduction.
#[derive(Clone, Copy, Debug)]
pub struct Tally<'a, T, const SENSE: i8> {
    pack: *mut T,
    call: Within<'a>,
}

impl<'a, T: Number, const SENSE: i8> Tally<'a, T, SENSE> {
    /// # Safety
    /// The pack is this call's alone.
    #[inline(always)]
    pub(crate) unsafe fn new(pack: *mut Pack<T>) -> Self {
        let tally = Self { pack: pack.cast(), call: PhantomData };
        tally.set(Self::neutral());
        tally
    }

    #[inline(always)]
    fn set(&self, value: Pack<T>) {
        // SAFETY: by the module's invariant.
        let _ = lanes!(i => unsafe { self.pack.add(i).write(value.0[i]) });
    }

    #[inline(always)]
    fn neutral() -> Pack<T> {
        Pack::splat(if SENSE == 0 { T::ZERO } else { T::of(-f64::from(SENSE) * f64::INFINITY) })
    }

    #[inline(always)]
    fn merged(old: Pack<T>, new: Pack<T>) -> Pack<T> {
        match SENSE {
            0 => old + new,
            1 => select(new.gt(old) | new.differs(new), new, old),
            _ => select(new.lt(old) | new.differs(new), new, old),
        }
    }

    /// Takes a value into the lane that a vectorised loop has for this layer.
    #[inline(always)]
    fn include_one(&self, layer: usize, value: T) {
        let at = self.pack.wrapping_add(layer % LANES);
        // SAFETY: by the module's invariant.
        unsafe { at.write(Self::merged(Pack::splat(at.read()), Pack::splat(value)).0[0]) }
    }

    /// Takes in one value.
    #[inline(always)]
    pub fn include(&self, value: T) {
        self.include_one(0, value);
    }

    /// Takes in the value of a layer: what `include` means in a loop over layers.
    #[inline(always)]
    pub fn include_at(&self, k: Block<'a>, value: impl Operand<T>) {
        self.include_in(k, value, One);
    }

    /// The same, for a loop that runs in this way.
    #[doc(hidden)]
    #[inline(always)]
    pub fn include_in<L: Lanes>(&self, k: Block<'a>, value: impl Operand<T>, lanes: L) {
        if L::ONE {
            let (layer, value) = (k.unmoved(), value.pack().value());
            if !k.eight {
                self.include_one(layer, value);
            }
            return;
        }
        // SAFETY: by the module's invariant.
        let old = unsafe { load(self.pack, false) };
        let value = match lanes.live() {
            Some(live) => live.blend(value.pack(), Self::neutral()),
            None => k.below(k.end()).blend(value.pack(), Self::neutral()),
        };
        let new = Self::merged(old, value);
        if !L::SPECULATES {
            return self.set(new);
        }
        let Some(journal) = k.journal else { return };
        let has_diverged = journal.has_diverged();
        // SAFETY: as above.
        unsafe { journal.save(self.pack, false) };
        self.set(new);
        journal.resume(has_diverged);
    }
}
