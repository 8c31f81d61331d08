//! Groups that wait for each other, crossing the mesh together.
//!
//! A group that reads what its neighbours have just written cannot fuse, and would fetch the same
//! fields again. Here each such *stage* follows the one before at a distance of one block of
//! columns, while those fields are in cache. It runs on a block once the earlier stages have run on
//! all that it can conflict with. What lies near the halo, or near another thread's slab, is left
//! for the stages to finish in turn.

use super::plan::{Group, Step};
use super::rules::Reach;
use super::sweep::Phase;
use super::uses::Use;
use crate::Mesh;
use crate::comm::schedule::Schedule;
use crate::field::storage::Storage;
use crate::mesh::topology::Topology;
use crate::space::element::{CELLS, EDGES, NODES};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::cell::RefCell;
use std::ops::Range;
use std::rc::Rc;

/// The most stages.
const STAGES: usize = 12;
/// The columns of a block: a square, where the mesh has coarser levels.
const BLOCK: usize = 16;
/// The columns by which the first stage advances, where the schedule leaves that open.
const STRIDE: usize = 2048;
/// Below so many bytes for each thread, a group's fields stay in cache anyway.
const CACHED: usize = 8 << 20;
/// The entities that a shifted load can stray by.
const STRAY: usize = 2;

/// Whether its calls write only at home, and read no further than the edges of side neighbours.
fn is_near(step: &Step) -> bool {
    let is_far = |field: &Use| {
        matches!(field.reach, Reach::Stencil(2..)) || field.storage.layout.width(NODES) > 0
    };
    let is_plain = step.extent.depth() == 0 && !step.assembles() && !step.takes_snapshot();
    is_plain && !step.uses.diagonal && !step.uses.fields.iter().any(is_far)
}

fn can_be_stage(group: &Group) -> bool {
    let threaded = group.mesh().context().threads() > 1;
    group.steps.iter().all(is_near) && group.passes(threaded).count() == 1
}

/// Whether a group can be the first stage, and is large enough to gain by it.
pub(super) fn leads(group: &Group, schedule: Schedule) -> bool {
    // The referee makes exchanges of its own, so ranks that differed here would not match.
    if group.barrier.is_none() || !schedule.fusion || schedule.checking {
        return false;
    }
    let is_wanted = schedule.wavefront.map_or_else(
        || bytes(group.steps, |_| true) >= CACHED * group.mesh().context().threads(),
        |columns| columns > 0,
    );
    is_wanted && can_be_stage(group)
}

/// Whether a group can follow some stages, and mostly uses their fields.
pub(super) fn follows(stages: &[Group], group: &Group, schedule: Schedule) -> bool {
    let is_known = |storage: &Storage| {
        let mut steps = stages.iter().flat_map(|stage| stage.steps);
        steps
            .any(|step| step.uses.fields.iter().any(|field| std::ptr::eq(&*field.storage, storage)))
    };
    stages.len() < STAGES
        && stages[0].mesh() == group.mesh()
        && can_be_stage(group)
        && (schedule.wavefront.is_some()
            || 2 * bytes(group.steps, is_known) >= bytes(group.steps, |_| true))
}

/// The size of some of the fields of some steps.
fn bytes(steps: &[Step], wanted: impl Fn(&Storage) -> bool) -> usize {
    let mut fields: SmallVec<[_; 32]> =
        steps.iter().flat_map(|step| &step.uses.fields).map(|field| &*field.storage).collect();
    fields.sort_unstable_by_key(|&storage| std::ptr::from_ref(storage));
    fields.dedup_by_key(|&mut storage| std::ptr::from_ref(storage));
    fields.into_iter().filter(|storage| wanted(storage)).map(|storage| storage.owned_bytes()).sum()
}

/// A stage's number, and columns for it.
pub(super) type Visit = (usize, Range<usize>);

