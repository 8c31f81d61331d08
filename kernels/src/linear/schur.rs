//! The approximate Schur complement: to the pressure equation and back, with the lumped mass M̊
//! in place of the momentum block.
//!
//! A residual r arrives times its weight s, and s² = ρ_f/M̊, so s times it is the mass flux ρ_f r/M̊.
//! On side faces 1/M̊ is multiplied by a gain, which is 1 in the paper.

use pilaster::prelude::*;

/// b = r_Π − E M̊⁻¹ r_u, where E is the pressure row's operator on fluxes
#[kernel]
pub fn schur_rhs<T: Real>(
    b: Write<W3, T>,
    side: Read<W2H, T>,
    vertical: Read<W2V, T>,
    pressure: Read<W3, T>,
    side_weight: Read<TraceH, T>,
    vertical_weight: Read<Wtheta, T>,
    pressure_weight: Read<W3, T>,
    density: Read<W3, T>,
    row: Read<Multi<W3, 3>, T>,
    side_gain: T,
) {
    for k in b.layers() {
        let [w, e, s, n] = Face::SIDES.map(|face| side_weight[face][k] * side[face][k]);
        let below = vertical_weight[k] * vertical[k];
        let above = vertical_weight[k + 1] * vertical[k + 1];
        let outflow = side_gain * ((w + e) + (s + n)) + (above - below);
        let upward = below / (density[k - 1] + density[k]) + above / (density[k] + density[k + 1]);
        b[k] = (pressure[k] - row[0][k] * outflow - row[1][k] * (upward + upward))
            / pressure_weight[k];
    }
}

/// F = M̊⁻¹ (r_u − G Π′) on side faces. `gradient` is t c_p.
#[kernel(edges)]
pub fn recover_side_flux<T: Real>(
    flux: Write<W2H, T>,
    residual: Read<W2H, T>,
    exner: Both<W3, T>,
    mean_theta: Both<W3, T>,
    density: Both<W3, T>,
    weight: Read<TraceH, T>,
    gradient: T,
    side_gain: T,
) {
    use Bank::{Ahead, Behind};
    for k in flux.layers() {
        let push = gradient
            * (mean_theta[Behind][k] + mean_theta[Ahead][k])
            * (exner[Ahead][k] - exner[Behind][k]);
        flux[k] = side_gain * weight[k] * (2.0 * residual[k] - weight[k] * push)
            / (density[Behind][k] + density[Ahead][k]);
    }
}

/// F = M̊⁻¹ (r_u − G Π′) on bottom and top faces
#[kernel]
pub fn recover_vertical_flux<T: Real>(
    flux: Write<W2V, T>,
    residual: Read<W2V, T>,
    exner: Read<W3, T>,
    gradient: Read<Wtheta, T>,
    density: Read<W3, T>,
    weight: Read<Wtheta, T>,
) {
    for k in flux.levels() {
        let push = gradient[k] * (exner[k] - exner[k - 1]);
        flux[k] =
            2.0 * weight[k] * (residual[k] - weight[k] * push) / (density[k - 1] + density[k]);
    }
}
