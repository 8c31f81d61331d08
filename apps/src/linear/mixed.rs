//! The weighted operator on fluxes and pressure.

use super::LinearSystem;
use crate::state::{Mixed, converted};
use pilaster::prelude::*;
use pilaster::solver::LinearOperator;
use pilaster_kernels::constants::HEAT_CAPACITY;
use pilaster_kernels::linear::mixed::*;
use std::rc::Rc;

/// The 2×2 system in precision `T`, with its rows weighted so that a residual's norm is an energy.
#[derive(Debug)]
pub struct MixedOperator<T: Real = f64> {
    pub(super) side_weight: Field<TraceH, T>,
    pub(super) vertical_weight: Field<Wtheta, T>,
    pub(super) pressure_weight: Field<W3, T>,
    pub(super) density: Field<W3, T>,
    pub(super) mean_theta: Field<W3, T>,
    pub(super) side_gradient: T,
    pub(super) vertical_gradient: Field<Wtheta, T>,
    pub(super) pressure_row: Field<Multi<W3, 3>, T>,
    pub(super) stiffness: Field<W3, T>,
    pub(super) side_rows: Field<PerEdge, SideRow<T>>,
    pub(super) tilts: Field<PerColumn, [T; 4]>,
    pub(super) mass: Profile<[T; 3]>,
    pub(super) layer: Profile<[T; 3]>,
}

impl<T: Real> MixedOperator<T> {
    /// Works out its coefficients: eleven numbers a cell.
    pub fn new(system: &LinearSystem) -> Rc<Self> {
        let (mesh, geometry, air, t) =
            (system.mesh(), &system.geometry, &system.air, system.implicit);
        let mut new = Self {
            side_weight: Field::zeros(mesh),
            vertical_weight: Field::zeros(mesh),
            pressure_weight: Field::zeros(mesh),
            density: converted(&air.density),
            mean_theta: converted(&system.mean_theta),
            side_gradient: T::of(t.momentum * HEAT_CAPACITY),
            vertical_gradient: Field::zeros(mesh),
            pressure_row: Field::zeros(mesh),
            stiffness: converted(&system.stiffness),
            side_rows: Field::zeros(mesh),
            tilts: Field::zeros(mesh),
            mass: geometry.vertical_mass(),
            layer: geometry.side_factors(),
        };
        invoke! {
            side_rows(&mut new.side_rows, &geometry.columns, 1.0, t.momentum);
            column_tilts(&mut new.tilts, &geometry.columns, t.momentum);
            side_weights(&mut new.side_weight, &air.density, &geometry.lumped_sides, &geometry.thickness);
            vertical_weights(&mut new.vertical_weight, &mut new.vertical_gradient, &air.density, &air.theta, &system.mobility, t);
            pressure_weights(&mut new.pressure_weight, &mut new.pressure_row, &air.theta, &air.density, &air.exner, &geometry.columns, &geometry.volume, t);
        }
        Rc::new(new)
    }
}

impl MixedOperator {
    /// Multiplies a right-hand side by the weights of the rows.
    pub fn weigh(&self, rows: &mut Mixed) {
        invoke! {
            weigh_sides(&mut rows.flux.side, &self.side_weight);
            weigh_vertical(&mut rows.flux.vertical, &self.vertical_weight);
            multiply_by(&mut rows.exner, &self.pressure_weight);
        }
    }
}

impl<T: Real> LinearOperator<Mixed<T>> for MixedOperator<T> {
    fn apply(&self, y: &mut Mixed<T>, x: &Mixed<T>) {
        let _timer = x.mesh().context().timer("operator");
        let (side, vertical, exner) = (&x.flux.side, &x.flux.vertical, &x.exner);
        invoke! {
            apply_side_rows(&mut y.flux.side, side, vertical, exner, &self.mean_theta, &self.side_weight, &self.side_rows, &self.layer, self.side_gradient);
            apply_vertical_rows(&mut y.flux.vertical, side, vertical, exner, &self.stiffness, &self.vertical_gradient, &self.vertical_weight, &self.tilts, &self.mass, &self.layer);
            apply_pressure_rows(&mut y.exner, side, vertical, exner, &self.density, &self.pressure_row);
        }
    }
}
