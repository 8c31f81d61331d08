//! The forces, the velocity mass matrix, and the residuals of the time step.
//!
//! The force on a face is F = −C u − c_p θ_f δΠ − δΦ, with differences taken along its flux.

use crate::constants::*;
use crate::geometry::{ColumnFactors, Geometry};
use crate::state::{Flux, State};
use crate::terms::{
    self, Inertia, SideRow, along_sides, in_cell, level_gradient, level_inertia, outflow,
    side_gradient, side_inertia,
};
use pilaster::prelude::*;
use std::rc::Rc;

#[allow(deprecated)]
pub use crate::deprecated::residuals::*;

/// A momentum term m·M u − t·F, as its two factors.
#[derive(Clone, Copy, Debug)]
pub struct Balance {
    /// m
    pub mass: f64,
    /// t, in seconds
    pub time: f64,
}

/// The term −(m M + M_μ) u + t F of the momentum equation.
#[derive(Debug, Fields)]
#[non_exhaustive]
pub struct Forces {
    /// m and t
    pub balance: Balance,
    /// m M + t C
    pub inertia: Inertia,
    /// Each layer's μ, times a time.
    pub damping: Profile<f64>,
    /// Φ in each layer.
    pub geopotential: Profile<f64>,
    /// The mesh and the planet.
    pub geometry: Rc<Geometry>,
}

impl Forces {
    /// With these factors.
    pub fn new(
        geometry: &Rc<Geometry>,
        balance: Balance,
        damping: Profile<f64>,
        geopotential: Profile<f64>,
    ) -> Self {
        let inertia = Inertia::new(geometry, balance.mass, balance.time);
        Self { balance, inertia, damping, geopotential, geometry: geometry.clone() }
    }

    /// y = base + the term, for a state
    pub fn add(&self, y: &mut Flux, base: &Flux, state: &State) -> impl Calls {
        calls! {
            side_forces(&mut y.side, &base.side, state, self);
            level_forces(&mut y.vertical, &base.vertical, state, self);
        }
    }
}

/// y = base − m M u + t F on side faces
#[kernel(edges)]
pub fn side_forces(y: Write<W2H>, base: Read<W2H>, x: Both<State>, f: Both<Forces>) {
    for k in y.layers() {
        // Each of these is twice a cell's mean, which the scale makes up for.
        let [behind, ahead] =
            Bank::BOTH.map(|bank| x.air.theta[bank][k] + x.air.theta[bank][k + 1]);
        let push =
            side_gradient(0.5 * f.balance.time * HEAT_CAPACITY, behind + ahead, x.air.exner, k);
        y[k] = base[k] - (side_inertia(f.inertia, x.flux, k) + push);
    }
}

/// y = base − (m M + M_μ) u + t F on bottom and top faces
#[kernel]
pub fn level_forces(y: Write<W2V>, base: Read<W2V>, x: Read<State>, f: Read<Forces>) {
    let (Balance { mass, time }, per_area) = (f.balance, f.geometry.columns.inverse_area);
    for k in y.levels() {
        let scale = [per_area * (mass + f.damping[k - 1]), per_area * (mass + f.damping[k])];
        let imbalance = level_gradient(HEAT_CAPACITY * x.air.theta[k], x.air.exner, k)
            + (f.geopotential[k] - f.geopotential[k - 1]);
        y[k] = select(
            k.is_interior(),
            base[k]
                - (level_inertia(f.inertia, scale, x.flux.side, x.flux.vertical, k)
                    + time * imbalance),
            0.0,
        );
    }
}

/// y = M u on side faces. `row` holds M.
#[kernel(edges)]
pub fn side_mass<T: Real>(
    y: Write<W2H, T>,
    side: Both<W2H, T>,
    row: Read<PerEdge, SideRow<T>>,
    per_thickness: PerLayer<T>,
) {
    for k in y.layers() {
        y[k] = per_thickness[k]
            * (along_sides(row[0], side[Bank::Behind], k)
                + along_sides(row[1], side[Bank::Ahead], k));
    }
}

/// The reciprocal of the diagonal of M on each edge, over Δ, and zero at walls.
#[kernel(edges)]
pub fn side_mass_diagonal(
    inverse: Write<PerEdge, f32>,
    factors: Both<PerColumn, ColumnFactors>,
    edge: Edge,
) {
    let [behind, ahead] =
        Bank::BOTH.map(|bank| factors[bank].mass[edge.face(bank)][edge.face(bank)]);
    *inverse = if edge.is_wall() { 0.0 } else { (1.0 / (behind + ahead)) as f32 };
}

/// z = r over the diagonal of M
#[kernel(edges)]
pub fn side_mass_jacobi(
    z: Write<W2H, f32>,
    r: Read<W2H, f32>,
    inverse: Read<PerEdge, f32>,
    thickness: PerLayer<f32>,
) {
    for k in z.layers() {
        z[k] = inverse * thickness[k] * r[k];
    }
}

/// y += M u on bottom and top faces
#[kernel]
pub fn add_level_mass(y: Inc<W2V>, u: Read<W2V>, geometry: Read<Geometry>) {
    for k in y.levels() {
        let ([bottom, above, _], [_, below, top]) = (geometry.mass[k], geometry.mass[k - 1]);
        y[k] += select(
            k.is_interior(),
            geometry.columns.inverse_area
                * (below * u[k - 1] + (top + bottom) * u[k] + above * u[k + 1]),
            0.0,
        );
    }
}

/// u += M⁻¹ b on bottom and top faces, exactly. All columns share the factors in `line`.
#[kernel]
pub fn add_level_solution(
    u: Inc<W2V>,
    b: Read<W2V>,
    geometry: Read<Geometry>,
    line: PerLayer<[f64; 3]>,
    work: Scratch<Wtheta>,
) {
    for k in u.levels() {
        work[k] = line[k][0] * b[k];
    }
    work.substitute(line.values(1), line.values(2));
    let scale = 1.0 / geometry.columns.inverse_area;
    for k in u.levels() {
        u[k] += scale * work[k];
    }
}

/// ρ (1 − t ∇·u), with the bracket kept within [0.5, 1.5]
#[kernel]
pub fn predict_density(predictor: Write<W3>, x: Read<State>, volume: Read<W3>, t: f64) {
    for k in predictor.layers() {
        predictor[k] =
            x.air.density[k] * (1.0 - t * outflow(x.flux, k) / volume[k]).max(0.5).min(1.5);
    }
}

/// R_Π = 1 − p₀ Π^((1−κ)/κ) / (R ρ θ̄)
#[kernel]
pub fn state_residual(
    residual: Write<W3>,
    density: Read<W3>,
    theta: Read<Wtheta>,
    exner: Read<W3>,
) {
    for k in residual.layers() {
        residual[k] = 1.0 - terms::density_of_state(exner[k], in_cell(theta, k) * density[k]);
    }
}

/// Sorts each column's θ so that it rises upwards: a reference state must be stable.
#[kernel]
pub fn sort_upwards(theta: ReadWrite<Wtheta>) {
    for level in 1..=theta.layer_count() {
        let mut k = level;
        while k > 0 && theta[k - 1] > theta[k] {
            let (lower, upper) = (theta[k], theta[k - 1]);
            theta[k - 1] = lower;
            theta[k] = upper;
            k -= 1;
        }
    }
}
