//! The way in to every use of a whole field: no kernel is running on this thread, and no call is
//! waiting to.

use std::cell::Cell;

thread_local! {
    static IN_KERNEL: Cell<bool> = const { Cell::new(false) };
    /// What runs the calls that are waiting, if any are.
    static DEFERRED: Cell<Option<fn()>> = const { Cell::new(None) };
}

/// Runs the calls that are waiting.
#[inline]
pub(crate) fn settle() {
    assert_outside_kernel();
    if let Some(run) = DEFERRED.take() {
        run();
    }
}

/// Leaves work for the next [`settle`], in place of any that was left before.
#[inline]
pub(crate) fn defer(run: fn()) {
    DEFERRED.set(Some(run));
}

/// Shuts the gate while this thread runs kernels, or opens it again.
#[inline]
pub(crate) fn set_in_kernel(inside: bool) {
    IN_KERNEL.set(inside);
}

/// A kernel that reached a field through a thread-local would race with its own loop.
#[inline]
pub(crate) fn assert_outside_kernel() {
    assert!(!IN_KERNEL.get(), "a kernel cannot invoke other kernels or use whole fields");
}
