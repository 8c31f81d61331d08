//! Function spaces: where a field's unknowns live.
//!
//! A space is a type. `W2` is the lowest order, `W2<1>` order 1, and `W2<2, 0>` order 2 in the
//! horizontal with order 0 in the vertical.
//!
//! | Space | At lowest order, one unknown for each | Shared by columns |
//! |---|---|---|
//! | [`W0`] | vertex | yes |
//! | [`W1`] | edge of a cell: a circulation | yes |
//! | [`W2`] | face: a flux | yes |
//! | [`W2H`], [`W2V`] | side face; bottom or top face | yes; no |
//! | [`W3`] | cell | no |
//! | [`Wtheta`] | bottom or top face | no |
//! | [`Trace`], [`TraceH`], [`TraceV`] | as the W2 family, but a scalar with no direction | likewise |
//! | [`Broken<S>`] | unknown of `S` in each cell | no |
//! | [`PerColumn`], [`PerEdge`] | column or edge of the horizontal mesh, of any plain type | no; yes |

pub(crate) mod element;
pub(crate) mod matrix;

use element::Line::{Continuous as C, Discontinuous as D, Ends as E};
use element::{Component, Mapping};
pub use element::{Element, MAX_ORDER};
use std::marker::PhantomData;

pub(crate) mod sealed {
    pub trait Sealed: Send + Sync + 'static {
        type Home: Home;
    }

    /// Where a space's unknowns lie, which decides what a kernel sees of a group's member.
    pub trait Home {
        /// That of several data.
        type Repeated: Home;
    }
    pub struct InCells;
    /// One on each side face.
    pub struct OnSides;
    pub struct Shared;
    impl Home for InCells {
        type Repeated = Self;
    }
    impl Home for OnSides {
        type Repeated = Shared;
    }
    impl Home for Shared {
        type Repeated = Self;
    }
}
use sealed::{Home, InCells, OnSides, Shared};

/// A layered function space. Write `fn kernel<S: Space>` to serve any of them.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a function space",
    note = "the space comes first and the number type second, as in `Read<W3, f64>`",
    note = "to pass a struct of fields whole, write `#[derive(Fields)]` above it"
)]
pub trait Space: sealed::Sealed {
    /// Its unknowns on one cell.
    const ELEMENT: &'static Element;
}

/// A space whose unknowns each belong to one column.
#[diagnostic::on_unimplemented(
    message = "neighbouring columns share the unknowns of `{Self}`, so one column cannot update them alone",
    label = "shared between columns",
    note = "use `Inc` to add each column's contribution, or `ReadInc` to read the old values too"
)]
pub trait Unshared: Space + sealed::Sealed<Home = InCells> {}

/// A lowest-order space with one value for each layer, or each level, of a column.
#[diagnostic::on_unimplemented(
    message = "`{Self}` has several unknowns in each cell, so a layer alone does not name one",
    note = "name the unknown first: `x[Face::East][k]` or `x[dof][k]`"
)]
pub trait Columnar: Unshared {}

/// A lowest-order space with one value for each face, indexed by [`Face`](crate::Face).
#[diagnostic::on_unimplemented(
    message = "`{Self}` does not have one unknown on each face",
    note = "write `x[k]` for the column's own value; to read its neighbours, declare the argument as `Cross`"
)]
pub trait Faced: Space {}

/// A lowest-order space with unknowns on side faces alone: what a kernel over edges writes.
#[diagnostic::on_unimplemented(
    message = "`{Self}` does not live on edges alone",
    note = "in a kernel over edges, read the two neighbouring columns with `Both`"
)]
pub trait OnEdges: Faced {}

macro_rules! spaces {
    ($($(#[$doc:meta])* $name:ident $home:ident $mapping:ident [$($x:ident $y:ident $z:ident $axis:literal),*];)*) => {$(
        $(#[$doc])*
        #[derive(Debug)]
        pub struct $name<const H: usize = 0, const V: usize = H>(());
        impl<const H: usize, const V: usize> sealed::Sealed for $name<H, V> {
            type Home = $home;
        }
        impl<const H: usize, const V: usize> Space for $name<H, V> {
            const ELEMENT: &'static Element = &Element::new(
                &[$(Component { lines: [$x, $y, $z], axis: $axis }),*],
                Mapping::$mapping,
                [H, H, V],
                false,
            );
        }
    )*};
}

spaces! {
    /// Continuous scalars, in H¹.
    W0 Shared Scalar [C C C 0];
    /// Vectors with continuous tangential components, in H(curl).
    W1 Shared Covariant [D C C 0, C D C 1, C C D 2];
    /// Vectors with continuous normal components, in H(div).
    W2 Shared Contravariant [C D D 0, D C D 1, D D C 2];
    /// The horizontal part of [`W2`].
    W2H OnSides Contravariant [C D D 0, D C D 1];
    /// The vertical part of [`W2`]. Its fluxes are positive upwards.
    W2V InCells Contravariant [D D C 2];
    /// Discontinuous scalars, in L².
    W3 InCells Scalar [D D D 0];
    /// Scalars that are continuous in the vertical alone.
    Wtheta InCells Scalar [D D C 0];
    /// Scalars on all faces.
    Trace Shared Scalar [E D D 0, D E D 1, D D E 2];
    /// Scalars on side faces.
    TraceH OnSides Scalar [E D D 0, D E D 1];
    /// Scalars on bottom and top faces.
    TraceV InCells Scalar [D D E 2];
}

/// The space `S` with no continuity: each cell has its own copy of every unknown.
#[derive(Debug)]
pub struct Broken<S>(PhantomData<S>);
impl<S: Space> sealed::Sealed for Broken<S> {
    type Home = InCells;
}
impl<S: Space> Space for Broken<S> {
    const ELEMENT: &'static Element = &{
        let Element { components, mapping, orders, .. } = *S::ELEMENT;
        assert!(S::ELEMENT.strips.data == 1, "write Multi<Broken<S>, N>, not the reverse");
        Element::new(components, mapping, orders, true)
    };
}

