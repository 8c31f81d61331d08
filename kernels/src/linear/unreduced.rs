//! The rows that the 4×4 system has and the 2×2 system has eliminated.

use super::LinearSystem;
use crate::constants::{EXNER_POWER, HEAT_CAPACITY};
use crate::geometry::volume;
use crate::state::Thermal;
use crate::terms::{in_cell, level_gradient, sound_squared};
use pilaster::prelude::*;

#[allow(deprecated)]
pub use crate::deprecated::unreduced::*;

/// Adds t c_p θ′ δΠ, weighted, to the vertical momentum rows.
#[kernel]
pub fn add_buoyancy(
    y: Inc<W2V>,
    theta_increment: Read<Wtheta>,
    exner: Read<W3>,
    weight: Read<Wtheta>,
    t: f64,
) {
    for k in y.levels() {
        y[k] += level_gradient(weight[k] * (t * HEAT_CAPACITY) * theta_increment[k], exner, k);
    }
}

/// The linearised equation of state: (1−κ)/κ Π′/Π − ρ′/ρ − θ̄′/θ̄
#[kernel]
pub fn state_rows(y: Write<W3>, x: Read<Thermal>, system: Read<LinearSystem>) {
    for k in y.layers() {
        let warming = in_cell(x.theta, k) / system.mean_theta[k];
        y[k] = EXNER_POWER * x.exner[k] / system.air.exner[k]
            - x.density[k] / system.air.density[k]
            - warming;
    }
}

/// The weights of the three thermodynamic rows: √(ρ c² V) for a relative change.
#[kernel]
pub fn thermal_row_weights(
    weight: Write<Thermal>,
    system: Read<LinearSystem>,
    energy: Scratch<W3>,
) {
    let (air, geometry) = (system.air, system.geometry);
    for k in energy.layers() {
        energy[k] = air.density[k] * sound_squared(air.theta, air.exner, k) * volume(geometry, k);
        weight.exner[k] = energy[k].sqrt();
        weight.density[k] = energy[k].sqrt() / air.density[k];
    }
    for k in energy.levels() {
        weight.theta[k] = (0.5 * (energy[k - 1] + energy[k])).sqrt() / air.theta[k];
    }
}
