//! Each elementary function for one number and for a pack, compiled once for each set of instructions.

#![allow(
    clippy::redundant_pattern,
    reason = "the second argument has a name only where it is used"
)]

use super::elementary::{self, WIDEST_ANGLE};
use super::machine::{vectorised, with_fma};
use super::pack::LANES;
use super::{Number, Pack};

/// A function of x, or of x and y. In an array they would not travel in registers.
pub trait Function<T> {
    /// Its value.
    fn one(x: T, y: T) -> T;
    /// Its value in each lane.
    fn eight(x: &Pack<T>, y: &Pack<T>) -> Pack<T>;
}

#[inline(always)]
fn each<T: Number>(x: &Pack<T>, y: &Pack<T>, function: impl Fn(T, T) -> T) -> Pack<T> {
    let (mut values, x, y) = (Pack::ZERO, *x, *y);
    for lane in 0..LANES {
        values.0[lane] = function(x.0[lane], y.0[lane]);
    }
    values
}

/// Declares a type for each function. It is ours, and vectorised, or else the `libm` crate's. Ours
/// may leave to that crate the arguments that are `beyond` some size.
macro_rules! functions {
    ($($name:ident $arguments:tt = $how:tt;)*) => {$(
        #[allow(non_camel_case_types)]
        pub struct $name;
        functions!(@each $name $arguments $how);
    )*};
    (@each $name:ident $arguments:tt (libm $single:ident $double:ident)) => {
        functions!(@libm $name f32, $arguments $single);
        functions!(@libm $name f64, $arguments $double);
    };
    (@each $name:ident $arguments:tt (ours $(beyond $limit:ident)?)) => {
        functions!(@ours $name f32, false, $arguments $($limit)?);
        functions!(@ours $name f64, true, $arguments $($limit)?);
    };
    (@libm $name:ident $real:ty, ($x:ident $(, $y:ident)?) $source:ident) => {
        impl Function<$real> for $name {
            #[inline]
            fn one($x: $real, $($y @)? _: $real) -> $real {
                libm::$source($x $(, $y)?)
            }
            #[inline(never)]
            fn eight(x: &Pack<$real>, y: &Pack<$real>) -> Pack<$real> {
                each(x, y, Self::one)
            }
        }
    };
    (@ours $name:ident $real:ty, $fine:literal, ($x:ident $(, $y:ident)?) $($limit:ident)?) => {
        impl Function<$real> for $name {
            #[inline(never)]
            fn one($x: $real, $($y @)? _: $real) -> $real {
                $(if $x.to_f64().abs() > $limit {
                    return libm::$name($x.to_f64()) as $real;
                })?
                with_fma(#[inline(always)] move || {
                    elementary::$name::<$fine, true>($x.to_f64() $(, $y.to_f64())?) as $real
                })
            }
            #[inline(never)]
            fn eight(x: &Pack<$real>, y: &Pack<$real>) -> Pack<$real> {
                vectorised(#[inline(always)] move || {
                    $(if x.abs().gt($limit as $real).any() {
                        return each(x, y, Self::one);
                    })?
                    each(x, y, #[inline(always)] |$x, $($y @)? _| {
                        elementary::$name::<$fine, false>($x.to_f64() $(, $y.to_f64())?) as $real
                    })
                })
            }
        }
    };
}
functions! {
    exp(x) = (ours);
    exp_m1(x) = (ours);
    ln(x) = (ours);
    ln_1p(x) = (ours);
    log2(x) = (ours);
    log10(x) = (ours);
    powf(x, y) = (ours);
    cbrt(x) = (ours);
    sin(x) = (ours beyond WIDEST_ANGLE);
    cos(x) = (ours beyond WIDEST_ANGLE);
    atan(x) = (ours);
    tanh(x) = (ours);
    hypot(x, y) = (libm hypotf hypot);
    tan(x) = (libm tanf tan);
    asin(x) = (libm asinf asin);
    acos(x) = (libm acosf acos);
    atan2(y, x) = (libm atan2f atan2);
    sinh(x) = (libm sinhf sinh);
    cosh(x) = (libm coshf cosh);
    erf(x) = (libm erff erf);
    gamma(x) = (libm tgammaf tgamma);
}
