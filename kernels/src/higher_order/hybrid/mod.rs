//! Hybridisation at any order, with no stored trace matrix.
//!
//! Its fields are on the mesh of the cells. A cell's value for sub-layer or Lobatto point c, and for side flux or
//! line i, is datum c·count + i. Each flux on a face has a trace, and its momentum row gains t c_p θ_f λ outwards.

mod cell;
mod factors;
mod kernels;
mod transfer;

pub use factors::{Cells, Smoother};
pub use kernels::{Rows, Traces, relax_levels, relax_sides, solve_cells};
pub use transfer::{Transfer, prolong, restrict};
