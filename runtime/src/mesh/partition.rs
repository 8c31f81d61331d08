//! Who owns what, and what each rank sees of the others. Pure functions of the global mesh.
//!
//! A rank owns a stretch of the space-filling curve, and the edges and nodes whose home columns
//! lie in it. Halo `d` is the columns that share a node with halo `d − 1`.

use crate::space::element::{CELLS, EDGES, NODES};
use crate::surface::hierarchy::Level;
use rustc_hash::{FxHashMap, FxHashSet};
use std::ops::Range;
use std::rc::Rc;

/// How far from the owned unknowns a loop goes, or a field is valid.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Extent(u8);

impl Extent {
    pub const OWNED: Self = Self(0);
    /// Also the edges and nodes of owned columns that another rank owns.
    pub const ANNEXED: Self = Self(1);

    /// Every unknown of the columns out to a halo depth. Depth 0 is [`ANNEXED`](Self::ANNEXED).
    pub const fn halo(depth: usize) -> Self {
        Self(if depth < 254 { depth as u8 + 1 } else { 255 })
    }

    pub fn depth(self) -> usize {
        usize::from(self.0.saturating_sub(1))
    }

    pub fn index(self) -> usize {
        self.0.into()
    }
}

impl std::fmt::Display for Extent {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        match *self {
            Self::OWNED => write!(f, "owned"),
            Self::ANNEXED => write!(f, "annexed"),
            _ => write!(f, "halo {}", self.depth()),
        }
    }
}

/// An equal division of blocks of columns, each block the descendants of one coarsest column.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Split {
    blocks: usize,
    block: usize,
    ranks: usize,
}

impl Split {
    pub fn new(hierarchy: &[Rc<Level>], level: &Level, ranks: usize) -> Self {
        let blocks = hierarchy[hierarchy.len() - 1].columns();
        Self { blocks, block: level.columns() / blocks, ranks }
    }

    pub fn owned(self, rank: usize) -> Range<usize> {
        let start = |rank: usize| (rank * self.blocks).div_ceil(self.ranks) * self.block;
        start(rank)..start(rank + 1)
    }

    pub fn owner(self, column: usize) -> usize {
        column / self.block * self.ranks / self.blocks
    }
}

/// The global names of a column's entities of one kind: 4 × the home column of each, plus its side
/// or corner there.
pub(crate) fn names(level: &Level, kind: usize, column: usize) -> [u32; 4] {
    let homes = match kind {
        CELLS => return [4 * column as u32; 4],
        EDGES => level.edge_homes(column),
        _ => level.node_homes(column),
    };
    homes.map(|home| (4 * home.face() + home.side()) as u32)
}

/// What a rank sees and does not own: for each kind, extents and names in the order of storage.
pub(crate) fn ghosts(level: &Level, owned: &Range<usize>, depth: usize) -> [Vec<(Extent, u32)>; 3] {
    if owned.len() == level.columns() {
        return Default::default();
    }
    let foreign = |column: usize| !owned.contains(&column);
    let mut found: [FxHashMap<u32, Extent>; 3] = Default::default();
    let mut ring: Vec<usize> = owned.clone().filter(|&c| level.touching(c).any(foreign)).collect();
    for depth in 0..=depth {
        if depth > 0 {
            let outside = ring.iter().flat_map(|&column| level.touching(column));
            let new =
                outside.filter(|&c| foreign(c) && !found[CELLS].contains_key(&(4 * c as u32)));
            ring = new.collect::<FxHashSet<_>>().into_iter().collect();
        }
        for kind in [CELLS, EDGES, NODES] {
            let names = ring.iter().flat_map(|&c| names(level, kind, c));
            for name in names.filter(|&name| foreign(name as usize / 4)) {
                found[kind].entry(name).or_insert(Extent::halo(depth));
            }
        }
    }
    found.map(|found| {
        let mut list: Vec<_> = found.into_iter().map(|(name, extent)| (extent, name)).collect();
        list.sort_unstable();
        list
    })
}

/// The entities that pass between two ranks: for each kind, extents and local numbers.
pub(crate) type Shipment = [Vec<(Extent, u32)>; 3];

/// Another rank, and what goes each way. Both ranks list the entities in the same order.
#[derive(Clone, Debug)]
pub(crate) struct Neighbour {
    pub rank: usize,
    pub send: Shipment,
    pub receive: Shipment,
}

/// The neighbours of a rank. `local` gives this rank's number for a kind and a name.
pub(crate) fn neighbours(
    level: &Level,
    split: Split,
    rank: usize,
    depth: usize,
    local: impl Fn(usize, u32) -> u32,
) -> Vec<Neighbour> {
    let owner = |name: u32| split.owner(name as usize / 4);
    let owned_by = |ghosts: &Shipment, rank: usize| {
        [CELLS, EDGES, NODES].map(|kind| {
            let theirs = ghosts[kind].iter().filter(|ghost| owner(ghost.1) == rank);
            theirs.map(|&(extent, name)| (extent, local(kind, name))).collect()
        })
    };
    let mine = ghosts(level, &split.owned(rank), depth);
    // The homes of the outermost edges and nodes lie one ring further out.
    let [wider, ..] = ghosts(level, &split.owned(rank), depth + 1);
    let mut ranks: Vec<usize> = wider.iter().map(|ghost| owner(ghost.1)).collect();
    ranks.sort_unstable();
    ranks.dedup();
    let neighbour = |other: usize| Neighbour {
        rank: other,
        send: owned_by(&ghosts(level, &split.owned(other), depth), rank),
        receive: owned_by(&mine, other),
    };
    ranks.into_iter().map(neighbour).collect()
}
