//! The contract between a kernel's arguments and the loop that runs it.
//!
//! An argument declares every field that it will touch, and how. From those declarations the
//! planner rules out races, and only then are views made.
//!
//! Invariant: the `index` of a [`Column`] or an [`Edge`] is below the mesh's count of that kind, so
//! the tables are read unchecked. Sites are made here alone.

#![allow(unsafe_code)]

use super::group::Shape;
use super::index::Face;
use super::site::{Column, Edge};
use super::uniform::{Here, Shareable, Uniform};
use crate::exec::rules::Over;
use crate::exec::usage::Usage;
use crate::exec::uses::{Part, Uses};
use crate::exec::worker::Worker;
use crate::mesh::topology::Topology;
use std::cell::Cell;
use std::marker::PhantomData;

/// What all the sites of a loop share, copied out so that no store of the kernel can alias it.
///
/// Every view holds a copy, and the compiler's time goes by the number of their parts. So keep this small.
#[derive(Clone, Copy, Debug)]
pub struct Ground<'a> {
    pub(super) mesh: &'a Topology,
    pub(super) layers: usize,
    pub(super) stride: usize,
    /// Whether these are the referee's calls.
    pub(super) watched: bool,
    /// Whether no optional argument is given. Where it is a constant, the compiler drops their code.
    pub(super) bare: bool,
    /// Which copy of the private strips is this call's.
    pub(super) seat: usize,
    sides: *const [u32; 4],
    across: *const [u32; 4],
    banks: *const [u32; 2],
}

// SAFETY: its pointers are the starts of tables of the mesh that it borrows, which never change.
unsafe impl Sync for Ground<'_> {}
// SAFETY: likewise.
unsafe impl Send for Ground<'_> {}

impl<'a> Ground<'a> {
    #[inline(always)]
    pub(super) fn new(mesh: &'a Topology, watched: bool) -> Self {
        let Topology { layers, stride, .. } = *mesh;
        let (sides, across, banks) =
            (mesh.sides.as_ptr(), mesh.across.as_ptr(), mesh.banks.as_ptr());
        // SAFETY: `Levels` has at least one layer.
        unsafe { std::hint::assert_unchecked(layers >= 1) };
        Self { mesh, layers, stride, watched, bare: false, seat: 0, sides, across, banks }
    }

    /// The same on another mesh of the hierarchy, which has the same layers.
    #[inline(always)]
    pub(super) fn on(self, mesh: &'a Topology) -> Self {
        let (sides, across, banks) =
            (mesh.sides.as_ptr(), mesh.across.as_ptr(), mesh.banks.as_ptr());
        Self { mesh, sides, across, banks, ..self }
    }
}

impl<'a> Column<'a> {
    /// # Safety
    /// The mesh stores column `index`.
    #[inline(always)]
    pub(super) unsafe fn new(ground: Ground<'a>, index: usize) -> Self {
        // SAFETY: both tables have a row for each stored column.
        let (sides, corners) =
            unsafe { (*ground.sides.add(index), *ground.mesh.corners.get_unchecked(index)) };
        Self { ground, index, sides, corners, call: PhantomData }
    }

    /// Which of its neighbours have an earlier colour, and which a later one.
    #[inline(always)]
    pub(super) fn order(&self) -> u8 {
        // SAFETY: the table has a row for each stored column.
        unsafe { *self.ground.mesh.colours.order.get_unchecked(self.index) }
    }

    /// The column across a side, and its side that faces back.
    #[inline(always)]
    pub(super) fn across(&self, side: Face) -> (Self, Face) {
        // SAFETY: the table has a row for each stored column, and names stored columns.
        unsafe { Self::from_link(self.ground, self.ground.across.add(self.index).read()[side]) }
    }

    /// # Safety
    /// The link comes from the mesh's tables.
    #[inline(always)]
    unsafe fn from_link(ground: Ground<'a>, link: u32) -> (Self, Face) {
        // SAFETY: by the caller's promise.
        (unsafe { Self::new(ground, link as usize / 4) }, Face::SIDES[link as usize % 4])
    }
}

