//! One unknown through all the layers of a column: every load and store of a kernel.
//!
//! Invariant: `read` and `write` point at a strip of `stride` values, where `stride` is a multiple
//! of [`LANES`] above `layers + 1`, or one pack for a single-layer field. A [`Block`] of the same
//! lifetime was made for the same `layers`, so it lies within the strip. No other thread touches
//! the strip during `'a` unless all only read. In a mode that can shift, the sixteen values on
//! either side can be read too, and no other thread writes them. Values are copied in and out,
//! so two strips may be the same memory, as on a mesh one column wide. Padding stays zero.
//!
//! The strips that are no field's are made here too. Heights and profiles never change, and a
//! [`Scratch`] is in the worker's private memory.

#![allow(unsafe_code)]

use super::arg::{Arg, Columns, Edges, Ground, Kind};
use super::index::{AddAt, At, Put};
use super::journal::Store;
use super::layer::sealed::Tall;
use super::layer::{Block, Blocks, Shifted, Within, is_near};
use super::mode::{CanAdd, CanPut, CanRead, CanShift, Mode, Private, Reading, intent, is_private};
use super::site::Column;
use super::uniform::{PerLayer, Scratch};
use crate::exec::fault;
use crate::exec::rules::Intent;
use crate::exec::uses::{Part, Uses};
use crate::exec::worker::Worker;
use crate::number::machine::opaque;
use crate::number::pack::{LANES, Operand, lanes, parting};
use crate::space::Columnar;
use crate::{Number, Pack, Real, Row};
use std::any::TypeId;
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
    naming: Naming,
    /// Whether the referee is looking for reads of unset values.
    watched: bool,
    call: PhantomData<(Within<'a>, M)>,
}

/// The ways in which a kernel can name a strip's values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Naming {
    /// By their own numbers, as in `x[k]`.
    Direct,
    /// As a cell's unknown, in a space where there is no other way.
    InCell,
    /// As a cell's unknown, in a space that also has `x[k]`.
    Either,
}

