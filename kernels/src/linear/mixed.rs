//! The operator on fluxes and pressure, matrix-free.
//!
//! Its rows are weighted so that the two-norm of a residual is an energy: momentum by √(ρ_f/M̊),
//! with M̊ the lumped mass, and pressure by √(ρ c²/V). Faces with no flux have weight zero.

use super::{Implicit, LinearSystem};
use crate::constants::{EXNER_POWER, HEAT_CAPACITY};
use crate::geometry::volume;
use crate::state::{Flux, Mixed};
use crate::terms::{
    self, Inertia, both_cells, find_shear, level_gradient, mass_outflow, side_gradient,
    sound_squared, upward_sum,
};
use pilaster::prelude::*;

#[allow(deprecated)]
pub use crate::deprecated::mixed::*;

/// The operator's coefficients in precision `T`: eleven numbers a cell.
#[derive(Debug, Fields)]
#[non_exhaustive]
pub struct Coefficients<T: Real = f64> {
    /// The weights of the rows.
    pub weight: Weights<T>,
    /// M + t C
    pub inertia: Inertia<T>,
    /// The factor of each cell's vertical mass matrix.
    pub stiffness: Field<W3, T>,
    /// ρ
    pub density: Field<W3, T>,
    /// θ̄
    pub mean_theta: Field<W3, T>,
    /// t c_p
    pub gradient: T,
    /// t c_p θ on each level.
    pub level_gradient: Field<Wtheta, T>,
    /// The [`pressure_row`], times its weight.
    pub pressure_row: Field<Multi<W3, 3>, T>,
}

bundle! {
    /// The weight of each row.
    pub struct Weights<T> {
        /// Of momentum on side faces.
        pub side: Field<TraceH, T>,
        /// Of momentum on levels.
        pub vertical: Field<Wtheta, T>,
        /// Of pressure.
        pub pressure: Field<W3, T>,
    }
}

impl<T: Real> Coefficients<T> {
    /// Works them out.
    pub fn new(system: &LinearSystem) -> Self {
        let (mesh, air, t) = (system.mesh(), &system.air, system.implicit);
        let mut a = Self {
            weight: Weights::unset(mesh),
            inertia: Inertia::new(&system.geometry, 1.0, t.momentum),
            stiffness: Field::unset(mesh),
            density: Field::unset(mesh),
            mean_theta: Field::unset(mesh),
            gradient: T::of(t.momentum * HEAT_CAPACITY),
            level_gradient: Field::unset(mesh),
            pressure_row: Field::unset(mesh),
        };
        invoke! {
            convert(&mut a.density, &air.density);
            convert(&mut a.mean_theta, &system.mean_theta);
            convert(&mut a.stiffness, &system.stiffness);
            side_row_weights(&mut a.weight.side, system);
            vertical_weights(&mut a.weight.vertical, &mut a.level_gradient, &air.density, &air.theta, &system.mobility, t);
            pressure_row_weights(&mut a.weight.pressure, &mut a.pressure_row, system);
        }
        a
    }

    /// y = A x
    pub fn apply(&self, y: &mut Mixed<T>, x: &Mixed<T>) -> impl Calls {
        let mut shear = self.inertia.shear_space();
        calls! {
            if let Some(shear) = &mut shear {
                find_shear(shear, &x.flux, &self.inertia, &self.stiffness, None);
            }
            side_momentum_rows(&mut y.flux.side, &x.flux, shear.as_ref(), &x.exner, self);
            column_rows(y, x, self);
        }
    }
}

/// The momentum rows of side faces: (M + t C) u + t G Π′
#[kernel(edges, specialise)]
pub fn side_momentum_rows<T: Real>(
    y: Write<W2H, T>,
    u: Both<Flux<T>>,
    shear: Option<Both<Multi<W3, 2>, T>>,
    exner: Both<W3, T>,
    a: Both<Coefficients<T>>,
) {
    for k in y.layers() {
        let theta = both_cells(a.mean_theta, k);
        y[k] = a.weight.side[k]
            * (terms::side_inertia(a.inertia, u, shear, k)
                + side_gradient(a.gradient, theta, exner, k));
    }
}

/// The momentum rows of levels, and the pressure rows, which read the same fluxes.
#[kernel(specialise)]
pub fn column_rows<T: Real>(y: Write<Mixed<T>>, x: Read<Mixed<T>>, a: Cross<Coefficients<T>>) {
    for k in y.exner.levels() {
        let momentum = level_momentum(a, a.stiffness.centre(), x.flux, x.exner, k);
        y.exner[k] = pressure_terms(a.pressure_row[k], a.inertia, x.flux, a.density, x.exner, k);
        y.flux.vertical[k] = momentum;
    }
}

/// The momentum rows of levels alone, with another stiffness.
#[kernel(specialise)]
pub fn level_momentum_rows<T: Real>(
    y: Write<W2V, T>,
    u: Read<Flux<T>>,
    exner: Read<W3, T>,
    a: Cross<Coefficients<T>>,
    stiffness: Read<W3, T>,
) {
    for k in y.levels() {
        y[k] = level_momentum(a, stiffness, u, exner, k);
    }
}

