//! The equiangular cubed sphere, by formula, so that no rank has to store it.
//!
//! Faces are numbered panel by panel, with ξ fastest. A point of the *lattice* has three coordinates
//! from 0 to n, of which one at least is 0 or n.

use super::Link;
use crate::{Vec3, math};
use std::sync::Arc;

/// The corners of the unit square, anticlockwise.
pub(super) const SQUARE: [[usize; 2]; 4] = [[0, 0], [1, 0], [1, 1], [0, 1]];

/// For each panel, the axis and sign of its normal, of its ξ and of its η.
pub(super) const PANELS: [[(usize, i8); 3]; 6] = [
    [(0, 1), (1, 1), (2, 1)],
    [(1, 1), (0, -1), (2, 1)],
    [(2, 1), (0, -1), (1, -1)],
    [(0, -1), (2, -1), (1, -1)],
    [(1, -1), (2, -1), (0, 1)],
    [(2, -1), (1, 1), (0, 1)],
];

/// The axis and sign of the way out of a panel through one of its sides.
fn outward(panel: usize, side: usize) -> (usize, i8) {
    let (axis, sign) = PANELS[panel][2 - side % 2];
    (axis, if side == 1 || side == 2 { sign } else { -sign })
}

#[derive(Clone, Debug)]
pub(crate) struct Cube {
    pub n: usize,
    /// The Cartesian coordinate on the cube of each lattice coordinate.
    tangents: Arc<[f64]>,
}

impl Cube {
    pub fn new(n: usize) -> Self {
        let tangent = |at: usize| match 2.0 * at as f64 - n as f64 {
            step if at.is_multiple_of(n) => step.signum(),
            step => math::tan(std::f64::consts::FRAC_PI_4 * step / n as f64),
        };
        Self { n, tangents: (0..=n).map(tangent).collect() }
    }

    pub fn columns(&self) -> usize {
        6 * self.n * self.n
    }

    #[inline]
    pub fn face(&self, panel: usize, [i, j]: [usize; 2]) -> usize {
        (panel * self.n + j) * self.n + i
    }

    /// The inverse of [`face`](Self::face).
    #[inline]
    pub fn place(&self, face: usize) -> (usize, [usize; 2]) {
        let (face, n) = (face as u32, self.n as u32);
        ((face / n / n) as usize, [(face % n) as usize, (face / n % n) as usize])
    }

    /// The lattice points at a face's corners.
    #[inline]
    fn lattice(&self, face: usize) -> [[usize; 3]; 4] {
        let (panel, [i, j]) = self.place(face);
        SQUARE.map(|[di, dj]| {
            let mut point = [0; 3];
            for ((axis, sign), step) in PANELS[panel].into_iter().zip([self.n, i + di, j + dj]) {
                point[axis] = if sign > 0 { step } else { self.n - step };
            }
            point
        })
    }

    fn on_sphere(&self, point: [usize; 3]) -> Vec3 {
        Vec3(point.map(|at| self.tangents[at])).unit()
    }

    pub fn corners(&self, face: usize) -> [Vec3; 4] {
        self.lattice(face).map(|point| self.on_sphere(point))
    }

    /// What lies across a side.
    #[inline]
    pub fn link(&self, face: usize, side: usize) -> Link {
        let (panel, [i, j]) = self.place(face);
        match side {
            0 if j > 0 => Link::new(face - self.n, 2),
            1 if i + 1 < self.n => Link::new(face + 1, 3),
            2 if j + 1 < self.n => Link::new(face + self.n, 0),
            3 if i > 0 => Link::new(face - 1, 1),
            _ => self.over_edge(panel, side, [i, j][side % 2]),
        }
    }

    /// The link of the face that lies so far along one of a panel's sides.
    #[cold]
    fn over_edge(&self, panel: usize, side: usize, along: usize) -> Link {
        let meets = |other: &usize| PANELS[*other][0] == outward(panel, side);
        let other = (0..6).find(meets).expect("a panel faces each way");
        let leads_back = |back: &usize| outward(other, *back) == PANELS[panel][0];
        let back = (0..4).find(leads_back).expect("each of the two has a side towards the other");
        let is_reversed = PANELS[panel][1 + side % 2] != PANELS[other][1 + back % 2];
        let along = if is_reversed { self.n - 1 - along } else { along };
        let last = self.n - 1;
        Link::new(
            self.face(other, [[along, 0], [last, along], [along, last], [0, along]][back]),
            back,
        )
    }

    pub fn nodes(&self) -> usize {
        self.columns() + 2
    }

    /// The numbers of a face's nodes. They run over the bottom of the cube, round each ring of its
    /// sides, and over its top.
    pub fn face_nodes(&self, face: usize) -> [usize; 4] {
        let (n, bottom) = (self.n, (self.n + 1).pow(2));
        self.lattice(face).map(|[x, y, z]| match z {
            0 => y * (n + 1) + x,
            _ if z == n => bottom + 4 * n * (n - 1) + y * (n + 1) + x,
            _ => bottom + 4 * n * (z - 1) + if x >= y { x + y } else { 4 * n - x - y },
        })
    }

    /// The position of the node that has such a number.
    pub fn node(&self, number: usize) -> Vec3 {
        let (n, bottom) = (self.n, (self.n + 1).pow(2));
        let flat = |number: usize, z| [number % (n + 1), number / (n + 1), z];
        self.on_sphere(match number.checked_sub(bottom) {
            None => flat(number, 0),
            Some(rest) if rest >= 4 * n * (n - 1) => flat(rest - 4 * n * (n - 1), n),
            Some(rest) => {
                let (step, z) = (rest % n, 1 + rest / (4 * n));
                [[step, 0, z], [n, step, z], [n - step, n, z], [0, n - step, z]][rest / n % 4]
            }
        })
    }
}
