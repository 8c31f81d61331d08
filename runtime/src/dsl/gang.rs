//! Eight columns side by side, for a recurrence over layers.
//!
//! A call that comes to the recurrence takes a seat, and makes the next calls from where it stands.
//! The last to sit down transposes the strips of all, runs the recurrence once with a column in each
//! lane, and puts the results back. Then the calls go on, the last first. So what comes before and
//! after needs no change, and a call that never comes to the recurrence takes no lane.
//!
//! Invariant: a gang is offered only during the calls that its loop makes, on a processor with
//! vectors. A seated call has not returned, so its [`Loan`]s hold. The panels are the worker's own
//! memory, with room for `panels` of them, and a [`Rung`] is at most the lid of those of its lifetime.

#![allow(unsafe_code)]

use super::layer::Within;
use super::strip::Loan;
use crate::exec::explain;
use crate::exec::lookahead::Ahead;
use crate::exec::worker::{Line, Worker};
use crate::number::machine::prefetch_run;
use crate::number::pack::{LANES, lanes};
use crate::number::transpose::transposed;
use crate::{Number, Pack};
use std::cell::{Cell, UnsafeCell};
use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::ptr::NonNull;

/// The most strips, numbers and counts of a recurrence.
const MOST: usize = 16;
/// The furthest that its `k` may be moved.
const REACH: usize = 2;
/// The bytes of stack beyond which a waiting call makes no other.
const STACK: usize = 128 << 10;

const ABREAST: &str = "its layers may depend on each other, so eight columns go side by side";
const UNLIKE: &str = "columns cannot go side by side, since their bounds differ, or an operand is \
    of another type, is shared or has two names";

thread_local! {
    static OFFER: Cell<Option<NonNull<Gang>>> = const { Cell::new(None) };
}

/// Rows of eight values of up to eight bytes, one for each seat.
struct Rows(UnsafeCell<MaybeUninit<[Line; MOST]>>);

impl Rows {
    #[inline(always)]
    fn new() -> Self {
        Self(UnsafeCell::new(MaybeUninit::uninit()))
    }

    #[inline(always)]
    fn row<V>(&self, row: usize) -> *mut [V; LANES] {
        const { assert!(size_of::<V>() <= 8) };
        self.0.get().cast::<Line>().wrapping_add(row % MOST).cast()
    }

    #[inline(always)]
    fn set<V>(&self, row: usize, seat: usize, value: V) {
        // SAFETY: the place is within the rows, and nothing borrows them.
        unsafe { self.row::<V>(row).cast::<V>().add(seat % LANES).write(value) }
    }

    /// Gives the empty seats the first one's value, and then the row.
    ///
    /// # Safety
    /// The others have been set, as `V`s.
    #[inline(always)]
    unsafe fn filled<V: Copy>(&self, row: usize, seated: usize) -> [V; LANES] {
        // SAFETY: by the caller's promise.
        unsafe {
            for seat in seated..LANES {
                self.set(row, seat, self.row::<V>(row).cast::<V>().read());
            }
            self.row(row).read()
        }
    }
}

/// A loop's calls, and those of them that wait at a recurrence.
pub(super) struct Gang {
    /// The next call, and the one after the batch's last.
    pub next: Cell<usize>,
    pub end: Cell<usize>,
    pub seated: Cell<usize>,
    /// Whether the recurrence has been tried, and if so whether it could run.
    pub outcome: Cell<Option<bool>>,
    /// Makes the next call.
    step: unsafe fn(NonNull<Self>),
    ahead: NonNull<Ahead<'static>>,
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

impl Gang {
    /// The worker's lines for so many panels.
    pub fn lines_for(panels: usize, stride: usize) -> usize {
        panels * (stride + 2 * REACH)
    }

    /// `step` must be safe to call with this gang while it is offered and has a next call, and
    /// `ahead` must last until then.
    #[inline(always)]
    pub fn new(
        panels: usize,
        [layers, stride]: [usize; 2],
        worker: &mut Worker,
        step: unsafe fn(NonNull<Self>),
        ahead: &Ahead,
    ) -> Self {
        let (next, end, seated, outcome) = Default::default();
        Self {
            next,
            end,
            seated,
            outcome,
            step,
            ahead: NonNull::from(ahead).cast(),
            memory: worker.claim(Self::lines_for(panels, stride)),
            panels,
            layers,
            stride,
            shapes: Rows::new(),
            strips: Rows::new(),
            signs: Rows::new(),
            numbers: Rows::new(),
            counts: Rows::new(),
        }
    }

    /// Offers it to the call that starts next, which must take the offer at once.
    ///
    /// # Safety
    /// The module's invariant must hold.
    #[inline(always)]
    pub unsafe fn offer(gang: Option<NonNull<Self>>) {
        OFFER.set(gang);
    }
}

/// A call's chance to sit in a gang, and whether it has handed that on.
#[derive(Debug)]
pub struct Offer(Option<NonNull<Gang>>, bool);

impl Drop for Offer {
    /// One that was handed on ends with the call that made it.
    #[inline(always)]
    fn drop(&mut self) {
        if self.1 {
            OFFER.set(None);
        }
    }
}

impl Offer {
    /// Takes what has been offered, if anything can have been.
    #[inline(always)]
    pub fn take(possible: bool) -> Self {
        Self(if possible { OFFER.take() } else { None }, false)
    }

