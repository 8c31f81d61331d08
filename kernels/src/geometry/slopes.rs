//! Cells over a ground. Each is a flat one, squeezed by its column's σ and sheared by its rises.
//!
//! Air that follows a sloping level rises without crossing it. So a cell's true upward flux at a level is the
//! flux through it plus β Y, where Y = Σ g F / σ over its sides, and β is the level's share of the ground over Δ.

use pilaster::bytemuck::{Pod, Zeroable};
use pilaster::prelude::*;

/// What the ground does to a column.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[bytemuck(crate = "pilaster::bytemuck")]
#[repr(C)]
pub struct ColumnRelief {
    /// The ground's height at the centre.
    pub height: f64,
    /// σ, a layer's thickness over its flat one.
    pub squeeze: f64,
    /// g/σ, where g is the height of each side's middle above the centre.
    pub rises: [f64; 4],
    /// The same for the sides' fluxes as they are stored.
    pub stored_rises: [f64; 4],
}

/// Works it out.
#[kernel]
pub fn column_reliefs(all: Write<PerColumn, ColumnRelief>, column: Column) {
    let relief = column.relief();
    let (squeeze, [along, across]) = (relief.squeeze(), relief.slopes(0.5, 0.5));
    let rises = [-along, along, -across, across].map(|slope| 0.5 * slope / squeeze);
    let stored_rises = Face::SIDES.map(|side| column.bank(side).sign::<f64>() * rises[side]);
    *all = ColumnRelief { height: relief.mean(), squeeze, rises, stored_rises };
}

/// The tangent of the ground's slope at a column's centre.
pub fn steepness(column: Column) -> f64 {
    let (point, [along, across]) =
        (column.chart().point(0.5, 0.5), column.relief().slopes(0.5, 0.5));
    let width = point.area * super::radius(column.domain(), 0.0);
    (along * point.tangents[1] - across * point.tangents[0]).norm() / width
}

/// Each corner gets the plain mean of the columns that touch it, which removes the wave of two columns.
#[kernel]
pub fn corner_means(
    ground: Write<PerColumn, [f64; 4]>,
    heights: Region<PerColumn>,
    column: Column,
) {
    let corners = column.chart().corners();
    let near =
        1e-2 * (0..4).map(|i| (corners[i] - corners[(i + 1) % 4]).norm()).fold(f64::MAX, f64::min);
    *ground = corners.map(|corner| {
        let is_there = |theirs: &Vec3| column.domain().displacement(corner, *theirs).norm() < near;
        let touches = |&i: &usize| heights.column(i).chart().corners().iter().any(is_there);
        let mut around: Vec<f64> =
            (0..heights.count()).filter(touches).map(|i| heights[i]).collect();
        // Every column there must add them in the same order.
        around.sort_by(f64::total_cmp);
        around.iter().sum::<f64>() / around.len() as f64
    });
}

/// Each column's mean of its corners.
#[kernel]
pub fn column_means(heights: Write<PerColumn>, ground: Read<PerColumn, [f64; 4]>) {
    *heights = 0.25 * ((ground[0] + ground[2]) + (ground[1] + ground[3]));
}

/// The largest difference between two grounds, and the lowest corner of the first.
#[kernel]
pub fn compare_grounds(
    a: Read<PerColumn, [f64; 4]>,
    b: Read<PerColumn, [f64; 4]>,
    largest: Max,
    lowest: Min,
) {
    for corner in 0..4 {
        let difference = (a[corner] - b[corner]).abs();
        largest.include(if difference.is_nan() { f64::INFINITY } else { difference });
        lowest.include(a[corner]);
    }
}
