//! The residual of the 2×2 system, in double precision and straight from the reference state.
//!
//! A solver that iterates in single precision wants it weighted, scaled and rounded, with the sum of
//! the weighted rows' squares. One that iterates on another system stores no weights: it wants the
//! plain rows, the *misfit*, with the squared weighted norms of those rows and of b.

use super::LinearSystem;
use super::elimination::side_buoyancy;
use super::mixed::{
    Weights, pressure_row_of, pressure_terms, squared_level_weight, squared_pressure_weight,
    squared_side_weight,
};
use crate::constants::HEAT_CAPACITY;
use crate::state::{Flux, Mixed};
use crate::terms::{
    Inertia, Shear, both_cells, find_shear, level_gradient, level_inertia, side_gradient,
    side_inertia,
};
use pilaster::prelude::*;
use std::rc::Rc;

#[allow(deprecated)]
pub use crate::deprecated::true_residual::*;

/// The unweighted operator, which stores nothing for each cell.
#[derive(Debug, Fields)]
#[non_exhaustive]
pub struct Exact {
    /// The system.
    pub system: Rc<LinearSystem>,
    /// Its M + t C.
    pub inertia: Inertia,
}

impl Exact {
    /// Of a system.
    pub fn new(system: &Rc<LinearSystem>) -> Self {
        Self {
            system: system.clone(),
            inertia: Inertia::new(&system.geometry, 1.0, system.implicit.momentum),
        }
    }

    /// What the kernels for side faces need of some fluxes over a ground.
    pub fn shear(&self, u: &Flux) -> Option<Shear> {
        let mut shear = self.inertia.shear_space()?;
        invoke! { find_shear(&mut shear, u, &self.inertia, &self.system.stiffness, None); }
        Some(shear)
    }
}

bundle! {
    /// The rows of a right-hand side that elimination changes.
    pub struct ColumnRows<T> {
        /// Of momentum on levels.
        pub vertical: Field<W2V, T>,
        /// Of pressure.
        pub pressure: Field<W3, T>,
    }
}

/// A x on a side face.
#[helper]
fn side_image(
    a: Both<Exact>,
    u: Both<Flux>,
    shear: Option<Both<Multi<W3, 2>>>,
    exner: Both<W3>,
    k: Layer,
) -> f64 {
    let (scale, theta) =
        (a.system.implicit.momentum * HEAT_CAPACITY, both_cells(a.system.mean_theta, k));
    side_inertia(a.inertia, u, shear, k) + side_gradient(scale, theta, exner, k)
}

/// A side face's right-hand side, with what eliminating θ′ adds over a ground.
#[helper]
fn side_source(b: Read<W2H>, warming: Option<Both<Wtheta>>, a: Both<Exact>, k: Layer) -> f64 {
    match warming {
        Some(warming) => b[k] + side_buoyancy(a.system, warming, k),
        None => b[k],
    }
}

/// A x on a level.
#[helper]
fn level_image(a: Cross<Exact>, u: Read<Flux>, exner: Read<W3>, k: Layer) -> f64 {
    let stiffness = [a.system.stiffness[k - 1], a.system.stiffness[k]];
    let scale = a.system.implicit.momentum * HEAT_CAPACITY * a.system.air.theta[k];
    level_inertia(a.inertia, stiffness, u.side, u.vertical, k) + level_gradient(scale, exner, k)
}

/// A x in a cell.
#[helper]
fn pressure_image(a: Cross<Exact>, u: Read<Flux>, exner: Read<W3>, k: Layer) -> f64 {
    pressure_terms(pressure_row_of(a.system, k), a.inertia, u, a.system.air.density, exner, k)
}

/// The residual of x = 0 on side faces.
#[kernel(edges)]
pub fn first_side_residual(
    r: Write<W2H, f32>,
    b: Read<W2H>,
    weight: Read<TraceH, f32>,
    scale: f64,
    squared: Sum,
) {
    for k in r.layers() {
        let row = weight[k].cast::<f64>() * b[k];
        r[k] = (scale * row).cast::<f32>();
        squared += row * row;
    }
}

/// The residual of x = 0 in the other rows.
#[kernel]
pub fn first_rounded_columns(
    r: Write<Mixed<f32>>,
    b: Read<ColumnRows>,
    weight: Read<Weights<f32>>,
    scale: f64,
    squared: Sum,
) {
    for k in b.vertical.levels() {
        let momentum = weight.vertical[k].cast::<f64>() * b.vertical[k];
        let pressure = weight.pressure[k].cast::<f64>() * b.pressure[k];
        r.flux.vertical[k] = (scale * momentum).cast::<f32>();
        r.exner[k] = (scale * pressure).cast::<f32>();
        squared += momentum * momentum + pressure * pressure;
    }
}

/// The residual on side faces.
#[kernel(edges, specialise)]
pub fn rounded_sides(
    r: Write<W2H, f32>,
    b: Read<W2H>,
    u: Both<Flux>,
    shear: Option<Both<Multi<W3, 2>>>,
    exner: Both<W3>,
    a: Both<Exact>,
    weight: Read<Weights<f32>>,
    scale: f64,
    squared: Sum,
) {
    for k in r.layers() {
        let row = weight.side[k].cast::<f64>() * (b[k] - side_image(a, u, shear, exner, k));
        r[k] = (scale * row).cast::<f32>();
        squared += row * row;
    }
}

