//! What a twin is written with: a kernel's words, with their meanings for one layer and plain numbers.

use std::ops::{AddAssign, Index, IndexMut, Neg, Range};

#[derive(Clone, Copy, PartialEq)]
pub enum Face {
    West,
    East,
    South,
    North,
    Bottom,
    Top,
}

impl Face {
    pub const SIDES: [Self; 4] = [Self::West, Self::East, Self::South, Self::North];
    pub const ALL: [Self; 6] =
        [Self::West, Self::East, Self::South, Self::North, Self::Bottom, Self::Top];
}

pub fn select<T>(mask: bool, yes: T, no: T) -> T {
    if mask { yes } else { no }
}

/// A pack's methods, on a number.
pub trait Scalar: Copy + Default + PartialOrd + AddAssign + Neg<Output = Self> + Into<f64> {
    fn of(value: f64) -> Self;
    fn portable_exp(self) -> Self;
    fn portable_sin(self) -> Self;
    fn portable_tanh(self) -> Self;
    fn portable_powf(self, power: Self) -> Self;

    fn to_f64(self) -> f64 {
        self.into()
    }

    fn value(self) -> Self {
        self
    }

    fn map(self, function: impl Fn(Self) -> Self) -> Self {
        function(self)
    }

    fn is_above(self, other: Self) -> bool {
        self > other
    }

    fn is_below(self, other: Self) -> bool {
        self < other
    }

    /// A NaN in `self` is kept, and one in `other` is not.
    fn larger(self, other: Self) -> Self {
        select(self < other, other, self)
    }

    fn smaller(self, other: Self) -> Self {
        select(self > other, other, self)
    }
}

macro_rules! scalars {
    ($($real:ty)*) => {$(
        impl Scalar for $real {
            fn of(value: f64) -> Self { value as Self }
            fn portable_exp(self) -> Self { pilaster::Real::exp(self) }
            fn portable_sin(self) -> Self { pilaster::Real::sin(self) }
            fn portable_tanh(self) -> Self { pilaster::Real::tanh(self) }
            fn portable_powf(self, power: Self) -> Self { pilaster::Real::powf(self, power) }
        }
    )*};
}
scalars!(f32 f64);

/// The `k` of a loop over layers is an `i32`, and that of a counted loop a `usize`.
pub trait Place: Copy {
    /// As an index, which is past the end of any list if it lies below the ground.
    fn index(self) -> usize;
}

impl Place for i32 {
    fn index(self) -> usize {
        self as usize
    }
}

impl Place for usize {
    fn index(self) -> usize {
        self
    }
}

/// One column's values. Outside it they are zero, and a store is dropped.
pub struct Strip<T> {
    pub values: Vec<T>,
    layers: usize,
    zero: T,
    dropped: T,
}

impl<T: Scalar> Strip<T> {
    pub fn new(values: Vec<T>, layers: usize) -> Self {
        Self { values, layers, zero: T::default(), dropped: T::default() }
    }

    pub fn layer_count(&self) -> usize {
        self.layers
    }

    pub fn layers(&self) -> Range<i32> {
        0..self.layers as i32
    }

    pub fn levels(&self) -> Range<i32> {
        0..self.layers as i32 + 1
    }

    pub fn at(&self, k: impl Place) -> T {
        self[k]
    }

    pub fn put(&mut self, k: impl Place, value: T) {
        self[k] = value;
    }
}

impl<T, K: Place> Index<K> for Strip<T> {
    type Output = T;
    fn index(&self, k: K) -> &T {
        self.values.get(k.index()).unwrap_or(&self.zero)
    }
}

impl<T, K: Place> IndexMut<K> for Strip<T> {
    fn index_mut(&mut self, k: K) -> &mut T {
        self.values.get_mut(k.index()).unwrap_or(&mut self.dropped)
    }
}

/// The values on each face, or in the column across each side.
pub struct ByFace<T>(pub Vec<Strip<T>>);

impl<T> Index<Face> for ByFace<T> {
    type Output = Strip<T>;
    fn index(&self, face: Face) -> &Strip<T> {
        &self.0[face as usize]
    }
}

/// What was added to faces, in order: each increment has a strip of its own, of zeros but for it.
pub struct Increments<T> {
    pub added: Vec<(Face, Strip<T>)>,
    pub layers: usize,
}

impl<T> Index<Face> for Increments<T> {
    type Output = Strip<T>;
    fn index(&self, _: Face) -> &Strip<T> {
        unreachable!("an `Inc` is not read")
    }
}

impl<T: Scalar> IndexMut<Face> for Increments<T> {
    fn index_mut(&mut self, face: Face) -> &mut Strip<T> {
        self.added.push((face, Strip::new(vec![T::default(); self.layers], self.layers)));
        &mut self.added.last_mut().unwrap().1
    }
}

/// What a reduction was given.
#[derive(Default)]
pub struct Terms<T>(pub Vec<T>);

impl<T> Terms<T> {
    pub fn include(&mut self, term: T) {
        self.0.push(term);
    }
}

impl<T> AddAssign<T> for &mut Terms<T> {
    fn add_assign(&mut self, term: T) {
        self.include(term);
    }
}
