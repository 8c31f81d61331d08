//! Eight consecutive layers as one value.
//!
//! Every operation is written out lane by lane, without loops or branches, which is the form
//! that the compiler turns into vector instructions. Only [`Pack::mul_add`] is fused, and
//! it always is, so every instruction set gives the same bits.
//!
//! A loop that takes one layer at a time has that layer's value in every lane. Whatever would
//! let a program tell lanes apart answers for the first [`live`] one, and makes the block diverge if
//! the others differ.

use crate::number::live;
use crate::number::machine::spread;
use crate::number::{Number, Real};
use std::fmt::{self, Debug, Display, Formatter};
use std::ops::{Add, AddAssign, BitAnd, BitOr, Div, DivAssign, Mul, MulAssign, Neg, Not};
use std::ops::{Sub, SubAssign};

/// The number of layers in a [`Pack`].
pub(crate) const LANES: usize = 8;

macro_rules! lanes {
    ($i:ident => $value:expr) => {
        lanes!($i => $value; 0 1 2 3 4 5 6 7)
    };
    ($i:ident => $value:expr; $($lane:literal)*) => {
        [$({
            let $i: usize = $lane;
            $value
        }),*]
    };
}
pub(crate) use lanes;

/// What `x[k]` gives inside `for k in x.layers()`: the layer's value, which the loop may hold
/// beside those of seven other layers.
///
/// Use it as you would one number. In a plain function, which has no `if` on packs, [`select`] chooses.
///
/// ```
/// use pilaster::prelude::*;
///
/// #[inline(always)]
/// fn upwind<T: Real>(wind: Pack<T>, behind: Pack<T>, ahead: Pack<T>) -> Pack<T> {
///     wind * select(wind.gt(T::ZERO), behind, ahead)
/// }
/// let [wind, behind, ahead] = [-2.0, 1.0, 3.0].map(Pack::splat);
/// assert_eq!(upwind(wind, behind, ahead), Pack::splat(-6.0));
/// ```
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Pack<T>(pub(crate) [T; LANES]);

/// The result of comparing [`Pack`]s. Combine with `&`, `|` and `!`.
#[derive(Clone, Copy)]
pub struct Mask([Truth; LANES]);

/// Eight plain `bool`s would be packed into one integer, and then not be vectorised alike.
#[derive(Clone, Copy)]
#[repr(align(4))]
struct Truth(bool);

/// A [`Pack`], or one number that stands for the same value in every layer.
#[diagnostic::on_unimplemented(
    message = "this value is `{Self}`, but the field holds `{T}`",
    note = "convert a number with `T::of(x.to_f64())` and a field's value with `x[k].cast()`"
)]
pub trait Operand<T>: Copy {
    /// The value in every lane.
    fn pack(self) -> Pack<T>;
}

impl<T: Number> Operand<T> for T {
    #[inline(always)]
    fn pack(self) -> Pack<T> {
        spread(self)
    }
}

impl<T: Number> Operand<T> for Pack<T> {
    #[inline(always)]
    fn pack(self) -> Self {
        self
    }
}

/// `yes` where the mask holds and `no` elsewhere, like Fortran's `merge(yes, no, mask)`.
#[inline(always)]
pub fn select<T: Number>(mask: Mask, yes: impl Operand<T>, no: impl Operand<T>) -> Pack<T> {
    let (yes, no) = (yes.pack(), no.pack());
    Pack(lanes!(i => std::hint::select_unpredictable(mask.0[i].0, yes.0[i], no.0[i])))
}

/// What [`Pack::eq`] takes: a number or a pack, or as for [`PartialEq`], a reference to a pack.
pub trait Comparand<T> {
    /// A [`Mask`], or for a reference a `bool`.
    type Output: Not<Output = Self::Output>;
    fn equals(self, pack: Pack<T>) -> Self::Output;
}

