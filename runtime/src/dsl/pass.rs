//! The loop that calls a kernel.
//!
//! Invariant: [`Loop::sweep`] runs only on spans that the planner has cleared, and makes calls for
//! the entities of that span alone. A [`Crew`] is used during the sweep that made it.

#![allow(unsafe_code)]

use super::arg::{Arg, Kind};
use super::gang::Gang;
use super::launch::{Body, Call};
use crate::exec::lookahead::{Ahead, Feed};
use crate::exec::uses::{Part, Uses};
use crate::exec::worker::{BATCH, Worker};
use crate::exec::{Header, Loop, fault};
use crate::number::pack::LANES;
use std::cell::Cell;
use std::marker::PhantomData;
use std::ops::Range;
use std::ptr::NonNull;

impl<K: Kind, A: Arg<K>, B: Body<K, A>> Loop for Call<K, A, B> {
    fn header(&self) -> Header {
        Header {
            name: B::NAME,
            over: K::OVER,
            depth: self.depth,
            halo_only: self.halo_only,
            borrows: self.borrows,
            colour: self.colour,
            seats: if B::PANELS > 0 { LANES } else { 1 },
            lines: |stride| Gang::lines_for(B::PANELS, stride),
        }
    }

    fn declare<'a>(&'a self, uses: &mut Uses<'a>) {
        uses.coloured = B::COLOURED;
        self.arguments.declare(uses);
    }

    fn deliver(&self, totals: &[f64]) {
        self.totals.set(totals.into());
    }

    fn totals(&self) -> smallvec::SmallVec<[f64; 8]> {
        self.totals.take()
    }

    unsafe fn sweep(
        &self,
        part: Part,
        entities: Range<usize>,
        worker: &mut Worker,
        feed: &mut Feed,
    ) {
        let each = part.calls_each(K::OVER);
        let (mut calls, mut owned) =
            (entities.start * each..entities.end * each, part.mesh.counts[part.kind][0] * each);
        let mut list = &[][..];
        if B::COLOURED {
            let Some(colour) = self.colour else { return };
            let place = |column| part.mesh.colours.before(colour, column);
            (calls, owned) = (place(calls.start)..place(calls.end), place(owned));
            list = part.mesh.colours.columns(colour);
            if calls.is_empty() {
                return;
            }
        }
        let variant = if worker.plain { 0 } else { crate::number::simd::variant() };
        let (arguments, bare) = (&self.arguments, usize::from(!part.has_option));
        let pass = Pass { arguments, part, calls, list, owned, worker, feed, kind: PhantomData };
        // SAFETY: the processor has the instructions of the chosen variant.
        unsafe {
            match const { B::PANELS > 0 } && variant > 0 {
                true => pass.run_in_gangs::<B>(B::STEPS[variant - 1][bare]),
                false => B::VARIANTS[variant][bare](pass),
            }
        }
    }
}

/// A kernel's loop, compiled plain, for AVX2 or NEON, and for AVX-512. The referee runs the plain
/// one, as does an x86 processor without AVX2. Each comes for any call, and for one with no optional argument.
pub type Variants<K, A> = [[unsafe fn(Pass<'_, '_, K, A>); 2]; 3];

/// One call of a kernel with a recurrence, compiled for AVX2 or NEON, and for AVX-512, likewise.
pub type Steps<K, A> = [[unsafe fn(Crew<K, A>); 2]; 2];

/// Calls that the planner has cleared. Only `Loop::sweep` makes one.
pub struct Pass<'p, 'q, K, A> {
    arguments: &'p A,
    part: Part<'p>,
    /// Entities, or for a loop over one colour, places in `list`.
    calls: Range<usize>,
    list: &'p [u32],
    /// The calls before this one count in reductions.
    owned: usize,
    worker: &'p mut Worker,
    feed: &'p mut Feed<'q>,
    kind: PhantomData<K>,
}

