//! Pilaster keeps science apart from parallelism. You write a kernel for one vertical column;
//! Pilaster writes the loops, with their vector instructions, threads, colouring and halo
//! exchanges. Results have the same bits on any number of ranks and threads.
//!
//! ```
//! use pilaster::prelude::*;
//!
//! /// Adds the weak pressure gradient: y += G p.
//! #[kernel]
//! fn add_gradient<T: Real>(y: Inc<W2, T>, p: Read<W3, T>, scale: T) {
//!     for k in p.layers() {
//!         for face in Face::ALL {
//!             y[face][k] -= scale * p[k];
//!         }
//!     }
//! }
//!
//! let mesh = Mesh::new(&Context::serial(), &Surface::cubed_sphere(4)?, &Levels::uniform(10, 1e4)?)?;
//! let (mut y, mut p) = (Field::<W2>::zeros(&mesh), Field::<W3>::zeros(&mesh));
//! invoke! {
//!     set(&mut p, 3.0);
//!     add_gradient(&mut y, &p, 1.0);
//!     let squares = dot(&y, &y);
//! }
//! // A constant has no gradient, except at the ground and the lid.
//! assert_eq!(squares, 9.0 * 2.0 * 96.0);
//! # Ok::<(), pilaster::Error>(())
//! ```
//!
//! Start with [`kernel`], [`invoke!`], [`space`] and [`builtins`]; then [`solver`], [`fe`] and [`ugrid`].

#![deny(unsafe_code)]

// The macros name this crate as `::pilaster`, here as anywhere.
extern crate self as pilaster;

pub mod bench;
pub mod builtins;
mod comm;
pub mod dsl;
mod error;
mod exec;
pub mod fe;
mod field;
mod io;
pub mod matrices;
mod mesh;
mod number;
pub mod solver;
pub mod space;
pub mod sparse;
mod surface;
pub mod testing;

pub use bytemuck;
pub use comm::context::Context;
pub use comm::launch::launch;
pub use comm::schedule::{Colouring, Schedule};
pub use comm::timers::{Counters, Timer, Timing};
pub use dsl::{AnyCross, AnyRegion, Batch, Calls, InPlace, Layer, Quarter, Turn};
pub use dsl::{Bank, Both, Children, Column, Cross, Edge, Face, Inc, Max, Min, Parent};
pub use dsl::{PerLayer, Read, ReadInc, ReadWrite, Region, Scratch, Sum, Write, invoke_each};
pub use error::{Error, Result};
pub use exec::Launch;
pub use exec::gather::Order;
pub use field::{Field, Holds, Packs, Plain, Profile, Record, Row, Vector};
pub use io::{files, netcdf, ugrid, units};
pub use mesh::{Colour, Levels, MAX_LAYERS, Mesh, MeshBuilder, Relief};
#[cfg(feature = "mpi")]
pub use mpi;
pub use number::pack::{Mask, Operand, Pack, select};
pub use number::simd::instruction_set;
pub use number::vec3::Vec3;
pub use number::{Number, Real, math};
pub use space::element::Dof;
pub use surface::{Chart, ChartPoint, Domain, MAX_COLUMNS, Surface};

