//! Elementary functions whose bits are the same on every processor.
//!
//! `f64::exp` and its kin call the C library, which picks its code by the processor: with and
//! without fused multiply-adds, the last bit can differ. The functions here do not depend on it,
//! and nor do those of [`Pack`](crate::Pack) and [`Real`](crate::Real), which give the same bits.
//! For an `f32`, write `Real::exp(x)`. Arithmetic, `sqrt`, `floor` and `powi` need no such care.
//!
//! `exp`, `exp_m1`, `ln`, `ln_1p`, `log2`, `log10`, `powf`, `cbrt`, `sin`, `cos`, `atan` and `tanh` are
//! within one unit in the last place, and a pack takes them in vector instructions. The others come from
//! the `libm` crate, one number at a time.
//!
//! ```
//! use pilaster::{Real, math};
//!
//! assert_eq!(math::exp(0.3), Real::exp(0.3));
//! ```

use crate::Real;
use std::sync::atomic::{AtomicBool, Ordering};

macro_rules! functions {
    ($($(#[$doc:meta])* $name:ident($($argument:ident),*) = $source:path;)*) => {$(
        $(#[$doc])*
        #[inline]
        pub fn $name($($argument: f64),*) -> f64 {
            $source($($argument),*)
        }
    )*};
}

functions! {
    /// eˣ
    exp(x) = Real::exp;
    /// 2ˣ
    exp2(x) = libm::exp2;
    /// eˣ − 1, accurate near zero.
    exp_m1(x) = Real::exp_m1;
    /// The natural logarithm.
    ln(x) = Real::ln;
    /// ln(1 + x), accurate near zero.
    ln_1p(x) = Real::ln_1p;
    /// The logarithm to base 2.
    log2(x) = Real::log2;
    /// The logarithm to base 10.
    log10(x) = Real::log10;
    /// xʸ
    powf(x, y) = Real::powf;
    /// The cube root.
    cbrt(x) = Real::cbrt;
    /// √(x² + y²), without overflow.
    hypot(x, y) = Real::hypot;
    /// The sine, of radians.
    sin(x) = Real::sin;
    /// The cosine, of radians.
    cos(x) = Real::cos;
    /// The tangent, of radians.
    tan(x) = Real::tan;
    /// The arcsine, in radians.
    asin(x) = Real::asin;
    /// The arccosine, in radians.
    acos(x) = Real::acos;
    /// The arctangent, in radians.
    atan(x) = Real::atan;
    /// The angle of the point (x, y), from −π to π.
    atan2(y, x) = Real::atan2;
    /// The hyperbolic sine.
    sinh(x) = Real::sinh;
    /// The hyperbolic cosine.
    cosh(x) = Real::cosh;
    /// The hyperbolic tangent.
    tanh(x) = Real::tanh;
    /// The inverse hyperbolic sine.
    asinh(x) = libm::asinh;
    /// The inverse hyperbolic cosine.
    acosh(x) = libm::acosh;
    /// The inverse hyperbolic tangent.
    atanh(x) = libm::atanh;
    /// The error function.
    erf(x) = Real::erf;
    /// The gamma function.
    gamma(x) = Real::gamma;
}

pub(crate) static PORTABLE: AtomicBool = AtomicBool::new(false);

/// Declares that no result of this program depends on the C library's elementary functions, so
/// that it may run on ranks where those differ. Without this, such a job is refused.
///
/// Call it on every rank, before [`launch`](crate::launch()) or `Context::with_communicator`.
pub fn declare_portable() {
    PORTABLE.store(true, Ordering::Relaxed);
}