macro_rules! comparands {
    ($($other:ty => $output:ty, |$value:ident, $pack:ident| $equals:expr;)*) => {$(
        impl<T: Number> Comparand<T> for $other {
            type Output = $output;
            #[inline(always)]
            fn equals(self, $pack: Pack<T>) -> $output {
                let $value = self;
                $equals
            }
        }
    )*};
}
comparands! {
    T => Mask, |number, pack| pack.equals(number);
    Pack<T> => Mask, |other, pack| pack.equals(other);
    &Pack<T> => bool, |other, pack| pack == *other;
}

macro_rules! comparisons {
    ($($name:ident $op:tt),*) => {$(
        #[doc = concat!("Where `self ", stringify!($op), " other`.")]
        #[inline(always)]
        pub fn $name(self, other: impl Operand<T>) -> Mask {
            let other = other.pack();
            Mask(lanes!(i => Truth(self.0[i] $op other.0[i])))
        }
    )*};
}

impl<T: Number> Pack<T> {
    /// Zero in every layer.
    pub const ZERO: Self = Self([T::ZERO; LANES]);

    /// One value in every layer.
    #[inline(always)]
    pub fn splat(value: T) -> Self {
        Self(lanes!(_i => value))
    }

    /// The layer's value as an ordinary number. The loop then takes one layer at a time.
    #[inline(always)]
    pub fn value(self) -> T {
        #[cold]
        #[inline(never)]
        extern "C" fn of_live_lanes<T: Number>(values: &[T; LANES]) -> T {
            values[live::leader(|a, b| same_bits(values[a], values[b]))]
        }
        if self.is_uniform() { self.0[0] } else { of_live_lanes(&{ self.0 }) }
    }

    #[inline(always)]
    fn is_uniform(self) -> bool {
        Mask(lanes!(i => Truth(same_bits(self.0[i], self.0[0])))).all()
    }

    /// The same test, for where it mostly fails at once, or else is settled when compiling.
    #[inline(always)]
    pub(super) fn is_one_number(self) -> bool {
        same_bits(self.0[0], self.0[1]) && self.is_uniform()
    }

    /// Applies an ordinary function to the layer's value. Outside the text of a loop, or of a helper
    /// with a `Layer`, nothing says which lanes are padding, so the loop then takes one layer at a time.
    #[inline(always)]
    pub fn map<U: Copy>(self, function: impl Fn(T) -> U) -> Pack<U> {
        Pack([function(self.value()); LANES])
    }

    /// `map`, for lanes that all hold real values and a function that keeps nothing between calls.
    #[inline(always)]
    pub(crate) fn map_lanes<U: Copy>(self, function: impl Fn(T) -> U) -> Pack<U> {
        if self.is_uniform() {
            return Pack([function(self.0[0]); LANES]);
        }
        Pack(lanes!(i => function(self.0[i])))
    }

    /// Converts to another number type.
    #[inline(always)]
    pub fn cast<U: Number>(self) -> Pack<U> {
        Pack(lanes!(i => U::of(self.0[i].to_f64())))
    }

    /// `self * factor + term`, rounded once. A kernel's own `a * b + c` becomes this.
    #[inline(always)]
    pub fn mul_add(self, factor: impl Operand<T>, term: impl Operand<T>) -> Self {
        let (factor, term) = (factor.pack(), term.pack());
        Self(lanes!(i => T::fused(self.0[i], factor.0[i], term.0[i])))
    }

    /// The larger value. A NaN in `self` is kept.
    #[inline(always)]
    pub fn max(self, other: impl Operand<T>) -> Self {
        select(self.lt(other), other, self)
    }

    /// The smaller value. A NaN in `self` is kept.
    #[inline(always)]
    pub fn min(self, other: impl Operand<T>) -> Self {
        select(self.gt(other), other, self)
    }

    /// The value, or the nearer limit if it lies outside them. A NaN is kept.
    #[inline(always)]
    pub fn clamp(self, least: impl Operand<T>, most: impl Operand<T>) -> Self {
        self.max(least).min(most)
    }

    comparisons!(lt <, le <=, gt >, ge >=, equals ==, differs !=);

