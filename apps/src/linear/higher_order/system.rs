//! The weighted operator on fluxes and pressure, and what every solver is built from.

use super::Problem;
use crate::linear::pressure::LEAST_FOR_SINGLE;
use crate::linear::red_black::lumpings;
use pilaster::prelude::*;
use pilaster::solver::LinearOperator;
use pilaster_kernels::higher_order::coefficients::Coefficients;
use pilaster_kernels::higher_order::mixed::{mixed_rows, weigh_sides};
use pilaster_kernels::higher_order::sub_cells::{Gains, SubCells};
use pilaster_kernels::higher_order::vectors::Mixed;
use std::rc::Rc;

/// The 2×2 system, with coefficients in precision `T`, and with its rows weighted so that a residual's norm is an energy.
#[derive(Clone)]
pub(super) struct Operator<T: Real = f64>(pub Rc<Coefficients<T>>);

impl<T: Real> Operator<T> {
    /// A vector of zeros.
    pub fn vector<U: Number>(&self) -> Mixed<U> {
        Mixed::new(self.0.mesh(), self.0.order)
    }
}

impl Operator {
    pub fn new(Problem { element, air, rotation, implicit, .. }: &Problem) -> Self {
        Self(Rc::new(Coefficients::new(element, air, *rotation, *implicit)))
    }

    /// H, with the lumped mass of side fluxes times a factor, and what [`SubCells::new`] says of it.
    pub fn sub_cells<T: Real>(&self, side_mass: f64) -> (SubCells<T>, f64) {
        SubCells::new(&self.0, &Gains::new(&self.0, lumpings(side_mass)[0]))
    }

    /// Whether single precision serves, given what [`SubCells::new`] says. The limit is set by the Courant
    /// number of whole columns, and a sub-cell is narrower.
    pub fn suits_single_precision(&self, local: f64) -> bool {
        local * self.0.order.lines() as f64 > LEAST_FOR_SINGLE
    }

    pub fn rounded(&self, problem: &Problem) -> Operator<f32> {
        Operator(Rc::new(self.0.rounded(&problem.element)))
    }

    /// y = some rows times their weights
    pub fn weigh(&self, y: &mut Mixed, rows: &Mixed) {
        invoke! {
            set(&mut y.rim, 0.0);
            weigh_sides(&mut y.rim, &mut y.inner, rows, &self.0.weight.side, self.0.order, 1.0);
            multiply(&mut y.vertical, &rows.vertical, &self.0.weight.vertical);
            multiply(&mut y.exner, &rows.exner, &self.0.row.weight);
        }
    }
}

impl LinearOperator<Mixed> for Operator {
    fn apply(&self, y: &mut Mixed, x: &Mixed) {
        let _timer = x.mesh().context().timer("operator");
        invoke! {
            set(&mut y.rim, 0.0);
            mixed_rows(&mut y.rim, &mut y.inner, &mut y.vertical, &mut y.exner, x, &self.0);
        }
    }
}