/// The space of one coordinate: polynomials like [`W0`]'s, which may jump at a periodic seam.
pub type WChi<const H: usize = 0, const V: usize = H> = Broken<W0<H, V>>;

/// `N` data of the space `S` in one field, stored side by side.
///
/// `x[i]` is datum `i`. For a [`Columnar`] space, `x[k]` is an array of all `N`.
#[derive(Debug)]
pub struct Multi<S, const N: usize>(PhantomData<S>);
impl<S: Space, const N: usize> sealed::Sealed for Multi<S, N> {
    type Home = <S::Home as Home>::Repeated;
}
impl<S: Space, const N: usize> Space for Multi<S, N> {
    const ELEMENT: &'static Element = &{
        let mut element = *S::ELEMENT;
        assert!(N > 0 && element.strips.data == 1, "Multi takes a plain space and N > 0");
        element.strips.data = N;
        element
    };
}

/// Data of the space `S` in one field, as many as are chosen at run time: tracers, tiles or bands.
/// [`Field::with_count`](crate::Field::with_count) makes one, and a kernel asks `x.count()`.
///
/// `x[i]` is datum `i`. In `Many<PerColumn>` that is a number, as for the tiles of a surface.
#[derive(Debug)]
pub struct Many<S>(PhantomData<S>);
impl<S: Space> sealed::Sealed for Many<S> {
    type Home = <S::Home as Home>::Repeated;
}
impl sealed::Sealed for Many<PerColumn> {
    type Home = InCells;
}

/// In a kernel's signature, a [`Columnar`] field whose mesh has the loop's columns, but
/// [layers of its own](crate::Mesh::with_levels), as soil has under air.
///
/// It takes plain indices below `x.count()`. The `k` of another field's layers does not compile.
/// `OwnLayers<Many<S>>` holds several such fields, and is indexed as `x[datum][i]`.
#[derive(Debug)]
pub struct OwnLayers<S>(PhantomData<S>);

/// In a kernel's signature, a field of the next finer mesh, on the four columns inside the kernel's
/// own. `x[Quarter::SouthWest]` is one of them, with its faces named as the kernel's column names its own.
#[derive(Debug)]
pub struct Fine<S>(PhantomData<S>);

/// A space that a kernel can see on another column, in its own column's frame.
#[diagnostic::on_unimplemented(
    message = "`{Self}` has unknowns inside a cell that depend on the cell's own frame",
    note = "only spaces of horizontal order 0 that are not broken can be seen in another column's frame"
)]
pub trait Turns: 'static {}

macro_rules! turns {
    ($($name:ident)*) => {$(impl<const V: usize> Turns for $name<0, V> {})*};
}
turns!(W0 W1 W2 W2H W2V W3 Wtheta Trace TraceH TraceV);
impl Turns for PerColumn {}
impl Turns for PerEdge {}
impl<S: Turns, const N: usize> Turns for Multi<S, N> {}
impl<S: Turns> Turns for Many<S> {}

/// One value for each column, of any plain type: a number, an integer, an array of them.
#[derive(Debug)]
pub struct PerColumn(());

/// One value for each edge of the horizontal mesh, of any plain type.
#[derive(Debug)]
pub struct PerEdge(());

impl<const H: usize, const V: usize> Unshared for W2V<H, V> {}
impl<const H: usize, const V: usize> Unshared for W3<H, V> {}
impl<const H: usize, const V: usize> Unshared for Wtheta<H, V> {}
impl<const H: usize, const V: usize> Unshared for TraceV<H, V> {}
impl<S: Space> Unshared for Broken<S> {}
impl<S: Unshared, const N: usize> Unshared for Multi<S, N> {}

impl Columnar for W2V {}
impl Columnar for W3 {}
impl Columnar for Wtheta {}
impl Columnar for TraceV {}

impl Faced for W2 {}
impl Faced for W2H {}
impl Faced for Trace {}
impl Faced for TraceH {}
impl<S: Faced> Faced for Broken<S> {}

impl OnEdges for W2H {}
impl OnEdges for TraceH {}
