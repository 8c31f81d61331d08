//! What a solve did, and the rules by which it stops.

use crate::{Error, Result};
use std::time::Instant;

/// Why a solve stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stop {
    /// The residual reached the tolerance.
    Converged,
    /// The preconditioner was applied once, and no residual was measured.
    Applied,
    /// The iterations ran out.
    IterationLimit,
    /// The residual stopped falling, often at the limit of the precision.
    Stagnated,
    /// The method would divide by zero, even after a restart.
    Breakdown,
    /// A NaN or an infinity appeared.
    NotFinite,
    /// The right-hand side is so small that the squares of its residual underflow.
    Underflow,
}

impl std::fmt::Display for Stop {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str(match self {
            Self::Converged => "converged",
            Self::Applied => "applied its preconditioner once",
            Self::IterationLimit => "reached its iteration limit",
            Self::Stagnated => "stagnated",
            Self::Breakdown => "broke down",
            Self::NotFinite => "met a NaN or an infinity",
            Self::Underflow => "met a right-hand side too small for its precision (scale it up)",
        })
    }
}

/// The history of a solve.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[must_use = "a solve can fail: look at `converged()`, or call `check()?`"]
pub struct Report {
    /// Why it stopped.
    pub stop: Stop,
    /// ‖b − A x‖ / ‖b‖ after each iteration, or NaN after one that measured nothing.
    pub residuals: Vec<f64>,
    /// Seconds from the start to the end of each iteration.
    pub seconds: Vec<f64>,
}

impl Report {
    /// A report with no iterations yet, for a solver of your own to fill in.
    pub fn new(stop: Stop) -> Self {
        Self { stop, residuals: Vec::new(), seconds: Vec::new() }
    }

    /// Whether it reached its tolerance.
    pub fn converged(&self) -> bool {
        self.stop == Stop::Converged
    }

    /// The number of iterations.
    pub fn iterations(&self) -> usize {
        self.residuals.len()
    }

    /// The last relative residual: 0 for a zero right-hand side, and NaN if none was measured.
    pub fn residual(&self) -> f64 {
        self.residuals.last().copied().unwrap_or(match self.stop {
            Stop::Converged => 0.0,
            Stop::Applied | Stop::NotFinite => f64::NAN,
            _ => 1.0,
        })
    }

    /// Replaces the last iteration's residual, if there is one, with a truer measure.
    pub fn revise(&mut self, residual: f64) {
        if let Some(last) = self.residuals.last_mut() {
            *last = residual;
        }
    }

    /// Adds the history of a further solve, which began at this relative residual after so many
    /// seconds, and takes its reason to stop.
    pub fn append(&mut self, further: &Self, residual: f64, seconds: f64) {
        self.residuals.extend(further.residuals.iter().map(|own| residual * own));
        self.seconds.extend(further.seconds.iter().map(|own| seconds + own));
        self.stop = further.stop;
    }

    /// An error that gives the cause and the residual reached, unless the solve did as asked.
    pub fn check(&self) -> Result<()> {
        match self.stop {
            Stop::Converged | Stop::Applied => Ok(()),
            stop => Err(Error::Failed(format!(
                "the solver {stop} after {} iterations, at a relative residual of {:.3e}",
                self.iterations(),
                self.residual()
            ))),
        }
    }
}

/// When to stop.
#[derive(Clone, Copy, Debug)]
pub(super) struct Limits {
    pub tolerance: f64,
    pub iterations: usize,
    pub patience: usize,
}

/// A solve under way.
pub(super) struct Progress<'a> {
    pub report: Report,
    pub limits: Limits,
    /// ‖b‖²
    pub initial: f64,
    monitor: &'a mut dyn FnMut(usize, f64),
    start: Instant,
    best: (f64, usize),
}

impl<'a> Progress<'a> {
    pub fn new(limits: Limits, monitor: &'a mut dyn FnMut(usize, f64)) -> Self {
        let mut report = Report::new(Stop::Converged);
        report.residuals.reserve(limits.iterations.min(1024));
        report.seconds.reserve(limits.iterations.min(1024));
        Self {
            report,
            limits,
            initial: 0.0,
            monitor,
            start: Instant::now(),
            best: (f64::INFINITY, 0),
        }
    }

    pub fn relative(&self, squared: f64) -> f64 {
        (squared / self.initial).sqrt()
    }

    pub fn is_small(&self, squared: f64) -> bool {
        self.relative(squared) <= self.limits.tolerance
    }

    /// Ends an iteration, whose residual has this squared norm. Says whether to stop.
    pub fn record(&mut self, squared: f64) -> Option<Stop> {
        let residual = self.relative(squared);
        self.report.residuals.push(residual);
        self.report.seconds.push(self.start.elapsed().as_secs_f64());
        let iterations = self.report.iterations();
        (self.monitor)(iterations, residual);
        if residual < 0.99 * self.best.0 {
            self.best = (residual, iterations);
        }
        let reasons = [
            (!residual.is_finite(), Stop::NotFinite),
            (self.is_small(squared), Stop::Converged),
            (iterations >= self.limits.iterations, Stop::IterationLimit),
            (iterations - self.best.1 >= self.limits.patience, Stop::Stagnated),
        ];
        reasons.into_iter().find(|reason| reason.0).map(|reason| reason.1)
    }
}
