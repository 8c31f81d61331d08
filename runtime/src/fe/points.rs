//! Points of the reference cube: quadrature rules and the nodes of spaces.

use crate::space::Space;
use crate::space::element::{Component, Element, Line};
use crate::{Dof, Face};

/// The most points along one axis.
pub(super) const MAX_POINTS: usize = 5;

/// A point of the reference cube [0, 1]³.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Point {
    /// ξ, η and ζ.
    pub at: [f64; 3],
    /// Its weight in a quadrature rule. The weights of a rule add up to 1.
    pub weight: f64,
}

/// A tensor product of points, with ξ varying fastest. It is a slice of [`Point`]s.
#[derive(Clone, Debug)]
pub struct Points {
    pub(super) axes: [Vec<f64>; 3],
    all: Vec<Point>,
}

/// The Gauss–Legendre rule on [0, 1], from the closed forms of its roots.
fn gauss(count: usize) -> Vec<(f64, f64)> {
    let pair = |sign: f64| match count {
        4 => (
            (3.0 / 7.0 + sign * 2.0 / 7.0 * 1.2f64.sqrt()).sqrt(),
            (18.0 - sign * 30f64.sqrt()) / 36.0,
        ),
        _ => (
            (5.0 + sign * 2.0 * (10f64 / 7.0).sqrt()).sqrt() / 3.0,
            (322.0 - sign * 13.0 * 70f64.sqrt()) / 900.0,
        ),
    };
    let upper = match count {
        1 => vec![(0.0, 2.0)],
        2 => vec![(3f64.sqrt().recip(), 1.0)],
        3 => vec![(0.0, 8.0 / 9.0), (0.6f64.sqrt(), 5.0 / 9.0)],
        4 => vec![pair(-1.0), pair(1.0)],
        5 => vec![(0.0, 128.0 / 225.0), pair(-1.0), pair(1.0)],
        _ => panic!("a Gauss rule has 1 to {MAX_POINTS} points each way, not {count}"),
    };
    let lower = upper.iter().rev().filter(|point| point.0 > 0.0).map(|&(x, weight)| (-x, weight));
    lower.chain(upper.iter().copied()).map(|(x, weight)| (0.5 + 0.5 * x, 0.5 * weight)).collect()
}

impl Line {
    pub(super) fn nodes(self, order: usize) -> Vec<f64> {
        match (self, order) {
            (Self::Discontinuous, _) => gauss(order + 1).into_iter().map(|point| point.0).collect(),
            (Self::Ends, _) | (_, 0) => vec![0.0, 1.0],
            (_, 1) => vec![0.0, 0.5, 1.0],
            _ => vec![0.0, 0.5 - 0.05f64.sqrt(), 0.5 + 0.05f64.sqrt(), 1.0],
        }
    }
}

impl Points {
    fn product([x, y, z]: [Vec<(f64, f64)>; 3]) -> Self {
        let mut all = Vec::new();
        for (z, y) in z.iter().flat_map(|z| y.iter().map(move |y| (z, y))) {
            all.extend(x.iter().map(|x| Point { at: [x.0, y.0, z.0], weight: x.1 * y.1 * z.1 }));
        }
        Self { axes: [x, y, z].map(|axis| axis.into_iter().map(|point| point.0).collect()), all }
    }

    /// Gauss quadrature with 1 to 5 points each way.
    pub fn gauss(count: usize) -> Self {
        Self::gauss_by_axis([count; 3])
    }

    /// Gauss quadrature with its own number of points along ξ, η and ζ.
    pub fn gauss_by_axis(counts: [usize; 3]) -> Self {
        Self::product(counts.map(gauss))
    }

    /// Gauss quadrature on one face.
    pub fn gauss_on(face: Face, count: usize) -> Self {
        let mut axes = [count; 3].map(gauss);
        axes[face.axis()] = vec![((face as usize % 2) as f64, 1.0)];
        Self::product(axes)
    }

    /// Gauss quadrature along the edge of a cell where two faces meet.
    ///
    /// # Panics
    ///
    /// If they are the same face, or opposite ones.
    pub fn gauss_along(faces: [Face; 2], count: usize) -> Self {
        assert!(faces[0].axis() != faces[1].axis(), "the faces {faces:?} meet in no edge");
        let mut axes = [count; 3].map(gauss);
        for face in faces {
            axes[face.axis()] = vec![((face as usize % 2) as f64, 1.0)];
        }
        Self::product(axes)
    }

    /// The nodes of a space, in the order of its unknowns, with equal weights: LFRic's evaluator.
    /// A vector space or a trace has nodes for each of its components; a scalar has component 0.
    pub fn nodes_of<S: Space>(component: usize) -> Self {
        let lines =
            S::ELEMENT.components.get(component).expect("the space has no such component").lines;
        Self::nodes(lines, S::ELEMENT.orders)
    }

    fn nodes(lines: [Line; 3], orders: [usize; 3]) -> Self {
        Self::product([0, 1, 2].map(|axis| {
            let nodes = lines[axis].nodes(orders[axis]);
            nodes.iter().map(|&node| (node, 1.0 / nodes.len() as f64)).collect()
        }))
    }
}

impl std::ops::Deref for Points {
    type Target = [Point];
    #[inline]
    fn deref(&self) -> &[Point] {
        &self.all
    }
}

impl Element {
    /// Where each unknown lies, and the axis of its vector component or of its trace's normal.
    pub(super) fn nodes(&self) -> Vec<(Point, usize)> {
        let of_component = |component: &Component| {
            let axis = component.axis;
            Points::nodes(component.lines, self.orders)
                .all
                .into_iter()
                .map(move |point| (point, axis))
        };
        self.components.iter().flat_map(of_component).collect()
    }
}

/// Where an unknown lies, and the axis of its vector component or of its trace's normal.
pub fn node<S: Space>(dof: Dof) -> (Point, usize) {
    *S::ELEMENT.nodes().get(dof.0).expect("the space has no such unknown")
}
