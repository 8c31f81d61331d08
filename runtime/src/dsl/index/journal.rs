//! The way back for a block of eight layers that may [`diverge`](crate::number::live::diverge), as
//! when a pack goes to a function that the macro cannot see.
//!
//! The journal keeps what the block overwrites. If the layers diverge, that is put back, and they go
//! one at a time. It also delays a store to a cell's bottom until the end of the block, since a plain
//! loop reaches that level first from the layer below, through its top.
//!
//! Invariant: an [`Entry`] is used only during the block that it was made for, and every address
//! in the journal is that of values which the kernel's call may write. A [`Window`] comes
//! from a block that starts at most [`MAX_LAYERS`] up.

#![allow(unsafe_code)]

use super::Block;
use crate::number::live::{Live, divergences, follow_all};
use crate::number::pack::{LANES, lanes};
use crate::{MAX_LAYERS, Number, Pack};
use std::cell::{Cell, RefCell};
use std::marker::PhantomData;
use std::mem::{MaybeUninit, transmute_copy};
use std::ptr::NonNull;
use std::thread::LocalKey;

/// The lanes of the widest number on either side of the step in [`MASKS`].
const HALF: usize = MAX_LAYERS + 2 * LANES;

/// Ones, then zeros.
static MASKS: [[u64; HALF]; 2] = [[!0; HALF], [0; HALF]];

/// The lanes of a block that lie below some layer.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Window {
    /// The block's first layer.
    pub start: usize,
    /// The first layer that is left out, at most `MAX_LAYERS + 1`.
    pub end: usize,
}

impl Window {
    /// Lanes in the window come from `inside`, and the rest from `outside`.
    #[inline(always)]
    pub fn blend<T: Number>(self, inside: Pack<T>, outside: Pack<T>) -> Pack<T> {
        let step = MASKS.as_ptr().cast::<u64>().wrapping_add(HALF).cast::<T>();
        let masks = step.wrapping_sub(self.end).wrapping_add(self.start);
        // SAFETY: neither `end` nor `start + LANES` is beyond `HALF`, and any bits are a number.
        Pack(lanes!(i => T::blend(unsafe { masks.add(i).read() }, inside.0[i], outside.0[i])))
    }

    /// Assigns or adds to the values in the window, in the `live` lanes if not all are. The other lanes are padding, unless it `keeps`
    /// them. If the block `overhangs`, its last lane lies in the next strip, and is left alone.
    ///
    /// # Safety
    /// The call may write the values.
    #[inline(always)]
    pub unsafe fn store<T: Number>(
        self,
        at: *mut T,
        value: Pack<T>,
        live: Option<Live>,
        [adds, keeps, overhangs]: [bool; 3],
    ) {
        // SAFETY: by the caller's promise.
        let old = if adds || keeps || live.is_some() {
            // SAFETY: by the caller's promise.
            unsafe { load(at, overhangs) }
        } else {
            Pack::ZERO
        };
        let new = if adds { old + value } else { value };
        let new = if let Some(live) = live { live.blend(new, old) } else { new };
        let new = self.blend(new, if keeps { old } else { Pack::ZERO });
        // SAFETY: as above.
        unsafe { lanes!(i => if i < LANES - 1 || !overhangs { at.add(i).write(new.0[i]) }) };
    }
}

/// Eight values, or seven and a zero if the block `overhangs`.
///
/// # Safety
/// The call may read them.
#[inline(always)]
pub(crate) unsafe fn load<T: Number>(at: *const T, overhangs: bool) -> Pack<T> {
    // SAFETY: by the caller's promise.
    unsafe {
        Pack(lanes!(i => if i < LANES - 1 || !overhangs { at.add(i).read() } else { T::ZERO }))
    }
}

/// The arguments of a [`Window::store`] that waits.
type Store<T> = (Window, *mut T, Pack<T>, bool, bool);

/// One of any number type.
#[derive(Clone, Copy)]
#[allow(private_interfaces)]
pub enum Delayed {
    F64(Store<f64>),
    F32(Store<f32>),
    I32(Store<i32>),
}

/// Some bytes as they were.
#[derive(Clone, Copy)]
pub struct Saved {
    at: *mut u8,
    length: usize,
    bytes: MaybeUninit<Pack<f64>>,
}

thread_local! {
    static MORE_SAVED: RefCell<Vec<Saved>> = const { RefCell::new(Vec::new()) };
    static MORE_DELAYED: RefCell<Vec<Delayed>> = const { RefCell::new(Vec::new()) };
}

const ROOM: usize = 16;

/// Space on the stack for one of a journal's lists. It stands apart so that the compiler can drop it.
pub type Room<E> = MaybeUninit<[E; ROOM]>;

/// A list that starts in a [`Room`], and goes on in the thread's own vector.
struct List<E: 'static> {
    room: *mut E,
    length: Cell<usize>,
    more: &'static LocalKey<RefCell<Vec<E>>>,
}

impl<E: Copy> List<E> {
    #[inline(always)]
    fn push(&self, entry: E) {
        #[cold]
        #[inline(never)]
        fn spill<E>(more: &'static LocalKey<RefCell<Vec<E>>>, index: usize, entry: E) {
            more.with_borrow_mut(|more| {
                more.truncate(index);
                more.push(entry);
            });
        }
        let index = self.length.replace(self.length.get() + 1);
        match index.checked_sub(ROOM) {
            // SAFETY: the journal has borrowed the room.
            None => unsafe { self.room.add(index).write(entry) },
            Some(index) => spill(self.more, index, entry),
        }
    }