// SAFETY: nothing writes the values during `'a`.
unsafe impl<T: Sync> Sync for Strip<'_, T, Reading> {}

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
        let (top, sign, naming, watched) = (false, None, Naming::Direct, false);
        Self { read, write, layers, levels, top, sign, naming, watched, call: PhantomData }
    }

    #[inline(always)]
    pub(super) fn oriented(self, top: bool, sign: Option<T>) -> Self {
        Self { top: top && self.levels, sign, ..self }
    }

    #[inline(always)]
    pub(super) fn named(self, naming: Naming) -> Self {
        Self { naming, ..self }
    }

    #[inline(always)]
    pub(super) fn watched(self, watched: bool) -> Self {
        Self { watched, ..self }
    }

    /// Its own layers, or levels if it has a value on each.
    #[inline(always)]
    pub fn extent(&self) -> Blocks<'a> {
        Blocks::new(self.layers, self.levels && !self.top, self.watched)
    }

    /// The number of values.
    #[inline(always)]
    pub fn count(&self) -> usize {
        self.layers + usize::from(self.levels && !self.top)
    }

    #[doc(hidden)]
    #[inline(always)]
    pub fn is_apart_from<U>(&self, other: &Strip<'a, U, M>) -> bool {
        self.write.addr() != other.write.addr()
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
    #[track_caller]
    fn offset(&self, k: usize) -> usize {
        if k >= self.count() {
            fault::out_of_range(self.write.addr(), k, self.count());
        }
        k + usize::from(self.top)
    }

    /// Sets or increments the values of a block. Those outside the column are left out.
    #[inline(always)]
    #[track_caller]
    fn store(&self, k: Block<'a>, value: Pack<T>, adds: bool) {
        let Some(journal) = k.journal.filter(|_| k.by == 0) else {
            return self.store_layer(k, value, adds);
        };
        let readable = const { matches!(intent::<M>(), Intent::ReadWrite) };
        // A cell's top is the next one's bottom, which must not have been read or written yet.
        if self.top && (readable || self.naming == Naming::Either && journal.wrote_level().get()) {
            parting();
        }
        let store = Store {
            at: self.write.wrapping_add(shifted(k, self.top.into())),
            overhangs: self.overhangs(k),
            window: Some(k.below(k.end().min(self.count()))),
            keeps: self.levels && !k.levels && !self.top,
            adds,
            value: self.signed(value),
        };
        let bottom = self.levels && !self.top && !readable;
        if bottom && self.naming != Naming::Direct {
            // SAFETY: the block lies in the strip, and the mode cannot read what it writes.
            return unsafe { journal.store_last(store) };
        }
        journal.wrote_level().set(journal.wrote_level().get() | bottom);
        // SAFETY: the block lies in the strip.
        unsafe { journal.store(store, adds || readable) }
    }

    #[inline(always)]
    #[track_caller]
    fn store_layer(&self, block: Block<'a>, value: Pack<T>, adds: bool) {
        if block.journal.is_some() {
            return parting();
        }
        let (k, value) = (block.start.wrapping_add_signed(block.by), self.signed(value.0[0]));
        // SAFETY: so many values follow, and the mode writes.
        unsafe {
            store_one(self.write.add(self.top.into()), k, self.count(), value, adds, self.watched)
        }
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
    #[track_caller]
    fn load(&self, k: Block<'a>) -> Pack<T> {
        let by = k.by;
        // Another layer of a field that the kernel changes may be one that this block is changing.
        let changing = const { matches!(intent::<M>(), Intent::ReadWrite) && !is_private::<M>() };
        if k.journal.is_none() || !is_near(by) || changing && (by != 0 || self.top) {
            let offset = (k.unmoved() + usize::from(self.top)).wrapping_add_signed(by);
            let length = self.layers + usize::from(self.levels);
            // SAFETY: the strip has so many values.
            let value =
                unsafe { load_one(self.read, offset, length, self.watched.then_some(self.write)) };
            return Pack::splat(self.signed(value));
        }
        let by = by + isize::from(self.top);
        let at = self.read.wrapping_add(shifted(k, by));
        let may_stray = const { matches!(intent::<M>(), Intent::Read | Intent::ReadInc) };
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

impl<'a, T: Number, M: Mode> Strip<'a, T, M> {
    /// Itself if it is wanted, and otherwise zeros. The mode must not write.
    #[inline(always)]
    pub(super) fn or_zeros(self, wanted: bool, column: Column<'a>) -> Self {
        let zeros = column.ground.mesh.zeros.as_ptr().wrapping_add(2 * LANES).cast::<T>();
        Self { read: std::hint::select_unpredictable(wanted, self.read, zeros), ..self }
    }

    /// Lends it to be changed, if it is an edge's or a column's own and not a face that others share.
    #[inline(always)]
    pub(super) fn own_loan(&self) -> Option<Loan<'a>> {
        self.loan(self.naming == Naming::Direct)
    }

    /// Lends it to a gang. If it is `writable`, no other column has its values, and it has no snapshot.
    #[inline(always)]
    pub(super) fn loan(&self, writable: bool) -> Option<Loan<'a>> {
        (!self.top).then_some(Loan {
            first: self.read.cast_mut().cast(),
            sign: self.sign.map(
                #[inline(always)]
                |sign| sign.to_f64(),
            ),
            levels: self.levels,
            lacks_lid: false,
            writable,
            number: TypeId::of::<T>(),
            call: PhantomData,
        })
    }
}

/// A strip that a gang may read whole, and write if it is `writable`.
#[derive(Clone, Copy, Debug)]
pub struct Loan<'a> {
    pub(super) first: *mut u8,
    pub(super) sign: Option<f64>,
    levels: bool,
    /// Whether it is a profile that must not be read at the lid.
    lacks_lid: bool,
    writable: bool,
    number: TypeId,
    call: Within<'a>,
}

