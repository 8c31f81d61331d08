//! From four equations to two, and back: eliminating and recovering density and θ.
//!
//! The residuals of density, θ and the equation of state are values at points, not integrals.

use super::{Implicit, LinearSystem};
use crate::constants::{GRAVITY, HEAT_CAPACITY};
use crate::geometry::{level_volume, volume};
use crate::state::{Flux, Thermal};
use crate::terms::{self, both_cells, in_cell, level_gradient};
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

/// What a warming does to the air's weight along a sloping level: t (θ′/θ) δΦ on a side face.
#[helper]
pub fn side_buoyancy(system: Both<LinearSystem>, warming: Both<Wtheta>, k: Layer) -> f64 {
    let Some(relief) = system.geometry.relief else { return Pack::splat(0.0) };
    let (flat, weakening) = (system.geometry.lifts[k][0], system.geometry.depth.weakening);
    let [behind, ahead] = Bank::BOTH.map(|bank| relief[bank].squeeze * flat + relief[bank].height);
    let [own, other] = Bank::BOTH.map(|bank| warming[bank][k] + warming[bank][k + 1]);
    0.5 * GRAVITY * system.implicit.momentum * (own + other) * (ahead - behind)
        / (both_cells(system.mean_theta, k)
            * (1.0 + weakening * behind)
            * (1.0 + weakening * ahead))
}

/// y += scale · that, times any weight
#[kernel(edges)]
pub fn add_side_buoyancy(
    y: ReadWrite<W2H>,
    warming: Both<Wtheta>,
    system: Both<LinearSystem>,
    weight: Option<Read<TraceH>>,
    scale: f64,
) {
    for k in y.layers() {
        let mut term = scale * side_buoyancy(system, warming, k);
        if let Some(weight) = weight {
            term *= weight[k];
        }
        y[k] += term;
    }
}

/// The right-hand side of the pressure row: V (R_Π + R̄_θ/θ̄ + R_ρ/ρ).
#[kernel(specialise)]
pub fn pressure_source(rhs: Write<W3>, r: Read<Thermal>, system: Read<LinearSystem>) {
    for k in rhs.layers() {
        let warming = in_cell(r.theta, k) / system.mean_theta[k];
        rhs[k] = volume(system.geometry, k)
            * (r.exner[k] + warming + r.density[k] / system.air.density[k]);
    }
}

/// ρ′ = R_ρ − t Σ ρ_f F / V
#[kernel(specialise)]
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
pub fn theta_increment(
    increment: &mut Field<Wtheta>,
    residual: &Field<Wtheta>,
    u: &Flux,
    system: &LinearSystem,
    t: f64,
) -> impl Launch<Output = ()> + use<> {
    advect_reference(
        increment,
        residual,
        &u.vertical,
        system.geometry.if_sloped(&u.side),
        system,
        t,
    )
}

#[kernel(specialise)]
fn advect_reference(
    increment: Write<Wtheta>,
    residual: Read<Wtheta>,
    vertical: Read<W2V>,
    side: Option<Read<W2H>>,
    system: Read<LinearSystem>,
    t: f64,
) {
    for k in increment.levels() {
        let mut advection = terms::theta_advection(vertical, system.air.theta, k);
        if let Some(side) = side {
            advection +=
                terms::theta_advection_by_slopes(system.geometry, side, system.air.theta, k);
        }
        increment[k] = residual[k] - t * advection / level_volume(system.geometry, k);
    }
}
