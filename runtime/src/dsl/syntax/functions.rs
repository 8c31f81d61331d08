//! Operators and methods that a body's text gets in another form. The macro also passes each as it
//! was written, in a closure, which serves if the types are not those that it took them for.

use super::convert::Fit;
use crate::dsl::index::Block;
use crate::number::live;
use crate::{Mask, Number, Operand, Pack, Real, select};
use std::marker::PhantomData;

/// The types of `a * b + c`. `PACK` is the place of the one that may be a pack.
pub struct Terms<const PACK: usize, A, B, C>(PhantomData<(A, B, C)>);

/// Names them.
#[inline(always)]
pub fn terms<const PACK: usize, A, B, C>(_: &A, _: &B, _: &C) -> Terms<PACK, A, B, C> {
    Terms(PhantomData)
}

/// ± a b ± c, rounded once. The first bit of `MINUS` subtracts the product, and the second the term.
#[inline(always)]
pub fn fused<const MINUS: u8, T: Number>(a: Pack<T>, b: Pack<T>, c: Pack<T>) -> Pack<T> {
    (if MINUS == 1 { -a } else { a }).mul_add(b, if MINUS == 2 { -c } else { c })
}

macro_rules! fused {
    ($($place:literal [$($other:ident)*] $a:ty, $b:ty, $c:ty;)*) => {$(
        impl<T: Number, $($other: Operand<T>),*> Terms<$place, $a, $b, $c> {
            /// See [`fused`](fn@fused).
            #[inline(always)]
            pub fn total<const MINUS: u8>(self, a: $a, b: $b, c: $c, _: impl FnOnce($a, $b, $c) -> Pack<T>) -> Pack<T> {
                fused::<MINUS, T>(a.pack(), b.pack(), c.pack())
            }
        }
    )*};
}
fused! {
    0 [B C] Pack<T>, B, C;
    1 [A C] A, Pack<T>, C;
    2 [A B] A, B, Pack<T>;
}

/// Any other types have their own operators.
#[allow(missing_docs)]
pub trait Unfused<A, B, C, R>: Sized {
    #[inline(always)]
    fn total<const MINUS: u8>(self, a: A, b: B, c: C, written: impl FnOnce(A, B, C) -> R) -> R {
        written(a, b, c)
    }
}
impl<const PACK: usize, A, B, C, R> Unfused<A, B, C, R> for Terms<PACK, A, B, C> {}

/// A plain float. Its `exp`, `max` and so on are [`Real`]'s, which have the bits of a pack's.
#[derive(Clone, Copy)]
pub struct AsReal<T>(pub(super) T);

/// Any other value, which keeps its own methods.
#[derive(Clone, Copy)]
pub struct NotReal;

#[allow(missing_docs)]
impl<T: Real> AsReal<T> {
    #[inline(always)]
    pub fn operand<V>(self, other: V) -> T
    where
        T: Fit<V>,
    {
        T::fit(other)
    }

    #[inline(always)]
    pub fn unary(self, ours: impl FnOnce(T) -> T, _: impl FnOnce() -> T) -> T {
        ours(self.0)
    }

    #[inline(always)]
    pub fn binary(self, ours: impl FnOnce(T, T) -> T, other: T, _: impl FnOnce(T) -> T) -> T {
        ours(self.0, other)
    }
}

#[allow(missing_docs)]
impl NotReal {
    #[inline(always)]
    pub fn operand<V>(self, other: V) -> V {
        other
    }

    #[inline(always)]
    pub fn unary<R>(self, _: impl FnOnce(f64) -> f64, written: impl FnOnce() -> R) -> R {
        written()
    }

    #[inline(always)]
    pub fn binary<V, R>(
        self,
        _: impl FnOnce(f64, f64) -> f64,
        other: V,
        written: impl FnOnce(V) -> R,
    ) -> R {
        written(other)
    }
}

/// A value that `map` is called on, or that a `for` loop runs over.
pub struct Mapped<V>(pub V);

/// A pack, and the layers that it is of.
pub struct OfLayers<'a, T>(Pack<T>, Block<'a>);

impl<T: Number> Mapped<Pack<T>> {
    /// What to call `map` on, with a function that keeps nothing between calls.
    #[inline(always)]
    pub fn in_layers(self, k: Block<'_>) -> OfLayers<'_, T> {
        OfLayers(self.0, k)
    }
}

impl<T: Number> OfLayers<'_, T> {
    /// The function never sees the padding, nor the lanes of a branch that their layers do not take.
    #[inline(always)]
    pub fn map<U: Copy>(self, function: impl Fn(T) -> U) -> Pack<U> {
        let Self(pack, k) = self;
        let real = match k.journal {
            Some(journal) if !journal.has_diverged() => {
                let live = Mask::new(
                    #[inline(always)]
                    |lane| k.start + lane < k.end() && live::has(lane),
                );
                select(live, pack, Pack::splat({ pack.0 }[live::first()]))
            }
            _ => Pack::splat(pack.value()),
        };
        real.map_lanes(function)
    }
}

macro_rules! unrolled {
    ($($length:literal: $($i:literal)*;)*) => {$(
        /// The compiler vectorises a layer loop well only if its body is straight, so short lists are written out.
        #[allow(missing_docs)]
        impl<V: Copy> Mapped<[V; $length]> {
            #[inline(always)]
            pub fn unrolled(self) -> Self {
                self
            }

            #[inline(always)]
            pub fn map<U>(self, mut function: impl FnMut(V) -> U) -> [U; $length] {
                [$(function(self.0[$i])),*]
            }

            #[inline(always)]
            pub fn each(self, mut body: impl FnMut(V)) {
                $(body(self.0[$i]);)*
            }
        }
    )*};
}
unrolled! {
    2: 0 1;
    4: 0 1 2 3;
    6: 0 1 2 3 4 5;
}

/// Any other value keeps its own `map`, and its own iterator.
#[allow(missing_docs)]
pub trait AsWritten<V>: Sized {
    fn unrolled(self) -> V;

    #[inline(always)]
    fn in_layers(self, _: Block<'_>) -> V {
        self.unrolled()
    }

    #[inline(always)]
    fn each(self, body: impl FnMut(V::Item))
    where
        V: IntoIterator,
    {
        self.unrolled().into_iter().for_each(body);
    }
}

impl<V> AsWritten<V> for Mapped<V> {
    #[inline(always)]
    fn unrolled(self) -> V {
        self.0
    }
}
