//! The space-filling curve.
//!
//! The faces of the coarsest mesh are sorted along a Hilbert curve. Below each, the curve is Hilbert's
//! between two of its corners, so a face's place follows from that ancestor's alone.

use super::cube::{Cube, PANELS, SQUARE};
use super::{Domain, Link, Surface};
use crate::{Vec3, math};
use std::rc::Rc;

/// How the curve passes through a face: the corner where it enters, plus 4 if it then goes clockwise.
/// It leaves at the last corner that it comes to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Passage(u8);

impl Passage {
    fn new(entry: usize, is_clockwise: bool) -> Self {
        Self((entry % 4) as u8 + 4 * u8::from(is_clockwise))
    }

    /// The corner that it comes to after so many others.
    pub fn corner(self, after: usize) -> usize {
        (usize::from(self.0) + after * if self.0 < 4 { 1 } else { 3 }) % 4
    }

    /// That through the child at such a corner, whose own corners are `turns` ahead of its parent's.
    fn child(self, after: usize, turns: usize) -> Self {
        let entry = self.corner(if after == 3 { 2 } else { 0 });
        Self::new(entry + turns, (self.0 >= 4) != (after == 0 || after == 3))
    }
}

/// A mesh's faces in the order of the curve.
#[derive(Debug)]
pub(super) struct Listing {
    pub faces: Vec<u32>,
    /// The inverse.
    pub places: Vec<u32>,
    /// In the order of the curve.
    pub passages: Vec<Passage>,
    /// In that order, 4 × the corner of its parent that each has, plus its own number for that corner.
    pub nests: Vec<u8>,
}

impl Listing {
    fn new(faces: Vec<u32>, passages: Vec<Passage>, nests: Vec<u8>) -> Self {
        let mut places = vec![0; faces.len()];
        (0..).zip(&faces).for_each(|(place, &face)| places[face as usize] = place);
        Self { faces, places, passages, nests }
    }

    /// Each face is entered nearest to where the last was left, and left nearest to the next.
    pub fn of_coarsest(surface: &Surface) -> Self {
        let (faces, mut left) = (along_curve(surface), None);
        let pass = |place: usize| {
            let corners = surface.chart(faces[place] as usize).corners();
            let goal = surface.chart(faces[(place + 1) % faces.len()] as usize).centre();
            let [to_enter, to_leave] = [left.unwrap_or(corners[0]), goal]
                .map(|point| corners.map(|it| (it - point).norm()));
            let order = |a: &Passage, b: &Passage| {
                (to_enter[a.corner(0)].total_cmp(&to_enter[b.corner(0)]))
                    .then(to_leave[a.corner(3)].total_cmp(&to_leave[b.corner(3)]))
            };
            let best = (0..8).map(Passage).min_by(order).unwrap_or(Passage(0));
            left = Some(corners[best.corner(3)]);
            best
        };
        let passages = (0..faces.len()).map(pass).collect();
        Self::new(faces, passages, Vec::new())
    }

    /// That of the next finer mesh, from each face's children in the order of its corners.
    pub fn refined(&self, children: impl Fn(usize) -> [Link; 4]) -> Self {
        let (mut faces, mut passages, mut nests) = (Vec::new(), Vec::new(), Vec::new());
        for (&face, passage) in self.faces.iter().zip(&self.passages) {
            let children = children(face as usize);
            for (after, corner) in (0..4).map(|after| (after, passage.corner(after))) {
                faces.push(children[corner].face() as u32);
                passages.push(passage.child(after, children[corner].side() + 4 - corner));
                nests.push((4 * corner + children[corner].side()) as u8);
            }
        }
        Self::new(faces, passages, nests)
    }
}

/// The order of a cubed sphere, from the listing of one that is up to four halvings coarser.
#[derive(Debug)]
pub(super) struct Descent {
    cubes: [Cube; 2],
    base: Rc<Listing>,
    depth: usize,
    /// For each passage through a coarse face, where its descendants lie in it, in order.
    offsets: [Vec<[u8; 2]>; 8],
    /// The inverse, row by row.
    steps: [Vec<u8>; 8],
}

impl Descent {
    pub const DEEPEST: usize = 4;

    pub fn new(cube: &Cube, base: Rc<Listing>, depth: usize) -> Self {
        let descend = |first: usize, step: usize| {
            let (mut passage, mut offset) = (Passage(first as u8), [0; 2]);
            for after in (0..depth).rev().map(|level| step >> (2 * level) & 3) {
                offset =
                    [0, 1].map(|axis| 2 * offset[axis] + SQUARE[passage.corner(after)][axis] as u8);
                passage = passage.child(after, 0);
            }
            offset
        };
        let offsets: [Vec<[u8; 2]>; 8] = std::array::from_fn(|first| {
            (0..1 << (2 * depth)).map(|step| descend(first, step)).collect()
        });
        let steps = offsets.each_ref().map(|offsets| {
            let mut steps = vec![0; offsets.len()];
            for (step, &[i, j]) in offsets.iter().enumerate() {
                steps[usize::from(j << depth | i)] = step as u8;
            }
            steps
        });
        Self { cubes: [cube.clone(), Cube::new(cube.n >> depth)], base, depth, offsets, steps }
    }

    #[inline]
    pub fn face(&self, place: usize) -> usize {
        let ([fine, coarse], block) = (&self.cubes, place >> (2 * self.depth));
        let offsets = &self.offsets[usize::from(self.base.passages[block].0)];
        let offset = offsets[place & (offsets.len() - 1)];
        let (panel, at) = coarse.place(self.base.faces[block] as usize);
        fine.face(panel, [0, 1].map(|axis| at[axis] << self.depth | usize::from(offset[axis])))
    }

    #[inline]
    pub fn place(&self, face: usize) -> usize {
        let ([fine, coarse], depth) = (&self.cubes, self.depth);
        let (panel, at) = fine.place(face);
        let block = self.base.places[coarse.face(panel, at.map(|at| at >> depth))] as usize;
        let [i, j] = at.map(|at| at & ((1 << depth) - 1));
        let steps = &self.steps[usize::from(self.base.passages[block].0)];
        block << (2 * depth) | usize::from(steps[j << depth | i])
    }

    /// As in a [`Listing`].
    pub fn nest(&self, place: usize) -> u8 {
        let (_, [i, j]) = self.cubes[0].place(self.face(place));
        5 * [[0, 1], [3, 2]][j % 2][i % 2]
    }
}

/// The faces along a Hilbert curve: over the bounding square, or over each panel of a cube in turn.
fn along_curve(surface: &Surface) -> Vec<u32> {
    let [low, high] = surface.bounds();
    let span = (high[0] - low[0]).max(high[1] - low[1]);
    let key = |centre: Vec3| match surface.domain() {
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
