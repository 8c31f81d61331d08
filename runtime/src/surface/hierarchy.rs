//! A mesh and its coarsenings, numbered along one space-filling curve and coloured.
//!
//! Everything here depends on the global mesh alone. That makes the *canonical order* of columns,
//! by colour and then along the curve, the same on any ranks and threads.

use super::builtin::PANELS;
use super::{Domain, Link, Surface};
use crate::Vec3;
use crate::math;

/// One mesh of a hierarchy. The children of coarse column `c` are `4c..4c + 4` on the next finer.
#[derive(Debug)]
pub(crate) struct Level {
    /// Faces in curve order.
    pub surface: Surface,
    /// Each column's number in the mesh as it was given or found.
    pub original: Vec<u32>,
    /// For each column, 4 × the corner of its parent that it has, plus its own number for that corner.
    pub nests: Vec<u8>,
    /// How many consecutive columns are coloured together.
    pub tile: usize,
    /// Tiles of one colour share no node.
    pub colours: Vec<u16>,
    starts: Vec<u32>,
    around: Vec<u32>,
}

/// Every level that halving gives, finest first.
pub(crate) fn hierarchy(finest: &Surface) -> Vec<Level> {
    let mut coarser: Vec<(Surface, Vec<[Link; 4]>)> = Vec::new();
    while let Some(next) = coarser.last().map_or(finest, |level| &level.0).coarsen() {
        coarser.push(next);
    }
    let surface = |level: usize| if level == 0 { finest } else { &coarser[level - 1].0 };
    let mut levels = vec![Level::new(surface(coarser.len()), along_curve(surface(coarser.len())))];
    for level in (0..coarser.len()).rev() {
        let order = refine_curve(&levels[0], &coarser[level].1, surface(level));
        let mut nests = vec![0; order.len()];
        for (corner, child) in coarser[level].1.iter().flat_map(|block| block.iter().enumerate()) {
            nests[child.face()] = (4 * corner + child.side()) as u8;
        }
        let nests = order.iter().map(|&face| nests[face as usize]).collect();
        levels.insert(0, Level { nests, ..Level::new(surface(level), order) });
    }
    levels
}

impl Level {
    fn new(given: &Surface, original: Vec<u32>) -> Self {
        let mut renumbered = vec![0; original.len()];
        original.iter().enumerate().for_each(|(new, &old)| renumbered[old as usize] = new);
        let relink = |link: Link| Link::new(renumbered[link.face()], link.side());
        let surface = Surface {
            domain: given.domain,
            nodes: given.nodes.clone(),
            faces: original.iter().map(|&old| given.faces[old as usize]).collect(),
            links: original.iter().map(|&old| given.links[old as usize].map(relink)).collect(),
            parents: Vec::new(),
        };
        let corners = || surface.faces.iter().flatten().map(|corner| corner.node as usize);
        let mut starts = vec![0u32; surface.nodes.len() + 1];
        corners().for_each(|node| starts[node + 1] += 1);
        (1..starts.len()).for_each(|node| starts[node] += starts[node - 1]);
        let (mut next, mut around) = (starts.clone(), vec![0; 4 * original.len()]);
        for (corner, node) in corners().enumerate() {
            around[next[node] as usize] = corner as u32 / 4;
            next[node] += 1;
        }
        let tile =
            [256, 64, 16, 4].into_iter().find(|tile| 64 * tile <= original.len()).unwrap_or(1);
        let (nests, colours) = Default::default();
        let mut level = Self { surface, original, nests, tile, colours, starts, around };
        for start in (0..level.columns()).step_by(tile) {
            let touching =
                (start..level.columns().min(start + tile)).flat_map(|c| level.touching(c));
            let mut taken: Vec<_> =
                touching.filter(|&c| c < start).map(|c| level.colour(c)).collect();
            taken.sort_unstable();
            level.colours.push(
                (0..u16::MAX)
                    .find(|colour| taken.binary_search(colour).is_err())
                    .unwrap_or(u16::MAX),
            );
        }
        level
    }

    pub fn columns(&self) -> usize {
        self.original.len()
    }

    pub fn colour(&self, column: usize) -> u16 {
        self.colours[column / self.tile]
    }

