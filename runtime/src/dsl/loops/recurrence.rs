//! Eight columns side by side, for a recurrence over layers.
//!
//! A call that comes to the recurrence takes a lane, and makes the next calls from where it stands.
//! The last to come transposes the strips of all, runs the recurrence once with a column in each lane,
//! and puts the results back. Then the calls go on, the last first. A call waits only if it runs code
//! that the macro cannot see on one side of the recurrence at most, so nothing can tell that it did.
//!
//! Invariant: a lane is offered only to the calls that its loop makes, on a processor with vectors.
//! A call that has one has not returned, so its [`RawStrip`]s hold. The panels are the worker's own
//! memory, with room for `panels` of them, and a [`PanelRow`] is at most the lid of those of its lifetime.

#![allow(unsafe_code)]

use super::pass::Pass;
use crate::dsl::index::{Bank, Face, Within};
use crate::dsl::syntax::probe::Probe;
use crate::dsl::views::{CrossView, HasRawStrip, RawStrip, View};
use crate::exec::explain;
use crate::exec::lookahead::Ahead;
use crate::exec::worker::{Line, REACH, Worker};
use crate::number::machine::prefetch_run;
use crate::number::pack::{LANES, lanes};
use crate::number::transpose::transposed;
use crate::space::Space;
use crate::{Dof, Number, Pack};
use std::any::TypeId;
use std::cell::{Cell, UnsafeCell};
use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::ptr::{NonNull, null};

/// The most strips, numbers and counts of a recurrence.
const MOST: usize = 16;
/// The bytes of stack beyond which a waiting call makes no other.
const STACK: usize = 128 << 10;

const SIDE_BY_SIDE: &str = "its layers may depend on each other, so eight columns go side by side";
const UNLIKE: &str = "columns cannot go side by side, since their bounds differ, or an operand is \
    of another type, is shared or has two names";

const OBSERVABLE: &str = "columns cannot go side by side, since code that could notice runs both \
    before and after: a plain function, a macro or a destructor";
const UNORDERED: &str =
    "columns cannot go side by side, since unknowns that they share are written afterwards";

// The bits of a strip's shape, which all lanes of a panel share.
const LEVELS: u64 = 1;
const SIGNED: u64 = 2;
const CHANGES: u64 = 4;

// What is known of the code around a recurrence, as bits.
/// It may run unseen code before the recurrence, and after it.
const UNSEEN: [usize; 2] = [1, 2];
/// It may write shared unknowns after the recurrence.
const SHARES: usize = 4;

/// A block that has a free lane, or null, with those bits below its alignment.
type Offer = *const ColumnBlock<'static>;

/// Makes an offer to the call or the helper that starts next, and gives back the one that stood.
#[inline(always)]
fn offer(new: Offer) -> Offer {
    thread_local!(static OFFER: Cell<Offer> = const { Cell::new(null()) });
    OFFER.try_with(|offer| offer.replace(new)).unwrap_or(null())
}

/// Rows of eight values of up to eight bytes, one for each lane.
struct Rows(UnsafeCell<MaybeUninit<[Line; MOST]>>);

impl Rows {
    #[inline(always)]
    fn row<V>(&self, row: usize) -> *mut [V; LANES] {
        const { assert!(size_of::<V>() <= 8) };
        self.0.get().cast::<Line>().wrapping_add(row % MOST).cast()
    }

    #[inline(always)]
    fn set<V>(&self, row: usize, lane: usize, value: V) {
        // SAFETY: the place is within the rows, and nothing borrows them.
        unsafe { self.row::<V>(row).cast::<V>().add(lane % LANES).write(value) }
    }

    /// Gives the empty lanes the first one's value, and then the row.
    ///
    /// # Safety
    /// The others have been set, as `V`s.
    #[inline(always)]
    unsafe fn filled<V: Copy>(&self, row: usize, taken: usize) -> [V; LANES] {
        // SAFETY: by the caller's promise.
        unsafe {
            for lane in taken..LANES {
                self.set(row, lane, self.row::<V>(row).cast::<V>().read());
            }
            self.row(row).read()
        }
    }
}

