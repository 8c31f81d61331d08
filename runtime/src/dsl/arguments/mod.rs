//! The contract between a kernel's arguments and the loop that runs it.
//!
//! When the kernel is called, each argument is made by [`Supply`], which declares every field that it
//! will touch, and how. From those declarations the planner rules out races. Only then does the loop
//! make a [`Current`] for each call, from which each [`Arg`] makes its view.
//!
//! Invariant: a `Current` is for a site that the planner has cleared. It goes only to the code that
//! `#[kernel]` writes, which makes one view of each of the arguments that were declared with it.

#![allow(unsafe_code)]

pub(crate) mod access;
pub(crate) mod bundle;
pub(crate) mod group;
pub(crate) mod neighbours;
pub(crate) mod reduce;
pub(crate) mod uniform;

use crate::dsl::index::Height;
use crate::dsl::mode::{Mode, Private};
use crate::dsl::views::{Column, Edge, LEVELS, ProfileView, Strip, Tally, Values};
use crate::exec::rules::Over;
use crate::exec::uses::Uses;
use crate::mesh::topology::Topology;
use crate::number::{machine::vectorised, pack::LANES, total::Total};
use crate::space::Columnar;
use crate::{Number, Pack, Row};
use access::Each;
use reduce::Reduction;
use uniform::{Here, PerLayer, Scratch, Shareable, Uniform};

/// What a kernel is called for.
pub trait Kind: 'static {
    #[doc(hidden)]
    const OVER: Over;
    #[doc(hidden)]
    type Site<'a>: Copy;
    /// # Safety
    /// The mesh stores such an entity, and has this height.
    #[doc(hidden)]
    unsafe fn site(mesh: &Topology, height: Height, index: usize) -> Self::Site<'_>;
}

macro_rules! kinds {
    ($($(#[$doc:meta])* $kind:ident $site:ty, $new:expr;)*) => {$(
        $(#[$doc])*
        #[derive(Debug)]
        pub struct $kind;

        impl Kind for $kind {
            const OVER: Over = Over::$kind;
            type Site<'a> = $site;
            #[inline(always)]
            #[allow(unused_unsafe)]
            unsafe fn site(mesh: &Topology, height: Height, index: usize) -> Self::Site<'_> {
                // SAFETY: by the caller's promise.
                unsafe { $new(mesh, height, index) }
            }
        }
    )*};
}
kinds! {
    /// `#[kernel]`: a call for each column.
    Columns Column<'a>, Column::new;
    /// `#[kernel(edges)]`: a call for each edge.
    Edges Edge<'a>, Edge::new;
    /// `#[kernel(unknowns)]`: a call for each strip, whose site is the place of its first value.
    Unknowns usize, |_, _, offset| offset;
}

/// The call that is being made.
pub struct Current<'a, K: Kind> {
    pub(crate) site: K::Site<'a>,
    pub(crate) height: Height,
    /// The address of each [`Slot`](crate::exec::uses::Slot) that the arguments have asked for.
    pub(crate) slots: &'a [*mut u8],
    /// The calls of its batch before it, and those that wait for it at a recurrence.
    pub(crate) place: usize,
    pub(crate) lane: usize,
    /// Whether no optional argument is given. Where it is a constant, the compiler drops their code.
    pub(crate) bare: bool,
    pub(crate) clears: bool,
}

impl<K: Kind> Current<'_, K> {
    /// Says whether work space needs its zeros. The plain copy always gets them, so the referee would notice a slip.
    #[inline(always)]
    pub fn clearing(&self, clears: bool) -> Self {
        Self { clears, ..*self }
    }

    #[inline(always)]
    fn slot<T>(&self, slot: usize) -> *mut T {
        // SAFETY: by the module's invariant.
        unsafe { self.slots.as_ptr().add(slot).read().cast() }
    }
}

/// Makes an argument from what the caller passes: `&x`, `&mut x`, a value, or `()` for nothing.
pub trait Supply<Given> {
    /// Declares it. `uses` keeps a handle to the data, so the borrow ends here, and one `invoke!`
    /// can hold several calls on the same field.
    fn supply(given: Given, uses: &mut Uses) -> Self;
}

