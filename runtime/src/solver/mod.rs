//! Linear solvers that nest: operators, preconditioners, Krylov methods and multigrid.
//!
//! ```
//! use pilaster::prelude::*;
//! use pilaster::solver::{Identity, Krylov, Method, Solver, operator};
//!
//! /// y = (1 − d²/dk²) x
//! #[kernel]
//! fn helmholtz(y: Write<W3>, x: Read<W3>) {
//!     for k in x.layers() {
//!         y[k] = 3.0 * x[k] - x[k - 1] - x[k + 1];
//!     }
//! }
//!
//! let mesh = Mesh::new(&Context::serial(), &Surface::cubed_sphere(2)?, &Levels::uniform(2, 1e3)?)?;
//! let (mut x, mut b) = (Field::<W3>::zeros(&mesh), Field::<W3>::zeros(&mesh));
//! invoke! { set(&mut b, 1.0); }
//! let matrix = operator(|y: &mut Field<W3>, x: &Field<W3>| helmholtz(y, x).run());
//! let report = Krylov::new(Method::Cg, &mesh, matrix, Identity).tolerance(1e-12).solve(&mut x, &b);
//! assert!(report.converged());
//! assert_eq!(max(&x).run(), 0.5);
//! # Ok::<(), pilaster::Error>(())
//! ```

mod bicgstab;
mod cg;
mod gcr;
mod gmres;
mod krylov;
mod multigrid;
mod norm;
mod report;
mod richardson;
mod rre;
mod traces;
pub mod tridiagonal;

use crate::builtins::{copy, subtract_from};
use crate::{Launch, Real, Vector, invoke};
pub use krylov::{Krylov, Method};
pub use multigrid::{Level, Multigrid};
pub use norm::{may_underflow, relative_norm};
pub use report::{Report, Stop};
use std::rc::Rc;
pub use traces::TraceMultigrid;

/// A matrix, known by what it does.
pub trait LinearOperator<V> {
    /// y = A x
    fn apply(&self, y: &mut V, x: &V);

    /// Sets r = b − A x, and gives ‖r‖². An operator can save a pass by doing both in one invoke.
    fn residual(&self, r: &mut V, x: &V, b: &V) -> f64
    where
        V: Vector<Number: Real>,
    {
        self.apply(r, x);
        subtract_from(r, b).run()
    }
}

/// An approximate inverse.
pub trait Preconditioner<V> {
    /// z ≈ A⁻¹ r. What `z` held is ignored.
    fn precondition(&mut self, z: &mut V, r: &V);

    /// Learns the norm of the residual that an iteration starts from. One that works in a lower
    /// precision can scale its numbers by that.
    fn expect_norm(&mut self, norm: f64) {
        let _ = norm;
    }
}

/// A way to solve A x = b.
pub trait Solver<V> {
    /// Solves, starting from zero. What `x` held is ignored.
    fn solve(&mut self, x: &mut V, b: &V) -> Report;

    /// The relative residual that it solves to, if it has one.
    fn target(&self) -> Option<f64> {
        None
    }

    /// Solves for a correction to an `earlier` solve's answer, of which `b` is the residual.
    /// The report is of this solve alone.
    ///
    /// A solver that can, stops at this `tolerance`, and counts the earlier iterations towards
    /// its limit. The default is [`solve`](Self::solve).
    fn solve_again(&mut self, x: &mut V, b: &V, tolerance: f64, earlier: &Report) -> Report {
        let _ = (tolerance, earlier);
        self.solve(x, b)
    }

    /// Uses this solver inside another. If it iterates to a tolerance it is not linear, which
    /// [`Method::Cg`] cannot bear and the other methods can.
    fn into_preconditioner(self) -> impl Preconditioner<V>
    where
        Self: Sized,
    {
        Inner(self)
    }
}

struct Inner<S>(S);

impl<V, S: Solver<V>> Preconditioner<V> for Inner<S> {
    fn precondition(&mut self, z: &mut V, r: &V) {
        // An inner solve that falls short is a weaker preconditioner; the outer one judges the result.
        let _ = self.0.solve(z, r);
    }
}

/// No preconditioning.
#[derive(Clone, Copy, Debug)]
pub struct Identity;

impl<V: Vector> Preconditioner<V> for Identity {
    fn precondition(&mut self, z: &mut V, r: &V) {
        invoke! { copy(z, r); }
    }
}

struct Closure<F>(F);

/// An operator from a closure `|y, x|` that sets y = A x.
pub fn operator<V>(apply: impl Fn(&mut V, &V)) -> impl LinearOperator<V> {
    Closure(apply)
}

/// A preconditioner from a closure `|z, r|` that sets z ≈ A⁻¹ r.
pub fn preconditioner<V>(apply: impl FnMut(&mut V, &V)) -> impl Preconditioner<V> {
    Closure(apply)
}

impl<V, F: Fn(&mut V, &V)> LinearOperator<V> for Closure<F> {
    fn apply(&self, y: &mut V, x: &V) {
        self.0(y, x);
    }
}

impl<V, F: FnMut(&mut V, &V)> Preconditioner<V> for Closure<F> {
    fn precondition(&mut self, z: &mut V, r: &V) {
        self.0(z, r);
    }
}

macro_rules! pointers {
    ($($shared:ty),*; $($unique:ty),*) => {
        $(impl<V, A: LinearOperator<V> + ?Sized> LinearOperator<V> for $shared {
            fn apply(&self, y: &mut V, x: &V) {
                A::apply(self, y, x);
            }

            fn residual(&self, r: &mut V, x: &V, b: &V) -> f64
            where
                V: Vector<Number: Real>,
            {
                A::residual(self, r, x, b)
            }
        })*
        $(impl<V, A: Preconditioner<V> + ?Sized> Preconditioner<V> for $unique {
            fn precondition(&mut self, z: &mut V, r: &V) {
                A::precondition(self, z, r);
            }

            fn expect_norm(&mut self, norm: f64) {
                A::expect_norm(self, norm);
            }
        }
        impl<V, A: Solver<V> + ?Sized> Solver<V> for $unique {
            fn solve(&mut self, x: &mut V, b: &V) -> Report {
                A::solve(self, x, b)
            }

            fn target(&self) -> Option<f64> {
                A::target(self)
            }

            fn solve_again(&mut self, x: &mut V, b: &V, tolerance: f64, earlier: &Report) -> Report {
                A::solve_again(self, x, b, tolerance, earlier)
            }
        })*
    };
}
pointers!(&A, Box<A>, Rc<A>; &mut A, Box<A>);
