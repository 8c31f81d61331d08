//! Right-preconditioned BiCGStab (van der Vorst, 1992).

use super::Stop;
use super::krylov::{Cycle, unusable};
use crate::builtins::{axpy, aypx, copy, dot};
use crate::{Launch, Real, Vector, invoke};

/// The cycle restarts when the residual is this near to orthogonal to the shadow residual.
const ORTHOGONAL: f64 = 1e-12;

pub(super) fn run<T: Real, V: Vector<Number = T>>(cycle: Cycle<V>) -> Option<Stop> {
    let Cycle { operator, preconditioner, progress, x, squared: first, work, .. } = cycle;
    let [r, shadow, p, v, t, y, z] = work else { unreachable!() };
    invoke! {
        copy(shadow, r);
        copy(p, r);
    }
    let mut rho = first;
    loop {
        preconditioner.precondition(y, p);
        operator.apply(v, y);
        let projection = dot(shadow, v).run();
        if let Some(end) = unusable(projection) {
            return end;
        }
        let alpha = rho / projection;
        invoke! {
            axpy(r, T::of(-alpha), v);
            let halfway = dot(r, r);
        }
        if progress.is_small(halfway) {
            invoke! { axpy(x, T::of(alpha), y); }
            return progress.record(halfway);
        }

        preconditioner.precondition(z, r);
        operator.apply(t, z);
        invoke! {
            let along = dot(t, r);
            let length = dot(t, t);
        }
        let omega = if length == 0.0 { 0.0 } else { along / length };
        invoke! {
            axpy(x, T::of(alpha), y);
            axpy(x, T::of(omega), z);
            axpy(r, T::of(-omega), t);
            let squared = dot(r, r);
            let next_rho = dot(shadow, r);
        }
        let stop = progress.record(squared);
        if stop.is_some()
            || omega == 0.0
            || next_rho.abs() < ORTHOGONAL * first.sqrt() * squared.sqrt()
        {
            return stop;
        }
        let beta = next_rho / rho * alpha / omega;
        rho = next_rho;
        invoke! {
            axpy(p, T::of(-omega), v);
            aypx(p, T::of(beta), r);
        }
    }
}