/// The weighted momentum row of a level: (M + t C + t² N² + t μ) u + t G Π′
#[helper]
fn level_momentum<T: Real>(
    a: Cross<Coefficients<T>>,
    stiffness: Read<W3, T>,
    u: Read<Flux<T>>,
    exner: Read<W3, T>,
    k: Layer,
) -> T {
    let inertia =
        terms::level_inertia(a.inertia, [stiffness[k - 1], stiffness[k]], u.side, u.vertical, k);
    a.weight.vertical[k] * (inertia + level_gradient(a.level_gradient[k], exner, k))
}

/// The pressure row of a cell, from its three coefficients.
#[helper]
pub fn pressure_terms<T: Real>(
    [divergence, buoyancy, compression]: [T; 3],
    m: Read<Inertia<T>>,
    u: Read<Flux<T>>,
    density: Cross<W3, T>,
    exner: Read<W3, T>,
    k: Layer,
) -> T {
    divergence * mass_outflow(u, density, k)
        + buoyancy * upward_sum(m, u, k)
        + compression * exner[k]
}

/// The unweighted pressure row of a cell: the coefficients of Σ ρ_f F, of the sum of its two
/// upward fluxes, and of Π′.
#[helper]
pub fn pressure_row(
    theta: [f64; 2],
    density: f64,
    exner: f64,
    volume: f64,
    t: Implicit,
) -> [f64; 3] {
    [
        t.density / density,
        t.theta * (theta[1] - theta[0]) / (theta[0] + theta[1]),
        EXNER_POWER * volume / exner,
    ]
}

/// The same in a system.
#[helper]
pub fn pressure_row_of(system: Cross<LinearSystem>, k: Layer) -> [f64; 3] {
    let theta = [system.air.theta[k], system.air.theta[k + 1]];
    pressure_row(
        theta,
        system.air.density[k],
        system.air.exner[k],
        volume(system.geometry, k),
        system.implicit,
    )
}

/// The squared weight of a side face: ρ_f/M̊
#[helper]
pub fn squared_side_weight(system: Both<LinearSystem>, edge: Edge, k: Layer) -> f64 {
    let mobility = if edge.is_wall() { 0.0 } else { 0.5 / system.geometry.lumped_sides };
    both_cells(system.air.density, k) * system.geometry.thickness[k] * mobility
}

/// The squared weight of a level: ρ_f/M̊
#[helper]
pub fn squared_level_weight(density: Read<W3>, mobility: Read<Wtheta>, k: Layer) -> f64 {
    0.5 * (density[k - 1] + density[k]) * mobility[k]
}

/// The squared weight of a pressure row: ρ c²/V
#[helper]
pub fn squared_pressure_weight(system: Cross<LinearSystem>, k: Layer) -> f64 {
    system.air.density[k] * sound_squared(system.air.theta.centre(), system.air.exner.centre(), k)
        / volume(system.geometry, k)
}

/// √(ρ_f/M̊) on side faces
#[kernel(edges)]
pub fn side_row_weights<T: Number>(
    weight: Write<TraceH, T>,
    system: Both<LinearSystem>,
    edge: Edge,
) {
    for k in weight.layers() {
        weight[k] = squared_side_weight(system, edge, k).sqrt().cast::<T>();
    }
}

/// √(ρ_f/M̊) on bottom and top faces, and there the gradient's coefficient t c_p θ
#[kernel]
pub fn vertical_weights<T: Number>(
    weight: Write<Wtheta, T>,
    gradient: Write<Wtheta, T>,
    density: Read<W3>,
    theta: Read<Wtheta>,
    mobility: Read<Wtheta>,
    t: Implicit,
) {
    for k in weight.levels() {
        weight[k] = squared_level_weight(density, mobility, k).sqrt().cast::<T>();
        gradient[k] = (t.momentum * HEAT_CAPACITY * theta[k]).cast::<T>();
    }
}

/// √(ρ c²/V), and the pressure row times it
#[kernel(specialise)]
pub fn pressure_row_weights<T: Number>(
    weight: Write<W3, T>,
    row: Write<Multi<W3, 3>, T>,
    system: Cross<LinearSystem>,
) {
    for k in weight.layers() {
        let (scale, [a, b, c]) =
            (squared_pressure_weight(system, k).sqrt(), pressure_row_of(system, k));
        weight[k] = scale.cast::<T>();
        row[k] = [(scale * a).cast(), (scale * b).cast(), (scale * c).cast()];
    }
}

/// y = y times a weight that lives at the same places
#[kernel(edges)]
pub fn weigh_sides(y: ReadWrite<W2H>, weight: Read<TraceH>) {
    for k in y.layers() {
        y[k] *= weight[k];
    }
}

/// y = y times a weight that lives at the same places
#[kernel]
pub fn weigh_vertical(y: ReadWrite<W2V>, weight: Read<Wtheta>) {
    for k in y.levels() {
        y[k] *= weight[k];
    }
}
