//! Hybridisation by columns, in single precision: a Krylov method on the traces of side faces.

use super::refinement::{PlainResidual, Single};
use super::{LinearSystem, TraceConfig};
use crate::state::{Mixed, State};
use pilaster::prelude::*;
use pilaster::solver::{Krylov, LinearOperator, Preconditioner, Report, Solver};
use pilaster_kernels::linear::hybrid::columns::*;
use pilaster_kernels::linear::traces::prolong_sides;
use std::cell::RefCell;
use std::mem::swap;
use std::rc::Rc;

pub(super) type SideTraces = Field<TraceH, f32>;

/// S: from side traces to the fluxes that they fail to balance.
pub(super) struct SideOperator {
    a: ColumnSystems,
    solved: RefCell<Solved>,
}

impl SideOperator {
    pub fn new(system: &LinearSystem) -> Rc<Self> {
        Rc::new(Self { a: ColumnSystems::new(system), solved: Solved::unset(system.mesh()).into() })
    }

    /// y = S λ, by solving each column for these traces.
    fn rows(&self, y: &mut SideTraces, traces: &SideTraces, solved: &mut Solved) -> impl Calls {
        calls! {
            solve_columns(&mut solved.vertical, &mut solved.exner, traces, &self.a);
            if let Some(shear) = &mut solved.shear {
                solved_shear(shear, &solved.vertical, &solved.exner, traces, None, &self.a);
            }
            side_trace_rows(y, traces, &*solved, &self.a);
        }
    }
}

impl LinearOperator<SideTraces> for SideOperator {
    fn apply(&self, y: &mut SideTraces, traces: &SideTraces) {
        let _timer = traces.mesh().context().timer("operator");
        let solved = &mut *self.solved.borrow_mut();
        invoke! { self.rows(y, traces, solved); }
    }
}

/// The two-level cycle, with point Jacobi above and a solve for the pressure below.
pub(super) struct SideCycle<C> {
    operator: Rc<SideOperator>,
    config: TraceConfig,
    /// An approximate inverse of ρ H.
    coarse_solver: C,
    spare: SideTraces,
    mass: Field<W3, f32>,
    correction: Field<W3, f32>,
}

impl<C> SideCycle<C> {
    pub fn new(operator: &Rc<SideOperator>, config: TraceConfig, coarse_solver: C) -> Self {
        let mesh = operator.a.gradient.mesh();
        let (spare, [mass, correction]) = (Field::unset(mesh), Vector::zeros(mesh));
        Self { operator: operator.clone(), config, coarse_solver, spare, mass, correction }
    }

    fn smooth(&mut self, traces: &mut SideTraces, b: &SideTraces, steps: usize) {
        let (_timer, weight) = (b.mesh().context().timer("smoother"), self.config.weight as f32);
        for _ in 0..steps {
            let solved = &mut *self.operator.solved.borrow_mut();
            invoke! {
                self.operator.rows(&mut self.spare, traces, solved);
                relax_sides(&mut self.spare, traces, b, &self.operator.a.side_inverse, weight);
            }
            swap(traces, &mut self.spare);
        }
    }
}

impl<C: Preconditioner<Field<W3, f32>>> Preconditioner<SideTraces> for SideCycle<C> {
    fn precondition(&mut self, traces: &mut SideTraces, b: &SideTraces) {
        let (context, TraceConfig { presmooth, postsmooth, weight, .. }) =
            (b.mesh().context(), self.config);
        let _timer = context.timer("two-level cycle");
        if presmooth == 0 {
            invoke! { restrict_sides(&mut self.mass, b, &self.operator.a); }
        } else {
            invoke! {
                multiply(traces, &self.operator.a.side_inverse, b);
                scale(traces, weight as f32);
            }
            self.smooth(traces, b, presmooth - 1);
            let _timer = context.timer("operator");
            let solved = &mut *self.operator.solved.borrow_mut();
            invoke! {
                self.operator.rows(&mut self.spare, traces, solved);
                aypx(&mut self.spare, -1.0, b);
                restrict_sides(&mut self.mass, &self.spare, &self.operator.a);
            }
        }
        context.timed("pressure solve", || {
            self.coarse_solver.precondition(&mut self.correction, &self.mass)
        });
        invoke! {
            if presmooth == 0 { set(traces, 0.0); }
            prolong_sides(traces, &self.correction);
        }
        self.smooth(traces, b, postsmooth);
    }
}

/// Solves the 2×2 system by way of its side traces.
pub(super) struct ByColumns<P> {
    residual: PlainResidual,
    operator: Rc<SideOperator>,
    krylov: Krylov<SideTraces, Rc<SideOperator>, P>,
    traces: SideTraces,
    b: SideTraces,
    x: Mixed<f32>,
}

impl<P> ByColumns<P> {
    /// The share of a pass's tolerance that the traces get, since their residual is only a guide.
    const MARGIN: f64 = 0.8;

    pub fn new(
        system: &Rc<LinearSystem>,
        operator: Rc<SideOperator>,
        krylov: Krylov<SideTraces, Rc<SideOperator>, P>,
    ) -> Self {
        let ([traces, b], x) = (Vector::unset(system.mesh()), Mixed::unset(system.mesh()));
        Self { residual: PlainResidual::new(system), operator, krylov, traces, b, x }
    }

    /// Finds the side fluxes, and what they leave unbalanced, for the traces. It gives the norm that
    /// the mixed residual then has, roughly.
    fn drive(&mut self) -> f64 {
        let _timer = self.traces.mesh().context().timer("condensation and recovery");
        let (a, rhs) = (&self.operator.a, &self.residual.rows);
        let solved = &mut *self.operator.solved.borrow_mut();
        invoke! {
            solve_driven_columns(&mut solved.vertical, &mut solved.exner, &self.traces, rhs, a);
            if let Some(shear) = &mut solved.shear {
                solved_shear(shear, &solved.vertical, &solved.exner, &self.traces, Some(&rhs.flux.side), a);
            }
            let squared = driven_sides(&mut self.b, &mut self.x.flux.side, &self.traces, solved, &rhs.flux.side, a);
        }
        swap(&mut self.x.flux.vertical, &mut solved.vertical);
        swap(&mut self.x.exner, &mut solved.exner);
        squared.sqrt()
    }
}

impl<P: Preconditioner<SideTraces>> Single for ByColumns<P> {
    fn evaluate(&mut self, x: Option<&State>, b: &State, scale: f64) -> f64 {
        self.residual.evaluate(x, b, scale)
    }

    fn solve(&mut self, size: f64, tolerance: f64, iterations: usize) -> (Report, &Mixed<f32>) {
        invoke! { set(&mut self.traces, 0.0); }
        let start = self.drive() / size;
        self.krylov.set_limits((Self::MARGIN * tolerance / start).min(0.5), iterations);
        let mut report = self.krylov.solve(&mut self.traces, &self.b);
        report.residuals.iter_mut().for_each(|residual| *residual *= start);
        self.drive();
        (report, &self.x)
    }
}