/// The residual in the other rows.
#[kernel(specialise)]
pub fn rounded_columns(
    r: Write<Mixed<f32>>,
    b: Read<ColumnRows>,
    u: Read<Flux>,
    exner: Read<W3>,
    a: Cross<Exact>,
    weight: Read<Weights<f32>>,
    scale: f64,
    squared: Sum,
) {
    for k in exner.levels() {
        let row = weight.vertical[k].cast::<f64>() * (b.vertical[k] - level_image(a, u, exner, k));
        r.flux.vertical[k] = (scale * row).cast::<f32>();
        squared += row * row;
    }
    for k in exner.layers() {
        let row =
            weight.pressure[k].cast::<f64>() * (b.pressure[k] - pressure_image(a, u, exner, k));
        r.exner[k] = (scale * row).cast::<f32>();
        squared += row * row;
    }
}

/// The misfit on side faces.
#[kernel(edges, specialise)]
pub fn side_misfit(
    r: Write<W2H>,
    b: Read<W2H>,
    x: Both<Mixed>,
    shear: Option<Both<Multi<W3, 2>>>,
    a: Both<Exact>,
    edge: Edge,
    left: Sum,
    whole: Sum,
) {
    let open = if edge.is_wall() { 0.0 } else { 1.0 };
    for k in r.layers() {
        let (misfit, weight) = (
            b[k] - side_image(a, x.flux, shear, x.exner, k),
            squared_side_weight(a.system, edge, k),
        );
        r[k] = open * misfit;
        left += weight * misfit * misfit;
        whole += weight * b[k] * b[k];
    }
}

/// The misfit in the other rows.
#[kernel(specialise)]
pub fn column_misfit(
    r: Write<Mixed>,
    b: Read<Mixed>,
    x: Read<Mixed>,
    a: Cross<Exact>,
    left: Sum,
    whole: Sum,
) {
    for k in x.exner.levels() {
        let misfit =
            select(k.is_interior(), b.flux.vertical[k] - level_image(a, x.flux, x.exner, k), 0.0);
        let weight =
            squared_level_weight(a.system.air.density.centre(), a.system.mobility.centre(), k);
        r.flux.vertical[k] = misfit;
        left += weight * misfit * misfit;
        whole += weight * b.flux.vertical[k] * b.flux.vertical[k];
    }
    for k in x.exner.layers() {
        let (misfit, weight) = (
            b.exner[k] - pressure_image(a, x.flux, x.exner, k),
            squared_pressure_weight(a.system, k),
        );
        r.exner[k] = misfit;
        left += weight * misfit * misfit;
        whole += weight * b.exner[k] * b.exner[k];
    }
}

/// The misfit of x = 0 on side faces, scaled and rounded, and its squared weighted norm.
#[kernel(edges, specialise)]
pub fn first_plain_sides(
    r: Write<W2H, f32>,
    b: Read<W2H>,
    warming: Option<Both<Wtheta>>,
    a: Both<Exact>,
    edge: Edge,
    scale: f64,
    squared: Sum,
) {
    let scale = if edge.is_wall() { 0.0 } else { scale };
    for k in r.layers() {
        let source = side_source(b, warming, a, k);
        r[k] = (scale * source).cast::<f32>();
        squared += squared_side_weight(a.system, edge, k) * source * source;
    }
}

/// The same in the other rows. Those of pressure are multiplied by the density.
#[kernel(specialise)]
pub fn first_plain_columns(
    r: Write<Mixed<f32>>,
    b: Read<ColumnRows>,
    a: Cross<Exact>,
    scale: f64,
    squared: Sum,
) {
    let density = a.system.air.density.centre();
    for k in b.vertical.levels() {
        r.flux.vertical[k] = (scale * b.vertical[k]).cast::<f32>();
        squared += squared_level_weight(density, a.system.mobility.centre(), k)
            * b.vertical[k]
            * b.vertical[k];
    }
    for k in b.pressure.layers() {
        r.exner[k] = (scale * density[k] * b.pressure[k]).cast::<f32>();
        squared += squared_pressure_weight(a.system, k) * b.pressure[k] * b.pressure[k];
    }
}

/// The misfit of any x on side faces, likewise.
#[kernel(edges, specialise)]
pub fn plain_sides(
    r: Write<W2H, f32>,
    b: Read<W2H>,
    warming: Option<Both<Wtheta>>,
    u: Both<Flux>,
    shear: Option<Both<Multi<W3, 2>>>,
    exner: Both<W3>,
    a: Both<Exact>,
    edge: Edge,
    scale: f64,
    squared: Sum,
) {
    let scale = if edge.is_wall() { 0.0 } else { scale };
    for k in r.layers() {
        let misfit = side_source(b, warming, a, k) - side_image(a, u, shear, exner, k);
        r[k] = (scale * misfit).cast::<f32>();
        squared += squared_side_weight(a.system, edge, k) * misfit * misfit;
    }
}

/// The same in the other rows.
#[kernel(specialise)]
pub fn plain_columns(
    r: Write<Mixed<f32>>,
    b: Read<ColumnRows>,
    u: Read<Flux>,
    exner: Read<W3>,
    a: Cross<Exact>,
    scale: f64,
    squared: Sum,
) {
    for k in exner.levels() {
        let misfit = select(k.is_interior(), b.vertical[k] - level_image(a, u, exner, k), 0.0);
        let weight =
            squared_level_weight(a.system.air.density.centre(), a.system.mobility.centre(), k);
        r.flux.vertical[k] = (scale * misfit).cast::<f32>();
        squared += weight * misfit * misfit;
    }
    for k in exner.layers() {
        let misfit = b.pressure[k] - pressure_image(a, u, exner, k);
        r.exner[k] = (scale * a.system.air.density[k] * misfit).cast::<f32>();
        squared += squared_pressure_weight(a.system, k) * misfit * misfit;
    }
}
