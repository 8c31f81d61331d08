//! One rank's tables: the columns, edges and nodes that it stores, and how they join.
//!
//! Loops index fields with these tables unchecked. The invariant they rely on, which
//! [`Topology::new`] establishes: every number in a table is below the count of its kind.

use super::Levels;
use super::Relief;
use super::colours::Colours;
use super::partition::{self, Extent, Neighbour, Split};
use super::stencil::Table;
use crate::number::pack::LANES;
use crate::space::element::{CELLS, EDGES, NODES};
use crate::surface::Link;
use crate::surface::hierarchy::Level;
use crate::{Domain, Vec3};
use rustc_hash::FxHashMap;
use std::ops::Range;
use std::sync::OnceLock;

/// The length of a strip for so many layers: whole packs, with room for the lid and a zero above it.
#[inline(always)]
pub(crate) fn stride_for(layers: usize) -> usize {
    (layers + 1 + LANES) / LANES * LANES
}

/// The surface's anticlockwise side for west, east, south and north.
pub(crate) const RING: [usize; 4] = [3, 1, 0, 2];
/// The inverse of [`RING`].
pub(crate) const COMPASS: [u32; 4] = [2, 1, 3, 0];

/// They are public only so that a kernel's loop can name them.
#[derive(Clone, Debug)]
pub struct Topology {
    pub(crate) domain: Domain,
    pub(crate) levels: Levels,
    /// The heights of the levels as a strip, after a guard of two packs.
    pub(crate) heights: Vec<f64>,
    /// Each column's ground at its corners, unless the mesh is flat.
    pub(crate) ground: Option<Vec<[f64; 4]>>,
    /// Then, once a kernel has asked, a strip of true heights for each column, between such guards.
    /// The box keeps the lock out of this struct, which the compiler then knows that no kernel changes.
    true_heights: Box<OnceLock<Vec<f64>>>,
    /// A strip of zeros, between such guards.
    pub(crate) zeros: Vec<f64>,
    pub(crate) layers: usize,
    /// Values from one strip to the next. The last of them is always padding, and padding is zero.
    pub(crate) stride: usize,
    pub(crate) halo: usize,
    /// The owned columns, by their places on the global curve.
    pub(crate) owned: Range<usize>,
    /// For each kind, the number of entities within each extent.
    pub(crate) counts: [Vec<usize>; 3],
    /// Each column's place on the global curve.
    pub(crate) global: Vec<u32>,
    /// Each column's number in the mesh as it was given.
    pub(crate) original: Vec<u32>,
    /// Each column's colour and global tile.
    pub(crate) tiles: Vec<(u16, u32)>,
    /// For each side of a column, 2 × the edge, plus 1 if the column is ahead of it.
    pub(crate) sides: Vec<[u32; 4]>,
    pub(crate) corners: Vec<[u32; 4]>,
    /// For each side of a column, 4 × the column across it, plus that column's side. At a wall,
    /// and outside the halo, the column's own.
    pub(crate) across: Vec<[u32; 4]>,
    /// For each column, a bit for each side that is a wall.
    pub(crate) walls: Vec<u8>,
    /// The columns behind and ahead of each edge, in the form of `across`.
    pub(crate) banks: Vec<[u32; 2]>,
    /// For each kind, the first entity that each owned column is the home of, then the count.
    pub(crate) homes: [Vec<u32>; 3],
    pub(crate) points: Vec<[Vec3; 4]>,
    /// For each owned column, the fewest steps to a halo column, up to 255.
    pub(crate) clearance: Vec<u8>,
    pub(crate) neighbours: Vec<Neighbour>,
    pub(crate) colours: Colours,
    /// Each column's column on the next coarser mesh, if there is one.
    pub(crate) parents: Table,
    /// Each column's place in that one, as [`Level::nest`] gives it.
    pub(crate) nests: Vec<u8>,
    halo_columns: FxHashMap<u32, u32>,
}

