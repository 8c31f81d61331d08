//! From four equations to two, and back: eliminating and recovering density and θ.
//!
//! The residuals of density, θ and the equation of state are values at points, not integrals.

use super::{Implicit, LinearSystem};
use crate::constants::HEAT_CAPACITY;
use crate::geometry::{level_volume, volume};
use crate::state::{Flux, Thermal};
use crate::terms::{self, in_cell, level_gradient};
use pilaster::prelude::*;

#[allow(deprecated)]
pub use crate::deprecated::elimination::*;

/// The right-hand side of vertical momentum once θ′ is eliminated: R_u − t c_p R_θ δΠ.
#[kernel]
pub fn vertical_rhs(
    rhs: Write<W2V>,
    momentum: Read<W2V>,
    theta_residual: Read<Wtheta>,
    exner: Read<W3>,
    t: Implicit,
) {
    for k in rhs.levels() {
        let buoyancy = level_gradient(t.momentum * HEAT_CAPACITY * theta_residual[k], exner, k);
        rhs[k] = select(k.is_interior(), momentum[k] - buoyancy, 0.0);
    }
}

/// The right-hand side of the pressure row: V (R_Π + R̄_θ/θ̄ + R_ρ/ρ).
#[kernel]
pub fn pressure_source(rhs: Write<W3>, r: Read<Thermal>, system: Read<LinearSystem>) {
    for k in rhs.layers() {
        let warming = in_cell(r.theta, k) / system.mean_theta[k];
        rhs[k] = volume(system.geometry, k)
            * (r.exner[k] + warming + r.density[k] / system.air.density[k]);
    }
}

/// ρ′ = R_ρ − t Σ ρ_f F / V
#[kernel]
pub fn density_increment(
    increment: Write<W3>,
    residual: Read<W3>,
    u: Read<Flux>,
    system: Cross<LinearSystem>,
    t: f64,
) {
    for k in increment.layers() {
        increment[k] = residual[k]
            - t * terms::mass_outflow(u, system.air.density, k) / volume(system.geometry, k);
    }
}

/// θ′ = R_θ − t ∫ γ w ∂θ/∂z / V_θ, where V_θ is half the volume of the two cells
#[kernel]
pub fn theta_increment(
    increment: Write<Wtheta>,
    residual: Read<Wtheta>,
    u: Read<Flux>,
    system: Read<LinearSystem>,
    t: f64,
) {
    for k in increment.levels() {
        let advection = terms::theta_advection(u.vertical, system.air.theta, k);
        increment[k] = residual[k] - t * advection / level_volume(system.geometry, k);
    }
}
