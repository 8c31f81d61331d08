//! The rows that the 4×4 system has and the 2×2 system has eliminated.

use crate::constants::{EXNER_POWER, GAS_CONSTANT, HEAT_CAPACITY, KAPPA};
use crate::geometry::ColumnFactors;
use pilaster::prelude::*;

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
        y[k] += weight[k] * (t * HEAT_CAPACITY) * theta_increment[k] * (exner[k] - exner[k - 1]);
    }
}

/// The linearised equation of state: (1−κ)/κ Π′/Π − ρ′/ρ − θ̄′/θ̄
#[kernel]
pub fn apply_state_rows(
    y: Write<W3>,
    density_increment: Read<W3>,
    theta_increment: Read<Wtheta>,
    exner_increment: Read<W3>,
    density: Read<W3>,
    mean_theta: Read<W3>,
    exner: Read<W3>,
) {
    for k in y.layers() {
        let warming = 0.5 * (theta_increment[k] + theta_increment[k + 1]) / mean_theta[k];
        y[k] = EXNER_POWER * exner_increment[k] / exner[k]
            - density_increment[k] / density[k]
            - warming;
    }
}

/// The weights of the three thermodynamic rows: √(ρ c² V) for a relative change.
#[kernel]
pub fn thermal_weights(
    density_weight: Write<W3>,
    theta_weight: Write<Wtheta>,
    state_weight: Write<W3>,
    density: Read<W3>,
    theta: Read<Wtheta>,
    exner: Read<W3>,
    factors: Read<PerColumn, ColumnFactors>,
    volume: PerLayer,
    energy: Scratch<W3>,
) {
    for k in density.layers() {
        let sound_squared =
            0.5 * GAS_CONSTANT / (1.0 - KAPPA) * (theta[k] + theta[k + 1]) * exner[k];
        energy[k] = density[k] * sound_squared * factors.area * volume[k];
        state_weight[k] = energy[k].sqrt();
        density_weight[k] = energy[k].sqrt() / density[k];
    }
    for k in density.levels() {
        theta_weight[k] = (0.5 * (energy[k - 1] + energy[k])).sqrt() / theta[k];
    }
}