impl Loan<'_> {
    /// The bits of its shape.
    pub(super) const LEVELS: u64 = 1;
    pub(super) const SIGNED: u64 = 2;
    pub(super) const CHANGES: u64 = 4;

    #[inline(always)]
    pub(super) fn of_profile(self, has_lid: bool) -> Self {
        Self { levels: has_lid, lacks_lid: !has_lid, ..self }
    }

    /// Three bits that loans in the lanes of one panel must share, if it can be used in this way.
    #[inline(always)]
    pub(super) fn shape<T: Number>(&self, changes: bool, at_lid: bool) -> Option<u8> {
        let fits = self.number == TypeId::of::<T>()
            && !(at_lid && self.lacks_lid)
            && (!changes || self.writable && self.sign.is_none());
        fits.then_some(
            u8::from(self.levels) | u8::from(self.sign.is_some()) << 1 | u8::from(changes) << 2,
        )
    }
}

/// One value, or zero past the end. `watched` is an address in the field, for the referee to name it.
/// These two are left to the inliner, since most copies of them are never reached.
///
/// # Safety
/// The call may read `length` values.
#[inline]
#[track_caller]
unsafe fn load_one<T: Number>(
    first: *const T,
    k: usize,
    length: usize,
    watched: Option<*mut T>,
) -> T {
    // SAFETY: by the caller's promise.
    let value = if k < length { unsafe { first.add(k).read() } } else { T::ZERO };
    if let Some(field) = watched {
        fault::refuse_unset(field.addr(), value, Some(k));
    }
    value
}

/// Sets or increments one value, unless it is past the end.
///
/// # Safety
/// The call may write `length` values.
#[inline]
#[track_caller]
unsafe fn store_one<T: Number>(
    first: *mut T,
    k: usize,
    length: usize,
    value: T,
    adds: bool,
    watched: bool,
) {
    if k < length {
        // SAFETY: by the caller's promise.
        unsafe {
            let new = if adds {
                load_one(first, k, length, watched.then_some(first)) + value
            } else {
                value
            };
            first.add(k).write(new);
        }
    }
}

/// The index of a block's first value, once shifted. Below the ground it wraps round.
#[inline(always)]
fn shifted(k: Block, by: isize) -> usize {
    if by == 0 { k.start } else { opaque(k.start.wrapping_add_signed(by)) }
}

impl<'a, T: Real, M: CanPut + CanRead> Strip<'a, T, M> {
    /// Runs x\[k\] += up\[k\]·x\[k−1\] from the ground upwards, then x\[k\] += down\[k\]·x\[k+1\]
    /// from the lid downwards: the two sweeps of a factorised tridiagonal solve, vectorised.
    #[inline(always)]
    #[track_caller]
    pub fn substitute(&self, up: Strip<'a, T>, down: Strip<'a, T>) {
        let plain =
            |strip: Strip<T>| !strip.top && strip.sign.is_none() && strip.levels == self.levels;
        assert!(
            plain(up) && plain(down) && !self.top && self.sign.is_none(),
            "`substitute` takes three scalar columns, all on layers or all on levels"
        );
        for k in 0..if self.watched { self.count() } else { 0 } {
            let _ = (self.at(k), up.at(k), down.at(k));
        }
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
        T::substitute(x, up, down, self.count());
    }
}

impl<'a, T, M> Tall<'a> for Strip<'a, T, M> {
    #[inline(always)]
    fn height(&self) -> (usize, bool) {
        (self.layers, self.watched)
    }
}

impl<'a, T: Number, M: CanRead> At<Block<'a>> for Strip<'a, T, M> {
    type Output = Pack<T>;
    #[inline(always)]
    fn at(&self, k: Block<'a>) -> Pack<T> {
        self.load(k)
    }
}

impl<'a, T: Number, M: CanShift> At<Shifted<'a>> for Strip<'a, T, M> {
    type Output = Pack<T>;
    #[inline(always)]
    fn at(&self, k: Shifted<'a>) -> Pack<T> {
        self.load(k.0)
    }
}

