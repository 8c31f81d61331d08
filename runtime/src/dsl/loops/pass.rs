//! The loop that calls a kernel.
//!
//! Invariant: [`Loop::sweep`] runs only on spans that the planner has cleared, and makes calls for
//! the entities of that span alone. A [`Binding`]'s variants take its arguments' type, and it runs
//! only while all that those borrow is alive: its `Call` has their lifetimes, and the queue minds them.

#![allow(unsafe_code)]

use super::launch::Body;
use super::recurrence::ColumnBlock;
use crate::dsl::arguments::{Current, Kind};
use crate::dsl::index::Height;
use crate::exec::lookahead::{Ahead, Feed};
use crate::exec::rules::Over;
use crate::exec::usage::Usage;
use crate::exec::uses::{Part, Slot, Uses};
use crate::exec::worker::{BATCH, Worker};
use crate::exec::{Header, Loop, claim_slots, fault, watch};
use crate::mesh::topology::Topology;
use crate::number::pack::LANES;
use smallvec::SmallVec;
use std::cell::Cell;
use std::ops::Range;
use std::rc::Rc;

/// A kernel's loop, for one set of instructions. Its first three arguments stand apart from the
/// last so that the compiler knows that no store changes them.
type Variant<A> = unsafe fn(&A, &Topology, &[*mut u8], &Pass<'_, '_>);

/// The plain copy, that for AVX2 or NEON, and that for AVX-512. The referee runs the plain one, as does
/// an x86 processor without AVX2. Each comes for any call, and for one with no optional argument.
pub type Variants<A> = [[Variant<A>; 2]; 3];

trait Erased {}
impl<A> Erased for A {}

/// A kernel's call, without its types.
pub struct Binding {
    pub(super) header: Cell<Header>,
    uses: Uses,
    kernel: Option<(Variants<()>, Box<dyn Erased>)>,
    totals: Cell<SmallVec<[f64; 8]>>,
}

impl Binding {
    /// One with no arguments yet.
    #[inline(never)]
    pub fn new(coloured: bool) -> Rc<Self> {
        let (header, totals) = Default::default();
        Rc::new(Self { header, uses: Uses::new(coloured), kernel: None, totals })
    }

    /// Where the next argument, which the body uses in this way, declares itself.
    #[inline(never)]
    pub fn argument<'b>(binding: &'b mut Rc<Self>, usage: &'static Usage) -> &'b mut Uses {
        let uses = &mut Rc::get_mut(binding).expect("it is new").uses;
        uses.usage = usage;
        uses
    }

    #[inline]
    pub(super) fn finish<B: Body>(binding: &mut Rc<Self>, header: Header, arguments: B::Arguments) {
        #[inline(never)]
        fn set(
            binding: &mut Rc<Binding>,
            header: Header,
            variants: &Variants<()>,
            arguments: Box<dyn Erased>,
        ) {
            let binding = Rc::get_mut(binding).expect("it is new");
            (binding.header, binding.kernel) = (header.into(), Some((*variants, arguments)));
        }
        // SAFETY: only a lifetime and the type behind a reference change. The module's invariant stands in for both.
        unsafe {
            let arguments =
                std::mem::transmute::<Box<dyn Erased + '_>, Box<dyn Erased>>(Box::new(arguments));
            set(binding, header, &*std::ptr::from_ref(&B::VARIANTS).cast(), arguments);
        }
    }
}

impl Loop for Binding {
    fn header(&self) -> Header {
        self.header.get()
    }

    fn uses(&self) -> &Uses {
        &self.uses
    }

    fn deliver(&self, totals: &[f64]) {
        self.totals.set(totals.into());
    }

    fn totals(&self) -> SmallVec<[f64; 8]> {
        self.totals.take()
    }