    /// The same as [`equals`](Self::equals).
    #[inline(always)]
    #[allow(clippy::should_implement_trait)]
    pub fn eq<Other: Comparand<T>>(self, other: Other) -> Other::Output {
        other.equals(self)
    }

    /// The same as [`differs`](Self::differs).
    #[inline(always)]
    pub fn ne<Other: Comparand<T>>(self, other: Other) -> Other::Output {
        !other.equals(self)
    }
}

impl<T: Real> Pack<T> {
    /// The value to a whole power, by repeated squaring.
    #[inline(always)]
    pub fn powi(self, power: i32) -> Self {
        let (mut product, mut square, mut left) = (Self::splat(T::ONE), self, power.unsigned_abs());
        while left > 0 {
            if left % 2 == 1 {
                product *= square;
            }
            (square, left) = (square * square, left / 2);
        }
        if power < 0 { product.recip() } else { product }
    }
}

impl Pack<i32> {
    /// The entry of a table that has this index: `(x[k] / step).cast::<i32>().look_up(table)`.
    ///
    /// # Panics
    ///
    /// If the table has no such entry.
    #[inline(always)]
    #[track_caller]
    pub fn look_up<T: Number>(self, table: &[T]) -> Pack<T> {
        #[cold]
        #[track_caller]
        fn refuse(index: i32, count: usize) -> ! {
            panic!("index {index} is outside a table of {count} entries, which are counted from 0")
        }
        match self.entries(
            table.len(),
            #[inline(always)]
            |index| table[index],
        ) {
            Some(entries) => entries,
            None => refuse(self.first() as i32, table.len()),
        }
    }

    /// The entries at these indices, unless the first live lane's is not below `count`. Another such lane
    /// may lie above the lid, so the layers then diverge.
    #[inline(always)]
    pub(crate) fn entries<T: Number>(
        self,
        count: usize,
        entry: impl Fn(usize) -> T,
    ) -> Option<Pack<T>> {
        #[cold]
        #[inline(never)]
        fn leader_fits(indices: [i32; LANES], count: usize) -> bool {
            let fits = |lane: usize| (indices[lane] as usize) < count;
            fits(live::leader(|lane, _| fits(lane)))
        }
        let indices = lanes!(i => self.0[i] as usize);
        let all_fit = Mask::new(
            #[inline(always)]
            |i| indices[i] < count,
        )
        .all();
        if count == 0 || !all_fit && !leader_fits(self.0, count) {
            return None;
        }
        Some(Pack(lanes!(i => entry(indices[i].min(count - 1)))))
    }

    /// The first live lane.
    #[inline(always)]
    pub(crate) fn first(self) -> usize {
        ({ self.0 })[live::first()] as usize
    }
}

#[inline(always)]
pub(crate) fn same_bits<T: Number>(a: T, b: T) -> bool {
    if const { size_of::<T>() == 8 } {
        bytemuck::cast::<T, u64>(a) == bytemuck::cast::<T, u64>(b)
    } else {
        bytemuck::cast::<T, u32>(a) == bytemuck::cast::<T, u32>(b)
    }
}

impl Mask {
    /// Whether it holds in this layer. Where layers differ, the loop takes one at a time.
    #[inline(always)]
    pub fn holds(self) -> bool {
        #[cold]
        #[inline(never)]
        extern "C" fn of_live_lanes(mask: &Mask) -> bool {
            mask.lane(live::leader(|a, b| mask.lane(a) == mask.lane(b)))
        }
        if self.all() || !self.any() { self.0[0].0 } else { of_live_lanes(&{ self }) }
    }

    pub(crate) const NONE: Self = Self([Truth(false); LANES]);

    #[inline(always)]
    pub(crate) fn new(holds: impl Fn(usize) -> bool) -> Self {
        Self(lanes!(i => Truth(holds(i))))
    }

    #[inline(always)]
    pub(crate) fn lane(&self, lane: usize) -> bool {
        self.0[lane].0
    }

