//! An iteration on the 2×2 system that needs no inner products: predict the fluxes from the momentum
//! rows, solve for the pressure that makes them conserve mass, and project.
//!
//! It is Richardson's iteration under the approximate Schur complement, arranged so that the
//! operator and the substitution share one divergence. Its pressure rows are times the density.

use super::LinearSystem;
use super::mixed::{pressure_row_of, pressure_terms};
use super::red_black::{Lumping, side_mobility};
use crate::constants::HEAT_CAPACITY;
use crate::geometry::{ColumnFactors, Geometry};
use crate::state::Flux;
use crate::terms::{
    Inertia, both_cells, level_gradient, level_inertia, side_gradient, side_inertia,
};
use pilaster::prelude::*;

/// The iteration's coefficients: seven numbers a cell.
#[derive(Debug, Fields)]
#[non_exhaustive]
pub struct Projector<T: Real = f32> {
    /// M + t C
    pub inertia: Inertia<T>,
    /// For each edge, and over the thickness: the stand-in for 1/M, and half of 1/M̊.
    pub mobility: Field<PerEdge, [T; 2]>,
    /// Δ
    pub thickness: Profile<T>,
    /// θ̄
    pub mean_theta: Field<W3, T>,
    /// ρ
    pub density: Field<W3, T>,
    /// t c_p
    pub gradient: T,
    /// The coefficient of Σ ρ_f F.
    pub divergence: T,
    /// What belongs to the columns.
    pub columns: Columns<T>,
}

bundle! {
    /// The rest of the coefficients.
    pub struct Columns<T> {
        /// The factor of each cell's vertical mass matrix.
        pub stiffness: Field<W3, T>,
        /// The stand-in for 1/M on levels.
        pub mobility: Field<Wtheta, T>,
        /// That times t c_p θ.
        pub push: Field<Wtheta, T>,
        /// The pressure row's coefficients of the upward fluxes and of Π′.
        pub row: Field<Multi<W3, 2>, T>,
    }
}

impl<T: Real> Projector<T> {
    /// Works them out.
    pub fn new(system: &LinearSystem, lumping: Lumping) -> Self {
        let (mesh, t) = (system.mesh(), system.implicit);
        let mut a = Self {
            inertia: Inertia::new(&system.geometry, 1.0, t.momentum),
            mobility: Field::unset(mesh),
            thickness: system.geometry.profile(|layer| T::of(layer.thickness)),
            mean_theta: Field::unset(mesh),
            density: Field::unset(mesh),
            gradient: T::of(t.momentum * HEAT_CAPACITY),
            divergence: T::of(t.density),
            columns: Columns::unset(mesh),
        };
        invoke! {
            convert(&mut a.mean_theta, &system.mean_theta);
            convert(&mut a.density, &system.air.density);
            edge_mobilities(&mut a.mobility, &system.geometry, lumping);
            column_coefficients(&mut a.columns, system, lumping.vertical_gain);
        }
        a
    }
}

#[kernel(edges)]
fn edge_mobilities<T: Number>(
    mobility: Write<PerEdge, [T; 2]>,
    geometry: Both<Geometry>,
    edge: Edge,
    lumping: Lumping,
) {
    let weight = if edge.is_wall() { 0.0 } else { 0.5 / geometry.lumped_sides };
    *mobility = [T::of(side_mobility(geometry, edge, lumping)), T::of(weight)];
}

#[kernel(specialise)]
fn column_coefficients<T: Number>(a: Write<Columns<T>>, system: Cross<LinearSystem>, gain: f64) {
    let gradient = system.implicit.momentum * HEAT_CAPACITY;
    for k in a.mobility.levels() {
        let mobility = gain * system.mobility[k];
        a.mobility[k] = mobility.cast::<T>();
        a.push[k] = (mobility * gradient * system.air.theta[k]).cast::<T>();
    }
    for k in a.stiffness.layers() {
        let ([_, buoyancy, compression], density) =
            (pressure_row_of(system, k), system.air.density[k]);
        a.stiffness[k] = system.stiffness[k].cast::<T>();
        a.row[k] = [(density * buoyancy).cast(), (density * compression).cast()];
    }
}

