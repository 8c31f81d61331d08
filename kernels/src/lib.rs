//! The science of one column: the kernels of a compatible finite element dynamical core for the
//! compressible Euler equations, at lowest order. They use only the public DSL of `pilaster`.
//!
//! A velocity is stored as volume fluxes, in m³/s: through side faces in `W2H`, and upwards
//! through the others in `W2V`. Walls, the ground and the lid have no flux.
//!
//! ```
//! use pilaster::prelude::*;
//! use pilaster_kernels::transfer::restrict_sum;
//!
//! let mesh = Mesh::new(&Context::serial(), &Surface::cubed_sphere(2)?, &Levels::uniform(1, 1e3)?)?;
//! let (mut fine, mut coarse) = (Field::<W3>::zeros(&mesh), Field::zeros(mesh.coarser().unwrap()));
//! invoke! {
//!     set(&mut fine, 1.0);
//!     restrict_sum(&mut coarse, &fine);
//!     let greatest = max(&coarse);
//! }
//! assert_eq!(greatest, 4.0);
//! # Ok::<(), pilaster::Error>(())
//! ```

#![forbid(unsafe_code)]

pub mod atmospheres;
pub mod constants;
mod deprecated;
pub mod dynamics;
pub mod geometry;
#[doc(hidden)]
pub mod higher_order;
pub mod linear;
pub mod state;
pub mod terms;
pub mod transfer;