impl<'a> Edge<'a> {
    /// # Safety
    /// The mesh stores edge `index`.
    #[inline(always)]
    unsafe fn new(ground: Ground<'a>, index: usize) -> Self {
        // SAFETY: the table has a row for each stored edge, and names stored columns.
        unsafe {
            let [behind, ahead] = *ground.banks.add(index);
            Self {
                index,
                banks: [Column::from_link(ground, behind), Column::from_link(ground, ahead)],
            }
        }
    }
}

/// What a kernel is called for.
pub trait Kind: 'static {
    #[doc(hidden)]
    const OVER: Over;
    #[doc(hidden)]
    type Site<'a>: Copy;
    #[doc(hidden)]
    type Shared<'a>: Copy;
    #[doc(hidden)]
    fn shared(part: Part<'_>, watched: bool) -> Self::Shared<'_>;
    /// The same for a call that has this seat in a gang.
    #[doc(hidden)]
    fn seated<'a>(shared: Self::Shared<'a>, seat: usize) -> Self::Shared<'a>;
    /// The same for calls that have no optional argument.
    #[doc(hidden)]
    #[inline(always)]
    fn bared<'a>(shared: Self::Shared<'a>, _bare: bool) -> Self::Shared<'a> {
        shared
    }
    /// Whether a site is of such a call.
    #[doc(hidden)]
    #[inline(always)]
    fn is_bare(_: Self::Site<'_>) -> bool {
        false
    }
    /// The site, for a view that must not be held to account for unset values.
    #[doc(hidden)]
    fn unwatched<'a>(site: Self::Site<'a>, idle: bool) -> Self::Site<'a>;
    /// # Safety
    /// The part has such an entity or strip.
    #[doc(hidden)]
    unsafe fn site<'a>(shared: Self::Shared<'a>, index: usize) -> Self::Site<'a>;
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

macro_rules! kinds {
    ($($kind:ident $site:ident;)*) => {$(
        impl Kind for $kind {
            const OVER: Over = Over::$kind;
            type Site<'a> = $site<'a>;
            type Shared<'a> = Ground<'a>;

            #[inline(always)]
            fn shared(part: Part<'_>, watched: bool) -> Ground<'_> {
                Ground::new(part.mesh, watched)
            }

            #[inline(always)]
            fn seated<'a>(ground: Self::Shared<'a>, seat: usize) -> Self::Shared<'a> {
                // SAFETY: `Levels` has at least one layer.
                unsafe { std::hint::assert_unchecked(ground.layers >= 1) };
                Ground { seat, watched: false, ..ground }
            }

            #[inline(always)]
            fn bared<'a>(ground: Self::Shared<'a>, bare: bool) -> Self::Shared<'a> {
                Ground { bare, ..ground }
            }

            #[inline(always)]
            fn is_bare(site: Self::Site<'_>) -> bool {
                site.shared().bare
            }

            #[inline(always)]
            fn unwatched<'a>(site: Self::Site<'a>, idle: bool) -> Self::Site<'a> {
                site.unwatched(idle)
            }

            #[inline(always)]
            unsafe fn site<'a>(ground: Self::Shared<'a>, index: usize) -> Self::Site<'a> {
                // SAFETY: by the caller's promise.
                unsafe { $site::new(ground, index) }
            }
        }
    )*};
}
kinds! {
    Columns Column;
    Edges Edge;
}

/// A strip's first value and its length.
#[derive(Clone, Copy, Debug)]
pub struct Run {
    pub(super) offset: usize,
    pub(super) length: usize,
    pub(super) watched: bool,
}

impl Kind for Unknowns {
    const OVER: Over = Over::Unknowns;
    type Site<'a> = Run;
    /// The second strip. A part's strips are all of one length.
    type Shared<'a> = Run;

