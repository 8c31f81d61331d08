//! Pointwise smoothing of traces, and transfers between traces and pressure.
//!
//! The prolongation P gives a face the mean of its cells, and a wall, the ground or the lid the
//! value of its one cell.

use pilaster::prelude::*;

/// y = x + ω D⁻¹ b
#[kernel(unknowns)]
pub fn point_jacobi<S, T: Real>(
    y: Write<S, T>,
    x: Read<S, T>,
    b: Read<S, T>,
    inverse: Read<S, T>,
    weight: T,
) {
    y = x + weight * inverse * b;
}

/// λ += P Π on side faces
#[kernel(edges)]
pub fn prolong_to_sides(trace: Inc<TraceH>, pressure: Both<W3>) {
    add_mean(trace, pressure);
}

/// The same in either precision.
#[kernel(edges)]
pub fn prolong_sides<T: Real>(trace: Inc<TraceH, T>, pressure: Both<W3, T>) {
    add_mean(trace, pressure);
}

#[helper]
fn add_mean<T: Real>(trace: Inc<TraceH, T>, pressure: Both<W3, T>) {
    for k in trace.layers() {
        trace[k] += 0.5 * (pressure[Bank::Behind][k] + pressure[Bank::Ahead][k]);
    }
}

/// λ += P Π on bottom and top faces. `share` is ½, and 1 at the ground and the lid.
#[kernel]
pub fn prolong_to_levels<T: Real>(
    trace: Inc<TraceV, T>,
    pressure: Read<W3, T>,
    share: PerLayer<T>,
) {
    for k in trace.levels() {
        trace[k] += share[k] * (pressure[k - 1] + pressure[k]);
    }
}

/// b = Pᵀ r
#[kernel]
pub fn restrict_traces<T: Real>(
    b: Write<W3, T>,
    side: Read<TraceH, T>,
    vertical: Read<TraceV, T>,
    share: PerLayer<T>,
    column: Column,
) {
    let side_share = Face::SIDES.map(|face| if column.is_wall(face) { 1.0 } else { 0.5 });
    for k in b.layers() {
        let [w, e, s, n] = Face::SIDES.map(|face| side_share[face] * side[face][k]);
        b[k] = (w + e) + (s + n) + (share[k] * vertical[k] + share[k + 1] * vertical[k + 1]);
    }
}
