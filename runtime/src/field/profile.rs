//! Data that depends on the layer alone.

use super::buffer::CACHE_LINE;
use crate::mesh::topology::stride_for;
use crate::number::pack::LANES;
use crate::{Levels, Mesh, Number, Pack};
use std::rc::Rc;

pub(crate) mod sealed {
    /// Only `#[derive(Record)]` adds to these.
    pub trait Sealed {}
    impl<T: crate::Number> Sealed for T {}
    impl<T: crate::Number, const N: usize> Sealed for [T; N] {}
}

/// What a [`Profile`] holds for each layer: a number, or an array or a [`Record`](crate::Record) of numbers.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a number, an array of numbers or a record of numbers",
    note = "for a struct, write `#[derive(Clone, Copy, Record)]` above it, and name it with a number type, as in `Bounds<f64>`"
)]
pub trait Row: sealed::Sealed + Copy + 'static {
    /// The number type.
    type Number: Number;
    /// What `profile[k]` gives in a vectorised loop: a [`Pack`], or an array or a record of them.
    type Packs;
    #[doc(hidden)]
    fn entry(&self, place: usize) -> Self::Number;
    #[doc(hidden)]
    fn packs(entry: impl Fn(usize) -> Pack<Self::Number>) -> Self::Packs;
    #[doc(hidden)]
    fn scalars(entry: impl Fn(usize) -> Self::Number) -> Self;
}

impl<T: Number> Row for T {
    type Number = T;
    type Packs = Pack<T>;

    fn entry(&self, _: usize) -> T {
        *self
    }

    #[inline(always)]
    fn packs(entry: impl Fn(usize) -> Pack<T>) -> Pack<T> {
        entry(0)
    }

    #[inline(always)]
    fn scalars(entry: impl Fn(usize) -> T) -> T {
        entry(0)
    }
}

impl<T: Number, const N: usize> Row for [T; N] {
    type Number = T;
    type Packs = [Pack<T>; N];

    fn entry(&self, place: usize) -> T {
        self[place]
    }

    #[inline(always)]
    fn packs(entry: impl Fn(usize) -> Pack<T>) -> Self::Packs {
        crate::number::array(Pack::ZERO, entry)
    }

    #[inline(always)]
    fn scalars(entry: impl Fn(usize) -> T) -> Self {
        crate::number::array(T::ZERO, entry)
    }
}

/// One [`Row`] for each layer or each level, the same in every column.
/// A kernel takes it as [`PerLayer`](crate::PerLayer).
#[derive(Clone, Debug)]
pub struct Profile<R: Row> {
    /// A strip for each number of a row, between guards of zeros.
    pub(crate) strips: Rc<Vec<R::Number>>,
    /// Where the first strip starts, on a cache line.
    start: usize,
    pub(crate) layers: usize,
    /// Whether it has a row for each level.
    pub(crate) has_lid: bool,
}

impl<R: Row> Profile<R> {
    const GUARD: usize = 2 * LANES;

    /// From a function of the vertical grid and the layer.
    pub fn of_layers(mesh: &Mesh, row: impl Fn(&Levels, usize) -> R) -> Self {
        Self::new(mesh, (0..mesh.layers()).map(|k| row(mesh.levels(), k)).collect())
    }

    /// From a function of the vertical grid and the level.
    pub fn of_levels(mesh: &Mesh, row: impl Fn(&Levels, usize) -> R) -> Self {
        Self::new(mesh, (0..=mesh.layers()).map(|k| row(mesh.levels(), k)).collect())
    }

    fn new(mesh: &Mesh, rows: Vec<R>) -> Self {
        let stride = mesh.topology().stride;
        let (size, entries) = (size_of::<R::Number>(), size_of::<R>() / size_of::<R::Number>());
        let mut strips = vec![R::Number::ZERO; entries * stride + 3 * Self::GUARD];
        let start = Self::GUARD + strips.as_ptr().addr().wrapping_neg() % CACHE_LINE / size;
        for (k, row) in rows.iter().enumerate() {
            for strip in 0..entries {
                strips[start + strip * stride + k] = row.entry(strip);
            }
        }
        Self {
            strips: Rc::new(strips),
            start,
            layers: mesh.layers(),
            has_lid: rows.len() > mesh.layers(),
        }
    }

    /// The row of a layer or a level. It is zero past the last.
    pub fn row(&self, k: usize) -> R {
        let stride = stride_for(self.layers);
        R::scalars(|strip| {
            if k < stride { self.strips[self.start + strip * stride + k] } else { R::Number::ZERO }
        })
    }

    #[inline(always)]
    pub(crate) fn first(&self) -> *const R::Number {
        self.strips.as_ptr().wrapping_add(self.start)
    }
}
