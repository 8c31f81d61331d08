//! Running a group's loops on threads.
//!
//! Invariant: calls that run at the same time never touch an unknown that one of them writes.
//! A loop writes only its own site's unknowns; where columns share those, the sweep is coloured;
//! the planner fuses loops only where each tile depends on itself alone; and in a wavefront, only
//! the first stage comes near another thread's slab.

#![allow(unsafe_code)]

use super::blame::blame;
use super::explain::{NOTES, NOTING, Notes};
use super::lookahead::{Feed, Lookahead};
use super::plan::Step;
use super::rules::Over;
use super::sweep::Phase;
use super::uses::{Header, Part, Slot, Use, Uses};
use super::wavefront::Visit;
use super::worker::{BATCH, Worker};
use crate::comm::schedule::Schedule;
use crate::number::pack::LANES;
use crate::number::total::{Total, Totals};
use crate::space::element::{CELLS, EDGES, NODES};
use smallvec::SmallVec;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};

/// Takes so many packs, which calls have filled, into a total.
pub(crate) type Fold = unsafe fn(*mut u8, usize, &mut Total);

/// A kernel call without its types. Only this crate can make a `Header`, so only it has loops.
#[allow(missing_docs)]
pub trait Loop {
    fn header(&self) -> Header;
    fn uses(&self) -> &Uses;
    fn deliver(&self, totals: &[f64]);
    /// Takes what has been delivered.
    fn totals(&self) -> SmallVec<[f64; 8]>;
    /// # Safety
    /// The entities are stored, the arguments fit the mesh, and no other thread is touching an
    /// unknown that these calls write, or writing one that they read.
    unsafe fn sweep(
        &self,
        part: Part,
        entities: Range<usize>,
        worker: &mut Worker,
        feed: &mut Feed,
    );
}

/// The address of each of a loop's slots. A private strip comes zeroed, between guards of sixteen
/// zeros, and there is one for each of so many lanes.
#[inline]
pub(crate) fn claim_slots(
    uses: &Uses,
    part: Part,
    lanes: usize,
    worker: &mut Worker,
    slots: &mut SmallVec<[*mut u8; 8]>,
) {
    for (_, slot) in &uses.slots {
        slots.push(match *slot {
            Slot::Scratch(size) => {
                let lines = (lanes * (part.mesh.stride + 2 * LANES) * size).div_ceil(64) + 2;
                let first = worker.claim(lines);
                // SAFETY: `claim` has checked that the lines are in the arena.
                unsafe { first.write_bytes(0, lines) };
                first.wrapping_add(2).cast()
            }
            Slot::Tally(_) => worker.claim(BATCH).cast(),
            Slot::Bundle(ref members) => {
                let storage = &uses.fields[members.start + part.member].storage;
                let first: *mut u8 = storage.bases()[part.kind];
                first.wrapping_add(
                    part.strip.unwrap_or(0) * part.layout.stride * storage.layout.size,
                )
            }
        });
    }
}