impl<T: Number, M: CanRead> At<usize> for Strip<'_, T, M> {
    type Output = T;
    #[inline(always)]
    fn at(&self, k: usize) -> T {
        // SAFETY: `offset` checks the index.
        self.signed(unsafe {
            load_one(self.read, self.offset(k), usize::MAX, self.watched.then_some(self.write))
        })
    }
}

impl<T: Number> At<Pack<i32>> for Strip<'_, T, Reading> {
    type Output = Pack<T>;
    #[inline(always)]
    fn at(&self, k: Pack<i32>) -> Pack<T> {
        match k.entries(
            self.count(),
            #[inline(always)]
            |k| self.at(k),
        ) {
            Some(values) => values,
            None => fault::out_of_range(self.write.addr(), k.first(), self.count()),
        }
    }
}

macro_rules! writes {
    ($($trait:ident $method:ident $mode:ident $adds:literal;)*) => {$(
        impl<'a, T: Number, M: $mode, V: Operand<T>> $trait<Block<'a>, V> for Strip<'a, T, M> {
            #[inline(always)]
            fn $method(&self, k: Block<'a>, value: V) {
                self.store(k, value.pack(), $adds);
            }
        }

        impl<'a, T: Number, M: $mode, V: Operand<T>> $trait<Shifted<'a>, V> for Strip<'a, T, M> {
            #[inline(always)]
            fn $method(&self, k: Shifted<'a>, value: V) {
                self.store(k.0, value.pack(), $adds);
            }
        }

        impl<T: Number, M: $mode> $trait<usize, T> for Strip<'_, T, M> {
            #[inline(always)]
            fn $method(&self, k: usize, value: T) {
                // SAFETY: `offset` checks the index.
                unsafe { store_one(self.write, self.offset(k), usize::MAX, self.signed(value), $adds, self.watched) }
            }
        }
    )*};
}
writes! {
    Put put CanPut false;
    AddAt add_at CanAdd true;
}

impl<'a> Column<'a> {
    /// The true height of each level, over the column's centre.
    #[inline(always)]
    pub fn heights(&self) -> Strip<'a, f64> {
        self.guarded(self.ground.mesh.heights_over(self.index))
    }

    /// Their heights over flat ground.
    #[inline(always)]
    pub(crate) fn flat_heights(&self) -> Strip<'a, f64> {
        self.guarded(&self.ground.mesh.heights)
    }

    /// Its ground, if the mesh has one.
    #[inline(always)]
    pub(crate) fn given_relief(&self) -> Option<crate::Relief> {
        self.ground.mesh.ground.as_ref().map(
            #[inline(always)]
            |_| self.relief(),
        )
    }

    #[inline(always)]
    fn guarded(&self, heights: &'a [f64]) -> Strip<'a, f64> {
        let first = heights.as_ptr().wrapping_add(2 * LANES);
        // SAFETY: the mesh's heights are padded with zeros, lie between guards, and never change.
        unsafe { Strip::new(first, first.cast_mut(), self.ground.layers, true) }
            .watched(self.ground.watched)
    }
}

/// What a kernel sees of a [`PerLayer`].
#[derive(Clone, Copy, Debug)]
pub struct ProfileView<'a, R: Row> {
    first: *const R::Number,
    has_lid: bool,
    layers: usize,
    stride: usize,
    watched: bool,
    call: Within<'a>,
}

// SAFETY: a profile never changes.
unsafe impl<R: Row> Sync for ProfileView<'_, R> {}

impl<'a, R: Row> ProfileView<'a, R> {
    #[inline(always)]
    pub(super) fn has_lid(&self) -> bool {
        self.has_lid
    }

    /// One of the numbers of a row, on every level.
    #[inline(always)]
    pub fn values(&self, entry: usize) -> Strip<'a, R::Number> {
        assert!(
            entry < size_of::<R>() / size_of::<R::Number>(),
            "the profile's rows have no such entry"
        );
        let first = self.first.wrapping_add(entry * self.stride);
        // SAFETY: the planner has checked that the profile has the mesh's layers, so its stride too.
        unsafe { Strip::new(first, first.cast_mut(), self.layers, true) }
    }
}

