//! Solving the 2×2 system by way of its traces, until its own residual is small.

use super::underflow::too_small;
use super::{LinearSystem, ReducedSolver, TraceOperator, Traces};
use crate::state::Mixed;
use pilaster::prelude::*;
use pilaster::solver::{Report, Solver, Stop};
use pilaster_kernels::linear::true_residual::{Exact, column_misfit, side_misfit};
use std::rc::Rc;
use std::time::Instant;

/// How many tolerances the 2×2 system's residual may be once the traces have converged. On the
/// paper's problem it is about two, and we promise ten.
pub(super) const SLACK: f64 = 9.9;
/// The tightest tolerance that we choose for the traces: rounding may stall a tighter one.
const TIGHTEST: f64 = 1e-12;

/// Solves the 2×2 system by way of its traces.
///
/// The residual of the traces can be far smaller than that of the 2×2 system, as at large Courant
/// numbers. So the answer is measured in the 2×2 system, and if it misses the solver's
/// [`target`](Solver::target) tenfold, it is corrected until it meets that target. A solver with no
/// target is held to the residual that it reports. The solver need not verify its own residual.
pub struct Hybridised<S> {
    operator: Rc<TraceOperator>,
    solver: S,
}

impl<S: Solver<Traces>> Hybridised<S> {
    /// Around a solver of S λ = b.
    pub fn new(operator: &Rc<TraceOperator>, solver: S) -> Self {
        Self { operator: operator.clone(), solver }
    }

    /// Measures an answer whose traces have converged, and corrects it if need be.
    fn confirm(
        &mut self,
        x: &mut Mixed,
        rhs: &Mixed,
        tolerance: f64,
        mut report: Report,
        start: Instant,
    ) -> Report {
        if report.converged() {
            let mut residual = Mixed::unset(x.mesh());
            let [left, size] = misfit(&self.operator.system, &mut residual, x, rhs);
            if too_small(rhs, size, tolerance) {
                report.stop = Stop::Underflow;
            } else if left.is_nan() || left > SLACK * tolerance {
                self.refine(Answer { x, rhs, residual, left }, tolerance, &mut report, start);
            }
        }
        report
    }

    /// Corrects x, whose relative residual is `left`, until it is within the tolerance or stalls.
    fn refine(&mut self, answer: Answer, tolerance: f64, report: &mut Report, start: Instant) {
        let Answer { x, rhs, mut residual, mut left } = answer;
        let mut change = Mixed::unset(x.mesh());
        // How many times more the traces' residual falls in a pass than the 2×2 system's.
        let (mut shortfall, mut stalls) = (1.0, 0);
        report.stop = loop {
            report.revise(left);
            if left <= tolerance {
                break Stop::Converged;
            } else if !left.is_finite() {
                break Stop::NotFinite;
            } else if report.stop == Stop::IterationLimit {
                break report.stop;
            } else if stalls >= if report.converged() { 3 } else { 1 } {
                break Stop::Stagnated;
            }
            let wanted = (0.5 * tolerance / (left * shortfall)).max(TIGHTEST);
            let begun = start.elapsed().as_secs_f64();
            let pass = through_traces(&self.operator, &mut change, &residual, &mut |traces, b| {
                self.solver.solve_again(traces, b, wanted, report)
            });
            if pass.stop == Stop::IterationLimit && pass.iterations() == 0 {
                break pass.stop;
            }
            invoke! { axpy(x, 1.0, &change); }
            report.append(&pass, left, begun);
            let [now, _] = misfit(&self.operator.system, &mut residual, x, rhs);
            shortfall = (now / (left * pass.residual())).max(1.0);
            stalls += usize::from(now > 0.5 * left);
            left = now;
        };
        if left <= SLACK * tolerance {
            report.stop = Stop::Converged;
        }
    }
}

/// An answer that has been measured.
struct Answer<'a> {
    x: &'a mut Mixed,
    rhs: &'a Mixed,
    residual: Mixed,
    left: f64,
}

impl<S: Solver<Traces>> ReducedSolver for Hybridised<S> {
    fn solve_reduced(&mut self, x: &mut Mixed, rhs: &mut Mixed) -> Report {
        let start = Instant::now();
        let report =
            through_traces(&self.operator, x, rhs, &mut |traces, b| self.solver.solve(traces, b));
        let tolerance = self.solver.target().unwrap_or(report.residual().max(TIGHTEST));
        self.confirm(x, rhs, tolerance, report, start)
    }

    fn solve_reduced_again(
        &mut self,
        x: &mut Mixed,
        rhs: &mut Mixed,
        tolerance: f64,
        earlier: &Report,
    ) -> Report {
        let start = Instant::now();
        let report = through_traces(&self.operator, x, rhs, &mut |traces, b| {
            self.solver.solve_again(traces, b, tolerance, earlier)
        });
        self.confirm(x, rhs, tolerance, report, start)
    }
}

/// Condenses, solves and recovers. The traces live only so long, and the residual gets their memory.
fn through_traces(
    operator: &TraceOperator,
    x: &mut Mixed,
    rhs: &Mixed,
    solve: &mut dyn FnMut(&mut Traces, &Traces) -> Report,
) -> Report {
    let (mut traces, mut b) = (Traces::unset(x.mesh()), Traces::unset(x.mesh()));
    operator.condense(&mut b, rhs);
    let report = solve(&mut traces, &b);
    operator.recover(x, &traces, rhs);
    report
}

/// Sets r = b − A x, unweighted, and gives its weighted norm over that of b, and the latter.
fn misfit(system: &Rc<LinearSystem>, r: &mut Mixed, x: &Mixed, b: &Mixed) -> [f64; 2] {
    let _timer = system.mesh().context().timer("true residual");
    let a = Exact::new(system);
    let shear = a.shear(&x.flux);
    invoke! {
        let sides = side_misfit(&mut r.flux.side, &b.flux.side, x, shear.as_ref(), &a);
        let columns = column_misfit(r, b, x, &a);
    }
    let (left, whole) = (sides.0 + columns.0, sides.1 + columns.1);
    [if left == 0.0 { 0.0 } else { (left / whole).sqrt() }, whole.sqrt()]
}
