//! Each elementary function for one number and for a pack, compiled once for each set of instructions.

#![allow(clippy::redundant_pattern, reason = "only some have a second argument to name")]
#![allow(improper_ctypes_definitions, reason = "the ABI only says that they cannot unwind")]

use super::elementary::{self, Row, WIDEST_ANGLE, is_usual, row_for};
use super::machine::{Vectors, vectorised, with_fma};
use super::pack::{LANES, lanes};
use super::{Number, Pack};

/// A function of x, or of x and y. In an array they would not travel in registers.
pub trait Function<T> {
    /// Its value.
    extern "C" fn one(x: T, y: T) -> T;
    /// Its value in each lane.
    extern "C" fn eight(x: &Pack<T>, y: &Pack<T>) -> Pack<T>;
}

#[inline(always)]
fn each<T: Number>(x: &Pack<T>, y: &Pack<T>, function: impl Fn(T, T, usize) -> T) -> Pack<T> {
    let (mut values, x, y) = (Pack::ZERO, *x, *y);
    for lane in 0..LANES {
        values.0[lane] = function(x.0[lane], y.0[lane], lane);
    }
    values
}

/// The rows of logarithms for eight numbers, with a pack for each entry. Gathering them is slower.
#[inline(always)]
fn rows_for(numbers: Pack<f64>, vectors: Vectors) -> [Pack<f64>; LANES] {
    vectors.transposed(lanes!(lane => {
        let [a, b, c, d] = *row_for(numbers.0[lane], true);
        Pack([a, b, c, d, 0.0, 0.0, 0.0, 0.0])
    }))
}

/// Declares a type for each function. It is ours, and vectorised, or else the `libm` crate's. Ours
/// may need the `logarithm` of something, or leave to that crate the arguments `beyond` some size.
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
    (@each $name:ident $arguments:tt (ours $($needs:tt)*)) => {
        functions!(@ours $name f32, false, $arguments $($needs)*);
        functions!(@ours $name f64, true, $arguments $($needs)*);
    };
    (@libm $name:ident $real:ty, ($x:ident $(, $y:ident)?) $source:ident) => {
        impl Function<$real> for $name {
            #[inline]
            extern "C" fn one($x: $real, $($y @)? _: $real) -> $real {
                libm::$source($x $(, $y)?)
            }
            #[inline(never)]
            extern "C" fn eight(x: &Pack<$real>, y: &Pack<$real>) -> Pack<$real> {
                each(x, y, |x, y, _| Self::one(x, y))
            }
        }
    };
    (@ours $name:ident $real:ty, $fine:literal, ($x:ident $(, $y:ident)?) $(beyond $limit:ident)? $(logarithm $of:expr)?) => {
        impl Function<$real> for $name {
            #[inline(never)]
            extern "C" fn one($x: $real, $($y @)? _: $real) -> $real {
                with_fma(#[inline(always)] move || {
                    let $x = $x.to_f64();
                    $(if $x.abs() > $limit {
                        return libm::$name($x) as $real;
                    })?
                    elementary::$name::<$fine, true>(
                        $x $(, $y.to_f64())? $(, *if is_usual($of) { row_for($of, true) } else { unusual_row($of) })?
                    ) as $real
                })
            }
            #[inline(never)]
            #[allow(unused_variables)]
            extern "C" fn eight(x: &Pack<$real>, y: &Pack<$real>) -> Pack<$real> {
                #[cold]
                #[inline(never)]
                fn one_by_one(x: &Pack<$real>, y: &Pack<$real>) -> Pack<$real> {
                    each(x, y, |x, y, _| $name::one(x, y))
                }
                let Some(vectors) = Vectors::found() else { return one_by_one(x, y) };
                vectorised(#[inline(always)] move || {
                    let $x = x.cast::<f64>();
                    if $(vectors.any($x.abs().gt($limit)) ||)? $(has_subnormal($of, vectors) ||)? false {
                        return one_by_one(x, y);
                    }
                    $(let rows = rows_for($of, vectors);)?
                    each(x, y, #[inline(always)] |$x, $($y @)? _, lane| {
                        elementary::$name::<$fine, false>(
                            $x.to_f64() $(, $y.to_f64())? $(, { stringify!($of); [rows[0].0[lane], rows[1].0[lane], rows[2].0[lane], 0.0] })?
                        ) as $real
                    })
                })
            }
        }
    };
}

#[cold]
fn unusual_row(x: f64) -> &'static Row {
    row_for(x, false)
}

#[inline(always)]
fn has_subnormal(x: Pack<f64>, vectors: Vectors) -> bool {
    vectors.any(x.abs().lt(f64::MIN_POSITIVE) & x.differs(0.0))
}

functions! {
    exp(x) = (ours);
    exp_m1(x) = (ours);
    ln(x) = (ours logarithm x);
    ln_1p(x) = (ours logarithm 1.0 + x);
    log2(x) = (ours logarithm x);
    log10(x) = (ours logarithm x);
    powf(x, y) = (ours logarithm x);
    cbrt(x) = (ours logarithm x);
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
