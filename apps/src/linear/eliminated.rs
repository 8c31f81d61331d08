//! From a solver for fluxes and pressure to one for all four variables.

use super::{LinearSystem, MixedOperator};
use crate::state::{Mixed, State, Thermal};
use pilaster::prelude::*;
use pilaster::solver::{Report, Solver};
use pilaster_kernels::linear::elimination::{
    pressure_rhs, recover_density, recover_theta, vertical_rhs,
};
use std::mem::swap;
use std::rc::Rc;

impl LinearSystem {
    /// The right-hand side of the 2×2 system, from the residuals of the four equations.
    pub fn eliminate(&self, rhs: &mut Mixed, residual: &State) {
        let (geometry, air, r) = (&self.geometry, &self.air, &residual.air);
        invoke! {
            copy(&mut rhs.flux.side, &residual.flux.side);
            vertical_rhs(&mut rhs.flux.vertical, &residual.flux.vertical, &r.theta, &air.exner, self.implicit);
            pressure_rhs(&mut rhs.exner, &r.exner, &r.theta, &r.density, &self.mean_theta, &air.density, &geometry.columns, &geometry.volume);
        }
    }

    /// Fills in the increments of density and θ, from those of the fluxes.
    pub fn recover(&self, increment: &mut State, residual: &Thermal) {
        let (geometry, air, State { flux, air: x }) = (&self.geometry, &self.air, increment);
        invoke! {
            recover_density(&mut x.density, &residual.density, &flux.side, &flux.vertical, &air.density, &geometry.columns, &geometry.volume, self.implicit);
            recover_theta(&mut x.theta, &residual.theta, &flux.vertical, &air.theta, &geometry.columns, &geometry.volume, self.implicit);
        }
    }
}

/// Eliminates density and θ, solves the 2×2 system, and recovers them.
pub struct Eliminated<S> {
    system: Rc<LinearSystem>,
    solver: S,
    x: Mixed,
    rhs: Mixed,
}

impl<S: ReducedSolver> Eliminated<S> {
    /// Around a solver of the 2×2 system.
    pub fn new(system: &Rc<LinearSystem>, solver: S) -> Self {
        Self {
            system: system.clone(),
            solver,
            x: Mixed::unset(system.mesh()),
            rhs: Mixed::unset(system.mesh()),
        }
    }
}

impl<S: ReducedSolver> Solver<State> for Eliminated<S> {
    fn solve(&mut self, increment: &mut State, residual: &State) -> Report {
        self.system.eliminate(&mut self.rhs, residual);
        let report = self.solver.solve_reduced(&mut self.x, &mut self.rhs);
        swap(&mut increment.flux, &mut self.x.flux);
        swap(&mut increment.air.exner, &mut self.x.exner);
        self.system.recover(increment, &residual.air);
        report
    }
}

/// A solver of the unweighted 2×2 system.
pub trait ReducedSolver {
    /// Solves, and may overwrite the right-hand side.
    fn solve_reduced(&mut self, x: &mut Mixed, rhs: &mut Mixed) -> Report;
}

/// A solver that iterates on a [`MixedOperator`], whose rows are weighted.
pub struct Weighted<S>(pub Rc<MixedOperator>, pub S);

impl<S: Solver<Mixed>> ReducedSolver for Weighted<S> {
    fn solve_reduced(&mut self, x: &mut Mixed, rhs: &mut Mixed) -> Report {
        self.0.weigh(rhs);
        self.1.solve(x, rhs)
    }
}
