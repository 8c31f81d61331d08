//! A kernel with its arguments.

use super::arg::{Arg, Kind};
use super::names::Named;
use super::pass::{Steps, Variants};
use crate::Colour;
use crate::exec::pending::Ticket;
use crate::exec::{self, Launch, Loop};
use std::cell::Cell;
use std::marker::PhantomData;

/// The body of a kernel, which the macro writes.
pub trait Body<K: Kind, A: Arg<K>> {
    /// The kernel's name.
    const NAME: &'static str;
    /// The names of the arguments that the caller passes.
    type Names;
    /// Its loop.
    const VARIANTS: Variants<K, A>;
    /// One call of it, if it has a recurrence.
    const STEPS: Steps<K, A>;
    /// The strips of that recurrence, which columns take side by side.
    const PANELS: usize;
    /// Whether it writes no shared unknowns after the recurrence.
    const ORDERLY: bool;
    /// Whether it is called for the columns of one colour.
    const COLOURED: bool;
    /// Whether its vector loop is compiled again for calls whose optional arguments are all `None`.
    const SPECIALISED: bool;
    /// What the caller gets.
    type Output;
    /// One call. A `plain` one takes a layer at a time.
    fn call(views: A::View<'_>, plain: bool);
    /// Arranges the reductions. A minimum arrives as the maximum of the negatives.
    fn output(totals: &[f64]) -> Self::Output;
}

/// A [`Body`] and its arguments.
pub struct Call<K, A, B> {
    pub(super) arguments: A,
    pub(super) depth: usize,
    pub(super) halo_only: bool,
    pub(super) borrows: bool,
    pub(super) colour: Option<Colour>,
    pub(super) totals: Cell<smallvec::SmallVec<[f64; 8]>>,
    kernel: PhantomData<(K, B)>,
}

impl<K, A, B> Call<K, A, B> {
    /// Binds the arguments. It `owns` them if the compiler has shown that none holds a reference.
    pub fn new(arguments: A, colour: Option<Colour>, owns: bool) -> Self {
        let (depth, halo_only, totals) = Default::default();
        Self { arguments, depth, halo_only, borrows: !owns, colour, totals, kernel: PhantomData }
    }
}

/// Compiles only if the value holds no reference that could end.
pub fn is_owned<V: 'static>(_: &V) -> bool {
    true
}

impl<K: Kind, A: Arg<K>, B: Body<K, A>> Launch for Call<K, A, B> {
    type Output = B::Output;

    fn into_halo(self, depth: usize) -> Self {
        Self { depth, ..self }
    }

    fn halo_only(self, depth: usize) -> Self {
        Self { depth, halo_only: true, ..self }
    }

    fn as_loop(&self) -> &dyn Loop {
        self
    }

    fn output(self) -> B::Output {
        B::output(&self.totals.take())
    }

    fn into_ticket(self) -> Ticket<B::Output>
    where
        B::Output: 'static,
    {
        Ticket::of(std::rc::Rc::new(self), B::output)
    }
}

impl<K: Kind, A: Arg<K>, B: Body<K, A>> Named for Call<K, A, B> {
    type Names = B::Names;
}

/// Defines a kernel's [`Variants`] as its own functions, so that a profiler shows its name.
#[doc(hidden)]
#[macro_export]
macro_rules! __variants {
    (@all $kind:ty, $arguments:ty; $($all:ident $one:ident),*) => {
        match <Self as $crate::__private::Body<$kind, $arguments>>::SPECIALISED {
            true => (
                [[Self::plain; 2], $([Self::$all::<false>, Self::$all::<true>]),*],
                [$([Self::$one::<false>, Self::$one::<true>]),*],
            ),
            false => ([[Self::plain; 2], $([Self::$all::<false>; 2]),*], [$([Self::$one::<false>; 2]),*]),
        }
    };
    ($kind:ty, $arguments:ty) => {
        #[cold]
        fn plain(pass: $crate::__private::Pass<'_, '_, $kind, $arguments>) {
            pass.run::<Self, true, false>();
        }
        #[cfg(not(target_arch = "x86_64"))]
        $crate::__variants!($kind, $arguments, baseline, baseline_step);
        #[cfg(target_arch = "x86_64")]
        $crate::__variants!($kind, $arguments, avx2, avx2_step, "avx2,fma,bmi1,bmi2");
        #[cfg(target_arch = "x86_64")]
        $crate::__variants!(
            $kind,
            $arguments,
            avx512,
            avx512_step,
            "avx512f,avx512bw,avx512dq,avx512vl,bmi1,bmi2"
        );
        #[cfg(target_arch = "x86_64")]
        const LOOPS: $crate::__private::Loops<$kind, $arguments> = match $crate::__private::AVX512 {
            true => $crate::__variants!(@all $kind, $arguments; avx2 avx2_step, avx512 avx512_step),
            false => $crate::__variants!(@all $kind, $arguments; avx2 avx2_step, avx2 avx2_step),
        };
        #[cfg(not(target_arch = "x86_64"))]
        const LOOPS: $crate::__private::Loops<$kind, $arguments> =
            $crate::__variants!(@all $kind, $arguments; baseline baseline_step, baseline baseline_step);
    };
    ($kind:ty, $arguments:ty, $all:ident, $one:ident $(, $features:literal)?) => {
        $(#[target_feature(enable = $features)])?
        fn $all<const BARE: bool>(pass: $crate::__private::Pass<'_, '_, $kind, $arguments>) {
            pass.run::<Self, false, BARE>();
        }
        $(#[target_feature(enable = $features)])?
        fn $one<const BARE: bool>(crew: $crate::__private::Crew<$kind, $arguments>) {
            crew.step::<Self, BARE>();
        }
    };
}

/// What that macro defines.
pub type Loops<K, A> = (Variants<K, A>, Steps<K, A>);

/// [`invoke!`](crate::invoke) for a list of calls whose length is known only at run time.
pub fn invoke_each<L: Launch>(
    calls: impl IntoIterator<Item = L>,
) -> impl Iterator<Item = L::Output> {
    let calls: smallvec::SmallVec<[L; 16]> = calls.into_iter().collect();
    exec::run(&calls.iter().map(L::as_loop).collect::<smallvec::SmallVec<[_; 16]>>());
    calls.into_iter().map(L::output)
}
