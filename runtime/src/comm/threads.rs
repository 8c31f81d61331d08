//! A rank's threads.
//!
//! Invariant: [`Threads::run`] does not return, or unwind, until every helper that has entered the job
//! has left it, and no other can enter.
//! It waits on a lock of its own. Rayon's waits run other work meanwhile, which could then write
//! a field that the job is reading.

#![allow(unsafe_code)]

use crate::{Error, Result};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

/// One job, as the helpers see it.
#[derive(Default)]
struct Room {
    state: Mutex<State>,
    emptied: Condvar,
}

#[derive(Default)]
struct State {
    /// `None` once the caller has finished.
    job: Option<&'static (dyn Fn() + Sync)>,
    inside: usize,
    panic: Option<Box<dyn std::any::Any + Send>>,
}

impl Room {
    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn help(&self) {
        let mut state = self.state();
        let Some(job) = state.job else { return };
        state.inside += 1;
        drop(state);
        let panic = catch_unwind(AssertUnwindSafe(job)).err();
        let mut state = self.state();
        (state.inside, state.panic) = (state.inside - 1, state.panic.take().or(panic));
        drop(state);
        self.emptied.notify_one();
    }
}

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

    /// Runs a job on up to so many threads at once, this one among them. The job must take work until none is
    /// left, since a helper that has not started by then is not waited for.
    pub fn run(&self, threads: usize, job: &(dyn Fn() + Sync)) {
        let Some(helpers) = self.0.as_ref().filter(|_| threads > 1) else { return job() };
        // SAFETY: only the lifetime changes, and the module's invariant stands in for it.
        let job =
            unsafe { std::mem::transmute::<&(dyn Fn() + Sync), &'static (dyn Fn() + Sync)>(job) };
        let room = Arc::new(Room::default());
        room.state().job = Some(job);
        for room in std::iter::repeat_n(room.clone(), threads - 1) {
            helpers.spawn(move || room.help());
        }
        let own = catch_unwind(AssertUnwindSafe(job)).err();
        let mut state = room.state();
        state.job = None;
        let mut state = room
            .emptied
            .wait_while(state, |it| it.inside > 0)
            .unwrap_or_else(PoisonError::into_inner);
        if let Some(panic) = own.or(state.panic.take()) {
            drop(state);
            resume_unwind(panic);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
    use std::sync::mpsc::channel;

    #[test]
    fn a_helper_that_has_not_started_is_not_waited_for_and_never_enters() {
        let (threads, (release, held), entries) =
            (Threads::new(2).unwrap(), channel::<()>(), AtomicUsize::new(0));
        let pool = threads.0.as_ref().unwrap();
        pool.spawn(move || _ = held.recv_timeout(std::time::Duration::from_secs(20)));
        threads.run(2, &|| _ = entries.fetch_add(1, SeqCst));
        drop(release);
        pool.install(|| ());
        assert_eq!(entries.load(SeqCst), 1);
    }
}
