//! Telling a right-hand side that is too small to measure from one that is zero.

use pilaster::prelude::*;
use pilaster::solver::may_underflow;

/// Whether `b`, whose weighted norm came out as `size`, is not zero, yet so small that the squares
/// of a residual at this tolerance underflow.
pub(super) fn too_small<V: Vector<Number = f64>>(b: &V, size: f64, tolerance: f64) -> bool {
    // The norm of an ordinary b is zero too, if all of it lies on walls.
    let tiny = |largest| 0.0 < largest && largest < 1e-100;
    may_underflow::<f64>(size, tolerance) && tiny(max_abs(b).run())
}
