//! The nonlinear equations: forces, transport, forcing, initial states and diagnostics.

pub mod diagnostics;
pub mod forcing;
pub mod initial;
pub mod reconstruction;
pub mod residuals;
pub mod transport;
pub mod wind;
