//! What the benchmarks share.

#![forbid(unsafe_code)]

use pilaster::prelude::*;
use pilaster_apps::linear::{Implicit, Problem};

/// The standard problem on the cubed sphere `Cn` with 30 layers, at the paper's Courant number.
pub fn problem(context: &Context, n: usize) -> pilaster::Result<Problem> {
    let surface = Surface::cubed_sphere(n)?;
    let mesh = Mesh::new(context, &surface, &Levels::quadratic(30, 30e3)?)?;
    Problem::standard(&surface, &mesh, Implicit::centred(3600.0 * 96.0 / n as f64))
}

/// The manual's code is compiled and run with this crate's tests, as it would be in a user's crate.
#[cfg(doctest)]
mod manual {
    #[doc = include_str!("../../README.md")]
    struct Readme;
    #[doc = include_str!("../../docs/tutorial.md")]
    struct Tutorial;
    #[doc = include_str!("../../docs/kernels.md")]
    struct Kernels;
    #[doc = include_str!("../../docs/psyclone.md")]
    struct Psyclone;
    #[doc = include_str!("../../docs/data.md")]
    struct Data;
    #[doc = include_str!("../../docs/physics.md")]
    struct Physics;
}
