//! (m M + t C) u: the mass matrix of the velocity, and the Coriolis force.

use crate::geometry::{ColumnFactors, Geometry, LevelRow};
use crate::state::Flux;
use Bank::{Ahead, Behind};
use pilaster::prelude::*;

/// The entries of m M + t C, as factors of edges, columns and layers.
#[derive(Debug, Fields)]
#[non_exhaustive]
pub struct Inertia<T: Number = f64> {
    /// The row of each edge's faces.
    pub sides: Field<PerEdge, SideRow<T>>,
    /// Each column's tilt times t, for the stored fluxes of its sides.
    pub tilts: Field<PerColumn, [T; 4]>,
    /// Each layer's 1/Δ and its two tilts.
    pub layers: Profile<[T; 3]>,
    /// The row of each level.
    pub levels: Profile<LevelRow<T>>,
}

impl<T: Number> Inertia<T> {
    /// With m = `mass`.
    pub fn new(geometry: &Geometry, mass: f64, t: f64) -> Self {
        let (mut sides, mut tilts) = (Field::unset(&geometry.mesh), Field::unset(&geometry.mesh));
        invoke! {
            side_rows(&mut sides, &geometry.columns, mass, t);
            column_tilts(&mut tilts, &geometry.columns, t);
        }
        Self { sides, tilts, layers: geometry.side_factors(), levels: geometry.level_rows() }
    }
}

/// The term on a side face.
#[helper]
pub fn side_inertia<T: Real>(m: Both<Inertia<T>>, u: Both<Flux<T>>, k: Layer) -> T {
    let ([behind, ahead, tilts], [per_thickness, bottom, top]) = (m.sides, m.layers[k]);
    let lower = u.vertical[Behind][k] * tilts[0] + u.vertical[Ahead][k] * tilts[1];
    let upper = u.vertical[Behind][k + 1] * tilts[0] + u.vertical[Ahead][k + 1] * tilts[1];
    per_thickness * (along_sides(behind, u.side[Behind], k) + along_sides(ahead, u.side[Ahead], k))
        + bottom * lower
        + top * upper
}

/// The term on a level. `scale` is the factor of the mass matrix in the layers below and above.
#[helper]
pub fn level_inertia<T: Real>(
    m: Read<Inertia<T>>,
    scale: [T; 2],
    side: Read<W2H, T>,
    w: Read<W2V, T>,
    k: Layer,
) -> T {
    let row = m.levels[k];
    scale[0] * (row[0] * w[k - 1] + row[1] * w[k]) + scale[1] * (row[2] * w[k] + row[3] * w[k + 1])
        - row[4] * along_sides(m.tilts, side, k - 1)
        - row[5] * along_sides(m.tilts, side, k)
}

/// A weighted sum of a column's four side fluxes, as they are stored.
#[helper]
pub fn along_sides<T: Real>(weights: [T; 4], side: Read<W2H, T>, k: Layer) -> T {
    let [w, e, s, n] = Face::SIDES.map(|face| side.stored(face)[k]);
    weights[0] * w + weights[1] * e + weights[2] * s + weights[3] * n
}

/// An edge's momentum row, without its layer factors: the entries for the stored fluxes of the
/// column behind, then for those of the column ahead, then each column's tilt.
pub type SideRow<T> = [[T; 4]; 3];

/// Adds the rows of m M + t C from an edge's two columns, with the orientation of every flux folded
/// in. A wall's row is zero.
#[kernel(edges)]
pub fn side_rows<T: Number>(
    row: Write<PerEdge, SideRow<T>>,
    factors: Both<PerColumn, ColumnFactors>,
    edge: Edge,
    mass: f64,
    t: f64,
) {
    *row = [[T::ZERO; 4]; 3];
    if edge.is_wall() {
        return;
    }
    for bank in Bank::BOTH {
        let (sign, own) = (bank.sign::<f64>(), factors[bank].row(edge.face(bank)));
        for side in Face::SIDES {
            let entry = mass * own.mass[side] + t * own.coriolis[side];
            row[bank][side] = T::of(sign * edge.column(bank).bank(side).sign::<f64>() * entry);
        }
        row[2][bank] = T::of(sign * t * own.tilt);
    }
}

/// Each column's tilt times t, for the stored fluxes of its sides.
#[kernel]
pub fn column_tilts<T: Number>(
    tilts: Write<PerColumn, [T; 4]>,
    factors: Read<PerColumn, ColumnFactors>,
    column: Column,
    t: f64,
) {
    *tilts =
        Face::SIDES.map(|side| T::of(t * column.bank(side).sign::<f64>() * factors.tilt[side]));
}