impl<K, A> Pass<'_, '_, K, A> {
    /// Makes the calls. Bounds on the `impl` would add to the errors of a mistaken kernel.
    #[inline(always)]
    pub fn run<B: Body<K, A>, const PLAIN: bool, const BARE: bool>(self)
    where
        K: Kind,
        A: Arg<K>,
    {
        if const { PLAIN || B::PANELS == 0 } {
            let Self { part, calls, list, owned, worker, .. } = self;
            worker.seats = 1;
            // Local copies, which no store of the kernel can alias.
            let (bound, mut feed) = (self.arguments.bind(part, worker), *self.feed);
            let shared = K::bared(K::shared(part, PLAIN && worker.plain), BARE);
            let mut first = calls.start;
            while first < calls.end {
                let end = calls.end.min(first + BATCH);
                for call in first..end {
                    feed.fetch();
                    let index = if B::COLOURED { list[call] as usize } else { call };
                    feed.touch(index);
                    let unwinding = fault::InCall(index);
                    // SAFETY: by the module's invariant.
                    B::call(unsafe { A::view(bound, K::site(shared, index), call - first) }, PLAIN);
                    std::mem::forget(unwinding);
                }
                // SAFETY: the calls have returned.
                unsafe { A::finish(bound, owned.max(first).min(end) - first, worker) };
                first = end;
            }
            *self.feed = feed;
        }
    }

    /// Makes the calls, each by a function that the call before may call in turn.
    ///
    /// # Safety
    /// The processor has the instructions of `step`.
    unsafe fn run_in_gangs<B: Body<K, A>>(self, step: unsafe fn(Crew<K, A>))
    where
        K: Kind,
        A: Arg<K>,
    {
        let Self { part, calls, list, owned, worker, .. } = self;
        worker.seats = LANES;
        let bound = self.arguments.bind(part, worker);
        // SAFETY: a `Crew` is such a pointer.
        let step: unsafe fn(NonNull<Gang>) = unsafe { std::mem::transmute(step) };
        let ahead = Ahead::new(self.feed, list);
        let shift = Shift::<K, A> {
            gang: Gang::new(B::PANELS, [part.mesh.layers, part.mesh.stride], worker, step, &ahead),
            // Seated calls end in reverse order, which the increments to shared unknowns must not.
            offers: B::ORDERLY || !part.assembles,
            bound,
            shared: K::shared(part, false),
            list,
            first: Cell::new(0),
            feed: Cell::new(*self.feed),
        };
        let gang = &shift.gang;
        for first in calls.clone().step_by(BATCH) {
            let end = calls.end.min(first + BATCH);
            shift.first.set(first);
            gang.next.set(first);
            gang.end.set(end);
            while gang.next.get() < end {
                gang.seated.set(0);
                gang.outcome.set(None);
                // SAFETY: by the caller's promise.
                unsafe { step(NonNull::from(&shift).cast()) };
            }
            // SAFETY: the calls have returned.
            unsafe { A::finish(bound, owned.max(first).min(end) - first, worker) };
        }
        *self.feed = shift.feed.get();
    }
}

/// The state of a loop whose calls sit in gangs.
#[repr(C)]
struct Shift<'p, 'q, K: Kind, A: Arg<K>> {
    /// It comes first, so its address is the shift's.
    gang: Gang,
    offers: bool,
    bound: A::Bound,
    shared: K::Shared<'p>,
    list: &'p [u32],
    /// The batch's first call.
    first: Cell<usize>,
    feed: Cell<Feed<'q>>,
}

/// The right to make the next call of such a loop.
#[repr(transparent)]
pub struct Crew<K, A>(NonNull<Gang>, PhantomData<(K, A)>);

impl<K, A> Crew<K, A> {
    /// Makes it.
    #[inline(always)]
    pub fn step<B: Body<K, A>, const BARE: bool>(self)
    where
        K: Kind,
        A: Arg<K>,
    {
        if const { B::PANELS > 0 } {
            // SAFETY: by the module's invariant.
            let shift = unsafe { self.0.cast::<Shift<K, A>>().as_ref() };
            let (call, mut feed) = (shift.gang.next.get(), shift.feed.get());
            shift.gang.next.set(call + 1);
            if !feed.is_empty() {
                feed.fetch();
                shift.feed.set(feed);
            }
            let index = if B::COLOURED { shift.list[call] as usize } else { call };
            let unwinding = fault::InCall(index);
            // SAFETY: by the module's invariant, and no waiting call has this seat's private memory.
            unsafe {
                let site = K::site(
                    K::bared(K::seated(shift.shared, shift.gang.seated.get()), BARE),
                    index,
                );
                let views = A::view(shift.bound, site, call - shift.first.get());
                Gang::offer(shift.offers.then_some(self.0));
                B::call(views, false);
            }
            std::mem::forget(unwinding);
        }
    }
}
