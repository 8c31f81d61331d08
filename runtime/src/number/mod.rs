//! The scalar types that layered fields hold, their packs, exact sums and vectors, and the
//! processor's instructions for them.

mod elementary;
mod exact_sum;
mod functions;
pub(crate) mod live;
pub(crate) mod machine;
pub mod math;
pub(crate) mod pack;
pub(crate) mod product;
mod scan;
pub(crate) mod simd;
pub(crate) mod total;
pub(crate) mod transpose;
pub(crate) mod vec3;

use bytemuck::must_cast;
use functions::Function;
use pack::{Operand, Pack, lanes};
use std::fmt::{Debug, Display};
use std::ops::{Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Sub, SubAssign};

mod sealed {
    /// Operations on the bits of a number.
    pub trait Bits: Sized + 'static {
        /// 1 and −1.
        const SIGNS: &'static [Self; 2];
        const IS_FLOAT: bool;
        /// The bits of `inside` where the mask has ones, and those of `outside` elsewhere.
        fn blend(mask: Self, inside: Self, outside: Self) -> Self;
        /// A mask of all ones from −1, or of zeros from 0.
        fn widened(flag: i8) -> Self;
        /// a b + c, rounded once.
        fn fused(a: Self, b: Self, c: Self) -> Self;
    }

    /// Recurrences along a strip.
    pub trait Scan: Sized {
        /// The slices are padded beyond their `count` values.
        fn substitute(x: &mut [Self], up: &[Self], down: &[Self], count: usize);
    }
}
pub(crate) use sealed::{Bits, Scan};

/// `f32`, `f64` or `i32`.
pub trait Number:
    Bits
    + bytemuck::Pod
    + Send
    + Sync
    + Default
    + Debug
    + Display
    + PartialOrd
    + Neg<Output = Self>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Add<Pack<Self>, Output = Pack<Self>>
    + Sub<Pack<Self>, Output = Pack<Self>>
    + Mul<Pack<Self>, Output = Pack<Self>>
    + AddAssign
    + SubAssign
    + MulAssign
{
    /// Zero.
    const ZERO: Self;
    /// One.
    const ONE: Self;
    /// Converts as Rust's `as` does: to the nearest float, or towards zero for an integer.
    fn of(value: f64) -> Self;
    /// Converts exactly.
    fn to_f64(self) -> f64;
}

macro_rules! number {
    ($type:ty, $bits:ty, $fused:expr) => {
        impl Bits for $type {
            const SIGNS: &'static [Self; 2] = &[1 as Self, -1 as Self];
            const IS_FLOAT: bool = 0.5 as Self != 0 as Self;
            #[inline(always)]
            fn fused(a: Self, b: Self, c: Self) -> Self {
                $fused(a, b, c)
            }
            #[inline(always)]
            fn widened(flag: i8) -> Self {
                must_cast(flag as $bits)
            }
            #[inline(always)]
            fn blend(mask: Self, inside: Self, outside: Self) -> Self {
                let mask: $bits = must_cast(mask);
                must_cast(
                    must_cast::<_, $bits>(inside) & mask | must_cast::<_, $bits>(outside) & !mask,
                )
            }
        }

        impl Number for $type {
            const ZERO: Self = 0 as Self;
            const ONE: Self = 1 as Self;
            #[inline(always)]
            fn of(value: f64) -> Self {
                value as Self
            }
            #[inline(always)]
            fn to_f64(self) -> f64 {
                self.into()
            }
        }
    };
}
number!(f32, u32, f32::mul_add);
number!(f64, u64, f64::mul_add);
number!(i32, u32, multiply_and_add);

#[inline(always)]
fn multiply_and_add(a: i32, b: i32, c: i32) -> i32 {
    a * b + c
}

