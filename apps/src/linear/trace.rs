//! The trace operator, with static condensation and recovery.

use super::LinearSystem;
use super::Traces;
use crate::state::Mixed;
use pilaster::prelude::*;
use pilaster::solver::LinearOperator;
use pilaster_kernels::linear::hybrid::*;
use std::rc::Rc;

/// S = Cᵀ A⁻¹ K: from traces of the pressure to the fluxes that they fail to balance at each face.
#[derive(Debug)]
pub struct TraceOperator<T: Real = f64> {
    pub(super) cells: Cells<T>,
    pub(super) system: Rc<LinearSystem>,
}

impl TraceOperator {
    /// Factorises every cell's system, into twelve numbers. On several ranks the mesh needs a
    /// halo two columns deep.
    pub fn new(system: &LinearSystem) -> Rc<Self> {
        Rc::new(Self { cells: Cells::new(system), system: system.shared() })
    }

    /// b = Cᵀ A⁻¹ rhs
    pub fn condense(&self, b: &mut Traces, rhs: &Mixed) {
        let _timer = self.mesh().context().timer("condensation and recovery");
        invoke! {
            set(b, 0.0);
            add_condensed(b, rhs, &self.cells);
        }
    }

    /// x = A⁻¹ (rhs − K λ), with each face's two fluxes averaged.
    pub fn recover(&self, x: &mut Mixed, traces: &Traces, rhs: &Mixed) {
        let _timer = self.mesh().context().timer("condensation and recovery");
        invoke! {
            set(&mut x.flux.side, 0.0);
            from_traces(&mut x.flux.side, &mut x.flux.vertical, &mut x.exner, traces, rhs, &self.cells);
        }
    }
}

impl<T: Real> TraceOperator<T> {
    /// The mesh.
    pub fn mesh(&self) -> &Mesh {
        self.system.mesh()
    }

    /// r = b − S λ
    pub fn residual(&self, r: &mut Traces<T>, traces: &Traces<T>, b: &Traces<T>) {
        let _timer = self.mesh().context().timer("operator");
        invoke! {
            copy(r, b);
            add_trace_rows(r, traces, &self.cells, scale = -T::ONE);
        }
    }
}

impl<T: Real> LinearOperator<Traces<T>> for TraceOperator<T> {
    fn apply(&self, y: &mut Traces<T>, x: &Traces<T>) {
        let _timer = self.mesh().context().timer("operator");
        invoke! {
            set(y, T::ZERO);
            add_trace_rows(y, x, &self.cells, scale = T::ONE);
        }
    }
}
