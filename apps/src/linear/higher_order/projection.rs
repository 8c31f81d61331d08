//! Predicting and projecting, in single precision and with no global sum.
//!
//! A pass measures nothing. It takes as many iterations as the rate of the pass before says that it needs.

use super::Problem;
use super::passes::Request;
use super::schur::{AtNodes, Cycle};
use super::system::Operator;
use crate::linear::projection::{SLOW, TURNING};
use crate::linear::rounded::scale_for;
use crate::linear::{ProjectionConfig, SolverConfig};
use pilaster::math;
use pilaster::prelude::*;
use pilaster::solver::{Preconditioner, Report, Stop};
use pilaster_kernels::higher_order::mixed::weigh_sides;
use pilaster_kernels::higher_order::projection::*;
use pilaster_kernels::higher_order::sub_cells::{Gains, SubCells};
use pilaster_kernels::higher_order::vectors::{Mixed, many};
use pilaster_kernels::linear::red_black::Lumping;
use std::mem::swap;
use std::time::Instant;

/// What an iteration leaves of the residual, on the standard problem.
const RATE: f64 = 0.42;
/// What a pass can gain in single precision.
pub(super) const GAIN: f64 = 1e-4;
/// At each order, a factor of H's couplings along a direction. For the roughest pressures the true Schur
/// complement is about that much stiffer, and a projection must not overshoot.
const STIFFER: [f64; 3] = [1.05, 1.3, 1.4];

pub(super) struct Projection {
    p: Projector,
    cycle: Cycle<f32>,
    pressure_share: f32,
    swing: f32,
    max_iterations: usize,
    /// The predictor's first step, and the weighted pressure rows.
    first: Mixed<f32>,
    x: Mixed<f32>,
    /// The next fluxes, and the pressure equation's right-hand side.
    next: Mixed<f32>,
    change: AtNodes<f32>,
    /// The norm that the last pass started from, and its iterations that counted.
    last: (f64, usize),
}

impl Projection {
    /// None, where it would be slow: the predictor takes the Coriolis force explicitly.
    pub fn new(problem: &Problem, operator: &Operator, config: &SolverConfig) -> Option<Self> {
        let ProjectionConfig { side_gain, vertical_gain, skew, swing, pressure_share } =
            config.projection?;
        if 2.0 * problem.implicit.momentum * problem.rotation.norm() > TURNING {
            return None;
        }
        let (a, lumping) = (&*operator.0, Lumping { side_gain, vertical_gain, skew });
        let [across, up] = a.order.both().map(|order| STIFFER[order]);
        let stiffer =
            Lumping { side_gain: across * side_gain, vertical_gain: up * vertical_gain, skew };
        let (h, local) = SubCells::new(a, &Gains::new(a, stiffer));
        operator.suits_single_precision(local).then(|| Self {
            cycle: Cycle::lumped(problem, h, config.multigrid, lumping),
            p: Projector::new(a, a.rounded(&problem.element), &Gains::new(a, lumping)),
            pressure_share: pressure_share as f32,
            swing: swing as f32,
            max_iterations: config.outer.max_iterations,
            first: operator.vector(),
            x: operator.vector(),
            next: operator.vector(),
            change: many(a.mesh(), a.order.lines()),
            last: (0.0, 0),
        })
    }

    fn iterate<const P: usize>(&mut self, number: usize) {
        let (is_first, swing) =
            (number == 0, if number.is_multiple_of(2) { -self.swing } else { self.swing });
        self.p.swing = 1.0 + swing;
        let Self { p, cycle, first, x, next, change, .. } = self;
        let context = p.a.mesh().context();
        let timer = context.timer("predictor");
        invoke! {
            scaled(&mut next.rim, p.swing, &first.rim);
            if is_first {
                scaled(&mut next.inner, p.swing, &first.inner);
                copy(&mut next.vertical, &first.vertical);
                set(&mut x.exner, 0.0);
            } else {
                predict::<P>(&mut next.rim, &mut next.inner, &mut next.vertical, x, first, p);
            }
        }
        swap(x, next);
        swap(&mut x.exner, &mut next.exner);
        invoke! { mass_misfit::<P>(&mut next.exner, &first.exner, x, &p.a); }
        drop(timer);
        cycle.precondition(change, &next.exner);
        let _timer = context.timer("projection");
        invoke! {
            project::<P>(&mut x.rim, &mut x.inner, &mut x.vertical, change, p);
            axpy(&mut x.exner, self.pressure_share, change);
        }
    }

    /// One pass.
    pub fn correct(
        &mut self,
        x: &mut Mixed,
        Request { r, norm, tolerance, earlier }: Request,
    ) -> Report {
        let (before, taken) = self.last;
        let rate = if earlier.iterations() == 0 {
            RATE
        } else {
            math::powf(norm / before, 1.0 / taken as f64)
        };
        if rate > SLOW {
            return Report::new(Stop::Stagnated);
        }
        let wanted = (math::ln(tolerance) / math::ln(rate)).ceil().max(2.0) as usize;
        let iterations = wanted.min(self.max_iterations - earlier.iterations());
        // The first iteration of a solve gains next to nothing.
        self.last = (norm, iterations - usize::from(earlier.iterations() == 0));

        let (start, scale, Self { p, first, .. }) = (Instant::now(), scale_for(norm), &mut *self);
        let order = p.a.order;
        invoke! {
            set(&mut first.rim, 0.0);
            weigh_sides(&mut first.rim, &mut first.inner, r, &p.entry.side, order, scale);
            convert_scaled(&mut first.vertical, scale, &r.vertical);
            multiply_by(&mut first.vertical, &p.entry.vertical);
            convert_scaled(&mut first.exner, scale, &r.exner);
        }
        let is_last = earlier.iterations() + iterations == self.max_iterations;
        let mut report = Report::new(if is_last { Stop::IterationLimit } else { Stop::Converged });
        let iterate = [Self::iterate::<0>, Self::iterate::<1>, Self::iterate::<2>][order.both()[0]];
        for number in 0..iterations {
            iterate(self, number);
            report.residuals.push(f64::NAN);
            report.seconds.push(start.elapsed().as_secs_f64());
        }
        invoke! { add_converted(x, scale.recip(), &self.x); }
        report
    }
}
