//! The contract between a kernel's arguments and the loop that runs it.
//!
//! An argument declares every field that it will touch, and how. From those declarations the
//! planner rules out races, and only then are views made.

#![allow(unsafe_code)]

use super::site::{Column, Edge};
use crate::exec::rules::{Intent, Over, Reach};
use crate::exec::worker::Worker;
use crate::field::storage::Storage;
use crate::mesh::topology::Topology;
use smallvec::SmallVec;
use std::rc::Rc;

/// One field that a loop touches.
#[derive(Clone, Copy, Debug)]
pub struct Use<'a> {
    pub(crate) name: &'static str,
    pub(crate) storage: &'a Storage,
    pub(crate) intent: Intent,
    pub(crate) reach: Reach,
    /// Whether a load may stray into the strips stored before and after.
    pub(crate) strays: bool,
    /// For `ReadInc`, where the old values are kept.
    pub(crate) snapshot: Option<&'a Storage>,
}

/// The name of an argument of a kernel over unknowns, and its fields.
type Bundle<'a> = (&'static str, &'a [Rc<Storage>]);

/// All that a loop's arguments declare.
#[derive(Debug, Default)]
pub struct Uses<'a> {
    pub(crate) fields: SmallVec<[Use<'a>; 24]>,
    /// For each reduction, whether it is a sum. The others are maxima.
    pub(crate) totals: SmallVec<[bool; 8]>,
    /// The name and the number of layers of each profile.
    pub(crate) profiles: SmallVec<[(&'static str, usize); 8]>,
    pub(crate) bundles: SmallVec<[Bundle<'a>; 8]>,
    /// Private strips that a call needs.
    pub(crate) scratch: usize,
    pub(super) name: &'static str,
    pub(super) strays: bool,
}

impl<'a> Uses<'a> {
    pub(super) fn push(
        &mut self,
        storage: &'a Storage,
        intent: Intent,
        reach: Reach,
        snapshot: Option<&'a Storage>,
    ) {
        self.fields.push(Use {
            name: self.name,
            storage,
            intent,
            reach,
            strays: self.strays,
            snapshot,
        });
    }
}

/// The array of entities that a loop is in.
#[derive(Clone, Copy, Debug)]
pub struct Part<'a> {
    pub(crate) mesh: &'a Topology,
    /// Which field of a bundle.
    pub(crate) member: usize,
    pub(crate) kind: usize,
    pub(crate) layout: &'a crate::field::storage::Layout,
}

/// What a kernel is called for.
pub trait Kind: 'static {
    #[doc(hidden)]
    const OVER: Over;
    #[doc(hidden)]
    type Site<'a>: Copy;
    /// # Safety
    /// The part has such an entity or strip.
    #[doc(hidden)]
    unsafe fn site(part: Part<'_>, index: usize) -> Self::Site<'_>;
}

/// `#[kernel]`: a call for each column.
#[derive(Debug)]
pub struct Columns;
/// `#[kernel(edges)]`: a call for each edge.
#[derive(Debug)]
pub struct Edges;
/// `#[kernel(unknowns)]`: a call for each strip.
#[derive(Debug)]
pub struct Unknowns;

impl Kind for Columns {
    const OVER: Over = Over::Columns;
    type Site<'a> = Column<'a>;
    #[inline(always)]
    unsafe fn site(part: Part<'_>, index: usize) -> Column<'_> {
        // SAFETY: by the caller's promise.
        unsafe { Column::new(part.mesh, index) }
    }
}

impl Kind for Edges {
    const OVER: Over = Over::Edges;
    type Site<'a> = Edge<'a>;
    #[inline(always)]
    unsafe fn site(part: Part<'_>, index: usize) -> Edge<'_> {
        // SAFETY: by the caller's promise.
        unsafe { Edge::new(part.mesh, index) }
    }
}

/// A strip's first value and its length.
#[derive(Clone, Copy, Debug)]
pub struct Run {
    pub(super) offset: usize,
    pub(super) length: usize,
}

impl Kind for Unknowns {
    const OVER: Over = Over::Unknowns;
    type Site<'a> = Run;
    #[inline(always)]
    unsafe fn site(Part { layout, kind, .. }: Part<'_>, index: usize) -> Run {
        let (all, levels) = (layout.strips.all[kind], layout.strips.levels[kind]);
        let length = match layout.layers {
            Some(layers) if levels == 0 => layers,
            Some(layers) if levels == all => layers + 1,
            _ => layout.length(kind, index),
        };
        Run { offset: index * layout.stride, length }
    }
}

/// An argument of a kernel of kind `K`.
///
/// # Safety
/// `declare` must list all that views touch, and `bind`, `view` and `finish`, which run on any
/// thread, must not change a reference count or a `Cell`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be an argument of a kernel over {K}",
    note = "`Both` and `Edge` belong to `#[kernel(edges)]`; `Cross`, `Region`, `Children`, `Parent` and `Column` to `#[kernel]`"
)]
pub unsafe trait Arg<K: Kind> {
    /// What the kernel sees.
    type View<'a>;
    #[doc(hidden)]
    type Bound: Copy;

    #[doc(hidden)]
    fn declare<'a>(&'a self, _uses: &mut Uses<'a>) {}

    /// Copies out what the views need, and claims private memory.
    #[doc(hidden)]
    fn bind(&self, part: Part, worker: &mut Worker) -> Self::Bound;

    /// # Safety
    /// The planner has cleared the declared uses for this site, `self` and the worker that made
    /// `bound` outlive `'a`, and `call` counts the calls of this batch.
    #[doc(hidden)]
    unsafe fn view<'a>(bound: Self::Bound, site: K::Site<'a>, call: usize) -> Self::View<'a>;

    /// Ends a batch of which the first `counted` calls were on owned entities.
    ///
    /// # Safety
    /// `bound` came from this worker, and no view is left.
    #[doc(hidden)]
    #[inline(always)]
    unsafe fn finish(_bound: Self::Bound, _counted: usize, _worker: &mut Worker) {}
}

/// An argument, with what the macro knows of it, and the arguments after it.
#[derive(Debug)]
pub struct Cons<A, Rest> {
    /// The parameter's name.
    pub name: &'static str,
    /// False if the body only ever indexes it by an unshifted `k`.
    pub strays: bool,
    /// The argument.
    pub first: A,
    /// Those that follow.
    pub rest: Rest,
}

// SAFETY: it touches nothing.
unsafe impl<K: Kind> Arg<K> for () {
    type View<'a> = ();
    type Bound = ();
    fn bind(&self, _: Part, _: &mut Worker) {}
    #[inline(always)]
    unsafe fn view<'a>((): (), _: K::Site<'a>, _: usize) -> Self::View<'a> {}
}

