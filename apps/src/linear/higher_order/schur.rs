//! The approximate Schur complement, and the V-cycle on sub-cells that both families use.

use super::Problem;
use super::system::Operator;
use crate::linear::compose::Boxed;
use crate::linear::{MultigridConfig, PressureOperator, SchurConfig, SolverConfig};
use pilaster::prelude::*;
use pilaster::solver::Preconditioner;
use pilaster_kernels::higher_order::mixed::{to_fluxes, to_pressure};
use pilaster_kernels::higher_order::sub_cells::*;
use pilaster_kernels::higher_order::vectors::{Mixed, many};

/// A value at each node.
pub(super) type AtNodes<T> = Field<Many<W3>, T>;

/// One V-cycle: line Jacobi on the sub-cells, around the lowest order's cycle on whole columns.
pub(super) struct Cycle<T: Real> {
    h: SubCells<T>,
    config: MultigridConfig,
    spare: AtNodes<T>,
    coarse: Boxed<Field<W3, T>>,
    rhs: Field<W3, T>,
    correction: Field<W3, T>,
}

impl<T: Real> Cycle<T> {
    pub fn new(problem: &Problem, h: SubCells<T>, config: &SolverConfig) -> Self {
        let (mut below, system) =
            (config.clone(), joined(&problem.element, &problem.air, problem.implicit));
        // The sub-cells count as a level, unless they are whole columns already.
        below.multigrid.levels =
            (config.multigrid.levels - usize::from(h.order.lines() > 1)).max(1);
        let coarse = below
            .pressure_solver(&system, SchurConfig::default(), || PressureOperator::new(&system));
        let ([rhs, correction], spare) = (Vector::unset(h.mesh()), many(h.mesh(), h.order.lines()));
        Self { h, config: config.multigrid, spare, coarse, rhs, correction }
    }

    fn smooth(&mut self, x: &mut AtNodes<T>, b: &AtNodes<T>, steps: usize) {
        for _ in 0..steps {
            invoke! { relax_lines(&mut self.spare, x, b, &self.h, T::of(self.config.weight)); }
            std::mem::swap(x, &mut self.spare);
        }
    }
}

impl<T: Real> Preconditioner<AtNodes<T>> for Cycle<T> {
    fn precondition(&mut self, x: &mut AtNodes<T>, b: &AtNodes<T>) {
        let _timer = b.mesh().context().timer("pressure solve");
        let MultigridConfig { presmooth, postsmooth, weight, .. } = self.config;
        match presmooth {
            0 => invoke! { set(x, T::ZERO); },
            _ => invoke! { solve_lines(x, b, &self.h, T::of(weight)); },
        }
        self.smooth(x, b, presmooth.saturating_sub(1));
        invoke! { pressure_rows(None, Some(&mut self.rhs), x, b, &self.h); }
        self.coarse.precondition(&mut self.correction, &self.rhs);
        invoke! { add_to_lines(x, &self.correction); }
        self.smooth(x, b, postsmooth);
    }
}

/// Inverts the operator with its momentum block lumped, given an approximate inverse of H.
pub(super) struct Schur<T: Real, P> {
    operator: Operator<T>,
    pressure: P,
    rhs: AtNodes<T>,
    side_gain: T,
}

impl<T: Real, P> Schur<T, P> {
    pub fn new(operator: &Operator<T>, pressure: P, config: SchurConfig) -> Self {
        let (rhs, side_gain) =
            (many(operator.0.mesh(), operator.0.order.lines()), T::of(config.side_mass.recip()));
        Self { operator: operator.clone(), pressure, rhs, side_gain }
    }
}

impl<T: Real, P: Preconditioner<AtNodes<T>>> Preconditioner<Mixed<T>> for Schur<T, P> {
    fn precondition(&mut self, z: &mut Mixed<T>, r: &Mixed<T>) {
        let (_timer, a) = (r.mesh().context().timer("Schur complement"), &*self.operator.0);
        invoke! { to_pressure(&mut self.rhs, r, a, self.side_gain); }
        self.pressure.precondition(&mut z.exner, &self.rhs);
        invoke! {
            set(&mut z.rim, T::ZERO);
            to_fluxes(&mut z.rim, &mut z.inner, &mut z.vertical, r, &z.exner, a, self.side_gain);
        }
    }
}
