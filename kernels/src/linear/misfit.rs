//! The residual of the 2×2 system for a solver that iterates on another system.
//!
//! Such a solver stores no weights and needs few residuals, so these kernels work out the squares
//! of the weights as they go. Each gives its unweighted rows of b − A x, and the squared weighted
//! norms of those rows and of b.

use super::Implicit;
use super::elimination::mass_outflow;
use super::mixed::{
    LevelRow, SideRow, level_inertia, pressure_row, side_inertia, squared_pressure_weight,
};
use crate::constants::HEAT_CAPACITY;
use crate::geometry::ColumnFactors;
use pilaster::prelude::*;

/// The rows of side faces.
#[kernel(edges)]
pub fn side_misfit(
    r: Write<W2H>,
    b: Read<W2H>,
    side: Both<W2H>,
    vertical: Both<W2V>,
    exner: Both<W3>,
    mean_theta: Both<W3>,
    density: Both<W3>,
    lumped: Read<PerEdge>,
    row: Read<PerEdge, SideRow<f64>>,
    layer: PerLayer<[f64; 3]>,
    thickness: PerLayer,
    edge: Edge,
    t: Implicit,
    left: Sum,
    whole: Sum,
) {
    use Bank::{Ahead, Behind};
    let gradient = 0.5 * t.momentum * HEAT_CAPACITY;
    let (open, mobility) = if edge.is_wall() { (0.0, 0.0) } else { (1.0, 0.5 / lumped) };
    for k in r.layers() {
        let push = gradient
            * (mean_theta[Behind][k] + mean_theta[Ahead][k])
            * (exner[Ahead][k] - exner[Behind][k]);
        let misfit = b[k] - (side_inertia(&row, layer[k], side, vertical, k) + push);
        let weight = (density[Behind][k] + density[Ahead][k]) * thickness[k] * mobility;
        r[k] = open * misfit;
        left += weight * misfit * misfit;
        whole += weight * b[k] * b[k];
    }
}

/// The other rows.
#[kernel]
pub fn column_misfit(
    r_vertical: Write<W2V>,
    r_pressure: Write<W3>,
    b_vertical: Read<W2V>,
    b_pressure: Read<W3>,
    side: Read<W2H>,
    vertical: Read<W2V>,
    exner: Read<W3>,
    density: Cross<W3>,
    theta: Read<Wtheta>,
    reference_exner: Read<W3>,
    stiffness: Read<W3>,
    mobility: Read<Wtheta>,
    factors: Read<PerColumn, ColumnFactors>,
    tilts: Read<PerColumn, [f64; 4]>,
    row: PerLayer<LevelRow<f64>>,
    layer_volume: PerLayer,
    t: Implicit,
    left: Sum,
    whole: Sum,
) {
    for k in r_vertical.levels() {
        let inertia =
            level_inertia(row[k], [stiffness[k - 1], stiffness[k]], tilts, side, vertical, k);
        let push = t.momentum * HEAT_CAPACITY * theta[k] * (exner[k] - exner[k - 1]);
        let misfit = select(k.is_interior(), b_vertical[k] - (inertia + push), 0.0);
        let weight = 0.5 * (density[k - 1] + density[k]) * mobility[k];
        r_vertical[k] = misfit;
        left += weight * misfit * misfit;
        whole += weight * b_vertical[k] * b_vertical[k];
    }
    for k in r_pressure.layers() {
        let (ends, volume) = ([theta[k], theta[k + 1]], factors.area * layer_volume[k]);
        let [divergence, buoyancy, compression] =
            pressure_row(ends, density[k], reference_exner[k], volume, t);
        let image = divergence * mass_outflow(side, vertical, density, k)
            + buoyancy * (vertical[k] + vertical[k + 1])
            + compression * exner[k];
        let misfit = b_pressure[k] - image;
        let weight = squared_pressure_weight(ends, density[k], reference_exner[k], volume);
        r_pressure[k] = misfit;
        left += weight * misfit * misfit;
        whole += weight * b_pressure[k] * b_pressure[k];
    }
}
