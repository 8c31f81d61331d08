//! Hybridisation: fluxes are broken, and a trace λ of the pressure on every face joins them again.
//!
//! Given λ, a cell's 7×7 system can be solved alone. It is never formed. Its side block is a matrix
//! K of the column over Δ, and its coupling to the vertical has rank one, so the momentum block B
//! is inverted with K⁻¹ and one 2×2 matrix. With g = t c_p θ_f,
//!
//! ```text
//! F = B⁻¹ g (Π′ − λ)        Π′ = Σ ω_f λ_f
//! ```
//!
//! The trace operator S gives each face minus the sum of its cells' outward fluxes.

mod cell;
mod column_factors;
pub mod columns;
mod sloping;

use super::LinearSystem;
use super::lines::{factorise, substitute};
use crate::constants::HEAT_CAPACITY;
use crate::geometry::{ColumnFactors, ColumnRelief};
use crate::state::{Mixed, Traces};
use Face::{Bottom, Top};
use cell::{
    accelerate, faces, gradients, load, momentum, pressure_row_on_faces, solve, vertical_block,
};
use pilaster::prelude::*;
use std::rc::Rc;

#[allow(deprecated)]
pub use crate::deprecated::hybrid::*;

/// Every cell's system, factorised into twelve numbers.
#[derive(Debug, Fields)]
#[non_exhaustive]
pub struct Cells<T: Real = f64> {
    /// What the factors are made from.
    pub frame: Frame<T>,
    /// The factors.
    pub factors: Factors<T>,
}

/// The parts of the cells' systems that need no solve.
#[derive(Debug, Fields)]
#[non_exhaustive]
pub struct Frame<T: Real = f64> {
    /// Each column's part of B⁻¹.
    pub sides: Field<PerColumn, SideInverse<T>>,
    /// Each layer's Δ, and its tilts at its bottom and top.
    pub layer: Profile<[T; 3]>,
    /// Half of t c_p θ̄ in each cell.
    pub half_gradient: Field<W3, T>,
    /// t c_p θ on each level.
    pub level_gradient: Field<Wtheta, T>,
    /// The geometry's ground.
    pub relief: Option<Rc<Field<PerColumn, ColumnRelief>>>,
    /// Its factors of each layer.
    pub lifts: Profile<[T; 3]>,
}

bundle! {
    /// The parts that do.
    pub struct Factors<T> {
        /// The inverse of the vertical block, once the sides are eliminated.
        pub vertical: Field<Multi<W3, 3>, T>,
        /// ω, except that the bottom face holds 1 − Σ ω.
        pub weights: Field<Broken<Trace>, T>,
        /// The factor by which the pressure row's right-hand side enters Π′.
        pub source: Field<W3, T>,
    }
}

impl Cells {
    /// Factorises them. On several ranks the mesh needs a halo two columns deep.
    pub fn new(system: &LinearSystem) -> Self {
        let (mesh, geometry, t) = (system.mesh(), &system.geometry, system.implicit.momentum);
        let mut frame = Frame {
            sides: Field::unset(mesh),
            layer: geometry.profile(|layer| [layer.thickness, layer.tilt[0], layer.tilt[1]]),
            half_gradient: Field::unset(mesh),
            level_gradient: Field::unset(mesh),
            relief: geometry.relief.clone(),
            lifts: geometry.lifts.clone(),
        };
        let mut factors = Factors::unset(mesh);
        invoke! {
            invert_sides(&mut frame.sides, &geometry.columns, t);
            gradient_coefficients(&mut frame.half_gradient, &mut frame.level_gradient, &system.air.theta, t);
            cell_factors(&mut factors, &frame, system);
        }
        Self { frame, factors }
    }

    /// The same in single precision.
    pub fn rounded(&self) -> Cells<f32> {
        let (Self { frame, factors }, mesh) = (self, self.factors.mesh());
        let profile = |rows: &Profile<[f64; 3]>| {
            Profile::of_layers(mesh, |_, k| rows.row(k).map(|it| it as f32))
        };
        let mut cells = Cells {
            frame: Frame {
                sides: Field::unset(mesh),
                layer: profile(&frame.layer),
                half_gradient: Field::unset(mesh),
                level_gradient: Field::unset(mesh),
                relief: frame.relief.clone(),
                lifts: profile(&frame.lifts),
            },
            factors: Factors::unset(mesh),
        };
        invoke! {
            round_sides(&mut cells.frame.sides, &frame.sides);
            convert(&mut cells.frame.half_gradient, &frame.half_gradient);
            convert(&mut cells.frame.level_gradient, &frame.level_gradient);
            convert(&mut cells.factors, factors);
        }
        cells
    }
}