/// A loop's calls, and those of them that wait at a recurrence.
pub(super) struct ColumnBlock<'p> {
    pass: NonNull<Pass<'p, 'p>>,
    ahead: &'p Ahead<'p>,
    /// Whether several calls write one unknown.
    assembles: bool,
    /// Whether the recurrence has been tried, and if so whether it could run.
    outcome: Cell<Option<bool>>,
    memory: *mut Line,
    panels: usize,
    layers: usize,
    stride: usize,
    /// In the first row, the extent and use of each strip; in the second, how much each call has given.
    shapes: Rows,
    strips: Rows,
    signs: Rows,
    numbers: Rows,
    counts: Rows,
}

impl<'p> ColumnBlock<'p> {
    #[inline(always)]
    pub fn new(
        pass: &'p Pass,
        ahead: &'p Ahead,
        panels: usize,
        assembles: bool,
        worker: &mut Worker,
    ) -> Self {
        let (layers, stride, outcome) = (pass.mesh.layers, pass.mesh.stride, Cell::new(None));
        let (pass, memory) =
            (NonNull::from(pass).cast(), worker.claim(panels * (stride + 2 * REACH)));
        let [shapes, strips, signs, numbers, counts] =
            [const { Rows(UnsafeCell::new(MaybeUninit::uninit())) }; 5];
        Self {
            pass,
            ahead,
            assembles,
            outcome,
            memory,
            panels,
            layers,
            stride,
            shapes,
            strips,
            signs,
            numbers,
            counts,
        }
    }

    #[inline(always)]
    fn pass(&self) -> &Pass<'p, 'p> {
        // SAFETY: it is borrowed for `'p`.
        unsafe { self.pass.as_ref() }
    }

    /// Makes the calls of the pass's batch.
    ///
    /// # Safety
    /// The pass's variant has vectors and a recurrence, so takes each offer before it runs any of the body.
    pub unsafe fn run_batch(&self) {
        while self.pass().has_next() {
            self.pass().taken.set(0);
            self.outcome.set(None);
            // SAFETY: by the caller's promise.
            unsafe { self.fill(0) };
        }
    }

    /// Makes calls until one takes this lane, or the batch ends.
    ///
    /// # Safety
    /// As for `run_batch`, and this is the first lane that is free.
    #[inline(always)]
    unsafe fn fill(&self, lane: usize) {
        while self.pass().taken.get() == lane && self.pass().has_next() {
            offer(std::ptr::from_ref(self).cast());
            // SAFETY: by the caller's promise.
            unsafe { self.pass().call() };
        }
    }
}

/// A call's chance to take a lane, and whether it has handed that on to a helper.
#[derive(Debug)]
pub struct FreeLane(Offer, bool);

impl Drop for FreeLane {
    /// One that was handed on ends with the call that made it.
    #[inline(always)]
    fn drop(&mut self) {
        if self.1 {
            offer(null());
        }
    }
}

impl FreeLane {
    /// Takes what has been offered, if anything can have been.
    #[inline(always)]
    pub fn take(possible: bool) -> Self {
        Self(if possible { offer(null()) } else { null() }, false)
    }

    /// Notes whether unseen code may run before the recurrence or after it, and whether shared unknowns are written then.
    #[inline(always)]
    pub fn note(&mut self, [before, after, shares]: [bool; 3]) {
        let bits = usize::from(before) * UNSEEN[0]
            + usize::from(after) * UNSEEN[1]
            + usize::from(shares) * SHARES;
        self.0 = self.0.map_addr(|address| address | bits);
    }

    /// Notes a variable that outlives the recurrence. Its destructor may free a lock.
    #[inline(always)]
    pub fn keeps<V>(&mut self, _: &V) {
        self.note([false, std::mem::needs_drop::<V>(), false]);
    }

    /// Offers it to the helper that is called next.
    #[inline(always)]
    pub fn hand_on(&mut self) {
        offer(std::mem::replace(&mut self.0, null()));
        self.1 = true;
    }

    /// The lane, for a recurrence in numbers `T`, if nothing can tell that the call waits.
    #[inline(always)]
    #[track_caller]
    pub fn lane<'a, T>(&mut self) -> Option<Lane<'a, T>> {
        let (offer, bits) = (self.0.map_addr(|address| address & !7), self.0.addr());
        // SAFETY: by the module's invariant.
        let block = unsafe { offer.cast::<ColumnBlock>().as_ref()? };
        // Calls that have waited end in reverse order, which the increments to shared unknowns must not.
        let is_observable = bits & UNSEEN[0] != 0 && bits & UNSEEN[1] != 0;
        if is_observable || bits & SHARES != 0 && block.assembles {
            explain::slow_loop(if is_observable { OBSERVABLE } else { UNORDERED });
            return None;
        }
        self.0 = null();
        let lane = block.pass().taken.get();
        Some(Lane { block, lane, shape: 0, given: [0; 3], fits: true, call: PhantomData })
    }
}

