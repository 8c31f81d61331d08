//! Iterative refinement: the work in single precision, the answer in double.

use super::underflow::too_small;
use super::{LinearSystem, MixedOperator};
use crate::state::{Mixed, State};
use pilaster::math;
use pilaster::prelude::*;
use pilaster::solver::{Krylov, LinearOperator, Preconditioner, Report, Solver, Stop};
use pilaster_kernels::linear::true_residual::{ColumnRows, Exact};
use std::ops::RangeInclusive;
use std::rc::Rc;
use std::time::Instant;

/// What one solve in single precision can gain. Sound crosses the lowest layer 10⁴ times a step,
/// so the rounding of Π′ alone leaves a residual not far below this.
const GAIN: f64 = 3e-4;
/// A solve to this tolerance, or a looser one, is far enough from that to go by its own estimates.
const LOOSE: f64 = 1e-3;
/// What one iteration is taken to leave of a residual. It is about a third.
const ONE_ITERATION: f64 = 0.45;
/// The norms of a residual that single precision can work on without over- or underflow.
const SAFE: RangeInclusive<f64> = 1e-4..=1e13;

/// A solver of the 2×2 system in single precision, with the residual in the form that it needs.
pub(super) trait Single {
    /// Takes the true residual of x, or of zero, times `scale`. Gives its norm without that factor.
    fn evaluate(&mut self, x: Option<&State>, b: &State, scale: f64) -> f64;

    /// Solves for that residual, whose norm is `size`, to a tolerance and within some iterations.
    fn solve(&mut self, size: f64, tolerance: f64, iterations: usize) -> (Report, &Mixed<f32>);

    /// Learns what share of the residual that solve has truly left.
    fn calibrate(&mut self, _pass: &mut Report, _measured: f64) {}
}

/// A Krylov method on the weighted rows.
pub(super) struct Weighted<A, P> {
    exact: Exact,
    operator: Rc<MixedOperator<f32>>,
    krylov: Krylov<Mixed<f32>, A, P>,
    b: ColumnRows,
    rows: Mixed<f32>,
    x: Mixed<f32>,
}

impl<A, P> Weighted<A, P> {
    pub fn new(
        system: &Rc<LinearSystem>,
        operator: Rc<MixedOperator<f32>>,
        krylov: Krylov<Mixed<f32>, A, P>,
    ) -> Self {
        let (b, [rows, x]) = (Vector::unset(system.mesh()), Vector::unset(system.mesh()));
        Self { exact: Exact::new(system), operator, krylov, b, rows, x }
    }
}

impl<A: LinearOperator<Mixed<f32>>, P: Preconditioner<Mixed<f32>>> Single for Weighted<A, P> {
    fn evaluate(&mut self, x: Option<&State>, b: &State, scale: f64) -> f64 {
        let weights = Some(&self.operator.coefficients.weight);
        self.exact.rounded_residual(&mut self.rows, &mut self.b, b, x, weights, scale)
    }

    fn solve(&mut self, _: f64, tolerance: f64, iterations: usize) -> (Report, &Mixed<f32>) {
        self.krylov.set_limits(tolerance, iterations);
        (self.krylov.solve(&mut self.x, &self.rows), &self.x)
    }
}

/// The true residual without weights, with its pressure rows times the density.
pub(super) struct PlainResidual {
    exact: Exact,
    b: ColumnRows,
    pub rows: Mixed<f32>,
}

impl PlainResidual {
    pub fn new(system: &Rc<LinearSystem>) -> Self {
        let (b, rows) = (Vector::unset(system.mesh()), Vector::unset(system.mesh()));
        Self { exact: Exact::new(system), b, rows }
    }

    /// As [`Single::evaluate`].
    pub fn evaluate(&mut self, x: Option<&State>, b: &State, scale: f64) -> f64 {
        self.exact.rounded_residual(&mut self.rows, &mut self.b, b, x, None, scale)
    }
}

/// Corrects a double-precision answer with single-precision solves, until its true residual is
/// small. Where those gain too little, as at extreme Courant numbers, it starts again with a sturdier solver.
pub(super) struct Refinement {
    pub system: Rc<LinearSystem>,
    pub single: Box<dyn Single>,
    /// The factor of the residual that `single` holds.
    pub scale: f64,
    /// Builds the solver to fall back on, for at most so many iterations.
    pub sturdier: Box<dyn Fn(usize) -> Box<dyn Solver<State>>>,
    pub tolerance: f64,
    pub max_iterations: usize,
    pub monitor: Box<dyn FnMut(usize, f64)>,
}

