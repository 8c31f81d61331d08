//! Dividing a rank's columns into phases of tasks that can run at the same time.
//!
//! A coloured sweep keeps one promise: of two columns that share a node, the earlier in the
//! canonical order runs first, in an earlier phase or earlier in the same task.

use crate::Mesh;
use crate::comm::schedule::Colouring;
use crate::mesh::partition::Extent;
use crate::mesh::topology::Topology;
use crate::space::element::{CELLS, NODES};
use rustc_hash::FxHashMap;
use std::cell::RefCell;
use std::collections::BTreeMap;
use std::ops::Range;
use std::rc::Rc;

/// Columns that one thread runs in order. No range has both owned and halo columns.
pub(crate) type Task = Vec<Range<usize>>;

#[derive(Debug, Default)]
pub(crate) struct Phase {
    pub tasks: Vec<Task>,
    pub columns: usize,
}

impl Phase {
    /// Adds owned columns to its last task, or to a new one once that has `task` of them.
    pub fn add(&mut self, columns: Range<usize>, task: usize) {
        if self.columns >= task.saturating_mul(self.tasks.len()) {
            self.tasks.push(Task::new());
        }
        self.columns += columns.len();
        let ranges = self.tasks.last_mut().expect("a task has been started");
        match ranges.last_mut() {
            Some(last) if last.end == columns.start => last.end = columns.end,
            _ => ranges.push(columns),
        }
    }
}

#[derive(Debug, Default)]
pub(crate) struct Sweep {
    /// Phases that need nothing from other ranks.
    pub early: Vec<Phase>,
    pub late: Vec<Phase>,
    pub colours: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct SweepKey {
    pub colouring: Option<Colouring>,
    /// The halo depth of the last columns.
    pub depth: usize,
    /// Columns further than this from the halo can run early.
    pub margin: Option<usize>,
    pub task: usize,
}

#[derive(Debug, Default)]
struct SweepCache(RefCell<FxHashMap<SweepKey, Rc<Sweep>>>);

impl Sweep {
    /// The mesh's sweep for a key, built on first use.
    pub fn of(mesh: &Mesh, key: SweepKey) -> Rc<Self> {
        let SweepCache(sweeps) = mesh.0.attachments.get();
        let build = || Rc::new(Self::new(mesh.topology(), key));
        sweeps.borrow_mut().entry(key).or_insert_with(build).clone()
    }

    fn new(mesh: &Topology, key: SweepKey) -> Self {
        let mut order: Vec<usize> = (0..mesh.count(CELLS, Extent::halo(key.depth))).collect();
        if key.colouring.is_some() {
            order.sort_unstable_by_key(|&column| (mesh.tiles[column].0, mesh.global[column]));
        }
        let nodes = mesh.count(NODES, mesh.whole());
        let (mut waits, mut next_wave) = (vec![false; nodes], vec![0; nodes]);
        // By lateness and colour: the phase, and the tile and length of its last task.
        let mut phases: BTreeMap<(bool, usize), (Phase, u32, usize)> = BTreeMap::new();
        for column in order {
            let corners = mesh.corners[column].map(|node| node as usize);
            let clearance = mesh.clearance.get(column).map_or(0, |&steps| usize::from(steps));
            let mut late = key.margin.is_none_or(|margin| clearance <= margin);
            if key.colouring.is_some() {
                late |= corners.iter().any(|&node| waits[node]);
                corners.iter().for_each(|&node| waits[node] = late);
            }
            let (tile_colour, tile) = mesh.tiles[column];
            let colour = match key.colouring {
                Some(Colouring::Tiles) => tile_colour.into(),
                Some(Colouring::Columns) => {
                    corners.iter().map(|&node| next_wave[node]).max().unwrap_or(0)
                }
                _ => 0,
            };
            corners.iter().for_each(|&node| next_wave[node] = colour + 1);

            let (phase, last_tile, length) = phases.entry((late, colour)).or_default();
            let may_split = match key.colouring {
                Some(Colouring::Tiles) => tile != *last_tile,
                Some(Colouring::Serial) => false,
                _ => true,
            };
            if phase.tasks.is_empty() || may_split && *length >= key.task {
                phase.tasks.push(Task::new());
                *length = 0;
            }
            let task = phase.tasks.last_mut().expect("a task was just started");
            match task.last_mut() {
                Some(range) if range.end == column && column != mesh.owned.len() => range.end += 1,
                _ => task.push(column..column + 1),
            }
            (*last_tile, *length, phase.columns) = (tile, *length + 1, phase.columns + 1);
        }
        let mut sweep = Self::default();
        for ((late, colour), (phase, ..)) in phases {
            sweep.colours = sweep.colours.max(colour + 1);
            if late { sweep.late.push(phase) } else { sweep.early.push(phase) }
        }
        sweep
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Context, Levels, Surface};

    #[test]
    fn concurrent_tasks_share_no_node_and_cover_each_column_once() {
        let surfaces = [
            Surface::cubed_sphere(16),
            Surface::cubed_sphere(1),
            Surface::plane([9, 1], [9.0, 1.0], [true; 2]),
        ];
        for surface in surfaces {
            let mesh =
                Mesh::new(&Context::serial(), &surface.unwrap(), &Levels::uniform(1, 1.0).unwrap())
                    .unwrap();
            for colouring in [Colouring::Tiles, Colouring::Columns, Colouring::Serial].map(Some) {
                let sweep = Sweep::new(
                    mesh.topology(),
                    SweepKey { colouring, depth: 1, margin: None, task: 1 },
                );
                let mut visits = vec![0; mesh.columns()];
                for phase in &sweep.late {
                    let mut users = FxHashMap::default();
                    for (task, ranges) in phase.tasks.iter().enumerate() {
                        for column in ranges.iter().cloned().flatten() {
                            visits[column] += 1;
                            for node in mesh.topology().corners[column] {
                                assert_eq!(*users.entry(node).or_insert(task), task);
                            }
                        }
                    }
                }
                assert!(visits.iter().all(|&count| count == 1));
            }
        }
    }
}
