//! Questions about types, which the macro cannot see.
//!
//! Each is a method of [`Probe`] that the compiler finds first if the type has some property, and
//! otherwise finds in [`Otherwise`].

use super::convert::{Fit, OfLayer};
use super::functions::{AsReal, NotReal};
use super::masks::Diverges;
use super::per_lane::Place;
use crate::dsl::views::RawStrip;
use crate::{Number, Pack, Real, Vec3};
use std::marker::PhantomData;
use std::ops::Deref;
use std::sync::{Arc, Mutex, OnceLock, RwLock, atomic::*, mpsc::Sender};

/// A value that the macro asks about.
pub struct Probe<'p, V: ?Sized>(pub &'p V);

/// A value that can be read, but not changed.
pub struct Own<V>(V);

/// Makes one.
#[inline(always)]
pub fn fixed<V>(value: V) -> Own<V> {
    Own(value)
}

impl<V> Deref for Own<V> {
    type Target = V;
    #[inline(always)]
    fn deref(&self) -> &V {
        &self.0
    }
}

/// Defines a trait that marks some types, and lists of them.
macro_rules! marker {
    ($(#[$doc:meta])* $name:ident: $($plain:ty),*; $([$($generics:tt)*] $generic:ty),*) => {
        $(#[$doc])*
        pub trait $name {}
        $(impl $name for $plain {})*
        $(impl<$($generics)*> $name for $generic {})*
        impl<V: $name> $name for [V] {}
        impl<V: $name, const N: usize> $name for [V; N] {}
        impl<V: $name> $name for Vec<V> {}
    };
}
marker! {
    /// Numbers, whose methods change nothing.
    Numeric: i64, isize, u32, u64, usize, Vec3, &f32, &f64; [T] Pack<T>, [T: Number] T
}
marker! {
    /// What can change through a shared reference.
    Shared: AtomicBool, AtomicI32, AtomicI64, AtomicIsize, AtomicU8, AtomicU32, AtomicU64, AtomicUsize;
    [V] Mutex<V>, [V] RwLock<V>, [V] OnceLock<V>, [V] Sender<V>, [V: Shared] Arc<V>,
    [V: Shared + ?Sized] &V
}

/// A basis, or a reference to one.
pub trait IsBasis {}
impl<B: IsBasis> IsBasis for &B {}

macro_rules! questions {
    ($($(#[$doc:meta])* $name:ident: [$($generics:tt)*] $type:ty;)*) => {$(
        impl<$($generics)*> Probe<'_, $type> {
            $(#[$doc])*
            #[inline(always)]
            pub fn $name(self) -> bool {
                true
            }
        }
    )*};
}
questions! {
    /// Whether it has no `Cell`, no `&mut` and no view that writes.
    is_inert: [V: Copy + Sync] V;
    /// Whether it is made of numbers alone.
    is_numeric: [V: Numeric + ?Sized] V;
    /// Whether it is an atomic or a lock, or leads to one.
    is_shared: [V: Shared + ?Sized] V;
    /// Whether a type parameter is one of our numbers, which hold no reference.
    is_number: [T: Number] PhantomData<T>;
    /// Whether its `evaluate` and `integrate` are those that keep to one layer.
    is_basis: [B: IsBasis] B;
}

impl<V: OfLayer> Probe<'_, V> {
    /// The value as a comparison, a cast or an `if` takes it.
    #[inline(always)]
    #[track_caller]
    pub fn scalar(self) -> Own<V::Scalar> {
        Own(self.0.scalar())
    }
}

/// A float, or a reference to one.
pub trait Float: Copy {
    type Real: Real + Fit<Self>;
}
impl<T: Real> Float for T {
    type Real = T;
}
impl Float for &f32 {
    type Real = f32;
}
impl Float for &f64 {
    type Real = f64;
}

impl<V: Float> Probe<'_, V> {
    /// The number, for [`Real`]'s functions.
    #[inline(always)]
    pub fn real(self) -> AsReal<V::Real> {
        AsReal(Fit::fit(*self.0))
    }
}

/// A signed integer.
pub trait Signed: Copy + TryInto<isize> {}
impl Signed for i32 {}
impl Signed for i64 {}
impl Signed for isize {}

impl<V: Signed> Probe<'_, V> {
    /// The index that it stands for. A negative one wraps round, so lies outside every column.
    #[inline(always)]
    pub fn unsigned(self) -> Own<usize> {
        Own((*self.0).try_into().unwrap_or(-1) as usize)
    }
}

macro_rules! otherwise {
    ($($question:ident)*; $(fn $name:ident$(<$generic:tt>)?($($type:ty)?) $(-> $output:ty)? $body:block)*) => {
        /// The answers for all other types.
        #[allow(missing_docs)]
        pub trait Otherwise<'p, V: ?Sized> {
            fn scalar(&self) -> &'p V;

            #[inline(always)]
            fn unsigned(&self) -> &'p V {
                self.scalar()
            }

            #[inline(always)]
            fn lane(&self, _: Place) -> &'p V {
                self.scalar()
            }
            $(#[inline(always)] fn $question(&self) -> bool { false })*
            $(#[inline(always)] fn $name$(<$generic>)?(&self $(, _: $type)?) $(-> $output)? $body)*
        }
    };
}
otherwise! {
    is_inert is_numeric is_shared is_number is_basis is_work_space;
    fn real() -> NotReal { NotReal }
    fn blender() -> Diverges { Diverges }
    fn has<I>(&I) -> bool { false }
    fn raw_strip<'a>(Option<usize>) -> Option<RawStrip<'a>> { None }
}

impl<'p, V: ?Sized> Otherwise<'p, V> for Probe<'p, V> {
    #[inline(always)]
    fn scalar(&self) -> &'p V {
        self.0
    }
}
