//! The forces, the velocity mass matrix, and the residuals of the time step.
//!
//! The force on a face is F = −C u − c_p θ_f δΠ − δΦ, with differences taken along its flux.

use super::gravity::{Geopotential, potential};
use crate::constants::*;
use crate::geometry::{ColumnFactors, Geometry};
use crate::state::{Flux, State};
use crate::terms::{
    self, Inertia, SideRow, along_sides, find_shear, in_cell, level_gradient, level_inertia,
    outflow, side_gradient, side_inertia,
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
    /// Φ
    pub geopotential: Rc<Geopotential>,
    /// Over a ground, the factor of each cell's vertical mass matrix.
    pub vertical_mass: Option<Rc<Field<W3>>>,
    /// m, plus each layer's μ times a time.
    pub weight: Profile<f64>,
    /// The mesh and the planet.
    pub geometry: Rc<Geometry>,
}

impl Forces {
    /// With these factors. `damping` gives each layer's μ, times a time.
    pub fn new(
        geometry: &Rc<Geometry>,
        balance: Balance,
        damping: impl Fn(usize) -> f64,
        geopotential: &Rc<Geopotential>,
        vertical_mass: Option<&Rc<Field<W3>>>,
    ) -> Self {
        Self {
            balance,
            inertia: Inertia::new(geometry, balance.mass, balance.time),
            weight: Profile::of_layers(&geometry.mesh, |_, k| balance.mass + damping(k)),
            geopotential: geopotential.clone(),
            vertical_mass: vertical_mass.cloned(),
            geometry: geometry.clone(),
        }
    }

    /// y = base + the term, for a state
    pub fn add(&self, y: &mut Flux, base: &Flux, state: &State) -> impl Calls {
        let mut shear = self.inertia.shear_space();
        calls! {
            if let (Some(shear), Some(mass)) = (&mut shear, &self.vertical_mass) {
                find_shear(shear, &state.flux, &self.inertia, mass, Some(&self.weight));
            }
            side_forces(&mut y.side, &base.side, state, shear.as_ref(), self);
            level_forces(&mut y.vertical, &base.vertical, state, self);
        }
    }
}

/// y = base − m M u + t F on side faces
#[kernel(edges, specialise)]
pub fn side_forces(
    y: Write<W2H>,
    base: Read<W2H>,
    x: Both<State>,
    shear: Option<Both<Multi<W3, 2>>>,
    f: Both<Forces>,
) {
    for k in y.layers() {
        // Each of these is twice a cell's mean, which the scale makes up for.
        let [behind, ahead] =
            Bank::BOTH.map(|bank| x.air.theta[bank][k] + x.air.theta[bank][k + 1]);
        let mut push =
            side_gradient(0.5 * f.balance.time * HEAT_CAPACITY, behind + ahead, x.air.exner, k);
        if let Some(potential) = f.geopotential.cells {
            push += f.balance.time * (potential[Bank::Ahead][k] - potential[Bank::Behind][k]);
        }
        y[k] = base[k] - (side_inertia(f.inertia, x.flux, shear, k) + push);
    }
}

/// y = base − (m M + M_μ) u + t F on bottom and top faces
#[kernel(specialise)]
pub fn level_forces(y: Write<W2V>, base: Read<W2V>, x: Read<State>, f: Read<Forces>) {
    let (time, per_area) = (f.balance.time, f.geometry.columns.inverse_area);
    for k in y.levels() {
        let scale = match f.vertical_mass {
            Some(mass) => [mass[k - 1] * f.weight[k - 1], mass[k] * f.weight[k]],
            None => [per_area * f.weight[k - 1], per_area * f.weight[k]],
        };
        let imbalance = level_gradient(HEAT_CAPACITY * x.air.theta[k], x.air.exner, k)
            + (potential(f.geopotential, k) - potential(f.geopotential, k - 1));
        y[k] = select(
            k.is_interior(),
            base[k]
                - (level_inertia(f.inertia, scale, x.flux.side, x.flux.vertical, k)
                    + time * imbalance),
            0.0,
        );
    }
}

/// y = M u on side faces, over flat ground. `row` holds M.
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

/// y += M u on bottom and top faces, over flat ground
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
