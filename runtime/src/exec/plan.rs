//! From the declarations of an invoke's loops to groups that run together.

use super::rules::{Intent, Over, Reach, Touch};
use super::uses::{Use, Uses};
use super::{Header, Loop};
use crate::Mesh;
use crate::comm::schedule::Schedule;
use crate::field::storage::{Layout, Storage};
use crate::mesh::partition::Extent;
use smallvec::SmallVec;
use std::cell::Cell;

/// A loop whose arguments fit together, and how far it runs.
#[derive(Clone)]
pub(super) struct Step<'a> {
    pub body: &'a dyn Loop,
    pub header: Header,
    pub uses: &'a Uses,
    pub mesh: &'a Mesh,
    pub extent: Extent,
    /// The number of its first reduction in the invoke.
    pub first_total: usize,
    assembles: bool,
}

impl<'a> Step<'a> {
    /// Panics, naming the kernel and the argument, if the fields do not fit together.
    pub fn new(body: &'a dyn Loop, first_total: usize) -> Self {
        let (header, uses) = (body.header(), body.uses());
        let kernel = header.name;
        let local = uses
            .fields
            .iter()
            .chain(&uses.idle)
            .find(|it| !it.own_layers && !matches!(it.reach, Reach::Children | Reach::Parent));
        let mesh = match local {
            Some(field) => Some(&field.storage.mesh),
            None => uses
                .fields
                .iter()
                .find(|field| field.reach == Reach::Children)
                .and_then(|field| field.storage.mesh.coarser()),
        };
        let mesh =
            mesh.unwrap_or_else(|| panic!("{kernel}: no argument says which mesh to loop over"));
        check_arguments(kernel, mesh, uses);

        let mut step =
            Self { body, header, uses, mesh, extent: Extent::OWNED, first_total, assembles: false };
        let assembles = step.touches().any(|(_, touch)| touch.assembles());
        step.assembles = assembles;
        if header.halo_only {
            step.check_halo_only();
        }
        let required = header.depth.max(usize::from(step.assembles()));
        let halo = mesh.topology().halo;
        let wanted = required.max(mesh.context().schedule().redundant_depth.min(halo));
        let depth = (required..=wanted).rev().find(|&depth| step.halo_for(depth) <= halo).unwrap_or_else(|| {
            let needed = step.halo_for(required);
            panic!("{kernel}: its loop needs a halo {needed} deep, but the mesh has {halo}; use `Mesh::builder().halo_depth({needed})`")
        });
        step.extent = step.extent_at(depth);
        step
    }

    /// Such a loop can only repeat what the owners of its columns have done.
    fn check_halo_only(&self) {
        let repeats = |(_, touch): (_, Touch)| {
            !touch.writes()
                || touch.intent == Intent::Write && !touch.shared && touch.reach == Reach::Own
        };
        assert!(
            self.header.over == Over::Columns
                && self.uses.totals.is_empty()
                && self.touches().all(repeats),
            "{}: `halo_only` is for a kernel over columns that has no reduction, and only `Write`s its column's own unknowns",
            self.header.name
        );
    }

    pub fn extent_at(&self, depth: usize) -> Extent {
        if depth == 0 && self.header.over != Over::Columns {
            Extent::OWNED
        } else {
            Extent::halo(depth)
        }
    }

    /// The halo that a loop to this depth needs. An edge always sees both its columns.
    fn halo_for(&self, depth: usize) -> usize {
        let own = depth.saturating_add(usize::from(self.header.over == Over::Edges));
        self.touches()
            .map(|(_, touch)| touch.reaches(self.extent_at(depth)).depth())
            .fold(own, usize::max)
    }

    pub fn touches(&self) -> impl Iterator<Item = (&'a Use, Touch)> {
        self.uses.fields.iter().map(|field| {
            let Use { reach, whole, .. } = *field;
            let intent = if field.peeks { Intent::ReadWrite } else { field.intent };
            let (over, shared) = (self.header.over, field.storage.layout.is_shared());
            (field, Touch { over, intent, reach, shared, whole })
        })
    }

    /// That of any of its fields. Only a loop over unknowns depends on it.
    pub fn any_layout(&self) -> &Layout {
        &self.uses.fields.first().unwrap_or_else(|| &self.uses.idle[0]).storage.layout
    }

    pub fn assembles(&self) -> bool {
        self.assembles
    }

    /// The same, from the rank's own columns to another extent.
    pub fn to(&self, extent: Extent) -> Self {
        Self { extent, header: Header { halo_only: false, ..self.header }, ..self.clone() }
    }

    /// The share of the owned columns that it is called for.
    pub fn share(&self) -> f64 {
        let mesh = self.mesh.topology();
        let count = |colour| mesh.colours.before(colour, mesh.owned.len()) as f64;
        self.header.colour.map_or(1.0, |colour| count(colour) / mesh.owned.len().max(1) as f64)
    }

