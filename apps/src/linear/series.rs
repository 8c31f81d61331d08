//! The solves of one time step, which share a system and can share a residual to stop at.

use super::refinement::{PlainResidual, Refinement};
use super::{LinearSystem, SolverConfig};
use crate::state::State;
use pilaster::solver::{Report, Solver, Stop};
use std::rc::Rc;

/// A solve that is made at all cuts its residual to this share, or less.
const LOOSEST: f64 = 0.5;

enum Method {
    /// Each solve has the solver's own tolerance.
    Alone(Box<dyn Solver<State>>),
    Measured(Box<dyn Solver<State>>, PlainResidual),
    /// It measures the residual in any case.
    Refined(Refinement),
}

pub(crate) struct Series {
    method: Method,
    share: f64,
    /// The weighted norm to stop at, once there has been a solve.
    goal: Option<f64>,
}

impl Series {
    /// With a `share`, every solve stops at that share of the first one's right-hand side.
    pub fn new(config: &SolverConfig, system: &Rc<LinearSystem>, share: Option<f64>) -> Self {
        let method = match share {
            None => Method::Alone(config.build(system, |_, _| {})),
            Some(_) if config.is_refined() => {
                Method::Refined(config.refinement(system, Box::new(|_, _| {})))
            }
            Some(_) => {
                Method::Measured(config.build(system, |_, _| {}), PlainResidual::new(system))
            }
        };
        Self { method, share: share.unwrap_or(0.0), goal: None }
    }

    /// Gives `None`, and leaves x alone, if b is small enough already and the solve is not `needed`.
    pub fn solve(&mut self, x: &mut State, b: &State, needed: bool) -> Option<Report> {
        let mut tolerance = |size: f64| {
            let goal = *self.goal.get_or_insert(self.share * size);
            // After a first residual of zero, rounding alone makes a second.
            let tolerance = (goal / size).min(LOOSEST).max(self.share);
            (needed || size.is_nan() || size > goal).then_some(tolerance)
        };
        Some(match &mut self.method {
            Method::Alone(solver) => solver.solve(x, b),
            Method::Measured(solver, residual) => {
                let tolerance = tolerance(residual.evaluate(None, b, 1.0))?;
                solver.solve_again(x, b, tolerance, &Report::new(Stop::Converged))
            }
            Method::Refined(solver) => {
                let size = solver.measure(None, b, 1.0);
                solver.solve_loosely(x, b, size, tolerance(size)?)
            }
        })
    }
}
