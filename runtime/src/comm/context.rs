//! The ranks and threads that a program runs on.

use super::attachments::Attachments;
use super::gate::settle;
use super::threads::Threads;
use super::timers::{Counters, Timer, Timers, Timing};
use super::{Alone, Comm, Parcel};
use crate::{Error, Result, Schedule, require};
use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::io::Write;
use std::rc::Rc;

/// The most threads that a rank may have.
const MAX_THREADS: usize = 1024;

/// Ranks, threads, the [`Schedule`] and timers. Every [`Mesh`](crate::Mesh) has one.
/// Cloning gives another handle to the same context.
///
/// Two environment variables set its first schedule: `PILASTER_CHECK=1` turns on
/// [checking](Schedule::checking), for all ranks if any has it, and `PILASTER_EXPLAIN=1` prints every invoke's
/// [explanation](Self::explain) to standard error.
#[derive(Clone)]
pub struct Context(pub(crate) Rc<Inner>);

pub(crate) struct Inner {
    pub comm: Box<dyn Comm>,
    pub parcels: Cell<BTreeMap<usize, Parcel>>,
    pub attachments: Attachments,
    ranks_on_node: usize,
    helpers: RefCell<Threads>,
    threads: Cell<usize>,
    schedule: Cell<Schedule>,
    timers: Timers,
    counters: Cell<Counters>,
    explanation: RefCell<Option<String>>,
    prints_explanations: bool,
}

impl Context {
    /// One rank and one thread.
    pub fn serial() -> Self {
        Self::on(Box::new(Alone))
    }

    pub(crate) fn on(comm: Box<dyn Comm>) -> Self {
        let switched_on =
            |name| std::env::var_os(name).is_some_and(|value| !value.is_empty() && value != "0");
        Self(Rc::new(Inner {
            prints_explanations: switched_on("PILASTER_EXPLAIN") && comm.rank() == 0,
            schedule: Cell::new(agreed(
                &*comm,
                Schedule::default().checking(switched_on("PILASTER_CHECK")),
            )),
            ranks_on_node: comm.count_on_node(),
            comm,
            parcels: Cell::default(),
            attachments: Attachments::default(),
            helpers: RefCell::default(),
            threads: Cell::new(1),
            timers: Timers::default(),
            counters: Cell::default(),
            explanation: RefCell::new(None),
        }))
    }

    /// Sets the number of threads on this rank. Ranks need not have the same.
    pub fn set_threads(&self, threads: usize) -> Result<()> {
        require!(
            (1..=MAX_THREADS).contains(&threads),
            "the number of threads must be from 1 to {MAX_THREADS}, not {threads}"
        );
        require!(
            threads == 1 || self.0.comm.allows_threads(),
            "threads need MPI at the level MPI_THREAD_FUNNELED or above, which this job does not have"
        );
        self.0.helpers.replace(Threads::new(threads)?);
        self.0.threads.set(threads);
        Ok(())
    }

    /// The number of threads on this rank.
    pub fn threads(&self) -> usize {
        self.0.threads.get()
    }

    /// This process's rank, from 0.
    pub fn rank(&self) -> usize {
        self.0.comm.rank()
    }

    /// The number of ranks.
    pub fn ranks(&self) -> usize {
        self.0.comm.ranks()
    }

    /// The number of them that share this one's memory, itself included.
    pub fn ranks_on_node(&self) -> usize {
        self.0.ranks_on_node
    }

    /// Gives every rank the error of the first that has one. All must call it, and it waits for the
    /// last, so it should follow work that rank 0 does alone.
    pub fn agree<T>(&self, outcome: Result<T>) -> Result<T> {
        settle();
        let comm = &self.0.comm;
        let mine = if outcome.is_ok() { 0 } else { (self.ranks() - self.rank()) as i64 };
        let mut first = [mine];
        comm.max(&mut first);
        if first == [0] {
            return outcome;
        }
        let error = outcome.err().filter(|_| first == [mine]);
        let mut words: Vec<i64> =
            error.iter().flat_map(|it| it.to_string().into_bytes()).map(i64::from).collect();
        let mut shape = [words.len() as i64, error.map_or(0, |error| error.status().into())];
        comm.max(&mut shape);
        words.resize(shape[0] as usize, 0);
        comm.max(&mut words);
        let message =
            String::from_utf8_lossy(&Vec::from_iter(words.iter().map(|&it| it as u8))).into();
        Err(if shape[1] == 2 { Error::Input(message) } else { Error::Failed(message) })
    }

    /// Whether this is rank 0, the one that prints and writes files.
    pub fn is_root(&self) -> bool {
        self.rank() == 0
    }

