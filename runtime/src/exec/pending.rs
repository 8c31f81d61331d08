//! The calls of an `invoke!` that have been bound, but have not run.
//!
//! They wait so that the planner can fuse them. Whatever then looks at a field, or runs a loop of
//! its own, first [`settle`]s them, so no argument can see a time before an earlier call.
//!
//! Invariant: each pointer in the list is to a call that is alive and has not moved. The macro
//! leaves a [`Queued`] in its place from `queue` until it has settled, and dropping one settles it.
//! Any other call is owned by the list, and has run before [`Ticket::of`] returns if it borrows.

#![allow(unsafe_code)]

use super::{Launch, Loop};
use crate::comm::gate::{assert_outside_kernel, defer, settle};
use smallvec::SmallVec;
use std::cell::RefCell;
use std::rc::Rc;

thread_local! {
    static PENDING: RefCell<Vec<*const dyn Loop>> = const { RefCell::new(Vec::new()) };
    /// Those of them that nothing else keeps alive.
    static OWNED: RefCell<Vec<Rc<dyn Held>>> = const { RefCell::new(Vec::new()) };
}

fn run_pending() {
    let loops: SmallVec<[&dyn Loop; 16]> = PENDING.with_borrow_mut(|pending| {
        // SAFETY: by the module's invariant.
        pending.drain(..).map(|call| unsafe { &*call }).collect()
    });
    let owned = OWNED.take();
    super::run(&loops);
    drop(owned);
}

trait Held {}
impl<L> Held for L {}

/// The reductions of a call that the list owns.
pub struct Ticket<O>(Option<Box<dyn FnOnce() -> O>>);

impl<O: 'static> Ticket<O> {
    /// Puts a call at the end of the list.
    pub fn of<L: Launch<Output = O>>(call: L) -> Self {
        if call.as_loop().header().borrows {
            return Self::ready(call.run());
        }
        let call = Rc::new(call);
        push(call.as_loop());
        let kept: Rc<dyn Held + '_> = call.clone();
        let output: Box<dyn FnOnce() -> O + '_> =
            Box::new(|| Rc::into_inner(call).expect("the list has let it go").output());
        // SAFETY: only the lifetimes change, and the call holds no borrow.
        let (kept, output) = unsafe {
            use std::mem::transmute;
            (
                transmute::<Rc<dyn Held + '_>, Rc<dyn Held>>(kept),
                transmute::<Box<dyn FnOnce() -> O + '_>, Box<dyn FnOnce() -> O>>(output),
            )
        };
        OWNED.with_borrow_mut(|owned| owned.push(kept));
        Self(Some(output))
    }

    /// For a result that is known.
    pub fn ready(output: O) -> Self {
        Self(Some(Box::new(|| output)))
    }
}

impl<O> Ticket<O> {
    /// Its call is in the list already.
    pub fn queue(&self) {}

    /// Runs the call, if it has not run, and gives its reductions.
    pub fn output(&mut self) -> O {
        settle();
        self.0.take().expect("a call's output is taken once")()
    }

    /// Leaves the call to run with later ones.
    pub fn detach(mut self) {
        self.0 = None;
    }
}

/// A later argument has left the `invoke!`, as by `?`.
impl<O> Drop for Ticket<O> {
    fn drop(&mut self) {
        if self.0.is_some() && !std::thread::panicking() {
            settle();
        }
    }
}

/// One statement of an `invoke!`.
pub struct Queued<L: Launch>(Option<L>);

impl<L: Launch> Queued<L> {
    /// Takes a call.
    pub fn new(call: L) -> Self {
        Self(Some(call))
    }

    /// Puts it at the end of the list.
    pub fn queue(&self) {
        self.0.iter().for_each(|call| push(call.as_loop()));
    }

    /// Runs it, if it has not run, and gives its reductions.
    pub fn output(&mut self) -> L::Output {
        settle();
        self.0.take().expect("a call's output is taken once").output()
    }
}

fn push(call: &dyn Loop) {
    assert_outside_kernel();
    // SAFETY: only the lifetime changes, and the module's invariant stands in for it.
    let call = unsafe { std::mem::transmute::<&dyn Loop, *const dyn Loop>(call) };
    PENDING.with_borrow_mut(|pending| pending.push(call));
    defer(run_pending);
}

/// A later argument has left the `invoke!`, as by `?`. After a panic the call is given up.
fn leave(call: &dyn Loop) {
    if std::thread::panicking() {
        PENDING.with_borrow_mut(|pending| pending.retain(|&it| !std::ptr::addr_eq(it, call)));
    } else {
        settle();
    }
}

impl<L: Launch> Drop for Queued<L> {
    fn drop(&mut self) {
        self.0.iter().for_each(|call| leave(call.as_loop()));
    }
}
