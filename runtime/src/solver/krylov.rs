//! What all the Krylov methods share: options, work space, restarts and the final check.

use super::norm::{may_underflow, relative_norm};
use super::report::{Limits, Progress, Report, Stop};
use super::{LinearOperator, Preconditioner, Solver, bicgstab, cg, gcr, gmres, richardson, rre};
use crate::builtins::{copy, dot, max_abs, set};
use crate::{Launch, Mesh, Number, Real, Vector, invoke};

/// An iterative method. All precondition on the right, so they measure the true residual's norm.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// Conjugate gradients, for a symmetric positive definite operator and preconditioner.
    Cg,
    /// BiCGStab. An iteration applies the operator and the preconditioner twice.
    BiCgStab,
    /// Generalised conjugate residuals, restarted.
    Gcr,
    /// Flexible GMRES, restarted.
    Fgmres,
    /// Reduced rank extrapolation: the iterates of restarted GMRES, for half its memory traffic.
    /// It needs a short restart, and a preconditioner with which Richardson's method nearly converges.
    Rre,
    /// x ← x + P (b − A x). Around a solver in lower precision it is iterative refinement.
    Richardson,
    /// x = P b, once.
    PreOnly,
}

/// A [`Method`] on an operator, with a preconditioner.
pub struct Krylov<V, A, P> {
    method: Method,
    operator: A,
    preconditioner: P,
    limits: Limits,
    restart: usize,
    verify: bool,
    monitor: Box<dyn FnMut(usize, f64)>,
    mesh: Mesh,
    work: Vec<V>,
}

/// One run of a method, from the residual in `work[0]` until it stops or wants a restart.
pub(super) struct Cycle<'a, 'p, V> {
    pub operator: &'a dyn LinearOperator<V>,
    pub preconditioner: &'a mut dyn Preconditioner<V>,
    pub progress: &'a mut Progress<'p>,
    pub x: &'a mut V,
    pub b: &'a V,
    pub work: &'a mut [V],
    /// The residual's squared norm.
    pub squared: f64,
}

impl<V: Vector<Number: Real>> Cycle<'_, '_, V> {
    /// Never inlined, so it is compiled once for each type of vector, and not again for each solver or crate.
    #[inline(never)]
    fn run(self, method: Method, restart: usize) -> Option<Stop> {
        match method {
            Method::Cg => cg::run(self),
            Method::BiCgStab => bicgstab::run(self),
            Method::Gcr => gcr::run(self, restart),
            Method::Fgmres => gmres::run(self, restart),
            Method::Rre => rre::run(self, restart),
            Method::Richardson | Method::PreOnly => richardson::run(self),
        }
    }
}

impl<V: Vector<Number: Real>, A: LinearOperator<V>, P: Preconditioner<V>> Krylov<V, A, P> {
    /// A solver to a relative residual of 10⁻⁶, with its work space allocated.
    pub fn new(method: Method, mesh: &Mesh, operator: A, preconditioner: P) -> Self {
        Self::restarted(method, 20, mesh, operator, preconditioner)
    }

    /// As [`new`](Self::new). GCR, GMRES and RRE keep two vectors for each of `restart` iterations.
    pub fn restarted(
        method: Method,
        restart: usize,
        mesh: &Mesh,
        operator: A,
        preconditioner: P,
    ) -> Self {
        Self::with_work(method, restart, mesh, operator, preconditioner, &|| V::unset(mesh))
    }

    /// As [`restarted`](Self::restarted), with copies of a vector as its work space. A vector that holds a
    /// [`Many`](crate::space::Many) needs this, since its mesh does not tell its count.
    pub fn like(method: Method, restart: usize, vector: &V, operator: A, preconditioner: P) -> Self
    where
        V: Clone,
    {
        Self::with_work(method, restart, vector.mesh(), operator, preconditioner, &|| {
            vector.clone()
        })
    }

    fn with_work(
        method: Method,
        restart: usize,
        mesh: &Mesh,
        operator: A,
        preconditioner: P,
        vector: &dyn Fn() -> V,
    ) -> Self {
        let restart = restart.max(1);
        let vectors = match method {
            Method::Cg => 3,
            Method::BiCgStab => 7,
            Method::Gcr | Method::Fgmres | Method::Rre => 2 * restart + 1,
            Method::Richardson => 2,
            Method::PreOnly => 0,
        };
        Self {
            method,
            operator,
            preconditioner,
            limits: Limits { tolerance: 1e-6, iterations: 1000, patience: 200 },
            restart,
            verify: true,
            monitor: Box::new(|_, _| {}),
            mesh: mesh.clone(),
            work: (0..vectors).map(|_| vector()).collect(),
        }
    }

    /// Its operator.
    pub fn operator(&self) -> &A {
        &self.operator
    }

    /// Its operator and its preconditioner, to change between solves.
    pub fn parts(&mut self) -> (&mut A, &mut P) {
        (&mut self.operator, &mut self.preconditioner)
    }

