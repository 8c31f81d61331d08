//! Comparing norms whose squares are too small for their number type.

use crate::builtins::max_abs;
use crate::{Launch, Read, Real, Sum, Vector, invoke, kernel};

/// Σ (x / unit)², in `f64`
#[kernel(unknowns)]
fn squares_in_units<S, T: Real>(x: Read<S, T>, unit: f64, total: Sum) {
    let ratio = x.cast::<f64>() / unit;
    total += ratio * ratio;
}

/// ‖r‖ / ‖b‖, however small or large `b` is, and 0 if both are zero.
pub fn relative_norm<V: Vector<Number: Real>>(r: &V, b: &V) -> f64 {
    let largest = max_abs(b).run();
    let unit = if largest == 0.0 { f64::MIN_POSITIVE } else { largest };
    invoke! {
        let left = squares_in_units(r, unit);
        let whole = squares_in_units(b, unit);
    }
    if left == 0.0 { 0.0 } else { (left / whole).sqrt() }
}

/// Whether squares lost to underflow in `T` could make a residual seem within the tolerance,
/// for a right-hand side of this norm.
pub fn may_underflow<T: Real>(norm: f64, tolerance: f64) -> bool {
    let least = if size_of::<T>() == 4 { f32::MIN_POSITIVE.into() } else { f64::MIN_POSITIVE };
    norm * tolerance.max(T::EPSILON.to_f64()) < least.sqrt()
}