/// What a recurrence does with a strip.
#[derive(Clone, Copy, Debug)]
pub struct Need {
    /// Whether it changes it.
    pub changes: bool,
    /// Whether anything can see the change afterwards.
    pub lasts: bool,
    /// If it first assigns the values from the ground up to some count, which of its counts that is.
    pub fills: Option<usize>,
    /// Whether a loop reads it at the lid.
    pub at_lid: bool,
}

/// A call's place in a block, while it gives what the recurrence takes from it.
pub struct Lane<'a, T> {
    block: &'a ColumnBlock<'a>,
    lane: usize,
    /// Four bits for each strip.
    shape: u64,
    /// Its strips, numbers and counts so far.
    given: [usize; 3],
    /// Whether all were of the types that the macro assumed.
    fits: bool,
    call: PhantomData<(Within<'a>, T)>,
}

impl<'a, T: Number> Lane<'a, T> {
    /// Gives the next strip.
    #[inline(always)]
    pub fn strip(&mut self, strip: Option<RawStrip<'a>>, need: Need) {
        let Some(strip) = strip else { return self.fits = false };
        let can_change = strip.writable && strip.sign.is_none();
        if strip.number != TypeId::of::<T>()
            || need.at_lid && strip.lacks_lid
            || need.changes && !can_change
        {
            return self.fits = false;
        }
        let bit = |holds: bool, bit: u64| u64::from(holds) * bit;
        let shape = bit(strip.levels, LEVELS)
            | bit(strip.sign.is_some(), SIGNED)
            | bit(need.changes, CHANGES);
        self.shape |= shape << (4 * (self.given[0] % MOST));
        self.block.strips.set(self.given[0], self.lane, strip.first);
        // Asked for now, in the order of memory, the processor sees a stream. The transposes show it none.
        if !need.changes {
            prefetch_run(strip.first, self.block.stride * size_of::<T>());
        }
        if let Some(sign) = strip.sign {
            self.block.signs.set(self.given[0], self.lane, T::of(sign));
        }
        self.given[0] += 1;
    }

    /// Gives the next number, which should be a `T` or a layer's `T`.
    #[inline(always)]
    pub fn number<V>(&mut self, variable: &V) {
        let at = match (exactly::<T, V>(variable), exactly::<Pack<T>, V>(variable)) {
            (Some(at), _) => at,
            (_, Some(at)) => at.cast(),
            _ => return self.fits = false,
        };
        // SAFETY: it has that type, and a pack starts with a `T`.
        self.block.numbers.set(self.given[1], self.lane, unsafe { at.read() });
        self.given[1] += 1;
    }

    /// Gives the next count, which should be a `usize` that all columns share.
    #[inline(always)]
    pub fn count<V>(&mut self, variable: &V) {
        let Some(at) = exactly::<usize, V>(variable) else { return self.fits = false };
        // SAFETY: it has that type.
        self.block.counts.set(self.given[2], self.lane, unsafe { at.read() });
        self.given[2] += 1;
    }

    /// Waits for other columns, and for the recurrence to have run on all. If that cannot be, it
    /// has changed nothing, and gives `None`.
    #[inline(always)]
    #[track_caller]
    pub fn wait<const S: usize, const N: usize, const C: usize>(
        self,
        needs: &'static [Need; S],
        recurrence: impl for<'p> FnOnce([Panel<'p, T>; S], &mut [Pack<T>; N], [usize; C]) -> Option<()>,
    ) -> Option<Results<'a, T, N>> {
        const { assert!(0 < S && S <= MOST && N <= MOST && C <= MOST) };
        let (block, taken) = (self.block, self.lane + 1);
        if !self.fits || self.given[0] != S || self.given[1] != N || self.given[2] != C {
            explain::slow_loop(UNLIKE);
            return None;
        }
        block.shapes.set(0, self.lane, self.shape);
        block.shapes.set(1, self.lane, (S | N << 8 | C << 16 | size_of::<T>() << 24) as u64);
        block.pass().taken.set(taken);
        // The block is on the stack, below all its calls.
        let has_room = std::ptr::from_ref(block).addr().abs_diff((&raw const taken).addr()) < STACK;
        if taken < LANES && has_room {
            // SAFETY: this call was offered a lane, and the next is free.
            unsafe { block.fill(taken) };
        }
        if block.outcome.get().is_none() {
            // SAFETY: the processor has vectors, and the waiting calls have given all that they should.
            let done = unsafe { block.run(needs, recurrence) }.is_some();
            block.outcome.set(Some(done));
            explain::slow_loop(if done { SIDE_BY_SIDE } else { UNLIKE });
        }
        (block.outcome.get() == Some(true)).then_some(Results(block, self.lane, PhantomData))
    }
}

