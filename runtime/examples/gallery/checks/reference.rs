//! A mesh's neighbours, found from the positions of its corners alone.

use super::{LAYERS, rows};
use pilaster::prelude::*;

/// A corner's position, rounded.
type Node = [i64; 3];

/// The corners at the ends of the west, east, south and north sides.
const ENDS: [[usize; 2]; 4] = [[0, 3], [1, 2], [0, 1], [3, 2]];

/// A column, with its corners in the order that some frame gives them.
#[derive(Clone, Copy, PartialEq)]
pub struct Seen {
    pub column: usize,
    pub nodes: [Node; 4],
}

/// Each column in its own frame.
pub struct Grid(pub Vec<Seen>);

#[kernel]
fn note_corners(corners: Write<PerColumn, [Node; 4]>, column: Column) {
    *corners = column.chart().corners().map(|corner| corner.0.map(|x| (1e6 * x).round() as i64));
}

impl Grid {
    pub fn of(mesh: &Mesh) -> Self {
        let mut corners = Field::zeros(mesh);
        note_corners(&mut corners).run();
        let seen = |(column, row): (usize, Vec<_>)| Seen { column, nodes: row[0] };
        Self(rows(&corners).into_iter().enumerate().map(seen).collect())
    }

    /// The column across a side, in the same frame, unless that is a wall.
    pub fn step(&self, from: Seen, side: Face) -> Option<Seen> {
        let ends = ENDS[side].map(|corner| from.nodes[corner]);
        let shares =
            |it: &&Seen| it.column != from.column && ends.iter().all(|end| it.nodes.contains(end));
        let mut other = *self.0.iter().find(shares)?;
        while ENDS[side.opposite()].map(|corner| other.nodes[corner]) != ends {
            other.nodes.rotate_left(1);
        }
        Some(other)
    }

    /// The column at the end of some straight legs, each as far as it goes, and whether all went the whole way.
    pub fn walk(&self, column: usize, legs: &[(usize, i32)]) -> (Seen, bool) {
        let (mut seen, mut is_whole) = (self.0[column], true);
        for &(axis, steps) in legs {
            for _ in 0..steps.abs() {
                let next = self.step(seen, Face::SIDES[2 * axis + usize::from(steps > 0)]);
                (seen, is_whole) = (next.unwrap_or(seen), is_whole && next.is_some());
            }
        }
        (seen, is_whole)
    }

    /// A column's own name for a side.
    pub fn own_side(&self, seen: Seen, side: Face) -> Face {
        let ends = ENDS[side].map(|corner| seen.nodes[corner]);
        let is_it = |&own: &Face| {
            ENDS[own].iter().all(|&corner| ends.contains(&self.0[seen.column].nodes[corner]))
        };
        Face::SIDES.into_iter().find(is_it).expect("a column has its own sides")
    }

    /// The outward flux through a side, from the rows of a `W2H`, which count along ξ and η.
    pub fn outflow(&self, flux: &[Vec<f64>], seen: Seen, side: Face, k: usize) -> f64 {
        let own = self.own_side(seen, side);
        own.normal()[own.axis()] * flux[seen.column][own as usize * LAYERS + k]
    }

    /// The children of each column of the coarser mesh, by its corners and in its frame.
    pub fn children(&self, coarse: &Self) -> Vec<[Seen; 4]> {
        let of = |parent: &Seen| {
            let centre = |seen: &Seen| {
                Vec3([0, 1, 2].map(|i| seen.nodes.iter().map(|node| node[i] as f64).sum()))
            };
            let distance = |it: &&Seen| (centre(it) - centre(parent)).norm() as i64;
            [0, 1, 2, 3].map(|corner| {
                let touching = self.0.iter().filter(|it| it.nodes.contains(&parent.nodes[corner]));
                let mut child = *touching.min_by_key(distance).expect("a corner has a column");
                while child.nodes[corner] != parent.nodes[corner] {
                    child.nodes.rotate_left(1);
                }
                child
            })
        };
        coarse.0.iter().map(of).collect()
    }
}
