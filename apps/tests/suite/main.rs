//! The solvers, the model and the command, tested against the truth. One program, so that the
//! kernels are compiled once.

#![allow(clippy::disallowed_methods, reason = "the C library is an independent reference")]

mod agreement;
mod checkpoints;
mod command;
mod common;
mod conventions;
mod convergence;
mod dense;
mod export;
mod folders;
mod foreign_meshes;
mod golden;
mod ground_files;
mod higher_order;
mod initial;
#[path = "../../src/bin/pilaster/maps/interpolation.rs"]
mod interpolation;
mod jobs;
mod manufactured;
mod mountains;
#[cfg(feature = "mpi")]
#[path = "../../../runtime/tests/suite/mpirun.rs"]
mod mpirun;
mod pictures;
mod processors;
#[cfg(feature = "mpi")]
mod ranks;
mod real_meshes;
mod referee;
mod released;
mod runs;
#[path = "../../src/bin/pilaster/plots/ticks.rs"]
mod ticks;
mod tracers;
mod transport;
mod validation;
mod variants;