    #[inline(always)]
    fn shared(Part { layout, kind, strip, .. }: Part<'_>, watched: bool) -> Run {
        let length = layout.length(kind, strip.unwrap_or(0));
        // SAFETY: a strip has a value for one layer at least.
        unsafe { std::hint::assert_unchecked(length >= 1) };
        Run { offset: layout.stride * strip.map_or(1, |_| layout.strips(kind)), length, watched }
    }

    fn seated<'a>(run: Self::Shared<'a>, _: usize) -> Self::Shared<'a> {
        run
    }

    #[inline(always)]
    fn unwatched<'a>(run: Self::Site<'a>, _: bool) -> Self::Site<'a> {
        run
    }

    #[inline(always)]
    unsafe fn site<'a>(second: Self::Shared<'a>, index: usize) -> Self::Site<'a> {
        Run { offset: index * second.offset, ..second }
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
    /// How the body uses it.
    pub usage: &'static Usage,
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
        uses.usage = *self.usage;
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

// SAFETY: it passes everything on. The macro allows arrays of fields and `Scratch` alone, which
// have nothing to finish.
unsafe impl<K: Kind, A: Arg<K>, const N: usize> Arg<K> for [A; N] {
    type View<'a> = [A::View<'a>; N];
    type Bound = [A::Bound; N];

    fn declare<'a>(&'a self, uses: &mut Uses<'a>) {
        self.iter().for_each(|member| member.declare(uses));
    }

    #[inline(always)]
    fn bind(&self, part: Part, worker: &mut Worker) -> Self::Bound {
        self.each_ref().map(|member| member.bind(part, worker))
    }

    #[inline(always)]
    unsafe fn view<'a>(bound: Self::Bound, site: K::Site<'a>, call: usize) -> Self::View<'a> {
        // SAFETY: by the caller's promise.
        std::array::from_fn(
            #[inline(always)]
            |member| unsafe { A::view(bound[member], site, call) },
        )
    }
}

// SAFETY: it passes everything on. The macro allows optional fields and profiles alone, which have
// nothing to finish.
unsafe impl<K: Kind, A: Arg<K>> Arg<K> for Option<A> {
    type View<'a> = Option<A::View<'a>>;
    type Bound = Option<A::Bound>;

    fn declare<'a>(&'a self, uses: &mut Uses<'a>) {
        uses.has_option |= self.is_some();
        self.iter().for_each(|given| given.declare(uses));
    }

    #[inline(always)]
    fn bind(&self, part: Part, worker: &mut Worker) -> Self::Bound {
        Some(self.as_ref()?.bind(part, worker))
    }

    #[inline(always)]
    unsafe fn view<'a>(bound: Self::Bound, site: K::Site<'a>, call: usize) -> Self::View<'a> {
        // SAFETY: by the caller's promise.
        if K::is_bare(site) { None } else { Some(unsafe { A::view(bound?, site, call) }) }
    }
}

/// The two halves of a long list of arguments.
#[derive(Debug)]
pub struct Halves<A, B>(pub A, pub B);

// SAFETY: it passes everything on.
unsafe impl<K: Kind, A: Arg<K>, B: Arg<K>> Arg<K> for Halves<A, B> {
    type View<'a> = (A::View<'a>, B::View<'a>);
    type Bound = (A::Bound, B::Bound);

    fn declare<'a>(&'a self, uses: &mut Uses<'a>) {
        self.0.declare(uses);
        self.1.declare(uses);
    }

    #[inline(always)]
    fn bind(&self, part: Part, worker: &mut Worker) -> Self::Bound {
        (self.0.bind(part, worker), self.1.bind(part, worker))
    }

    #[inline(always)]
    unsafe fn view<'a>(bound: Self::Bound, site: K::Site<'a>, call: usize) -> Self::View<'a> {
        // SAFETY: by the caller's promise.
        unsafe { (A::view(bound.0, site, call), B::view(bound.1, site, call)) }
    }

    #[inline(always)]
    unsafe fn finish(bound: Self::Bound, counted: usize, worker: &mut Worker) {
        // SAFETY: by the caller's promise.
        unsafe {
            A::finish(bound.0, counted, worker);
            B::finish(bound.1, counted, worker);
        }
    }
}

