//! The statements of an `invoke!`: a kernel's call, or several that a function hands back.

use crate::exec::Launch;
use crate::exec::pending::{Queued, Ticket};

/// Calls of kernels that have not run yet, for an [`invoke!`](crate::invoke) to fuse with its own.
/// [`calls!`](crate::calls) makes them, and one kernel's call is such too. `Output` is what the last
/// of them reduces, as in `-> impl Calls<f64>`.
#[must_use = "these calls run only inside `invoke! { ... }`"]
#[diagnostic::on_unimplemented(
    message = "this is not a call of a kernel",
    note = "`invoke!` takes only calls of `#[kernel]` functions, built-ins and functions that return `impl Calls`; put other statements outside it"
)]
pub trait Calls<Output = ()> {
    #[doc(hidden)]
    fn enqueue(self) -> Ticket<Output>;
}

#[diagnostic::do_not_recommend]
impl<L: Launch<Output: 'static>> Calls<L::Output> for L {
    fn enqueue(self) -> Ticket<L::Output> {
        self.into_ticket()
    }
}

/// What `calls!` gives. Its arguments are worked out only when its turn comes.
#[must_use = "these calls run only inside `invoke! { ... }`"]
pub struct Composed<F>(pub F);

impl<O, F: FnOnce() -> Ticket<O>> Calls<O> for Composed<F> {
    fn enqueue(self) -> Ticket<O> {
        self.0()
    }
}

/// One statement. A single call stays on the stack, and any other goes by [`Several`].
pub struct Statement<C>(pub C);

impl<L: Launch> Statement<L> {
    /// Keeps it until it has run.
    pub fn hold(self) -> Queued<L> {
        Queued::new(self.0)
    }
}

/// The way for all other statements.
pub trait Several<C> {
    /// Queues its calls.
    fn hold<O>(self) -> Ticket<O>
    where
        C: Calls<O>;
}

impl<C> Several<C> for Statement<C> {
    fn hold<O>(self) -> Ticket<O>
    where
        C: Calls<O>,
    {
        self.0.enqueue()
    }
}