/// Gives `Real` and `Pack` their functions. The `exact` ones are Rust's own, and the `elementary`
/// ones are in `functions`.
macro_rules! real {
    (
        exact { $($(#[$exact_doc:meta])* $exact:ident($($operand:ident)?);)* }
        elementary { $($(#[$doc:meta])* $function:ident($($argument:ident)?);)* }
    ) => {
        /// `f32` or `f64`. A kernel that is generic over `T: Real` serves both.
        ///
        /// Its functions have the same bits on every processor: see [`math`](crate::math).
        pub trait Real:
            Number + Scan + Div<Output = Self> + Div<Pack<Self>, Output = Pack<Self>> + DivAssign
        {
            /// The gap between 1 and the next number.
            const EPSILON: Self;
            #[doc(hidden)]
            const IN_LANES: InLanes<Self>;
            /// The larger number. A NaN in `self` is kept, as in [`Pack::max`].
            #[inline(always)]
            fn max(self, other: Self) -> Self {
                if self < other { other } else { self }
            }
            /// The smaller number. A NaN in `self` is kept.
            #[inline(always)]
            fn min(self, other: Self) -> Self {
                if self > other { other } else { self }
            }
            $($(#[$exact_doc])* fn $exact(self $(, $operand: Self)?) -> Self;)*
            $($(#[$doc])* fn $function(self $(, $argument: Self)?) -> Self;)*
        }

        /// The elementary functions of packs.
        pub struct InLanes<T> {
            $($function: extern "C" fn(&Pack<T>, &Pack<T>) -> Pack<T>,)*
        }

        real!(@impl f32 [$($exact($($operand)?))*] [$($function($($argument)?))*]);
        real!(@impl f64 [$($exact($($operand)?))*] [$($function($($argument)?))*]);

        impl<T: Real> Pack<T> {
            $(
                $(#[$exact_doc])*
                #[inline(always)]
                pub fn $exact(self $(, $operand: impl Operand<T>)?) -> Self {
                    $(let $operand = $operand.pack();)?
                    Pack(lanes!(i => self.0[i].$exact($($operand.0[i])?)))
                }
            )*
            $(
                $(#[$doc])*
                #[inline(always)]
                pub fn $function(self $(, $argument: impl Operand<T>)?) -> Self {
                    $(let $argument = $argument.pack();)?
                    if self.is_one_number() $(&& $argument.is_one_number())? {
                        return Self::splat(self.0[0].$function($($argument.0[0])?));
                    }
                    // Only the copies are in memory.
                    let copies = [self $(, $argument)?];
                    (T::IN_LANES.$function)(&copies[0], &copies[copies.len() - 1])
                }
            )*
        }
    };
    (@impl $type:ident [$($exact:ident($($operand:ident)?))*] [$($function:ident($($argument:ident)?))*]) => {
        impl Real for $type {
            const EPSILON: Self = $type::EPSILON;
            const IN_LANES: InLanes<Self> = InLanes { $($function: functions::$function::eight),* };
            $(
                #[inline(always)]
                fn $exact(self $(, $operand: Self)?) -> Self {
                    $type::$exact(self $(, $operand)?)
                }
            )*
            $(
                #[inline(always)]
                fn $function(self $(, $argument: Self)?) -> Self {
                    functions::$function::one(self, [$($argument,)? self][0])
                }
            )*
        }
    };
}
real! {
    exact {
        /// The absolute value.
        abs();
        /// The square root.
        sqrt();
        /// The largest whole number not above this one.
        floor();
        /// This number's magnitude with the sign of another, like Fortran's `sign`.
        copysign(sign);
        /// 1 with this number's sign, even that of a zero. A NaN is kept.
        signum();
        /// The least whole number not below this one.
        ceil();
        /// The nearest whole number, with halves away from zero, like Fortran's `anint`.
        round();
        /// The whole part, like Fortran's `aint`.
        trunc();
        /// One over this number.
        recip();
    }
    elementary {
        /// The exponential.
        exp();
        /// The natural logarithm.
        ln();
        /// The sine, of radians.
        sin();
        /// The cosine, of radians.
        cos();
        /// The hyperbolic tangent.
        tanh();
        /// This number to a real power.
        powf(exponent);
        /// eˣ − 1, accurate near zero.
        exp_m1();
        /// ln(1 + x), accurate near zero.
        ln_1p();
        /// The logarithm to base 2.
        log2();
        /// The logarithm to base 10.
        log10();
        /// The cube root.
        cbrt();
        /// √(x² + y²), without overflow.
        hypot(y);
        /// The tangent, of radians.
        tan();
        /// The arcsine, in radians.
        asin();
        /// The arccosine, in radians.
        acos();
        /// The arctangent, in radians.
        atan();
        /// The angle of the point whose y is this number, from −π to π.
        atan2(x);
        /// The hyperbolic sine.
        sinh();
        /// The hyperbolic cosine.
        cosh();
        /// The error function.
        erf();
        /// The gamma function.
        gamma();
    }
}

/// `std::array::from_fn`, but sure to be inlined.
#[inline(always)]
pub(crate) fn array<V: Copy, const N: usize>(blank: V, entry: impl Fn(usize) -> V) -> [V; N] {
    let mut array = [blank; N];
    let mut i = 0;
    while i < N {
        array[i] = entry(i);
        i += 1;
    }
    array
}