/// An argument of a kernel of kind `K`. Its views touch only what it has declared.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be an argument of a kernel over {K}",
    note = "`Both` and `Edge` belong to `#[kernel(edges)]`; `Region`, `Children`, `Parent` and `Column` to `#[kernel]`"
)]
pub trait Arg<K: Kind> {
    /// What the kernel sees.
    type View<'a>;
    /// Makes that, on any thread.
    fn view<'a>(&self, call: &Current<'a, K>) -> Self::View<'a>;
}

/// Implements [`Arg`]. A body is `unsafe`: the comment above it says why it is sound.
macro_rules! arguments {
    ($([$($generics:tt)*] $argument:ty, $kind:ty, |$this:pat_param, $call:pat_param| -> $view:ty $body:block)*) => {$(
        impl<$($generics)*> $crate::dsl::arguments::Arg<$kind> for $argument {
            type View<'a> = $view;
            #[inline(always)]
            #[allow(unused_unsafe)]
            fn view<'a>(&self, $call: &$crate::dsl::arguments::Current<'a, $kind>) -> Self::View<'a> {
                let $this = self;
                // SAFETY: by the invariant of `arguments`, and the comment above the body.
                unsafe { $body }
            }
        }
    )*};
}
use arguments;

/// A member of a group that a kernel of this kind cannot use in this manner. A single-layer field
/// that is written is passed by itself; for the rest, see the table of groups in the manual.
#[derive(Clone, Copy, Debug)]
pub struct Absent;

arguments! {
    [K: Kind] Absent, K, |_, _| -> Self { Self }
    [K: Kind] Here<K>, K, |_, call| -> K::Site<'a> { call.site }
    [K: Kind, V: Shareable] Uniform<V>, K, |uniform, _| -> V { uniform.0 }
    [K: Kind, A: Arg<K>, const N: usize] [A; N], K, |list, call| -> [A::View<'a>; N] {
        std::array::from_fn(#[inline(always)] |member| list[member].view(call))
    }
    [K: Kind, A: Arg<K>] Option<A>, K, |option, call| -> Option<A::View<'a>> {
        if call.bare { None } else { Some(option.as_ref()?.view(call)) }
    }

    // The slot has a pack for each call of a batch.
    [K: Kind, T: Number, const SENSE: i8] Reduction<T, SENSE>, K, |total, call| -> Tally<'a, T, SENSE> {
        Tally::new(call.slot::<Pack<T>>(total.slot).add(call.place))
    }

    // The planner has checked that all bundles have the same layouts. The macro never shifts these strips.
    [T: Number, M: Mode] Each<T, M>, Unknowns, |bundle, call| -> Strip<'a, T, M> {
        Strip::new(Values::new(call.slot::<T>(bundle.slot).add(call.site), call.height), None, 0)
    }
}

/// Takes the packs of some calls into an exact total.
///
/// # Safety
/// The calls have filled them.
#[inline(never)]
unsafe fn fold<T: Number, const SENSE: i8>(slot: *mut u8, calls: usize, total: &mut Total) {
    // SAFETY: by the caller's promise.
    let packs = unsafe { std::slice::from_raw_parts(slot.cast::<Pack<T>>(), calls) };
    vectorised(
        #[inline(always)]
        || match SENSE {
            0 => total.add_each(packs),
            _ => total.raise_each(packs, f64::from(SENSE)),
        },
    );
}

macro_rules! by_layer {
    ($($kind:ident)*) => {$(arguments! {
        // The planner has checked that the profile has the mesh's layers, so its stride too.
        [R: Row] PerLayer<R>, $kind, |profile, call| -> ProfileView<'a, R> {
            ProfileView::new(Values::new(profile.first.cast_mut(), call.height), profile.has_lid)
        }

        // The slot has a strip for each lane, between guards of zeros, with zero padding.
        [S: Columnar, T: Number] Scratch<S, T>, $kind, |scratch, call| -> Strip<'a, T, Private> {
            let first = call.slot::<T>(scratch.slot).add(call.lane * (call.height.stride() + 2 * LANES));
            let values = Values::new(first, call.height);
            if call.clears {
                values.clear();
            }
            Strip::new(values, None, const { if S::ELEMENT.slots[0].levels { LEVELS } else { 0 } })
        }
    })*};
}
by_layer!(Columns Edges);
