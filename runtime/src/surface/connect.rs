//! From nodes and faces as anyone lists them to a checked, oriented, connected mesh.

use super::cube::SQUARE;
use super::{Corner, Domain, Link, MAX_COLUMNS, Surface, Table};
use crate::{Error, Result, Vec3, require};
use rustc_hash::FxHashMap;

impl Surface {
    /// A mesh from its nodes and the four nodes of each face, counted from 0.
    ///
    /// Faces may turn either way, and nodes may be repeated along seams. On a periodic plane a
    /// corner is taken in the period nearest to its face's first corner, which is certain only if
    /// the plane is three columns wide or more.
    pub fn new(domain: Domain, nodes: Vec<Vec3>, faces: &[[usize; 4]]) -> Result<Self> {
        Table::new(domain, nodes, faces, None).map(Self::from)
    }
}

impl Table {
    /// As [`Surface::new`]. The faces' centres place the corners on the narrowest periodic planes.
    pub fn new(
        domain: Domain,
        mut nodes: Vec<Vec3>,
        faces: &[[usize; 4]],
        centres: Option<&[Vec3]>,
    ) -> Result<Self> {
        domain.check()?;
        require!(!faces.is_empty(), "the mesh has no faces");
        require!(
            faces.len() <= MAX_COLUMNS && nodes.len() <= 4 * MAX_COLUMNS,
            "the mesh has more than the limit of {MAX_COLUMNS} columns"
        );
        for (face, corners) in faces.iter().enumerate() {
            for &node in corners {
                let count = nodes.len();
                require!(
                    node < count,
                    "face {face} (counted from 0) names node {node}, but there are {count} nodes"
                );
                require!(
                    nodes[node].0.iter().all(|x| x.is_finite()),
                    "node {node} (counted from 0) has a coordinate that is NaN, infinite or missing"
                );
            }
        }
        if let Domain::Sphere { .. } = domain {
            nodes.iter_mut().for_each(|node| *node = node.unit());
        }
        let unwrapped = faces.iter().enumerate().map(|(face, corners)| {
            let points = corners.map(|node| nodes[node]);
            let [x, y] = [0, 1].map(|axis| match domain.periods()[axis] {
                Some(period) => {
                    unwrap(points.map(|p| p[axis]), centres.map(|c| c[face][axis]), period, axis)
                }
                None => [0; 4],
            });
            [0, 1, 2, 3].map(|c| Corner { node: corners[c] as u32, shift: [x[c], y[c]] })
        });
        let faces = unwrapped.collect();
        Self::connect(domain, nodes, faces)
    }

    pub(super) fn connect(
        domain: Domain,
        nodes: Vec<Vec3>,
        faces: Vec<[Corner; 4]>,
    ) -> Result<Self> {
        let mut surface = Self { domain, nodes, faces, links: Vec::new(), parents: Vec::new() };
        for face in 0..surface.columns() {
            match surface.chart(face).turn() {
                Some(1) => {}
                Some(_) => surface.faces[face].swap(1, 3),
                None => {
                    return Err(Error::Input(format!(
                        "face {face} (counted from 0) is degenerate: its corners coincide, lie in line or are not in order round a convex quadrilateral"
                    )));
                }
            }
        }
        surface.link()?;
        if surface.weld() {
            surface.link()?;
        }
        Ok(surface)
    }