/// A member of a group that a kernel of this kind cannot use in this manner. A single-layer field
/// that is written is passed by itself; for the rest, see the table of groups in the manual.
#[derive(Clone, Copy, Debug)]
pub struct Absent;

// SAFETY: it touches nothing.
unsafe impl<K: Kind> Arg<K> for Absent {
    type View<'a> = Self;
    type Bound = ();
    fn bind(&self, _: Part, _: &mut Worker) {}
    #[inline(always)]
    unsafe fn view<'a>((): (), _: K::Site<'a>, _: usize) -> Self::View<'a> {
        Self
    }
}

/// A member of a group, and the members after it.
#[derive(Debug)]
pub struct Members<A, Rest> {
    name: &'static str,
    idle: Cell<bool>,
    first: A,
    rest: Rest,
}

impl<A, Rest> Members<A, Rest> {
    /// Puts a member in front.
    pub fn new(name: &'static str, first: A, rest: Rest) -> Self {
        Self { name, idle: Cell::new(false), first, rest }
    }
}

// SAFETY: it passes everything on. A member that declares itself idle is one that the macro has
// proved the body never to index. No member is a reduction, so there is nothing to finish.
unsafe impl<K: Kind, A: Arg<K>, Rest: Arg<K>> Arg<K> for Members<A, Rest> {
    type View<'a> = (A::View<'a>, Rest::View<'a>);
    type Bound = (A::Bound, bool, Rest::Bound);

    fn declare<'a>(&'a self, uses: &mut Uses<'a>) {
        let used = uses.fields.len();
        uses.path.push(self.name);
        self.first.declare(uses);
        uses.path.pop();
        self.idle.set(uses.fields.len() == used);
        self.rest.declare(uses);
    }

    #[inline(always)]
    fn bind(&self, part: Part, worker: &mut Worker) -> Self::Bound {
        (self.first.bind(part, worker), self.idle.get(), self.rest.bind(part, worker))
    }

    #[inline(always)]
    unsafe fn view<'a>(
        (first, idle, rest): Self::Bound,
        site: K::Site<'a>,
        call: usize,
    ) -> Self::View<'a> {
        // SAFETY: by the caller's promise.
        unsafe { (A::view(first, K::unwatched(site, idle), call), Rest::view(rest, site, call)) }
    }
}

/// A group's members, whose views `F` arranges.
#[derive(Debug)]
pub struct Group<L, F>(L, PhantomData<F>);

impl<L, F> Group<L, F> {
    /// From the list.
    pub fn new(members: L) -> Self {
        Self(members, PhantomData)
    }
}

// SAFETY: it passes everything on.
unsafe impl<K: Kind, L: Arg<K>, F: Shape<K, L>> Arg<K> for Group<L, F> {
    type View<'a> = F::View<'a>;
    type Bound = L::Bound;

    fn declare<'a>(&'a self, uses: &mut Uses<'a>) {
        self.0.declare(uses);
    }

    #[inline(always)]
    fn bind(&self, part: Part, worker: &mut Worker) -> Self::Bound {
        self.0.bind(part, worker)
    }

    #[inline(always)]
    unsafe fn view<'a>(bound: Self::Bound, site: K::Site<'a>, call: usize) -> Self::View<'a> {
        // SAFETY: by the caller's promise.
        F::view(unsafe { L::view(bound, site, call) })
    }
}

/// Makes an argument from what the caller passes: `&x`, `&mut x`, a value, or `()` for nothing.
pub trait Supply<Given> {
    /// Takes a handle to the data. The borrow ends here, so that one `invoke!` can hold several
    /// calls on the same field.
    fn supply(given: Given) -> Self;
}
