//! A kernel with its arguments, and the loop that calls it.
//!
//! Invariant: [`Loop::sweep`] runs only on spans that the planner has cleared.

#![allow(unsafe_code)]

use super::arg::{Arg, Kind, Part, Uses};
use crate::exec::rules::Over;
use crate::exec::worker::{BATCH, Worker};
use crate::exec::{self, Header, Loop};
use std::cell::Cell;
use std::marker::PhantomData;
use std::ops::Range;

/// A call of a kernel that has not run yet. [`invoke!`](crate::invoke) runs it.
#[must_use = "a kernel runs only inside `invoke! { ... }`"]
#[diagnostic::on_unimplemented(
    message = "this is not a call of a kernel",
    note = "`invoke!` takes only calls of `#[kernel]` functions and built-ins; put other statements outside it"
)]
pub trait Launch: Sized {
    /// Nothing, its one reduction, or a tuple of its reductions.
    type Output;

    /// Also computes the halo, to this depth, which spares a later exchange of the results.
    fn into_halo(self, depth: usize) -> Self;

    #[doc(hidden)]
    fn as_loop(&self) -> &dyn Loop;

    #[doc(hidden)]
    fn output(self) -> Self::Output;

    /// Runs this call alone, as an expression: `let norm = dot(&x, &x).run().sqrt();`.
    fn run(self) -> Self::Output {
        exec::run(&[self.as_loop()]);
        self.output()
    }
}

/// The body of a kernel, which the macro writes.
pub trait Body<K: Kind, A: Arg<K>> {
    /// The kernel's name.
    const NAME: &'static str;
    /// What the caller gets.
    type Output;
    /// One call.
    fn call(views: A::View<'_>);
    /// Arranges the reductions. A minimum arrives as the maximum of the negatives.
    fn output(totals: &[f64]) -> Self::Output;
}

/// A [`Body`] and its arguments.
pub struct Call<K, A, B> {
    arguments: A,
    depth: usize,
    totals: Cell<smallvec::SmallVec<[f64; 8]>>,
    kernel: PhantomData<(K, B)>,
}

impl<K, A, B> Call<K, A, B> {
    /// Binds the arguments.
    pub fn new(arguments: A) -> Self {
        Self { arguments, depth: 0, totals: Cell::default(), kernel: PhantomData }
    }
}

impl<K: Kind, A: Arg<K>, B: Body<K, A>> Launch for Call<K, A, B> {
    type Output = B::Output;

    fn into_halo(self, depth: usize) -> Self {
        Self { depth, ..self }
    }

    fn as_loop(&self) -> &dyn Loop {
        self
    }

    fn output(self) -> B::Output {
        B::output(&self.totals.take())
    }
}

impl<K: Kind, A: Arg<K>, B: Body<K, A>> Loop for Call<K, A, B> {
    fn header(&self) -> Header {
        Header { name: B::NAME, over: K::OVER, depth: self.depth }
    }

    fn declare<'a>(&'a self, uses: &mut Uses<'a>) {
        self.arguments.declare(uses);
    }

    fn deliver(&self, totals: &[f64]) {
        self.totals.set(totals.into());
    }

    unsafe fn sweep(&self, part: Part, entities: Range<usize>, worker: &mut Worker) {
        let each = if K::OVER == Over::Unknowns { part.layout.strips(part.kind) } else { 1 };
        let (calls, owned) =
            (entities.start * each..entities.end * each, part.mesh.counts[part.kind][0] * each);
        let bound = self.arguments.bind(part, worker);
        crate::simd::vectorised(
            #[inline(always)]
            move || {
                // Local copies, which no store of the kernel can alias.
                let (bound, layout) = (bound, *part.layout);
                let part = Part { layout: &layout, ..part };
                let mut first = calls.start;
                while first < calls.end {
                    let end = calls.end.min(first + BATCH);
                    for index in first..end {
                        // SAFETY: by the caller's promise.
                        B::call(unsafe { A::view(bound, K::site(part, index), index - first) });
                    }
                    // SAFETY: the calls have returned.
                    unsafe { A::finish(bound, owned.clamp(first, end) - first, worker) };
                    first = end;
                }
            },
        );
    }
}

/// [`invoke!`](crate::invoke) for a list of calls whose length is known only at run time.
pub fn invoke_each<L: Launch>(
    calls: impl IntoIterator<Item = L>,
) -> impl Iterator<Item = L::Output> {
    let calls: smallvec::SmallVec<[L; 16]> = calls.into_iter().collect();
    exec::run(&calls.iter().map(L::as_loop).collect::<smallvec::SmallVec<[_; 16]>>());
    calls.into_iter().map(L::output)
}
