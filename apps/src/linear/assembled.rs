//! A problem's systems as sparse matrices.

use super::*;
use crate::state::Mixed;
use pilaster::Result;
use pilaster::prelude::*;
use pilaster::solver::{Identity, LinearOperator, Preconditioner, preconditioner};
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

    /// For the [mixed](Self::mixed) system of a problem: the weight of each row, and the diagonal that stands in
    /// for the weighted block of the fluxes when H is formed.
    pub fn scalings(&self, problem: &Problem) -> Result<[Vec<f64>; 2]> {
        let system = problem.system();
        let operator = MixedOperator::new(&system);
        let [mut ones, mut weighted, mut divided] = <[Mixed; 3]>::zeros(system.mesh());
        invoke! {
            set(&mut ones, 1.0);
            set(&mut weighted, 1.0);
        }
        operator.weigh(&mut weighted);
        let no_pressure =
            preconditioner(|exner: &mut Field<W3>, _: &Field<W3>| set(exner, 0.0).run());
        SchurPreconditioner::new(&operator, no_pressure).precondition(&mut divided, &ones);
        self.ratios([&ones, &weighted, &divided])
    }

    /// Those two lists, from ones, the same times the weights, and the fluxes that the lumped mass makes of them.
    pub(super) fn ratios<V: Vector<Number = f64>>(
        &self,
        [ones, weighted, divided]: [&V; 3],
    ) -> Result<[Vec<f64>; 2]> {
        // In a list, some side fluxes change their signs. These ratios do not.
        let ratios = |above: &V, below: &V| -> Result<Vec<f64>> {
            let pairs = self.matrix.flatten(above)?.into_iter().zip(self.matrix.flatten(below)?);
            Ok(pairs.map(|(above, below)| above / below).collect())
        };
        let mut lumped = ratios(ones, divided)?;
        lumped.truncate(self.matrix.size() - self.matrix.blocks().last().unwrap_or(&0));
        Ok([ratios(weighted, ones)?, lumped])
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
