//! The runtime, tested through its public API. One program, so that it is linked once.

mod common;
mod krylov;
mod meshes;
mod views;
