//! The approximate Schur complement preconditioner.

use super::{MixedOperator, SchurConfig};
use crate::state::Mixed;
use pilaster::prelude::*;
use pilaster::solver::Preconditioner;
use pilaster_kernels::linear::schur::{recover_side_flux, recover_vertical_flux, schur_rhs};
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
            rhs: Field::unset(operator.density.mesh()),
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
        let _timer = r.mesh().context().timer("Schur complement");
        let (a, side, vertical) = (&*self.operator, &r.flux.side, &r.flux.vertical);
        invoke! {
            schur_rhs(&mut self.rhs, side, vertical, &r.exner, &a.side_weight, &a.vertical_weight, &a.pressure_weight, &a.density, &a.pressure_row, self.side_gain);
        }
        r.mesh()
            .context()
            .timed("pressure solve", || self.pressure.precondition(&mut z.exner, &self.rhs));
        invoke! {
            recover_side_flux(&mut z.flux.side, side, &z.exner, &a.mean_theta, &a.density, &a.side_weight, a.side_gradient, self.side_gain);
            recover_vertical_flux(&mut z.flux.vertical, vertical, &z.exner, &a.vertical_gradient, &a.density, &a.vertical_weight);
        }
    }
}
