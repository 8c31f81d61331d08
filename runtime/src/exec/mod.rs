//! The whole parallel schedule of an invoke.

mod check;
mod explain;
pub(crate) mod halo;
pub(crate) mod lookahead;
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
use plan::{Group, Need, Step};
use smallvec::SmallVec;
use sweep::SweepKey;
use team::Team;
use total::{Total, Totals};
use worker::Worker;
pub(crate) use worker::assert_outside_kernel;

/// What a loop is, apart from its arguments.
#[derive(Clone, Copy, Debug)]
pub struct Header {
    pub(crate) name: &'static str,
    pub(crate) over: rules::Over,
    /// The halo depth that the caller asks for.
    pub(crate) depth: usize,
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
    assert_outside_kernel();
    let mut steps = SmallVec::<[Step; 6]>::new();
    let mut is_sum = SmallVec::<[bool; 8]>::new();
    for &body in loops {
        steps.push(Step::new(body, is_sum.len()));
        is_sum.extend_from_slice(&steps[steps.len() - 1].uses.totals);
    }
    let Some(context) = steps.first().map(|step| step.mesh.context()) else { return };
    assert!(
        steps.iter().all(|step| step.mesh.context() == context),
        "the fields of an invoke must share one `Context`"
    );

    let mut totals: Totals = smallvec::smallvec![Total::new(); is_sum.len()];
    let mut rest = &steps[..];
    while !rest.is_empty() {
        let group = Group::plan(rest, context.schedule());
        run_group(context, &group, &mut totals);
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
    let overlap =
        schedule.overlap && !schedule.checking && context.ranks() > 1 && !first.takes_snapshot();
    let key = SweepKey {
        colouring: group.steps.iter().any(Step::assembles).then_some(schedule.colouring),
        depth: group.steps.iter().map(|step| step.extent.depth()).max().unwrap_or(0),
        margin: group.needs.iter().map(|need| need.to.depth() + 1).max().filter(|_| overlap),
        task: schedule.task,
    };
    let sweep = mesh.0.sweeps.get(mesh.topology(), key);
    context.narrate(|| explain::describe(group, &sweep));
    context.count(|counters| {
        counters.passes += 1;
        counters.bytes_moved += group.bytes();
    });

    let team = Team::new(group.steps, totals, schedule);
    halo::exchange(context, &group.needs, &mut || team.run(context, &sweep.early));
    for field in &first.uses.fields {
        field.snapshot.inspect(|snapshot| snapshot.assign(field.storage));
    }
    if schedule.checking {
        check::before(first);
    }
    team.run_foreign_entities();
    team.run(context, &sweep.late);
    if schedule.checking {
        check::after(first);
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
