//! The weighted operator on fluxes and pressure.

use super::LinearSystem;
use crate::state::{Flux, Mixed};
use pilaster::prelude::*;
use pilaster::solver::LinearOperator;
use pilaster_kernels::linear::mixed::{Coefficients, weigh_sides, weigh_vertical};
use std::rc::Rc;

/// The 2×2 system in precision `T`, with its rows weighted so that a residual's norm is an energy.
#[derive(Debug)]
pub struct MixedOperator<T: Real = f64> {
    pub(super) coefficients: Coefficients<T>,
}

impl<T: Real> MixedOperator<T> {
    /// Works out its coefficients: eleven numbers a cell.
    pub fn new(system: &LinearSystem) -> Rc<Self> {
        Rc::new(Self { coefficients: Coefficients::new(system) })
    }
}

impl MixedOperator {
    /// Multiplies a right-hand side by the weights of the rows.
    pub fn weigh(&self, rows: &mut Mixed) {
        invoke! {
            self.weigh_momentum(&mut rows.flux);
            multiply_by(&mut rows.exner, &self.coefficients.weight.pressure);
        }
    }

    pub(super) fn weigh_momentum(&self, rows: &mut Flux) -> impl Calls {
        calls! {
            weigh_sides(&mut rows.side, &self.coefficients.weight.side);
            weigh_vertical(&mut rows.vertical, &self.coefficients.weight.vertical);
        }
    }
}

impl<T: Real> LinearOperator<Mixed<T>> for MixedOperator<T> {
    fn apply(&self, y: &mut Mixed<T>, x: &Mixed<T>) {
        let _timer = x.mesh().context().timer("operator");
        invoke! { self.coefficients.apply(y, x); }
    }

    fn residual(&self, r: &mut Mixed<T>, x: &Mixed<T>, b: &Mixed<T>) -> f64 {
        let _timer = x.mesh().context().timer("operator");
        invoke! {
            self.coefficients.apply(r, x);
            let squared = subtract_from(r, b);
        }
        squared
    }
}
