//! The index of a loop over layers.

use super::At;
use super::journal::{Entry, Window};
use crate::exec::fault;
use crate::mesh::topology::stride_for;
use crate::number::{live, pack::lanes};
use crate::{Mask, Number, Pack};
use std::marker::PhantomData;
use std::ops::{Add, Index, IndexMut, Range, Sub};

/// Keeps a value inside the kernel call whose strips it fits.
pub(crate) type Within<'a> = PhantomData<fn(&'a ()) -> &'a ()>;

/// A column's number of layers, whether the kernel's plain copy is running, and whether for the referee.
/// They share a word, since every view holds them, and the compiler's time goes by the number of a view's parts.
#[derive(Clone, Copy, Debug)]
pub struct Height(usize);

impl Height {
    #[inline(always)]
    pub(crate) fn new(layers: usize, plain: bool, watched: bool) -> Self {
        Self(4 * (layers as u32 as usize) + 2 * usize::from(watched) + usize::from(plain))
    }

    #[inline(always)]
    pub(crate) fn layers(self) -> usize {
        self.0 / 4
    }

    #[inline(always)]
    pub(crate) fn stride(self) -> usize {
        stride_for(self.layers())
    }

    #[inline(always)]
    pub(crate) fn is_plain(self) -> bool {
        self.0 & 1 != 0
    }

    #[inline(always)]
    pub(crate) fn is_watched(self) -> bool {
        self.0 & 2 != 0
    }
}

/// The `k` of `for k in x.layers()`: a layer or level, which the loop may take together with the
/// seven above it.
///
/// `x[k - 1]` and `x[k + 2]` are zero below the ground and above the lid.
#[derive(Clone, Copy)]
pub struct Block<'a> {
    /// At most `layers`. In a vectorised loop it is a multiple of eight.
    pub(crate) start: usize,
    pub(crate) layers: usize,
    /// Whether the loop takes in the lid.
    pub(crate) levels: bool,
    /// How far it has been moved, in a helper that was given `k - 1`.
    pub(crate) by: isize,
    /// Whether it stands for eight layers. If not, every lane stands for `start`.
    pub(crate) eight: bool,
    /// Where a loop that speculates records its stores.
    pub(crate) journal: Option<Entry>,
    call: Within<'a>,
}

impl Block<'_> {
    pub(crate) const IS_SHIFTED: bool = false;

    /// The layer's or level's number, counted from 0 at the ground.
    #[inline(always)]
    pub fn number<T: Number>(self) -> Pack<T> {
        let first = T::of((self.start as isize + self.by) as i32 as f64);
        if self.eight { Pack(lanes!(i => T::of(i as f64))) + first } else { Pack::splat(first) }
    }

    /// The same as an ordinary index. The loop then takes one layer at a time.
    #[inline(always)]
    #[track_caller]
    pub fn index(self) -> usize {
        let index = self.unmoved().checked_add_signed(self.by);
        index.expect("this layer lies below the ground, so it has no number")
    }

    /// The loop's own layer. The loop then takes one at a time.
    #[inline(always)]
    pub(crate) fn unmoved(self) -> usize {
        let Some(journal) = self.journal else { return self.start };
        journal.diverge();
        self.start + live::diverge()
    }

    /// The layer that one of its lanes stands for.
    #[inline(always)]
    pub(crate) fn in_lane(self, lane: usize) -> Self {
        Self { start: self.start + lane, eight: false, journal: None, ..self }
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

    #[inline(always)]
    pub(crate) fn block(self) -> Self {
        self
    }
}

impl std::fmt::Debug for Block<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        std::fmt::Debug::fmt(&Block::index(*self), f)
    }
}

impl std::fmt::Display for Block<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        std::fmt::Debug::fmt(self, f)
    }
}

/// A [`Block`] moved up or down: `k + 1`, `k - 2`.
#[derive(Clone, Copy, Debug)]
pub struct Shifted<'a>(Block<'a>);

impl<'a> Shifted<'a> {
    pub(crate) const IS_SHIFTED: bool = true;

    #[inline(always)]
    pub(crate) fn block(self) -> Block<'a> {
        self.0
    }

    /// Its layer as an ordinary index. The loop then takes one layer at a time.
    #[inline(always)]
    #[track_caller]
    pub fn index(self) -> usize {
        self.0.index()
    }
}

/// A [`helper`](crate::helper)'s layer. Its caller passes `k`, or `k + 1`.
pub type Layer<'a> = Block<'a>;

impl<'a> From<Shifted<'a>> for Block<'a> {
    #[inline(always)]
    fn from(shifted: Shifted<'a>) -> Self {
        shifted.0
    }
}

/// A number of layers to move by.
#[diagnostic::on_unimplemented(
    message = "a layer index cannot be moved by `{Self}`",
    note = "for the layer's number write `k.number::<f64>()`, or `k as usize`"
)]
pub trait Steps: Copy {
    #[doc(hidden)]
    fn steps(self) -> isize;
}

