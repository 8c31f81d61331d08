//! A cell over a ground, with its side fluxes eliminated.
//!
//! Its side rows are K F/Δ + t d X + ĝ Q = push, where ĝ = g/σ and (X, Q) is its shear. So the column's K⁻¹ still
//! serves, once a 2×2 system has given X and Q.

use super::SideInverse;
use crate::geometry::{ColumnFactors, ColumnRelief};
use pilaster::prelude::*;

/// Of a column: K⁻ᵀ ĝ; K⁻¹ ĝ; and a K⁻¹ b for (a, b) = (t d, t d), (t d, ĝ), (ĝ, t d) and (ĝ, ĝ).
pub type SlopeInverse<T> = [[T; 4]; 3];

#[kernel]
pub(super) fn invert_slopes<T: Number>(
    rounded: Write<PerColumn, SlopeInverse<T>>,
    exact: Write<PerColumn, SlopeInverse<f64>>,
    sides: Read<PerColumn, SideInverse<f64>>,
    factors: Read<PerColumn, ColumnFactors>,
    relief: Read<PerColumn, ColumnRelief>,
    t: f64,
) {
    let (g, dot) =
        (relief.rises, |a: [f64; 4], b: [f64; 4]| (0..4).map(|i| a[i] * b[i]).sum::<f64>());
    let left =
        std::array::from_fn(|j| dot(g, [sides[0][j], sides[1][j], sides[2][j], sides[3][j]]));
    let right = std::array::from_fn(|i| dot(sides[i], g));
    let all = [
        left,
        right,
        [t * dot(factors.tilt, sides[4]), dot(sides[5], g), dot(g, sides[4]), dot(g, right)],
    ];
    *rounded = all.map(|row| row.map(T::of));
    *exact = all;
}

/// X, Q, and the forces on the cell's bottom and top. `drive` holds t d·F and ĝ·F for F = Δ K⁻¹ push, and `w` the
/// fluxes through its bottom and top. `layer` has Δ and the tilts, and `factors` β and the mass matrix.
#[helper]
pub(super) fn respond<T: Real>(
    [dd, dg, gd, gg]: [T; 4],
    layer: [T; 3],
    factors: [T; 5],
    stiffness: T,
    drive: [T; 2],
    w: [T; 2],
) -> [T; 4] {
    let ([thickness, tilt_below, tilt_above], [bottom, top, lower, cross, upper]) =
        (layer, factors);
    // The forces of a unit of Y, and what those and the tilts give along β.
    let (below, above) =
        (stiffness * (lower * bottom + cross * top), stiffness * (cross * bottom + upper * top));
    let (heavy, tilt) = (bottom * below + top * above, bottom * tilt_below + top * tilt_above);
    let free_x = tilt_below * w[0] + tilt_above * w[1] + tilt * drive[1];
    let free_q = below * w[0] + above * w[1] + heavy * drive[1] - tilt * drive[0];
    let (turning, weight) = (thickness * tilt, thickness * heavy);
    let (xx, xq, qx, qq) = (
        turning * gd + 1.0,
        turning * gg,
        weight * gd - turning * dd,
        weight * gg - turning * dg + 1.0,
    );
    let scale = 1.0 / (xx * qq - xq * qx);
    let (x, q) = (scale * (qq * free_x - xq * free_q), scale * (xx * free_q - qx * free_x));
    let (turned, rise) =
        (drive[0] - thickness * (dd * x + dg * q), drive[1] - thickness * (gd * x + gg * q));
    [
        x,
        q,
        stiffness * (lower * w[0] + cross * w[1]) + below * rise - tilt_below * turned,
        stiffness * (cross * w[0] + upper * w[1]) + above * rise - tilt_above * turned,
    ]
}
