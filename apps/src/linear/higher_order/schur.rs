//! The approximate Schur complement, and the V-cycle on sub-cells that both families use.

use super::Problem;
use super::system::Operator;
use crate::linear::compose::Boxed;
use crate::linear::red_black::{lumped_cycle, lumpings};
use crate::linear::{
    MultigridConfig, PressureOperator, PressureSmoother, SchurConfig, pressure_multigrid,
};
use pilaster::prelude::*;
use pilaster::solver::Preconditioner;
use pilaster_kernels::higher_order::mixed::{to_fluxes, to_pressure};
use pilaster_kernels::higher_order::sub_cells::*;
use pilaster_kernels::higher_order::vectors::{Mixed, many};
use pilaster_kernels::linear::red_black::Lumping;

/// A value at each node.
pub(super) type AtNodes<T> = Field<Many<W3>, T>;

/// One V-cycle: line solves on the sub-cells, around the lowest order's cycle on whole columns.
pub(super) struct Cycle<T: Real> {
    h: SubCells<T>,
    config: MultigridConfig,
    spare: AtNodes<T>,
    coarse: Boxed<Field<W3, T>>,
    rhs: Field<W3, T>,
    correction: Field<W3, T>,
}

impl<T: Real> Cycle<T> {
    pub fn new(problem: &Problem, h: SubCells<T>, config: MultigridConfig) -> Self {
        Self::lumped(problem, h, config, lumpings(1.0)[1])
    }

    /// The red-black cycle on whole columns takes this lumping.
    pub fn lumped(
        problem: &Problem,
        h: SubCells<T>,
        config: MultigridConfig,
        lumping: Lumping,
    ) -> Self {
        // The sub-cells count as a level, unless they are whole columns already.
        let levels = (config.levels - usize::from(h.order.lines() > 1)).max(1);
        let (below, system) = (
            MultigridConfig { levels, ..config },
            joined(&problem.element, &problem.air, problem.implicit),
        );
        let coarse: Boxed<_> = match config.smoother {
            PressureSmoother::Jacobi => {
                Box::new(pressure_multigrid(&system, &PressureOperator::new(&system), below))
            }
            PressureSmoother::RedBlack => Box::new(lumped_cycle(&system, [lumping; 2], below)),
        };
        let ([rhs, correction], spare) = (
            Vector::unset(h.mesh()),
            many(
                h.mesh(),
                if config.smoother == PressureSmoother::Jacobi { h.order.lines() } else { 0 },
            ),
        );
        Self { h, config, spare, coarse, rhs, correction }
    }

    fn by_jacobi(&mut self, x: &mut AtNodes<T>, b: &AtNodes<T>) {
        let Self { h, config, spare, coarse, rhs, correction } = self;
        let weight = T::of(config.weight);
        let mut smooth = |x: &mut AtNodes<T>, steps| {
            for _ in 0..steps {
                invoke! { relax_lines(spare, x, b, h, weight); }
                std::mem::swap(x, spare);
            }
        };
        match config.presmooth {
            0 => invoke! { set(x, T::ZERO); },
            _ => invoke! { solve_lines(x, b, h, weight); },
        }
        smooth(x, config.presmooth.saturating_sub(1));
        invoke! { pressure_rows(None, Some(rhs), x, b, h); }
        coarse.precondition(correction, rhs);
        invoke! { add_to_lines(x, correction); }
        smooth(x, config.postsmooth);
    }

    /// Each half is one invoke, so that its loops find each other's fields in cache.
    fn by_colours(&mut self, x: &mut AtNodes<T>, b: &AtNodes<T>) {
        let (Self { h, config, coarse, rhs, correction, .. }, colours) = (self, b.mesh().colours());
        invoke! {
            set(x, T::ZERO);
            for &colour in colours {
                sweep_lines(x, b, h, colour);
            }
            pressure_rows(None, Some(rhs), x, b, h);
        }
        coarse.precondition(correction, rhs);
        // Three lines to a side leave more for the sweeps to do.
        let sweeps = config.postsmooth + usize::from(h.order.across() > 2);
        invoke! {
            add_to_lines(x, correction);
            for &colour in colours.iter().cycle().take(sweeps * colours.len()) {
                sweep_lines(x, b, h, colour);
            }
        }
    }
}

impl<T: Real> Preconditioner<AtNodes<T>> for Cycle<T> {
    fn precondition(&mut self, x: &mut AtNodes<T>, b: &AtNodes<T>) {
        let _timer = b.mesh().context().timer("pressure solve");
        match self.config.smoother {
            PressureSmoother::Jacobi => self.by_jacobi(x, b),
            PressureSmoother::RedBlack => self.by_colours(x, b),
        }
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