    /// Copies the old values of its `ReadInc` arguments.
    pub fn take_snapshots(&self) {
        for field in &self.uses.fields {
            field.snapshot.iter().for_each(|snapshot| snapshot.assign(&field.storage));
        }
    }

    pub fn takes_snapshot(&self) -> bool {
        self.uses.fields.iter().any(|field| field.intent == Intent::ReadInc)
    }
}

fn check_arguments(kernel: &str, mesh: &Mesh, uses: &Uses) {
    for field in uses.fields.iter().chain(&uses.idle) {
        let (name, own) = (field.name, &field.storage.mesh);
        let (fits, wanted) = match field.reach {
            Reach::Children => (own.coarser() == Some(mesh), "the next finer mesh than"),
            Reach::Parent => (mesh.coarser() == Some(own), "the next coarser mesh than"),
            _ if field.own_layers => {
                (own.has_columns_of(mesh), "a mesh made by `with_levels` from")
            }
            _ => (own == mesh, "the same `Mesh` as"),
        };
        let hint = || match own.has_columns_of(mesh) && own != mesh {
            true => ". For a field with layers of its own, write `OwnLayers<..>` round its space",
            false => "",
        };
        assert!(
            fits,
            "{kernel}: `{name}` is on {own:?}, but must be on {wanted} the loop's, {mesh:?}{}",
            hint()
        );
    }
    for (index, field) in uses.fields.iter().enumerate() {
        let name = field.name;
        for other in uses.fields[..index].iter().filter(|other| other.is_of_same_field(field)) {
            let read_only = field.intent == Intent::Read && other.intent == Intent::Read;
            assert!(
                read_only,
                "{kernel}: `{}` and `{name}` are the same field, and one is written",
                other.name
            );
        }
    }
    for &(name, layers, _) in &uses.profiles {
        assert!(
            layers == mesh.layers(),
            "{kernel}: `{name}` is a profile for {layers} layers, but the loop is on {mesh:?}"
        );
    }
    let mut bundles = uses.bundles();
    let Some((first, model)) = bundles.next() else { return };
    for (name, members) in bundles {
        let shape = |Use { storage, .. }: &Use| {
            (storage.layout.strips, storage.layout.layers, storage.layout.stride)
        };
        assert!(
            members.iter().map(shape).eq(model.iter().map(shape)),
            "{kernel}: `{first}` and `{name}` are in different spaces, or have different counts of data"
        );
    }
}

/// A field to bring up to date before a group.
pub(super) struct Need<'a> {
    pub storage: &'a Storage,
    pub from: Extent,
    pub to: Extent,
    /// The kernel and the argument that ask for it.
    pub reason: (&'static str, &'static str),
}

