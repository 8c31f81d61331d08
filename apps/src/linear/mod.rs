//! The linear system of the semi-implicit step, and its solvers.
//!
//! A solver takes the residuals of all four equations as a [`State`](crate::state::State), and
//! gives the increments of all four variables. Compose one from the parts here, or describe it in
//! a [`SolverConfig`].

mod config;
mod eliminated;
mod mixed;
mod pressure;
mod problem;
mod schur;
mod system;

pub use config::{CoarseSolver, KrylovConfig, MultigridConfig, SolverConfig};
pub use eliminated::{Eliminated, ReducedSolver, Weighted};
pub use mixed::MixedOperator;
pub use pilaster_kernels::linear::Implicit;
pub use pressure::{PressureOperator, pressure_multigrid};
pub use problem::{Problem, Solution};
pub use schur::SchurPreconditioner;
pub use system::LinearSystem;
