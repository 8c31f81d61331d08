//! The nonlinear equations: forces, transport, forcing, initial states and diagnostics.

pub mod diagnostics;
pub mod forcing;
pub mod gravity;
pub mod initial;
pub mod limiter;
pub mod masses;
pub mod mesh_lines;
pub mod reconstruction;
pub mod residuals;
pub mod sloping_mass;
pub mod transport;
pub mod vertical;
pub mod wind;
