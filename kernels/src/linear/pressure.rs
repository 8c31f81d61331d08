//! The seven-point pressure operator H = (1−κ)/κ · V/Π − E M̊⁻¹ G, and its line smoother.
//!
//! It is stored as couplings to the six neighbours, and applied to differences: near the ground
//! its diagonal is 10⁵ times its row sum, which single precision could not carry.
//! The coupling across a side face is the face's conductance over the cell's density.

use super::LinearSystem;
use super::lines::{factorise, substitute};
use super::mixed::pressure_row;
use crate::constants::HEAT_CAPACITY;
use crate::geometry::volume;
use crate::terms::both_cells;
use pilaster::prelude::*;

#[allow(deprecated)]
pub use crate::deprecated::pressure::*;

bundle! {
    /// H, and the factors of its tridiagonal part L.
    pub struct Couplings<T> {
        /// t² c_p ρ_f θ_f / M̊ on each side face between two columns.
        pub conductance: Field<TraceH, T>,
        /// What belongs to the cells.
        pub cells: CellCouplings<T>,
    }
}

bundle! {
    /// A cell's part of H.
    pub struct CellCouplings<T> {
        /// Its row sum, and its couplings below and above.
        pub column: Field<Multi<W3, 3>, T>,
        /// The factors of L.
        pub line: Field<Multi<W3, 3>, T>,
        /// 1/ρ
        pub per_density: Field<W3, T>,
    }
}

/// gain · t² c_p ρ_f θ_f / M̊
#[kernel(edges)]
pub fn conductances<T: Number>(
    coupling: Write<TraceH, T>,
    system: Both<LinearSystem>,
    edge: Edge,
    gain: f64,
) {
    let mobility = if edge.has_one_column() { 0.0 } else { gain / system.geometry.lumped_sides };
    for k in coupling.layers() {
        coupling[k] = conductance(system, mobility, k).cast::<T>();
    }
}

/// t² c_p ρ_f θ_f / M̊, where `mobility` is 1/(Δ M̊).
#[helper]
pub fn conductance(system: Both<LinearSystem>, mobility: f64, k: Layer) -> f64 {
    let scale = 0.25 * system.implicit.momentum * system.implicit.density * HEAT_CAPACITY;
    let air = both_cells(system.air.density, k) * both_cells(system.mean_theta, k);
    scale * mobility * system.geometry.thickness[k] * air
}

/// A cell's row sum, and its couplings below and above.
#[helper]
pub fn couplings_in_line(system: Read<LinearSystem>, k: Layer) -> [f64; 3] {
    let (density, theta, t) = (system.air.density, system.air.theta, system.implicit);
    let [divergence, buoyancy, compression] = pressure_row(
        [theta[k], theta[k + 1]],
        density[k],
        system.air.exner[k],
        volume(system.geometry, k),
        t,
    );
    let gradient = t.momentum * HEAT_CAPACITY;
    let below = 0.5 * (density[k - 1] + density[k]) * divergence - buoyancy;
    let above = 0.5 * (density[k] + density[k + 1]) * divergence + buoyancy;
    [
        compression,
        below * gradient * theta[k] * system.mobility[k],
        above * gradient * theta[k + 1] * system.mobility[k + 1],
    ]
}

/// The rest of H. `local` is the least share of the row sum in any diagonal, leaving out the
/// vertical couplings: line Jacobi has a spectral radius of about 1 − local.
#[kernel(specialise)]
pub fn cell_couplings<T: Number>(
    h: Write<CellCouplings<T>>,
    conductance: Read<TraceH, T>,
    system: Read<LinearSystem>,
    diagonal: Scratch<W3>,
    below: Scratch<W3>,
    above: Scratch<W3>,
    local: Min,
) {
    for k in diagonal.layers() {
        let ([compression, down, up], per_density) =
            (couplings_in_line(system, k), 1.0 / system.air.density[k]);
        let [w, e, s, n] = Face::SIDES.map(|side| conductance[side][k].cast::<f64>());
        let level = compression + per_density * ((w + e) + (s + n));
        below[k] = down;
        above[k] = up;
        diagonal[k] = level + down + up;
        h.column[k] = [compression.cast(), down.cast(), up.cast()];
        h.per_density[k] = per_density.cast::<T>();
        local.include(compression / level);
    }
    factorise(diagonal, below, above);
    for k in diagonal.layers() {
        h.line[k] =
            [diagonal[k].cast(), (diagonal[k] * below[k]).cast(), (diagonal[k] * above[k]).cast()];
    }
}

/// y = H x
#[kernel]
pub fn pressure_rows<T: Real>(y: Write<W3, T>, x: Cross<W3, T>, h: Read<Couplings<T>>) {
    for k in y.layers() {
        let [w, e, s, n] = Face::SIDES.map(|side| h.conductance[side][k] * (x[k] - x[side][k]));
        let [own, below, above] = h.cells.column[k];
        y[k] = own * x[k]
            + below * (x[k] - x[k - 1])
            + above * (x[k] - x[k + 1])
            + h.cells.per_density[k] * ((w + e) + (s + n));
    }
}

/// (L − H) x: the pull of the four neighbours.
#[helper]
fn pull<T: Real>(x: Cross<W3, T>, h: Read<Couplings<T>>, k: Layer) -> T {
    let ([w, e, s, n], g) =
        (Face::SIDES.map(|side| x[side][k]), Face::SIDES.map(|side| h.conductance[side][k]));
    h.cells.per_density[k] * (g[0] * w + g[1] * e + g[2] * s + g[3] * n)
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
    substitute(work, line[1], line[2]);
    for k in x.extent() {
        x[k] = weight * work[k];
    }
}

/// y = x + ω L⁻¹ (b − H x), as (1 − ω) x + ω L⁻¹ (b + the neighbours' pull), which skips L x
#[kernel]
pub fn relax_lines<T: Real>(
    y: Write<W3, T>,
    x: Cross<W3, T>,
    b: Read<W3, T>,
    h: Read<Couplings<T>>,
    weight: T,
    work: Scratch<W3, T>,
) {
    for k in y.layers() {
        work[k] = h.cells.line[0][k] * (b[k] + pull(x, h, k));
    }
    substitute(work, h.cells.line[1], h.cells.line[2]);
    for k in y.layers() {
        y[k] = (1.0 - weight) * x[k] + weight * work[k];
    }
}

/// r = b − H x for x = ω L⁻¹ b, where it is (1 − ω) b + the neighbours' pull
#[kernel]
pub fn residual_of_lines<T: Real>(
    r: Write<W3, T>,
    x: Cross<W3, T>,
    b: Read<W3, T>,
    h: Read<Couplings<T>>,
    weight: T,
) {
    for k in r.layers() {
        r[k] = (1.0 - weight) * b[k] + pull(x, h, k);
    }
}
