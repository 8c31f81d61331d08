//! The calls of an `invoke!` that have been bound, but have not run.
//!
//! They wait so that the planner can fuse them. Whatever then looks at a field, or runs a loop of
//! its own, first [`settle`]s them, so no argument can see a time before an earlier call.
//!
//! Invariant: each call in the queue is alive and has not moved, and nor has anything that it borrows.
//! Either the queue owns the call, which the compiler has then shown to borrow nothing, or a [`Queued`]
//! holds it. The macro leaves that in its place until the call has run, and dropping it takes the
//! call out. A function can stop without dropping only at an `await`, so the macro runs the calls that
//! borrow before any statement that has one, or has a macro that could hide one.

#![allow(unsafe_code)]

use super::{Launch, Loop};
use crate::comm::gate::{assert_outside_kernel, defer, settle};
use smallvec::SmallVec;
use std::cell::{Cell, RefCell};
use std::rc::Rc;

struct Waiting {
    /// The number of calls that this thread had queued before it.
    serial: u64,
    call: *const dyn Loop,
    /// The call itself, if the queue owns it.
    _owned: Option<Rc<dyn Loop>>,
}

thread_local! {
    static QUEUE: RefCell<Vec<Waiting>> = const { RefCell::new(Vec::new()) };
    static SERIAL: Cell<u64> = const { Cell::new(0) };
}

fn run_queue() {
    let waiting: SmallVec<[_; 16]> = QUEUE.with_borrow_mut(|queue| queue.drain(..).collect());
    // SAFETY: by the module's invariant.
    let loops: SmallVec<[_; 16]> = waiting.iter().map(|it| unsafe { &*it.call }).collect();
    super::run(&loops);
}

fn push(call: &dyn Loop, _owned: Option<Rc<dyn Loop>>) {
    assert_outside_kernel();
    // SAFETY: only the lifetime changes, and the module's invariant stands in for it.
    let call = unsafe { std::mem::transmute::<&dyn Loop, *const dyn Loop>(call) };
    let serial = SERIAL.replace(SERIAL.get() + 1);
    QUEUE.with_borrow_mut(|queue| queue.push(Waiting { serial, call, _owned }));
    defer(run_queue);
}

/// Runs the queue, if a call in it borrows anything.
pub fn settle_borrowers() {
    // SAFETY: by the module's invariant.
    let borrows = |it: &Waiting| unsafe { &*it.call }.header().borrows;
    if QUEUE.with_borrow(|queue| queue.iter().any(borrows)) {
        settle();
    }
}

/// A place in the queue. If an argument leaves the `invoke!`, as by `?`, dropping this runs the calls
/// so far. If it panics, all the calls from this place on are given up together.
pub struct Mark(u64);

impl Mark {
    /// The end of the queue.
    pub fn here() -> Self {
        Self(SERIAL.get())
    }
}

impl Drop for Mark {
    fn drop(&mut self) {
        if std::thread::panicking() {
            QUEUE.with_borrow_mut(|queue| queue.retain(|it| it.serial < self.0));
        } else {
            settle();
        }
    }
}

/// Ends a list of statements: runs their calls, even while an earlier panic unwinds.
pub fn finish(mark: Mark) {
    settle();
    std::mem::forget(mark);
}

/// The reductions of a call that the queue owns, or that has run.
pub struct Ticket<O>(Option<Box<dyn FnOnce() -> O>>);

impl<O: 'static> Ticket<O> {
    /// Puts a call at the end of the queue. One that borrows runs at once, since the caller's
    /// borrows end here. `output` makes the result from the call's totals.
    #[inline(never)]
    pub(crate) fn of(call: Rc<dyn Loop>, output: fn(&[f64]) -> O) -> Self {
        if call.header().borrows {
            super::run(&[&*call]);
            return Self::ready(output(&call.totals()));
        }
        push(&*call, Some(call.clone()));
        Self(Some(Box::new(move || output(&call.totals()))))
    }

    /// For a result that is known.
    pub fn ready(output: O) -> Self {
        Self(Some(Box::new(|| output)))
    }
}

impl<O> Ticket<O> {
    /// Its call is in the queue already.
    pub fn queue(&self) {}

    /// Runs the call, if it has not run, and gives its reductions.
    pub fn output(&mut self) -> O {
        settle();
        self.0.take().expect("a call's output is taken once")()
    }
}

/// One statement of an `invoke!`, kept on the stack. The mark comes first, so it is dropped first.
pub struct Queued<L: Launch>(Option<Mark>, Option<L>);

impl<L: Launch> Queued<L> {
    /// Takes a call.
    pub fn new(call: L) -> Self {
        Self(None, Some(call))
    }

    /// Puts it at the end of the queue.
    pub fn queue(&mut self) {
        self.0 = Some(Mark::here());
        self.1.iter().for_each(|call| push(call.as_loop(), None));
    }

    /// Runs it, if it has not run, and gives its reductions.
    pub fn output(&mut self) -> L::Output {
        self.0.take().into_iter().for_each(finish);
        self.1.take().expect("a call's output is taken once").output()
    }
}
