//! The checking mode: a referee that does each group's work first, in the plainest way.
//!
//! It runs one loop after another, on one thread and a layer at a time, with every halo freshly
//! exchanged. So it owes nothing to the planner's record of halos, to fusion or to vectors. Then
//! it puts the fields back, lets the group run as scheduled, and compares the bits.

use super::blame::place;
use super::halo;
use super::plan::{Need, Step};
use super::rules::Intent;
use super::sweep::{Sweep, SweepKey};
use super::team::Team;
use super::uses::Use;
use super::watch;
use crate::comm::schedule::Colouring;
use crate::field::storage::{Storage, is_poison};
use crate::mesh::partition::Extent;
use crate::number::total::{Total, Totals};

/// What the steps of a group should give.
pub(super) struct Referee<'s, 'a> {
    steps: &'s [Step<'a>],
    /// Each field that is written, the last step to write it, and its values.
    fields: Vec<(&'a Use, &'s Step<'a>, Storage)>,
    totals: Totals,
}

/// Each field of some steps once, with the last of its uses that is wanted.
fn distinct<'s, 'a>(
    steps: &'s [Step<'a>],
    wanted: impl Fn(&Use) -> bool,
) -> Vec<(&'a Use, &'s Step<'a>)> {
    let mut found: Vec<(&Use, &Step)> = Vec::new();
    for step in steps {
        for field in step.uses.fields.iter().filter(|field| wanted(field)) {
            found.retain(|(other, _)| !other.is_of_same_field(field));
            found.push((field, step));
        }
    }
    found
}

fn is_written(field: &Use) -> bool {
    field.intent != Intent::Read
}

/// Whether none of its old values can matter.
fn is_overwritten(step: &Step, field: &Use) -> bool {
    field.intent == Intent::Write && !field.peeks && step.header.colour.is_none()
}

impl<'s, 'a> Referee<'s, 'a> {
    /// Works out the answers, and leaves the fields as they were.
    pub fn run(steps: &'s [Step<'a>]) -> Self {
        let copy = |(field, step): (&'a Use, _)| (field, step, field.storage.duplicate());
        let before: Vec<_> = distinct(steps, |_| true).into_iter().map(copy).collect();
        let count = steps.iter().map(|step| step.first_total + step.uses.totals.len()).max();
        let mut totals = smallvec::smallvec![Total::new(); count.unwrap_or(0)];
        for step in steps {
            run_plainly(step, &mut totals);
            step.uses.fields.iter().filter(|it| is_written(it)).for_each(|it| inspect(step, it));
        }
        let fields = distinct(steps, is_written).into_iter().map(copy).collect();
        before.iter().for_each(|(field, _, old)| field.storage.assign(old));
        Self { steps, fields, totals }
    }

    /// Panics at the first difference from what the schedule has given. Then poisons the halos
    /// that are stale, so that any later use of one makes a difference.
    pub fn compare(&self, totals: &Totals) {
        let cure = "A kernel, and all that it calls, must keep nothing in a `static` or an atomic; if this one keeps nothing, please report a fault in Pilaster";
        for (field, step, expected) in &self.fields {
            let (mesh, layout) = (step.mesh.topology(), &expected.layout);
            let mut other = Vec::new();
            let cure = match step.header.halo_only {
                true => {
                    "Under `halo_only`, a kernel must give the values that the columns' owners hold"
                }
                false => cure,
            };
            field.storage.each_strip(None, Extent::OWNED, |kind, entity, offset, bytes| {
                other.resize(bytes.len(), 0);
                expected.read(kind, entity, offset, &mut other);
                let mut pairs = bytes.chunks(layout.size).zip(other.chunks(layout.size)).enumerate();
                if let Some((k, (ours, plain))) = pairs.find(|(_, (ours, plain))| ours != plain) {
                    let [ours, plain] = [ours, plain].map(|value| match field.storage.layout.float(value) {
                        Some(number) => format!("{number:e}"),
                        None => format!("{value:02x?}"),
                    });
                    let (kernel, place) = (step.header.name, place(mesh, kind, entity));
                    panic!(
                        "{kernel}: `{}` is {ours} {place}, at k = {k}, but a plain loop gives {plain}. {cure}",
                        field.name
                    );
                }
            });
        }
        for step in self.steps {
            for (index, &is_sum) in (step.first_total..).zip(&step.uses.totals) {
                let [ours, plain] = [totals, &self.totals].map(|all| all[index].value(is_sum));
                assert!(
                    ours.to_bits() == plain.to_bits() || ours.is_nan() && plain.is_nan(),
                    "{}: a reduction is {ours:e} on this rank, but a plain loop gives {plain:e}. {cure}",
                    step.header.name
                );
            }
        }
        for (field, _) in distinct(self.steps, |_| true) {
            field.storage.poison(Some(field.storage.valid.get()));
        }
    }
}

fn run_plainly(step: &Step, totals: &mut Totals) {
    // Columns that share unknowns with this rank's own add to them too.
    let depth = usize::from(step.assembles());
    let steps = [step.to(step.extent_at(depth))];
    let fresh =
        distinct(&steps, |field| !is_overwritten(step, field)).into_iter().map(|(field, _)| {
            let (storage, to) = (&*field.storage, field.storage.mesh.topology().whole());
            Need { storage, from: Extent::OWNED, to, reason: ("", "") }
        });
    halo::send_and_receive(step.mesh.context(), &fresh.collect::<Vec<_>>(), &mut || {});
    for field in step.uses.fields.iter().filter(|field| is_overwritten(step, field)) {
        field.storage.poison(None);
    }
    step.take_snapshots();
    let colouring = step.assembles().then_some(Colouring::Serial);
    let key = SweepKey { colouring, depth, margin: None, task: usize::MAX };
    let sweep = Sweep::of(step.mesh, key);
    watch::during(step, || Team::for_referee(&steps, totals).run(0, &sweep.late));
}

/// Panics at the first owned value that a loop has made NaN, or has not written as it promised.
fn inspect(step: &Step, field: &Use) {
    field.storage.each_strip(None, Extent::OWNED, |kind, entity, _, bytes| {
        for (k, value) in bytes.chunks(field.storage.layout.size).enumerate() {
            let fault = match is_poison(value) {
                true => is_overwritten(step, field).then_some("was left unwritten"),
                false => {
                    field.storage.layout.float(value).is_some_and(f64::is_nan).then_some("is NaN")
                }
            };
            if let Some(fault) = fault {
                let place = place(step.mesh.topology(), kind, entity);
                panic!("{}: `{}` {fault} {place}, at k = {k}", step.header.name, field.name);
            }
        }
    });
}