impl Refinement {
    /// Finds the residual of x, or of zero, and gives its norm. `expected` is a guess at that.
    pub fn measure(&mut self, x: Option<&State>, b: &State, expected: f64) -> f64 {
        let _timer = b.mesh().context().timer("true residual");
        self.scale = expected.recip();
        let norm = self.single.evaluate(x, b, self.scale);
        if norm.is_normal() && !SAFE.contains(&(norm * self.scale)) {
            self.scale = norm.recip();
            self.single.evaluate(x, b, self.scale);
        }
        norm
    }

    /// Corrects x, which counts as zero the first time, to cut its residual of this norm by up to `wanted`.
    fn correct(
        &mut self,
        x: &mut State,
        first: bool,
        [norm, wanted]: [f64; 2],
        iterations: usize,
    ) -> Report {
        // Equal passes, since a short last one would waste its start.
        let passes = (math::ln(wanted) / math::ln(GAIN)).ceil().max(1.0);
        let (report, change) =
            self.single.solve(norm * self.scale, math::powf(wanted, 1.0 / passes), iterations);
        let scale = self.scale.recip();
        if first {
            invoke! {
                convert_scaled(&mut x.flux, scale, &change.flux);
                convert_scaled(&mut x.air.exner, scale, &change.exner);
            }
        } else {
            invoke! {
                add_converted(&mut x.flux, scale, &change.flux);
                add_converted(&mut x.air.exner, scale, &change.exner);
            }
        }
        report
    }

    /// Refines until the solve is over, or single precision gains no more.
    fn refine(&mut self, x: &mut State, b: &State, start: Instant) -> Report {
        let (size, mut report) = (self.measure(None, b, 1.0), Report::new(Stop::Converged));
        let at_once = [
            (!size.is_finite(), Stop::NotFinite),
            (too_small(b, size, self.tolerance), Stop::Underflow),
            (size == 0.0, Stop::Converged),
        ];
        if let Some((_, stop)) = at_once.into_iter().find(|reason| reason.0) {
            invoke! { set(x, 0.0); }
            return Report::new(stop);
        }
        let mut left = 1.0;
        report.stop = loop {
            let (done, begun) = (report.iterations(), start.elapsed().as_secs_f64());
            let wanted = 0.98 * self.tolerance / left;
            let mut pass =
                self.correct(x, done == 0, [left * size, wanted], self.max_iterations - done);
            let now = self.measure(Some(x), b, left * size) / size;
            self.single.calibrate(&mut pass, now / left);
            report.append(&pass, left, begun);
            report.revise(now);
            (self.monitor)(report.iterations(), now);
            if now <= self.tolerance {
                break Stop::Converged;
            } else if report.iterations() >= self.max_iterations {
                break Stop::IterationLimit;
            } else if now.is_nan() || now > 0.3 * left {
                break Stop::Stagnated;
            }
            left = now;
        };
        report
    }

    /// Solves for the b that has just been measured, at this `size`. Where the tolerance allows, the answer is
    /// not measured: a time step's next residual does that.
    pub fn solve_loosely(&mut self, x: &mut State, b: &State, size: f64, tolerance: f64) -> Report {
        let (start, mut report) = (Instant::now(), Report::new(Stop::Converged));
        if tolerance >= LOOSE && size.is_normal() && !too_small(b, size, tolerance) {
            let once = tolerance >= ONE_ITERATION;
            report = self.correct(
                x,
                true,
                [size, tolerance],
                if once { 1 } else { self.max_iterations },
            );
            if once && report.stop == Stop::IterationLimit {
                report.stop = Stop::Applied;
            }
            if report.check().is_ok() {
                self.system.recover(x, &b.air);
                return report;
            }
        }
        let (own, begun) =
            (std::mem::replace(&mut self.tolerance, tolerance), start.elapsed().as_secs_f64());
        report.append(&self.solve(x, b), 1.0, begun);
        self.tolerance = own;
        report
    }
}

impl Solver<State> for Refinement {
    fn solve(&mut self, x: &mut State, b: &State) -> Report {
        let start = Instant::now();
        let mut report = self.refine(x, b, start);
        if report.stop != Stop::Stagnated {
            self.system.recover(x, &b.air);
            return report;
        }
        let mut sturdier = (self.sturdier)(self.max_iterations - report.iterations());
        let begun = start.elapsed().as_secs_f64();
        let afresh = sturdier.solve(x, b);
        report.append(&afresh, 1.0, begun);
        (self.monitor)(report.iterations(), afresh.residual());
        report
    }
}
