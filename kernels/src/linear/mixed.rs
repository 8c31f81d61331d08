//! The operator on fluxes and pressure, matrix-free.
//!
//! Its rows are weighted so that the two-norm of a residual is an energy: momentum by √(ρ_f/M̊),
//! with M̊ the lumped mass, and pressure by √(ρ c²/V). Faces with no flux have weight zero.

use super::Implicit;
use super::elimination::mass_outflow;
use crate::constants::{EXNER_POWER, GAS_CONSTANT, HEAT_CAPACITY, KAPPA};
use crate::geometry::ColumnFactors;
use pilaster::dsl::{Block, Strip, View};
use pilaster::prelude::*;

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
        let (own, sign, factors) = (edge.face(bank), bank.sign::<f64>(), &factors[bank]);
        for side in Face::SIDES {
            let entry = mass * factors.mass[own][side] + t * factors.coriolis[own][side];
            row[bank][side] = T::of(sign * edge.column(bank).bank(side).sign::<f64>() * entry);
        }
        row[2][bank] = T::of(sign * t * factors.tilt[own]);
    }
}

/// A weighted sum of a column's four side fluxes, as they are stored.
#[inline(always)]
pub fn along_sides<'a, T: Real, K: Copy>(weights: [T; 4], side: View<'a, W2H, T>, k: K) -> Pack<T>
where
    Strip<'a, T>: At<K, Output = Pack<T>>,
{
    (side.stored(Face::West).at(k) * weights[0] + side.stored(Face::East).at(k) * weights[1])
        + (side.stored(Face::South).at(k) * weights[2]
            + side.stored(Face::North).at(k) * weights[3])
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

/// √(ρ_f/M̊) on side faces
#[kernel(edges)]
pub fn side_weights<T: Number>(
    weight: Write<TraceH, T>,
    density: Both<W3>,
    lumped: Read<PerEdge>,
    thickness: PerLayer,
    edge: Edge,
) {
    let mobility = if edge.is_wall() { 0.0 } else { 0.5 / lumped };
    for k in weight.layers() {
        weight[k] =
            ((density[Bank::Behind][k] + density[Bank::Ahead][k]) * thickness[k] * mobility)
                .sqrt()
                .cast::<T>();
    }
}

/// √(ρ_f/M̊) on bottom and top faces, and there the gradient's coefficient t c_p θ
#[kernel]
pub fn vertical_weights<T: Number>(
    weight: Write<Wtheta, T>,
    gradient: Write<Wtheta, T>,
    density: Read<W3>,
    theta: Read<Wtheta>,
    mobility: Read<Wtheta>,
    t: Implicit,
) {
    for k in weight.levels() {
        weight[k] = (0.5 * (density[k - 1] + density[k]) * mobility[k]).sqrt().cast::<T>();
        gradient[k] = (t.momentum * HEAT_CAPACITY * theta[k]).cast::<T>();
    }
}

/// The unweighted pressure row of a cell: the coefficients of Σ ρ_f F, of the sum of its two
/// upward fluxes, and of Π′.
#[inline(always)]
pub fn pressure_row(
    theta: [Pack<f64>; 2],
    density: Pack<f64>,
    exner: Pack<f64>,
    volume: Pack<f64>,
    t: Implicit,
) -> [Pack<f64>; 3] {
    [
        t.density / density,
        t.theta * (theta[1] - theta[0]) / (theta[0] + theta[1]),
        EXNER_POWER * volume / exner,
    ]
}

/// ρ c²/V
#[inline(always)]
pub fn squared_pressure_weight(
    theta: [Pack<f64>; 2],
    density: Pack<f64>,
    exner: Pack<f64>,
    volume: Pack<f64>,
) -> Pack<f64> {
    let sound_squared = 0.5 * GAS_CONSTANT / (1.0 - KAPPA) * (theta[0] + theta[1]) * exner;
    density * sound_squared / volume
}

/// √(ρ c²/V), and the pressure row times it
#[kernel]
pub fn pressure_weights<T: Number>(
    weight: Write<W3, T>,
    row: Write<Multi<W3, 3>, T>,
    theta: Read<Wtheta>,
    density: Read<W3>,
    exner: Read<W3>,
    factors: Read<PerColumn, ColumnFactors>,
    layer_volume: PerLayer,
    t: Implicit,
) {
    for k in weight.layers() {
        let volume = factors.area * layer_volume[k];
        let ends = [theta[k], theta[k + 1]];
        let scale = squared_pressure_weight(ends, density[k], exner[k], volume).sqrt();
        let [a, b, c] = pressure_row(ends, density[k], exner[k], volume, t);
        weight[k] = scale.cast::<T>();
        row[k] = [(scale * a).cast(), (scale * b).cast(), (scale * c).cast()];
    }
}

/// y = y times a weight that lives at the same places
#[kernel(edges)]
pub fn weigh_sides(y: ReadWrite<W2H>, weight: Read<TraceH>) {
    for k in y.layers() {
        y[k] *= weight[k];
    }
}

/// y = y times a weight that lives at the same places
#[kernel]
pub fn weigh_vertical(y: ReadWrite<W2V>, weight: Read<Wtheta>) {
    for k in y.levels() {
        y[k] *= weight[k];
    }
}

/// (M + t C) u on a side face. `layer` holds 1/Δ and the two tilts.
#[inline(always)]
pub fn side_inertia<'a, T: Real>(
    row: &SideRow<T>,
    [per_thickness, bottom, top]: [Pack<T>; 3],
    [behind, ahead]: [View<'a, W2H, T>; 2],
    vertical: [View<'a, W2V, T>; 2],
    k: Block<'a>,
) -> Pack<T> {
    let lower = vertical[0].at(k) * row[2][0] + vertical[1].at(k) * row[2][1];
    let upper = vertical[0].at(k + 1) * row[2][0] + vertical[1].at(k + 1) * row[2][1];
    per_thickness * (along_sides(row[0], behind, k) + along_sides(row[1], ahead, k))
        + (bottom * lower + top * upper)
}

/// The momentum rows of side faces. `gradient` is t c_p.
#[kernel(edges)]
pub fn apply_side_rows<T: Real>(
    y: Write<W2H, T>,
    side: Both<W2H, T>,
    vertical: Both<W2V, T>,
    exner: Both<W3, T>,
    mean_theta: Both<W3, T>,
    weight: Read<TraceH, T>,
    row: Read<PerEdge, SideRow<T>>,
    layer: PerLayer<[T; 3]>,
    gradient: T,
) {
    use Bank::{Ahead, Behind};
    for k in y.layers() {
        let push = 0.5
            * gradient
            * (mean_theta[Behind][k] + mean_theta[Ahead][k])
            * (exner[Ahead][k] - exner[Behind][k]);
        y[k] = weight[k] * (side_inertia(&row, layer[k], side, vertical, k) + push);
    }
}

/// A level's row of the vertical mass matrix, from the layer below and then from the one above,
/// each with its lower level first; and the tilts of those two layers. It is zero at ground and lid.
pub type LevelRow<T> = [T; 6];

/// (M + t C) u on a level. `scale` is the factor of the mass matrix in the layers below and above.
#[inline(always)]
pub fn level_inertia<'a, T: Real>(
    row: [Pack<T>; 6],
    scale: [Pack<T>; 2],
    tilts: [T; 4],
    side: View<'a, W2H, T>,
    vertical: View<'a, W2V, T>,
    k: Block<'a>,
) -> Pack<T> {
    let own = vertical.at(k);
    (scale[0] * (row[0] * vertical.at(k - 1) + row[1] * own)
        + scale[1] * (row[2] * own + row[3] * vertical.at(k + 1)))
        - (row[4] * along_sides(tilts, side, k - 1) + row[5] * along_sides(tilts, side, k))
}

/// The momentum rows of bottom and top faces.
#[kernel]
pub fn apply_vertical_rows<T: Real>(
    y: Write<W2V, T>,
    side: Read<W2H, T>,
    vertical: Read<W2V, T>,
    exner: Read<W3, T>,
    stiffness: Read<W3, T>,
    gradient: Read<Wtheta, T>,
    weight: Read<Wtheta, T>,
    tilts: Read<PerColumn, [T; 4]>,
    row: PerLayer<LevelRow<T>>,
) {
    for k in y.levels() {
        let inertia =
            level_inertia(row[k], [stiffness[k - 1], stiffness[k]], tilts, side, vertical, k);
        y[k] = weight[k] * (inertia + gradient[k] * (exner[k] - exner[k - 1]));
    }
}

/// Those rows and the pressure rows, which read the same fluxes.
#[kernel]
pub fn apply_column_rows<T: Real>(
    y_vertical: Write<W2V, T>,
    y_pressure: Write<W3, T>,
    side: Read<W2H, T>,
    vertical: Read<W2V, T>,
    exner: Read<W3, T>,
    stiffness: Read<W3, T>,
    gradient: Read<Wtheta, T>,
    weight: Read<Wtheta, T>,
    tilts: Read<PerColumn, [T; 4]>,
    level: PerLayer<LevelRow<T>>,
    density: Cross<W3, T>,
    row: Read<Multi<W3, 3>, T>,
) {
    for k in y_vertical.levels() {
        let inertia =
            level_inertia(level[k], [stiffness[k - 1], stiffness[k]], tilts, side, vertical, k);
        let momentum = weight[k] * (inertia + gradient[k] * (exner[k] - exner[k - 1]));
        let [divergence, buoyancy, compression] = row[k];
        y_pressure[k] = divergence * mass_outflow(side, vertical, density, k)
            + buoyancy * (vertical[k] + vertical[k + 1])
            + compression * exner[k];
        y_vertical[k] = momentum;
    }
}
