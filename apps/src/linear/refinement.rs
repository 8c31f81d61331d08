//! Iterative refinement: the work in single precision, the answer in double.

use super::{LinearSystem, MixedOperator};
use crate::state::{Mixed, State};
use pilaster::math;
use pilaster::prelude::*;
use pilaster::solver::{Report, Solver, Stop};
use pilaster_kernels::linear::elimination::{pressure_source, vertical_rhs};
use pilaster_kernels::linear::true_residual::*;
use std::ops::RangeInclusive;
use std::rc::Rc;
use std::time::Instant;

/// What one solve in single precision can gain. Sound crosses the lowest layer 10⁴ times a step,
/// so the rounding of Π′ alone leaves a residual not far below this.
const GAIN: f64 = 3e-4;
/// The norms of a residual that single precision can work on without over- or underflow.
const SAFE: RangeInclusive<f64> = 1e-4..=1e13;

/// Solves in single precision, to a tolerance and within some iterations.
pub(super) type Pass = Box<dyn FnMut(&mut Mixed<f32>, &Mixed<f32>, f64, usize) -> Report>;

/// The true residual of the 2×2 system, rounded to single precision.
pub(super) struct TrueResidual {
    exact: Exact,
    single: Rc<MixedOperator<f32>>,
    b: ColumnRows,
    /// The weighted residual, times `scale`.
    rows: Mixed<f32>,
    scale: f64,
}

impl TrueResidual {
    pub fn new(system: &Rc<LinearSystem>, single: &Rc<MixedOperator<f32>>) -> Self {
        let (b, rows) = (Vector::unset(system.mesh()), Vector::unset(system.mesh()));
        Self { exact: Exact::new(system), single: single.clone(), b, rows, scale: 1.0 }
    }

    /// Finds the residual of x, or of zero, and gives its norm. `expected` is a guess at that.
    fn measure(&mut self, x: Option<&State>, b: &State, expected: f64) -> f64 {
        let _timer = b.mesh().context().timer("true residual");
        self.scale = expected.recip();
        let norm = self.evaluate(x, b);
        if norm.is_normal() && !SAFE.contains(&(norm * self.scale)) {
            self.scale = norm.recip();
            self.evaluate(x, b);
        }
        norm
    }

    fn evaluate(&mut self, x: Option<&State>, b: &State) -> f64 {
        let (a, weight, scale) = (&self.exact, &self.single.coefficients.weight, self.scale);
        let (system, r, reduced) = (&*a.system, &mut self.rows, &mut self.b);
        let Some(State { flux, air }) = x else {
            invoke! {
                vertical_rhs(&mut reduced.vertical, &b.flux.vertical, &b.air.theta, &system.air.exner, system.implicit);
                pressure_source(&mut reduced.pressure, &b.air, system);
                let sides = first_side_residual(&mut r.flux.side, &b.flux.side, &weight.side, scale);
                let columns = first_rounded_columns(r, reduced, weight, scale);
            }
            return (sides + columns).sqrt();
        };
        invoke! {
            let sides = rounded_sides(&mut r.flux.side, &b.flux.side, flux, &air.exner, a, weight, scale);
            let columns = rounded_columns(r, reduced, flux, &air.exner, a, weight, scale);
        }
        (sides + columns).sqrt()
    }
}

/// Corrects a double-precision answer with single-precision solves, until its true residual is
/// small. Where those gain too little, as at extreme Courant numbers, it starts again in double precision.
pub(super) struct Refinement {
    pub residual: TrueResidual,
    pub correction: Mixed<f32>,
    pub single: Pass,
    /// Builds the solver to fall back on, for at most so many iterations.
    pub double: Box<dyn Fn(usize) -> Box<dyn Solver<State>>>,
    pub tolerance: f64,
    pub max_iterations: usize,
    pub monitor: Box<dyn FnMut(usize, f64)>,
}

impl Refinement {
    /// Corrects x, which counts as zero the first time, to cut its residual by up to `wanted`.
    fn correct(&mut self, x: &mut State, first: bool, wanted: f64, iterations: usize) -> Report {
        // Equal passes, since a short last one would waste its start.
        let passes = (math::ln(wanted) / math::ln(GAIN)).ceil().max(1.0);
        let (change, scale) = (&mut self.correction, self.residual.scale.recip());
        let report = (self.single)(
            change,
            &self.residual.rows,
            math::powf(wanted, 1.0 / passes),
            iterations,
        );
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
        let (size, mut report) =
            (self.residual.measure(None, b, 1.0), Report::new(Stop::Converged));
        if size == 0.0 || !size.is_finite() {
            invoke! { set(x, 0.0); }
            return Report::new(if size == 0.0 { Stop::Converged } else { Stop::NotFinite });
        }
        let mut left = 1.0;
        report.stop = loop {
            let (done, begun) = (report.iterations(), start.elapsed().as_secs_f64());
            let wanted = 0.98 * self.tolerance / left;
            let pass = self.correct(x, done == 0, wanted, self.max_iterations - done);
            let now = self.residual.measure(Some(x), b, left * size) / size;
            report.append(&pass, left, begun);
            report.residuals.last_mut().into_iter().for_each(|last| *last = now);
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
}

impl Solver<State> for Refinement {
    fn solve(&mut self, x: &mut State, b: &State) -> Report {
        let start = Instant::now();
        let mut report = self.refine(x, b, start);
        if report.stop != Stop::Stagnated {
            self.residual.exact.system.recover(x, &b.air);
            return report;
        }
        let mut double = (self.double)(self.max_iterations - report.iterations());
        let begun = start.elapsed().as_secs_f64();
        let afresh = double.solve(x, b);
        report.append(&afresh, 1.0, begun);
        (self.monitor)(report.iterations(), afresh.residual());
        report
    }
}
