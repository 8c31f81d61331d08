//! The vertical line smoother on traces.

use super::{TraceOperator, Traces};
use pilaster::prelude::*;
use pilaster::solver::{Preconditioner, preconditioner};
use pilaster_kernels::linear::hybrid::{Lines, relax_traces};
use pilaster_kernels::linear::pressure::solve_lines;
use pilaster_kernels::linear::traces::point_jacobi;
use std::rc::Rc;

/// λ ← λ + ω D⁻¹ (b − S λ), where D is the tridiagonal block of S on each column's bottom and top
/// faces, and its diagonal on side faces.
#[derive(Debug)]
pub struct LineSmoother<T: Real = f64> {
    pub(super) operator: Rc<TraceOperator<T>>,
    lines: Lines<T>,
    spare: Traces<T>,
}

impl LineSmoother {
    /// With the weight ω.
    pub fn new(operator: &Rc<TraceOperator>, weight: f64) -> Self {
        let (lines, spare) = (Lines::new(&operator.cells, weight), Traces::zeros(operator.mesh()));
        Self { operator: operator.clone(), lines, spare }
    }

    /// The same in single precision, with an operator of its own.
    pub fn rounded(self) -> LineSmoother<f32> {
        let Self { operator, lines, spare } = self;
        drop(spare);
        let (lines, spare) = ({ lines }.rounded(), Traces::zeros(operator.mesh()));
        let operator =
            TraceOperator { cells: operator.cells.rounded(), system: operator.system.clone() };
        LineSmoother { operator: Rc::new(operator), lines, spare }
    }
}

impl<T: Real> LineSmoother<T> {
    /// Takes some steps.
    pub fn smooth(&mut self, traces: &mut Traces<T>, b: &Traces<T>, steps: usize) {
        let _timer = b.mesh().context().timer("smoother");
        let Self { operator, lines, spare: next } = self;
        for _ in 0..steps {
            invoke! {
                point_jacobi(&mut next.side, &traces.side, &b.side, &lines.side_inverse, lines.weight);
                relax_traces(&mut next.side, &mut next.vertical, traces, b, &operator.cells, lines);
            }
            std::mem::swap(traces, next);
        }
    }

    /// Takes some steps from λ = 0. The first needs no operator.
    pub fn smooth_from_zero(&mut self, traces: &mut Traces<T>, b: &Traces<T>, steps: usize) {
        if steps == 0 {
            return invoke! { set(traces, T::ZERO); };
        }
        let timer = b.mesh().context().timer("smoother");
        invoke! {
            multiply(&mut traces.side, &self.lines.side_inverse, &b.side);
            scale(&mut traces.side, self.lines.weight);
            solve_lines(&mut traces.vertical, &b.vertical, &self.lines.line, self.lines.weight);
        }
        drop(timer);
        self.smooth(traces, b, steps - 1);
    }

    /// Some steps from zero, as a single-level preconditioner.
    pub fn steps(mut self, steps: usize) -> impl Preconditioner<Traces<T>> {
        preconditioner(move |traces, b| self.smooth_from_zero(traces, b, steps))
    }
}
