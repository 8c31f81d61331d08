//! Viscosity, and the forcing of Held and Suarez (1994).

use crate::constants::KAPPA;
use crate::geometry::{Geometry, at_level};
use pilaster::prelude::*;

#[allow(deprecated)]
pub use crate::deprecated::forcing::*;

const DAY: f64 = 86_400.0;

/// change = scale · ∇²q along and across the levels, with no flux through walls, the ground or the lid.
/// `layer` holds 1/r², and the weights of the values below and above.
#[kernel(specialise)]
pub fn diffusion<S: Columnar>(
    change: Write<S>,
    q: Cross<S>,
    geometry: Read<Geometry>,
    layer: PerLayer<[f64; 3]>,
    scale: f64,
) {
    // A face's lumped mass is the distance between its cells over its length.
    let squeeze = geometry.relief.map_or(1.0, |relief| relief.squeeze);
    let couplings = Face::SIDES
        .map(|side| 1.0 / (geometry.lumped_sides[side] * geometry.columns.area * squeeze));
    let upwards = 1.0 / (squeeze * squeeze);
    for k in change.extent() {
        let ([w, e, s, n], [across, below, above]) =
            (Face::SIDES.map(|side| couplings[side] * (q[side][k] - q[k])), layer[k]);
        change[k] = scale
            * (across * ((w + e) + (s + n))
                + upwards * below * (q[k - 1] - q[k])
                + upwards * above * (q[k + 1] - q[k]));
    }
}

/// The depth within the boundary layer, max(0, (σ − 0.7)/0.3), from Π over its value at the ground.
#[helper]
fn boundary_layer(ratio: f64) -> f64 {
    ((ratio * ratio * ratio * ratio.sqrt() - 0.7) * (1.0 / 0.3)).max(0.0)
}

/// Slows the wind in the boundary layer over a time step, at up to once a day.
#[kernel(edges)]
pub fn held_suarez_drag(
    side: ReadWrite<W2H>,
    exner: Both<W3>,
    surface_exner: Both<PerColumn>,
    dt: f64,
) {
    let scale = 1.0 / (surface_exner[Bank::Behind] + surface_exner[Bank::Ahead]);
    for k in side.layers() {
        side[k] *= 1.0
            - dt / DAY * boundary_layer(scale * (exner[Bank::Behind][k] + exner[Bank::Ahead][k]));
    }
}

/// Relaxes θ over a time step towards the radiative equilibrium.
#[kernel]
pub fn held_suarez_relaxation(
    theta: ReadWrite<Wtheta>,
    exner: Read<W3>,
    surface_exner: Read<PerColumn>,
    column: Column,
    geometry: Read<Geometry>,
    dt: f64,
) {
    let sine_squared = column.chart().centre()[2].powi(2);
    let cosine_squared = 1.0 - sine_squared;
    for k in theta.levels() {
        let exner = at_level(geometry, exner, k);
        let equilibrium = (200.0 / exner)
            .max(315.0 - 60.0 * sine_squared - 10.0 / KAPPA * cosine_squared * exner.ln());
        let rate = 1.0 / 40.0
            + (1.0 / 4.0 - 1.0 / 40.0)
                * cosine_squared
                * cosine_squared
                * boundary_layer(exner / surface_exner);
        theta[k] -= dt / DAY * rate * (theta[k] - equilibrium);
    }
}
