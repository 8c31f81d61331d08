//! Arguments that are not fields: values, profiles, private columns, and the site itself.
//!
//! Invariant: they touch their own data, read-only, or the worker's private memory.

#![allow(unsafe_code)]

use super::arg::{Arg, Columns, Edges, Kind, Supply};
use super::index::At;
use super::layer::sealed::Tall;
use super::layer::{Block, Shifted};
use super::mode::Private;
use super::site::Column;
use super::strip::Strip;
use crate::exec::fault;
use crate::exec::uses::{Part, Uses};
use crate::exec::worker::Worker;
use crate::space::Columnar;
use crate::{Number, Profile, Row};
use std::marker::PhantomData;

/// A scalar, or a shared reference, that every call gets.
#[derive(Debug)]
pub struct Uniform<V>(V);

/// A value that all threads can be given.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be passed to every call of a kernel",
    note = "declare a field as `Read<Space, T>`, `Write<..>` or `Inc<..>`, and a profile as `PerLayer<T>`; pass other large data by reference"
)]
pub trait Shareable: Copy + Sync {}
#[diagnostic::do_not_recommend]
impl<V: Copy + Sync> Shareable for V {}

impl<V> Supply<V> for Uniform<V> {
    fn supply(value: V) -> Self {
        Self(value)
    }
}

// SAFETY: the value is `Sync`.
unsafe impl<K: Kind, V: Shareable> Arg<K> for Uniform<V> {
    type View<'a> = V;
    type Bound = V;

    #[inline(always)]
    fn bind(&self, _: Part, _: &mut Worker) -> V {
        self.0
    }

    #[inline(always)]
    unsafe fn view<'a>(value: V, _: K::Site<'a>, _: usize) -> Self::View<'a> {
        value
    }
}

/// Stands for a `Column` or `Edge` parameter.
#[derive(Debug)]
pub struct Here<K>(PhantomData<K>);

impl<K> Supply<()> for Here<K> {
    fn supply((): ()) -> Self {
        Self(PhantomData)
    }
}

// SAFETY: a site reads the mesh's tables alone.
unsafe impl<K: Kind> Arg<K> for Here<K> {
    type View<'a> = K::Site<'a>;
    type Bound = ();

    fn bind(&self, _: Part, _: &mut Worker) {}

    #[inline(always)]
    unsafe fn view<'a>((): (), site: K::Site<'a>, _: usize) -> Self::View<'a> {
        site
    }
}

/// Data that depends on the layer alone. The caller passes a [`Profile`] as `&x`.
///
/// `x[k]` is a number, or for `PerLayer<[T; 3]>` an array: `let [a, b, c] = x[k];`.
#[derive(Debug)]
pub struct PerLayer<R: Row = f64>(Profile<R>);

impl<R: Row> Supply<&Profile<R>> for PerLayer<R> {
    fn supply(profile: &Profile<R>) -> Self {
        Self(profile.clone())
    }
}

/// What a kernel sees of a [`PerLayer`].
#[derive(Clone, Copy, Debug)]
pub struct ProfileView<'a, R: Row> {
    first: *const R::Number,
    has_lid: bool,
    column: Column<'a>,
}

// SAFETY: a profile never changes.
unsafe impl<R: Row> Sync for ProfileView<'_, R> {}

impl<'a, R: Row> ProfileView<'a, R> {
    /// One of the numbers of a row, on every level.
    #[inline(always)]
    pub fn values(&self, entry: usize) -> Strip<'a, R::Number> {
        assert!(
            entry < size_of::<R>() / size_of::<R::Number>(),
            "the profile's rows have no such entry"
        );
        let first = self.first.wrapping_add(entry * self.column.ground.stride);
        // SAFETY: the planner has checked that the profile has the mesh's layers, so its stride too.
        unsafe { Strip::new(first, first.cast_mut(), self.column.ground.layers, true) }
    }
}

macro_rules! profile_reads {
    ($($index:ty => $output:ty, $build:ident, |$k:pat_param, $layers:pat_param| $on_lid:expr;)*) => {$(
        impl<'a, R: Row> At<$index> for ProfileView<'a, R> {
            type Output = $output;
            #[inline(always)]
            fn at(&self, k: $index) -> $output {
                R::$build(#[inline(always)] |entry| self.values(entry).at(k))
            }

            #[inline(always)]
            fn at_alone(&self, k: $index) -> $output {
                let ($k, $layers) = (k, self.column.ground.layers);
                if $on_lid && !self.has_lid {
                    fault::no_lid(self.first.addr(), self.column.ground.layers);
                }
                self.at(k)
            }
        }
    )*};
}
profile_reads! {
    Block<'a> => R::Packs, packs, |k, layers| k.levels && k.by == 0 && (k.journal.is_some() || k.start == layers);
    Shifted<'a> => R::Packs, packs, |_, _| false;
    usize => R, scalars, |k, layers| k == layers;
}

impl<'a, R: Row> Tall<'a> for ProfileView<'a, R> {
    #[inline(always)]
    fn height(&self) -> (usize, bool) {
        (self.column.ground.layers, self.column.ground.watched)
    }
}

/// A column of work space in `W3` or `Wtheta`, zero at the start of each call. The caller passes nothing.
#[derive(Debug)]
pub struct Scratch<S, T = f64>(PhantomData<(S, T)>);

impl<S, T> Supply<()> for Scratch<S, T> {
    fn supply((): ()) -> Self {
        Self(PhantomData)
    }
}

macro_rules! columnwise {
    ($($kind:ident |$site:ident| $column:expr;)*) => {$(
        // SAFETY: it declares its layers, and only reads.
        unsafe impl<R: Row> Arg<$kind> for PerLayer<R> {
            type View<'a> = ProfileView<'a, R>;
            type Bound = (*const R::Number, bool);

            fn declare<'a>(&'a self, uses: &mut Uses<'a>) {
                uses.profiles.push((uses.name(), self.0.layers, self.0.first().addr()));
            }

            #[inline(always)]
            fn bind(&self, _: Part, _: &mut Worker) -> Self::Bound {
                (self.0.first(), self.0.has_lid)
            }

            #[inline(always)]
            unsafe fn view<'a>((first, has_lid): Self::Bound, $site: <$kind as Kind>::Site<'a>, _: usize) -> Self::View<'a> {
                ProfileView { first, has_lid, column: $column }
            }
        }

        // SAFETY: the memory is the worker's own.
        unsafe impl<S: Columnar, T: Number> Arg<$kind> for Scratch<S, T> {
            type View<'a> = Strip<'a, T, Private>;
            type Bound = *mut T;

            fn declare<'a>(&'a self, uses: &mut Uses<'a>) {
                uses.scratch.push(uses.usage.name);
            }

            #[inline(always)]
            fn bind(&self, part: Part, worker: &mut Worker) -> *mut T {
                worker.claim_strip(part.mesh.stride)
            }

            #[inline(always)]
            unsafe fn view<'a>(first: *mut T, $site: <$kind as Kind>::Site<'a>, _: usize) -> Self::View<'a> {
                // SAFETY: the claim holds a strip between guards of zeros, with zero padding.
                let strip = unsafe { Strip::new(first, first, $column.ground.layers, S::ELEMENT.slots[0].levels) };
                strip.clear();
                strip
            }
        }
    )*};
}
columnwise! {
    Columns |column| column;
    Edges |edge| edge.column(super::Bank::Behind);
}
