//! The approximate Schur complement: to the pressure equation and back, with the lumped mass M̊
//! in place of the momentum block.
//!
//! A residual r arrives times its weight s, and s² = ρ_f/M̊, so s times it is the mass flux ρ_f r/M̊.
//! On side faces 1/M̊ is multiplied by a gain, which is 1 in the paper.

use super::mixed::Coefficients;
use crate::state::Mixed;
use crate::terms::{both_cells, level_gradient, side_gradient};
use pilaster::prelude::*;

#[allow(deprecated)]
pub use crate::deprecated::schur::*;

/// b = r_Π − E M̊⁻¹ r_u, where E is the pressure row's operator on fluxes
#[kernel]
pub fn to_pressure<T: Real>(
    b: Write<W3, T>,
    r: Read<Mixed<T>>,
    a: Read<Coefficients<T>>,
    side_gain: T,
) {
    for k in b.layers() {
        let [w, e, s, n] = Face::SIDES.map(|face| a.weight.side[face][k] * r.flux.side[face][k]);
        let below = a.weight.vertical[k] * r.flux.vertical[k];
        let above = a.weight.vertical[k + 1] * r.flux.vertical[k + 1];
        let outflow = side_gain * ((w + e) + (s + n)) + (above - below);
        let upward =
            below / (a.density[k - 1] + a.density[k]) + above / (a.density[k] + a.density[k + 1]);
        b[k] = (r.exner[k]
            - a.pressure_row[0][k] * outflow
            - a.pressure_row[1][k] * (upward + upward))
            / a.weight.pressure[k];
    }
}

/// F = M̊⁻¹ (r_u − G Π′) on side faces
#[kernel(edges)]
pub fn to_side_flux<T: Real>(
    flux: Write<W2H, T>,
    r: Read<W2H, T>,
    exner: Both<W3, T>,
    a: Both<Coefficients<T>>,
    side_gain: T,
) {
    for k in flux.layers() {
        let twice_push = side_gradient(2.0 * a.gradient, both_cells(a.mean_theta, k), exner, k);
        flux[k] = side_gain * a.weight.side[k] * (2.0 * r[k] - a.weight.side[k] * twice_push)
            / both_cells(a.density, k);
    }
}

/// F = M̊⁻¹ (r_u − G Π′) on bottom and top faces
#[kernel]
pub fn to_vertical_flux<T: Real>(
    flux: Write<W2V, T>,
    r: Read<W2V, T>,
    exner: Read<W3, T>,
    a: Read<Coefficients<T>>,
) {
    for k in flux.levels() {
        let (weight, push) = (a.weight.vertical[k], level_gradient(a.level_gradient[k], exner, k));
        flux[k] = 2.0 * weight * (r[k] - weight * push) / (a.density[k - 1] + a.density[k]);
    }
}
