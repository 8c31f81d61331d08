//! What ends a run early: a signal, or the limit on its time.

use pilaster::{Context, Error, Result};
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGUSR1, SIGXCPU};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

/// Until a checkpoint has been timed, it is taken to go at 50 MB/s.
const SECONDS_A_CELL: f64 = 64.0 / 5e7;

pub struct Deadline {
    start: Instant,
    seconds: Option<f64>,
    signalled: Arc<AtomicBool>,
    /// When it was last asked, and the longest time between two such.
    asked: Option<Instant>,
    longest_step: f64,
    longest_checkpoint: Option<f64>,
}

/// Whether SIGHUP is surely not ignored, as it is under `nohup`. Only Linux tells.
fn hangs_up() -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let ignored = status
        .lines()
        .find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    ignored.is_some_and(|mask| mask >> (SIGHUP - 1) & 1 == 0)
}

impl Deadline {
    /// Starts the clock.
    pub fn new(seconds: Option<f64>) -> Self {
        let (start, signalled) = (Instant::now(), Arc::default());
        Self { start, seconds, signalled, asked: None, longest_step: 0.0, longest_checkpoint: None }
    }

    /// From now on, a signal waits for the end of the step. A second SIGINT does not.
    pub fn catch_signals(&mut self) -> Result<()> {
        self.asked = Some(Instant::now());
        signal_hook::flag::register_conditional_default(SIGINT, self.signalled.clone())
            .map_err(Error::failed)?;
        for signal in
            [SIGINT, SIGTERM, SIGUSR1, SIGXCPU].into_iter().chain(hangs_up().then_some(SIGHUP))
        {
            signal_hook::flag::register(signal, self.signalled.clone()).map_err(Error::failed)?;
        }
        Ok(())
    }

    /// Writes a checkpoint, and notes how long that takes.
    pub fn checkpoint(&mut self, save: impl FnOnce() -> Result<()>) -> Result<()> {
        let start = Instant::now();
        save()?;
        self.longest_checkpoint =
            Some(start.elapsed().as_secs_f64().max(self.longest_checkpoint.unwrap_or(0.0)));
        Ok(())
    }

    /// Why the run must stop after this step, if any rank finds that it must. It keeps twice the time
    /// of a step and a checkpoint in hand.
    pub fn reason(&mut self, context: &Context, cells: usize) -> Option<&'static str> {
        let step =
            self.asked.replace(Instant::now()).map_or(0.0, |asked| asked.elapsed().as_secs_f64());
        self.longest_step = self.longest_step.max(step);
        let margin = 2.0
            * (self.longest_step
                + self.longest_checkpoint.unwrap_or(SECONDS_A_CELL * cells as f64));
        let is_late =
            self.seconds.is_some_and(|limit| self.start.elapsed().as_secs_f64() + margin > limit);
        let urgency = if self.signalled.load(Ordering::Relaxed) { 2.0 } else { f64::from(is_late) };
        [None, Some("stopped by --wall-limit"), Some("interrupted")]
            [context.max_over_ranks(urgency) as usize]
    }
}
