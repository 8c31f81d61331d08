//! Preconditioned conjugate gradients (Hestenes and Stiefel, 1952).

use super::Stop;
use super::krylov::{Cycle, unusable};
use crate::builtins::{axpy, aypx, dot};
use crate::{Launch, Real, Vector, invoke};

pub(super) fn run<T: Real, V: Vector<Number = T>>(cycle: Cycle<V>) -> Option<Stop> {
    let Cycle { operator, preconditioner, progress, x, work: [r, p, z], .. } = cycle else {
        unreachable!()
    };
    preconditioner.precondition(p, r);
    let mut energy = dot(r, p).run();
    loop {
        operator.apply(z, p);
        let curvature = dot(p, z).run();
        if let Some(end) = unusable(energy).or(unusable(curvature)) {
            return end;
        }
        let step = T::of(energy / curvature);
        invoke! {
            axpy(x, step, p);
            axpy(r, -step, z);
            let squared = dot(r, r);
        }
        if let Some(stop) = progress.record(squared) {
            return Some(stop);
        }
        preconditioner.precondition(z, r);
        let previous = std::mem::replace(&mut energy, dot(r, z).run());
        invoke! { aypx(p, T::of(energy / previous), z); }
    }
}
