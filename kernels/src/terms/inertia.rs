//! (m M + t C) u: the mass matrix of the velocity, and the Coriolis force.
//!
//! Over a ground a cell's block is Tᵀ B T, where B is the flat one and T gives the true upward fluxes. A pass
//! over columns first finds each cell's [`Shear`], which the rows of side faces read in place of those fluxes.

use crate::geometry::records::{Ends, LevelFactors, ShearFactors, SideFactors};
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

/// One cell's.
#[derive(Clone, Copy, Record)]
pub(crate) struct CellShear<V> {
    /// X = τ·W, for its true upward fluxes W.
    pub lift: V,
    /// Q = β·P, for the forces P on them.
    pub force: V,
}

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
        let SideFactors { bottom_tilt, top_tilt, .. } = SideFactors::from(m.layers[k]);
        let ShearFactors { bottom_share, top_share, lower, cross, upper } =
            ShearFactors::from(m.shear_factors[k]);
        let (rise, turning) = (along_sides(rises, u.side, k), along_sides(m.tilts, u.side, k));
        let upward = Ends {
            bottom: bottom_share * rise + u.vertical[k],
            top: top_share * rise + u.vertical[k + 1],
        };
        let momentum = Ends {
            bottom: lower * upward.bottom + cross * upward.top,
            top: cross * upward.bottom + upper * upward.top,
        };
        let mut inertia =
            stiffness[k] * (bottom_share * momentum.bottom + top_share * momentum.top);
        if let Some(weight) = weight {
            inertia *= weight[k];
        }
        let lift = bottom_tilt * upward.bottom + top_tilt * upward.top;
        let force = inertia - (bottom_share * bottom_tilt + top_share * top_tilt) * turning;
        shear[k] = CellShear { lift, force }.into();
    }
}

/// The sum of a cell's true upward fluxes at its bottom and top.
#[helper]
pub fn upward_sum<T: Real>(m: Read<Inertia<T>>, u: Read<Flux<T>>, k: Layer) -> T {
    let through = u.vertical[k] + u.vertical[k + 1];
    let Some(rises) = m.rises else { return through };
    let layer = ShearFactors::from(m.shear_factors[k]);
    (layer.bottom_share + layer.top_share) * along_sides(rises, u.side, k) + through
}

/// The term on a side face. Over a ground it needs the shear of these fluxes.
#[helper]
pub fn side_inertia<T: Real>(
    m: Both<Inertia<T>>,
    u: Both<Flux<T>>,
    shear: Option<Both<Multi<W3, 2>, T>>,
    k: Layer,
) -> T {
    let [behind, ahead, [tilt_behind, tilt_ahead, rise_behind, rise_ahead]] = m.sides;
    let layer = SideFactors::from(m.layers[k]);
    let along = along_sides(behind, u.side[Behind], k) + along_sides(ahead, u.side[Ahead], k);
    if let Some(shear) = shear {
        let (behind, ahead) = (CellShear::from(shear[Behind][k]), CellShear::from(shear[Ahead][k]));
        return layer.per_thickness * along
            + tilt_behind * behind.lift
            + tilt_ahead * ahead.lift
            + rise_behind * behind.force
            + rise_ahead * ahead.force;
    }
    let bottom = u.vertical[Behind][k] * tilt_behind + u.vertical[Ahead][k] * tilt_ahead;
    let top = u.vertical[Behind][k + 1] * tilt_behind + u.vertical[Ahead][k + 1] * tilt_ahead;
    layer.per_thickness * along + layer.bottom_tilt * bottom + layer.top_tilt * top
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
    let (row, [scale_below, scale_above]) = (LevelFactors::from(m.levels[k]), scale);
    let mut below = row.lower * w[k - 1] + row.own_below * w[k];
    let mut above = row.own_above * w[k] + row.upper * w[k + 1];
    if let Some(rises) = m.rises {
        let [per_rise_below, per_rise_above] = m.shear_rows[k];
        below += per_rise_below * along_sides(rises, side, k - 1);
        above += per_rise_above * along_sides(rises, side, k);
    }
    scale_below * below + scale_above * above
        - row.tilt_below * along_sides(m.tilts, side, k - 1)
        - row.tilt_above * along_sides(m.tilts, side, k)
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
    let [(behind, tilt_behind), (ahead, tilt_ahead)] = Bank::BOTH.map(|bank| {
        let (sign, own) = (bank.sign::<f64>(), factors[bank].row(edge.face(bank)));
        let entries = Face::SIDES.map(|side| {
            let entry = mass * own.mass[side] + t * own.coriolis[side];
            T::of(sign * edge.column(bank).bank(side).sign::<f64>() * entry)
        });
        (entries, T::of(sign * t * own.tilt))
    });
    *row = [behind, ahead, [tilt_behind, tilt_ahead, T::ZERO, T::ZERO]];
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
    if !edge.is_wall() {
        let [behind, ahead, [tilt_behind, tilt_ahead, ..]] = *row;
        let [rise_behind, rise_ahead] =
            Bank::BOTH.map(|bank| T::of(relief[bank].stored_rises[edge.face(bank)]));
        *row = [behind, ahead, [tilt_behind, tilt_ahead, rise_behind, rise_ahead]];
    }
}
