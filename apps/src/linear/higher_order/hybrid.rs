//! The trace operator, condensation and recovery, and the non-nested two-level cycle.

use super::Problem;
use super::schur::{AtNodes, Cycle};
use super::system::Operator;
use crate::linear::{TraceConfig, TracePreconditioner};
use pilaster::prelude::*;
use pilaster::solver::{LinearOperator, Preconditioner};
use pilaster_kernels::higher_order::coefficients::Nodes;
use pilaster_kernels::higher_order::hybrid::*;
use pilaster_kernels::higher_order::vectors::*;
use std::rc::Rc;

/// S: from traces of the pressure to the fluxes that they fail to balance at each face.
#[derive(Clone)]
pub(super) struct TraceOperator<T: Real = f64>(pub Rc<Cells<T>>);

impl<T: Real> TraceOperator<T> {
    /// Traces that are zero.
    pub fn vector<U: Number>(&self) -> Traces<U> {
        Traces::new(self.0.mesh(), self.0.momentum.order)
    }

    /// y += scale · S λ
    fn add(&self, y: &mut Traces<T>, traces: &Traces<T>, scale: T) {
        invoke! { solve_cells(y, None, traces, None, &*self.0, -scale); }
    }
}

impl<T: Real> LinearOperator<Traces<T>> for TraceOperator<T> {
    fn apply(&self, y: &mut Traces<T>, x: &Traces<T>) {
        let _timer = x.mesh().context().timer("operator");
        invoke! { set(y, T::ZERO); }
        self.add(y, x, T::ONE);
    }
}

impl TraceOperator {
    pub fn new(problem: &Problem, mixed: &Operator) -> Self {
        let Problem { mesh, element, air, rotation, implicit, .. } = problem;
        let (stiffness, turning) =
            (Nodes::new(element, air, *implicit).stiffness, 2.0 * implicit.momentum * *rotation);
        Self(Rc::new(Cells::new(mesh, element, &mixed.0, &stiffness, turning)))
    }

    pub fn rounded(&self, problem: &Problem) -> TraceOperator<f32> {
        TraceOperator(Rc::new(self.0.rounded(&problem.element)))
    }

    /// Each cell's part of the weighted rows r, and the right-hand side that they give the traces.
    pub fn condense(&self, Operator(a): &Operator, r: &Mixed) -> (Rows, Traces) {
        let _timer = r.mesh().context().timer("condensation and recovery");
        let (order, up) = (a.order, a.order.up());
        let (mut apart, mut exner) =
            (AtFluxes::new(a.mesh(), order), many(a.mesh(), order.lines()));
        let (mut rows, mut b) = (Rows::new(self.0.mesh(), order), self.vector());
        invoke! {
            split_sides(&mut apart.side, r, order, 0.5);
            copy(&mut apart.vertical, &r.vertical);
            unweigh(&mut apart, &a.weight);
            divide(&mut exner, &r.exner, &a.row.outflow);
            fold(&mut rows.side, &apart.side, up);
            fold(&mut rows.vertical, &apart.vertical, up);
            fold(&mut rows.exner, &exner, up);
            solve_cells(&mut b, None, &self.vector(), Some(&rows), &*self.0, 1.0);
        }
        (rows, b)
    }

    /// Adds the cells' answers to x, with each face's two fluxes averaged.
    pub fn add_recovered(&self, x: &mut Mixed, traces: &Traces, rows: &Rows) {
        let _timer = self.0.mesh().context().timer("condensation and recovery");
        let (mesh, order) = (x.mesh().clone(), self.0.momentum.order);
        let (mut answer, up) = (Rows::new(self.0.mesh(), order), order.up());
        let (mut side, mut inner) = (many(&mesh, order.sides()), many(&mesh, order.inner()));
        invoke! {
            solve_cells(&mut self.vector(), Some(&mut answer), traces, Some(rows), &*self.0, 0.0);
            unfold(&mut side, &answer.side, up);
            unfold(&mut x.vertical, &answer.vertical, up);
            unfold(&mut x.exner, &answer.exner, up);
            join_sides(&mut x.rim, &mut inner, &side, order, 0.5);
            axpy(&mut x.inner, 1.0, &inner);
        }
    }
}

/// The paper's line smoother on traces, and the two-level cycle around it.
pub(super) struct TwoLevel<T: Real> {
    operator: TraceOperator<T>,
    smoother: Smoother<T>,
    config: TraceConfig,
    residual: Traces<T>,
    transfer: Transfer<T>,
    /// τ_ρ Δt, which makes Pᵀ S P agree with H.
    step: T,
    cycle: Cycle<T>,
    /// The nodes' values by cells, and H's right-hand side and answer by sub-layers.
    nodes: [AtNodes<T>; 3],
}

impl<T: Real> TwoLevel<T> {
    /// `operator` is `exact` in precision `T`.
    pub fn new(
        problem: &Problem,
        exact: &TraceOperator,
        operator: TraceOperator<T>,
        cycle: Cycle<T>,
        config: TraceConfig,
    ) -> Self {
        let (mesh, order) = (&problem.mesh, problem.order());
        let on_lines = || many(problem.air.density.mesh(), order.lines());
        Self {
            smoother: Smoother::new(&exact.0),
            config,
            residual: operator.vector(),
            operator,
            transfer: Transfer::new(mesh, &problem.element),
            step: T::of(problem.implicit.density),
            cycle,
            nodes: [many(mesh, order.nodes()), on_lines(), on_lines()],
        }
    }

    /// Sets the residual to b − S λ.
    fn measure(&mut self, traces: &Traces<T>, b: &Traces<T>) {
        invoke! { copy(&mut self.residual, b); }
        self.operator.add(&mut self.residual, traces, -T::ONE);
    }

    /// Takes steps of λ ← λ + ω D⁻¹ (b − S λ). From zero, the first needs no operator.
    pub fn smooth(&mut self, traces: &mut Traces<T>, b: &Traces<T>, steps: usize, from_zero: bool) {
        let (_timer, weight) = (b.mesh().context().timer("smoother"), T::of(self.config.weight));
        if from_zero {
            invoke! { set(traces, T::ZERO); }
        }
        for step in 0..steps {
            let is_zero = from_zero && step == 0;
            if !is_zero {
                self.measure(traces, b);
            }
            let r = if is_zero { b } else { &self.residual };
            invoke! {
                relax_sides(&mut traces.side, &r.side, &self.smoother.side, weight);
                relax_levels(&mut traces.vertical, &r.vertical, &self.smoother.lines, weight);
            }
        }
    }
}

impl<T: Real> Preconditioner<Traces<T>> for TwoLevel<T> {
    fn precondition(&mut self, traces: &mut Traces<T>, b: &Traces<T>) {
        let TraceConfig { preconditioner, steps, presmooth, postsmooth, .. } = self.config;
        if preconditioner == TracePreconditioner::Line {
            return self.smooth(traces, b, steps, true);
        }
        let (context, up) = (b.mesh().context(), self.operator.0.momentum.order.up());
        let _timer = context.timer("two-level cycle");
        self.smooth(traces, b, presmooth, true);
        context.timed("operator", || self.measure(traces, b));
        let [by_cells, rhs, correction] = &mut self.nodes;
        invoke! {
            restrict(by_cells, &self.residual, &self.transfer, self.step);
            set(rhs, T::ZERO);
            unfold(rhs, by_cells, up);
        }
        self.cycle.precondition(correction, rhs);
        invoke! {
            fold(by_cells, correction, up);
            prolong(traces, by_cells, &self.transfer);
        }
        self.smooth(traces, b, postsmooth, false);
    }
}
