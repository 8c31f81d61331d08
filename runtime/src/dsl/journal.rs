//! The stores of eight layers, in the order that a plain loop would make them, and revocable.
//!
//! Until a block is over, a [`parting`](crate::number::pack::parting) can show that its layers must go one
//! at a time. From then on it stores nothing, and what it has stored is undone. A store to a cell's
//! bottom waits for the end of the block, since the layer below reaches that level first, through
//! its top. In most loops the compiler sees that there can be no parting, and drops the journal.
//!
//! Invariant: an [`Entry`] is used only during the block that it was made for, and every address
//! in the journal is that of values which the kernel's call may write. A [`Window`] comes
//! from a block that starts at most [`MAX_LAYERS`] up. A [`Tally`], whose stores are revocable too,
//! points into the worker's private memory, which has a pack for each call of a batch.

#![allow(unsafe_code)]

use super::arg::{Arg, Kind};
use super::layer::{Block, Within};
use super::reduce::{Reduction, fold};
use crate::exec::uses::{Part, Uses};
use crate::exec::worker::Worker;
use crate::number::pack::{LANES, Operand, lanes, partings};
use crate::{MAX_LAYERS, Number, Pack};
use std::any::Any;
use std::cell::{Cell, RefCell};
use std::marker::PhantomData;
use std::mem::MaybeUninit;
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
}

/// A change to eight values.
#[derive(Clone, Copy)]
pub(super) struct Store<T> {
    pub at: *mut T,
    /// Whether the last of them lies in the next strip, and must be left alone.
    pub overhangs: bool,
    /// The lanes that change, if not all.
    pub window: Option<Window>,
    /// Whether the other lanes hold values. If not, they are padding.
    pub keeps: bool,
    pub adds: bool,
    pub value: Pack<T>,
}

impl<T: Number> Store<T> {
    /// # Safety
    /// The call may write the values.
    #[inline(always)]
    unsafe fn old(&self) -> Pack<T> {
        let inside = LANES - usize::from(self.overhangs);
        // SAFETY: by the caller's promise.
        Pack(lanes!(i => if i < inside { unsafe { self.at.add(i).read() } } else { T::ZERO }))
    }

    /// # Safety
    /// The call may write the values.
    #[inline(always)]
    unsafe fn make(&self) {
        // SAFETY: by the caller's promise.
        let (old, inside) = (unsafe { self.old() }, LANES - usize::from(self.overhangs));
        let new = if self.adds { old + self.value } else { self.value };
        let new = match self.window {
            Some(window) => window.blend(new, if self.keeps { old } else { Pack::ZERO }),
            None => new,
        };
        // SAFETY: as above. An overhanging lane is outside the window, so nothing is lost.
        let _ = lanes!(i => if i < inside { unsafe { self.at.add(i).write(new.0[i]) } });
    }

    #[inline(always)]
    fn erased(self) -> AnyStore {
        let this: &dyn Any = &self;
        match (this.downcast_ref(), this.downcast_ref(), this.downcast_ref()) {
            (Some(&store), _, _) => AnyStore::F64(store),
            (_, Some(&store), _) => AnyStore::F32(store),
            (_, _, Some(&store)) => AnyStore::I32(store),
            _ => unreachable!("there are three kinds of number"),
        }
    }
}

#[derive(Clone, Copy)]
enum AnyStore {
    F64(Store<f64>),
    F32(Store<f32>),
    I32(Store<i32>),
}

/// Some bytes as they were.
#[derive(Clone, Copy)]
struct Saved {
    at: *mut u8,
    length: usize,
    bytes: MaybeUninit<Pack<f64>>,
}

thread_local! {
    static MORE_SAVED: RefCell<Vec<Saved>> = const { RefCell::new(Vec::new()) };
    static MORE_WAITING: RefCell<Vec<AnyStore>> = const { RefCell::new(Vec::new()) };
}

const ROOM: usize = 16;

/// Space on the stack for a journal's list. It stands apart so that the compiler can drop it.
pub struct Room<E>(MaybeUninit<[E; ROOM]>);

impl<E> Room<E> {
    #[inline(always)]
    fn empty() -> Self {
        Self(MaybeUninit::uninit())
    }
}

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

/// Room for what a block has overwritten.
pub struct UndoRoom(Room<Saved>);
/// Room for the stores that wait for the end of a block.
pub struct WaitingRoom(Room<AnyStore>);

/// Both rooms of a [`Journal`].
#[inline(always)]
pub fn undo_room() -> UndoRoom {
    UndoRoom(Room::empty())
}

/// See [`undo_room`].
#[inline(always)]
pub fn waiting_room() -> WaitingRoom {
    WaitingRoom(Room::empty())
}

/// What one block of a vectorised loop has stored.
pub struct Journal<'r> {
    /// The thread's partings, when the block was last known to be whole.
    seen: Cell<u32>,
    /// Whether a level has been written by its own number, without waiting.
    wrote_level: Cell<bool>,
    saved: List<Saved>,
    waiting: List<AnyStore>,
    rooms: PhantomData<&'r mut ()>,
}