/// A column's numbers at the end of a recurrence.
pub struct Results<'a, T, const N: usize>(&'a ColumnBlock<'a>, usize, PhantomData<T>);

impl<T: Number, const N: usize> Results<'_, T, N> {
    /// Assigns one to the variable that it came from.
    #[inline(always)]
    pub fn assign<V>(&self, number: usize, variable: &mut V) {
        assert!(number < N);
        let at = std::ptr::from_mut(variable);
        // SAFETY: the number has been set, and the variable has that type and is lent to be changed.
        unsafe {
            let value = self.0.numbers.row::<T>(number).cast::<T>().add(self.1).read();
            if let Some(at) = exactly::<T, V>(at) {
                at.write(value);
            } else if let Some(at) = exactly::<Pack<T>, V>(at) {
                at.write(Pack::splat(value));
            }
        }
    }
}

impl ColumnBlock<'_> {
    /// Runs a recurrence on the columns that wait. Lanes that are left over repeat the first column.
    ///
    /// # Safety
    /// The processor has vectors, and the last call has given `S` strips, `N` numbers and `C` counts.
    #[cfg_attr(target_arch = "x86_64", target_feature(enable = "avx2,fma"))]
    #[inline(never)]
    unsafe fn run<T: Number, const S: usize, const N: usize, const C: usize>(
        &self,
        needs: &[Need; S],
        recurrence: impl for<'p> FnOnce([Panel<'p, T>; S], &mut [Pack<T>; N], [usize; C]) -> Option<()>,
    ) -> Option<()> {
        // SAFETY: by the caller's promise, and `load` checks that all calls have given the same.
        unsafe {
            let (ahead, next, mut counts) = (self.ahead, self.pass().next.get(), [0; C]);
            ahead.fetch(next, 0);
            let shape = self.load::<T>(needs, N, &mut counts)?;
            ahead.fetch(next, 1);
            let layers = self.layers;
            let mut panels = [const { MaybeUninit::<Panel<T>>::uninit() }; S];
            for i in 0..S {
                let count = layers + usize::from(shape >> (4 * i) & LEVELS != 0);
                panels[i].write(Panel { ground: self.ground(i), layers, count, call: PhantomData });
            }
            let mut numbers = [Pack::ZERO; N];
            for i in 0..N {
                numbers[i] = Pack(self.numbers.row(i).read());
            }
            recurrence(panels.as_ptr().cast::<[Panel<T>; S]>().read(), &mut numbers, counts)?;
            ahead.fetch(next, 2);
            for i in 0..N {
                self.numbers.row(i).write(numbers[i].0);
            }
            for i in (0..S).filter(|&i| needs[i].changes && needs[i].lasts) {
                scatter(&*self.strips.row(i), self.ground::<T>(i), self.stride);
            }
        }
        Some(())
    }

    /// A panel's row for the ground.
    #[inline(always)]
    fn ground<T>(&self, panel: usize) -> *mut Pack<T> {
        let first = self.memory.wrapping_add(panel * (self.stride + 2 * REACH));
        first.cast::<Pack<T>>().wrapping_add(REACH)
    }

    /// Fills the panels and the counts, and gives the strips' shape, if the columns can go together.
    ///
    /// # Safety
    /// As for `run`.
    #[cfg_attr(target_arch = "x86_64", target_feature(enable = "avx2,fma"))]
    #[inline(never)]
    unsafe fn load<T: Number>(
        &self,
        needs: &[Need],
        numbers: usize,
        counts: &mut [usize],
    ) -> Option<u64> {
        let (taken, stride) = (self.pass().taken.get(), self.stride);
        let any = |truths: [bool; LANES]| truths.into_iter().fold(false, |a, b| a | b);
        let shared =
            |row: [u64; LANES]| (!any(lanes!(lane => row[lane] != row[0]))).then_some(row[0]);
        // SAFETY: by the caller's promise and the module's invariant. A strip has `stride` values,
        // which is at least `layers + 2`, and a panel `REACH` more on either side.
        unsafe {
            shared(self.shapes.filled(1, taken)).filter(|_| needs.len() <= self.panels)?;
            let shape = shared(self.shapes.filled(0, taken))?;
            for (i, count) in counts.iter_mut().enumerate() {
                *count = shared(self.counts.filled::<usize>(i, taken).map(|count| count as u64))?
                    as usize;
            }
            (0..numbers).for_each(|i| _ = self.numbers.filled::<T>(i, taken));
            for (i, need) in needs.iter().enumerate() {
                let (strips, ground) =
                    (self.strips.filled::<*mut T>(i, taken), self.ground::<T>(i));
                let has = |bit: u64| shape >> (4 * i) & bit != 0;
                let overlaps = |j: usize| {
                    let others = self.strips.row::<*mut T>(j).read();
                    (need.changes || needs[j].changes)
                        && any(lanes!(lane => strips[lane] == others[lane]))
                };
                if has(CHANGES) != need.changes || (0..i).any(overlaps) {
                    return None;
                }
                for row in 0..REACH {
                    ground.sub(row + 1).write(Pack::ZERO);
                    ground.add(stride + row).write(Pack::ZERO);
                }
                let count = self.layers + usize::from(has(LEVELS));
                if need.fills.is_some_and(|filled| counts[filled] >= count) {
                    // The rest will be assigned. It holds numbers already, as all the worker's memory does.
                    ground.add(count).write_bytes(0, stride - count);
                } else {
                    gather(ground, &strips, stride);
                }
                if has(SIGNED) {
                    let signs = Pack(self.signs.filled(i, taken));
                    // The zeros beyond the ends too, as in a column alone.
                    (0..stride + 2 * REACH).for_each(|row| *ground.sub(REACH).add(row) *= signs);
                }
            }
            Some(shape)
        }
    }
}

