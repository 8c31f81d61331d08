//! The whole parallel schedule of an invoke.

mod blame;
mod check;
pub(crate) mod explain;
pub(crate) mod fault;
pub(crate) mod gather;
mod halo;
pub(crate) mod lookahead;
pub(crate) mod pending;
mod plan;
pub(crate) mod rules;
mod sweep;
mod team;
pub(crate) mod usage;
pub(crate) mod uses;
pub(crate) mod watch;
mod wavefront;
pub(crate) mod worker;

use crate::Context;
use crate::comm::gate::settle;
use crate::field::storage::Storage;
use crate::mesh::partition::Extent;
use crate::number::total::{Total, Totals};
use plan::{Group, Need, Step, bytes_moved};
use smallvec::SmallVec;
use sweep::{Sweep, SweepKey};
pub use team::Loop;
use team::Team;
pub(crate) use team::claim_slots;
pub(crate) use uses::Header;
use wavefront::Wavefront;

/// A call of a kernel that has not run yet. [`invoke!`](crate::invoke) runs it.
#[must_use = "a kernel runs only inside `invoke! { ... }`"]
#[diagnostic::on_unimplemented(
    message = "this is not a call of a kernel",
    note = "`invoke!` takes only calls of `#[kernel]` functions and built-ins; put other statements outside it"
)]
pub trait Launch: Sized {
    /// Nothing, its one reduction, or a tuple of its reductions.
    type Output;

    /// Also computes the halo, to this depth, which spares a later exchange of the results.
    fn into_halo(self, depth: usize) -> Self;

    /// Computes the halo alone, to this depth, for results that the rank's own columns have already.
    ///
    /// That spares an exchange after a loop that could not go into the halo. The kernel must only
    /// `Write` its column's own unknowns, with the values that their owners hold, so that no result
    /// depends on the ranks. The checking mode tests that, on one rank too.
    fn halo_only(self, depth: usize) -> Self;

    #[doc(hidden)]
    fn as_loop(&self) -> &dyn Loop;

    #[doc(hidden)]
    fn output(self) -> Self::Output;

    /// Hands the call over to the queue, or else runs it.
    #[doc(hidden)]
    fn into_ticket(self) -> pending::Ticket<Self::Output>
    where
        Self::Output: 'static,
    {
        pending::Ticket::ready(self.run())
    }

    /// Runs this call alone, as an expression: `let norm = dot(&x, &x).run().sqrt();`.
    fn run(self) -> Self::Output {
        run(&[self.as_loop()]);
        self.output()
    }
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
    let (schedule, mut planned, mut stages) = (context.schedule(), 0, Vec::new());
    while planned < steps.len() {
        let group = Group::plan(&steps[planned..], schedule);
        if !stages.is_empty() && !wavefront::follows(&stages, &group, schedule) {
            run_stages(context, &std::mem::take(&mut stages), &steps[..planned], &mut totals);
        }
        planned += group.steps.len();
        if !stages.is_empty() || wavefront::leads(&group, schedule) {
            stages.push(group);
        } else {
            let verdict = schedule.checking.then(|| check::Referee::run(group.steps));
            run_group(context, &group, &mut totals);
            verdict.inspect(|referee| referee.compare(&totals));
        }
    }
    run_stages(context, &stages, steps, &mut totals);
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
    let sweep = Sweep::of(mesh, key);
    context.narrate(|| explain::describe(group, &sweep));
    context.count(|counters| counters.bytes_moved += bytes_moved(group.steps));

    let mut needs = &group.needs[..];
    for steps in group.passes(context.threads() > 1) {
        context.count(|counters| counters.passes += 1);
        let team = Team::new(steps, [steps.len()], totals, schedule);
        halo::exchange(context, std::mem::take(&mut needs), &mut || team.run(0, &sweep.early));
        first.take_snapshots();
        team.run_foreign_entities();
        team.run(0, &sweep.late);
        explain::slow_loops(context, steps, team.into_notes());
    }
    group.has_run.set(true);
}

/// Runs groups as one wavefront, and then each where that could not go. Theirs are the last of `steps`.
fn run_stages(context: &Context, stages: &[Group], steps: &[Step], totals: &mut Totals) {
    let [first, _, ..] = stages else {
        return stages.iter().for_each(|group| run_group(context, group, totals));
    };
    let lengths = || stages.iter().map(|stage| stage.steps.len());
    let (steps, schedule) = (&steps[steps.len() - lengths().sum::<usize>()..], context.schedule());
    let front = Wavefront::of(first.mesh(), stages, schedule);
    context.narrate(|| explain::describe_stages(stages, front.stride));
    context.count(|counters| {
        counters.bytes_moved += bytes_moved(steps);
        counters.passes += stages.len() as u64;
    });
    let team = Team::new(steps, lengths(), totals, schedule);
    team.run_slabs(&front.slabs);
    for (number, stage) in stages.iter().enumerate() {
        halo::exchange(context, &stage.needs, &mut || {});
        team.run(number, &front.rest[number..=number]);
        stage.has_run.set(true);
    }
    explain::slow_loops(context, steps, team.into_notes());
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