    /// The largest of the ranks' values, on all of them. It also keeps them in step.
    pub fn max_over_ranks(&self, value: f64) -> f64 {
        let mut total = crate::number::total::Total::new();
        total.raise_each(&[crate::Pack::splat(value)], 1.0);
        self.0.comm.max(std::slice::from_mut(&mut total.peak));
        total.value(false)
    }

    /// The sum of the ranks' counts, on all of them.
    pub fn sum_over_ranks(&self, count: u64) -> u64 {
        let mut halves = [count as u32, (count >> 32) as u32].map(i64::from);
        self.0.comm.sum(&mut halves);
        (halves[0] as u64).wrapping_add((halves[1] as u64) << 32)
    }

    /// Prints an error, and ends the process of every rank with its status. It is for an error
    /// that the other ranks have not met, in a program that does not use [`launch`](crate::launch).
    pub fn abort(&self, error: &Error) -> ! {
        self.0.comm.abort(super::launch::report(error))
    }

    /// How invokes are run.
    pub fn schedule(&self) -> Schedule {
        self.0.schedule.get()
    }

    /// Changes how invokes are run. Every rank must call it. Where they differ, all check if any
    /// does, fuse only if all do, and take the least redundant depth.
    pub fn set_schedule(&self, schedule: Schedule) {
        settle();
        self.0.schedule.set(agreed(&*self.0.comm, schedule));
    }

    /// Runs some invokes under another schedule.
    pub fn with_schedule<R>(&self, schedule: Schedule, work: impl FnOnce() -> R) -> R {
        let usual = self.schedule();
        self.set_schedule(schedule);
        let result = work();
        self.0.schedule.set(usual);
        result
    }

    /// Runs some invokes, and says what they did: loops, fusion, colours, exchanges and the loops
    /// that took a layer at a time, each with its reason. On one rank it lists the exchanges that several would make.
    pub fn explain(&self, work: impl FnOnce()) -> String {
        settle();
        let outer = self.0.explanation.replace(Some(String::new()));
        work();
        self.0.explanation.replace(outer).unwrap_or_default()
    }

    pub(crate) fn is_explaining(&self) -> bool {
        self.0.prints_explanations || self.0.explanation.borrow().is_some()
    }

    /// Adds a line to the text that [`explain`](Self::explain) is collecting, if it is.
    pub(crate) fn record(&self, line: &str) {
        self.0.explanation.borrow_mut().iter_mut().for_each(|text| *text += &format!("{line}\n"));
    }

    pub(crate) fn narrate(&self, line: impl FnOnce() -> String) {
        match &mut *self.0.explanation.borrow_mut() {
            Some(text) => *text += &(line() + "\n"),
            // A reader that has left, such as `head`, is no reason to stop.
            None if self.0.prints_explanations => drop(writeln!(std::io::stderr(), "{}", line())),
            None => {}
        }
    }

    /// Starts a timer, inside whichever is running.
    pub fn timer(&self, name: &'static str) -> Timer<'_> {
        self.0.timers.start(name)
    }

    /// Runs some work under a timer.
    pub fn timed<R>(&self, name: &'static str, work: impl FnOnce() -> R) -> R {
        let _timer = self.timer(name);
        work()
    }

    /// This rank's timings since the last call, each followed by those inside it.
    pub fn take_timings(&self) -> Vec<Timing> {
        self.0.timers.take()
    }

    /// This rank's counts since the last call.
    pub fn take_counters(&self) -> Counters {
        settle();
        self.0.counters.take()
    }

    pub(crate) fn count(&self, update: impl FnOnce(&mut Counters)) {
        let mut counters = self.0.counters.get();
        update(&mut counters);
        self.0.counters.set(counters);
    }

    /// Runs a job on some threads at once, this one among them.
    pub(crate) fn on_threads(&self, threads: usize, job: &(dyn Fn() + Sync)) {
        self.0.helpers.borrow().run(threads, job);
    }
}

/// A schedule whose choices that shape messages are the same on all ranks: the most cautious of theirs.
fn agreed(comm: &dyn Comm, schedule: Schedule) -> Schedule {
    let depth = schedule.redundant_depth.min(1 << 16) as i64;
    let mut choices = [schedule.checking.into(), (!schedule.fusion).into(), -depth];
    comm.max(&mut choices);
    let schedule = schedule.checking(choices[0] == 1).fusion(choices[1] == 0);
    if choices[2] == -depth { schedule } else { schedule.redundant_depth(-choices[2] as usize) }
}

/// Two handles are equal if they are to the same context.
impl PartialEq for Context {
    fn eq(&self, other: &Self) -> bool {
        Rc::ptr_eq(&self.0, &other.0)
    }
}

impl std::fmt::Debug for Context {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "rank {} of {}, with {} threads", self.rank(), self.ranks(), self.threads())
    }
}