impl<'r> Journal<'r> {
    /// An empty one.
    #[inline(always)]
    pub fn new(undo: &'r mut UndoRoom, waiting: &'r mut WaitingRoom) -> Self {
        let (saved, waiting) = (undo.0.0.as_mut_ptr().cast(), waiting.0.0.as_mut_ptr().cast());
        Self {
            seen: Cell::new(0),
            wrote_level: Cell::new(false),
            saved: List { room: saved, length: Cell::new(0), more: &MORE_SAVED },
            waiting: List { room: waiting, length: Cell::new(0), more: &MORE_WAITING },
            rooms: PhantomData,
        }
    }

    /// Starts a block.
    #[inline(always)]
    pub(super) fn open(&self) -> Entry {
        self.seen.set(partings());
        self.wrote_level.set(false);
        self.saved.length.set(0);
        self.waiting.length.set(0);
        Entry(NonNull::from(self).cast())
    }

    /// Ends a block. Gives false, with all its stores undone, if its layers have parted.
    /// `WAITS` is false for a loop that the macro knows to store only as `x[k]`.
    #[inline(always)]
    pub(super) fn close<const WAITS: bool>(&self) -> bool {
        if partings() != self.seen.get() {
            if self.saved.length.get() > 0 {
                undo(List { length: self.saved.length.clone(), ..self.saved });
            }
            return false;
        }
        let mut index = 0;
        while WAITS && index < self.waiting.length.get() {
            // SAFETY: by the module's invariant.
            unsafe {
                match self.waiting.get(index) {
                    AnyStore::F64(store) => store.make(),
                    AnyStore::F32(store) => store.make(),
                    AnyStore::I32(store) => store.make(),
                }
            }
            index += 1;
        }
        true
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
pub(super) struct Entry(NonNull<Journal<'static>>);

impl Entry {
    #[inline(always)]
    fn journal(&self) -> &Journal<'static> {
        // SAFETY: by the module's invariant.
        unsafe { self.0.as_ref() }
    }

    #[inline(always)]
    pub fn wrote_level(&self) -> &Cell<bool> {
        &self.journal().wrote_level
    }

    /// Makes a store. It need not be `revocable` if making it twice does no harm.
    ///
    /// # Safety
    /// The call may write the values.
    #[inline(always)]
    pub unsafe fn store<T: Number>(self, store: Store<T>, revocable: bool) {
        let journal = self.journal();
        if partings() != journal.seen.get() {
            return;
        }
        if revocable {
            let mut bytes = MaybeUninit::<Pack<f64>>::uninit();
            // SAFETY: by the caller's promise, and no pack is wider than `bytes`.
            unsafe { bytes.as_mut_ptr().cast::<Pack<T>>().write(store.old()) };
            let length = (LANES - usize::from(store.overhangs)) * size_of::<T>();
            journal.saved.push(Saved { at: store.at.cast(), length, bytes });
        }
        // SAFETY: by the caller's promise.
        unsafe { store.make() };
        // The count is the same, but the compiler cannot know that the store has missed it.
        journal.seen.set(partings());
    }

    /// Makes a store at the end of the block.
    ///
    /// # Safety
    /// The call may write the values, and cannot read them.
    #[inline(always)]
    pub unsafe fn store_last<T: Number>(self, store: Store<T>) {
        self.journal().waiting.push(store.erased());
    }
}

/// What a kernel sees of a reduction.
#[derive(Clone, Copy, Debug)]
pub struct Tally<'a, T, const SENSE: i8> {
    pack: *mut T,
    call: Within<'a>,
}

impl<'a, T: Number, const SENSE: i8> Tally<'a, T, SENSE> {
    #[inline(always)]
    fn clear(&self) {
        // SAFETY: by the module's invariant.
        let _ = lanes!(i => unsafe { self.pack.add(i).write(Self::neutral().0[i]) });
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
        let Some(journal) = k.journal else {
            return self.include_one(k.start, value.pack().value());
        };
        // SAFETY: by the module's invariant.
        let old = Pack(lanes!(i => unsafe { self.pack.add(i).read() }));
        let value = Self::merged(old, k.below(k.end()).blend(value.pack(), Self::neutral()));
        let store = Store {
            at: self.pack,
            overhangs: false,
            window: None,
            keeps: false,
            adds: false,
            value,
        };
        // SAFETY: as above.
        unsafe { journal.store(store, true) }
    }
}

// SAFETY: the memory is the worker's own.
unsafe impl<K: Kind, T: Number, const SENSE: i8> Arg<K> for Reduction<T, SENSE> {
    type View<'a> = Tally<'a, T, SENSE>;
    type Bound = (*mut Pack<T>, usize);

    fn declare<'a>(&'a self, uses: &mut Uses<'a>) {
        uses.totals.push(SENSE == 0);
    }

    #[inline(always)]
    fn bind(&self, _: Part, worker: &mut Worker) -> Self::Bound {
        worker.claim_tallies()
    }

    #[inline(always)]
    unsafe fn view<'a>((packs, _): Self::Bound, _: K::Site<'a>, call: usize) -> Self::View<'a> {
        let tally = Tally { pack: packs.wrapping_add(call).cast(), call: PhantomData };
        tally.clear();
        tally
    }

    #[inline(always)]
    unsafe fn finish((packs, total): Self::Bound, counted: usize, worker: &mut Worker) {
        // SAFETY: the counted calls have filled their packs.
        fold::<T, SENSE>(
            unsafe { std::slice::from_raw_parts(packs, counted) },
            &mut worker.totals[total],
        );
    }
}