/// The order in which some stages take a rank's own columns.
#[derive(Debug)]
pub(super) struct Wavefront {
    /// What each thread does in order, before any exchange.
    pub slabs: Vec<Vec<Visit>>,
    /// What is then left for each stage.
    pub rest: Vec<Phase>,
    pub stride: usize,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Key {
    /// For each stage, a bit for each colour that it takes.
    colours: SmallVec<[u8; STAGES]>,
    stride: usize,
    threads: usize,
    task: usize,
    /// Columns this near to the halo wait for the exchanges.
    margin: usize,
}

#[derive(Default)]
struct Cache {
    fronts: RefCell<FxHashMap<Key, Rc<Wavefront>>>,
    /// By the size of a block.
    conflicts: RefCell<FxHashMap<usize, Conflicts>>,
}

impl Wavefront {
    /// The mesh's order for some stages, built on first use.
    pub fn of(mesh: &Mesh, stages: &[Group], schedule: Schedule) -> Rc<Self> {
        let colours = |stage: &Group| {
            let bits = |step: &Step| step.header.colour.map_or(u8::MAX, |colour| colour.bit());
            stage.steps.iter().map(bits).fold(0, |all, more| all | more)
        };
        let key = Key {
            colours: stages.iter().map(colours).collect(),
            stride: schedule.wavefront.unwrap_or(STRIDE),
            threads: mesh.context().threads(),
            task: schedule.task,
            margin: stages.iter().filter_map(Group::margin).max().unwrap_or(0),
        };
        let (mesh, Cache { fronts, conflicts }) = (mesh.topology(), mesh.0.attachments.get());
        let build = |key: &Key| {
            let (block, mut conflicts) = (key.stride.min(BLOCK), conflicts.borrow_mut());
            let conflicts = conflicts.entry(block).or_insert_with(|| Conflicts::new(mesh, block));
            Rc::new(Self::new(mesh, conflicts, key))
        };
        fronts.borrow_mut().entry(key).or_insert_with_key(build).clone()
    }

    fn new(mesh: &Topology, Conflicts { block, others }: &Conflicts, key: &Key) -> Self {
        const NEVER: usize = usize::MAX;
        let blocks = others.len();
        let columns = |number: usize| number * block..mesh.owned.len().min((number + 1) * block);
        let slab = |number: usize| number * key.threads / blocks;
        let colours = |number| {
            mesh.colours.of_column[columns(number)].iter().fold(0, |all, one| all | one.bit())
        };
        let colours: Vec<u8> = (0..blocks).map(colours).collect();
        let first = |number| {
            let is_clear = |&steps: &u8| usize::from(steps) > key.margin;
            let is_clear = mesh.clearance[columns(number)].iter().all(is_clear);
            if is_clear { columns(number).start / key.stride } else { NEVER }
        };
        // For each block, the step of the front at which the stages so far are over there.
        let mut times: Vec<usize> = (0..blocks).map(first).collect();
        let (mut visits, mut rest) = (Vec::new(), Vec::new());
        for (stage, wanted) in key.colours.iter().enumerate() {
            let (before, mut left) = (times.clone(), Phase::default());
            for number in (0..blocks).filter(|&number| colours[number] & wanted != 0) {
                for other in others[number].iter().map(|&other| other as usize) {
                    let time = if slab(other) == slab(number) { before[other] } else { NEVER };
                    times[number] = times[number].max(if stage == 0 { 0 } else { time });
                }
                match times[number] {
                    NEVER => left.add(columns(number), key.task),
                    time => visits.push((slab(number), time, stage, number)),
                }
            }
            rest.push(left);
        }
        visits.sort_unstable();
        let mut slabs = vec![Vec::<Visit>::new(); key.threads];
        for (slab, _, stage, number) in visits {
            let Range { start, end } = columns(number);
            match slabs[slab].last_mut() {
                Some((same, range)) if *same == stage && range.end == start => range.end = end,
                _ => slabs[slab].push((stage, start..end)),
            }
        }
        Self { slabs, rest, stride: key.stride }
    }
}

/// For each block of owned columns, the others whose memory its calls can touch, or the reverse.
struct Conflicts {
    block: usize,
    others: Vec<SmallVec<[u32; 12]>>,
}

impl Conflicts {
    fn new(mesh: &Topology, block: usize) -> Self {
        let owned = mesh.owned.len();
        let block_of = [CELLS, EDGES].map(|kind| {
            let homes = mesh.homes[kind].windows(2).zip(0..);
            let each = |(home, column): (&[u32], u32)| {
                (home[0]..home[1]).map(move |_| column / block as u32)
            };
            homes.flat_map(each).collect::<Vec<_>>()
        });
        let mut others = vec![SmallVec::<[u32; 12]>::new(); owned.div_ceil(block)];
        for (own, start) in (0..).zip((0..owned).step_by(block)) {
            let inside = start..owned.min(start + block);
            let beside =
                mesh.across[inside.clone()].iter().flatten().map(|&link| link as usize / 4);
            for column in inside.clone().chain(beside.filter(|column| !inside.contains(column))) {
                let edges = mesh.sides[column].map(|side| (&block_of[1], side as usize / 2));
                for (blocks, entity) in edges.into_iter().chain([(&block_of[0], column)]) {
                    let reached =
                        entity.saturating_sub(STRAY)..blocks.len().min(entity + STRAY + 1);
                    let Some(&[first, .., last] | &[first @ last]) = blocks.get(reached) else {
                        continue;
                    };
                    for other in (first..=last).filter(|&other| other != own) {
                        if !others[own as usize].contains(&other) {
                            others[own as usize].push(other);
                            others[other as usize].push(own);
                        }
                    }
                }
            }
        }
        Self { block, others }
    }
}
