//! From a solver's description to the solver.

use super::projection::Projection;
use super::red_black::{lumpings, mass_cycle};
use super::refinement::{Refinement, Single};
use super::rounded::Fallback;
use super::side_traces::{ByColumns, SideCycle, SideOperator};
use super::*;
use crate::state::{Mixed, State};
use pilaster::prelude::*;
use pilaster::solver::{Krylov, LinearOperator, Method, Preconditioner, Solver};
use std::cell::RefCell;
use std::rc::Rc;

pub(super) type Boxed<V> = Box<dyn Preconditioner<V>>;

impl KrylovConfig {
    fn build<V: Vector<Number: Real>, A: LinearOperator<V>>(
        &self,
        mesh: &Mesh,
        operator: A,
        preconditioner: Boxed<V>,
    ) -> Krylov<V, A, Boxed<V>> {
        let krylov = Krylov::restarted(
            self.method,
            self.restart.min(self.max_iterations),
            mesh,
            operator,
            preconditioner,
        );
        krylov.tolerance(self.tolerance).max_iterations(self.max_iterations).patience(self.patience)
    }
}

/// A preconditioner, or an iteration under it if one is asked for.
fn nested<V: Vector<Number: Real>>(
    iteration: Option<KrylovConfig>,
    mesh: &Mesh,
    operator: &Rc<impl LinearOperator<V> + 'static>,
    preconditioner: impl Preconditioner<V> + 'static,
) -> Boxed<V> {
    match iteration {
        Some(config) => Box::new(
            config
                .build(mesh, operator.clone(), Box::new(preconditioner))
                .verify(false)
                .into_preconditioner(),
        ),
        None => Box::new(preconditioner),
    }
}

impl SolverConfig {
    /// Builds the operators and the preconditioner for a system. `monitor` gets the number and the
    /// residual of each outer iteration.
    pub fn build(
        &self,
        system: &Rc<LinearSystem>,
        monitor: impl FnMut(usize, f64) + 'static,
    ) -> Box<dyn Solver<State>> {
        self.build_monitored(system, Box::new(monitor))
    }

    /// Not generic, so that the kernels are compiled here and not again for each caller.
    fn build_monitored(
        &self,
        system: &Rc<LinearSystem>,
        monitor: Box<dyn FnMut(usize, f64)>,
    ) -> Box<dyn Solver<State>> {
        if self.is_refined() {
            return Box::new(self.refinement(system, monitor));
        }
        let lumping = match self.formulation {
            Formulation::Mixed => self.schur,
            _ => SchurConfig::default(),
        };
        let rounded = (self.preconditioner_precision == Precision::Single)
            .then(|| PressureOperator::lumped(system, lumping))
            .filter(|pressure| pressure.suits_single_precision());
        if rounded.is_none() {
            return self.in_double(system, None, monitor);
        }
        let config = self.clone();
        let (first, kept) = (Rc::new(RefCell::new(monitor)), system.clone());
        let (second, outer) =
            (first.clone(), KrylovConfig { patience: self.outer.patience.min(20), ..self.outer });
        Box::new(Fallback {
            solver: Self { outer, ..self.clone() }.in_double(
                system,
                rounded,
                Box::new(move |i, r| first.borrow_mut()(i, r)),
            ),
            sturdier: Some(Box::new(move || {
                config.in_double(&kept, None, Box::new(move |i, r| second.borrow_mut()(i, r)))
            })),
            tolerance: self.outer.tolerance,
        })
    }

    /// A solver that iterates in double precision. Given a `rounded` pressure operator, it preconditions in single.
    fn in_double(
        &self,
        system: &Rc<LinearSystem>,
        rounded: Option<Rc<PressureOperator<f32>>>,
        monitor: Box<dyn FnMut(usize, f64)>,
    ) -> Box<dyn Solver<State>> {
        let mesh = system.mesh();
        match self.formulation {
            Formulation::Mixed => {
                let operator = MixedOperator::new(system);
                let schur: Boxed<Mixed> = match rounded {
                    Some(pressure) => {
                        let pressure = self.pressure_solver(system, self.schur, || pressure);
                        Box::new(RoundedSchur::new(system, self.schur, pressure))
                    }
                    None => Box::new(self.schur(system, &operator)),
                };
                let preconditioner = nested(self.inner, mesh, &operator, schur);
                let outer =
                    self.outer.build(mesh, operator.clone(), preconditioner).monitor(monitor);
                Box::new(Eliminated::new(system, Weighted(operator, outer)))
            }
            Formulation::Unreduced => {
                let mixed = MixedOperator::new(system);
                let operator = UnreducedOperator::new(system, &mixed);
                let preconditioner = nested(
                    self.inner,
                    mesh,
                    &operator,
                    operator.eliminating(self.schur(system, &mixed)),
                );
                let outer =
                    self.outer.build(mesh, operator.clone(), preconditioner).monitor(monitor);
                Box::new(Unreduced::new(&operator, outer))
            }
            Formulation::Hybrid | Formulation::HybridSides => {
                let operator = TraceOperator::new(system);
                let smoother = LineSmoother::new(&operator, self.trace.weight);
                let on_traces: Boxed<Traces> = match rounded {
                    Some(pressure) => {
                        let cycle = self.on_traces(system, smoother.rounded(), || pressure);
                        Box::new(Rounded::new(mesh, cycle))
                    }
                    None => self.on_traces(system, smoother, || PressureOperator::new(system)),
                };
                let preconditioner = nested(self.inner, mesh, &operator, on_traces);
                let outer =
                    self.outer.build(mesh, operator.clone(), preconditioner).monitor(monitor);
                // `Hybridised` confirms convergence itself, on the mixed residual.
                Box::new(Eliminated::new(system, Hybridised::new(&operator, outer.verify(false))))
            }
        }
    }

