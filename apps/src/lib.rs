//! Algorithms on whole fields: the solvers of Betteridge et al. for the compressible Euler
//! equations, and the model that they serve. They use only the public DSL of `pilaster`.
//!
//! ```
//! use pilaster::prelude::*;
//! use pilaster_apps::linear::{Implicit, Problem, SolverConfig};
//!
//! let surface = Surface::cubed_sphere(8)?;
//! let mesh = Mesh::new(&Context::serial(), &surface, &Levels::quadratic(10, 30e3)?)?;
//! let problem = Problem::standard(&surface, &mesh, Implicit::centred(3600.0))?;
//! let solution = problem.solve(&SolverConfig::named("schur-mg")?, |_, _| {});
//! assert!(solution.true_residual < 1e-6);
//! # Ok::<(), pilaster::Error>(())
//! ```

#![forbid(unsafe_code)]

pub mod demo;
pub mod geometry;
mod input;
pub mod linear;
pub mod memory;
pub mod model;
pub mod state;
pub mod workloads;

pub use input::{orography, spec, text};
