//! Elementary functions whose bits are the same on every processor.
//!
//! `f64::exp` and its kin call the C library, which picks its code by the processor: with and
//! without fused multiply-adds, the last bit can differ. The functions here do not depend on it,
//! and nor do those of [`Pack`](crate::Pack) and [`Real`](crate::Real), which give the same bits.
//! For an `f32`, write `Real::exp(x)`. Arithmetic, `sqrt`, `floor` and `powi` need no such care.
//!
//! ```
//! use pilaster::{Real, math};
//!
//! assert_eq!(math::exp(0.3), Real::exp(0.3));
//! ```

use std::sync::atomic::{AtomicBool, Ordering};

macro_rules! functions {
    ($($(#[$doc:meta])* $name:ident($($argument:ident),*) = $source:ident;)*) => {$(
        $(#[$doc])*
        #[inline]
        pub fn $name($($argument: f64),*) -> f64 {
            libm::$source($($argument),*)
        }
    )*};
}

functions! {
    /// eˣ
    exp(x) = exp;
    /// 2ˣ
    exp2(x) = exp2;
    /// eˣ − 1, accurate near zero.
    exp_m1(x) = expm1;
    /// The natural logarithm.
    ln(x) = log;
    /// ln(1 + x), accurate near zero.
    ln_1p(x) = log1p;
    /// The logarithm to base 2.
    log2(x) = log2;
    /// The logarithm to base 10.
    log10(x) = log10;
    /// xʸ
    powf(x, y) = pow;
    /// The cube root.
    cbrt(x) = cbrt;
    /// √(x² + y²), without overflow.
    hypot(x, y) = hypot;
    /// The sine, of radians.
    sin(x) = sin;
    /// The cosine, of radians.
    cos(x) = cos;
    /// The tangent, of radians.
    tan(x) = tan;
    /// The arcsine, in radians.
    asin(x) = asin;
    /// The arccosine, in radians.
    acos(x) = acos;
    /// The arctangent, in radians.
    atan(x) = atan;
    /// The angle of the point (x, y), from −π to π.
    atan2(y, x) = atan2;
    /// The hyperbolic sine.
    sinh(x) = sinh;
    /// The hyperbolic cosine.
    cosh(x) = cosh;
    /// The hyperbolic tangent.
    tanh(x) = tanh;
    /// The inverse hyperbolic sine.
    asinh(x) = asinh;
    /// The inverse hyperbolic cosine.
    acosh(x) = acosh;
    /// The inverse hyperbolic tangent.
    atanh(x) = atanh;
    /// The error function.
    erf(x) = erf;
    /// The gamma function.
    gamma(x) = tgamma;
}

pub(crate) static PORTABLE: AtomicBool = AtomicBool::new(false);

/// Declares that no result of this program depends on the C library's elementary functions, so
/// that it may run on ranks where those differ. Without this, such a job is refused.
///
/// Call it on every rank, before [`launch`](crate::launch()) or `Context::with_communicator`.
pub fn declare_portable() {
    PORTABLE.store(true, Ordering::Relaxed);
}