/// The signature is the kernel's metadata.
///
/// | Attribute | One call for each | Arguments of its own |
/// |---|---|---|
/// | `#[kernel]` | column of cells | [`Cross`], [`Region`], [`Children`], [`Parent`], [`Column`] |
/// | `#[kernel(edges)]` | column of side faces | [`Both`], [`Edge`] |
/// | `#[kernel(unknowns)]` | unknown | |
/// | `#[kernel(domain)]` | [batch](dsl::DomainCall) of columns, as plain slices | [`Batch`] |
///
/// The first three take fields as [`Read`], [`Write`], [`ReadWrite`] or [`Inc`], reductions as [`Sum`], [`Min`]
/// or [`Max`], and any value that can be copied, references included. The first two also take
/// [`ReadInc`], [`PerLayer`], [`Scratch`], and arrays or `Option`s of field arguments. The caller passes fields,
/// profiles and values, in order, and gets the reductions back.
///
/// In the body:
///
/// - A loop does what it would as plain Rust, one layer after another. In `for k in x.layers()` and
///   `for k in x.levels()`, `x[k]` is a [`Pack`], and independent layers go eight at once.
/// - In a kernel over unknowns, each field's name stands for its value.
/// - With one parameter `T: Real`, a literal such as `0.5` has the type `T`. Write `0.5f64` to
///   keep it in double precision.
/// - A term that several kernels share is a [`helper`], and fields that travel together are one
///   argument: see [`Fields`].
///
/// ```
/// use pilaster::prelude::*;
///
/// /// The mean of the two cells at each side face.
/// #[kernel(edges)]
/// fn to_faces<T: Real>(on_face: Write<TraceH, T>, in_cell: Both<W3, T>) {
///     for k in on_face.layers() {
///         on_face[k] = 0.5 * (in_cell[Bank::Behind][k] + in_cell[Bank::Ahead][k]);
///     }
/// }
///
/// /// Removes negative values, and counts how much that adds.
/// #[kernel(unknowns)]
/// fn clip<S, T: Real>(q: ReadWrite<S, T>, added: Sum<T>) {
///     added -= q.min(0.0);
///     q = q.max(0.0);
/// }
/// ```
///
/// With `specialise`, as in `#[kernel(specialise)]` or `#[kernel(edges, specialise)]`, the loop is compiled again
/// for calls in which every optional argument and member is `None`.
pub use pilaster_macros::kernel;

/// Each statement is `kernel(...);` or, for its reductions, `let total = kernel(...);`, or an `if`,
/// `match` or `for` around such. Arguments may be named, as in `axpy(y = &mut y, a = 2.0, x = &x)`.
/// The effect is that of running them one after another. Every rank must make the same invokes.
///
/// # Panics
///
/// If a call's fields are on different meshes, a profile has other layers, or a stencil is wider
/// than the halo. The message names the kernel and the argument.
pub use pilaster_macros::invoke;

/// It takes the statements of [`invoke!`], and may end with a call that has no semicolon, whose
/// reductions it then gives. Like a `move` closure, it takes the variables that it names.
///
/// ```
/// use pilaster::prelude::*;
///
/// /// y = Σ w x, and gives Σ y².
/// fn blend(y: &mut Field<W3>, terms: &[(f64, Field<W3>)]) -> impl Calls<f64> {
///     calls! {
///         set(y, 0.0);
///         for (weight, x) in terms {
///             axpy(y, *weight, x);
///         }
///         dot(y, y)
///     }
/// }
///
/// let mesh = Mesh::new(&Context::serial(), &Surface::cubed_sphere(1)?, &Levels::uniform(1, 1e3)?)?;
/// let (mut y, mut terms) = (Field::unset(&mesh), [(2.0, Field::unset(&mesh))]);
/// invoke! {
///     set(&mut terms[0].1, 1.0);
///     let squares = blend(&mut y, &terms);
/// }
/// assert_eq!(squares, 24.0);
/// # Ok::<(), pilaster::Error>(())
/// ```
pub use pilaster_macros::calls;

/// It is written as a kernel is, and inlined into each that calls it. Its arguments are views
/// declared as the kernel's are, a [`Layer`], and any other values.
///
/// If it has a `Layer` or no views, its precision (`T`, or else `f64`) in its signature stands for a
/// layer's value: the caller passes a number or a [`Pack`], and gets a `Pack`. It serves kernels over
/// columns unless it has a [`Both`] or an [`Edge`], or is marked `#[helper(edges)]`.
///
/// ```
/// use pilaster::prelude::*;
///
/// #[helper]
/// fn rise<T: Real>(x: Read<Wtheta, T>, k: Layer) -> T {
///     x[k + 1] - x[k]
/// }
///
/// #[kernel]
/// fn curvature<T: Real>(y: Write<Wtheta, T>, x: Read<Wtheta, T>) {
///     for k in y.levels() {
///         y[k] = select(k.is_interior(), rise(x, k) - rise(x, k - 1), 0.0);
///     }
/// }
/// ```
pub use pilaster_macros::helper;

