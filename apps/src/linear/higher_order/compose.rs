//! From a solver's description to the solver, at any order.

use super::hybrid::{TraceOperator, TwoLevel};
use super::passes::{Correct, Monitor, Pass, Request, Weighted};
use super::projection::{self, Projection};
use super::schur::{Cycle, Schur};
use super::system::Operator;
use super::{Order, Problem};
use crate::linear::compose::Boxed;
use crate::linear::hybridised::SLACK;
use crate::linear::{Formulation, KrylovConfig, Precision, Rounded, SolverConfig};
use pilaster::prelude::*;
use pilaster::solver::{Krylov, LinearOperator, Method, Report, Solver, Stop};
use pilaster::{Result, require};
use pilaster_kernels::higher_order::hybrid::Traces;
use pilaster_kernels::higher_order::sub_cells::SubCells;
use pilaster_kernels::higher_order::vectors::Mixed;
use std::time::Instant;

/// The built-in solvers that serve every order.
pub const SOLVERS: [&str; 4] = ["schur-mg", "hybrid-line", "hybrid-mg", "fast"];

/// What a solve for the traces can gain. Its cells leave out a part of the Coriolis force about this small.
const HYBRID_GAIN: f64 = 1e-7;

/// Refuses a solver that is offered only at the lowest order.
pub fn check_solver(config: &SolverConfig) -> Result<()> {
    let lacking = [
        (config.formulation == Formulation::Unreduced, "the formulation mixed-4x4"),
        (config.formulation == Formulation::HybridSides, "the formulation hybrid-sides"),
        (config.inner.is_some(), "an [inner] iteration"),
        (config.pressure.is_some(), "a [pressure] iteration"),
    ];
    for (is_asked, what) in lacking {
        require!(
            !is_asked,
            "{what} is offered only at order 0: at higher orders use {}",
            SOLVERS.join(", ")
        );
    }
    Ok(())
}

/// About how much memory a problem and its solver hold, in doubles for each node.
pub fn fields(order: Order, config: &SolverConfig) -> f64 {
    let vectors = match config.outer.method {
        Method::Gcr | Method::Fgmres | Method::Rre => {
            2.0 * config.outer.restart.min(config.outer.max_iterations) as f64 + 1.0
        }
        _ => 7.0,
    };
    match config.formulation {
        Formulation::Hybrid => 138.0 + 1.6 * order.nodes() as f64 + 3.0 * vectors,
        _ if config.projection.is_some() => 85.0,
        _ => 80.0 + 4.0 * vectors,
    }
}

/// A solver of a problem's 2×2 system. Where single precision stalls, it starts again with a sturdier method.
pub(super) struct Composed<'a> {
    problem: &'a Problem,
    pub system: Weighted,
    config: SolverConfig,
    pass: Option<Pass>,
}

impl<'a> Composed<'a> {
    pub fn new(problem: &'a Problem, config: &SolverConfig, monitor: Monitor) -> Self {
        let operator = Operator::new(problem);
        let system =
            Weighted { b: operator.vector(), residual: operator.vector(), operator, monitor };
        let mut solver = Self { problem, system, config: config.clone(), pass: None };
        solver.pass = Some(solver.first_that_suits());
        solver
    }

    /// Solves for unweighted rows.
    pub fn solve(&mut self, x: &mut Mixed, rows: &Mixed) -> Report {
        let (start, mut report) = (Instant::now(), Report::new(Stop::Converged));
        self.system.operator.weigh(&mut self.system.b, rows);
        loop {
            let mut pass = self.pass.take().unwrap_or_else(|| self.first_that_suits());
            pass.repeat(&mut self.system, x, self.config.outer.tolerance, &mut report, start);
            if !self.is_rounded() || !matches!(report.stop, Stop::Stagnated | Stop::NotFinite) {
                self.pass = Some(pass);
                return report;
            }
            self.fall_back();
        }
    }

    fn is_rounded(&self) -> bool {
        [self.config.precision, self.config.preconditioner_precision].contains(&Precision::Single)
    }

    fn fall_back(&mut self) {
        match self.config.precision {
            Precision::Single => {
                self.config = self.config.sturdier(self.config.outer.max_iterations)
            }
            Precision::Double => self.config.preconditioner_precision = Precision::Double,
        }
    }

