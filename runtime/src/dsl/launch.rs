//! A kernel with its arguments, and the loop that calls it.
//!
//! Invariant: [`Loop::sweep`] runs only on spans that the planner has cleared.

#![allow(unsafe_code)]

use super::arg::{Arg, Kind};
use super::names::Named;
use crate::exec::lookahead::Feed;
use crate::exec::uses::{Part, Uses};
use crate::exec::worker::{BATCH, Worker};
use crate::exec::{self, Header, Launch, Loop, fault};
use std::cell::Cell;
use std::marker::PhantomData;
use std::ops::Range;

/// The body of a kernel, which the macro writes.
pub trait Body<K: Kind, A: Arg<K>> {
    /// The kernel's name.
    const NAME: &'static str;
    /// Whether an argument may be a reference.
    const BORROWS: bool;
    /// The names of the arguments that the caller passes.
    type Names;
    /// Its loop.
    const VARIANTS: Variants<K, A>;
    /// What the caller gets.
    type Output;
    /// One call. A `plain` one takes a layer at a time.
    fn call(views: A::View<'_>, plain: bool);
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

impl<K: Kind, A: Arg<K>, B: Body<K, A>> Named for Call<K, A, B> {
    type Names = B::Names;
}

impl<K: Kind, A: Arg<K>, B: Body<K, A>> Loop for Call<K, A, B> {
    fn header(&self) -> Header {
        Header { name: B::NAME, over: K::OVER, depth: self.depth, borrows: B::BORROWS }
    }

    fn declare<'a>(&'a self, uses: &mut Uses<'a>) {
        self.arguments.declare(uses);
    }

    fn deliver(&self, totals: &[f64]) {
        self.totals.set(totals.into());
    }

    unsafe fn sweep(
        &self,
        part: Part,
        entities: Range<usize>,
        worker: &mut Worker,
        feed: &mut Feed,
    ) {
        let each = part.calls_each(K::OVER);
        let (calls, owned) =
            (entities.start * each..entities.end * each, part.mesh.counts[part.kind][0] * each);
        let variant = if worker.plain { 0 } else { crate::number::simd::variant() };
        let pass = Pass {
            arguments: &self.arguments,
            part,
            calls,
            owned,
            worker,
            feed,
            kind: PhantomData,
        };
        // SAFETY: the processor has the instructions of the chosen variant.
        unsafe { B::VARIANTS[variant](pass) }
    }
}

/// A kernel's loop, compiled plain, for AVX2 or NEON, and for AVX-512. The referee runs the plain
/// one, as does an x86 processor without AVX2.
pub type Variants<K, A> = [unsafe fn(Pass<'_, '_, K, A>); 3];

/// Calls that the planner has cleared. Only `Loop::sweep` makes one.
pub struct Pass<'p, 'q, K, A> {
    arguments: &'p A,
    part: Part<'p>,
    calls: Range<usize>,
    /// The calls before this one count in reductions.
    owned: usize,
    worker: &'p mut Worker,
    feed: &'p mut Feed<'q>,
    kind: PhantomData<K>,
}

impl<K, A> Pass<'_, '_, K, A> {
    /// Makes the calls. Bounds on the `impl` would add to the errors of a mistaken kernel.
    #[inline(always)]
    pub fn run<B: Body<K, A>>(self, plain: bool)
    where
        K: Kind,
        A: Arg<K>,
    {
        let Self { part, calls, owned, worker, .. } = self;
        // Local copies, which no store of the kernel can alias.
        let (bound, mut feed) = (self.arguments.bind(part, worker), *self.feed);
        let shared = K::shared(part, plain && worker.plain);
        let mut first = calls.start;
        while first < calls.end {
            let end = calls.end.min(first + BATCH);
            for index in first..end {
                feed.fetch();
                let unwinding = fault::InCall(index);
                // SAFETY: by the module's invariant.
                B::call(unsafe { A::view(bound, K::site(shared, index), index - first) }, plain);
                std::mem::forget(unwinding);
            }
            // SAFETY: the calls have returned.
            unsafe { A::finish(bound, owned.max(first).min(end) - first, worker) };
            first = end;
        }
        *self.feed = feed;
    }
}

/// Defines a kernel's [`Variants`] as its own functions, so that a profiler shows its name.
#[doc(hidden)]
#[macro_export]
macro_rules! __variants {
    ($kind:ty, $arguments:ty) => {
        fn plain(pass: $crate::__private::Pass<'_, '_, $kind, $arguments>) {
            pass.run::<Self>(true);
        }
        #[cfg(not(target_arch = "x86_64"))]
        fn baseline(pass: $crate::__private::Pass<'_, '_, $kind, $arguments>) {
            pass.run::<Self>(false);
        }
        #[cfg(target_arch = "x86_64")]
        #[target_feature(enable = "avx2,bmi1,bmi2")]
        fn avx2(pass: $crate::__private::Pass<'_, '_, $kind, $arguments>) {
            pass.run::<Self>(false);
        }
        #[cfg(target_arch = "x86_64")]
        #[target_feature(enable = "avx512f,avx512bw,avx512dq,avx512vl,bmi1,bmi2")]
        fn avx512(pass: $crate::__private::Pass<'_, '_, $kind, $arguments>) {
            pass.run::<Self>(false);
        }
        #[cfg(target_arch = "x86_64")]
        const LOOPS: $crate::__private::Variants<$kind, $arguments> =
            [Self::plain, Self::avx2, Self::avx512];
        #[cfg(not(target_arch = "x86_64"))]
        const LOOPS: $crate::__private::Variants<$kind, $arguments> =
            [Self::plain, Self::baseline, Self::baseline];
    };
}

/// [`invoke!`](crate::invoke) for a list of calls whose length is known only at run time.
pub fn invoke_each<L: Launch>(
    calls: impl IntoIterator<Item = L>,
) -> impl Iterator<Item = L::Output> {
    let calls: smallvec::SmallVec<[L; 16]> = calls.into_iter().collect();
    exec::run(&calls.iter().map(L::as_loop).collect::<smallvec::SmallVec<[_; 16]>>());
    calls.into_iter().map(L::output)
}
