//! A sweep of a tridiagonal solve, with eight layers of one column in the lanes.
//!
//! Substituting xₖ = bₖ + aₖ xₖ₋₁ into itself gives xₖ from xₖ₋₂, with other a and b. Doing so twice
//! more gives it from xₖ₋₈, which is in the same lane of the block before. So only one multiply-add a
//! block waits for the last.

use super::machine::Vectors;
use super::pack::{LANES, lanes};
use super::{Number, Pack, Real};

/// What a sweep keeps of the block before: a and b for the steps of 1, 2 and 4 layers, and x.
pub(crate) struct Sweep<T, const DOWNWARDS: bool> {
    maps: [(Pack<T>, Pack<T>); 3],
    x: Pack<T>,
    vectors: Option<Vectors>,
}

impl<T: Number> Pack<T> {
    /// Eight of the sixteen values of two packs, from this one on.
    #[inline(always)]
    pub(super) fn window(low: Self, high: Self, by: usize) -> Self {
        Pack(
            lanes!(i => if i + by < LANES { low.0[(i + by) % LANES] } else { high.0[(i + by) % LANES] }),
        )
    }
}

impl<T: Real, const DOWNWARDS: bool> Sweep<T, DOWNWARDS> {
    #[inline(always)]
    pub fn new(vectors: Option<Vectors>) -> Self {
        Self { maps: [(Pack::ZERO, Pack::ZERO); 3], x: Pack::ZERO, vectors }
    }

    /// The values that the sweep passed so many layers earlier.
    #[inline(always)]
    fn earlier<const BY: usize>(&self, own: Pack<T>, before: Pack<T>) -> Pack<T> {
        let (low, high, by) = if DOWNWARDS { (own, before, BY) } else { (before, own, LANES - BY) };
        match self.vectors {
            Some(vectors) => vectors.window(low, high, by),
            None => Pack::window(low, high, by),
        }
    }

    #[inline(always)]
    fn doubled<const BY: usize>(&mut self, (a, b): (Pack<T>, Pack<T>)) -> (Pack<T>, Pack<T>) {
        let before = std::mem::replace(&mut self.maps[BY / 2], (a, b));
        (a * self.earlier::<BY>(a, before.0), a.mul_add(self.earlier::<BY>(b, before.1), b))
    }

    /// The next block of x.
    #[inline(always)]
    pub fn next(&mut self, a: Pack<T>, b: Pack<T>) -> Pack<T> {
        let twos = self.doubled::<1>((a, b));
        let fours = self.doubled::<2>(twos);
        let (a, b) = self.doubled::<4>(fours);
        self.x = a.mul_add(self.x, b);
        self.x
    }
}
