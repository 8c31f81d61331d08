//! The non-nested two-level cycle: traces above, pressure below.

use super::{LineSmoother, PressureOperator, Traces};
use pilaster::prelude::*;
use pilaster::solver::{LinearOperator, Preconditioner};
use pilaster_kernels::linear::traces::{prolong_sides, prolong_to_levels, restrict_traces};

/// A preconditioner for the [`TraceOperator`](super::TraceOperator) S, given an approximate
/// inverse of the pressure operator H.
pub struct TwoLevel<C, T: Real = f64> {
    smoother: LineSmoother<T>,
    presmooth: usize,
    postsmooth: usize,
    coarse_solver: C,
    transfer: Transfer<T>,
    /// Γ, which makes Γ Pᵀ S P agree with H on constants.
    scaling: Field<W3, T>,
    residual: Traces<T>,
    rhs: Field<W3, T>,
    correction: Field<W3, T>,
}

impl<T: Real, C: Preconditioner<Field<W3, T>>> Preconditioner<Traces<T>> for TwoLevel<C, T> {
    /// Algorithm 2 of the paper, whose first two lines share a call.
    fn precondition(&mut self, traces: &mut Traces<T>, b: &Traces<T>) {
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

impl<T: Real, C: Preconditioner<Field<W3, T>>> TwoLevel<C, T> {
    /// With smoothing steps before and after the coarse solve.
    pub fn new(
        smoother: LineSmoother<T>,
        presmooth: usize,
        postsmooth: usize,
        pressure: &PressureOperator<T>,
        coarse_solver: C,
    ) -> Self {
        let mesh = pressure.mesh();
        let transfer = Transfer(Profile::of_levels(mesh, |levels, k| {
            T::of(if k == 0 || k == levels.layers() { 1.0 } else { 0.5 })
        }));
        let (mut scaling, mut rhs, mut correction) =
            (Field::zeros(mesh), Field::zeros(mesh), Field::zeros(mesh));
        let (mut ones, mut residual) = (Traces::zeros(mesh), Traces::zeros(mesh));
        invoke! {
            set(&mut ones, T::ONE);
            set(&mut correction, T::ONE);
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
    pub fn scaling(&self) -> &Field<W3, T> {
        &self.scaling
    }
}

/// P and Pᵀ, with each level's share of a cell.
struct Transfer<T: Real>(Profile<T>);

impl<T: Real> Transfer<T> {
    fn restrict(&self, pressure: &mut Field<W3, T>, traces: &Traces<T>) {
        invoke! { restrict_traces(pressure, &traces.side, &traces.vertical, &self.0); }
    }

    fn prolong_add(&self, traces: &mut Traces<T>, pressure: &Field<W3, T>) {
        invoke! {
            prolong_sides(&mut traces.side, pressure);
            prolong_to_levels(&mut traces.vertical, pressure, &self.0);
        }
    }
}