    unsafe fn sweep(
        &self,
        part: Part,
        entities: Range<usize>,
        worker: &mut Worker,
        feed: &mut Feed,
    ) {
        let (Header { over, colour, panels, .. }, mesh) = (self.header.get(), part.mesh);
        let Some((variants, arguments)) = &self.kernel else { return };
        let each = part.calls_each(over);
        let (mut calls, mut owned) =
            (entities.start * each..entities.end * each, mesh.counts[part.kind][0] * each);
        let mut list = &[][..];
        if let Some(colour) = colour {
            let place = |column| mesh.colours.before(colour, column);
            (calls, owned, list) =
                (place(calls.start)..place(calls.end), place(owned), mesh.colours.columns(colour));
        }
        if calls.is_empty() {
            return;
        }
        let variant = if worker.plain { 0 } else { crate::number::simd::variant() };
        let side_by_side = panels > 0 && variant > 0;
        let (layers, spacing) =
            if over == Over::Unknowns { part.strips() } else { (mesh.layers, 1) };
        let mut slots = SmallVec::new();
        claim_slots(&self.uses, part, if side_by_side { LANES } else { 1 }, worker, &mut slots);
        let pass = Pass {
            variant: variants[variant][usize::from(!self.uses.has_option)],
            arguments: std::ptr::from_ref(&**arguments).cast(),
            slots: &slots,
            feed: Cell::new(*feed),
            batch: Cell::new((0, 0)),
            next: Cell::new(0),
            taken: Cell::new(0),
            is_watched: worker.plain,
            mesh,
            layers,
            spacing,
            list,
        };
        let ahead = side_by_side.then(|| Ahead::new(feed, list));
        let block = ahead
            .as_ref()
            .map(|ahead| ColumnBlock::new(&pass, ahead, panels, part.assembles, worker));
        let length = if self.uses.totals.is_empty() && !side_by_side { calls.len() } else { BATCH };
        while !calls.is_empty() {
            let (first, end) = (calls.start, calls.end.min(calls.start + length));
            pass.batch.set((first, end));
            pass.next.set(first);
            // SAFETY: by the caller's promise, and the processor has the instructions of the variant.
            unsafe {
                match &block {
                    Some(block) => block.run_batch(),
                    None if variant > 0 => pass.call(),
                    None => (first..end).for_each(|_| {
                        pass.call();
                        watch::end_of_call();
                    }),
                }
            }
            let folds =
                self.uses.slots.iter().zip(&slots).filter_map(|(slot, &packs)| match slot.1 {
                    Slot::Tally(fold) => Some((fold, packs)),
                    _ => None,
                });
            for ((fold, packs), total) in folds.zip(worker.own_totals()) {
                // SAFETY: the calls have returned. Only those on owned entities count.
                unsafe { fold(packs, owned.clamp(first, end) - first, total) };
            }
            calls.start = end;
        }
        *feed = pass.feed.get();
    }
}

/// Calls that the planner has cleared: of entities, or in a loop over one colour, of places in `list`.
pub struct Pass<'p, 'q> {
    variant: Variant<()>,
    arguments: *const (),
    pub(super) mesh: &'p Topology,
    slots: &'p [*mut u8],
    /// The length of a call's strips, and for a loop over unknowns, the values from one to the next.
    layers: usize,
    spacing: usize,
    list: &'p [u32],
    feed: Cell<Feed<'q>>,
    /// The first call and the end of those between two looks at the reductions.
    batch: Cell<(usize, usize)>,
    /// For a variant that makes one call at a time: the next, and the lanes of those that wait for it.
    pub(super) next: Cell<usize>,
    pub(super) taken: Cell<usize>,
    is_watched: bool,
}

impl Pass<'_, '_> {
    #[inline(always)]
    pub(super) fn has_next(&self) -> bool {
        self.next.get() < self.batch.get().1
    }

    /// Runs the variant.
    ///
    /// # Safety
    /// The batch has a next call.
    #[inline(always)]
    pub(super) unsafe fn call(&self) {
        // SAFETY: by the module's invariant.
        unsafe { (self.variant)(&*self.arguments, self.mesh, self.slots, self) };
    }

    /// The body of a variant. It makes the calls of a batch, or if it is plain or has a recurrence, one.
    #[inline(always)]
    pub fn run<B: Body, const PLAIN: bool, const BARE: bool>(
        &self,
        arguments: &B::Arguments,
        mesh: &Topology,
        slots: &[*mut u8],
    ) {
        let height = Height::new(self.layers, PLAIN, PLAIN && self.is_watched);
        let spacing =
            if const { matches!(<B::Kind>::OVER, Over::Unknowns) } { self.spacing } else { 1 };
        // SAFETY: every strip has a layer.
        unsafe { std::hint::assert_unchecked(height.layers() >= 1) };
        let (is_single, (first, end), list) =
            (const { PLAIN || B::PANELS > 0 }, self.batch.get(), self.list);
        let (mut call, mut feed) = (self.next.get(), self.feed.get());
        loop {
            let index = if B::COLOURED { list[call] as usize } else { call };
            if !is_single {
                feed.fetch();
                feed.touch(index);
            } else if !PLAIN && !feed.is_empty() {
                feed.fetch();
                self.feed.set(feed);
            }
            let lane = if is_single { self.taken.get() } else { 0 };
            if is_single {
                self.next.set(call + 1);
            }
            let unwinding = fault::InCall(index);
            // SAFETY: by the module's invariant, and no call that waits has this lane's private memory.
            let site = unsafe { <B::Kind>::site(mesh, height, index * spacing) };
            let place = call - first;
            let current = Current { site, height, slots, place, lane, bare: BARE, clears: true };
            B::call(arguments, &current, PLAIN);
            std::mem::forget(unwinding);
            call += 1;
            if is_single {
                return;
            } else if call >= end {
                return self.feed.set(feed);
            }
        }
    }
}
