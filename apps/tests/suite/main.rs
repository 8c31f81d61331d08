//! The solvers, the model and the command, tested against the truth. One program, so that the
//! kernels are compiled once.

mod agreement;
mod command;
mod common;
mod convergence;
mod dense;
mod export;
mod golden;
mod manufactured;
#[cfg(feature = "mpi")]
#[path = "../../../runtime/tests/suite/mpirun.rs"]
mod mpirun;
#[cfg(feature = "mpi")]
mod ranks;
mod real_meshes;
mod runs;
mod validation;
mod variants;
