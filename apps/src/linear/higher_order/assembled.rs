//! A problem's systems as sparse matrices.

use super::Problem;
use super::hybrid::TraceOperator;
use super::schur::{AtNodes, Schur};
use super::system::Operator;
use crate::linear::{Assembled, SchurConfig};
use pilaster::Result;
use pilaster::prelude::*;
use pilaster::solver::{Identity, LinearOperator, Preconditioner, operator, preconditioner};
use pilaster::sparse::SparseMatrix;
use pilaster_kernels::higher_order::sub_cells::pressure_rows;
use pilaster_kernels::higher_order::vectors::Mixed;

fn assemble<V: Vector<Number = f64> + Clone>(
    operator: &impl LinearOperator<V>,
    layers: usize,
    rhs: &V,
) -> Result<Assembled> {
    let matrix = SparseMatrix::like(rhs, layers, operator)?;
    Ok(Assembled { rhs: matrix.flatten(rhs)?, matrix })
}

impl Problem {
    /// The operator, and the right-hand side with its weights.
    pub(super) fn weighted(&self) -> (Operator, Mixed) {
        let operator = Operator::new(self);
        let mut rhs = operator.vector();
        operator.weigh(&mut rhs, &self.rows);
        (operator, rhs)
    }

    /// The 2×2 system with its rows weighted. Its blocks are the fluxes between columns, the other horizontal
    /// fluxes if there are any, the vertical fluxes and Π′.
    pub fn mixed_matrix(&self) -> Result<Assembled> {
        let (operator, rhs) = self.weighted();
        assemble(&operator, self.order().up(), &rhs)
    }

    /// For that matrix, what [`Assembled::scalings`] gives at lowest order.
    pub fn scalings(&self, mixed: &Assembled) -> Result<[Vec<f64>; 2]> {
        let operator = Operator::new(self);
        let [mut ones, mut weighted, mut divided] = [(); 3].map(|()| operator.vector());
        invoke! { set(&mut ones, 1.0); }
        operator.weigh(&mut weighted, &ones);
        let no_pressure =
            preconditioner(|exner: &mut AtNodes<f64>, _: &AtNodes<f64>| set(exner, 0.0).run());
        Schur::new(&operator, no_pressure, SchurConfig::default())
            .precondition(&mut divided, &ones);
        mixed.ratios([&ones, &weighted, &divided])
    }

    /// H on the sub-cells, with the right-hand side that the Schur complement gives it.
    pub fn pressure_matrix(&self) -> Result<Assembled> {
        let (mixed, rhs) = self.weighted();
        let ((h, _), mut image) = (mixed.sub_cells::<f64>(1.0), mixed.vector());
        Schur::new(&mixed, Identity, SchurConfig::default()).precondition(&mut image, &rhs);
        let rows =
            |y: &mut AtNodes<f64>, x: &AtNodes<f64>| pressure_rows(Some(y), None, x, x, &h).run();
        assemble(&operator(rows), 1, &image.exner)
    }

    /// S λ = b. Its blocks are the traces on side faces, and those on bottom and top faces.
    pub fn trace_matrix(&self) -> Result<Assembled> {
        let (mixed, rhs) = self.weighted();
        let operator = TraceOperator::new(self, &mixed);
        assemble(&operator, 1, &operator.condense(&mixed, &rhs).1)
    }
}
