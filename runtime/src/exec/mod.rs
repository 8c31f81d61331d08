//! The whole parallel schedule of an invoke.

mod blame;
mod check;
pub(crate) mod explain;
pub(crate) mod fault;
pub(crate) mod halo;
pub(crate) mod lookahead;
pub(crate) mod pending;
mod plan;
pub(crate) mod rules;
pub(crate) mod schedule;
pub(crate) mod sweep;
mod team;
pub(crate) mod total;
pub(crate) mod worker;

use crate::Context;
use crate::dsl::arg::{Part, Uses};
use crate::field::storage::Storage;
use crate::mesh::partition::Extent;
pub(crate) use pending::settle;
use plan::{Group, Need, Step};
use smallvec::SmallVec;
use sweep::SweepKey;
use team::Team;
use total::{Total, Totals};
use worker::Worker;

/// What a loop is, apart from its arguments.
#[derive(Clone, Copy, Debug)]
pub struct Header {
    pub(crate) name: &'static str,
    pub(crate) over: rules::Over,
    /// The halo depth that the caller asks for.
    pub(crate) depth: usize,
    /// Whether an argument may be a reference.
    pub(crate) borrows: bool,
}

/// A kernel call without its types. Only this crate can make a [`Header`], so only it has loops.
#[allow(missing_docs, unsafe_code)]
pub trait Loop {
    fn header(&self) -> Header;
    fn declare<'a>(&'a self, uses: &mut Uses<'a>);
    fn deliver(&self, totals: &[f64]);
    /// # Safety
    /// The entities are stored, the arguments fit the mesh, and no other thread is touching an
    /// unknown that these calls write, or writing one that they read.
    unsafe fn sweep(
        &self,
        part: Part,
        entities: std::ops::Range<usize>,
        worker: &mut Worker,
        feed: &mut lookahead::Feed,
    );
}

/// Runs the loops of one invoke, as if one after another.
pub fn run(loops: &[&dyn Loop]) {
    settle();
    let mut steps = SmallVec::<[Step; 6]>::new();
    let mut first_total = 0;
    for &body in loops {
        let mut step = Step::new(body, first_total);
        if steps.last().is_some_and(|last| last.mesh.context() != step.mesh.context()) {
            run_steps(&std::mem::take(&mut steps));
            step.first_total = 0;
        }
        first_total = step.first_total + step.uses.totals.len();
        steps.push(step);
    }
    run_steps(&steps);
}

/// Runs loops of one context, group by group, and hands them their reductions.
fn run_steps(steps: &[Step]) {
    let Some(context) = steps.first().map(|step| step.mesh.context()) else { return };
    let is_sum: SmallVec<[bool; 8]> =
        steps.iter().flat_map(|step| step.uses.totals.iter().copied()).collect();
    let mut totals: Totals = smallvec::smallvec![Total::new(); is_sum.len()];
    let mut rest = steps;
    while !rest.is_empty() {
        let group = Group::plan(rest, context.schedule());
        let verdict = context.schedule().checking.then(|| check::Referee::run(group.steps));
        run_group(context, &group, &mut totals);
        verdict.inspect(|referee| referee.compare(&totals));
        rest = &rest[group.steps.len()..];
    }
    reduce(context, &mut totals, &is_sum);
    let values: SmallVec<[f64; 8]> =
        totals.iter().zip(is_sum).map(|(total, is_sum)| total.value(is_sum)).collect();
    steps
        .iter()
        .for_each(|step| step.body.deliver(&values[step.first_total..][..step.uses.totals.len()]));
}

/// Starts the exchanges, runs the interior, finishes the exchanges and runs the rest.
fn run_group(context: &Context, group: &Group, totals: &mut Totals) {
    let (mesh, schedule, first) = (group.mesh(), context.schedule(), &group.steps[0]);
    let overlap = schedule.overlap && context.ranks() > 1 && !first.takes_snapshot();
    let key = SweepKey {
        colouring: group.steps.iter().any(Step::assembles).then_some(schedule.colouring),
        depth: group.steps.iter().map(|step| step.extent.depth()).max().unwrap_or(0),
        margin: group.margin().filter(|_| overlap),
        task: schedule.task,
    };
    let sweep = mesh.0.sweeps.get(mesh.topology(), key);
    context.narrate(|| explain::describe(group, &sweep));
    context.count(|counters| counters.bytes_moved += group.bytes());

    let mut needs = &group.needs[..];
    for steps in group.passes(context.threads() > 1) {
        context.count(|counters| counters.passes += 1);
        let team = Team::new(steps, totals, schedule);
        halo::exchange(context, std::mem::take(&mut needs), &mut || team.run(&sweep.early));
        first.take_snapshots();
        team.run_foreign_entities();
        team.run(&sweep.late);
        explain::slow_loops(context, steps, team.into_notes());
    }
}

/// Merges the ranks' totals: one collective for all sums, and one for all maxima.
fn reduce(context: &Context, totals: &mut Totals, is_sum: &[bool]) {
    for sums in [true, false].into_iter().filter(|sums| is_sum.contains(sums)) {
        context.narrate(|| {
            format!("one collective for the {}", if sums { "sums" } else { "extremes" })
        });
        context.count(|counters| counters.collectives += 1);
        if context.ranks() > 1 {
            let _timer = context.timer("collectives");
            let mut parts: SmallVec<[&mut [i64]; 8]> = (totals.iter_mut().zip(is_sum))
                .filter(|(_, is_sum)| **is_sum == sums)
                .map(|(total, _)| {
                    if sums { &mut total.sum.0[..] } else { std::slice::from_mut(&mut total.peak) }
                })
                .collect();
            let mut words: SmallVec<[i64; 256]> =
                parts.iter().flat_map(|part| part.iter().copied()).collect();
            if sums {
                context.0.comm.sum(&mut words)
            } else {
                context.0.comm.max(&mut words)
            }
            parts
                .iter_mut()
                .flat_map(|part| part.iter_mut())
                .zip(words)
                .for_each(|(part, word)| *part = word);
        }
    }
}

/// Makes a field valid to an extent, outside any loop.
pub(crate) fn refresh(storage: &Storage, to: Extent) {
    settle();
    storage.claim(false, false);
    let from = storage.valid.get();
    if from < to {
        halo::exchange(
            storage.mesh.context(),
            &[Need { storage, from, to, reason: ("", "") }],
            &mut || {},
        );
        storage.set_valid(to);
    }
}
