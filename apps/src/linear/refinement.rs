//! Iterative refinement: the work in single precision, the answer in double.

use super::MixedOperator;
use crate::state::Mixed;
use pilaster::prelude::*;
use pilaster::solver::{LinearOperator, Report, Solver, Stop};
use std::rc::Rc;
use std::time::Instant;

/// What one solve in single precision can gain. Sound crosses the lowest layer 10⁴ times a step,
/// so the rounding of Π′ alone leaves a residual not far below this.
const GAIN: f64 = 3e-4;

/// Solves with a tolerance and an iteration limit that change from call to call.
pub(super) type Pass<T> = Box<dyn FnMut(&mut Mixed<T>, &Mixed<T>, f64, usize) -> Report>;

/// Corrects a double-precision answer with single-precision solves, until its true residual is
/// small. Where those gain too little, as at extreme Courant numbers, it goes on in double precision.
pub(super) struct Refinement {
    pub operator: Rc<MixedOperator>,
    pub single: Pass<f32>,
    /// Builds the solver to fall back on, which is then kept.
    pub double: Box<dyn Fn() -> Pass<f64>>,
    pub fallback: Option<Pass<f64>>,
    pub tolerance: f64,
    pub max_iterations: usize,
    pub monitor: Box<dyn FnMut(usize, f64)>,
    pub residual: Mixed,
    pub work: [Mixed<f32>; 2],
}

impl Refinement {
    /// Adds one correction to x, for a residual of this norm.
    fn correct(
        &mut self,
        x: &mut Mixed,
        first: Option<&Mixed>,
        norm: f64,
        wanted: f64,
        iterations: usize,
    ) -> Report {
        let (r, [correction, rhs]) = (first.unwrap_or(&self.residual), &mut self.work);
        if let Some(double) = &mut self.fallback {
            let mut correction = Mixed::zeros(r.mesh());
            let report = double(&mut correction, r, wanted, iterations);
            invoke! { axpy(x, 1.0, &correction); }
            return report;
        }
        // Equal passes, since a short last one would waste its start.
        let passes = (wanted.ln() / GAIN.ln()).ceil().max(1.0);
        invoke! { convert_scaled(rhs, 1.0 / norm, r); }
        let report = (self.single)(correction, rhs, wanted.powf(1.0 / passes), iterations);
        match first {
            Some(_) => invoke! { convert_scaled(x, norm, correction); },
            None => invoke! { add_converted(x, norm, correction); },
        }
        report
    }
}

impl Solver<Mixed> for Refinement {
    fn solve(&mut self, x: &mut Mixed, b: &Mixed) -> Report {
        let (start, _timer) = (Instant::now(), b.mesh().context().timer("vector updates and sums"));
        let (size, mut report) = (dot(b, b).run().sqrt(), Report::new(Stop::Converged));
        if size == 0.0 || !size.is_finite() || self.fallback.is_some() {
            invoke! { set(x, 0.0); }
        }
        let (mut left, mut fresh) = (if size == 0.0 { 0.0 } else { size / size.abs() }, true);
        report.stop = loop {
            let allowed = self.max_iterations.saturating_sub(report.iterations());
            if !left.is_finite() || left <= self.tolerance || allowed == 0 {
                break [
                    (left <= self.tolerance, Stop::Converged),
                    (left.is_finite(), Stop::IterationLimit),
                ]
                .iter()
                .find(|end| end.0)
                .map_or(Stop::NotFinite, |end| end.1);
            }
            let begun = start.elapsed().as_secs_f64();
            let pass = self.correct(
                x,
                fresh.then_some(b),
                left * size,
                0.95 * self.tolerance / left,
                allowed,
            );
            self.operator.apply(&mut self.residual, x);
            invoke! {
                aypx(&mut self.residual, -1.0, b);
                let squared = dot(&self.residual, &self.residual);
            }
            let now = squared.sqrt() / size;
            report.residuals.extend(pass.residuals.iter().map(|residual| left * residual));
            report.seconds.extend(pass.seconds.iter().map(|seconds| begun + seconds));
            report.residuals.last_mut().into_iter().for_each(|last| *last = now);
            (self.monitor)(report.iterations(), now);

            let gained = now < 0.3 * left
                || now <= self.tolerance
                || pass.stop == Stop::IterationLimit && now < left;
            (left, fresh) = (now, false);
            if !gained && self.fallback.is_some() {
                break if pass.converged() { Stop::Stagnated } else { pass.stop };
            } else if !gained {
                self.fallback = Some((self.double)());
                if now.is_nan() || now > 1.0 {
                    invoke! { set(x, 0.0); }
                    (left, fresh) = (1.0, true);
                }
            }
        };
        report
    }
}
