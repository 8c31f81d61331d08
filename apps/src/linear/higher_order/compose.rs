//! From a solver's description to the solver, at any order.

use super::hybrid::{TraceOperator, TwoLevel};
use super::passes::{Correct, Pass, Request, Weighted};
use super::schur::{Cycle, Schur};
use super::system::Operator;
use super::{Order, Problem};
use crate::linear::compose::Boxed;
use crate::linear::hybridised::SLACK;
use crate::linear::pressure::LEAST_FOR_SINGLE;
use crate::linear::refinement::GAIN;
use crate::linear::rounded::scale_for;
use crate::linear::{Formulation, KrylovConfig, Precision, Rounded, SchurConfig, SolverConfig};
use pilaster::prelude::*;
use pilaster::solver::{Krylov, LinearOperator, Method, Report, Solver, Stop};
use pilaster::{Result, require};
use pilaster_kernels::higher_order::hybrid::Traces;
use pilaster_kernels::higher_order::sub_cells::SubCells;
use pilaster_kernels::higher_order::vectors::Mixed;
use std::cell::RefCell;
use std::rc::Rc;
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
        Formulation::Hybrid => 115.0 + 2.4 * order.nodes() as f64 + 3.0 * vectors,
        _ if config.precision == Precision::Single => 65.0 + 2.0 * vectors,
        _ => 72.0 + 4.0 * vectors,
    }
}

type Monitor = Rc<RefCell<dyn FnMut(usize, f64)>>;

/// A solver of a problem's 2×2 system. Where single precision stalls, it starts again in double.
pub(super) struct Composed<'a> {
    problem: &'a Problem,
    pub system: Weighted,
    config: SolverConfig,
    monitor: Monitor,
    pass: Option<Pass>,
    is_rounded: bool,
}

impl<'a> Composed<'a> {
    pub fn new(problem: &'a Problem, config: &SolverConfig, monitor: Monitor) -> Self {
        let (operator, config) = (Operator::new(problem), config.clone());
        let system = Weighted { b: operator.vector(), residual: operator.vector(), operator };
        let mut solver = Self { problem, system, config, monitor, pass: None, is_rounded: false };
        let precisions = [solver.config.precision, solver.config.preconditioner_precision];
        let rounded = precisions.contains(&Precision::Single).then(|| solver.sub_cells());
        let rounded = rounded.filter(|(_, local)| *local > LEAST_FOR_SINGLE);
        if rounded.is_none() && precisions[0] == Precision::Single {
            solver.config = solver.config.sturdy();
        }
        solver.is_rounded = rounded.is_some();
        solver.pass = Some(solver.build(rounded.map(|it| it.0)));
        solver
    }

    /// Solves for unweighted rows.
    pub fn solve(&mut self, x: &mut Mixed, rows: &Mixed) -> Report {
        let (start, mut report) = (Instant::now(), Report::new(Stop::Converged));
        self.system.operator.weigh(&mut self.system.b, rows);
        loop {
            let mut pass = self.pass.take().unwrap_or_else(|| self.build(None));
            pass.repeat(&mut self.system, x, self.config.outer.tolerance, &mut report, start);
            if !self.is_rounded || !matches!(report.stop, Stop::Stagnated | Stop::NotFinite) {
                self.pass = Some(pass);
                return report;
            }
            (self.config, self.is_rounded) = (self.config.sturdy(), false);
        }
    }

    fn sub_cells<T: Real>(&self) -> (SubCells<T>, f64) {
        let is_mixed = self.config.formulation == Formulation::Mixed;
        let lumping = if is_mixed { self.config.schur } else { SchurConfig::default() };
        SubCells::new(&self.system.operator.0, lumping.side_mass.recip())
    }

    fn iteration<V: Vector<Number: Real> + Clone>(
        &self,
        vector: &V,
        operator: impl LinearOperator<V> + 'static,
        preconditioner: Boxed<V>,
    ) -> Box<dyn Solver<V>> {
        let KrylovConfig { method, restart, max_iterations, patience, .. } = self.config.outer;
        let (monitor, patience) =
            (self.monitor.clone(), if self.is_rounded { patience.min(20) } else { patience });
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
        let rounded = rounded.map(|h| Cycle::new(problem, h, config));
        let exact = || Cycle::<f64>::new(problem, self.sub_cells().0, config);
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
                let single = operator.rounded(problem);
                let schur = Schur::new(&single, cycle, config.schur);
                if config.precision == Precision::Single {
                    return Pass {
                        correct: self.in_single(single, Box::new(schur)),
                        gain: GAIN,
                        slack: 1.0,
                    };
                }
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

    fn in_single(&self, operator: Operator<f32>, schur: Boxed<Mixed<f32>>) -> Correct {
        let (mut rows, mut change) = (operator.vector(), operator.vector());
        let mut krylov = self.iteration(&change, operator, schur);
        Box::new(move |x, Request { r, norm, tolerance, earlier }| {
            let scale = scale_for(norm);
            invoke! { convert_scaled(&mut rows, scale, r); }
            let report = krylov.solve_again(&mut change, &rows, tolerance, earlier);
            invoke! { add_converted(x, scale.recip(), &change); }
            report
        })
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

impl SolverConfig {
    /// What to try in double precision, where single fails or would.
    fn sturdy(&self) -> Self {
        match self.precision {
            Precision::Single => {
                Self { projection: None, ..self.clone() }.sturdier(self.outer.max_iterations)
            }
            Precision::Double => self.clone(),
        }
    }
}
