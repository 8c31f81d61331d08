//! The integrals of the lowest-order basis over a cell.
//!
//! A point of a cell is r(ζ) s(ξ, η), where s is the column's chart and j its area element. The
//! outward basis functions of W2 are e/(r Δ j) on the sides and φ s/(r² j) on bottom and top, so
//! over flat ground every integral is a factor of the column times a factor of the layer.
//! On a plane, r = 1. A column's squeeze σ over a ground is folded into its factors.

use pilaster::bytemuck::{Pod, Zeroable};
use pilaster::prelude::*;

/// The three-point Gauss rule on [0, 1]: points and weights.
pub const GAUSS: [(f64, f64); 3] = [
    (0.112_701_665_379_258_3, 5.0 / 18.0),
    (0.5, 8.0 / 18.0),
    (0.887_298_334_620_741_7, 5.0 / 18.0),
];

/// The factors of a column. Sides are in the order of [`Face::SIDES`].
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[bytemuck(crate = "pilaster::bytemuck")]
#[repr(C)]
pub struct ColumnFactors {
    /// ∫ j
    pub area: f64,
    /// σ ∫ 1/j
    pub inverse_area: f64,
    /// ∫ e·e / (σ j)
    pub mass: [[f64; 4]; 4],
    /// ∫ e·(2Ω × e) / (σ j)
    pub coriolis: [[f64; 4]; 4],
    /// ∫ e·(2Ω × up) / j, which couples the sides to the vertical
    pub tilt: [f64; 4],
}

/// One side's row of each of a column's factors.
pub(crate) struct SideFactors {
    pub mass: [f64; 4],
    pub coriolis: [f64; 4],
    pub tilt: f64,
}

impl ColumnFactors {
    /// A side's row. An index that is known only at run time would make a kernel copy all the factors.
    #[inline(always)]
    pub(crate) fn row(&self, side: Face) -> SideFactors {
        let at = |i: usize| SideFactors {
            mass: self.mass[i],
            coriolis: self.coriolis[i],
            tilt: self.tilt[i],
        };
        match side {
            Face::West => at(0),
            Face::East => at(1),
            Face::South => at(2),
            _ => at(3),
        }
    }

    /// A side's own mass entry minus that with the opposite side.
    #[inline(always)]
    pub fn lumped(&self, side: Face) -> f64 {
        self.mass[side][side] - self.mass[side][side.opposite()]
    }

    /// mass + t·coriolis: the sides' block of the momentum equation, times Δ.
    #[inline(always)]
    pub fn side_block(&self, t: f64) -> [[f64; 4]; 4] {
        std::array::from_fn(|i| std::array::from_fn(|j| self.mass[i][j] + t * self.coriolis[i][j]))
    }
}

/// The four vectors e at a point.
#[inline(always)]
pub fn side_basis(tangents: [Vec3; 2], xi: f64, eta: f64) -> [Vec3; 4] {
    [(xi - 1.0) * tangents[0], xi * tangents[0], (eta - 1.0) * tangents[1], eta * tangents[1]]
}

/// Integrates over each column, for a planet that turns with the vector `rotation`.
#[kernel]
pub fn column_factors(factors: Write<PerColumn, ColumnFactors>, column: Column, rotation: Vec3) {
    let mut sums = ColumnFactors::zeroed();
    for ((xi, across), (eta, along)) in GAUSS.into_iter().flat_map(|x| GAUSS.map(|y| (x, y))) {
        let point = column.chart().point(xi, eta);
        let e = side_basis(point.tangents, xi, eta);
        let weight = across * along / point.area;
        sums.area += across * along * point.area;
        sums.inverse_area += weight;
        for i in 0..4 {
            sums.tilt[i] += weight * 2.0 * e[i].dot(rotation.cross(point.up));
            for j in 0..4 {
                sums.mass[i][j] += weight * e[i].dot(e[j]);
                sums.coriolis[i][j] += weight * 2.0 * e[i].dot(rotation.cross(e[j]));
            }
        }
    }
    if column.relief().mean() != 0.0 {
        let squeeze = column.relief().squeeze();
        sums.inverse_area *= squeeze;
        for block in [&mut sums.mass, &mut sums.coriolis] {
            block.as_flattened_mut().iter_mut().for_each(|entry| *entry /= squeeze);
        }
    }
    *factors = sums;
}

