//! The vertical line smoother on traces.

use super::trace::on_cells;
use super::{TraceOperator, Traces};
use pilaster::prelude::*;
use pilaster::solver::{Preconditioner, preconditioner};
use pilaster_kernels::linear::hybrid::{smooth_traces, trace_diagonal};
use pilaster_kernels::linear::pressure::solve_lines;
use pilaster_kernels::linear::traces::point_jacobi;
use std::rc::Rc;

/// λ ← λ + ω D⁻¹ (b − S λ), where D is the tridiagonal block of S on each column's bottom and top
/// faces, and its diagonal on side faces.
#[derive(Debug)]
pub struct LineSmoother {
    pub(super) operator: Rc<TraceOperator>,
    weight: f64,
    side_inverse: Field<TraceH>,
    line: Field<Multi<TraceV, 3>>,
    spare: Traces,
}

impl LineSmoother {
    /// With the weight ω.
    pub fn new(operator: &Rc<TraceOperator>, weight: f64) -> Self {
        let mesh = operator.mesh();
        let (mut side_inverse, mut line) = (Field::zeros(mesh), Field::zeros(mesh));
        invoke! {
            on_cells!(trace_diagonal, operator, &mut side_inverse, &mut line);
            reciprocal(&mut side_inverse, 1.0);
        }
        Self { operator: operator.clone(), weight, side_inverse, line, spare: Traces::zeros(mesh) }
    }

    /// Takes some steps.
    pub fn smooth(&mut self, traces: &mut Traces, b: &Traces, steps: usize) {
        let _timer = b.mesh().context().timer("smoother");
        let Self { operator, weight, side_inverse, line, spare: next } = self;
        for _ in 0..steps {
            invoke! {
                point_jacobi(&mut next.side, &traces.side, &b.side, side_inverse, *weight);
                on_cells!(smooth_traces, operator, &mut next.side, &mut next.vertical, &traces.side, &traces.vertical, &b.vertical, side_inverse, line, *weight);
            }
            std::mem::swap(traces, next);
        }
    }

    /// Takes some steps from λ = 0. The first needs no operator.
    pub fn smooth_from_zero(&mut self, traces: &mut Traces, b: &Traces, steps: usize) {
        if steps == 0 {
            return invoke! { set(traces, 0.0); };
        }
        let timer = b.mesh().context().timer("smoother");
        invoke! {
            multiply(&mut traces.side, &self.side_inverse, &b.side);
            scale(&mut traces.side, self.weight);
            solve_lines(&mut traces.vertical, &b.vertical, &self.line, self.weight);
        }
        drop(timer);
        self.smooth(traces, b, steps - 1);
    }

    /// Some steps from zero, as a single-level preconditioner.
    pub fn steps(mut self, steps: usize) -> impl Preconditioner<Traces> {
        preconditioner(move |traces, b| self.smooth_from_zero(traces, b, steps))
    }
}