/// The same strip of eight columns, as a pack for each layer.
#[derive(Debug)]
pub struct Panel<'p, T> {
    ground: *mut Pack<T>,
    layers: usize,
    count: usize,
    call: Within<'p>,
}

/// The `k` of a loop over a panel's layers, or if `LID`, of one that may take in the lid.
#[derive(Clone, Copy, Debug)]
pub struct PanelRow<'p, const LID: bool>(usize, Within<'p>);

impl<const LID: bool> PanelRow<'_, LID> {
    /// Its number.
    #[inline(always)]
    pub fn index(self) -> usize {
        self.0
    }
}

impl<'p, T: Number> Panel<'p, T> {
    /// So many layers from the ground up, if there are.
    #[inline(always)]
    pub fn rows<const LID: bool>(
        &self,
        count: usize,
    ) -> Option<
        impl DoubleEndedIterator<Item = PanelRow<'p, LID>> + ExactSizeIterator + use<'p, T, LID>,
    > {
        (count <= self.layers + usize::from(LID))
            .then(|| (0..count).map(|k| PanelRow(k, PhantomData)))
    }

    /// Whether the column has so many values.
    #[inline(always)]
    pub fn holds(&self, count: usize) -> Option<()> {
        (count <= self.count).then_some(())
    }

    /// `x[k + BY]`
    #[inline(always)]
    pub fn get<const BY: isize, const LID: bool>(&self, k: PanelRow<'p, LID>) -> Pack<T> {
        const { assert!(BY.unsigned_abs() <= REACH) };
        // SAFETY: by the module's invariant.
        unsafe { self.ground.add(k.0).offset(BY).read() }
    }

    /// `x[k + BY] = value`
    #[inline(always)]
    pub fn set<const BY: isize, const LID: bool>(&mut self, k: PanelRow<'p, LID>, value: Pack<T>) {
        if BY != 0 || LID {
            let _ = self.put(k.0.wrapping_add_signed(BY), value);
            return;
        }
        // SAFETY: by the module's invariant.
        unsafe { self.ground.add(k.0).write(value) }
    }