/// What the line smoother inverts, D: the tridiagonal block of S on each column's bottom and top
/// faces, and its diagonal on side faces.
#[derive(Debug, Fields)]
#[non_exhaustive]
pub struct Lines<T: Real = f64> {
    /// D⁻¹ on side faces.
    pub side_inverse: Field<TraceH, T>,
    /// The factors of each column's block.
    pub line: Field<Multi<TraceV, 3>, T>,
    /// The smoother's weight ω.
    pub weight: T,
}

impl Lines {
    /// Factorises D.
    pub fn new(cells: &Cells, weight: f64) -> Self {
        let mesh = cells.factors.mesh();
        let (mut side_inverse, mut line) = (Field::zeros(mesh), Field::unset(mesh));
        invoke! {
            diagonal_blocks(&mut side_inverse, &mut line, cells);
            reciprocal(&mut side_inverse, 1.0);
        }
        Self { side_inverse, line, weight }
    }

    /// The same in single precision.
    pub fn rounded(&self) -> Lines<f32> {
        let (mut side_inverse, mut line) =
            (Field::unset(self.line.mesh()), Field::unset(self.line.mesh()));
        invoke! {
            convert(&mut side_inverse, &self.side_inverse);
            convert(&mut line, &self.line);
        }
        Lines { side_inverse, line, weight: self.weight as f32 }
    }
}

#[kernel]
fn round_sides(
    rounded: Write<PerColumn, SideInverse<f32>>,
    exact: Read<PerColumn, SideInverse<f64>>,
) {
    *rounded = exact.map(|row| row.map(|it| it as f32));
}

/// A column's part of B⁻¹: the four rows of K⁻¹; then, with d its tilt, t K⁻¹ d and t K⁻ᵀ d.
pub type SideInverse<T> = [[T; 4]; 6];

/// Inverts K = mass + t·coriolis, whose symmetric part is positive definite, so needs no pivoting.
#[kernel]
pub fn invert_sides(
    inverse: Write<PerColumn, SideInverse<f64>>,
    factors: Read<PerColumn, ColumnFactors>,
    t: f64,
) {
    let mut a = factors.side_block(t);
    for pivot in 0..4 {
        let reciprocal = 1.0 / std::mem::replace(&mut a[pivot][pivot], 1.0);
        a[pivot] = a[pivot].map(|entry| entry * reciprocal);
        for row in (0..4).filter(|&row| row != pivot) {
            let multiple = std::mem::take(&mut a[row][pivot]);
            a[row] = std::array::from_fn(|j| a[row][j] - multiple * a[pivot][j]);
        }
    }
    let right = std::array::from_fn(|i| (0..4).map(|j| t * a[i][j] * factors.tilt[j]).sum());
    let left = std::array::from_fn(|i| (0..4).map(|j| t * a[j][i] * factors.tilt[j]).sum());
    *inverse = [a[0], a[1], a[2], a[3], right, left];
}

/// Factorises each cell.
#[kernel(specialise)]
pub fn cell_factors(factors: Write<Factors>, frame: Cross<Frame>, system: Cross<LinearSystem>) {
    let sides = frame.sides;
    for k in factors.source.layers() {
        let [a, b, c] = vertical_block(system, sides, frame.layer[k], k);
        let scale = 1.0 / (a * c - b * b);
        let momentum = momentum(frame, [c * scale, -b * scale, a * scale], k);
        let (through, compression) = pressure_row_on_faces(system, k);
        let row = accelerate(&momentum.transposed(), through);
        let gradient = gradients(frame, k);
        let mut pull = Face::ALL.map(|face| row[face] * gradient[face]);
        let reciprocal =
            1.0 / (compression + pull[0] + pull[1] + pull[2] + pull[3] + pull[4] + pull[5]);
        pull[Bottom] = compression;
        for face in Face::ALL {
            factors.weights[face][k] = pull[face] * reciprocal;
        }
        factors.vertical[k] = momentum.vertical;
        factors.source[k] = reciprocal;
    }
}

/// The gradient's coefficients: half of t c_p θ̄ in each cell, and t c_p θ on each level.
#[kernel]
pub fn gradient_coefficients(half: Write<W3>, level: Write<Wtheta>, theta: Read<Wtheta>, t: f64) {
    for k in theta.levels() {
        half[k] = 0.25 * t * HEAT_CAPACITY * (theta[k] + theta[k + 1]);
        level[k] = t * HEAT_CAPACITY * theta[k];
    }
}

/// y += scale · S λ
#[kernel(specialise)]
pub fn add_trace_rows<T: Real>(
    y: Inc<Traces<T>>,
    traces: Read<Traces<T>>,
    cells: Cross<Cells<T>>,
    scale: T,
    tops: Scratch<W3, T>,
) {
    for k in tops.layers() {
        let (_, flux) = solve(&load(cells, k), faces(traces.side, traces.vertical, k), 0.0);
        for face in Face::SIDES {
            y.side[face][k] -= scale * flux[face];
        }
        y.vertical[k] -= scale * flux[Bottom];
        tops[k] = flux[Top];
    }
    for k in tops.levels() {
        y.vertical[k] -= scale * tops[k - 1];
    }
}

