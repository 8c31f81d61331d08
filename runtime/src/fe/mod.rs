//! Finite element data for kernels: quadrature, basis functions, Jacobians and Piola maps.
//!
//! Build the tables once, and pass them by reference. [`Basis::evaluate`] and
//! [`Basis::integrate`] are sum-factorised, so an operator of any order needs no matrix.
//!
//! ```
//! use pilaster::fe::{Basis, Points, Samples};
//! use pilaster::prelude::*;
//!
//! /// y += M x, the mass matrix of any scalar space.
//! #[kernel]
//! fn add_mass<S: Space>(y: Inc<S>, x: Read<S>, column: Column, basis: &Basis<S, 1>) {
//!     let mut samples = Samples::new();
//!     for k in x.layers() {
//!         basis.evaluate(&mut samples, x, k);
//!         for ([value], point) in samples.iter_mut().zip(basis.points()) {
//!             *value *= point.weight * column.jacobian(k, point).determinant();
//!         }
//!         basis.integrate(y, k, &samples);
//!     }
//! }
//!
//! let box_ = Surface::plane([2, 2], [3.0, 4.0], [false, false])?;
//! let mesh = Mesh::new(&Context::serial(), &box_, &Levels::quadratic(3, 5.0)?)?;
//! let [mut y, mut ones] = <[Field<W0<2>>; 2]>::zeros(&mesh);
//! let basis = Basis::values(&Points::gauss(4));
//! invoke! {
//!     set(&mut ones, 1.0);
//!     add_mass(&mut y, &ones, &basis);
//!     let volume = sum(&y);
//! }
//! assert!((volume - 60.0).abs() < 1e-12);
//! # Ok::<(), pilaster::Error>(())
//! ```
//!
//! Bases are nodal: at Gauss–Lobatto points where they are continuous, and at Gauss points where
//! they are not. Vectors and derivatives are those on the reference cube, until a [`Jacobian`] maps them.

mod basis;
mod derivative;
mod factorised;
mod ground;
mod jacobian;
mod metric;
mod places;
mod points;

pub use basis::{Basis, Samples};
pub use derivative::{Derivative, coordinates, differentiate};
pub use ground::Ground;
pub use jacobian::{CoordinateMap, Jacobian};
pub use metric::Metric;
pub use places::{ColumnValues, Place};
pub use points::{Point, Points, node};
