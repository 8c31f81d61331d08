//! A cell over a ground, with its side fluxes F eliminated.
//!
//! Let w be the fluxes through its bottom and top, τ and β the layer's tilts and shares there, s M its vertical
//! mass matrix, and ĝ = g/σ the column's rises. The sides reach the vertical through two numbers, the *turning*
//! t d·F and the *rise* ĝ·F. The vertical reaches the sides through two more, the *lift* X and the *force* Q:
//!
//! ```text
//! true upward fluxes   W = w + β rise              X = τ·W
//! forces on them       P = s M W − τ turning       Q = β·P
//! side rows            F = Δ K⁻¹ (push − t d X − ĝ Q)
//! ```
//!
//! The last makes the turning and the rise linear in X and Q. With that the first two are a 2×2 system for X and Q,
//! so the column's K⁻¹ still serves.

use super::SideInverse;
use crate::geometry::records::{Ends, ShearFactors};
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
    let dot = |a: [f64; 4], b: [f64; 4]| (0..4).map(|i| a[i] * b[i]).sum::<f64>();
    let ([rows @ .., per_lift, turning], rises) = (sides, relief.rises);
    let rise = std::array::from_fn(|j| dot(rises, rows.map(|row| row[j])));
    let per_force = rows.map(|row| dot(row, rises));
    let products = [
        t * dot(factors.tilt, per_lift),
        dot(turning, rises),
        dot(rises, per_lift),
        dot(rises, per_force),
    ];
    let all = [rise, per_force, products];
    *rounded = all.map(|row| row.map(T::of));
    *exact = all;
}

/// A layer's Δ, and its τ.
#[derive(Clone, Copy, Record)]
pub(super) struct Tilts<V> {
    pub thickness: V,
    pub bottom: V,
    pub top: V,
}

/// The turning and the rise of the fluxes Δ K⁻¹ push.
#[derive(Clone, Copy, Record)]
pub(super) struct Drive<V> {
    pub turning: V,
    pub rise: V,
}

/// X, Q and P.
#[derive(Clone, Copy, Record)]
pub(super) struct Response<V> {
    pub lift: V,
    pub force: V,
    pub on_bottom: V,
    pub on_top: V,
}

/// Solves the cell. `products` are the last row of its [`SlopeInverse`], and `stiffness` is s.
#[helper]
pub(super) fn respond<T: Real>(
    products: [T; 4],
    tilts: Packs<Tilts<T>>,
    factors: Packs<ShearFactors<T>>,
    stiffness: T,
    drive: Packs<Drive<T>>,
    w: Packs<Ends<T>>,
) -> Packs<Response<T>> {
    let [turning_per_lift, turning_per_force, rise_per_lift, rise_per_force] = products;
    let ShearFactors { bottom_share, top_share, lower, cross, upper } = factors;
    // s M β, β·s M β and β·τ
    let per_rise = Ends {
        bottom: stiffness * (lower * bottom_share + cross * top_share),
        top: stiffness * (cross * bottom_share + upper * top_share),
    };
    let inertia = bottom_share * per_rise.bottom + top_share * per_rise.top;
    let tilt = bottom_share * tilts.bottom + top_share * tilts.top;

    // The system's right-hand side is X and Q as they would be if the sides did not feel them.
    let free_lift = tilts.bottom * w.bottom + tilts.top * w.top + tilt * drive.rise;
    let free_force = per_rise.bottom * w.bottom + per_rise.top * w.top + inertia * drive.rise
        - tilt * drive.turning;
    let (deep_tilt, deep_inertia) = (tilts.thickness * tilt, tilts.thickness * inertia);
    let (xx, xq) = (deep_tilt * rise_per_lift + 1.0, deep_tilt * rise_per_force);
    let qx = deep_inertia * rise_per_lift - deep_tilt * turning_per_lift;
    let qq = deep_inertia * rise_per_force - deep_tilt * turning_per_force + 1.0;
    let per_determinant = 1.0 / (xx * qq - xq * qx);
    let lift = per_determinant * (qq * free_lift - xq * free_force);
    let force = per_determinant * (xx * free_force - qx * free_lift);

    let turning =
        drive.turning - tilts.thickness * (turning_per_lift * lift + turning_per_force * force);
    let rise = drive.rise - tilts.thickness * (rise_per_lift * lift + rise_per_force * force);
    Response {
        lift,
        force,
        on_bottom: stiffness * (lower * w.bottom + cross * w.top) + per_rise.bottom * rise
            - tilts.bottom * turning,
        on_top: stiffness * (cross * w.bottom + upper * w.top) + per_rise.top * rise
            - tilts.top * turning,
    }
}
