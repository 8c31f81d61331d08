//! A mesh as lists of nodes and faces.

use super::{Chart, Domain, Link};
use crate::Vec3;

/// A corner of a face: a node, moved by whole periods.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Corner {
    pub node: u32,
    pub shift: [i16; 2],
}

#[derive(Clone, Debug)]
pub(crate) struct Table {
    pub domain: Domain,
    pub nodes: Vec<Vec3>,
    /// Anticlockwise, seen from above.
    pub faces: Vec<[Corner; 4]>,
    /// What lies across each side. A wall links to itself.
    pub links: Vec<[Link; 4]>,
    /// A file's own multigrid maps, finest first: the coarse face over each fine one.
    pub parents: Vec<Vec<u32>>,
}

impl Table {
    pub fn columns(&self) -> usize {
        self.faces.len()
    }

    pub fn chart(&self, face: usize) -> Chart {
        Chart::new(self.domain, self.faces[face].map(|corner| self.position(corner)))
    }

    pub fn position(&self, corner: Corner) -> Vec3 {
        let mut point = self.nodes[corner.node as usize];
        for (axis, period) in self.domain.periods().into_iter().enumerate() {
            point.0[axis] += f64::from(corner.shift[axis]) * period.unwrap_or(0.0);
        }
        point
    }

    pub fn is_wall(&self, face: usize, side: usize) -> bool {
        self.links[face][side] == Link::new(face, side)
    }
}

/// The faces at each node of a table, also those that touch nowhere else.
#[derive(Debug, Default)]
pub(crate) struct Stars {
    starts: Vec<u32>,
    corners: Vec<Link>,
}

impl Stars {
    pub fn new(table: &Table) -> Self {
        let nodes = || table.faces.iter().flatten().map(|corner| corner.node as usize);
        let mut starts = vec![0u32; table.nodes.len() + 1];
        nodes().for_each(|node| starts[node + 1] += 1);
        (1..starts.len()).for_each(|node| starts[node] += starts[node - 1]);
        let (mut next, mut corners) = (starts.clone(), vec![Link(0); 4 * table.columns()]);
        for (corner, node) in nodes().enumerate() {
            corners[next[node] as usize] = Link(corner as u32);
            next[node] += 1;
        }
        Self { starts, corners }
    }

    /// Each face at a node, with its corner there.
    pub fn at(&self, node: u32) -> &[Link] {
        &self.corners[self.starts[node as usize] as usize..self.starts[node as usize + 1] as usize]
    }
}