    /// The columns at a node, along the curve.
    pub fn around(&self, node: u32) -> impl Iterator<Item = usize> {
        let range = self.starts[node as usize] as usize..self.starts[node as usize + 1] as usize;
        self.around[range].iter().map(|&column| column as usize)
    }

    /// The columns that share a node with this one, itself included, with repeats.
    pub fn touching(&self, column: usize) -> impl Iterator<Item = usize> {
        self.surface.faces[column].iter().flat_map(|corner| self.around(corner.node))
    }

    /// The home of an edge: the first of its columns in the canonical order, with that column's side.
    pub fn edge_home(&self, column: usize, side: usize) -> Link {
        let key = |link: &Link| (self.colour(link.face()), link.0);
        std::cmp::min_by_key(Link::new(column, side), self.surface.links[column][side], key)
    }

    /// The home of a node: the first of its columns in the canonical order, with that column's corner.
    pub fn node_home(&self, column: usize, corner: usize) -> Link {
        let node = self.surface.faces[column][corner].node;
        let home = self.around(node).min_by_key(|&c| (self.colour(c), c)).unwrap_or(column);
        Link::new(
            home,
            self.surface.faces[home].iter().position(|c| c.node == node).unwrap_or(corner),
        )
    }
}

/// The faces along a Hilbert curve: over the bounding square, or over each panel of a cube in turn.
fn along_curve(surface: &Surface) -> Vec<u32> {
    let [low, high] = surface.bounds();
    let span = (high[0] - low[0]).max(high[1] - low[1]);
    let key = |centre: Vec3| match surface.domain {
        Domain::Plane { .. } => (0, hilbert([0, 1].map(|axis| (centre[axis] - low[axis]) / span))),
        Domain::Sphere { .. } => {
            let local =
                |panel: usize| PANELS[panel].map(|(axis, sign)| f64::from(sign) * centre[axis]);
            let panel = (0..6).max_by(|&a, &b| local(a)[0].total_cmp(&local(b)[0])).unwrap_or(0);
            let [out, x, y] = local(panel);
            let [x, y] = [x, y].map(|t| 0.5 + math::atan2(t, out) / std::f64::consts::FRAC_PI_2);
            // Each panel's curve ends at the corner where the next one's starts.
            (panel, hilbert(if panel % 2 == 0 { [x, y] } else { [y, x] }))
        }
    };
    let mut order: Vec<u32> = (0..surface.columns() as u32).collect();
    order.sort_by_cached_key(|&face| key(surface.chart(face as usize).centre()));
    order
}

/// The distance along a Hilbert curve from (0, 0) to (1, 0).
fn hilbert([mut x, mut y]: [f64; 2]) -> u64 {
    (0..30).fold(0, |distance, _| {
        let quadrant;
        (quadrant, x, y) = match (x < 0.5, y < 0.5) {
            (true, true) => (0, 2.0 * y, 2.0 * x),
            (true, false) => (1, 2.0 * x, 2.0 * y - 1.0),
            (false, false) => (2, 2.0 * x - 1.0, 2.0 * y - 1.0),
            (false, true) => (3, 1.0 - 2.0 * y, 2.0 - 2.0 * x),
        };
        distance << 2 | quadrant
    })
}

/// Follows the coarse curve, entering each block by the child nearest to the last one and leaving
/// it by the child nearest to the next block.
fn refine_curve(coarse: &Level, children: &[[Link; 4]], fine: &Surface) -> Vec<u32> {
    let centre = |face: u32| fine.chart(face as usize).centre();
    let mut order: Vec<u32> = Vec::with_capacity(fine.columns());
    for (position, &block) in coarse.original.iter().enumerate() {
        let ring = children[block as usize].map(|child| child.face() as u32);
        let distance = |child: usize, to: Vec3| (centre(ring[child % 4]) - to).norm();
        let first = order.last().map_or(0, |&last| {
            (0..4)
                .min_by(|&a, &b| distance(a, centre(last)).total_cmp(&distance(b, centre(last))))
                .unwrap_or(0)
        });
        let goal = coarse.surface.chart((position + 1) % coarse.columns()).centre();
        let step = if distance(first + 3, goal) <= distance(first + 1, goal) { 1 } else { 3 };
        order.extend((0..4).map(|i| ring[(first + step * i) % 4]));
    }
    order
}
