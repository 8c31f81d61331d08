//! The approximate Schur complement preconditioner.

use super::{MixedOperator, SchurConfig};
use crate::state::Mixed;
use pilaster::prelude::*;
use pilaster::solver::Preconditioner;
use pilaster_kernels::linear::schur::{to_pressure, to_side_flux, to_vertical_flux};
use std::rc::Rc;

/// Inverts the mixed operator with its momentum block lumped, given an approximate inverse of
/// the [`PressureOperator`](super::PressureOperator).
pub struct SchurPreconditioner<T: Real, P> {
    operator: Rc<MixedOperator<T>>,
    pressure: P,
    rhs: Field<W3, T>,
    side_gain: T,
}

impl<T: Real, P: Preconditioner<Field<W3, T>>> SchurPreconditioner<T, P> {
    /// For this operator, with this pressure solver.
    pub fn new(operator: &Rc<MixedOperator<T>>, pressure: P) -> Self {
        Self {
            operator: operator.clone(),
            pressure,
            rhs: Field::unset(operator.coefficients.density.mesh()),
            side_gain: T::ONE,
        }
    }

    /// Scales the lumped mass, as [`PressureOperator::lumped`](super::PressureOperator::lumped) should too.
    #[must_use]
    pub fn lumped(self, config: SchurConfig) -> Self {
        Self { side_gain: T::of(1.0 / config.side_mass), ..self }
    }
}

impl<T: Real, P: Preconditioner<Field<W3, T>>> Preconditioner<Mixed<T>>
    for SchurPreconditioner<T, P>
{
    fn precondition(&mut self, z: &mut Mixed<T>, r: &Mixed<T>) {
        let (context, a) = (r.mesh().context(), &self.operator.coefficients);
        let _timer = context.timer("Schur complement");
        invoke! { to_pressure(&mut self.rhs, r, a, self.side_gain); }
        context.timed("pressure solve", || self.pressure.precondition(&mut z.exner, &self.rhs));
        invoke! {
            to_side_flux(&mut z.flux.side, &r.flux.side, &z.exner, a, self.side_gain);
            to_vertical_flux(&mut z.flux.vertical, &r.flux.vertical, &z.exner, a);
        }
    }
}