macro_rules! steps {
    ($($integer:ty)*) => {$(
        impl Steps for $integer {
            #[inline(always)]
            fn steps(self) -> isize {
                // No column is this tall, and sums of such steps cannot overflow.
                (self as i128).clamp(-(1 << 20), 1 << 20) as isize
            }
        }
    )*};
}
steps!(i32 u32 i64 isize usize);

macro_rules! indices {
    ($($index:ident)*) => {$(
        impl<'a> $index<'a> {
            /// This layer, or the one with that number if it is higher. The loop then takes one at a time.
            #[inline(always)]
            pub fn max(self, lowest: impl Steps) -> Shifted<'a> {
                let k = self.block();
                Shifted(Block { by: k.by.max(lowest.steps() - k.unmoved() as isize), ..k })
            }

            /// This layer, or the one with that number if it is lower, likewise.
            #[inline(always)]
            pub fn min(self, highest: impl Steps) -> Shifted<'a> {
                let k = self.block();
                Shifted(Block { by: k.by.min(highest.steps() - k.unmoved() as isize), ..k })
            }

            /// The nearest layer between those with these numbers, likewise.
            #[inline(always)]
            pub fn clamp(self, lowest: impl Steps, highest: impl Steps) -> Shifted<'a> {
                self.max(lowest).min(highest)
            }
        }

        impl<'a, N: Steps> Add<N> for $index<'a> {
            type Output = Shifted<'a>;
            #[inline(always)]
            fn add(self, steps: N) -> Shifted<'a> {
                let block = self.block();
                Shifted(Block { by: block.by.saturating_add(steps.steps()), ..block })
            }
        }

        impl<'a, N: Steps> Sub<N> for $index<'a> {
            type Output = Shifted<'a>;
            #[inline(always)]
            fn sub(self, steps: N) -> Shifted<'a> {
                self + -steps.steps()
            }
        }

        indices!(@list $index [V]);
        indices!(@list $index Vec<V>);
    )*};
    (@list $index:ident $list:ty) => {
        impl<V> Index<$index<'_>> for $list {
            type Output = V;
            #[inline(always)]
            fn index(&self, k: $index) -> &V {
                &self[k.index()]
            }
        }

        impl<V> IndexMut<$index<'_>> for $list {
            #[inline(always)]
            fn index_mut(&mut self, k: $index) -> &mut V {
                &mut self[k.index()]
            }
        }

        impl<V: Copy> At<$index<'_>> for $list {
            type Output = V;
            #[inline(always)]
            fn at(&self, k: $index) -> V {
                self[k]
            }
        }
    };
}
indices!(Block Shifted);

/// The layers or levels of a column, from the ground up.
#[derive(Clone, Debug)]
pub struct Blocks<'a> {
    pub(crate) left: Range<usize>,
    pub(crate) height: Height,
    levels: bool,
    /// The last that was given, for a panic to name.
    current: Option<usize>,
    call: Within<'a>,
}

impl<'a> Blocks<'a> {
    #[inline(always)]
    pub(crate) fn new(height: Height, levels: bool) -> Self {
        let left = 0..height.layers() + usize::from(levels);
        Self { left, height, levels, current: None, call: PhantomData }
    }

    /// One of its layers.
    #[inline(always)]
    pub(crate) fn layer(&self, start: usize) -> Block<'a> {
        let (layers, levels) = (self.height.layers(), self.levels);
        Block { start, layers, levels, by: 0, eight: false, journal: None, call: PhantomData }
    }
}

impl<'a> Iterator for Blocks<'a> {
    type Item = Block<'a>;

    #[inline(always)]
    fn next(&mut self) -> Option<Block<'a>> {
        self.current = self.left.next();
        Some(self.layer(self.current?))
    }

    #[inline(always)]
    fn size_hint(&self) -> (usize, Option<usize>) {
        self.left.size_hint()
    }
}

impl DoubleEndedIterator for Blocks<'_> {
    #[inline(always)]
    fn next_back(&mut self) -> Option<Self::Item> {
        self.current = self.left.next_back();
        Some(self.layer(self.current?))
    }
}

impl ExactSizeIterator for Blocks<'_> {}

impl Drop for Blocks<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        if let Some(layer) = self.current {
            fault::left_layers(layer..layer + 1);
        }
    }
}

/// What has layers.
pub trait Tall<'a> {
    fn height(&self) -> Height;
}

impl<'a, V: Tall<'a>, const N: usize> Tall<'a> for [V; N] {
    #[inline(always)]
    fn height(&self) -> Height {
        self[0].height()
    }
}

/// Loops over a column. Every field argument of a kernel offers them.
pub trait Layered<'a>: Tall<'a> {
    /// The number of layers.
    #[inline(always)]
    fn layer_count(&self) -> usize {
        self.height().layers()
    }

    /// The layers, from the ground up.
    #[inline(always)]
    fn layers(&self) -> Blocks<'a> {
        Blocks::new(self.height(), false)
    }

    /// The levels: the ground, the lid and all interfaces between.
    #[inline(always)]
    fn levels(&self) -> Blocks<'a> {
        Blocks::new(self.height(), true)
    }
}
impl<'a, V: Tall<'a>> Layered<'a> for V {}
