//! The non-nested two-level cycle: traces above, pressure below.

use super::{LineSmoother, PressureOperator, Traces};
use pilaster::prelude::*;
use pilaster::solver::{LinearOperator, Preconditioner};
use pilaster_kernels::linear::traces::{prolong_to_levels, prolong_to_sides, restrict_traces};

/// A preconditioner for the [`TraceOperator`](super::TraceOperator) S, given an approximate
/// inverse of the pressure operator H.
pub struct TwoLevel<C> {
    smoother: LineSmoother,
    presmooth: usize,
    postsmooth: usize,
    coarse_solver: C,
    transfer: Transfer,
    /// Γ, which makes Γ Pᵀ S P agree with H on constants.
    scaling: Field<W3>,
    residual: Traces,
    rhs: Field<W3>,
    correction: Field<W3>,
}

impl<C: Preconditioner<Field<W3>>> Preconditioner<Traces> for TwoLevel<C> {
    /// Algorithm 2 of the paper, whose first two lines share a call.
    fn precondition(&mut self, traces: &mut Traces, b: &Traces) {
        let context = b.mesh().context();
        let _timer = context.timer("two-level cycle");
        let Self { smoother, coarse_solver, transfer, scaling, residual, rhs, correction, .. } =
            self;

        smoother.smooth_from_zero(traces, b, self.presmooth);
        smoother.operator.residual(residual, traces, b);
        transfer.restrict(rhs, residual);
        multiply_by(rhs, scaling).run();
        context.timed("pressure solve", || coarse_solver.precondition(correction, rhs));
        transfer.prolong_add(traces, correction);
        smoother.smooth(traces, b, self.postsmooth);
    }
}

impl<C: Preconditioner<Field<W3>>> TwoLevel<C> {
    /// With smoothing steps before and after the coarse solve.
    pub fn new(
        smoother: LineSmoother,
        presmooth: usize,
        postsmooth: usize,
        pressure: &PressureOperator,
        coarse_solver: C,
    ) -> Self {
        let mesh = pressure.mesh();
        let transfer = Transfer(Profile::of_levels(mesh, |levels, k| {
            if k == 0 || k == levels.layers() { 1.0 } else { 0.5 }
        }));
        let (mut scaling, mut rhs, mut correction) =
            (Field::zeros(mesh), Field::zeros(mesh), Field::zeros(mesh));
        let (mut ones, mut residual) = (Traces::zeros(mesh), Traces::zeros(mesh));
        invoke! {
            set(&mut ones, 1.0);
            set(&mut correction, 1.0);
        }
        pressure.apply(&mut scaling, &correction);
        smoother.operator.apply(&mut residual, &ones);
        transfer.restrict(&mut rhs, &residual);
        invoke! { divide_by(&mut scaling, &rhs); }
        Self {
            smoother,
            presmooth,
            postsmooth,
            coarse_solver,
            transfer,
            scaling,
            residual,
            rhs,
            correction,
        }
    }

    /// Γ: the row sums of H over those of Pᵀ S P.
    pub fn scaling(&self) -> &Field<W3> {
        &self.scaling
    }
}

/// P and Pᵀ, with each level's share of a cell.
struct Transfer(Profile<f64>);

impl Transfer {
    fn restrict(&self, pressure: &mut Field<W3>, traces: &Traces) {
        invoke! { restrict_traces(pressure, &traces.side, &traces.vertical, &self.0); }
    }

    fn prolong_add(&self, traces: &mut Traces, pressure: &Field<W3>) {
        invoke! {
            prolong_to_sides(&mut traces.side, pressure);
            prolong_to_levels(&mut traces.vertical, pressure, &self.0);
        }
    }
}
