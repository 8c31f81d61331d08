//! A rank's threads.
//!
//! Invariant: [`Threads::run`] does not return, or unwind, until every helper has left the job.
//! It waits on a lock of its own. Rayon's waits run other work meanwhile, which could then write
//! a field that the job is reading.

#![allow(unsafe_code)]

use crate::{Error, Result};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::mpsc::sync_channel;

/// The threads besides the caller's.
#[derive(Default)]
pub(crate) struct Threads(Option<rayon::ThreadPool>);

impl Threads {
    /// So many in all, the caller's among them.
    pub fn new(threads: usize) -> Result<Self> {
        let build = || rayon::ThreadPoolBuilder::new().num_threads(threads - 1).build();
        let failed = |cause| Error::Failed(format!("cannot start {threads} threads: {cause}"));
        (threads > 1).then(build).transpose().map(Self).map_err(failed)
    }

    /// Runs a job on some threads at once, this one among them.
    pub fn run(&self, threads: usize, job: &(dyn Fn() + Sync)) {
        let Some(helpers) = self.0.as_ref().filter(|_| threads > 1) else { return job() };
        // SAFETY: only the lifetime changes, and the module's invariant stands in for it.
        let job =
            unsafe { std::mem::transmute::<&(dyn Fn() + Sync), &'static (dyn Fn() + Sync)>(job) };
        let attempt = move || catch_unwind(AssertUnwindSafe(job));
        let (report, reports) = sync_channel(threads);
        for report in std::iter::repeat_n(report, threads - 1) {
            helpers.spawn(move || drop(report.send(attempt())));
        }
        let own = attempt();
        reports
            .iter()
            .take(threads - 1)
            .fold(own, Result::and)
            .unwrap_or_else(|it| resume_unwind(it));
    }
}
