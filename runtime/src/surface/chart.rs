//! The shape of one column's footprint.

use super::Domain;
use crate::Vec3;

/// The map from the unit square (ξ, η) onto a column's footprint: bilinear between its four
/// corners and, on a sphere, projected onto the unit sphere.
#[derive(Clone, Copy, Debug)]
pub struct Chart {
    corners: [Vec3; 4],
    spherical: bool,
}

/// A [`Chart`] evaluated at one point.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct ChartPoint {
    /// A unit vector on a sphere; (x, y, 0) on a plane.
    pub position: Vec3,
    /// The derivatives of the position along ξ and η.
    pub tangents: [Vec3; 2],
    /// The unit vertical.
    pub up: Vec3,
    /// The area (on a sphere, the solid angle) that a unit of dξ dη covers.
    pub area: f64,
}

impl Chart {
    #[inline]
    pub(crate) fn new(domain: Domain, corners: [Vec3; 4]) -> Self {
        Self { corners, spherical: matches!(domain, Domain::Sphere { .. }) }
    }

    /// The corners at (0, 0), (1, 0), (1, 1) and (0, 1), anticlockwise seen from above.
    #[inline]
    pub fn corners(&self) -> [Vec3; 4] {
        self.corners
    }

    /// The position at ξ = η = ½.
    #[inline]
    pub fn centre(&self) -> Vec3 {
        self.at(0.5, 0.5).position
    }

    /// The same as [`point`](Self::point).
    #[doc(hidden)]
    #[inline]
    pub fn at(&self, xi: f64, eta: f64) -> ChartPoint {
        self.point(xi, eta)
    }

    /// The position and its derivatives.
    #[inline]
    pub fn point(&self, xi: f64, eta: f64) -> ChartPoint {
        let [a, b, c, d] = self.corners;
        let mix = |from: Vec3, to: Vec3, part: f64| (1.0 - part) * from + part * to;
        let mut position = mix(mix(a, b, xi), mix(d, c, xi), eta);
        let mut tangents = [mix(b - a, c - d, eta), mix(d - a, c - b, xi)];
        let mut up = Vec3([0.0, 0.0, 1.0]);
        if self.spherical {
            let shrink = 1.0 / position.norm();
            position = shrink * position;
            up = position;
            tangents = tangents.map(|tangent| shrink * (tangent - tangent.dot(up) * up));
        }
        ChartPoint { position, tangents, up, area: up.dot(tangents[0].cross(tangents[1])) }
    }

    /// 1 if the corners turn anticlockwise, −1 if clockwise, `None` unless strictly convex.
    pub(crate) fn turn(&self) -> Option<i8> {
        let sines = [(0.0, 0.0), (1.0, 0.0), (1.0, 1.0), (0.0, 1.0)].map(|(xi, eta)| {
            let ChartPoint { tangents, area, .. } = self.at(xi, eta);
            area / (tangents[0].norm() * tangents[1].norm())
        });
        [1, -1].into_iter().find(|&turn| sines.iter().all(|sine| sine * f64::from(turn) > 1e-6))
    }
}
