//! The solvers, the model and the command, tested against the truth. One program, so that the
//! kernels are compiled once.

mod agreement;
mod command;
mod common;
mod dense;
mod golden;
mod manufactured;
mod real_meshes;
