//! Eight consecutive layers as one value.
//!
//! Every operation is written out lane by lane, without loops or branches, which is the form
//! that the compiler turns into vector instructions. Nothing contracts to a fused multiply-add,
//! so every instruction set gives the same bits.

use crate::dsl::machine::spread;
use crate::number::{Number, Real};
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

/// What `x[k]` gives inside `for k in x.layers()`: the values of several layers at once.
///
/// Use it as you would one number. In place of `if`, use [`select`].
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
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(transparent)]
pub struct Pack<T>(pub(crate) [T; LANES]);

/// The result of comparing [`Pack`]s. Combine with `&`, `|` and `!`.
#[derive(Clone, Copy, Debug)]
pub struct Mask([Truth; LANES]);

/// Eight plain `bool`s would be packed into one integer, and then not be vectorised alike.
#[derive(Clone, Copy, Debug)]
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

    /// Applies an ordinary function to each layer's value.
    #[inline(always)]
    pub fn map<U>(self, function: impl Fn(T) -> U) -> Pack<U> {
        Pack(lanes!(i => function(self.0[i])))
    }

    /// Converts to another number type.
    #[inline(always)]
    pub fn cast<U: Number>(self) -> Pack<U> {
        Pack(lanes!(i => U::of(self.0[i].to_f64())))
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

    comparisons!(lt <, le <=, gt >, ge >=, equals ==, differs !=);
}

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
