//! The runtime, tested through its public API. One program, so that it is linked once.

mod common;
mod elements;
mod files;
mod krylov;
mod layouts;
mod meshes;
#[cfg(feature = "mpi")]
mod mpirun;
mod operators;
#[cfg(feature = "mpi")]
mod ranks;
mod sparse;
mod views;