    /// `x[index]`, unless that lies outside the column.
    #[inline(always)]
    pub fn at(&self, index: usize) -> Option<Pack<T>> {
        // SAFETY: the panel has so many rows.
        if index < self.count { Some(unsafe { self.ground.add(index).read() }) } else { None }
    }

    /// `x[index] = value`, likewise.
    #[inline(always)]
    pub fn put(&mut self, index: usize, value: Pack<T>) -> Option<()> {
        // SAFETY: as above.
        (index < self.count).then(
            #[inline(always)]
            || unsafe { self.ground.add(index).write(value) },
        )
    }
}

/// Fills a panel from eight strips.
///
/// # Safety
/// Each has `stride` values, and the processor has vectors.
#[cfg_attr(target_arch = "x86_64", target_feature(enable = "avx2"))]
#[inline]
unsafe fn gather<T: Number>(panel: *mut Pack<T>, strips: &[*mut T; LANES], stride: usize) {
    let strips = *strips;
    for start in (0..stride / LANES).map(|block| block * LANES) {
        // SAFETY: by the caller's promise.
        unsafe {
            let square = lanes!(lane => strips[lane].add(start).cast::<Pack<T>>().read());
            let square = transposed(square);
            let _ = lanes!(row => panel.add(start + row).write(square[row]));
        }
    }
}

/// The reverse of [`gather`].
///
/// # Safety
/// As there, and the strips may be written.
#[cfg_attr(target_arch = "x86_64", target_feature(enable = "avx2"))]
#[inline]
unsafe fn scatter<T: Number>(strips: &[*mut T; LANES], panel: *const Pack<T>, stride: usize) {
    let strips = *strips;
    for start in (0..stride / LANES).map(|block| block * LANES) {
        // SAFETY: by the caller's promise.
        unsafe {
            let square = transposed(lanes!(row => panel.add(start + row).read()));
            let _ = lanes!(lane => strips[lane].add(start).cast::<Pack<T>>().write(square[lane]));
        }
    }
}

/// The value as a `U`, if that is its type. This asks nothing of a type that is still to be inferred.
#[inline(always)]
fn exactly<U: 'static, V>(value: *const V) -> Option<*mut U> {
    (typeid::of::<V>() == TypeId::of::<U>()).then_some(value.cast::<U>().cast_mut())
}

/// Whether a function is our `select` or `Pack::splat`, whatever the text calls it.
#[inline(always)]
pub fn is_ours<F>(function: &F, name: &str) -> bool {
    let (path, module) =
        (std::any::type_name_of_val(function).as_bytes(), b"pilaster::number::pack::");
    path.get(..module.len()) == Some(module)
        && path.get(module.len()..module.len() + name.len()) == Some(name.as_bytes())
}

impl<'a, V: HasRawStrip<'a>> Probe<'_, V> {
    /// The strip, if columns can take it side by side.
    #[inline(always)]
    pub fn raw_strip(self, entry: Option<usize>) -> Option<RawStrip<'a>> {
        self.0.raw_strip(entry)
    }
}

/// A view with parts.
pub trait Parts {
    /// How many it surely has by number, and how many by face, bank or unknown.
    const COUNTS: [usize; 2];
}
impl<S: Space, T, M> Parts for View<'_, S, T, M> {
    const COUNTS: [usize; 2] = [S::ELEMENT.strips.data, S::ELEMENT.dofs];
}
impl<S, T, const N: usize> Parts for CrossView<'_, S, T, N> {
    const COUNTS: [usize; 2] = [0, 4];
}
impl<V, const N: usize> Parts for [V; N] {
    const COUNTS: [usize; 2] = [N; 2];
}

impl<V: Parts> Probe<'_, V> {
    /// Whether it surely has a part, which can then be looked up before the `if` that guards it.
    #[inline(always)]
    pub fn has<I>(self, index: &I) -> bool {
        // SAFETY: each is read as the type that it has.
        unsafe {
            let part = (exactly::<Face, I>(index).map(|face| *face as usize))
                .or(exactly::<Bank, I>(index).map(|bank| *bank as usize))
                .or(exactly::<Dof, I>(index).map(|dof| (*dof).0));
            part.is_some_and(|part| part < V::COUNTS[1])
                || exactly::<usize, I>(index).is_some_and(|number| *number < V::COUNTS[0])
        }
    }
}
