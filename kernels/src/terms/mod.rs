//! The discrete terms of the equations. Each is written once, and serves the linear operator in
//! both precisions, its true residual and the nonlinear model.

mod inertia;

use crate::constants::{GAS_CONSTANT, KAPPA, REFERENCE_PRESSURE};
use crate::geometry::Geometry;
use crate::state::Flux;
use Bank::{Ahead, Behind};
pub use inertia::*;
use pilaster::prelude::*;

/// The sum of the two cells at a side face: twice the face's value.
#[helper]
pub fn both_cells<T: Real>(x: Both<W3, T>, k: Layer) -> T {
    x[Behind][k] + x[Ahead][k]
}

/// The pressure gradient on a side face: t c_p θ_f (Π_ahead − Π_behind). `scale` is t c_p.
#[helper]
pub fn side_gradient<T: Real>(scale: T, twice_theta: T, exner: Both<W3, T>, k: Layer) -> T {
    0.5 * scale * twice_theta * (exner[Ahead][k] - exner[Behind][k])
}

/// The pressure gradient on a level: t c_p θ (Π_above − Π_below). `scale` is t c_p θ.
#[helper]
pub fn level_gradient<T: Real>(scale: T, exner: Read<W3, T>, k: Layer) -> T {
    scale * (exner[k] - exner[k - 1])
}

/// The divergence times the volume: Σ F over a cell's six faces.
#[helper]
pub fn outflow<T: Real>(u: Read<Flux<T>>, k: Layer) -> T {
    let [w, e, s, n] = Face::SIDES.map(|face| u.side[face][k]);
    (w + e) + (s + n) + (u.vertical[k + 1] - u.vertical[k])
}

/// Σ ρ_f F, with ρ_f the mean of the face's two cells.
#[helper]
pub fn mass_outflow<T: Real>(u: Read<Flux<T>>, density: Cross<W3, T>, k: Layer) -> T {
    let own = density[k];
    let mut twice =
        (own + density[k + 1]) * u.vertical[k + 1] - (own + density[k - 1]) * u.vertical[k];
    for face in Face::SIDES {
        twice += (own + density[face][k]) * u.side[face][k];
    }
    twice * 0.5
}

/// ∫ γ w ∂θ/∂z over the two cells at a level, for its hat function γ.
#[helper]
pub fn theta_advection(vertical: Read<W2V>, theta: Read<Wtheta>, k: Layer) -> f64 {
    // At the ground and the lid the missing cell has no flux, so its term vanishes.
    let twice = 2.0 * vertical[k];
    ((theta[k + 1] - theta[k]) * (twice + vertical[k + 1])
        + (theta[k] - theta[k - 1]) * (twice + vertical[k - 1]))
        * (1.0 / 6.0)
}

/// What air that rises along sloping levels adds to that.
#[helper]
pub fn theta_advection_by_slopes(
    geometry: Read<Geometry>,
    side: Read<W2H>,
    theta: Read<Wtheta>,
    k: Layer,
) -> f64 {
    let Some(relief) = geometry.relief else { return Pack::splat(0.0) };
    let ([_, lowest, below], [_, above, highest]) = (geometry.lifts[k - 1], geometry.lifts[k]);
    ((theta[k + 1] - theta[k])
        * (2.0 * above + highest)
        * along_sides(relief.stored_rises, side, k)
        + (theta[k] - theta[k - 1])
            * (2.0 * below + lowest)
            * along_sides(relief.stored_rises, side, k - 1))
        * (1.0 / 6.0)
}

/// The mean of a cell's bottom and top.
#[helper]
pub fn in_cell(x: Read<Wtheta>, k: Layer) -> f64 {
    0.5 * (x[k] + x[k + 1])
}

/// The equation of state: ρ = p₀ Π^((1−κ)/κ) / (R θ̄)
#[helper]
pub fn density_of_state(exner: f64, mean_theta: f64) -> f64 {
    (REFERENCE_PRESSURE / GAS_CONSTANT) * exner * exner * exner.sqrt() / mean_theta
}

/// The square of the speed of sound in a cell: R θ̄ Π / (1 − κ)
#[helper]
pub fn sound_squared(theta: Read<Wtheta>, exner: Read<W3>, k: Layer) -> f64 {
    0.5 * GAS_CONSTANT / (1.0 - KAPPA) * (theta[k] + theta[k + 1]) * exner[k]
}
