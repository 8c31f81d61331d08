//! Fields, bundles of fields, and per-layer data.

pub(crate) mod buffer;
mod checksum;
mod many;
pub(crate) mod profile;
mod record;
pub(crate) mod storage;

use crate::number::pack::LANES;
use crate::space::element::{Mapping, Strips};
use crate::space::{PerColumn, PerEdge, Space};
use crate::{Mesh, Number};
pub(crate) use checksum::mix;
pub use profile::{Profile, Row};
pub use record::{Packs, Record};
use std::any::TypeId;
use std::marker::PhantomData;
use std::rc::Rc;
use storage::{Layout, Storage};

/// A type that any bytes are a value of: a number, an integer, an array of them, or a struct that
/// derives [`bytemuck::Pod`].
pub trait Plain: bytemuck::Pod + Send + Sync {}
impl<E: bytemuck::Pod + Send + Sync> Plain for E {}

mod sealed {
    pub trait Arranged<E> {
        /// Whether the layout is that of one datum, of a number that is given at run time.
        const COUNTED: bool = false;
        const HOLDS_VECTORS: bool = false;
        fn layout(mesh: &crate::Mesh) -> super::Layout;
        fn element() -> Option<&'static crate::space::Element>;
    }
}

/// A space that can hold values of type `E`: a layered one holds numbers, and [`PerColumn`] and
/// [`PerEdge`] hold anything [`Plain`].
#[diagnostic::on_unimplemented(
    message = "there are no fields of `{E}` in `{Self}`",
    note = "the space comes first, then `f32`, `f64` or `i32`, as in `Read<W3, f64>`; a generic kernel needs `T: Real`"
)]
pub trait Holds<E>: sealed::Arranged<E> + 'static {}
impl<L: sealed::Arranged<E> + 'static, E> Holds<E> for L {}

fn is_float<E: 'static>() -> bool {
    [TypeId::of::<f32>(), TypeId::of::<f64>()].contains(&TypeId::of::<E>())
}

impl<S: Space, T: Number> sealed::Arranged<T> for S {
    const HOLDS_VECTORS: bool = !matches!(S::ELEMENT.mapping, Mapping::Scalar);

    fn layout(mesh: &Mesh) -> Layout {
        let (layers, stride) = (Some(mesh.layers()), mesh.topology().stride);
        Layout {
            strips: S::ELEMENT.strips,
            layers,
            stride,
            size: size_of::<T>(),
            float: is_float::<T>(),
        }
    }

    fn element() -> Option<&'static crate::space::Element> {
        Some(S::ELEMENT)
    }
}

/// Values from one column to the next in a single-layer field. Numbers are padded to a whole
/// pack, so that kernels over unknowns serve these fields too.
#[inline(always)]
pub(crate) const fn single_stride<E>() -> usize {
    assert!(
        align_of::<E>() <= buffer::CACHE_LINE,
        "a field's values can be aligned to 64 bytes at most"
    );
    if size_of::<E>() <= 8 && size_of::<E>() == align_of::<E>() { LANES } else { 1 }
}

macro_rules! single_layer {
    ($($space:ident $all:expr),*) => {$(
        impl<E: Plain> sealed::Arranged<E> for $space {
            fn layout(_: &Mesh) -> Layout {
                let strips = Strips { all: $all, levels: [0; 3], data: 1 };
                let stride = const { single_stride::<E>() };
                Layout { strips, layers: None, stride, size: size_of::<E>(), float: is_float::<E>() }
            }

            fn element() -> Option<&'static crate::space::Element> {
                None
            }
        }
    )*};
}
single_layer!(PerColumn [1, 0, 0], PerEdge [0, 1, 0]);

/// Values of type `T` in the space `S`, over a mesh. Kernels read and write them.
///
/// A field tracks how much of its halo is valid, and stays on the thread that made it.
///
/// ```
/// use pilaster::prelude::*;
///
/// let mesh = Mesh::new(&Context::serial(), &Surface::cubed_sphere(2)?, &Levels::uniform(3, 1e3)?)?;
/// let mut theta = Field::<Wtheta>::zeros(&mesh);
/// invoke! {
///     set(&mut theta, 300.0);
///     let total = sum(&theta);
/// }
/// assert_eq!(total, 300.0 * 24.0 * 4.0);
/// # Ok::<(), pilaster::Error>(())
/// ```
pub struct Field<S, T = f64> {
    pub(crate) storage: Rc<Storage>,
    space: PhantomData<(S, T)>,
}

