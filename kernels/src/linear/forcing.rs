//! A right-hand side with five horizontal scales that does not depend on a mesh's numbering.

use crate::geometry::{radius, side_centre};
use pilaster::math;
use pilaster::prelude::*;
use std::f64::consts::{PI, TAU};

/// What the forcing's wind turns about on a sphere, and blows along on a plane.
pub(crate) const AXIS: Vec3 = Vec3([1.0 / 3.0, 2.0 / 3.0, 2.0 / 3.0]);

/// The five waves of the forcing: each is 2⁻ⁿ sin(wave·position + n + phase) cos((n + 1) π z/top).
#[derive(Clone, Copy, Debug)]
pub struct Waves([Vec3; 5]);

impl Waves {
    /// On the unit sphere, with wavenumbers 3 to 243.
    pub fn spherical() -> Self {
        let directions = [
            [2.0, 3.0, 6.0],
            [6.0, -2.0, 3.0],
            [-3.0, 6.0, 2.0],
            [2.0, -6.0, 3.0],
            [-6.0, -3.0, 2.0],
        ];
        Self(std::array::from_fn(|n| 3f64.powi(n as i32 + 1) / 7.0 * Vec3(directions[n])))
    }

    /// On a plane of this size, with a whole number of wavelengths each way.
    pub fn planar(size: Vec3) -> Self {
        let counts = [[1.0, 1.0], [3.0, -1.0], [-3.0, 7.0], [9.0, -19.0], [-53.0, -27.0]];
        Self(counts.map(|[x, y]| Vec3([TAU * x / size[0], TAU * y / size[1], 0.0])))
    }

    /// The factors that depend on the layer.
    pub fn vertical(levels: &Levels, layer: usize) -> [f64; 5] {
        Self::at_height(levels.centre(layer), levels.top())
    }

    pub(crate) fn at_height(height: f64, top: f64) -> [f64; 5] {
        std::array::from_fn(|n| math::cos((n + 1) as f64 * PI * height / top))
    }

    pub(crate) fn horizontal(&self, position: Vec3, phase: f64) -> [f64; 5] {
        std::array::from_fn(|n| {
            math::sin(self.0[n].dot(position) + n as f64 + phase) / f64::from(1 << n)
        })
    }
}

#[inline(always)]
pub(crate) fn superpose(horizontal: [f64; 5], vertical: [Pack<f64>; 5]) -> Pack<f64> {
    let [a, b, c, d, e] = vertical;
    horizontal[0] * a
        + horizontal[1] * b
        + horizontal[2] * c
        + horizontal[3] * d
        + horizontal[4] * e
}

/// R_ρ = 10⁻³ ρ f, for each unit of volume
#[kernel]
pub fn density_forcing(
    forcing: Write<W3>,
    density: Read<W3>,
    column: Column,
    waves: &Waves,
    vertical: PerLayer<[f64; 5]>,
) {
    let horizontal = waves.horizontal(column.chart().centre(), 0.0);
    for k in forcing.layers() {
        forcing[k] = 1e-3 * density[k] * superpose(horizontal, vertical[k]);
    }
}

/// R_u = f times the work of a steady wind from one cell's centre to the next. On a sphere the
/// wind turns about the axis (1, 2, 2)/3; on a plane it is (1, 2)/3.
#[kernel(edges)]
pub fn side_forcing(
    forcing: Write<W2H>,
    edge: Edge,
    waves: &Waves,
    vertical: PerLayer<[f64; 5]>,
    height: PerLayer,
) {
    let [behind, ahead] = Bank::BOTH.map(|bank| edge.column(bank).chart().centre());
    let domain = edge.column(Bank::Behind).domain();
    let (middle, work, deep) = match domain {
        Domain::Sphere { .. } => {
            let middle = (behind + ahead).unit();
            (middle, AXIS.cross(middle).dot(ahead - behind), 1.0)
        }
        Domain::Plane { .. } => {
            // The edge lies in two places if it is on a periodic seam.
            let [near, far] =
                Bank::BOTH.map(|bank| side_centre(edge.column(bank), edge.face(bank)));
            (near, AXIS.dot(near - behind + (ahead - far)), 0.0)
        }
    };
    let horizontal = waves.horizontal(middle, 1.0);
    for k in forcing.layers() {
        forcing[k] =
            (radius(domain, 0.0) + deep * height[k]) * work * superpose(horizontal, vertical[k]);
    }
}
