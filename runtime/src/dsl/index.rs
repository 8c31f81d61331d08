//! What goes between the brackets in a kernel, and the traits that the brackets stand for.

use super::machine::Window;
use crate::pack::{LANES, lanes};
use crate::{Mask, Number, Pack};
use std::marker::PhantomData;
use std::ops::{Add, Index, IndexMut, Sub};

/// `x[i]` on the right of `=` in a kernel is `x.at(i)`. Helper functions call it by name.
#[diagnostic::on_unimplemented(
    message = "this argument cannot be read with an index of type `{I}`",
    note = "index a column by the `k` of `for k in x.layers()` or by a `usize`, and faces by `Face`"
)]
pub trait At<I> {
    /// A value, or a narrower view to index further.
    type Output;
    /// Reads.
    fn at(&self, index: I) -> Self::Output;
}

/// `x[i] = v` in a kernel is `x.put(i, v)`.
#[diagnostic::on_unimplemented(
    message = "these brackets do not name one unknown that can be assigned",
    note = "`x[k]` is for W3 and Wtheta; a space with several unknowns in a cell takes `x[face][k]` or `x[dof][k]`"
)]
pub trait Put<I, V> {
    /// Writes.
    fn put(&self, index: I, value: V);
}

/// `x[i] += v` in a kernel is `x.add_at(i, v)`.
#[diagnostic::on_unimplemented(
    message = "these brackets do not name one unknown that can be incremented",
    note = "`x[k]` is for W3 and Wtheta; a space with several unknowns in a cell takes `x[face][k]` or `x[dof][k]`"
)]
pub trait AddAt<I, V> {
    /// Increments.
    fn add_at(&self, index: I, value: V);
}

/// A face of a cell. West is at ξ = 0 and south at η = 0, in the column's own coordinates.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs)]
pub enum Face {
    West,
    East,
    South,
    North,
    Bottom,
    Top,
}

impl Face {
    /// The four side faces.
    pub const SIDES: [Self; 4] = [Self::West, Self::East, Self::South, Self::North];
    /// All six.
    pub const ALL: [Self; 6] =
        [Self::West, Self::East, Self::South, Self::North, Self::Bottom, Self::Top];

    /// The face across the cell.
    #[inline(always)]
    #[must_use]
    pub fn opposite(self) -> Self {
        Self::ALL[self as usize ^ 1]
    }

    /// The direction of its normal: 0 for ξ, 1 for η, 2 for the vertical.
    #[inline(always)]
    pub fn axis(self) -> usize {
        self as usize / 2
    }

    /// The outward unit normal on the reference cube.
    #[inline(always)]
    pub fn normal(self) -> [f64; 3] {
        let mut normal = [0.0; 3];
        normal[self.axis()] = [-1.0, 1.0][self as usize % 2];
        normal
    }
}

/// One of the two columns at an edge. A positive flux runs from behind to ahead.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs)]
pub enum Bank {
    Behind,
    Ahead,
}

impl Bank {
    /// Behind, then ahead.
    pub const BOTH: [Self; 2] = [Self::Behind, Self::Ahead];

    /// What turns this column's outward flux into the edge's: 1 behind, −1 ahead.
    #[inline(always)]
    pub fn sign<T: Number>(self) -> T {
        T::SIGNS[self as usize]
    }
}

/// One of a cell's unknowns. They are numbered by vector component (ξ, η, vertical), then upwards,
/// then along η and, fastest, along ξ. Unlike with [`Face`], a flux counts along its axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Dof(pub usize);

macro_rules! array_index {
    ($($index:ty),*) => {$(
        impl<V, const N: usize> Index<$index> for [V; N] {
            type Output = V;
            #[inline(always)]
            fn index(&self, index: $index) -> &V {
                &self[index as usize]
            }
        }
        impl<V, const N: usize> IndexMut<$index> for [V; N] {
            #[inline(always)]
            fn index_mut(&mut self, index: $index) -> &mut V {
                &mut self[index as usize]
            }
        }
    )*};
}
array_index!(Face, Bank);

