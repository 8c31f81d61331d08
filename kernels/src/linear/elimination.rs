//! From four equations to two, and back: eliminating and recovering density and θ.
//!
//! The residuals of density, θ and the equation of state are values at points, not integrals.

use super::Implicit;
use crate::constants::HEAT_CAPACITY;
use crate::geometry::ColumnFactors;
use pilaster::dsl::{Block, CrossView, View};
use pilaster::prelude::*;

/// Σ ρ_f F over a cell's six faces, with ρ_f the mean of the face's two cells.
#[inline(always)]
pub fn mass_outflow<'a, T: Real>(
    side: View<'a, W2H, T>,
    vertical: View<'a, W2V, T>,
    density: CrossView<'a, W3, T, 1>,
    k: Block<'a>,
) -> Pack<T> {
    let own = density.at(k);
    let mut twice =
        (own + density.at(k + 1)) * vertical.at(k + 1) - (own + density.at(k - 1)) * vertical.at(k);
    twice += (own + density.at(Face::West).at(k)) * side.at(Face::West).at(k);
    twice += (own + density.at(Face::East).at(k)) * side.at(Face::East).at(k);
    twice += (own + density.at(Face::South).at(k)) * side.at(Face::South).at(k);
    twice += (own + density.at(Face::North).at(k)) * side.at(Face::North).at(k);
    twice * T::of(0.5)
}

/// ∫ γ w ∂θ/∂z over the two cells at a level, for its hat function γ.
#[inline(always)]
pub fn theta_advection<'a>(
    vertical: View<'a, W2V, f64>,
    theta: View<'a, Wtheta, f64>,
    k: Block<'a>,
) -> Pack<f64> {
    // At the ground and the lid the missing cell has no flux, so its term vanishes.
    let (twice, own) = (2.0 * vertical.at(k), theta.at(k));
    ((theta.at(k + 1) - own) * (twice + vertical.at(k + 1))
        + (own - theta.at(k - 1)) * (twice + vertical.at(k - 1)))
        * (1.0 / 6.0)
}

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
        let buoyancy = t.momentum * HEAT_CAPACITY * theta_residual[k] * (exner[k] - exner[k - 1]);
        rhs[k] = select(k.is_interior(), momentum[k] - buoyancy, 0.0);
    }
}

/// The right-hand side of the pressure row: V (R_Π + R̄_θ/θ̄ + R_ρ/ρ).
#[kernel]
pub fn pressure_rhs(
    rhs: Write<W3>,
    state_residual: Read<W3>,
    theta_residual: Read<Wtheta>,
    density_residual: Read<W3>,
    mean_theta: Read<W3>,
    density: Read<W3>,
    factors: Read<PerColumn, ColumnFactors>,
    volume: PerLayer,
) {
    for k in rhs.layers() {
        let warming = 0.5 * (theta_residual[k] + theta_residual[k + 1]) / mean_theta[k];
        rhs[k] = factors.area
            * volume[k]
            * (state_residual[k] + warming + density_residual[k] / density[k]);
    }
}

/// ρ′ = R_ρ − t Σ ρ_f F / V
#[kernel]
pub fn recover_density(
    increment: Write<W3>,
    residual: Read<W3>,
    side: Read<W2H>,
    vertical: Read<W2V>,
    density: Cross<W3>,
    factors: Read<PerColumn, ColumnFactors>,
    volume: PerLayer,
    t: Implicit,
) {
    for k in increment.layers() {
        increment[k] = residual[k]
            - t.density * mass_outflow(side, vertical, density, k) / (factors.area * volume[k]);
    }
}

/// θ′ = R_θ − t ∫ γ w ∂θ/∂z / V_θ, where V_θ is half the volume of the two cells
#[kernel]
pub fn recover_theta(
    increment: Write<Wtheta>,
    residual: Read<Wtheta>,
    vertical: Read<W2V>,
    theta: Read<Wtheta>,
    factors: Read<PerColumn, ColumnFactors>,
    volume: PerLayer,
    t: Implicit,
) {
    for k in increment.levels() {
        let lumped = 0.5 * factors.area * (volume[k - 1] + volume[k]);
        increment[k] = residual[k] - t.theta * theta_advection(vertical, theta, k) / lumped;
    }
}