/// The largest size of the Coriolis parameter, from the entries that a square cell has as f/4 and 1/3.
#[kernel]
pub fn coriolis_rate(factors: Read<PerColumn, ColumnFactors>, rate: Max) {
    let (mass, coriolis) = (factors.mass, factors.coriolis);
    rate.include(4.0 / 3.0 * coriolis[0][2].abs() / (mass[0][0] * mass[2][2]).sqrt());
}

/// The predictor on side faces from x = 0.
#[kernel(edges)]
pub fn first_sides<T: Real>(next: Write<W2H, T>, b: Read<W2H, T>, a: Read<Projector<T>>, gain: T) {
    let mobility = gain * a.mobility[0];
    for k in next.layers() {
        next[k] = mobility * a.thickness[k] * b[k];
    }
}

/// The predictor on levels from x = 0.
#[kernel]
pub fn first_levels<T: Real>(next: Write<W2V, T>, b: Read<W2V, T>, a: Read<Projector<T>>) {
    for k in next.levels() {
        next[k] = a.columns.mobility[k] * b[k];
    }
}

/// The predictor on side faces: u + gain (b − (M + t C) u − t G Π′) / M. It gives the squared weighted
/// norm of those rows' residual.
#[kernel(edges, specialise)]
pub fn predict_sides<T: Real>(
    next: Write<W2H, T>,
    b: Read<W2H, T>,
    u: Both<Flux<T>>,
    shear: Option<Both<Multi<W3, 2>, T>>,
    exner: Both<W3, T>,
    a: Both<Projector<T>>,
    gain: T,
    squared: Sum<T>,
) {
    let (mobility, weight) = (gain * a.mobility[0], a.mobility[1]);
    for k in next.layers() {
        let push = side_gradient(a.gradient, both_cells(a.mean_theta, k), exner, k);
        let left = b[k] - push - side_inertia(a.inertia, u, shear, k);
        let step = a.thickness[k] * left;
        next[k] = u.side[k] + mobility * step;
        squared += (weight * both_cells(a.density, k)) * (step * left);
    }
}

/// The predictor on levels, which takes the side fluxes that have just been predicted.
#[kernel(specialise)]
pub fn predict_levels<T: Real>(
    next: Write<W2V, T>,
    b: Read<W2V, T>,
    side: Read<W2H, T>,
    vertical: Read<W2V, T>,
    exner: Read<W3, T>,
    a: Read<Projector<T>>,
) {
    for k in next.levels() {
        let stiffness = [a.columns.stiffness[k - 1], a.columns.stiffness[k]];
        let left = b[k] - level_inertia(a.inertia, stiffness, side, vertical, k);
        next[k] = vertical[k] + a.columns.mobility[k] * left
            - level_gradient(a.columns.push[k], exner, k);
    }
}

/// What the predicted fluxes leave of the pressure rows.
#[kernel(specialise)]
pub fn mass_misfit<T: Real>(
    r: Write<W3, T>,
    b: Read<W3, T>,
    u: Read<Flux<T>>,
    exner: Read<W3, T>,
    a: Cross<Projector<T>>,
) {
    for k in r.layers() {
        let [buoyancy, compression] = a.columns.row[k];
        r[k] = b[k]
            - pressure_terms(
                [Pack::splat(a.divergence), buoyancy, compression],
                a.inertia,
                u,
                a.density,
                exner,
                k,
            );
    }
}

/// u −= t G q / M on side faces
#[kernel(edges)]
pub fn project_sides<T: Real>(u: ReadWrite<W2H, T>, q: Both<W3, T>, a: Both<Projector<T>>) {
    let scale = a.gradient * a.mobility[0];
    for k in u.layers() {
        u[k] = u[k] - a.thickness[k] * side_gradient(scale, both_cells(a.mean_theta, k), q, k);
    }
}

/// The same on levels, and Π′ += share · q
#[kernel]
pub fn project_columns<T: Real>(
    vertical: ReadWrite<W2V, T>,
    exner: ReadWrite<W3, T>,
    q: Read<W3, T>,
    a: Read<Projector<T>>,
    share: T,
) {
    for k in vertical.levels() {
        vertical[k] -= level_gradient(a.columns.push[k], q, k);
        exner[k] = exner[k] + share * q[k];
    }
}
