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

use super::Implicit;
use super::mixed::pressure_row;
use super::pressure::factorise;
use crate::constants::HEAT_CAPACITY;
use crate::geometry::ColumnFactors;
use Face::{Bottom, Top};
use cell::{Cell, Momentum, faces, gradients};
use pilaster::prelude::*;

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

/// Factorises each cell. `source` gets the factor by which the pressure row's right-hand side enters Π′.
#[kernel]
pub fn factorise_cells(
    vertical: Write<Multi<W3, 3>>,
    weights: Write<Broken<Trace>>,
    source: Write<W3>,
    sides: Read<PerColumn, SideInverse<f64>>,
    layer: PerLayer<[f64; 3]>,
    half_gradient: Cross<W3>,
    level_gradient: Read<Wtheta>,
    stiffness: Read<W3>,
    theta: Read<Wtheta>,
    density: Cross<W3>,
    exner: Read<W3>,
    factors: Read<PerColumn, ColumnFactors>,
    mass: PerLayer<[f64; 3]>,
    volume: PerLayer,
    t: Implicit,
) {
    let turning: f64 = (0..4).map(|i| t.momentum * factors.tilt[i] * sides[4][i]).sum();
    for k in source.layers() {
        let ([thickness, bottom, top], [lower, cross, upper]) = (layer[k], mass[k]);
        let coupling = thickness * turning;
        let a = stiffness[k] * lower + coupling * bottom * bottom;
        let b = stiffness[k] * cross + coupling * bottom * top;
        let c = stiffness[k] * upper + coupling * top * top;
        let scale = 1.0 / (a * c - b * b);
        let momentum =
            Momentum { sides, layer: layer[k], vertical: [c * scale, -b * scale, a * scale] };

        let [divergence, buoyancy, compression] = pressure_row(
            [theta[k], theta[k + 1]],
            density[k],
            exner[k],
            factors.area * volume[k],
            t,
        );
        let through = |other: Pack<f64>| {
            0.5 * divergence * (density[k] + select(other.gt(0.0), other, density[k]))
        };
        let [w, e, s, n] = Face::SIDES.map(|side| through(density[side][k]));
        let row = momentum.transposed().solve(&[
            w,
            e,
            s,
            n,
            through(density[k - 1]) - buoyancy,
            through(density[k + 1]) + buoyancy,
        ]);
        let gradient = gradients(half_gradient, level_gradient, k);
        let mut pull = Face::ALL.map(|face| row[face] * gradient[face]);
        let reciprocal =
            1.0 / (compression + pull[0] + pull[1] + pull[2] + pull[3] + pull[4] + pull[5]);
        pull[Bottom] = compression;
        for face in Face::ALL {
            weights[face][k] = pull[face] * reciprocal;
        }
        vertical[k] = momentum.vertical;
        source[k] = reciprocal;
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

/// Defines a kernel whose first arguments are the factorised cells, which `cell!(k)` loads.
macro_rules! cell_kernel {
    ($(#[$doc:meta])* fn $name:ident($cell:ident; $($parameters:tt)*) $body:block) => {
        $(#[$doc])*
        #[kernel]
        pub fn $name(
            sides: Read<PerColumn, SideInverse<f64>>,
            layer: PerLayer<[f64; 3]>,
            vertical_inverse: Read<Multi<W3, 3>>,
            weights: Read<Broken<Trace>>,
            half_gradient: Cross<W3>,
            level_gradient: Read<Wtheta>,
            $($parameters)*
        ) {
            macro_rules! $cell {
                ($k:expr) => {
                    Cell::load(sides, layer, vertical_inverse, weights, gradients(half_gradient, level_gradient, $k), $k)
                };
            }
            $body
        }
    };
}

cell_kernel! {
    /// y += scale · S λ
    fn add_trace_operator(cell; y_side: Inc<TraceH>, y_vertical: Inc<TraceV>, side: Read<TraceH>, vertical: Read<TraceV>, scale: f64, tops: Scratch<W3>) {
        for k in side.layers() {
            let (_, flux) = cell!(k).solve(&faces(side, vertical, k), Pack::ZERO);
            for face in Face::SIDES {
                y_side[face][k] -= scale * flux[face];
            }
            y_vertical[k] -= scale * flux[Bottom];
            tops[k] = flux[Top];
        }
        for k in side.levels() {
            y_vertical[k] -= scale * tops[k - 1];
        }
    }
}

cell_kernel! {
    /// The part of a smoothing step λ + ω D⁻¹ (b − S λ) that needs the cells: all of it on bottom
    /// and top faces, and −ω D⁻¹ S λ on the sides. `side_inverse` is D⁻¹ there.
    fn smooth_traces(
        cell;
        y_side: Inc<TraceH>,
        y_vertical: Write<TraceV>,
        side: Read<TraceH>,
        vertical: Read<TraceV>,
        b_vertical: Read<TraceV>,
        side_inverse: Read<TraceH>,
        line: Read<Multi<TraceV, 3>>,
        weight: f64,
        tops: Scratch<W3>,
        work: Scratch<TraceV>,
    ) {
        for k in side.layers() {
            let (_, flux) = cell!(k).solve(&faces(side, vertical, k), Pack::ZERO);
            for face in Face::SIDES {
                y_side[face][k] += weight * side_inverse[face][k] * flux[face];
            }
            work[k] = flux[Bottom];
            tops[k] = flux[Top];
        }
        for k in side.levels() {
            work[k] = line[0][k] * (b_vertical[k] + work[k] + tops[k - 1]);
        }
        work.substitute(line[1].values(), line[2].values());
        for k in side.levels() {
            y_vertical[k] = vertical[k] + weight * work[k];
        }
    }
}

cell_kernel! {
    /// What the smoother inverts: adds up the diagonal of S on side faces, and factorises its
    /// tridiagonal block on each column's bottom and top faces.
    fn trace_diagonal(cell; side_diagonal: Inc<TraceH>, line: Write<Multi<TraceV, 3>>, diagonal: Scratch<Wtheta>, below: Scratch<Wtheta>, above: Scratch<Wtheta>, from_top: Scratch<W3>, to_top: Scratch<W3>) {
        for k in line.layers() {
            let cell = cell!(k);
            let response = Face::ALL.map(|face| {
                let mut unit = [Pack::ZERO; 6];
                unit[face] = Pack::splat(1.0);
                cell.solve(&unit, Pack::ZERO).1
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
}

cell_kernel! {
    /// Static condensation: b += the outward fluxes that the right-hand side drives with no traces.
    fn condense(cell; b_side: Inc<TraceH>, b_vertical: Inc<TraceV>, rhs_side: Read<W2H>, rhs_vertical: Read<W2V>, rhs_pressure: Read<W3>, source: Read<W3>, tops: Scratch<W3>) {
        for k in source.layers() {
            let cell = cell!(k);
            let (_, flux) = cell.solve(&cell.with_rhs([Pack::ZERO; 6], faces(rhs_side, rhs_vertical, k)), source[k] * rhs_pressure[k]);
            for face in Face::SIDES {
                b_side[face][k] += flux[face];
            }
            b_vertical[k] += flux[Bottom];
            tops[k] = flux[Top];
        }
        for k in source.levels() {
            b_vertical[k] += tops[k - 1];
        }
    }
}

cell_kernel! {
    /// Recovery: Π′ from the traces, and each face's flux as the mean of its two broken values.
    fn recover_cells(
        cell;
        side_flux: Inc<W2H>,
        vertical_flux: Write<W2V>,
        exner: Write<W3>,
        side: Read<TraceH>,
        vertical: Read<TraceV>,
        rhs_side: Read<W2H>,
        rhs_vertical: Read<W2V>,
        rhs_pressure: Read<W3>,
        source: Read<W3>,
        column: Column,
        bottoms: Scratch<W3>,
        tops: Scratch<W3>,
    ) {
        let share = Face::SIDES.map(|face| if column.is_wall(face) { 0.0 } else { 0.5 });
        for k in exner.layers() {
            let cell = cell!(k);
            let (pressure, flux) = cell.solve(&cell.with_rhs(faces(side, vertical, k), faces(rhs_side, rhs_vertical, k)), source[k] * rhs_pressure[k]);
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
}
