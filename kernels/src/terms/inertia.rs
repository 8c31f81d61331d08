//! (m M + t C) u: the mass matrix of the velocity, and the Coriolis force.
//!
//! Over a ground a cell's block is Tᵀ B T, where B is the flat one and T gives the true upward fluxes. A pass
//! over columns first finds each cell's [`Shear`], which the rows of side faces read in place of those fluxes.

use crate::geometry::{ColumnFactors, ColumnRelief, Geometry, LevelRow};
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
    /// Over a ground, each column's g/σ, for the stored fluxes of its sides.
    pub rises: Option<Field<PerColumn, [T; 4]>>,
    /// See [`Geometry::shear_factors`].
    pub shear_factors: Profile<[T; 5]>,
    /// See [`Geometry::shear_rows`].
    pub shear_rows: Profile<[T; 2]>,
}

/// A cell's true upward fluxes times its tilts, and the forces on them times its β.
pub type Shear<T = f64> = Field<Multi<W3, 2>, T>;

impl<T: Number> Inertia<T> {
    /// With m = `mass`.
    pub fn new(geometry: &Geometry, mass: f64, t: f64) -> Self {
        let (mut sides, mut tilts) = (Field::unset(&geometry.mesh), Field::unset(&geometry.mesh));
        invoke! {
            side_rows(&mut sides, &geometry.columns, mass, t);
            column_tilts(&mut tilts, &geometry.columns, t);
        }
        let rises = geometry.relief.as_deref().map(|relief| {
            let mut rises = Field::unset(&geometry.mesh);
            invoke! {
                column_rises(&mut rises, relief);
                edge_rises(&mut sides, relief);
            }
            rises
        });
        let (shear_factors, shear_rows) = (geometry.shear_factors(), geometry.shear_rows());
        Self {
            sides,
            tilts,
            layers: geometry.side_factors(),
            levels: geometry.level_rows(),
            rises,
            shear_factors,
            shear_rows,
        }
    }

    /// Over a ground, a field for [`find_shear`] to fill.
    pub fn shear_space(&self) -> Option<Shear<T>> {
        self.rises.as_ref().map(|rises| Field::unset(rises.mesh()))
    }
}

/// Each cell's [`Shear`]. `stiffness`, times any `weight`, is the factor of its vertical mass matrix.
#[kernel]
pub fn find_shear<T: Real>(
    shear: Write<Multi<W3, 2>, T>,
    u: Read<Flux<T>>,
    m: Read<Inertia<T>>,
    stiffness: Read<W3, T>,
    weight: Option<PerLayer<T>>,
) {
    let rises = m.rises.unwrap_or([T::ZERO; 4]);
    for k in shear.layers() {
        let ([_, tilt_below, tilt_above], [bottom, top, lower, cross, upper]) =
            (m.layers[k], m.shear_factors[k]);
        let (rise, turning) = (along_sides(rises, u.side, k), along_sides(m.tilts, u.side, k));
        let (below, above) = (bottom * rise + u.vertical[k], top * rise + u.vertical[k + 1]);
        let mut inertia = stiffness[k]
            * (bottom * (lower * below + cross * above) + top * (cross * below + upper * above));
        if let Some(weight) = weight {
            inertia *= weight[k];
        }
        shear[k] = [
            tilt_below * below + tilt_above * above,
            inertia - (bottom * tilt_below + top * tilt_above) * turning,
        ];
    }
}

/// The sum of a cell's true upward fluxes at its bottom and top.
#[helper]
pub fn upward_sum<T: Real>(m: Read<Inertia<T>>, u: Read<Flux<T>>, k: Layer) -> T {
    let through = u.vertical[k] + u.vertical[k + 1];
    let Some(rises) = m.rises else { return through };
    let [bottom, top, ..] = m.shear_factors[k];
    (bottom + top) * along_sides(rises, u.side, k) + through
}

/// The term on a side face. Over a ground it needs the shear of these fluxes.
#[helper]
pub fn side_inertia<T: Real>(
    m: Both<Inertia<T>>,
    u: Both<Flux<T>>,
    shear: Option<Both<Multi<W3, 2>, T>>,
    k: Layer,
) -> T {
    let ([behind, ahead, tilts], [per_thickness, bottom, top]) = (m.sides, m.layers[k]);
    let along = along_sides(behind, u.side[Behind], k) + along_sides(ahead, u.side[Ahead], k);
    if let Some(shear) = shear {
        let (own, other) = (shear[Behind][k], shear[Ahead][k]);
        return per_thickness * along
            + tilts[0] * own[0]
            + tilts[1] * other[0]
            + tilts[2] * own[1]
            + tilts[3] * other[1];
    }
    let lower = u.vertical[Behind][k] * tilts[0] + u.vertical[Ahead][k] * tilts[1];
    let upper = u.vertical[Behind][k + 1] * tilts[0] + u.vertical[Ahead][k + 1] * tilts[1];
    per_thickness * along + bottom * lower + top * upper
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
    let (mut below, mut above) =
        (row[0] * w[k - 1] + row[1] * w[k], row[2] * w[k] + row[3] * w[k + 1]);
    if let Some(rises) = m.rises {
        below += m.shear_rows[k][0] * along_sides(rises, side, k - 1);
        above += m.shear_rows[k][1] * along_sides(rises, side, k);
    }
    scale[0] * below + scale[1] * above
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
/// column behind, then for those of the column ahead, then each column's tilt and each one's g/σ.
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

#[kernel]
fn column_rises<T: Number>(rises: Write<PerColumn, [T; 4]>, relief: Read<PerColumn, ColumnRelief>) {
    *rises = relief.stored_rises.map(T::of);
}

#[kernel(edges)]
fn edge_rises<T: Number>(
    row: ReadWrite<PerEdge, SideRow<T>>,
    relief: Both<PerColumn, ColumnRelief>,
    edge: Edge,
) {
    for bank in Bank::BOTH.into_iter().filter(|_| !edge.is_wall()) {
        row[2][2 + bank as usize] = T::of(relief[bank].stored_rises[edge.face(bank)]);
    }
}
