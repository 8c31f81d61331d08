//! Halving a mesh: finding blocks of 2 × 2 faces.

use super::{Corner, Link, Table};
use rustc_hash::FxHashMap;

const UNSET: u8 = 4;

impl Table {
    /// The mesh of 2 × 2 blocks and each block's faces, if the mesh divides so. They come in the
    /// order of the block's corners, each with its own number for that corner.
    /// A file's own map picks the blocks; otherwise the topology does.
    pub(super) fn coarsen(&self) -> Option<(Self, Vec<[Link; 4]>)> {
        let by_map = self.parents.first().and_then(|map| Some((self.hubs(Some(map))?, map)));
        let (hubs, map) = match by_map {
            Some((hubs, map)) => (hubs, Some(map)),
            None => (self.hubs(None)?, None),
        };
        let mut taken = vec![false; self.columns()];
        let mut numbers = FxHashMap::default();
        let (mut nodes, mut faces, mut children) = (Vec::new(), Vec::new(), Vec::new());
        for face in 0..self.columns() {
            if taken[face] {
                continue;
            }
            let block = self.block(face, &hubs)?;
            let origin = self.faces[face][usize::from(hubs[face])].shift;
            faces.push(block.map(|child| {
                taken[child] = true;
                let hub = usize::from(hubs[child]);
                let (inner, outer) = (self.faces[child][hub], self.faces[child][(hub + 2) % 4]);
                let node = *numbers.entry(outer.node).or_insert_with(|| {
                    nodes.push(self.nodes[outer.node as usize]);
                    nodes.len() as u32 - 1
                });
                let shift = [0, 1].map(|axis| outer.shift[axis] - inner.shift[axis] + origin[axis]);
                Corner { node, shift }
            }));
            children.push(block.map(|child| Link::new(child, (usize::from(hubs[child]) + 2) % 4)));
        }
        let mut coarse = Self::connect(self.domain, nodes, faces).ok()?;
        if let (Some(map), [_, next, rest @ ..]) = (map, &self.parents[..]) {
            // The next map, in this numbering of the coarse faces.
            let next =
                children.iter().map(|block| next.get(map[block[0].face()] as usize).copied());
            coarse.parents = next.collect::<Option<_>>().into_iter().chain(rest.to_vec()).collect();
        }
        Some((coarse, children))
    }

    /// For each face, which of its corners is the middle of its block.
    fn hubs(&self, map: Option<&Vec<u32>>) -> Option<Vec<u8>> {
        let height = |point: crate::Vec3| point[0] + 0.73 * point[1] + 0.41 * point[2];
        // On a periodic plane any corner would do; starting from the lowest face and its highest
        // corner makes the choice independent of the numbering.
        let mut seeds: Vec<_> =
            (0..self.columns()).map(|face| (height(self.chart(face).centre()), face)).collect();
        seeds.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let mut hubs = vec![UNSET; self.columns()];
        for (_, seed) in seeds {
            if hubs[seed] == UNSET {
                let corners = self.chart(seed).corners();
                let mut choices = [0, 1, 2, 3];
                choices.sort_by(|&a, &b| height(corners[b]).total_cmp(&height(corners[a])));
                choices.into_iter().find(|&hub| self.spread(seed, hub as u8, map, &mut hubs))?;
            }
        }
        Some(hubs)
    }

    /// Spreads one face's hub over its piece of the mesh by reflection, or undoes the attempt.
    fn spread(&self, seed: usize, hub: u8, map: Option<&Vec<u32>>, hubs: &mut [u8]) -> bool {
        hubs[seed] = hub;
        let (mut reached, mut next, mut fits) = (vec![seed], 0, true);
        while fits && next < reached.len() {
            let face = reached[next];
            next += 1;
            for side in (0..4).filter(|&side| !self.is_wall(face, side)) {
                let link = self.links[face][side];
                let mirrored = ((link.side() + 5 + side - usize::from(hubs[face])) % 4) as u8;
                if hubs[link.face()] == UNSET {
                    hubs[link.face()] = mirrored;
                    reached.push(link.face());
                }
                fits &= hubs[link.face()] == mirrored;
            }
        }
        let agrees = |block: [usize; 4]| {
            map.is_none_or(|map| block.iter().all(|&child| map[child] == map[block[0]]))
        };
        fits = fits && reached.iter().all(|&face| self.block(face, hubs).is_some_and(agrees));
        if !fits {
            reached.iter().for_each(|&face| hubs[face] = UNSET);
        }
        fits
    }

    /// The four faces round a face's hub, anticlockwise, if there are just four.
    fn block(&self, first: usize, hubs: &[u8]) -> Option<[usize; 4]> {
        let mut block = [first; 5];
        for i in 0..4 {
            let inward = (usize::from(hubs[block[i]]) + 3) % 4;
            let link = self.links[block[i]][inward];
            if link == Link::new(block[i], inward) || (i < 3 && link.face() == first) {
                return None;
            }
            block[i + 1] = link.face();
        }
        (block[4] == first).then_some([block[0], block[1], block[2], block[3]])
    }
}
