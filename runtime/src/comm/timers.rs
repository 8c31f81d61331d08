//! Named, nested timers, and counts of the work and messages behind invokes.

use std::cell::{Cell, RefCell};
use std::time::Instant;

/// The time spent under one name, in one place.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Timing {
    /// The names of the enclosing timers, then its own.
    pub path: Vec<&'static str>,
    /// Seconds, the timers inside it included.
    pub seconds: f64,
    /// Seconds outside any timer inside it.
    pub own_seconds: f64,
    /// How many times it was started.
    pub calls: u64,
}

/// What one rank's invokes have done.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counters {
    /// Passes over a mesh. Fused loops make one.
    pub passes: u64,
    /// The least traffic of those passes: each field once for reading, and once for writing.
    pub bytes_moved: u64,
    /// Halo exchanges, each of any number of fields.
    pub exchanges: u64,
    /// Messages sent in them.
    pub messages: u64,
    /// Bytes sent in them.
    pub bytes_sent: u64,
    /// Global sums and extremes. Those of one invoke share a collective.
    pub collectives: u64,
}

#[derive(Debug, Default)]
pub(crate) struct Timers {
    /// Each timing with the index of the one around it.
    timings: RefCell<Vec<(Option<usize>, Timing)>>,
    current: Cell<Option<usize>>,
}

/// A running timer, which stops when it is dropped.
#[derive(Debug)]
#[must_use = "a timer stops when it is dropped: write `let _timer = ...`"]
pub struct Timer<'a> {
    timers: &'a Timers,
    index: usize,
    start: Instant,
}

impl Timers {
    pub fn start(&self, name: &'static str) -> Timer<'_> {
        let (mut timings, outer) = (self.timings.borrow_mut(), self.current.get());
        let known = timings
            .iter()
            .position(|(around, timing)| *around == outer && timing.path.last() == Some(&name));
        let index = known.unwrap_or_else(|| {
            let mut path = outer.map_or(Vec::new(), |outer| timings[outer].1.path.clone());
            path.push(name);
            timings.push((outer, Timing { path, seconds: 0.0, own_seconds: 0.0, calls: 0 }));
            timings.len() - 1
        });
        self.current.set(Some(index));
        Timer { timers: self, index, start: Instant::now() }
    }

    /// The timings so far, each followed by those inside it. They start again from zero.
    pub fn take(&self) -> Vec<Timing> {
        fn under(
            outer: Option<usize>,
            timings: &[(Option<usize>, Timing)],
            list: &mut Vec<Timing>,
        ) {
            for (index, (_, timing)) in
                timings.iter().enumerate().filter(|(_, timing)| timing.0 == outer)
            {
                list.extend((timing.calls > 0).then(|| timing.clone()));
                under(Some(index), timings, list);
            }
        }
        let (mut timings, mut list) = (self.timings.borrow_mut(), Vec::new());
        under(None, &timings, &mut list);
        for (_, timing) in timings.iter_mut() {
            (timing.seconds, timing.own_seconds, timing.calls) = (0.0, 0.0, 0);
        }
        list
    }
}

impl Timer<'_> {
    /// Stops it, and gives its seconds.
    pub fn stop(self) -> f64 {
        self.start.elapsed().as_secs_f64()
    }
}

impl Drop for Timer<'_> {
    fn drop(&mut self) {
        let (seconds, mut timings) =
            (self.start.elapsed().as_secs_f64(), self.timers.timings.borrow_mut());
        let (outer, timing) = &mut timings[self.index];
        timing.seconds += seconds;
        timing.own_seconds += seconds;
        timing.calls += 1;
        self.timers.current.set(*outer);
        if let Some(outer) = *outer {
            timings[outer].1.own_seconds -= seconds;
        }
    }
}
