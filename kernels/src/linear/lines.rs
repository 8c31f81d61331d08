//! Thomas's algorithm for each column's tridiagonal matrix, from [`pilaster::solver::tridiagonal`].

pub use pilaster::solver::tridiagonal::{factorise, substitute, substitute_in_place};
