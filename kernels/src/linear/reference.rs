//! What every solver derives from the reference state.

use super::Implicit;
use crate::constants::{GRAVITY, HEAT_CAPACITY};
use crate::geometry::ColumnFactors;
use pilaster::prelude::*;

/// The weights of layers k − 2 to k + 1 that carry a value linearly in height to level k.
pub fn interpolation_weights(levels: &Levels, level: usize) -> [f64; 4] {
    let mut weights = [0.0; 4];
    if levels.layers() > 1 {
        let below = level.clamp(1, levels.layers() - 1) - 1;
        let part = (levels.heights()[level] - levels.centre(below))
            / (levels.centre(below + 1) - levels.centre(below));
        weights[below + 2 - level] = 1.0 - part;
        weights[below + 3 - level] = part;
    }
    weights
}

/// θ̄ = the mean of a cell's two values
#[kernel]
pub fn cell_mean(mean: Write<W3>, theta: Read<Wtheta>) {
    for k in mean.layers() {
        mean[k] = 0.5 * (theta[k] + theta[k + 1]);
    }
}

/// N² = −c_p δΠ δθ / Δ², with Π carried to the levels. With one layer, N² = g δθ / (θ̄ Δ).
#[kernel]
pub fn buoyancy_frequency_squared(
    squared: Write<W3>,
    theta: Read<Wtheta>,
    exner: Read<W3>,
    interpolation: PerLayer<[f64; 4]>,
    thickness: PerLayer,
    on_level: Scratch<Wtheta>,
) {
    if exner.layer_count() == 1 {
        squared[0] = 2.0 * GRAVITY * (theta[1] - theta[0]) / ((theta[0] + theta[1]) * thickness[0]);
        return;
    }
    for k in exner.levels() {
        let [a, b, c, d] = interpolation[k];
        on_level[k] = a * exner[k - 2] + b * exner[k - 1] + c * exner[k] + d * exner[k + 1];
    }
    for k in exner.layers() {
        let drop = on_level[k] - on_level[k + 1];
        squared[k] =
            HEAT_CAPACITY * drop * (theta[k + 1] - theta[k]) / (thickness[k] * thickness[k]);
    }
}

/// Turns N² into the factor of a cell's vertical mass matrix: (1 + t² N² + t μ) ∫ 1/j.
#[kernel]
pub fn vertical_stiffness(
    stiffness: ReadWrite<W3>,
    factors: Read<PerColumn, ColumnFactors>,
    damping: PerLayer,
    t: Implicit,
) {
    for k in stiffness.layers() {
        stiffness[k] =
            factors.inverse_area * (1.0 + t.momentum * (t.theta * stiffness[k] + damping[k]));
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