// SAFETY: it passes everything on.
unsafe impl<K: Kind, A: Arg<K>, Rest: Arg<K>> Arg<K> for Cons<A, Rest> {
    type View<'a> = (A::View<'a>, Rest::View<'a>);
    type Bound = (A::Bound, Rest::Bound);

    fn declare<'a>(&'a self, uses: &mut Uses<'a>) {
        (uses.name, uses.strays) = (self.name, self.strays);
        self.first.declare(uses);
        self.rest.declare(uses);
    }

    #[inline(always)]
    fn bind(&self, part: Part, worker: &mut Worker) -> Self::Bound {
        (self.first.bind(part, worker), self.rest.bind(part, worker))
    }

    #[inline(always)]
    unsafe fn view<'a>(bound: Self::Bound, site: K::Site<'a>, call: usize) -> Self::View<'a> {
        // SAFETY: by the caller's promise.
        unsafe { (A::view(bound.0, site, call), Rest::view(bound.1, site, call)) }
    }

    #[inline(always)]
    unsafe fn finish(bound: Self::Bound, counted: usize, worker: &mut Worker) {
        // SAFETY: by the caller's promise.
        unsafe {
            A::finish(bound.0, counted, worker);
            Rest::finish(bound.1, counted, worker);
        }
    }
}

/// Makes an argument from what the caller passes: `&x`, `&mut x`, a value, or `()` for nothing.
pub trait Supply<Given> {
    /// Takes a handle to the data. The borrow ends here, so that one `invoke!` can hold several
    /// calls on the same field.
    fn supply(given: Given) -> Self;
}
