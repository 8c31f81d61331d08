//! What a modeller looks at.

use super::gravity::{Geopotential, potential, potential_in};
use crate::constants::*;
use crate::state::Thermal;
use crate::terms::in_cell;
use pilaster::math;
use pilaster::prelude::*;

#[allow(deprecated)]
pub use crate::deprecated::diagnostics::*;

/// Π at the ground, by hydrostatic balance from the lowest cell.
#[kernel]
pub fn ground_exner(
    surface: Write<PerColumn>,
    exner: Read<W3>,
    theta: Read<Wtheta>,
    geopotential: Read<Geopotential>,
) {
    let climb = potential_in(geopotential, 0) - geopotential.ground.unwrap_or(0.0);
    *surface = exner[0] + climb / (HEAT_CAPACITY * theta[0]);
}

/// The pressure at height zero, under a ground that has this Π, through air that warms by 6.5 K a kilometre.
#[kernel]
pub fn sea_level_pressure(
    pressure: Write<PerColumn>,
    exner: Read<PerColumn>,
    theta: Read<Wtheta>,
    column: Column,
) {
    const LAPSE_RATE: f64 = 6.5e-3;
    let warming = 1.0 + LAPSE_RATE * column.relief().mean() / (theta[0] * exner);
    *pressure = REFERENCE_PRESSURE
        * exner
        * exner
        * exner
        * exner.sqrt()
        * math::powf(warming, GRAVITY / (GAS_CONSTANT * LAPSE_RATE));
}

/// Turns Π into pressure, in Pa.
#[kernel(unknowns)]
pub fn exner_to_pressure<S>(x: ReadWrite<S>) {
    x = REFERENCE_PRESSURE * x * x * x * x.sqrt();
}

/// The total mass; the total kinetic, internal and potential energy; and the largest squared speed.
#[kernel(specialise)]
pub fn budgets(
    air: Read<Thermal>,
    wind: [Read<W3>; 3],
    volume: Read<W3>,
    geopotential: Read<Geopotential>,
    mass: Sum,
    energy: Sum,
    fastest: Max,
) {
    for k in volume.layers() {
        let squared = wind[0][k] * wind[0][k] + wind[1][k] * wind[1][k] + wind[2][k] * wind[2][k];
        let internal = (HEAT_CAPACITY - GAS_CONSTANT) * in_cell(air.theta, k) * air.exner[k];
        mass += air.density[k] * volume[k];
        energy +=
            air.density[k] * volume[k] * (0.5 * squared + internal + potential(geopotential, k));
        fastest.include(squared);
    }
}

/// The temperature in the lowest layer.
#[kernel]
pub fn lowest_temperature(temperature: Write<PerColumn>, theta: Read<Wtheta>, exner: Read<W3>) {
    *temperature = 0.5 * (theta[0] + theta[1]) * exner[0];
}

/// The weighted mean of q over a column.
#[kernel]
pub fn column_mean(mean: Write<PerColumn>, q: Read<W3>, weight: Read<W3>) {
    let (mut total, mut weights) = (0.0, 0.0);
    for k in 0..q.layer_count() {
        total += weight[k] * (q[k] - q[0]);
        weights += weight[k];
    }
    *mean = q[0] + total / weights;
}