/// The struct may hold fields, arrays of them, profiles, values that can be copied, and other such
/// structs, each of them also in an `Rc`. A kernel declares it as it would a field, without a number
/// type, and only the members that the kernel and its helpers name are exchanged or counted.
/// `#[fields(skip)]` hides a member of any other type.
///
/// ```
/// use pilaster::prelude::*;
///
/// #[derive(Fields)]
/// struct Diffusion {
///     conductance: Field<TraceH>,
///     capacity: Field<W3>,
///     step: f64,
/// }
///
/// #[kernel]
/// fn diffuse(y: Write<W3>, x: Cross<W3>, a: Read<Diffusion>) {
///     for k in y.layers() {
///         let [w, e, s, n] = Face::SIDES.map(|side| a.conductance[side][k] * (x[side][k] - x[k]));
///         y[k] = x[k] + a.step * (w + e + s + n) / a.capacity[k];
///     }
/// }
/// ```
pub use pilaster_macros::Fields;

/// All that a kernel or an algorithm usually needs: `use pilaster::prelude::*;`.
pub mod prelude {
    pub use crate::builtins::*;
    pub use crate::dsl::{AddAt, At, Layered, Put};
    pub use crate::space::{
        Broken, Columnar, Multi, PerColumn, PerEdge, Space, Trace, TraceH, TraceV,
    };
    pub use crate::space::{Fine, Many, OwnLayers};
    pub use crate::space::{W0, W1, W2, W2H, W2V, W3, WChi, Wtheta};
    pub use crate::{AnyCross, AnyRegion, Batch, Quarter};
    pub use crate::{Bank, Both, Children, Column, Cross, Dof, Edge, Face, Inc, Launch, Max, Min};
    pub use crate::{Calls, Colour, Fields, InPlace, Layer, Number, Pack, Packs, Real, Record};
    pub use crate::{Context, Domain, Field, Levels, Mesh, Profile, Surface, Vec3, Vector};
    pub use crate::{Parent, PerLayer, Read, ReadInc, ReadWrite, Region, Scratch, Sum, Write};
    pub use crate::{bundle, calls, helper, invoke, kernel, select};
}

/// What the macros' code calls. It is no part of the API.
#[doc(hidden)]
pub mod __private {
    pub use crate::dsl::arguments::access::Each;
    pub use crate::dsl::arguments::bundle::same_number;
    pub use crate::dsl::arguments::group::{Member, Subject, Take, Taken};
    pub use crate::dsl::arguments::uniform::{Here, Uniform};
    pub use crate::dsl::arguments::{Arg, Columns, Current, Edges, Kind, Supply, Unknowns};
    pub use crate::dsl::index::lanes::{Eight, Either, Journalled, Masked, One};
    pub use crate::dsl::index::{InLayer, journal::Journal};
    pub use crate::dsl::loops::calls::{Composed, Several, Statement};
    pub use crate::dsl::loops::domain::{Routine, Whole};
    pub use crate::dsl::loops::launch::{Body, Call, is_owned};
    pub use crate::dsl::loops::names::{Copied, Name, Named, Relend, listed, names_of, pick};
    pub use crate::dsl::loops::pass::{Binding, Pass, Variants};
    pub use crate::dsl::loops::recurrence::{FreeLane, Need, is_ours};
    pub use crate::dsl::loops::walk::{Walk, counted, slowly};
    pub use crate::dsl::syntax::convert::{Fit, Packed};
    pub use crate::dsl::syntax::functions::{AsWritten, Mapped, Unfused, fused, terms};
    pub use crate::dsl::syntax::masks::{Announcement, Blend, ForCalls};
    pub use crate::dsl::syntax::per_lane::{Beside, NoPack, PerLane};
    pub use crate::dsl::syntax::probe::{Otherwise, Probe, fixed};
    pub use crate::exec::pending::{Mark, Ticket, finish, settle_borrowers};
    pub use crate::exec::rules::Fills;
    pub use crate::exec::usage::{Mention, Pattern, Usage, unmarked};
    pub use crate::exec::uses::Uses;
    pub use crate::exec::{Loop, run};
    pub use crate::field::profile::sealed::Sealed as SealedRow;
    pub use crate::field::storage::Storage;
    pub use crate::mesh::topology::Topology;
    pub use crate::number::live::Live;
    pub use crate::number::machine::in_turn;
    pub use crate::number::simd::AVX512;
}