    fn first_that_suits(&mut self) -> Pass {
        while self.is_rounded() {
            if self.config.projection.is_none() {
                let (h, local) = self.sub_cells();
                if self.system.operator.suits_single_precision(local) {
                    return self.build(Some(h));
                }
            } else if let Some(mut it) =
                Projection::new(self.problem, &self.system.operator, &self.config)
            {
                return Pass {
                    correct: Box::new(move |x, request| it.correct(x, request)),
                    gain: projection::GAIN,
                    slack: 1.0,
                };
            }
            self.fall_back();
        }
        self.build(None)
    }

    fn sub_cells<T: Real>(&self) -> (SubCells<T>, f64) {
        let is_mixed = self.config.formulation == Formulation::Mixed;
        self.system.operator.sub_cells(if is_mixed { self.config.schur.side_mass } else { 1.0 })
    }

    fn iteration<V: Vector<Number = f64> + Clone>(
        &self,
        vector: &V,
        operator: impl LinearOperator<V> + 'static,
        preconditioner: Boxed<V>,
    ) -> Box<dyn Solver<V>> {
        let KrylovConfig { method, restart, max_iterations, patience, .. } = self.config.outer;
        let (monitor, patience) = (
            self.system.monitor.clone(),
            if self.is_rounded() { patience.min(20) } else { patience },
        );
        let krylov =
            Krylov::like(method, restart.min(max_iterations), vector, operator, preconditioner);
        let krylov = krylov.max_iterations(max_iterations).patience(patience).verify(false);
        Box::new(
            krylov.monitor(move |iteration, residual| monitor.borrow_mut()(iteration, residual)),
        )
    }

    /// Given H in single precision, it preconditions in that.
    fn build(&self, rounded: Option<SubCells<f32>>) -> Pass {
        let (problem, config, operator) = (self.problem, &self.config, &self.system.operator);
        let rounded = rounded.map(|h| Cycle::new(problem, h, config.multigrid));
        let exact = || Cycle::<f64>::new(problem, self.sub_cells().0, config.multigrid);
        if config.formulation == Formulation::Hybrid {
            let traces = TraceOperator::new(problem, operator);
            let cycle: Boxed<_> = match rounded {
                Some(cycle) => {
                    let cycle = TwoLevel::new(
                        problem,
                        &traces,
                        traces.rounded(problem),
                        cycle,
                        config.trace,
                    );
                    Box::new(Rounded::with_work([traces.vector(), traces.vector()], cycle))
                }
                None => {
                    Box::new(TwoLevel::new(problem, &traces, traces.clone(), exact(), config.trace))
                }
            };
            return Pass {
                correct: self.through_traces(traces, cycle),
                gain: HYBRID_GAIN,
                slack: SLACK,
            };
        }
        let schur: Boxed<Mixed> = match rounded {
            Some(cycle) => {
                let schur = Schur::new(&operator.rounded(problem), cycle, config.schur);
                Box::new(Rounded::with_work([operator.vector(), operator.vector()], schur))
            }
            None => Box::new(Schur::new(operator, exact(), config.schur)),
        };
        let mut change = operator.vector();
        let mut krylov = self.iteration(&change, operator.clone(), schur);
        let correct = move |x: &mut Mixed, Request { r, tolerance, earlier, .. }: Request| {
            let report = krylov.solve_again(&mut change, r, tolerance, earlier);
            invoke! { axpy(x, 1.0, &change); }
            report
        };
        Pass { correct: Box::new(correct), gain: 0.0, slack: 1.0 }
    }

    fn through_traces(&self, operator: TraceOperator, cycle: Boxed<Traces>) -> Correct {
        let (mixed, mut traces) = (self.system.operator.clone(), operator.vector());
        let mut krylov = self.iteration(&traces, operator.clone(), cycle);
        Box::new(move |x, Request { r, tolerance, earlier, .. }| {
            let (rows, b) = operator.condense(&mixed, r);
            let report = krylov.solve_again(&mut traces, &b, tolerance, earlier);
            operator.add_recovered(x, &traces, &rows);
            report
        })
    }
}