macro_rules! profile_reads {
    ($($index:ty => $output:ty, $build:ident, |$k:pat_param, $layers:pat_param| $on_lid:expr;)*) => {$(
        impl<'a, R: Row> At<$index> for ProfileView<'a, R> {
            type Output = $output;
            #[inline(always)]
            fn at(&self, k: $index) -> $output {
                R::$build(#[inline(always)] |entry| self.values(entry).at(k))
            }

            #[inline(always)]
            fn at_alone(&self, k: $index) -> $output {
                let ($k, $layers) = (k, self.layers);
                if $on_lid && !self.has_lid {
                    fault::no_lid(self.first.addr(), self.layers);
                }
                self.at(k)
            }
        }
    )*};
}
profile_reads! {
    Block<'a> => R::Packs, packs, |k, layers| k.levels && k.by == 0 && (k.journal.is_some() || k.start == layers);
    Shifted<'a> => R::Packs, packs, |_, _| false;
    usize => R, scalars, |k, layers| k == layers;
}

impl<'a, R: Row> Tall<'a> for ProfileView<'a, R> {
    #[inline(always)]
    fn height(&self) -> (usize, bool) {
        (self.layers, self.watched)
    }
}

impl Worker {
    /// A zeroed strip for each seat, between guards of sixteen zeros.
    fn claim_strip<T>(&mut self, stride: usize) -> *mut T {
        let lines = (self.seats * (stride + 2 * LANES) * size_of::<T>()).div_ceil(64) + 2;
        let first = self.claim(lines);
        // SAFETY: `claim` has checked that the lines are in the arena.
        unsafe { first.write_bytes(0, lines) };
        first.wrapping_add(2).cast()
    }
}

macro_rules! columnwise {
    ($($kind:ident |$site:ident| $column:expr;)*) => {$(
        // SAFETY: it declares its layers, and only reads.
        unsafe impl<R: Row> Arg<$kind> for PerLayer<R> {
            type View<'a> = ProfileView<'a, R>;
            type Bound = (*const R::Number, bool);

            fn declare<'a>(&'a self, uses: &mut Uses<'a>) {
                uses.profiles.push((uses.name(), self.0.layers, self.0.first().addr()));
            }

            #[inline(always)]
            fn bind(&self, _: Part, _: &mut Worker) -> Self::Bound {
                (self.0.first(), self.0.has_lid)
            }

            #[inline(always)]
            unsafe fn view<'a>((first, has_lid): Self::Bound, $site: <$kind as Kind>::Site<'a>, _: usize) -> Self::View<'a> {
                let Ground { layers, stride, watched, .. } = $column.ground;
                ProfileView { first, has_lid, layers, stride, watched, call: PhantomData }
            }
        }

        // SAFETY: the memory is the worker's own.
        unsafe impl<S: Columnar, T: Number> Arg<$kind> for Scratch<S, T> {
            type View<'a> = Strip<'a, T, Private>;
            type Bound = *mut T;

            fn declare<'a>(&'a self, uses: &mut Uses<'a>) {
                uses.scratch.push(uses.usage.name);
            }

            #[inline(always)]
            fn bind(&self, part: Part, worker: &mut Worker) -> *mut T {
                worker.claim_strip(part.mesh.stride)
            }

            #[inline(always)]
            unsafe fn view<'a>(first: *mut T, $site: <$kind as Kind>::Site<'a>, _: usize) -> Self::View<'a> {
                let first = first.wrapping_add($column.ground.seat * ($column.ground.stride + 2 * LANES));
                // SAFETY: the claim holds a strip between guards of zeros, with zero padding.
                let strip = unsafe { Strip::new(first, first, $column.ground.layers, S::ELEMENT.slots[0].levels) };
                strip.clear();
                strip
            }
        }
    )*};
}
columnwise! {
    Columns |column| column;
    Edges |edge| edge.column(super::Bank::Behind);
}
