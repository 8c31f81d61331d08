//! Correcting an answer until its true residual is small. Every solver of the higher orders is one *pass* of this.

use super::system::Operator;
use pilaster::math;
use pilaster::prelude::*;
use pilaster::solver::{LinearOperator, Report, Stop};
use pilaster_kernels::higher_order::vectors::Mixed;
use std::cell::RefCell;
use std::rc::Rc;
use std::time::Instant;

/// What a pass is asked for.
pub(super) struct Request<'a> {
    /// The weighted residual.
    pub r: &'a Mixed,
    /// Its norm.
    pub norm: f64,
    /// The share of it that may be left.
    pub tolerance: f64,
    /// The passes so far.
    pub earlier: &'a Report,
}

/// Adds a correction to an answer.
pub(super) type Correct = Box<dyn FnMut(&mut Mixed, Request) -> Report>;

/// The system, with room for its weighted right-hand side and residual.
pub(super) struct Weighted {
    pub operator: Operator,
    pub b: Mixed,
    pub residual: Mixed,
    pub monitor: Monitor,
}

/// It gets the number and the residual of each iteration that measures one.
pub(super) type Monitor = Rc<RefCell<dyn FnMut(usize, f64)>>;

pub(super) struct Pass {
    pub correct: Correct,
    /// The least share of a true residual that it can leave.
    pub gain: f64,
    /// How many tolerances the true residual may be, once its own has reached the tolerance.
    pub slack: f64,
}

impl Pass {
    /// Solves A x = b. `report` holds any attempt before, and `start` is when that began.
    pub fn repeat(
        &mut self,
        Weighted { operator, b, residual, monitor }: &mut Weighted,
        x: &mut Mixed,
        tolerance: f64,
        report: &mut Report,
        start: Instant,
    ) {
        invoke! {
            set(x, 0.0);
            let squared = dot(b, b);
        }
        report.stop = if squared.is_finite() { Stop::Converged } else { Stop::NotFinite };
        if squared == 0.0 || !squared.is_finite() {
            return;
        }
        report.revise(1.0);
        let (size, mut is_first) = (squared.sqrt(), true);
        // `shortfall` is how many times more a pass's own residual falls than the true one.
        let (mut left, mut shortfall, mut stalls) = (1.0, 1.0, 0);
        report.stop = loop {
            // Equal passes, since a short last one would waste its start.
            let wanted = tolerance / (left * shortfall);
            let passes = (math::ln(wanted) / math::ln(self.gain)).ceil().max(1.0);
            let earlier = if report.iterations() == 0 {
                &Report::new(Stop::IterationLimit)
            } else {
                &*report
            };
            let (r, begun) = (
                if std::mem::take(&mut is_first) { &*b } else { &*residual },
                start.elapsed().as_secs_f64(),
            );
            let request = Request {
                r,
                norm: left * size,
                tolerance: math::powf(wanted, 1.0 / passes),
                earlier,
            };
            let pass = (self.correct)(x, request);
            report.append(&pass, left, begun);
            if pass.stop == Stop::Applied {
                break pass.stop;
            }
            let _timer = b.mesh().context().timer("true residual");
            let now = operator.residual(residual, x, b).sqrt() / size;
            if now > tolerance && now <= self.slack * tolerance && passes == 1.0 && pass.converged()
            {
                break Stop::Converged;
            }
            let own = left * pass.residual();
            report.revise(now);
            if own.is_nan() {
                monitor.borrow_mut()(report.iterations(), now);
            }
            stalls += usize::from(now > 0.5 * left) + usize::from(!pass.converged());
            if now <= tolerance {
                break Stop::Converged;
            } else if pass.stop == Stop::IterationLimit {
                break pass.stop;
            } else if !now.is_finite() {
                break Stop::NotFinite;
            } else if stalls >= 2 {
                break Stop::Stagnated;
            }
            (shortfall, left) = (if own.is_nan() { 1.0 } else { (now / own).clamp(1.0, 1e3) }, now);
        };
    }
}