impl<V: Copy, I, const N: usize> At<I> for [V; N]
where
    Self: Index<I, Output = V>,
{
    type Output = V;
    #[inline(always)]
    fn at(&self, index: I) -> V {
        self[index]
    }
}

/// The `k` of `for k in x.layers()`: several consecutive layers, or levels, at once.
///
/// Such a loop is like Fortran's `do concurrent`. `x[k - 1]` and `x[k + 1]` reach up to eight
/// layers away, and are zero below the ground and above the lid.
#[derive(Clone, Copy, Debug)]
pub struct Block<'a> {
    /// A multiple of [`LANES`], at most `layers`.
    pub(crate) start: usize,
    pub(crate) layers: usize,
    /// Whether the loop takes in the lid.
    pub(crate) levels: bool,
    /// Keeps the block inside the kernel call whose strips it fits.
    call: PhantomData<fn(&'a ()) -> &'a ()>,
}

impl Block<'_> {
    /// The layer's or level's number, counted from 0 at the ground.
    #[inline(always)]
    pub fn number<T: Number>(self) -> Pack<T> {
        Pack(lanes!(i => T::of(i as f64))) + T::of(self.start as i32 as f64)
    }

    /// Where the level lies strictly between the ground and the lid.
    #[inline(always)]
    pub fn is_interior(self) -> Mask {
        let number = self.number::<f32>();
        number.gt(0.0) & number.lt(self.layers as i32 as f32)
    }

    /// The lanes below `end`, which is at most the number of levels.
    #[inline(always)]
    pub(crate) fn below(self, end: usize) -> Window {
        Window { start: self.start, end }
    }

    #[inline(always)]
    pub(crate) fn end(self) -> usize {
        self.layers + usize::from(self.levels)
    }
}

/// A [`Block`] moved up or down: `k + 1`, `k - 2`.
#[derive(Clone, Copy, Debug)]
pub struct Shifted<'a> {
    pub(crate) block: Block<'a>,
    /// At most [`LANES`] either way.
    pub(crate) by: isize,
}

impl<'a> Add<i32> for Block<'a> {
    type Output = Shifted<'a>;
    #[inline(always)]
    fn add(self, by: i32) -> Shifted<'a> {
        assert!(
            by.unsigned_abs() as usize <= LANES,
            "a vectorised loop reaches at most 8 layers up or down"
        );
        Shifted { block: self, by: by as isize }
    }
}

impl<'a> Sub<i32> for Block<'a> {
    type Output = Shifted<'a>;
    #[inline(always)]
    fn sub(self, by: i32) -> Shifted<'a> {
        self.add(by.saturating_neg())
    }
}

/// The blocks of a column, from the ground up.
#[derive(Clone, Debug)]
pub struct Blocks<'a>(Block<'a>);

impl Blocks<'_> {
    #[inline(always)]
    pub(crate) fn new(layers: usize, levels: bool) -> Self {
        Self(Block { start: 0, layers, levels, call: PhantomData })
    }
}

impl<'a> Iterator for Blocks<'a> {
    type Item = Block<'a>;
    #[inline(always)]
    fn next(&mut self) -> Option<Block<'a>> {
        let block = self.0;
        (block.start < block.end()).then(|| {
            self.0.start += LANES;
            block
        })
    }
}

pub(super) mod sealed {
    pub trait Tall<'a> {
        fn height(&self) -> usize;
    }
}

/// Loops over a column. Every field argument of a kernel offers them.
pub trait Layered<'a>: sealed::Tall<'a> {
    /// The number of layers, for a loop that takes one at a time.
    #[inline(always)]
    fn layer_count(&self) -> usize {
        self.height()
    }

    /// A vectorised loop over the layers.
    #[inline(always)]
    fn layers(&self) -> Blocks<'a> {
        Blocks::new(self.height(), false)
    }

    /// A vectorised loop over the levels: the ground, the lid and all interfaces between.
    #[inline(always)]
    fn levels(&self) -> Blocks<'a> {
        Blocks::new(self.height(), true)
    }
}
impl<'a, V: sealed::Tall<'a>> Layered<'a> for V {}
