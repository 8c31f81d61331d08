//! The residual of the 2×2 system, in double precision and straight from the reference state.
//!
//! It is the *misfit* b − A x, and its norm weighs each row as [`mixed`](super::mixed) does. It comes in two forms.
//!
//! - A solver in double precision gets it as it is, with the norms of it and of b.
//! - One in single precision gets it scaled and rounded, with its norm. If that solver stores weights, the rows are
//!   times those. If not, the pressure rows are times the density, and the others are plain.

use super::LinearSystem;
use super::elimination::{pressure_source, side_buoyancy, vertical_rhs};
use super::mixed::{
    Weights, pressure_row_of, pressure_terms, squared_level_weight, squared_pressure_weight,
    squared_side_weight,
};
use crate::constants::HEAT_CAPACITY;
use crate::state::{Flux, Mixed, State};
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

    /// Sets r to the rounded form of the residual of x, times `scale`, and gives its norm without that factor.
    ///
    /// With no x it is the residual of zero, and `reduced` is worked out from b for the calls that follow.
    #[doc(hidden)]
    pub fn rounded_residual(
        &self,
        r: &mut Mixed<f32>,
        reduced: &mut ColumnRows,
        b: &State,
        x: Option<&State>,
        weights: Option<&Weights<f32>>,
        scale: f64,
    ) -> f64 {
        let (system, form) = (&*self.system, &Rounding::new(weights, scale));
        let warming = system.geometry.if_sloped(&b.air.theta);
        let Some(State { flux, air }) = x else {
            invoke! {
                vertical_rhs(&mut reduced.vertical, &b.flux.vertical, &b.air.theta, &system.air.exner, system.implicit);
                pressure_source(&mut reduced.pressure, &b.air, system);
                let sides = round_side_sources(&mut r.flux.side, &b.flux.side, warming, self, form);
                let columns = round_column_sources(r, reduced, self, form);
            }
            return (sides + columns).sqrt();
        };
        let x = &Guess::new(flux, &air.exner, self.shear(flux).as_ref());
        invoke! {
            let sides = round_side_misfits(&mut r.flux.side, &b.flux.side, warming, x, self, form);
            let columns = round_column_misfits(r, reduced, x, self, form);
        }
        (sides + columns).sqrt()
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

/// An x, with its shear over a ground. It shares its caller's fields.
#[derive(Fields)]
pub(crate) struct Guess {
    flux: Flux,
    exner: Field<W3>,
    shear: Option<Field<Multi<W3, 2>>>,
}

impl Guess {
    pub(crate) fn new(u: &Flux, exner: &Field<W3>, shear: Option<&Shear>) -> Self {
        let flux = Flux { side: u.side.handle(), vertical: u.vertical.handle() };
        Self { flux, exner: exner.handle(), shear: shear.map(Field::handle) }
    }
}

/// What the rows are multiplied by before they are rounded: a scale, and any [`Weights`].
#[derive(Fields)]
pub(crate) struct Rounding {
    scale: f64,
    side: Option<Field<TraceH, f32>>,
    vertical: Option<Field<Wtheta, f32>>,
    pressure: Option<Field<W3, f32>>,
}

impl Rounding {
    pub(crate) fn new(weights: Option<&Weights<f32>>, scale: f64) -> Self {
        Self {
            scale,
            side: weights.map(|weight| weight.side.handle()),
            vertical: weights.map(|weight| weight.vertical.handle()),
            pressure: weights.map(|weight| weight.pressure.handle()),
        }
    }
}

/// A row is stored as `scale · row`, and adds `dual · row` to the squared norm.
#[derive(Clone, Copy, Record)]
struct Entry<V> {
    row: V,
    dual: V,
    scale: V,
}

#[helper]
fn weighted(misfit: f64, weight: f64, scale: f64) -> Packs<Entry<f64>> {
    let row = weight * misfit;
    Entry { row, dual: row, scale }
}

#[helper]
fn plain(misfit: f64, squared_weight: f64, scale: f64) -> Packs<Entry<f64>> {
    Entry { row: misfit, dual: squared_weight * misfit, scale }
}

#[helper]
fn side_entry(
    misfit: f64,
    a: Both<Exact>,
    form: Read<Rounding>,
    edge: Edge,
    k: Layer,
) -> Packs<Entry<f64>> {
    if let Some(weight) = form.side {
        return weighted(misfit, weight[k].cast::<f64>(), form.scale);
    }
    let scale = if edge.is_wall() { 0.0 } else { form.scale };
    plain(misfit, squared_side_weight(a.system, edge, k), scale)
}

#[helper]
fn level_entry(misfit: f64, a: Cross<Exact>, form: Read<Rounding>, k: Layer) -> Packs<Entry<f64>> {
    if let Some(weight) = form.vertical {
        return weighted(misfit, weight[k].cast::<f64>(), form.scale);
    }
    let weight = squared_level_weight(a.system.air.density.centre(), a.system.mobility.centre(), k);
    plain(misfit, weight, form.scale)
}

#[helper]
fn pressure_entry(
    misfit: f64,
    a: Cross<Exact>,
    form: Read<Rounding>,
    k: Layer,
) -> Packs<Entry<f64>> {
    if let Some(weight) = form.pressure {
        return weighted(misfit, weight[k].cast::<f64>(), form.scale);
    }
    plain(misfit, squared_pressure_weight(a.system, k), form.scale * a.system.air.density[k])
}

/// A side face's right-hand side, with what eliminating θ′ adds over a ground.
#[helper]
fn side_source(b: Read<W2H>, warming: Option<Both<Wtheta>>, a: Both<Exact>, k: Layer) -> f64 {
    match warming {
        Some(warming) => b[k] + side_buoyancy(a.system, warming, k),
        None => b[k],
    }
}

/// The rounded form on side faces.
#[kernel(edges, specialise)]
pub(crate) fn round_side_misfits(
    r: Write<W2H, f32>,
    b: Read<W2H>,
    warming: Option<Both<Wtheta>>,
    x: Both<Guess>,
    a: Both<Exact>,
    form: Read<Rounding>,
    edge: Edge,
    squared: Sum,
) {
    for k in r.layers() {
        let misfit = side_source(b, warming, a, k) - side_image(a, x.flux, x.shear, x.exner, k);
        let entry = side_entry(misfit, a, form, edge, k);
        r[k] = (entry.scale * entry.row).cast::<f32>();
        squared += entry.dual * entry.row;
    }
}

/// The rounded form in the other rows.
#[kernel(specialise)]
pub(crate) fn round_column_misfits(
    r: Write<Mixed<f32>>,
    b: Read<ColumnRows>,
    x: Read<Guess>,
    a: Cross<Exact>,
    form: Read<Rounding>,
    squared: Sum,
) {
    for k in b.vertical.levels() {
        let misfit = b.vertical[k] - level_image(a, x.flux, x.exner, k);
        let entry = level_entry(select(k.is_interior(), misfit, 0.0), a, form, k);
        r.flux.vertical[k] = (entry.scale * entry.row).cast::<f32>();
        squared += entry.dual * entry.row;
    }
    for k in b.pressure.layers() {
        let entry =
            pressure_entry(b.pressure[k] - pressure_image(a, x.flux, x.exner, k), a, form, k);
        r.exner[k] = (entry.scale * entry.row).cast::<f32>();
        squared += entry.dual * entry.row;
    }
}

// For x = 0 the misfit is b. An optional x would serve, but would cost the two above their `specialise`.

#[kernel(edges, specialise)]
pub(crate) fn round_side_sources(
    r: Write<W2H, f32>,
    b: Read<W2H>,
    warming: Option<Both<Wtheta>>,
    a: Both<Exact>,
    form: Read<Rounding>,
    edge: Edge,
    squared: Sum,
) {
    for k in r.layers() {
        let entry = side_entry(side_source(b, warming, a, k), a, form, edge, k);
        r[k] = (entry.scale * entry.row).cast::<f32>();
        squared += entry.dual * entry.row;
    }
}

#[kernel(specialise)]
pub(crate) fn round_column_sources(
    r: Write<Mixed<f32>>,
    b: Read<ColumnRows>,
    a: Cross<Exact>,
    form: Read<Rounding>,
    squared: Sum,
) {
    for k in b.vertical.levels() {
        let entry = level_entry(b.vertical[k], a, form, k);
        r.flux.vertical[k] = (entry.scale * entry.row).cast::<f32>();
        squared += entry.dual * entry.row;
    }
    for k in b.pressure.layers() {
        let entry = pressure_entry(b.pressure[k], a, form, k);
        r.exner[k] = (entry.scale * entry.row).cast::<f32>();
        squared += entry.dual * entry.row;
    }
}