impl<S: Holds<T>, T> Field<S, T> {
    /// A field of zeros.
    pub fn zeros(mesh: &Mesh) -> Self {
        Self::new(mesh, true)
    }

    /// A field for a kernel to [`Write`](crate::Write), which is quicker to make. A value that is
    /// read before it is written is zero, and the checking mode reports the read.
    pub fn unset(mesh: &Mesh) -> Self {
        Self::new(mesh, false)
    }

    /// Zeros that take up no memory until they are touched: a member for a group that will not use it.
    #[doc(hidden)]
    pub fn absent(mesh: &Mesh) -> Self {
        Self { storage: Rc::new(Storage::absent(mesh, S::layout(mesh))), space: PhantomData }
    }

    fn new(mesh: &Mesh, zeroed: bool) -> Self {
        const { assert!(!S::COUNTED, "a field of `Many` needs its count: use `Field::with_count`") };
        Self { storage: Rc::new(Storage::new(mesh, S::layout(mesh), zeroed)), space: PhantomData }
    }
}

impl<S, T> Field<S, T> {
    /// The mesh that it lives on.
    pub fn mesh(&self) -> &Mesh {
        &self.storage.mesh
    }

    /// Another handle to the same values, for a function that must put a borrowed field in a group.
    /// A call that gets both, and writes one, panics.
    #[doc(hidden)]
    pub fn handle(&self) -> Self {
        Self { storage: self.storage.clone(), space: PhantomData }
    }
}

/// Copies the values.
impl<S: Holds<T>, T> Clone for Field<S, T> {
    fn clone(&self) -> Self {
        Self { storage: Rc::new(self.storage.duplicate()), space: PhantomData }
    }
}

impl<S, T> std::fmt::Debug for Field<S, T> {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "{} on {:?}", std::any::type_name::<Self>(), self.mesh())
    }
}

/// A field of numbers, or several on one mesh that act as one: what built-ins and solvers work on.
///
/// Arrays of fields are vectors, and [`bundle!`](crate::bundle) makes a struct of them one.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a field of numbers, or a bundle of them",
    note = "pass a field that is written as `&mut x`, and one that is read as `&x`"
)]
pub trait Vector: Sized + 'static {
    /// The number type.
    type Number: Number;
    /// The space, or a tuple of spaces. Vectors of one shape can be combined.
    type Shape;

    /// A vector of zeros.
    fn zeros(mesh: &Mesh) -> Self;

    /// A vector to be written before it is read: see [`Field::unset`].
    fn unset(mesh: &Mesh) -> Self;

    #[doc(hidden)]
    fn members<'a>(&'a self, visit: &mut dyn FnMut(&'a Rc<Storage>));

    /// The mesh that it lives on.
    fn mesh(&self) -> &Mesh {
        let mut first = None;
        self.members(&mut |member| first = first.or(Some(&member.mesh)));
        first.expect("a vector has at least one field")
    }

    /// A hash of every value's bits and place, the same on any ranks and threads.
    fn checksum(&self) -> u64 {
        let mut checksum = 0;
        self.members(&mut |member| checksum = mix(checksum ^ checksum::checksum(member)));
        checksum
    }
}

impl<S: Holds<T>, T: Number> Vector for Field<S, T> {
    type Number = T;
    type Shape = S;

    fn zeros(mesh: &Mesh) -> Self {
        Self::zeros(mesh)
    }

    fn unset(mesh: &Mesh) -> Self {
        Self::unset(mesh)
    }

    fn members<'a>(&'a self, visit: &mut dyn FnMut(&'a Rc<Storage>)) {
        visit(&self.storage);
    }
}

impl<V: Vector, const N: usize> Vector for [V; N] {
    type Number = V::Number;
    type Shape = [V::Shape; N];

    fn zeros(mesh: &Mesh) -> Self {
        std::array::from_fn(|_| V::zeros(mesh))
    }

    fn unset(mesh: &Mesh) -> Self {
        std::array::from_fn(|_| V::unset(mesh))
    }

    fn members<'a>(&'a self, visit: &mut dyn FnMut(&'a Rc<Storage>)) {
        self.iter().for_each(|member| member.members(visit));
    }
}
