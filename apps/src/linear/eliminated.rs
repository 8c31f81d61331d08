//! From a solver for fluxes and pressure to one for all four variables.

use super::{LinearSystem, MixedOperator};
use crate::state::{Mixed, State};
use pilaster::prelude::*;
use pilaster::solver::{Report, Solver};
use std::mem::swap;
use std::rc::Rc;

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

    fn around(
        &mut self,
        increment: &mut State,
        residual: &State,
        solve: impl FnOnce(&mut S, &mut Mixed, &mut Mixed) -> Report,
    ) -> Report {
        self.system.eliminate(&mut self.rhs, residual);
        let report = solve(&mut self.solver, &mut self.x, &mut self.rhs);
        swap(&mut increment.flux, &mut self.x.flux);
        swap(&mut increment.air.exner, &mut self.x.exner);
        self.system.recover(increment, &residual.air);
        report
    }
}

impl<S: ReducedSolver> Solver<State> for Eliminated<S> {
    fn solve(&mut self, increment: &mut State, residual: &State) -> Report {
        self.around(increment, residual, S::solve_reduced)
    }

    fn solve_again(
        &mut self,
        increment: &mut State,
        residual: &State,
        tolerance: f64,
        earlier: &Report,
    ) -> Report {
        self.around(increment, residual, |solver, x, rhs| {
            solver.solve_reduced_again(x, rhs, tolerance, earlier)
        })
    }
}

/// A solver of the unweighted 2×2 system.
pub trait ReducedSolver {
    /// Solves, and may overwrite the right-hand side.
    fn solve_reduced(&mut self, x: &mut Mixed, rhs: &mut Mixed) -> Report;

    /// The same, as [`Solver::solve_again`] does.
    fn solve_reduced_again(
        &mut self,
        x: &mut Mixed,
        rhs: &mut Mixed,
        tolerance: f64,
        earlier: &Report,
    ) -> Report {
        let _ = (tolerance, earlier);
        self.solve_reduced(x, rhs)
    }
}

/// A solver that iterates on a [`MixedOperator`], whose rows are weighted.
pub struct Weighted<S>(pub Rc<MixedOperator>, pub S);

impl<S: Solver<Mixed>> ReducedSolver for Weighted<S> {
    fn solve_reduced(&mut self, x: &mut Mixed, rhs: &mut Mixed) -> Report {
        self.0.weigh(rhs);
        self.1.solve(x, rhs)
    }

    fn solve_reduced_again(
        &mut self,
        x: &mut Mixed,
        rhs: &mut Mixed,
        tolerance: f64,
        earlier: &Report,
    ) -> Report {
        self.0.weigh(rhs);
        self.1.solve_again(x, rhs, tolerance, earlier)
    }
}