    /// Stops when ‖b − A x‖ ≤ tolerance · ‖b‖.
    #[must_use]
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        self.limits.tolerance = tolerance;
        self
    }

    /// Changes the tolerance and the most iterations between solves.
    pub fn set_limits(&mut self, tolerance: f64, max_iterations: usize) {
        (self.limits.tolerance, self.limits.iterations) = (tolerance, max_iterations.max(1));
    }

    /// Stops after this many iterations. The default is 1000.
    #[must_use]
    pub fn max_iterations(mut self, iterations: usize) -> Self {
        self.limits.iterations = iterations.max(1);
        self
    }

    /// Stops after this many iterations that bring no residual 1% below the best. The default is 200.
    #[must_use]
    pub fn patience(mut self, iterations: usize) -> Self {
        self.limits.patience = iterations.max(1);
        self
    }

    /// Whether convergence is confirmed by recomputing b − A x, since a method's own residual
    /// drifts from it. That is the default; an inner solver can do without.
    #[must_use]
    pub fn verify(mut self, verify: bool) -> Self {
        self.verify = verify;
        self
    }

    /// Calls a function with the number and the relative residual of each iteration.
    #[must_use]
    pub fn monitor(mut self, monitor: impl FnMut(usize, f64) + 'static) -> Self {
        self.monitor = Box::new(monitor);
        self
    }
}

impl<V: Vector<Number: Real>, A: LinearOperator<V>, P: Preconditioner<V>> Solver<V>
    for Krylov<V, A, P>
{
    fn solve(&mut self, x: &mut V, b: &V) -> Report {
        self.iterate(x, b, self.limits, (0, 1.0))
    }

    fn target(&self) -> Option<f64> {
        (self.method != Method::PreOnly).then_some(self.limits.tolerance)
    }

    fn solve_again(&mut self, x: &mut V, b: &V, tolerance: f64, earlier: &Report) -> Report {
        let iterations = self.limits.iterations.saturating_sub(earlier.iterations());
        if iterations == 0 {
            invoke! { set(x, V::Number::ZERO); }
            return Report::new(Stop::IterationLimit);
        }
        let limits = Limits { tolerance, iterations, ..self.limits };
        self.iterate(x, b, limits, (earlier.iterations(), earlier.residual()))
    }
}

impl<V: Vector<Number: Real>, A: LinearOperator<V>, P: Preconditioner<V>> Krylov<V, A, P> {
    /// The monitor sees the solve go on from the iteration and the relative residual `earlier`.
    fn iterate(&mut self, x: &mut V, b: &V, limits: Limits, earlier: (usize, f64)) -> Report {
        if self.method == Method::PreOnly {
            self.preconditioner.precondition(x, b);
            return Report::new(Stop::Applied);
        }
        let _timer = self.mesh.context().timer("vector updates and sums");
        let mut monitor =
            |iteration, residual| (self.monitor)(earlier.0 + iteration, earlier.1 * residual);
        let mut progress = Progress::new(limits, &mut monitor);
        invoke! {
            set(x, V::Number::ZERO);
            copy(&mut self.work[0], b);
            let mut squared = dot(b, b);
        }
        if squared == 0.0 {
            let zero = max_abs(b).run() == 0.0;
            return Report::new(if zero { Stop::Converged } else { Stop::Underflow });
        } else if !squared.is_finite() {
            return Report::new(Stop::NotFinite);
        }
        progress.initial = squared;
        let mut last_claim = f64::INFINITY;
        progress.report.stop = loop {
            let before = progress.report.iterations();
            self.preconditioner.expect_norm(squared.sqrt());
            let (operator, preconditioner, work) =
                (&self.operator, &mut self.preconditioner, &mut self.work[..]);
            let cycle =
                Cycle { operator, preconditioner, progress: &mut progress, x, b, work, squared };
            let stop = cycle.run(self.method, self.restart);
            match stop {
                Some(Stop::Converged) if self.verify && self.method != Method::Richardson => {}
                Some(stop) => break stop,
                None if progress.report.iterations() == before => break Stop::Breakdown,
                None => {}
            }
            squared = self.operator.residual(&mut self.work[0], x, b);
            let relative = progress.relative(squared);
            progress.report.revise(relative);
            if progress.is_small(squared) {
                break Stop::Converged;
            } else if !squared.is_finite() {
                break Stop::NotFinite;
            } else if progress.report.iterations() >= limits.iterations {
                break Stop::IterationLimit;
            } else if stop.is_some()
                && relative > 0.9 * std::mem::replace(&mut last_claim, relative)
            {
                break Stop::Stagnated;
            }
        };
        let Progress { mut report, initial, .. } = progress;
        if report.converged() && may_underflow::<V::Number>(initial.sqrt(), limits.tolerance) {
            self.operator.residual(&mut self.work[0], x, b);
            let relative = relative_norm(&self.work[0], b);
            report.revise(relative);
            if relative > limits.tolerance {
                report.stop = Stop::Underflow;
            }
        }
        report
    }
}

/// How a cycle ends on a coefficient that it cannot divide by: a NaN stops it, a zero restarts it.
pub(super) fn unusable(coefficient: f64) -> Option<Option<Stop>> {
    (coefficient == 0.0 || !coefficient.is_finite())
        .then(|| (coefficient != 0.0).then_some(Stop::NotFinite))
}
