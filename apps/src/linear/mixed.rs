//! The weighted operator on fluxes and pressure.

use super::LinearSystem;
use crate::state::Mixed;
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
    pub(super) levels: Profile<LevelRow<T>>,
    pub(super) layer: Profile<[T; 3]>,
}

impl<T: Real> MixedOperator<T> {
    /// Works out its coefficients: eleven numbers a cell.
    pub fn new(system: &LinearSystem) -> Rc<Self> {
        let (mesh, geometry, air, t) =
            (system.mesh(), &system.geometry, &system.air, system.implicit);
        let mut new = Self {
            side_weight: Field::unset(mesh),
            vertical_weight: Field::unset(mesh),
            pressure_weight: Field::unset(mesh),
            density: Field::unset(mesh),
            mean_theta: Field::unset(mesh),
            side_gradient: T::of(t.momentum * HEAT_CAPACITY),
            vertical_gradient: Field::unset(mesh),
            pressure_row: Field::unset(mesh),
            stiffness: Field::unset(mesh),
            side_rows: Field::unset(mesh),
            tilts: Field::unset(mesh),
            levels: geometry.level_rows(),
            layer: geometry.side_factors(),
        };
        invoke! {
            convert(&mut new.density, &air.density);
            convert(&mut new.mean_theta, &system.mean_theta);
            convert(&mut new.stiffness, &system.stiffness);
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

/// Invokes y = A x, and more calls in the same pass.
macro_rules! applying {
    ($a:expr, $y:expr, $x:expr; $($more:tt)*) => {
        let _timer = $x.mesh().context().timer("operator");
        let (a, side, vertical, exner) = ($a, &$x.flux.side, &$x.flux.vertical, &$x.exner);
        invoke! {
            apply_side_rows(&mut $y.flux.side, side, vertical, exner, &a.mean_theta, &a.side_weight, &a.side_rows, &a.layer, a.side_gradient);
            apply_column_rows(
                &mut $y.flux.vertical, &mut $y.exner, side, vertical, exner,
                &a.stiffness, &a.vertical_gradient, &a.vertical_weight, &a.tilts, &a.levels, &a.density, &a.pressure_row,
            );
            $($more)*
        }
    };
}

impl<T: Real> LinearOperator<Mixed<T>> for MixedOperator<T> {
    fn apply(&self, y: &mut Mixed<T>, x: &Mixed<T>) {
        applying!(self, y, x;);
    }

    fn residual(&self, r: &mut Mixed<T>, x: &Mixed<T>, b: &Mixed<T>) -> f64 {
        applying!(self, r, x; let squared = subtract_from(r, b););
        squared
    }
}
