//! The runtime, tested through its public API. One program, so that it is linked once.

#![allow(clippy::disallowed_methods, reason = "the C library is an independent reference")]

mod borrows;
mod checking;
mod colours;
mod common;
mod composing;
mod edge_stencils;
mod elementary;
mod elements;
mod files;
mod floors;
mod invokes;
mod krylov;
mod layouts;
mod masks;
mod meaning;
mod meshes;
#[cfg(feature = "mpi")]
mod mpirun;
mod operators;
mod processors;
#[cfg(feature = "mpi")]
mod ranks;
mod records;
mod recurrences;
mod round_trips;
mod run_time;
mod sparse;
mod spellings;
mod units;
mod views;
mod wavefronts;
