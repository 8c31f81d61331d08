//! Running a group's loops on threads.
//!
//! Invariant: calls that run at the same time never touch an unknown that one of them writes.
//! A loop writes only its own site's unknowns; where columns share those, the sweep is coloured;
//! and the planner fuses loops only where each tile depends on itself alone.

#![allow(unsafe_code)]

use super::lookahead::{Feed, Lookahead};
use super::plan::Step;
use super::rules::Over;
use super::schedule::Schedule;
use super::sweep::{Phase, Task};
use super::total::Totals;
use super::worker::Worker;
use crate::Context;
use crate::dsl::arg::Part;
use crate::space::element::{CELLS, EDGES, NODES};
use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

/// The steps of a group, as threads share them.
pub(super) struct Team<'s, 'a> {
    steps: &'s [Step<'a>],
    totals: Mutex<&'s mut Totals>,
    schedule: Schedule,
    lookahead: Lookahead<'a>,
}

// SAFETY: the steps are not `Sync` for their reference counts and cells. Threads change neither,
// and nor does the calling thread, which is one of them, until all have finished.
unsafe impl Sync for Team<'_, '_> {}

impl<'s, 'a> Team<'s, 'a> {
    pub fn new(steps: &'s [Step<'a>], totals: &'s mut Totals, schedule: Schedule) -> Self {
        Self { steps, totals: Mutex::new(totals), schedule, lookahead: Lookahead::new(steps) }
    }

    pub fn run(&self, context: &Context, phases: &[Phase]) {
        for phase in phases {
            let threads = if phase.columns < 4 * self.schedule.task {
                1
            } else {
                context.threads().min(phase.tasks.len())
            };
            let next = AtomicUsize::new(0);
            let handful = phase.tasks.len().div_ceil(16 * threads);
            context.on_threads(threads, &|| {
                self.work(|worker| {
                    let mut queue = Vec::new();
                    while let Some(tasks) =
                        phase.tasks.chunks(handful).nth(next.fetch_add(1, Ordering::Relaxed))
                    {
                        self.run_tasks(tasks, worker, &mut queue);
                    }
                });
            });
        }
    }

    /// Runs loops over edges and unknowns on the edges and nodes that other ranks own.
    pub fn run_foreign_entities(&self) {
        if self
            .steps
            .iter()
            .any(|step| step.header.over != Over::Columns && step.extent.depth() > 0)
        {
            let counts = &self.steps[0].mesh.topology().counts;
            self.work(|worker| {
                self.run_tile(
                    &[0..0, counts[EDGES][0]..usize::MAX, counts[NODES][0]..usize::MAX],
                    worker,
                    &mut Feed::default(),
                )
            });
        }
    }

    fn work(&self, job: impl FnOnce(&mut Worker)) {
        let stride = self.steps[0].mesh.topology().stride;
        let lines = self
            .steps
            .iter()
            .map(|step| Worker::lines_for(step.uses.scratch, stride, step.uses.totals.len()));
        let totals = self.steps.iter().map(|step| step.first_total + step.uses.totals.len());
        let mut worker = Worker::new(lines.max().unwrap_or(0), totals.max().unwrap_or(0));
        job(&mut worker);
        let mut totals = self.totals.lock().unwrap_or_else(std::sync::PoisonError::into_inner);
        totals.iter_mut().zip(&worker.totals).for_each(|(total, part)| total.merge(part));
    }

    /// Runs the columns tile by tile, each tile with the edges and nodes that it is the home of.
    fn run_tasks(&self, tasks: &[Task], worker: &mut Worker, queue: &mut Vec<*const u8>) {
        let homes = &self.steps[0].mesh.topology().homes;
        let tile = self.schedule.tile.unwrap_or_else(|| self.lookahead.tile());
        let split = |columns: &Range<usize>| {
            let end = columns.end;
            columns.clone().step_by(tile).map(move |start| start..end.min(start + tile))
        };
        let mut tiles = tasks.iter().flatten().flat_map(split).peekable();
        while let Some(Range { start, end }) = tiles.next() {
            let next = tiles.peek().cloned().unwrap_or(0..0);
            let at_home = |kind: usize| {
                homes[kind]
                    .get(end)
                    .map_or(0..0, |&last| homes[kind][start] as usize..last as usize)
            };
            let feed = &mut self.lookahead.feed(queue, next, end - start);
            self.run_tile(&[start..end, at_home(EDGES), at_home(NODES)], worker, feed);
        }
    }

    fn run_tile(&self, entities: &[Range<usize>; 3], worker: &mut Worker, feed: &mut Feed) {
        for step in self.steps {
            let mesh = step.mesh.topology();
            let mut sweep = |member, kind: usize, layout| {
                let range =
                    entities[kind].start..entities[kind].end.min(mesh.count(kind, step.extent));
                if !range.is_empty() {
                    worker.reset(step.first_total);
                    // SAFETY: the entities are stored, `Step::new` has checked the arguments
                    // against the mesh, and the module's invariant holds.
                    unsafe {
                        step.body.sweep(Part { mesh, member, kind, layout }, range, worker, feed)
                    };
                }
            };
            match step.header.over {
                Over::Columns => sweep(0, CELLS, &step.uses.fields[0].storage.layout),
                Over::Edges => sweep(0, EDGES, &step.uses.fields[0].storage.layout),
                Over::Unknowns => {
                    for (member, storage) in step.uses.bundles[0].1.iter().enumerate() {
                        for kind in [CELLS, EDGES, NODES]
                            .into_iter()
                            .filter(|&kind| storage.layout.strips.all[kind] > 0)
                        {
                            sweep(member, kind, &storage.layout);
                        }
                    }
                }
            }
        }
    }
}
