//! The residual of the 2×2 system for a solver that iterates in single precision.
//!
//! It is worked out in double precision straight from the reference state, then weighted, scaled
//! and rounded. Each kernel gives the sum of the squares of its weighted rows.

use super::Implicit;
use super::elimination::mass_outflow;
use super::mixed::{LevelRow, SideRow, level_inertia, pressure_row, side_inertia};
use crate::constants::HEAT_CAPACITY;
use crate::geometry::ColumnFactors;
use pilaster::prelude::*;

/// The residual of x = 0 on side faces.
#[kernel(edges)]
pub fn first_side_residual(
    r: Write<W2H, f32>,
    b: Read<W2H>,
    weight: Read<TraceH, f32>,
    scale: f64,
    squared: Sum,
) {
    for k in r.layers() {
        let row = weight[k].cast::<f64>() * b[k];
        r[k] = (scale * row).cast::<f32>();
        squared += row * row;
    }
}

/// The residual of x = 0 in the other rows.
#[kernel]
pub fn first_column_residual(
    r_vertical: Write<W2V, f32>,
    r_pressure: Write<W3, f32>,
    b_vertical: Read<W2V>,
    b_pressure: Read<W3>,
    vertical_weight: Read<Wtheta, f32>,
    pressure_weight: Read<W3, f32>,
    scale: f64,
    squared: Sum,
) {
    for k in r_vertical.levels() {
        let momentum = vertical_weight[k].cast::<f64>() * b_vertical[k];
        let pressure = pressure_weight[k].cast::<f64>() * b_pressure[k];
        r_vertical[k] = (scale * momentum).cast::<f32>();
        r_pressure[k] = (scale * pressure).cast::<f32>();
        squared += momentum * momentum + pressure * pressure;
    }
}

/// The residual on side faces.
#[kernel(edges)]
pub fn side_residual(
    r: Write<W2H, f32>,
    b: Read<W2H>,
    side: Both<W2H>,
    vertical: Both<W2V>,
    exner: Both<W3>,
    mean_theta: Both<W3>,
    weight: Read<TraceH, f32>,
    row: Read<PerEdge, SideRow<f64>>,
    layer: PerLayer<[f64; 3]>,
    t: Implicit,
    scale: f64,
    squared: Sum,
) {
    use Bank::{Ahead, Behind};
    let gradient = 0.5 * t.momentum * HEAT_CAPACITY;
    for k in r.layers() {
        let push = gradient
            * (mean_theta[Behind][k] + mean_theta[Ahead][k])
            * (exner[Ahead][k] - exner[Behind][k]);
        let left = b[k] - (side_inertia(&row, layer[k], side, vertical, k) + push);
        let weighted = weight[k].cast::<f64>() * left;
        r[k] = (scale * weighted).cast::<f32>();
        squared += weighted * weighted;
    }
}

/// The residual in the other rows.
#[kernel]
pub fn column_residual(
    r_vertical: Write<W2V, f32>,
    r_pressure: Write<W3, f32>,
    b_vertical: Read<W2V>,
    b_pressure: Read<W3>,
    side: Read<W2H>,
    vertical: Read<W2V>,
    exner: Read<W3>,
    vertical_weight: Read<Wtheta, f32>,
    pressure_weight: Read<W3, f32>,
    density: Cross<W3>,
    theta: Read<Wtheta>,
    reference_exner: Read<W3>,
    stiffness: Read<W3>,
    area: Read<PerColumn, ColumnFactors>,
    tilts: Read<PerColumn, [f64; 4]>,
    row: PerLayer<LevelRow<f64>>,
    volume: PerLayer,
    t: Implicit,
    scale: f64,
    squared: Sum,
) {
    for k in r_vertical.levels() {
        let inertia =
            level_inertia(row[k], [stiffness[k - 1], stiffness[k]], tilts, side, vertical, k);
        let push = t.momentum * HEAT_CAPACITY * theta[k] * (exner[k] - exner[k - 1]);
        let weighted = vertical_weight[k].cast::<f64>() * (b_vertical[k] - (inertia + push));
        r_vertical[k] = (scale * weighted).cast::<f32>();
        squared += weighted * weighted;
    }
    for k in r_pressure.layers() {
        let [divergence, buoyancy, compression] = pressure_row(
            [theta[k], theta[k + 1]],
            density[k],
            reference_exner[k],
            area.area * volume[k],
            t,
        );
        let image = divergence * mass_outflow(side, vertical, density, k)
            + buoyancy * (vertical[k] + vertical[k + 1])
            + compression * exner[k];
        let weighted = pressure_weight[k].cast::<f64>() * (b_pressure[k] - image);
        r_pressure[k] = (scale * weighted).cast::<f32>();
        squared += weighted * weighted;
    }
}