    /// Gives it up if a variable has a destructor. It may hold a lock, for which the next call would wait.
    #[inline(always)]
    #[track_caller]
    pub fn mind<V>(&mut self, _: &V) {
        if std::mem::needs_drop::<V>() {
            self.give_up();
        }
    }

    /// Gives it up, for a value that may be such a one.
    #[inline(always)]
    #[track_caller]
    pub fn give_up(&mut self) {
        if self.0.take().is_some() {
            explain::slow_loop(
                "columns cannot go side by side while this variable lives, since it may hold a lock",
            );
        }
    }

    /// Offers it to the helper that is called next.
    #[inline(always)]
    pub fn hand_on(&mut self) {
        OFFER.set(self.0.take());
        self.1 = true;
    }

    /// The next seat, for a recurrence in numbers `T`.
    #[inline(always)]
    pub fn seat<'a, T>(&mut self) -> Option<Seat<'a, T>> {
        let gang = self.0.take()?;
        // SAFETY: by the module's invariant.
        let seat = unsafe { gang.as_ref() }.seated.get();
        Some(Seat { gang, seat, shape: 0, given: [0; 3], fits: true, call: PhantomData })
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

/// A call's place in a gang, while it gives what the recurrence takes from it.
#[derive(Debug)]
pub struct Seat<'a, T> {
    gang: NonNull<Gang>,
    seat: usize,
    /// Four bits for each strip.
    shape: u64,
    /// Its strips, numbers and counts so far.
    given: [usize; 3],
    /// Whether all were of the types that the macro assumed.
    fits: bool,
    call: PhantomData<(Within<'a>, T)>,
}

impl<'a, T: Number> Seat<'a, T> {
    #[inline(always)]
    fn gang(&self) -> &'a Gang {
        // SAFETY: by the module's invariant.
        unsafe { self.gang.as_ref() }
    }

    /// Gives the next strip.
    #[inline(always)]
    pub fn strip(&mut self, loan: Option<Loan<'a>>, need: Need) {
        let Some(loan) = loan else { return self.fits = false };
        let Some(shape) = loan.shape::<T>(need.changes, need.at_lid) else {
            return self.fits = false;
        };
        self.shape |= u64::from(shape) << (4 * (self.given[0] % MOST));
        self.gang().strips.set(self.given[0], self.seat, loan.first);
        // Asked for now, in the order of memory, the processor sees a stream. The transposes show it none.
        if !need.changes {
            prefetch_run(loan.first, self.gang().stride * size_of::<T>());
        }
        if let Some(sign) = loan.sign {
            self.gang().signs.set(self.given[0], self.seat, T::of(sign));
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
        self.gang().numbers.set(self.given[1], self.seat, unsafe { at.read() });
        self.given[1] += 1;
    }

    /// Gives the next count, which should be a `usize` that all columns share.
    #[inline(always)]
    pub fn count<V>(&mut self, variable: &V) {
        let Some(at) = exactly::<usize, V>(variable) else { return self.fits = false };
        // SAFETY: it has that type.
        self.gang().counts.set(self.given[2], self.seat, unsafe { at.read() });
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
        let (gang, seated) = (self.gang(), self.seat + 1);
        if !self.fits || self.given[0] != S || self.given[1] != N || self.given[2] != C {
            explain::slow_loop(UNLIKE);
            return None;
        }
        gang.shapes.set(0, self.seat, self.shape);
        gang.shapes.set(
            1,
            self.seat,
            u64::from_ne_bytes([S as u8, N as u8, C as u8, size_of::<T>() as u8, 0, 0, 0, 0]),
        );
        gang.seated.set(seated);
        // The gang is on the stack, below all its calls.
        let has_room = self.gang.addr().get().abs_diff((&raw const seated).addr()) < STACK;
        while seated < LANES
            && has_room
            && gang.seated.get() == seated
            && gang.next.get() < gang.end.get()
        {
            // SAFETY: the gang is on offer, and has a next call.
            unsafe { (gang.step)(self.gang) };
        }
        if gang.outcome.get().is_none() {
            // SAFETY: the processor has vectors, and the seated calls have given all that they should.
            let done = unsafe { gang.run(needs, recurrence) }.is_some();
            gang.outcome.set(Some(done));
            explain::slow_loop(if done { ABREAST } else { UNLIKE });
        }
        (gang.outcome.get() == Some(true)).then_some(Results(gang, self.seat, PhantomData))
    }
}

/// A column's numbers at the end of a recurrence.
pub struct Results<'a, T, const N: usize>(&'a Gang, usize, PhantomData<T>);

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

impl Gang {
    /// Runs a recurrence on the seated columns. Lanes that are left over repeat the first column.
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
            let (ahead, next, mut counts) = (self.ahead.as_ref(), self.next.get(), [0; C]);
            ahead.fetch(next, 0);
            let shape = self.load::<T>(needs, N, &mut counts)?;
            ahead.fetch(next, 1);
            let layers = self.layers;
            let mut panels = [const { MaybeUninit::<Panel<T>>::uninit() }; S];
            for i in 0..S {
                let count = layers + usize::from(shape >> (4 * i) & Loan::LEVELS != 0);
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
        self.memory
            .wrapping_add(panel * (self.stride + 2 * REACH))
            .cast::<Pack<T>>()
            .wrapping_add(REACH)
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
        let (seated, stride) = (self.seated.get(), self.stride);
        let any = |truths: [bool; LANES]| truths.into_iter().fold(false, |a, b| a | b);
        let shared =
            |row: [u64; LANES]| (!any(lanes!(seat => row[seat] != row[0]))).then_some(row[0]);
        // SAFETY: by the caller's promise and the module's invariant. A strip has `stride` values,
        // which is at least `layers + 2`, and a panel `REACH` more on either side.
        unsafe {
            shared(self.shapes.filled(1, seated)).filter(|_| needs.len() <= self.panels)?;
            let shape = shared(self.shapes.filled(0, seated))?;
            for (i, count) in counts.iter_mut().enumerate() {
                *count = shared(self.counts.filled::<usize>(i, seated).map(|count| count as u64))?
                    as usize;
            }
            (0..numbers).for_each(|i| _ = self.numbers.filled::<T>(i, seated));
            for (i, need) in needs.iter().enumerate() {
                let (strips, ground) =
                    (self.strips.filled::<*mut T>(i, seated), self.ground::<T>(i));
                let has = |bit: u64| shape >> (4 * i) & bit != 0;
                let overlaps = |j: usize| {
                    let others = self.strips.row::<*mut T>(j).read();
                    (need.changes || needs[j].changes)
                        && any(lanes!(seat => strips[seat] == others[seat]))
                };
                if has(Loan::CHANGES) != need.changes || (0..i).any(overlaps) {
                    return None;
                }
                for row in 0..REACH {
                    ground.sub(row + 1).write(Pack::ZERO);
                    ground.add(stride + row).write(Pack::ZERO);
                }
                let count = self.layers + usize::from(has(Loan::LEVELS));
                if need.fills.is_some_and(|filled| counts[filled] >= count) {
                    // The rest will be assigned. It holds numbers already, as all the worker's memory does.
                    ground.add(count).write_bytes(0, stride - count);
                } else {
                    gather(ground, &strips, stride);
                }
                if has(Loan::SIGNED) {
                    let signs = Pack(self.signs.filled(i, seated));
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
pub struct Rung<'p, const LID: bool>(usize, Within<'p>);

impl<const LID: bool> Rung<'_, LID> {
    /// Its number.
    #[inline(always)]
    pub fn index(self) -> usize {
        self.0
    }
}

impl<'p, T: Number> Panel<'p, T> {
    /// So many layers from the ground up, if there are.
    #[inline(always)]
    pub fn rungs<const LID: bool>(
        &self,
        count: usize,
    ) -> Option<impl DoubleEndedIterator<Item = Rung<'p, LID>> + ExactSizeIterator + use<'p, T, LID>>
    {
        (count <= self.layers + usize::from(LID)).then(|| (0..count).map(|k| Rung(k, PhantomData)))
    }

    /// `x[k + BY]`
    #[inline(always)]
    pub fn get<const BY: isize, const LID: bool>(&self, k: Rung<'p, LID>) -> Pack<T> {
        const { assert!(BY.unsigned_abs() <= REACH) };
        // SAFETY: by the module's invariant.
        unsafe { self.ground.add(k.0).offset(BY).read() }
    }

    /// `x[k + BY] = value`
    #[inline(always)]
    pub fn set<const BY: isize, const LID: bool>(&mut self, k: Rung<'p, LID>, value: Pack<T>) {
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
            let square = lanes!(seat => strips[seat].add(start).cast::<Pack<T>>().read());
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
            let _ = lanes!(seat => strips[seat].add(start).cast::<Pack<T>>().write(square[seat]));
        }
    }
}

/// The value as a `U`, if that is its type. This asks nothing of a type that is still to be inferred.
#[inline(always)]
fn exactly<U: 'static, V>(value: *const V) -> Option<*mut U> {
    (typeid::of::<V>() == std::any::TypeId::of::<U>()).then_some(value.cast::<U>().cast_mut())
}

/// A copy of the value, likewise.
#[inline(always)]
pub(super) fn copy_as<U: Copy + 'static, V>(value: &V) -> Option<U> {
    // SAFETY: it has that type.
    exactly::<U, V>(value).map(|at| unsafe { at.read() })
}