/// The steps of a group, or of the stages of a wavefront, as threads share them.
pub(super) struct Team<'s, 'a> {
    steps: &'s [Step<'a>],
    results: Mutex<(&'s mut Totals, Notes)>,
    schedule: Schedule,
    /// Whether it is the referee's: one thread, a layer at a time.
    plain: bool,
    explains: bool,
    /// The steps of each stage, and what they read.
    stages: SmallVec<[(Range<usize>, Lookahead<'a>); 1]>,
}

// SAFETY: the steps are not `Sync` for their reference counts and cells. Threads change neither,
// and nor does the calling thread, which is one of them, until all have finished.
unsafe impl Sync for Team<'_, '_> {}

impl<'s, 'a> Team<'s, 'a> {
    /// `lengths` are those of the stages.
    pub fn new(
        steps: &'s [Step<'a>],
        lengths: impl IntoIterator<Item = usize>,
        totals: &'s mut Totals,
        schedule: Schedule,
    ) -> Self {
        let (results, mut stages, mut start) =
            (Mutex::new((totals, Notes::new())), SmallVec::new(), 0);
        for length in lengths {
            stages.push((start..start + length, Lookahead::new(&steps[start..][..length])));
            start += length;
        }
        let explains = steps[0].mesh.context().is_explaining();
        Self { steps, results, schedule, plain: false, explains, stages }
    }

    pub fn for_referee(steps: &'s [Step<'a>], totals: &'s mut Totals) -> Self {
        Self {
            plain: true,
            explains: false,
            ..Self::new(steps, [steps.len()], totals, Schedule::plain())
        }
    }

    pub fn into_notes(self) -> Notes {
        self.results.into_inner().unwrap_or_else(PoisonError::into_inner).1
    }

    pub fn run(&self, stage: usize, phases: &[Phase]) {
        let context = self.steps[0].mesh.context();
        for phase in phases.iter().filter(|phase| phase.columns > 0) {
            let threads = if self.plain || phase.columns < 4 * self.schedule.task {
                1
            } else {
                context.threads().min(phase.tasks.len())
            };
            let next = AtomicUsize::new(0);
            // Nothing is fetched ahead for the first tile of a handful.
            let handful = phase.tasks.len().div_ceil(if threads == 1 { 1 } else { 16 * threads });
            context.on_threads(threads, &|| {
                self.work(|worker| {
                    let mut queue = Vec::new();
                    while let Some(tasks) =
                        phase.tasks.chunks(handful).nth(next.fetch_add(1, Ordering::Relaxed))
                    {
                        let visits = tasks.iter().flatten().map(|columns| (stage, columns.clone()));
                        self.run_visits(visits, worker, &mut queue);
                    }
                });
            });
        }
    }

    /// Runs each slab of a wavefront on a thread.
    pub fn run_slabs(&self, slabs: &[Vec<Visit>]) {
        let next = AtomicUsize::new(0);
        self.steps[0].mesh.context().on_threads(slabs.len(), &|| {
            self.work(|worker| {
                while let Some(visits) = slabs.get(next.fetch_add(1, Ordering::Relaxed)) {
                    self.run_visits(visits.iter().cloned(), worker, &mut Vec::new());
                }
            });
        });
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
                    0,
                    &[0..0, counts[EDGES][0]..usize::MAX, counts[NODES][0]..usize::MAX],
                    worker,
                    &mut Feed::default(),
                )
            });
        }
    }

    fn work(&self, job: impl FnOnce(&mut Worker)) {
        let stride = self.steps[0].mesh.topology().stride;
        let lines =
            self.steps.iter().map(|step| Worker::lines_for(step.uses, step.header.panels, stride));
        let totals = self.steps.iter().map(|step| step.first_total + step.uses.totals.len());
        let mut worker =
            Worker::new(lines.max().unwrap_or(0), totals.max().unwrap_or(0), self.plain);
        job(&mut worker);
        let (totals, notes) = &mut *self.results.lock().unwrap_or_else(PoisonError::into_inner);
        totals.iter_mut().zip(&worker.totals).for_each(|(total, part)| total.merge(part));
        if self.explains {
            notes.append(&mut NOTES.take());
        }
    }

    /// Runs the columns tile by tile, each tile with the edges and nodes that it is the home of.
    fn run_visits(
        &self,
        visits: impl Iterator<Item = Visit>,
        worker: &mut Worker,
        queue: &mut Vec<*const u8>,
    ) {
        let homes = &self.steps[0].mesh.topology().homes;
        let split = |(stage, columns): Visit| {
            let (tile, end) =
                (self.schedule.tile.unwrap_or(self.stages[stage].1.tile), columns.end);
            columns.step_by(tile).map(move |start| (stage, start..end.min(start + tile)))
        };
        let mut tiles = visits.flat_map(split).peekable();
        while let Some((stage, Range { start, end })) = tiles.next() {
            let (following, next) = tiles.peek().cloned().unwrap_or((stage, 0..0));
            let at_home = |kind: usize| {
                homes[kind]
                    .get(end)
                    .map_or(0..0, |&last| homes[kind][start] as usize..last as usize)
            };
            let feed = &mut self.stages[following].1.feed(queue, next, end - start);
            self.run_tile(stage, &[start..end, at_home(EDGES), at_home(NODES)], worker, feed);
        }
    }

    fn run_tile<'q>(
        &'q self,
        stage: usize,
        entities: &[Range<usize>; 3],
        worker: &mut Worker,
        feed: &mut Feed<'q>,
    ) {
        let (numbers, lookahead) = &self.stages[stage];
        for (number, step) in numbers.clone().zip(&self.steps[numbers.clone()]) {
            NOTING.set(self.explains.then_some(number));
            lookahead.turn_to(number - numbers.start, feed);
            let mesh = step.mesh.topology();
            let mut sweep = |member, kind: usize, strip, layout| {
                let first = if step.header.halo_only { mesh.counts[kind][0] } else { 0 };
                let Range { start, end } = entities[kind];
                let range = start.max(first)..end.min(mesh.count(kind, step.extent));
                if !range.is_empty() {
                    worker.reset(step.first_total);
                    let part =
                        Part { mesh, member, kind, strip, layout, assembles: step.assembles() };
                    // SAFETY: the entities are stored, `Step::new` has checked the arguments
                    // against the mesh, and the module's invariant holds.
                    let calls = || unsafe { step.body.sweep(part, range, worker, feed) };
                    catch_unwind(AssertUnwindSafe(calls))
                        .unwrap_or_else(|payload| blame(step, part, payload));
                }
            };
            match step.header.over {
                Over::Columns => sweep(0, CELLS, None, step.any_layout()),
                Over::Edges => sweep(0, EDGES, None, step.any_layout()),
                Over::Unknowns => {
                    for (member, Use { storage, .. }) in step.uses.model().iter().enumerate() {
                        for kind in [CELLS, EDGES, NODES]
                            .into_iter()
                            .filter(|&kind| storage.layout.strips.all[kind] > 0)
                        {
                            let layout = &storage.layout;
                            match [0, layout.strips.all[kind]].contains(&layout.strips.levels[kind])
                            {
                                true => sweep(member, kind, None, layout),
                                false => (0..layout.strips(kind))
                                    .for_each(|strip| sweep(member, kind, Some(strip), layout)),
                            }
                        }
                    }
                }
            }
        }
    }
}