    #[inline(always)]
    pub(crate) fn any(self) -> bool {
        let [a, b, c, d, e, f, g, h] = lanes!(i => self.0[i].0);
        a | b | c | d | e | f | g | h
    }

    #[inline(always)]
    pub(crate) fn all(self) -> bool {
        let [a, b, c, d, e, f, g, h] = lanes!(i => self.0[i].0);
        a & b & c & d & e & f & g & h
    }
}

impl<T: PartialEq> PartialEq for Pack<T> {
    #[inline(always)]
    fn eq(&self, other: &Self) -> bool {
        Mask(lanes!(i => Truth(self.0[i] == other.0[i]))).holds()
    }
}

impl<T: Debug> Debug for Pack<T> {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        self.0[live::diverge()].fmt(f)
    }
}

impl<T: Number> Display for Pack<T> {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        Display::fmt(&self.value(), f)
    }
}

impl Debug for Mask {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        Debug::fmt(&self.holds(), f)
    }
}

impl<T: Number> std::iter::Sum for Pack<T> {
    #[inline(always)]
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::ZERO, Add::add)
    }
}

impl<T: Number> std::iter::Sum<T> for Pack<T> {
    #[inline(always)]
    fn sum<I: Iterator<Item = T>>(terms: I) -> Self {
        Self::splat(terms.fold(T::ZERO, Add::add))
    }
}

macro_rules! sums {
    ($($scalar:ty)*) => {$(
        impl std::iter::Sum<Pack<Self>> for $scalar {
            #[inline(always)]
            fn sum<I: Iterator<Item = Pack<Self>>>(terms: I) -> Self {
                terms.sum::<Pack<Self>>().value()
            }
        }
    )*};
}
sums!(f32 f64);

impl Pack<f64> {
    /// The sum of the lanes, in a fixed order.
    #[inline(always)]
    pub(crate) fn total(self) -> f64 {
        let x = self.0;
        ((x[0] + x[4]) + (x[2] + x[6])) + ((x[1] + x[5]) + (x[3] + x[7]))
    }
}

macro_rules! arithmetic {
    ($bound:ident $trait:ident $method:ident $assign:ident $assign_method:ident $op:tt: $($scalar:ty)*) => {
        impl<T: $bound, R: Operand<T>> $trait<R> for Pack<T> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: R) -> Self {
                let other = other.pack();
                Self(lanes!(i => self.0[i] $op other.0[i]))
            }
        }
        impl<T: $bound, R: Operand<T>> $assign<R> for Pack<T> {
            #[inline(always)]
            fn $assign_method(&mut self, other: R) {
                *self = *self $op other;
            }
        }
        $(impl $trait<Pack<$scalar>> for $scalar {
            type Output = Pack<$scalar>;
            #[inline(always)]
            fn $method(self, other: Pack<$scalar>) -> Pack<$scalar> {
                spread(self) $op other
            }
        })*
    };
}
arithmetic!(Number Add add AddAssign add_assign +: f32 f64 i32);
arithmetic!(Number Sub sub SubAssign sub_assign -: f32 f64 i32);
arithmetic!(Number Mul mul MulAssign mul_assign *: f32 f64 i32);
arithmetic!(Real Div div DivAssign div_assign /: f32 f64);

impl<T: Number> Neg for Pack<T> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self(lanes!(i => -self.0[i]))
    }
}

impl BitAnd for Mask {
    type Output = Self;
    #[inline(always)]
    fn bitand(self, other: Self) -> Self {
        Self(lanes!(i => Truth(self.0[i].0 & other.0[i].0)))
    }
}

impl BitOr for Mask {
    type Output = Self;
    #[inline(always)]
    fn bitor(self, other: Self) -> Self {
        Self(lanes!(i => Truth(self.0[i].0 | other.0[i].0)))
    }
}

impl Not for Mask {
    type Output = Self;
    #[inline(always)]
    fn not(self) -> Self {
        Self(lanes!(i => Truth(!self.0[i].0)))
    }
}
