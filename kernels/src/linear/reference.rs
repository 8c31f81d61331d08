//! What every solver derives from the reference state.

use super::Implicit;
use crate::constants::{GRAVITY, HEAT_CAPACITY};
use crate::geometry::{Geometry, at_level, steepness, thickness, vertical_mass_factor};
use crate::state::Thermal;
use crate::terms::in_cell;
use pilaster::prelude::*;

#[allow(deprecated)]
pub use crate::deprecated::reference::*;

/// θ̄ = the mean of a cell's two values
#[kernel]
pub fn cell_mean(mean: Write<W3>, theta: Read<Wtheta>) {
    for k in mean.layers() {
        mean[k] = in_cell(theta, k);
    }
}

/// N² = −c_p δΠ δθ / Δ², with Π carried to the levels. With one layer, N² = g δθ / (θ̄ Δ).
#[kernel(specialise)]
pub fn stratification(
    squared: Write<W3>,
    air: Read<Thermal>,
    geometry: Read<Geometry>,
    exner: Scratch<Wtheta>,
) {
    let theta = air.theta;
    for k in exner.levels() {
        exner[k] = at_level(geometry, air.exner, k);
    }
    for k in squared.layers() {
        let (drop, depth) = (exner[k] - exner[k + 1], thickness(geometry, k));
        squared[k] = HEAT_CAPACITY * drop * (theta[k + 1] - theta[k]) / (depth * depth);
    }
    if squared.layer_count() == 1 {
        let depth = geometry.thickness[0] * geometry.relief.map_or(1.0, |relief| relief.squeeze);
        squared[0] = 2.0 * GRAVITY * (theta[1] - theta[0]) / ((theta[0] + theta[1]) * depth);
    }
}

/// The largest slope of a layer times √(1 + t² N²). Above 1, the preconditioners miss it.
#[kernel]
pub fn effective_slope(
    squared: Read<W3>,
    geometry: Read<Geometry>,
    column: Column,
    t: Implicit,
    largest: Max,
) {
    let (slope, top) = (steepness(column), column.grid().top());
    for k in squared.layers() {
        let stiffening = 1.0 + t.momentum * t.theta * squared[k].max(0.0);
        largest.include(slope * (1.0 - geometry.lifts[k][0] / top) * stiffening.sqrt());
    }
}

/// Turns N² into the factor of a cell's vertical mass matrix: (1 + t² N² + t μ) ∫ 1/j.
#[kernel(specialise)]
pub fn stiffen(stiffness: ReadWrite<W3>, geometry: Read<Geometry>, damping: PerLayer, t: Implicit) {
    for k in stiffness.layers() {
        stiffness[k] = vertical_mass_factor(geometry, k)
            * (1.0 + t.momentum * (t.theta * stiffness[k] + damping[k]));
    }
}

/// The reciprocal of the lumped mass of bottom and top faces, and zero at the ground and the lid.
#[kernel]
pub fn vertical_mobility(mobility: Write<Wtheta>, stiffness: Read<W3>, mass: PerLayer<[f64; 3]>) {
    for k in mobility.levels() {
        let ([bottom, cross_above, _], [_, cross_below, top]) = (mass[k], mass[k - 1]);
        let lumped = stiffness[k] * (bottom + cross_above) + stiffness[k - 1] * (cross_below + top);
        mobility[k] = select(k.is_interior(), 1.0 / lumped, 0.0);
    }
}
