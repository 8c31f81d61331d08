//! A kernel with its arguments.

use super::names::Named;
use super::pass::{Binding, Variants};
use crate::Colour;
use crate::dsl::arguments::{Current, Kind};
use crate::exec::pending::Ticket;
use crate::exec::{self, Header, Launch, Loop};
use std::marker::PhantomData;
use std::rc::Rc;

/// The body of a kernel, which the macro writes.
pub trait Body {
    /// What it is called for.
    type Kind: Kind;
    /// A tuple of its arguments.
    type Arguments;
    /// The names of those that the caller passes.
    type Names;
    /// What the caller gets.
    type Output;
    /// The kernel's name.
    const NAME: &'static str;
    /// Its loop.
    const VARIANTS: Variants<Self::Arguments>;
    /// The strips of its recurrence, which columns take side by side.
    const PANELS: usize;
    /// Whether it is called for the columns of one colour.
    const COLOURED: bool;
    /// Whether a loop of its own keeps a journal.
    const SPECULATES: bool;
    /// One call. A `plain` one takes a layer at a time.
    fn call(arguments: &Self::Arguments, call: &Current<'_, Self::Kind>, plain: bool);
    /// Arranges the reductions. A minimum arrives as the maximum of the negatives.
    fn output(totals: &[f64]) -> Self::Output;
}

/// A [`Body`] and its arguments. Only its type says which, so that kernels share all its code.
pub struct Call<B>(Rc<Binding>, PhantomData<B>);

impl<B: Body> Call<B> {
    /// Takes the arguments that have been declared to `binding`. It `owns` them if the compiler has
    /// shown that none holds a reference.
    #[inline]
    pub fn new(
        mut binding: Rc<Binding>,
        arguments: B::Arguments,
        colour: Option<Colour>,
        owns: bool,
    ) -> Self {
        let (name, over, panels) = (B::NAME, <B::Kind>::OVER, B::PANELS);
        let header =
            Header { name, over, depth: 0, halo_only: false, borrows: !owns, colour, panels };
        Binding::finish::<B>(&mut binding, header, arguments);
        Self(binding, PhantomData)
    }
}

/// Compiles only if the value holds no reference that could end.
pub fn is_owned<V: 'static>(_: &V) -> bool {
    true
}

impl<B: Body> Launch for Call<B> {
    type Output = B::Output;

    fn into_halo(self, depth: usize) -> Self {
        self.0.header.set(Header { depth, ..self.0.header.get() });
        self
    }

    fn halo_only(self, depth: usize) -> Self {
        self.0.header.set(Header { depth, halo_only: true, ..self.0.header.get() });
        self
    }

    fn as_loop(&self) -> &dyn Loop {
        &*self.0
    }

    fn output(self) -> B::Output {
        B::output(&self.0.totals())
    }

    fn into_ticket(self) -> Ticket<B::Output>
    where
        B::Output: 'static,
    {
        Ticket::of(self.0, B::output)
    }
}

impl<B: Body> Named for Call<B> {
    type Names = B::Names;
}

/// Defines a kernel's [`Variants`] as its own functions, so that a profiler shows its name. They are
/// generic, so only a crate that calls the kernel compiles them, and never inlined, so only the first.
/// A `specialised` kernel has them again for calls whose optional arguments are all `None`.
#[doc(hidden)]
#[macro_export]
macro_rules! __variants {
    (@one $name:ident, $twice:ident, $plain:literal $(, $attribute:meta)?) => {
        $crate::__variants!(@fn [$(#[$attribute])? #[inline]] $twice(arguments, mesh, slots, pass) {
            pass.run::<Self, $plain, BARE>(arguments, mesh, slots);
        });
        // What LLVM inlines by choice, it simplifies twice, and it needs that to drop an idle journal.
        // The pointer keeps rustc from inlining it first.
        $crate::__variants!(@fn [$(#[$attribute])? #[inline(never)]] $name(arguments, mesh, slots, pass) {
            if const { !$plain && <Self as $crate::__private::Body>::SPECULATES } {
                let inner: fn(_, _, _, _) = Self::$twice::<BARE>;
                inner(arguments, mesh, slots, pass);
            } else {
                pass.run::<Self, $plain, BARE>(arguments, mesh, slots);
            }
        });
    };
    (@fn [$($attributes:tt)*] $name:ident($arguments:ident, $mesh:ident, $slots:ident, $pass:ident) $body:block) => {
        $($attributes)*
        fn $name<const BARE: bool>(
            $arguments: &<Self as $crate::__private::Body>::Arguments,
            $mesh: &$crate::__private::Topology,
            $slots: &[*mut u8],
            $pass: &$crate::__private::Pass<'_, '_>,
        ) $body
    };
    (@both $name:ident, $specialised:literal) => {
        [Self::$name::<false>, Self::$name::<$specialised>]
    };
    ($specialised:literal) => {
        $crate::__variants!(@one plain, inner_plain, true, cold);
        #[cfg(not(target_arch = "x86_64"))]
        $crate::__variants!(@one baseline, inner_baseline, false);
        #[cfg(target_arch = "x86_64")]
        $crate::__variants!(@one avx2, inner_avx2, false, target_feature(enable = "avx2,fma,bmi1,bmi2"));
        #[cfg(target_arch = "x86_64")]
        $crate::__variants!(@one avx512, inner_avx512, false, target_feature(enable = "avx512f,avx512bw,avx512dq,avx512vl,bmi1,bmi2"));

        const LOOPS: $crate::__private::Variants<<Self as $crate::__private::Body>::Arguments> = [
            [Self::plain::<false>; 2],
            #[cfg(not(target_arch = "x86_64"))]
            $crate::__variants!(@both baseline, $specialised),
            #[cfg(not(target_arch = "x86_64"))]
            $crate::__variants!(@both baseline, $specialised),
            #[cfg(target_arch = "x86_64")]
            $crate::__variants!(@both avx2, $specialised),
            #[cfg(target_arch = "x86_64")]
            match $crate::__private::AVX512 {
                true => $crate::__variants!(@both avx512, $specialised),
                false => $crate::__variants!(@both avx2, $specialised),
            },
        ];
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
