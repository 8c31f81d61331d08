//! Tables of the columns that a stencil or a grid transfer reaches.

use super::topology::{COMPASS, RING, Topology};
use crate::number::machine::prefetch;
use crate::space::element::NODES;

/// For each stored column, a list of stored columns.
#[derive(Clone, Debug, Default)]
pub(crate) struct Table {
    starts: Vec<u32>,
    columns: Vec<u32>,
}

/// From a column and the side to leave it by, to the same for the next in line. A wall stops it.
fn step(mesh: &Topology, (column, side): (usize, usize)) -> (usize, usize) {
    let link = mesh.across[column][side] as usize;
    if mesh.walls[column] >> side & 1 == 1 { (column, side) } else { (link / 4, (link % 4) ^ 1) }
}

impl Table {
    pub const EMPTY: Self = Self { starts: Vec::new(), columns: Vec::new() };

    pub fn new(rows: usize, mut fill: impl FnMut(usize, &mut Vec<u32>)) -> Self {
        let mut table = Self { starts: vec![0], columns: Vec::new() };
        let mut row = Vec::new();
        for index in 0..rows {
            row.clear();
            fill(index, &mut row);
            table.columns.extend(&row);
            table.starts.push(table.columns.len() as u32);
        }
        table
    }

    #[inline(always)]
    pub fn row(&self, index: usize) -> &[u32] {
        let row = &self.columns[self.starts[index] as usize..self.starts[index + 1] as usize];
        // Loops take the rows in order.
        prefetch(self.starts.as_ptr().wrapping_add(index + 32));
        prefetch(row.as_ptr().wrapping_add(128));
        row
    }

    /// Several rows as one. Those past the end are empty.
    pub fn rows(&self, rows: std::ops::Range<usize>) -> &[u32] {
        let start = |row: usize| self.starts[row.min(self.starts.len() - 1)] as usize;
        &self.columns[start(rows.start)..start(rows.end)]
    }

    /// For each side, the two columns beside the neighbour there, along the centre's other axis. Then for each
    /// number of steps from 2, the column so far along each arm. A wall stops a step.
    pub fn arms(mesh: &Topology, extent: usize) -> Self {
        let step = |from| step(mesh, from);
        Self::new(mesh.global.len(), |centre, row| {
            let mut ends = [0, 1, 2, 3].map(|side| step((centre, side)));
            for (side, (column, onward)) in ends.into_iter().enumerate() {
                let theirs = |ours: usize| {
                    COMPASS[(RING[ours] + RING[onward] + 4 - RING[side]) % 4] as usize
                };
                let flanks = if side < 2 { [2, 3] } else { [0, 1] };
                row.extend(flanks.map(|flank| step((column, theirs(flank))).0 as u32));
            }
            for _ in 1..extent {
                ends = ends.map(step);
                row.extend(ends.map(|(column, _)| column as u32));
            }
        })
    }

    /// For each number of steps from 0, the column so far along each arm.
    pub fn lines(mesh: &Topology, extent: usize) -> Self {
        Self::new(mesh.global.len(), |centre, row| {
            let mut ends = [0, 1, 2, 3].map(|side| (centre, side));
            for _ in 0..=extent {
                row.extend(ends.map(|(column, _)| column as u32));
                ends = ends.map(|from| step(mesh, from));
            }
        })
    }

    /// The column, then the columns that share a node with it, then their neighbours, for
    /// `extent` rings. Each ring is in the order of the global curve.
    pub fn region(mesh: &Topology, extent: usize) -> Self {
        let mut around =
            vec![smallvec::SmallVec::<[u32; 4]>::new(); mesh.count(NODES, mesh.whole())];
        for (corners, column) in mesh.corners.iter().zip(0..) {
            corners.iter().for_each(|&node| around[node as usize].push(column));
        }
        Self::new(mesh.global.len(), |column, row| {
            row.push(column as u32);
            let mut ring = 0..1;
            for _ in 0..extent {
                for inner in ring.clone() {
                    for &other in
                        mesh.corners[row[inner] as usize].iter().flat_map(|&n| &around[n as usize])
                    {
                        if !row.contains(&other) {
                            row.push(other);
                        }
                    }
                }
                ring = ring.end..row.len();
                row[ring.clone()].sort_unstable_by_key(|&other| mesh.global[other as usize]);
            }
        })
    }

    /// For each offset of a square, with that along ξ fastest: 8 × the column that is reached along ξ
    /// and then along η, plus 4 if the offset names no one column, plus that column's quarter turns.
    pub fn offsets(mesh: &Topology, region: &Self, extent: usize) -> Self {
        let steps = || -(extent as isize)..=extent as isize;
        // For each column, the last centre whose region it was in.
        let mut regions = vec![usize::MAX; mesh.global.len()];
        Self::new(mesh.global.len(), |centre, row| {
            region.row(centre).iter().for_each(|&column| regions[column as usize] = centre);
            // The column and its turns at the end of a path, and whether anything has stopped it.
            let walk = |legs: [(usize, isize); 2]| {
                let (mut column, mut turns, mut is_stopped) = (centre, 0, false);
                for (axis, steps) in legs {
                    let way = RING[2 * axis + usize::from(steps > 0)];
                    for _ in 0..steps.abs() {
                        let side = COMPASS[(way + turns) % 4] as usize;
                        let link = mesh.across[column][side] as usize;
                        let is_wall = mesh.walls[column] >> side & 1 == 1;
                        if is_wall || regions[link / 4] != centre {
                            is_stopped = true;
                            break;
                        }
                        (column, turns) = (link / 4, (RING[link % 4] + 6 - way) % 4);
                    }
                }
                (column, turns, is_stopped)
            };
            for (j, i) in steps().flat_map(|j| steps().map(move |i| (j, i))) {
                let reached @ (column, turns, is_stopped) = walk([(0, i), (1, j)]);
                let is_missing = is_stopped || reached != walk([(1, j), (0, i)]);
                row.push((8 * column + 4 * usize::from(is_missing) + turns) as u32);
            }
        })
    }

    /// Each coarse column's four children. A child beyond the halo is never used, and is given as 0.
    pub fn children(coarse: &Topology, fine: &Topology) -> Self {
        Self::new(coarse.global.len(), |column, row| {
            row.extend(
                (0..4).map(|child| {
                    fine.local(4 * coarse.global[column] as usize + child).unwrap_or(0)
                }),
            );
        })
    }

    /// Each fine column's parent.
    pub fn parents(fine: &Topology, coarse: &Topology) -> Self {
        Self::new(fine.global.len(), |column, row| {
            row.push(
                coarse
                    .local(fine.global[column] as usize / 4)
                    .expect("a coarse halo covers the fine one"),
            );
        })
    }
}
