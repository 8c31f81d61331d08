//! Solvers described as data.

use super::{
    Eliminated, LinearSystem, MixedOperator, PressureOperator, SchurPreconditioner, Weighted,
    pressure_multigrid,
};
use crate::state::State;
use pilaster::solver::{Krylov, Method, Solver};
use pilaster::{Error, Result};
use std::rc::Rc;

/// What stands in for the inverse on the coarsest mesh.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum CoarseSolver {
    /// Jacobi steps, or as many Chebyshev steps as it takes where the mesh is not coarse enough.
    Auto,
    /// Steps of the smoother.
    Jacobi,
    /// Line Jacobi steps with Chebyshev acceleration.
    Chebyshev,
}

/// The pressure V-cycle. The default is the paper's.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct MultigridConfig {
    /// The most meshes, the finest included.
    pub levels: usize,
    /// Smoothing steps before the coarse correction.
    pub presmooth: usize,
    /// Smoothing steps after it.
    pub postsmooth: usize,
    /// The smoother's weight ω.
    pub weight: f64,
    /// The method on the coarsest mesh.
    pub coarse_solver: CoarseSolver,
    /// Its steps.
    pub coarse_steps: usize,
}

impl Default for MultigridConfig {
    fn default() -> Self {
        Self {
            levels: 4,
            presmooth: 1,
            postsmooth: 2,
            weight: 0.9,
            coarse_solver: CoarseSolver::Auto,
            coarse_steps: 4,
        }
    }
}

/// When an iteration stops.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct KrylovConfig {
    /// The relative residual to reach.
    pub tolerance: f64,
    /// The most iterations.
    pub max_iterations: usize,
}

/// A whole solver.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SolverConfig {
    /// The outermost iteration.
    pub outer: KrylovConfig,
    /// The pressure V-cycle.
    pub multigrid: MultigridConfig,
}

impl SolverConfig {
    /// A built-in solver.
    pub fn named(name: &str) -> Result<Self> {
        match name {
            "schur-mg" => Ok(Self {
                outer: KrylovConfig { tolerance: 1e-6, max_iterations: 1000 },
                multigrid: MultigridConfig::default(),
            }),
            _ => Err(Error::Input(format!("there is no solver named {name}"))),
        }
    }

    /// Builds the operators and the preconditioner for a system.
    pub fn build(
        &self,
        system: &Rc<LinearSystem>,
        monitor: impl FnMut(usize, f64) + 'static,
    ) -> Box<dyn Solver<State>> {
        let operator = MixedOperator::new(system);
        let multigrid = pressure_multigrid(system, &PressureOperator::new(system), self.multigrid);
        let schur = SchurPreconditioner::new(&operator, multigrid);
        let krylov = Krylov::new(Method::BiCgStab, system.mesh(), operator.clone(), schur);
        let krylov = krylov
            .tolerance(self.outer.tolerance)
            .max_iterations(self.outer.max_iterations)
            .monitor(monitor);
        Box::new(Eliminated::new(system, Weighted(operator, krylov)))
    }
}
