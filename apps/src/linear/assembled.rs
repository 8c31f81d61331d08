//! A problem's systems as sparse matrices.

use super::*;
use crate::state::Mixed;
use pilaster::Result;
use pilaster::prelude::*;
use pilaster::solver::{Identity, LinearOperator, Preconditioner};
use pilaster::sparse::SparseMatrix;

/// A matrix with its right-hand side. It is built on one rank.
#[derive(Debug)]
#[non_exhaustive]
pub struct Assembled {
    /// The matrix.
    pub matrix: SparseMatrix,
    /// The right-hand side.
    pub rhs: Vec<f64>,
}

impl Assembled {
    /// About how much memory it takes to build the largest, in doubles a cell.
    pub const FIELDS: f64 = 220.0;

    fn new<V: Vector<Number = f64>>(operator: &impl LinearOperator<V>, rhs: &V) -> Result<Self> {
        let matrix = SparseMatrix::of(rhs.mesh(), operator)?;
        Ok(Self { rhs: matrix.flatten(rhs)?, matrix })
    }

    /// The 2×2 system with its rows weighted. Its blocks are side fluxes, vertical fluxes and Π′.
    pub fn mixed(problem: &Problem) -> Result<Self> {
        let (operator, mut rhs) = (MixedOperator::new(&problem.system()), problem.reduced_rhs());
        operator.weigh(&mut rhs);
        Self::new(&operator, &rhs)
    }

    /// H, with the right-hand side that the Schur complement gives it.
    pub fn pressure(problem: &Problem) -> Result<Self> {
        let (system, mut rhs) = (problem.system(), problem.reduced_rhs());
        let (operator, mut image) = (MixedOperator::new(&system), Mixed::zeros(system.mesh()));
        operator.weigh(&mut rhs);
        SchurPreconditioner::new(&operator, Identity).precondition(&mut image, &rhs);
        Self::new(&PressureOperator::new(&system), &image.exner)
    }

    /// S λ = b. Its blocks are the traces on side faces, and those on bottom and top faces.
    pub fn trace(problem: &Problem) -> Result<Self> {
        let operator = TraceOperator::new(&problem.system());
        let mut rhs = Traces::zeros(operator.mesh());
        operator.condense(&mut rhs, &problem.reduced_rhs());
        Self::new(&operator, &rhs)
    }
}