    /// # Safety
    /// The entry has been pushed.
    #[inline(always)]
    unsafe fn get(&self, index: usize) -> E {
        #[cold]
        #[inline(never)]
        fn spilt<E: Copy>(more: &'static LocalKey<RefCell<Vec<E>>>, index: usize) -> E {
            more.with_borrow(|more| more[index])
        }
        match index.checked_sub(ROOM) {
            // SAFETY: by the caller's promise.
            None => unsafe { self.room.add(index).read() },
            Some(index) => spilt(self.more, index),
        }
    }
}

/// What one block has stored.
pub struct Journal<'r> {
    /// The thread's count of divergences at the last look, and whether it has ever differed.
    seen: Cell<u32>,
    diverged: Cell<bool>,
    /// Whether a level has been written by its own number, without waiting.
    pub(crate) wrote_level: Cell<bool>,
    saved: List<Saved>,
    delayed: List<Delayed>,
    rooms: PhantomData<&'r mut ()>,
}

impl<'r> Journal<'r> {
    /// An empty one.
    #[inline(always)]
    pub fn new(saved: &'r mut Room<Saved>, delayed: &'r mut Room<Delayed>) -> Self {
        follow_all();
        let (saved, delayed) = (saved.as_mut_ptr().cast(), delayed.as_mut_ptr().cast());
        Self {
            seen: Cell::new(0),
            diverged: Cell::new(false),
            wrote_level: Cell::new(false),
            saved: List { room: saved, length: Cell::new(0), more: &MORE_SAVED },
            delayed: List { room: delayed, length: Cell::new(0), more: &MORE_DELAYED },
            rooms: PhantomData,
        }
    }

    /// Starts a block.
    #[inline(always)]
    pub fn open<'a>(&self, mut block: Block<'a>) -> Block<'a> {
        self.seen.set(divergences());
        self.diverged.set(false);
        self.wrote_level.set(false);
        self.saved.length.set(0);
        self.delayed.length.set(0);
        block.journal = Some(Entry(NonNull::from(self).cast()));
        block
    }

    /// The same as [`diverge`](crate::number::live::diverge), in a way that the compiler follows more easily.
    #[inline(always)]
    pub(crate) fn diverge(&self) {
        self.diverged.set(true);
    }

    #[inline(always)]
    pub(crate) fn has_diverged(&self) -> bool {
        self.diverged.get() | (divergences() != self.seen.get())
    }

    /// Ends a block. Gives false, with all its stores undone, if its layers have diverged.
    #[inline(always)]
    pub fn close<const SHARES_LEVELS: bool>(&self) -> bool {
        if self.has_diverged() {
            if self.saved.length.get() > 0 {
                undo(List { length: self.saved.length.clone(), ..self.saved });
            }
            return false;
        }
        let mut index = 0;
        while SHARES_LEVELS && index < self.delayed.length.get() {
            #[inline(always)]
            fn make<T: Number>((window, at, value, adds, keeps): Store<T>) {
                // SAFETY: by the module's invariant.
                unsafe { window.store(at, value, None, [adds, keeps, false]) }
            }
            // SAFETY: the list is so long.
            match unsafe { self.delayed.get(index) } {
                Delayed::F64(store) => make(store),
                Delayed::F32(store) => make(store),
                Delayed::I32(store) => make(store),
            }
            index += 1;
        }
        true
    }

    /// Keeps what a store is about to overwrite.
    ///
    /// # Safety
    /// The call may write the values.
    #[inline(always)]
    pub(crate) unsafe fn save<T: Number>(&self, at: *mut T, overhangs: bool) {
        let mut bytes = MaybeUninit::<Pack<f64>>::uninit();
        // SAFETY: by the caller's promise, and no pack is wider than `bytes`.
        unsafe { bytes.as_mut_ptr().cast::<Pack<T>>().write(load(at, overhangs)) };
        let length = (LANES - usize::from(overhangs)) * size_of::<T>();
        self.saved.push(Saved { at: at.cast(), length, bytes });
    }

    /// Comes after a store, with the state from before it. The compiler cannot know that the store has
    /// missed the thread's count. It does see where nothing else can change that, and then drops the journal.
    #[inline(always)]
    pub(crate) fn resume(&self, has_diverged: bool) {
        self.diverged.set(has_diverged);
        self.seen.set(divergences());
    }

    /// Makes a store at the end of the block.
    ///
    /// # Safety
    /// The call may write the values, and cannot read them.
    #[inline(always)]
    pub(crate) unsafe fn delay<T: Number>(&self, store: Store<T>) {
        // SAFETY: each arm has the type that `T` is.
        self.delayed.push(unsafe {
            match (size_of::<T>(), T::IS_FLOAT) {
                (8, _) => Delayed::F64(transmute_copy(&store)),
                (_, true) => Delayed::F32(transmute_copy(&store)),
                (_, false) => Delayed::I32(transmute_copy(&store)),
            }
        });
    }
}

#[cold]
#[inline(never)]
fn undo(saved: List<Saved>) {
    for index in (0..saved.length.get()).rev() {
        // SAFETY: by the module's invariant.
        unsafe {
            let Saved { at, length, bytes } = saved.get(index);
            at.copy_from_nonoverlapping(bytes.as_ptr().cast(), length);
        }
    }
}

/// A block's way into its loop's journal.
#[derive(Clone, Copy)]
pub(crate) struct Entry(NonNull<Journal<'static>>);

impl std::ops::Deref for Entry {
    type Target = Journal<'static>;
    #[inline(always)]
    fn deref(&self) -> &Self::Target {
        // SAFETY: by the module's invariant.
        unsafe { self.0.as_ref() }
    }
}