    /// Pairs the sides. An edge is its two nodes and the periods between them, which tells apart
    /// two edges that join the same nodes.
    fn link(&mut self) -> Result<()> {
        let mut sides = Vec::with_capacity(4 * self.columns());
        for (face, corners) in self.faces.iter().enumerate() {
            for side in 0..4 {
                let key = |a: Corner, b: Corner| {
                    (a.node, b.node, [0, 1].map(|axis| b.shift[axis] - a.shift[axis]))
                };
                let (from, to) = (corners[side], corners[(side + 1) % 4]);
                let (forward, back) = (key(from, to), key(to, from));
                sides.push((forward.min(back), Link::new(face, side).0, forward < back));
            }
        }
        sides.sort_unstable();
        self.links = vec![[Link(0); 4]; self.columns()];
        for edge in sides.chunk_by(|a, b| a.0 == b.0) {
            let (first, last) = (Link(edge[0].1), Link(edge[edge.len() - 1].1));
            let faces = || edge.iter().map(|side| Link(side.1).face()).take(4).collect::<Vec<_>>();
            let (a, b, _) = edge[0].0;
            require!(
                edge.len() <= 2,
                "the edge between nodes {a} and {b} has {} faces, {:?} (counted from 0); an edge can have two at most",
                edge.len(),
                faces()
            );
            require!(
                first == last || edge[0].2 != edge[1].2,
                "faces {:?} (counted from 0) overlap: they lie on the same side of the edge between nodes {a} and {b}",
                faces()
            );
            self.links[first.face()][first.side()] = last;
            self.links[last.face()][last.side()] = first;
        }
        Ok(())
    }

    /// Merges wall nodes that lie within a hundredth of the shortest wall. Says whether any did.
    fn weld(&mut self) -> bool {
        let (mut shortest, mut open) = (f64::INFINITY, Vec::new());
        for (face, corners) in self.faces.iter().enumerate() {
            for side in (0..4).filter(|&side| self.is_wall(face, side)) {
                let (from, to) = (corners[side], corners[(side + 1) % 4]);
                shortest = shortest.min((self.position(to) - self.position(from)).norm());
                open.extend([from.node, to.node]);
            }
        }
        open.sort_unstable();
        open.dedup();
        let reach = 0.01 * shortest;
        let periods = self.domain.periods();
        let bucket = |point: Vec3| point.0.map(|x| (x / (4.0 * reach)).floor() as i64);
        let mut kept: FxHashMap<[i64; 3], Vec<u32>> = FxHashMap::default();
        let mut merged = FxHashMap::default();
        let turns = |axis: usize| if periods[axis].is_some() { -1..=1 } else { 0..=0 };
        for node in open {
            let twin = turns(0).flat_map(|x| turns(1).map(move |y| [x, y])).find_map(|shift| {
                let point = self.position(Corner { node, shift });
                let nearby = (0..8).map(|bits| {
                    point + Vec3([1, 2, 4].map(|bit| if bits & bit == 0 { -reach } else { reach }))
                });
                let mut candidates = nearby.filter_map(|near| kept.get(&bucket(near))).flatten();
                let twin =
                    candidates.find(|&&twin| (self.nodes[twin as usize] - point).norm() < reach);
                twin.map(|&twin| (twin, shift))
            });
            match twin {
                Some(twin) => drop(merged.insert(node, twin)),
                None => kept.entry(bucket(self.nodes[node as usize])).or_default().push(node),
            }
        }
        for corner in self.faces.iter_mut().flatten() {
            if let Some(&(node, shift)) = merged.get(&corner.node) {
                *corner =
                    Corner { node, shift: [0, 1].map(|axis| corner.shift[axis] - shift[axis]) };
            }
        }
        !merged.is_empty()
    }
}

/// The periods to add to one coordinate of each corner so that the face is in one piece.
fn unwrap(corners: [f64; 4], centre: Option<f64>, period: f64, axis: usize) -> [i16; 4] {
    let near = centre.filter(|centre| centre.is_finite());
    let mean = corners.iter().sum::<f64>() / 4.0;
    let spread = corners.iter().any(|x| (x - mean).abs() > 1e-6 * period);
    if spread && near.is_some_and(|centre| (centre - mean).abs() < 1e-6 * period) {
        return [0; 4];
    }
    [0, 1, 2, 3].map(|c| {
        // A corner half a period away could lie either side. LFRic lists corners anticlockwise
        // from the south-west, which settles it.
        let lean = if SQUARE[c][axis] == 0 { -1e-6 } else { 1e-6 };
        let periods = (near.unwrap_or(corners[0]) - corners[c]) / period + lean;
        periods.round().clamp(-1000.0, 1000.0) as i16
    })
}
