//! Preconditioned Richardson iteration.

use super::Stop;
use super::krylov::Cycle;
use crate::builtins::axpy;
use crate::{Number, Real, Vector, invoke};

pub(super) fn run<V: Vector<Number: Real>>(cycle: Cycle<V>) -> Option<Stop> {
    let Cycle { operator, preconditioner, progress, x, b, work: [r, z], .. } = cycle else {
        unreachable!()
    };
    loop {
        preconditioner.precondition(z, r);
        invoke! { axpy(x, V::Number::ONE, z); }
        if let Some(stop) = progress.record(operator.residual(r, x, b)) {
            return Some(stop);
        }
    }
}
