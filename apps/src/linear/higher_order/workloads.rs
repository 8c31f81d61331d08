//! The parts of the solvers, for benchmarks.

use super::Problem;
use super::compose::Composed;
use super::hybrid::TraceOperator;
use super::schur::{Cycle, Schur};
use super::system::Operator;
use crate::linear::{SchurConfig, SolverConfig};
use pilaster::Result;
use pilaster::prelude::*;
use pilaster::solver::{Identity, LinearOperator, Preconditioner};
use pilaster_kernels::higher_order::vectors::Mixed;
use std::cell::RefCell;
use std::rc::Rc;

/// Builds what a kernel needs, and gives a call of it.
type Prepared = fn(&Problem) -> Box<dyn FnMut()>;

fn applying<V: Clone + 'static>(
    operator: impl LinearOperator<V> + 'static,
    x: V,
) -> Box<dyn FnMut()> {
    let mut y = x.clone();
    Box::new(move || operator.apply(&mut y, &x))
}

fn preconditioning<V: Clone + 'static>(
    mut method: impl Preconditioner<V> + 'static,
    r: V,
) -> Box<dyn FnMut()> {
    let mut z = r.clone();
    Box::new(move || method.precondition(&mut z, &r))
}

impl Problem {
    /// The operator in both precisions, and the weighted right-hand side in single.
    fn rounded(&self) -> (Operator, Operator<f32>, Mixed<f32>) {
        let (operator, rhs) = self.weighted();
        let (single, mut rows) = (operator.rounded(self), operator.vector());
        invoke! { convert(&mut rows, &rhs); }
        (operator, single, rows)
    }

    /// The kernels that the built-in solvers spend their time in, by name.
    pub(crate) const KERNELS: [(&str, Prepared); 5] = [
        ("mixed operator", |problem| {
            let (operator, rhs) = problem.weighted();
            applying(operator, rhs)
        }),
        ("V-cycle, f32", |problem| {
            let (operator, _, rhs) = problem.rounded();
            preconditioning(
                Cycle::new(problem, operator.sub_cells(1.0).0, Default::default()),
                rhs.exner,
            )
        }),
        ("Schur substitution, f32", |problem| {
            let (_, operator, rhs) = problem.rounded();
            preconditioning(Schur::new(&operator, Identity, SchurConfig::default()), rhs)
        }),
        ("trace operator", |problem| {
            let (mixed, rhs) = problem.weighted();
            let operator = TraceOperator::new(problem, &mixed);
            applying(operator.clone(), operator.condense(&mixed, &rhs).1)
        }),
        ("trace operator, f32", |problem| {
            let (mixed, rhs) = problem.weighted();
            let operator = TraceOperator::new(problem, &mixed);
            let mut traces = operator.vector();
            invoke! { convert(&mut traces, &operator.condense(&mixed, &rhs).1); }
            applying(operator.rounded(problem), traces)
        }),
    ];

    /// Sets a solver up, and gives a call that solves for the fluxes and Π′.
    pub(crate) fn prepare<'a>(
        &'a self,
        config: &SolverConfig,
    ) -> impl FnMut() -> Result<()> + use<'a> {
        let (mut solver, mut x) =
            (Composed::new(self, config, Rc::new(RefCell::new(|_, _| {}))), None);
        move || {
            let x = x.get_or_insert_with(|| solver.system.operator.vector());
            solver.solve(x, &self.rows).check()
        }
    }
}
