//! The linear system of the semi-implicit step, and its solvers.
//!
//! A solver takes the residuals of all four equations as a [`State`](crate::state::State), and
//! gives the increments of all four variables. Compose one from the parts here, or describe it in
//! a [`SolverConfig`].

mod assembled;
mod compose;
mod config;
mod eliminated;
pub mod higher_order;
mod hybridised;
mod line_smoother;
mod mixed;
mod pressure;
mod problem;
mod projection;
mod red_black;
mod refinement;
mod rounded;
mod schur;
mod series;
mod side_traces;
mod trace;
mod two_level;
mod underflow;
mod unreduced;

pub use assembled::Assembled;
pub use config::{
    ALL_SOLVERS, CoarseSolver, Formulation, KrylovConfig, MultigridConfig, Precision,
    PressureSmoother, ProjectionConfig, SOLVERS, SchurConfig, SolverConfig, TraceConfig,
    TracePreconditioner,
};
pub use eliminated::{Eliminated, ReducedSolver, Weighted};
pub use hybridised::Hybridised;
pub use line_smoother::LineSmoother;
pub use mixed::MixedOperator;
pub use pilaster_kernels::linear::{Implicit, LinearSystem};
pub use pilaster_kernels::state::Traces;
pub use pressure::{PressureOperator, pressure_multigrid};
pub use problem::{Problem, Solution};
pub use red_black::red_black_multigrid;
pub use rounded::{Rounded, RoundedSchur};
pub use schur::SchurPreconditioner;
pub(crate) use series::Series;
pub use trace::TraceOperator;
pub use two_level::TwoLevel;
pub use unreduced::{Unreduced, UnreducedOperator};
