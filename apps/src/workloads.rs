//! The pieces of work that `pilaster bench` and the criterion benchmarks time.

use crate::linear::*;
use crate::state::{Mixed, State, converted};
use pilaster::prelude::*;
use pilaster::solver::{Identity, LinearOperator, Preconditioner, Solver};

/// Something that can be run again and again. A solve fails if it does not converge.
pub type Work<'a> = Box<dyn FnMut() -> pilaster::Result<()> + 'a>;

/// A named piece of work. It is prepared only when it is wanted, since it holds memory.
#[non_exhaustive]
pub struct Workload<'a> {
    /// Its name.
    pub name: String,
    /// Whether it is a whole solve, which takes seconds.
    pub long: bool,
    /// Builds what it needs.
    pub prepare: Box<dyn Fn() -> Work<'a> + 'a>,
}

impl<'a> Workload<'a> {
    fn new<W: FnMut() + 'a>(name: impl Into<String>, prepare: impl Fn() -> W + 'a) -> Self {
        let prepare = move || -> Work<'a> {
            let mut work = prepare();
            Box::new(move || {
                work();
                Ok(())
            })
        };
        Self { name: name.into(), long: false, prepare: Box::new(prepare) }
    }
}

/// A vector to apply operators to: the problem's right-hand side.
fn sample<T: Real>(problem: &Problem) -> Mixed<T> {
    converted(&problem.reduced_rhs())
}

fn applying<V: Vector, A: LinearOperator<V>>(operator: A, x: V) -> impl FnMut() {
    let mut y = V::zeros(x.mesh());
    move || operator.apply(&mut y, &x)
}

fn preconditioning<V: Vector, P: Preconditioner<V>>(mut preconditioner: P, r: V) -> impl FnMut() {
    let mut z = V::zeros(r.mesh());
    move || preconditioner.precondition(&mut z, &r)
}

fn in_precision<'a, T: Real>(problem: &'a Problem, suffix: &str) -> Vec<Workload<'a>> {
    vec![
        Workload::new(format!("mixed operator{suffix}"), || {
            applying(MixedOperator::<T>::new(&problem.system()), sample(problem))
        }),
        Workload::new(format!("pressure operator{suffix}"), || {
            applying(PressureOperator::<T>::new(&problem.system()), sample(problem).exner)
        }),
        Workload::new(format!("pressure smoother{suffix}"), || {
            let (operator, b) =
                (PressureOperator::<T>::new(&problem.system()), sample(problem).exner);
            let (mut y, x) = (b.clone(), Field::zeros(b.mesh()));
            move || operator.smooth(&mut y, &x, &b, T::of(0.9))
        }),
        Workload::new(format!("V-cycle{suffix}"), || {
            let system = problem.system();
            preconditioning(
                pressure_multigrid(
                    &system,
                    &PressureOperator::<T>::new(&system),
                    MultigridConfig::default(),
                ),
                sample(problem).exner,
            )
        }),
        Workload::new(format!("Schur substitution{suffix}"), || {
            preconditioning(
                SchurPreconditioner::new(&MixedOperator::<T>::new(&problem.system()), Identity),
                sample(problem),
            )
        }),
        Workload::new(format!("vector update and sum{suffix}"), || {
            let (mut y, x) = (sample::<T>(problem), sample(problem));
            move || {
                invoke! {
                    axpy(&mut y, T::of(1e-3), &x);
                    let _squared = dot(&y, &y);
                }
            }
        }),
    ]
}

fn on_traces(problem: &Problem) -> Vec<Workload<'_>> {
    let condensed = || {
        let (operator, mut b) =
            (TraceOperator::new(&problem.system()), Traces::zeros(&problem.geometry.mesh));
        operator.condense(&mut b, &sample(problem));
        (operator, b)
    };
    vec![
        Workload::new("trace operator", move || {
            let (operator, b) = condensed();
            applying(operator, b)
        }),
        Workload::new("trace smoother", move || {
            let (operator, b) = condensed();
            let (mut smoother, mut traces) =
                (LineSmoother::new(&operator, 0.6), Traces::zeros(b.mesh()));
            move || smoother.smooth(&mut traces, &b, 1)
        }),
    ]
}

/// Each kernel of the solvers, in both precisions.
pub fn kernels(problem: &Problem) -> Vec<Workload<'_>> {
    [in_precision::<f64>(problem, ""), in_precision::<f32>(problem, ", f32"), on_traces(problem)]
        .into_iter()
        .flatten()
        .collect()
}

/// The set-up of a solver for a new state, and its solve.
pub fn solver<'a>(problem: &'a Problem, name: &str, config: &'a SolverConfig) -> [Workload<'a>; 2] {
    let set_up = Workload::new(format!("set-up, {name}"), move || {
        move || drop(config.build(&problem.system(), |_, _| {}))
    });
    let solve = move || -> Work<'a> {
        let (mut solver, mut increment) =
            (config.build(&problem.system(), |_, _| {}), State::zeros(&problem.geometry.mesh));
        Box::new(move || solver.solve(&mut increment, &problem.residual).check())
    };
    [set_up, Workload { name: format!("solve, {name}"), long: true, prepare: Box::new(solve) }]
}

/// The main kernels of the solvers at a higher order.
pub fn higher_order_kernels(problem: &higher_order::Problem) -> Vec<Workload<'_>> {
    let kernels = higher_order::Problem::KERNELS;
    kernels.map(|(name, prepare)| Workload::new(name, move || prepare(problem))).into()
}

/// What [`solver`] gives, at a higher order.
pub fn higher_order_solver<'a>(
    problem: &'a higher_order::Problem,
    name: &str,
    config: &'a SolverConfig,
) -> pilaster::Result<[Workload<'a>; 2]> {
    higher_order::check_solver(config)?;
    let set_up =
        Workload::new(format!("set-up, {name}"), move || move || drop(problem.prepare(config)));
    let prepare = Box::new(move || -> Work<'a> { Box::new(problem.prepare(config)) });
    Ok([set_up, Workload { name: format!("solve, {name}"), long: true, prepare }])
}
