//! The linear system at orders 0 to 2 over flat ground, and the kernels of its solvers.
//! docs/higher-order.md has the equations. This module is no part of the API.
//!
//! The order is a value and not a type, so each kernel but those of [`projection`] is compiled once for all orders:
//!
//! - **The vertical order is in the layers.** Each layer of cells is split into q + 1 *sub-layers*, one for each
//!   Gauss point. The Lobatto points are then the levels of that mesh, and an operator along the vertical is a
//!   [`band`](terms::band).
//! - **The horizontal order is in the data.** A field of [`Many`] has a datum for each of a column's (p + 1)²
//!   vertical *lines* of nodes, or for each of its side fluxes. [`Order`] numbers them.
//!
//! Hybridisation works on whole cells, so [`hybrid`] keeps its fields on the mesh of the cells.

pub mod coefficients;
pub mod element;
pub mod forcing;
pub mod hybrid;
pub mod manufactured;
pub mod mixed;
mod order;
pub mod projection;
pub mod sub_cells;
pub mod terms;
pub mod vectors;

pub use order::Order;
#[cfg(doc)]
use pilaster::prelude::Many;