/// The part of a smoothing step λ + ω D⁻¹ (b − S λ) that needs the cells: all of it on bottom and
/// top faces, and −ω D⁻¹ S λ on the sides.
#[kernel(specialise)]
pub fn relax_traces<T: Real>(
    y_side: Inc<TraceH, T>,
    y_vertical: Write<TraceV, T>,
    traces: Read<Traces<T>>,
    b: Read<Traces<T>>,
    cells: Cross<Cells<T>>,
    d: Read<Lines<T>>,
    tops: Scratch<W3, T>,
    work: Scratch<TraceV, T>,
) {
    for k in tops.layers() {
        let (_, flux) = solve(&load(cells, k), faces(traces.side, traces.vertical, k), 0.0);
        for face in Face::SIDES {
            y_side[face][k] += d.weight * d.side_inverse[face][k] * flux[face];
        }
        work[k] = flux[Bottom];
        tops[k] = flux[Top];
    }
    for k in tops.levels() {
        work[k] = d.line[0][k] * (b.vertical[k] + work[k] + tops[k - 1]);
    }
    substitute(work, d.line[1], d.line[2]);
    for k in tops.levels() {
        y_vertical[k] = traces.vertical[k] + d.weight * work[k];
    }
}

/// Adds up the diagonal of S on side faces, and factorises its block on each column's levels.
#[kernel(specialise)]
pub fn diagonal_blocks(
    side_diagonal: Inc<TraceH>,
    line: Write<Multi<TraceV, 3>>,
    cells: Cross<Cells>,
    diagonal: Scratch<Wtheta>,
    below: Scratch<Wtheta>,
    above: Scratch<Wtheta>,
    from_top: Scratch<W3>,
    to_top: Scratch<W3>,
) {
    for k in line.layers() {
        let cell = load(cells, k);
        let response = Face::ALL.map(|face| {
            let mut unit = [Pack::ZERO; 6];
            unit[face] = Pack::splat(1.0);
            solve(&cell, unit, 0.0).1
        });
        for face in Face::SIDES {
            side_diagonal[face][k] -= response[face][face];
        }
        diagonal[k] = -response[Bottom][Bottom];
        above[k] = response[Top][Bottom];
        from_top[k] = -response[Top][Top];
        to_top[k] = response[Bottom][Top];
    }
    for k in line.levels() {
        diagonal[k] += from_top[k - 1];
        below[k] = to_top[k - 1];
    }
    factorise(diagonal, below, above);
    for k in line.levels() {
        line[k] = [diagonal[k], diagonal[k] * below[k], diagonal[k] * above[k]];
    }
}

/// A cell's Π′ and outward fluxes, for these traces and this right-hand side.
#[helper]
fn driven(cells: Cross<Cells>, traces: [f64; 6], rhs: Read<Mixed>, k: Layer) -> (f64, [f64; 6]) {
    let cell = load(cells, k);
    let pushed = cell.with_rhs(traces, faces(rhs.flux.side, rhs.flux.vertical, k));
    solve(&cell, pushed, cells.factors.source[k] * rhs.exner[k])
}

/// Static condensation: b += the outward fluxes that the right-hand side drives with no traces.
#[kernel(specialise)]
pub fn add_condensed(b: Inc<Traces>, rhs: Read<Mixed>, cells: Cross<Cells>, tops: Scratch<W3>) {
    for k in tops.layers() {
        let (_, flux) = driven(cells, [Pack::ZERO; 6], rhs, k);
        for face in Face::SIDES {
            b.side[face][k] += flux[face];
        }
        b.vertical[k] += flux[Bottom];
        tops[k] = flux[Top];
    }
    for k in tops.levels() {
        b.vertical[k] += tops[k - 1];
    }
}

/// Recovery: Π′ from the traces, and each face's flux as the mean of its two broken values.
#[kernel(specialise)]
pub fn from_traces(
    side_flux: Inc<W2H>,
    vertical_flux: Write<W2V>,
    exner: Write<W3>,
    traces: Read<Traces>,
    rhs: Read<Mixed>,
    cells: Cross<Cells>,
    bottoms: Scratch<W3>,
    tops: Scratch<W3>,
) {
    // A wall has no neighbour, and no flux.
    let share = Face::SIDES.map(|face| 0.5 * cells.frame.half_gradient.arm(face) as f64);
    for k in exner.layers() {
        let (pressure, flux) = driven(cells, faces(traces.side, traces.vertical, k), rhs, k);
        for face in Face::SIDES {
            side_flux[face][k] += share[face] * flux[face];
        }
        exner[k] = pressure;
        bottoms[k] = flux[Bottom];
        tops[k] = flux[Top];
    }
    for k in exner.levels() {
        vertical_flux[k] = select(k.is_interior(), 0.5 * (tops[k - 1] - bottoms[k]), 0.0);
    }
}
