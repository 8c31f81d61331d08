//! The forces, the velocity mass matrix, and the residuals of the time step.
//!
//! The force on a face is F = −C u − c_p θ_f δΠ − δΦ, with differences taken along its flux.

use crate::constants::*;
use crate::geometry::ColumnFactors;
use crate::linear::mixed::{LevelRow, SideRow, along_sides, level_inertia, side_inertia};
use pilaster::prelude::*;

/// A momentum term m·M u − t·F, as its two factors.
#[derive(Clone, Copy, Debug)]
pub struct Balance {
    /// m
    pub mass: f64,
    /// t, in seconds
    pub time: f64,
}

/// y = base − m M u + t F on side faces. `row` holds m M + t C.
#[kernel(edges)]
pub fn side_momentum(
    y: Write<W2H>,
    base: Read<W2H>,
    side: Both<W2H>,
    vertical: Both<W2V>,
    theta: Both<Wtheta>,
    exner: Both<W3>,
    row: Read<PerEdge, SideRow<f64>>,
    layer: PerLayer<[f64; 3]>,
    balance: Balance,
) {
    use Bank::{Ahead, Behind};
    for k in y.layers() {
        let face_theta =
            (theta[Behind][k] + theta[Behind][k + 1]) + (theta[Ahead][k] + theta[Ahead][k + 1]);
        let push =
            0.25 * balance.time * HEAT_CAPACITY * face_theta * (exner[Ahead][k] - exner[Behind][k]);
        y[k] = base[k] - (side_inertia(&row, layer[k], side, vertical, k) + push);
    }
}

/// y = base − (m M + M_μ) u + t F on bottom and top faces. `damping` is each layer's μ times a time.
#[kernel]
pub fn vertical_momentum(
    y: Write<W2V>,
    base: Read<W2V>,
    side: Read<W2H>,
    vertical: Read<W2V>,
    theta: Read<Wtheta>,
    exner: Read<W3>,
    factors: Read<PerColumn, ColumnFactors>,
    column: Column,
    row: PerLayer<LevelRow<f64>>,
    geopotential: PerLayer,
    damping: PerLayer,
    balance: Balance,
) {
    let tilts =
        Face::SIDES.map(|face| balance.time * column.bank(face).sign::<f64>() * factors.tilt[face]);
    for k in y.levels() {
        let scale = [
            factors.inverse_area * (balance.mass + damping[k - 1]),
            factors.inverse_area * (balance.mass + damping[k]),
        ];
        let inertia = level_inertia(row[k], scale, tilts, side, vertical, k);
        let imbalance = HEAT_CAPACITY * theta[k] * (exner[k] - exner[k - 1])
            + (geopotential[k] - geopotential[k - 1]);
        y[k] = select(k.is_interior(), base[k] - (inertia + balance.time * imbalance), 0.0);
    }
}

/// y = M u on side faces. `row` holds M.
#[kernel(edges)]
pub fn side_mass<T: Real>(
    y: Write<W2H, T>,
    side: Both<W2H, T>,
    row: Read<PerEdge, SideRow<T>>,
    per_thickness: PerLayer<T>,
) {
    for k in y.layers() {
        y[k] = per_thickness[k]
            * (along_sides(row[0], side[Bank::Behind], k)
                + along_sides(row[1], side[Bank::Ahead], k));
    }
}

/// The reciprocal of the diagonal of M on each edge, over Δ, and zero at walls.
#[kernel(edges)]
pub fn side_mass_diagonal(
    inverse: Write<PerEdge, f32>,
    factors: Both<PerColumn, ColumnFactors>,
    edge: Edge,
) {
    let [behind, ahead] =
        Bank::BOTH.map(|bank| factors[bank].mass[edge.face(bank)][edge.face(bank)]);
    *inverse = if edge.is_wall() { 0.0 } else { (1.0 / (behind + ahead)) as f32 };
}

/// z = r over the diagonal of M
#[kernel(edges)]
pub fn side_mass_jacobi(
    z: Write<W2H, f32>,
    r: Read<W2H, f32>,
    inverse: Read<PerEdge, f32>,
    thickness: PerLayer<f32>,
) {
    for k in z.layers() {
        z[k] = inverse * thickness[k] * r[k];
    }
}

/// y += M u on bottom and top faces
#[kernel]
pub fn add_vertical_mass(
    y: Inc<W2V>,
    u: Read<W2V>,
    factors: Read<PerColumn, ColumnFactors>,
    mass: PerLayer<[f64; 3]>,
) {
    for k in y.levels() {
        let ([bottom, above, _], [_, below, top]) = (mass[k], mass[k - 1]);
        y[k] += select(
            k.is_interior(),
            factors.inverse_area * (below * u[k - 1] + (top + bottom) * u[k] + above * u[k + 1]),
            0.0,
        );
    }
}

/// u += M⁻¹ b on bottom and top faces, exactly. All columns share the factors in `line`.
#[kernel]
pub fn add_vertical_solution(
    u: Inc<W2V>,
    b: Read<W2V>,
    factors: Read<PerColumn, ColumnFactors>,
    line: PerLayer<[f64; 3]>,
    work: Scratch<Wtheta>,
) {
    for k in u.levels() {
        work[k] = line[k][0] * b[k];
    }
    work.substitute(line.values(1), line.values(2));
    let scale = 1.0 / factors.inverse_area;
    for k in u.levels() {
        u[k] += scale * work[k];
    }
}

/// ρ (1 − t ∇·u), with the bracket kept within [0.5, 1.5]
#[kernel]
pub fn density_predictor(
    predictor: Write<W3>,
    density: Read<W3>,
    side: Read<W2H>,
    vertical: Read<W2V>,
    volume: Read<W3>,
    t: f64,
) {
    for k in predictor.layers() {
        let [w, e, s, n] = Face::SIDES.map(|face| side[face][k]);
        let outflow = (w + e) + (s + n) + (vertical[k + 1] - vertical[k]);
        predictor[k] = density[k] * (1.0 - t * outflow / volume[k]).max(0.5).min(1.5);
    }
}

/// p₀ Π^((1−κ)/κ) / (R θ̄)
#[inline(always)]
pub fn density_of_state(exner: Pack<f64>, mean_theta: Pack<f64>) -> Pack<f64> {
    (REFERENCE_PRESSURE / GAS_CONSTANT) * exner * exner * exner.sqrt() / mean_theta
}

/// R_Π = 1 − p₀ Π^((1−κ)/κ) / (R ρ θ̄)
#[kernel]
pub fn state_residual(
    residual: Write<W3>,
    density: Read<W3>,
    theta: Read<Wtheta>,
    exner: Read<W3>,
) {
    for k in residual.layers() {
        residual[k] =
            1.0 - density_of_state(exner[k], 0.5 * (theta[k] + theta[k + 1]) * density[k]);
    }
}

/// Sorts each column's θ so that it rises upwards: a reference state must be stable.
#[kernel]
pub fn sort_upwards(theta: ReadWrite<Wtheta>) {
    for level in 1..=theta.layer_count() {
        let mut k = level;
        while k > 0 && theta[k - 1] > theta[k] {
            let (lower, upper) = (theta[k], theta[k - 1]);
            theta[k - 1] = lower;
            theta[k] = upper;
            k -= 1;
        }
    }
}
