//! The linear system at orders 0 to 2 over flat ground, and both families of solvers for it.
//!
//! ```
//! use pilaster::prelude::*;
//! use pilaster_apps::linear::higher_order::{Order, Problem};
//! use pilaster_apps::linear::{Implicit, SolverConfig};
//!
//! let surface = Surface::cubed_sphere(4)?;
//! let mesh = Mesh::new(&Context::serial(), &surface, &Levels::quadratic(5, 30e3)?)?;
//! let problem = Problem::standard(&surface, &mesh, Order::new(1, 1)?, Implicit::centred(3600.0))?;
//! let solution = problem.solve(&SolverConfig::named("hybrid-mg")?, |_, _| {})?;
//! assert!(solution.true_residual < 1e-5);
//! let [exner, _density] = problem.cell_means(&solution.increment);
//! assert!(max_abs(&exner).run() > 1e-4);
//! # Ok::<(), pilaster::Error>(())
//! ```

mod assembled;
mod compose;
mod hybrid;
mod passes;
mod problem;
mod projection;
mod schur;
mod system;
mod workloads;

pub use compose::{SOLVERS, check_solver, fields};
pub use pilaster_kernels::higher_order::Order;
pub use problem::{Increment, Problem};