    /// Whether it iterates in single precision.
    pub(super) fn is_refined(&self) -> bool {
        self.formulation == Formulation::HybridSides
            || self.formulation == Formulation::Mixed && self.precision == Precision::Single
    }

    pub(super) fn refinement(
        &self,
        system: &Rc<LinearSystem>,
        monitor: Box<dyn FnMut(usize, f64)>,
    ) -> Refinement {
        let projection = self.projection.filter(|_| Projection::suits(system));
        let single: Box<dyn Single> = match projection {
            Some(config) => Box::new(Projection::new(system, config, self.multigrid)),
            None if self.formulation == Formulation::HybridSides => {
                let (mesh, operator) = (system.mesh(), SideOperator::new(system));
                let coarse = mass_cycle(system, lumpings(self.schur.side_mass), self.multigrid);
                let cycle = SideCycle::new(&operator, self.trace, coarse);
                let preconditioner = nested(self.inner, mesh, &operator, cycle);
                let krylov = self.outer.build(mesh, operator.clone(), preconditioner);
                let krylov = krylov.patience(self.outer.patience.min(8)).verify(false);
                Box::new(ByColumns::new(system, operator, krylov))
            }
            None => {
                let (mesh, operator) = (system.mesh(), MixedOperator::new(system));
                let preconditioner =
                    nested(self.inner, mesh, &operator, self.schur(system, &operator));
                let krylov = self.outer.build(mesh, operator.clone(), preconditioner);
                let krylov = krylov.patience(self.outer.patience.min(8)).verify(false);
                Box::new(refinement::Weighted::new(system, operator, krylov))
            }
        };
        let (config, kept) = (Self { projection, ..self.clone() }, system.clone());
        Refinement {
            system: system.clone(),
            single,
            scale: 1.0,
            sturdier: Box::new(move |iterations| {
                config.sturdier(iterations).build(&kept, |_, _| {})
            }),
            tolerance: self.outer.tolerance,
            max_iterations: self.outer.max_iterations,
            monitor,
        }
    }

    /// What to try where iterations in single precision have stalled.
    pub(super) fn sturdier(&self, max_iterations: usize) -> Self {
        let outer = KrylovConfig { max_iterations, ..self.outer };
        if self.projection.is_some() {
            return Self { projection: None, outer, ..self.clone() };
        }
        // What single precision cannot do is hard, so it gets the paper's robust choices.
        Self {
            formulation: match self.formulation {
                Formulation::HybridSides => Formulation::Hybrid,
                same => same,
            },
            trace: TraceConfig::default(),
            precision: Precision::Double,
            outer: KrylovConfig { method: Method::BiCgStab, ..outer },
            schur: SchurConfig::default(),
            multigrid: MultigridConfig { levels: self.multigrid.levels, ..Default::default() },
            ..self.clone()
        }
    }

    /// `operator` builds H, with the lumped mass of `lumping`.
    fn pressure_solver<T: Real>(
        &self,
        system: &LinearSystem,
        lumping: SchurConfig,
        operator: impl FnOnce() -> Rc<PressureOperator<T>>,
    ) -> Boxed<Field<W3, T>> {
        let mesh = system.mesh();
        if self.multigrid.smoother == PressureSmoother::Jacobi {
            let operator = operator();
            return nested(
                self.pressure,
                mesh,
                &operator,
                pressure_multigrid(system, &operator, self.multigrid),
            );
        }
        let cycle = red_black_multigrid(system, lumping.side_mass, self.multigrid);
        match self.pressure {
            None => Box::new(cycle),
            iteration => nested(iteration, mesh, &operator(), cycle),
        }
    }

    fn schur<T: Real>(
        &self,
        system: &LinearSystem,
        operator: &Rc<MixedOperator<T>>,
    ) -> SchurPreconditioner<T, Boxed<Field<W3, T>>> {
        let pressure = || PressureOperator::lumped(system, self.schur);
        SchurPreconditioner::new(operator, self.pressure_solver(system, self.schur, pressure))
            .lumped(self.schur)
    }

    fn on_traces<T: Real>(
        &self,
        system: &LinearSystem,
        smoother: LineSmoother<T>,
        pressure: impl FnOnce() -> Rc<PressureOperator<T>>,
    ) -> Boxed<Traces<T>> {
        let TraceConfig { preconditioner, steps, presmooth, postsmooth, .. } = self.trace;
        match preconditioner {
            TracePreconditioner::Line => Box::new(smoother.steps(steps)),
            TracePreconditioner::TwoLevel => {
                let pressure = pressure();
                Box::new(TwoLevel::new(
                    smoother,
                    presmooth,
                    postsmooth,
                    &pressure,
                    self.pressure_solver(system, SchurConfig::default(), || pressure.clone()),
                ))
            }
        }
    }
}