impl Topology {
    pub(crate) fn new(
        level: &Level,
        levels: &Levels,
        split: Split,
        rank: usize,
        halo: usize,
    ) -> Self {
        let owned = split.owned(rank);
        let ghosts = partition::ghosts(level, &owned, halo);
        let global: Vec<u32> = owned
            .clone()
            .map(|c| c as u32)
            .chain(ghosts[CELLS].iter().map(|ghost| ghost.1 / 4))
            .collect();
        let columns = || global.iter().map(|&column| column as usize);
        let parts = [CELLS, EDGES, NODES]
            .map(|kind| columns().map(|c| partition::names(level, kind, c)).collect::<Vec<_>>());
        let links: Vec<_> = columns().map(|column| level.links(column)).collect();
        let mut names: [Vec<u32>; 3] = Default::default();
        let homes = [CELLS, EDGES, NODES].map(|kind| {
            let mut homes = vec![0];
            for (column, parts) in owned.clone().zip(&parts[kind]) {
                let own = (0..4).map(|which| (4 * column + which) as u32);
                names[kind].extend(own.filter(|&name| name == parts[name as usize % 4]));
                homes.push(names[kind].len() as u32);
            }
            homes
        });
        let counts = [CELLS, EDGES, NODES].map(|kind| {
            let within = |index| ghosts[kind].partition_point(|ghost| ghost.0.index() <= index);
            (0..=Extent::halo(halo).index())
                .map(|index| names[kind].len() + within(index))
                .collect::<Vec<_>>()
        });
        let numbers: [FxHashMap<u32, u32>; 3] = [CELLS, EDGES, NODES].map(|kind| {
            ghosts[kind].iter().map(|ghost| ghost.1).zip(counts[kind][0] as u32..).collect()
        });
        let find = |kind: usize, name: u32| match (name as usize / 4).checked_sub(owned.start) {
            Some(home) if home < owned.len() => (homes[kind][home]..homes[kind][home + 1])
                .find(|&entity| names[kind][entity as usize] == name),
            _ => numbers[kind].get(&name).copied(),
        };
        let local = |kind, name| find(kind, name).expect("a stored column's entities are stored");

        let sides: Vec<[u32; 4]> = columns()
            .zip(&parts[EDGES])
            .map(|(column, edges)| {
                RING.map(|side| {
                    let name = edges[side];
                    2 * local(EDGES, name) + u32::from(name as usize != 4 * column + side)
                })
            })
            .collect();
        let across: Vec<[u32; 4]> = links
            .iter()
            .zip(0..)
            .map(|(links, own)| {
                RING.map(|side| {
                    let link = links[side];
                    let other = find(CELLS, 4 * link.face() as u32);
                    other.map_or(4 * own + COMPASS[side], |other| 4 * other + COMPASS[link.side()])
                })
            })
            .collect();
        let mut banks = vec![[0; 2]; counts[EDGES][halo + 1]];
        for (side, (&edge, &other)) in
            sides.iter().flatten().zip(across.iter().flatten()).enumerate()
        {
            banks[edge as usize / 2] =
                if edge % 2 == 0 { [side as u32, other] } else { [other, side as u32] };
        }
        let walls = |(column, links): (usize, &[Link; 4])| {
            let is_wall = |side: usize| links[side] == Link::new(column, side);
            (0..4).map(|face| u8::from(is_wall(RING[face])) << face).sum()
        };
        let flat = Self {
            domain: level.surface.domain(),
            layers: 0,
            stride: 0,
            heights: Vec::new(),
            zeros: Vec::new(),
            colours: Colours::new(level, &global, &across),
            levels: levels.clone(),
            halo,
            original: columns().map(|column| level.original(column) as u32).collect(),
            tiles: columns()
                .map(|column| (level.colour(column), (column / level.tile) as u32))
                .collect(),
            corners: parts[NODES]
                .iter()
                .map(|nodes| nodes.map(|name| local(NODES, name)))
                .collect(),
            walls: columns().zip(&links).map(walls).collect(),
            points: columns().map(|column| level.chart(column).corners()).collect(),
            clearance: clearance(
                level,
                &owned,
                ghosts[CELLS].iter().map(|ghost| ghost.1 as usize / 4),
                halo + 2,
            ),
            neighbours: partition::neighbours(level, split, rank, halo, local),
            halo_columns: numbers[CELLS].clone(),
            parents: Table::default(),
            ground: None,
            true_heights: Box::default(),
            nests: Vec::new(),
            owned,
            counts,
            global,
            sides,
            across,
            banks,
            homes,
        };
        flat.extruded(levels, None)
    }

    /// The same columns, with these levels and this ground.
    pub(crate) fn extruded(self, levels: &Levels, ground: Option<Vec<[f64; 4]>>) -> Self {
        Self {
            ground,
            true_heights: Box::default(),
            layers: levels.layers(),
            stride: stride_for(levels.layers()),
            heights: [&[0.0; 2 * LANES], levels.heights(), &[0.0; 4 * LANES]].concat(),
            zeros: vec![0.0; levels.layers() + 6 * LANES],
            levels: levels.clone(),
            ..self
        }
    }

    #[inline(always)]
    pub(crate) fn relief(&self, column: usize) -> Relief {
        let corners = self.ground.as_ref().map_or([0.0; 4], |ground| ground[column]);
        Relief { corners, top: self.levels.top() }
    }

    /// The strip of the levels' heights over a column's centre, from the start of the guard before it.
    #[inline(always)]
    pub(crate) fn heights_over(&self, column: usize) -> &[f64] {
        let all = || {
            let mut all = vec![0.0; self.global.len() * self.stride + 6 * LANES];
            for (column, strip) in
                (0..self.global.len()).zip(all[2 * LANES..].chunks_mut(self.stride))
            {
                let relief = self.relief(column);
                strip
                    .iter_mut()
                    .zip(self.levels.heights())
                    .for_each(|(to, &flat)| *to = relief.height(flat));
            }
            all
        };
        match self.ground {
            Some(_) => &self.true_heights.get_or_init(all)[column * self.stride..],
            None => &self.heights,
        }
    }

    /// The number of entities of a kind within an extent.
    pub(crate) fn count(&self, kind: usize, extent: Extent) -> usize {
        self.counts[kind][extent.index().min(self.halo + 1)]
    }

    /// The extent of everything stored.
    pub(crate) fn whole(&self) -> Extent {
        Extent::halo(self.halo)
    }

    /// This rank's number for a place on the global curve.
    pub(crate) fn local(&self, global: usize) -> Option<u32> {
        match self.owned.contains(&global) {
            true => Some((global - self.owned.start) as u32),
            false => self.halo_columns.get(&(4 * global as u32)).copied(),
        }
    }
}

/// Steps inwards from the halo, exact up to `limit`.
fn clearance(
    level: &Level,
    owned: &Range<usize>,
    halo: impl Iterator<Item = usize>,
    limit: usize,
) -> Vec<u8> {
    let mut steps = vec![u8::MAX; owned.len()];
    let mut ring: Vec<usize> = halo.collect();
    for step in 1..=limit as u8 {
        let inside =
            ring.iter().flat_map(|&column| level.touching(column)).filter(|c| owned.contains(c));
        ring = inside
            .filter(|column| {
                let steps = &mut steps[column - owned.start];
                let new = *steps == u8::MAX;
                *steps = step.min(*steps);
                new
            })
            .collect();
    }
    steps
}