/// The lumped mass of each side face times Δ: the sum over its two cells. A wall has one.
#[kernel(edges)]
pub fn lumped_side_mass(
    lumped: Write<PerEdge>,
    factors: Both<PerColumn, ColumnFactors>,
    edge: Edge,
) {
    let [behind, ahead] = Bank::BOTH.map(|bank| factors[bank].lumped(edge.face(bank)));
    *lumped = if edge.is_wall() { behind } else { behind + ahead };
}

/// The factor r at a height.
#[inline(always)]
pub fn radius(domain: Domain, height: f64) -> f64 {
    match domain {
        Domain::Sphere { radius } => radius + height,
        Domain::Plane { .. } => 1.0,
    }
}

/// The factors of a layer, with the upward basis ψ = 1 − ζ at its bottom and ζ at its top.
#[derive(Clone, Copy, Debug)]
pub struct LayerFactors {
    /// Δ
    pub thickness: f64,
    /// Δ ∫ r², which the column's area turns into a cell's volume
    pub volume: f64,
    /// Δ ∫ ψψ / r²: bottom with bottom, bottom with top, top with top
    pub mass: [f64; 3],
    /// ∫ ψ / r: bottom, top
    pub tilt: [f64; 2],
}

impl LayerFactors {
    /// 1/Δ and the two tilts: the layer's part of a side face's row.
    pub fn side_factors(&self) -> [f64; 3] {
        [1.0 / self.thickness, self.tilt[0], self.tilt[1]]
    }

    /// Integrates over one layer.
    pub fn new(domain: Domain, levels: &Levels, layer: usize) -> Self {
        let thickness = levels.thickness(layer);
        let integral = |integrand: fn(f64, f64) -> f64| -> f64 {
            let r = |zeta: f64| radius(domain, levels.heights()[layer] + zeta * thickness);
            GAUSS.iter().map(|&(zeta, weight)| weight * integrand(zeta, r(zeta))).sum()
        };
        Self {
            thickness,
            volume: thickness * integral(|_, r| r * r),
            mass: [
                thickness * integral(|zeta, r| (1.0 - zeta) * (1.0 - zeta) / (r * r)),
                thickness * integral(|zeta, r| (1.0 - zeta) * zeta / (r * r)),
                thickness * integral(|zeta, r| zeta * zeta / (r * r)),
            ],
            tilt: [integral(|zeta, r| (1.0 - zeta) / r), integral(|zeta, r| zeta / r)],
        }
    }
}

/// The middle of one side of a column's footprint.
#[inline(always)]
pub fn side_centre(column: Column, side: Face) -> Vec3 {
    let [xi, eta, _] = side.normal();
    column.chart().point(0.5 + 0.5 * xi, 0.5 + 0.5 * eta).position
}

/// The weights of layers k − 2 to k + 1 that carry a value linearly in height to level k.
pub fn interpolation_weights(levels: &Levels, level: usize) -> [f64; 4] {
    let mut weights = [0.0; 4];
    if levels.layers() > 1 {
        let below = level.clamp(1, levels.layers() - 1) - 1;
        let part = (levels.heights()[level] - levels.centre(below))
            / (levels.centre(below + 1) - levels.centre(below));
        weights[below + 2 - level] = 1.0 - part;
        weights[below + 3 - level] = part;
    }
    weights
}

/// A level's row of the vertical mass matrix, from the layer below and then from the one above,
/// each with its lower level first; and the tilts of those two layers. It is zero at ground and lid.
pub type LevelRow<T> = [T; 6];