/// Why a loop starts a group of its own.
#[derive(Clone, Copy, Debug)]
pub(super) enum Barrier {
    Switched,
    /// The group has [`MAX_FUSED`] loops.
    Full,
    OtherMesh,
    Snapshot,
    /// This argument depends on other columns' work in the named earlier kernel.
    Hazard(&'static str, &'static str),
    /// This argument needs an exchange of what the group writes.
    Exchange(&'static str),
}

/// The most loops in a group. Planning takes a time that grows as the square of their number.
const MAX_FUSED: usize = 128;

/// Neighbouring loops that share their exchanges and one pass over the mesh.
pub(super) struct Group<'s, 'a> {
    pub steps: &'s [Step<'a>],
    pub needs: SmallVec<[Need<'a>; 8]>,
    /// What keeps the next loop out.
    pub barrier: Option<Barrier>,
    /// The unset fields that it counts on overwriting.
    overwrites: SmallVec<[&'a Storage; 4]>,
    pub has_run: Cell<bool>,
}

/// After a panic, takes back what the plan has recorded of a group that did not run to its end.
impl Drop for Group<'_, '_> {
    fn drop(&mut self) {
        if !self.has_run.get() {
            let fields = self.steps.iter().flat_map(|step| &step.uses.fields);
            fields.for_each(|field| field.storage.set_valid(Extent::OWNED));
            self.overwrites.iter().for_each(|storage| storage.forget());
        }
    }
}

impl<'s, 'a> Group<'s, 'a> {
    /// Takes as many leading steps as can be fused, and records the validity that they will leave.
    pub fn plan(steps: &'s [Step<'a>], schedule: Schedule) -> Self {
        let (needs, overwrites, has_run) = Default::default();
        let mut group = Self { steps: &steps[..0], needs, barrier: None, overwrites, has_run };
        for (index, step) in steps.iter().enumerate() {
            group.barrier = match index {
                0 => None,
                MAX_FUSED => Some(Barrier::Full),
                _ => group.bars(step, schedule),
            };
            if group.barrier.is_some() {
                break;
            }
            group.steps = &steps[..=index];
            for (field, touch) in step.touches() {
                let (storage, to) = (&*field.storage, touch.needs(step.extent));
                let overwrites = touch.whole && !step.header.halo_only;
                if storage.claim(overwrites, schedule.checking) && overwrites {
                    group.overwrites.push(storage);
                }
                let from = storage.valid.get();
                if from < to {
                    match group.needs.iter_mut().find(|need| std::ptr::eq(need.storage, storage)) {
                        Some(need) => need.to = to,
                        None => group.needs.push(Need {
                            storage,
                            from,
                            to,
                            reason: (step.header.name, field.name),
                        }),
                    }
                }
                storage.set_valid(touch.leaves(step.extent, from.max(to)));
            }
        }
        group
    }

    fn bars(&self, step: &Step, schedule: Schedule) -> Option<Barrier> {
        if !schedule.fusion {
            return Some(Barrier::Switched);
        } else if step.mesh != self.steps[0].mesh {
            return Some(Barrier::OtherMesh);
        } else if step.takes_snapshot() || self.steps[0].takes_snapshot() {
            return Some(Barrier::Snapshot);
        }
        for (field, touch) in step.touches() {
            for earlier in self.steps.iter().rev() {
                for (_, before) in
                    earlier.touches().filter(|(other, _)| other.is_of_same_field(field))
                {
                    if !before.fuses_with(touch) {
                        return Some(Barrier::Hazard(field.name, earlier.header.name));
                    } else if before.writes()
                        && field.storage.valid.get() < touch.needs(step.extent)
                    {
                        return Some(Barrier::Exchange(field.name));
                    }
                }
            }
        }
        None
    }

    /// Its steps, in the runs that can share a pass on this rank. The exchanges are the whole
    /// group's, so ranks with unequal threads still agree on them.
    pub fn passes(&self, threaded: bool) -> impl Iterator<Item = &'s [Step<'a>]> {
        // A shifted load strays into the next column, which another thread may be writing.
        let strays = |reader: &Step, writer: &Step| {
            let written = |read: &Use| {
                let same = |other: &&Use| other.is_of_same_field(read);
                writer.uses.fields.iter().filter(same).any(|other| other.intent != Intent::Read)
            };
            let mut reads =
                reader.uses.fields.iter().filter(|it| it.strays && it.intent == Intent::Read);
            // The value of a single-layer member is loaded even if the kernel does not use it.
            let mut loaded =
                reader.uses.idle.iter().filter(|it| it.storage.layout.layers.is_none());
            reads.any(written) || loaded.any(written)
        };
        let mut rest = self.steps;
        std::iter::from_fn(move || {
            let clashes = |&i: &usize| {
                rest[..i].iter().any(|step| strays(step, &rest[i]) || strays(&rest[i], step))
            };
            let length = threaded.then(|| (1..rest.len()).find(clashes)).flatten();
            rest.split_off(..length.unwrap_or(rest.len())).filter(|pass| !pass.is_empty())
        })
    }

    /// How far from the halo a column must be to need none of the exchanges.
    pub fn margin(&self) -> Option<usize> {
        // A parent reaches one column further than its child does.
        let reach =
            |need: &Need| 1 + usize::from(self.mesh().coarser() == Some(&need.storage.mesh));
        self.needs.iter().map(|need| need.to.depth() + reach(need)).max()
    }

    pub fn mesh(&self) -> &'a Mesh {
        self.steps[0].mesh
    }
}

/// The least traffic of one pass: each field's owned part, once each way that it goes.
/// A loop over one colour moves its own columns, and what they reach.
pub(super) fn bytes_moved(steps: &[Step]) -> u64 {
    // Each field, whether its first use reads it, and its shares that are read and written.
    let mut fields = SmallVec::<[(&Storage, bool, f64, f64); 32]>::new();
    for step in steps {
        let share = step.share();
        for (field, touch) in step.touches() {
            let known = fields.iter().position(|it| std::ptr::eq(it.0, &*field.storage));
            let index = known.unwrap_or_else(|| {
                fields.push((&field.storage, touch.intent != Intent::Write, 0.0, 0.0));
                fields.len() - 1
            });
            let (_, _, read, written) = &mut fields[index];
            let own = if touch.shared { 2.0 * share } else { share };
            *read += if touch.reach == Reach::Own { own } else { 2.0 * share };
            *written += if touch.writes() { own } else { 0.0 };
        }
    }
    let moved = |&(storage, is_read, read, written): &(&Storage, bool, f64, f64)| {
        storage.owned_bytes() as f64
            * (written.min(1.0) + if is_read { read.min(1.0) } else { 0.0 })
    };
    fields.iter().map(moved).sum::<f64>() as u64
}
