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
        let (sides, ends) = (
            Face::SIDES.map(|face| r.flux.side[face][k]),
            [r.flux.vertical[k], r.flux.vertical[k + 1]],
        );
        b[k] = pressure_source(sides, ends, r.exner[k], a, side_gain, k);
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
        flux[k] = side_flux(r[k], exner, a, side_gain, k);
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
        flux[k] = vertical_flux(r[k], exner, a, k);
    }
}

#[helper]
fn pressure_source<T: Real>(
    on_sides: [T; 4],
    on_ends: [T; 2],
    in_cell: T,
    a: Read<Coefficients<T>>,
    side_gain: T,
    k: Layer,
) -> T {
    let [w, e, s, n] = Face::SIDES.map(|face| a.weight.side[face][k] * on_sides[face]);
    let (below, above) = (a.weight.vertical[k] * on_ends[0], a.weight.vertical[k + 1] * on_ends[1]);
    let outflow = side_gain * ((w + e) + (s + n)) + (above - below);
    let upward =
        below / (a.density[k - 1] + a.density[k]) + above / (a.density[k] + a.density[k + 1]);
    (in_cell - a.pressure_row[0][k] * outflow - a.pressure_row[1][k] * (upward + upward))
        / a.weight.pressure[k]
}

#[helper]
fn side_flux<T: Real>(r: T, exner: Both<W3, T>, a: Both<Coefficients<T>>, gain: T, k: Layer) -> T {
    let twice_push = side_gradient(2.0 * a.gradient, both_cells(a.mean_theta, k), exner, k);
    gain * a.weight.side[k] * (2.0 * r - a.weight.side[k] * twice_push) / both_cells(a.density, k)
}

#[helper]
fn vertical_flux<T: Real>(r: T, exner: Read<W3, T>, a: Read<Coefficients<T>>, k: Layer) -> T {
    let (weight, push) = (a.weight.vertical[k], level_gradient(a.level_gradient[k], exner, k));
    2.0 * weight * (r - weight * push) / (a.density[k - 1] + a.density[k])
}

/// The same steps in `f32`, between vectors in `f64`. The rounded numbers are those times a scale.
#[doc(hidden)]
pub mod rounded {
    use super::*;

    #[kernel]
    pub fn to_pressure(
        b: Write<W3, f32>,
        r: Read<Mixed>,
        a: Read<Coefficients<f32>>,
        side_gain: f32,
        scale: f64,
    ) {
        for k in b.layers() {
            let sides = Face::SIDES.map(|face| (scale * r.flux.side[face][k]).cast::<f32>());
            let ends = [
                (scale * r.flux.vertical[k]).cast::<f32>(),
                (scale * r.flux.vertical[k + 1]).cast::<f32>(),
            ];
            b[k] =
                pressure_source(sides, ends, (scale * r.exner[k]).cast::<f32>(), a, side_gain, k);
        }
    }

    #[kernel(edges)]
    pub fn to_side_flux(
        flux: Write<W2H>,
        r: Read<W2H>,
        exner: Both<W3, f32>,
        a: Both<Coefficients<f32>>,
        side_gain: f32,
        scale: f64,
    ) {
        let back = scale.recip();
        for k in flux.layers() {
            flux[k] = back
                * side_flux((scale * r[k]).cast::<f32>(), exner, a, side_gain, k).cast::<f64>();
        }
    }

    /// It gives the pressure too.
    #[kernel]
    pub fn to_columns(
        z: Write<Mixed>,
        r: Read<W2V>,
        exner: Read<W3, f32>,
        a: Read<Coefficients<f32>>,
        scale: f64,
    ) {
        let back = scale.recip();
        for k in z.exner.levels() {
            z.flux.vertical[k] =
                back * vertical_flux((scale * r[k]).cast::<f32>(), exner, a, k).cast::<f64>();
            z.exner[k] = back * exner[k].cast::<f64>();
        }
    }
}
