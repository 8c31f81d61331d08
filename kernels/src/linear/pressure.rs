//! The seven-point pressure operator H = (1−κ)/κ · V/Π − E M̊⁻¹ G, and its line smoother.
//!
//! It is stored as couplings to the six neighbours, and applied to differences: near the ground
//! its diagonal is 10⁵ times its row sum, which single precision could not carry.
//! The coupling across a side face is the face's conductance over the cell's density.

use super::Implicit;
use super::mixed::pressure_row;
use crate::constants::HEAT_CAPACITY;
use crate::geometry::ColumnFactors;
use pilaster::dsl::Strip;
use pilaster::dsl::mode::Private;
use pilaster::prelude::*;

/// gain · t² c_p ρ_f θ_f / M̊ on each side face between two columns
#[kernel(edges)]
pub fn side_conductance<T: Number>(
    conductance: Write<TraceH, T>,
    density: Both<W3>,
    mean_theta: Both<W3>,
    lumped: Read<PerEdge>,
    thickness: PerLayer,
    edge: Edge,
    t: Implicit,
    gain: f64,
) {
    use Bank::{Ahead, Behind};
    let scale = if edge.has_one_column() {
        0.0
    } else {
        0.25 * gain * t.momentum * t.density * HEAT_CAPACITY / lumped
    };
    for k in conductance.layers() {
        let air = (density[Behind][k] + density[Ahead][k])
            * (mean_theta[Behind][k] + mean_theta[Ahead][k]);
        conductance[k] = (scale * thickness[k] * air).cast::<T>();
    }
}

/// Factorises the tridiagonal matrix with this diagonal and minus these couplings beside it, and
/// leaves the reciprocals of the pivots in the diagonal.
#[inline(always)]
pub fn factorise(
    diagonal: Strip<f64, Private>,
    below: Strip<f64, Private>,
    above: Strip<f64, Private>,
) {
    let mut carried = 0.0;
    for k in 0..diagonal.count() {
        let reciprocal = 1.0 / (diagonal.at(k) - below.at(k) * carried);
        diagonal.put(k, reciprocal);
        carried = above.at(k) * reciprocal;
    }
}

/// The rest of H: `column` gets its row sum and its couplings below and above, and `line` the
/// factors of its tridiagonal part. `local` is the least share of the row sum in any diagonal,
/// leaving out the vertical couplings: line Jacobi has a spectral radius of about 1 − local.
#[kernel]
pub fn column_couplings<T: Number>(
    column: Write<Multi<W3, 3>, T>,
    line: Write<Multi<W3, 3>, T>,
    per_density: Write<W3, T>,
    conductance: Read<TraceH, T>,
    theta: Read<Wtheta>,
    density: Read<W3>,
    exner: Read<W3>,
    mobility: Read<Wtheta>,
    factors: Read<PerColumn, ColumnFactors>,
    volume: PerLayer,
    t: Implicit,
    diagonal: Scratch<W3>,
    below: Scratch<W3>,
    above: Scratch<W3>,
    local: Min,
) {
    for k in column.layers() {
        let [divergence, buoyancy, compression] = pressure_row(
            [theta[k], theta[k + 1]],
            density[k],
            exner[k],
            factors.area * volume[k],
            t,
        );
        let gradient = t.momentum * HEAT_CAPACITY;
        below[k] = (0.5 * (density[k - 1] + density[k]) * divergence - buoyancy)
            * gradient
            * theta[k]
            * mobility[k];
        above[k] = (0.5 * (density[k] + density[k + 1]) * divergence + buoyancy)
            * gradient
            * theta[k + 1]
            * mobility[k + 1];
        let [w, e, s, n] = Face::SIDES.map(|side| conductance[side][k].cast::<f64>());
        let inverse = divergence * (1.0 / t.density);
        let level = compression + inverse * ((w + e) + (s + n));
        diagonal[k] = level + below[k] + above[k];
        column[k] = [compression.cast(), below[k].cast(), above[k].cast()];
        per_density[k] = inverse.cast::<T>();
        local.include(compression / level);
    }
    factorise(diagonal, below, above);
    for k in line.layers() {
        line[k] =
            [diagonal[k].cast(), (diagonal[k] * below[k]).cast(), (diagonal[k] * above[k]).cast()];
    }
}

/// y = H x
#[kernel]
pub fn apply_pressure<T: Real>(
    y: Write<W3, T>,
    x: Cross<W3, T>,
    column: Read<Multi<W3, 3>, T>,
    conductance: Read<TraceH, T>,
    per_density: Read<W3, T>,
) {
    for k in y.layers() {
        let [w, e, s, n] = Face::SIDES.map(|side| conductance[side][k] * (x[k] - x[side][k]));
        let [own, below, above] = column[k];
        y[k] = own * x[k]
            + below * (x[k] - x[k - 1])
            + above * (x[k] - x[k + 1])
            + per_density[k] * ((w + e) + (s + n));
    }
}

/// x = ω L⁻¹ b, for a tridiagonal L whose factors are in `line`: line Jacobi from zero
#[kernel]
pub fn solve_lines<S: Columnar, T: Real>(
    x: Write<S, T>,
    b: Read<S, T>,
    line: Read<Multi<S, 3>, T>,
    weight: T,
    work: Scratch<S, T>,
) {
    for k in x.extent() {
        work[k] = line[0][k] * b[k];
    }
    work.substitute(line[1].values(), line[2].values());
    for k in x.extent() {
        x[k] = weight * work[k];
    }
}

/// y = x + ω L⁻¹ (b − H x), as (1 − ω) x + ω L⁻¹ (b + the neighbours' pull), which skips L x
#[kernel]
pub fn line_jacobi<T: Real>(
    y: Write<W3, T>,
    x: Cross<W3, T>,
    b: Read<W3, T>,
    line: Read<Multi<W3, 3>, T>,
    conductance: Read<TraceH, T>,
    per_density: Read<W3, T>,
    weight: T,
    work: Scratch<W3, T>,
) {
    for k in y.layers() {
        let [w, e, s, n] = Face::SIDES.map(|side| conductance[side][k] * x[side][k]);
        work[k] = line[0][k] * (b[k] + per_density[k] * ((w + e) + (s + n)));
    }
    work.substitute(line[1].values(), line[2].values());
    for k in y.layers() {
        y[k] = (1.0 - weight) * x[k] + weight * work[k];
    }
}

/// r = b − H x for x = ω L⁻¹ b, where it is (1 − ω) b + the neighbours' pull
#[kernel]
pub fn first_residual<T: Real>(
    r: Write<W3, T>,
    x: Cross<W3, T>,
    b: Read<W3, T>,
    conductance: Read<TraceH, T>,
    per_density: Read<W3, T>,
    weight: T,
) {
    for k in r.layers() {
        let [w, e, s, n] = Face::SIDES.map(|side| conductance[side][k] * x[side][k]);
        r[k] = (1.0 - weight) * b[k] + per_density[k] * ((w + e) + (s + n));
    }
}
